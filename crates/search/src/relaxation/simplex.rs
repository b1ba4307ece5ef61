//! The dual simplex method on a dense condensed tableau, for linear relaxations.
//!
//! Variables are numbered first, then the rows' values. Each tableau row gives a basic one in terms of the nonbasic
//! ones, and the last row gives the objective. A change of bounds keeps the basis dual feasible.

use latus_core::Stopped;

use super::solution::Relaxed;
use crate::numerics::{
    Intervals, Lane, Matrix, SHORT_ROW, axpy, dot, each, greatest, lanes, larger, smaller, unrolled, update, vector,
    zeros,
};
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

/// The column with the least ratio passes Harris's test in spite of rounding, however large its cost is.
const HARRIS_SLOP: f64 = 1.0 + 4.0 * f64::EPSILON;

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
    /// The nonbasic variable of each column, and then the basic one of each row.
    places: Vec<u32>,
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
        Simplex { table, places: (0..(n + m) as u32).collect(), headings: vector(n, |_| 1.0), pivots: 0 }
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
        if self.pivots > FRESH_FOR + 4 * image.rows.rows {
            *self = Simplex::new(image);
        }
        unrolled(
            self.table.stride,
            #[inline(always)]
            |width| self.optimise(width, image, bounds, cutoff, meter),
        )
    }

    #[inline(always)]
    fn optimise(
        &mut self,
        width: usize,
        image: &Image,
        bounds: &Intervals,
        cutoff: f64,
        meter: &mut Meter,
    ) -> Result<Relaxed, Stopped> {
        let (n, m) = (image.variables, image.rows.rows);
        let (table, headings) = (&mut self.table, &mut self.headings[..width]);
        let (nonbasic, basic) = self.places[..n + m].split_at_mut(n);
        let mut storage = vec![0.0; 3 * width + 2 * (n + m) + m + 1];
        // `moves` is the heading of each nonbasic variable that is not fixed.
        let (at, rest) = storage.split_at_mut(width);
        let (moves, rest) = rest.split_at_mut(width);
        let (pivot_row, rest) = rest.split_at_mut(width);
        let (values, ranges) = rest.split_at_mut(m + 1);
        let ranges = ranges.as_chunks_mut::<2>().0;
        for (range, (&lower, &upper)) in ranges[..n].iter_mut().zip(bounds.lower.iter().zip(&bounds.upper)) {
            *range = [larger(lower, smaller(upper, 0.0) - FAR), smaller(upper, larger(lower, 0.0) + FAR)];
        }
        for (range, ends) in ranges[n..].iter_mut().zip(&image.ends) {
            *range = [ends.low, ends.high];
        }
        let costs = table.row(m, width);
        for j in 0..n.min(width) {
            let [low, high] = ranges[nonbasic[j] as usize];
            if costs[j] * headings[j] < 0.0 && (high - low).is_finite() {
                headings[j] = -headings[j];
            }
            at[j] = ranges[nonbasic[j] as usize][usize::from(headings[j] < 0.0)];
            moves[j] = f64::from(low < high) * headings[j];
        }
        for i in 0..m + 1 {
            values[i] = dot(at, table.row(i, width));
        }
        meter.spend(150 + 6 * n + m * (4 + n / 8))?;

        let enough =
            if image.has_objective { cutoff + CUTOFF_CLEARANCE * (cutoff.abs() + LEAST_CUTOFF) } else { f64::INFINITY };
        let (mut converged, mut conflict) = (false, None);
        for _ in 0..50 + 10 * (n + m) {
            if values[m] > enough {
                break;
            }
            let Some((r, change)) = leaving(table, width, basic, values, ranges) else {
                converged = true;
                break;
            };
            let sign = 1f64.copysign(change);
            let Some(q) = entering(table.row(r, width), table.row(m, width), sign, moves) else {
                conflict = Some((r, sign));
                break;
            };

            let inverse = 1.0 / table.row(r, width)[q];
            let step = change * inverse;
            update(pivot_row, table.row(r, width), |_, old| -old * inverse);
            for (i, value) in values.iter_mut().enumerate() {
                let row = table.row_mut(i, width);
                let factor = row[q];
                if width <= SHORT_ROW || factor != 0.0 {
                    *value += factor * step;
                    axpy(row, factor, pivot_row);
                    row[q] = factor * inverse;
                }
            }
            let row = table.row_mut(r, width);
            row.copy_from_slice(pivot_row);
            row[q] = inverse;
            let [low, high] = ranges[basic[r] as usize];
            (values[r], at[q]) = (at[q] + step, if sign > 0.0 { low } else { high });
            (headings[q], moves[q]) = (sign, if low < high { sign } else { 0.0 });
            std::mem::swap(&mut basic[r], &mut nonbasic[q]);
            self.pivots += 1;
            meter.spend(40 + 3 * n + m * (6 + n / 8))?;
        }
        let mut relaxed = self.multipliers(image, conflict);
        relaxed.value = if conflict.is_some() { f64::INFINITY } else { values[m] };
        // The ranges have served, and their place takes each variable's value.
        for (places, values) in [(&self.places[..n], &*at), (&self.places[n..], &*values)] {
            places.iter().zip(values).for_each(|(&v, &value)| ranges[v as usize][0] = value);
        }
        for (j, (x, &[value, _])) in relaxed.point.iter_mut().zip(&ranges[..n]).enumerate() {
            if value.abs() < FAR {
                *x = value;
            } else if value.is_finite() {
                *x = value;
                converged &= bounds.clamp(j, 2.0 * value) == value;
            }
        }
        relaxed.converged = converged;
        Ok(relaxed)
    }

    /// The objective, or the row in conflict, plus these multiples of the rows has no term in a basic variable.
    fn multipliers(&self, image: &Image, conflict: Option<(usize, f64)>) -> Relaxed {
        let (n, mut relaxed) = (image.variables, Relaxed::at(zeros(image.variables), image));
        let (source, sign) = conflict.unwrap_or((image.rows.rows, -1.0));
        let mut set_multiplier = |v: u32, multiplier: f64| {
            let Some(i) = (v as usize).checked_sub(n) else { return };
            let end = if multiplier > 0.0 { image.ends[i].high } else { image.ends[i].low };
            relaxed.rows[i] = if end.is_finite() && multiplier.is_finite() { multiplier } else { 0.0 };
        };
        self.places[..n].iter().zip(&self.table[source]).for_each(|(&v, entry)| set_multiplier(v, sign * entry));
        if conflict.is_some() {
            set_multiplier(self.places[n + source], -sign);
            relaxed.curves[0] = 0.0;
        }
        relaxed
    }
}

/// The steepest edge: the row with the largest violation for its length, and the change that would mend it.
#[inline(always)]
fn leaving(table: &Matrix, width: usize, basic: &[u32], values: &[f64], ranges: &[[f64; 2]]) -> Option<(usize, f64)> {
    let (mut leaving, mut steepest) = (None, 0.0);
    for (i, (&v, &value)) in basic.iter().zip(values).enumerate() {
        let [low, high] = ranges[v as usize];
        let change = smaller(larger(value, low), high) - value;
        if change.abs() > PRIMAL_TOLERANCE + RELATIVE_PRIMAL_TOLERANCE * value.abs() {
            let row = table.row(i, width);
            let steepness = change * change / (1.0 + dot(row, row));
            if steepness > steepest {
                (leaving, steepest) = (Some((i, change)), steepness);
            }
        }
    }
    leaving
}

/// Harris's ratio test: among the columns whose cost reaches 0 about first, the one with the largest pivot.
#[inline(always)]
fn entering(row: &[f64], costs: &[f64], sign: f64, moves: &[f64]) -> Option<usize> {
    let (row, costs, moves) = (lanes(row), lanes(costs), lanes(moves));
    // The reciprocal of the least ratio.
    let mut rates = [0.0; 4];
    for c in 0..row.len() {
        let pivots: Lane = each(|i| sign * row[c][i] * moves[c][i]);
        let usable: Lane = each(|i| if pivots[i] > LEAST_PIVOT { pivots[i] } else { 0.0 });
        rates = each(|i| larger(usable[i] / (larger(costs[c][i] * moves[c][i], 0.0) + DUAL_TOLERANCE), rates[i]));
    }
    let (rate, mut largest, mut places) = (greatest(rates), [LEAST_PIVOT; 4], [-1.0; 4]);
    for c in 0..row.len() {
        let pivots: Lane = each(|i| sign * row[c][i] * moves[c][i]);
        let early: Lane =
            each(|i| if rate * costs[c][i] * moves[c][i] <= HARRIS_SLOP * pivots[i] { pivots[i] } else { 0.0 });
        places = each(|i| if early[i] > largest[i] { (4 * c + i) as f64 } else { places[i] });
        largest = each(|i| larger(early[i], largest[i]));
    }
    let best = greatest(largest);
    let place = greatest(each(|i| if largest[i] == best { places[i] } else { -1.0 }));
    (place >= 0.0).then_some(place as usize)
}
