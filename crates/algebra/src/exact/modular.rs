//! Arithmetic modulo a prime that leaves room to add many products before one reduction.

use latus_core::Int;

/// The largest prime below 2⁵⁸.
const USUAL: Prime = Prime::new((1 << 58) - 27);

/// An odd modulus p, with what it takes to divide by it through multiplications alone.
#[derive(Clone, Copy)]
pub struct Prime {
    pub value: u64,
    /// `2⁶⁴ = reciprocal·p + excess`.
    reciprocal: u64,
    excess: u64,
    /// `2⁶⁴·excess / p`, rounded down.
    excess_reciprocal: u64,
    /// The inverse of p modulo 2¹²⁸.
    inverse: i128,
    /// Its product with p lies between 2¹²⁶ and 2¹²⁷.
    offset: u128,
}

impl Prime {
    const fn new(value: u64) -> Prime {
        let p = value as u128;
        let (reciprocal, excess) = ((1 << 64) / p, (1 << 64) % p);
        // Each of Newton's steps doubles the bits that are right.
        let mut inverse = p;
        while p.wrapping_mul(inverse) != 1 {
            inverse = inverse.wrapping_mul(2u128.wrapping_sub(p.wrapping_mul(inverse)));
        }
        Prime {
            value,
            reciprocal: reciprocal as u64,
            excess: excess as u64,
            excess_reciprocal: ((excess << 64) / p) as u64,
            inverse: inverse as i128,
            offset: 1 << (126 - value.ilog2()),
        }
    }

    /// The largest prime for which `terms` products of residues add up to less than 2¹²⁷.
    pub fn for_sums_of(terms: usize) -> Prime {
        let bits = (127 - (usize::BITS - terms.leading_zeros())) / 2;
        if bits >= 58 { USUAL } else { Prime::new((1 << bits) + 1).next() }
    }

    /// The next smaller prime.
    pub fn next(self) -> Prime {
        let mut candidates = (1..).map(|step| Prime::new(self.value - 2 * step));
        candidates.find(Prime::passes_miller_rabin).expect("the range has no end")
    }

    /// These bases decide every number below 3.8·10¹⁸.
    fn passes_miller_rabin(&self) -> bool {
        let (minus_one, twos) = (self.value - 1, (self.value - 1).trailing_zeros());
        [2, 3, 5, 7, 11, 13, 17, 19, 23].into_iter().all(|base| {
            let power = self.power(base, minus_one >> twos);
            let squares = std::iter::successors(Some(power), |&x| Some(self.product(x, x)));
            power == 1 || squares.take(twos as usize).any(|x| x == minus_one)
        })
    }

    fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.product(power, power);
            if exponent >> bit & 1 == 1 { self.product(square, base) } else { square }
        })
    }

    /// A power pᵏ has more than k times this many bits.
    pub fn bits(&self) -> u64 {
        u64::from(self.value.ilog2())
    }

    /// The quotient and the remainder. Each word's share of the quotient is estimated with an error below 2.
    #[inline]
    fn divide(&self, value: u128) -> (u128, u64) {
        let (high, low) = ((value >> 64) as u64, value as u64);
        let share = |word: u64, reciprocal: u64| (u128::from(word) * u128::from(reciprocal)) >> 64;
        let estimate = share(high, self.excess_reciprocal) + share(low, self.reciprocal);
        let covered = (estimate as u64).wrapping_mul(self.value);
        let rest = high.wrapping_mul(self.excess).wrapping_add(low).wrapping_sub(covered);
        let less = rest.min(rest.wrapping_sub(2 * self.value));
        let missing = 2 * u64::from(less != rest) + u64::from(less >= self.value);
        let quotient = u128::from(high) * u128::from(self.reciprocal) + estimate + u128::from(missing);
        (quotient, less.min(less.wrapping_sub(self.value)))
    }

    #[inline]
    pub fn reduce(&self, value: u128) -> u64 {
        self.divide(value).1
    }

    /// The residue of a number whose magnitude is below 2¹²⁶.
    #[inline]
    pub fn reduce_signed(&self, value: i128) -> u64 {
        self.reduce((self.offset * u128::from(self.value)).wrapping_add_signed(value))
    }

    /// The quotient of a multiple of p.
    #[inline]
    pub fn divide_exactly(&self, multiple: i128) -> i128 {
        multiple.wrapping_mul(self.inverse)
    }

    #[inline]
    pub fn product(&self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    #[inline]
    pub fn negated(&self, residue: u64) -> u64 {
        if residue == 0 { 0 } else { self.value - residue }
    }

    /// The inverse of a residue that is not 0.
    pub fn inverse(&self, residue: u64) -> u64 {
        let (mut a, mut b, mut s, mut t) = (self.value, residue, 0i64, 1i64);
        while b > 1 {
            (a, b, s, t) = (b, a % b, t, s - (a / b) as i64 * t);
        }
        self.residue(t)
    }

    /// The residue of a number between −p and p.
    #[inline]
    pub fn residue(&self, digit: i64) -> u64 {
        (digit + (digit >> 63 & self.value as i64)) as u64
    }

    /// The number between −p/2 and p/2 with this residue.
    #[inline]
    pub fn digit(&self, residue: u64) -> i64 {
        residue as i64 - if residue > self.value / 2 { self.value as i64 } else { 0 }
    }

    /// The carry c and the digit d with `value = c·p + d`, where the magnitude of the value is below 2¹²⁶.
    #[inline]
    pub fn split(&self, value: i128) -> (i128, i64) {
        let half = self.value / 2;
        let (quotient, rest) =
            self.divide((self.offset * u128::from(self.value) + u128::from(half)).wrapping_add_signed(value));
        (quotient as i128 - self.offset as i128, rest as i64 - half as i64)
    }

    /// Calls `visit` with each digit of `value` in base p, the lowest first. Digits lie between −p/2 and p/2.
    #[inline]
    pub fn digits(&self, value: &Int, mut visit: impl FnMut(i64)) {
        match value.to_i64() {
            Some(word) if word.unsigned_abs() <= self.value / 2 => visit(word),
            _ => value.balanced_digits(self.value, visit),
        }
    }

    /// The number with these digits, the lowest first.
    pub fn number(&self, digits: &[i64]) -> Int {
        Int::from_balanced_digits(digits, self.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_by_multiplication_agrees_with_division() {
        let mut random = fastrand::Rng::with_seed(1);
        assert_eq!(Prime::new((1 << 58) + 1).next().value, USUAL.value);
        assert_eq!(Prime::for_sums_of(20_000).value, (1 << 56) - 5);
        for prime in [USUAL, USUAL.next(), Prime::for_sums_of(5000), Prime::for_sums_of(1 << 30)] {
            let p = i128::from(prime.value);
            for _ in 0..20_000 {
                let any = random.i128(..) >> random.u32(2..128);
                let value = [any, any / p * p, any / p * p + p / 2][random.usize(..3)] + random.i128(-1..=1);
                let (carry, digit) = prime.split(value);
                assert!(carry * p + i128::from(digit) == value && digit.unsigned_abs() <= prime.value / 2);
                assert_eq!(i128::from(prime.reduce_signed(value)), value.rem_euclid(p));
                assert_eq!(u128::from(prime.reduce(value as u128)), value as u128 % p as u128);
                assert_eq!(prime.divide_exactly(carry * p), carry);
            }
        }
    }
}
