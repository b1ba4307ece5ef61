//! Expanded quadratics with integer coefficients: the form in which both methods take their rows.

use std::ops::{AddAssign, Mul};

use crate::{Budget, Coefficients, Expression, Int, Product, Rational, Square, Stopped};

/// `½·xᵀHx + linear·x + constant`. H is symmetric with an even diagonal, so the value at an integer point is an integer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polynomial {
    /// H, row by row; empty if it is all zero.
    pub hessian: Vec<Int>,
    pub linear: Coefficients,
    pub constant: Int,
}

/// Work, in products, after which a loop looks at the clock.
const CHECK_EVERY: usize = 1 << 12;

impl Polynomial {
    /// The polynomial P and the positive integer d with `expression − rhs = P / d`.
    pub fn expand(expression: &Expression, rhs: &Rational, budget: &Budget) -> Result<(Polynomial, Int), Stopped> {
        let Expression { linear, squares, products } = expression;
        let n = linear.coefficients.len();
        let under_square = |s: &Square| s.weight.denominator() * &s.form.denominator * &s.form.denominator;
        let under_product = |p: &Product| p.weight.denominator() * &p.form.denominator;
        let mut denominator = linear.denominator.lcm(rhs.denominator());
        for term in squares.iter().map(under_square).chain(products.iter().map(under_product)) {
            denominator = denominator.lcm(&term);
            if denominator.to_i64().is_none() {
                budget.check()?;
            }
        }

        let scale = denominator.div_floor(&linear.denominator);
        let mut result = Polynomial {
            hessian: Vec::new(),
            linear: linear.coefficients.iter().map(|c| c * &scale).collect(),
            constant: &linear.constant * &scale - rhs.numerator() * denominator.div_floor(rhs.denominator()),
        };
        if !expression.has_quadratic_terms() {
            return Ok((result, denominator));
        }
        if n * n * (size_of::<Int>() + denominator.bits() as usize / 8) > budget.memory {
            return Err(Stopped);
        }

        let weights: Coefficients =
            squares.iter().map(|s| s.weight.numerator() * denominator.div_floor(&under_square(s))).collect();
        for (Square { form, .. }, weight) in squares.iter().zip(&weights) {
            let weighted = weight * &form.constant;
            result.constant.add_product(&weighted, &form.constant);
            let twice = &weighted + &weighted;
            result.linear.iter_mut().zip(&form.coefficients).for_each(|(sum, a)| sum.add_product(&twice, a));
            if twice.to_i64().is_none() {
                budget.check()?;
            }
        }
        result.hessian = hessian_of_squares(squares, &weights, n, budget)?;
        for product in products {
            let (i, form) = (product.variable, &product.form);
            let weight = product.weight.numerator() * denominator.div_floor(&under_product(product));
            result.linear[i].add_product(&weight, &form.constant);
            for (j, a) in form.coefficients.iter().enumerate() {
                result.hessian[i * n + j].add_product(&weight, a);
                result.hessian[j * n + i].add_product(&weight, a);
            }
            if n * n > CHECK_EVERY {
                budget.check()?;
            }
        }
        result.forget_zero_hessian();
        Ok((result, denominator))
    }

    #[inline]
    pub fn variables(&self) -> usize {
        self.linear.len()
    }

    #[inline]
    pub fn is_linear(&self) -> bool {
        self.hessian.is_empty()
    }

    /// Row i of H. Panics if the polynomial is linear.
    #[inline]
    pub fn hessian_row(&self, i: usize) -> &[Int] {
        &self.hessian[i * self.variables()..][..self.variables()]
    }

    /// Restores the rule that a linear polynomial stores no H.
    pub fn forget_zero_hessian(&mut self) {
        if self.hessian.iter().all(Int::is_zero) {
            self.hessian.clear();
        }
    }

    pub fn value(&self, x: &[Int]) -> Int {
        let mut twice_quadratic = Int::ZERO;
        if !self.is_linear() {
            for (i, xi) in x.iter().enumerate().filter(|(_, xi)| !xi.is_zero()) {
                twice_quadratic.add_product(xi, &Int::dot(self.hessian_row(i), x));
            }
        }
        twice_quadratic.shifted(-1) + Int::dot(&self.linear, x) + &self.constant
    }

    pub fn negate(&mut self) {
        self.hessian.iter_mut().chain(&mut self.linear).chain([&mut self.constant]).for_each(|v| *v = -&*v);
    }

    /// The gcd of the coefficients of all monomials but the constant; 0 if there are none.
    pub fn content(&self) -> Int {
        let n = self.variables();
        let mut content = Int::ZERO;
        for a in &self.linear {
            content = a.gcd(&content);
            if content.is_one() {
                return content;
            }
        }
        for i in 0..if self.is_linear() { 0 } else { n } {
            let row = self.hessian_row(i);
            content = row[i + 1..].iter().fold(row[i].shifted(-1).gcd(&content), |content, a| a.gcd(&content));
            if content.is_one() {
                break;
            }
        }
        content
    }

    /// Divides by the content and rounds the constant up, which keeps the integer solutions of `self ≤ 0`.
    /// Returns the divisor.
    pub fn make_primitive(&mut self) -> Int {
        let content = self.content();
        if content <= Int::ONE {
            return Int::ONE;
        }
        self.hessian.iter_mut().chain(&mut self.linear).for_each(|v| *v = v.div_floor(&content));
        self.constant = self.constant.div_ceil(&content);
        content
    }
}

/// `2·Σ weight·a·aᵀ`, in the narrowest type that a bound on the entries allows.
fn hessian_of_squares(squares: &[Square], weights: &[Int], n: usize, budget: &Budget) -> Result<Vec<Int>, Stopped> {
    let term_bits = |(square, weight): (&Square, &Int)| {
        weight.bits() + 2 * square.form.coefficients.iter().map(Int::bits).max().unwrap_or(0)
    };
    let bits = squares.iter().zip(weights).map(term_bits).max().unwrap_or(0) + Int::from(squares.len()).bits() + 1;
    const FITS: &str = "the bound on the entries covers each factor";
    match bits {
        ..=63 => sum_outer_products(squares, weights, n, 1, budget, |v| v.to_i64().expect(FITS)),
        64..=127 => sum_outer_products(squares, weights, n, 1, budget, |v| v.to_i128().expect(FITS)),
        _ => sum_outer_products(squares, weights, n, (bits as usize / 128).pow(2), budget, Int::clone),
    }
}

fn sum_outer_products<T: Clone + Default + PartialEq + AddAssign + Mul<Output = T> + Into<Int>>(
    squares: &[Square],
    weights: &[Int],
    n: usize,
    work_per_product: usize,
    budget: &Budget,
    narrow: impl Fn(&Int) -> T,
) -> Result<Vec<Int>, Stopped> {
    let mut cells = smallvec::SmallVec::<[T; 20]>::from_elem(T::default(), n * n + n);
    let (triangle, form) = cells.split_at_mut(n * n);
    let mut work = 0;
    for (square, weight) in squares.iter().zip(weights) {
        form.iter_mut().zip(&square.form.coefficients).for_each(|(cell, a)| *cell = narrow(a));
        let twice = narrow(&(weight + weight));
        for i in (0..n).filter(|&i| form[i] != T::default()) {
            let factor = twice.clone() * form[i].clone();
            triangle[i * n..=i * n + i].iter_mut().zip(&*form).for_each(|(sum, a)| *sum += factor.clone() * a.clone());
            work += (i + 1) * work_per_product;
            if work > CHECK_EVERY {
                work = 0;
                budget.check()?;
            }
        }
    }
    let mut hessian = Vec::with_capacity(n * n);
    for i in 0..n {
        hessian.extend((0..n).map(|j| triangle[i.max(j) * n + i.min(j)].clone().into()));
    }
    Ok(hessian)
}
