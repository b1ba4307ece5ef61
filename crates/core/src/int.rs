//! An integer of any size that is a machine word while it fits in one.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};
use std::str::FromStr;

use bytemuck::Zeroable;
use num_bigint::{BigInt, ParseBigIntError};
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive};

/// An exact integer. No operation overflows.
#[derive(Clone, PartialEq, Eq, Hash, Zeroable)]
pub struct Int(Repr);

/// `Big` never holds a value that fits `Small`, so equal values have equal representations.
#[derive(Clone, PartialEq, Eq, Hash, Zeroable)]
#[repr(u64)]
enum Repr {
    Small(i64),
    Big(Box<BigInt>),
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
            Big(v) => (**v).clone(),
        }
    }

    /// Within one part in 2⁵² of the value, or infinite.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Small(v) => *v as f64,
            Big(v) => v.to_f64().unwrap_or(f64::NAN),
        }
    }

    /// The value with its fraction cut off; `None` unless it is finite.
    #[inline]
    pub fn from_f64(value: f64) -> Option<Int> {
        if value.abs() < 9e18 { Some(Int::from(value as i64)) } else { BigInt::from_f64(value).map(Int::from) }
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
            Big(v) => v.is_negative(),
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
            Big(v) => v.bits(),
        }
    }

    /// The quotient rounded towards minus infinity. Panics if `divisor` is 0.
    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        match (&self.0, &divisor.0) {
            (_, Small(1)) => self.clone(),
            (Small(a), Small(b)) if *a != i64::MIN => Int(Small(Integer::div_floor(a, b))),
            _ => widened(self, divisor, |a, b| a.div_floor(b)),
        }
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
            (Small(a), Small(b)) => {
                let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
                while b != 0 {
                    (a, b) = (b, a % b);
                }
                Int::from(a)
            }
            _ => big_gcd(self, other),
        }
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
            None => Int::from(self.to_big().pow(exponent)),
        }
    }

    /// `self · 2^exponent`, rounded towards minus infinity.
    pub fn shifted(&self, exponent: i64) -> Int {
        match self.0 {
            Small(v) if exponent <= 0 => Int(Small(v >> exponent.unsigned_abs().min(63))),
            Small(v) if exponent < 64 => Int::from(i128::from(v) << exponent),
            _ if exponent < 0 => Int::from(self.to_big() >> exponent.unsigned_abs()),
            _ => Int::from(self.to_big() << exponent),
        }
    }

    /// The square root, rounded down. Panics if the value is negative.
    pub fn isqrt(&self) -> Int {
        match &self.0 {
            Small(v) => Int(Small(v.isqrt())),
            Big(v) => Int::from(v.sqrt()),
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
            self.add_wide_product(a, b);
        }
    }

    #[cold]
    fn add_wide_product(&mut self, a: &Int, b: &Int) {
        if !a.is_zero() && !b.is_zero() {
            *self += a * b;
        }
    }

    /// `Σ a[j] · b[j]`, over the shorter of the two.
    #[inline]
    pub fn dot(a: &[Int], b: &[Int]) -> Int {
        let mut sum = Int::ZERO;
        a.iter().zip(b).for_each(|(a, b)| sum.add_product(a, b));
        sum
    }
}

#[cold]
fn widened(a: &Int, b: &Int, operation: fn(&BigInt, &BigInt) -> BigInt) -> Int {
    Int::from(match (&a.0, &b.0) {
        (Big(a), Big(b)) => operation(a, b),
        (Big(a), Small(b)) => operation(a, &BigInt::from(*b)),
        (Small(a), Big(b)) => operation(&BigInt::from(*a), b),
        (Small(a), Small(b)) => operation(&BigInt::from(*a), &BigInt::from(*b)),
    })
}

/// Euclid's steps, many at a time on long operands. The binary algorithm of `BigInt` takes a pass for each bit.
#[cold]
fn big_gcd(a: &Int, b: &Int) -> Int {
    let (mut a, mut b) = (a.abs(), b.abs());
    while !b.is_zero() {
        if let (Small(_), Small(_)) = (&a.0, &b.0) {
            return a.gcd(&b);
        }
        if a.bits() > 256 {
            (a, b) = lehmer_steps(a, b);
        }
        if !b.is_zero() {
            a = widened(&a, &b, |a, b| a % b);
            std::mem::swap(&mut a, &mut b);
        }
    }
    a
}

/// Applies the steps of Euclid's algorithm that the leading bits suggest. They are unimodular, so the gcd stays even
/// where a quotient is off.
fn lehmer_steps(a: Int, b: Int) -> (Int, Int) {
    let dropped = a.bits().max(b.bits()) as i64 - 120;
    let leading = |value: &Int| value.shifted(-dropped).to_i128().expect("120 bits are left");
    // Each row is a remainder of the leading parts, with its multiples of a and b. Those stay below 2⁵⁸.
    let (mut first, mut second) = ([leading(&a), 1, 0], [leading(&b), 0, 1]);
    while second[0] >> 62 > 0 {
        let quotient = first[0] / second[0];
        (first, second) = (second, std::array::from_fn(|k| first[k] - quotient * second[k]));
    }
    let combined = |row: [i128; 3]| (&a * Int::from(row[1]) + &b * Int::from(row[2])).abs();
    (combined(first), combined(second))
}

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<BigInt> for Int {
    fn from(value: BigInt) -> Int {
        value.to_i64().map_or_else(|| Int(Big(Box::new(value))), |v| Int(Small(v)))
    }
}

macro_rules! from_primitive {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Int {
            #[inline]
            fn from(value: $primitive) -> Int {
                i64::try_from(value).map_or_else(|_| Int(Big(Box::new(value.into()))), |v| Int(Small(v)))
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

macro_rules! arithmetic {
    ($Op:ident $op:ident, $Assign:ident $assign:ident, $checked:ident) => {
        impl $Op<&Int> for &Int {
            type Output = Int;
            #[inline]
            fn $op(self, other: &Int) -> Int {
                if let (Small(a), Small(b)) = (&self.0, &other.0) {
                    return a.$checked(*b).map_or_else(|| Int::from(i128::from(*a).$op(i128::from(*b))), Int::from);
                }
                widened(self, other, |a, b| a.$op(b))
            }
        }
        arithmetic!(@by_value $Op $op, Int, Int);
        arithmetic!(@by_value $Op $op, Int, &Int);
        arithmetic!(@by_value $Op $op, &Int, Int);
        impl<T: std::borrow::Borrow<Int>> $Assign<T> for Int {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = <&Int as $Op<&Int>>::$op(self, other.borrow());
            }
        }
    };
    (@by_value $Op:ident $op:ident, $Left:ty, $Right:ty) => {
        impl $Op<$Right> for $Left {
            type Output = Int;
            #[inline]
            fn $op(self, other: $Right) -> Int {
                <&Int as $Op<&Int>>::$op(&self, &other)
            }
        }
    };
}
arithmetic!(Add add, AddAssign add_assign, checked_add);
arithmetic!(Sub sub, SubAssign sub_assign, checked_sub);
arithmetic!(Mul mul, MulAssign mul_assign, checked_mul);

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
    fn neg(self) -> Int {
        -&self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a), Small(b)) => a.cmp(b),
            (Big(a), Big(b)) => a.cmp(b),
            (Big(a), Small(_)) => a.sign().cmp(&num_bigint::Sign::NoSign),
            (Small(_), Big(b)) => num_bigint::Sign::NoSign.cmp(&b.sign()),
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
            Big(v) => v.fmt(f),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_bigint_around_the_word_size() {
        let centres = [0, 7, 1 << 32, 1 << 63, 1 << 64, 1 << 100];
        let values: Vec<BigInt> =
            centres.iter().flat_map(|c: &i128| (-2..=2).flat_map(move |d| [c + d, -c - d])).map(BigInt::from).collect();
        for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
            let (x, y) = (Int::from(a.clone()), Int::from(b.clone()));
            assert_eq!([&x + &y, &x - &y, &x * &y, -&x], [a + b, a - b, a * b, -a].map(Int::from));
            assert_eq!([x.gcd(&y), x.shifted(-3), x.shifted(40)], [a.gcd(b), a >> 3, a << 40].map(Int::from));
            assert_eq!(x.cmp(&y), a.cmp(b));
            if !y.is_zero() {
                let expected = [a.div_floor(b), a.div_ceil(b), a.lcm(b)].map(Int::from);
                assert_eq!([x.div_floor(&y), x.div_ceil(&y), x.lcm(&y)], expected);
            }
            let mut sum = x.clone();
            sum.add_product(&x, &y);
            assert_eq!(sum.to_big(), a + a * b);
        }
    }

    #[test]
    fn the_gcd_of_long_numbers_agrees_with_bigint() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..300 {
            let mut long =
                || BigInt::from_signed_bytes_le(&Vec::from_iter((0..random.usize(..150)).map(|_| random.u8(..))));
            let (common, a, b) = (long(), long(), long());
            let (a, b) = (a * &common, b * &common);
            assert_eq!(Int::from(a.clone()).gcd(&b.clone().into()), a.gcd(&b).into(), "round {round}");
        }
    }
}
