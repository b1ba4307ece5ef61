//! The tree that is enumerated, and the best leaves so far.
//!
//! Level k fixes zₖ, from the last level down. It costs dₖ·(zₖ − cₖ)² + λₖ·(zₖ − lₖ)(uₖ − zₖ) + 2sₖ·(zₖ − bₖ), where the
//! centre cₖ depends on the levels above. No term is negative in the box.

use latus_lanes::matrix::{Factors, Matrix, Row, subtract_multiple};
use latus_lanes::{Lanes, WIDTH};

use crate::margin;

#[derive(Clone, Copy, Default)]
pub struct Level {
    /// d.
    pub pivot: f64,
    /// λ, which is 0 unless both bounds are finite.
    pub bend: f64,
    pub lower: f64,
    pub upper: f64,
    /// 2s, and the bound b from which it rises into the box.
    pub slope: f64,
    pub foot: f64,
}

impl Level {
    pub fn free(pivot: f64) -> Level {
        Level { pivot, lower: f64::NEG_INFINITY, upper: f64::INFINITY, ..Level::default() }
    }

    #[inline(always)]
    pub fn penalty(&self, value: f64) -> f64 {
        let arch = if self.bend > 0.0 { self.bend * (value - self.lower) * (self.upper - value) } else { 0.0 };
        arch + self.slope * (value - self.foot)
    }
}

#[derive(Clone, Default)]
pub struct Tree {
    pub levels: Vec<Level>,
    /// Row k holds how far zₖ pulls down the centre of each level below it.
    pub pulls: Matrix<f64>,
    /// The centres where z = 0.
    pub centres: Row<f64>,
    /// δⱼ, δ and ρ of the [margin](crate::margin).
    pub shifts: Row<f64>,
    pub slack: f64,
    pub metric: f64,
}

impl Tree {
    /// Takes the pulls, the centres and the shifts from one lane.
    #[inline(always)]
    pub fn set_quadratic<L: Lanes>(&mut self, factors: &Factors<L>, centres: &[L], shifts: &[L], lane: usize) {
        let n = factors.upper.rows;
        self.centres.assign(n, |k| centres[k].lane(lane));
        self.shifts.assign(n, |k| shifts[k].lane(lane));
        self.pulls.resize(n, n);
        for k in 1..n {
            for (j, pull) in self.pulls.row_mut(k)[..k].iter_mut().enumerate() {
                *pull = factors.upper.at(j, k).lane(lane);
            }
        }
    }

    /// Whether the margin holds, and is narrow enough to tell neighbouring values apart.
    pub fn is_sound(&self) -> bool {
        self.levels.iter().all(|level| self.slack < level.pivot / 4.0)
    }

    /// The most that the objective can be at a leaf with this cost.
    pub fn ceiling(&self, cost: f64, z: &[f64]) -> f64 {
        margin::ceiling(cost, z, &self.shifts, self.slack, self.metric)
    }

    /// Moves the centres below level k for its value.
    #[inline(always)]
    pub fn fix(&self, k: usize, value: f64, centres: &mut Row<f64>) {
        subtract_multiple(&mut centres.vectors[..k.div_ceil(WIDTH)], value.spread(), self.pulls.vectors(k));
    }

    /// q(z).
    pub fn cost(&self, z: &[f64]) -> f64 {
        let mut centres = self.centres.clone();
        self.levels.iter().enumerate().rev().fold(0.0, |cost, (k, level)| {
            let distance = z[k] - centres[k];
            self.fix(k, z[k], &mut centres);
            cost + level.pivot * distance * distance + level.penalty(z[k])
        })
    }
}

/// The objective of a leaf lies from `cost` to `ceiling`, less a constant that all share.
#[derive(Clone, Copy)]
pub struct Span {
    pub cost: f64,
    pub ceiling: f64,
}

/// The cheapest leaves: as many as are wanted, and one more, which shows whether the last of them is clear of the rest.
#[derive(Clone, Default)]
pub struct Leaves {
    wanted: usize,
    variables: usize,
    /// By rising cost.
    spans: Vec<Span>,
    points: Vec<f64>,
    /// No leaf that costs more is wanted.
    pub radius: f64,
}

impl Leaves {
    pub fn reset(&mut self, wanted: usize, variables: usize) {
        (self.wanted, self.variables, self.radius) = (wanted, variables, f64::MAX);
        self.spans.clear();
        self.points.clear();
    }

    /// The wanted leaves, best first.
    pub fn best(&self) -> impl Iterator<Item = (Span, &[f64])> {
        self.all().take(self.wanted)
    }

    pub fn all(&self) -> impl Iterator<Item = (Span, &[f64])> {
        self.spans.iter().copied().zip(self.points.chunks(self.variables.max(1)))
    }

    pub fn offer(&mut self, tree: &Tree, cost: f64, z: &[f64]) {
        let (n, place) = (self.variables, self.spans.partition_point(|span| span.cost <= cost));
        let z = &z[..n];
        if place > self.wanted || self.all().any(|(_, known)| known == z) {
            return;
        }
        self.spans.truncate(self.wanted);
        self.spans.insert(place, Span { cost, ceiling: tree.ceiling(cost, z) });
        self.points.truncate(self.wanted * n);
        self.points.extend_from_slice(z);
        if place + 1 < self.spans.len() {
            self.points.copy_within(place * n..(self.spans.len() - 1) * n, (place + 1) * n);
            self.points[place * n..][..n].copy_from_slice(z);
        }
        if let Some(wanted) = self.spans.get(..self.wanted) {
            self.radius = wanted.iter().fold(0.0, |most, span| span.ceiling.max(most)).min(self.radius);
        }
    }

    /// After a complete enumeration, whether the wanted leaves are proved to be the best, in this order.
    pub fn are_clear(&self) -> bool {
        !self.spans.is_empty() && self.spans.windows(2).all(|pair| pair[0].ceiling < pair[1].cost)
    }
}

/// Why an enumeration did not come to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// It used the nodes that it was allowed.
    Spent,
    /// The budget ran out.
    Stopped,
    /// Floats cannot represent the instance well enough.
    Unfit,
}
