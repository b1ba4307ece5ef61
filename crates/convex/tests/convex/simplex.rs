//! The simplex method's endings, judged by the conditions that define them.

use fastrand::Rng;
use latus_convex::simplex::Simplex;
use latus_convex::{Ending, Position, Relaxation};

const INFINITY: f64 = f64::INFINITY;

/// A program, and a solver that is told of each change to it.
struct Program {
    costs: Vec<f64>,
    squares: Vec<f64>,
    rows: Vec<Vec<(usize, f64)>>,
    bounds: Vec<(f64, f64)>,
    simplex: Simplex,
}

impl Program {
    fn new(costs: Vec<f64>, squares: Vec<f64>) -> Self {
        let (simplex, bounds) = (Simplex::new(&costs, &squares), vec![(-INFINITY, INFINITY); costs.len()]);
        Self { costs, squares, rows: Vec::new(), bounds, simplex }
    }

    fn set_bounds(&mut self, item: usize, (lower, upper): (f64, f64)) {
        self.bounds[item] = (lower, upper);
        self.simplex.set_bounds(item, lower, upper);
    }

    fn add_row(&mut self, entries: Vec<(usize, f64)>, (lower, upper): (f64, f64)) {
        self.simplex.add_row(&entries, lower, upper);
        self.rows.push(entries);
        self.bounds.push((lower, upper));
    }

    /// The least value of the Lagrangian over the bounds, with the costs times `scale`.
    fn bound(&self, multipliers: &[f64], scale: f64) -> f64 {
        let mut slopes: Vec<f64> = self.costs.iter().map(|cost| scale * cost).collect();
        for (row, y) in self.rows.iter().zip(multipliers) {
            row.iter().for_each(|&(j, a)| slopes[j] += y * a);
            slopes.push(-y);
        }
        let least = |(item, (&slope, &(lower, upper))): (usize, (&f64, &(f64, f64)))| {
            let square = scale * self.squares.get(item).unwrap_or(&0.0);
            let x = if square > 0.0 { (-0.5 * slope / square).round() } else { -slope.signum() * INFINITY };
            match x.clamp(lower, upper) {
                x if x.is_finite() => (slope + square * x) * x,
                _ if slope.abs() < 1e-10 => 0.0,
                _ => -INFINITY,
            }
        };
        slopes.iter().zip(&self.bounds).enumerate().map(least).sum()
    }

    /// The cost of the solver's point, which must be feasible.
    fn cost(&self, context: &str) -> f64 {
        let (x, n) = (self.simplex.values(), self.costs.len());
        for (value, (lower, upper)) in x.iter().zip(&self.bounds) {
            assert!(lower - 1e-7 <= *value && *value <= upper + 1e-7, "{context}");
        }
        for (row, value) in self.rows.iter().zip(&x[n..]) {
            let activity: f64 = row.iter().map(|&(j, a)| a * x[j]).sum();
            assert!((activity - value).abs() < 1e-6 * (1.0 + value.abs()), "{context}");
        }
        let secant = |x: f64| x.floor().powi(2) + (x - x.floor()) * (2.0 * x.floor() + 1.0);
        (0..n).map(|j| self.costs[j] * x[j] + self.squares[j] * secant(x[j])).sum()
    }

    fn solve_and_judge(&mut self, cutoff: f64, context: &str) -> Ending {
        let ending = self.simplex.solve(cutoff, 100_000);
        let bound = self.bound(self.simplex.multipliers(), 1.0);
        let is_near = |value: f64| (value - bound).abs() < 1e-7 * (1.0 + value.abs());
        match ending {
            Ending::Optimal => assert!(is_near(self.cost(context)) && is_near(self.simplex.objective()), "{context}"),
            Ending::Cutoff => assert!(bound > cutoff - 1e-7 && is_near(self.simplex.objective()), "{context}"),
            Ending::Infeasible => assert!(self.bound(self.simplex.farkas(), 0.0) > 0.0, "{context}"),
            Ending::Unbounded => {
                self.cost(context);
                assert!(self.least_within(1e7) < self.least_within(1e6) - 1e-3, "{context}");
            }
            Ending::Unfinished | Ending::Failed => panic!("{context}: {ending:?}"),
        }
        ending
    }

    /// A probe that may take its time finds what a solve does.
    fn judge_probe(&mut self, column: usize, context: &str) {
        let bounds = [self.bounds[column].0, (self.simplex.values()[column] - 0.01).floor()];
        let mut solved = self.simplex.clone();
        solved.set_bounds(column, bounds[0], bounds[1]);
        let is_optimal = solved.solve(INFINITY, 100_000) == Ending::Optimal;
        let expected = if is_optimal { solved.objective() - self.simplex.objective() } else { INFINITY };
        if bounds[0] <= bounds[1] && self.rows.len() < 16 {
            let rise = self.simplex.probe(column, bounds, INFINITY, 48);
            assert!(
                rise.is_none_or(|rise| rise == expected || (rise - expected).abs() < 1e-6),
                "{context}: {rise:?}, {expected}"
            );
        }
    }

    /// The least cost with no column larger than `size`.
    fn least_within(&self, size: f64) -> f64 {
        let mut simplex = self.simplex.clone();
        for (j, (lower, upper)) in self.bounds[..self.costs.len()].iter().enumerate() {
            simplex.set_bounds(j, lower.max(-size), upper.min(size));
        }
        simplex.solve(INFINITY, 100_000);
        simplex.objective()
    }
}

/// Small integers, which give ties and singular bases, or numbers of 17 digits.
fn number(rng: &mut Rng, is_tied: bool) -> f64 {
    if is_tied { f64::from(rng.i32(-2..=2)) } else { 2.0 * rng.f64() - 1.0 }
}

fn bounds_around(rng: &mut Rng, centre: f64) -> (f64, f64) {
    let mut gap = || if rng.u8(..5) == 0 { INFINITY } else { f64::from(rng.u8(..4)) };
    (centre - gap(), centre + gap())
}

fn add_random_row(program: &mut Program, rng: &mut Rng, point: &[f64], is_tied: bool) {
    let length = rng.usize(2..8);
    let columns: Vec<usize> = (0..point.len()).filter(|_| rng.usize(..point.len()) < length).collect();
    let row: Vec<_> = columns.into_iter().map(|j| (j, number(rng, is_tied))).collect();
    let bounds = bounds_around(rng, row.iter().map(|&(j, a)| a * point[j]).sum());
    program.add_row(row, bounds);
}

/// Solves a random program after each of a series of changes, and returns the endings.
fn solve_through_changes(seed: u64, size: usize) -> Vec<Ending> {
    let rng = &mut Rng::with_seed(seed);
    let (n, is_tied, curved) = (rng.usize(1..=size), rng.bool(), rng.u8(..3));
    let costs = (0..n).map(|_| number(rng, is_tied)).collect();
    let squares = (0..n).map(|_| if rng.u8(..2) < curved { number(rng, is_tied).abs() / 8.0 } else { 0.0 }).collect();
    let mut program = Program::new(costs, squares);
    let point: Vec<f64> = (0..n).map(|_| f64::from(rng.i32(-9..=9))).collect();
    (0..n).for_each(|j| program.set_bounds(j, bounds_around(rng, point[j])));
    (0..rng.usize(..=size)).for_each(|_| add_random_row(&mut program, rng, &point, is_tied));
    let (mut saved, mut cutoff, mut endings) = (Vec::new(), INFINITY, Vec::new());
    for change in 0..30 {
        endings.push(program.solve_and_judge(cutoff, &format!("seed {seed}, change {change}")));
        if endings[change] == Ending::Optimal {
            program.judge_probe(rng.usize(..n), &format!("seed {seed}, change {change}"));
        }
        cutoff = if rng.u8(..4) == 0 { program.simplex.objective().max(-1e3) + 0.1 } else { INFINITY };
        let j = rng.usize(..n);
        match rng.u8(..10) {
            0 => add_random_row(&mut program, rng, &point, is_tied),
            1 => {
                let keep: Vec<bool> = program.rows.iter().map(|_| rng.u8(..6) > 0).collect();
                program.simplex.retain_rows(&keep);
                for row in (0..keep.len()).rev().filter(|&row| !keep[row]) {
                    program.rows.remove(row);
                    program.bounds.remove(n + row);
                }
            }
            2 => saved = program.simplex.positions().to_vec(),
            3 => program.simplex.start_from(&saved),
            4 => {
                let any = [Position::Lower, Position::Upper, Position::Basic, Position::Between];
                program.simplex.start_from(&program.bounds.iter().map(|_| any[rng.usize(..4)]).collect::<Vec<_>>());
            }
            5 => {
                program.costs[j] = number(rng, is_tied);
                program.simplex.set_cost(j, program.costs[j]);
            }
            6 => program.set_bounds(j, bounds_around(rng, point[j] + 4.0)),
            _ => program.set_bounds(j, bounds_around(rng, point[j])),
        }
    }
    endings
}

#[test]
fn every_ending_holds_after_every_kind_of_change() {
    let sizes = (0..1500).map(|seed| (seed, if seed % 50 == 0 { 200 } else { 4 + seed as usize % 30 }));
    let endings: Vec<Ending> = sizes.flat_map(|(seed, size)| solve_through_changes(seed, size)).collect();
    for ending in [Ending::Optimal, Ending::Cutoff, Ending::Infeasible, Ending::Unbounded] {
        assert!(endings.iter().filter(|&&other| other == ending).count() > 100, "{ending:?}");
    }
}

#[test]
fn seats_are_shared_out_in_one_step_even_with_equal_votes() {
    for spread in [0.0, 1e4] {
        let rng = &mut Rng::with_seed(1);
        let mut program = Program::new((0..1000).map(|_| -spread * rng.f64()).collect(), vec![1.0; 1000]);
        (0..1000).for_each(|j| program.set_bounds(j, (0.0, INFINITY)));
        program.add_row((0..1000).map(|j| (j, 1.0)).collect(), (7_654_321.0, 7_654_321.0));
        assert_eq!(program.solve_and_judge(INFINITY, "seats"), Ending::Optimal);
        assert_eq!(program.simplex.steps(), 1);
    }
}

#[test]
fn a_convex_flow_takes_a_few_steps_for_each_node() {
    for (arcs, capacity) in [(100, 60), (1000, 60), (1000, 60_000)] {
        let (rng, nodes) = (&mut Rng::with_seed(2), arcs / 4);
        let costs = (0..arcs).map(|_| rng.f64()).collect();
        let mut program = Program::new(costs, (0..arcs).map(|_| 0.005 + 0.1 * rng.f64()).collect());
        let mut rows = vec![(Vec::new(), 0.0); nodes];
        for arc in 0..arcs {
            program.set_bounds(arc, (0.0, f64::from(capacity)));
            let (tail, known) = (arc % nodes, f64::from(rng.u32(..capacity * 2 / 3)));
            let head = (tail + if arc < nodes { 1 } else { rng.usize(1..nodes) }) % nodes;
            for (node, sign) in [(tail, -1.0), (head, 1.0)] {
                rows[node].0.push((arc, sign));
                rows[node].1 += sign * known;
            }
        }
        rows.into_iter().for_each(|(row, supply)| program.add_row(row, (supply, supply)));
        assert_eq!(program.solve_and_judge(INFINITY, "flow"), Ending::Optimal);
        assert!(program.simplex.steps() < 12 * nodes as u64, "{} steps", program.simplex.steps());
    }
}

#[test]
fn tableau_multipliers_single_out_a_basic_column() {
    let mut program = Program::new(vec![-1.0, -1.0], vec![0.0; 2]);
    program.add_row(vec![(0, 1.0), (1, 0.5)], (-INFINITY, 1.0));
    program.add_row(vec![(0, 0.5), (1, 1.0)], (-INFINITY, 1.0));
    assert_eq!(program.solve_and_judge(INFINITY, "corner"), Ending::Optimal);
    let weights = program.simplex.tableau_multipliers(0);
    assert!((weights[0].1 - 4.0 / 3.0).abs() < 1e-12 && (weights[1].1 + 2.0 / 3.0).abs() < 1e-12);
    assert_eq!(program.simplex.tableau_multipliers(2), []);
}
