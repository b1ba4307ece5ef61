//! The active-set method against the exact solver, along a path of bounds such as a tree takes.

use fastrand::Rng;
use latus_convex::active_set::ActiveSet;
use latus_convex::exact::{self, Guess, Program, Solved};
use latus_convex::{Ending, Position, Relaxation};
use latus_core::{Budget, Int, Rational};

type Rows = Vec<Vec<(usize, f64)>>;

struct Case {
    hessian: Rows,
    costs: Vec<f64>,
    rows: Rows,
    bounds: Vec<[f64; 2]>,
}

impl Case {
    /// The Hessian is singular as a rule.
    fn new(random: &mut Rng) -> Case {
        let (n, m, rank) = (random.usize(1..10), random.usize(0..8), random.usize(0..10));
        let mut vector = || Vec::from_iter((0..n).map(|_| f64::from(random.i8(-4..=4) * i8::from(random.bool()))));
        let factors: Vec<Vec<f64>> = (0..rank).map(|_| vector()).collect();
        let sparse = |dense: Vec<f64>| Vec::from_iter(dense.into_iter().enumerate().filter(|entry| entry.1 != 0.0));
        let line =
            |i: usize| sparse((0..n).map(|j| factors.iter().map(|factor| factor[i] * factor[j]).sum()).collect());
        let (costs, rows) = (vector(), (0..m).map(|_| sparse(vector())).collect());
        let bounds = (0..n + m).map(|_| [-f64::from(random.u8(..5)), f64::from(random.u8(..5))]).collect();
        Case { hessian: (0..n).map(line).collect(), costs, rows, bounds }
    }

    /// +∞ if it is infeasible.
    fn minimum(&self) -> f64 {
        let whole = |rows: &Rows| -> Vec<Vec<_>> {
            rows.iter().map(|row| row.iter().map(|&(j, entry)| (j, Int::from(entry as i64))).collect()).collect()
        };
        let [lower, upper] =
            [0, 1].map(|side| Vec::from_iter(self.bounds.iter().map(|ends| Some(Rational::from(ends[side] as i64)))));
        let (rows, cost) = (whole(&self.rows), Vec::from_iter(self.costs.iter().map(|&cost| Int::from(cost as i64))));
        let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));
        let program =
            Program { hessian: &whole(&self.hessian), cost: &cost, rows: &rows, lower: &lower, upper: &upper };
        let guess = Guess { positions: &vec![Position::Basic; lower.len()], values: &vec![0.0; cost.len()] };
        let Solved::Optimal { point, .. } = exact::solve(&program, &guess, &Budget::UNLIMITED).unwrap() else {
            return f64::INFINITY;
        };
        let x = point.estimates();
        let slope =
            |i: usize| self.costs[i] + self.hessian[i].iter().map(|&(j, entry)| entry * x[j] / 2.0).sum::<f64>();
        (0..x.len()).map(|i| slope(i) * x[i]).sum()
    }
}

fn is_near(own: f64, expected: f64) -> bool {
    own == expected || (own - expected).abs() < 1e-6 * (1.0 + own.abs())
}

/// Tells whether each solve and each trial along one path was right, and counts the trials.
fn is_right(seed: u64, trials: &mut u32) -> bool {
    let mut random = Rng::with_seed(seed);
    let mut case = Case::new(&mut random);
    let (n, first_bounds) = (case.costs.len(), case.bounds.clone());
    let mut solver = ActiveSet::new(case.hessian.clone(), &case.costs, &vec![1.0; n]);
    case.rows.iter().for_each(|row| solver.add_row(row, 0.0, 0.0));
    let (mut bookmarks, mut is_right) = (Vec::new(), true);
    for _ in 0..12 {
        case.bounds.iter().enumerate().for_each(|(item, ends)| solver.set_bounds(item, ends[0], ends[1]));
        let (ending, minimum) = (solver.solve(f64::INFINITY, 1000), case.minimum());
        is_right &= ending == if minimum.is_finite() { Ending::Optimal } else { Ending::Infeasible };
        let j = random.usize(..n);
        let was_fixed = case.bounds[j][0] == case.bounds[j][1];
        case.bounds[j] = [f64::from(random.i8(first_bounds[j][0] as i8..=first_bounds[j][1] as i8)); 2];
        if ending == Ending::Optimal {
            is_right &= is_near(solver.objective(), minimum);
            if !was_fixed && let Some(rise) = solver.probe(j, case.bounds[j], f64::INFINITY, 1000) {
                is_right &= is_near(minimum + rise, case.minimum());
                *trials += 1;
            }
            bookmarks.extend(solver.bookmark());
        }
        if random.u8(..3) == 0 && !bookmarks.is_empty() {
            solver.go_back(&bookmarks[random.usize(..bookmarks.len())]);
            case.bounds.clone_from(&first_bounds);
        }
    }
    is_right
}

/// The method only proposes, and nearly dependent rows can defeat its floats.
#[test]
fn solves_trials_and_returns_to_a_bookmark_give_the_exact_minimum_on_nearly_all_paths() {
    let mut trials = 0;
    let failed: Vec<u64> = (0..500).filter(|&seed| !is_right(seed, &mut trials)).collect();
    assert!(failed.len() <= 5 && trials > 500, "{trials} trials, and these seeds failed: {failed:?}");
}
