//! Each way to go faster gives what the plain way gives.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use latus_core::{Budget, Int, Sense, Status, Workers};

use super::cases::{Case, decimal};
use crate::dive::Dive;
use crate::fit::Fit;
use crate::forecast::Forecast;
use crate::lattice::Lattice;
use crate::sweep::{Part, Pass, Sweep};
use crate::tree::{Leaves, Tree};
use crate::{Instructions, Solver, WIDTH};

/// The trees of the first stages of reduction.
fn trees(case: &Case, stages: usize) -> Vec<Tree> {
    let (mut fit, mut lattice) = <(Fit<f64>, Lattice<f64>)>::default();
    fit.load(&[case.instance()], Instructions::default());
    let plant = |stage| {
        let (budget, instructions, mut tree) = (&Budget::UNLIMITED, Instructions::default(), Tree::default());
        match stage {
            0 => lattice.prepare(&fit, budget, instructions).unwrap(),
            _ => lattice.strengthen(&fit, stage, budget, instructions).unwrap(),
        }
        lattice.plant(stage, 0, &mut tree).unwrap();
        tree
    };
    (0..stages).map(plant).collect()
}

fn dived(tree: &Tree, wanted: usize) -> Leaves {
    let mut leaves = Leaves::default();
    leaves.reset(wanted, tree.levels.len());
    Dive::default().run(tree, &mut leaves, u64::MAX, Instructions::default()).1.unwrap();
    leaves
}

/// Sweeps within a fixed radius, and returns the nodes.
fn sweep(tree: &Tree, radius: f64, part: Option<Part>, leaves: &mut Leaves) -> u64 {
    let (limits, budget) = (&vec![radius; tree.levels.len()], &Budget::UNLIMITED);
    let pass = Pass { tree, limits, part, allowance: u64::MAX, budget, instructions: Instructions::default() };
    let (nodes, end) = Sweep::default().run(&pass, leaves);
    end.map(|()| nodes).unwrap()
}

#[test]
fn a_sweep_finds_the_leaves_of_a_dive_whole_or_in_parts() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (n, wanted) = (random.usize(1..=20), random.usize(1..200));
        let tree = &trees(&Case::channel(random, n, n, 1.0), 1)[0];
        let expected = dived(tree, wanted);
        let level = random.usize(..n);
        for parts in [vec![None], (0..7).map(|index| Some(Part { level, index, count: 7 })).collect()] {
            let mut leaves = Leaves::default();
            leaves.reset(wanted, n);
            parts.into_iter().for_each(|part| _ = sweep(tree, expected.radius, part, &mut leaves));
            assert!(leaves.best().map(|(_, z)| z).eq(expected.best().map(|(_, z)| z)), "seed {seed}");
        }
    }
}

#[test]
fn stronger_reduction_shrinks_the_tree_as_forecast() {
    let mut totals = [0; 3];
    for seed in 0..4 {
        let trees = trees(&Case::channel(&mut Rng::with_seed(seed), 34, 34, 2.0), 3);
        let radius = dived(&trees[2], 1).radius;
        for (tree, total) in trees.iter().zip(&mut totals) {
            let (mut leaves, mut forecast) = <(Leaves, Forecast)>::default();
            leaves.reset(1, 34);
            let nodes = sweep(tree, radius * 1.001, None, &mut leaves);
            forecast.survey(tree, radius);
            assert!((0.6..1.6).contains(&(forecast.nodes(radius) / nodes as f64)), "seed {seed}");
            assert!((leaves.radius / radius - 1.0).abs() < 1e-4, "seed {seed}: another lattice");
            *total += nodes;
        }
    }
    assert!(totals[1] < totals[0] * 5 / 6 && totals[2] < totals[1], "{totals:?}");
}

#[test]
fn instruction_sets_and_a_used_solver_give_the_same_answers_and_counts() {
    let mut solvers = Vec::from_iter(Instructions::available().map(Solver::with_instructions));
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..=28);
        let mut case = if n > 12 { Case::channel(random, n, n, 0.9) } else { Case::any(random, n, 3.0) };
        // The matrix stays, while the target and the box change.
        for round in 0..4 {
            let expected = case.solve(2);
            for solver in &mut solvers {
                assert_eq!(solver.solve(&case.instance(), 2, &Budget::UNLIMITED), expected, "seed {seed}");
            }
            case.vector.iter_mut().for_each(|entry| *entry *= 1.0 + random.f64() / 4.0);
            if round > 0 {
                case = case.within(0.0, f64::from(2 * round));
            }
        }
    }
}

#[test]
fn instances_side_by_side_get_the_answers_and_counts_that_they_get_alone() {
    let mut together = [0; 2];
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (n, wanted) = (random.usize(1..=17), random.usize(1..3));
        let (first, is_free) = (Case::any(random, n, 1.0), random.bool());
        let shape = first.instance().shape();
        let others = std::iter::repeat_with(|| {
            let decades = random.choice([1.0, 1.0, 3.0, 7.0]).unwrap();
            Case::any(random, n, decades)
        });
        let cases =
            Vec::from_iter(others.filter(|case| case.instance().shape() == shape).take(WIDTH).map(|mut case| {
                case.lower[0] = case.lower[0].max(-2e6);
                if is_free { case.within(f64::NEG_INFINITY, f64::INFINITY) } else { case }
            }));
        for instructions in Instructions::available() {
            let instances = std::array::from_fn(|lane| cases[lane].instance());
            let answers =
                Solver::with_instructions(instructions).attempt_together(&instances, wanted, &Budget::UNLIMITED);
            for (answer, case) in answers.iter().zip(&cases).filter(|(answer, _)| answer.is_some()) {
                assert_eq!(*answer, case.solve(wanted), "seed {seed}");
                together[usize::from(is_free)] += 1;
            }
        }
    }
    assert!(together.iter().all(|&count| count > 400), "only {together:?}");
}

/// Runs tasks backwards, and may set a switch before it does.
struct Backwards<'a>(&'a AtomicBool);

impl Workers for Backwards<'_> {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        self.0.store(true, Relaxed);
        (0..count).rev().for_each(task);
    }
}

#[test]
fn a_large_tree_is_shared_out_and_stops_with_a_true_bound() {
    let case = Case::channel(&mut Rng::with_seed(1), 46, 46, 3.0);
    let (problem, expected, shared) = (case.problem(decimal).unwrap(), case.solve(1).unwrap(), AtomicBool::new(false));
    let budget = Budget { workers: &Backwards(&shared), ..Budget::UNLIMITED };
    assert_eq!(Solver::default().solve(&case.instance(), 1, &budget).as_ref(), Some(&expected));
    assert!(shared.swap(false, Relaxed));

    let stopped = Solver::default().solve(&case.instance(), 1, &Budget { cancel: Some(&shared), ..budget }).unwrap();
    let value = |x: &[Int]| problem.objective.value(x);
    let [optimal, stopped] = [expected, stopped].map(|answer| answer.into_outcome(46, Sense::Minimize, value));
    let (optimum, bound) = (optimal.bound.unwrap(), stopped.bound.unwrap());
    assert_eq!(stopped.status, Status::Limit);
    assert!(bound <= optimum && optimum <= stopped.points[0].objective && bound.to_f64() > optimum.to_f64() / 2.0);
}
