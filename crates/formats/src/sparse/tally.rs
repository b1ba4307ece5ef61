//! The account of what a model has taken while it is read: nonzeros, memory and time.

use crate::limits::{Exceeded, Room, Sizes, Watch};
use crate::number::Fraction;

/// The bytes that each part of a model fills at the peak of reading, where it is both a list of terms and a problem.
pub(crate) const TERM_BYTES: usize = 48;
pub(crate) const ROW_BYTES: usize = 520;
pub(crate) const VARIABLE_BYTES: usize = 240;

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// For the terms as they are read, which may repeat a monomial any number of times.
    pub room: Room,
    watch: Watch,
    held: usize,
    /// The bytes that were filled or visited since the last look at the watch.
    unchecked: usize,
}

impl Tally {
    pub fn new(watch: Watch, held: usize) -> Tally {
        Tally { room: Room::new(&watch.limits.sizes), watch, held, unchecked: 0 }
    }

    pub fn sizes(&self) -> &Sizes {
        &self.watch.limits.sizes
    }

    /// Accounts for work on this many bytes.
    #[inline]
    pub fn spend(&mut self, bytes: usize) -> Result<(), Exceeded> {
        self.unchecked += bytes;
        if self.unchecked < Watch::BYTES_BETWEEN_LOOKS {
            return Ok(());
        }
        self.unchecked = 0;
        self.watch.check(self.held)
    }

    /// Accounts for a pass over a row of so many terms.
    #[inline]
    pub fn visit(&mut self, terms: usize) -> Result<(), Exceeded> {
        self.spend(ROW_BYTES + TERM_BYTES * terms)
    }

    /// Accounts for bytes that stay filled.
    #[inline]
    pub fn hold(&mut self, bytes: usize) -> Result<(), Exceeded> {
        self.held += bytes;
        self.spend(bytes)
    }

    /// Accounts for a copy of the model.
    pub fn double(&mut self) -> Result<(), Exceeded> {
        self.hold(self.held)
    }

    /// Counts a coefficient that was read or computed.
    #[inline]
    pub fn count(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        self.room.take(1)?;
        self.hold(TERM_BYTES)?;
        self.count_digits(value)
    }

    /// Counts a number that has its place already, if it is long.
    #[inline]
    pub fn count_digits(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        for part in [&value.numerator, &value.denominator].into_iter().filter(|part| part.to_i64().is_none()) {
            self.room.take_digits(part)?;
            self.hold(2 * (64 + part.bits() as usize / 8))?;
        }
        self.spend(TERM_BYTES)
    }
}
