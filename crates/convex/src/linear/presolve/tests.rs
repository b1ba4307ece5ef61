//! Through every rule, an optimal basis of the smaller program comes back as an optimal one of the whole.

use std::collections::HashSet;

use fastrand::Rng;
use latus_core::Budget;

use super::*;
use crate::linear::search::vertex_of;
use crate::simplex::Simplex;
use crate::{Ending, Relaxation};

/// Short rows with small integers around a feasible point, so that there are ties and each rule has work.
fn program(random: &mut Rng) -> Floats {
    let (n, m) = (random.usize(2..14), random.usize(1..12));
    let mut values: Vec<f64> = (0..n).map(|_| f64::from(random.i32(-3..=3))).collect();
    let mut rows = Lines::default();
    for _ in 0..m {
        let length = random.usize(1..5);
        let columns: Vec<usize> = (0..n).filter(|_| random.usize(..n) < length).collect();
        rows.push_line(columns.into_iter().map(|j| (j, [-3.0, -1.0, 1.0, 2.0][random.usize(..4)])));
    }
    values.extend(Vec::from_iter(rows.iter().map(|row| row.dot(&values))));
    let mut room = || [0.0, 0.0, 1.0, 4.0, f64::INFINITY][random.usize(..5)];
    let bounds = values.iter().map(|value| [value - room(), value + room()]).collect();
    Floats { rows, costs: (0..n).map(|_| f64::from(random.i32(-2..=2))).collect(), bounds }
}

#[test]
fn an_optimal_basis_comes_back_optimal() {
    let (mut used, mut optima) = (HashSet::new(), 0);
    for seed in 0..20_000 {
        let whole = program(&mut Rng::with_seed(seed));
        let (smaller, postsolve) = presolve(&whole, &mut Meter::new(&Budget::UNLIMITED)).unwrap();
        let [mut first, mut second] =
            [&smaller, &whole].map(|floats| Simplex::linear(floats.rows.clone(), &floats.costs, &floats.bounds));
        let ending = first.solve(f64::INFINITY, 1000);
        let vertex = postsolve.restore(&vertex_of(&first, &smaller));
        second.start_from(&vertex.positions);
        assert_eq!(second.solve(f64::INFINITY, 1000), ending, "seed {seed}");
        if ending == Ending::Optimal {
            assert_eq!(second.steps(), 0, "seed {seed}");
            let prices = vertex_of(&second, &whole).prices;
            assert!(prices.iter().zip(&vertex.prices).all(|(a, b)| (a - b).abs() < 1e-7), "seed {seed}");
            used.extend(postsolve.reductions.iter().map(std::mem::discriminant));
            optima += 1;
        }
    }
    assert!(used.len() == 6 && optima > 5000);
}
