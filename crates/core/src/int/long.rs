//! The arithmetic of integers that do not fit a machine word. Sums and products are formed in place where they can be.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};

use super::Int;
use super::Repr::{Big, Small};
use super::words::{self, Words};

/// From this many words in both operands, `BigInt`'s methods beat the schoolbook's.
const SCHOOLBOOK_BELOW: usize = 128;

/// A sign and a magnitude, which is trimmed between operations.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct Long {
    pub is_negative: bool,
    pub words: Words,
}

impl Clone for Long {
    fn clone(&self) -> Long {
        Long { is_negative: self.is_negative, words: Words::from_slice(&self.words) }
    }
}

/// The sign and the trimmed magnitude of any integer.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub is_negative: bool,
    pub words: &'a [u64],
}

impl View<'_> {
    const ONE: View<'static> = View { is_negative: false, words: &[1] };

    pub fn to_long(self) -> Long {
        Long { is_negative: self.is_negative, words: Words::from_slice(self.words) }
    }

    pub fn to_big(self) -> BigInt {
        let halves = self.words.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]);
        BigInt::from_biguint(if self.is_negative { Sign::Minus } else { Sign::Plus }, BigUint::new(halves.collect()))
    }
}

impl Long {
    pub fn from_big(value: &BigInt) -> Long {
        Long { is_negative: value.sign() == Sign::Minus, words: value.iter_u64_digits().collect() }
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        View { is_negative: self.is_negative, words: &self.words }
    }

    #[inline]
    fn to_i64(&self) -> Option<i64> {
        match self.words[..] {
            [] => Some(0),
            [word] if self.is_negative => 0i64.checked_sub_unsigned(word),
            [word] => i64::try_from(word).ok(),
            _ => None,
        }
    }

    pub fn to_i128(&self) -> Option<i128> {
        let magnitude = match self.words[..] {
            [low] => u128::from(low),
            [low, high] => u128::from(high) << 64 | u128::from(low),
            _ => return None,
        };
        if self.is_negative { 0i128.checked_sub_unsigned(magnitude) } else { i128::try_from(magnitude).ok() }
    }

    /// The nearest float.
    pub fn to_f64(&self) -> f64 {
        let dropped = words::bits(&self.words) - 64;
        // A lowest bit that stands for all the dropped ones makes the one rounding right.
        let leading = words::window(&self.words, dropped) | u64::from(self.trailing_zeros() < dropped);
        let magnitude = leading as f64 * f64::from_bits((1023 + dropped.min(1023)) << 52);
        if self.is_negative { -magnitude } else { magnitude }
    }

    fn trailing_zeros(&self) -> u64 {
        let place = self.words.iter().position(|&word| word != 0).unwrap_or(0);
        64 * place as u64 + u64::from(self.words[place].trailing_zeros())
    }

    pub fn compare(&self, other: &Long) -> Ordering {
        let magnitudes = words::compare(&self.words, &other.words);
        other.is_negative.cmp(&self.is_negative).then(if self.is_negative { magnitudes.reverse() } else { magnitudes })
    }

    /// `self += a · b`.
    #[inline]
    pub fn add_product(&mut self, a: View, b: View) {
        let (long, short) = if a.words.len() >= b.words.len() { (a.words, b.words) } else { (b.words, a.words) };
        if short.len() >= SCHOOLBOOK_BELOW {
            return self.add_huge_product(a, b);
        }
        let (is_negative, length) = (a.is_negative != b.is_negative, self.words.len());
        if length == 0 {
            self.is_negative = is_negative;
        }
        // One word more than the result needs costs an allocation at times, so the bits decide.
        let bits = (words::bits(long) + words::bits(short)).max(words::bits(&self.words)) + 1;
        words::pad(&mut self.words, bits.div_ceil(64) as usize);
        let (sum, factors) = (&mut self.words[..], short.iter().enumerate());
        if self.is_negative == is_negative {
            factors.for_each(|(place, &factor)| words::add_multiple(&mut sum[place..], long, factor));
        } else {
            let mut has_crossed = false;
            factors
                .for_each(|(place, &factor)| has_crossed |= words::subtract_multiple(&mut sum[place..], long, factor));
            if has_crossed {
                words::negate(sum);
                self.is_negative = is_negative;
            }
        }
        words::trim(&mut self.words);
    }

    #[cold]
    fn add_huge_product(&mut self, a: View, b: View) {
        *self = Long::from_big(&(self.view().to_big() + a.to_big() * b.to_big()));
    }
}

/// `short + a·b + Σ rest`. Products of a word and a number of moderate length are added up on the stack, by sign.
#[inline(never)]
pub fn sum_of_products<'a>(
    short: i128,
    first: (&'a Int, &'a Int),
    rest: impl Iterator<Item = (&'a Int, &'a Int)>,
) -> Int {
    const MODERATE: usize = 46;
    let (mut parts, mut longest, mut others) = ([[0; MODERATE + 2]; 2], 1, Int::from(short));
    let mut add = |(a, b): (&Int, &Int)| match (&a.0, &b.0) {
        (Small(0), _) | (_, Small(0)) => {}
        (Small(word), Big(long)) | (Big(long), Small(word)) if long.words.len() <= MODERATE => {
            longest = longest.max(long.words.len());
            let part = &mut parts[usize::from((*word < 0) != long.is_negative)];
            words::add_multiple(part, &long.words, word.unsigned_abs());
        }
        (Small(a), Small(b)) => {
            words::add_multiple(&mut parts[usize::from((*a < 0) != (*b < 0))], &[a.unsigned_abs()], b.unsigned_abs());
        }
        _ => others.add_long_product(a, b),
    };
    add(first);
    rest.for_each(add);
    let [gains, losses] = parts.each_mut().map(|part| &mut part[..longest + 2]);
    let is_negative = words::subtract_multiple(gains, losses, 1);
    if is_negative {
        words::negate(gains);
    }
    let length = gains.iter().rposition(|&word| word != 0).map_or(0, |top| top + 1);
    Int::from(View { is_negative, words: &gains[..length] }.to_long()) + others
}

#[inline(never)]
pub fn compare_products(left: [&Int; 2], right: [&Int; 2]) -> Ordering {
    let sign = |[a, b]: [&Int; 2]| a.cmp(&Int::ZERO) as i8 * b.cmp(&Int::ZERO) as i8;
    if sign(left) != sign(right) || sign(left) == 0 {
        return sign(left).cmp(&sign(right));
    }
    // A product has as many bits as its factors together, or one fewer.
    let [left_bits, right_bits] = [left, right].map(|[a, b]| a.bits() + b.bits());
    let magnitudes = if left_bits.abs_diff(right_bits) > 1 {
        left_bits.cmp(&right_bits)
    } else {
        let (mut first, mut second) = (Long::default(), Long::default());
        first.add_product(left[0].view(&mut 0), left[1].view(&mut 0));
        second.add_product(right[0].view(&mut 0), right[1].view(&mut 0));
        words::compare(&first.words, &second.words)
    };
    if sign(left) < 0 { magnitudes.reverse() } else { magnitudes }
}

impl From<Long> for Int {
    #[inline]
    fn from(value: Long) -> Int {
        value.to_i64().map_or_else(|| Int(Big(Box::new(value))), |word| Int(Small(word)))
    }
}

impl Int {
    /// `spare` lends room for the magnitude of a machine word.
    #[inline]
    pub(super) fn view<'a>(&'a self, spare: &'a mut u64) -> View<'a> {
        match &self.0 {
            Small(value) => {
                *spare = value.unsigned_abs();
                View { is_negative: *value < 0, words: &std::slice::from_ref(spare)[..usize::from(*value != 0)] }
            }
            Big(value) => value.view(),
        }
    }

    #[inline(never)]
    pub(super) fn from_wide(value: i128) -> Int {
        let (low, high) = (value.unsigned_abs() as u64, (value.unsigned_abs() >> 64) as u64);
        let length = if high == 0 { usize::from(low != 0) } else { 2 };
        Long { is_negative: value < 0, words: Words::from_buf_and_len([low, high, 0, 0, 0, 0], length) }.into()
    }

    /// Changes the value in its long form.
    #[inline]
    fn update(&mut self, change: impl FnOnce(&mut Long)) {
        let mut widened = Long::default();
        let long = match &mut self.0 {
            Big(long) => &mut **long,
            Small(value) => {
                widened.is_negative = *value < 0;
                widened.words =
                    Words::from_buf_and_len([value.unsigned_abs(), 0, 0, 0, 0, 0], usize::from(*value != 0));
                &mut widened
            }
        };
        change(long);
        match (long.to_i64(), &self.0) {
            (Some(word), _) => *self = Int(Small(word)),
            (None, Small(_)) => *self = Int(Big(Box::new(widened))),
            (None, Big(_)) => {}
        }
    }

    #[inline(never)]
    pub(super) fn add_long_product(&mut self, a: &Int, b: &Int) {
        if !a.is_zero() && !b.is_zero() {
            self.update(|sum| sum.add_product(a.view(&mut 0), b.view(&mut 0)));
        }
    }

    /// `self += other`, or `self -= other`.
    #[inline(never)]
    pub(super) fn add_long(&mut self, other: &Int, is_negative: bool) {
        if !other.is_zero() {
            self.update(|sum| sum.add_product(other.view(&mut 0), View { is_negative, ..View::ONE }));
        }
    }

    #[inline(never)]
    pub(super) fn long_sum(&self, other: &Int, is_negative: bool) -> Int {
        let mut sum = self.clone();
        sum.add_long(other, is_negative);
        sum
    }

    #[inline(never)]
    pub(super) fn long_product(&self, other: &Int) -> Int {
        let mut product = Int::ZERO;
        product.add_long_product(self, other);
        product
    }

    #[inline(never)]
    pub(super) fn multiply_long(&mut self, other: &Int) {
        match (&mut self.0, &other.0) {
            (_, Small(1)) => {}
            (Big(long), &Small(factor)) if factor.unsigned_abs() > 1 => {
                long.is_negative ^= factor < 0;
                let top = words::scale(&mut long.words, factor.unsigned_abs(), 0);
                if top != 0 {
                    long.words.push(top);
                }
            }
            _ => *self = self.long_product(other),
        }
    }

    /// Divides by a positive divisor of it, in place where that is a word.
    pub fn divide_exactly(&mut self, divisor: &Int) {
        match (&self.0, &divisor.0) {
            (Big(_), &Small(word)) => self.update(|long| {
                words::divide_by_word(&mut long.words, word as u64);
                words::trim(&mut long.words);
            }),
            _ => *self = self.div_floor(divisor),
        }
    }

    #[inline(never)]
    pub(super) fn negate_long(&mut self) {
        self.update(|long| long.is_negative ^= true);
    }

    /// The quotient rounded towards minus infinity, and whether it is exact.
    #[inline(never)]
    pub(super) fn long_quotient(&self, divisor: &Int) -> (Int, bool) {
        let (mut rest, spare) = (self.view(&mut 0).to_long(), &mut 0);
        let divisor = divisor.view(spare);
        if divisor.words.len() >= SCHOOLBOOK_BELOW && rest.words.len() >= divisor.words.len() + SCHOOLBOOK_BELOW {
            let (quotient, rest) = num_integer::Integer::div_mod_floor(&rest.view().to_big(), &divisor.to_big());
            return (quotient.into(), rest.sign() == Sign::NoSign);
        }
        let is_negative = rest.is_negative != divisor.is_negative;
        let mut quotient = Int::from(Long { is_negative, words: words::divide(&mut rest.words, divisor.words) });
        if is_negative && !rest.words.is_empty() {
            quotient -= Int::ONE;
        }
        (quotient, rest.words.is_empty())
    }

    #[inline(never)]
    pub(super) fn long_shifted(&self, exponent: i64) -> Int {
        let (spare, distance) = (&mut 0, exponent.unsigned_abs());
        let View { is_negative, words: source } = self.view(spare);
        let mut words = Words::new();
        if exponent >= 0 && !source.is_empty() {
            words::pad(&mut words, (words::bits(source) + distance).div_ceil(64) as usize);
            words::add_multiple(&mut words[(distance / 64) as usize..], source, 1 << (distance % 64));
        } else {
            words.extend((distance..words::bits(source)).step_by(64).map(|lowest| words::window(source, lowest)));
        }
        let mut shifted = Int::from(Long { is_negative, words });
        if exponent < 0 && matches!(&self.0, Big(long) if is_negative && long.trailing_zeros() < distance) {
            shifted -= Int::ONE;
        }
        shifted
    }

    /// Calls `visit` with the digits in an odd base, the lowest first. They lie between `−base/2` and `base/2`.
    pub fn balanced_digits(&self, base: u64, mut visit: impl FnMut(i64)) {
        let Long { is_negative, mut words } = self.view(&mut 0).to_long();
        let (mut rest, mut carry) = (&mut words[..], 0);
        while !rest.is_empty() || carry > 0 {
            let digit = words::divide_by_word(rest, base) + carry;
            carry = u64::from(digit > base / 2);
            let digit = digit.wrapping_sub(carry * base) as i64;
            visit(if is_negative { -digit } else { digit });
            if let [lower @ .., 0] = rest {
                rest = lower;
            }
        }
    }

    /// The number with these digits, the lowest first. They lie between `−base/2` and `base/2`.
    pub fn from_balanced_digits(digits: &[i64], base: u64) -> Int {
        let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return Int::ZERO };
        if top == 0 {
            return digits[0].into();
        }
        let (is_negative, mut words, mut length) = (digits[top] < 0, Words::new(), 0);
        words::pad(&mut words, ((top + 1) * (base.ilog2() as usize + 1)).div_ceil(64));
        let magnitude = &mut words[..];
        for &digit in digits[..=top].iter().rev() {
            let digit = if is_negative { -digit } else { digit };
            // The top digit is positive, so there is always something to borrow from.
            if digit < 0 {
                words::subtract_multiple(&mut magnitude[..length], &[1], 1);
            }
            let addend = if digit < 0 { base - digit.unsigned_abs() } else { digit as u64 };
            let overflow = words::scale(&mut magnitude[..length], base, addend);
            if overflow != 0 {
                magnitude[length] = overflow;
                length += 1;
            }
        }
        words::trim(&mut words);
        Long { is_negative, words }.into()
    }
}
