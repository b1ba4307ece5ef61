use std::io::Cursor;
use std::path::Path;

use latus_bench::small::Small;
use latus_core::Problem;
use latus_formats::Source;

/// The one instance in this CSV text.
pub fn read(csv: &str) -> Problem {
    let mut problems = Vec::new();
    let source = Source::new(Path::new("test.csv"), Cursor::new(csv.to_owned()), &Default::default());
    latus_bench::batch::read(source, |problem| problems.push(problem.unwrap()));
    assert_eq!(problems.len(), 1);
    problems.remove(0)
}

/// The first `count` small problems that are convex as they stand, with their seeds.
pub fn convex(count: usize) -> impl Iterator<Item = (u64, Small)> {
    (0..).map(|seed| (seed, Small::new(seed))).filter(|(_, small)| small.is_convex).take(count)
}
