//! The batch pipeline: reading, solving and delivering overlap, and results come in input order.
//!
//! Every worker thread does all three jobs, so no stage needs a core of its own. A worker reads a chunk, solves its
//! instances one at a time, and delivers whatever is finished at the front of the queue. Other workers can take single
//! instances of any chunk. The calling thread sleeps between ticks, at which it delivers results that would otherwise
//! wait for a worker held by a slow instance.

mod ahead;
mod queue;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

pub use self::ahead::Ahead;
use self::queue::{Batch, Queue, STINT, Step, lock};
use crate::cores::{Lender, Turn, start_pool};
use crate::memory::on_account;
use crate::solver::Solver;

/// The longest that a finished result at the front waits to be delivered and flushed.
const TICK: Duration = Duration::from_millis(50);

/// Takes the results, in input order.
pub trait Sink<R>: Send {
    type Error: Send;

    /// The heap bytes that a result holds while it waits for earlier ones.
    fn weight(result: &R) -> usize;

    fn accept(&mut self, result: R) -> Result<(), Self::Error>;

    /// Called every 50 ms and after the last result.
    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

/// Calls `work` on each instance of each chunk, and gives the results to `sink`. A chunk comes with its number of
/// instances. `tick` runs on the calling thread after each periodic flush.
///
/// The first error of `sink` or `tick` ends the run as soon as the running instances return.
pub fn stream<C: Send + Sync, R: Send, S: Sink<R>>(
    solver: &Solver,
    mut chunks: impl Iterator<Item = (C, usize)> + Send,
    work: impl Fn(&C, usize, &Turn) -> R + Sync,
    sink: &mut S,
    mut tick: impl FnMut(&mut S) -> Result<(), S::Error>,
) -> Result<(), S::Error> {
    // A lone short chunk, such as a binding's single model, needs no more threads than it has instances.
    let lone = if chunks.size_hint() == (1, Some(1)) { chunks.next() } else { None };
    let threads = lone.as_ref().map_or(solver.cores.threads, |&(_, count)| count.clamp(1, solver.cores.threads));
    let mut chunks = lone.into_iter().chain(chunks);
    let pipeline = Pipeline {
        chunks: Mutex::new(&mut chunks),
        work: &work,
        memory: solver.memory(threads),
        queue: Mutex::new(Queue::new(solver.cores.threads)),
        queue_changed: Condvar::new(),
        ended: Condvar::new(),
        outlet: Mutex::new(Outlet { sink, error: None }),
        stopped: AtomicBool::new(false),
        lender: Lender::new(&solver.cores),
    };
    // Each run has a pool of its own, with one job a thread, so that runs which overlap or nest never wait for a turn.
    solver.cores.in_batch(threads, || match start_pool(threads) {
        Some(pool) => pool.in_place_scope(|scope| {
            let _stop_on_panic = StopOnPanic(&pipeline);
            scope.spawn_broadcast(|_, _| pipeline.work_until_done());
            while !pipeline.wait_for_end() {
                pipeline.deliver(lock(&pipeline.outlet), |sink| sink.flush().and_then(|()| tick(sink)));
            }
        }),
        None => pipeline.work_until_done(),
    });
    let mut outlet = lock(&pipeline.outlet);
    outlet.error.take().map_or_else(|| outlet.sink.flush(), Err)
}

/// Like [`stream`], and returns all results at the end.
pub fn collect<C: Send + Sync, R: Send, E: Send>(
    solver: &Solver,
    chunks: impl Iterator<Item = (C, usize)> + Send,
    work: impl Fn(&C, usize, &Turn) -> R + Sync,
    mut tick: impl FnMut() -> Result<(), E>,
) -> Result<Vec<R>, E> {
    let mut collected = Collected(Vec::new(), std::marker::PhantomData);
    stream(solver, chunks, work, &mut collected, |_| tick())?;
    Ok(collected.0)
}

/// The results of `work` for each index below `count`. `tick` runs on the calling thread every 50 ms.
pub fn map<R: Send, E: Send>(
    solver: &Solver,
    count: usize,
    work: impl Fn(usize, &Turn) -> R + Sync,
    tick: impl FnMut() -> Result<(), E>,
) -> Result<Vec<R>, E> {
    const CHUNK: usize = 128;
    let chunks = (0..count).step_by(CHUNK).map(|first| (first, CHUNK.min(count - first)));
    collect(solver, chunks, |first, index, turn| work(first + index, turn), tick)
}

struct Collected<R, E>(Vec<R>, std::marker::PhantomData<E>);

impl<R: Send, E: Send> Sink<R> for Collected<R, E> {
    type Error = E;

    /// All results are kept in the end, so waiting costs nothing more.
    fn weight(_: &R) -> usize {
        0
    }

    fn accept(&mut self, result: R) -> Result<(), E> {
        self.0.push(result);
        Ok(())
    }
}

/// A thread that holds the outlet may lock the queue, and never the other way round.
struct Pipeline<'a, C, R, S: Sink<R>> {
    chunks: Mutex<&'a mut (dyn Iterator<Item = (C, usize)> + Send)>,
    work: &'a (dyn Fn(&C, usize, &Turn) -> R + Sync),
    /// The bytes for one instance.
    memory: usize,
    queue: Mutex<Queue<C, R>>,
    queue_changed: Condvar,
    ended: Condvar,
    outlet: Mutex<Outlet<'a, S, S::Error>>,
    stopped: AtomicBool,
    lender: Lender<'a>,
}

struct Outlet<'a, S, E> {
    sink: &'a mut S,
    error: Option<E>,
}

impl<C: Send + Sync, R: Send, S: Sink<R>> Pipeline<'_, C, R, S> {
    fn work_until_done(&self) {
        let _stop_on_panic = StopOnPanic(self);
        self.lender.occupy();
        while let Some((batch, chunk)) = self.next_batch() {
            self.work_for_a_stint(&batch, &chunk);
            // Waiting for another worker's delivery would idle a core. `next_batch` catches up on what that one misses.
            if let Ok(outlet) = self.outlet.try_lock() {
                self.deliver(outlet, |_| Ok(()));
            }
        }
        self.lender.vacate();
    }

    /// Waits for a chunk with unclaimed instances, reading one if that is the best thing to do.
    fn next_batch(&self) -> Option<(Arc<Batch<R>>, Arc<C>)> {
        let mut queue = lock(&self.queue);
        let mut has_delivered = false;
        while !self.stopped.load(Relaxed) {
            match queue.next_step() {
                Step::Solve(batch, chunk) => return Some((batch, chunk)),
                Step::Read => {
                    drop(queue);
                    let chunk = lock(&self.chunks).next();
                    queue = lock(&self.queue);
                    let opened = queue.finish_reading(chunk);
                    self.announce(&queue);
                    if opened.is_some() {
                        return opened;
                    }
                }
                Step::Wait | Step::Leave if !has_delivered => {
                    drop(queue);
                    self.deliver(lock(&self.outlet), |_| Ok(()));
                    (queue, has_delivered) = (lock(&self.queue), true);
                }
                Step::Wait => {
                    self.lender.vacate();
                    queue = self.queue_changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
                    self.lender.occupy();
                }
                Step::Leave => break,
            }
        }
        None
    }

    fn work_for_a_stint(&self, batch: &Batch<R>, chunk: &C) {
        let mut turn = Turn { started: Instant::now(), workers: &self.lender };
        let end = turn.started + STINT;
        let mut weight = 0;
        while turn.started < end
            && !self.stopped.load(Relaxed)
            && let Some(index) = batch.claim()
        {
            let result = on_account(self.memory, || (self.work)(chunk, index, &turn));
            weight += S::weight(&result);
            batch.finish(index, result);
            turn.started = Instant::now();
        }
        lock(&self.queue).add_waiting(weight);
    }

    /// Gives the sink every result that has no unfinished instance before it, and then calls `then`.
    fn deliver(&self, mut outlet: MutexGuard<Outlet<S, S::Error>>, then: impl FnOnce(&mut S) -> Result<(), S::Error>) {
        if outlet.error.is_none()
            && let Err(error) = self.drain(outlet.sink).and_then(|()| then(outlet.sink))
        {
            outlet.error = Some(error);
            self.stop();
        }
    }

    fn drain(&self, sink: &mut S) -> Result<(), S::Error> {
        let mut front = lock(&self.queue).front();
        while let Some((batch, delivered)) = front {
            let (mut count, mut weight) = (0, 0);
            for result in batch.take_finished(delivered) {
                (count, weight) = (count + 1, weight + S::weight(&result));
                sink.accept(result)?;
            }
            let mut queue = lock(&self.queue);
            front = if queue.mark_delivered(count, weight) { queue.front() } else { None };
            self.announce(&queue);
        }
        Ok(())
    }

    fn announce(&self, queue: &Queue<C, R>) {
        self.queue_changed.notify_all();
        if queue.is_finished() {
            self.ended.notify_one();
        }
    }

    /// Whether the run ended within one tick.
    fn wait_for_end(&self) -> bool {
        let running = |queue: &mut Queue<C, R>| !queue.is_finished() && !self.stopped.load(Relaxed);
        let waited = self.ended.wait_timeout_while(lock(&self.queue), TICK, running);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}

impl<C, R, S: Sink<R>> Pipeline<'_, C, R, S> {
    fn stop(&self) {
        // With the queue locked, no thread is between its look at the flag and its wait.
        let _queue = lock(&self.queue);
        self.stopped.store(true, Relaxed);
        self.queue_changed.notify_all();
        self.ended.notify_one();
    }
}

/// Lets a panic reach the caller, where the other threads would wait for its result for ever.
struct StopOnPanic<'a, 'b, C, R, S: Sink<R>>(&'a Pipeline<'b, C, R, S>);

impl<C, R, S: Sink<R>> Drop for StopOnPanic<'_, '_, C, R, S> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop();
        }
    }
}

#[cfg(test)]
mod tests;
