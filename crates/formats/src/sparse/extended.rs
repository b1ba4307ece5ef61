//! Numbers in the places of LP and MPS files where they may be infinite.

use latus_core::{Rational, Relation};

use crate::number::{Fraction, power_of_ten};
use crate::text::quoted;

/// The size from which a bound in an LP or MPS file is infinite.
pub(crate) const INFINITE_BOUND: i128 = 10_i128.pow(20);

/// The powers of ten between which a right side or a range that is written with an exponent stands for infinity. latus
/// itself writes a smaller number in digits, and a larger one with an exponent.
const INFINITE_SIDE: std::ops::Range<u32> = 30..999;

/// Whether the value's size is at least 10 to a power that no machine word reaches.
fn reaches(value: &Fraction, power: u32) -> bool {
    value.numerator.to_i64().is_none() && value.numerator.abs() >= &value.denominator * power_of_ten(power)
}

/// A number in a place where it may be infinite.
#[derive(Clone, Debug)]
pub(crate) enum Extended {
    Finite(Fraction),
    Infinite { negative: bool },
}

impl Extended {
    pub fn infinity(word: &str, negative: bool) -> Option<Extended> {
        (word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity"))
            .then_some(Extended::Infinite { negative })
    }

    pub fn equals(&self, other: &Extended) -> bool {
        match (self, other) {
            (Extended::Finite(a), Extended::Finite(b)) => a.equals(b),
            (Extended::Infinite { negative: a }, Extended::Infinite { negative: b }) => a == b,
            _ => false,
        }
    }

    /// The value as a variable's upper or lower bound, where `None` is no bound.
    pub fn bound(&self, is_upper: bool) -> Result<Option<Rational>, &'static str> {
        let negative = match self {
            Extended::Finite(value) if !reaches(value, INFINITE_BOUND.ilog10()) => {
                return Ok(Some(value.clone().reduced()));
            }
            Extended::Finite(value) => value.numerator.is_negative(),
            Extended::Infinite { negative } => *negative,
        };
        let cause = "is infinite on the wrong side, as any bound of 1e20 or more in size is; write it as a constraint";
        if negative == is_upper { Err(cause) } else { Ok(None) }
    }

    /// The infinity that a right side or range such as `1e+30` stands for if that frees its row, and the warning for it.
    pub fn stand_in(&self, text: &str) -> Option<(Extended, String)> {
        let Extended::Finite(value) = self else { return None };
        let has_exponent = || text.contains(['e', 'E', 'd', 'D']) && text.len() < 100;
        (reaches(value, INFINITE_SIDE.start) && has_exponent() && !reaches(value, INFINITE_SIDE.end)).then(|| {
            let cause = "is read as infinite, as solvers do; if it is meant as a number, write it in digits";
            (Extended::Infinite { negative: value.numerator.is_negative() }, format!("{} {cause}", quoted(text)))
        })
    }

    /// The warning for a right side or range that latus takes as a number, and other solvers as infinite.
    pub fn doubt(&self, text: &str) -> Option<String> {
        let Extended::Finite(value) = self else { return None };
        (reaches(value, INFINITE_BOUND.ilog10()) && !reaches(value, INFINITE_SIDE.start)).then(|| {
            let cause = "is read as the number, but other solvers take it as infinite; for that, write 1e30";
            format!("{} {cause}", quoted(text))
        })
    }

    /// Whether a row with this right side always holds.
    pub fn frees(&self, relation: Relation) -> bool {
        matches!(self.clone().right_side(relation), Ok(None))
    }

    /// The value as a right side, where `None` means that the row always holds.
    pub fn right_side(self, relation: Relation) -> Result<Option<Fraction>, &'static str> {
        match (self, relation) {
            (Extended::Finite(value), _) => Ok(Some(value)),
            (Extended::Infinite { negative: false }, Relation::AtMost) => Ok(None),
            (Extended::Infinite { negative: true }, Relation::AtLeast) => Ok(None),
            _ => Err("is a right side that no point can meet; write a finite number"),
        }
    }
}
