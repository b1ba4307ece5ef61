//! Sparse families with no integer variable. Their size counts the continuous ones.

use latus_core::Relation::{AtMost, Equal};
use latus_core::{Problem, Rational, Sense};

use crate::draw::Draw;
use crate::sketch::{Sketch, Terms, decimal};

/// Products are made and stored over time, and each takes hours on two of the machines. Making every demand in its own
/// period is feasible, and costs vary enough that storing pays.
pub fn planning(draw: &mut Draw, n: usize) -> Problem {
    const PERIODS: usize = 12;
    let (mut sketch, products) = (Sketch::default(), n.div_ceil(2 * PERIODS));
    let machines = products.div_ceil(3);
    let mut loads: Vec<(Terms, Rational)> = vec![Default::default(); machines * PERIODS];
    for product in 0..products {
        let uses = [(); 2].map(|()| (draw.index(machines), decimal(draw.between(0.5, 3.0), 2)));
        let (variables, mut stock) = ((n - 2 * PERIODS * product).min(2 * PERIODS), None);
        for period in 0..variables.div_ceil(2) {
            let (made, demand) = (sketch.real(Some(Rational::ZERO), None), decimal(draw.between(5.0, 60.0), 1));
            sketch.objective.linear.push((made, decimal(draw.between(2.0, 12.0), 2)));
            for (machine, hours) in &uses {
                let (row, needed) = &mut loads[machine * PERIODS + period];
                row.push((made, hours.clone()));
                *needed = &*needed + hours * &demand;
            }
            let mut balance = Vec::from_iter([made].into_iter().chain(stock).map(|j| (j, Rational::ONE)));
            stock = (2 * period + 1 < variables).then(|| sketch.real(Some(Rational::ZERO), Some(150.into())));
            balance.extend(stock.map(|j| (j, -Rational::ONE)));
            sketch.objective.linear.extend(stock.map(|j| (j, decimal(draw.between(0.1, 1.0), 2))));
            sketch.row(balance, Equal, demand);
        }
    }
    for (row, needed) in loads.into_iter().filter(|(row, _)| !row.is_empty()) {
        sketch.row(row, AtMost, (needed * decimal(draw.between(1.05, 1.5), 2)).ceil());
    }
    sketch.finish(Sense::Minimize)
}

/// Heights on a grid with rows of ⌊√n⌋, near noisy samples and near their neighbours. They lie between 0 and 10, and
/// the step to the next in a row is limited.
pub fn surface(draw: &mut Draw, n: usize) -> Problem {
    let (mut sketch, side) = (Sketch::default(), n.isqrt());
    let heights: Vec<usize> = (0..n).map(|_| sketch.real(Some(Rational::ZERO), Some(10.into()))).collect();
    for j in heights {
        let step = |k: usize| vec![(j, Rational::ONE), (k, -Rational::ONE)];
        let (weight, sample) = (decimal(draw.between(0.5, 2.0), 1), decimal(5.0 + draw.normal(6.0), 2));
        sketch.objective.square(weight, vec![(j, Rational::ONE)], sample);
        if j % side > 0 {
            sketch.objective.square(Rational::new(1, 4), step(j - 1), 0);
            sketch.row(step(j - 1), AtMost, 2);
        }
        if j >= side {
            sketch.objective.square(Rational::new(1, 4), step(j - side), 0);
        }
    }
    sketch.finish(Sense::Minimize)
}
