//! The chunks between reading and delivery, and the rule for what a free worker does next.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a worker stays with one chunk before it looks whether the front of the queue needs help.
pub(super) const STINT: Duration = Duration::from_millis(4);

/// The bytes of results that may wait for a slow instance before the other workers pause.
pub(super) const WINDOW: isize = 32 << 20;

/// The results of one chunk.
pub(super) struct Batch<R> {
    claimed: AtomicUsize,
    slots: Box<[Mutex<Option<R>>]>,
}

impl<R> Batch<R> {
    /// The next instance that no worker has taken.
    pub(super) fn claim(&self) -> Option<usize> {
        Some(self.claimed.fetch_add(1, Relaxed)).filter(|&index| index < self.slots.len())
    }

    pub(super) fn finish(&self, index: usize, result: R) {
        *lock(&self.slots[index]) = Some(result);
    }

    /// The results from `first` up to the first unfinished instance.
    pub(super) fn take_finished(&self, first: usize) -> impl Iterator<Item = R> {
        self.slots[first..].iter().map_while(|slot| lock(slot).take())
    }

    fn has_unclaimed(&self) -> bool {
        self.claimed.load(Relaxed) < self.slots.len()
    }

    fn weight(&self) -> isize {
        size_of_val(&*self.slots) as isize
    }
}

/// A chunk that may have unclaimed instances. Its input is freed with its last claim, long before a late delivery.
struct Open<C, R> {
    batch: Arc<Batch<R>>,
    chunk: Arc<C>,
    since: Instant,
}

pub(super) enum Step<C, R> {
    Solve(Arc<Batch<R>>, Arc<C>),
    /// Read a chunk, and report it with [`Queue::finish_reading`].
    Read,
    Wait,
    Leave,
}

#[derive(PartialEq)]
enum Input {
    Ready,
    BeingRead,
    Exhausted,
}

pub(super) struct Queue<C, R> {
    threads: usize,
    input: Input,
    open: VecDeque<Open<C, R>>,
    undelivered: VecDeque<Arc<Batch<R>>>,
    /// Results of the first undelivered batch that the sink has taken.
    delivered: usize,
    /// A worker reports its results after its stint, by when the sink may have taken them: hence the sign.
    waiting_bytes: isize,
}

impl<C, R> Queue<C, R> {
    pub(super) fn new(threads: usize) -> Queue<C, R> {
        let (open, undelivered) = (VecDeque::new(), VecDeque::new());
        Queue { threads, input: Input::Ready, open, undelivered, delivered: 0, waiting_bytes: 0 }
    }

    /// Quick chunks are best left to one worker each, whose cache holds them. A chunk that outlasts a stint is slow,
    /// and gets every free worker, so that results reach the sink as early as they can.
    pub(super) fn next_step(&mut self) -> Step<C, R> {
        self.open.retain(|open| open.batch.has_unclaimed());
        let full = self.waiting_bytes > WINDOW;
        let may_read = self.input == Input::Ready && !full;
        match self.open.front() {
            Some(oldest) if full && !self.is_due(&oldest.batch) => Step::Wait,
            Some(oldest) if !may_read || oldest.since.elapsed() >= STINT => {
                Step::Solve(oldest.batch.clone(), oldest.chunk.clone())
            }
            _ if may_read => {
                self.input = Input::BeingRead;
                Step::Read
            }
            _ if self.input == Input::Exhausted => Step::Leave,
            _ => Step::Wait,
        }
    }

    /// Whether the batch's next instance is among the very next to be delivered, and so helps to empty the window.
    fn is_due(&self, batch: &Arc<Batch<R>>) -> bool {
        self.undelivered.front().is_some_and(|front| Arc::ptr_eq(front, batch))
            && batch.claimed.load(Relaxed) < self.delivered + self.threads
    }

    /// Opens the chunk, unless it is empty or the input has ended.
    pub(super) fn finish_reading(&mut self, read: Option<(C, usize)>) -> Option<(Arc<Batch<R>>, Arc<C>)> {
        self.input = if read.is_some() { Input::Ready } else { Input::Exhausted };
        let (chunk, count) = read.filter(|&(_, count)| count > 0)?;
        let slots = (0..count).map(|_| Mutex::new(None)).collect();
        let (batch, chunk) = (Arc::new(Batch { claimed: AtomicUsize::new(0), slots }), Arc::new(chunk));
        self.waiting_bytes += batch.weight();
        self.undelivered.push_back(batch.clone());
        self.open.push_back(Open { batch: batch.clone(), chunk: chunk.clone(), since: Instant::now() });
        Some((batch, chunk))
    }

    pub(super) fn add_waiting(&mut self, bytes: usize) {
        self.waiting_bytes += bytes as isize;
    }

    /// The batch with the next result to deliver, and that result's index.
    pub(super) fn front(&self) -> Option<(Arc<Batch<R>>, usize)> {
        self.undelivered.front().map(|batch| (batch.clone(), self.delivered))
    }

    /// Records that the sink took `count` more results of the front batch, and says whether they were its last.
    pub(super) fn mark_delivered(&mut self, count: usize, bytes: usize) -> bool {
        self.waiting_bytes -= bytes as isize;
        self.delivered += count;
        let complete = self.delivered == self.undelivered[0].slots.len();
        if complete {
            self.waiting_bytes -= self.undelivered[0].weight();
            self.undelivered.pop_front();
            self.delivered = 0;
        }
        complete
    }

    pub(super) fn is_finished(&self) -> bool {
        self.input == Input::Exhausted && self.undelivered.is_empty()
    }
}

/// A panic stops the run and is passed on, so poison tells nothing new.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
