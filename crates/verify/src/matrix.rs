//! Exact tests of dense matrices, and a sum of squares below a quadratic.
//!
//! A quadratic in n variables is a symmetric matrix S of order n + 1, and stands for zᵀSz with z = (x, 1).

use dashu_int::IBig;
use dashu_int::ops::Abs;

use crate::meter::{Checked, Meter, require};
use crate::number::bits;
use crate::ratio::Ratio;
use crate::words::Column;

pub type Matrix = Vec<Vec<IBig>>;

/// Most definite matrices show it at this many bits, which is far quicker than exact elimination.
const QUICK_PRECISION: isize = 120;

pub fn zeros(order: usize, meter: &Meter) -> Checked<Matrix> {
    (0..order).map(|_| meter.zeros(order)).collect()
}

pub fn longest(s: &Matrix) -> isize {
    s.iter().flatten().map(bits).max().unwrap_or(0)
}

/// The quadratic, scaled by the power of 2 that gives its longest entry `precision` bits, is at least
/// `Σ (rows[i]·z)² − room` at every real x. Row i is zero before entry i, and positive there.
pub struct Squares {
    pub rows: Matrix,
    pub room: IBig,
}

/// Cholesky's method on integers of about `precision` bits, which pays for each rounding out of the diagonal.
/// It gives `None` unless the quadratic's matrix is positive definite by more than that costs.
pub fn squares_below(exact: &Matrix, precision: isize, meter: &Meter) -> Checked<Option<Squares>> {
    let (n, scale) = (exact.len() - 1, precision - longest(exact));
    let mut s = zeros(n + 1, meter)?;
    for i in 0..=n {
        for j in (i..=n).filter(|&j| !exact[i][j].is_zero()) {
            s[i][j] = meter.shifted(&exact[i][j], scale)?;
        }
        // Flooring moves zᵀSz by less than (n + 1)·zᵀz.
        s[i][i] -= n + 1;
    }
    for i in 0..n {
        let (done, later) = s.split_at_mut(i + 1);
        let row = &mut done[i];
        let kept = &row[i] - meter.shifted(&row[i], -precision / 4)? - IBig::ONE;
        if kept <= IBig::ZERO {
            return Ok(None);
        }
        let root = meter.root(&kept)?;
        let spare = std::mem::replace(&mut row[i], root.clone()) - meter.product(&root, &root)?;
        for j in i + 1..=n {
            // What the square leaves of this row is `spare·zᵢ² + 2·Σ eⱼ·zᵢ·zⱼ ≥ −Σ (n − i)·eⱼ²·zⱼ² / spare`.
            let quotient = meter.floor_div(&row[j], &root)?;
            let e = &row[j] - meter.product(&quotient, &root)?;
            let cost = meter.ceil_div(&(meter.product(&e, &e)? * (n - i)), &spare)?;
            meter.update(&mut later[j - i - 1][j], |entry| *entry -= cost)?;
            row[j] = quotient;
        }
        for (j, target) in (i + 1..).zip(later).filter(|(j, _)| !row[*j].is_zero()) {
            meter.add_multiple(&mut target[j..], &-&row[j], &row[j..])?;
        }
    }
    let room = -s.pop().and_then(|mut last| last.pop()).unwrap_or_default();
    Ok(Some(Squares { rows: s, room }))
}

/// The least value of a quadratic over all real points, if it has one.
pub fn minimum(mut s: Matrix, meter: &Meter) -> Checked<Option<Ratio>> {
    let n = s.len() - 1;
    if s[n].iter().all(IBig::is_zero) && meter.scope(|| Ok(squares_below(&s, QUICK_PRECISION, meter)?.is_some()))? {
        return Ok(Some(Ratio::ZERO));
    }
    // Each step leaves the Schur complement, times the pivot.
    let mut previous = IBig::ONE;
    for k in 0..n {
        if s[k][k] > IBig::ZERO {
            previous = eliminate(&mut s, k, &previous, meter)?;
        } else if !s[k][k..].iter().all(IBig::is_zero) {
            return Ok(None);
        }
    }
    Ratio::new(s[n][n].clone(), previous, meter).map(Some)
}

pub fn is_positive_everywhere(s: Matrix, meter: &Meter) -> Checked<bool> {
    let is_clear = |squares: Squares| squares.room < IBig::ZERO;
    Ok(meter.scope(|| Ok(squares_below(&s, 4 * QUICK_PRECISION, meter)?.is_some_and(is_clear)))?
        || minimum(s, meter)?.is_some_and(|least| least.sign().is_gt()))
}

/// Checks that the columns are a basis of the integer points that are 0 outside `variables`.
pub fn check_basis(columns: &[Column], variables: &[usize], meter: &Meter) -> Checked {
    let d = variables.len();
    require(columns.len() == d, "the basis needs one column per variable that it spans")?;
    let mut a = zeros(d, meter)?;
    for (dense, column) in a.iter_mut().zip(columns) {
        for (j, value) in column {
            let place = variables.binary_search(j).map_err(|_| "the basis moves a fixed variable")?;
            meter.add_product(&mut dense[place], value, &IBig::ONE)?;
        }
    }
    let mut previous = IBig::ONE;
    for k in 0..d {
        let candidates = (k..d).filter(|&i| !a[i][k].is_zero());
        let smallest = candidates.min_by_key(|&i| (&a[i][k]).abs()).ok_or("the basis is singular")?;
        a.swap(k, smallest);
        if a[k][k] < IBig::ZERO {
            a[k].iter_mut().for_each(|entry| *entry = -std::mem::take(entry));
        }
        previous = eliminate(&mut a, k, &previous, meter)?;
    }
    require(previous.is_one(), "the basis is not unimodular")
}

/// One step of Bareiss's fraction-free elimination. Returns the pivot, which is a leading minor and positive.
fn eliminate(a: &mut [Vec<IBig>], k: usize, previous: &IBig, meter: &Meter) -> Checked<IBig> {
    let (done, later) = a.split_at_mut(k + 1);
    let (pivots, pivot, scales) = (&done[k], &done[k][k], done[k][k] != *previous);
    meter.spend(later.len())?;
    for row in later.iter_mut().filter(|row| !row[k].is_zero() || scales) {
        meter.spend(pivots.len())?;
        for j in k + 1..pivots.len() {
            if !row[j].is_zero() || !row[k].is_zero() && !pivots[j].is_zero() {
                let minor = meter.product(pivot, &row[j])? - meter.product(&row[k], &pivots[j])?;
                let entry = meter.floor_div(&minor, previous)?;
                meter.update(&mut row[j], |old| *old = entry)?;
            }
        }
    }
    Ok(pivot.clone())
}
