//! All-integer families that are separable, sparse or not convex.

use latus_core::Relation::{AtMost, Equal};
use latus_core::{Problem, Sense};

use crate::draw::{Draw, rounded};
use crate::sketch::{Sketch, Terms, decimal, terms};

/// Twelve seats for each party on average, with a few large parties and many small ones.
pub fn apportion(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    let votes: Vec<f64> = (0..n).map(|_| draw.between(0.01, 1.0) * draw.between(0.01, 1.0)).collect();
    let (seats, cast) = (12 * n, votes.iter().sum::<f64>());
    for own in votes {
        let party = sketch.integer(Some(0), None);
        sketch.objective.square(1, terms([(party, 1)]), decimal(seats as f64 * own / cast, 4));
    }
    sketch.row(terms((0..n).map(|party| (party, 1))), Equal, seats);
    sketch.finish(Sense::Minimize)
}

/// Four arcs for each node. The first ones form a ring, so the network is connected.
pub fn flow(draw: &mut Draw, n: usize) -> Problem {
    let (mut sketch, nodes) = (Sketch::default(), (n / 4).max(2));
    let mut balances: Vec<(Terms, i64)> = vec![Default::default(); nodes];
    for k in 0..n {
        let (tail, stride) = if k < nodes { (k, 1) } else { (draw.index(nodes), 1 + draw.index(nodes - 1)) };
        let (arc, planted) = (sketch.integer(Some(0), Some(60)), draw.int(0..=40));
        for (node, sign) in [(tail, -1), ((tail + stride) % nodes, 1)] {
            balances[node].0.push((arc, sign.into()));
            balances[node].1 += sign * planted;
        }
        sketch.objective.linear.push((arc, draw.int(0..=20).into()));
        sketch.objective.square(decimal(draw.between(0.1, 2.0), 2), terms([(arc, 1)]), 0);
    }
    balances.into_iter().for_each(|(arcs, demand)| sketch.row(arcs, Equal, demand));
    sketch.finish(Sense::Minimize)
}

/// A machine holds 85% of an even share of its sizes, or the jobs that are smallest on it if those need more.
pub fn assignment(draw: &mut Draw, n: usize) -> Problem {
    const MACHINES: usize = 5;
    let mut sketch = Sketch::default();
    let (sizes, mut planted) = (draw.ints(n, 5..=25), [0; MACHINES]);
    for first in (0..n).step_by(MACHINES) {
        let choices: Vec<usize> = (first..n.min(first + MACHINES)).map(|_| sketch.binary()).collect();
        sketch.objective.linear.extend(choices.iter().map(|&j| (j, draw.int(10..=50).into())));
        sketch.row(terms(choices.iter().map(|&j| (j, 1))), Equal, 1);
        let smallest = choices.into_iter().min_by_key(|&j| sizes[j]).expect("a job has a machine");
        planted[smallest % MACHINES] += sizes[smallest];
    }
    for machine in 0..MACHINES.min(n) {
        let jobs = (machine..n).step_by(MACHINES).map(|j| (j, sizes[j]));
        let share = jobs.clone().map(|(_, size)| size).sum::<i64>() * 17 / 100;
        sketch.row(terms(jobs), AtMost, share.max(planted[machine]));
    }
    sketch.finish(Sense::Minimize)
}

fn heaviest_cut(n: usize, edges: impl Iterator<Item = (usize, usize, i64)>) -> Problem {
    let mut sketch = Sketch::default();
    let sides: Vec<usize> = (0..n).map(|_| sketch.binary()).collect();
    for (i, j, weight) in edges.filter(|&(i, j, weight)| i != j && weight != 0) {
        sketch.objective.square(weight, terms([(sides[i], 1), (sides[j], -1)]), 0);
    }
    sketch.finish(Sense::Maximize)
}

pub fn cut(draw: &mut Draw, n: usize) -> Problem {
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    heaviest_cut(n, pairs.map(|(i, j)| (i, j, draw.int(0..=1) * draw.int(-10..=10))))
}

/// Rows of ⌊√n⌋ vertices, where the last row may be short.
pub fn grid(draw: &mut Draw, n: usize) -> Problem {
    let side = n.isqrt();
    let pairs = (0..n).flat_map(|i| [(i, (i - i % side + (i + 1) % side) % n), (i, (i + side) % n)]);
    heaviest_cut(n, pairs.map(|(i, j)| (i, j, rounded(draw.normal(1000.0)))))
}

/// Every third square has a negative weight.
pub fn indefinite(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    for k in 0..n {
        let x = sketch.integer(Some(-5), Some(5));
        sketch.objective.linear.push((x, decimal(draw.between(-9.0, 9.0), 2)));
        let weight = draw.between(0.01, 1.0) * if k % 3 == 2 { -1.0 } else { 1.0 };
        sketch.objective.square(decimal(weight, 2), (0..n).map(|j| (j, decimal(draw.normal(1.0), 2))).collect(), 0);
    }
    sketch.finish(Sense::Minimize)
}
