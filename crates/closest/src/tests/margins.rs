//! The inequality of `margin.rs` itself, in exact rationals.

use fastrand::Rng;
use latus_core::rigorous::binary_value;
use latus_core::{Budget, Int, Rational};

use super::cases::Case;
use crate::boxed::Boxed;
use crate::fit::Fit;
use crate::lattice::Lattice;
use crate::margin::power_of_two;
use crate::tree::Tree;
use crate::{DOUBLE_ERROR, Instance, Instructions};

/// z, and the point x that it stands for.
type Leaf = (Vec<f64>, Vec<i64>);

/// The tree of an instance, and the points of some of its leaves, near and far.
fn leaves(instance: &Instance, random: &mut Rng) -> Option<(Tree, Vec<Leaf>)> {
    let (instructions, instances) = (Instructions::default(), std::slice::from_ref(instance));
    let (mut fit, mut boxed, mut lattice, mut tree) = <(Fit<f64>, Boxed<f64>, Lattice<f64>, Tree)>::default();
    fit.load(instances, instructions);
    if instance.is_free() {
        lattice.prepare(&fit, &Budget::UNLIMITED, instructions).ok()?;
        lattice.plant(0, 0, &mut tree).ok()?;
    } else {
        boxed.prepare(&fit, instances, instructions);
        if random.bool() {
            boxed.tilt(&fit, 0.0, instructions);
        }
        boxed.plant(&fit, 0, &mut tree).ok()?;
    }
    let leaf = |reach: i32| {
        let value = |level: &crate::tree::Level| f64::from(random.i32(-reach..=reach)).clamp(level.lower, level.upper);
        let (z, mut x) = (Vec::from_iter(tree.levels.iter().map(value)), Vec::new());
        if instance.is_free() {
            lattice.append_point(&fit, 0, 0, &z, &mut x);
        } else {
            boxed.append_point(&fit, 0, &z, &mut x);
        }
        (z, x)
    };
    let leaves = [0, 1, 1, 1, 1, 1, 2, 5, 100, 100_000].map(leaf).into();
    Some((tree, leaves))
}

#[test]
fn one_constant_puts_the_true_objective_of_every_leaf_within_its_span() {
    let mut sound = 0;
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let (n, decades) = (random.usize(1..=6), 16.0 * random.f64() * random.f64());
        let mut case = Case::any(random, n, decades);
        if random.u8(..4) == 0 {
            let stretch = 10_f64.powf(4.0 * random.f64());
            case.vector.iter_mut().for_each(|entry| *entry *= stretch);
        }
        let error = random.choice([DOUBLE_ERROR, DOUBLE_ERROR, power_of_two(-40), power_of_two(-24)]).unwrap();
        let Some((tree, leaves)) = leaves(&Instance { error, ..case.instance() }, random) else { continue };
        let exact = |value: f64| binary_value(value).unwrap();
        let as_far_as_allowed =
            |value| exact(value) * (Rational::ONE + exact(if random.bool() { error } else { -error }));
        let problem = case.problem(as_far_as_allowed).unwrap_or_else(|| panic!("seed {seed}: not positive definite"));
        let constants = |(z, x): &Leaf| {
            let (cost, x) = (tree.cost(z), Vec::from_iter(x.iter().map(|&value| Int::from(value))));
            assert!(problem.is_feasible(&x), "seed {seed}");
            let value = problem.objective.value(&x) / (Rational::ONE - exact(tree.metric));
            (&value - exact(tree.ceiling(cost, z)), value - exact(cost))
        };
        let (least, most): (Vec<_>, Vec<_>) = leaves.iter().map(constants).unzip();
        assert!(least.iter().max() <= most.iter().min(), "seed {seed}");
        sound += 1;
    }
    assert!(sound > 800, "only {sound} had a margin");
}
