//! The factorisation `G = L·D·Lᵀ` of an exact positive definite matrix, in as much precision as its condition needs.
//!
//! With p bits, the factors are exact for a matrix within about `2⁻ᵖ·√(GᵢᵢGⱼⱼ)` of G in each entry. Scaled to a unit
//! diagonal, G has a least eigenvalue of about its determinant or more, which is the product of the ratios `Dⱼ / Gⱼⱼ`.
//! So that product shows how many bits are lost.

use latus_core::Stopped;

use super::dyadic::Dyadic;
use crate::work::Meter;

/// A symmetric matrix, by rows.
pub type Gram = Vec<Vec<Dyadic>>;

/// Bits added to a precision that proved too low, so that the next try is the last.
const SPARE_BITS: i64 = 16;

#[derive(Clone, Default)]
pub struct PreciseFactor {
    /// Row k of L, up to its diagonal.
    pub mu: Vec<Vec<Dyadic>>,
    pub pivots: Vec<Dyadic>,
    /// The precision of the arithmetic.
    pub bits: i64,
    /// How many of them cancellation takes.
    pub lost_bits: i64,
}

impl PreciseFactor {
    /// Factors with a relative error of about `2^−accuracy` in every direction, expecting to lose `lost_bits`. It reads
    /// the lower triangle, and stops if the matrix is not positive definite.
    pub fn new(gram: &Gram, accuracy: i64, lost_bits: i64, meter: &mut Meter) -> Result<PreciseFactor, Stopped> {
        let n = gram.len();
        // The determinant is a multiple of the last place of the entries, to the power n.
        let entries = gram.iter().flatten().filter(|entry| !entry.is_zero());
        let last_place = entries.map(Dyadic::exponent).min().unwrap_or(0);
        let most_lost: i64 = (0..n).map(|j| (gram[j][j].order() - last_place).max(0) + 1).sum();
        let mut bits = accuracy + lost_bits + SPARE_BITS;
        loop {
            meter.fits(n * n * (size_of::<Dyadic>() + bits as usize / 8))?;
            bits = match PreciseFactor::with_bits(gram, bits, meter)? {
                Some(factor) if factor.lost_bits + accuracy <= bits => return Ok(factor),
                _ if bits > most_lost + accuracy + SPARE_BITS => return Err(Stopped),
                Some(factor) if factor.lost_bits + SPARE_BITS < bits => factor.lost_bits + accuracy + SPARE_BITS,
                _ => 2 * bits,
            };
        }
    }

    fn with_bits(gram: &Gram, bits: i64, meter: &mut Meter) -> Result<Option<PreciseFactor>, Stopped> {
        let mut factor = PreciseFactor { bits, ..PreciseFactor::default() };
        for (k, row) in gram.iter().enumerate() {
            // `along[j]` is `mu[j]·pivots[j]`.
            let (mut along, mut mu) = (Vec::with_capacity(k), Vec::with_capacity(k));
            for j in 0..k {
                along.push((row[j].clone() + -Dyadic::dot(&along, &factor.mu[j])).rounded(bits));
                mu.push(along[j].over(&factor.pivots[j], bits));
            }
            let pivot = (row[k].clone() + -Dyadic::dot(&along, &mu)).rounded(bits);
            meter.spend(Dyadic::work(1 + k * (k + 9) / 2, bits))?;
            if !pivot.is_positive() {
                return Ok(None);
            }
            factor.lost_bits += row[k].order() - pivot.order();
            factor.mu.push(mu);
            factor.pivots.push(pivot);
        }
        Ok(Some(factor))
    }

    /// `G⁻¹·b`.
    pub fn solve(&self, b: &[Dyadic], meter: &mut Meter) -> Result<Vec<Dyadic>, Stopped> {
        let (n, mut x) = (b.len(), Vec::with_capacity(b.len()));
        for k in 0..n {
            x.push((b[k].clone() + -Dyadic::dot(&self.mu[k], &x)).rounded(self.bits));
        }
        for k in (0..n).rev() {
            let mut later = Dyadic::ZERO;
            (k + 1..n).for_each(|j| later.add_product(&self.mu[j][k], &x[j]));
            x[k] = (x[k].over(&self.pivots[k], self.bits) + -later).rounded(self.bits);
        }
        meter.spend(Dyadic::work(n * (n + 4), self.bits))?;
        Ok(x)
    }

    pub fn least_order(&self) -> i64 {
        self.pivots.iter().map(Dyadic::order).min().unwrap_or(0)
    }
}
