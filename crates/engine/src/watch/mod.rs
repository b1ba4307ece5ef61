//! The log and the callback. A solve that has neither never comes here.

mod monitor;
mod progress;
mod summary;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

pub(crate) use self::monitor::Monitor;
pub use self::progress::Progress;

/// Takes each line of the log.
#[derive(Clone)]
pub struct Log(Arc<dyn Fn(&str) + Send + Sync>);

impl Log {
    pub fn new(write: impl Fn(&str) + Send + Sync + 'static) -> Log {
        Log(Arc::new(write))
    }
}

type Hook = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// Takes each report of progress, and may stop its instance.
#[derive(Clone)]
pub struct Callback(Arc<Hook>);

impl Callback {
    pub fn new(call: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Callback {
        Callback(Arc::new(call))
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Log")
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}
