//! Integers and dyadic numbers. Each operation that can be long, or make a long number, tells the meter first.

use dashu_int::ops::{DivEuclid, Gcd, SquareRoot};
use dashu_int::{IBig, Sign};

use crate::meter::{Checked, Meter};

/// No operation is on more words than these, so that a cancelled check ends soon. That is 2.5 million digits.
const MOST_WORDS: usize = 1 << 17;

/// A greatest common divisor costs as much as this many products.
const GCD_FACTOR: usize = 2;

#[inline]
pub fn words(value: &IBig) -> usize {
    value.as_sign_words().1.len()
}

/// What the number holds outside its own cell, where up to two words fit.
#[inline]
fn heap(value: &IBig) -> usize {
    if words(value) > 2 { 9 * words(value) + 16 } else { 0 }
}

pub fn bytes<'a>(values: impl IntoIterator<Item = &'a IBig>) -> usize {
    values.into_iter().map(|value| size_of::<IBig>() + heap(value)).sum()
}

/// The length of the magnitude in binary.
#[inline]
pub fn bits(value: &IBig) -> isize {
    let top = value.as_sign_words().1.last().map_or(0, |word| word.leading_zeros());
    (words(value) * dashu_int::Word::BITS as usize - top as usize) as isize
}

#[inline]
pub fn short(value: &IBig) -> Option<i64> {
    match value.as_sign_words() {
        (_, []) => Some(0),
        (sign, &[word]) => i64::try_from(word).ok().map(|size| if sign == Sign::Negative { -size } else { size }),
        _ => None,
    }
}

/// Of a positive number. Most denominators are, because most weights come from floats.
#[inline]
fn is_power_of_two(value: &IBig) -> bool {
    matches!(value.as_sign_words().1, [low @ .., top] if top.is_power_of_two() && low.iter().all(|&word| word == 0))
}

impl Meter<'_> {
    #[inline]
    fn admit(&self, a: usize, b: usize) -> Checked {
        if a + b > MOST_WORDS {
            self.stop("the numbers outgrow the memory limit")
        } else {
            self.spend((a + 1) * (b + 1))
        }
    }

    /// Counts the memory of a number that the caller keeps for the rest of its step.
    #[inline]
    pub fn stored(&self, value: IBig) -> Checked<IBig> {
        if heap(&value) > 0 {
            self.allocate(heap(&value))?;
        }
        Ok(value)
    }

    pub fn zeros(&self, count: usize) -> Checked<Vec<IBig>> {
        self.allocate((count + 1) * size_of::<IBig>()).map(|()| vec![IBig::ZERO; count])
    }

    #[inline]
    pub fn product(&self, a: &IBig, b: &IBig) -> Checked<IBig> {
        if let Some((a, b)) = short(a).zip(short(b)) {
            return self.spend(4).map(|()| (i128::from(a) * i128::from(b)).into());
        }
        self.admit(words(a), words(b)).map(|()| if b.is_one() { a.clone() } else { a * b })
    }

    /// Changes a stored number, and counts what it grows by.
    #[inline]
    pub fn update(&self, place: &mut IBig, change: impl FnOnce(&mut IBig)) -> Checked {
        let before = heap(place);
        change(place);
        if heap(place) > before { self.allocate(heap(place) - before) } else { self.spend(before / 8) }
    }

    #[inline]
    pub fn add_product(&self, sum: &mut IBig, a: &IBig, b: &IBig) -> Checked {
        self.admit(words(a), words(b))?;
        self.update(sum, |sum| match b.as_sign_words() {
            (Sign::Positive, [1]) => *sum += a,
            (Sign::Negative, [1]) => *sum -= a,
            _ => *sum += a * b,
        })
    }

    /// `sums += factor·terms`.
    pub fn add_multiple(&self, sums: &mut [IBig], factor: &IBig, terms: &[IBig]) -> Checked {
        self.spend(sums.len())?;
        let mut pairs = sums.iter_mut().zip(terms).filter(|(_, term)| !term.is_zero());
        pairs.try_for_each(|(sum, term)| self.add_product(sum, factor, term))
    }

    pub fn dot(&self, a: &[IBig], b: &[IBig]) -> Checked<IBig> {
        self.spend(a.len())?;
        let mut sum = IBig::ZERO;
        for (a, b) in a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
            self.add_product(&mut sum, a, b)?;
        }
        Ok(sum)
    }

    /// `⌊value / divisor⌋`, for a positive divisor.
    #[inline]
    pub fn floor_div(&self, value: &IBig, divisor: &IBig) -> Checked<IBig> {
        if is_power_of_two(divisor) {
            return self.admit(words(value), 0).map(|()| value >> (bits(divisor) as usize - 1));
        }
        self.admit(words(value).saturating_sub(words(divisor)), words(divisor)).map(|()| value.div_euclid(divisor))
    }

    pub fn ceil_div(&self, value: &IBig, divisor: &IBig) -> Checked<IBig> {
        Ok(-self.floor_div(&-value, divisor)?)
    }

    /// `⌊√value⌋`, for a value that is not negative.
    pub fn root(&self, value: &IBig) -> Checked<IBig> {
        self.admit(words(value) / 2, words(value) / 2)?;
        self.stored(value.sqrt().into())
    }

    /// Never negative.
    pub fn gcd(&self, a: &IBig, b: &IBig) -> Checked<IBig> {
        self.spend(GCD_FACTOR * (words(a) + 4) * (words(b) + 4))?;
        Ok(if a.is_zero() && b.is_zero() { IBig::ZERO } else { a.gcd(b).into() })
    }

    /// The greatest common divisor of all, which is 0 if they all are.
    pub fn content<'a>(&self, values: impl IntoIterator<Item = &'a IBig>) -> Checked<IBig> {
        let mut divisor = IBig::ZERO;
        for value in values.into_iter().filter(|value| !value.is_zero()) {
            divisor = self.gcd(&divisor, value)?;
            if divisor.is_one() {
                break;
            }
        }
        Ok(divisor)
    }

    /// Of positive numbers.
    pub fn lcm(&self, a: IBig, b: &IBig) -> Checked<IBig> {
        match () {
            () if b.is_one() || a == *b => Ok(a),
            () if a.is_one() || is_power_of_two(&a) && is_power_of_two(b) => Ok(if a < *b { b.clone() } else { a }),
            () => self.product(&a, &self.floor_div(b, &self.gcd(&a, b)?)?),
        }
    }

    /// `⌊value·2^by⌋`.
    pub fn shifted(&self, value: &IBig, by: isize) -> Checked<IBig> {
        self.admit(words(value) + by.max(0).unsigned_abs() / 64, 0)?;
        self.stored(if by >= 0 { value << by.unsigned_abs() } else { value >> by.unsigned_abs() })
    }
}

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

    pub fn times(&self, other: &Dyadic, meter: &Meter) -> Checked<Dyadic> {
        let mantissa = meter.stored(meter.product(&self.mantissa, &other.mantissa)?)?;
        Ok(Dyadic { mantissa, exponent: self.exponent + other.exponent })
    }

    pub fn plus(&self, other: &Dyadic, meter: &Meter) -> Checked<Dyadic> {
        let exponent = self.exponent.min(other.exponent);
        Ok(Dyadic { mantissa: self.at(exponent, meter)? + other.at(exponent, meter)?, exponent })
    }

    pub fn negated(&self) -> Dyadic {
        Dyadic { mantissa: -&self.mantissa, exponent: self.exponent }
    }

    /// `⌊self / 2^exponent⌋`.
    pub fn at(&self, exponent: isize, meter: &Meter) -> Checked<IBig> {
        meter.shifted(&self.mantissa, self.exponent - exponent)
    }

    pub fn is_positive(&self) -> bool {
        self.mantissa > IBig::ZERO
    }

    pub fn is_negative(&self) -> bool {
        self.mantissa < IBig::ZERO
    }
}
