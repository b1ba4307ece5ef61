//! Conflicts in the library's own terms.

use super::members;
use crate::error::Error;
use crate::expression::Variable;
use crate::model::{Model, Row};
use crate::solver::Solver;

/// What [`Solver::explain`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Explanation {
    /// The model has a feasible point.
    Feasible,
    /// A limit came before the model was found to be feasible or not.
    Unknown,
    /// Proved: these cannot hold together.
    #[non_exhaustive]
    Conflict {
        /// Rows first, each kind in the order of adding.
        members: Vec<Member>,
        /// Whether none can be left out. If a limit came first, some may be needless.
        is_minimal: bool,
    },
}

/// A part of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Member {
    /// A constraint, which may be an indicator row.
    Row(Row),
    /// A special ordered set, counted from 0 in the order of adding.
    OrderedSet(usize),
    /// That a semi variable is 0 or within its range.
    Semi(Variable),
    /// A variable's lower bound.
    Lower(Variable),
    /// A variable's upper bound.
    Upper(Variable),
}

impl Solver {
    /// Finds rows and bounds of an infeasible model that cannot hold together, and of which none can be left out.
    ///
    /// Integrality is taken as given, and so are the bounds without which a row could not be solved, such as a cone's.
    /// The limits and the tolerance are those of the settings.
    pub fn explain(&self, model: &Model) -> Result<Explanation, Error> {
        let (problem, variables) = (model.to_problem()?, model.variables());
        let member = |member| match member {
            members::Member::Row(i) => Member::Row(Row(i)),
            members::Member::Set(k) => Member::OrderedSet(k),
            members::Member::Semi(j) => Member::Semi(variables[j]),
            members::Member::Lower(j) => Member::Lower(variables[j]),
            members::Member::Upper(j) => Member::Upper(variables[j]),
        };
        Ok(match self.alone(|turn| super::explain(self, &problem, turn))? {
            super::Explanation::Feasible => Explanation::Feasible,
            super::Explanation::Unknown => Explanation::Unknown,
            super::Explanation::Conflict { members, is_minimal, .. } => {
                Explanation::Conflict { members: members.into_iter().map(member).collect(), is_minimal }
            }
        })
    }
}
