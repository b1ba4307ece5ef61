//! A primal-dual interior-point method for a convex quadratic cost, linear rows and second-order cones.
//!
//! Each finite bound of an item that is not an equation is a *limit*, and so is each row of a cone. A limit has a slack
//! s = ±(value − bound) and a multiplier z, which stay in the interior of their cones while the residuals of the
//! equations and s∘z fall to 0. The steps are Mehrotra's, from a start that need not be feasible.
//!
//! It works in plain floats, and only proposes.

mod cone;
mod newton;
mod polish;
mod program;
mod step;

use std::ops::Range;

use latus_algebra::vectors::{add_multiple, dot, largest};
use latus_core::{Budget, Meter, Stopped};

use self::newton::Newton;
use self::program::Scales;
pub use self::program::{Program, Rows};
use crate::Ending;

const MOST_ITERATIONS: u64 = 400;
/// The method gives up after this many steps that have not made its error smaller by a tenth.
const PATIENCE: u32 = 20;
/// An iterate can be optimal only if its residuals are this small, relative to their terms.
const RESIDUAL: f64 = 1e-8;
/// Multipliers suggest infeasibility if they rule out all points up to this many times the iterate's size.
const INFEASIBLE_RADIUS: f64 = 1e6;
/// The size of the terms is taken to be at least this, in the scaled program.
const LEAST_SIZE: f64 = 1e-3;
/// The bytes that the method holds for each item and each limit, beside the factors.
const BYTES_PER_ITEM: usize = 400;

#[derive(Clone, Copy)]
struct Limit {
    item: usize,
    /// 1 for a lower bound or a cone's row, and −1 for an upper bound.
    sign: f64,
    bound: f64,
}

/// A point of the method, or a direction.
#[derive(Clone)]
struct Iterate {
    /// The columns' values, then the rows' multipliers.
    items: Vec<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

#[derive(Default)]
struct Residuals {
    /// For a column, the gradient of the Lagrangian. For an equation, its value less its bound. Otherwise 0.
    items: Vec<f64>,
    /// ±(value − bound) − s.
    limits: Vec<f64>,
    /// The largest residual of the columns, and that of the equations and limits.
    largest: [f64; 2],
    /// The sizes of their terms.
    sizes: [f64; 2],
    /// The rows' values, after one entry for each column.
    values: Vec<f64>,
    objective: f64,
    /// s·z.
    complementarity: f64,
    /// How far the objective may be from the optimum: s·z, and what the residuals are worth.
    gap: f64,
    suggests_infeasibility: bool,
}

pub struct Interior<'a> {
    program: Program,
    scales: Scales,
    /// Those of the cones come last.
    limits: Vec<Limit>,
    /// The limits of each cone.
    cones: Vec<Range<usize>>,
    /// The items of the rows whose bounds are equal.
    equations: Vec<usize>,
    iterate: Iterate,
    residuals: Residuals,
    newton: Newton,
    meter: Meter<'a>,
    pub iterations: u64,
}

impl<'a> Interior<'a> {
    /// The program has to be [finite](Program::is_finite).
    pub fn new(program: &Program, budget: &'a Budget<'a>) -> Result<Interior<'a>, Stopped> {
        let mut meter = Meter::new(budget);
        meter.hold(BYTES_PER_ITEM * program.bounds.len())?;
        let (program, scales) = program.scaled();
        let (n, mut is_in_cone) = (program.columns(), vec![false; program.bounds.len()]);
        program.cones.iter().for_each(|cone| is_in_cone[n..][cone.clone()].fill(true));
        let (mut limits, mut equations, mut cones) = (Vec::new(), Vec::new(), Vec::new());
        for (item, &[lower, upper]) in program.bounds.iter().enumerate().filter(|&(item, _)| !is_in_cone[item]) {
            if lower == upper && item >= n {
                equations.push(item);
            } else {
                let both = [Limit { item, sign: 1.0, bound: lower }, Limit { item, sign: -1.0, bound: upper }];
                limits.extend(both.into_iter().filter(|limit| limit.bound.is_finite()));
            }
        }
        for cone in &program.cones {
            cones.push(limits.len()..limits.len() + cone.len());
            limits.extend(cone.clone().map(|i| Limit { item: n + i, sign: 1.0, bound: program.bounds[n + i][0] }));
        }
        let zeros = vec![0.0; limits.len()];
        let iterate = Iterate { items: vec![0.0; program.bounds.len()], slacks: zeros.clone(), multipliers: zeros };
        let (newton, residuals) = (Newton::new(&program, &mut meter)?, Residuals::default());
        let mut interior =
            Interior { program, scales, limits, cones, equations, iterate, residuals, newton, meter, iterations: 0 };
        interior.start()?;
        Ok(interior)
    }

    /// Goes on until the gap is at most what `allowance` gives for the objective's value. If floats cannot get there,
    /// it ends as `Failed` at the best iterate that it has seen.
    pub fn solve(&mut self, allowance: impl Fn(f64) -> f64) -> Result<Ending, Stopped> {
        let (mut best, mut least_error, mut idle_steps) = (self.iterate.clone(), f64::INFINITY, 0);
        // The least values so far of the two residuals and of the gap.
        let mut marks = [f64::INFINITY; 3];
        while self.iterations < MOST_ITERATIONS && idle_steps < PATIENCE {
            let Residuals { largest, sizes, gap, .. } = self.residuals;
            let relative_gap = gap * self.scales.cost / allowance(self.objective());
            let error = relative_gap.max(largest[0] / sizes[0] / RESIDUAL).max(largest[1] / sizes[1] / RESIDUAL);
            if !gap.is_finite() {
                break;
            } else if error <= 1.0 {
                return Ok(Ending::Optimal);
            } else if self.residuals.suggests_infeasibility {
                return Ok(Ending::Infeasible);
            } else if error < least_error {
                (best, least_error) = (self.iterate.clone(), error);
            }
            idle_steps += 1;
            let is_small = [largest[0] <= RESIDUAL * sizes[0], largest[1] <= RESIDUAL * sizes[1], false];
            for (k, measure) in [largest[0], largest[1], gap].into_iter().enumerate() {
                if measure < 0.9 * marks[k] && !is_small[k] {
                    (marks[k], idle_steps) = (measure, 0);
                }
            }
            if !self.step()? {
                break;
            }
        }
        self.iterate = best;
        self.measure();
        Ok(Ending::Failed)
    }

    pub fn objective(&self) -> f64 {
        self.residuals.objective * self.scales.cost
    }

    /// The columns' values. They may miss their bounds by as much as the rows do.
    pub fn point(&self) -> Vec<f64> {
        self.scales
            .fixed
            .iter()
            .enumerate()
            .map(|(j, fixed)| fixed + self.iterate.items[j] * self.scales.items[j])
            .collect()
    }

    /// One for each row. Those of a cone are the negative of a vector in it.
    pub fn multipliers(&self) -> Vec<f64> {
        let rows = self.program.columns()..self.program.bounds.len();
        rows.map(|item| self.iterate.items[item] * self.scales.cost / self.scales.items[item]).collect()
    }

    /// The number of limits that belong to no cone.
    fn linear_limits(&self) -> usize {
        self.cones.first().map_or(self.limits.len(), |cone| cone.start)
    }

    /// The number of cones, where a bound is one of its own.
    fn degree(&self) -> f64 {
        (self.linear_limits() + self.cones.len()).max(1) as f64
    }

    /// Sets the multipliers of the rows that have limits, and finds the residuals.
    fn measure(&mut self) {
        let (program, Iterate { items, slacks, multipliers }) = (&self.program, &mut self.iterate);
        let (n, Residuals { items: residuals, limits, values, .. }) = (program.columns(), &mut self.residuals);
        let of_rows = || self.limits.iter().zip(&*multipliers).filter(|(limit, _)| limit.item >= n);
        of_rows().for_each(|(limit, _)| items[limit.item] = 0.0);
        of_rows().for_each(|(limit, z)| items[limit.item] -= limit.sign * z);
        values.resize(items.len(), 0.0);
        let ((x, y), (bent, of_rows)) = (items.split_at(n), values.split_at_mut(n));
        program.bend(x, bent);
        residuals.clear();
        residuals.extend_from_slice(bent);
        program.add_rows(x, y, residuals, of_rows);
        add_multiple(residuals, 1.0, &program.cost);
        residuals.resize(items.len(), 0.0);
        let mut dual_size = largest(&program.cost).max(largest(y));
        dual_size = dual_size.max(largest(&values[..n]));
        let objective = dot(x, &values[..n]) / 2.0 + dot(x, &program.cost) + program.constant;
        let gradient_size = largest(&values[..n]) + largest(&program.cost);
        values[..n].copy_from_slice(x);

        // The multipliers add the rows and bounds up to an inequality with this constant.
        let (mut constant, mut worth) = (0.0, 0.0);
        limits.clear();
        for ((&Limit { item, sign, bound }, s), z) in self.limits.iter().zip(&*slacks).zip(&*multipliers) {
            let residual = sign * (values[item] - bound) - s;
            if item < n {
                residuals[item] -= sign * z;
            }
            limits.push(residual);
            worth += z * residual;
            constant += sign * z * bound;
        }
        for &item in &self.equations {
            residuals[item] = values[item] - program.bounds[item][0];
            worth -= items[item] * residuals[item];
            constant -= items[item] * program.bounds[item][0];
        }
        let complementarity = dot(slacks, multipliers);
        let gap = complementarity + worth.abs() + dot(x, &residuals[..n]).abs();
        let largest_ones = [largest(&residuals[..n]), largest(&residuals[n..]).max(largest(limits))];
        let sizes = [dual_size, largest(values)].map(|size| size.max(LEAST_SIZE));
        let reach = INFEASIBLE_RADIUS * (gradient_size + largest_ones[0]) * (1.0 + largest(x));
        self.residuals = Residuals {
            largest: largest_ones,
            sizes,
            objective,
            complementarity,
            gap,
            suggests_infeasibility: constant > reach && largest_ones[1] > RESIDUAL * sizes[1],
            ..std::mem::take(&mut self.residuals)
        };
    }
}
