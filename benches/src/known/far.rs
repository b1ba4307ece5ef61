//! Tiny instances whose integers are moved beyond 2⁵³, where floats cannot tell neighbours apart.

use latus_core::Relation::{AtLeast, AtMost};
use latus_core::{Affine, Expression, Int, Problem, Rational};

use super::{Kind, Known, mixed, structured};
use crate::draw::{Draw, power_of_ten, row, sparse};

pub const KINDS: [Kind; 5] = [
    Kind { name: "far-blend", make: |draw| moved(mixed::blend(draw), draw) },
    Kind { name: "far-degenerate", make: |draw| moved(mixed::degenerate(draw), draw) },
    Kind { name: "far-modelled", make: |draw| moved(mixed::modelled(draw), draw) },
    Kind { name: "far-separable", make: |draw| moved(structured::separable(draw), draw) },
    Kind { name: "far-fixed-charge", make: |draw| moved(structured::fixed_charge(draw), draw) },
];

/// A change of the integers that keeps their lattice, and so the ranking. The problem has no logic and no products.
fn moved(mut known: Known, draw: &mut Draw) -> Known {
    let problem = &mut known.problem;
    let integers: Vec<usize> = (0..problem.variables()).filter(|&j| !problem.is_continuous(j)).collect();
    for (place, &j) in integers.iter().enumerate() {
        if place > 0 && draw.one_in(2) {
            continue;
        }
        let sizes = [Int::ONE.shifted(53).into(), power_of_ten(16), Int::ONE.shifted(63).into(), power_of_ten(30)];
        let offset = (&sizes[draw.index(4)] + Rational::from(draw.int(-2..=2))) * Rational::from(draw.pick(&[-1, 1]));
        let other = draw.pick(&integers);
        if other != j && draw.one_in(2) {
            hide_bounds(problem, j, draw.one_in(2));
            substitute(problem, j, (other, draw.int(-2..=2)), &offset);
        } else {
            let bounds = [&mut problem.lower[j], &mut problem.upper[j]];
            bounds.into_iter().flatten().for_each(|end| *end = &*end - &offset);
            substitute(problem, j, (j, 0), &offset);
        }
    }
    known
}

/// Turns a variable's bounds into rows, and leaves it free or in a vast box.
fn hide_bounds(problem: &mut Problem, j: usize, is_boxed: bool) {
    let unit = sparse(problem.variables(), [(j, Rational::ONE)], 0);
    let vast = |sign: i64| is_boxed.then(|| power_of_ten(45) * Rational::from(sign));
    let lower = std::mem::replace(&mut problem.lower[j], vast(-1)).map(|end| row(unit.clone(), AtLeast, end));
    let upper = std::mem::replace(&mut problem.upper[j], vast(1)).map(|end| row(unit, AtMost, end));
    problem.constraints.extend(lower.into_iter().chain(upper));
}

/// Puts `xⱼ + factor·x_other + offset` for xⱼ.
fn substitute(problem: &mut Problem, j: usize, (other, factor): (usize, i64), offset: &Rational) {
    let n = problem.variables();
    let rewrite = |form: &mut Affine| {
        let terms =
            (0..n).map(|k| (k, form.coefficient(k))).chain([(other, form.coefficient(j) * Rational::from(factor))]);
        *form = sparse(n, terms, form.constant_term() + form.coefficient(j) * offset);
    };
    let expressions = problem.constraints.iter_mut().map(|row| &mut row.expression).chain([&mut problem.objective]);
    for Expression { linear, squares, .. } in expressions {
        squares.iter_mut().map(|square| &mut square.form).chain([linear]).for_each(rewrite);
    }
}
