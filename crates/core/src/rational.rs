//! Exact fractions.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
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
    pub fn abs(&self) -> Rational {
        Rational { numerator: self.numerator.abs(), denominator: self.denominator.clone() }
    }

    /// `1 / self`. Panics if the value is 0.
    #[inline]
    pub fn recip(&self) -> Rational {
        assert!(!self.is_zero(), "a fraction with denominator 0");
        let numerator = if self.is_negative() { -&self.denominator } else { self.denominator.clone() };
        Rational { numerator, denominator: self.numerator.abs() }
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
        match self.denominator.bits() as i64 - 500 {
            ..=0 => self.numerator.to_f64() / self.denominator.to_f64(),
            excess => self.numerator.shifted(-excess).to_f64() / self.denominator.shifted(-excess).to_f64(),
        }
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

/// The operations take gcds of the operands' parts, which are shorter than the result's (Knuth, volume 2, 4.5.1).
impl Rational {
    /// `self + c/d`, where c/d is in lowest terms.
    #[inline]
    fn plus(&self, c: &Int, d: &Int) -> Rational {
        let Rational { numerator: a, denominator: b } = self;
        if b == d {
            return Rational::new(a + c, b.clone());
        }
        let common = b.gcd(d);
        let own_part = b.div_floor(&common);
        let numerator = a * d.div_floor(&common) + c * &own_part;
        let left = numerator.gcd(&common);
        Rational { numerator: numerator.div_floor(&left), denominator: own_part * d.div_floor(&left) }
    }

    /// `self · c/d`, where c/d is in lowest terms and d is positive.
    #[inline]
    fn times(&self, c: &Int, d: &Int) -> Rational {
        let Rational { numerator: a, denominator: b } = self;
        if b.is_one() && d.is_one() {
            return (a * c).into();
        }
        let (first, second) = (a.gcd(d), c.gcd(b));
        let numerator = a.div_floor(&first) * c.div_floor(&second);
        Rational { numerator, denominator: b.div_floor(&second) * d.div_floor(&first) }
    }
}

macro_rules! arithmetic {
    ($Op:ident $op:ident, |$a:ident, $b:ident| $result:expr) => {
        impl<T: Borrow<Rational>> $Op<T> for &Rational {
            type Output = Rational;
            #[inline]
            fn $op(self, other: T) -> Rational {
                let ($a, $b): (&Rational, &Rational) = (self, other.borrow());
                $result
            }
        }
        impl<T: Borrow<Rational>> $Op<T> for Rational {
            type Output = Rational;
            #[inline]
            fn $op(self, other: T) -> Rational {
                (&self).$op(other)
            }
        }
    };
}
arithmetic!(Add add, |a, b| a.plus(&b.numerator, &b.denominator));
arithmetic!(Sub sub, |a, b| a.plus(&-&b.numerator, &b.denominator));
arithmetic!(Mul mul, |a, b| a.times(&b.numerator, &b.denominator));
arithmetic!(Div div, |a, b| Mul::mul(a, b.recip()));

impl<T: Borrow<Rational>> Sum<T> for Rational {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Rational {
        terms.fold(Rational::ZERO, Add::add)
    }
}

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
    fn each_operation_gives_the_lowest_terms_of_its_definition() {
        for seed in 0..4000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let longest = random.u32(1..40);
            let mut part =
                |least| Int::from(random.i32(least..7)) * Int::from(random.i32(1..7)).pow(random.u32(..longest));
            let [x, y] = [(); 2].map(|()| Rational::new(part(-6), part(1)));
            let [a, b, c, d] = [x.numerator(), x.denominator(), y.numerator(), y.denominator()];
            assert_eq!(&x + &y, Rational::new(a * d + c * b, b * d), "seed {seed}");
            assert_eq!(&x - &y, Rational::new(a * d - c * b, b * d), "seed {seed}");
            assert_eq!(&x * &y, Rational::new(a * c, b * d), "seed {seed}");
            assert!(y.is_zero() || &x / &y == Rational::new(a * d, b * c), "seed {seed}");
            assert_eq!([x.abs(), x.clone()].iter().sum::<Rational>(), (&x + &x).max(Rational::ZERO), "seed {seed}");
        }
    }

    #[test]
    fn prints_the_simplest_exact_form() {
        let cases = [(6, -3, "-2"), (1, 8, "0.125"), (-1, 50, "-0.02"), (-3108, 10, "-310.8"), (2, -6, "-1/3")];
        for (numerator, denominator, text) in cases {
            assert_eq!(Rational::new(numerator, denominator).to_string(), text);
        }
    }
}
