//! A block in floats and in fixed point.
//!
//! Both see the matrix S of the form in variables that are scaled by powers of two, so that its diagonal lies in [½, 2).
//!
//! If elimination of S − σI in floats meets only positive pivots, the computed factors satisfy LDLᵀ = S − σI + E with
//! |E| ≤ (k + 8)·u·|L|D|L|ᵀ, where k is the length of the row of L and u = 2⁻⁵³; that covers the rounding of the input.
//! So xᵀSx ≥ Σ (σ − eᵢ)·xᵢ², where eᵢ is the sum of row i of that bound.

use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Budget, Int, Meter, Stopped};

use super::{Block, Convex, Shift};
use crate::ldl::Ldl;
use crate::scaled_float;

/// The σ with which floats try to show a matrix definite, as a power of two.
const MARGIN: i64 = -26;
/// Exceeds all that a row of the factors can lose to underflow.
const UNDERFLOW: f64 = 1e-200;
/// The binary places of L in fixed point. S has twice as many, so that its entries and their sums fit 128 bits.
const PLACES: i64 = 60;
/// The checker, which also works in fixed point, resolves eigenvalues of this power of two times the size.
const RESOLUTION: i64 = -56;
/// Rounding explains no shift beyond this power of two.
const LARGEST_SHIFT: i64 = -36;

pub struct Image<'a> {
    block: &'a Block<'a>,
    /// A scaled variable is the block's times 2 to this power.
    exponents: Vec<i64>,
    diagonal: Vec<f64>,
    values: Vec<f64>,
    ldl: Ldl,
    /// The variable of the first pivot that was not positive.
    failed: Option<usize>,
    meter: Meter<'a>,
}

fn power(exponent: i64) -> f64 {
    scaled_float(&Int::ONE, exponent)
}

/// Each tail is a column of L from row k on, by ascending rows. Takes Σ Lₖ·Lᵢ from the sum of each later row i.
///
/// Tails over the same unbroken run of rows go four at a time, which spares most loads and stores in a dense block.
fn subtract_products(sums: &mut [i128], tails: &[&[(u32, i64)]]) {
    let product = |a: i64, b: i64| i128::from(a) * i128::from(b);
    let is_run = |tail: &[(u32, i64)], length: usize| {
        tail.len() == length && (tail[length - 1].0 - tail[0].0) as usize == length - 1
    };
    for group in tails.chunks(4) {
        if let [a, b, c, d] = *group
            && group.iter().all(|tail| is_run(tail, a.len()))
        {
            let (run, own) = (&mut sums[a[0].0 as usize..][..a.len()], [a, b, c, d].map(|tail| tail[0].1));
            for i in 1..run.len() {
                run[i] -= product(own[0], a[i].1)
                    + product(own[1], b[i].1)
                    + product(own[2], c[i].1)
                    + product(own[3], d[i].1);
            }
            continue;
        }
        for tail in group {
            tail[1..].iter().for_each(|&(i, entry)| sums[i as usize] -= product(tail[0].1, entry));
        }
    }
}

impl<'a> Image<'a> {
    /// `None` unless all squares are positive.
    pub fn new(block: &'a Block<'a>, budget: &'a Budget<'a>) -> Result<Option<Image<'a>>, Stopped> {
        if !block.squares.iter().all(|square| square.is_positive()) {
            return Ok(None);
        }
        let exponents: Vec<i64> = block.squares.iter().map(|square| square.bits() as i64 / 2).collect();
        let diagonal = block.squares.iter().zip(&exponents).map(|(square, e)| scaled_float(square, -2 * e)).collect();
        let values =
            block.products().map(|(i, j, entry)| scaled_float(entry, -1 - exponents[i] - exponents[j])).collect();
        let mut meter = Meter::new(budget);
        let ldl = Ldl::new(exponents.len(), &block.pairs, &mut meter)?;
        Ok(Some(Image { block, exponents, diagonal, values, ldl, failed: None, meter }))
    }

    /// Factors S + shift·I, and tells whether all pivots are positive.
    fn factor(&mut self, shift: f64) -> Result<bool, Stopped> {
        let diagonal: Vec<f64> = self.diagonal.iter().map(|entry| entry + shift).collect();
        self.failed = None;
        let mend = |index, pivot: f64| {
            if self.failed.is_none() && (pivot.is_nan() || pivot < f64::EPSILON * f64::EPSILON) {
                self.failed = Some(index);
            }
            if self.failed.is_some() { 0.0 } else { pivot }
        };
        self.ldl.factor(&diagonal, &self.values, mend, &mut self.meter)?;
        Ok(self.failed.is_none())
    }

    /// The eᵢ. The factor 1.01 covers the terms of second order, and the rounding of these sums of positive numbers.
    fn errors(&self) -> impl Iterator<Item = f64> {
        let (mut sums, mut counts) = (vec![0.0; self.diagonal.len()], vec![0usize; self.diagonal.len()]);
        for column in self.ldl.columns() {
            let weight = column.pivot * (1.0 + column.entries().map(|(_, entry)| entry.abs()).sum::<f64>());
            sums[column.index] += weight;
            for (i, entry) in column.entries() {
                sums[i] += entry.abs() * weight;
                counts[i] += 1;
            }
        }
        let error = |(sum, count): (f64, usize)| 1.01 * (count + 8) as f64 * (f64::EPSILON / 2.0) * sum + UNDERFLOW;
        sums.into_iter().zip(counts).map(error)
    }

    /// The multiple of each of the block's squares that is 2^exponent times the scaled one.
    fn weights(&self, exponent: i64) -> Vec<(usize, i64)> {
        self.block.variables.iter().zip(&self.exponents).map(|(&j, own)| (j, exponent + 2 * own)).collect()
    }

    fn resolution(&self) -> i64 {
        RESOLUTION + i64::from(self.diagonal.len().next_power_of_two().ilog2())
    }

    pub fn definite(&mut self) -> Result<Option<Convex>, Stopped> {
        let is_definite = self.factor(-power(MARGIN))? && self.errors().all(|error| error <= power(MARGIN - 1));
        Ok(is_definite.then(|| Convex { spare: self.weights(MARGIN - 2), flat: Vec::new() }))
    }

    pub fn barely_definite(&mut self) -> Result<Option<Convex>, Stopped> {
        let exponent = self.resolution();
        let is_definite = self.is_semidefinite_with(-(2 << (2 * PLACES + exponent)))?;
        Ok(is_definite.then(|| Convex { spare: self.weights(exponent), flat: Vec::new() }))
    }

    /// The first exponent from `least` on, in steps of a few, with which floats can factor the shifted matrix.
    fn float_shift(&mut self, least: i64) -> Result<Option<i64>, Stopped> {
        for exponent in (least..LARGEST_SHIFT).step_by(3).chain([LARGEST_SHIFT]) {
            if self.factor(power(exponent))? {
                return Ok(Some(exponent));
            }
        }
        Ok(None)
    }

    /// Leaves the factors of the slightly shifted matrix, or those up to the pivot that fails.
    pub fn is_nearly_semidefinite(&mut self) -> Result<bool, Stopped> {
        Ok(self.float_shift(self.resolution())?.is_some())
    }

    pub fn shift(&mut self) -> Result<Option<Shift>, Stopped> {
        let Some(exponent) = self.float_shift(self.resolution())? else { return Ok(None) };
        Ok(self.is_semidefinite_with(3 << (2 * PLACES + exponent))?.then(|| self.weights(exponent + 2)))
    }

    /// A shift that floats alone can prove. It is some hundred times as large, and takes a tenth of the time.
    pub fn rough_shift(&mut self) -> Result<Option<Shift>, Stopped> {
        let Some(exponent) = self.float_shift(self.resolution() + 3)? else { return Ok(None) };
        let needed = power(exponent) + self.errors().fold(0.0, f64::max);
        let exponent = (exponent..MARGIN).find(|&exponent| power(exponent) > needed);
        Ok(exponent.map(|exponent| self.weights(exponent + 1)))
    }

    /// Whether Cholesky's method on integers shows S·2^(2·PLACES) + shift·I to be semidefinite.
    ///
    /// Each entry of L leaves a remainder below 2^(PLACES + 1), and each entry of S is rounded by less than 1. Both are
    /// charged to the two diagonal entries, so that what is left beside LLᵀ is diagonally dominant. A row of L is no
    /// longer than the root of its diagonal entry, so no sum overflows.
    fn is_semidefinite_with(&mut self, shift: i128) -> Result<bool, Stopped> {
        const CHARGE: i128 = (1 << (PLACES + 1)) + 1;
        let size = self.diagonal.len();
        self.meter.hold(2 * self.ldl.entries() * size_of::<(u32, i64)>())?;
        let mut places = vec![0; size];
        self.ldl.columns().enumerate().for_each(|(place, column)| places[column.index] = place);
        let fixed = |entry: &Int, exponent: i64| entry.shifted(2 * PLACES - exponent).to_i128();
        let (mut diagonal, mut given) = (vec![0; size], vec![Vec::new(); size]);
        for (j, square) in self.block.squares.iter().enumerate() {
            diagonal[places[j]] = fixed(square, 2 * self.exponents[j]).expect("it is scaled to fit") + shift;
        }
        for (i, j, entry) in self.block.products() {
            let entry = fixed(entry, 1 + self.exponents[i] + self.exponents[j]);
            let Some(entry) = entry.filter(|entry| entry.unsigned_abs() < 1 << (2 * PLACES + 2)) else {
                return Ok(false);
            };
            given[places[i].min(places[j])].push((places[i].max(places[j]), entry));
        }
        let (mut columns, mut sums) = (Vec::<Vec<(u32, i64)>>::new(), vec![0i128; size]);
        // For each row, the columns that have an entry in it, and that entry's place.
        let mut holders = vec![Vec::<(u32, u32)>::new(); size];
        for (k, pattern) in self.ldl.columns().enumerate() {
            std::mem::take(&mut given[k]).into_iter().for_each(|(i, entry)| sums[i] = entry);
            let own = std::mem::take(&mut holders[k]);
            let tails = Vec::from_iter(own.iter().map(|&(c, place)| &columns[c as usize][place as usize..]));
            subtract_products(&mut sums, &tails);
            self.meter.spend(tails.iter().map(|tail| tail.len()).sum())?;
            let rows: Vec<usize> = pattern.entries().map(|(i, _)| places[i]).collect();
            let pivot = diagonal[k] - CHARGE * rows.len() as i128;
            if pivot <= 0 {
                return Ok(false);
            }
            let (root, mut column) = (pivot.isqrt(), Vec::with_capacity(rows.len()));
            for i in rows {
                let Ok(entry) = i64::try_from(std::mem::take(&mut sums[i]) / root) else { return Ok(false) };
                diagonal[i] -= i128::from(entry) * i128::from(entry) + CHARGE;
                if diagonal[i] <= 0 {
                    return Ok(false);
                }
                holders[i].push((k as u32, column.len() as u32));
                column.push((i as u32, entry));
            }
            columns.push(column);
        }
        Ok(true)
    }

    /// The v with Lᵀv = eₖ for the pivot k that failed, so that vᵀSv is about that pivot.
    pub fn failing_direction(&self) -> Vec<f64> {
        let mut direction = vec![0.0; self.diagonal.len()];
        self.failed.iter().for_each(|&k| direction[k] = 1.0);
        for column in self.ldl.columns().rev().filter(|column| column.pivot > 0.0) {
            direction[column.index] = -column.entries().map(|(i, entry)| entry * direction[i]).sum::<f64>();
        }
        direction
    }

    /// Two steps of inverse iteration from an arbitrary vector.
    pub fn null_vector(&mut self, probe: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(probe);
        let mut vector: Vec<f64> = self.diagonal.iter().map(|_| random.f64() - 0.5).collect();
        (0..2).for_each(|_| self.ldl.solve(&mut vector));
        vector
    }

    /// A vector of integers in the block's variables that is nearly parallel to a scaled one.
    pub fn unscaled(&self, scaled: &[f64]) -> Option<Vec<Int>> {
        const BITS: i64 = 48;
        let largest = scaled.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let most = *self.exponents.iter().max()?;
        let entry = |(value, own): (&f64, &i64)| {
            let (mantissa, exponent) = mantissa_and_exponent(value / largest)?;
            Some(Int::from(mantissa).shifted(exponent + BITS + most - own))
        };
        scaled.iter().zip(&self.exponents).map(entry).collect()
    }
}
