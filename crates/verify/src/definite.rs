//! Two quick proofs that a sparse quadratic form is nowhere negative. Neither can show the opposite.

use std::collections::BTreeSet;

use dashu_int::IBig;
use dashu_int::ops::Abs;

use crate::meter::{Checked, Meter};
use crate::number::bits;

/// The binary places of the factor. The matrix has twice as many, so that its entries and their sums fit 128 bits.
const PLACES: isize = 60;

/// A form in variables that are numbered from 0.
pub struct Form<'a> {
    squares: Vec<&'a IBig>,
    products: Vec<(usize, usize, &'a IBig)>,
}

impl<'a> Form<'a> {
    /// The terms are products of these ascending variables.
    pub fn new(terms: &'a [((usize, usize), IBig)], variables: &[usize], meter: &Meter) -> Checked<Form<'a>> {
        static NOTHING: IBig = IBig::ZERO;
        meter.allocate(2 * size_of_val(terms) + size_of_val(variables))?;
        let mut form = Form { squares: vec![&NOTHING; variables.len()], products: Vec::new() };
        for ((i, j), coefficient) in terms {
            match [i, j].map(|k| variables.partition_point(|other| other < k)) {
                [i, j] if i == j => form.squares[i] = coefficient,
                [i, j] => form.products.push((i, j, coefficient)),
            }
        }
        Ok(form)
    }

    /// If each square outweighs half of its variable's other products, the form is a sum of squares (x ± y)² and x².
    pub fn is_dominant(&self, meter: &Meter) -> Checked<bool> {
        let mut rests = self.squares.iter().map(|square| meter.shifted(square, 1)).collect::<Checked<Vec<IBig>>>()?;
        for &(i, j, coefficient) in &self.products {
            [i, j].into_iter().try_for_each(|k| meter.update(&mut rests[k], |rest| *rest -= coefficient.abs()))?;
            if rests[i] < IBig::ZERO {
                return Ok(false);
            }
        }
        Ok(rests.iter().all(|rest| *rest >= IBig::ZERO))
    }

    /// Each variable's place in an order of least degree, which only makes the elimination short.
    fn places(&self, meter: &Meter) -> Checked<Vec<usize>> {
        let size = self.squares.len();
        let mut neighbours = vec![Vec::new(); size];
        self.products
            .iter()
            .for_each(|&(i, j, _)| [(i, j), (j, i)].into_iter().for_each(|(a, b)| neighbours[a].push(b)));
        let mut queue: BTreeSet<(usize, usize)> = neighbours.iter().map(Vec::len).zip(0..).collect();
        let (mut places, mut seen, mut visit) = (vec![0; size], vec![0usize; size], 0);
        while let Some((degree, k)) = queue.pop_first() {
            places[k] = size - 1 - queue.len();
            // Once the rest is dense, any order will do.
            let clique = if 3 * degree < queue.len() { std::mem::take(&mut neighbours[k]) } else { Vec::new() };
            for &i in &clique {
                let own = &mut neighbours[i];
                let is_waiting = queue.remove(&(own.len(), i));
                own.retain(|&j| j != k);
                visit += 1;
                own.iter().chain([&i]).for_each(|&j| seen[j] = visit);
                let old = own.len();
                own.extend(clique.iter().filter(|&&j| seen[j] != visit));
                meter.spend(own.len() + degree)?;
                meter.allocate(2 * size_of::<usize>() * (own.len() - old))?;
                queue.extend(is_waiting.then_some((own.len(), i)));
            }
        }
        Ok(places)
    }

    /// Cholesky's method on machine integers, for the matrix S in variables that are scaled so that its diagonal lies
    /// from 2¹¹⁹ to 2¹²¹. Each entry of S is rounded by less than 1, and each entry of the factor L leaves a remainder below
    /// 2⁶¹. Both are charged to the two diagonal entries, so that S − LLᵀ is diagonally dominant. A row of L is no longer
    /// than the root of its diagonal entry, so no sum overflows.
    pub fn is_definite(&self, meter: &Meter) -> Checked<bool> {
        const CHARGE: i128 = (1 << (PLACES + 1)) + 1;
        if self.squares.iter().any(|square| **square <= IBig::ZERO) {
            return Ok(false);
        }
        let (size, places) = (self.squares.len(), meter.scope(|| self.places(meter))?);
        meter.allocate(160 * size + 64 * self.products.len())?;
        let exponents: Vec<isize> = self.squares.iter().map(|square| bits(square) / 2).collect();
        let fixed = |value: &IBig, exponent: isize| {
            let scaled = i128::try_from(meter.shifted(value, 2 * PLACES - exponent)?).ok();
            Ok::<_, String>(scaled.filter(|scaled| scaled.unsigned_abs() < 1 << (2 * PLACES + 2)))
        };
        let (mut diagonal, mut given) = (vec![0; size], vec![Vec::new(); size]);
        for (j, square) in self.squares.iter().enumerate() {
            diagonal[places[j]] = fixed(square, 2 * exponents[j])?.unwrap_or(0);
        }
        for &(i, j, coefficient) in &self.products {
            let Some(entry) = fixed(coefficient, 1 + exponents[i] + exponents[j])? else { return Ok(false) };
            given[places[i].min(places[j])].push((places[i].max(places[j]), entry));
        }
        let (mut columns, mut sums) = (Vec::<Vec<(usize, i64)>>::new(), vec![0i128; size]);
        // For each row, the columns that have an entry in it, and that entry's place.
        let mut holders = vec![Vec::<(usize, usize)>::new(); size];
        for k in 0..size {
            let mut rows = Vec::new();
            for (i, entry) in std::mem::take(&mut given[k]) {
                sums[i] = entry;
                rows.push(i);
            }
            for (c, place) in std::mem::take(&mut holders[k]) {
                let (own, below) = (i128::from(columns[c][place].1), &columns[c][place + 1..]);
                meter.spend(below.len())?;
                below.iter().for_each(|&(i, entry)| sums[i] -= own * i128::from(entry));
                // A column passes its rows on to the column of its first one, and so on to each later one.
                rows.extend(below.iter().take_while(|_| place == 0).map(|entry| entry.0));
            }
            rows.sort_unstable();
            rows.dedup();
            meter.allocate(48 * rows.len())?;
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
                holders[i].push((k, column.len()));
                column.push((i, entry));
            }
            columns.push(column);
        }
        Ok(true)
    }
}
