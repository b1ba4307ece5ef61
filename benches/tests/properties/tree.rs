//! What branch and cut does at its edges: far integers, endless lines, stops, starts and reports.

use latus_bench::known::{Answer, Judge, Kind, Known};
use latus_core::{Budget, Cause, Effort, Outcome, Problem, Rational, Status};
use latus_engine::internal::searches::{Options, solve, solve_by_tree};

use crate::known::TIME_LIMIT;
use crate::support::read;

fn assert_known(csv: &str, answer: Answer, ranking: Option<&[i64]>) {
    let ranking = ranking.map(|values| values.iter().map(|&value| value.into()).collect());
    Judge::new(TIME_LIMIT).check(&Known { problem: read(csv), answer, ranking }).unwrap();
}

/// Solves with a certificate, which has to hold if the outcome claims anything.
fn proved(problem: &Problem, options: Options, budget: &Budget) -> Outcome {
    let answer = solve_by_tree(problem, &Options { certify: true, ..options }, budget).unwrap();
    if answer.outcome.status != Status::Limit || answer.outcome.bound.is_some() {
        latus_verify::verify(problem, &answer.proof.unwrap(), &Budget::UNLIMITED).unwrap();
    }
    answer.outcome
}

fn instances(kinds: &[&str], seeds: u64) -> Vec<Problem> {
    let kinds = kinds.iter().flat_map(|name| Kind::named(name));
    kinds.flat_map(|kind| (0..seeds).map(move |seed| kind.instance(seed).problem)).collect()
}

#[test]
fn an_integer_that_floats_cannot_fix_hides_no_point() {
    let csv = "kind,x,y,t\nmin,0,1,0\nsquare,,,1\nlower,3e17,0,-1\nupper,3e17,2,1\ncontinuous,,,1\n";
    assert_known(csv, Answer::Exactly(Rational::ZERO), Some(&[0, 1, 2]));
}

#[test]
fn a_region_that_is_infeasible_by_a_hair_is_not_split_for_ever() {
    let csv = "kind,rhs,k,x,y,z\nmin,,1,0,0,0\nsquare,,,1,2,1\n<=,1,,1,1,1\n>=,1.00000000000000000000001,,1,1,1\n\
               <=,9,,1,-1,3\ncontinuous,,,1,1,1\n";
    assert_known(csv, Answer::Infeasible, Some(&[]));
}

#[test]
fn a_curved_row_whose_square_underflows() {
    let csv = "kind,rhs,x,y\nmin,,1e-155,1\n<=,1,,1\nsquare,,1e-155,\nlower,,-inf,-3\ncontinuous,,1,1\n";
    assert_known(csv, Answer::About(Rational::from(-5)), None);
}

#[test]
fn a_line_of_ties_between_the_integers() {
    let csv = "kind,constant,x,k,y\nmin,,0,0,0\nsquare,,,,1\nsquare,-1.5,1,2,\nlower,,-inf,0,0\ncontinuous,,,,1\n";
    assert_known(csv, Answer::Exactly(Rational::new(1, 4)), None);
}

#[test]
fn a_ray_that_is_too_gentle_for_floats() {
    let csv = "kind,constant,rhs,x,k,y\nmin,,,-1,0.9999999999999,0\nsquare,-0.5,,1,-1,\nsquare,,,1,-1,1\n\
               <=,,4,1,-1,1\nupper,,,,,3\ncontinuous,,,,,1\n";
    assert_known(csv, Answer::Unbounded, None);
}

#[test]
fn a_ray_through_a_product_whose_other_factor_is_fixed() {
    let csv = "kind,name,rhs,x,y,z\nmin,,,0,-1,1\n<=,,5,0,0,1\nproduct,x,,,1,\nupper,,,0,,\ncontinuous,,,1,1,1\n";
    assert_known(csv, Answer::Unbounded, None);
}

#[test]
fn wherever_a_search_is_stopped_its_outcome_is_consistent_and_proved() {
    for problem in instances(&["parabolic", "cone", "modelled", "fixed-charge"], 10) {
        let whole = proved(&problem, Options::default(), &Budget::UNLIMITED);
        for looks in 0.. {
            let effort = Effort::at_most(looks);
            let outcome = proved(&problem, Options::default(), &Budget { effort: Some(&effort), ..Budget::UNLIMITED });
            if outcome.status != Status::Limit {
                assert_eq!((outcome.status, &outcome.bound), (whole.status, &whole.bound), "{looks} looks");
                break;
            }
            assert_eq!(outcome.cause, None, "{looks} looks");
        }
    }
}

#[test]
fn a_search_that_fills_its_memory_says_so() {
    let problem = &instances(&["twin-bins"], 1)[0];
    let outcome = proved(problem, Options::default(), &Budget { memory: 2000, ..Budget::UNLIMITED });
    assert_eq!((outcome.status, outcome.cause), (Status::Limit, Some(Cause::Memory)));
}

#[test]
fn a_start_of_any_rank_leaves_the_optimum_as_it_is() {
    for problem in instances(&["blend", "modelled", "knapsacks", "indicator", "far-blend"], 25) {
        let several = solve(&problem, &Options { best: 3, ..Options::default() }, &Budget::UNLIMITED).unwrap().outcome;
        for start in &several.points {
            let outcome =
                proved(&problem, Options { start: Some(start.clone()), ..Options::default() }, &Budget::UNLIMITED);
            assert_eq!((outcome.status, &outcome.bound), (Status::Optimal, &several.bound));
            assert_eq!(Some(&outcome.points[0].objective), several.bound.as_ref());
        }
    }
}

#[test]
fn an_absolute_gap_is_kept_and_used() {
    let (gap, mut stopped_early) = (Rational::from(15), 0);
    for problem in instances(&["knapsacks", "packing", "fixed-charge"], 30) {
        let outcome =
            proved(&problem, Options { absolute_gap: Some(gap.clone()), ..Options::default() }, &Budget::UNLIMITED);
        let Some((best, bound)) = outcome.points.first().zip(outcome.bound) else { continue };
        assert!((&best.objective - bound).abs() <= gap);
        stopped_early += usize::from(outcome.status == Status::WithinGap);
    }
    assert!(stopped_early > 10, "{stopped_early}");
}
