//! Every rounding error of this crate, and why none can change an answer.
//!
//! Let f be the true objective: that of the exact data, of which the doubles are only near. Points are x = o + Uz, with
//! an integer origin o and a unimodular U. The enumerations compute a cost q(z) in floats, as a sum of non-negative
//! terms, one for each level. This module picks shifts δⱼ and a slack δ such that, for some constant κ,
//!
//! ```text
//! q(z)  ≤  f(x)/(1 − ρ) − κ  ≤  (1 + 3ρ)·(q(z) + 2·Σ δⱼzⱼ² + δ)        for every z in the box.        (∗)
//! ```
//!
//! Rounding is monotone, so no partial sum exceeds q(z), and a branch whose partial sum exceeds the right side of
//! another point holds only worse points. Points whose intervals are disjoint are in a proved order. κ is never needed.
//!
//! Below, γ(k) bounds the relative error of k operations, and aⱼ is the length of column j of A.
//!
//! 1. **The data** ([`Accuracy`]). f is within a factor 1 ± ρ of F(x) = ‖A*x − y*‖², where column j of A* is within
//!    α·aⱼ of the doubles' and y* within ε of y. For least squares ρ = 0, and α and ε hold the distance from the
//!    decimals.
//! 2. **A covariance** C with sᵢ = √Cᵢᵢ is factored, and the factor inverted, to a matrix W. The exact C* is within
//!    (α + γ)·sᵢsⱼ of the factors' product, and the rows of the factor have lengths sᵢ. So with ω = ‖|W|s‖ ≥ 1,
//!    W·C*·Wᵀ = I + E and ‖E‖ ≤ (α + 3γ)·ω². If that is below ½, C* is positive definite and vᵀC*⁻¹v is ‖Wv‖² within a
//!    factor 1 ± 2‖E‖. That is case 1 with A* = W. E need not be symmetric.
//! 3. **The basis and the origin.** Column j of B = fl(AU) errs by (α + γ)·Σ aᵢ|Uᵢⱼ| ≤ σ·bⱼ, where bⱼ is its length.
//!    r = fl(y − Ao) errs by e = ε + (α + γ)·(‖y‖ + Σ aⱼ|oⱼ|). With β = ‖r‖ + Σ bⱼ|zⱼ|, the vector Bz − r has length
//!    at most β and errs by σβ + e. Since 2βe ≤ θβ² + e²/θ for any θ, and σ and θ are small, F is within
//!    (3σ + θ)·β² + 2e²/θ of ‖Bz − r‖².
//! 4. **The box.** λⱼ(zⱼ − lⱼ)(uⱼ − zⱼ) ≥ 0 is taken out of the quadratic, and added to the cost at level j. Let
//!    tⱼ² = bⱼ² + λⱼ. Then M = BᵀB + diag(λ − δ) is factored as RᵀDR, and the linear term gives the centres c, so that
//!    the quadratic is Σ dₖ((Rz)ₖ − cₖ)² and a constant. Let t² = ‖r‖² + Σ dₖcₖ² + Σ λⱼ(uⱼ − lⱼ)², and
//!    τ = t + Σ tⱼ|zⱼ| ≥ β. By Cauchy–Schwarz the products of m terms err by γ(m)·τ² in all. So do the factorisation,
//!    whose backward error is γ(n)·|R|ᵀD|R| if the pivots are positive, and the evaluation of q, with γ(4n).
//!    A tilt takes out 2sⱼ(zⱼ − fⱼ) ≥ 0 as well, where fⱼ is a bound. It adds Σ 16sⱼ²/bⱼ² + 2|sⱼfⱼ| to t², so that its
//!    terms together are below ¼·2t·Σ tⱼ|zⱼ| + t², and q stays below 1.04·τ².
//! 5. **The shift.** All that is at most η·τ² + 2e²/θ, and τ² ≤ (n + 1)·(t² + Σ tⱼ²zⱼ²). Taking δⱼ = η(n + 1)·tⱼ² off
//!    the diagonal therefore outweighs every error that depends on z, which gives (∗) for F with δ = 2η(n + 1)·t² + 4e²/θ.
//!    f/(1 − ρ) exceeds F by less than 3ρF, and κ ≤ F(o) ≤ 2‖r‖² + 2e², so adding 3ρ times that to δ gives (∗).
//!
//! Each bound is computed with [`SAFETY`] to spare, which covers its own rounding and the terms of second order.
//! Lengths lie in 2^±150 and integers within a few times [`LARGEST_STEP`] or [`LARGEST_VALUE`], or the instance is declined. So
//! integers are exact, nothing overflows, and all underflow together is far below [`LEAST_ERROR`]². A failed
//! condition turns the margin into NaN, with which nothing is proved.

use latus_lanes::Lanes;

/// The relative distance of a normal double from any decimal that reads as it.
pub const DOUBLE_ERROR: f64 = f64::EPSILON / 2.0;

/// The limit on entries of U and z.
pub const LARGEST_STEP: f64 = power_of_two(22);
/// The limit on entries of an origin.
pub const LARGEST_VALUE: f64 = power_of_two(50);

const SAFETY: f64 = 1.25;
const LEAST_ERROR: f64 = power_of_two(-300);
/// The squares of lengths, variances and weights lie between this and its inverse.
const LARGEST_SQUARE: f64 = power_of_two(300);
/// What "small" means for σ, θ, ρ and η.
const SMALL: f64 = power_of_two(-10);
/// The least θ. Below it the other errors dominate.
const LEAST_BALANCE: f64 = power_of_two(-44);

pub const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// γ, with a few operations to spare.
#[inline(always)]
fn gamma<L: Lanes>(operations: usize) -> L {
    L::splat((operations + 8) as f64 * DOUBLE_ERROR)
}

/// `value`, or NaN unless it is below `limit`.
#[inline(always)]
fn below<L: Lanes>(value: L, limit: f64) -> L {
    value.if_below(L::splat(limit), value, L::splat(f64::NAN))
}

/// The root of a square that is in range; else NaN.
#[inline(always)]
pub fn length<L: Lanes>(square: L) -> L {
    L::splat(1.0 / LARGEST_SQUARE).if_below(square, below(square, LARGEST_SQUARE), L::splat(f64::NAN)).map(f64::sqrt)
}

#[inline(always)]
pub fn sum_of_squares<L: Lanes>(values: &[L]) -> L {
    let mut sum = L::default();
    for &value in values {
        sum = sum + value * value;
    }
    sum
}

/// Σ lengths[j]·|factors[j]|, which bounds the length of a combination of columns.
#[inline(always)]
pub fn reach<L: Lanes>(lengths: &[L], factors: &[L]) -> L {
    let mut sum = L::default();
    for (&length, factor) in lengths.iter().zip(factors) {
        sum = sum + length * factor.map(f64::abs);
    }
    sum
}

/// What the tilt of one level adds to t², where `square` is bⱼ².
#[inline(always)]
pub fn of_tilt<L: Lanes>(slope: L, foot: L, square: L) -> L {
    L::splat(16.0) * slope * slope / square + L::splat(2.0) * (slope * foot).map(f64::abs)
}

/// How well a matrix and a target in doubles stand for the true objective.
#[derive(Clone, Copy, Default)]
pub struct Accuracy<L> {
    /// α + γ(n).
    columns: L,
    /// ε + (α + γ(n))·‖y‖.
    target: L,
    /// ρ.
    metric: L,
}

impl<L: Lanes> Accuracy<L> {
    /// For data with relative `error`, whose rows may have been multiplied by the roots of weights with that error.
    #[inline(always)]
    pub fn of_squares(error: L, target: &[L], variables: usize) -> Accuracy<L> {
        let columns = error + error + gamma(variables);
        Accuracy { columns, target: columns * sum_of_squares(target).map(f64::sqrt), metric: L::default() }
    }

    /// ρ for a covariance whose entries are within `error`·sᵢsⱼ of the symmetric matrix that was factored.
    /// `amplification` is ω².
    #[inline(always)]
    pub fn of_whitening(error: L, amplification: L, variables: usize) -> L {
        below(L::splat(2.0 * SAFETY) * (error + gamma(3 * variables + 16)) * amplification, SMALL)
    }

    /// For y = fl(W·fraction), where `fraction` is what rounding leaves of `estimate`, which has relative `error`.
    #[inline(always)]
    pub fn of_estimate(metric: L, error: L, lengths: &[L], estimate: &[L], fraction: &[L]) -> Accuracy<L> {
        let columns = gamma(estimate.len());
        let target = error * reach(lengths, estimate) + (columns + columns) * reach(lengths, fraction);
        Accuracy { columns, target, metric }
    }

    /// θ, as a power of 16 near the one that makes the margin least, so that similar targets share their factors.
    #[inline(always)]
    pub fn balance(&self, squared_lengths: L) -> L {
        let best = (self.target / squared_lengths.map(f64::sqrt)).at_least(L::splat(LEAST_BALANCE));
        below(best.map(|best| f64::from_bits((best.to_bits() >> 52 | 3) << 52)), SMALL)
    }

    /// The margin for a basis whose columns have Σ aᵢ|Uᵢⱼ| ≤ `cancellation`·bⱼ.
    #[inline(always)]
    pub fn margin(&self, cancellation: L, balance: L, rows: usize, variables: usize) -> Margin<L> {
        let data = L::splat(3.0) * self.columns * cancellation + balance;
        let relative = L::splat(SAFETY * (variables + 1) as f64) * (data + gamma(rows + 6 * variables + 24));
        Margin { relative: below(relative, SMALL), balance, metric: self.metric }
    }

    /// One lane's accuracy.
    pub fn lane(&self, lane: usize) -> Accuracy<f64> {
        Accuracy { columns: self.columns.lane(lane), target: self.target.lane(lane), metric: self.metric.lane(lane) }
    }

    /// e, for an origin whose columns have the given [`reach`].
    #[inline(always)]
    pub fn residual_error(&self, reach: L) -> L {
        self.target + self.columns * reach + L::splat(LEAST_ERROR)
    }
}

impl Accuracy<f64> {
    /// `square` is ‖r‖² as computed at a point whose columns have the given [`reach`]. This returns it if it is within
    /// 10⁻⁶ of f, relatively, and else NaN. By steps 1 and 3, √F is within e of ‖r‖, and f within a factor 1 ± ρ of F.
    pub fn cost(&self, square: f64, reach: f64, rows: usize) -> f64 {
        /// Leaves room for the terms of second order.
        const MOST_ERROR: f64 = 0.99e-6;
        let error = 2.0 * self.residual_error(reach) / length(square) + self.metric + gamma::<f64>(rows);
        if error < MOST_ERROR { square } else { f64::NAN }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Margin<L> {
    /// η(n + 1).
    relative: L,
    /// θ.
    balance: L,
    /// ρ.
    pub metric: L,
}

impl<L: Lanes> Margin<L> {
    /// δⱼ, from tⱼ².
    #[inline(always)]
    pub fn shift(&self, square: L) -> L {
        self.relative * square
    }

    /// δ. `outside` is t² without the centres. It is NaN unless every pivot is safely positive.
    #[inline(always)]
    pub fn slack(&self, residual_error: L, outside: L, pivots: &[L], shifts: &[L], centres: &[L]) -> L {
        let mut size = outside;
        for ((&pivot, &shift), &centre) in pivots.iter().zip(shifts).zip(centres) {
            size = size + shift.if_below(pivot, pivot * centre * centre, L::splat(f64::NAN));
        }
        let from_residual = L::splat(4.0 * SAFETY * SAFETY) * residual_error * residual_error / self.balance;
        let from_metric = L::splat(6.0) * self.metric * (outside + residual_error * residual_error);
        below(L::splat(2.0) * self.relative * size + from_residual + from_metric, LARGEST_SQUARE)
    }
}

/// The right side of (∗).
#[inline(always)]
pub fn ceiling(cost: f64, z: &[f64], shifts: &[f64], slack: f64, metric: f64) -> f64 {
    let shifted: f64 = z.iter().zip(shifts).map(|(z, shift)| shift * z * z).sum();
    (cost + SAFETY * (2.0 * shifted + slack + 3.0 * metric * cost)).next_up()
}

/// A factor w such that a level with this pivot adds more than the room, as computed, to every value farther than
/// fl(√(w·room)) from its centre. The room is taken from [`outer_limit`].
#[inline(always)]
pub fn width_factor(pivot: f64) -> f64 {
    (1.0 + gamma::<f64>(8)) / pivot
}

/// A limit such that no sum that is computed to be within `limit` is beyond it before rounding.
#[inline(always)]
pub fn outer_limit(limit: f64) -> f64 {
    limit * (1.0 + gamma::<f64>(0))
}

/// How far below a point with this ceiling the optimum can lie, if no point costs less than `floor`.
pub fn gap(ceiling: f64, floor: f64) -> f64 {
    (ceiling - floor).next_up().max(0.0)
}
