//! The exact convexity test.
//!
//! The tests run in order of cost: the signs of the weights, a floating-point factorisation with a proved error bound,
//! a direction from floats that is checked exactly, and fraction-free elimination.

use crate::rigorous::is_surely_definite;
use crate::{Budget, Expression, Int, Polynomial, Rational, Stopped};

/// Up to this size, exact elimination is as quick as a direction from floats.
const FEW_VARIABLES: usize = 12;

/// A row that curves the wrong way.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the row is not convex along {direction:?}")]
pub struct NotConvex {
    /// The index of the constraint, or `None` for the objective.
    pub constraint: Option<usize>,
    /// An integer direction, one entry per variable, along which the row curves the wrong way.
    pub direction: Vec<Int>,
    /// Adding this multiple of each x² that has a product in the row (subtracting it, for `max` and `>=`) makes the row
    /// convex. `None` for an equation, which no shift mends.
    pub shift: Option<Rational>,
    /// Why the search cannot take the row as one that is not convex. `None` from a method that takes no such rows.
    pub obstacle: Option<Obstacle>,
}

/// A variable of a row's quadratic terms that keeps the row out of the class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// It lacks a finite bound, stated or implied by linear rows.
    Unbounded(usize),
}

impl NotConvex {
    /// The error for `polynomial / denominator`, which has to be convex but curves down along `direction`.
    pub fn new(
        constraint: Option<usize>,
        direction: Vec<Int>,
        polynomial: &Polynomial,
        denominator: &Int,
    ) -> NotConvex {
        NotConvex { constraint, direction, shift: mending_shift(polynomial, denominator), obstacle: None }
    }

    /// The error for a quadratic equation. Panics if `polynomial` is linear.
    pub fn equation(constraint: usize, polynomial: &Polynomial) -> NotConvex {
        let n = polynomial.variables();
        let on_diagonal = (0..n).map(|i| i * n + i);
        let cell = on_diagonal.chain(0..n * n).find(|&c| !polynomial.hessian[c].is_zero()).expect("a quadratic row");
        let direction = (0..n).map(|j| Int::from(i32::from(j == cell / n || j == cell % n))).collect();
        NotConvex { constraint: Some(constraint), direction, shift: None, obstacle: None }
    }
}

/// Whether the expression, or its negative, is written as a sum of squares with no negative weight.
pub fn is_sum_of_squares(expression: &Expression, negated: bool) -> bool {
    expression.products.is_empty()
        && expression.squares.iter().all(|s| if negated { !s.weight.is_positive() } else { !s.weight.is_negative() })
}

/// The test in floats alone, which passes a polynomial only if it is strictly convex in its curved variables.
pub fn is_surely_convex(polynomial: &Polynomial, budget: &Budget) -> Result<bool, Stopped> {
    let support = curved_variables(polynomial);
    is_surely_definite(&mut submatrix(polynomial, &support, Int::to_f64), support.len(), budget)
}

/// An integer direction d with `dᵀHd < 0`, or `None` if the polynomial is convex.
pub fn concave_direction(polynomial: &Polynomial, budget: &Budget) -> Result<Option<Vec<Int>>, Stopped> {
    if is_surely_convex(polynomial, budget)? {
        return Ok(None);
    }
    let support = curved_variables(polynomial);
    let widened = |on_support: Vec<Int>| {
        let mut direction = vec![Int::ZERO; polynomial.variables()];
        support.iter().zip(on_support).for_each(|(&j, value)| direction[j] = value);
        direction
    };
    let mut direction = None;
    if support.len() > FEW_VARIABLES {
        let guess = guess_direction(submatrix(polynomial, &support, Int::to_f64), support.len(), budget)?;
        direction = guess.map(widened).filter(|guess| curves_down(polynomial, guess));
    }
    if direction.is_none() {
        direction = eliminate(submatrix(polynomial, &support, Int::clone), support.len(), budget)?.map(widened);
    }
    Ok(direction.map(|direction| shortened(direction, polynomial)))
}

fn curves_down(polynomial: &Polynomial, direction: &[Int]) -> bool {
    let image: Vec<Int> = (0..direction.len()).map(|i| Int::dot(polynomial.hessian_row(i), direction)).collect();
    Int::dot(&image, direction).is_negative()
}

/// Eliminates in floats up to the first pivot that is not positive, and returns the direction of that pivot.
fn guess_direction(mut a: Vec<f64>, n: usize, budget: &Budget) -> Result<Option<Vec<Int>>, Stopped> {
    const UNIT: f64 = (1_u64 << 40) as f64;
    for k in 0..n {
        let (row, later) = a[k * n..].split_at_mut(n);
        if row[k] <= 0.0 {
            let mut direction = vec![0.0; n];
            direction[k] = 1.0;
            for i in (0..k).rev() {
                direction[i] = -(i + 1..=k).map(|j| a[i * n + j] * direction[j]).sum::<f64>() / a[i * n + i];
            }
            return Ok(direction.into_iter().map(|entry| Int::from_f64((entry * UNIT).round())).collect());
        }
        for (i, other) in (k + 1..).zip(later.chunks_exact_mut(n)) {
            let factor = row[i] / row[k];
            other[i..].iter_mut().zip(&row[i..]).for_each(|(cell, entry)| *cell -= factor * entry);
        }
        budget.check()?;
    }
    Ok(None)
}

/// The variables that appear in a square or a product.
pub fn curved_variables(polynomial: &Polynomial) -> Vec<usize> {
    let n = if polynomial.is_linear() { 0 } else { polynomial.variables() };
    (0..n).filter(|&i| !polynomial.hessian_row(i).iter().all(Int::is_zero)).collect()
}

fn submatrix<T>(polynomial: &Polynomial, support: &[usize], convert: impl Fn(&Int) -> T) -> Vec<T> {
    let mut matrix = Vec::with_capacity(support.len() * support.len());
    for &i in support {
        let row = polynomial.hessian_row(i);
        matrix.extend(support.iter().map(|&j| convert(&row[j])));
    }
    matrix
}

/// Symmetric Bareiss elimination of the upper triangle. After each step the remaining block is a positive multiple of
/// the Schur complement, so a negative diagonal entry, or a zero one in a non-zero row, disproves convexity.
fn eliminate(mut a: Vec<Int>, n: usize, budget: &Budget) -> Result<Option<Vec<Int>>, Stopped> {
    let mut previous = Int::ONE;
    for k in 0..n {
        let pivot = a[k * n + k].clone();
        if pivot.is_positive() {
            for i in k + 1..n {
                for j in i..n {
                    a[i * n + j] = (&pivot * &a[i * n + j] - &a[k * n + i] * &a[k * n + j]).div_floor(&previous);
                    if pivot.bits() > 1 << 14 {
                        budget.check()?;
                    }
                }
                budget.check()?;
            }
            if n * n * pivot.bits() as usize / 16 > budget.memory {
                return Err(Stopped);
            }
            previous = pivot;
            continue;
        }
        let mut direction = vec![Int::ZERO; n];
        if pivot.is_negative() {
            direction[k] = previous;
        } else if let Some(j) = (k + 1..n).find(|&j| !a[k * n + j].is_zero()) {
            // Along (t, 1) the block [0 b; b c] gives 2bt + c.
            let (b, c) = (&a[k * n + j], &a[j * n + j]);
            let t = c.abs().div_floor(&b.abs()) + Int::ONE;
            direction[k] = if b.is_negative() { t } else { -t } * &previous;
            direction[j] = previous;
        } else {
            continue;
        }
        // By Cramer's rule, the factor `previous` makes every division exact.
        for i in (0..k).rev().filter(|&i| a[i * n + i].is_positive()) {
            direction[i] = -Int::dot(&a[i * n + i + 1..(i + 1) * n], &direction[i + 1..]).div_floor(&a[i * n + i]);
        }
        return Ok(Some(direction));
    }
    Ok(None)
}

/// A coarse rounding of `direction` that still curves down, so that a message can show it.
fn shortened(direction: Vec<Int>, polynomial: &Polynomial) -> Vec<Int> {
    let longest = direction.iter().map(Int::abs).max().unwrap_or(Int::ONE);
    let lengths = (1..10).map(Int::from).chain((1..20).map(|digits| Int::from(10).pow(digits)));
    let mut roundings = lengths.map(|length| direction.iter().map(|v| (v * &length).div_round(&longest)).collect());
    let direction = roundings.find(|rounded: &Vec<Int>| curves_down(polynomial, rounded)).unwrap_or(direction);
    let common = direction.iter().fold(Int::ZERO, |common, v| common.gcd(v));
    direction.iter().map(|v| v.div_floor(&common)).collect()
}

/// A power of ten that provably mends the row, the least that bisection finds. Large rows get none.
fn mending_shift(polynomial: &Polynomial, denominator: &Int) -> Option<Rational> {
    let support = curved_variables(polynomial);
    let n = support.len();
    if n > 200 {
        return None;
    }
    let matrix = submatrix(polynomial, &support, Int::clone);
    let power = |exponent: i32| {
        let size = Int::from(10).pow(exponent.unsigned_abs());
        if exponent < 0 { Rational::new(1, size) } else { Rational::from(size) }
    };
    let mends = |exponent: i32| {
        let shift = power(exponent);
        let mut shifted: Vec<Int> = matrix.iter().map(|v| v * shift.denominator()).collect();
        (0..n).for_each(|i| shifted[i * n + i] += (shift.numerator() * denominator).shifted(1));
        is_surely_definite(&mut shifted.iter().map(Int::to_f64).collect::<Vec<_>>(), n, &Budget::UNLIMITED) == Ok(true)
    };
    let largest_bits = matrix.iter().map(Int::bits).max()? as f64 - denominator.bits() as f64;
    let mut enough = (largest_bits * std::f64::consts::LOG10_2) as i32 + 5;
    let mut too_little = enough - 24;
    while enough - too_little > 1 {
        let middle = (enough + too_little) / 2;
        *if mends(middle) { &mut enough } else { &mut too_little } = middle;
    }
    mends(enough).then(|| power(enough))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_hessian(hessian: Vec<Int>, n: usize) -> Polynomial {
        let mut polynomial = Polynomial { hessian, linear: vec![Int::ZERO; n].into(), constant: Int::ZERO };
        polynomial.forget_zero_hessian();
        polynomial
    }

    #[test]
    fn sums_of_squares_pass_and_every_direction_curves_down() {
        let mut refused = 0;
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let n = if seed % 30 == 0 { FEW_VARIABLES + random.usize(1..6) } else { random.usize(1..6) };
            let mut hessian = vec![Int::ZERO; n * n];
            let mut all_positive = true;
            for _ in 0..random.usize(1..6.max(2 * n)) {
                let weight = if random.u8(..5) == 0 { Int::from(-2) } else { Int::from(2).pow(random.u32(1..70)) };
                all_positive &= weight.is_positive();
                let a: Vec<i64> = (0..n).map(|_| random.i64(-2..3)).collect();
                (0..n * n).for_each(|c| hessian[c] += &weight * Int::from(a[c / n] * a[c % n]));
            }
            let polynomial = with_hessian(hessian, n);
            match concave_direction(&polynomial, &Budget::UNLIMITED).unwrap() {
                Some(direction) => {
                    assert!(!all_positive && polynomial.value(&direction).is_negative(), "seed {seed}");
                    refused += 1;
                }
                None => {
                    let probe: Vec<Int> = (0..n).map(|_| Int::from(random.i64(-3..4))).collect();
                    assert!(!polynomial.value(&probe).is_negative(), "seed {seed}");
                }
            }
        }
        assert!(refused > 500);
    }

    #[test]
    fn a_rounded_covariance_gets_a_short_direction_and_a_small_shift() {
        let polynomial = with_hessian([20_000_000, 6_666_667, 6_666_667, 2_222_222].map(Int::from).to_vec(), 2);
        let direction = concave_direction(&polynomial, &Budget::UNLIMITED).unwrap().unwrap();
        let error = NotConvex::new(None, direction, &polynomial, &Int::from(10_000_000));
        assert_eq!(error.direction, [-1, 3].map(Int::from));
        assert_eq!(error.shift, Some(Rational::new(1, 10_000_000)));
    }
}
