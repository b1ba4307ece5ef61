//! Which fractional variable to branch on: the one whose two cases are expected to raise the bound most.
//!
//! The expectation comes from earlier branchings. Until a variable has had one, a trial of some steps stands in for
//! them, as in the reliability branching of Achterberg, Koch and Martin.

use super::Tree;
use super::nodes::Move;

/// A pseudocost is reliable after this many branchings or trials.
const RELIABLE: f64 = 1.0;
/// The trials end after this many variables that were no better than the best one.
const LOOKAHEAD: usize = 3;
const TRIAL_STEPS: usize = 10;
/// Trials may take half as much work as the rest of the search. A large problem, whose first branchings matter most, gets
/// this much more for the square of each integer beyond a few.
const FIRST_TRIAL_WORK: u64 = 60;
const FEW_INTEGERS: usize = 24;
/// A search with no more integers than that makes no trials before this node.
const FIRST_TRIAL_NODE: u64 = 100;
/// A case that brings nothing counts as this share of the mean rise.
const LEAST_RISE: f64 = 0.01;

/// The mean rise of the bound for each unit that branching has moved a variable, down and up.
pub struct Pseudocosts {
    /// A sum and a count.
    own: Vec<[[f64; 2]; 2]>,
    all: [f64; 2],
    trial_work: u64,
    /// The integers beyond a few.
    surplus: usize,
}

impl Pseudocosts {
    pub fn new(is_integer: &[bool]) -> Pseudocosts {
        let surplus = is_integer.iter().filter(|is_integer| **is_integer).count().saturating_sub(FEW_INTEGERS);
        Pseudocosts {
            own: vec![[[0.0; 2]; 2]; is_integer.len()],
            all: [0.0; 2],
            trial_work: 0,
            surplus: surplus.min(300),
        }
    }

    pub fn wants_trials(&self, nodes: u64) -> bool {
        self.surplus > 0 || nodes >= FIRST_TRIAL_NODE
    }

    pub fn record(&mut self, Move { variable, is_up, distance }: Move, rise: f64) {
        if rise.is_finite() {
            for total in [&mut self.own[variable][usize::from(is_up)], &mut self.all] {
                *total = [total[0] + rise.max(0.0) / distance, total[1] + 1.0];
            }
        }
    }

    /// The expected rises, down and up. `stiffness` is the cost's curvature in the variable, where that is known.
    pub fn rises(&self, variable: usize, fraction: f64, stiffness: Option<f64>) -> [f64; 2] {
        [(0, fraction), (1, 1.0 - fraction)].map(|(side, distance)| {
            let curved = stiffness.map(|stiffness| stiffness * distance * distance / 2.0);
            match self.own[variable][side] {
                [sum, count] if count > 0.0 => curved
                    .map_or(sum / count * distance, |curved| curved.max((curved + sum * distance) / (count + 1.0))),
                _ => curved.unwrap_or(distance * if self.all[0] > 0.0 { self.all[0] / self.all[1] } else { 1.0 }),
            }
        })
    }

    /// The product of the rises. A case that brings nothing still counts a little, so that the other one decides.
    pub fn score(&self, [down, up]: [f64; 2]) -> f64 {
        let least = LEAST_RISE * self.all[0] / self.all[1].max(1.0) + 1e-100;
        down.max(least) * up.max(least)
    }
}

impl Tree<'_> {
    /// The best of these variables, which come with their scores by the pseudocosts.
    pub(super) fn try_branchings(&mut self, mut scored: Vec<(usize, f64)>) -> Option<usize> {
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut best, mut in_vain) = (None, 0);
        let allowance = FIRST_TRIAL_WORK * (self.pseudocosts.surplus as u64).pow(2)
            + (self.work() - self.pseudocosts.trial_work) / 2;
        for &(j, mut score) in &scored {
            let is_reliable = self.pseudocosts.own[j].iter().all(|total| total[1] >= RELIABLE);
            if !is_reliable && scored.len() > 1 && self.pseudocosts.trial_work < allowance {
                score = self.try_branching(j).unwrap_or(score);
            }
            in_vain += 1;
            if best.is_none_or(|(_, most)| score > most) {
                (best, in_vain) = (Some((j, score)), 0);
            }
            if in_vain == LOOKAHEAD || score == f64::INFINITY {
                break;
            }
        }
        best.map(|best| best.0)
    }

    fn try_branching(&mut self, variable: usize) -> Option<f64> {
        let (x, [lower, upper], before) = (self.point[variable], self.domain.held()[variable], self.work());
        let mut rises = [0.0; 2];
        for (is_up, bounds) in [(false, [lower, x.floor()]), (true, [x.ceil(), upper])] {
            let rise = self.outer.probe(variable, bounds, self.cutoff.threshold(), TRIAL_STEPS)?;
            self.pseudocosts.record(Move { variable, is_up, distance: (x - x.floor() - f64::from(is_up)).abs() }, rise);
            rises[usize::from(is_up)] = rise;
        }
        self.pseudocosts.trial_work += self.work() - before;
        Some(self.pseudocosts.score(rises))
    }
}
