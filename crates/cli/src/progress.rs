//! The progress bar and the closing summary, on standard error.

use std::io::{IsTerminal, stderr, stdout};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};
use latus_engine::internal::{Inputs, Shard};

use crate::exit::note;
use crate::gzip::is_named_gz;
use crate::signals::Signal;

/// Counts instances by their N possible outcomes.
pub struct Progress<const N: usize> {
    outcomes: [&'static str; N],
    pub counts: [u64; N],
    started: Instant,
    /// Input bytes behind the counted instances.
    bytes: u64,
    bar: Option<ProgressBar>,
    shares_terminal: bool,
}

impl<const N: usize> Progress<N> {
    pub fn new(outcomes: [&'static str; N], inputs: &Inputs, shard: Shard) -> Progress<N> {
        let bar = stderr().is_terminal().then(|| new_bar(inputs, shard));
        let shares_terminal = bar.is_some() && stdout().is_terminal();
        Progress { outcomes, counts: [0; N], started: Instant::now(), bytes: 0, bar, shares_terminal }
    }

    pub fn count(&mut self, outcome: usize, input_bytes: usize) {
        self.counts[outcome] += 1;
        self.skip(input_bytes as u64);
    }

    pub fn skip(&mut self, input_bytes: u64) {
        self.bytes += input_bytes;
    }

    /// Ends the process. Just after a flush the output is whole, and there is no need to wait for any instance.
    pub fn interrupt(&mut self, signal: Signal, advice: &str) -> ! {
        self.summarise();
        note(format_args!("interrupted; {advice}"));
        signal.end_process()
    }

    pub fn is_shown(&self) -> bool {
        self.bar.is_some()
    }

    pub fn redraw(&self) {
        if let Some(bar) = &self.bar {
            bar.set_position(self.bytes);
            bar.set_message(self.tally());
        }
    }

    /// Takes the bar off the terminal while `write` prints there.
    pub fn aside<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) if self.shares_terminal => bar.suspend(write),
            _ => write(),
        }
    }

    pub fn clear(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    pub fn summarise(&mut self) {
        self.clear();
        note(format_args!("{} in {:.3} s", self.tally(), self.started.elapsed().as_secs_f64()));
    }

    /// Such as "12 instances (11 optimal, 1 limit)".
    fn tally(&self) -> String {
        let total: u64 = self.counts.iter().sum();
        let seen = self.counts.iter().zip(self.outcomes).filter(|&(&count, _)| count > 0);
        let parts: Vec<String> = seen.map(|(count, outcome)| format!("{count} {outcome}")).collect();
        match total {
            0 => "0 instances".into(),
            1 => format!("1 instance ({})", parts[0]),
            _ => format!("{total} instances ({})", parts.join(", ")),
        }
    }
}

impl<const N: usize> Drop for Progress<N> {
    fn drop(&mut self) {
        self.clear();
    }
}

/// A bar over the input's bytes, or a spinner where a pipe or compression hides their number.
fn new_bar(inputs: &Inputs, shard: Shard) -> ProgressBar {
    let size = |path: &std::path::Path| {
        path.metadata().ok().filter(|metadata| metadata.is_file() && !is_named_gz(path)).map(|metadata| metadata.len())
    };
    let (bar, template) = match inputs.paths().map(size).sum::<Option<u64>>() {
        Some(bytes) => (ProgressBar::new(bytes / shard.count()), "[{bar:24}] {percent:>3}% {elapsed} {wide_msg}"),
        None => (ProgressBar::new_spinner(), "{spinner} {elapsed} {wide_msg}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> "))
}
