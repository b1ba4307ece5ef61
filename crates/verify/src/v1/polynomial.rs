//! Dense quadratic polynomials with dyadic coefficients.

use std::cell::Cell;
use std::rc::Rc;

use dashu_int::IBig;

use crate::matrix::{self, Matrix};
use crate::meter::{Checked, Meter, require};
use crate::number::{Dyadic, bytes};
use crate::quadratic::{ONE, Quadratic};
use crate::words::Column;

/// `2^exponent·(½·xᵀHx + slope·x + constant)`, where H is symmetric with an even diagonal.
#[derive(Clone)]
pub struct Polynomial {
    /// H by rows; it may be empty if it is zero.
    pub hessian: Matrix,
    pub slope: Vec<IBig>,
    pub constant: IBig,
    pub exponent: isize,
    /// Whether H has been shown to be positive semidefinite.
    pub is_known_convex: Cell<bool>,
}

/// `x = origin + Σ y[k]·columns[k]`.
pub struct Substitution {
    pub origin: Vec<IBig>,
    pub columns: Vec<Column>,
}

impl Polynomial {
    pub fn constant(n: usize, constant: IBig, meter: &Meter) -> Checked<Polynomial> {
        meter.allocate(size_of::<Polynomial>())?;
        let (hessian, slope, constant) = (Vec::new(), meter.zeros(n)?, meter.stored(constant)?);
        Ok(Polynomial { hessian, slope, constant, exponent: 0, is_known_convex: Cell::new(true) })
    }

    /// `sign·(x[j] − value)`.
    pub fn difference(n: usize, j: usize, sign: i8, value: &IBig, meter: &Meter) -> Checked<Polynomial> {
        let mut polynomial = Polynomial::constant(n, -value * sign, meter)?;
        polynomial.slope[j] = sign.into();
        Ok(polynomial)
    }

    /// A sparse polynomial with no denominators, in these ascending variables.
    pub fn in_variables(g: Quadratic, variables: &[usize], meter: &Meter) -> Checked<Polynomial> {
        let mut dense = Polynomial::constant(variables.len(), g.constant.numerator, meter)?;
        let place =
            |j: usize| variables.binary_search(&j).map_err(|_| format!("a fact holds x{j}, which is not listed"));
        for ((i, j), coefficient) in g.terms {
            if j == ONE {
                dense.slope[place(i)?] = coefficient;
            } else {
                let (i, j) = (place(i)?, place(j)?);
                dense.make_room_for_hessian(meter)?;
                dense.hessian[i][j] += meter.stored(coefficient.clone())?;
                dense.hessian[j][i] += coefficient;
            }
        }
        Ok(Polynomial { is_known_convex: g.is_known_convex, ..dense })
    }

    pub fn is_linear(&self) -> bool {
        self.hessian.iter().flatten().all(IBig::is_zero)
    }

    fn entries(&self) -> impl Iterator<Item = &IBig> {
        self.hessian.iter().flatten().chain(&self.slope).chain([&self.constant])
    }

    pub fn bytes(&self) -> usize {
        size_of::<Polynomial>() + size_of_val(&self.hessian[..]) + bytes(self.entries())
    }

    pub fn holds_variable(&self, j: usize) -> bool {
        !self.slope[j].is_zero() || self.hessian.get(j).is_some_and(|row| !row.iter().all(IBig::is_zero))
    }

    /// Whether each monomial has an integer coefficient.
    pub fn is_integral(&self) -> bool {
        let is_whole =
            |v: &IBig, halved| v.trailing_zeros().is_none_or(|zeros| zeros as isize + self.exponent >= halved);
        self.entries().all(|v| is_whole(v, 0)) && self.hessian.iter().enumerate().all(|(i, row)| is_whole(&row[i], 1))
    }

    /// A positive multiple in the form of [`matrix`].
    pub fn bordered(&self, meter: &Meter) -> Checked<Matrix> {
        let n = self.slope.len();
        meter.allocate(2 * self.bytes())?;
        let mut s = matrix::zeros(n + 1, meter)?;
        s.iter_mut().zip(&self.hessian).for_each(|(target, row)| target[..n].clone_from_slice(row));
        (0..n).for_each(|j| (s[j][n], s[n][j]) = (self.slope[j].clone(), self.slope[j].clone()));
        s[n][n] = &self.constant << 1;
        Ok(s)
    }

    /// H·x.
    fn bend(&self, x: &[IBig], meter: &Meter) -> Checked<Vec<IBig>> {
        (0..x.len()).map(|i| self.hessian.get(i).map_or(Ok(IBig::ZERO), |row| meter.dot(row, x))).collect()
    }

    /// The value over `2^exponent`, given H·x.
    fn value_with(&self, bend: &[IBig], x: &[IBig], meter: &Meter) -> Checked<IBig> {
        meter.stored((meter.dot(bend, x)? >> 1) + meter.dot(&self.slope, x)? + &self.constant)
    }

    pub fn is_positive_at(&self, x: &[IBig], meter: &Meter) -> Checked<bool> {
        meter.scope(|| Ok(self.value_with(&self.bend(x, meter)?, x, meter)? > IBig::ZERO))
    }

    fn make_room_for_hessian(&mut self, meter: &Meter) -> Checked {
        if self.hessian.is_empty() {
            self.hessian = matrix::zeros(self.slope.len(), meter)?;
        }
        Ok(())
    }

    /// Adds `factor·other`, leaving both exponents aside.
    fn add(&mut self, factor: &IBig, other: &Polynomial, meter: &Meter) -> Checked {
        if !other.hessian.is_empty() {
            self.make_room_for_hessian(meter)?;
            let mut rows = self.hessian.iter_mut().zip(&other.hessian);
            rows.try_for_each(|(sums, row)| meter.add_multiple(sums, factor, row))?;
            *self.is_known_convex.get_mut() &= other.is_known_convex.get() && *factor >= IBig::ZERO;
        }
        meter.add_multiple(&mut self.slope, factor, &other.slope)?;
        meter.add_product(&mut self.constant, factor, &other.constant)
    }

    /// Adds `factor·a·b` for linear a and b, leaving all exponents aside.
    fn add_product(&mut self, factor: &IBig, a: &Polynomial, b: &Polynomial, meter: &Meter) -> Checked {
        self.make_room_for_hessian(meter)?;
        let is_square = a.slope == b.slope;
        *self.is_known_convex.get_mut() &= is_square && *factor >= IBig::ZERO;
        for (first, second) in [(a, b), (b, a)].into_iter().skip(usize::from(is_square)) {
            let factor = factor << usize::from(is_square);
            for (sums, entry) in self.hessian.iter_mut().zip(&first.slope).filter(|(_, entry)| !entry.is_zero()) {
                meter.add_multiple(sums, &meter.product(&factor, entry)?, &second.slope)?;
            }
        }
        let at_zero = meter.product(factor, &a.constant)?;
        meter.add_multiple(&mut self.slope, &at_zero, &b.slope)?;
        meter.add_multiple(&mut self.slope, &meter.product(factor, &b.constant)?, &a.slope)?;
        meter.add_product(&mut self.constant, &at_zero, &b.constant)
    }

    /// The multiple whose monomials have coprime integer coefficients, with its constant rounded up.
    /// It is at most 0 at the same integer points.
    pub fn rounded(&self, meter: &Meter) -> Checked<Polynomial> {
        meter.allocate(self.bytes())?;
        let squares: Vec<IBig> = self.hessian.iter().enumerate().map(|(i, row)| &row[i] >> 1).collect();
        let divisor = meter.content(self.slope.iter().chain(&squares).chain(self.hessian.iter().flatten()))?;
        let mut result = Polynomial { exponent: 0, ..self.clone() };
        if divisor > IBig::ONE {
            for entry in result.hessian.iter_mut().flatten().chain(&mut result.slope) {
                *entry = meter.floor_div(entry, &divisor)?;
            }
            result.constant = meter.ceil_div(&self.constant, &divisor)?;
        }
        Ok(result)
    }

    fn is_convex(&self, meter: &Meter) -> Checked<bool> {
        let all = &self.hessian;
        let used: Vec<usize> = (0..all.len()).filter(|&i| !all[i].iter().all(IBig::is_zero)).collect();
        meter.allocate(self.bytes())?;
        let row = |&i: &usize| used.iter().map(|&j| all[i][j].clone()).chain([IBig::ZERO]).collect();
        Ok(matrix::minimum(used.iter().map(row).chain([meter.zeros(used.len() + 1)?]).collect(), meter)?.is_some())
    }

    /// The tangent at `point·2^−fraction`, which is nowhere above a convex polynomial.
    pub fn tangent(&self, point: &[IBig], fraction: isize, meter: &Meter) -> Checked<Polynomial> {
        if !self.is_known_convex.get() {
            require(meter.scope(|| self.is_convex(meter))?, "the fact is not convex")?;
            self.is_known_convex.set(true);
        }
        let fraction = if self.hessian.is_empty() { 0 } else { fraction };
        let bend = self.bend(point, meter)?;
        let constant = meter.shifted(&self.constant, 2 * fraction)? - (meter.dot(&bend, point)? >> 1);
        let entry = |(bend, b): (&IBig, &IBig)| meter.shifted(&(bend + meter.shifted(b, fraction)?), fraction);
        let slope = bend.iter().zip(&self.slope).map(entry).collect::<Checked<_>>()?;
        Ok(Polynomial { slope, exponent: self.exponent - 2 * fraction, ..Polynomial::constant(0, constant, meter)? })
    }

    pub fn substituted(&self, Substitution { origin, columns }: &Substitution, meter: &Meter) -> Checked<Polynomial> {
        let image = |form: &[IBig]| -> Checked<Vec<IBig>> {
            let mut sums = meter.zeros(columns.len())?;
            for (sum, column) in sums.iter_mut().zip(columns) {
                meter.spend(column.len())?;
                let mut used = column.iter().filter(|(j, _)| !form[*j].is_zero());
                used.try_for_each(|(j, value)| meter.add_product(sum, value, &form[*j]))?;
            }
            Ok(sums)
        };
        let mut gradient = self.bend(origin, meter)?;
        let constant = self.value_with(&gradient, origin, meter)?;
        meter.add_multiple(&mut gradient, &IBig::ONE, &self.slope)?;
        let (mut hessian, mut row) = (Vec::new(), meter.zeros(origin.len())?);
        for column in columns.iter().filter(|_| !self.hessian.is_empty()) {
            row.fill(IBig::ZERO);
            meter.spend(row.len())?;
            meter.scope(|| {
                column.iter().try_for_each(|(j, value)| meter.add_multiple(&mut row, value, &self.hessian[*j]))
            })?;
            hessian.push(image(&row)?);
        }
        let (exponent, is_known_convex) = (self.exponent, self.is_known_convex.clone());
        Ok(Polynomial { hessian, slope: image(&gradient)?, constant, exponent, is_known_convex })
    }
}

/// A weight times one polynomial, or times two linear ones.
pub struct Term {
    pub weight: Dyadic,
    pub first: Rc<Polynomial>,
    pub second: Option<Rc<Polynomial>>,
}

impl Term {
    pub fn plain(weight: Dyadic, first: impl Into<Rc<Polynomial>>) -> Term {
        Term { weight, first: first.into(), second: None }
    }
}

pub fn sum(n: usize, terms: &[Term], meter: &Meter) -> Checked<Polynomial> {
    let scale =
        |term: &Term| term.weight.exponent + term.first.exponent + term.second.as_ref().map_or(0, |p| p.exponent);
    let exponent = terms.iter().map(scale).min().unwrap_or(0);
    let mut total = Polynomial { exponent, ..Polynomial::constant(n, IBig::ZERO, meter)? };
    for term in terms {
        let factor = meter.scope(|| meter.shifted(&term.weight.mantissa, scale(term) - exponent))?;
        match &term.second {
            Some(second) => total.add_product(&factor, &term.first, second, meter)?,
            None => total.add(&factor, &term.first, meter)?,
        }
    }
    Ok(total)
}
