//! Quadratics that are not convex in continuous variables.
//!
//! Under linear rows the oracle tries every face. With curved rows, and in large models, the checker is the judge.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Rational, Sense};

use super::{Answer, Kind, Known, oracle};
use crate::draw::{Draw, power_of_ten, shortest};
use crate::sketch::{Sketch, Sum, Terms, terms};

pub const GLOBAL: [Kind; 6] = [
    Kind { name: "box-qp", make: box_qp },
    Kind { name: "concave", make: concave },
    Kind { name: "bilinear", make: bilinear },
    Kind { name: "curved-rows", make: curved_rows },
    Kind { name: "complementary", make: complementary },
    Kind { name: "wide-box", make: wide_box },
];

/// A number of at most this size: whole, in hundredths or of 17 digits, by the instance's `style`.
pub fn number(draw: &mut Draw, style: usize, size: i64) -> Rational {
    match style {
        0 => draw.int(-size..=size).into(),
        1 => Rational::new(draw.int(-100 * size..=100 * size), 100),
        _ => shortest(draw.between(-size as f64, size as f64)),
    }
}

pub fn form(draw: &mut Draw, style: usize, variables: &[usize]) -> Terms {
    let used: Vec<usize> = variables.iter().copied().filter(|_| !draw.one_in(5)).collect();
    used.into_iter().map(|j| (j, number(draw, style, 9))).collect()
}

fn quadratic(draw: &mut Draw, style: usize, variables: &[usize]) -> Sum {
    let mut sum = Sum::from(form(draw, style, variables));
    sum.products.extend((0..variables.len()).map(|k| (variables[k], form(draw, style, &variables[k..]))));
    sum
}

/// Continuous variables, between 0 and 1 or in other ranges.
fn boxed(sketch: &mut Sketch, draw: &mut Draw, style: usize, count: usize) -> Vec<usize> {
    let (is_unit, scale) = (draw.one_in(3), power_of_ten(draw.pick(&[0, 0, 0, -2, 2])));
    let mut range = || {
        let lower = number(draw, style, 3) * &scale;
        let upper = &lower + (number(draw, style, 3).abs() + Rational::ONE) * &scale;
        if is_unit { (Rational::ZERO, Rational::ONE) } else { (lower, upper) }
    };
    (0..count).map(|_| range()).map(|(lower, upper)| sketch.real(Some(lower), Some(upper))).collect()
}

fn sense(draw: &mut Draw) -> Sense {
    draw.pick(&[Sense::Minimize, Sense::Maximize])
}

pub fn judged_by_the_checker(sketch: Sketch, sense: Sense) -> Known {
    Known { problem: sketch.finish(sense), answer: Answer::Feasible, ranking: None }
}

fn box_qp(draw: &mut Draw) -> Known {
    let (mut sketch, style, n) = (Sketch::default(), draw.index(3), 1 + draw.index(4));
    let variables = boxed(&mut sketch, draw, style, n);
    sketch.objective = quadratic(draw, style, &variables);
    oracle::solve_globally(sketch.finish(sense(draw)), &vec![(0, 0); n])
}

/// Enough variables for odd cycles, and for a shift of the diagonal.
fn wide_box(draw: &mut Draw) -> Known {
    let (mut sketch, style, n) = (Sketch::default(), draw.index(3), draw.pick(&[6, 8, 10, 12, 23]));
    let variables = boxed(&mut sketch, draw, style, n);
    sketch.objective = quadratic(draw, style, &variables);
    judged_by_the_checker(sketch, sense(draw))
}

/// The optimum is at a vertex. Only the rows bound the variables from above.
fn concave(draw: &mut Draw) -> Known {
    let (mut sketch, style, n) = (Sketch::default(), draw.index(3), 2 + draw.index(2));
    let variables: Vec<usize> = (0..n).map(|_| sketch.real(Some(Rational::ZERO), None)).collect();
    sketch.objective.linear = form(draw, style, &variables);
    for _ in 0..=draw.index(n) {
        sketch.objective.square(-draw.int(1..=3), form(draw, style, &variables), draw.int(-9..=9));
    }
    sketch.row(terms(variables.iter().map(|&j| (j, draw.int(1..=5)))), AtMost, draw.int(1..=20));
    for _ in 0..draw.index(4) {
        sketch.row(form(draw, style, &variables), AtMost, draw.int(-2..=12));
    }
    oracle::solve_globally(sketch.finish(Sense::Minimize), &vec![(0, 0); n])
}

/// Any cost, under rows and equations, with integers among the factors.
fn bilinear(draw: &mut Draw) -> Known {
    let (mut sketch, style, n) = (Sketch::default(), draw.index(3), 2 + draw.index(2));
    let (mut variables, mut ranges) = (boxed(&mut sketch, draw, style, n), vec![(0, 0); n]);
    for _ in 0..draw.index(3) {
        let range = draw.pick(&[(0, 1), (-1, 2)]);
        variables.push(sketch.integer(Some(range.0), Some(range.1)));
        ranges.push(range);
    }
    sketch.objective = quadratic(draw, style, &variables);
    for _ in 0..=draw.index(2) {
        sketch.row(form(draw, style, &variables), draw.pick(&[AtMost, AtLeast, Equal]), draw.int(-2..=2));
    }
    oracle::solve_globally(sketch.finish(sense(draw)), &ranges)
}

/// Quadratic inequalities of any curvature, which leave room around the origin.
fn curved_rows(draw: &mut Draw) -> Known {
    let (mut sketch, style) = (Sketch::default(), draw.index(3));
    let variables: Vec<usize> = (0..2 + draw.index(3))
        .map(|_| sketch.real(Some(draw.int(-3..=0).into()), Some(draw.int(1..=4).into())))
        .collect();
    sketch.objective =
        if draw.one_in(2) { quadratic(draw, style, &variables) } else { form(draw, style, &variables).into() };
    for _ in 0..=draw.index(3) {
        sketch.row(quadratic(draw, style, &variables), AtMost, draw.int(1..=9));
    }
    judged_by_the_checker(sketch, sense(draw))
}

/// Pairs whose product is 0, and which have no upper bounds. Each costs the less of its two cases.
fn complementary(draw: &mut Draw) -> Known {
    let (mut sketch, mut optimum) = (Sketch::default(), 0);
    for _ in 0..=draw.index(3) {
        let pair = [(); 2].map(|()| sketch.real(Some(Rational::ZERO), None));
        let targets = draw.ints(2, 1..=30);
        pair.iter().zip(&targets).for_each(|(&j, &target)| sketch.objective.square(1, terms([(j, 1)]), target));
        let mut product = Sum::default();
        product.products.push((pair[0], terms([(pair[1], 1)])));
        sketch.row(product, draw.pick(&[AtMost, Equal]), 0);
        optimum += targets[0].min(targets[1]).pow(2);
    }
    Known { problem: sketch.finish(Sense::Minimize), answer: Answer::About(optimum.into()), ranking: None }
}
