//! Starts, the callback, the log, duals and tolerances.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use latus_engine::{Claim, Linear, Model, Number, Settings, Status, Tolerance, Variable};

use crate::{enumerated, solver};

/// A knapsack of 0/1 items, semi variables and continuous ones, with an equation and perhaps a square.
fn mixed(seed: u64) -> Model {
    let (mut random, mut model) = (Rng::with_seed(seed), Model::new());
    let variable = |j| match j % 3 {
        0 => model.continuous(0..=3),
        1 if j == 1 => model.semi_continuous(1..=2),
        _ => model.variable(0..=1),
    };
    let x: Vec<Variable> = (0..random.usize(3..10)).map(variable).collect();
    let mut form = |least| x.iter().map(|&x| random.i64(least..9) * x).sum::<Linear>();
    model.maximize(form(-2) - form(-8).squared() * (seed % 2));
    model.at_most(form(1), 20);
    model.equal(form(-3), 7);
    model
}

#[test]
fn a_start_never_changes_the_optimum_and_never_causes_an_error() {
    let (plain, checked) = (solver(Settings::default()), solver(Settings::default().verify(true)));
    let (mut kept, mut dropped) = (0, 0);
    for seed in 0..240 {
        let model = if seed % 3 == 0 { enumerated(seed).0 } else { mixed(seed) };
        let (expected, mut random) = (plain.solve(&model).unwrap(), Rng::with_seed(seed));
        let (noise, gaps) = (random.u8(..3), random.u8(..3));
        let value = |&x: &Variable| {
            let value = match expected.point() {
                Some(best) if random.u8(..2) >= noise => best.value(x),
                _ if random.u8(..9) == 0 => "-1e40".parse().unwrap(),
                _ => Number::from(random.i32(-3..7)) / 2,
            };
            (random.u8(..3) >= gaps).then_some((x, value))
        };
        let start: Vec<_> = model.variables().iter().filter_map(value).collect();
        let is_a_point = noise == 0 && !start.is_empty() && expected.point().is_some();
        let solution = checked.solve_from(&model, start).unwrap();
        assert_eq!((solution.status(), solution.objective()), (expected.status(), expected.objective()), "seed {seed}");
        assert!(!is_a_point || solution.warning().is_none(), "seed {seed}");
        assert!(expected.status() != Status::Infeasible || solution.warning().is_some(), "seed {seed}");
        *if solution.warning().is_some() { &mut dropped } else { &mut kept } += 1;
    }
    assert!(kept > 80 && dropped > 10, "{kept} kept, {dropped} dropped");
}

/// Two copies of a market split problem that share no variable. Points are plentiful, and no proof comes soon.
fn market_splits(slacks_are_integers: bool) -> (Model, Vec<Variable>) {
    let (mut random, mut model, mut slacks) = (Rng::with_seed(3), Model::new(), Vec::new());
    for _ in 0..2 {
        let items: Vec<_> = (0..36).map(|_| model.variable(0..=1)).collect();
        for _ in 0..5 {
            slacks.push(if slacks_are_integers { model.variable(0..) } else { model.continuous(0..) });
            model
                .equal(items.iter().map(|&x| random.i64(1..1000) * x).sum::<Linear>() + slacks[slacks.len() - 1], 9000);
        }
    }
    model.maximize(-slacks.iter().copied().sum::<Linear>());
    (model, slacks)
}

#[test]
fn the_callback_sees_ever_better_points_and_stops_its_own_model() {
    for slacks_are_integers in [false, true] {
        let ((model, slacks), seen) = (market_splits(slacks_are_integers), Arc::new(Mutex::new(Vec::new())));
        let points = seen.clone();
        let settings = Settings::default().time_limit(None).callback(move |progress| {
            let Some(point) = progress.point().filter(|_| progress.instance() == "0") else {
                return ControlFlow::Continue(());
            };
            assert_eq!(slacks.iter().fold(point.objective(), |sum, &slack| sum + point.value(slack)), 0.into());
            assert!(progress.bound().is_none_or(|bound| bound >= point.objective().to_f64()));
            let mut points = points.lock().unwrap();
            points.push(point.objective());
            if points.len() < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let [stopped, other] =
            <[_; 2]>::try_from(solver(settings).solve_batch(&[model, mixed(1)])).unwrap().map(Result::unwrap);
        assert_eq!((stopped.status(), stopped.message()), (Status::Limit, Some("stopped by the callback")));
        assert_eq!(other.status(), Status::Optimal);
        let seen = seen.lock().unwrap();
        assert!(seen.len() == 2 && seen[0] < seen[1] && stopped.objective().unwrap() >= seen[1]);
    }
}

#[test]
fn watching_changes_no_answer_and_the_log_ends_with_it() {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let log = lines.clone();
    let watched = solver(Settings::default().log(move |line| log.lock().unwrap().push(line.to_owned())));
    for seed in 0..40 {
        let model = if seed % 2 == 0 { enumerated(seed).0 } else { mixed(seed) };
        let [plain, logged] = [&solver(Settings::default()), &watched].map(|solver| solver.solve(&model).unwrap());
        assert_eq!((plain.point(), plain.nodes()), (logged.point(), logged.nodes()), "seed {seed}");
        let lines = std::mem::take(&mut *lines.lock().unwrap());
        assert!(lines[0].contains("variable") && lines[lines.len() - 1] == plain.status().to_string(), "{lines:?}");
        assert_eq!(lines.iter().any(|line| line.starts_with('*')), plain.point().is_some());
    }
}

#[test]
fn duals_belong_to_row_handles() {
    let mut model = Model::new();
    let [x, y, z] = [(); 3].map(|()| model.continuous(0..));
    model.maximize(3 * x + 2 * y - z);
    model.at_most(x + y, 9);
    let rows = [model.add_at_most(2 * x + y + z, 4), model.add_at_least(-x - 2 * y, -3)];
    let solution = solver(Settings::default().duals(true)).solve(&model).unwrap();
    let thirds = |count: i32| Some(Number::from(count) / 3);
    assert_eq!(rows.map(|row| solution.dual(row)), [thirds(4), thirds(-1)]);
    assert_eq!([x, z].map(|x| solution.reduced_cost(x)), [thirds(0), thirds(-7)]);
    assert!(solution.has_exact_duals() && model.rows().skip(1).eq(rows));
}

#[test]
fn a_tolerance_gives_a_miss_and_a_claim_of_its_own() {
    let mut model = Model::new();
    let x = model.continuous(..=Number::try_from(0.3).unwrap());
    model.minimize(x);
    model.equal(x, Number::try_from(0.1 + 0.2).unwrap());
    assert_eq!(solver(Settings::default()).solve(&model).unwrap().status(), Status::Infeasible);
    let lenient = solver(Settings::default().tolerance(Tolerance::Auto).certify(true));
    let solution = lenient.solve(&model).unwrap();
    assert_eq!(solution.status(), Status::WithinTolerance);
    assert!(solution.miss().is_some_and(|miss| miss > 0.into() && miss <= Tolerance::Auto.widest()));
    assert!(matches!(lenient.verify(&model, solution.certificate().unwrap()), Ok(Claim::WithinTolerance { .. })));
}
