//! The main loop, and what it takes to trust an ending: true costs, right signs and small rounding errors.

use super::basis::{MENDABLE, Remedy, WRONG_SIGN};
use super::dual::Step;
use super::leaving::Leaving;
use super::licence::Licence;
use super::{MOST_PRIMAL_DRIFT, Simplex, Stale};
use crate::relaxation::{Ending, Position, Relaxation};

/// The drift of the reduced costs at which rounding errors come near the tolerances.
const MOST_DUAL_DRIFT: f64 = 1e3;

/// Harris's tolerance on reduced costs, before and after the first cleaning.
const TOLERANCES: [f64; 2] = [1e-11, 1e-13];

/// After this many cleanings in one solve, the shifts that remain are accepted.
const MOST_CLEANINGS: usize = 6;

/// The costs are perturbed after this many steps in a row without gain, by about this much.
pub const STALL: usize = 24;
const PERTURBATION: f64 = 4e-7;

/// From this many rows on, the costs are perturbed before the first step of all.
const PERTURBED_FROM: usize = 50;

/// An infeasibility below this is believed only with new factors.
const DOUBTFUL: f64 = 1e-6;

/// In the first phase a free item has this size of bounds, so that it soon enters the basis and stays.
const FREE_BOUND: f64 = 1000.0;

/// A number from 1 to 2. Multiplying by the golden ratio spreads consecutive seeds evenly.
pub fn scatter(seed: u64) -> f64 {
    let hash = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    1.0 + ((hash ^ hash >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / (1_u64 << 53) as f64
}

impl Simplex {
    /// An error is an ending too, and one that needs no cleaning.
    pub(super) fn optimise(&mut self, mut cutoff: f64, licence: &mut dyn Licence) -> Result<Ending, Ending> {
        self.blocked = None;
        if self.has_crossed_bounds() {
            self.farkas.clear();
            self.farkas.resize(self.matrix.height(), 0.0);
            return Err(Ending::Infeasible);
        }
        if self.steps == 0 && self.matrix.height() >= PERTURBED_FROM && self.is_at_the_start() {
            self.perturb_by_bounds();
        }
        self.catch_up(licence);
        self.compute_objective();
        if self.condition.debt > MENDABLE && !self.condition.is_feasible {
            self.run_first_phase(licence)?;
        }
        for cleanings in 0.. {
            if self.condition.has_wrong_signs {
                self.run_primal(licence)?;
            }
            self.condition.is_feasible = false;
            let ending = self.run_dual(cutoff, cleanings, licence)?;
            self.condition.is_feasible = ending == Ending::Optimal;
            if cleanings == MOST_CLEANINGS || !self.clean(cleanings) {
                return Ok(ending);
            } else if self.condition.debt > 0.0 {
                // Only an optimum can shed these shifts.
                cutoff = f64::INFINITY;
            }
        }
        unreachable!("the cleanings are counted")
    }

    fn has_crossed_bounds(&self) -> bool {
        let crosses = |item: usize| self.items[item].lower > self.items[item].upper;
        match self.condition.stale {
            Stale::Pricing => (0..self.items.len()).any(crosses),
            _ => self.changed.iter().copied().any(crosses),
        }
    }

    fn is_at_the_start(&self) -> bool {
        !self.condition.is_shifted && !self.positions[..self.matrix.width()].contains(&Position::Basic)
    }

    /// Ends as `Optimal` or at the `Cutoff`, for the shifted costs.
    fn run_dual(&mut self, cutoff: f64, cleanings: usize, licence: &mut dyn Licence) -> Result<Ending, Ending> {
        let mut stalled = 0;
        while self.condition.objective.is_finite() {
            if self.condition.stale != Stale::Nothing {
                self.renew_factors(licence);
                self.refresh(Remedy::Mend);
            }
            let Some(leaving) = self.choose_leaving() else { return Ok(Ending::Optimal) };
            if self.condition.objective > cutoff && self.has_bound() {
                return Ok(Ending::Cutoff);
            } else if !licence.allows_step(self.steps, self.work()) {
                return Err(Ending::Unfinished);
            }
            self.steps += 1;
            match self.dual_step(leaving, TOLERANCES[cleanings.min(1)], false) {
                Step::Taken(gain) if gain > WRONG_SIGN => stalled = 0,
                Step::Taken(_) if stalled < STALL => stalled += 1,
                Step::Taken(_) => {
                    self.perturb(PERTURBATION * 0.1_f64.powi(cleanings as i32));
                    stalled = 0;
                }
                Step::Inaccurate => self.mark(Stale::Factors),
                Step::Blocked(rest) if rest < DOUBTFUL && self.factors.updates() > 0 => self.mark(Stale::Factors),
                Step::Blocked(_) if self.condition.primal_drift > MOST_PRIMAL_DRIFT => self.compute_values(),
                Step::Blocked(_) => return Err(self.infeasible(leaving)),
            }
        }
        Err(Ending::Failed)
    }

    /// Minimises the sum of the wrong signs, which is the same program with each finite bound at 0 and each infinite one
    /// at 1 (Fourer). What is left of them is shifted away, and the primal method later finds the ray.
    fn run_first_phase(&mut self, licence: &mut dyn Licence) -> Result<(), Ending> {
        let is_perturbed = self.steps == 0 && self.matrix.height() >= PERTURBED_FROM;
        self.remove_shifts();
        if is_perturbed {
            self.perturb_by_bounds();
        }
        let bounds: Vec<[f64; 2]> = self.items.iter().map(|item| [item.lower, item.upper]).collect();
        let values = self.values.clone();
        for item in &mut self.items {
            (item.lower, item.upper) = match (item.lower.is_finite(), item.upper.is_finite()) {
                _ if item.square > 0.0 => (0.0, 0.0),
                (false, false) => (-FREE_BOUND, FREE_BOUND),
                (has_lower, has_upper) => (if has_lower { 0.0 } else { -1.0 }, if has_upper { 0.0 } else { 1.0 }),
            };
        }
        self.values.fill(0.0);
        self.refresh(Remedy::Move);
        let ending = self.run_dual(f64::INFINITY, 0, licence);
        self.items.iter_mut().zip(bounds).for_each(|(item, bounds)| [item.lower, item.upper] = bounds);
        (self.values, self.blocked) = (values, None);
        self.refresh(Remedy::Move);
        // The point 0 is feasible, so any other ending comes from rounding, and the shifts stand in.
        if ending == Err(Ending::Unfinished) { Err(Ending::Unfinished) } else { Ok(()) }
    }

    fn remove_shifts(&mut self) {
        self.items.iter_mut().for_each(|item| item.shift = 0.0);
        (self.condition.is_shifted, self.condition.debt) = (false, 0.0);
    }

    /// Takes out shifts and rounding errors, and looks for wrong signs. Returns whether there were any.
    fn clean(&mut self, cleanings: usize) -> bool {
        let keeps_point = self.condition.is_feasible && (!self.has_secants || cleanings > 0);
        let remedy = if keeps_point { Remedy::Stay } else { Remedy::Move };
        if self.condition.is_shifted || self.condition.dual_drift > MOST_DUAL_DRIFT || self.has_wrong_sign() {
            self.remove_shifts();
            self.condition.is_feasible = keeps_point;
            self.refresh(remedy);
        } else if self.condition.primal_drift > MOST_PRIMAL_DRIFT {
            self.compute_values();
            self.compute_objective();
        } else {
            return false;
        }
        true
    }

    /// Moves each column's cost towards the side of its one bound, or else away from 0, by amounts that differ.
    fn perturb_by_bounds(&mut self) {
        let n = self.matrix.width();
        for (index, item) in self.items[..n].iter_mut().enumerate().filter(|(_, item)| item.square == 0.0) {
            let side = match (item.lower.is_finite(), item.upper.is_finite()) {
                (true, true) if item.lower < item.upper => 1.0_f64.copysign(item.cost),
                (has_lower, has_upper) => f64::from(has_lower) - f64::from(has_upper),
            };
            item.shift = side * PERTURBATION * scatter(index as u64) * (1.0 + item.cost.abs());
        }
        self.condition.is_shifted = true;
        self.mark(Stale::Solution);
    }

    /// Moves the reduced cost of each held item away from its breakpoint, by amounts that differ.
    fn perturb(&mut self, size: f64) {
        for (index, item) in self.items.iter_mut().enumerate().filter(|(_, item)| item.lower < item.upper) {
            let share = scatter(index as u64 + self.steps);
            let shift = size * share * (1.0 + item.cost.abs());
            let shift = match self.positions[index] {
                Position::Lower => shift,
                Position::Upper => -shift,
                Position::Between if item.square > 0.0 => {
                    let slope = self.reduced[index] + 2.0 * item.square * self.values[index];
                    -slope.signum() * shift.min((share - 1.0) * item.square)
                }
                _ => continue,
            };
            item.shift += shift;
            self.reduced[index] += shift;
        }
        self.condition.is_shifted = true;
        self.compute_objective();
    }

    fn infeasible(&mut self, leaving: Leaving) -> Ending {
        self.blocked = Some((leaving.item, leaving.sign > 0.0));
        self.farkas.clear();
        self.farkas.resize(self.matrix.height(), 0.0);
        let rows = &self.items[self.matrix.width()..];
        self.inverse_row.for_each(|rank, weight| {
            let (row, weight) = (self.factors.row_at[rank], leaving.sign * weight);
            // A weight towards an infinite bound was too small to be a pivot.
            if (if weight > 0.0 { rows[row].upper } else { rows[row].lower }).is_finite() {
                self.farkas[row] = weight;
            }
        });
        Ending::Infeasible
    }
}
