//! Presolve of a linear program in floats. It only proposes: what comes back from it is a basis of the whole program,
//! which the simplex method and exact arithmetic then judge. So its rules need no steps in a proof.
//!
//! Each rule records a [`Reduction`] that undoes it for values, multipliers and positions. Items keep their numbers.

mod activity;
mod columns;
mod dominated;
mod links;
mod postsolve;
mod rows;
mod substitution;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use latus_algebra::sparse::Lines;
use latus_core::{Meter, Stopped};

use self::activity::Activity;
use self::links::Links;
use self::postsolve::Reduction;
pub use self::postsolve::{Postsolve, Vertex};
use super::image::Floats;

/// Numbers that differ by this share of their size, or by this much, count as equal.
const TOLERANCE: f64 = 1e-10;

/// Presolve ends after this much work for each entry and item, and after this many rounds of the costlier rules.
const WORK_PER_ENTRY: usize = 60;
const MOST_ROUNDS: usize = 4;

struct Presolve {
    links: Links,
    costs: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    is_gone: Vec<bool>,
    /// For each row, unless it has changed since.
    activities: Vec<Option<Activity>>,
    /// The items that have changed since the rules looked at them.
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    /// Whether some row cannot be met. The simplex method is left to show that.
    seems_infeasible: bool,
    postsolve: Postsolve,
    work: usize,
}

/// The smaller program, and the way back from it.
pub fn presolve(floats: &Floats, meter: &mut Meter) -> Result<(Floats, Postsolve), Stopped> {
    let (n, items) = (floats.costs.len(), floats.bounds.len());
    let mut presolve = Presolve {
        links: Links::new(&floats.rows, n),
        costs: floats.costs.clone(),
        bounds: floats.bounds.clone(),
        is_gone: vec![false; items],
        activities: vec![None; items - n],
        queue: (n..items).chain(0..n).collect(),
        is_queued: vec![true; items],
        seems_infeasible: false,
        postsolve: Postsolve::new(n, items),
        work: 0,
    };
    let mut allowance = WORK_PER_ENTRY * (floats.rows.entries() + items);
    for _ in 0..MOST_ROUNDS {
        presolve.work_off_the_queue(&mut allowance, meter)?;
        if allowance == 0 || presolve.seems_infeasible {
            break;
        }
        presolve.fix_dominated_columns();
        presolve.substitute_free_columns(allowance, meter)?;
        if presolve.queue.is_empty() {
            break;
        }
    }
    Ok(presolve.finish())
}

fn is_near(a: f64, b: f64) -> bool {
    a.is_finite() && (a - b).abs() <= TOLERANCE * (1.0 + a.abs())
}

/// Whether `a ≤ b`, up to the tolerance.
fn is_at_most(a: f64, b: f64) -> bool {
    a <= b || is_near(a, b)
}

/// An interval times a factor that is not 0.
fn times([lower, upper]: [f64; 2], factor: f64) -> [f64; 2] {
    if factor > 0.0 { [factor * lower, factor * upper] } else { [factor * upper, factor * lower] }
}

impl Presolve {
    fn width(&self) -> usize {
        self.costs.len()
    }

    fn is_equation(&self, row: usize) -> bool {
        self.bounds[row][0] == self.bounds[row][1]
    }

    fn work_off_the_queue(&mut self, allowance: &mut usize, meter: &mut Meter) -> Result<(), Stopped> {
        while let Some(item) = self.queue.pop_front().filter(|_| *allowance > 0 && !self.seems_infeasible) {
            self.is_queued[item] = false;
            if !self.is_gone[item] {
                self.work += self.links.length(item) + 1;
                if item < self.width() { self.reduce_column(item) } else { self.reduce_row(item) }
            }
            *allowance = allowance.saturating_sub(self.work);
            meter.spend(4 * std::mem::take(&mut self.work))?;
        }
        Ok(())
    }

    /// Notes that the items that cross one have changed.
    fn touch_crossing(&mut self, item: usize) {
        let Presolve { links, activities, is_queued, queue, costs, .. } = self;
        for (other, _) in links.line(item) {
            other.checked_sub(costs.len()).into_iter().for_each(|i| activities[i] = None);
            if !std::mem::replace(&mut is_queued[other], true) {
                queue.push_back(other);
            }
        }
        self.work += self.links.length(item);
    }

    fn remove(&mut self, item: usize) {
        self.touch_crossing(item);
        self.links.clear(item);
        self.is_gone[item] = true;
    }

    /// Records a reduction, with the entries of an item that it will need.
    fn record(&mut self, reduction: Reduction, item: Option<usize>) {
        self.postsolve.push(reduction, item.into_iter().flat_map(|item| self.links.line(item)));
    }

    fn finish(mut self) -> (Floats, Postsolve) {
        let kept: Vec<usize> = (0..self.bounds.len()).filter(|&item| !self.is_gone[item]).collect();
        let (columns, rows) = kept.split_at(kept.partition_point(|&item| item < self.width()));
        let mut places = vec![0; self.width()];
        columns.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        let mut lines = Lines::with_capacity(rows.len(), rows.iter().map(|&row| self.links.length(row)).sum());
        rows.iter()
            .for_each(|&row| lines.push_line(self.links.line(row).map(|(column, value)| (places[column], value))));
        let costs = columns.iter().map(|&column| self.costs[column]).collect();
        let bounds = kept.iter().map(|&item| self.bounds[item]).collect();
        self.postsolve.kept = kept;
        (Floats { rows: lines, costs, bounds }, self.postsolve)
    }
}
