//! The proof that the steps of the nodes add up to.

use latus_proof::{Fork, Steps};

/// The steps of each node, in the shape of the tree. It is empty if no proof is wanted.
#[derive(Clone, Default)]
pub struct Ledger {
    /// A node's steps, and if it branched, how and where its first child is. The second is next to that.
    entries: Vec<(Steps, Option<(Fork, usize)>)>,
    pub bytes: usize,
}

impl Ledger {
    pub fn new(steps: &Steps) -> Ledger {
        Ledger { entries: Vec::from_iter(steps.are_wanted().then(|| (steps.sequel(), None))), bytes: 0 }
    }

    pub fn append(&mut self, entry: usize, steps: &Steps) {
        if let Some((own, _)) = self.entries.get_mut(entry) {
            own.append(steps);
            self.bytes += steps.bytes();
        }
    }

    /// The entries of the two cases.
    pub fn fork(&mut self, entry: usize, fork: Fork) -> [usize; 2] {
        let first = self.entries.len();
        if let Some((steps, children)) = self.entries.get_mut(entry) {
            *children = Some((fork, first));
            let empty = (steps.sequel(), None);
            self.entries.extend([empty.clone(), empty]);
            self.bytes += 4 * size_of::<(Steps, Option<(Fork, usize)>)>();
        }
        [first, first + 1]
    }

    pub fn write(&self, proof: &mut Steps) {
        let mut waiting = Vec::from_iter((!self.entries.is_empty()).then_some((0, false)));
        while let Some((entry, is_second)) = waiting.pop() {
            let (steps, children) = &self.entries[entry];
            if is_second {
                proof.second_case();
            }
            proof.append(steps);
            if let Some((fork, first)) = children {
                proof.fork(fork);
                waiting.extend([(first + 1, true), (*first, false)]);
            }
        }
    }
}
