#![no_main]

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use latus_core::{Budget, Problem, Sense};
use latus_formats::Format;
use latus_formats::certificates::Reader;
use latus_verify::Claim;

const MEMORY: usize = 32 << 20;

/// Each instance, with the claim that its honest certificate proves.
static KNOWN: LazyLock<Vec<(Problem, Claim)>> = LazyLock::new(|| {
    let mut problems = Vec::new();
    let instances = &include_bytes!("../instances.csv")[..];
    latus_fuzz::read(Format::Csv, instances, |_, read| problems.push(read.unwrap().problem));
    let honest = Reader::new(&include_bytes!("../seeds/certificates/all.txt")[..], MEMORY).unwrap();
    let claims = problems.iter().zip(honest).map(|(problem, record)| {
        latus_verify::verify(problem, &record.unwrap().proof.unwrap(), &Budget::UNLIMITED).unwrap()
    });
    problems.iter().cloned().zip(claims).collect()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(reader) = Reader::new(data, MEMORY) else { return };
    let deadline = Some(Instant::now() + Duration::from_millis(200));
    let budget = Budget { deadline, memory: MEMORY, ..Budget::UNLIMITED };
    for record in reader.flatten() {
        let (problem, truth) = &KNOWN[(record.ordinal.wrapping_sub(1) % KNOWN.len() as u64) as usize];
        let Ok(proof) = record.proof else { continue };
        match (latus_verify::verify(problem, &proof, &budget), truth) {
            (Err(failure), _) => assert!(!failure.reason.contains(char::is_control)),
            (Ok(Claim::Bound(bound)), Claim::Optimal(optimum)) if problem.sense == Sense::Minimize => {
                assert!(bound <= *optimum)
            }
            (Ok(Claim::Bound(bound)), Claim::Optimal(optimum)) => assert!(bound >= *optimum),
            (Ok(claim), _) => assert_eq!(claim, *truth),
        }
    }
});
