//! Exact fractions.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Int;

/// A fraction in lowest terms. It prints as an integer, else a finite decimal, else `p/q`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational {
    numerator: Int,
    denominator: Int,
}

impl Rational {
    pub const ZERO: Rational = Rational { numerator: Int::ZERO, denominator: Int::ONE };
    pub const ONE: Rational = Rational { numerator: Int::ONE, denominator: Int::ONE };

    /// Panics if `denominator` is 0.
    #[inline]
    pub fn new(numerator: impl Into<Int>, denominator: impl Into<Int>) -> Rational {
        let (numerator, denominator) = (numerator.into(), denominator.into());
        if denominator.is_one() {
            return Rational { numerator, denominator };
        }
        assert!(!denominator.is_zero(), "a fraction with denominator 0");
        let common = numerator.gcd(&denominator);
        let common = if denominator.is_negative() { -common } else { common };
        if common.is_one() {
            return Rational { numerator, denominator };
        }
        Rational { numerator: numerator.div_floor(&common), denominator: denominator.div_floor(&common) }
    }

    #[inline]
    pub fn numerator(&self) -> &Int {
        &self.numerator
    }

    /// Always positive.
    #[inline]
    pub fn denominator(&self) -> &Int {
        &self.denominator
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.numerator.is_negative()
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.numerator.is_positive()
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        self.denominator.is_one()
    }

    #[inline]
    pub fn floor(&self) -> Int {
        self.numerator.div_floor(&self.denominator)
    }

    #[inline]
    pub fn ceil(&self) -> Int {
        if self.is_integer() { self.numerator.clone() } else { self.numerator.div_ceil(&self.denominator) }
    }

    /// An approximation, for display and for proposals.
    pub fn to_f64(&self) -> f64 {
        let excess = (self.denominator.bits() as i64 - 500).max(0);
        self.numerator.shifted(-excess).to_f64() / self.denominator.shifted(-excess).to_f64()
    }

    /// The number of digits after the point, if the decimal expansion ends.
    pub fn decimal_places(&self) -> Option<u32> {
        let mut rest = self.denominator.clone();
        let mut places = 0;
        for factor in [10, 2, 5].map(Int::from) {
            while let Some(quotient) = rest.div_exact(&factor) {
                (rest, places) = (quotient, places + 1);
            }
        }
        rest.is_one().then_some(places)
    }
}

impl Default for Rational {
    fn default() -> Rational {
        Rational::ZERO
    }
}

impl<T: Into<Int>> From<T> for Rational {
    #[inline]
    fn from(value: T) -> Rational {
        Rational { numerator: value.into(), denominator: Int::ONE }
    }
}

macro_rules! arithmetic {
    ($Op:ident $op:ident, |$a:ident, $b:ident, $c:ident, $d:ident| $numerator:expr, $denominator:expr) => {
        impl<T: std::borrow::Borrow<Rational>> $Op<T> for &Rational {
            type Output = Rational;
            #[inline]
            fn $op(self, other: T) -> Rational {
                let Rational { numerator: $a, denominator: $b } = self;
                let Rational { numerator: $c, denominator: $d } = other.borrow();
                Rational::new($numerator, $denominator)
            }
        }
        impl<T: std::borrow::Borrow<Rational>> $Op<T> for Rational {
            type Output = Rational;
            #[inline]
            fn $op(self, other: T) -> Rational {
                (&self).$op(other)
            }
        }
    };
}
arithmetic!(Add add, |a, b, c, d| a * d + c * b, b * d);
arithmetic!(Sub sub, |a, b, c, d| a * d - c * b, b * d);
arithmetic!(Mul mul, |a, b, c, d| a * c, b * d);
arithmetic!(Div div, |a, b, c, d| a * d, b * c);

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        Rational { numerator: -&self.numerator, denominator: self.denominator.clone() }
    }
}

impl Neg for Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        -&self
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Rational) -> Ordering {
        if self.denominator == other.denominator {
            return self.numerator.cmp(&other.numerator);
        }
        Int::compare_products(&self.numerator, &other.denominator, &other.numerator, &self.denominator)
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Rational) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_integer() {
            return self.numerator.fmt(f);
        }
        let Some(places) = self.decimal_places() else {
            return f.pad(&format!("{}/{}", self.numerator, self.denominator));
        };
        let mut text = (self.numerator.abs() * Int::from(10).pow(places).div_floor(&self.denominator)).to_string();
        let places = places as usize;
        text.insert_str(0, &"0".repeat((places + 1).saturating_sub(text.len())));
        text.insert(text.len() - places, '.');
        f.pad_integral(!self.is_negative(), "", &text)
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_the_simplest_exact_form() {
        let cases = [(6, -3, "-2"), (1, 8, "0.125"), (-1, 50, "-0.02"), (-3108, 10, "-310.8"), (2, -6, "-1/3")];
        for (numerator, denominator, text) in cases {
            assert_eq!(Rational::new(numerator, denominator).to_string(), text);
        }
    }
}
