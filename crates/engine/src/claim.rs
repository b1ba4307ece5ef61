//! Checking a certificate. The work is `latus-verify`'s, which shares no code with the methods.

use std::fmt;

use latus_core::tolerance::Tolerance;
use latus_core::{Budget, Point, Problem, Rational, Sense, Status};
use latus_presolve::tolerance::Scales;

use crate::cores::{Turn, contain_panic};
use crate::error::Error;
use crate::number::Number;
use crate::solve::check::LEAST_SCALE_PARTS;
use crate::solver::Solver;

/// What a certificate proves. It prints as its name, followed by its value if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// A feasible point has this objective value, and none has a better one.
    Optimal(Number),
    /// No point satisfies the constraints.
    Infeasible,
    /// There are feasible points with ever better objective values.
    Unbounded,
    /// No feasible point has a better objective value than this.
    Bound(Number),
    /// A feasible point has the value `objective`, and none has a better one than `bound`.
    #[non_exhaustive]
    WithinGap {
        /// The value of the certificate's point.
        objective: Number,
        /// The proved bound. How near it is to `objective` is for the reader to judge.
        bound: Number,
    },
    /// A point that misses no row by more than `tolerance` allows has the value `objective`, and no point of the
    /// loosened rows has a better one than `bound`.
    #[non_exhaustive]
    WithinTolerance {
        /// The value of the certificate's point.
        objective: Number,
        /// The proved bound. How near it is to `objective` is for the reader to judge.
        bound: Number,
        /// The tolerance that the certificate states.
        tolerance: Number,
    },
}

impl Claim {
    /// `optimal`, `within-gap`, `within-tolerance`, `infeasible`, `unbounded` or `bound`.
    pub fn name(&self) -> &'static str {
        match self {
            Claim::Optimal(_) => "optimal",
            Claim::Infeasible => "infeasible",
            Claim::Unbounded => "unbounded",
            Claim::Bound(_) => "bound",
            Claim::WithinGap { .. } => "within-gap",
            Claim::WithinTolerance { .. } => "within-tolerance",
        }
    }

    /// The optimum or the bound.
    pub fn value(&self) -> Option<&Number> {
        match self {
            Claim::Optimal(value) | Claim::Bound(value) | Claim::WithinGap { bound: value, .. } => Some(value),
            Claim::WithinTolerance { bound, .. } => Some(bound),
            Claim::Infeasible | Claim::Unbounded => None,
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        self.value().map_or(Ok(()), |value| write!(f, " {value}"))
    }
}

/// All that a certificate which holds has shown, in the terms of a result.
#[derive(Clone, Debug)]
pub struct Verified {
    pub status: Status,
    pub bound: Option<Rational>,
    /// Feasible, or within the tolerance. It is always there for an optimum, a gap and a tolerance.
    pub point: Option<Point>,
    /// If the certificate states one. Its bound, or its `infeasible`, then holds for the loosened rows.
    pub tolerance: Option<Tolerance>,
    /// The most by which the point then misses a row, as a multiple of the row's scale. Only [`verify`] works it out.
    pub miss: Option<Rational>,
}

impl Verified {
    /// By how much the point is worse than the bound, if there are both: absolutely, and as a relative gap.
    pub fn gaps(&self, sense: Sense) -> Option<(Rational, Rational)> {
        let (objective, bound) = (&self.point.as_ref()?.objective, self.bound.as_ref()?);
        let excess = if sense == Sense::Minimize { objective - bound } else { bound - objective }.max(Rational::ZERO);
        Some((excess.clone(), excess / objective.abs().max(Rational::new(1, LEAST_SCALE_PARTS))))
    }

    pub fn claim(&self) -> Claim {
        let bound = || Number(self.bound.clone().expect("this claim has a value"));
        match (self.status, &self.point) {
            (Status::Optimal, _) => Claim::Optimal(bound()),
            (Status::Infeasible, _) => Claim::Infeasible,
            (Status::Unbounded, _) => Claim::Unbounded,
            (Status::WithinGap, Some(point)) => {
                Claim::WithinGap { objective: Number(point.objective.clone()), bound: bound() }
            }
            (Status::WithinTolerance, Some(point)) => Claim::WithinTolerance {
                objective: Number(point.objective.clone()),
                bound: bound(),
                tolerance: Number(self.tolerance.clone().expect("this claim has a tolerance").allowed),
            },
            (Status::WithinGap | Status::WithinTolerance | Status::Limit, _) => Claim::Bound(bound()),
        }
    }
}

pub(crate) fn replay(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Verified, latus_verify::Failure> {
    let latus_verify::Verified { claim, point, tolerance } = latus_verify::check(problem, proof, budget)?;
    let (status, bound) = match claim {
        latus_verify::Claim::Optimal(value) => (Status::Optimal, Some(value)),
        latus_verify::Claim::WithinGap { bound, .. } => (Status::WithinGap, Some(bound)),
        latus_verify::Claim::WithinTolerance { bound, .. } => (Status::WithinTolerance, Some(bound)),
        latus_verify::Claim::Infeasible => (Status::Infeasible, None),
        latus_verify::Claim::Unbounded => (Status::Unbounded, None),
        latus_verify::Claim::Bound(value) => (Status::Limit, Some(value)),
    };
    Ok(Verified { status, bound, point, tolerance, miss: None })
}

/// Checks one proof of a batch, within the solver's limits.
pub fn verify(solver: &Solver, problem: &Problem, proof: &[u8], turn: &Turn) -> Result<Verified, Error> {
    let measured = |verified: Verified| {
        let miss = verified.point.as_ref().filter(|_| verified.tolerance.is_some()).and_then(|point| {
            let scales = Scales::of(problem, &Budget::UNLIMITED).ok()?;
            Some(scales.misses(problem, &point.values, &point.denominator)?.largest())
        });
        Verified { miss, ..verified }
    };
    contain_panic(|| replay(problem, proof, &solver.budget(turn)).map(measured))
        .map_err(|reason| Error::Internal { reason })?
        .map_err(|failure| Error::NotProved { line: failure.line, reason: failure.reason })
}
