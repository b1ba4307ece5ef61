//! Small instances with the structures that cuts and reformulations act on, solved by enumeration.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Problem, Rational, Sense};

use super::{Known, oracle};
use crate::draw::{Draw, shortest};
use crate::sketch::{Sketch, Sum, terms};
use crate::small::Small;

/// Every variable has small bounds.
fn enumerated(problem: Problem) -> Known {
    let ends = |bounds: &[Option<Rational>]| bounds.iter().flatten().filter_map(|end| end.floor().to_i64()).collect();
    let (lower, upper) = (ends(&problem.lower), ends(&problem.upper));
    Known::ranked(Small::boxed(problem, lower, upper))
}

/// A covariance of low rank, computed in doubles, so that it is barely indefinite as a rule.
pub fn spoilt(draw: &mut Draw) -> Known {
    let (mut sketch, n, rank) = (Sketch::default(), 2 + draw.index(3), 1 + draw.index(2));
    let factors: Vec<Vec<f64>> = (0..n).map(|_| (0..rank).map(|_| draw.normal(1.0)).collect()).collect();
    let entry = |i: usize, j: usize| shortest(factors[i].iter().zip(&factors[j]).map(|(a, b)| a * b).sum());
    let products = (0..n).map(|i| (sketch.integer(Some(0), Some(3)), (0..n).map(|j| (j, entry(i, j))).collect()));
    let mut variance = Sum::default();
    variance.products = products.collect();
    if draw.one_in(2) {
        sketch.objective = variance;
    } else {
        sketch.row(variance, AtMost, Rational::new(draw.int(0..=40), 4));
    }
    sketch.objective.linear = terms((0..n).map(|j| (j, draw.int(-5..=1))));
    enumerated(sketch.finish(Sense::Minimize))
}

/// One-variable convex costs, often tied, under a total or a knapsack.
pub fn separable(draw: &mut Draw) -> Known {
    let (mut sketch, n, parts) = (Sketch::default(), 2 + draw.index(4), draw.pick(&[1, 2, 2, 7, 1000]));
    for _ in 0..n {
        let x = sketch.integer(Some(draw.int(-1..=0)), Some(draw.int(1..=3)));
        let target = Rational::new(draw.int(-parts..=4 * parts), parts);
        sketch.objective.square(draw.pick(&[0, 1, 1, 1, 2, 9]), terms([(x, 1)]), target);
    }
    let (heaviest, relation) = (draw.pick(&[1, 1, 9]), draw.pick(&[Equal, Equal, AtMost, AtLeast]));
    sketch.row(terms((0..n).map(|j| (j, draw.int(1..=heaviest)))), relation, draw.int(0..=heaviest * 2 * n as i64));
    enumerated(sketch.finish(Sense::Minimize))
}

/// Convex costs on the arcs of a small network, which is sometimes not balanced and sometimes has a further row.
pub fn network(draw: &mut Draw) -> Known {
    let (mut sketch, nodes, n) = (Sketch::default(), 2 + draw.index(3), 3 + draw.index(4));
    let ends: Vec<[usize; 2]> = (0..n).map(|_| [draw.index(nodes), draw.index(nodes)]).collect();
    let planted = draw.ints(n, 0..=2);
    for _ in 0..n {
        let arc = sketch.integer(Some(0), Some(2));
        sketch.objective.linear.push((arc, draw.int(-6..=6).into()));
        sketch.objective.square(Rational::new(draw.int(0..=6), 2), terms([(arc, 1)]), 0);
    }
    for node in 0..nodes {
        let sign = |arc: usize| i64::from(ends[arc][1] == node) - i64::from(ends[arc][0] == node);
        let demand = (0..n).map(|arc| sign(arc) * planted[arc]).sum::<i64>() + i64::from(draw.one_in(30));
        sketch.row(terms((0..n).map(|arc| (arc, sign(arc)))), Equal, demand);
    }
    if draw.one_in(3) {
        sketch.row(terms((0..n).map(|arc| (arc, draw.int(0..=5)))), AtMost, draw.int(5..=20));
    }
    enumerated(sketch.finish(Sense::Minimize))
}

/// Items in bins, which are often interchangeable, with capacities and conflicts.
pub fn packing(draw: &mut Draw) -> Known {
    let (mut sketch, bins) = (Sketch::default(), 1 + draw.index(3));
    let (items, are_alike) = (2 + draw.index(9 / bins - 1), draw.one_in(2));
    let place = |item: usize, bin: usize| item * bins + bin;
    let (sizes, relation) = (draw.ints(items, 2..=20), if bins > 1 && draw.one_in(2) { Equal } else { AtMost });
    for item in 0..items {
        let value = draw.int(1..=20);
        for _ in 0..bins {
            let x = sketch.binary();
            sketch.objective.linear.push((x, if are_alike { value } else { draw.int(1..=20) }.into()));
        }
        sketch.row(terms((0..bins).map(|bin| (place(item, bin), 1))), relation, 1);
    }
    let capacity = sizes.iter().sum::<i64>() * draw.int(4..=13) / (10 * bins as i64);
    let conflicts: Vec<[usize; 2]> = (0..draw.index(items)).map(|_| [draw.index(items), draw.index(items)]).collect();
    for bin in 0..bins {
        let own = capacity + if are_alike { 0 } else { draw.int(0..=5) };
        sketch.row(terms((0..items).map(|item| (place(item, bin), sizes[item]))), AtMost, own);
        for pair in conflicts.iter().filter(|pair| pair[0] != pair[1]) {
            sketch.row(terms(pair.map(|item| (place(item, bin), 1))), AtMost, 1);
        }
    }
    enumerated(sketch.finish(Sense::Maximize))
}

/// A sparse graph with weights of both signs, and sometimes a field on its vertices or a limit on one side's size.
pub fn max_cut(draw: &mut Draw) -> Known {
    let (mut sketch, n, heaviest) = (Sketch::default(), 3 + draw.index(7), draw.pick(&[1, 9, 1000]));
    let sides: Vec<usize> = (0..n).map(|_| sketch.binary()).collect();
    for _ in 0..n + draw.index(n) {
        let edge = terms([(draw.pick(&sides), 1), (draw.pick(&sides), -1)]);
        sketch.objective.square(draw.int(-heaviest..=heaviest), edge, 0);
    }
    if draw.one_in(3) {
        sketch.objective.linear = terms((0..n).map(|j| (j, draw.int(-heaviest..=heaviest))));
    }
    if draw.one_in(4) {
        sketch.row(terms((0..n).map(|j| (j, 1))), draw.pick(&[AtMost, Equal]), n / 2);
    }
    enumerated(sketch.finish(Sense::Maximize))
}

/// A few rows of both signs over 0/1 variables and one or two wider ones, for covers and for rounding.
pub fn knapsacks(draw: &mut Draw) -> Known {
    let (mut sketch, n, heaviest) = (Sketch::default(), 4 + draw.index(5), draw.pick(&[9, 50, 1_000_000_000_000]));
    for j in 0..n {
        let x = if j < 2 { sketch.integer(Some(draw.int(-1..=0)), Some(draw.int(1..=2))) } else { sketch.binary() };
        sketch.objective.linear.push((x, draw.int(-3..=20).into()));
    }
    for _ in 0..1 + draw.index(3) {
        let weights = draw.ints(n, -heaviest / 4..=heaviest);
        let capacity = weights.iter().sum::<i64>() * draw.int(2..=7) / 10;
        sketch.row(terms(weights.into_iter().enumerate()), draw.pick(&[AtMost, AtMost, AtMost, AtLeast]), capacity);
    }
    enumerated(sketch.finish(Sense::Maximize))
}

/// The heaviest set of vertices with no edge among them, for cliques.
pub fn stable_set(draw: &mut Draw) -> Known {
    let (mut sketch, n) = (Sketch::default(), 4 + draw.index(5));
    for i in 0..n {
        let vertex = sketch.binary();
        sketch.objective.linear.push((vertex, draw.int(3..=6).into()));
        (0..i).filter(|_| !draw.one_in(3)).for_each(|j| sketch.row(terms([(j, 1), (vertex, 1)]), AtMost, 1));
    }
    enumerated(sketch.finish(Sense::Maximize))
}

/// A demand that switched continuous amounts meet, for rounding with variable bounds.
pub fn fixed_charge(draw: &mut Draw) -> Known {
    let (mut sketch, mut supply) = (Sketch::default(), Vec::new());
    for _ in 0..2 + draw.index(2) {
        let most = Rational::new(draw.int(5..=40), draw.pick(&[1, 3, 10]));
        let (amount, switch) = sketch.switched(&most * Rational::new(draw.int(0..=2), 4), most);
        sketch.objective.linear.extend(terms([(amount, draw.int(-1..=5)), (switch, draw.int(1..=30))]));
        supply.push((amount, draw.int(1..=3)));
    }
    sketch.row(terms(supply), draw.pick(&[AtLeast, Equal]), Rational::new(draw.int(1..=60), 2));
    let problem = sketch.finish(Sense::Minimize);
    let ranges = vec![(0, 1); problem.variables()];
    oracle::solve(problem, &ranges)
}
