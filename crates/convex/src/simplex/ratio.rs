//! The long-step ratio test: an exact line search on the dual function.
//!
//! Along the dual ray the bound is concave and piecewise linear in the step t. Its slope starts as the leaving item's
//! infeasibility, and falls at each *breakpoint*, where some item would rather be at its other bound or its next
//! integer. The item at whose breakpoint the slope reaches 0 enters the basis. Those passed on the way move.

use latus_algebra::sparse::times_power_of_two;

/// Breakpoints are passed one tie at a time for this many rounds, and then in bulk by bisection.
const ROUNDS_BEFORE_LEAP: usize = 4;

/// The most trial steps of one bisection.
const MOST_TRIALS: usize = 200;

/// A pivot below this is avoided where possible, at the price of a shorter step or of a cost's shift.
const SMALL_PIVOT: f64 = 1e-5;

/// How far a reduced cost may pass 0 to avoid a small pivot, as a multiple of the tolerance.
const SMALL_PIVOT_LICENCE: f64 = 1e4;

/// With more candidates than this, those beyond the step's binary order are dropped at once.
const MANY_CANDIDATES: usize = 12;

/// The binary orders of steps that are told apart, and the least of them.
const ORDERS: usize = 48;
const LEAST_ORDER: i64 = -30;

/// An item with breakpoints ahead, at the steps `first + k·spacing` for k below `count`.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub item: usize,
    /// The size of its entry in the pivot row.
    pub pivot: f64,
    /// How far it moves at each breakpoint, with the sign of the move. It may be infinite.
    pub stride: f64,
    /// How many breakpoints the step passes.
    pub passed: f64,
    first: f64,
    spacing: f64,
    count: f64,
    /// The step of the first breakpoint not passed, which is infinite if none is left.
    next: f64,
}

impl Candidate {
    /// An item that crosses from one bound to the other once its reduced cost has moved by `slack`.
    #[inline]
    pub fn linear(item: usize, pivot: f64, slack: f64, stride: f64) -> Self {
        let first = slack / pivot;
        Self { item, pivot, stride, passed: 0.0, first, spacing: 0.0, count: 1.0, next: first }
    }

    /// An item that moves over the signed distance `room`, by 1 for each further `2·square` of its reduced cost.
    #[inline]
    pub fn curved(item: usize, pivot: f64, slack: f64, room: f64, square: f64) -> Self {
        Self { spacing: 2.0 * square / pivot, count: room.abs(), ..Self::linear(item, pivot, slack, room.signum()) }
    }

    /// The longest step that passes its next breakpoint by no more than the tolerance on reduced costs.
    #[inline]
    pub fn limit(&self, tolerance: f64) -> f64 {
        let licence = if self.pivot < SMALL_PIVOT { SMALL_PIVOT_LICENCE } else { 1.0 };
        self.next + licence * tolerance / self.pivot
    }

    /// What the slope loses at each breakpoint.
    #[inline]
    pub fn loss(&self) -> f64 {
        self.pivot * self.stride.abs()
    }

    /// How many breakpoints lie at or before a step.
    fn reached_by(&self, step: f64) -> f64 {
        match step - self.first {
            ..0.0 => 0.0,
            _ if self.spacing == 0.0 => 1.0,
            beyond => ((beyond / self.spacing).floor() + 1.0).min(self.count),
        }
    }

    fn set_passed(&mut self, passed: f64) {
        self.passed = passed;
        self.next = if passed < self.count { self.first + passed * self.spacing } else { f64::INFINITY };
    }
}

#[derive(Clone, Default)]
pub struct RatioTest {
    pub candidates: Vec<Candidate>,
    pub work: u64,
}

impl RatioTest {
    /// Finds the entering candidate, and how many breakpoints each one passes. If the slope stays positive for ever,
    /// the error is what remains of it. Reduced costs may pass 0 by `tolerance`, in exchange for a larger pivot (Harris).
    pub fn run(&mut self, mut slope: f64, tolerance: f64) -> Result<Candidate, f64> {
        let high = if self.candidates.len() > MANY_CANDIDATES { self.narrow(slope, tolerance) } else { f64::INFINITY };
        for round in 1.. {
            if round % (ROUNDS_BEFORE_LEAP + 1) == 0 {
                self.leap(&mut slope, high, round > 2 * ROUNDS_BEFORE_LEAP + 2);
            }
            self.work += self.candidates.len() as u64;
            let reach = self.candidates.iter().fold(f64::INFINITY, |reach, candidate| {
                let limit = candidate.limit(tolerance);
                if limit < reach { limit } else { reach }
            });
            if reach == f64::INFINITY {
                break;
            }
            let reach = reach.max(0.0);
            let (mut loss, mut best, mut largest) = (0.0, 0, 0.0);
            for (at, candidate) in self.candidates.iter().enumerate().filter(|(_, candidate)| candidate.next <= reach) {
                loss += candidate.loss();
                if candidate.pivot > largest {
                    (best, largest) = (at, candidate.pivot);
                }
            }
            // Beyond 2⁵³ breakpoints a count no longer advances.
            if loss >= slope || round > MOST_TRIALS {
                self.share_tie(best, reach, slope);
                let entering = if largest < SMALL_PIVOT { self.retreat(largest).unwrap_or(best) } else { best };
                return Ok(self.candidates[entering]);
            }
            slope -= loss;
            for candidate in self.candidates.iter_mut().filter(|candidate| candidate.next <= reach) {
                candidate.set_passed(candidate.passed + 1.0);
            }
        }
        Err(slope)
    }

    /// Finds a power of two by which the first breakpoints alone use up the slope, and drops the candidates beyond it.
    fn narrow(&mut self, slope: f64, tolerance: f64) -> f64 {
        self.work += 2 * self.candidates.len() as u64;
        let mut losses = [0.0; ORDERS + 1];
        for candidate in &self.candidates {
            let order = (candidate.next.to_bits() as i64 >> 52) - 1023;
            losses[(order - LEAST_ORDER).clamp(0, ORDERS as i64) as usize] += candidate.loss();
        }
        let mut total = 0.0;
        let is_used_up = |loss: &f64| {
            total += loss;
            total > slope * (1.0 + 1e-9)
        };
        let Some(order) = losses[..ORDERS].iter().position(is_used_up) else { return f64::INFINITY };
        let high = times_power_of_two(2.0, order as i64 + LEAST_ORDER);
        self.candidates.retain(|candidate| candidate.next <= high + SMALL_PIVOT_LICENCE * tolerance);
        high
    }

    /// Moves as many curved items of the last tie as it takes for the entering one to land within its segment.
    fn share_tie(&mut self, entering: usize, reach: f64, slope: f64) {
        let mut excess = slope - self.candidates[entering].loss();
        for (at, candidate) in self.candidates.iter_mut().enumerate() {
            if excess <= 0.0 {
                break;
            }
            if at != entering && candidate.spacing > 0.0 && candidate.next <= reach {
                excess -= candidate.loss();
                candidate.set_passed(candidate.passed + 1.0);
            }
        }
    }

    /// Goes back to the last breakpoint passed whose pivot is much larger than `pivot`.
    fn retreat(&mut self, pivot: f64) -> Option<usize> {
        let last = |candidate: &Candidate| candidate.first + (candidate.passed - 1.0) * candidate.spacing;
        let stable = |candidate: &Candidate| candidate.passed > 0.0 && candidate.pivot > SMALL_PIVOT.max(100.0 * pivot);
        let passed = self.candidates.iter().enumerate().filter(|(_, candidate)| stable(candidate));
        let (entering, &chosen) = passed.max_by(|a, b| last(a.1).total_cmp(&last(b.1)))?;
        for candidate in &mut self.candidates {
            candidate.set_passed(candidate.passed.min(candidate.reached_by(last(&chosen))));
        }
        self.candidates[entering].set_passed(chosen.passed - 1.0);
        Some(entering)
    }

    /// Passes all but a few of the breakpoints that leave the slope positive, or all of them if `thorough`. The
    /// slope is gone by the step `high`.
    fn leap(&mut self, slope: &mut f64, mut high: f64, thorough: bool) {
        let mut low = self.candidates.iter().fold(f64::INFINITY, |low, candidate| low.min(candidate.next)).max(0.0);
        let mut between = f64::INFINITY;
        let few = if thorough { 1.0 } else { ROUNDS_BEFORE_LEAP as f64 };
        for _ in 0..MOST_TRIALS {
            if between <= few || low >= high * (1.0 - 1e-13) {
                return;
            }
            let trial = if high.is_finite() { 0.5 * (low + high) } else { (4.0 * low).max(1e-6) };
            let (mut loss, mut count, mut is_last) = (0.0, 0.0, true);
            for candidate in &self.candidates {
                if candidate.next <= trial {
                    let more = (candidate.reached_by(trial) - candidate.passed).max(1.0);
                    loss += more * candidate.loss();
                    count += more;
                }
                is_last &= candidate.next == f64::INFINITY;
            }
            self.work += self.candidates.len() as u64;
            if is_last {
                return;
            } else if loss >= *slope {
                (high, between) = (trial, count);
            } else {
                *slope -= loss;
                (low, between) = (trial, between - count);
                for candidate in self.candidates.iter_mut().filter(|candidate| candidate.next <= trial) {
                    candidate.set_passed(candidate.reached_by(trial).max(candidate.passed + 1.0));
                }
            }
        }
    }
}
