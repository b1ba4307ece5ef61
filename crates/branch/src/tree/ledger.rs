//! The proof that the steps of the nodes add up to.

use latus_proof::{Fork, Steps};

/// What follows a node's own steps.
#[derive(Clone)]
enum Sequel {
    Nothing,
    /// How it branched, and where its first child is. The second is next to that.
    Children(Fork, usize),
    /// The lane that it was handed to, and its entry there.
    Elsewhere(usize, usize),
}

/// The steps of one lane's nodes, in the shape of the tree. It is empty if no proof is wanted.
pub struct Ledger {
    entries: Vec<(Steps, Sequel)>,
    blank: Steps,
    pub bytes: usize,
}

impl Ledger {
    pub fn new(steps: &Steps) -> Ledger {
        Ledger { entries: Vec::new(), blank: steps.sequel(), bytes: 0 }
    }

    pub fn new_entry(&mut self) -> usize {
        let entry = self.entries.len();
        if self.blank.are_wanted() {
            self.entries.push((self.blank.clone(), Sequel::Nothing));
            self.bytes += 2 * size_of::<(Steps, Sequel)>();
        }
        entry
    }

    pub fn append(&mut self, entry: usize, steps: &Steps) {
        if let Some((own, _)) = self.entries.get_mut(entry) {
            own.append(steps);
            self.bytes += steps.bytes();
        }
    }

    fn set_sequel(&mut self, entry: usize, sequel: Sequel) {
        self.entries.get_mut(entry).into_iter().for_each(|own| own.1 = sequel.clone());
    }

    /// The entries of the two cases.
    pub fn fork(&mut self, entry: usize, fork: Fork) -> [usize; 2] {
        let children = [self.new_entry(), self.new_entry()];
        self.set_sequel(entry, Sequel::Children(fork, children[0]));
        children
    }

    pub fn hand_over(&mut self, entry: usize, lane: usize, entry_there: usize) {
        self.set_sequel(entry, Sequel::Elsewhere(lane, entry_there));
    }

    /// Drops all but the root's own steps.
    pub fn keep_the_root(&mut self) {
        self.entries.truncate(1);
        self.set_sequel(0, Sequel::Nothing);
        self.bytes = self.entries.iter().map(|entry| entry.0.bytes()).sum();
    }

    /// Writes the tree whose root is the first entry of the first ledger.
    pub fn write(ledgers: &[&Ledger], proof: &mut Steps) {
        proof.reserve(ledgers.iter().map(|ledger| ledger.bytes).sum());
        let mut waiting = Vec::from_iter(proof.are_wanted().then_some((0, 0, false)));
        while let Some((lane, entry, is_second)) = waiting.pop() {
            let (steps, sequel) = &ledgers[lane].entries[entry];
            if is_second {
                proof.second_case();
            }
            proof.append(steps);
            match *sequel {
                Sequel::Nothing => {}
                Sequel::Children(ref fork, first) => {
                    proof.fork(fork);
                    waiting.extend([(lane, first + 1, true), (lane, first, false)]);
                }
                Sequel::Elsewhere(lane, entry) => waiting.push((lane, entry, false)),
            }
        }
    }
}
