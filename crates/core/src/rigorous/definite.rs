//! A proof in floats that a matrix is positive definite.
//!
//! If elimination of A − δ·diag(A) meets only positive pivots, the computed factors are exact for a matrix within
//! `(n + 6)·u·√(aᵢᵢaⱼⱼ)` of it in entry (i, j), with u = 2⁻⁵³ and the input's rounding included. That error is at most
//! `n(n + 6)·u·diag(A)` as a quadratic form, which δ covers four times over.

use crate::{Budget, Stopped};

/// With pivots in this range, what underflows is far below those errors. An entry that overflows spoils a later pivot.
const PIVOTS: std::ops::Range<f64> = 1e-100..1e100;

/// From this order on, one step of the elimination is worth a look at the clock.
const LARGE: usize = 100;

/// δ for a matrix of order n, to which this many further positive semidefinite matrices have been added in floats.
pub fn diagonal_margin(n: usize, summands: usize) -> f64 {
    (n * (n + summands + 6)) as f64 * 2.0 * f64::EPSILON
}

/// Whether a matrix of rounded integers is surely positive definite. It destroys the matrix.
pub(crate) fn is_surely_definite(a: &mut [f64], n: usize, budget: &Budget) -> Result<bool, Stopped> {
    let delta = diagonal_margin(n, 0);
    (0..n).for_each(|i| a[i * n + i] *= 1.0 - delta);
    for k in 0..n {
        let (done, rest) = a.split_at_mut((k + 1) * n);
        let pivot_row = &done[k * n..];
        if !PIVOTS.contains(&pivot_row[k]) {
            return Ok(false);
        }
        for (row, i) in rest.chunks_exact_mut(n).zip(k + 1..).filter(|&(_, i)| pivot_row[i] != 0.0) {
            let factor = pivot_row[i] / pivot_row[k];
            row[i..].iter_mut().zip(&pivot_row[i..]).for_each(|(entry, p)| *entry -= factor * p);
        }
        if n > LARGE {
            budget.check()?;
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Int;

    #[test]
    fn a_matrix_next_to_a_singular_one_passes_only_if_it_is_definite() {
        let mut passed = 0;
        for (seed, bits) in (0..2000).zip([8, 25, 26, 27, 31, 32, 75, 150, 511, 512].into_iter().cycle()) {
            let mut random = fastrand::Rng::with_seed(seed);
            let [a, b] = [(); 2].map(|()| Int::from(random.i64(1 << 61..1 << 62)).shifted(bits - 62));
            // The determinant is `a²·change`.
            let change = Int::from(random.i32(-2..3)).shifted(random.i64(0..2 * bits));
            let mut matrix = [&a * &a, &a * &b, &a * &b, &b * &b + &change].map(|entry| entry.to_f64());
            if is_surely_definite(&mut matrix, 2, &Budget::UNLIMITED).unwrap() {
                assert!(change.is_positive(), "seed {seed}");
                passed += 1;
            }
        }
        assert!(passed > 200);
    }
}
