//! Why a model is infeasible: rows and bounds that cannot hold together, and of which none can be left out.
//!
//! Every set that is kept has been proved infeasible by the exact solver. Farkas multipliers shrink it at once where the
//! linear rows alone conflict, and for a linear program that is the whole work. A deletion filter does the rest: a member
//! stays only if the others have a point without it.

mod certificate;
mod farkas;
mod filter;
mod members;
mod oracle;
pub(crate) mod public;

use latus_core::{Budget, Problem, Status};

use self::filter::Filter;
pub use self::members::{Member, Part};
use self::oracle::Oracle;
use crate::cores::{Turn, contain_panic};
use crate::report::{Failure, Report};
use crate::solver::Solver;

#[derive(Clone, Debug)]
pub enum Explanation {
    Feasible,
    /// A limit came before the model was found to be either.
    Unknown,
    Conflict {
        /// Rows first, each kind in the model's order.
        members: Vec<Member>,
        /// Bounds that are needed too, but only because a row cannot be solved without them.
        given: Vec<Member>,
        /// Whether each member is proved to be needed.
        is_minimal: bool,
    },
}

/// Keeps to the solver's limits and its tolerance.
pub fn explain(solver: &Solver, problem: &Problem, turn: &Turn) -> Result<Explanation, Failure> {
    let budget = solver.budget(turn);
    let attempt = || conflict(&Oracle::new(problem, &solver.settings.tolerance, &budget), problem, &budget);
    contain_panic(attempt).unwrap_or_else(|message| Err(Failure::Internal(message)))
}

fn conflict(oracle: &Oracle, problem: &Problem, budget: &Budget) -> Result<Explanation, Failure> {
    let all = members::all(problem);
    let Report { outcome, proof, .. } = oracle.solve_whole()?;
    if outcome.status != Status::Infeasible {
        return Ok(if outcome.points.is_empty() { Explanation::Unknown } else { Explanation::Feasible });
    }
    let core_among = |members: &[Member]| farkas::core(problem, members, budget).filter(|core| oracle.accepts(core));
    let named = proof.map(|proof| certificate::named_members(problem, &proof, &all));
    let Some(core) = named.and_then(|named| core_among(&named)).or_else(|| core_among(&all)) else {
        return Ok(Filter::new(oracle, all).run());
    };
    if farkas::is_minimal(problem, &core, budget) {
        return Ok(Explanation::Conflict { members: core, given: Vec::new(), is_minimal: true });
    }
    Ok(Filter::new(oracle, core).run())
}
