//! A cone program in floats, and its scaling.

use std::ops::Range;

use latus_algebra::vectors::{dot, largest};

use crate::FREE;

/// The rounds of Ruiz's equilibration.
const SCALING_ROUNDS: usize = 6;
/// A row has vast room if its ends are this many times as far from 0 as the point is likely to be.
const VAST_ROOM: f64 = 1e9;

/// Sparse rows, one after another.
#[derive(Clone)]
pub struct Rows {
    entries: Vec<(u32, f64)>,
    starts: Vec<usize>,
}

impl Default for Rows {
    fn default() -> Rows {
        Rows { entries: Vec::new(), starts: vec![0] }
    }
}

impl Rows {
    /// Entries of one column add up.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(entries.into_iter().filter(|entry| entry.1 != 0.0).map(|(j, entry)| (j as u32, entry)));
        self.starts.push(self.entries.len());
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, i: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    pub fn value(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).iter().map(|&(j, entry)| entry * x[j as usize]).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }
}

/// Minimises `½·xᵀHx + cost·x + constant`, with items and signs as in a [relaxation](crate::Relaxation).
#[derive(Clone, Default)]
pub struct Program {
    /// The entries of H on and above the diagonal. It is positive semidefinite.
    pub hessian: Vec<(u32, u32, f64)>,
    pub cost: Vec<f64>,
    pub constant: f64,
    pub rows: Rows,
    /// For each item. The lower bound of a cone's row is its value at the apex, and the upper one is infinite.
    pub bounds: Vec<[f64; 2]>,
    /// Runs of rows. Counted from the apex, the first is at least the norm of the others.
    pub cones: Vec<Range<usize>>,
}

/// Powers of two that lead from the scaled program back.
pub struct Scales {
    /// A value of an item is the scaled one times this.
    pub items: Vec<f64>,
    /// The objective is the scaled one times this.
    pub cost: f64,
    /// The values of the fixed columns, and 0 for the others. The scaled program has them free, with no entries.
    pub fixed: Vec<f64>,
}

/// The largest power of two that is at most the value; 1 in place of 0.
fn power_below(value: f64) -> f64 {
    if value.is_normal() { f64::from_bits(value.to_bits() & f64::INFINITY.to_bits()) } else { 1.0 }
}

impl Program {
    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    pub fn is_finite(&self) -> bool {
        let entries = self.rows.entries.iter().map(|entry| entry.1).chain(self.hessian.iter().map(|entry| entry.2));
        entries.chain(self.cost.iter().copied()).chain([self.constant]).all(f64::is_finite)
            && self
                .bounds
                .iter()
                .all(|&[lower, upper]| lower <= upper && lower < f64::INFINITY && upper > -f64::INFINITY)
    }

    /// How far a point is inside a cone: its first row less the norm of the others.
    pub fn depth(&self, cone: Range<usize>, x: &[f64]) -> f64 {
        super::cone::depth(&Vec::from_iter(cone.map(|i| self.slack(i, x))))
    }

    /// A row's value less its lower bound.
    pub fn slack(&self, i: usize, x: &[f64]) -> f64 {
        self.rows.value(i, x) - self.bounds[self.columns() + i][0]
    }

    /// The product of `[H Aᵀ; A 0]` and a vector with an entry for each item.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        let ((x, y), (gradient, values)) = (vector.split_at(self.columns()), product.split_at_mut(self.columns()));
        self.bend(x, gradient);
        self.add_rows(x, y, gradient, values);
    }

    /// Adds Aᵀy to the gradient, and sets the values to Ax.
    pub fn add_rows(&self, x: &[f64], y: &[f64], gradient: &mut [f64], values: &mut [f64]) {
        for ((row, value), y) in self.rows.iter().zip(values).zip(y) {
            *value = 0.0;
            for &(j, entry) in row {
                *value += entry * x[j as usize];
                gradient[j as usize] += entry * y;
            }
        }
    }

    /// Hx.
    pub fn bend(&self, x: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        let mut entries = self.hessian.iter().peekable();
        while let Some(&&(row, ..)) = entries.peek() {
            // Two sums take turns, so that no addition waits for the one before.
            let (own, mut sums) = (x[row as usize], [0.0; 2]);
            while let Some(&(_, j, entry)) = entries.next_if(|entry| entry.0 == row) {
                sums = [sums[1], sums[0] + entry * x[j as usize]];
                if j != row {
                    product[j as usize] += entry * own;
                }
            }
            product[row as usize] += sums[0] + sums[1];
        }
    }

    /// Takes out the fixed columns, and brings the largest entry of each row and column near 1.
    pub fn scaled(&self) -> (Program, Scales) {
        let (mut program, fixed) = self.without_fixed_columns();
        let mut items = vec![1.0; self.bounds.len()];
        let mut scale = |program: &mut Program, factors: &[f64]| {
            program.scale_by(factors);
            for (item, factor) in factors.iter().enumerate() {
                items[item] *= if item < self.columns() { *factor } else { 1.0 / factor };
            }
        };
        for _ in 0..SCALING_ROUNDS {
            let factors = program.balancing_factors();
            if factors.iter().all(|&factor| factor == 1.0) {
                break;
            }
            scale(&mut program, &factors);
        }
        // The start mixes the units of the point and of the multipliers, so both are brought near 1.
        let distances =
            program.bounds.iter().map(|&[lower, upper]| lower.max(-upper).max(0.0)).filter(|&distance| distance > 0.0);
        let (count, squares) =
            distances.fold((0.0, 0.0), |(count, squares), distance| (count + 1.0, squares + distance * distance));
        let size = power_below(f64::sqrt(squares / count).max(1.0));
        // A row with vast room, such as one whose entries are all rounding noise, would draw the start out to its ends.
        let nearing = |(item, &[lower, upper]): (usize, &[f64; 2])| {
            let room = upper.min(-lower) / size;
            let is_vast = item >= self.columns() && room.is_finite() && room > VAST_ROOM;
            let is_in_cone = || self.cones.iter().any(|cone| cone.contains(&(item - self.columns())));
            if is_vast && !is_in_cone() { 1.0 / power_below(room) } else { 1.0 }
        };
        let factors = Vec::from_iter(program.bounds.iter().enumerate().map(nearing));
        if factors.iter().any(|&factor| factor != 1.0) {
            scale(&mut program, &factors);
        }
        items.iter_mut().for_each(|scale| *scale *= size);
        program.bounds.iter_mut().flatten().for_each(|end| *end /= size);
        program.cost.iter_mut().for_each(|entry| *entry *= size);
        program.hessian.iter_mut().for_each(|entry| entry.2 *= size * size);
        let curvature = program.hessian.iter().map(|entry| entry.2.abs()).fold(0.0, f64::max);
        let cost = power_below(largest(&program.cost).max(curvature));
        program.hessian.iter_mut().for_each(|entry| entry.2 /= cost);
        program.cost.iter_mut().chain([&mut program.constant]).for_each(|entry| *entry /= cost);
        (program, Scales { items, cost, fixed })
    }

    /// A row that is left with no entry becomes free, unless it belongs to a cone.
    fn without_fixed_columns(&self) -> (Program, Vec<f64>) {
        let n = self.columns();
        let is_open = |j: u32| self.bounds[j as usize][0] < self.bounds[j as usize][1];
        let fixed: Vec<f64> = (0..n).map(|j| if is_open(j as u32) { 0.0 } else { self.bounds[j][0] }).collect();
        let mut cost = vec![0.0; n];
        self.bend(&fixed, &mut cost);
        let constant = self.constant + dot(&self.cost, &fixed) + dot(&cost, &fixed) / 2.0;
        let (mut rows, mut bounds) = (Rows::default(), self.bounds.clone());
        for j in 0..n {
            (cost[j], bounds[j]) = if is_open(j as u32) { (cost[j] + self.cost[j], bounds[j]) } else { (0.0, FREE) };
        }
        let mut is_in_cone = vec![false; self.rows.count()];
        self.cones.iter().for_each(|cone| is_in_cone[cone.clone()].fill(true));
        for (i, row) in self.rows.iter().enumerate() {
            let known: f64 = row.iter().map(|&(j, entry)| entry * fixed[j as usize]).sum();
            let is_kept = is_in_cone[i] || bounds[n + i] != FREE && row.iter().any(|entry| is_open(entry.0));
            rows.push(row.iter().filter(|entry| is_kept && is_open(entry.0)).map(|&(j, entry)| (j as usize, entry)));
            bounds[n + i] = if is_kept { bounds[n + i].map(|end| end - known) } else { FREE };
        }
        let mut hessian = self.hessian.clone();
        hessian.retain(|&(i, j, _)| is_open(i) && is_open(j));
        (Program { hessian, cost, constant, rows, bounds, cones: self.cones.clone() }, fixed)
    }

    /// For each item, about the inverse root of its largest entry. The rows of a cone share theirs.
    fn balancing_factors(&self) -> Vec<f64> {
        let mut sizes = vec![0.0f64; self.bounds.len()];
        let mut note =
            |i: usize, j: usize, entry: f64| [i, j].into_iter().for_each(|k| sizes[k] = sizes[k].max(entry.abs()));
        self.hessian.iter().for_each(|&(i, j, entry)| note(i as usize, j as usize, entry));
        for (i, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(j, entry)| note(self.columns() + i, j as usize, entry));
        }
        for cone in &self.cones {
            let sizes = &mut sizes[self.columns()..][cone.clone()];
            sizes.fill(largest(sizes));
        }
        sizes.iter().map(|size| 1.0 / power_below((2.0 * size).sqrt())).collect()
    }

    /// Multiplies the entries of each item by its factor.
    fn scale_by(&mut self, factors: &[f64]) {
        let n = self.columns();
        self.hessian.iter_mut().for_each(|(i, j, entry)| *entry *= factors[*i as usize] * factors[*j as usize]);
        for j in 0..n {
            self.cost[j] *= factors[j];
            self.bounds[j] = self.bounds[j].map(|end| end / factors[j]);
        }
        for (i, ends) in self.rows.starts.windows(2).enumerate() {
            let row = &mut self.rows.entries[ends[0]..ends[1]];
            row.iter_mut().for_each(|(j, entry)| *entry *= factors[n + i] * factors[*j as usize]);
            self.bounds[n + i] = self.bounds[n + i].map(|end| end * factors[n + i]);
        }
    }
}
