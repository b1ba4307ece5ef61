//! What branch and cut does at its edges: far integers, endless lines, stops, starts and reports.

use std::sync::Mutex;

use latus_bench::crosscheck::beats;
use latus_bench::known::{Answer, Judge, Kind, Known};
use latus_bench::sketch::{Sketch, terms};
use latus_core::{
    Budget, Cause, Effort, Outcome, Point, Problem, Progress, Rational, Relation, Sense, Status, Watcher, Workers,
};
use latus_engine::internal::searches::{Options, solve, solve_by_tree};
use latus_engine::internal::with_workers;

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

#[derive(Default)]
struct Listener(Mutex<Vec<(Option<Point>, Option<f64>)>>);

impl Watcher for Listener {
    fn is_due(&self) -> bool {
        true
    }

    fn report(&self, progress: &Progress) {
        self.0.lock().unwrap().push((progress.point.cloned(), progress.bound));
    }
}

#[test]
fn a_watcher_hears_of_ever_better_points_of_the_problem_and_of_true_bounds() {
    for problem in [instances(&["modelled", "knapsacks", "blend"], 25), instances(&["depots"], 2)].concat() {
        let listener = Listener::default();
        let outcome = proved(&problem, Options::default(), &Budget { watcher: Some(&listener), ..Budget::UNLIMITED });
        let Some(best) = outcome.points.first() else { continue };
        let (points, bounds): (Vec<_>, Vec<_>) = listener.0.into_inner().unwrap().into_iter().unzip();
        let points: Vec<Point> = points.into_iter().flatten().collect();
        for Point { values, denominator, objective } in &points {
            assert!(problem.is_feasible_over(values, denominator));
            assert_eq!(problem.objective.value_over(values, denominator), *objective);
        }
        assert!(points.is_sorted_by(|earlier, later| beats(&problem, &later.objective, &earlier.objective)));
        assert_eq!(points.last().map(|point| &point.objective), Some(&best.objective));
        let (optimum, sign) = (best.objective.to_f64(), if beats(&problem, &0.into(), &1.into()) { 1.0 } else { -1.0 });
        assert!(bounds.into_iter().flatten().all(|bound| sign * (bound - optimum) <= 1e-6 * (1.0 + optimum.abs())));
    }
}

fn with(techniques: &str) -> Options {
    Options { techniques: techniques.parse().unwrap(), ..Options::default() }
}

#[test]
fn waves_give_the_same_outcome_and_proof_on_any_number_of_threads() {
    let mut changed = 0;
    for problem in instances(&["machines", "arcs", "twin-bins"], 2) {
        let options = Options { certify: true, ..with("eager,no-restarts,no-gomory,no-rounding") };
        let [alone, shared] = [1, 3].map(|threads| {
            let solve =
                |workers: &dyn Workers| solve_by_tree(&problem, &options, &Budget { workers, ..Budget::UNLIMITED });
            with_workers(threads, solve).map(|answer| (answer.outcome, answer.proof.unwrap())).unwrap()
        });
        assert!(alone == shared);
        latus_verify::verify(&problem, &alone.1, &Budget::UNLIMITED).unwrap();
        let in_one_lane =
            proved(&problem, with("eager,no-restarts,no-gomory,no-rounding,no-waves"), &Budget::UNLIMITED);
        assert_eq!(in_one_lane.bound, alone.0.bound);
        changed += usize::from(in_one_lane.nodes != alone.0.nodes);
    }
    assert!(changed > 0);
}

/// The colouring of a graph in which vertex v meets the next two round a ring.
fn ring_colouring(vertices: usize, colours: usize) -> Problem {
    let mut sketch = Sketch::default();
    let has: Vec<Vec<usize>> = (0..vertices).map(|_| (0..colours).map(|_| sketch.binary()).collect()).collect();
    has.iter().for_each(|own| sketch.row(terms(own.iter().map(|&x| (x, 1))), Relation::Equal, 1));
    for colour in 0..colours {
        let used = sketch.binary();
        sketch.objective.linear.push((used, Rational::ONE));
        for (v, w) in (0..vertices).flat_map(|v| [1, 2].map(|step| (v, (v + step) % vertices))) {
            sketch.row(terms([(has[v][colour], 1), (has[w][colour], 1), (used, -1)]), Relation::AtMost, 0);
        }
    }
    sketch.finish(Sense::Minimize)
}

#[test]
fn symmetry_saves_nodes_and_is_proved() {
    let (problem, plain) = (ring_colouring(5, 7), "eager,no-cliques,no-zero-half,no-gomory,no-rounding,no-covers");
    let [mirrored, whole] =
        ["", ",no-symmetry"].map(|more| proved(&problem, with(&[plain, more].concat()), &Budget::UNLIMITED));
    assert_eq!([mirrored.bound, whole.bound], [Some(5.into()), Some(5.into())]);
    assert!(2 * mirrored.nodes < whole.nodes, "{} against {}", mirrored.nodes, whole.nodes);
}
