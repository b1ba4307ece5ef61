//! Floats with a proved error.
//!
//! With u = 2⁻⁵³, a sum of two doubles errs by at most u times the computed result, and a product or quotient by that
//! or by half of the least subnormal. A radius is itself computed in floats, from at most eight operations on numbers
//! that are not negative, so it may come out too small by a factor (1 − u)⁸ and by what underflows. `padded` covers
//! both. Overflow makes a radius infinite or NaN, and every question about such a ball gets the answer that says
//! nothing.

mod definite;

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

pub use self::definite::diagonal_margin;
pub(crate) use self::definite::is_surely_definite;
use crate::{Int, Rational};

/// The unit roundoff u.
const ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// Exceeds all that a few products can lose to underflow, and is large enough to keep radii out of the slow subnormals.
const UNDERFLOW: f64 = 1e-290;
/// Every integer of at most this size is a double.
const EXACT_INTEGERS: u64 = 1 << 53;

/// An upper bound on a radius that was computed as `radius`.
#[inline]
fn padded(radius: f64) -> f64 {
    radius * (1.0 + 16.0 * ROUNDOFF) + UNDERFLOW
}

/// An exact number that lies within `radius` of `centre`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ball {
    centre: f64,
    radius: f64,
}

impl Ball {
    pub const ZERO: Ball = Ball::exact(0.0);
    /// Holds every number.
    pub const UNKNOWN: Ball = Ball { centre: 0.0, radius: f64::INFINITY };

    /// The value that this double has in binary.
    #[inline]
    pub const fn exact(value: f64) -> Ball {
        Ball { centre: value, radius: 0.0 }
    }

    /// For a caller that has proved this radius by an argument of its own.
    #[inline]
    pub const fn within(centre: f64, radius: f64) -> Ball {
        Ball { centre, radius }
    }

    /// `numerator / denominator`, which need not be in lowest terms.
    pub fn of_fraction(numerator: &Int, denominator: &Int) -> Ball {
        if denominator.is_one() || numerator.is_zero() {
            return Ball::from(numerator);
        }
        if numerator.bits().max(denominator.bits()) < 900 {
            // Two conversions of 2u each and a quotient, none of which overflows or underflows.
            let centre = numerator.to_f64() / denominator.to_f64();
            return Ball { centre, radius: padded(6.0 * ROUNDOFF * centre.abs()) };
        }
        // The quotient's leading 64 bits, which are off by less than 1, times a power of two.
        let exponent = numerator.bits() as i64 - denominator.bits() as i64 - 64;
        let leading = numerator.shifted((-exponent).max(0)).div_floor(&denominator.shifted(exponent.max(0)));
        let half = |part: i64| Ball::exact(f64::from_bits(((1023 + part) as u64) << 52));
        match exponent {
            ..-2000 => Ball { centre: 0.0, radius: UNDERFLOW },
            1000.. => Ball::UNKNOWN,
            _ => {
                (Ball::from(&leading) + Ball { centre: 0.0, radius: 1.0 })
                    * half(exponent / 2)
                    * half(exponent - exponent / 2)
            }
        }
    }

    /// A proposal; nothing may be discarded by it.
    #[inline]
    pub fn estimate(self) -> f64 {
        self.centre
    }

    /// Whether the estimate is the value.
    #[inline]
    pub fn is_exact(self) -> bool {
        self.radius == 0.0 && self.centre.is_finite()
    }

    /// At most the value; −∞ if nothing is known.
    #[inline]
    pub fn lower(self) -> f64 {
        -(-self).upper()
    }

    /// At least the value; +∞ if nothing is known.
    #[inline]
    pub fn upper(self) -> f64 {
        let end = if self.radius == 0.0 {
            self.centre
        } else {
            self.centre + padded(self.radius + 2.0 * ROUNDOFF * self.centre.abs())
        };
        if end.is_finite() { end } else { f64::INFINITY }
    }

    /// At least the magnitude of the value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        Ball { centre: self.centre.abs(), radius: self.radius }.upper()
    }

    #[inline]
    pub fn is_surely_positive(self) -> bool {
        self.centre > self.radius && self.centre.is_finite()
    }

    #[inline]
    pub fn is_surely_negative(self) -> bool {
        (-self).is_surely_positive()
    }

    /// At least the square root of the value, or of 0 if that is negative.
    #[inline]
    pub fn root_upper(self) -> f64 {
        padded(self.upper().max(0.0).sqrt())
    }
}

impl From<&Int> for Ball {
    #[inline]
    fn from(value: &Int) -> Ball {
        let centre = value.to_f64();
        match value.to_i64() {
            Some(word) if word.unsigned_abs() <= EXACT_INTEGERS => Ball::exact(centre),
            _ if centre.is_finite() => Ball { centre, radius: padded(2.0 * ROUNDOFF * centre.abs()) },
            _ => Ball::UNKNOWN,
        }
    }
}

impl From<&Rational> for Ball {
    #[inline]
    fn from(value: &Rational) -> Ball {
        Ball::of_fraction(value.numerator(), value.denominator())
    }
}

impl Neg for Ball {
    type Output = Ball;
    #[inline]
    fn neg(self) -> Ball {
        Ball { centre: -self.centre, radius: self.radius }
    }
}

impl Add for Ball {
    type Output = Ball;
    #[inline]
    fn add(self, other: Ball) -> Ball {
        let centre = self.centre + other.centre;
        Ball { centre, radius: padded(self.radius + other.radius + ROUNDOFF * centre.abs()) }
    }
}

impl Sub for Ball {
    type Output = Ball;
    #[inline]
    fn sub(self, other: Ball) -> Ball {
        self + -other
    }
}

impl AddAssign for Ball {
    #[inline]
    fn add_assign(&mut self, other: Ball) {
        *self = *self + other;
    }
}

impl SubAssign for Ball {
    #[inline]
    fn sub_assign(&mut self, other: Ball) {
        *self = *self - other;
    }
}

impl Mul for Ball {
    type Output = Ball;
    #[inline]
    fn mul(self, other: Ball) -> Ball {
        let centre = self.centre * other.centre;
        let spread = self.centre.abs() * other.radius + (other.centre.abs() + other.radius) * self.radius;
        Ball { centre, radius: padded(spread + ROUNDOFF * centre.abs()) }
    }
}

/// The product with the value that a double has in binary.
impl Mul<f64> for Ball {
    type Output = Ball;
    #[inline]
    fn mul(self, factor: f64) -> Ball {
        let centre = self.centre * factor;
        Ball { centre, radius: padded(self.radius * factor.abs() + ROUNDOFF * centre.abs()) }
    }
}

/// Nothing is known of the quotient by a ball that may hold 0.
impl Div for Ball {
    type Output = Ball;
    #[inline]
    fn div(self, divisor: Ball) -> Ball {
        let least = Ball { centre: divisor.centre.abs(), radius: divisor.radius }.lower();
        if least <= 0.0 {
            return Ball::UNKNOWN;
        }
        // |a/b − ā/b̄| ≤ (|a − ā| + |ā/b̄|·|b − b̄|) / |b|.
        let centre = self.centre / divisor.centre;
        let spread = padded(self.radius + padded(centre.abs()) * divisor.radius) / least;
        Ball { centre, radius: padded(spread + ROUNDOFF * centre.abs()) }
    }
}

/// The value that a double has in binary; `None` unless it is finite.
pub fn binary_value(value: f64) -> Option<Rational> {
    let (mantissa, exponent) = mantissa_and_exponent(value)?;
    let mantissa = Int::from(mantissa);
    Some(if exponent >= 0 {
        mantissa.shifted(exponent).into()
    } else {
        Rational::new(mantissa, Int::ONE.shifted(-exponent))
    })
}

/// m and e with `value = m·2ᵉ`, where m is odd or both are 0; `None` unless the value is finite.
#[inline]
pub fn mantissa_and_exponent(value: f64) -> Option<(i64, i64)> {
    if value == 0.0 || !value.is_finite() {
        return (value == 0.0).then_some((0, 0));
    }
    let (field, fraction) = ((value.to_bits() >> 52 & 0x7ff) as i64, (value.to_bits() & ((1 << 52) - 1)) as i64);
    let (mantissa, exponent) = if field == 0 { (fraction, -1074) } else { (fraction | 1 << 52, field - 1075) };
    let zeros = mantissa.trailing_zeros();
    Some(((mantissa >> zeros) * if value < 0.0 { -1 } else { 1 }, exponent + i64::from(zeros)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(ball: Ball, exact: &Rational) -> bool {
        binary_value(ball.lower()).is_none_or(|lower| lower <= *exact)
            && binary_value(ball.upper()).is_none_or(|upper| *exact <= upper)
            && (!ball.is_surely_positive() || exact.is_positive())
            && (!ball.is_surely_negative() || exact.is_negative())
    }

    fn number(random: &mut fastrand::Rng) -> Rational {
        const SCALES: [i64; 10] = [0, 0, 50, 53, 63, 150, 300, 1023, 1074, 2500];
        let mut integer = || {
            let scale = SCALES[random.usize(..SCALES.len())] + random.i64(-2..3);
            Int::from(random.i64(1 << 61..1 << 62)).shifted(scale.max(0) - 61) + Int::from(random.i32(0..3))
        };
        let value = Rational::new(integer(), integer());
        if random.bool() { value } else { -&value }
    }

    #[test]
    fn every_operation_encloses_the_exact_result() {
        let mut informative = 0;
        for seed in 0..1500 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (a, b) = (number(&mut random), number(&mut random));
            let (x, y) = (Ball::from(&a), Ball::from(&b));
            let mut pairs =
                vec![(x, a.clone()), (x + y, &a + &b), (x - y, &a - &b), (x * y, &a * &b), (x / y, &a / &b)];
            pairs.push(((x + y - x) * y, &b * &b));
            pairs.extend(binary_value(y.estimate()).map(|factor| (x * y.estimate(), &a * &factor)));
            for (index, (ball, exact)) in pairs.iter().enumerate() {
                assert!(holds(*ball, exact), "seed {seed}, operation {index}");
                informative += u32::from(ball.upper() - ball.lower() < 1e-14 * ball.estimate().abs());
            }
            assert!(binary_value(x.root_upper()).is_none_or(|root| &root * &root >= a), "seed {seed}");
        }
        assert!(informative > 3000);
    }

    #[test]
    fn overflow_says_nothing() {
        let huge = Ball::exact(f64::MAX);
        for ball in [huge + huge, huge * huge, huge * 2.0 - huge * 2.0, huge / Ball::ZERO, Ball::exact(f64::NAN)] {
            assert_eq!((ball.lower(), ball.upper()), (f64::NEG_INFINITY, f64::INFINITY));
            assert!(!ball.is_surely_positive() && !ball.is_surely_negative());
        }
    }
}
