use fastrand::Rng;
use latus_core::{Int, Rational};

use super::dense::Matrix;
use super::dyadic::Dyadic;
use super::precise_factor::{Gram, PreciseFactor};
use super::precise_reduction::{PreciseBasis, identity};
use super::reduction::{Strength, reduce};
use crate::testing::{LENGTHS, meter, number};

fn exact(value: &Dyadic) -> Rational {
    let (mantissa, exponent) = (Int::from(value.mantissa().clone()), value.exponent());
    Rational::new(mantissa.shifted(exponent.max(0)), Int::ONE.shifted((-exponent).max(0)))
}

fn magnitude(value: Rational) -> Rational {
    (-&value).max(value)
}

#[test]
fn dyadic_numbers_agree_with_fractions() {
    let mut random = Rng::with_seed(1);
    for (i, j) in LENGTHS.into_iter().flat_map(|i| LENGTHS.map(|j| (i, j))) {
        let [a, b] = [i, j].map(|bits| Dyadic::from(&number(&mut random, bits)).shifted(random.i64(-400..400)));
        let (x, y) = (exact(&a), exact(&b));
        assert_eq!([a.clone() + b.clone(), &a - &b, &a * &b].map(|z| exact(&z)), [&x + &y, &x - &y, &x * &y]);
        assert_eq!((a.cmp(&b), a.nearest()), (x.cmp(&y), (&x + Rational::new(1, 2)).floor()));
        let is_close =
            |value: Rational, to: Rational| magnitude(value / to - Rational::ONE) < Rational::new(1, 1i64 << 38);
        assert!(is_close(exact(&a.over(&b, 40)), &x / &y) && is_close(exact(&a.clone().rounded(40)), x.clone()));
        assert!(is_close(exact(&(&a * &a).root(40)), magnitude(x)));
    }
}

/// The Gram matrix of a random triangular basis, after row operations that leave entries of about this length.
fn oblique(random: &mut Rng, n: usize, bits: i64) -> Vec<Vec<Int>> {
    let mut basis = identity(n);
    (0..n).for_each(|k| (0..=k).for_each(|j| basis[k][j] = number(random, 4)));
    while n > 1 && basis.iter().flatten().all(|entry| (entry.bits() as i64) < bits) {
        let (into, factor) = (random.usize(..n), Int::from(random.i32(-3..4)));
        let from = basis[(into + random.usize(1..n)) % n].clone();
        basis[into].iter_mut().zip(&from).for_each(|(into, from)| into.add_product(&factor, from));
    }
    basis.iter().map(|a| basis.iter().map(|b| Int::dot(a, b)).collect()).collect()
}

fn dyadic(matrix: &[Vec<Int>]) -> Gram {
    matrix.iter().map(|row| row.iter().map(Dyadic::from).collect()).collect()
}

/// The textbook's Gram–Schmidt coefficients and squared lengths of the vectors in a metric.
fn orthogonalised(metric: &[Vec<Int>], vectors: &[Vec<Int>]) -> (Vec<Vec<Rational>>, Vec<Rational>) {
    let (mut mu, mut lengths) = (Vec::<Vec<Rational>>::new(), Vec::<Rational>::new());
    for (k, vector) in vectors.iter().enumerate() {
        let image: Vec<Int> = metric.iter().map(|row| Int::dot(row, vector)).collect();
        mu.push(Vec::new());
        for j in 0..=k {
            let whole = Rational::from(Int::dot(&image, &vectors[j]));
            let rest = (0..j).fold(whole, |rest, i| rest - &mu[k][i] * &mu[j][i] * &lengths[i]);
            if j < k { mu[k].push(rest / &lengths[j]) } else { lengths.push(rest) }
        }
    }
    (mu, lengths)
}

fn assert_reduced(metric: &[Vec<Int>], vectors: &[Vec<Int>], seed: u64) {
    let (mu, lengths) = orthogonalised(metric, vectors);
    let volume = |lengths: &[Rational]| lengths.iter().fold(Rational::ONE, |product, length| product * length);
    assert_eq!(volume(&lengths), volume(&orthogonalised(metric, &identity(metric.len())).1), "seed {seed}");
    assert!(mu.iter().flatten().all(|mu| magnitude(mu.clone()) < Rational::new(51, 100)), "seed {seed}");
    assert!(lengths.windows(2).all(|pair| &pair[1] * Rational::from(2) > pair[0]), "seed {seed}");
}

#[test]
fn reduction_in_floats_gives_a_reduced_basis_of_the_same_lattice() {
    for seed in 0..120 {
        let n = 1 + seed as usize % 7;
        let metric = oblique(&mut Rng::with_seed(seed), n, 8);
        let gram = Matrix::from_fn(n, n, |i, j| metric[i][j].to_f64());
        for strength in [Strength::Plain, Strength::Deep] {
            assert_reduced(&metric, &reduce(&gram, strength, &mut meter()).unwrap().exact_columns(), seed);
        }
    }
}

#[test]
fn precise_reduction_does_so_at_any_length_and_finds_a_planted_minimum() {
    for (seed, bits) in (0..60).zip(LENGTHS.into_iter().cycle()) {
        let (mut random, n) = (Rng::with_seed(seed), 1 + seed as usize % 4 + usize::from(bits < 100));
        let mut metric = oblique(&mut random, n, bits);
        if seed % 3 == 0 {
            metric[0][0] += Int::ONE.shifted(3 * bits);
        }
        let mut basis = PreciseBasis::reduce(&dyadic(&metric), identity(n), &mut meter()).unwrap();
        assert_reduced(&metric, &basis.vectors, seed);
        let planted: Vec<Int> = (0..n).map(|_| number(&mut random, bits)).collect();
        let pull: Vec<Dyadic> = metric.iter().map(|row| Dyadic::from(&Int::dot(row, &planted))).collect();
        let (_, nearest) = basis.minimum(&pull, &mut meter()).unwrap();
        assert_eq!(basis.point(&nearest), planted, "seed {seed}");
    }
}

#[test]
fn a_singular_matrix_ends_the_rise_in_precision() {
    let form = [Int::from(3).pow(200), Int::from(7).pow(90)];
    let matrix: Vec<Vec<Int>> = form.iter().map(|a| form.iter().map(|b| a * b).collect()).collect();
    assert!(PreciseFactor::new(&dyadic(&matrix), 30, 0, &mut meter()).is_err());
}
