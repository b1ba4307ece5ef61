//! A piece of the input, with the results that its tiny instances get together, ahead of their turns.

use std::sync::{Mutex, OnceLock, PoisonError};

use latus_engine::Solver;
use latus_engine::internal::{Attempt, Piece, Turn};

use super::writer::Finished;

pub struct Ahead {
    pub piece: Piece,
    /// Empty if no instance has a result here.
    results: OnceLock<Mutex<Vec<Option<Finished>>>>,
}

impl From<Piece> for Ahead {
    fn from(piece: Piece) -> Ahead {
        Ahead { piece, results: OnceLock::new() }
    }
}

impl Ahead {
    /// The result of an instance, if it has one here. The first call makes them all, within about a millisecond.
    pub fn take(
        &self,
        index: usize,
        solver: &Solver,
        turn: &Turn,
        finish: impl Fn(usize, Attempt) -> Finished,
    ) -> Option<Finished> {
        let results = self.results.get_or_init(|| {
            let mut results = Vec::new();
            self.piece.solve_together(solver, turn, |index, attempt| {
                results.resize_with(self.piece.count(), || None);
                results[index] = Some(finish(index, attempt));
            });
            Mutex::new(results)
        });
        results.lock().unwrap_or_else(PoisonError::into_inner).get_mut(index)?.take()
    }
}
