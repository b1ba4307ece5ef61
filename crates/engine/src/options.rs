//! The options as a person states them, to the command or to a binding.

use std::time::Duration;

use crate::number::Number;
use crate::settings::{Cancel, DEFAULT_MEBIBYTES, DEFAULT_SECONDS, Method, Settings, Spelling};
use crate::solver::Solver;

#[derive(Clone, Debug)]
pub struct Options {
    pub method: Method,
    /// In seconds; infinity lifts the limit.
    pub time_limit: f64,
    pub pivot_limit: Option<u64>,
    /// In MiB.
    pub memory_limit: usize,
    /// Where it is given, results have a rank.
    pub best: Option<usize>,
    pub threads: Option<usize>,
    pub gap: Option<Number>,
    pub certify: bool,
    pub verify: bool,
}

impl Options {
    pub const DEFAULT: Options = Options {
        method: Method::Auto,
        time_limit: DEFAULT_SECONDS as f64,
        pivot_limit: None,
        memory_limit: DEFAULT_MEBIBYTES,
        best: None,
        threads: None,
        gap: None,
        certify: false,
        verify: false,
    };

    pub fn memory_bytes(&self) -> usize {
        self.memory_limit.saturating_mul(1 << 20)
    }

    /// The error names the options that do not go together.
    pub fn solver(&self, spelling: Spelling, cancel: &Cancel) -> Result<Solver, String> {
        let settings = Settings::default()
            .method(self.method)
            .time_limit(Duration::try_from_secs_f64(self.time_limit).ok())
            .pivot_limit(self.pivot_limit)
            .memory_limit(self.memory_bytes())
            .best(self.best.unwrap_or(1))
            .threads(self.threads.unwrap_or(0))
            .gap(self.gap.clone())
            .certify(self.certify)
            .verify(self.verify)
            .cancel(cancel);
        Solver::checked(settings, spelling)
    }
}
