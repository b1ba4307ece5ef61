//! Writes each row of a problem as an affine part and weighted squares of one sign, or finds that it is not convex.

use std::borrow::Cow;

use super::Halt;
use crate::convexity::{concave_direction, is_sum_of_squares};
use crate::{
    Affine, Expression, Int, Meter, NotConvex, Polynomial, Problem, Rational, Relation, Sense, Square, Stopped,
};

/// The same problem with no products, no squares in an equation, and no weight of the wrong sign.
pub(super) fn in_squares<'a>(problem: &'a Problem, meter: &mut Meter) -> Result<Cow<'a, Problem>, Halt> {
    let mut result = Cow::Borrowed(problem);
    let concave = problem.sense == Sense::Maximize;
    if !is_sum_of_squares(&problem.objective, concave) {
        result.to_mut().objective = rewritten(&problem.objective, concave, None, meter)?;
    }
    for (index, constraint) in problem.constraints.iter().enumerate() {
        let expression = &constraint.expression;
        let concave = constraint.relation == Relation::AtLeast;
        if constraint.relation == Relation::Equal && expression.has_quadratic_terms() {
            let (polynomial, denominator) = Polynomial::expand(expression, &Rational::ZERO, meter.budget)?;
            if !polynomial.is_linear() {
                return Err(Halt::NotConvex(Box::new(NotConvex::equation(index, &polynomial))));
            }
            result.to_mut().constraints[index].expression = affine_part(polynomial, denominator).into();
        } else if !is_sum_of_squares(expression, concave) {
            result.to_mut().constraints[index].expression = rewritten(expression, concave, Some(index), meter)?;
        }
    }
    Ok(result)
}

fn affine_part(polynomial: Polynomial, denominator: Int) -> Affine {
    Affine { coefficients: polynomial.linear.into(), constant: polynomial.constant, denominator }
}

fn rewritten(
    expression: &Expression,
    concave: bool,
    constraint: Option<usize>,
    meter: &mut Meter,
) -> Result<Expression, Halt> {
    let (mut polynomial, denominator) = Polynomial::expand(expression, &Rational::ZERO, meter.budget)?;
    let linear = affine_part(
        Polynomial { hessian: Vec::new(), linear: polynomial.linear.clone(), constant: polynomial.constant.clone() },
        denominator.clone(),
    );
    if concave {
        polynomial.negate();
    }
    if let Some(direction) = concave_direction(&polynomial, meter.budget)? {
        return Err(Halt::NotConvex(Box::new(NotConvex::new(constraint, direction, &polynomial, &denominator))));
    }
    let scale = Rational::new(if concave { -1 } else { 1 }, denominator);
    let mut squares = complete_squares(&polynomial, meter)?.squares;
    squares.iter_mut().for_each(|square| square.weight = &square.weight * &scale);
    Ok(Expression { linear, squares, products: Vec::new() })
}

pub(super) struct Completed {
    /// Forms without constants, whose weighted squares sum to the quadratic part.
    pub squares: Vec<Square>,
    /// What is left of the polynomial once the squares have taken up all of the linear part that they can. It is
    /// nowhere above the polynomial, and is its minimum if there is one.
    pub remainder: Affine,
}

/// Symmetric elimination of a convex polynomial, bordered by its linear part and its constant.
pub(super) fn complete_squares(polynomial: &Polynomial, meter: &mut Meter) -> Result<Completed, Stopped> {
    let n = polynomial.variables();
    let mut squares = Vec::new();
    let mut linear: Vec<Rational> = polynomial.linear.iter().cloned().map(Rational::from).collect();
    let mut constant = Rational::from(polynomial.constant.clone());
    let size = |a: &Rational| a.numerator().bits() + a.denominator().bits();

    meter.hold(polynomial.hessian.len() * (size_of::<Rational>() + 2 * size_of::<Int>()))?;
    let mut upper = Vec::new();
    for i in 0..if polynomial.is_linear() { 0 } else { n } {
        meter.spend(n)?;
        upper.push(polynomial.hessian_row(i)[i..].iter().cloned().map(Rational::from).collect::<Vec<_>>());
    }
    for k in 0..upper.len() {
        let row = std::mem::take(&mut upper[k]);
        // In a convex polynomial, a zero on the diagonal has only zeros beside it.
        if row[0].is_zero() {
            continue;
        }
        let longest = row.iter().map(size).max().unwrap_or(0);
        meter.hold(if longest < 64 { 0 } else { n * n * (64 + longest as usize / 8) })?;
        // A reduction to lowest terms costs as much as many products.
        let mut charge = |a: &Rational| meter.spend_on_bits(16 * (size(a) + longest));
        let mut form = vec![Rational::ZERO; n];
        for (i, entry) in (k..).zip(&row).filter(|(_, entry)| !entry.is_zero()) {
            charge(&linear[i])?;
            form[i] = entry / &row[0];
            if i > k {
                linear[i] = &linear[i] - &form[i] * &linear[k];
                for (target, a) in upper[i].iter_mut().zip(&row[i - k..]).filter(|(_, a)| !a.is_zero()) {
                    charge(target)?;
                    *target = &*target - &form[i] * a;
                }
            }
        }
        let (slope, two) = (std::mem::take(&mut linear[k]), Rational::from(2));
        constant = constant - &slope * &slope / (&row[0] * &two);
        squares.push(Square { weight: &row[0] / two, form: Affine::new(&form, &Rational::ZERO) });
        meter.spend(16 * n)?;
    }
    Ok(Completed { squares, remainder: Affine::new(&linear, &constant) })
}
