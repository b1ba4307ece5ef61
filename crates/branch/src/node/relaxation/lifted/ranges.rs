//! Range reduction: each factor is minimised and maximised over the linear relaxation, below the cutoff.

use latus_convex::simplex::Simplex;
use latus_convex::{Ending, Relaxation};
use latus_proof::Side;

use crate::node::{Exit, Node, Worker};
use crate::rigorous::Proposal;
use crate::settings::{LEAST_NARROWING, RANGE_PART, ROOT_RANGE_WORK, Technique};

/// Another pass follows one that took this share off the ranges, on average.
pub const WORTH_REPEATING: f64 = 0.03;
/// How far beyond the optimum of the floats a bound is tried, as shares of its size.
const SLACKS: [f64; 3] = [1e-10, 1e-7, 1e-3];
/// Taken off the cost of a variable with one bound, so that the error in its reduced cost has the harmless sign.
const COST_MARGIN: f64 = 1e-9;
/// The most steps for one bound.
const STEPS: usize = 200;

/// A pass ends after this many bounds running that did not move.
const MOST_IN_VAIN: usize = 16;
const MOST_FAILURES: u32 = 4;

#[derive(Clone, Copy, Default)]
pub struct Ranges {
    work: u64,
    /// The passes running that took little off the ranges.
    failures: u32,
}

/// The relaxation with one more row, for the cutoff.
struct Program {
    solver: Simplex,
    /// The image's row for each row before that one.
    rows: Vec<usize>,
    margins: Vec<f64>,
}

impl Program {
    /// Minimises `−x` or `x`, for the bound on this side.
    fn seek(&mut self, j: usize, side: Side) -> Ending {
        self.solver.set_cost(j, if side == Side::Upper { -1.0 } else { 1.0 });
        let ending = self.solver.solve(f64::INFINITY, STEPS);
        self.solver.set_cost(j, self.margins[j]);
        ending
    }

    /// Tells whether there were any.
    fn drop_margins(&mut self) -> bool {
        let used: Vec<usize> =
            (0..self.margins.len()).filter(|&j| std::mem::take(&mut self.margins[j]) != 0.0).collect();
        used.iter().for_each(|&j| self.solver.set_cost(j, 0.0));
        !used.is_empty()
    }
}

impl Worker<'_> {
    /// The work that range reduction may still take. Each pass in vain lowers its share.
    fn range_allowance(&self, node: &Node) -> u64 {
        let Ranges { work, failures } = self.lifted.ranges;
        let part = RANGE_PART << failures.min(MOST_FAILURES);
        if node.depth == 0 { ROOT_RANGE_WORK } else { self.work() / part }.saturating_sub(work)
    }

    pub(super) fn is_range_reduction_due(&self, node: &Node) -> bool {
        self.uses(Technique::RangeReduction) && self.dive.is_none() && self.range_allowance(node) > 0
    }

    fn range_program(&self) -> Program {
        let (image, bounds) = (&self.image, self.domain.bounds());
        let margin = |range: &[f64; 2]| match range.map(f64::is_finite) {
            [true, false] => -COST_MARGIN,
            [false, true] => COST_MARGIN,
            _ => 0.0,
        };
        let margins: Vec<f64> = bounds.iter().map(margin).collect();
        let mut solver = Simplex::new(&margins, &vec![0.0; bounds.len()]);
        bounds.iter().enumerate().for_each(|(j, &[lower, upper])| solver.set_bounds(j, lower, upper));
        let rows: Vec<usize> =
            (0..image.rows.len()).filter(|&i| self.domain.is_within(&image.exact().rows[i].scope)).collect();
        rows.iter().map(|&i| &image.rows[i]).for_each(|row| solver.add_row(&row.entries, row.bounds[0], row.bounds[1]));
        let cost: Vec<(usize, f64)> =
            image.cost.support.iter().copied().zip(image.cost.linear.iter().copied()).collect();
        let highest = if image.cost.is_linear() { self.cutoff.threshold() } else { f64::INFINITY };
        solver.add_row(&cost, f64::NEG_INFINITY, highest);
        if self.outer.has_tableau {
            let all = self.outer.positions(image, &self.point, &self.domain);
            let own = (0..bounds.len()).chain(rows.iter().map(|i| bounds.len() + i));
            solver.start_from(&Vec::from_iter(own.map(|item| all[item])));
        }
        Program { solver, rows, margins }
    }

    /// One pass over the factors that branching may have to split. Returns the mean share that it took off their ranges.
    pub(super) fn reduce_ranges(&mut self, node: &Node) -> Result<f64, Exit> {
        let products = self.image.exact().products.iter();
        let open = products.filter(|product| Side::BOTH.into_iter().any(|side| product.needs_branching(side)));
        let mut factors: Vec<usize> = open.flat_map(|product| [product.factors.0, product.factors.1]).collect();
        factors.sort_unstable();
        factors.dedup();
        factors
            .retain(|&j| self.domain.bounds()[j][1] - self.domain.bounds()[j][0] > f64::from(self.image.is_integer[j]));
        if factors.is_empty() {
            return Ok(0.0);
        }
        let before: Vec<[f64; 2]> = factors.iter().map(|&j| self.domain.bounds()[j]).collect();
        let mut program = self.range_program();
        let ending = self.seek_bounds(&mut program, &factors, node);
        let work = program.solver.work() + 200 * program.rows.len() as u64;
        self.work += work;
        self.lifted.ranges.work += work;
        ending?;
        self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
        let share = |(&j, old): (&usize, &[f64; 2])| {
            let new = self.domain.bounds()[j];
            if (old[1] - old[0]).is_finite() {
                1.0 - (new[1] - new[0]) / (old[1] - old[0])
            } else {
                f64::from(new != *old)
            }
        };
        let shrinkage = factors.iter().zip(&before).map(share).sum::<f64>() / factors.len() as f64;
        self.lifted.ranges.failures = if shrinkage > WORTH_REPEATING { 0 } else { self.lifted.ranges.failures + 1 };
        Ok(shrinkage)
    }

    fn seek_bounds(&mut self, program: &mut Program, factors: &[usize], node: &Node) -> Result<(), Exit> {
        let mut waiting: Vec<(usize, Side)> = factors.iter().flat_map(|&j| Side::BOTH.map(|side| (j, side))).collect();
        let (mut point, mut in_vain) = (self.point.clone(), 0);
        let allowance = if node.depth == 0 { self.range_allowance(node) } else { self.work() / RANGE_PART };
        loop {
            // A bound that some point of the relaxation nearly meets cannot move. Of the others the nearest is cheapest.
            let distance = |&(j, side): &(usize, Side)| {
                let range = self.domain.bounds()[j];
                let width =
                    if (range[1] - range[0]).is_finite() { range[1] - range[0] } else { point[j].abs().max(1.0) };
                (point[j] - range[side as usize]).abs() / width
            };
            waiting.retain(|bound| distance(bound) > LEAST_NARROWING);
            let nearest = (0..waiting.len()).min_by(|&a, &b| distance(&waiting[a]).total_cmp(&distance(&waiting[b])));
            let Some((j, side)) = nearest.map(|place| waiting.swap_remove(place)) else { return Ok(()) };
            self.budget.check()?;
            in_vain += 1;
            if program.solver.work() > allowance || in_vain > MOST_IN_VAIN && program.solver.work() > allowance / 16 {
                return Ok(());
            }
            let mut ending = program.seek(j, side);
            let is_bounded = self.domain.bounds()[j][side as usize].is_finite();
            if ending == Ending::Unbounded && is_bounded && program.drop_margins() {
                ending = program.seek(j, side);
            }
            match ending {
                Ending::Optimal => point.copy_from_slice(&program.solver.values()[..self.point.len()]),
                Ending::Infeasible | Ending::Failed => return Ok(()),
                _ => continue,
            }
            if self.prove_range(program, j, side)? {
                in_vain = 0;
                let [lower, upper] = self.domain.bounds()[j];
                program.solver.set_bounds(j, lower, upper);
                program.margins[j] = if (upper - lower).is_finite() { 0.0 } else { program.margins[j] };
                program.solver.set_cost(j, program.margins[j]);
            }
        }
    }

    /// Turns the program's optimum into a bound, and tells whether it did.
    fn prove_range(&mut self, program: &Program, j: usize, side: Side) -> Result<bool, Exit> {
        let (&of_cutoff, of_rows) = program.solver.multipliers().split_last().expect("the cutoff has a row");
        let rows: Vec<(usize, f64)> =
            program.rows.iter().copied().zip(of_rows.iter().copied()).filter(|row| row.1 != 0.0).collect();
        let has_cost = of_cutoff > 1e-12;
        let factor = if has_cost { 1.0 / of_cutoff } else { 1.0 };
        let proposal = Proposal { has_cost, point: &self.point, rows: &rows, curves: &[], factor };
        let value = program.solver.values()[j];
        for slack in SLACKS {
            let reach = if side == Side::Upper { value } else { -value } + slack * (value.abs() + 1e-2);
            let (image, cutoff) = (&self.image, &self.cutoff);
            if self.lagrangian.narrow_to(
                (j, side, reach),
                &proposal,
                image,
                cutoff,
                &mut self.domain,
                &mut self.steps,
            )? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Evaluates the Lagrangian without any rows.
    pub(super) fn evaluate_cost_alone(&mut self) {
        let proposal = Proposal { has_cost: true, point: &self.point, rows: &[], curves: &[], factor: 1.0 };
        self.lagrangian.evaluate(&self.image, &self.domain, &proposal);
    }
}
