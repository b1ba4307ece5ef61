//! Euclid's algorithm on long numbers, with about 60 bits of steps for each pass over them (Lehmer).

use super::Int;
use super::long::{Long, View};
use super::words::{self, Words};

/// Steps that turn (a, b) into `(m₀₀·a − m₀₁·b, m₁₁·b − m₁₀·a)`. Both results are positive, and the determinant is 1.
#[derive(Clone, Copy, PartialEq)]
struct Steps([[u64; 2]; 2]);

impl Steps {
    const NONE: Steps = Steps([[1, 0], [0, 1]]);

    /// The steps that keep both words at 2³⁴ or above. The entries then stay below 2³⁰, so the steps hold for all numbers
    /// that are within 8 of these.
    #[inline]
    fn of_words(mut a: u64, mut b: u64) -> Steps {
        const FLOOR: u64 = 1 << 34;
        let [mut first, mut second] = Steps::NONE.0;
        let step = |larger: &mut u64, smaller: u64, row: &mut [u64; 2], other: [u64; 2]| {
            let (quotient, remainder) = (*larger / smaller, *larger % smaller);
            if remainder >= FLOOR {
                (*larger, *row) = (remainder, [row[0] + quotient * other[0], row[1] + quotient * other[1]]);
            }
            remainder >= FLOOR
        };
        if a.min(b) >= FLOOR {
            while step(&mut a, b, &mut first, second) && step(&mut b, a, &mut second, first) {}
        }
        Steps([first, second])
    }

    /// Two rounds of steps, from the leading 128 bits.
    fn of(a: &[u64], b: &[u64]) -> Steps {
        let bits = words::bits(a).max(words::bits(b));
        let dropped = bits.saturating_sub(128);
        let head = |x| u128::from(words::window(x, dropped + 64)) << 64 | u128::from(words::window(x, dropped));
        let round = |a: u128, b: u128| {
            let shift = 64u32.saturating_sub((a | b).leading_zeros());
            Steps::of_words((a >> shift) as u64, (b >> shift) as u64).0
        };
        let (a, b) = (head(a), head(b));
        let m = round(a, b);
        let less = |x: u128, f: u64, y: u128, g: u64| x.wrapping_mul(f.into()).wrapping_sub(y.wrapping_mul(g.into()));
        // Where bits were dropped, these are above 2⁹⁷ and off by less than 2³⁰.
        let n = round(less(a, m[0][0], b, m[0][1]), less(b, m[1][1], a, m[1][0]));
        Steps([0, 1].map(|i| [0, 1].map(|j| n[i][0] * m[0][j] + n[i][1] * m[1][j])))
    }

    /// `(a, b) = (m₀₀·a ∓ m₀₁·b, m₁₁·b ∓ m₁₀·a)`.
    #[inline]
    fn apply<const SUBTRACT: bool>(self, a: &mut Words, b: &mut Words) {
        let length = a.len().max(b.len()) + usize::from(!SUBTRACT);
        words::pad(a, length);
        words::pad(b, length);
        let combine = |x: u64, own: u64, y: u64, other: u64, carry: &mut i64| {
            let (own, other) = ((u128::from(x) * u128::from(own)) as i128, (u128::from(y) * u128::from(other)) as i128);
            let sum = if SUBTRACT { own - other } else { own + other } + i128::from(*carry);
            *carry = (sum >> 64) as i64;
            sum as u64
        };
        let (Steps(m), mut carries) = (self, (0, 0));
        for (a, b) in a.iter_mut().zip(b.iter_mut()) {
            (*a, *b) =
                (combine(*a, m[0][0], *b, m[0][1], &mut carries.0), combine(*b, m[1][1], *a, m[1][0], &mut carries.1));
        }
        words::trim(a);
        words::trim(b);
    }
}

#[inline]
pub fn word_gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Orders the pair, and tells whether it had to.
fn put_larger_first(a: &mut Words, b: &mut Words) -> bool {
    let is_less = words::compare(a, b).is_lt();
    if is_less {
        std::mem::swap(a, b);
    }
    is_less
}

#[inline(never)]
pub fn long_gcd(a: &Int, b: &Int) -> Int {
    let (mut a, mut b) = (a.view(&mut 0).to_long().words, b.view(&mut 0).to_long().words);
    loop {
        put_larger_first(&mut a, &mut b);
        match b[..] {
            [] => return Long { is_negative: false, words: a }.into(),
            [word] => return word_gcd(word, words::divide_by_word(&mut a, word)).into(),
            _ => match Steps::of(&a, &b) {
                Steps::NONE => drop(words::divide(&mut a, &b)),
                steps => steps.apply::<true>(&mut a, &mut b),
            },
        }
    }
}

impl Int {
    /// The least margin that [`Int::short_fraction`] is sure to notice, in bits.
    pub const LEAST_MARGIN: u64 = 34;

    /// Rational reconstruction: |n| and d > 0 with `n ≡ self·d` modulo `modulus`, which together have `margin` fewer bits
    /// than the modulus. The search ends once d has more than `denominator_bits`.
    pub fn short_fraction(&self, modulus: &Int, margin: u64, denominator_bits: u64) -> Option<(Int, Int)> {
        let longest = modulus.bits().checked_sub(margin)?;
        // Each remainder is its cofactor times ±self.
        let (mut a, mut b) = (modulus.view(&mut 0).to_long().words, self.view(&mut 0).to_long().words);
        let (mut s, mut t) = (Words::new(), Words::from_slice(&[1]));
        let natural = |words| Long { is_negative: false, words };
        loop {
            if put_larger_first(&mut a, &mut b) {
                std::mem::swap(&mut s, &mut t);
            }
            if words::bits(&b) + words::bits(&t) <= longest {
                return Some((natural(b).into(), natural(t).into()));
            }
            if b.is_empty() || words::bits(&t) > denominator_bits {
                return None;
            }
            let steps = Steps::of(&a, &b);
            if steps == Steps::NONE {
                let (quotient, mut sum) = (natural(words::divide(&mut a, &b)), natural(s));
                sum.add_product(quotient.view(), View { is_negative: false, words: &t });
                s = sum.words;
            } else {
                steps.apply::<true>(&mut a, &mut b);
                steps.apply::<false>(&mut s, &mut t);
            }
        }
    }
}
