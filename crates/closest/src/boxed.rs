//! The tree of an instance in a box, whose levels are the variables themselves in a good order.
//!
//! Two things keep it small. Taking λ(x − l)(u − x) out of the quadratic makes an ill-conditioned or singular matrix
//! well behaved, and the term is charged back, never negative, once x is fixed. And the next level is always the
//! variable whose second-best value costs the most, given the best values of those above (the order of Su and Wassell,
//! and of Chang and Han). The order is only a proposal, found from the inverse matrix.
//!
//! A target far outside the box leaves every point a large cost that no upper level sees. The quadratic is then tilted:
//! 2s(x − b) is taken out for each bound b that holds the real optimum back, with its multiplier s. That puts the
//! centres at this optimum, and the term too is charged back, never negative.

use latus_lanes::matrix::{Factors, Matrix, Row, subtract_multiple};
use latus_lanes::{Instructions, Lanes, Vector, WIDTH, pick, vectorised};

use crate::Instance;
use crate::fit::{Fit, dot};
use crate::margin::{self, LARGEST_VALUE};
use crate::tree::{Halt, Level, Tree};

/// λⱼ·(uⱼ − lⱼ)² as a multiple of ‖column j‖²/n. More fills the radius, and less leaves the top levels flat.
const BEND: f64 = 0.45;
/// λⱼ never exceeds that of a box this wide.
const NARROWEST: f64 = 3.0;
/// A wider box is not bent.
const WIDEST: f64 = 1024.0;
/// The rounds of coordinate descent that estimate the real optimum in the box. Any estimate gives a valid tilt.
const DESCENTS: usize = 32;
/// The share of the radius that a tilt has to prove unavoidable. A lesser one weakens more nodes than it strengthens.
const WORTH_TILTING: f64 = 0.5;

#[derive(Default)]
pub struct Boxed<L> {
    /// By variable, and measured from the fit's base.
    lower: Row<L>,
    upper: Row<L>,
    bends: Row<L>,
    slopes: Row<L>,
    origin: Row<L>,
    /// (AᵀA + diag λ)⁻¹, with the edition of the fit and the bends that it belongs to.
    inverse: Matrix<L>,
    inverted: (u64, Row<L>),
    /// For each level and lane, its variable.
    order: Vec<[u16; WIDTH]>,
    /// By level.
    factors: Factors<L>,
    shifts: Row<L>,
    centres: Row<L>,
    slack: L,
    metric: L,
    matrices: [Matrix<L>; 2],
    rows: [Row<L>; 5],
}

impl<L: Lanes> Boxed<L> {
    /// Works out the trees of the loaded instances.
    pub fn prepare(&mut self, fit: &Fit<L>, instances: &[Instance], instructions: Instructions) {
        self.bend(fit, instances, instructions);
        let n = fit.variables();
        let same = |a: &L, b: &L| a.lane(0) == b.lane(0);
        if self.inverted.0 != fit.edition || !self.inverted.1[..n].iter().zip(&*self.bends).all(|(a, b)| same(a, b)) {
            let [root, scratch] = &mut self.matrices;
            self.factors.factor(&fit.gram, &self.bends, instructions);
            self.factors.inverse_root(root, scratch, instructions);
            root.gram(true, &mut self.inverse, instructions);
            vectorised!(instructions, { self.inverse.mirror() });
            self.inverted.0 = fit.edition;
            self.inverted.1.vectors.clone_from(&self.bends.vectors);
        }
        self.choose_order(fit, instructions);
        self.factor(fit, instructions);
    }

    fn bend(&mut self, fit: &Fit<L>, instances: &[Instance], instructions: Instructions) {
        let (n, instances) = (fit.variables(), &instances[..L::COUNT]);
        [&mut self.lower, &mut self.upper, &mut self.bends].into_iter().for_each(|row| row.resize(n));
        vectorised!(instructions, {
            self.slopes.assign(n, |_| L::default());
            for j in 0..n {
                self.lower[j] = L::from_fn(|lane| instances[lane].lower[j]) - fit.base[j];
                self.upper[j] = L::from_fn(|lane| instances[lane].upper[j]) - fit.base[j];
                let width = (self.upper[j] - self.lower[j]).at_least(L::splat(NARROWEST));
                let bend = L::splat(BEND / n as f64) * *fit.gram.at(j, j) / (width * width);
                self.bends[j] = width.if_below(L::splat(WIDEST), bend, L::default());
            }
        });
    }

    /// λⱼ times the middle of the box, as seen from `origin`: what the bend adds to Aᵀy.
    #[inline(always)]
    fn attraction(bend: L, lower: L, upper: L, origin: L) -> L {
        L::default().if_below(bend, bend * L::splat(0.5) * ((lower - origin) + (upper - origin)), L::default())
    }

    /// Orders the variables, and makes their best values in turn the origin.
    fn choose_order(&mut self, fit: &Fit<L>, instructions: Instructions) {
        let n = fit.variables();
        // Each variable's real optimum and variance given those fixed so far, and 1 while it is open.
        let [means, variances, open, row, scores] = &mut self.rows;
        // Row s holds the covariances with the variable fixed in step s, over the root of its variance.
        let steps = &mut self.matrices[0];
        fit.matrix.transposed_times(&fit.target, row, instructions);
        self.order.resize(n, [0; WIDTH]);
        steps.resize(n, n);
        [&mut self.origin, &mut self.centres, &mut *means, &mut *scores].into_iter().for_each(|row| row.resize(n));
        let factors = &mut self.centres;
        vectorised!(instructions, {
            for j in 0..n {
                let attraction = Self::attraction(self.bends[j], self.lower[j], self.upper[j], L::default());
                row[j] = row[j] + attraction + self.slopes[j];
            }
            self.inverse.combine(0..n, 0..n, |k| row[k], &mut means.vectors);
            variances.assign(n, |j| *self.inverse.at(j, j));
            open.assign(n, |_| L::splat(1.0));
            for step in 0..n {
                for (v, score) in scores.vectors.iter_mut().enumerate() {
                    let distance = to_second_best(means.vectors[v], self.lower.vectors[v], self.upper.vectors[v]);
                    let cost =
                        distance * distance / variances.vectors[v] + self.slopes.vectors[v].map(|s| 2.0 * s.abs());
                    let zero = Vector::default();
                    *score = zero.if_below(open.vectors[v], zero.if_below(cost, cost, zero), Vector::splat(-1.0));
                }
                let (mut highest, mut place) = (L::splat(-1.0), L::default());
                for (j, &score) in scores[..n].iter().enumerate() {
                    (place, highest) = (highest.if_below(score, L::splat(j as f64), place), highest.at_least(score));
                }
                let chosen = &mut self.order[n - 1 - step];
                (0..L::COUNT).for_each(|lane| chosen[lane] = place.lane(lane) as u16);
                let (mean, variance) = (pick(means, chosen), pick(variances, chosen));
                let value = mean.rounded_into(pick(&self.lower, chosen), pick(&self.upper, chosen));
                for lane in 0..L::COUNT {
                    *self.origin[usize::from(chosen[lane])].lane_mut(lane) = value.lane(lane);
                    *open[usize::from(chosen[lane])].lane_mut(lane) = 0.0;
                }
                if step + 1 == n {
                    break;
                }
                for s in 0..step {
                    factors[s] = pick(steps.row(s), chosen);
                }
                steps.combine(0..step, 0..n, |s| factors[s], &mut row.vectors);
                let scale = L::splat(1.0) / variance.map(f64::sqrt);
                for (v, entry) in steps.vectors_mut(step).iter_mut().enumerate() {
                    *entry = (self.inverse.picked_row(chosen, v) - row.vectors[v]) * scale.spread();
                    variances.vectors[v] = variances.vectors[v] - *entry * *entry;
                }
                subtract_multiple(&mut means.vectors, ((mean - value) * scale).spread(), steps.vectors(step));
            }
        });
    }

    /// Factors the quadratic in the chosen order, around the origin, with its margin.
    fn factor(&mut self, fit: &Fit<L>, instructions: Instructions) {
        let (n, m) = (fit.variables(), fit.matrix.rows);
        let ([residual, side, ordered_side, extra, _], [ordered, _]) = (&mut self.rows, &mut self.matrices);
        ordered.resize(n, n);
        [&mut self.shifts, &mut *extra, &mut *ordered_side].into_iter().for_each(|row| row.resize(n));
        side.resize(n);
        let (margin, error, outside) = vectorised!(instructions, {
            let error = fit.residual(&self.origin, residual);
            fit.matrix.combine(0..m, 0..n, |k| residual[k], &mut side.vectors);
            let mut outside = margin::sum_of_squares(&residual[..m]);
            for j in 0..n {
                let (bend, width) = (self.bends[j], self.upper[j] - self.lower[j]);
                side[j] = side[j] + Self::attraction(bend, self.lower[j], self.upper[j], self.origin[j]);
                outside = outside + L::default().if_below(bend, bend * width * width, L::default());
            }
            if self.slopes[..n].iter().any(|slope| slope.any()) {
                for j in 0..n {
                    let foot = foot(self.slopes[j], self.lower[j], self.upper[j], self.origin[j]);
                    side[j] = side[j] + self.slopes[j];
                    outside = outside + margin::of_tilt(self.slopes[j], foot, *fit.gram.at(j, j));
                }
            }
            let balance = fit.accuracy.balance(margin::sum_of_squares(&fit.lengths[..n]));
            let margin = fit.accuracy.margin(L::splat(1.0), balance, m, n);
            for (k, own) in self.order.iter().enumerate() {
                for (entry, other) in ordered.row_mut(k)[k..].iter_mut().zip(&self.order[k..]) {
                    *entry = L::from_fn(|l| fit.gram.at(own[l].into(), other[l].into()).lane(l));
                }
                let bend = pick(&self.bends, own);
                self.shifts[k] = margin.shift(*ordered.at(k, k) + bend);
                (extra[k], ordered_side[k]) = (bend - self.shifts[k], pick(side, own));
            }
            (margin, error, outside)
        });
        self.factors.factor(ordered, extra, instructions);
        vectorised!(instructions, {
            self.factors.solve_lower(ordered_side, &mut self.centres);
            self.metric = margin.metric;
            self.slack = margin.slack(error, outside, &self.factors.pivots[..n], &self.shifts, &self.centres);
        });
    }

    /// Sets `tree` to that of one lane.
    pub fn plant(&self, fit: &Fit<L>, lane: usize, tree: &mut Tree) -> Result<(), Halt> {
        let n = self.order.len();
        tree.set_quadratic(&self.factors, &self.centres, &self.shifts, lane);
        (tree.slack, tree.metric) = (self.slack.lane(lane), self.metric.lane(lane));
        tree.levels.resize(n, Level::default());
        let mut fits = true;
        for (k, level) in tree.levels.iter_mut().enumerate() {
            let of = |row: &Row<L>| row[usize::from(self.order[k][lane])].lane(lane);
            let (origin, pivot) = (of(&self.origin), self.factors.pivots[k].lane(lane));
            let (lower, upper, slope) = (of(&self.lower), of(&self.upper), of(&self.slopes));
            *level = Level {
                pivot,
                bend: of(&self.bends),
                lower: lower - origin,
                upper: upper - origin,
                slope: 2.0 * slope,
                foot: foot(slope, lower, upper, origin),
            };
            fits &= origin.abs() + of(&fit.base).abs() < LARGEST_VALUE && level.lower <= level.upper;
        }
        if fits && tree.is_sound() { Ok(()) } else { Err(Halt::Unfit) }
    }

    /// Appends the point of a leaf.
    pub fn append_point(&self, fit: &Fit<L>, lane: usize, z: &[f64], points: &mut Vec<i64>) {
        let start = points.len();
        points.resize(start + z.len(), 0);
        for (variables, z) in self.order.iter().zip(z) {
            let j = usize::from(variables[lane]);
            points[start + j] = (fit.base[j].lane(lane) + self.origin[j].lane(lane) + z) as i64;
        }
    }
}

impl Boxed<f64> {
    /// Works out the tree anew with a tilt, if that takes enough out of a `radius` of the present tree.
    pub fn tilt(&mut self, fit: &Fit<f64>, radius: f64, instructions: Instructions) -> bool {
        // `pulls` is minus half the gradient at x.
        let (n, [x, pulls, residual, moves, _]) = (fit.variables(), &mut self.rows);
        let gain = vectorised!(instructions, {
            x.assign(n, |j| self.origin[j]);
            fit.residual(x, residual);
            fit.matrix.combine(0..fit.matrix.rows, 0..n, |k| residual[k], &mut pulls.vectors);
            for j in 0..n {
                pulls[j] += Self::attraction(self.bends[j], self.lower[j], self.upper[j], x[j]);
            }
            for j in (0..DESCENTS).flat_map(|_| 0..n) {
                let value = x[j] + pulls[j] / (fit.gram.at(j, j) + self.bends[j]);
                let value = value.at_least(self.lower[j]).at_most(self.upper[j]);
                subtract_multiple(&mut pulls.vectors, (value - x[j]).spread(), fit.gram.vectors(j));
                (pulls[j], x[j]) = (pulls[j] - self.bends[j] * (value - x[j]), value);
            }
            for j in 0..n {
                let is_held = x[j] == if pulls[j] < 0.0 { self.lower[j] } else { self.upper[j] };
                self.slopes[j] = if is_held { -pulls[j] } else { 0.0 };
            }
            self.inverse.combine(0..n, 0..n, |j| self.slopes[j], &mut moves.vectors);
            dot(&self.slopes[..n], moves)
        });
        let is_worthwhile = gain > WORTH_TILTING * radius;
        if is_worthwhile {
            self.choose_order(fit, instructions);
            self.factor(fit, instructions);
        } else {
            self.slopes.fill(0.0);
        }
        is_worthwhile
    }
}

/// The bound from which a slope rises into the box, as seen from `origin`; 0 without a slope.
#[inline(always)]
fn foot<L: Lanes>(slope: L, lower: L, upper: L, origin: L) -> L {
    let zero = L::default();
    zero.if_below(slope, lower - origin, slope.if_below(zero, upper - origin, zero))
}

/// The distance from `mean` to the second-nearest integer within the bounds.
#[inline(always)]
fn to_second_best(mean: Vector, lower: Vector, upper: Vector) -> Vector {
    let (nearest, one, none) = (mean.rounded_into(lower, upper), Vector::splat(1.0), Vector::splat(f64::INFINITY));
    let down = lower.if_below(nearest, mean - nearest + one, none);
    down.at_most(nearest.if_below(upper, nearest - mean + one, none))
}
