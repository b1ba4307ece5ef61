//! Arithmetic modulo a prime that leaves room to add many products before one reduction.

use latus_core::Int;

/// The largest prime below 2⁵⁸.
const USUAL_PRIME: u64 = (1 << 58) - 27;

#[derive(Clone, Copy)]
pub struct Prime {
    pub value: u64,
}

impl Prime {
    /// The largest prime for which `terms` products of residues add up to less than 2¹²⁷.
    pub fn for_sums_of(terms: usize) -> Prime {
        let bits = (127 - (usize::BITS - terms.leading_zeros())) / 2;
        if bits >= 58 { Prime { value: USUAL_PRIME } } else { Prime { value: (1 << bits) + 1 }.next() }
    }

    /// The next smaller prime.
    pub fn next(self) -> Prime {
        let candidates = (1..).map(|step| Prime { value: self.value - 2 * step });
        candidates.into_iter().find(Prime::passes_miller_rabin).expect("the range has no end")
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

    #[inline]
    pub fn reduce(&self, value: u128) -> u64 {
        (value % u128::from(self.value)) as u64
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

    /// The carry c and the digit d with `value = c·p + d`.
    #[inline]
    pub fn split(&self, value: i128) -> (i128, i64) {
        let (p, half) = (i128::from(self.value), i128::from(self.value / 2));
        let carry = (value + half).div_euclid(p);
        (carry, (value - carry * p) as i64)
    }

    /// Calls `visit` with each digit of `value` in base p, the lowest first. Digits lie between −p/2 and p/2.
    #[inline]
    pub fn digits(&self, value: &Int, mut visit: impl FnMut(i64)) {
        if let Some(word) = value.to_i64().filter(|word| word.unsigned_abs() <= self.value / 2) {
            return visit(word);
        }
        let (mut rest, p) = (value.clone(), Int::from(self.value));
        while !rest.is_zero() {
            let carry = rest.div_round(&p);
            visit((rest - &carry * &p).to_i64().expect("a digit is below p"));
            rest = carry;
        }
    }

    /// The number with these digits, the lowest first.
    pub fn number(&self, digits: &[i64]) -> Int {
        let p = Int::from(self.value);
        digits.iter().rev().fold(Int::ZERO, |high, &digit| high * &p + Int::from(digit))
    }
}
