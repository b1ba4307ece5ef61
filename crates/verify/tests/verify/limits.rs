//! Short proofs that ask for far too much.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use latus_core::{Budget, Problem};
use latus_verify::Failure;

use crate::support::read;

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

fn count(bytes: isize) {
    let (now, most) = HELD.get();
    HELD.set((now + bytes, most.max(now + bytes)));
}

#[allow(unsafe_code, reason = "only an allocator can see the memory that the checker does not count itself")]
// SAFETY: both functions pass their arguments on to the system's allocator, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the pointer came from `alloc` above, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const MEMORY: usize = 8 << 20;
const VARIABLES: usize = 40;

/// A dense square under a dense row, in a box.
fn dense() -> Problem {
    let cells = |cell: fn(usize) -> String| (0..VARIABLES).map(cell).collect::<Vec<_>>().join(",");
    let (names, slopes, ends) = (cells(|j| format!("x{j}")), cells(|j| (2 * j + 3).to_string()), cells(|_| "9".into()));
    read(&format!("kind,rhs,{names}; min; square,,{slopes}; <=,100,{slopes}; upper,,{ends}"))
}

fn failure(problem: &Problem, version: u32, steps: &str, budget: &Budget) -> (Failure, usize) {
    let proof = format!("{}claim bound 1\nnodes 0\n{steps}", if version == 2 { "version 2\n" } else { "" });
    HELD.set((0, 0));
    let failure = latus_verify::verify(problem, proof.as_bytes(), budget).unwrap_err();
    (failure, HELD.get().1 as usize)
}

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn no_proof_takes_twice_the_memory_limit() {
    let (zeros, long) = (" 0".repeat(VARIABLES), "7".repeat(20_000));
    let shifts = format!("shift{zeros}\n").repeat(3000);
    let (huge, units) = (" 1p1000000".repeat(VARIABLES), numbered(VARIABLES, |j| format!(" : {j}=1")));
    let entries = numbered(VARIABLES, |j| format!(" {j}=1p{}", [-500_000, 500_000][j % 2]));
    let fractions = numbered(VARIABLES, |j| format!(" {j}=1/{long}{j}"));
    let for_both = [
        "sum 1*f0\n".repeat(3000),
        "sum 1*f1 1p1000000*f1\n".repeat(100),
        "sum 1*f0 1p1000000*f0\n".to_owned(),
        format!("sum{}\n", " 1*l0".repeat(200_000)),
        format!("sum{}\n", " 1".repeat(200_000)),
        format!("sum {long}*f1\n") + &"sum 1*f2*f2\n".repeat(60),
    ];
    let first = [
        "sum 1*f1\n".repeat(3000) + &shifts + &numbered(3000, |k| format!("sum 1*f{}\n", k + 2)),
        shifts[..shifts.len() / 10].to_owned() + "sum 1*f0\n",
        format!("shift{}\n", format!(" {long}").repeat(VARIABLES)) + &"split u0=0\n".repeat(1000),
        "part f0 0 : 0 1 2\n".repeat(3000),
        format!("tangent f0 f0 :{huge}\n"),
        format!("tangent{} :{zeros}\n", " f0".repeat(50_000)),
        format!("enumerate{} :{zeros}{units}\n", " f0".repeat(1000)),
        format!("basis{units}\n").repeat(1000),
    ];
    let second = [
        format!("square 0{entries}\n"),
        format!("square 0{fractions}\n"),
        format!("tangent f0 :{entries}\n"),
        format!("sum\nvanish f2{}\n", " 0".repeat(100_000)),
        "define 0 0 : 0 1\n".repeat(100_000),
        "cases 0 0=1\n".repeat(100_000),
        "split l0=0\n".repeat(100_000),
        numbered(VARIABLES - 1, |j| format!("cases 1 {j}=1 {}=1p-99999\ncases -1 {j}=-1 {0}=-1p-99999\n", j + 1))
            .repeat(20),
    ];
    let (problem, budget) = (dense(), Budget { memory: MEMORY, ..Budget::UNLIMITED });
    let versions = [(1, &for_both[..]), (2, &for_both[..]), (1, &first[..]), (2, &second[..])];
    for (version, steps) in
        versions.into_iter().flat_map(|(version, all)| all.iter().map(move |steps| (version, steps)))
    {
        let (failure, most) = failure(&problem, version, steps, &budget);
        let start = &steps[..steps.len().min(40)];
        assert!(failure.stopped && failure.reason.contains("memory limit"), "version {version}, {start}: {failure:?}");
        assert!(most < 2 * MEMORY, "version {version}, {start}: {most} bytes");
    }
}

/// The divisor of two numbers of 4 million bits takes seconds, and cannot be interrupted.
#[test]
fn an_operation_that_would_outlast_the_time_limit_is_not_begun() {
    let problem = read("kind,rhs,x,y; <=,1,1,0; <=,1,0,1");
    let growth = numbered(3, |k| format!("sum 1p1000000*f{} 3*f1 5*f2\n", k + 3));
    let steps = format!("sum 7*f1 11*f2\n{growth}sum 1p1000000*f6 1*f1 1*f2\nround f7\n");
    for version in [1, 2] {
        let budget = Budget { deadline: Some(Instant::now() + Duration::from_secs(10)), ..Budget::UNLIMITED };
        let (failure, _) = failure(&problem, version, &steps, &budget);
        assert!(failure.stopped && failure.reason.contains("`round`: the next operation would pass"), "{failure:?}");
    }
}

#[test]
fn a_cancelled_check_stops_and_a_false_step_does_not_count_as_stopping() {
    let cancelled = Budget { cancel: Some(&AtomicBool::new(true)), ..Budget::UNLIMITED };
    assert!(failure(&dense(), 2, "empty 1*f1\n", &cancelled).0.stopped);
    assert!(!failure(&dense(), 2, "empty 1*f1\n", &Budget::UNLIMITED).0.stopped);
}
