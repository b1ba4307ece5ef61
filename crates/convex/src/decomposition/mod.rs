//! A relaxation for many switched squares under few rows, by Lagrangian decomposition.
//!
//! A *member* is a column with a square that has just one value while its switch is off. With multipliers on the rows,
//! each switch and its members can be minimised by themselves, off and on. The best multipliers give the bound of the
//! perspective relaxation, and finding them takes linear algebra only in as many unknowns as there are rows.
//!
//! That bound has a crease wherever off and on cost the same. So each *round* adds a proximal term around the last
//! shares, which smooths it, and [Newton's method](newton) maximises that (Rockafellar's proximal method of multipliers).

mod blocks;
mod layout;
mod load;
mod newton;
mod remainder;
#[cfg(test)]
mod tests;

use latus_algebra::sparse::Lines;

use self::blocks::Kink;
use self::layout::Layout;
use self::load::Role;
use self::newton::Dual;
use self::remainder::Remainder;
use crate::relaxation::{Bookmark, Ending, FREE, Position, Relaxation};

/// The weight of the proximal terms in the first round, for what a block is worth; its fall in each round; and its least.
const FIRST_WEIGHT: f64 = 0.1;
const WEIGHT_FALL: f64 = 0.1;
const LEAST_WEIGHT: f64 = 1e-7;
/// How far the bound may be from the best one, for what a block is worth: with a fractional switch, and without.
const ROUGH: f64 = 1e-3;
const FINE: f64 = 1e-11;
/// It is also within this share of its distance from the cutoff.
const CUTOFF_SHARE: f64 = 1e-2;
/// The rows' residual may be worth this share of all that.
const RESIDUAL_SHARE: f64 = 1e-3;
/// A switch that is further from 0 and 1 is fractional.
const FRACTIONAL: f64 = 1e-3;
/// From this round on, each asks for a tenth of the accuracy. A solve fails after this many steps.
const PATIENT_ROUNDS: i32 = 10;
const MOST_STEPS: u64 = 1000;
/// A bound this many times what all blocks are worth shows that there is no point.
const ENDLESS: f64 = 1e9;
/// The work that counts as one iteration, where steps take more.
const ITERATION_WORK: u64 = 500_000;

/// A column that is at `rest` while its switch is off, and otherwise in the range.
#[derive(Clone, Copy)]
pub struct Member {
    pub column: usize,
    pub switch: usize,
    /// The same for all members of a switch.
    pub is_on_at_one: bool,
    pub rest: f64,
    pub range: [f64; 2],
}

/// How far a solve has come.
#[derive(Clone, Copy)]
struct Progress {
    round: i32,
    first_step: u64,
    /// The bound that stands for no point at all.
    endless: f64,
}

#[derive(Default)]
pub struct Decomposition {
    // As it was given.
    costs: Vec<f64>,
    rows: Lines,
    bounds: Vec<[f64; 2]>,
    /// In the order of their switches.
    members: Vec<Member>,
    satellites: Vec<usize>,
    remainder: Remainder,

    is_laid_out: bool,
    layout: Layout,
    /// For each coupling row, the mean curvature from a square, and from a share whose block is worth 1.
    curvatures: Vec<[f64; 2]>,
    // For each variable of the layout.
    roles: Vec<Role>,
    squares: Vec<f64>,
    slopes: Vec<f64>,
    kinks: Vec<Kink>,
    rests: Vec<f64>,
    values: Vec<f64>,

    dual: Dual,
    /// What a switch that is on saves by its squares, as a rule. It is the unit of all accuracies.
    worth: f64,
    /// `None` unless a solve is under way.
    progress: Option<Progress>,
    objective: f64,
    multipliers: Vec<f64>,
    positions: Vec<Position>,
    steps: u64,
}

impl Decomposition {
    /// The cost is `costs·x + ½·xᵀHx`, and stays convex without `Σ squares[j]·x²`. A member's square is positive, a switch
    /// has none, and a column without one needs finite bounds unless it is a [satellite](layout::Satellite).
    pub fn new(
        costs: &[f64],
        hessian: &[Vec<(usize, f64)>],
        squares: &[f64],
        mut members: Vec<Member>,
        satellites: Vec<usize>,
    ) -> Decomposition {
        members.sort_by_key(|member| member.switch);
        let worth_of = |member: &Member| {
            let reach = (member.range[1] - member.range[0]).min(1.0);
            squares[member.column] * reach * reach
        };
        let switches = members.chunk_by(|a, b| a.switch == b.switch).count().max(1);
        Decomposition {
            worth: (members.iter().map(worth_of).sum::<f64>() / switches as f64).max(1e-30),
            costs: costs.to_vec(),
            squares: squares.to_vec(),
            bounds: vec![FREE; costs.len()],
            positions: vec![Position::Basic; costs.len()],
            remainder: Remainder::new(hessian, squares),
            members,
            satellites,
            ..Decomposition::default()
        }
    }

    fn begin(&mut self) -> Progress {
        if !self.is_laid_out {
            self.lay_out();
        }
        self.remainder.linearise(&self.values);
        self.load();
        self.dual.begin();
        self.start_round(0);
        let size = self.dual.sample.bound.abs() + self.worth * self.members.len() as f64;
        let dearest = self.costs.iter().fold(0.0, |most: f64, cost| most.max(cost.abs()));
        Progress { round: 0, first_step: self.steps, endless: ENDLESS * (size + dearest) }
    }

    fn start_round(&mut self, round: i32) {
        let weight = self.worth * (FIRST_WEIGHT * WEIGHT_FALL.powi(round)).max(LEAST_WEIGHT);
        for block in &mut self.dual.blocks {
            (block.centre, block.give) = (block.share, block.size * block.size / weight);
        }
        self.dual.metric.clear();
        self.dual.metric.extend(self.curvatures.iter().map(|[curved, straight]| curved + straight / self.worth));
        self.dual.settle(0.0);
    }

    /// Measures what the switches that are on save, and tells whether one is fractional.
    fn weigh_switches(&mut self) -> bool {
        let (mut saved, mut count, mut is_fractional) = (0.0, 0.0, false);
        let switches = self.dual.blocks.split_last().map_or(&[][..], |(_, others)| others);
        for block in switches.iter().filter(|block| block.share > 0.0 && !block.terms.is_empty()) {
            let terms = self.dual.terms[block.terms.clone()].iter();
            saved += block.share * terms.map(|term| term.square * (term.value - term.rest).powi(2)).sum::<f64>();
            count += block.share;
            is_fractional |= (FRACTIONAL..1.0 - FRACTIONAL).contains(&block.share);
        }
        if saved > 0.0 {
            // Costs that are far larger are not known any better than their last digits.
            self.worth = (saved / count).max(1e-4 * self.dual.sample.bound.abs() / count.max(1.0)).max(1e-30);
        }
        is_fractional
    }

    fn run(&mut self, cutoff: f64, iterations: usize) -> Ending {
        let mut progress = self.progress.take().unwrap_or_else(|| self.begin());
        let (steps, work) = (self.steps, self.dual.work);
        let mut accuracy = ROUGH * self.worth;
        loop {
            let bound = self.dual.sample.bound;
            self.objective = bound;
            if bound > cutoff.min(progress.endless) {
                return if bound > cutoff { Ending::Cutoff } else { Ending::Infeasible };
            } else if !bound.is_finite() || self.steps - progress.first_step > MOST_STEPS {
                return Ending::Failed;
            } else if (self.steps - steps).max((self.dual.work - work) / ITERATION_WORK) >= iterations as u64 {
                self.progress = Some(progress);
                return Ending::Unfinished;
            }
            let error = self.dual.error(&self.layout.columns);
            if error <= RESIDUAL_SHARE * accuracy.max(self.dual.sample.slack) {
                let rough = (ROUGH * self.worth).min(CUTOFF_SHARE * (cutoff - bound));
                let wanted = if self.weigh_switches() { rough } else { 0.0 };
                accuracy = wanted.max(FINE * self.worth) * 10_f64.powi((progress.round - PATIENT_ROUNDS).max(0));
                if error <= RESIDUAL_SHARE * accuracy.max(self.dual.sample.slack) {
                    if self.end_round(&mut progress, accuracy) {
                        return Ending::Optimal;
                    }
                    continue;
                }
            }
            self.steps += 1;
            self.dual.step(&self.layout.columns, cutoff.min(progress.endless));
        }
    }

    /// Tells whether the solution is accurate enough, and otherwise starts the next round.
    fn end_round(&mut self, progress: &mut Progress, accuracy: f64) -> bool {
        let mut doubt = self.dual.sample.slack;
        if !self.remainder.columns.is_empty() {
            self.read_values();
            doubt += self.remainder.linearise(&self.values);
            self.dual.work += (self.remainder.columns.len().pow(2) / 8) as u64;
            if doubt > accuracy {
                self.load();
            }
        }
        if doubt > accuracy {
            progress.round += 1;
            self.start_round(progress.round);
        }
        doubt <= accuracy
    }

    fn rows_have_changed(&mut self) {
        (self.is_laid_out, self.progress) = (false, None);
        self.positions.resize(self.bounds.len(), Position::Basic);
    }
}

impl Relaxation for Decomposition {
    fn set_bounds(&mut self, item: usize, lower: f64, upper: f64) {
        (self.bounds[item], self.progress) = ([lower, upper], None);
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        (self.costs[column], self.progress) = (cost, None);
    }

    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        self.rows.push_line(entries.iter().copied());
        self.bounds.push([lower, upper]);
        self.rows_have_changed();
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        let (old, mut flags) =
            (std::mem::take(&mut self.rows), std::iter::repeat_n(&true, self.costs.len()).chain(keep));
        old.iter().zip(keep).filter(|(_, keep)| **keep).for_each(|(row, _)| self.rows.push_line(row.iter()));
        self.bounds.retain(|_| flags.next() == Some(&true));
        self.rows_have_changed();
    }

    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending {
        let ending = self.run(cutoff, iterations);
        self.read_values();
        self.publish();
        // Such multipliers are no start for the next solve.
        self.is_laid_out = !matches!(ending, Ending::Failed | Ending::Infeasible);
        ending
    }

    fn objective(&self) -> f64 {
        self.objective
    }

    fn values(&self) -> &[f64] {
        &self.values[..self.bounds.len().min(self.values.len())]
    }

    fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    fn farkas(&self) -> &[f64] {
        &self.multipliers
    }

    fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// There is no basis to start from.
    fn start_from(&mut self, _: &[Position]) {}

    fn probe(&mut self, column: usize, bounds: [f64; 2], cutoff: f64, iterations: usize) -> Option<f64> {
        let saved =
            (self.values.clone(), self.dual.multipliers.clone(), self.objective, self.worth, self.bounds[column]);
        (self.bounds[column], self.progress) = (bounds, None);
        let ending = self.run(cutoff, iterations);
        let rise = (self.objective - saved.2).max(0.0);
        (self.values, self.dual.multipliers, self.objective, self.worth, self.bounds[column]) = saved;
        self.progress = None;
        Some(if matches!(ending, Ending::Cutoff | Ending::Infeasible) { f64::INFINITY } else { rise })
    }

    fn bookmark(&mut self) -> Option<Bookmark> {
        let needs_value = |j: usize| self.squares.get(j) == Some(&0.0) || !self.remainder.columns.is_empty();
        let values = self.values.iter().copied().enumerate().filter(|&(j, value)| value != 0.0 && needs_value(j));
        let multipliers = (self.values.len()..).zip(self.dual.multipliers.iter().copied());
        self.is_laid_out.then(|| Bookmark::Entries(values.chain(multipliers).collect()))
    }

    fn go_back(&mut self, bookmark: &Bookmark) {
        let Bookmark::Entries(entries) = bookmark else { return };
        if !self.is_laid_out {
            self.lay_out();
        }
        self.values.fill(0.0);
        self.progress = None;
        for &(place, entry) in entries.iter() {
            let slot = match place.checked_sub(self.values.len()) {
                None => self.values.get_mut(place),
                Some(row) => self.dual.multipliers.get_mut(row),
            };
            slot.into_iter().for_each(|slot| *slot = entry);
        }
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn work(&self) -> u64 {
        self.dual.work
    }
}
