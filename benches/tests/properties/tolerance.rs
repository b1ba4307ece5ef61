//! Models with a planted optimum whose data were computed in floats, and so are inconsistent in their last digits.

use std::fmt::Write;

use fastrand::Rng;
use latus_core::{Problem, Rational, Status};
use latus_engine::internal::{Report, solve_alone};
use latus_engine::{Number, Settings, Solver, Tolerance};

use crate::support::read;

/// Continuous variables, then a bonus and its switch, the switch of the first variable, and a prize.
const EXTRA: usize = 4;

/// Instance CSV in the making.
struct Text {
    csv: String,
    width: usize,
}

impl Text {
    fn new(width: usize) -> Text {
        let names: String = (0..width).map(|j| format!(",x{j}")).collect();
        Text { csv: format!("kind,constant,rhs{names}\n"), width }
    }

    fn line(&mut self, start: &str, cells: &[f64], more: &[(usize, f64)]) {
        let cell = |j| more.iter().find(|entry| entry.0 == j).map_or(cells.get(j).copied(), |entry| Some(entry.1));
        let cells: String = (0..self.width).map(|j| format!(",{}", cell(j).unwrap_or(0.0))).collect();
        writeln!(self.csv, "{start}{cells}").unwrap();
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn combination(rows: &[Vec<f64>], random: &mut Rng) -> Vec<f64> {
    let weights: Vec<f64> = rows.iter().map(|_| random.f64() - 0.3).collect();
    (0..rows[0].len()).map(|j| rows.iter().zip(&weights).map(|(row, weight)| row[j] * weight).sum()).collect()
}

/// The model and the optimum that it was meant to have. The costs come from multipliers at the planted point.
fn planted(seed: u64) -> (Problem, f64) {
    let random = &mut Rng::with_seed(seed);
    let n = random.usize(4..10);
    let x: Vec<f64> =
        (0..n).map(|j| if j > 0 && random.u8(..4) == 0 { 0.0 } else { 0.1 + 3.0 * random.f64() }).collect();
    let mut equations: Vec<Vec<f64>> = (0..n / 2).map(|_| (0..n).map(|_| random.f64() - 0.4).collect()).collect();
    equations.push((0..n).map(|j| if j == 0 { 0.3 } else { 0.0 }).collect());
    let is_tight: Vec<bool> = x.iter().map(|&x| x > 0.0 && random.u8(..3) == 0).collect();
    let mut cost = combination(&equations, random);
    for j in 0..n {
        cost[j] += random.f64() * (f64::from(x[j] == 0.0) - f64::from(is_tight[j]));
    }

    let (bonus, bonus_switch, first_switch, prize) = (n, n + 1, n + 2, n + 3);
    let (has_integers, mut text) = (!seed.is_multiple_of(3), Text::new(n + EXTRA));
    let extra_costs = [(bonus, -1.0), (bonus_switch, 10.0), (first_switch, 2.0), (prize, -5.0)];
    text.line("min,,", &cost, if has_integers { &extra_costs } else { &[] });
    for _ in 0..seed % 2 * 3 {
        let form: Vec<f64> = (0..n).map(|_| random.f64() - 0.5).collect();
        text.line(&format!("square,{},", -dot(&form, &x)), &form, &[]);
    }
    let dependent = [(); 2].map(|()| combination(&equations, random));
    for row in equations.iter().chain(&dependent) {
        let factor = 10f64.powi(random.i32(-3..3));
        let row: Vec<f64> = row.iter().map(|entry| entry * factor).collect();
        text.line(&format!("=,,{}", dot(&row, &x)), &row, &[]);
    }
    if has_integers {
        let big_m = [1234.56789012, 1e6, 1e9, 1e15][random.usize(..4)];
        text.line("<=,,0", &[], &[(bonus, 1.0), (bonus_switch, -big_m)]);
        text.line("<=,,0", &[], &[(0, 1.0), (first_switch, -big_m)]);
        // The equations leave no room here, so the prize is only just to be had.
        let demand = combination(&equations, random);
        text.line(&format!(">=,,{}", dot(&demand, &x) - 1.0), &demand, &[(prize, -1.0)]);
    }
    let upper: Vec<f64> = (0..n).map(|j| if is_tight[j] { x[j].next_down() } else { 10.0 }).collect();
    text.line("upper,,", &[upper, vec![1.0; EXTRA]].concat(), &[]);
    text.line("continuous,,", &vec![1.0; if has_integers { n + 1 } else { n + EXTRA }], &[]);
    (read(&text.csv), dot(&cost, &x) + if has_integers { 2.0 - 5.0 } else { 0.0 })
}

fn solve(problem: &Problem, tolerance: Tolerance) -> Report {
    let solver = Solver::new(Settings::default().threads(1).verify(true).tolerance(tolerance)).unwrap();
    solve_alone(&solver, problem).unwrap()
}

fn billionth() -> Tolerance {
    Tolerance::Within("1e-9".parse::<Number>().unwrap())
}

#[test]
fn the_planted_optimum_comes_back_from_disturbed_data() {
    let (mut spoilt, mut missing) = (0, 0);
    for seed in 0..150 {
        let (problem, optimum) = planted(seed);
        let is_meant = |report: &Report| {
            let best = report.outcome.points.first();
            best.is_some_and(|best| (best.objective.to_f64() - optimum).abs() <= 2e-9 * optimum.abs().max(1.0))
        };
        let strict = solve(&problem, Tolerance::Exact);
        spoilt += u32::from(!is_meant(&strict));
        assert!(strict.outcome.status != Status::Infeasible || strict.message.contains("tolerance"), "seed {seed}");
        for tolerance in [billionth(), Tolerance::Auto] {
            let report = solve(&problem, tolerance);
            assert!(report.outcome.status != Status::Limit && is_meant(&report), "seed {seed}: {optimum}, {report:?}");
            if let Some(miss) = report.outcome.miss.filter(|miss| miss.largest.is_positive()) {
                assert_eq!(report.outcome.status, Status::WithinTolerance, "seed {seed}");
                assert!(miss.largest.to_f64() < 1e-13, "seed {seed} misses by {}", miss.largest.to_f64());
                missing += 1;
            }
        }
    }
    assert!(spoilt > 100 && missing > 200, "rounding has spoilt {spoilt} models, and {missing} points miss");
}

#[test]
fn auto_gives_the_exact_optimum_where_rounding_does_no_harm() {
    for kinds in ["1,1", "1,0", "0,0"] {
        let problem =
            read(&format!("kind,rhs,x,y\nmax,,3,2\n<=,7.123456789,1.5,1.23456789\nupper,,2,9\ncontinuous,,{kinds}\n"));
        let (strict, auto) = (solve(&problem, Tolerance::Exact), solve(&problem, Tolerance::Auto));
        assert_eq!((auto.outcome.status, &auto.outcome.points), (Status::Optimal, &strict.outcome.points));
        assert_eq!(auto.message, "");
    }
}

#[test]
fn integers_get_the_point_that_rounding_has_just_cut_off() {
    let problem = read("kind,rhs,x\nmax,,1\n<=,0.29999999999999993,0.1\n");
    assert_eq!(solve(&problem, Tolerance::Exact).outcome.bound, Some(2.into()));
    let auto = solve(&problem, Tolerance::Auto);
    assert_eq!((auto.outcome.status, auto.outcome.bound), (Status::WithinTolerance, Some(3.into())));
    assert!(auto.message.contains("7.0e-16") && auto.message.contains("worse optimum"), "{}", auto.message);
}

#[test]
fn a_conflict_beyond_half_of_the_tolerance_is_infeasible() {
    let status = |lower: &str, tolerance| {
        let report =
            solve(&read(&format!("kind,rhs,x\nmin,,1\n>=,{lower},1\nupper,,0.15\ncontinuous,,1\n")), tolerance);
        (report.outcome.status, report.message.contains("--tolerance"))
    };
    assert_eq!(status("0.15000000000000002", Tolerance::Exact), (Status::Infeasible, true));
    assert_eq!(status("0.15000000000000002", billionth()), (Status::WithinTolerance, false));
    assert_eq!(status("0.1500000004", billionth()), (Status::WithinTolerance, false));
    assert_eq!(status("0.1500000006", billionth()), (Status::Infeasible, false));
    assert_eq!(status("0.1500000006", Tolerance::Exact), (Status::Infeasible, false));
    assert_eq!(
        status("0.150001", Tolerance::Within("1e-4".parse().unwrap())),
        (Status::Infeasible, false),
        "it is typed"
    );
}

#[test]
fn each_answer_can_be_the_data_of_the_next_problem() {
    let mut state = 0.15f64.next_up();
    for step in 0..60 {
        // The cost presses the next state, 0.9 of this one plus the input, against its limit.
        let csv = format!(
            "kind,rhs,now,next,input\nmax,,0,1,0\n=,{state},1,0,0\n=,0,0.9000000000000001,-1,0.3333333333333333\n\
             upper,,0.15,0.15,1\ncontinuous,,1,1,1\n"
        );
        let outcome = solve(&read(&csv), Tolerance::Auto).outcome;
        let largest = outcome.miss.map_or(Rational::ZERO, |miss| miss.largest);
        assert!(!outcome.points.is_empty() && largest.to_f64() < 1e-15, "step {step}");
        state = (0.9000000000000001 * state + 0.3333333333333333 * outcome.points[0].value(2).to_f64()).next_up();
    }
}
