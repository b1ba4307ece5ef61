//! A part of a tree: a stack of open regions, with the proof and the points of those that are done.

use latus_proof::lattice::{Mark, Proof};

use super::pseudocosts::{Move, PseudoCosts};
use crate::model::cutoff::{Incumbents, Wanted};
use crate::relaxation::Warm;
use crate::rigorous::{Domains, Enumeration};

pub struct Node {
    pub domains: Domains,
    pub warm: Option<Warm>,
    /// Where its case was opened.
    pub mark: Mark,
    pub made_by: Option<Move>,
}

pub enum Open {
    Node(Node),
    Enumeration(Enumeration),
}

/// Its proof continues that of the task before it.
pub struct Task {
    pub(super) stack: Vec<Open>,
    pub proof: Proof,
    pub costs: PseudoCosts,
    /// A relaxation's state that is too large to be copied into each node.
    pub(super) spare: Option<Warm>,
    pub found: Incumbents,
    pub improvements: u64,
    /// Whether it heads for a first point, without strong branching.
    pub is_diving: bool,
    /// Whether it began on an ellipsoid that fits its region so loosely that branching is likely to be quicker.
    pub is_loose: bool,
}

impl Task {
    pub fn new(proof: Proof, costs: PseudoCosts, wanted: Wanted) -> Task {
        let found = Incumbents::new(wanted);
        Task { stack: Vec::new(), proof, costs, spare: None, found, improvements: 0, is_diving: false, is_loose: false }
    }

    pub fn is_done(&self) -> bool {
        self.stack.is_empty()
    }

    /// Gives away the work that would come last.
    pub fn split(&mut self) -> Option<Task> {
        let open = match &mut self.stack[..] {
            [] | [Open::Node(_)] => return None,
            [Open::Enumeration(enumeration)] => Open::Enumeration(enumeration.split()?),
            _ => self.stack.remove(0),
        };
        Some(Task {
            stack: vec![open],
            ..Task::new(self.proof.sequel(), self.costs.clone(), self.found.wanted.clone())
        })
    }

    pub fn bytes(&self) -> usize {
        let bytes = |open: &Open| match open {
            Open::Node(node) => {
                size_of::<Open>() + 16 * node.domains.variables + node.warm.as_ref().map_or(0, Warm::bytes)
            }
            Open::Enumeration(enumeration) => enumeration.bytes(),
        };
        self.proof.bytes() + self.stack.first().map_or(0, bytes) * self.stack.len()
    }
}
