//! The options as a person states them, to the command or to a binding.

use std::time::Duration;

use crate::memory::USUAL_MEBIBYTES;
use crate::number::Number;
use crate::settings::{Cancel, DEFAULT_SECONDS, Method, Settings, Spelling, Tolerance};
use crate::solver::Solver;
use crate::watch::{Callback, Log};

#[derive(Clone, Debug)]
pub struct Options {
    pub method: Method,
    /// In seconds; infinity lifts the limit.
    pub time_limit: f64,
    pub pivot_limit: Option<u64>,
    /// In MiB. `None` leaves it to the machine.
    pub memory_limit: Option<usize>,
    /// Where it is given, results have a rank.
    pub best: Option<usize>,
    pub threads: Option<usize>,
    pub gap: Option<Number>,
    pub absolute_gap: Option<Number>,
    pub tolerance: Tolerance,
    pub duals: bool,
    pub certify: bool,
    pub verify: bool,
    pub log: Option<Log>,
    pub callback: Option<Callback>,
}

impl Options {
    pub const DEFAULT: Options = Options {
        method: Method::Auto,
        time_limit: DEFAULT_SECONDS as f64,
        pivot_limit: None,
        memory_limit: None,
        best: None,
        threads: None,
        gap: None,
        absolute_gap: None,
        tolerance: Tolerance::Exact,
        duals: false,
        certify: false,
        verify: false,
        log: None,
        callback: None,
    };

    /// The memory limit that the state of a run records where none is given.
    pub const USUAL_MEBIBYTES: usize = USUAL_MEBIBYTES;

    /// The error names the options that do not go together.
    pub fn solver(&self, spelling: Spelling, cancel: &Cancel) -> Result<Solver, String> {
        // For benchmarks, and for finding the technique that is at fault.
        let techniques = std::env::var("LATUS_TECHNIQUES").unwrap_or_default();
        let settings = Settings::default()
            .techniques(techniques.parse().map_err(|expected| format!("LATUS_TECHNIQUES: {expected}"))?)
            .method(self.method)
            .time_limit(Duration::try_from_secs_f64(self.time_limit).ok())
            .pivot_limit(self.pivot_limit)
            .best(self.best.unwrap_or(1))
            .threads(self.threads.unwrap_or(0))
            .gap(self.gap.clone())
            .absolute_gap(self.absolute_gap.clone())
            .tolerance(self.tolerance.clone())
            .duals(self.duals)
            .certify(self.certify)
            .verify(self.verify)
            .cancel(cancel);
        let memory_limit = self.memory_limit.map(|mebibytes| mebibytes.saturating_mul(1 << 20));
        let (log, callback) = (self.log.clone(), self.callback.clone());
        Solver::checked(Settings { memory_limit, log, callback, ..settings }, spelling)
    }
}
