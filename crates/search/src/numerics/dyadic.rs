//! Integers times powers of two. Sums and products are exact, and the caller says where to round, so they serve both as
//! floats of any precision and range and as the exact numbers of a proof.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use latus_core::Int;
use latus_core::rigorous::mantissa_and_exponent;
use latus_proof::Number;
use num_bigint::{BigInt, Sign};

use super::scalar::estimate;

/// `mantissa·2^exponent`.
#[derive(Clone, Debug, Default)]
pub struct Dyadic {
    mantissa: BigInt,
    exponent: i64,
}

/// The order of 0: below that of any other number, with room for sums.
const ORDER_OF_ZERO: i64 = i64::MIN / 16;

impl Dyadic {
    pub const ZERO: Dyadic = Dyadic { mantissa: BigInt::ZERO, exponent: 0 };

    pub fn power_of_two(exponent: i64) -> Dyadic {
        Dyadic { mantissa: BigInt::from(1), exponent }
    }

    /// The value of a finite double, and 0 for any other.
    pub fn of_float(value: f64) -> Dyadic {
        let (mantissa, exponent) = mantissa_and_exponent(value).unwrap_or_default();
        Dyadic { mantissa: mantissa.into(), exponent }
    }

    pub fn mantissa(&self) -> &BigInt {
        &self.mantissa
    }

    pub fn exponent(&self) -> i64 {
        self.exponent
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa.sign() == Sign::NoSign
    }

    pub fn is_positive(&self) -> bool {
        self.mantissa.sign() == Sign::Plus
    }

    /// The k with `2^(k − 1) ≤ |self| < 2^k`.
    pub fn order(&self) -> i64 {
        if self.is_zero() { ORDER_OF_ZERO } else { self.mantissa.bits() as i64 + self.exponent }
    }

    /// `self·2^bits`.
    pub fn shifted(mut self, bits: i64) -> Dyadic {
        self.exponent += bits;
        self
    }

    /// Rounded down to a multiple of `2^exponent`.
    pub fn rounded_at(mut self, exponent: i64) -> Dyadic {
        if exponent > self.exponent {
            self.mantissa >>= exponent - self.exponent;
            self.exponent = exponent;
        }
        self
    }

    /// Rounded down to this many significant bits.
    pub fn rounded(self, bits: i64) -> Dyadic {
        let exponent = self.order() - bits;
        self.rounded_at(exponent)
    }

    /// The quotient, to about this many bits. The divisor must not be 0.
    pub fn over(&self, divisor: &Dyadic, bits: i64) -> Dyadic {
        let exponent = divisor.exponent.max(divisor.order() - bits - 2);
        let own = self.order() - (divisor.order() - exponent) - bits - 1;
        if self.is_zero() {
            return Dyadic::ZERO;
        }
        Dyadic { mantissa: self.scaled_to(own) / divisor.scaled_to(exponent), exponent: own - exponent }
    }

    /// The square root of a positive number, to about this many bits.
    pub fn root(&self, bits: i64) -> Dyadic {
        let exponent = self.order() / 2 - bits - 1;
        Dyadic { mantissa: self.scaled_to(2 * exponent).sqrt(), exponent }
    }

    /// `⌊self / 2^exponent⌋`.
    pub fn scaled_to(&self, exponent: i64) -> BigInt {
        let up = self.exponent - exponent;
        if up >= 0 { &self.mantissa << up } else { &self.mantissa >> -up }
    }

    /// The nearest integer.
    pub fn nearest(&self) -> Int {
        ((self.scaled_to(-1) + 1u8) >> 1u8).into()
    }

    /// `self·2^exponent`, as `scalar::estimate` gives it.
    pub fn estimate(&self, exponent: i64) -> f64 {
        let leading = self.exponent.max(self.order() - 62);
        estimate(&self.scaled_to(leading).into(), leading + exponent)
    }

    /// `self += a·b`.
    pub fn add_product(&mut self, a: &Dyadic, b: &Dyadic) {
        if !a.is_zero() && !b.is_zero() {
            *self += a * b;
        }
    }

    pub fn dot(a: &[Dyadic], b: &[Dyadic]) -> Dyadic {
        let mut sum = Dyadic::ZERO;
        a.iter().zip(b).for_each(|(a, b)| sum.add_product(a, b));
        sum
    }

    /// The counted work of this many products of numbers of this length, each with its sum.
    pub fn work(products: usize, bits: i64) -> usize {
        const OVERHEAD: usize = 80;
        let words = bits.unsigned_abs() as usize / 64 + 1;
        products * (OVERHEAD + words * (words + 8))
    }
}

impl From<&Dyadic> for Number {
    fn from(value: &Dyadic) -> Number {
        Number::Long(value.mantissa.clone().into(), value.exponent)
    }
}

impl From<&Int> for Dyadic {
    fn from(value: &Int) -> Dyadic {
        Dyadic { mantissa: value.to_big(), exponent: 0 }
    }
}

impl AddAssign for Dyadic {
    fn add_assign(&mut self, mut other: Dyadic) {
        if self.is_zero() {
            *self = other;
        } else if !other.is_zero() {
            if other.exponent < self.exponent {
                std::mem::swap(self, &mut other);
            }
            self.mantissa += other.mantissa << (other.exponent - self.exponent);
        }
    }
}

impl Add for Dyadic {
    type Output = Dyadic;
    fn add(mut self, other: Dyadic) -> Dyadic {
        self += other;
        self
    }
}

impl Sub for &Dyadic {
    type Output = Dyadic;
    fn sub(self, other: &Dyadic) -> Dyadic {
        self.clone() + -other.clone()
    }
}

impl Mul for &Dyadic {
    type Output = Dyadic;
    fn mul(self, other: &Dyadic) -> Dyadic {
        Dyadic { mantissa: &self.mantissa * &other.mantissa, exponent: self.exponent + other.exponent }
    }
}

impl Neg for Dyadic {
    type Output = Dyadic;
    fn neg(self) -> Dyadic {
        Dyadic { mantissa: -self.mantissa, exponent: self.exponent }
    }
}

impl Ord for Dyadic {
    fn cmp(&self, other: &Dyadic) -> Ordering {
        (self - other).mantissa.sign().cmp(&Sign::NoSign)
    }
}

impl PartialOrd for Dyadic {
    fn partial_cmp(&self, other: &Dyadic) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Dyadic {
    fn eq(&self, other: &Dyadic) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Dyadic {}
