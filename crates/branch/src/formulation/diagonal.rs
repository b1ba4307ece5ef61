//! Chooses the squares to take out of a cost so that the rest is convex. Floats choose, and an exact test confirms.

use latus_core::convexity::is_surely_convex;
use latus_core::rigorous::Ball;
use latus_core::{Budget, Int, Rational, Stopped};

use super::Square;
use latus_presolve::model::Variable;
use latus_presolve::model::curvature::Block;

/// Binary places of a weight, below the size of the block's largest entry.
const PLACES: i64 = 40;
/// The same for a shift, which is in every tangent. With few, the checker's numbers fit machine words.
const SHIFT_PLACES: i64 = 24;
/// The shares of its own square, as negative powers of two, that are tried for a variable without bounds. Any share
/// absorbs the rounding error of a gradient.
const SHARES: [i64; 3] = [12, 22, 36];
/// The exact test makes numbers about as long as the size of a block times the bits of its entries.
const MOST_EXACT_BITS: u64 = 1000;
/// Sweeps of the barrier method, and the factor by which each lowers the barrier. More gain nothing on `indefinite`.
const SWEEPS: usize = 16;
const COOLING: f64 = 0.6;
/// The shares of the spare squares that are tried in turn.
const KEPT_SHARES: [f64; 3] = [0.9999, 0.99, 0.8];

/// The square of a variable that is in no other product.
pub fn whole(variable: usize, weight: &Int, variables: &[Variable]) -> Square {
    Square {
        variable,
        weight: weight.clone().into(),
        has_chord: weight.is_negative() || variables[variable].is_binary(),
    }
}

fn bits_of(block: &Block) -> u64 {
    block.form.hessian.iter().map(Int::bits).max().unwrap_or(0)
}

/// `mending` is a shift of the diagonal that is known to make the block convex.
pub fn squares_of(
    block: &Block,
    variables: &[Variable],
    is_convex: bool,
    mending: Option<&Rational>,
    budget: &Budget,
) -> Result<Vec<Square>, Stopped> {
    let size = block.variables.len();
    let own = |k: usize| block.form.hessian[k * (size + 1)].shifted(-1);
    let squares = |weights: Vec<Int>, places: i64, has_chord: bool| {
        let used = block.variables.iter().zip(weights).filter(|(_, weight)| !weight.is_zero());
        used.map(|(&variable, weight)| Square {
            variable,
            weight: Rational::new(weight, Int::ONE.shifted(places)),
            has_chord,
        })
        .collect()
    };
    if size == 1 {
        return Ok(vec![whole(block.variables[0], &own(0), variables)]);
    }
    if is_convex || block.is_convex_without(&[], 0, budget)? {
        let is_open = |k: usize| variables[block.variables[k]].bounds.ends().is_none();
        let weights: Vec<Int> = (0..size).map(|k| if is_open(k) { own(k) } else { Int::ZERO }).collect();
        for places in SHARES.into_iter().filter(|_| (0..size).any(is_open)) {
            // The exact test is slow to say no, and is needed only for a singular block.
            let is_last = places == SHARES[SHARES.len() - 1] && size as u64 * bits_of(block) <= MOST_EXACT_BITS;
            if is_surely_convex(&block.without(&weights, places), budget)?
                || is_last && block.is_convex_without(&weights, places, budget)?
            {
                return Ok(squares(weights, places, false));
            }
        }
        return Ok(Vec::new());
    }
    if let Some(shift) = mending {
        return Ok(block
            .variables
            .iter()
            .map(|&variable| Square { variable, weight: -shift, has_chord: true })
            .collect());
    }

    let bits = bits_of(block) as i64;
    let unit = Int::ONE.shifted(bits + 1);
    let matrix: Vec<f64> = block.form.hessian.iter().map(|entry| Ball::of_fraction(entry, &unit).estimate()).collect();
    let width =
        |&j: &usize| variables[j].bounds.ends().map_or(1.0, |[lower, upper]| (upper - lower).to_f64().clamp(1.0, 1e6));
    let prices: Vec<f64> = block.variables.iter().map(|j| width(j).powi(2)).collect();
    let may_fall: Vec<bool> = block.variables.iter().map(|&j| variables[j].is_binary()).collect();
    let shift = cheapest_shift(&matrix, &prices, &may_fall, Start::Dominant, budget)?;
    // The last margin makes the matrix diagonally dominant, whatever the floats did.
    for margin in [1e-9, 1e-5, 1e-2, 2.0 * size as f64] {
        let weight = |shift: f64| {
            let units = ((shift.max(-1.0) + margin) * (1_u64 << SHIFT_PLACES) as f64).ceil();
            Int::from_f64(-units).unwrap_or_default().shifted(bits)
        };
        let weights: Vec<Int> = shift.iter().map(|&shift| weight(shift)).collect();
        if block.is_convex_without(&weights, SHIFT_PLACES, budget)? {
            return Ok(squares(weights, SHIFT_PLACES, true));
        }
    }
    Err(Stopped)
}

/// Nearly the greatest multiples of the chosen variables' squares that leave a convex block convex. They are all 0 for a
/// singular block.
pub fn spare_squares(block: &Block, is_chosen: impl Fn(usize) -> bool, budget: &Budget) -> Result<Vec<Int>, Stopped> {
    let size = block.variables.len();
    if !is_surely_convex(&block.form, budget)? {
        return Ok(Int::zeros(size));
    }
    // The matrix gets a unit diagonal.
    let unit = Int::ONE.shifted(bits_of(block) as i64);
    let mut matrix: Vec<f64> =
        block.form.hessian.iter().map(|entry| Ball::of_fraction(entry, &unit).estimate()).collect();
    let roots: Vec<f64> = (0..size).map(|k| matrix[k * (size + 1)].sqrt()).collect();
    matrix.iter_mut().enumerate().for_each(|(cell, entry)| *entry /= roots[cell / size] * roots[cell % size]);
    let may_fall: Vec<bool> = block.variables.iter().map(|&j| is_chosen(j)).collect();
    let shift = cheapest_shift(&matrix, &vec![1.0; size], &may_fall, Start::Definite, budget)?;
    for kept in KEPT_SHARES {
        let weight = |k: usize| {
            let share =
                Int::from_f64((kept * -shift[k].min(0.0) * (1_u64 << PLACES) as f64).floor()).unwrap_or_default();
            (share * &block.form.hessian[k * (size + 1)]).div_floor(&Int::ONE.shifted(PLACES + 1))
        };
        let weights: Vec<Int> = (0..size).map(weight).collect();
        if is_surely_convex(&block.without(&weights, 0), budget)? {
            return Ok(weights);
        }
    }
    Ok(Int::zeros(size))
}

/// The mean share of the chosen variables' squares that these weights are; 1 if there are none.
pub fn mean_share(block: &Block, weights: &[Int], is_chosen: impl Fn(usize) -> bool) -> f64 {
    let share = |k: usize| Ball::of_fraction(&weights[k], &block.form.hessian_row(k)[k].shifted(-1).max(Int::ONE));
    let shares = Vec::from_iter((0..weights.len()).filter(|&k| is_chosen(block.variables[k])).map(share));
    if shares.is_empty() { 1.0 } else { shares.iter().map(|share| share.estimate()).sum::<f64>() / shares.len() as f64 }
}

/// Where the barrier method starts.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// At a shift that makes the matrix diagonally dominant.
    Dominant,
    /// At the matrix itself, which is positive definite with a unit diagonal.
    Definite,
}

/// Nearly the least `Σ prices[j]·δⱼ` for which `matrix + diag(δ)` is positive definite, with δⱼ ≥ 0 unless it may fall.
///
/// Each step minimises `price·δⱼ − μ·log det` in one δⱼ, which takes the diagonal entry vⱼⱼ of the inverse to price/μ.
fn cheapest_shift(
    matrix: &[f64],
    prices: &[f64],
    may_fall: &[bool],
    from: Start,
    budget: &Budget,
) -> Result<Vec<f64>, Stopped> {
    let n = prices.len();
    let widest = matrix.chunks(n).map(|row| row.iter().map(|entry| entry.abs()).sum::<f64>()).fold(0.0, f64::max);
    let start = if from == Start::Dominant { widest * 1.1 } else { 0.0 };
    let mut shift = vec![start; n];
    let mut inverse = matrix.to_vec();
    (0..n).for_each(|j| inverse[j * (n + 1)] += start);
    let mut column = vec![0.0; n];
    let subtract = |inverse: &mut [f64], column: &[f64], factor: f64| {
        for (row, entry) in inverse.chunks_exact_mut(n).zip(column) {
            row.iter_mut().zip(column).for_each(|(cell, other)| *cell -= factor * entry * other);
        }
    };
    // Sweeping every pivot gives minus the inverse.
    for k in 0..n {
        column.copy_from_slice(&inverse[k * n..][..n]);
        subtract(&mut inverse, &column, 1.0 / column[k]);
        (0..n).for_each(|i| (inverse[i * n + k], inverse[k * n + i]) = (column[i] / column[k], column[i] / column[k]));
        inverse[k * (n + 1)] = -1.0 / column[k];
    }
    inverse.iter_mut().for_each(|entry| *entry = -*entry);
    let mut barrier = match from {
        Start::Dominant => start * prices.iter().sum::<f64>() / n as f64,
        Start::Definite => (0..n).map(|j| prices[j] / inverse[j * (n + 1)]).sum::<f64>() / n as f64,
    };
    for _ in 0..SWEEPS {
        barrier *= COOLING;
        for j in 0..n {
            column.copy_from_slice(&inverse[j * n..][..n]);
            let step =
                (barrier / prices[j] - 1.0 / column[j]).max(if may_fall[j] { f64::NEG_INFINITY } else { -shift[j] });
            shift[j] += step;
            subtract(&mut inverse, &column, step / (1.0 + step * column[j]));
        }
        budget.check()?;
    }
    Ok(if shift.iter().all(|shift| shift.is_finite()) { shift } else { vec![start; n] })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shift_of_one_product_is_half_its_coefficient() {
        let shift =
            cheapest_shift(&[0.0, 0.25, 0.25, 0.0], &[1.0; 2], &[false; 2], Start::Dominant, &Budget::UNLIMITED)
                .unwrap();
        assert!(shift[0] * shift[1] > 0.0625 && shift[0] + shift[1] < 0.51, "{shift:?}");
    }
}
