//! Integers times powers of two, and division that rounds in a known direction.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, DivEuclid, UnsignedAbs};

/// `mantissa·2^exponent`.
#[derive(Clone)]
pub struct Dyadic {
    pub mantissa: IBig,
    pub exponent: isize,
}

impl From<IBig> for Dyadic {
    fn from(mantissa: IBig) -> Dyadic {
        Dyadic { mantissa, exponent: 0 }
    }
}

impl Dyadic {
    pub const ONE: Dyadic = Dyadic { mantissa: IBig::ONE, exponent: 0 };

    pub fn times(&self, other: &Dyadic) -> Dyadic {
        Dyadic { mantissa: &self.mantissa * &other.mantissa, exponent: self.exponent + other.exponent }
    }

    pub fn plus(&self, other: &Dyadic) -> Dyadic {
        let exponent = self.exponent.min(other.exponent);
        Dyadic { mantissa: self.at(exponent) + other.at(exponent), exponent }
    }

    pub fn negated(&self) -> Dyadic {
        Dyadic { mantissa: -&self.mantissa, exponent: self.exponent }
    }

    /// `⌊self / 2^exponent⌋`.
    pub fn at(&self, exponent: isize) -> IBig {
        shifted(&self.mantissa, self.exponent - exponent)
    }

    pub fn is_positive(&self) -> bool {
        self.mantissa > IBig::ZERO
    }

    pub fn is_negative(&self) -> bool {
        self.mantissa < IBig::ZERO
    }
}

/// `⌊value·2^by⌋`.
pub fn shifted(value: &IBig, by: isize) -> IBig {
    if by >= 0 { value << by.unsigned_abs() } else { value >> by.unsigned_abs() }
}

/// The length of the magnitude in binary.
pub fn bits(value: &IBig) -> isize {
    value.unsigned_abs().bit_len() as isize
}

/// For a positive divisor.
pub fn floor_div(value: &IBig, divisor: &IBig) -> IBig {
    value.div_euclid(divisor)
}

/// For a positive divisor.
pub fn ceil_div(value: &IBig, divisor: &IBig) -> IBig {
    -floor_div(&-value, divisor)
}

/// Never negative.
pub fn gcd(a: &IBig, b: &IBig) -> IBig {
    if a.is_zero() && b.is_zero() { IBig::ZERO } else { dashu_int::ops::Gcd::gcd(a, b).into() }
}

pub fn dot(a: &[IBig], b: &[IBig]) -> IBig {
    a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

/// `sums += factor·terms`.
pub fn add_multiple(sums: &mut [IBig], factor: &IBig, terms: &[IBig]) {
    sums.iter_mut().zip(terms).filter(|(_, term)| !term.is_zero()).for_each(|(sum, term)| *sum += factor * term);
}
