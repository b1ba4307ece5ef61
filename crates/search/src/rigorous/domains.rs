//! The box of a region, and what a linear inequality proves about it.

use std::ops::Deref;

use latus_core::rigorous::Ball;
use latus_core::{Int, Stopped};
use latus_proof::lattice::{Claim, Mark, Proof};
use latus_proof::{Side, Term};

use super::margin::{Margin, floor_or_more, integer};
use crate::numerics::scalar::{EXACT, floor};
use crate::numerics::{Intervals, Lane, each, greatest, lanes, larger, total, unrolled};

/// No point of the region is wanted, or each has been handed out. Its step is already in the proof.
#[must_use]
pub struct Closed(pub(super) ());

/// Why the work on a region ends early.
pub enum Exit {
    Closed(Closed),
    Stopped,
}

impl From<Closed> for Exit {
    fn from(closed: Closed) -> Exit {
        Exit::Closed(closed)
    }
}

impl From<Stopped> for Exit {
    fn from(_: Stopped) -> Exit {
        Exit::Stopped
    }
}

/// The bounds that the checker has. They are integers up to `EXACT`, or infinite where the checker's is beyond that.
#[derive(Clone)]
pub struct Domains(pub(super) Intervals);

impl Deref for Domains {
    type Target = Intervals;
    #[inline(always)]
    fn deref(&self) -> &Intervals {
        &self.0
    }
}

/// `sign·slope·x + constant ≤ 0`, with the sizes of its terms.
#[derive(Clone, Copy)]
pub struct Inequality<'a> {
    pub sign: f64,
    pub slope: &'a [f64],
    pub size: &'a [f64],
    pub constant: f64,
    pub constant_size: f64,
}

/// What an inequality has done to a box that it leaves open.
pub struct Narrowed {
    /// The function is at least `−gap` all over the box.
    pub gap: f64,
    pub is_tighter: bool,
}

/// The least value of an inequality's function over a box, without the terms that have none.
struct Least {
    value: f64,
    size: f64,
    /// The last variable whose term has none, and how many do. If it is the only one, only it can be bounded.
    endless: usize,
    endless_count: usize,
    /// About the most by which one term can rise.
    widest: f64,
}

impl Domains {
    /// Splits the variable's range, which has to hold two integers, just above `at`. Returns the cases in the order of
    /// the proof, where the first has the new bound at `first`, and the mark at which each starts.
    pub fn split(mut self, j: usize, at: f64, first: Side, proof: &mut Proof) -> ([Domains; 2], Mark) {
        let below =
            floor(self.clamp(j, at).clamp(1.0 - EXACT, EXACT - 2.0)).min(self.upper[j] - 1.0).max(self.lower[j]);
        let mut above = self.clone();
        (self.0.upper[j], above.0.lower[j]) = (below, below + 1.0);
        match first {
            Side::Upper => ([self, above], proof.split(first, j, integer(below))),
            Side::Lower => ([above, self], proof.split(first, j, integer(below + 1.0))),
        }
    }

    /// If the box is one point, closes the region and hands out that point.
    pub fn leaf(&self, proof: &mut Proof) -> Option<(Closed, Vec<Int>)> {
        (self.lower == self.upper).then(|| {
            proof.leaf();
            (Closed(()), self.lower[..self.variables].iter().map(|&x| integer(x)).collect())
        })
    }

    /// The variable's bound as an exact number, if it is finite.
    pub fn exact(&self, end: Side, j: usize) -> Option<Int> {
        Some(if end == Side::Lower { self.lower[j] } else { self.upper[j] }).filter(|x| x.is_finite()).map(integer)
    }

    /// Sets a bound, and returns the claim for its step.
    pub(super) fn set(&mut self, end: Side, j: usize, value: f64) -> Claim {
        *if end == Side::Lower { &mut self.0.lower[j] } else { &mut self.0.upper[j] } = value;
        Claim::Bound(end, j, integer(value))
    }

    /// A slope of certain sign has its least value at the same end whatever its error. Any other is charged for the
    /// farther end.
    fn least(&self, g: Inequality, margin: Margin) -> Least {
        let [value, size, widest] = unrolled(
            self.lower.len(),
            #[inline(always)]
            |width| {
                let (slopes, own) = (lanes(&g.slope[..width]), lanes(&g.size[..width]));
                let (lower, upper) = (lanes(&self.lower[..width]), lanes(&self.upper[..width]));
                let [mut value, mut size, mut widest] = [[0.0; 4]; 3];
                for c in 0..slopes.len() {
                    let (slope, lower, upper): (Lane, _, _) = (each(|i| g.sign * slopes[c][i]), lower[c], upper[c]);
                    let best: Lane = each(|i| if slope[i] > 0.0 { lower[i] } else { upper[i] });
                    let farthest: Lane = each(|i| larger(-lower[i], upper[i]));
                    let reach: Lane =
                        each(|i| if slope[i].abs() > margin.of(own[c][i]) { best[i].abs() } else { farthest[i] });
                    value = each(|i| value[i] + slope[i] * best[i]);
                    size = each(|i| size[i] + own[c][i] * reach[i]);
                    widest = each(|i| larger(slope[i].abs() * (upper[i] - lower[i]), widest[i]));
                }
                [total(value), total(size), greatest(widest)]
            },
        );
        // An infinite reach leaves the size infinite or NaN.
        if size.is_finite() {
            return Least {
                value: g.constant + value,
                size: g.constant_size + size,
                endless: 0,
                endless_count: 0,
                widest,
            };
        }
        let mut least = Least { value: g.constant, size: g.constant_size, endless: 0, endless_count: 0, widest };
        for j in (0..self.variables).filter(|&j| g.size[j] != 0.0) {
            let (slope, lower, upper) = (g.sign * g.slope[j], self.lower[j], self.upper[j]);
            let best = if slope > 0.0 { lower } else { upper };
            let reach = if slope.abs() > margin.of(g.size[j]) { best.abs() } else { larger(-lower, upper) };
            if reach.is_finite() {
                least.value += slope * best;
                least.size += g.size[j] * reach;
            } else {
                (least.endless, least.endless_count) = (j, least.endless_count + 1);
            }
        }
        least
    }

    /// Tightens each variable by `g` with the others at their best. If there is a step to write, `derive` names g.
    pub(super) fn tighten(
        &mut self,
        g: Inequality,
        margin: Margin,
        proof: &mut Proof,
        derive: impl FnOnce(&mut Proof) -> Vec<Term>,
    ) -> Result<Narrowed, Closed> {
        let n = self.variables;
        let Least { value: least, size, endless, endless_count, widest } = self.least(g, margin);
        let gap = margin.ball(-least, size).upper();
        if endless_count == 0 && gap < 0.0 {
            if proof.is_on() {
                let terms = derive(proof);
                proof.empty(terms);
            }
            return Err(Closed(()));
        }
        let (mut is_tighter, mut claims) = (false, Vec::new());
        let candidates = match endless_count {
            0 if widest > gap => 0..n,
            1 => endless..endless + 1,
            _ => 0..0,
        };
        for j in candidates {
            let steepness = g.slope[j].abs() - margin.of(g.size[j]);
            if steepness <= 0.0 || steepness * self.width(j) <= gap {
                continue;
            }
            // In the direction of rising g, the variable is at most `from + gap / slope`.
            let rises = g.sign * g.slope[j] > 0.0;
            let (from, old) = if rises { (self.lower[j], self.upper[j]) } else { (-self.upper[j], -self.lower[j]) };
            let steps = floor_or_more((Ball::exact(gap) / margin.ball(g.slope[j].abs(), g.size[j])).upper());
            let new = floor_or_more(if endless_count == 0 { from + steps } else { steps });
            if new < old {
                let claim = if rises { self.set(Side::Upper, j, new) } else { self.set(Side::Lower, j, -new) };
                claims.extend(proof.is_on().then_some(claim));
                is_tighter = true;
            }
        }
        if !claims.is_empty() {
            let terms = derive(proof);
            proof.bound(terms, claims);
        }
        Ok(Narrowed { gap: if endless_count == 0 { gap } else { f64::INFINITY }, is_tighter })
    }
}
