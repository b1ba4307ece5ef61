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
    /// The polynomial P and the positive integer d with `expression − rhs = P / d`. It is dense, so the caller sees
    /// to it that the number of variables, squared, is affordable.
    pub fn expand(expression: &Expression, rhs: &Rational, budget: &Budget) -> Result<(Polynomial, Int), Stopped> {
        let Expression { linear, squares, products } = expression;
        let n = linear.coefficients.len();
        let under_square = |s: &Square| s.weight.denominator() * &s.form.denominator * &s.form.denominator;
        let under_product = |p: &Product| p.weight.denominator() * &p.form.denominator;
        let mut denominator = linear.denominator.lcm(rhs.denominator());
        let fractional = squares.iter().filter(|s| !s.weight.is_integer() || !s.form.denominator.is_one());
        for term in fractional.map(under_square).chain(products.iter().map(under_product)) {
            denominator = denominator.lcm(&term);
            if denominator.to_i64().is_none() {
                budget.check()?;
            }
        }

        let scale = denominator.div_floor(&linear.denominator);
        let mut result = Polynomial {
            hessian: Vec::new(),
            linear: Coefficients::from_vec(linear.coefficients.dense().iter().map(|c| c * &scale).collect()),
            constant: &linear.constant * &scale - rhs.numerator() * denominator.div_floor(rhs.denominator()),
        };
        if !expression.has_quadratic_terms() {
            return Ok((result, denominator));
        }
        if n * n * (size_of::<Int>() + denominator.bits() as usize / 8) > budget.memory {
            return Err(Stopped);
        }

        let weight = |square: &Square| match denominator.is_one() {
            true => square.weight.numerator().clone(),
            false => square.weight.numerator() * denominator.div_floor(&under_square(square)),
        };
        let weights: Vec<Int> = squares.iter().map(weight).collect();
        for (Square { form, .. }, weight) in squares.iter().zip(&weights) {
            let weighted = weight * &form.constant;
            result.constant.add_product(&weighted, &form.constant);
            let twice = &weighted + &weighted;
            result.linear.iter_mut().zip(&*form.coefficients.dense()).for_each(|(sum, a)| sum.add_product(&twice, a));
            if twice.to_i64().is_none() {
                budget.check()?;
            }
        }
        result.hessian = hessian_of_squares(squares, &weights, n, budget)?;
        for product in products {
            let (i, form) = (product.variable, &product.form);
            let weight = product.weight.numerator() * denominator.div_floor(&under_product(product));
            result.linear[i].add_product(&weight, &form.constant);
            for (j, a) in form.nonzeros() {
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
        self.value_in_words(x).map_or_else(|| self.long_value(x), |value| Int::from(value) + &self.constant)
    }

    /// The value less the constant, if nothing on the way leaves a machine word.
    #[inline]
    fn value_in_words(&self, x: &[Int]) -> Option<i64> {
        let mut sum = 0i64;
        for (i, (xi, slope)) in x.iter().zip(&self.linear).enumerate().filter(|(_, (xi, _))| !xi.is_zero()) {
            let (xi, mut slope) = (xi.to_i64()?, slope.to_i64()?);
            if !self.is_linear() {
                let row = self.hessian_row(i);
                slope = slope.checked_add((row[i].to_i64()? / 2).checked_mul(xi)?)?;
                for (entry, xj) in row.iter().zip(&x[..i]) {
                    slope = slope.checked_add(entry.to_i64()?.checked_mul(xj.to_i64()?)?)?;
                }
            }
            sum = sum.checked_add(slope.checked_mul(xi)?)?;
        }
        Some(sum)
    }

    fn long_value(&self, x: &[Int]) -> Int {
        let mut twice_quadratic = Int::ZERO;
        if !self.is_linear() {
            for (i, xi) in x.iter().enumerate().filter(|(_, xi)| !xi.is_zero()) {
                twice_quadratic.add_product(xi, &Int::dot(self.hessian_row(i), x));
            }
        }
        twice_quadratic.shifted(-1) + Int::dot(&self.linear, x) + &self.constant
    }

    pub fn negate(&mut self) {
        let entries = self.hessian.iter_mut().chain(&mut self.linear).chain([&mut self.constant]);
        entries.for_each(|v| *v = -std::mem::take(v));
    }

    /// The gcd of the coefficients of all monomials but the constant; 0 if there are none.
    pub fn content(&self) -> Int {
        let n = self.variables();
        let mut content = Int::content(&self.linear);
        for i in 0..if self.is_linear() || content.is_one() { 0 } else { n } {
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
    if let Some(hessian) = small_hessian(squares, weights, n) {
        return Ok(hessian);
    }
    let term_bits = |(square, weight): (&Square, &Int)| {
        weight.bits() + 2 * square.form.nonzeros().map(|(_, a)| a.bits()).max().unwrap_or(0)
    };
    let bits = squares.iter().zip(weights).map(term_bits).max().unwrap_or(0) + Int::from(squares.len()).bits() + 1;
    const FITS: &str = "the bound on the entries covers each factor";
    match bits {
        ..=63 => sum_outer_products(squares, weights, n, 1, budget, |v| v.to_i64().expect(FITS)),
        64..=127 => sum_outer_products(squares, weights, n, 1, budget, |v| v.to_i128().expect(FITS)),
        _ => sum_outer_products(squares, weights, n, (bits as usize / 128).pow(2), budget, Int::clone),
    }
}

/// The same in doubles, which every processor multiplies in vectors, if the matrix is small and they are exact.
fn small_hessian(squares: &[Square], weights: &[Int], n: usize) -> Option<Vec<Int>> {
    const MOST: usize = 16;
    const EXACT: f64 = (1u64 << 52) as f64;
    if n > MOST || squares.len() > CHECK_EVERY {
        return None;
    }
    let (mut triangle, mut form, mut size) = ([[[0.0; 4]; MOST / 4]; MOST], [[0.0; 4]; MOST / 4], 0.0);
    for (square, weight) in squares.iter().zip(weights) {
        let (twice, mut length) = (2.0 * weight.to_i64()? as f64, 1.0);
        for (cell, a) in form.as_flattened_mut().iter_mut().zip(&*square.form.coefficients.dense()) {
            *cell = a.to_i64()? as f64;
            length += *cell * *cell;
        }
        // No factor of a product that is not 0, and no partial sum, is larger than this.
        size += twice.abs() * length;
        for (i, row) in triangle[..n].iter_mut().enumerate() {
            let factor = twice * form.as_flattened()[i];
            for (sums, entries) in row[..=i / 4].iter_mut().zip(&form) {
                (0..4).for_each(|j| sums[j] += factor * entries[j]);
            }
        }
    }
    if size >= EXACT {
        return None;
    }
    let mut hessian = Vec::with_capacity(n * n);
    for i in 0..n {
        hessian.extend((0..n).map(|j| Int::from(triangle[i.max(j)].as_flattened()[i.min(j)] as i64)));
    }
    Some(hessian)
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
        form.iter_mut().zip(&*square.form.coefficients.dense()).for_each(|(cell, a)| *cell = narrow(a));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Affine;

    /// The lengths lie around those at which the entries leave doubles, machine words and double words.
    #[test]
    fn an_expansion_has_the_value_of_its_expression_at_every_length() {
        for seed in 0..4000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (n, count, over) = (random.usize(1..20), random.usize(..4), random.i32(1..3));
            let [bits, weight_bits, x_bits] = [(); 3].map(|()| [2, 2, 12, 24, 26, 31, 62][random.usize(..7)]);
            let mut number = |bits: u32| Int::from(random.i64(-(1 << bits)..1 << bits));
            let weights: Vec<Int> = (0..count).map(|_| number(weight_bits)).collect();
            let x: Vec<Int> = (0..n).map(|_| number(x_bits)).collect();
            let mut form = || Affine {
                coefficients: (0..n).map(|_| number(bits)).collect(),
                constant: number(bits),
                denominator: over.into(),
            };
            let squares = weights.into_iter().map(|weight| Square { weight: weight.into(), form: form() }).collect();
            let expression = Expression { squares, ..form().into() };
            let (polynomial, denominator) =
                Polynomial::expand(&expression, &Rational::ZERO, &Budget::UNLIMITED).unwrap();
            assert_eq!(Rational::new(polynomial.value(&x), denominator), expression.value(&x), "seed {seed}");
        }
    }
}
