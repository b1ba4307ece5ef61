//! Warnings about files that can be read in two ways.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// The warnings of one run after which the rest are left out.
pub(crate) const MOST_WARNINGS: usize = 100;

/// Where warnings go. Each names its file, its lines and the reading that was taken.
#[derive(Clone)]
pub struct Warnings {
    show: Arc<dyn Fn(&str) + Send + Sync>,
    /// A run may read a file twice: for its columns, and for its instances.
    shown: Arc<Mutex<HashSet<String>>>,
}

impl Warnings {
    /// Calls `show` once for each warning, on whichever thread is reading.
    pub fn new(show: impl Fn(&str) + Send + Sync + 'static) -> Warnings {
        Warnings { show: Arc::new(show), shown: Arc::default() }
    }

    pub(crate) fn report(&self, warning: String) {
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        if shown.len() <= MOST_WARNINGS && !shown.contains(&warning) {
            (self.show)(if shown.len() < MOST_WARNINGS { &warning } else { "further warnings are left out" });
            shown.insert(warning);
        }
    }
}

impl fmt::Debug for Warnings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Warnings")
    }
}
