//! An integer of any size that is a machine word while it fits in one.

mod euclid;
mod long;
mod words;

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};
use std::str::FromStr;

use bytemuck::Zeroable;
use num_bigint::{BigInt, ParseBigIntError};
use num_integer::Integer;
use num_traits::Float;

use long::Long;

/// An exact integer. No operation overflows.
#[derive(Clone, PartialEq, Eq, Hash, Zeroable)]
pub struct Int(Repr);

/// `Big` never holds a value that fits `Small`, so equal values have equal representations.
#[derive(Clone, PartialEq, Eq, Hash, Zeroable)]
#[repr(u64)]
enum Repr {
    Small(i64),
    Big(Box<Long>),
}
use Repr::{Big, Small};

impl Int {
    pub const ZERO: Int = Int(Small(0));
    pub const ONE: Int = Int(Small(1));

    /// Zeros from the allocator. A page of them takes no memory until it is written to, so a long sparse row is cheap.
    pub fn zeros(count: usize) -> Vec<Int> {
        bytemuck::zeroed_vec(count)
    }

    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Small(v) => Some(v),
            Big(_) => None,
        }
    }

    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Small(v) => Some(i128::from(*v)),
            Big(v) => v.to_i128(),
        }
    }

    pub fn to_big(&self) -> BigInt {
        match &self.0 {
            Small(v) => BigInt::from(*v),
            Big(v) => v.view().to_big(),
        }
    }

    /// Within one part in 2⁵² of the value, or infinite.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Small(v) => *v as f64,
            Big(v) => v.to_f64(),
        }
    }

    /// The value with its fraction cut off; `None` unless it is finite.
    #[inline]
    pub fn from_f64(value: f64) -> Option<Int> {
        if value.abs() < 9e18 {
            return Some(Int::from(value as i64));
        }
        let (mantissa, exponent, sign) = value.is_finite().then(|| value.integer_decode())?;
        Some(Int::from(mantissa as i64 * i64::from(sign)).shifted(exponent.into()))
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0))
    }

    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(v) => *v < 0,
            Big(v) => v.is_negative,
        }
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    #[inline]
    pub fn abs(&self) -> Int {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The length of the magnitude in binary; 0 for 0.
    #[inline]
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small(v) => u64::from(64 - v.unsigned_abs().leading_zeros()),
            Big(v) => words::bits(&v.words),
        }
    }

    /// The quotient rounded towards minus infinity. Panics if `divisor` is 0.
    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        match (&self.0, &divisor.0) {
            (_, Small(1)) => self.clone(),
            (Small(a), Small(b)) if *a != i64::MIN => Int(Small(Integer::div_floor(a, b))),
            _ => self.long_quotient(divisor).0,
        }
    }

    /// The quotient, if it is an integer. Panics if `divisor` is 0.
    #[inline]
    pub fn div_exact(&self, divisor: &Int) -> Option<Int> {
        let (quotient, is_exact) = match (&self.0, &divisor.0) {
            (Small(a), Small(b)) if *a != i64::MIN => (Int(Small(a / b)), a % b == 0),
            (Small(0), _) => (Int::ZERO, true),
            _ => self.long_quotient(divisor),
        };
        is_exact.then_some(quotient)
    }

    /// The quotient rounded towards plus infinity. Panics if `divisor` is 0.
    #[inline]
    pub fn div_ceil(&self, divisor: &Int) -> Int {
        -(-self).div_floor(divisor)
    }

    /// The quotient rounded to the nearest integer, halves upwards. Panics if `divisor` is 0.
    pub fn div_round(&self, divisor: &Int) -> Int {
        (self + self + divisor).div_floor(&(divisor + divisor))
    }

    /// Never negative; 0 only for two zeros.
    #[inline]
    pub fn gcd(&self, other: &Int) -> Int {
        match (&self.0, &other.0) {
            (Small(1), _) | (_, Small(1)) => Int::ONE,
            (Small(a), Small(b)) => Int::from(euclid::word_gcd(a.unsigned_abs(), b.unsigned_abs())),
            _ => euclid::long_gcd(self, other),
        }
    }

    /// The gcd of all entries.
    pub fn content(entries: &[Int]) -> Int {
        let mut content = Int::ZERO;
        for entry in entries.iter().filter(|entry| !entry.is_zero()) {
            content = entry.gcd(&content);
            if content.is_one() {
                break;
            }
        }
        content
    }

    /// Never negative.
    #[inline]
    pub fn lcm(&self, other: &Int) -> Int {
        if self == other || other.is_one() {
            return self.abs();
        }
        (self.div_floor(&self.gcd(other)) * other).abs()
    }

    pub fn pow(&self, exponent: u32) -> Int {
        match self.to_i64().and_then(|v| v.checked_pow(exponent)) {
            Some(v) => Int(Small(v)),
            None if exponent < 2 => [&Int::ONE, self][exponent as usize].clone(),
            None => {
                let root = self.pow(exponent / 2);
                if exponent % 2 == 1 { &root * &root * self } else { &root * &root }
            }
        }
    }

    /// `self · 2^exponent`, rounded towards minus infinity.
    pub fn shifted(&self, exponent: i64) -> Int {
        match self.0 {
            Small(v) if exponent <= 0 => Int(Small(v >> exponent.unsigned_abs().min(63))),
            Small(v) if exponent < 64 => Int::from(i128::from(v) << exponent),
            _ => self.long_shifted(exponent),
        }
    }

    /// The square root, rounded down. Panics if the value is negative.
    pub fn isqrt(&self) -> Int {
        match &self.0 {
            Small(v) => Int(Small(v.isqrt())),
            Big(v) => Int::from(v.view().to_big().sqrt()),
        }
    }

    /// `self += a · b`.
    #[inline]
    pub fn add_product(&mut self, a: &Int, b: &Int) {
        if let (Small(sum), Small(a), Small(b)) = (&mut self.0, &a.0, &b.0)
            && let Some(result) = a.checked_mul(*b).and_then(|product| product.checked_add(*sum))
        {
            *sum = result;
        } else {
            self.add_long_product(a, b);
        }
    }

    /// `Σ a[j] · b[j]`, over the shorter of the two.
    #[inline]
    pub fn dot(a: &[Int], b: &[Int]) -> Int {
        Int::sum_of_products(a.iter().zip(b))
    }

    /// `Σ a · b`. Products of machine words are added up in two words.
    #[inline]
    pub fn sum_of_products<'a>(pairs: impl IntoIterator<Item = (&'a Int, &'a Int)>) -> Int {
        let (mut pairs, mut short) = (pairs.into_iter(), 0i128);
        while let Some((a, b)) = pairs.next() {
            if let (Small(a), Small(b)) = (&a.0, &b.0)
                && let Some(sum) = short.checked_add(i128::from(*a) * i128::from(*b))
            {
                short = sum;
            } else if !a.is_zero() && !b.is_zero() {
                return long::sum_of_products(short, (a, b), pairs);
            }
        }
        Int::from(short)
    }

    /// Compares `a · b` with `c · d`. Most often the signs or the lengths decide.
    #[inline]
    pub fn compare_products(a: &Int, b: &Int, c: &Int, d: &Int) -> Ordering {
        if let (Small(a), Small(b), Small(c), Small(d)) = (&a.0, &b.0, &c.0, &d.0) {
            return (i128::from(*a) * i128::from(*b)).cmp(&(i128::from(*c) * i128::from(*d)));
        }
        long::compare_products([a, b], [c, d])
    }
}

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<BigInt> for Int {
    fn from(value: BigInt) -> Int {
        Long::from_big(&value).into()
    }
}

macro_rules! from_primitive {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Int {
            #[inline]
            fn from(value: $primitive) -> Int {
                i64::try_from(value).map_or_else(|_| Int::from_wide(value as i128), |v| Int(Small(v)))
            }
        }
    )*};
}
from_primitive!(i32, i64, i128, u32, u64, usize);

impl FromStr for Int {
    type Err = ParseBigIntError;

    fn from_str(text: &str) -> Result<Int, Self::Err> {
        text.parse::<i64>().map(Int::from).or_else(|_| text.parse::<BigInt>().map(Int::from))
    }
}

/// `$long` gives a new value and `$in_place` changes the left operand, where an operand is not a machine word.
macro_rules! arithmetic {
    ($Op:ident $op:ident, $Assign:ident $assign:ident, $checked:ident, $long:ident, $in_place:ident $(, $flag:expr)?) => {
        impl $Op<&Int> for &Int {
            type Output = Int;
            #[inline]
            fn $op(self, other: &Int) -> Int {
                if let (Small(a), Small(b)) = (&self.0, &other.0) {
                    return a.$checked(*b).map_or_else(|| Int::from_wide(i128::from(*a).$op(i128::from(*b))), Int::from);
                }
                self.$long(other $(, $flag)?)
            }
        }
        impl $Op<Int> for &Int {
            type Output = Int;
            #[inline]
            fn $op(self, other: Int) -> Int {
                self.$op(&other)
            }
        }
        impl<T: std::borrow::Borrow<Int>> $Assign<T> for Int {
            #[inline]
            fn $assign(&mut self, other: T) {
                if let (Small(a), Small(b)) = (&mut self.0, &other.borrow().0)
                    && let Some(result) = a.$checked(*b)
                {
                    *a = result;
                } else {
                    self.$in_place(other.borrow() $(, $flag)?);
                }
            }
        }
        arithmetic!(@by_value $Op $op, $assign, Int);
        arithmetic!(@by_value $Op $op, $assign, &Int);
    };
    (@by_value $Op:ident $op:ident, $assign:ident, $Right:ty) => {
        impl $Op<$Right> for Int {
            type Output = Int;
            #[inline]
            fn $op(mut self, other: $Right) -> Int {
                self.$assign(other);
                self
            }
        }
    };
}
arithmetic!(Add add, AddAssign add_assign, checked_add, long_sum, add_long, false);
arithmetic!(Sub sub, SubAssign sub_assign, checked_sub, long_sum, add_long, true);
arithmetic!(Mul mul, MulAssign mul_assign, checked_mul, long_product, multiply_long);

impl Neg for &Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Neg for Int {
    type Output = Int;
    #[inline]
    fn neg(mut self) -> Int {
        match &mut self.0 {
            Small(v) if *v != i64::MIN => *v = -*v,
            _ => self.negate_long(),
        }
        self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a), Small(b)) => a.cmp(b),
            (Big(a), Big(b)) => a.compare(b),
            (Big(a), Small(_)) => (!a.is_negative).cmp(&a.is_negative),
            (Small(_), Big(b)) => b.is_negative.cmp(&!b.is_negative),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Small(v) => v.fmt(f),
            Big(v) => match v.to_i128() {
                Some(v) => v.fmt(f),
                None => v.view().to_big().fmt(f),
            },
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests;
