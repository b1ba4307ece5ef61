//! Spreads the rows of a large tableau over idle cores.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::{Budget, Stopped};

/// Calls `update` on blocks of whole rows, of about `block_cells` each, and looks at the budget between them.
pub(super) fn for_each<T: Send>(
    cells: &mut [T],
    stride: usize,
    block_cells: usize,
    budget: &Budget,
    update: impl Fn(&mut [T]) -> Result<(), Stopped> + Sync,
) -> Result<(), Stopped> {
    let blocks = cells.chunks_mut(block_cells.next_multiple_of(stride));
    let (count, blocks) = (blocks.len(), Mutex::new(blocks));
    let (caller, stopped) = (thread::current().id(), AtomicBool::new(false));
    budget.workers.run(count, &|index| {
        // The caller works down from the top and its helpers up from the bottom, so that from one pivot to the next
        // most rows stay in the same core's cache.
        let from_top = thread::current().id() == caller;
        let block = {
            let mut blocks = blocks.lock().unwrap_or_else(PoisonError::into_inner);
            if from_top { blocks.next() } else { blocks.next_back() }
        };
        let block = block.expect("there are as many tasks as blocks");
        if stopped.load(Ordering::Relaxed) || (index % 16 == 15 && budget.check().is_err()) || update(block).is_err() {
            stopped.store(true, Ordering::Relaxed);
        }
    });
    if stopped.into_inner() { Err(Stopped) } else { Ok(()) }
}
