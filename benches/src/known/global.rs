//! Quadratics that are not convex in continuous variables, and squares of switched variables.
//!
//! Under linear rows the oracle tries every face. With curved rows, and in large models, the checker is the judge.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Condition, Rational, Sense};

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

pub const SWITCHED: [Kind; 3] = [
    Kind { name: "holdings", make: holdings },
    Kind { name: "risk-limit", make: risk_limit },
    Kind { name: "big-m-squares", make: big_m_squares },
];

/// A number of at most this size: whole, in hundredths or of 17 digits, by the instance's `style`.
fn number(draw: &mut Draw, style: usize, size: i64) -> Rational {
    match style {
        0 => draw.int(-size..=size).into(),
        1 => Rational::new(draw.int(-100 * size..=100 * size), 100),
        _ => shortest(draw.between(-size as f64, size as f64)),
    }
}

fn form(draw: &mut Draw, style: usize, variables: &[usize]) -> Terms {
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

fn judged_by_the_checker(sketch: Sketch, sense: Sense) -> Known {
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

/// Amounts that rest at a holding unless their switch is on, with a risk that is separable or dense. The switch acts
/// through rows, the other way round, or as an indicator.
fn portfolio(draw: &mut Draw, count: usize) -> (Sketch, Sum, Vec<(usize, Condition)>) {
    let (mut sketch, style, mut risk) = (Sketch::default(), draw.index(3), Sum::default());
    let (mut amounts, mut conditions) = (Vec::new(), Vec::new());
    for place in 0..count {
        let (x, switch) = (sketch.real(Some(draw.int(-9..=-3).into()), Some(9.into())), sketch.binary());
        let rest = if draw.one_in(2) { Rational::ZERO } else { number(draw, style, 2) };
        let (way, reach) = (draw.index(3), Rational::from(draw.pick(&[1, 4, 1_000_000])));
        for (row, sign) in [1, -1].map(Rational::from).into_iter().enumerate() {
            let (amount, end) = ((x, sign.clone()), sign * &rest);
            match way {
                0 => sketch.row(vec![amount, (switch, -&reach)], AtMost, end),
                1 => sketch.row(vec![amount, (switch, reach.clone())], AtMost, end + &reach),
                _ => {
                    sketch.row(vec![amount], AtMost, end);
                    conditions.push((2 * place + row, Condition { variable: switch, value: false }));
                }
            }
        }
        risk.square(number(draw, style, 4).abs() + Rational::ONE, terms([(x, 1)]), 0);
        let fee = draw.int(0..=9) * if way == 1 { -1 } else { 1 };
        sketch.objective.linear.extend([(x, number(draw, style, 12)), (switch, fee.into())]);
        amounts.push(x);
    }
    if draw.one_in(2) {
        risk.square(1, form(draw, style, &amounts), 0);
    }
    sketch.row(terms(amounts.iter().map(|&x| (x, 1))), draw.pick(&[AtMost, AtLeast]), draw.int(-2..=2));
    (sketch, risk, conditions)
}

fn with_conditions(sketch: Sketch, conditions: Vec<(usize, Condition)>) -> latus_core::Problem {
    let mut problem = sketch.finish(Sense::Minimize);
    conditions.into_iter().for_each(|(row, condition)| problem.constraints[row].condition = Some(condition));
    problem
}

fn holdings(draw: &mut Draw) -> Known {
    let count = 1 + draw.index(3);
    let (mut sketch, mut risk, conditions) = portfolio(draw, count);
    risk.linear = std::mem::take(&mut sketch.objective.linear);
    sketch.objective = risk;
    oracle::solve(with_conditions(sketch, conditions), &vec![(0, 1); 2 * count])
}

/// The risk is limited by a row, or its root is a cost. One more variable keeps the model feasible.
fn risk_limit(draw: &mut Draw) -> Known {
    let count = 2 + draw.index(4);
    let (mut sketch, mut risk, mut conditions) = portfolio(draw, count);
    let waived = sketch.binary();
    sketch.objective.linear.push((waived, 1000.into()));
    conditions.push((2 * count, Condition { variable: waived, value: false }));
    if draw.one_in(2) {
        let deviation = sketch.real(Some(Rational::ZERO), None);
        sketch.objective.linear.push((deviation, draw.int(2..=6).into()));
        risk.square(1, Terms::new(), 1);
        risk.square(-1, terms([(deviation, 1)]), 0);
        sketch.row(risk, AtMost, 0);
    } else {
        let excess = sketch.real(Some(Rational::ZERO), None);
        sketch.objective.linear.push((excess, 50.into()));
        risk.linear.push((excess, (-1).into()));
        sketch.row(risk, AtMost, draw.int(10..=60));
    }
    Known { problem: with_conditions(sketch, conditions), answer: Answer::Feasible, ranking: None }
}

/// From 60 to 200 units with big Ms from 10⁶, some of which have a least output, and a demand to cover.
fn big_m_squares(draw: &mut Draw) -> Known {
    let (mut sketch, style, mut supply) = (Sketch::default(), draw.index(3), Vec::new());
    let big = power_of_ten(draw.pick(&[6, 6, 7, 9, 12]));
    for _ in 0..draw.int(60..=200) {
        let (amount, switch) = (sketch.real(Some(Rational::ZERO), None), sketch.binary());
        let most = if draw.one_in(8) { draw.int(1..=6).into() } else { big.clone() };
        sketch.row(vec![(amount, Rational::ONE), (switch, -most)], AtMost, 0);
        if draw.one_in(8) {
            sketch.row(vec![(amount, Rational::ONE), (switch, -number(draw, style, 2).abs())], AtLeast, 0);
        }
        sketch.objective.square(number(draw, style, 8).abs() + Rational::ONE, terms([(amount, 1)]), 0);
        let fixed = number(draw, style, 80).abs() + Rational::from(10);
        sketch.objective.linear.extend([(amount, number(draw, style, 9).abs()), (switch, fixed)]);
        supply.push((amount, 1));
    }
    sketch.row(terms(supply), draw.pick(&[AtLeast, Equal]), draw.int(5..=40));
    judged_by_the_checker(sketch, Sense::Minimize)
}
