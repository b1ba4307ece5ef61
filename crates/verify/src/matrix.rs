//! Exact tests of matrices, and a sum of squares below a quadratic.

use dashu_int::IBig;
use dashu_int::ops::{Abs, SquareRoot};
use latus_core::Budget;

use crate::number::{ceil_div, shifted};
use crate::polynomial::{Polynomial, fits};
use crate::words::Column;
use crate::{Checked, in_time, require};

/// A positive multiple of the polynomial is at least `Σ (rows[i]·(x, 1))² − room` at every real x.
/// Row i is zero before entry i, and positive there.
pub struct Squares {
    pub rows: Vec<Vec<IBig>>,
    pub room: IBig,
}

/// Cholesky's method on integers of about `precision` bits, which pays for each rounding out of the diagonal.
/// It gives `None` unless the matrix is positive definite by more than that costs.
pub fn squares_below(polynomial: &Polynomial, precision: isize, budget: &Budget) -> Checked<Option<Squares>> {
    let n = polynomial.slope.len();
    if polynomial.hessian.len() < n {
        return Ok(None);
    }
    // Twice the polynomial is zᵀSz with z = (x, 1). Flooring moves that by less than (n + 1)·zᵀz.
    let scale = precision - polynomial.longest();
    let scaled_row = |(row, slope): (&Vec<IBig>, &IBig)| row.iter().chain([slope]).map(|v| shifted(v, scale)).collect();
    let mut s: Vec<Vec<IBig>> = polynomial.hessian.iter().zip(&polynomial.slope).map(scaled_row).collect();
    s.push(vec![shifted(&polynomial.constant, scale + 1); n + 1]);
    (0..=n).for_each(|i| s[i][i] -= n + 1);

    for i in 0..n {
        let (done, later) = s.split_at_mut(i + 1);
        let row = &mut done[i];
        let kept = &row[i] - shifted(&row[i], -precision / 4) - IBig::ONE;
        if kept <= IBig::ZERO {
            return Ok(None);
        }
        let root = IBig::from(kept.sqrt());
        let spare = std::mem::replace(&mut row[i], root.clone()) - &root * &root;
        row[..i].fill(IBig::ZERO);
        for j in i + 1..=n {
            // What the square leaves of this row is `spare·zᵢ² + 2·Σ eⱼ·zᵢ·zⱼ ≥ −Σ (n − i)·eⱼ²·zⱼ² / spare`.
            let e = &row[j] % &root;
            row[j] /= &root;
            later[j - i - 1][j] -= ceil_div(&(&e * &e * (n - i)), &spare);
        }
        for (j, target) in (i + 1..).zip(later).filter(|(j, _)| !row[*j].is_zero()) {
            (j..=n).for_each(|k| target[k] -= &row[j] * &row[k]);
        }
        in_time(budget)?;
    }
    let room = -s.pop().and_then(|mut last| last.pop()).unwrap_or_default();
    Ok(Some(Squares { rows: s, room }))
}

pub fn is_semidefinite(polynomial: &Polynomial, budget: &Budget) -> Checked<bool> {
    let all = &polynomial.hessian;
    let used: Vec<usize> = (0..all.len()).filter(|&i| !all[i].iter().all(IBig::is_zero)).collect();
    let hessian = used.iter().map(|&i| used.iter().map(|&j| all[i][j].clone()).collect()).collect();
    let form = Polynomial { hessian, ..Polynomial::constant(used.len(), IBig::ZERO) };
    if squares_below(&form, 120, budget)?.is_some() {
        return Ok(true);
    }
    // Each step leaves a positive multiple of the Schur complement.
    let (mut a, mut previous) = (form.hessian, IBig::ONE);
    for k in 0..a.len() {
        if a[k][k] > IBig::ZERO {
            previous = eliminate(&mut a, k, &previous, budget)?;
        } else if !a[k][k..].iter().all(IBig::is_zero) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Checks that the columns are a basis of the integer points that are 0 outside `variables`.
pub fn check_basis(columns: &[Column], variables: &[usize], budget: &Budget) -> Checked {
    let d = variables.len();
    require(columns.len() == d, "the basis needs one column per variable that it spans")?;
    fits(d * d, 0, budget)?;
    let mut a = vec![vec![IBig::ZERO; d]; d];
    for (dense, column) in a.iter_mut().zip(columns) {
        for (j, value) in column {
            dense[variables.binary_search(j).map_err(|_| "the basis moves a fixed variable")?] += value;
        }
    }
    let mut previous = IBig::ONE;
    for k in 0..d {
        let candidates = (k..d).filter(|&i| !a[i][k].is_zero());
        let smallest = candidates.min_by_key(|&i| (&a[i][k]).abs()).ok_or("the basis is singular")?;
        a.swap(k, smallest);
        if a[k][k] < IBig::ZERO {
            a[k].iter_mut().for_each(|entry| *entry = -&*entry);
        }
        previous = eliminate(&mut a, k, &previous, budget)?;
    }
    require(previous.is_one(), "the basis is not unimodular")
}

/// One step of Bareiss's fraction-free elimination. Returns the pivot, which is a leading minor.
fn eliminate(a: &mut [Vec<IBig>], k: usize, previous: &IBig, budget: &Budget) -> Checked<IBig> {
    let (done, later) = a.split_at_mut(k + 1);
    let (pivots, pivot) = (&done[k], &done[k][k]);
    fits(later.len() * later.len(), crate::number::bits(pivot), budget)?;
    for row in later.iter_mut().filter(|row| !row[k].is_zero() || pivot != previous) {
        for j in k + 1..pivots.len() {
            row[j] = (pivot * &row[j] - &row[k] * &pivots[j]) / previous;
        }
        in_time(budget)?;
    }
    Ok(pivot.clone())
}
