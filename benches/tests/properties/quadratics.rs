//! Perspectives and the spatial search: each technique on its own, and the models that have no plain answer.

use std::time::{Duration, Instant};

use fastrand::Rng;
use latus_bench::known::{Answer, Judge, Kind, Known};
use latus_bench::{Family, Set};
use latus_core::{Budget, Cause, Obstacle, Outcome, Problem, Rational, Status};
use latus_engine::internal::searches::{Options, solve, solve_by_tree};
use latus_engine::internal::solve_alone;
use latus_engine::{Settings, Solver, Tolerance};

use crate::known::TIME_LIMIT;
use crate::support::read;

/// The outcome under a list of techniques, once its certificate has passed.
fn proved(problem: &Problem, techniques: &str) -> Outcome {
    let options = Options { certify: true, techniques: techniques.parse().unwrap(), ..Options::default() };
    let answer = solve(problem, &options, &Budget::UNLIMITED).unwrap();
    latus_verify::verify(problem, &answer.proof.unwrap(), &Budget::UNLIMITED).unwrap();
    answer.outcome
}

fn instances(kind: &str, count: u64) -> impl Iterator<Item = Known> {
    let kind = Kind::named(kind)[0];
    (0..count).map(move |seed| kind.instance(seed))
}

/// The technique changes no answer, and saves nodes.
fn assert_earns(technique: &str, others: &str, problems: impl Iterator<Item = Problem>) {
    let (mut with, mut without) = (0, 0);
    for problem in problems {
        let [on, off] = [others.to_owned(), format!("{others},no-{technique}")].map(|list| proved(&problem, &list));
        let (first, second) = (&on.points[0].objective, &off.points[0].objective);
        assert!((first - second).abs() <= (first.abs() + Rational::ONE) * Rational::new(1, 100_000_000));
        (with, without) = (with + on.nodes, without + off.nodes);
    }
    assert!(with < without, "{with} nodes with {technique}, and {without} without");
}

#[test]
fn each_kind_of_global_optimum() {
    let judge = Judge::new(TIME_LIMIT);
    for kind in Kind::named("global") {
        for seed in 0..if kind.name == "wide-box" { 4 } else { 16 } {
            judge.check(&kind.instance(seed)).unwrap_or_else(|fault| panic!("{}-{seed}: {fault}", kind.name));
        }
    }
}

#[test]
fn perspectives_keep_the_optimum_in_costs_rows_and_cones() {
    let judge = Judge::new(TIME_LIMIT);
    for (seed, known) in instances("holdings", 60).chain(instances("risk-limit", 40)).enumerate() {
        judge.check_techniques(&known, "eager").unwrap_or_else(|fault| panic!("{seed}: {fault}"));
    }
}

#[test]
fn many_switched_squares_under_big_ms_are_proved() {
    for known in instances("big-m-squares", 6) {
        assert_eq!(proved(&known.problem, "").status, Status::Optimal);
    }
}

/// How many of the instances have a proof with this step. All keep their answers with every technique forced on.
fn proofs_with(step: &str, kind: &str, count: u64) -> usize {
    let (judge, techniques) = (Judge::new(TIME_LIMIT), "eager".parse().unwrap());
    let has_step = |(seed, known): &(usize, Known)| {
        judge.check_techniques(known, "eager").unwrap_or_else(|fault| panic!("{kind}-{seed}: {fault}"));
        let options = Options { certify: true, techniques, ..Options::default() };
        let proof = solve_by_tree(&known.problem, &options, &Budget::UNLIMITED).unwrap().proof.unwrap();
        proof.split(|&byte| byte == b'\n').any(|line| line.starts_with(step.as_bytes()))
    };
    instances(kind, count).enumerate().filter(has_step).count()
}

#[test]
fn a_decomposition_keeps_the_optimum() {
    assert!(proofs_with("project", "few-ties", 60) > 10);
}

#[test]
fn implied_integers_keep_the_optimum() {
    assert!(proofs_with("whole", "counts", 100) > 30);
}

#[test]
fn a_product_under_a_row_of_two_variables_is_a_cone() {
    assert!(proofs_with("cone", "queues", 12) > 8);
}

#[test]
fn many_ties_have_the_same_optimum_with_and_without_a_decomposition() {
    let lenient = Settings::default().tolerance(Tolerance::Within("1e-9".parse().unwrap())).verify(true);
    let lenient = Solver::new(lenient).unwrap();
    for Known { problem, .. } in instances("many-ties", 3) {
        let [with, without] = ["", "no-decomposition"].map(|list| proved(&problem, list));
        assert_eq!((with.status, &with.bound), (Status::Optimal, &without.bound));
        let (optimum, loose) = (with.bound.unwrap().to_f64(), solve_alone(&lenient, &problem).unwrap().outcome);
        assert!((loose.points[0].objective.to_f64() - optimum).abs() <= 1e-6 * optimum.abs());
    }
}

#[test]
fn perspectives_save_nodes() {
    assert_earns(
        "perspectives",
        "eager,no-decomposition",
        Set { family: Family::Dispatch, variables: 24 }.problems(3, 1),
    );
}

#[test]
fn each_technique_for_boxes_saves_nodes() {
    let boxes = || Set { family: Family::Box, variables: 12 }.problems(8, 1);
    assert_earns("odd-cycles", "no-concave-at-bounds,no-range-reduction", boxes());
    assert_earns("concave-at-bounds", "no-odd-cycles,no-range-reduction", boxes());
}

#[test]
fn each_technique_for_pools_saves_nodes() {
    for technique in ["multiples", "range-reduction", "local-solves"] {
        assert_earns(technique, "", Set { family: Family::Pooling, variables: 1 }.problems(6, 1));
    }
}

#[test]
fn one_stiff_square_does_not_pass_off_a_product_as_rounding() {
    let csv =
        "kind,name,z,k,t\nmin,,-1,0,3\nproduct,z,,,-3\nproduct,k,,5e12,\nlower,,,,-3\nupper,,1,3,3\ncontinuous,,,,1";
    let outcome = proved(&read(csv), "");
    assert_eq!((outcome.status, outcome.bound), (Status::Optimal, Some((-9).into())));
}

#[test]
fn the_best_point_and_branching_bound_what_no_row_does() {
    // (y − 3)² + 5xy − 2x is least at x = 0, y = 3 or at x = 1, y = 1/2, where it is 27/4.
    let csv =
        "kind,name,constant,x,y\nmin,,,-2,\nsquare,,-3,,1\nproduct,x,,,5\nlower,,,,-inf\nupper,,,1,\ncontinuous,,,1,1";
    let known = Known { problem: read(csv), answer: Answer::About(Rational::ZERO), ranking: None };
    Judge::new(TIME_LIMIT).check(&known).unwrap();
}

#[test]
fn a_factor_that_nothing_bounds_is_named() {
    for rows in ["min,,,,\nproduct,y,,,-1", "min,,,,-1\n>=,,1,,\nproduct,y,,1,\nproduct,y,,,1"] {
        let problem = read(&format!("kind,name,rhs,x,y\n{rows}\nupper,,,1,\ncontinuous,,,1,1"));
        let refusal = solve(&problem, &Options::default(), &Budget::UNLIMITED).unwrap_err();
        assert_eq!(refusal.obstacle, Some(Obstacle::Unbounded(1)));
    }
}

#[test]
fn an_irrational_optimum_stops_soon_with_its_bound_and_yields_to_a_tolerance() {
    let problem = read("kind,name,rhs,x\nmin,,,1\n=,,2,\nproduct,x,,1\ncontinuous,,,1");
    let outcome = proved(&problem, "");
    assert_eq!((outcome.status, outcome.cause), (Status::Limit, Some(Cause::NoExactPoint)));
    assert!(outcome.nodes < 200 && (outcome.bound.unwrap().to_f64() - 2.0_f64.sqrt()).abs() < 1e-6);

    let lenient = Solver::new(Settings::default().tolerance("1e-9".parse().unwrap()).verify(true)).unwrap();
    let outcome = solve_alone(&lenient, &problem).unwrap().outcome;
    assert_eq!(outcome.status, Status::WithinTolerance);
    assert!((outcome.points[0].objective.to_f64() - 2.0_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn an_easy_dense_portfolio_is_spared_its_perspectives() {
    for (family, variables) in [(Family::Robust, 41), (Family::Cardinality, 128)] {
        for index in 0..3 {
            let problem = family.instance(variables, 1, index);
            let [plain, chosen] = ["no-perspectives,no-restarts", ""].map(|list| proved(&problem, list));
            assert_ne!(chosen.status, Status::Limit);
            assert_eq!(chosen.nodes, plain.nodes, "{}, instance {index}", family.name());
        }
    }
}

/// The root of this one drops old cuts in a round that finds no new ones. The deadline only cuts the tree short.
#[test]
fn a_round_that_only_drops_cuts_is_relaxed_again() {
    let problem = Family::Robust.instance(41, 1, 1);
    let options = Options { certify: true, techniques: "no-plain-first".parse().unwrap(), ..Options::default() };
    let budget = Budget { deadline: Some(Instant::now() + Duration::from_secs(1)), ..Budget::UNLIMITED };
    let (stopped, best) = (solve(&problem, &options, &budget).unwrap().outcome, proved(&problem, ""));
    assert!(stopped.bound.is_none_or(|bound| bound >= best.points[0].objective));
}

#[test]
fn a_singular_covariance_is_proved_at_a_wide_gap_and_at_a_narrow_one() {
    let (n, rank, random) = (90, 30, &mut Rng::with_seed(1));
    let returns: Vec<Vec<f64>> = (0..n).map(|_| (0..rank).map(|_| random.f64() - 0.3).collect()).collect();
    let names: String = (0..n).map(|j| format!(",x{j}")).collect();
    let ones = ",1".repeat(n);
    let mut csv = format!("kind,name,rhs{names}\nmin,,{}\n", ",0".repeat(n));
    for (i, own) in returns.iter().enumerate() {
        let entry = |other: &Vec<f64>| format!(",{}", own.iter().zip(other).map(|(a, b)| a * b).sum::<f64>());
        csv += &format!("product,x{i},{}\n", String::from_iter(returns.iter().map(entry)));
    }
    let problem = read(&format!("{csv}=,,1{ones}\ncontinuous,,{ones}\n"));
    let [wide, narrow] = ["1e-4", "1e-9"].map(|gap| {
        let solver = Solver::new(Settings::default().gap(gap.parse().ok()).verify(true)).unwrap();
        let outcome = solve_alone(&solver, &problem).unwrap().outcome;
        assert_eq!(outcome.status, Status::WithinGap);
        (outcome.bound.unwrap(), outcome.points[0].objective.clone())
    });
    assert!(wide.0 <= narrow.1 && narrow.0 <= wide.1);
}
