//! Squares of switched variables, and continuous variables that follow integers.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Condition, Rational, Sense};

use super::global::{form, judged_by_the_checker, number};
use super::{Answer, Kind, Known, oracle};
use crate::draw::{Draw, power_of_ten};
use crate::sketch::{Sketch, Sum, Terms, terms};

pub const SMALL: usize = 5;

/// The first [`SMALL`] ones are small enough to run with every technique forced on.
pub const KINDS: [Kind; 7] = [
    Kind { name: "holdings", make: holdings },
    Kind { name: "risk-limit", make: risk_limit },
    Kind { name: "few-ties", make: few_ties },
    Kind { name: "counts", make: counts },
    Kind { name: "queues", make: queues },
    Kind { name: "big-m-squares", make: big_m_squares },
    Kind { name: "many-ties", make: many_ties },
];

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

/// Switched amounts under a few rows, which a planted point keeps if `is_planted`. Some are off at 1, some have a least
/// size, and `traded` of them pay for their distance from a holding.
fn ties(draw: &mut Draw, count: usize, traded: usize, is_planted: bool) -> Sketch {
    let (mut sketch, style) = (Sketch::default(), draw.index(3));
    let (mut amounts, mut switches) = (Vec::new(), Vec::new());
    let unit = power_of_ten(draw.pick(&[0, 0, 0, -3, 4]));
    for place in 0..count {
        let (x, switch) = (sketch.real(None, None), sketch.binary());
        let (is_off_at_one, least) = (draw.one_in(4), Rational::from(draw.pick(&[0, 0, -2, 1])));
        let most = number(draw, style, 4).abs() + Rational::from(2);
        for (end, relation) in [(most, AtMost), (least, AtLeast)] {
            let (entry, rhs) = if is_off_at_one { (end.clone(), end) } else { (-end, Rational::ZERO) };
            sketch.row(vec![(x, Rational::ONE), (switch, entry)], relation, rhs);
        }
        let (fee, sign) = (Rational::from(draw.int(0..=9)), if is_off_at_one { -1 } else { 1 });
        sketch.objective.square((number(draw, style, 4).abs() + Rational::ONE) * &unit, terms([(x, 1)]), 0);
        let costs = [(x, number(draw, style, 12)), (switch, fee * Rational::from(sign))];
        sketch.objective.linear.extend(costs.map(|(j, cost)| (j, cost * &unit)));
        if place < traded {
            let (distance, holding) = (sketch.real(Some(Rational::ZERO), None), number(draw, style, 2));
            sketch.row(terms([(distance, 1), (x, -1)]), AtLeast, -&holding);
            sketch.row(terms([(distance, 1), (x, 1)]), AtLeast, holding);
            sketch.objective.linear.push((distance, Rational::from(draw.int(1..=3)) * &unit));
        }
        amounts.push(x);
        switches.push((switch, sign));
    }
    for _ in 0..draw.index(3) {
        let weight = &unit / Rational::from(20 * count as i64);
        sketch.objective.square(weight, form(draw, style, &amounts), 0);
    }
    // The planted point has its first two amounts at 1.
    let off_at_one = switches.iter().filter(|switch| switch.1 < 0).count() as i64;
    let most_on = if is_planted { draw.int(4..=count as i64) } else { draw.int(0..=count as i64) };
    sketch.row(terms(switches), AtMost, most_on - off_at_one);
    for _ in 0..=draw.index(2) {
        let row = form(draw, style, &amounts);
        let planted = row.iter().filter(|(j, _)| amounts.iter().take(2).any(|x| x == j));
        let planted = planted.fold(Rational::ZERO, |sum, (_, entry)| sum + entry);
        let rhs = if is_planted { planted } else { number(draw, style, 6) };
        sketch.row(row, draw.pick(&[AtMost, AtLeast, Equal]), rhs);
    }
    sketch
}

fn few_ties(draw: &mut Draw) -> Known {
    let (count, traded) = (1 + draw.index(3), draw.index(2));
    oracle::solve(ties(draw, count, traded, false).finish(Sense::Minimize), &vec![(0, 1); 2 * count + traded])
}

fn many_ties(draw: &mut Draw) -> Known {
    let count = 40 + draw.index(30);
    let traded = draw.pick(&[0, 0, 5, count]);
    judged_by_the_checker(ties(draw, count, traded, true), Sense::Minimize)
}

/// Continuous variables that stand for a sum of integers, or for the greatest of some. At times a row just fails to
/// make one whole.
fn counts(draw: &mut Draw) -> Known {
    let (mut sketch, style, n) = (Sketch::default(), draw.index(3), 2 + draw.index(3));
    let integers: Vec<usize> = (0..n).map(|_| sketch.integer(Some(0), Some(2))).collect();
    sketch.objective.linear = form(draw, style, &integers);
    let followers = 1 + draw.index(2);
    for _ in 0..followers {
        let lower = draw.pick(&[None, Some(0), Some(-4), Some(1)]).map(|halves| Rational::new(halves, 2));
        let (count, is_sum) = (sketch.real(lower, None), draw.one_in(2));
        for _ in 0..if is_sum { 1 } else { 1 + draw.index(3) } {
            let mut row = terms(integers.iter().map(|&j| (j, draw.int(-2..=2))));
            row.push((count, if draw.one_in(8) { -2 } else { -1 }.into()));
            let rhs = Rational::new(draw.int(-3..=3), if draw.one_in(8) { 2 } else { 1 });
            sketch.row(row, if is_sum { Equal } else { AtMost }, rhs);
        }
        sketch.objective.linear.push((count, number(draw, style, 6).abs()));
        if is_sum || draw.one_in(4) {
            sketch.objective.square(draw.int(1..=3), terms([(count, 1)]), number(draw, style, 4));
        }
    }
    oracle::solve(sketch.finish(Sense::Minimize), &vec![(0, 2); n + followers])
}

/// Servers with a load x ≤ b and a queue of y ≥ x / (1 − x), which is written as b·x + x·y ≤ b·y.
fn queues(draw: &mut Draw) -> Known {
    let (mut sketch, style, mut served) = (Sketch::default(), draw.index(3), Vec::new());
    let count = 2 + draw.index(3);
    for _ in 0..count {
        let [load, queue] = [(); 2].map(|()| sketch.real(Some(Rational::ZERO), None));
        let (open, mut delay) = (sketch.binary(), Sum::default());
        sketch.row(terms([(load, 1), (open, -1)]), AtMost, 0);
        delay.products = vec![(load, terms([(open, 1), (queue, 1)])), (queue, terms([(open, -1)]))];
        sketch.row(delay, AtMost, 0);
        let costs = [(open, 20), (queue, 5)].map(|(j, size)| (j, number(draw, style, size).abs() + Rational::ONE));
        sketch.objective.linear.extend(costs);
        served.push((load, draw.int(3..=6)));
    }
    sketch.row(terms(served), draw.pick(&[AtLeast, Equal]), draw.int(1..=2 * count as i64));
    judged_by_the_checker(sketch, Sense::Minimize)
}
