//! Quadratic polynomials with dyadic coefficients.

use std::cell::Cell;

use dashu_int::IBig;
use latus_core::Budget;

use crate::number::{Dyadic, add_multiple, bits, ceil_div, dot, gcd, shifted};
use crate::words::Column;
use crate::{Checked, in_time, matrix, require};

/// `2^exponent·(½·xᵀHx + slope·x + constant)`, where H is symmetric with an even diagonal.
#[derive(Clone)]
pub struct Polynomial {
    /// H by rows; it may be empty if it is zero.
    pub hessian: Vec<Vec<IBig>>,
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
    pub fn constant(n: usize, constant: IBig) -> Polynomial {
        let (hessian, slope) = (Vec::new(), vec![IBig::ZERO; n]);
        Polynomial { hessian, slope, constant, exponent: 0, is_known_convex: Cell::new(true) }
    }

    /// `sign·(x[j] − value)`.
    pub fn difference(n: usize, j: usize, sign: i8, value: &IBig) -> Polynomial {
        let mut polynomial = Polynomial::constant(n, -value * sign);
        polynomial.slope[j] = sign.into();
        polynomial
    }

    pub fn is_linear(&self) -> bool {
        self.hessian.iter().flatten().all(IBig::is_zero)
    }

    fn entries(&self) -> impl Iterator<Item = &IBig> {
        self.hessian.iter().flatten().chain(&self.slope).chain([&self.constant])
    }

    pub fn longest(&self) -> isize {
        self.entries().map(bits).max().unwrap_or(0)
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

    /// H·x.
    pub fn bend(&self, x: &[IBig]) -> Vec<IBig> {
        (0..x.len()).map(|i| self.hessian.get(i).map_or(IBig::ZERO, |row| dot(row, x))).collect()
    }

    /// The value over `2^exponent`.
    pub fn value(&self, x: &[IBig]) -> IBig {
        (dot(&self.bend(x), x) >> 1) + dot(&self.slope, x) + &self.constant
    }

    pub fn negated(&self) -> Polynomial {
        let mut result = Polynomial::constant(self.slope.len(), IBig::ZERO);
        result.exponent = self.exponent;
        result.add(&IBig::NEG_ONE, self);
        result
    }

    fn make_room_for_hessian(&mut self) {
        if self.hessian.is_empty() {
            self.hessian = vec![vec![IBig::ZERO; self.slope.len()]; self.slope.len()];
        }
    }

    /// Adds `factor·other`, leaving both exponents aside.
    pub fn add(&mut self, factor: &IBig, other: &Polynomial) {
        if !other.hessian.is_empty() {
            self.make_room_for_hessian();
            self.hessian.iter_mut().zip(&other.hessian).for_each(|(sums, row)| add_multiple(sums, factor, row));
            *self.is_known_convex.get_mut() &= other.is_known_convex.get() && *factor >= IBig::ZERO;
        }
        add_multiple(&mut self.slope, factor, &other.slope);
        self.constant += factor * &other.constant;
    }

    /// Adds `factor·a·b` for linear a and b, leaving all exponents aside.
    pub fn add_product(&mut self, factor: &IBig, a: &Polynomial, b: &Polynomial) {
        self.make_room_for_hessian();
        let is_square = a.slope == b.slope;
        *self.is_known_convex.get_mut() &= is_square && *factor >= IBig::ZERO;
        for (first, second) in [(a, b), (b, a)].into_iter().skip(usize::from(is_square)) {
            let factor = factor << usize::from(is_square);
            for (sums, entry) in self.hessian.iter_mut().zip(&first.slope).filter(|(_, entry)| !entry.is_zero()) {
                add_multiple(sums, &(&factor * entry), &second.slope);
            }
        }
        add_multiple(&mut self.slope, &(factor * &a.constant), &b.slope);
        add_multiple(&mut self.slope, &(factor * &b.constant), &a.slope);
        self.constant += factor * &a.constant * &b.constant;
    }

    /// The multiple whose monomials have coprime integer coefficients, with its constant rounded up.
    /// It is at most 0 at the same integer points.
    pub fn rounded(mut self) -> Polynomial {
        let mut divisor = self.slope.iter().fold(IBig::ZERO, |divisor, entry| gcd(&divisor, entry));
        for (i, row) in self.hessian.iter().enumerate() {
            if !divisor.is_one() {
                divisor = row[..i].iter().fold(gcd(&divisor, &(&row[i] >> 1)), |divisor, entry| gcd(&divisor, entry));
            }
        }
        if divisor > IBig::ONE {
            self.hessian.iter_mut().flatten().chain(&mut self.slope).for_each(|entry| *entry /= &divisor);
            self.constant = ceil_div(&self.constant, &divisor);
        }
        Polynomial { exponent: 0, ..self }
    }

    /// The tangent at `point·2^−fraction`, which is nowhere above a convex polynomial.
    pub fn tangent(&self, point: &[IBig], fraction: usize, budget: &Budget) -> Checked<Polynomial> {
        if !self.is_known_convex.get() {
            require(matrix::is_semidefinite(self, budget)?, "the fact is not convex")?;
            self.is_known_convex.set(true);
        }
        let fraction = if self.hessian.is_empty() { 0 } else { fraction };
        let bend = self.bend(point);
        let mut tangent = Polynomial::constant(0, (&self.constant << (2 * fraction)) - (dot(&bend, point) >> 1));
        tangent.slope = bend.iter().zip(&self.slope).map(|(bend, b)| (bend + (b << fraction)) << fraction).collect();
        Ok(Polynomial { exponent: self.exponent - 2 * fraction as isize, ..tangent })
    }

    pub fn substituted(&self, Substitution { origin, columns }: &Substitution, budget: &Budget) -> Checked<Polynomial> {
        let image = |form: &[IBig]| -> Vec<IBig> {
            let terms =
                |column: &Column| column.iter().filter(|(j, _)| !form[*j].is_zero()).map(|(j, v)| v * &form[*j]).sum();
            columns.iter().map(terms).collect()
        };
        let bend = self.bend(origin);
        let constant = (dot(&bend, origin) >> 1) + dot(&self.slope, origin) + &self.constant;
        let gradient: Vec<IBig> = bend.into_iter().zip(&self.slope).map(|(bend, b)| bend + b).collect();
        let mut hessian = Vec::new();
        for column in columns.iter().filter(|_| !self.hessian.is_empty()) {
            let mut row = vec![IBig::ZERO; origin.len()];
            column.iter().for_each(|(j, value)| add_multiple(&mut row, value, &self.hessian[*j]));
            hessian.push(image(&row));
            in_time(budget)?;
        }
        let (exponent, is_known_convex) = (self.exponent, self.is_known_convex.clone());
        Ok(Polynomial { hessian, slope: image(&gradient), constant, exponent, is_known_convex })
    }
}

/// A weight times one polynomial, or times two linear ones.
pub struct Term<P> {
    pub weight: Dyadic,
    pub first: P,
    pub second: Option<P>,
}

/// The sum of the terms, unless its numbers would not fit in the budget.
pub fn sum<P: AsRef<Polynomial>>(n: usize, terms: &[Term<P>], budget: &Budget) -> Checked<Polynomial> {
    let scale = |term: &Term<P>| {
        term.weight.exponent + term.first.as_ref().exponent + term.second.as_ref().map_or(0, |p| p.as_ref().exponent)
    };
    let exponent = terms.iter().map(scale).min().unwrap_or(0);
    let mut total = Polynomial { exponent, ..Polynomial::constant(n, IBig::ZERO) };
    for term in terms {
        let (first, length) = (term.first.as_ref(), scale(term) - exponent + bits(&term.weight.mantissa));
        let cells = if term.second.is_some() || !first.hessian.is_empty() { n * n } else { n };
        fits(cells, length, budget)?;
        let factor = shifted(&term.weight.mantissa, scale(term) - exponent);
        match &term.second {
            Some(second) => total.add_product(&factor, first, second.as_ref()),
            None => total.add(&factor, first),
        }
    }
    Ok(total)
}

/// Refuses `cells` numbers of `length` bits if they are too long or too many. Returns the bytes that they need.
pub fn fits(cells: usize, length: isize, budget: &Budget) -> Checked<usize> {
    let bytes = (cells + 1).saturating_mul(size_of::<IBig>() + length.unsigned_abs() / 8);
    require(length < 1 << 22 && bytes <= budget.memory, "the numbers outgrow the memory limit")?;
    if bytes > 1 << 16 { in_time(budget).map(|()| bytes) } else { Ok(bytes) }
}

impl AsRef<Polynomial> for Polynomial {
    fn as_ref(&self) -> &Polynomial {
        self
    }
}
