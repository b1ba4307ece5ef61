//! The threads of a run, and the lending of idle cores to an instance that can use them.
//!
//! Instances run on one rayon pool and borrowed work on another. A thread that waits for its helpers therefore never
//! picks up another instance, which would break its time limit. A count of idle cores keeps the two kinds of thread
//! together within the thread limit.

use std::cell::Cell;
use std::hint::spin_loop;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::thread::available_parallelism;
use std::time::{Duration, Instant};

use latus_core::{Workers, heap};
use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::memory::Machine;

/// As much as a main thread has. Far more would use up a cap on address space, which schedulers set, on many cores.
const STACK_BYTES: usize = 8 << 20;

/// How long a thread spins before it sleeps. Waking takes tens of microseconds, as long as a whole short call.
const SPIN: Duration = Duration::from_micros(300);

/// A request for more threads than this, and than there are cores, is cut down. Idle threads of a pool watch each other.
const MOST_THREADS: usize = 256;

/// What an instance gets from its run.
pub struct Turn<'a> {
    /// When work on the instance began; the time limit counts from here.
    pub started: Instant,
    pub workers: &'a dyn Workers,
}

/// Turns a panic into its message, so that it costs one instance only.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().copied().unwrap_or("a panic").to_owned(),
    })
}

/// A pool of as many of these threads as the system grants, if any.
pub(crate) fn start_pool(threads: usize) -> Option<ThreadPool> {
    let sizes = std::iter::successors(Some(threads), |&size| (size > 1).then_some(size / 2));
    sizes
        .map(|size| ThreadPoolBuilder::new().num_threads(size).stack_size(STACK_BYTES))
        .find_map(|pool| pool.build().ok())
}

/// A thread limit, and the helper threads, which start with the first loan.
#[derive(Debug)]
pub(crate) struct Cores {
    pub(crate) threads: usize,
    /// The threads of the batches that are running.
    in_batches: AtomicUsize,
    helpers: OnceLock<Option<ThreadPool>>,
}

impl Cores {
    /// 0 threads means one per core.
    pub(crate) fn new(threads: usize) -> Cores {
        static AVAILABLE: OnceLock<usize> = OnceLock::new();
        let available = || *AVAILABLE.get_or_init(|| available_parallelism().map_or(1, usize::from));
        let threads = match threads {
            0 => available(),
            1..=MOST_THREADS => threads,
            _ => threads.min(available().max(MOST_THREADS)),
        };
        let threads = threads.min(Machine::this().most_threads());
        Cores { threads, in_batches: AtomicUsize::new(0), helpers: OnceLock::new() }
    }

    /// Counts the threads of a batch while `run` lasts.
    pub(crate) fn in_batch<T>(&self, threads: usize, run: impl FnOnce() -> T) -> T {
        struct Counted<'a>(&'a AtomicUsize, usize);
        impl Drop for Counted<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(self.1, Relaxed);
            }
        }
        self.in_batches.fetch_add(threads, Relaxed);
        let _counted = Counted(&self.in_batches, threads);
        run()
    }

    #[inline]
    pub(crate) fn instances_at_once(&self) -> usize {
        self.in_batches.load(Relaxed).max(1)
    }

    /// Runs `work` on the calling thread, which may borrow all the other cores.
    pub(crate) fn lend_all<T>(&self, work: impl FnOnce(&dyn Workers) -> T) -> T {
        let lender = Lender::new(self);
        lender.occupy();
        work(&lender)
    }

    /// `None` if the system refuses the threads.
    fn helpers(&self) -> Option<&ThreadPool> {
        self.helpers.get_or_init(|| start_pool(self.threads - 1)).as_ref()
    }
}

/// Gives `work` the workers that a lone instance would have, for benchmarks.
pub fn with_workers<T>(threads: usize, work: impl FnOnce(&dyn Workers) -> T) -> T {
    Cores::new(threads).lend_all(work)
}

/// The cores of one run.
pub(crate) struct Lender<'a> {
    cores: &'a Cores,
    /// Negative while a core is lent that its own thread wants back.
    idle: AtomicIsize,
}

impl Lender<'_> {
    pub(crate) fn new(cores: &Cores) -> Lender<'_> {
        Lender { cores, idle: AtomicIsize::new(cores.threads as isize) }
    }

    pub(crate) fn occupy(&self) {
        self.idle.fetch_sub(1, Relaxed);
    }

    pub(crate) fn vacate(&self) {
        self.idle.fetch_add(1, Relaxed);
    }

    /// Occupies up to `wanted` idle cores, and says how many.
    fn borrow(&self, wanted: usize) -> usize {
        let share = |idle: isize| (idle.max(0) as usize).min(wanted);
        let take = |idle| (share(idle) > 0).then(|| idle - share(idle) as isize);
        self.idle.fetch_update(Relaxed, Relaxed, take).map_or(0, share)
    }

    /// Runs the tasks here and on `borrowed` helpers, each of which leaves early if its core is wanted back.
    fn share(&self, pool: &ThreadPool, borrowed: usize, tasks: Range<usize>, task: &(dyn Fn(usize) + Sync)) {
        let (next, helping) = (AtomicUsize::new(tasks.start), AtomicUsize::new(borrowed));
        let claim = || Some(next.fetch_add(1, Relaxed)).filter(|&index| index < tasks.end);
        // What the helpers allocate and free belongs on the account of the instance.
        let allocated = AtomicIsize::new(0);
        let help = || {
            let (_loan, room) = (Loan { lender: self, helping: &helping }, heap::room());
            while self.idle.load(Relaxed) >= 0
                && let Some(index) = claim()
            {
                task(index);
            }
            allocated.fetch_add(room - heap::room(), Relaxed);
            if !LINGERING.get() {
                rayon::spawn(linger);
            }
        };
        pool.in_place_scope(|scope| {
            (0..borrowed).for_each(|_| scope.spawn(|_| help()));
            std::iter::from_fn(claim).for_each(task);
            // The scope would sleep until the last helper has reported to it, which is just after its loan ends.
            let waiting = Instant::now();
            while helping.load(Relaxed) > 0 && waiting.elapsed() < SPIN {
                spin_loop();
            }
            (0..16).for_each(|_| spin_loop());
        });
        heap::charge(allocated.into_inner());
    }
}

impl Workers for Lender<'_> {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        for index in 0..count {
            // A helper does not borrow in turn: while it waited, rayon would hand it tasks of other instances.
            let may_borrow = self.idle.load(Relaxed) > 0 && index + 1 < count;
            if may_borrow
                && let Some(pool) = self.cores.helpers().filter(|pool| pool.current_thread_index().is_none())
                && let borrowed @ 1.. = self.borrow(count - index - 1)
            {
                return self.share(pool, borrowed, index..count, task);
            }
            task(index);
        }
    }
}

/// Gives a borrowed core back, even if its task panics.
struct Loan<'a> {
    lender: &'a Lender<'a>,
    helping: &'a AtomicUsize,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.lender.vacate();
        self.helping.fetch_sub(1, Relaxed);
    }
}

thread_local! {
    static LINGERING: Cell<bool> = const { Cell::new(false) };
}

/// Keeps a helper awake for the next call, which in a run of pivots follows at once.
fn linger() {
    if LINGERING.replace(true) {
        return;
    }
    let mut last_task = Instant::now();
    while last_task.elapsed() < SPIN {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_task = Instant::now(),
            _ => spin_loop(),
        }
    }
    LINGERING.set(false);
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    #[test]
    fn every_task_runs_once_even_when_calls_nest() {
        let cores = Cores::new(3);
        let lender = Lender::new(&cores);
        lender.occupy();
        for count in 0..40 {
            let calls: Vec<_> = (0..count * 3).map(|_| AtomicUsize::new(0)).collect();
            lender.run(count, &|i| lender.run(3, &|j| _ = calls[i * 3 + j].fetch_add(1, Relaxed)));
            assert!(calls.iter().all(|calls| calls.load(Relaxed) == 1));
        }
        assert_eq!(lender.idle.load(Relaxed), 2);
    }

    #[test]
    fn only_idle_cores_are_borrowed_and_a_panic_returns_them() {
        let cores = Cores::new(2);
        let lender = Lender::new(&cores);
        (0..2).for_each(|_| lender.occupy());
        let caller = thread::current().id();
        lender.run(100, &|_| assert_eq!(thread::current().id(), caller));

        lender.vacate();
        let both_running = Barrier::new(2);
        let panics_on_the_helper = |_| {
            both_running.wait();
            assert!(thread::current().id() == caller, "planted");
        };
        assert_eq!(contain_panic(|| lender.run(2, &panics_on_the_helper)), Err("planted".into()));
        assert_eq!(lender.idle.load(Relaxed), 1);
    }
}
