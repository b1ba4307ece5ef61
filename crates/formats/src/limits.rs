//! The most that the readers take. Below these limits, time and memory are linear in the input.

use latus_core::Int;

/// Variables of one instance.
pub const VARIABLES: usize = 5_000_000;

/// Columns of one CSV file.
pub const COLUMNS: usize = 100_000;

/// Lines of one CSV instance, or rows of one LP or MPS file.
pub const ROWS: usize = 5_000_000;

/// Coefficients of one instance, where a long number counts as several.
pub const NONZEROS: usize = 50_000_000;

/// Digits of one number.
pub const DIGITS: usize = 10_000;

/// The size of a number's decimal exponent.
pub const EXPONENT: u32 = 10_000;

/// Digits of the common denominator of one row. Any single number stays below it.
pub const DENOMINATOR_DIGITS: usize = 30_000;

/// Bytes of one line.
pub const LINE_BYTES: usize = 16 << 20;

/// Bytes of one quoted CSV cell. A quote that is still open after them counts as a stray one.
pub const QUOTED_BYTES: usize = 1 << 20;

/// Unpacked bytes of one instance.
pub const INSTANCE_BYTES: usize = 64 << 20;

/// How far a gzip file is unpacked to find the end of one instance.
pub const SKIPPED_BYTES: usize = 128 << 20;

/// The same in lines, empty ones included. A spreadsheet may end in a million of those.
pub const SKIPPED_LINES: u64 = 4_000_000;

/// A limit that the input exceeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Exceeded {
    #[error("the instance exceeds the limit of {VARIABLES} variables; make the model smaller")]
    Variables,
    #[error("the header exceeds the limit of {COLUMNS} columns; split the file")]
    Columns,
    #[error("the instance exceeds the limit of {ROWS} rows; make the model smaller")]
    Rows,
    #[error(
        "the instance exceeds the limit of {NONZEROS} nonzeros (a long number counts once for every ten digits); \
         make the model smaller"
    )]
    Nonzeros,
    #[error("the row's common denominator exceeds the limit of {DENOMINATOR_DIGITS} digits; use simpler fractions")]
    Denominator,
    #[error("the line exceeds the limit of {} MiB; check that this is the right file", LINE_BYTES >> 20)]
    Line,
    #[error("the instance exceeds the limit of {} MiB of unpacked text; make the model smaller", INSTANCE_BYTES >> 20)]
    Text,
    #[error(
        "the instance exceeds the limit of {} MiB or {SKIPPED_LINES} lines of unpacked text; the rest of the file is \
         not read, so take this instance out",
        SKIPPED_BYTES >> 20
    )]
    Unpacked,
}

/// What is left of [`NONZEROS`] for one instance.
#[derive(Clone, Debug)]
pub struct Room(usize);

impl Default for Room {
    fn default() -> Room {
        Room(NONZEROS)
    }
}

impl Room {
    pub fn take(&mut self, count: usize) -> Result<(), Exceeded> {
        self.0 = self.0.checked_sub(count).ok_or(Exceeded::Nonzeros)?;
        Ok(())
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
