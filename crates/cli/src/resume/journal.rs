//! Checkpoints, and the order in which they reach the disk.
//!
//! The state's heading is synced before any result is written, and the outputs before any checkpoint that describes
//! them. So after a crash of the machine, every checkpoint that can be read is true.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_64;

use crate::exit::{Fatal, note};
use crate::output::{Output, sync, sync_name};

/// The order of the counts in the summary and in a [`Checkpoint`].
pub const OUTCOMES: [&str; 7] =
    ["optimal", "within-gap", "within-tolerance", "infeasible", "unbounded", "limit", "error"];

/// The results, the certificates and the duals, in that order.
pub const OUTPUTS: usize = 3;

/// The numbers that every checkpoint has. Those after them are left out from the end, as far as they are 0.
const LEADING_NUMBERS: usize = 10;

/// The most time between two checkpoints while results are coming.
const LONGEST_GAP: Duration = Duration::from_secs(2);

/// Checkpoints thin out to one part in this many of the run so far, so that the state of a long run stays small and a
/// kill still costs little of it.
const THINNING_PARTS: u32 = 100;

/// The run goes on for this many times as long as a sync took, before the next.
const WORK_PER_SYNC: u32 = 20;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Checkpoint {
    /// The finished instances, by status.
    pub counts: [u64; OUTCOMES.len()],
    pub input_hash: u64,
    /// The length and hash of each output.
    pub files: [(u64, u64); OUTPUTS],
}

impl Checkpoint {
    pub fn instances(&self) -> u64 {
        self.counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    /// `None` for a line that is cut short or garbled.
    pub fn parse(line: &str) -> Option<Checkpoint> {
        let (body, checksum) = line.strip_suffix('\n')?.rsplit_once(' ')?;
        let mut numbers: Vec<u64> =
            body.strip_prefix("done ")?.split(' ').map(|word| word.parse().ok()).collect::<Option<_>>()?;
        if numbers.len() < LEADING_NUMBERS || checksum.parse() != Ok(xxh3_64(body.as_bytes())) {
            return None;
        }
        numbers.resize(numbers.len().max(LEADING_NUMBERS + 4), 0);
        let [optimal, infeasible, unbounded, limit, error, input_hash, a, b, c, d, gap, tolerance, e, f] = numbers[..]
        else {
            return None;
        };
        let counts = [optimal, gap, tolerance, infeasible, unbounded, limit, error];
        Some(Checkpoint { counts, input_hash, files: [(a, b), (c, d), (e, f)] })
    }
}

impl fmt::Display for Checkpoint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [optimal, gap, tolerance, infeasible, unbounded, limit, error] = self.counts;
        let [(a, b), (c, d), (e, f)] = self.files;
        let mut numbers =
            vec![optimal, infeasible, unbounded, limit, error, self.input_hash, a, b, c, d, gap, tolerance, e, f];
        while numbers.len() > LEADING_NUMBERS && numbers.pop_if(|number| *number == 0).is_some() {}
        let body = numbers.iter().fold("done".to_owned(), |body, number| format!("{body} {number}"));
        writeln!(out, "{body} {}", xxh3_64(body.as_bytes()))
    }
}

/// The state, open for more checkpoints.
pub struct Journal {
    path: PathBuf,
    file: File,
    /// Checkpoints that wait for the outputs to be synced, as lines.
    held: String,
    last: Checkpoint,
    began: Instant,
    next_hold: Instant,
    next_commit: Instant,
}

impl Journal {
    /// Keeps the first `kept` bytes of the state, which end with `last`. A run that cannot have a state does without.
    pub fn begin(path: PathBuf, heading: &str, kept: u64, last: Checkpoint) -> Option<Journal> {
        let open = || {
            let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(&path)?;
            file.set_len(kept)?;
            file.seek(SeekFrom::End(0))?;
            file.write_all(if kept == 0 { heading } else { "" }.as_bytes())?;
            sync(&file)?;
            sync_name(&path);
            io::Result::Ok(file)
        };
        let warn =
            |error: &_| note(format_args!("warning: --resume will not work; cannot write {}: {error}", path.display()));
        let (file, now) = (open().inspect_err(warn).ok()?, Instant::now());
        Some(Journal { path, file, held: String::new(), last, began: now, next_hold: now, next_commit: now })
    }

    /// Holds a checkpoint that the outputs have just reached, unless the one before it is recent.
    pub fn pass(&mut self, checkpoint: Checkpoint) {
        if Instant::now() >= self.next_hold {
            self.hold(checkpoint);
        }
    }

    pub fn hold(&mut self, checkpoint: Checkpoint) {
        if std::mem::replace(&mut self.last, checkpoint) != checkpoint {
            self.held += &checkpoint.to_string();
            self.next_hold = self.after(Duration::ZERO);
        }
    }

    /// Whether it is time to commit.
    pub fn is_due(&self) -> bool {
        Instant::now() >= self.next_commit
    }

    /// Syncs the outputs, and then writes the checkpoints that are held.
    pub fn commit<'a>(&mut self, mut outputs: impl Iterator<Item = &'a Output>) -> Result<(), Fatal> {
        // After a sync that failed, a second one can succeed although data are lost. So the lines get one chance.
        let (lines, started) = (std::mem::take(&mut self.held), Instant::now());
        if lines.is_empty() {
            return Ok(());
        }
        outputs.try_for_each(Output::sync)?;
        let written = self.file.write_all(lines.as_bytes()).and_then(|()| sync(&self.file));
        self.next_commit = self.after(started.elapsed() * WORK_PER_SYNC);
        written.map_err(|error| Fatal::io("write", &self.path, error))
    }

    fn after(&self, least: Duration) -> Instant {
        Instant::now() + (self.began.elapsed() / THINNING_PARTS).max(least).min(LONGEST_GAP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_reads_back_with_or_without_its_later_numbers() {
        for (gap, tolerance, duals, words) in [(0, 0, 0, 12), (2, 0, 0, 13), (0, 2, 0, 14), (0, 0, 12, 16)] {
            let files = [(8, 9), (10, 11), (duals, duals)];
            let checkpoint = Checkpoint { counts: [1, gap, tolerance, 3, 4, 5, 6], input_hash: 7, files };
            let line = checkpoint.to_string();
            assert!(line.starts_with("done 1 3 4 5 6 7 8 9 10 11 ") && line.split(' ').count() == words);
            assert!(
                Checkpoint::parse(&line) == Some(checkpoint)
                    && Checkpoint::parse(&line.replacen('3', "2", 1)).is_none()
            );
        }
    }
}
