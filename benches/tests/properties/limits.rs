//! What holds when a search is stopped, or shared between threads.

use std::time::Duration;

use latus_bench::Set;
use latus_bench::crosscheck::{beats, solve};
use latus_core::{Budget, Status};
use latus_engine::{Settings, Solver};
use latus_verify::Claim;

fn problem(set: &str) -> latus_core::Problem {
    set.parse::<Set>().unwrap().problems(1, 1).next().unwrap()
}

#[test]
fn a_hard_instance_gives_the_same_points_counts_and_proof_on_any_number_of_threads() {
    for set in ["parabolic-30", "allocation-28", "linear-60"] {
        let [alone, shared] = [1, 3].map(|threads| {
            let solver = Solver::new(Settings::default().threads(threads).certify(true)).unwrap();
            let report = solve(&solver, &problem(set)).unwrap();
            (report.outcome, report.proof)
        });
        assert_eq!(alone.0.status, Status::Optimal, "{set}");
        assert!(alone == shared, "{set}");
    }
}

/// Where the clock stops the search varies, and what is asserted holds wherever it does.
#[test]
fn whatever_a_stopped_search_claims_is_proved() {
    for set in ["closest-120", "allocation-150", "linear-240", "parabolic-60"] {
        for milliseconds in [0, 3, 200] {
            let settings = Settings::default().time_limit(Some(Duration::from_millis(milliseconds))).certify(true);
            let problem = problem(set);
            let report = solve(&Solver::new(settings).unwrap(), &problem).unwrap();
            assert_eq!(report.outcome.status, Status::Limit, "{set}");
            assert_eq!(report.outcome.bound.is_some(), report.proof.is_some(), "{set}");
            if let Some((bound, proof)) = report.outcome.bound.zip(report.proof) {
                assert!(report.outcome.points.iter().all(|point| !beats(&problem, &point.objective, &bound)), "{set}");
                assert_eq!(
                    latus_verify::verify(&problem, &proof, &Budget::UNLIMITED),
                    Ok(Claim::Bound(bound)),
                    "{set}"
                );
            }
        }
    }
}

#[test]
fn a_proof_that_outgrows_the_memory_limit_leaves_a_point_and_a_proved_bound() {
    let problem = problem("linear-100");
    let settings = Settings::default().memory_limit(2 << 20).certify(true);
    let report = solve(&Solver::new(settings).unwrap(), &problem).unwrap();
    assert_eq!((report.outcome.status, report.outcome.points.len()), (Status::Limit, 1));
    let claim = latus_verify::verify(&problem, &report.proof.unwrap(), &Budget::UNLIMITED);
    assert_eq!(claim, Ok(Claim::Bound(report.outcome.bound.unwrap())));
}
