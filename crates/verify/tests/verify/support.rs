use std::io::Cursor;
use std::path::Path;

use latus_core::{Budget, Problem};
use latus_formats::{Scratch, Source};
use latus_verify::{Claim, Failure};

/// In instances and proofs, a semicolon ends a line.
fn lines(text: &str) -> String {
    text.split(';').map(|line| line.trim().to_owned() + "\n").collect()
}

pub fn read(csv: &str) -> Problem {
    let mut source = Source::new(Path::new("test.csv"), Cursor::new(lines(csv)), &Default::default());
    source.next_chunk(1).unwrap().read(0, &mut Scratch::default()).unwrap().problem
}

pub fn verify(csv: &str, proof: &str) -> Result<Claim, Failure> {
    latus_verify::verify(&read(csv), lines(proof).as_bytes(), &Budget::UNLIMITED)
}

/// A replacement in the instance or the proof, and a part of the reason for which the proof must then fail.
pub type Mutation<'a> = (&'a str, &'a str, &'a str);

/// The proof, which is of version 2 unless it says otherwise, holds, and fails after each mutation.
#[track_caller]
pub fn holds_only_as_it_is(csv: &str, proof: &str, mutations: &[Mutation]) {
    let proof = if proof.starts_with("version") { proof.to_owned() } else { format!("version 2; {proof}") };
    verify(csv, &proof).unwrap();
    for &(old, new, reason) in mutations {
        assert!(csv.contains(old) || proof.contains(old), "nothing is `{old}`");
        match verify(&csv.replace(old, new), &proof.replace(old, new)) {
            Ok(claim) => panic!("with `{new}` for `{old}`, {claim:?} is accepted"),
            Err(failure) => assert!(failure.reason.contains(reason) && !failure.stopped, "with `{new}`: {failure:?}"),
        }
    }
}
