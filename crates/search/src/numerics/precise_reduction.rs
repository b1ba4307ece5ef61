//! Lattice basis reduction for a Gram matrix of any condition.
//!
//! The basis and its Gram matrix are exact. Each pass factors that matrix precisely, reduces the coefficients, and lets
//! the f64 code make the swaps on lengths that are squeezed into its range. That gains some dozens of bits at a time, as
//! in Lehmer's form of Euclid's algorithm.

use latus_core::{Int, Stopped};

use super::dense::{Matrix, vector};
use super::dyadic::Dyadic;
use super::precise_factor::{Gram, PreciseFactor};
use super::reduction::reduce_orthogonalised;
use super::scalar::power_of_two;
use crate::work::Meter;

/// The absolute accuracy of the Gram–Schmidt coefficients and of coordinates, in bits.
const ACCURACY: i64 = 56;

/// In one pass, a squared length seems at most this many bits shorter than the longest before it. The multiples of a
/// pass then have about half as many bits.
const DROP_BITS: i64 = 56;

/// It seems at most this many bits longer. That exceeds any drop, so no swap crosses such a rise.
const RISE_BITS: i64 = DROP_BITS + 8;

/// The squeezed lengths keep within this power of two and its reciprocal.
const RANGE_BITS: i64 = 900;

#[derive(Clone)]
pub struct PreciseBasis {
    /// Unimodular. The last one has about the longest orthogonal part, so its coordinate takes the fewest values.
    pub vectors: Vec<Vec<Int>>,
    gram: Gram,
    factor: PreciseFactor,
    /// That of `factor`, or 0 if it belongs to an earlier basis.
    accuracy: i64,
}

impl PreciseBasis {
    /// Reduces the unimodular basis `start` in the metric of a positive definite matrix.
    pub fn reduce(metric: &Gram, start: Vec<Vec<Int>>, meter: &mut Meter) -> Result<PreciseBasis, Stopped> {
        let gram = transformed(metric, &start, meter)?;
        let mut basis = PreciseBasis { vectors: start, gram, factor: PreciseFactor::default(), accuracy: 0 };
        let (mut drop_bits, mut last_potential) = (DROP_BITS, f64::INFINITY);
        loop {
            basis.factor_for(basis.gram.iter().enumerate().map(|(k, row)| row[k].order()).max().unwrap_or(0), meter)?;
            let potential = basis.potential();
            if potential >= std::mem::replace(&mut last_potential, potential) {
                drop_bits /= 2;
            }
            let (mu, shortening) = basis.size_reduction(meter)?;
            let swapped = reduce_orthogonalised(mu, basis.squeezed_lengths(drop_bits), meter)?;
            let combinations = match swapped.map(|swapped| swapped.exact_columns()) {
                _ if drop_bits == 0 => None,
                None => Some(shortening.clone()),
                // Without a swap, each vector is still combined only with those before it.
                Some(swaps) if swaps.iter().enumerate().all(|(k, row)| row[k + 1..].iter().all(Int::is_zero)) => None,
                Some(swaps) => Some(product(&swaps, &shortening)),
            };
            let change = combinations.as_ref().unwrap_or(&shortening);
            basis.vectors = product(change, &basis.vectors);
            basis.gram = transformed(&basis.gram, change, meter)?;
            basis.accuracy = 0;
            if combinations.is_none() {
                return Ok(basis);
            }
        }
    }

    /// The coordinates of the minimum of `½·xᵀGx − pull·x`, and of the lattice point that Babai's nearest plane gives.
    pub fn minimum(&mut self, pull: &[Dyadic], meter: &mut Meter) -> Result<(Vec<Dyadic>, Vec<Int>), Stopped> {
        let n = pull.len();
        let along = |vector: &Vec<Int>| Dyadic::dot(&vector.iter().map(Dyadic::from).collect::<Vec<_>>(), pull);
        let pull: Vec<Dyadic> = self.vectors.iter().map(along).collect();
        // The square of the minimum's distance in the metric, if the basis were orthogonal.
        let distance = (0..n).map(|k| 2 * pull[k].order() - self.gram[k][k].order()).max().unwrap_or(0);
        self.factor_for(distance, meter)?;
        let exact: Vec<Dyadic> = self.factor.solve(&pull, meter)?;
        let (mut nearest, mut errors) = (vec![Int::ZERO; n], vec![Dyadic::ZERO; n]);
        for k in (0..n).rev() {
            let mut aim = exact[k].clone();
            (k + 1..n).for_each(|j| aim.add_product(&self.factor.mu[j][k], &errors[j]));
            nearest[k] = aim.nearest();
            errors[k] = &exact[k] - &Dyadic::from(&nearest[k]);
        }
        Ok((exact, nearest))
    }

    /// The lattice point with these coordinates.
    pub fn point(&self, coordinates: &[Int]) -> Vec<Int> {
        product(&[coordinates.to_vec()], &self.vectors).swap_remove(0)
    }

    /// Factors so that a vector whose squared length has this order gets coordinates of the full absolute accuracy.
    fn factor_for(&mut self, order: i64, meter: &mut Meter) -> Result<(), Stopped> {
        let needed = |factor: &PreciseFactor| ACCURACY + (order - factor.least_order()).max(0) / 2;
        let mut accuracy = if self.factor.pivots.is_empty() { ACCURACY } else { needed(&self.factor) };
        while self.accuracy < accuracy {
            self.factor = PreciseFactor::new(&self.gram, accuracy, self.factor.lost_bits, meter)?;
            (self.accuracy, accuracy) = (self.factor.bits - self.factor.lost_bits, needed(&self.factor));
        }
        Ok(())
    }

    /// The logarithm of the product of the determinants of all leading blocks. Each swap lowers it.
    fn potential(&self) -> f64 {
        let logarithm = |pivot: &Dyadic| pivot.order() as f64 + 2.0 * pivot.estimate(-pivot.order());
        self.factor.pivots.iter().rev().zip(1..).map(|(pivot, blocks)| f64::from(blocks) * logarithm(pivot)).sum()
    }

    /// The combinations after which no coefficient exceeds ½, and those coefficients.
    fn size_reduction(&self, meter: &mut Meter) -> Result<(Matrix, Vec<Vec<Int>>), Stopped> {
        let n = self.vectors.len();
        let (mut mu, mut combinations) = (self.factor.mu.clone(), identity(n));
        for (k, j) in (1..n).flat_map(|k| (0..k).rev().map(move |j| (k, j))) {
            if mu[k][j].order() < 0 {
                continue;
            }
            let quotient = -mu[k][j].nearest();
            let ([into, from], multiple) = (mu.get_disjoint_mut([k, j]).expect("two rows"), Dyadic::from(&quotient));
            into.iter_mut().zip(from).for_each(|(into, from)| into.add_product(&multiple, from));
            into[j] += multiple;
            let [into, from] = combinations.get_disjoint_mut([k, j]).expect("two rows");
            into.iter_mut().zip(from).for_each(|(into, from)| into.add_product(&quotient, from));
            meter.spend(Dyadic::work(2 + j, self.factor.bits))?;
        }
        let float = |k: usize, j: usize| mu[k].get(j).map_or(f64::from(j == k), |mu| mu.estimate(0));
        Ok((Matrix::from_fn(n, n, float), combinations))
    }

    fn squeezed_lengths(&self, drop_bits: i64) -> Vec<f64> {
        let pivots = &self.factor.pivots;
        // The order of the longest so far, and the order that it seems to have.
        let (mut longest, mut seeming) = (pivots.first().map_or(0, Dyadic::order), -RANGE_BITS);
        vector(pivots.len(), |k| {
            let order = pivots[k].order();
            let own = (seeming + (order - longest).clamp(-drop_bits, RISE_BITS)).min(RANGE_BITS);
            (longest, seeming) = (longest.max(order), seeming.max(own));
            pivots[k].estimate(-order) * power_of_two(own)
        })
    }
}

pub fn identity(n: usize) -> Vec<Vec<Int>> {
    (0..n).map(|k| (0..n).map(|j| Int::from(i32::from(j == k))).collect()).collect()
}

/// Row k is `Σ combinations[k][j]·vectors[j]`.
pub fn product(combinations: &[Vec<Int>], vectors: &[Vec<Int>]) -> Vec<Vec<Int>> {
    let combined = |combination: &Vec<Int>| {
        let mut sum = vec![Int::ZERO; vectors.first().map_or(0, Vec::len)];
        for (factor, vector) in combination.iter().zip(vectors).filter(|(factor, _)| !factor.is_zero()) {
            sum.iter_mut().zip(vector).for_each(|(sum, entry)| sum.add_product(factor, entry));
        }
        sum
    };
    combinations.iter().map(combined).collect()
}

/// The Gram matrix of the vectors in this metric.
fn transformed(metric: &Gram, vectors: &[Vec<Int>], meter: &mut Meter) -> Result<Gram, Stopped> {
    let n = vectors.len();
    let vectors: Vec<Vec<Dyadic>> = vectors.iter().map(|vector| vector.iter().map(Dyadic::from).collect()).collect();
    let mut gram = vec![vec![Dyadic::ZERO; n]; n];
    for k in 0..n {
        let image: Vec<Dyadic> = metric.iter().map(|row| Dyadic::dot(row, &vectors[k])).collect();
        for j in k..n {
            gram[j][k] = Dyadic::dot(&image, &vectors[j]);
            gram[k][j] = gram[j][k].clone();
        }
        let terms = vectors[k].iter().filter(|entry| !entry.is_zero()).count();
        meter.spend(Dyadic::work(2 * n * terms, image[k].mantissa().bits() as i64 / 2))?;
    }
    Ok(gram)
}
