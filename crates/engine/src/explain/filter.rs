//! The deletion filter. It drops members in blocks, which grow while the rest stays infeasible and shrink where not.

use super::Explanation;
use super::members::Member;
use super::oracle::{Finding, Oracle, Patience};

/// The first block is one part in this many of the members.
const FIRST_BLOCK_PARTS: usize = 2;

/// The four lists together are always infeasible.
pub(super) struct Filter<'a> {
    oracle: &'a Oracle<'a>,
    /// Yet to be tried, the next one last. Rows come before bounds, so no row stays only for a bound that it implies.
    open: Vec<Member>,
    needed: Vec<Member>,
    given: Vec<Member>,
    undecided: Vec<Member>,
}

impl<'a> Filter<'a> {
    /// The `members` ascend, and are infeasible.
    pub(super) fn new(oracle: &'a Oracle<'a>, mut members: Vec<Member>) -> Filter<'a> {
        members.reverse();
        Filter { oracle, open: members, needed: Vec::new(), given: Vec::new(), undecided: Vec::new() }
    }

    /// A hard test is put off, since it is often easy once the other members have gone.
    pub(super) fn run(mut self) -> Explanation {
        self.sweep(Patience::Brief, self.open.len() / FIRST_BLOCK_PARTS);
        self.open.extend(self.undecided.drain(..).rev());
        self.sweep(Patience::Full, 1);
        let is_minimal = self.open.is_empty() && self.undecided.is_empty();
        let mut members = [self.needed, self.undecided, self.open].concat();
        members.sort_unstable();
        Explanation::Conflict { members, given: self.given, is_minimal }
    }

    fn sweep(&mut self, patience: Patience, mut block: usize) {
        while !self.open.is_empty() && !self.oracle.is_stopped() {
            block = block.clamp(1, self.open.len());
            let staying = self.open.len() - block;
            let mut rest = [&self.open[..staying], &self.needed, &self.given, &self.undecided].concat();
            rest.sort_unstable();
            let next = self.open[self.open.len() - 1];
            let list = match self.oracle.judge(&rest, patience) {
                Finding::Infeasible => {
                    self.open.truncate(staying);
                    block = if patience == Patience::Brief { 2 * block } else { 1 };
                    continue;
                }
                // A test that stays undecided is the dearest kind, and a smaller block would often repeat it.
                finding if block > 1 => {
                    block = if matches!(finding, Finding::Undecided) { 1 } else { block / 2 };
                    continue;
                }
                Finding::Unsolvable if next.variable().is_some() => &mut self.given,
                Finding::Feasible | Finding::Unsolvable => &mut self.needed,
                Finding::Undecided => &mut self.undecided,
            };
            list.extend(self.open.pop());
        }
    }
}
