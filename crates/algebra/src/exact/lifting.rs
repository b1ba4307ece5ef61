//! Exact solutions of linear systems by p-adic lifting (Dixon).
//!
//! The matrix K and the right side b are written in base p. With K's factors modulo p, each step finds one more digit of
//! x = K⁻¹b, in machine words alone. Euclid's algorithm then finds the denominator D of a mix of the components, and the
//! digits of D·x give the numerators. They satisfy K·(D·x) ≡ D·b modulo pᵏ, which proves equality once pᵏ is larger than
//! both sides. So lifting stops as early as the solution's true size allows.

use latus_core::{Int, Meter, Stopped};

use super::factors::Factors;
use super::modular::Prime;
use crate::Fractions;

/// A fraction is believed when it is shorter than the modulus by this many bits.
const MARGIN: u64 = Int::LEAST_MARGIN;
/// Room for a factor of the denominator that the mix has lost, in bits.
const LOST_BITS: u64 = 12;
/// A vain search for a fraction costs about as much as this many products for each digit, and one more for each pair.
const SEARCH_WORK: usize = 200;
/// One search on more digits could overrun the time limit by itself.
const MOST_DIGITS: usize = 1 << 14;
/// A step of lifting costs about as much as this many products for each row, beside those for the entries.
const ROW_WORK: usize = 30;
/// The weights of the mix have this many bits.
const WEIGHT_BITS: u32 = 10;

/// A sparse matrix, row by row.
pub struct Matrix<'a> {
    pub width: usize,
    pub entries: Vec<(u32, &'a Int)>,
    /// Where each row starts, and where the last one ends.
    pub starts: Vec<usize>,
}

impl<'a> Matrix<'a> {
    fn height(&self) -> usize {
        self.starts.len() - 1
    }

    fn row(&self, i: usize) -> &[(u32, &'a Int)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }
}

/// A matrix in base p, and its factors modulo p.
pub struct System {
    prime: Prime,
    size: usize,
    /// The entries' lowest digits, with their columns.
    low: Digits,
    /// The other digits. Digit l of column j is listed with `l·size − j`, which is how far its partner among the digits of
    /// x lies before the ones being found.
    high: Digits,
    /// The most digits in an entry.
    depth: usize,
    /// The sum of a row's magnitudes has at most this many bits.
    norm_bits: u64,
    /// Hadamard's bound on the determinant, in bits.
    determinant_bits: u64,
    pub factors: Factors,
}

/// Digits, row by row.
struct Digits {
    entries: Vec<(u32, i64)>,
    starts: Vec<usize>,
}

impl Digits {
    fn new(rows: usize, entries: usize) -> Digits {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Digits { entries: Vec::with_capacity(entries), starts }
    }

    fn end_row(&mut self) {
        self.starts.push(self.entries.len());
    }

    #[inline]
    fn row(&self, i: usize) -> &[(u32, i64)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }
}

impl System {
    /// Factors a matrix of any shape and rank. Each `attempt` takes another prime.
    pub fn new(matrix: &Matrix, attempt: usize, meter: &mut Meter) -> Result<System, Stopped> {
        let (height, size) = (matrix.height(), matrix.width);
        let entry_bits = matrix.entries.iter().map(|entry| entry.1.bits()).max().unwrap_or(0);
        let longest = (0..height).map(|i| matrix.row(i).len()).max().unwrap_or(0);
        let words = entry_bits as usize / 40 + 1;
        let prime = (0..attempt).fold(Prime::for_sums_of(size.max(longest * words) + 1), |prime, _| prime.next());
        u32::try_from((words + 1) * size).map_err(|_| Stopped)?;
        let (mut low, mut high, mut depth) = (Digits::new(height, matrix.entries.len()), Digits::new(height, 0), 1);
        let mut determinant_bits = 0;
        for i in 0..height {
            let row_bits = matrix.row(i).iter().map(|entry| entry.1.bits()).max().unwrap_or(0);
            determinant_bits += row_bits + u64::from((matrix.row(i).len() | 1).ilog2().div_ceil(2));
            for &(j, value) in matrix.row(i) {
                let mut level = 0;
                prime.digits(value, |digit| {
                    match level {
                        0 => low.entries.push((j, digit)),
                        _ => high.entries.push(((level * size) as u32 - j, digit)),
                    }
                    level += 1;
                });
                depth = depth.max(level);
                meter.spend(level * level)?;
            }
            low.end_row();
            high.end_row();
            meter.hold((low.entries.len() + high.entries.len()) * size_of::<(u32, i64)>())?;
        }
        let residues = |i| low.row(i).iter().map(|&(j, digit)| (j, prime.residue(digit)));
        let factors = Factors::new((height, size), low.entries.len(), residues, &prime, meter)?;
        let norm_bits = entry_bits + u64::from(usize::BITS - longest.leading_zeros());
        Ok(System { prime, size, low, high, depth, norm_bits, determinant_bits, factors })
    }

    /// Factors a square matrix that is known not to be singular. Only finitely many primes divide its determinant.
    pub fn regular(matrix: &Matrix, meter: &mut Meter) -> Result<System, Stopped> {
        for attempt in 0.. {
            let system = System::new(matrix, attempt, meter)?;
            if system.factors.rank() == matrix.width {
                return Ok(system);
            }
        }
        Err(Stopped)
    }

    /// Copies one component's first digits out of those of a solution.
    fn component(&self, digits: &[i64], index: usize, length: usize, copy: &mut Vec<i64>) {
        copy.clear();
        copy.extend(digits[(self.depth - 1) * self.size + index..].iter().step_by(self.size).take(length));
    }

    /// Solves a square system of full rank.
    pub fn solve(&self, right: &[Int], meter: &mut Meter) -> Result<Fractions, Stopped> {
        if right.iter().all(Int::is_zero) {
            return Ok(Fractions::zero(self.size));
        }
        let mut lifting = Lifting::new(self, right, meter)?;
        loop {
            lifting.lift_to(lifting.next_stop(), meter)?;
            if let Some(solution) = lifting.reconstruct(meter)? {
                return Ok(solution);
            }
        }
    }
}

/// The digits of one solution, as far as they are known.
struct Lifting<'a> {
    system: &'a System,
    /// The digits of b, level by level.
    right: Vec<i64>,
    right_bits: u64,
    /// The digits of x, level by level, after `depth − 1` levels of zeros.
    digits: Vec<i64>,
    /// What the levels so far carry into the next, for each row.
    carries: Vec<i128>,
    /// The digits of a weighted sum of the components, and its carry.
    mix: Vec<i64>,
    mix_carry: i128,
    /// Three vectors of residues.
    residues: Vec<u64>,
    step_work: usize,
    /// Whether the mix has shown a fraction that did not lead to the solution.
    has_misled: bool,
}

impl<'a> Lifting<'a> {
    fn new(system: &'a System, right: &[Int], meter: &mut Meter) -> Result<Lifting<'a>, Stopped> {
        let size = system.size;
        let right_bits = right.iter().map(Int::bits).max().unwrap_or(0);
        let levels = (right_bits / system.prime.bits()) as usize + 2;
        meter.hold(levels * size * size_of::<i64>())?;
        let mut digits = vec![0; levels * size];
        for (i, value) in right.iter().enumerate() {
            meter.spend_on_bits(value.bits())?;
            let mut places = digits[i..].iter_mut().step_by(size);
            system.prime.digits(value, |digit| *places.next().expect("the levels suffice") = digit);
        }
        Ok(Lifting::of_digits(system, digits, right_bits))
    }

    fn of_digits(system: &'a System, right: Vec<i64>, right_bits: u64) -> Lifting<'a> {
        let size = system.size;
        Lifting {
            system,
            right,
            right_bits,
            digits: vec![0; (system.depth - 1) * size],
            carries: vec![0; size],
            mix: Vec::new(),
            mix_carry: 0,
            has_misled: false,
            residues: vec![0; 3 * size],
            step_work: system.factors.work() + system.low.entries.len() + system.high.entries.len() + ROW_WORK * size,
        }
    }

    fn steps(&self) -> usize {
        self.mix.len()
    }

    /// When to search for the fraction next. The stride balances vain searches against needless steps.
    fn next_stop(&self) -> usize {
        let (System { determinant_bits, norm_bits, prime, .. }, steps) = (self.system, self.steps());
        let search_work = (steps + 1) * (SEARCH_WORK + steps);
        let stride = (4 * (steps + 1) * search_work / self.step_work).isqrt().clamp(1, steps + 3);
        let most_bits = 2 * determinant_bits + self.right_bits.saturating_sub(*norm_bits) + MARGIN;
        let enough = (most_bits / prime.bits()) as usize + 1;
        let least = (self.right_bits.saturating_sub(*norm_bits) / prime.bits()) as usize;
        if steps < enough && enough <= steps + 2 * stride { enough } else { least.max(steps + stride) }
    }

    fn lift_to(&mut self, steps: usize, meter: &mut Meter) -> Result<(), Stopped> {
        // The numerators will take as much room again.
        meter.hold(2 * steps * self.system.size * size_of::<i64>())?;
        while self.steps() < steps {
            meter.spend(self.step_work)?;
            self.lift();
        }
        Ok(())
    }

    /// Finds the next digit of each component.
    fn lift(&mut self) {
        let System { prime, size, low, high, factors, .. } = self.system;
        let (level, known) = (self.steps(), self.digits.len());
        let (right, rest) = self.residues.split_at_mut(*size);
        let (solution, scratch) = rest.split_at_mut(*size);
        for (i, carry) in self.carries.iter_mut().enumerate() {
            let partner = |back: u32| i128::from(self.digits[known - back as usize]);
            *carry -= high.row(i).iter().map(|&(back, digit)| i128::from(digit) * partner(back)).sum::<i128>();
            *carry += self.right.get(level * size + i).map_or(0, |&digit| i128::from(digit));
            right[i] = prime.reduce_signed(*carry);
        }
        factors.solve(right, solution, scratch, prime);
        self.digits.extend(solution.iter().map(|&residue| prime.digit(residue)));
        let new = &self.digits[known..];
        for (i, carry) in self.carries.iter_mut().enumerate() {
            let sum: i128 = low.row(i).iter().map(|&(j, digit)| i128::from(digit) * i128::from(new[j as usize])).sum();
            *carry = prime.divide_exactly(*carry - sum);
        }
        let mixed: i128 = new.iter().enumerate().map(|(j, &digit)| i128::from(digit) * i128::from(weight(j))).sum();
        let (carry, digit) = prime.split(self.mix_carry + mixed);
        self.mix_carry = carry;
        self.mix.push(digit);
    }

    /// The first digits of the solution times a factor, level by level.
    fn scaled_digits(&self, factor: &Int, length: usize, meter: &mut Meter) -> Result<Vec<i64>, Stopped> {
        let System { prime, size, .. } = *self.system;
        meter.hold((self.digits.len() + 3 * length * size) * size_of::<i64>())?;
        let (mut long, mut short, mut product, mut right) =
            (Vec::new(), Vec::new(), Vec::new(), vec![0; length * size]);
        prime.digits(factor, |digit| long.push(digit));
        long.resize(length, 0);
        for i in 0..size {
            short.clear();
            short.extend(self.right[i..].iter().step_by(size));
            if short.iter().any(|&digit| digit != 0) {
                meter.spend(length * (short.len() + 8))?;
                multiply(&long, &short, &mut product, &prime);
                right[i..].iter_mut().step_by(size).zip(&product).for_each(|(place, &digit)| *place = digit);
            }
        }
        let mut lifting = Lifting::of_digits(self.system, right, 0);
        lifting.lift_to(length, meter)?;
        Ok(lifting.digits)
    }

    /// The solution, if the digits so far reveal it.
    fn reconstruct(&mut self, meter: &mut Meter) -> Result<Option<Fractions>, Stopped> {
        let System { prime, size, norm_bits, .. } = *self.system;
        let balanced = (self.steps() as u64 * prime.bits() + norm_bits) / 2;
        let Some((numerator_bits, mut denominator)) = short_fraction(&self.mix, &prime, balanced, meter)? else {
            return Ok(None);
        };
        // The mix may have lost a small factor of the denominator. The spare bits let a component show it. If it
        // has lost more, the next attempts use all digits.
        let spare_bits = norm_bits.max(MARGIN);
        let side_bits = (spare_bits + numerator_bits).max(denominator.bits() + self.right_bits);
        let length = ((side_bits + LOST_BITS) / prime.bits()) as usize + 1;
        let length = if std::mem::replace(&mut self.has_misled, true) { length.max(self.steps()) } else { length };
        self.lift_to(length, meter)?;
        let side_limit = length as u64 * prime.bits() - 1;
        // The digits of D·x cost a product for each component, or else a second lifting with the side D·b.
        let is_lifted_again = size * length / 2 > self.step_work;
        let scaled = is_lifted_again.then(|| self.scaled_digits(&denominator, length, meter)).transpose()?;
        // What the digits at hand still have to be multiplied by.
        let mut missing = if is_lifted_again { Int::ONE } else { denominator.clone() };
        let mut numerators: Vec<Int> = Vec::with_capacity(size);
        let (mut factor, mut component, mut product) = (Vec::new(), Vec::new(), Vec::new());
        while numerators.len() < size {
            if factor.is_empty() {
                prime.digits(&missing, |digit| factor.push(digit));
            }
            self.system.component(scaled.as_ref().unwrap_or(&self.digits), numerators.len(), length, &mut component);
            if component.iter().all(|&digit| digit == 0) {
                numerators.push(Int::ZERO);
                continue;
            }
            meter.spend(length * length)?;
            multiply(&component, &factor, &mut product, &prime);
            let numerator = prime.number(&product);
            if numerator.bits() + spare_bits <= side_limit {
                numerators.push(numerator);
                continue;
            }
            let Some((_, lost)) =
                short_fraction(&product, &prime, side_limit / 2, meter)?.filter(|found| !found.1.is_one())
            else {
                return Ok(None);
            };
            numerators.iter_mut().for_each(|numerator| *numerator *= &lost);
            missing *= &lost;
            denominator *= lost;
            factor.clear();
            if denominator.bits() + self.right_bits > side_limit {
                return Ok(None);
            }
        }
        let is_proved = numerators.iter().all(|numerator| numerator.bits() + norm_bits <= side_limit);
        Ok(is_proved.then_some(Fractions { numerators, denominator }))
    }
}

/// An arbitrary positive weight for each component.
#[inline]
fn weight(component: usize) -> i64 {
    let hash = (component as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> (64 - WEIGHT_BITS)) as i64 + 1
}

/// The lowest digits of a product, as many as `a` has.
fn multiply(a: &[i64], b: &[i64], product: &mut Vec<i64>, prime: &Prime) {
    /// This many products of digits add up without overflow.
    const RUN: usize = 1 << 11;
    product.clear();
    let mut carry = 0;
    for level in 0..a.len() {
        let (mut sum, mut overflow) = (carry, 0);
        for (run, (a, b)) in a[..=level].rchunks(RUN).zip(b.chunks(RUN)).enumerate() {
            if run > 0 {
                let (high, digit) = prime.split(sum);
                (sum, overflow) = (digit.into(), overflow + high);
            }
            sum += a.iter().rev().zip(b).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum::<i128>();
        }
        let (high, digit) = prime.split(sum);
        carry = high + overflow;
        product.push(digit);
    }
}

/// The numerator's bits and the denominator of a fraction that has these digits and is too short to have them by chance.
///
/// The margin grows with the modulus, so that enough digits rule out every fraction but the true one.
fn short_fraction(
    digits: &[i64],
    prime: &Prime,
    denominator_bits: u64,
    meter: &mut Meter,
) -> Result<Option<(u64, Int)>, Stopped> {
    if digits.len() > MOST_DIGITS {
        return Err(Stopped);
    }
    meter.spend(digits.len() * (SEARCH_WORK + digits.len()))?;
    let modulus = Int::from(prime.value).pow(digits.len() as u32);
    let found = prime.number(digits).short_fraction(&modulus, MARGIN.max(modulus.bits() / 128), denominator_bits);
    Ok(found.map(|(numerator, denominator)| (numerator.bits(), denominator)))
}

#[cfg(test)]
mod tests {
    use latus_core::Budget;

    use super::*;

    #[test]
    fn a_solution_that_cancels_in_the_mix_is_found() {
        for exponent in [1, 9, 40, 3000] {
            let (entry, meter) = (Int::from(1_000_003).pow(exponent), &mut Meter::new(&Budget::UNLIMITED));
            let matrix = Matrix { width: 2, entries: vec![(0, &entry), (1, &entry)], starts: vec![0, 1, 2] };
            let right = [weight(1), -weight(0)].map(Int::from);
            let solution = System::regular(&matrix, meter).unwrap().solve(&right, meter).unwrap();
            assert_eq!((solution.numerators, solution.denominator), (right.to_vec(), entry));
        }
    }
}
