//! A chunk, with the results that its tiny instances get together, ahead of their turns.

use std::sync::{Mutex, OnceLock};

use super::queue::lock;

pub struct Ahead<C, R> {
    pub chunk: C,
    results: OnceLock<Mutex<Vec<Option<R>>>>,
}

impl<C, R> Ahead<C, R> {
    /// Takes and gives a chunk in the form of the pipeline.
    pub fn of((chunk, count): (C, usize)) -> (Ahead<C, R>, usize) {
        (Ahead { chunk, results: OnceLock::new() }, count)
    }

    /// The result of an instance, if it has one here. The first call has `solve` hand them all in, with their indices.
    /// The other workers wait for that, so it has to be quick.
    pub fn take(&self, index: usize, solve: impl FnOnce(&mut dyn FnMut(usize, R))) -> Option<R> {
        let results = self.results.get_or_init(|| {
            let mut results = Vec::new();
            solve(&mut |index, result| {
                results.resize_with(results.len().max(index + 1), || None);
                results[index] = Some(result);
            });
            Mutex::new(results)
        });
        lock(results).get_mut(index)?.take()
    }
}
