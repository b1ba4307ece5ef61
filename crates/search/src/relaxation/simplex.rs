//! The dual simplex method on a dense condensed tableau, for linear relaxations.
//!
//! Variables are numbered first, then the rows' values. Each tableau row gives a basic one in terms of the nonbasic
//! ones, and the last row gives the objective. A change of bounds keeps the basis dual feasible.

use latus_core::Stopped;

use super::solution::Relaxed;
use crate::numerics::Intervals;
use crate::numerics::{Matrix, axpy, dot, vector, vectorised, zeros};
use crate::rigorous::Image;
use crate::work::Meter;

/// Stands in for a variable's missing bound. An optimum that uses it does not count as converged.
const FAR: f64 = 65_536.0;

const LEAST_PIVOT: f64 = 1e-9;

/// A basic variable may break its bound by this much, and by this share of its value.
const PRIMAL_TOLERANCE: f64 = 1e-9;
const RELATIVE_PRIMAL_TOLERANCE: f64 = 1e-12;

/// A reduced cost may have the wrong sign by this much.
const DUAL_TOLERANCE: f64 = 1e-14;

/// Slightly different costs break the ties that make the method stall. Each changes by up to this share and this much.
const RELATIVE_PERTURBATION: f64 = 1e-10;
const PERTURBATION: f64 = 1e-13;

/// The value has to pass the cutoff by this share of it, or of the least cutoff, for the proved bound to pass it too.
const CUTOFF_CLEARANCE: f64 = 1e-8;
const LEAST_CUTOFF: f64 = 1e-3;

/// After this many pivots the tableau is built anew, before its rounding errors grow.
const FRESH_FOR: usize = 2000;

#[derive(Clone)]
pub struct Simplex {
    table: Matrix,
    basic: Vec<u32>,
    nonbasic: Vec<u32>,
    /// +1 where a nonbasic variable is at its lower bound, and −1 at its upper.
    headings: Vec<f64>,
    pivots: usize,
}

impl Simplex {
    pub fn new(image: &Image) -> Simplex {
        let (n, m) = (image.variables, image.rows.rows);
        let costs = vector(n, |j| {
            let (cost, jitter) = (image.objective().quadric.slope[j], 0.5 + (j * 40_503 % 1021) as f64 / 2042.0);
            cost + jitter * (RELATIVE_PERTURBATION * cost + PERTURBATION)
        });
        let table = Matrix { rows: m + 1, stride: costs.len(), cells: [&image.rows.cells[..], &costs].concat() };
        let (basic, nonbasic) = ((n as u32..(n + m) as u32).collect(), (0..n as u32).collect());
        Simplex { table, basic, nonbasic, headings: vector(n, |_| 1.0), pivots: 0 }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.table.cells[..])
    }

    pub fn solve(
        &mut self,
        image: &Image,
        bounds: &Intervals,
        cutoff: f64,
        meter: &mut Meter,
    ) -> Result<Relaxed, Stopped> {
        if self.pivots > FRESH_FOR + 4 * self.basic.len() {
            *self = Simplex::new(image);
        }
        vectorised(
            #[inline(always)]
            || self.optimise(image, bounds, cutoff, meter),
        )
    }

    #[inline(always)]
    fn optimise(
        &mut self,
        image: &Image,
        bounds: &Intervals,
        cutoff: f64,
        meter: &mut Meter,
    ) -> Result<Relaxed, Stopped> {
        let (n, m) = (image.variables, image.rows.rows);
        let range = |v: u32| match (v as usize).checked_sub(n) {
            Some(i) => (image.ends[i].low, image.ends[i].high),
            None => {
                let (lower, upper) = (bounds.lower[v as usize], bounds.upper[v as usize]);
                (lower.max(upper.min(0.0) - FAR), upper.min(lower.max(0.0) + FAR))
            }
        };
        // `moves` is the heading of each nonbasic variable that is not fixed.
        let (mut at, mut moves) = (zeros(n), zeros(n));
        for j in 0..n {
            let ((low, high), cost) = (range(self.nonbasic[j]), self.table[m][j]);
            if cost * self.headings[j] < 0.0 && low.is_finite() && high.is_finite() {
                self.headings[j] = -self.headings[j];
            }
            at[j] = if self.headings[j] > 0.0 { low } else { high };
            moves[j] = if low < high { self.headings[j] } else { 0.0 };
        }
        let mut values: Vec<f64> = (0..=m).map(|i| dot(&self.table[i], &at)).collect();
        meter.spend(150 + 6 * n + m * (4 + n / 8))?;

        let enough =
            if image.has_objective { cutoff + CUTOFF_CLEARANCE * (cutoff.abs() + LEAST_CUTOFF) } else { f64::INFINITY };
        let (mut converged, mut conflict) = (false, None);
        let mut pivot_row = zeros(n);
        for _ in 0..50 + 10 * (n + m) {
            if values[m] > enough {
                break;
            }
            // The steepest edge: the largest violation for the length of its row.
            let (mut leaving, mut steepest) = (None, 0.0);
            for i in 0..m {
                let (low, high) = range(self.basic[i]);
                let change = values[i].max(low).min(high) - values[i];
                if change.abs() > PRIMAL_TOLERANCE + RELATIVE_PRIMAL_TOLERANCE * values[i].abs() {
                    let steepness = change * change / (1.0 + dot(&self.table[i], &self.table[i]));
                    if steepness > steepest {
                        (leaving, steepest) = (Some((i, change)), steepness);
                    }
                }
            }
            let Some((r, change)) = leaving else {
                converged = true;
                break;
            };
            let sign = change.signum();
            let Some(q) = self.entering(r, sign, &moves) else {
                conflict = Some((r, sign));
                break;
            };

            let inverse = 1.0 / self.table[r][q];
            let step = change * inverse;
            pivot_row.iter_mut().zip(&self.table[r]).for_each(|(new, old)| *new = -old * inverse);
            pivot_row[q] = inverse - 1.0;
            for i in (0..=m).filter(|&i| i != r) {
                let factor = self.table[i][q];
                if factor != 0.0 {
                    values[i] += factor * step;
                    axpy(&mut self.table[i], factor, &pivot_row);
                    self.table[i][q] = factor * inverse;
                }
            }
            pivot_row[q] = inverse;
            self.table[r].copy_from_slice(&pivot_row);
            let (low, high) = range(self.basic[r]);
            (values[r], at[q]) = (at[q] + step, if sign > 0.0 { low } else { high });
            (self.headings[q], moves[q]) = (sign, if low < high { sign } else { 0.0 });
            std::mem::swap(&mut self.basic[r], &mut self.nonbasic[q]);
            self.pivots += 1;
            meter.spend(40 + 3 * n + m * (6 + n / 8))?;
        }

        let mut relaxed = Relaxed::at(zeros(n), image);
        relaxed.value = if conflict.is_some() { f64::INFINITY } else { values[m] };
        for (&v, &value) in self.basic.iter().zip(&values).chain(self.nonbasic.iter().zip(&at)) {
            if (v as usize) < n && value.is_finite() {
                relaxed.point[v as usize] = value;
                converged &= value.abs() < FAR || bounds.clamp(v as usize, 2.0 * value) == value;
            }
        }
        relaxed.converged = converged;
        // The objective, or the row in conflict, plus these multiples of the rows has no term in a basic variable.
        let (source, sign) = conflict.map_or((m, -1.0), |(r, sign)| (r, sign));
        let mut set_multiplier = |v: u32, multiplier: f64| {
            let Some(i) = (v as usize).checked_sub(n) else { return };
            let end = if multiplier > 0.0 { image.ends[i].high } else { image.ends[i].low };
            relaxed.rows[i] = if end.is_finite() && multiplier.is_finite() { multiplier } else { 0.0 };
        };
        (0..n).for_each(|j| set_multiplier(self.nonbasic[j], sign * self.table[source][j]));
        if conflict.is_some() {
            set_multiplier(self.basic[source], -sign);
            relaxed.curves[0] = 0.0;
        }
        Ok(relaxed)
    }

    /// Harris's ratio test: among the columns whose cost reaches 0 about first, the one with the largest pivot.
    #[inline(always)]
    fn entering(&self, r: usize, sign: f64, moves: &[f64]) -> Option<usize> {
        let (row, costs) = (&self.table[r], &self.table[self.basic.len()]);
        let candidates = || {
            let all = row.iter().zip(costs).zip(moves).map(|((a, cost), heading)| (sign * a * heading, cost * heading));
            all.enumerate().filter(|(_, (pivot, _))| *pivot > LEAST_PIVOT)
        };
        let (mut ratio, mut chosen, mut largest) = (f64::INFINITY, None, 0.0);
        for (_, (pivot, cost)) in candidates() {
            if cost.max(0.0) + DUAL_TOLERANCE < ratio * pivot {
                ratio = (cost.max(0.0) + DUAL_TOLERANCE) / pivot;
            }
        }
        for (j, (pivot, cost)) in candidates() {
            if cost <= ratio * pivot && pivot > largest {
                (chosen, largest) = (Some(j), pivot);
            }
        }
        chosen
    }
}
