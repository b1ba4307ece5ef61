//! Checking a certificate. The work is `latus-verify`'s, which shares no code with the methods.

use std::fmt;

use latus_core::{Budget, Problem, Status};

use crate::cores::{Turn, contain_panic};
use crate::{Error, Number, Solver};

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
}

impl Claim {
    /// `optimal`, `infeasible`, `unbounded` or `bound`.
    pub fn name(&self) -> &'static str {
        match self {
            Claim::Optimal(_) => "optimal",
            Claim::Infeasible => "infeasible",
            Claim::Unbounded => "unbounded",
            Claim::Bound(_) => "bound",
        }
    }

    /// The optimum or the bound.
    pub fn value(&self) -> Option<&Number> {
        match self {
            Claim::Optimal(value) | Claim::Bound(value) => Some(value),
            Claim::Infeasible | Claim::Unbounded => None,
        }
    }

    /// The status of the result that makes this claim.
    pub(crate) fn status(&self) -> Status {
        match self {
            Claim::Optimal(_) => Status::Optimal,
            Claim::Infeasible => Status::Infeasible,
            Claim::Unbounded => Status::Unbounded,
            Claim::Bound(_) => Status::Limit,
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        self.value().map_or(Ok(()), |value| write!(f, " {value}"))
    }
}

/// Why the checker did not accept a proof.
pub(crate) struct Rejection {
    pub line: usize,
    pub reason: String,
    /// A limit ended the check, so the proof may yet hold.
    pub stopped: bool,
}

pub(crate) fn replay(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Claim, Rejection> {
    match latus_verify::verify(problem, proof, budget) {
        Ok(latus_verify::Claim::Optimal(value)) => Ok(Claim::Optimal(Number(value))),
        Ok(latus_verify::Claim::Infeasible) => Ok(Claim::Infeasible),
        Ok(latus_verify::Claim::Unbounded) => Ok(Claim::Unbounded),
        Ok(latus_verify::Claim::Bound(value)) => Ok(Claim::Bound(Number(value))),
        Err(latus_verify::Failure { line, reason, .. }) => {
            Err(Rejection { stopped: budget.check().is_err() || reason.contains("memory limit"), line, reason })
        }
    }
}

/// Checks one proof of a batch, within the solver's limits.
pub fn verify(solver: &Solver, problem: &Problem, proof: &[u8], turn: &Turn) -> Result<Claim, Error> {
    contain_panic(|| replay(problem, proof, &solver.budget(turn)))
        .map_err(|reason| Error::Internal { reason })?
        .map_err(|Rejection { line, reason, .. }| Error::NotProved { line, reason })
}
