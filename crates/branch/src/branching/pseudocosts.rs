//! Which fractional variable to branch on: the one whose two cases are expected to raise the bound most.
//!
//! The expectation comes from earlier branchings. Until a variable has had one, a trial of some steps stands in for
//! them, as in the reliability branching of Achterberg, Koch and Martin.

use crate::settings::*;

/// The branching that made a node, for the pseudocosts.
#[derive(Clone, Copy)]
pub struct Move {
    pub variable: usize,
    pub is_up: bool,
    pub distance: f64,
}

/// The mean rise of the bound for each unit that branching has moved a variable, down and up.
#[derive(Clone)]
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

    /// The mean rises, in other units: `worth` is that of one of its own.
    pub fn means(&self, worth: f64) -> Vec<[Option<f64>; 2]> {
        self.own.iter().map(|own| own.map(|[sum, count]| (count > 0.0).then_some(worth * sum / count))).collect()
    }

    /// Starts from the means of an earlier search.
    pub fn inherit(&mut self, means: &[[Option<f64>; 2]], worth: f64) {
        for (variable, means) in means.iter().enumerate().take(self.own.len()) {
            for (is_up, mean) in [false, true].into_iter().zip(means) {
                let (Some(mean), step) = (mean, Move { variable, is_up, distance: 1.0 }) else { continue };
                (0..INHERITED_BRANCHINGS).for_each(|_| self.record(step, mean / worth));
            }
        }
    }

    pub fn wants_trials(&self, nodes: u64) -> bool {
        self.surplus > 0 || nodes >= FIRST_TRIAL_NODE
    }

    /// Adds what another worker has recorded since its pseudocosts were `before`.
    pub fn add_news(&mut self, other: &Pseudocosts, before: &Pseudocosts) {
        let [news, old] = [other, before].map(|costs| costs.own.as_flattened().iter().chain([&costs.all]));
        for (total, (new, old)) in self.own.as_flattened_mut().iter_mut().chain([&mut self.all]).zip(news.zip(old)) {
            *total = [total[0] + (new[0] - old[0]), total[1] + (new[1] - old[1])];
        }
    }

    pub fn take_over(&mut self, other: &Pseudocosts) {
        self.own.copy_from_slice(&other.own);
        self.all = other.all;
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

    /// The best of these variables, which come with their scores. `trial` gives the rises of a variable's two cases with
    /// its fractional part, if it can, and the work that it took. `work` is that of the search so far, and a
    /// variable with `reliable` branchings each way needs no trial.
    pub fn best_by_trials(
        &mut self,
        mut scored: Vec<(usize, f64)>,
        work: u64,
        reliable: f64,
        mut trial: impl FnMut(usize) -> Option<([f64; 2], f64, u64)>,
    ) -> Option<usize> {
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut best, mut in_vain) = (None, 0);
        let allowance =
            FIRST_TRIAL_WORK * (self.surplus as u64).pow(2) + work.saturating_sub(self.trial_work) / TRIAL_PART;
        for &(variable, mut score) in &scored {
            let is_reliable = self.own[variable].iter().all(|total| total[1] >= reliable);
            if !is_reliable
                && scored.len() > 1
                && self.trial_work < allowance
                && let Some((rises, fraction, work)) = trial(variable)
            {
                self.record(Move { variable, is_up: false, distance: fraction }, rises[0]);
                self.record(Move { variable, is_up: true, distance: 1.0 - fraction }, rises[1]);
                let is_level = rises.iter().all(|&rise| rise <= 1e-6 * self.all[0] / self.all[1].max(1.0) + 1e-12);
                self.trial_work += if is_level { IDLE_TRIAL_COST * work } else { work };
                score = self.score(rises);
            }
            in_vain += 1;
            if best.is_none_or(|(_, most)| score > most) {
                (best, in_vain) = (Some((variable, score)), 0);
            }
            if in_vain == LOOKAHEAD || score == f64::INFINITY {
                break;
            }
        }
        best.map(|best| best.0)
    }
}
