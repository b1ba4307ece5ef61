//! Whole batches, from CSV bytes to checked answers.

use std::cell::RefCell;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use latus_core::{Problem, Status};
use latus_engine::Solver;
use latus_engine::internal::{Ahead, Report, Sink, Turn, solve, solve_together, stream};
use latus_formats::{Chunk, ReadError, ReadOptions, Scratch, Source};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub instances: u64,
    /// Those that ended at a limit.
    pub stopped: u64,
    pub pivots: u64,
    pub nodes: u64,
}

impl Sink<Result<Report, String>> for Totals {
    type Error = String;

    fn weight(_: &Result<Report, String>) -> usize {
        0
    }

    fn accept(&mut self, result: Result<Report, String>) -> Result<(), String> {
        let outcome = result?.outcome;
        self.instances += 1;
        self.stopped += u64::from(outcome.status == Status::Limit);
        self.pivots += outcome.pivots;
        self.nodes += outcome.nodes;
        Ok(())
    }
}

pub fn in_memory(csv: &Arc<[u8]>) -> Source {
    Source::new(Path::new("generated.csv"), Cursor::new(csv.clone()), &ReadOptions::default())
}

fn chunks(mut source: Source) -> impl Iterator<Item = Chunk> {
    std::iter::from_fn(move || source.next_chunk(256))
}

/// Parses each instance on the calling thread.
pub fn read(source: Source, mut take: impl FnMut(Result<Problem, ReadError>)) {
    let mut scratch = Scratch::default();
    for chunk in chunks(source) {
        (0..chunk.len()).for_each(|index| take(chunk.read(index, &mut scratch).map(|instance| instance.problem)));
    }
}

/// Parses and solves each instance in the engine's pipeline. Any refusal is an error.
pub fn solve_all(solver: &Solver, source: Source) -> Result<Totals, String> {
    thread_local! {
        static SCRATCH: RefCell<Scratch> = RefCell::default();
    }
    let work = |ahead: &Ahead<Chunk, Report>, index: usize, turn: &Turn| {
        let chunk = &ahead.chunk;
        let read = |index| SCRATCH.with_borrow_mut(|scratch| chunk.read(index, scratch));
        let early = ahead.take(index, |keep| {
            let deliver = |index, _, report| keep(index, report);
            solve_together(solver, turn, chunk.len(), |index| read(index).ok(), |instance| &instance.problem, deliver);
        });
        if let Some(report) = early {
            return Ok(report);
        }
        let instance = read(index).map_err(|error| error.to_string())?;
        solve(solver, &instance.problem, turn).map_err(|failure| format!("{}: {failure:?}", chunk.name(index)))
    };
    let counted = chunks(source).map(|chunk| {
        let count = chunk.len();
        Ahead::of((chunk, count))
    });
    let mut totals = Totals::default();
    stream(solver, counted, work, &mut totals, |_| Ok(()))?;
    Ok(totals)
}
