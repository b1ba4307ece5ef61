//! No proof is accepted for a claim that is false, and none takes the checker far beyond its limits.

#![no_main]

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use latus_core::{Budget, Problem, Rational, Sense};
use latus_formats::Format;
use latus_formats::certificates::Reader;
use latus_presolve::tolerance::{Misses, Scales};
use latus_verify::{Claim, Failure, Verified};
use peak_alloc::PeakAlloc;

/// Limits that an input of a few kilobytes can reach.
const MEMORY: usize = 2 << 20;
const TIME: Duration = Duration::from_millis(50);

const MOST_OVERTIME: Duration = Duration::from_millis(500);

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

/// Each instance, with what its honest certificate proves.
static KNOWN: LazyLock<Vec<(Problem, Verified)>> = LazyLock::new(|| {
    let mut problems = Vec::new();
    let instances = &include_bytes!("../instances.csv")[..];
    latus_fuzz::read(Format::Csv, instances, |_, read| problems.push(read.unwrap().problem));
    let honest = Reader::new(&include_bytes!("../seeds/certificates/all.txt")[..], MEMORY).unwrap();
    let claims = problems.iter().zip(honest).map(|(problem, record)| {
        latus_verify::check(problem, &record.unwrap().proof.unwrap(), &Budget::UNLIMITED).unwrap()
    });
    problems.iter().cloned().zip(claims).collect()
});

/// The time is the thread's own, so that a busy machine is no finding.
fn verify_within_limits(problem: &Problem, proof: &[u8]) -> Result<Verified, Failure> {
    ALLOCATOR.reset_peak_usage();
    let (held, started) = (ALLOCATOR.current_usage(), ThreadTime::now());
    let budget = Budget { deadline: Some(Instant::now() + TIME), memory: MEMORY, ..Budget::UNLIMITED };
    let verdict = latus_verify::check(problem, proof, &budget);
    let (bytes, time) = (ALLOCATOR.peak_usage() - held, started.elapsed());
    assert!(bytes <= 2 * MEMORY && time <= TIME + MOST_OVERTIME, "{bytes} bytes and {time:?}");
    verdict
}

/// The value that a claim says is reached, and the one that it says is not beaten.
fn value_and_bound(claim: &Claim) -> (Option<&Rational>, Option<&Rational>) {
    match claim {
        Claim::Optimal(value) => (Some(value), Some(value)),
        Claim::WithinGap { value, bound } | Claim::WithinTolerance { value, bound } => (Some(value), Some(bound)),
        Claim::Bound(bound) => (None, Some(bound)),
        Claim::Infeasible | Claim::Unbounded => (None, None),
    }
}

/// By the solver's code, which the checker does not share.
fn misses(problem: &Problem, verified: &Verified) -> Misses {
    let Some(point) = &verified.point else { return Misses::default() };
    let scales = Scales::of(problem, &Budget::UNLIMITED).unwrap();
    scales.misses(problem, &point.values, &point.denominator).expect("integers, bounds and logic are kept")
}

/// Whether the first claim has a point that the second rules out.
fn refutes(problem: &Problem, first: &Verified, second: &Verified) -> bool {
    let loosening = second.tolerance.as_ref().map_or(Rational::ZERO, |tolerance| tolerance.loosening.clone());
    let Misses { rounded, others } = misses(problem, first);
    if rounded > loosening || others.is_positive() {
        return false;
    }
    let (first, second, sense) = (&first.claim, &second.claim, problem.sense);
    match (value_and_bound(first).0, value_and_bound(second).1) {
        _ if *first == Claim::Unbounded => *second != Claim::Unbounded,
        (Some(value), Some(bound)) if sense == Sense::Minimize => value < bound,
        (Some(value), Some(bound)) => value > bound,
        (value, _) => value.is_some() && *second == Claim::Infeasible,
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(reader) = Reader::new(data, MEMORY) else { return };
    for record in reader.flatten() {
        let (problem, truth) = &KNOWN[(record.ordinal.wrapping_sub(1) % KNOWN.len() as u64) as usize];
        let Ok(proof) = record.proof else { continue };
        match verify_within_limits(problem, &proof) {
            Err(failure) => assert!(!failure.reason.contains(char::is_control)),
            Ok(verified) => {
                let own = misses(problem, &verified);
                let tolerance = verified.tolerance.as_ref();
                assert!(tolerance.map_or(own == Misses::default(), |tolerance| own.are_within(tolerance)), "{own:?}");
                let agrees = !refutes(problem, &verified, truth) && !refutes(problem, truth, &verified);
                assert!(agrees, "{verified:?} against {truth:?}");
            }
        }
    }
});
