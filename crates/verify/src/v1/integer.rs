//! The integers of a walk: two machine words within the limits below, or any length.

use std::ops::{Add, Neg, Sub};

use dashu_int::IBig;
use dashu_int::ops::{DivEuclid, SquareRoot};

/// Entries of rows are below 2⁶⁰, and there are fewer than 2¹⁵ coordinates, each below 2⁵¹: so no t reaches 2¹²⁷.
/// The room is below 2¹²², so the vector t of a point that is still in is shorter than 2⁶¹.
pub const ENTRY_BITS: u32 = 60;
pub const COORDINATE_BITS: u32 = 51;
pub const COUNT_BITS: u32 = 15;
pub const ROOM_BITS: u32 = 122;

pub trait Integer:
    Clone + Ord + From<u8> + Into<IBig> + TryFrom<IBig> + Add<Output = Self> + Sub<Output = Self> + Neg<Output = Self>
{
    /// Whether the magnitude is below `2^bits`, where that matters.
    fn is_within(&self, bits: u32) -> bool;
    /// For factors below 2⁶³.
    fn times(&self, other: &Self) -> Self;
    fn floor_div(self, divisor: &Self) -> Self;
    fn root(&self) -> Self;

    fn narrow(value: &IBig, bits: u32) -> Option<Self> {
        Self::try_from(value.clone()).ok().filter(|narrow| narrow.is_within(bits))
    }
}

impl Integer for i128 {
    fn is_within(&self, bits: u32) -> bool {
        self.unsigned_abs() >> bits == 0
    }

    #[inline]
    fn times(&self, other: &i128) -> i128 {
        debug_assert!(self.is_within(63) && other.is_within(63));
        i128::from(*self as i64) * i128::from(*other as i64)
    }

    fn floor_div(self, divisor: &i128) -> i128 {
        i128::div_euclid(self, *divisor)
    }

    fn root(&self) -> i128 {
        self.isqrt()
    }
}

impl Integer for IBig {
    fn is_within(&self, _: u32) -> bool {
        true
    }

    fn times(&self, other: &IBig) -> IBig {
        self * other
    }

    fn floor_div(self, divisor: &IBig) -> IBig {
        self.div_euclid(divisor)
    }

    fn root(&self) -> IBig {
        self.sqrt().into()
    }
}
