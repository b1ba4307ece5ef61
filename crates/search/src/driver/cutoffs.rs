//! Chooses the trial cutoff of each round. A loose cutoff costs a high power of its gap, so the gap starts where the
//! first point is expected and grows by steps that multiply the work by a constant.

use std::f64::consts::LN_2;

use latus_core::{Int, Stopped};

use super::first_gap::first_gap;
use super::progress::Progress;
use crate::model::cutoff::Incumbents;
use crate::numerics::scalar::{exp, ln};
use crate::tree::Formulation;
use crate::work::Meter;

/// The work of a round over that of the one before. `latus-bench throughput` chose it.
const GROWTH: f64 = 6.0;

/// The work grows like this share of the power with which the points do.
const POWER_OF_WORK: f64 = 0.7;

/// The root is solved again if its duality gap exceeds this share of the first gap.
const COARSE_ROOT: f64 = 0.2;

/// The incumbents' cutoff is taken if its gap is larger by no more than this, over the variables plus 1. One round there
/// is cheaper than two that close together.
const NEARBY: f64 = 0.7;

/// Work below this says nothing about growth.
const NEGLIGIBLE_WORK: u64 = 500;

/// A round is stagnant if the logarithm of its work has grown by less than this. Less than the second counts as that.
const STAGNANT: f64 = 0.1;
const LEAST_GROWTH: f64 = 1e-3;

/// A step of the gap's logarithm is within these multiples of the one before, and no less than the third number.
const STEP_CHANGE: (f64, f64) = (0.3, 1.5);
const LEAST_STEP: f64 = 0.02;

/// Each stagnant round doubles the longest step, this many times at most.
const MOST_DOUBLINGS: u32 = 7;

/// There may be no point at all after this many rounds of which the last two were stagnant, or after that many.
const FEW_ROUNDS: u32 = 4;
const MANY_ROUNDS: u32 = 40;

/// After a round that was crowded with points, the gap falls to this share.
const AFTER_CROWDING: f64 = 1.0 / 16.0;

/// A factor on the gap has this many bits after the point, and is at most the second number.
const FACTOR_BITS: i64 = 10;
const LARGEST_FACTOR: f64 = 1e100;

/// How a round has ended.
pub enum Ending {
    Completed {
        setup_work: u64,
        work: u64,
    },
    /// The incumbents have made its cutoff obsolete.
    Overtaken {
        crowded: bool,
    },
}

pub struct Cutoffs {
    /// The relaxation's value, from which gaps are measured.
    origin: Int,
    pub trial: Int,
    variables: usize,
    /// The number of points grows like this power of the gap.
    power: f64,
    /// The work of the last round, and the logarithm of the factor that followed it.
    last: Option<(u64, f64)>,
    rounds: u32,
    /// Rounds in a row that took no more work than the one before.
    stagnant: u32,
    looks_infeasible: bool,
}

impl Cutoffs {
    pub fn new(formulation: &mut Formulation, wanted: usize, meter: &mut Meter) -> Result<Cutoffs, Stopped> {
        let looks_infeasible = !formulation.root.converged;
        let (mut gap, mut power) = first_gap(formulation, wanted, meter)?;
        if formulation.root.duality_gap > COARSE_ROOT * gap {
            formulation.sharpen(meter)?;
            (gap, power) = first_gap(formulation, wanted, meter)?;
        }
        let Formulation { root, image, .. } = &*formulation;
        let trial = formulation.value_of(if image.has_objective { root.value + gap + root.duality_gap } else { 0.0 });
        let (origin, variables) = (formulation.value_of(root.value), image.variables);
        Ok(Cutoffs { origin, trial, variables, power, last: None, rounds: 0, stagnant: 0, looks_infeasible })
    }

    /// The cutoff of the next round.
    pub fn next(&mut self, incumbents: &Incumbents) -> Int {
        let near = self.scaled(&self.trial, 1.0 + NEARBY / (1 + self.variables) as f64);
        if let Some(cutoff) = incumbents.cutoff().filter(|cutoff| *cutoff <= near) {
            self.trial = cutoff;
        }
        self.trial.clone()
    }

    /// Whether the last round, or the root, has given a new reason to think that there is no point.
    pub fn suspects_infeasibility(&mut self) -> bool {
        std::mem::take(&mut self.looks_infeasible)
    }

    /// The cutoff whose gap is `factor` times that of `cutoff`.
    pub fn scaled(&self, cutoff: &Int, factor: f64) -> Int {
        let factor = Int::from_f64(factor.min(LARGEST_FACTOR) * f64::from(1 << FACTOR_BITS)).unwrap_or_default();
        &self.origin + ((cutoff - &self.origin).max(Int::ONE) * factor).shifted(-FACTOR_BITS)
    }

    pub fn learn(&mut self, ending: Ending, progress: &Progress) {
        match ending {
            _ if progress.is_proved() => {}
            Ending::Completed { setup_work, work } => self.widen(setup_work, work),
            Ending::Overtaken { crowded } => {
                let cutoff = progress.incumbents.cutoff_within(&self.trial);
                let lower = if crowded { self.scaled(&cutoff, AFTER_CROWDING) } else { cutoff };
                self.trial = progress.searched.iter().map(|searched| searched + Int::ONE).fold(lower, Int::max);
                // The last round says nothing about the next.
                self.last = None;
            }
        }
        self.looks_infeasible = self.stagnant >= 2 && self.rounds >= FEW_ROUNDS || self.rounds >= MANY_ROUNDS;
    }

    /// Moves on from a round that found too few points.
    fn widen(&mut self, setup_work: u64, work: u64) {
        let ratio = |before: u64| (work + NEGLIGIBLE_WORK) as f64 / (before + NEGLIGIBLE_WORK) as f64;
        let growth = self.last.map(|(before, step)| (ln(ratio(before)), step));
        self.stagnant = if growth.is_some_and(|(growth, _)| growth < STAGNANT) { self.stagnant + 1 } else { 0 };
        // Up to the cost of its set-up, a round's work is as good as free.
        let wanted = ln(GROWTH * (1.0 + setup_work as f64 / (work + setup_work / 8 + 1) as f64));
        let step = match growth {
            None => wanted / (POWER_OF_WORK * self.power + 1.0),
            Some((growth, step)) => {
                (step * wanted / growth.max(LEAST_GROWTH)).clamp(STEP_CHANGE.0 * step, STEP_CHANGE.1 * step)
            }
        };
        let step = step.clamp(LEAST_STEP, LN_2 * f64::from(2 << self.stagnant.min(MOST_DOUBLINGS)));
        self.trial = self.scaled(&self.trial, exp(step)).max(&self.trial + Int::ONE);
        (self.last, self.rounds) = (Some((work, step)), self.rounds + 1);
    }
}
