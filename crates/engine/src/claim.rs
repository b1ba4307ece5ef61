//! Checking a certificate. The work is `latus-verify`'s, which shares no code with the methods.

use std::fmt;

use latus_core::Problem;

use crate::instance::{budget, contain_panic};
use crate::pipeline::Turn;
use crate::{Error, Number, Solver};

/// What a certificate proves. It prints as its name, followed by its value if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// A feasible point has this objective value, and none has a better one.
    Optimal(Number),
    /// No integer point satisfies the constraints.
    Infeasible,
    /// There are integer points with ever better objective values.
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
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        self.value().map_or(Ok(()), |value| write!(f, " {value}"))
    }
}

/// Checks one proof of a batch, within the solver's limits.
pub fn verify(solver: &Solver, problem: &Problem, proof: &[u8], turn: &Turn) -> Result<Claim, Error> {
    match contain_panic(|| latus_verify::verify(problem, proof, &budget(solver, turn))) {
        Ok(Ok(latus_verify::Claim::Optimal(value))) => Ok(Claim::Optimal(Number(value))),
        Ok(Ok(latus_verify::Claim::Infeasible)) => Ok(Claim::Infeasible),
        Ok(Ok(latus_verify::Claim::Unbounded)) => Ok(Claim::Unbounded),
        Ok(Ok(latus_verify::Claim::Bound(value))) => Ok(Claim::Bound(Number(value))),
        Ok(Err(failure)) => Err(Error::NotProved { line: failure.line, reason: failure.reason }),
        Err(reason) => Err(Error::Internal { reason }),
    }
}
