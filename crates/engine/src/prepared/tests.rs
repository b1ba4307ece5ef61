use fastrand::Rng;
use latus_core::tolerance::Tolerance as Loosening;
use latus_presolve::tolerance::Scales;

use super::*;
use crate::expression::{Expression, Linear, Variable};
use crate::settings::Settings;
use crate::solution::Status;
use crate::solve::check::{Gaps, check};

const KINDS: [Data; 6] = [Data::Cost, Data::Constant, Data::RightSide, Data::Target, Data::Lower, Data::Upper];

/// A model in plain numbers, from which a fresh one is built for each comparison.
struct Plain {
    random: Rng,
    /// Whether its numbers have 17 digits, or are halves, which tie.
    is_rounded: bool,
    is_maximum: bool,
    integers: usize,
    squares: Vec<Vec<f64>>,
    /// Each has its relation as −1, 0 or 1.
    rows: Vec<(Vec<f64>, i8)>,
    /// By the order of [`KINDS`].
    data: [Vec<f64>; 6],
}

impl Plain {
    fn new(seed: u64) -> Plain {
        let mut random = Rng::with_seed(seed);
        let n = if seed.is_multiple_of(16) { random.usize(9..20) } else { random.usize(1..7) };
        let (is_rounded, is_maximum, integers) = (random.bool(), random.bool(), random.usize(..n.min(5)));
        let (squares, rows, data) = Default::default();
        let mut plain = Plain { random, is_rounded, is_maximum, integers, squares, rows, data };
        let scales: Vec<f64> = (0..n).map(|_| [1.0, 1.0, 1.0, 1.0, 64.0, 0.03125][plain.random.usize(..6)]).collect();
        let (rank, are_integers_flat) = ([n + 1, n + 1, n + 1, n / 2][plain.random.usize(..4)], plain.random.bool());
        let form = |plain: &mut Plain, first: usize| -> Vec<f64> {
            (0..n)
                .map(|j| if j < first || plain.random.u8(..4) == 0 { 0.0 } else { plain.number() * scales[j] })
                .collect()
        };
        plain.squares = (0..rank).map(|_| form(&mut plain, if are_integers_flat { integers } else { 0 })).collect();
        for _ in 0..plain.random.usize(..n + 2) {
            let row = match plain.rows.last().cloned().filter(|_| plain.random.u8(..5) == 0) {
                Some((last, relation)) => (last.iter().map(|entry| -entry).collect(), relation),
                None => (form(&mut plain, 0), [-1, -1, -1, 1, 1, 1, 0][plain.random.usize(..7)]),
            };
            plain.rows.push(row);
        }
        for (data, count) in KINDS.into_iter().zip([n, 1, plain.rows.len(), rank, n, n]) {
            plain.data[data as usize] = (0..count).map(|index| plain.draw(data, index)).collect();
        }
        plain
    }

    fn number(&mut self) -> f64 {
        if self.is_rounded { 6.0 * self.random.f64() - 3.0 } else { f64::from(self.random.i32(-6..7)) / 2.0 }
    }

    fn draw(&mut self, data: Data, index: usize) -> f64 {
        let (number, chance) = (self.number(), self.random.u8(..24));
        let outwards = if data == Data::Lower { -1.0 } else { 1.0 };
        match data {
            Data::RightSide => number - 2.0 * f64::from(self.rows[index].1),
            Data::Lower | Data::Upper if index < self.integers => {
                0.5 + outwards * [-0.5, 1.75, 0.5][usize::from(chance).min(2)]
            }
            Data::Lower | Data::Upper if chance < 10 => outwards * f64::INFINITY,
            Data::Lower | Data::Upper => outwards * (number + 2.5),
            _ => number,
        }
    }

    fn model(&self) -> Model {
        let (mut model, exact) = (Model::new(), |value: f64| Number::try_from(value).unwrap());
        let [costs, constant, sides, targets, lower, upper] = &self.data;
        let x: Vec<Variable> = (0..costs.len())
            .map(|j| match [lower[j], upper[j]].map(|bound| Number::try_from(bound).ok()) {
                [lower, upper] if j < self.integers => model.variable_between(lower, upper),
                [Some(lower), Some(upper)] => model.continuous(lower..=upper),
                [Some(lower), None] => model.continuous(lower..),
                [None, Some(upper)] => model.continuous(..=upper),
                [None, None] => model.continuous(..),
            })
            .collect();
        let form = |entries: &[f64]| entries.iter().zip(&x).map(|(&entry, &x)| exact(entry) * x).sum::<Linear>();
        let squares: Expression = self.squares.iter().zip(targets).map(|(a, &y)| (form(a) - exact(y)).squared()).sum();
        let linear = form(costs) + exact(constant[0]);
        if self.is_maximum {
            model.maximize(linear - squares)
        } else {
            model.minimize(linear + squares)
        }
        for ((entries, relation), &side) in self.rows.iter().zip(sides) {
            match relation {
                -1 => model.at_most(form(entries), exact(side)),
                0 => model.equal(form(entries), exact(side)),
                _ => model.at_least(form(entries), exact(side)),
            }
        }
        model
    }

    /// Makes the same random change here and in the problem.
    fn update(&mut self, problem: &mut Problem) {
        let data = KINDS[self.random.usize(..KINDS.len())];
        let first = self.random.usize(..=problem.count(data) / 2);
        let values: Vec<f64> = (first..problem.count(data)).map(|index| self.draw(data, index)).collect();
        self.data[data as usize][first..].copy_from_slice(&values);
        if self.random.u8(..4) > 0 {
            problem.update(data, first, &values).unwrap();
        } else {
            let exact: Vec<_> = values.iter().map(|&value| Number::try_from(value).ok()).collect();
            problem.update_exact(data, first, &exact).unwrap();
        }
    }
}

/// It asks for the checker, so the short path has no part in its answers.
fn general_solver() -> Solver {
    Solver::new(Settings::default().verify(true).threads(1).time_limit(None)).unwrap()
}

#[test]
fn any_updates_give_the_status_and_objective_of_a_fresh_solve() {
    let (solver, general) = (Solver::new(Settings::default().threads(1).time_limit(None)).unwrap(), general_solver());
    let (mut statuses, mut settled) = (Vec::new(), 0);
    for seed in 0..150 {
        let mut plain = Plain::new(seed);
        let mut problem = Problem::new(&plain.model()).unwrap();
        for step in 0..8 {
            (0..=step % 3).for_each(|_| plain.update(&mut problem));
            let short = problem.attempt(&solver, &Budget::UNLIMITED);
            settled += usize::from(short.is_some());
            let (ours, fresh) =
                (short.unwrap_or_else(|| problem.solve(&solver).unwrap()), general.solve(&plain.model()).unwrap());
            assert_eq!(
                (ours.status(), ours.exact().objective()),
                (fresh.status(), fresh.objective()),
                "seed {seed}, step {step}"
            );
            statuses.push(ours.status());
        }
    }
    let count = |status| statuses.iter().filter(|&&other| other == status).count();
    let [optimal, infeasible, unbounded] = [Status::Optimal, Status::Infeasible, Status::Unbounded].map(count);
    assert!(
        2 * settled > optimal && infeasible > 50 && unbounded > 5,
        "{settled} of {optimal}, {infeasible}, {unbounded}"
    );
}

#[test]
fn an_answer_in_floats_keeps_the_tolerance_in_exact_arithmetic() {
    let (general, mut settled) = (general_solver(), 0);
    for seed in 200..320 {
        let allowed: Number = ["1e-9", "1e-9", "1e-6", "1e-4"][seed as usize % 4].parse().unwrap();
        let solver = Solver::new(Settings::default().tolerance(Tolerance::Within(allowed.clone()))).unwrap();
        let mut plain = Plain::new(seed);
        let mut problem = Problem::new(&plain.model()).unwrap();
        for step in 0..8 {
            plain.update(&mut problem);
            let Some(ours) = problem.attempt(&solver, &Budget::UNLIMITED) else { continue };
            let (fresh, outcome) = (plain.model().to_problem().unwrap(), ours.exact().report.outcome);
            assert_eq!(check(&fresh, &outcome, Gaps::default()), Ok(()), "seed {seed}, step {step}");
            let loosening: &Loosening = &outcome.miss.as_ref().unwrap().tolerance;
            let loosened = Scales::of(&fresh, &Budget::UNLIMITED).unwrap().loosen(&fresh, loosening).problem;
            let best = instance::solve_alone(&general, &loosened).unwrap().outcome.bound.unwrap();
            let bound = outcome.bound.unwrap();
            assert!(if plain.is_maximum { bound >= best } else { bound <= best }, "seed {seed}, step {step}");
            settled += 1;
        }
    }
    assert!(settled > 300, "{settled}");
}

#[test]
fn a_refused_update_names_its_place_and_changes_nothing() {
    let mut model = Model::new();
    let (x, on) = (model.continuous(1..), model.variable(0..=1));
    model.minimize(x.squared() - on);
    model.when(on, true).at_least(x, 2);
    let mut problem = Problem::new(&model).unwrap();
    let refusals = [
        (problem.update(Data::Cost, 0, &[-100.0, f64::NAN]), "cost 1 is NaN"),
        (problem.update(Data::Lower, 0, &[f64::INFINITY]), "lower bound 0 is inf"),
        (problem.update(Data::RightSide, 0, &[0.0, 1.0]), "there is no right side 1: the model has 1"),
        (problem.update(Data::Target, usize::MAX, &[1.0]), "there is no target"),
        (problem.update(Data::Upper, 0, &[0.0, 2.0]), "variable 1 switches a constraint"),
        (problem.update_exact(Data::Lower, 1, &[None]), "variable 1 switches a constraint"),
        (problem.update_exact(Data::Constant, 0, &[None]), "constant 0 is missing"),
    ];
    for (result, cause) in refusals {
        assert!(result.unwrap_err().to_string().starts_with(cause), "{cause}");
    }
    assert_eq!(problem.solve(&Solver::default()).unwrap().values(), Some(&[1.0, 0.0][..]));
}

#[test]
fn a_fraction_becomes_the_double_that_its_digits_are_read_as() {
    let mut random = Rng::with_seed(3);
    for _ in 0..3000 {
        // Halfway between two doubles, or next to that, or anywhere.
        let digits = [((1_u128 << 53) | random.u128(..1 << 53) | 1) << 40, random.u128(..)][random.usize(..2)];
        let text = format!("-{}e{}", digits ^ random.u128(..2), [0, random.i32(-250..250)][random.usize(..2)]);
        let (Number(value), factor) = (text.parse().unwrap(), latus_core::Int::from(random.u64(1..)));
        let ours = nearest_double(&(value.numerator() * &factor), &(value.denominator() * &factor));
        assert_eq!(ours, text.parse::<f64>().unwrap(), "{text}");
    }
}
