//! Exact tests of curvature, block by block, and the recognition of second-order cones.

use latus_algebra::convexity::{self, Curvature};
use latus_core::{Budget, Int, Meter, Polynomial, Rational, Stopped};

use super::quadratic::{Quadratic, entry_of, merged};
use super::{Cone, Inequality, Interval, Variable};
use latus_proof::{Fact, Side, Steps, Term};

/// A connected part of the graph of a function's products, as a dense quadratic form.
pub struct Block {
    /// Ascending.
    pub variables: Vec<usize>,
    pub form: Polynomial,
}

pub fn blocks(products: &[((usize, usize), Int)], budget: &Budget) -> Result<Vec<Block>, Stopped> {
    let blocks = convexity::blocks(products);
    Meter::new(budget).hold(blocks.iter().map(|block| block.variables.len().pow(2) * size_of::<Int>()).sum())?;
    blocks.into_iter().map(|block| Ok(Block { form: block.dense(budget)?, variables: block.variables })).collect()
}

impl Block {
    /// The form less `Σ squares[k]·xₖ² / 2^places`, scaled to integers.
    pub fn without(&self, squares: &[Int], places: i64) -> Polynomial {
        let mut form = self.form.clone();
        form.hessian.iter_mut().for_each(|entry| *entry = entry.shifted(places));
        squares.iter().enumerate().for_each(|(k, square)| form.hessian[k * (squares.len() + 1)] -= square + square);
        form.forget_zero_hessian();
        form
    }

    pub fn is_convex_without(&self, squares: &[Int], places: i64, budget: &Budget) -> Result<bool, Stopped> {
        is_convex(&Quadratic::from(&self.without(squares, places)), budget)
    }
}

/// A direction along which the products curve down, or `None` if they are convex.
pub fn wrong_direction(
    products: &[((usize, usize), Int)],
    budget: &Budget,
) -> Result<Option<Vec<(usize, Int)>>, Stopped> {
    if products.iter().all(|((i, j), entry)| i == j && entry.is_positive()) {
        return Ok(None);
    }
    Ok(match convexity::curvature(products, budget)? {
        Curvature::Convex(_) => None,
        Curvature::Concave(direction) => Some(direction),
    })
}

pub fn is_convex(function: &Quadratic, budget: &Budget) -> Result<bool, Stopped> {
    Ok(wrong_direction(&function.products, budget)?.is_none())
}

/// Whether the function is at least 0 at every real point: then it is convex with one more variable in place of 1.
pub fn is_nonnegative(function: &Quadratic, budget: &Budget) -> Result<bool, Stopped> {
    if function.constant.is_negative() {
        return Ok(false);
    }
    let Quadratic { mut products, linear, constant } = function.cleared();
    let one = function.variables().max().map_or(0, |last| last + 1);
    products.extend(linear.into_iter().map(|(j, entry)| ((j, one), entry)));
    products.extend((!constant.is_zero()).then(|| ((one, one), constant.floor())));
    Ok(wrong_direction(&products, budget)?.is_none())
}

/// The least `k·x²` for each curved variable, with k a power of ten up to 10⁻¹² of the largest square's coefficient,
/// that makes the function convex. It tells a matrix that rounding has spoilt from one that is indefinite.
pub fn mending_shift(function: &Quadratic, budget: &Budget) -> Result<Option<Rational>, Stopped> {
    let squares = function.products.iter().filter(|((i, j), _)| i == j);
    let Some(largest) = squares.map(|(_, entry)| entry).max().filter(|entry| entry.is_positive()) else {
        return Ok(None);
    };
    let diagonal: Vec<_> = convexity::factors(&function.products).into_iter().map(|j| ((j, j), Int::ONE)).collect();
    let mut shift = None;
    for digits in [12, 14] {
        let scale = Int::from(10).pow(digits);
        if wrong_direction(&merged(&scale, &function.products, largest, &diagonal), budget)?.is_some() {
            break;
        }
        shift = Some(Rational::new(largest.clone(), scale));
    }
    Ok(shift)
}

/// A factor of a cone's right side: `x + shift` or its negative, whichever one of the variable's bounds keeps at most 0.
#[derive(Clone)]
pub struct ConeSide {
    pub function: Quadratic,
    pub variable: usize,
    pub bound: Side,
}

impl ConeSide {
    fn new(variable: usize, shift: &Rational, bounds: &Interval) -> Option<ConeSide> {
        let above = Quadratic::affine(vec![(variable, Int::ONE)], shift.clone());
        let sides = [(above.clone().negated(), Side::Lower), (above, Side::Upper)];
        let mut sides = sides.into_iter().map(|(function, bound)| ConeSide { function, variable, bound });
        sides.find(|side| bounds.end(side.bound).is_some() && !side.room(bounds).is_negative())
    }

    /// How far below 0 the bound keeps it.
    pub fn room(&self, bounds: &Interval) -> Rational {
        let end = bounds.end(self.bound).expect("the side has this bound");
        if self.bound == Side::Lower { end - &self.function.constant } else { -end - &self.function.constant }
    }
}

/// The sides A and B and the weight w with which `function ≤ 0` may be a cone: it is one if `function + w·A·B` is nowhere
/// negative.
pub fn cone_readings(function: &Quadratic, variables: &[Variable]) -> Vec<([ConeSide; 2], Int)> {
    let has_square = |j: usize| entry_of(&function.products, (j, j)).is_some();
    // A cone has one direction of negative curvature, so at most one term can be its right side.
    let mut suspects = function.products.iter().filter(|&&((i, j), _)| i != j && !(has_square(i) && has_square(j)));
    let negative_square = function.products.iter().find(|((i, j), entry)| i == j && entry.is_negative());
    let Some(&((i, j), ref entry)) = negative_square.or_else(|| suspects.next()) else { return Vec::new() };

    // The term is entry·(xᵢ + s)(xⱼ + t), less a constant.
    let slope = |k: usize| Rational::new(entry_of(&function.linear, k).cloned().unwrap_or_default(), entry.clone());
    let shifts = if i == j { [(); 2].map(|()| slope(i) / Rational::from(2)) } else { [slope(j), slope(i)] };
    let mut all_shifts = vec![[Rational::ZERO, Rational::ZERO], shifts];
    all_shifts.dedup();
    let reading = |shifts: &[Rational; 2]| {
        let side = |k: usize, shift| ConeSide::new(k, shift, &variables[k].bounds);
        let sides = [side(i, &shifts[0])?, side(j, &shifts[1])?];
        ((sides[0].bound == sides[1].bound) == entry.is_negative()).then(|| (sides, entry.abs()))
    };
    all_shifts.iter().filter_map(reading).collect()
}

/// `function + weight·A·B`, times the denominators of the sides' constants.
pub fn cone_square(function: &Quadratic, sides: &[ConeSide; 2], weight: &Int) -> Quadratic {
    let [first, second] = sides.each_ref().map(|side| &side.function);
    let scale = first.constant.denominator() * second.constant.denominator();
    function.combined(&scale, &first.cleared().product(&second.cleared()), weight)
}

/// Reads `function ≤ 0` as ‖Lx + c‖² ≤ w·(t + s)² or ‖Lx + c‖² ≤ w·y·z, with factors whose sign the bounds fix.
pub fn as_cone(
    function: &Quadratic,
    variables: &[Variable],
    steps: &mut Steps,
    budget: &Budget,
) -> Result<Option<Cone>, Stopped> {
    for (sides, weight) in cone_readings(function, variables) {
        if is_nonnegative(&cone_square(function, &sides, &weight), budget)? {
            let sides = sides.map(|side| {
                let room = side.room(&variables[side.variable].bounds);
                let terms = [Fact::Bound(side.variable, side.bound).into(), Term::Constant((&room).into())];
                Inequality { function: side.function, fact: steps.sum(&terms) }
            });
            return Ok(Some(Cone { sides, weight: weight.into() }));
        }
    }
    Ok(None)
}

/// Reads `function ≤ 0` as a cone whose first side is a linear row A, as in b·x + x·y ≤ b·y with x ≤ b.
///
/// Solve A = 0 for one of its variables, and put that into the function. What is left differs from the function by a
/// multiple A·B. It is a cone if what is left is nowhere negative, and the bounds keep B at most 0.
pub fn as_cone_over_row(
    function: &Quadratic,
    row: &Inequality,
    variables: &[Variable],
    steps: &mut Steps,
    budget: &Budget,
) -> Result<Option<Cone>, Stopped> {
    let first = &row.function;
    for (x, sign) in first.linear.iter().filter(|(_, entry)| entry.abs().is_one() && first.constant.is_integer()) {
        let own = Quadratic::affine(vec![(*x, Int::ONE)], Rational::ZERO);
        let (square, factor, _) = function.in_powers_of(*x);
        // With A = s·(x − N), B is −s·(a·(x + N) + L) for the function a·x² + x·L + R.
        let sum = own.combined(&Int::from(2), first, &-sign);
        let second = sum.combined(&-(sign * square), &factor, &-sign);
        let bound_of = |(j, entry): &(usize, Int)| {
            let side = Side::least_for(entry.is_negative());
            let most = variables[*j].bounds.end(side)? * Rational::from(entry.clone());
            Some((Term::Fact(entry.abs().into(), Fact::Bound(*j, side)), most))
        };
        let Some((mut terms, most)) = second.linear.iter().map(bound_of).collect::<Option<(Vec<_>, Vec<_>)>>() else {
            continue;
        };
        let room = -most.into_iter().fold(second.constant.clone(), |sum, term| sum + term);
        let rest = || function.combined(&Int::ONE, &first.product(&second), &Int::ONE);
        if !terms.is_empty() && !room.is_negative() && is_nonnegative(&rest(), budget)? {
            terms.push(Term::Constant((&room).into()));
            let sides = [row.clone(), Inequality { function: second, fact: steps.sum(&terms) }];
            return Ok(Some(Cone { sides, weight: Rational::ONE }));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn function(products: &[(usize, usize, i64)], linear: &[(usize, i32)], constant: i32) -> Quadratic {
        Quadratic {
            products: products.iter().map(|&(i, j, entry)| ((i, j), entry.into())).collect(),
            linear: linear.iter().map(|&(j, entry)| (j, entry.into())).collect(),
            constant: constant.into(),
        }
    }

    #[test]
    fn a_cone_needs_a_sum_of_squares_and_sides_of_known_sign() {
        let from =
            |lower: Option<i32>| Variable { is_integer: false, bounds: Interval([lower.map(Rational::from), None]) };
        let is_cone = |function: Quadratic, lower| {
            let variables = [from(None), from(lower), from(lower)];
            as_cone(&function, &variables, &mut Steps::default(), &Budget::UNLIMITED).unwrap().is_some()
        };
        let (square, product) = ([(0, 0, 1), (1, 1, -1)], [(0, 0, 1), (1, 2, -3)]);
        assert!(is_cone(function(&square, &[(0, 2)], 1), Some(0)) && is_cone(function(&product, &[], 5), Some(2)));
        assert!(is_cone(function(&square, &[(1, -2)], -1), Some(-1)), "x² ≤ (t + 1)²");
        assert!(!is_cone(function(&square, &[], 0), Some(-1)) && !is_cone(function(&product, &[], 0), None));
        assert!(!is_cone(function(&square, &[], -1), Some(0)), "x² − 1 is no sum of squares");
        assert!(!is_cone(function(&[(0, 0, 1), (1, 2, 3)], &[], 0), Some(0)), "the product has the wrong sign");
    }

    #[test]
    fn only_a_tiny_fault_counts_as_rounding() {
        let shift = |scale: i64| {
            let function = function(&[(0, 0, scale), (0, 1, 2 * scale), (1, 1, scale - 1)], &[], 0);
            assert!(!is_convex(&function, &Budget::UNLIMITED).unwrap());
            mending_shift(&function, &Budget::UNLIMITED).unwrap()
        };
        assert_eq!([shift(10_i64.pow(11)), shift(10_i64.pow(12))], [None, Some(Rational::ONE)]);
    }
}
