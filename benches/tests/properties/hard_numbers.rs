//! A seeded sample of `latus-bench known hard`.

use std::time::Duration;

use latus_bench::known::{Judge, Kind};

const SEEDS: u64 = 40;

/// So long that only a search that is lost can meet it.
const TIME_LIMIT: Duration = Duration::from_secs(120);

#[test]
fn each_kind_of_hard_numbers_is_solved_and_proved() {
    let (judge, kinds) = (Judge::new(TIME_LIMIT), Kind::named("hard"));
    assert!(!kinds.is_empty());
    for (kind, seed) in kinds.iter().flat_map(|kind| (0..SEEDS).map(move |seed| (kind, seed))) {
        judge.check(&kind.instance(seed)).unwrap_or_else(|fault| panic!("{}-{seed}: {fault}", kind.name));
    }
}
