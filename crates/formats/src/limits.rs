//! The most that the readers take. Below these limits, time and memory are linear in the input.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use latus_core::{Budget, Int};

use crate::ReadOptions;

/// The size of the largest instance that is read.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub variables: usize,
    /// Rows of an LP or MPS file, or lines of a CSV instance.
    pub rows: usize,
    /// Coefficients, where a long number counts as several.
    pub nonzeros: usize,
    /// Bytes of one line of CSV.
    pub line_bytes: usize,
    /// Unpacked bytes.
    pub text_bytes: usize,
}

impl Sizes {
    pub const LARGEST: Sizes = Sizes {
        variables: 5_000_000,
        rows: 10_000_000,
        nonzeros: 50_000_000,
        line_bytes: 256 << 20,
        text_bytes: 4095 << 20,
    };

    /// Columns of a CSV file, which has room for some that are not variables.
    pub(crate) fn columns(&self) -> usize {
        self.variables + 100
    }
}

impl Default for Sizes {
    fn default() -> Sizes {
        Sizes::LARGEST
    }
}

/// Digits of one number.
pub const DIGITS: usize = 10_000;

/// The size of a number's decimal exponent.
pub const EXPONENT: u32 = 10_000;

/// Digits of the common denominator of one row. Any single number stays below it.
pub const DENOMINATOR_DIGITS: usize = 30_000;

/// Bytes of one quoted CSV cell. A quote that is still open after them counts as a stray one.
pub const QUOTED_BYTES: usize = 1 << 20;

/// A limit that the input exceeds, with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Exceeded {
    #[error("the instance exceeds the limit of {0} variables; make the model smaller")]
    Variables(usize),
    #[error("the header exceeds the limit of {0} columns; split the file")]
    Columns(usize),
    #[error("the instance exceeds the limit of {0} rows; make the model smaller")]
    Rows(usize),
    #[error(
        "the instance exceeds the limit of {0} nonzeros (a long number counts once for every ten digits); make the \
         model smaller"
    )]
    Nonzeros(usize),
    #[error("the row's common denominator exceeds the limit of {DENOMINATOR_DIGITS} digits; use simpler fractions")]
    Denominator,
    #[error("the line exceeds the limit of {} MiB; check that this is the right file", .0 >> 20)]
    Line(usize),
    #[error("the instance exceeds the limit of {} MiB of unpacked text; make the model smaller", .0 >> 20)]
    Text(usize),
    #[error(
        "the instance exceeds the limit of {} MiB or {lines} lines of unpacked text; the rest of the file is not read, \
         so take this instance out",
        .bytes >> 20
    )]
    Unpacked { bytes: usize, lines: u64 },
    #[error("stopped at the time limit, while reading")]
    Time,
    #[error("stopped at the memory limit, while reading")]
    Memory,
}

/// All that bounds the reading of an instance.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub sizes: Sizes,
    pub time: Option<Duration>,
    pub memory: usize,
    cancel: Option<Arc<AtomicBool>>,
}

impl Limits {
    pub fn new(options: &ReadOptions) -> Limits {
        let memory = options.memory_limit.unwrap_or(usize::MAX);
        Limits { sizes: options.sizes, time: options.time_limit, memory, cancel: options.cancel.clone() }
    }

    /// Starts the clock for an instance that has had `spent` of its time.
    pub fn watch(&self, spent: Duration) -> Watch {
        let deadline = self.time.and_then(|time| Instant::now().checked_add(time.saturating_sub(spent)));
        Watch { limits: self.clone(), deadline }
    }

    #[inline]
    pub fn check_text(&self, bytes: usize) -> Result<(), Exceeded> {
        match bytes {
            _ if bytes > self.sizes.text_bytes => Err(Exceeded::Text(self.sizes.text_bytes)),
            _ if bytes > self.memory => Err(Exceeded::Memory),
            _ => Ok(()),
        }
    }

    /// How far a gzip file is unpacked to find the end of one instance. The lines include empty ones, and a spreadsheet
    /// may end in a million of those.
    pub fn check_skipped(&self, skipped_bytes: usize, skipped_lines: u64) -> Result<(), Exceeded> {
        const LEAST_BYTES: usize = 128 << 20;
        let bytes = self.sizes.text_bytes.min(self.memory).saturating_mul(2).max(LEAST_BYTES);
        let lines = self.sizes.rows as u64 + 4_000_000;
        if skipped_bytes > bytes || skipped_lines > lines { Err(Exceeded::Unpacked { bytes, lines }) } else { Ok(()) }
    }
}

/// The limits of an instance that is being read.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    pub limits: Limits,
    deadline: Option<Instant>,
}

impl Watch {
    /// Readers look at the watch each time that they have filled this many bytes, which takes under a millisecond.
    pub const BYTES_BETWEEN_LOOKS: usize = 1 << 18;

    /// Whether reading may go on, with this many bytes filled.
    pub fn check(&self, bytes: usize) -> Result<(), Exceeded> {
        let clock = Budget { deadline: self.deadline, cancel: self.limits.cancel.as_deref(), ..Budget::UNLIMITED };
        clock.check().map_err(|_| Exceeded::Time)?;
        let heap = Budget { memory: self.limits.memory, ..Budget::UNLIMITED };
        if bytes > heap.memory || heap.check().is_err() { Err(Exceeded::Memory) } else { Ok(()) }
    }
}

/// The nonzeros of one instance so far.
#[derive(Clone, Debug)]
pub struct Room {
    taken: usize,
    most: usize,
}

impl Default for Room {
    fn default() -> Room {
        Room::new(&Sizes::LARGEST)
    }
}

impl Room {
    #[inline]
    pub fn new(sizes: &Sizes) -> Room {
        Room { taken: 0, most: sizes.nonzeros }
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<(), Exceeded> {
        self.taken += count;
        if self.taken > self.most { Err(Exceeded::Nonzeros(self.most)) } else { Ok(()) }
    }

    /// Counts a number beyond a machine word as one nonzero for each ten digits.
    #[inline]
    pub fn take_digits(&mut self, number: &Int) -> Result<(), Exceeded> {
        if number.to_i64().is_some() { Ok(()) } else { self.take(number.bits() as usize / 33) }
    }
}

/// Checks a common denominator, which could otherwise grow with every fraction of a row.
pub(crate) fn check_denominator(denominator: &Int) -> Result<(), Exceeded> {
    if denominator.bits() as usize > DENOMINATOR_DIGITS * 3322 / 1000 { Err(Exceeded::Denominator) } else { Ok(()) }
}
