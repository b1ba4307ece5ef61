//! The bundled sets against their answers, and the generators against the reader.

use std::fs;
use std::path::{Path, PathBuf};

use latus_bench::{Family, Set, batch};
use latus_core::{Int, Status};
use latus_engine::internal::solve_alone;
use latus_engine::{Method, Settings, Solver};
use latus_formats::results::status_name;
use latus_formats::{Scratch, Source, files_in, parse_number};

fn datasets() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../datasets")
}

/// Compares each instance with the `.expected` file beside the set. An irrational optimum is stored as an objective and
/// a bound, which have to overlap with those found.
fn check(path: &Path, method: Method) {
    let solver = Solver::new(Settings::default().method(method)).unwrap();
    let mut source = Source::open(path, &Default::default());
    for line in fs::read_to_string(path.with_extension("expected")).unwrap().lines().skip(1) {
        let (chunk, cells) = (source.next_chunk(1).unwrap(), line.split(',').collect::<Vec<_>>());
        let problem = chunk.read(0, &mut Scratch::default()).unwrap().problem;
        let outcome = solve_alone(&solver, &problem).unwrap().outcome;
        let objective = outcome.points.first().map(|point| point.objective.clone());
        let found = [objective, outcome.bound].into_iter().flatten();
        let stored = cells[2..].iter().filter(|cell| !cell.is_empty()).map(|cell| parse_number(cell).unwrap());
        let overlap = found.clone().min() <= stored.clone().max() && stored.min() <= found.max();
        let is_right = [&*chunk.name(0), status_name(outcome.status)] == cells[..2] && overlap;
        assert!(is_right, "{}, {method}: {line}", path.display());
    }
    assert!(source.next_chunk(1).is_none(), "{} has an instance with no answer", path.display());
}

#[test]
fn every_bundled_set_has_its_answers() {
    let sets = files_in(&datasets()).unwrap();
    assert!(sets.len() > 5);
    for path in &sets {
        check(path, Method::Auto);
        check(path, Method::Search);
    }
    for name in ["book.csv", "parabolic-3.csv"] {
        check(&datasets().join(name), Method::Witzgall);
    }
}

#[test]
fn every_family_is_feasible_and_reads_back_at_every_small_size() {
    let solver = Solver::default();
    let families = Family::all().take_while(|&family| family != Family::Cardinality);
    for set in families.flat_map(|family| (1..=6).map(move |variables| Set { family, variables })) {
        let mut generated = set.problems(3, 7);
        batch::read(batch::in_memory(&set.csv(3, 7).into()), |read| {
            let problems = [read.unwrap(), generated.next().unwrap()];
            let integers = problems[0].variables() - problems[0].continuous.len();
            let [read, generated] = problems.map(|problem| solve_alone(&solver, &problem).unwrap().outcome);
            let finished = matches!(read.status, Status::Optimal | Status::WithinGap);
            assert_eq!((finished, integers), (true, set.variables), "{set}");
            assert_eq!(read.bound, generated.bound, "{set}");
        });
        assert!(generated.next().is_none(), "{set}");
    }
}

#[test]
fn the_sparse_families_have_their_size_and_a_verified_optimum() {
    let solver = Solver::new(Settings::default().verify(true)).unwrap();
    for family in [Family::Planning, Family::Surface] {
        for variables in [1, 2, 5, 24, 25, 101] {
            let problem = family.instance(variables, 1, 0);
            assert_eq!((problem.variables(), problem.continuous.len()), (variables, variables));
            assert_eq!(
                solve_alone(&solver, &problem).unwrap().outcome.status,
                Status::Optimal,
                "{family:?} {variables}"
            );
        }
    }
}

#[test]
fn a_seed_fixes_a_set_and_a_channel_keeps_its_matrix() {
    let set: Set = "portfolio-8".parse().unwrap();
    assert_eq!(set.csv(5, 1), fs::read(datasets().join("portfolio-8.csv")).unwrap());
    assert_ne!(set.csv(5, 1), set.csv(5, 2));

    let forms = |index| {
        let squares = Family::Channel.instance(4, 1, index).objective.squares;
        squares
            .into_iter()
            .map(|s| (s.form.coefficients.dense().to_vec(), s.form.constant))
            .unzip::<_, _, Vec<_>, Vec<Int>>()
    };
    let [first, same_block, next_block] = [0, 99, 100].map(forms);
    assert!(first.0 == same_block.0 && first.1 != same_block.1 && first.0 != next_block.0);
}
