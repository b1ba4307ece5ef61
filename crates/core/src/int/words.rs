//! Natural numbers as slices of machine words, the lowest first. A *trimmed* one has no zero word on top.

use std::cmp::Ordering;

use smallvec::SmallVec;

/// Six words, their count and a sign fill one cache line.
pub type Words = SmallVec<[u64; 6]>;

#[inline]
pub fn trim(words: &mut Words) {
    let length = words.iter().rposition(|&word| word != 0).map_or(0, |top| top + 1);
    words.truncate(length);
}

/// Pads with zeros to at least `length` words.
#[inline]
pub fn pad(words: &mut Words, length: usize) {
    if words.is_empty() {
        *words = if length <= 6 { Words::from_buf_and_len([0; 6], length) } else { Words::from_vec(vec![0; length]) };
    }
    while words.len() < length {
        words.push(0);
    }
}

/// Of a trimmed number.
#[inline]
pub fn bits(words: &[u64]) -> u64 {
    words.last().map_or(0, |top| 64 * words.len() as u64 - u64::from(top.leading_zeros()))
}

/// Of trimmed numbers.
#[inline]
pub fn compare(a: &[u64], b: &[u64]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.iter().rev().cmp(b.iter().rev()))
}

/// The 64 bits from this one upwards.
#[inline]
pub fn window(words: &[u64], lowest: u64) -> u64 {
    let word = |k: u64| u128::from(words.get(k as usize).copied().unwrap_or(0));
    ((word(lowest / 64 + 1) << 64 | word(lowest / 64)) >> (lowest % 64)) as u64
}

/// `sum += a · factor`, modulo the length of `sum`, which is at least that of `a`.
#[inline]
pub fn add_multiple(sum: &mut [u64], a: &[u64], factor: u64) {
    let (low, high) = sum.split_at_mut(a.len());
    let mut carry = 0;
    for (sum, &a) in low.iter_mut().zip(a) {
        let product = u128::from(a) * u128::from(factor) + u128::from(*sum);
        let (word, overflow) = (product as u64).overflowing_add(carry);
        (*sum, carry) = (word, (product >> 64) as u64 + u64::from(overflow));
    }
    for sum in high {
        let overflow;
        (*sum, overflow) = sum.overflowing_add(carry);
        if !overflow {
            break;
        }
        carry = 1;
    }
}

/// `sum -= a · factor`, modulo the length of `sum`, which is at least that of `a`. Tells whether it fell below 0.
#[inline]
pub fn subtract_multiple(sum: &mut [u64], a: &[u64], factor: u64) -> bool {
    let (low, high) = sum.split_at_mut(a.len());
    let mut borrow = 0;
    for (sum, &a) in low.iter_mut().zip(a) {
        let product = u128::from(a) * u128::from(factor);
        let (partial, first) = sum.overflowing_sub(product as u64);
        let (word, second) = partial.overflowing_sub(borrow);
        (*sum, borrow) = (word, (product >> 64) as u64 + u64::from(first) + u64::from(second));
    }
    for sum in high {
        let overflow;
        (*sum, overflow) = sum.overflowing_sub(borrow);
        if !overflow {
            return false;
        }
        borrow = 1;
    }
    borrow != 0
}

/// Takes the two's complement.
pub fn negate(words: &mut [u64]) {
    let mut carry = true;
    words.iter_mut().for_each(|word| (*word, carry) = (!*word).overflowing_add(carry.into()));
}

/// `words = words · factor + addend`. Returns the word that did not fit.
#[inline]
pub fn scale(words: &mut [u64], factor: u64, addend: u64) -> u64 {
    words.iter_mut().fold(addend, |carry, word| {
        let product = u128::from(*word) * u128::from(factor) + u128::from(carry);
        *word = product as u64;
        (product >> 64) as u64
    })
}

/// Leaves the quotient, and returns the remainder.
#[inline]
pub fn divide_by_word(words: &mut [u64], divisor: u64) -> u64 {
    words.iter_mut().rev().fold(0, |remainder, word| {
        let quotient = ((u128::from(remainder) << 64 | u128::from(*word)) / u128::from(divisor)) as u64;
        std::mem::replace(word, quotient).wrapping_sub(quotient.wrapping_mul(divisor))
    })
}

/// Long division of trimmed numbers (Knuth's algorithm D). Leaves the remainder and returns the quotient, both trimmed.
pub fn divide(rest: &mut Words, divisor: &[u64]) -> Words {
    let (length, mut quotient) = (divisor.len(), Words::new());
    assert!(length > 0, "a division by 0");
    if length == 1 {
        let remainder = divide_by_word(rest, divisor[0]);
        std::mem::swap(rest, &mut quotient);
        rest.push(remainder);
    } else if rest.len() >= length {
        pad(&mut quotient, rest.len() - length + 1);
        rest.push(0);
        // The divisor's leading 64 bits give each word of the quotient with an excess of at most 2.
        let dropped = bits(divisor) - 64;
        let leading = u128::from(window(divisor, dropped));
        for (place, word) in quotient.iter_mut().enumerate().rev() {
            let part = &mut rest[place..=place + length];
            let head = u128::from(window(part, dropped + 64)) << 64 | u128::from(window(part, dropped));
            *word = u64::try_from(head / leading).unwrap_or(u64::MAX);
            let mut is_negative = *word != 0 && subtract_multiple(part, divisor, *word);
            while is_negative {
                *word -= 1;
                add_multiple(part, divisor, 1);
                is_negative = part[length] != 0;
            }
        }
    }
    trim(rest);
    trim(&mut quotient);
    quotient
}
