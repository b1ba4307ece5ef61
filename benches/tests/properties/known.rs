//! Seeded samples of `latus-bench known`.

use std::time::Duration;

use latus_bench::known::{Judge, Kind};

const SEEDS: u64 = 40;

/// So long that only a search that is lost can meet it.
pub const TIME_LIMIT: Duration = Duration::from_secs(120);

fn assert_solved_and_proved(group: &str) {
    let (judge, kinds) = (Judge::new(TIME_LIMIT), Kind::named(group));
    assert!(!kinds.is_empty());
    for (kind, seed) in kinds.iter().flat_map(|kind| (0..SEEDS).map(move |seed| (kind, seed))) {
        let known = kind.instance(seed);
        let in_tree = || if kind.is_structured() { judge.check_tree(&known) } else { Ok(()) };
        judge.check(&known).and_then(|()| in_tree()).unwrap_or_else(|fault| panic!("{}-{seed}: {fault}", kind.name));
    }
}

#[test]
fn each_kind_of_hard_numbers() {
    assert_solved_and_proved("hard");
}

#[test]
fn each_kind_of_continuous_variables() {
    assert_solved_and_proved("mixed");
}

#[test]
fn each_kind_of_structure() {
    assert_solved_and_proved("structured");
}

#[test]
fn each_kind_of_integers_beyond_floats() {
    assert_solved_and_proved("far");
}

#[test]
fn each_kind_of_large_model_with_big_ms() {
    let judge = Judge::new(TIME_LIMIT);
    for (kind, seed) in Kind::named("large").iter().flat_map(|kind| (0..2).map(move |seed| (kind, seed))) {
        let checked = judge.check_techniques(&kind.instance(seed), ["", "eager"][seed as usize]);
        checked.unwrap_or_else(|fault| panic!("{}-{seed}: {fault}", kind.name));
    }
}

#[test]
fn several_points_under_a_curved_row_without_interior() {
    Judge::new(TIME_LIMIT).check(&Kind::named("parabolic")[0].instance(50594)).unwrap();
}
