//! A "slow" instance here waits for the very thing under test, so a fault shows as a failed wait and not as a timing.

use std::convert::Infallible;
use std::sync::atomic::AtomicUsize;

use super::*;
use crate::cores::contain_panic;
use crate::settings::Settings;

fn solver(threads: usize) -> Solver {
    Solver::new(Settings::default().threads(threads)).unwrap()
}

fn wait_until(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "waited in vain");
        thread::sleep(Duration::from_millis(1));
    }
}

fn run<R: Send>(threads: usize, count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    map(&solver(threads), count, |index, _| work(index), || Ok::<(), Infallible>(())).unwrap()
}

/// Expects the results 0, 1, 2 and so on, each weighing a megabyte, and fails at `refuse`.
struct Counter<'a> {
    accepted: usize,
    flushed: &'a AtomicUsize,
    refuse: usize,
}

impl Sink<usize> for Counter<'_> {
    type Error = usize;

    fn weight(_: &usize) -> usize {
        1 << 20
    }

    fn accept(&mut self, result: usize) -> Result<(), usize> {
        assert_eq!(result, self.accepted);
        self.accepted += 1;
        if result == self.refuse { Err(result) } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), usize> {
        self.flushed.store(self.accepted, Relaxed);
        Ok(())
    }
}

/// Streams chunks of the given sizes, calling `work` with each instance's number and the count of flushed results.
fn count(
    threads: usize,
    sizes: &[usize],
    refuse: usize,
    work: impl Fn(usize, &AtomicUsize) + Sync,
) -> Result<usize, usize> {
    let flushed = AtomicUsize::new(0);
    let chunks = sizes.iter().scan(0, |next, &size| Some((std::mem::replace(next, *next + size), size)));
    let numbered = |first: &usize, index, _: &Turn| {
        work(first + index, &flushed);
        first + index
    };
    stream(&solver(threads), chunks, numbered, &mut Counter { accepted: 0, flushed: &flushed, refuse }, |_| Ok(()))?;
    Ok(flushed.into_inner())
}

#[test]
fn results_come_in_order_for_any_chunks_and_threads() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sizes: Vec<usize> = (0..random.usize(..30)).map(|_| random.usize(..60)).collect();
        let uneven = |number, _: &_| (0..number % 3).for_each(|_| thread::yield_now());
        assert_eq!(count(random.usize(1..6), &sizes, usize::MAX, uneven), Ok(sizes.iter().sum()), "seed {seed}");
    }
}

#[test]
fn a_slow_instance_holds_up_neither_its_chunk_nor_later_ones() {
    let finished = AtomicUsize::new(0);
    let results = run(2, 1000, |index| {
        if index == 3 {
            wait_until(|| finished.load(Relaxed) == 999);
        }
        finished.fetch_add(1, Relaxed)
    });
    assert_eq!(results[3], 999);
}

#[test]
fn a_small_chunk_uses_every_thread() {
    let running = AtomicUsize::new(0);
    let threads = run(4, 4, |_| {
        running.fetch_add(1, Relaxed);
        wait_until(|| running.load(Relaxed) == 4);
        thread::current().id()
    });
    assert_eq!(threads.into_iter().collect::<std::collections::HashSet<_>>().len(), 4);
}

#[test]
fn results_before_a_slow_instance_are_flushed_while_it_runs() {
    let sixth_is_slow = |number, flushed: &AtomicUsize| wait_until(|| number != 5 || flushed.load(Relaxed) == 5);
    assert_eq!(count(1, &[10], usize::MAX, sixth_is_slow), Ok(10));
}

#[test]
fn workers_pause_when_the_window_is_full() {
    let window = (queue::WINDOW >> 20) as usize;
    let finished = AtomicUsize::new(0);
    let first_is_slow = |number, _: &_| {
        if number == 0 {
            wait_until(|| finished.load(Relaxed) >= window);
            thread::sleep(2 * TICK);
            assert!(finished.load(Relaxed) <= window + 8);
        }
        finished.fetch_add(1, Relaxed);
    };
    assert_eq!(count(3, &[4; 100], usize::MAX, first_is_slow), Ok(400));
}

#[test]
fn an_error_of_the_sink_or_the_tick_ends_the_run() {
    assert_eq!(count(2, &[10; 1000], 25, |number, _| assert!(number < 200)), Err(25));

    let ticked = AtomicBool::new(false);
    let tick = || {
        ticked.store(true, Relaxed);
        Err("interrupted")
    };
    assert_eq!(map(&solver(2), 10, |_, _| wait_until(|| ticked.load(Relaxed)), tick), Err("interrupted"));
}

#[test]
fn an_uncontained_panic_reaches_the_caller() {
    assert!(contain_panic(|| run(3, 1000, |index| assert_ne!(index, 500))).is_err());
}

#[test]
fn runs_of_one_solver_may_nest() {
    let solver = solver(2);
    let sum = |work: &(dyn Fn(usize) -> usize + Sync)| {
        map(&solver, 4, |index, _| work(index), || Ok::<(), Infallible>(())).unwrap().into_iter().sum::<usize>()
    };
    assert_eq!(sum(&|i| sum(&|j| i * j)), 36);
}
