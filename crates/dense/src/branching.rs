//! Which integer to branch on.
//!
//! The first pivot of a child gains d²/2t, where d is the distance to its bound and t the diagonal entry of the tableau.
//! Pseudocosts add what the pivots after it have gained elsewhere. As a rule the two gains are multiplied, and the nearer
//! child comes first. But the relaxed value of a switch with no curvature of its own says little, and to turn it on costs
//! next to nothing. So where most integers are such, the one that is dearest to turn off is chosen, and turned on first.

use crate::active_set::ActiveSet;
use crate::limits::Interval;
use crate::margin::Program;
use crate::settings::INTEGRALITY;

/// The values that one child leaves an integer.
#[derive(Clone, Copy)]
pub struct Branch {
    pub item: usize,
    pub values: Interval,
    is_up: bool,
    /// From the relaxation's value.
    distance: f64,
}

#[derive(Default)]
pub struct Branching {
    /// For each integer and direction, the sum of the gains for each unit of distance, and their number.
    gains: Vec<[(f64, f64); 2]>,
    are_switches: bool,
}

impl Branching {
    pub fn reset(&mut self, program: Program) {
        self.are_switches = 2 * program.metric.switches > program.shape.integers();
        self.gains.clear();
        self.gains.resize(program.shape.integers(), Default::default());
    }

    /// The two children, in the order to visit them, unless every integer has an integer value.
    pub fn choose(&self, program: Program, active: &ActiveSet) -> Option<[Branch; 2]> {
        let mut best: Option<(f64, [Branch; 2])> = None;
        for item in 0..program.shape.integers() {
            let state = active.item(item);
            let below = state.lower + f64::from((state.value - state.lower) as u32);
            let child =
                |lower, upper, is_up, distance| Branch { item, values: Interval { lower, upper }, is_up, distance };
            let down = child(state.lower, below, false, state.value - below);
            let up = child(below + 1.0, state.upper, true, 1.0 - down.distance);
            if down.distance.min(up.distance) >= INTEGRALITY {
                let other = if self.are_switches { 1.0 } else { self.promise(up, state.diagonal) };
                let score = self.promise(down, state.diagonal) * other;
                if best.is_none_or(|(highest, _)| score > highest) {
                    let is_down_first = !self.are_switches && down.distance <= up.distance;
                    best = Some((score, if is_down_first { [down, up] } else { [up, down] }));
                }
            }
        }
        best.map(|(_, children)| children)
    }

    fn promise(&self, Branch { item, is_up, distance, .. }: Branch, diagonal: f64) -> f64 {
        let (sum, count) = self.gains[item][usize::from(is_up)];
        (distance * distance / (2.0 * diagonal)).max(distance * sum / count.max(1.0))
    }

    pub fn learn(&mut self, branch: Branch, gain: f64) {
        let own = &mut self.gains[branch.item][usize::from(branch.is_up)];
        *own = (own.0 + gain / branch.distance, own.1 + 1.0);
    }
}
