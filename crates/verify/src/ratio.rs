//! Fractions, and the way between the checker's numbers and the model's.

use std::cmp::Ordering;

use dashu_int::IBig;
use latus_core::{Int, Rational};
use num_bigint::BigInt;

use crate::meter::{Checked, Meter};
use crate::number::{bytes, words};

/// The denominator is positive. It is not the least one, because most fractions are used once.
#[derive(Clone)]
pub struct Ratio {
    pub numerator: IBig,
    pub denominator: IBig,
}

impl<T: Into<IBig>> From<T> for Ratio {
    fn from(value: T) -> Ratio {
        Ratio { numerator: value.into(), denominator: IBig::ONE }
    }
}

impl Ratio {
    pub const ZERO: Ratio = Ratio { numerator: IBig::ZERO, denominator: IBig::ONE };
    pub const ONE: Ratio = Ratio { numerator: IBig::ONE, denominator: IBig::ONE };

    /// The denominator has to be positive.
    #[inline]
    pub fn new(numerator: IBig, denominator: IBig, meter: &Meter) -> Checked<Ratio> {
        Ok(Ratio { numerator: meter.stored(numerator)?, denominator: meter.stored(denominator)? })
    }

    pub fn of(value: &Rational) -> Ratio {
        Ratio { numerator: big(value.numerator()), denominator: big(value.denominator()) }
    }

    pub fn sign(&self) -> Ordering {
        self.numerator.cmp(&IBig::ZERO)
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub fn bytes(&self) -> usize {
        bytes([&self.numerator, &self.denominator])
    }

    pub fn negated(self) -> Ratio {
        Ratio { numerator: -self.numerator, denominator: self.denominator }
    }

    /// The numerator over a multiple of the denominator.
    pub fn numerator_over(&self, common: &IBig, meter: &Meter) -> Checked<IBig> {
        if self.denominator == *common {
            return meter.stored(self.numerator.clone());
        }
        meter.stored(meter.product(&self.numerator, &meter.floor_div(common, &self.denominator)?)?)
    }

    pub fn plus(&self, other: &Ratio, meter: &Meter) -> Checked<Ratio> {
        if self.is_zero() || other.is_zero() {
            let Ratio { numerator, denominator } = if self.is_zero() { other } else { self }.clone();
            return Ratio::new(numerator, denominator, meter);
        }
        let common = meter.lcm(self.denominator.clone(), &other.denominator)?;
        let sum = meter.scope(|| Ok(self.numerator_over(&common, meter)? + other.numerator_over(&common, meter)?))?;
        Ratio::new(sum, common, meter)
    }

    /// Adds to a running sum, of which only one is alive at a time.
    pub fn add(&mut self, other: &Ratio, meter: &Meter) -> Checked {
        if self.denominator == other.denominator {
            meter.update(&mut self.numerator, |own| *own += &other.numerator)?;
        } else if !other.is_zero() {
            let Ratio { numerator, denominator } = meter.scope(|| self.plus(other, meter))?;
            meter.update(&mut self.numerator, |own| *own = numerator)?;
            meter.update(&mut self.denominator, |own| *own = denominator)?;
        }
        Ok(())
    }

    pub fn minus(&self, other: &Ratio, meter: &Meter) -> Checked<Ratio> {
        self.plus(&other.clone().negated(), meter)
    }

    pub fn times(&self, other: &Ratio, meter: &Meter) -> Checked<Ratio> {
        if self.is_zero() || other.is_zero() {
            return Ok(Ratio::ZERO);
        }
        let numerator = meter.product(&self.numerator, &other.numerator)?;
        Ratio::new(numerator, meter.product(&self.denominator, &other.denominator)?, meter)
    }

    pub fn times_whole(&self, factor: &IBig, meter: &Meter) -> Checked<Ratio> {
        Ratio::new(meter.product(factor, &self.numerator)?, self.denominator.clone(), meter)
    }

    /// The quotient by a positive integer.
    pub fn over(&self, divisor: &IBig, meter: &Meter) -> Checked<Ratio> {
        Ratio::new(self.numerator.clone(), meter.product(&self.denominator, divisor)?, meter)
    }

    /// Of a number that is not 0.
    pub fn inverse(self) -> Ratio {
        let sign = self.numerator.signum();
        Ratio { numerator: self.denominator * &sign, denominator: self.numerator * sign }
    }

    pub fn compare(&self, other: &Ratio, meter: &Meter) -> Checked<Ordering> {
        if self.denominator == other.denominator || self.is_zero() || other.is_zero() {
            return meter.spend(words(&self.denominator)).map(|()| self.numerator.cmp(&other.numerator));
        }
        let own = meter.product(&self.numerator, &other.denominator)?;
        Ok(own.cmp(&meter.product(&other.numerator, &self.denominator)?))
    }

    pub fn floor(&self, meter: &Meter) -> Checked<IBig> {
        meter.stored(meter.floor_div(&self.numerator, &self.denominator)?)
    }

    pub fn ceil(&self, meter: &Meter) -> Checked<IBig> {
        meter.stored(meter.ceil_div(&self.numerator, &self.denominator)?)
    }

    pub fn is_integer(&self, meter: &Meter) -> Checked<bool> {
        Ok(self.denominator.is_one() || self.floor(meter)? == self.ceil(meter)?)
    }

    pub fn reduced(&self, meter: &Meter) -> Checked<Ratio> {
        if self.denominator.is_one() {
            return Ratio::new(self.numerator.clone(), IBig::ONE, meter);
        }
        let common = meter.gcd(&self.numerator, &self.denominator)?;
        Ratio::new(meter.floor_div(&self.numerator, &common)?, meter.floor_div(&self.denominator, &common)?, meter)
    }

    pub fn to_rational(&self, meter: &Meter) -> Checked<Rational> {
        let Ratio { numerator, denominator } = self.reduced(meter)?;
        // The model's fractions reduce and print themselves in about one pass over their words for each bit.
        let longest = if denominator.is_one() { 0 } else { words(&numerator).max(words(&denominator)) };
        meter.spend(longest.saturating_mul(64 * longest))?;
        Ok(Rational::new(int(&numerator, meter)?, int(&denominator, meter)?))
    }
}

pub fn big(value: &Int) -> IBig {
    value.to_i64().map_or_else(|| IBig::from_le_bytes(&value.to_big().to_signed_bytes_le()), IBig::from)
}

pub fn int(value: &IBig, meter: &Meter) -> Checked<Int> {
    meter.allocate(bytes([value]))?;
    Ok(i64::try_from(value).map_or_else(|_| BigInt::from_signed_bytes_le(&value.to_le_bytes()).into(), Int::from))
}
