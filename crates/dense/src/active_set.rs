//! The dual active-set method of Goldfarb and Idnani, on the [tableau](crate::tableau). It only proposes.
//!
//! Each item is scaled by a power of two, so that its diagonal entry of G is about 1. The item that enters is the one
//! whose own step would gain most, which the diagonal of the tableau tells. Equations become active once and for all.

use latus_lanes::matrix::{Row, subtract_multiple};
use latus_lanes::{Lanes, Vector, WIDTH, vectorised};

use crate::kernels::{Largest, Terms, dot, set_rows};
use crate::limits::Interval;
use crate::margin::{Multiplier, Program};
use crate::settings::{ALLOWANCE, DEPENDENT, LEAST_RATE, LONGEST_PRODUCT, NOISE, RAY_CURVATURE, RAY_GAINS};
use crate::tableau::Tableau;

/// The roles of an item. One that is ignored depends on the active ones, and misses its bound only by noise.
const INACTIVE: f64 = 1.0;
const ACTIVE: f64 = 0.0;
const IGNORED: f64 = -1.0;

/// The state of one item, or of a vector of them.
#[derive(Clone, Copy, Default)]
pub struct Item<L> {
    /// y, or −λ if it is active.
    pub value: L,
    /// Of the tableau.
    pub diagonal: L,
    role: L,
    /// 1 if it is active at its lower bound and −1 at its upper one; 0 if it is fixed or not active.
    side: L,
    pub lower: L,
    pub upper: L,
}

/// The field of one item.
macro_rules! of {
    ($self:ident, $item:expr, $field:ident) => {
        $self.state.items[$item / WIDTH].$field.0[$item % WIDTH]
    };
}

#[derive(Default)]
pub struct State {
    items: Vec<Item<Vector>>,
    /// The dual objective, which only rises.
    pub objective: f64,
    /// Of the tableau, if this is a copy.
    length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Optimal,
    /// The objective has passed the cutoff, or would without end.
    CutOff,
    /// It cycles, floats have failed, or the work that is allowed is spent.
    Lost,
}

#[derive(Default)]
pub struct ActiveSet {
    pub state: State,
    tableau: Tableau,
    /// What each item is multiplied by.
    scales: Row<f64>,
    /// The items that are active for good.
    equations: Vec<usize>,
    /// The item whose step was cut off, with its multiplier so far.
    unfinished: Option<(usize, f64)>,
    /// The magnitude that the values were computed from.
    size: f64,
    entering: Row<f64>,
    leaving: Row<f64>,
    terms: Terms,
    pub pivots: u64,
    /// In operations on vectors.
    pub work: usize,
}

impl ActiveSet {
    /// Sets up the tableau, with the equations active.
    pub fn build(&mut self, Program { shape, metric, limits, instructions, .. }: Program) {
        let count = limits.len();
        self.tableau.reset(count);
        [&mut self.scales, &mut self.entering, &mut self.leaving].into_iter().for_each(|row| row.set_zero(count));
        self.state.items.clear();
        self.state.items.resize(count.div_ceil(WIDTH), Item { role: IGNORED.spread(), ..Item::default() });
        self.equations.clear();
        vectorised!(instructions, {
            for item in 0..count {
                self.scales[item] = scale_for(dot(metric.whitened.vectors(item), metric.whitened.vectors(item)));
            }
            for item in 0..count {
                let (row, scale) = (self.tableau.base.vectors_mut(item), self.scales[item].spread());
                set_rows(row, &metric.whitened_transposed, self.terms.of(metric.whitened.row(item)));
                for (entry, &other) in row.iter_mut().zip(&self.scales.vectors) {
                    *entry = *entry * (scale * other);
                }
                (of!(self, item, diagonal), of!(self, item, role)) = (*self.tableau.base.at(item, item), INACTIVE);
            }
            for item in (shape.integers()..count).filter(|&item| limits[item].is_fixed()) {
                if self.activate(item) {
                    self.equations.push(item);
                }
            }
            if !self.equations.is_empty() {
                let others = (0..count).filter(|&item| of!(self, item, role) != ACTIVE);
                self.tableau.apply(others, &mut self.entering.vectors);
                (0..count).for_each(|item| *self.tableau.base.at_mut(item, item) = of!(self, item, diagonal));
            }
        });
    }

    /// Whether the equations of the tableau are still equations.
    pub fn suits(&self, program: Program) -> bool {
        self.equations.iter().all(|&item| program.limits[item].is_fixed())
    }

    /// Takes new bounds, and sets the multipliers to 0. The active items stay, as far as they still have their bounds.
    pub fn restart(&mut self, Program { limits, instructions, .. }: Program) {
        let (mut active, mut is_stale) = (0, false);
        for (item, limit) in limits.iter().enumerate() {
            let (Interval { lower, upper }, scale) = (limit.aim, self.scales[item]);
            (of!(self, item, lower), of!(self, item, upper)) = (scale * lower, scale * upper);
            if of!(self, item, role) != ACTIVE {
                of!(self, item, role) = INACTIVE;
                continue;
            }
            let side = if of!(self, item, side) < 0.0 { -1.0 } else { 1.0 };
            (of!(self, item, value), of!(self, item, side)) = (0.0, if lower == upper { 0.0 } else { side });
            if self.held(item).is_finite() {
                active += 1;
            } else {
                (of!(self, item, role), of!(self, item, side), is_stale) = (INACTIVE, 0.0, true);
            }
        }
        self.unfinished = None;
        if is_stale || self.tableau.length() > 2 * (active - self.equations.len()) + WIDTH {
            vectorised!(instructions, { self.sweep_anew(limits.len()) });
        }
    }

    /// Sweeps on each active item once, which shortens the product and sheds its rounding errors.
    #[inline(always)]
    fn sweep_anew(&mut self, count: usize) {
        self.tableau.truncate(0);
        (0..count).for_each(|item| of!(self, item, diagonal) = *self.tableau.base.at(item, item));
        for item in 0..count {
            if of!(self, item, role) == ACTIVE && self.equations.binary_search(&item).is_err() && !self.activate(item) {
                (of!(self, item, role), of!(self, item, side)) = (INACTIVE, 0.0);
            }
        }
    }

    /// Takes the `values` that the items have under the present multipliers, and corrects those so that each active
    /// item is at its bound. Items whose multipliers then have the wrong sign leave. `size` is that of the data.
    pub fn correct(&mut self, program: Program, values: &mut Row<f64>, size: f64) {
        vectorised!(program.instructions, {
            let zero = Vector::default();
            let mut largest = size.spread();
            for ((value, &scale), item) in values.vectors.iter_mut().zip(&self.scales.vectors).zip(&self.state.items) {
                let held = item.side.if_below(zero, item.upper, item.lower);
                let scaled = *value * scale;
                *value = scaled - zero.if_below(item.role.map(f64::abs), zero, held);
                largest = largest.at_least(item.lower - scaled).at_least(scaled - item.upper);
            }
            self.size = largest.0.into_iter().fold(0.0, f64::max);
            self.tableau.sweep_column(&mut values.vectors);
            for (item, &value) in self.state.items.iter_mut().zip(&values.vectors) {
                item.value = value + zero.if_below(item.role.map(f64::abs), zero, item.value);
            }
            // Each round makes an item inactive, so this ends.
            while let Some(item) = self.most_wrong() {
                self.load_row(item, Mover::Leaving);
                let change = -of!(self, item, value) / of!(self, item, diagonal);
                self.advance(change, Mover::Leaving);
                self.release(item);
                of!(self, item, value) += change;
            }
        });
    }

    /// The active item whose multiplier is farthest on the wrong side of 0.
    #[inline(always)]
    fn most_wrong(&self) -> Option<usize> {
        let mut worst = Largest::above(0.0);
        for item in &self.state.items {
            worst.offer(item.side * item.value);
        }
        worst.winner().map(|(item, _)| item)
    }

    /// Pivots until no item misses its bounds by more than `tolerance` times the size of the data.
    pub fn solve(&mut self, program: Program, cutoff: f64, tolerance: f64) -> Ending {
        self.unfinished = None;
        let longest = LONGEST_PRODUCT * (program.limits.len() + WIDTH);
        vectorised!(program.instructions, {
            while self.state.objective <= cutoff {
                let Some(item) = self.most_violated(tolerance * self.size) else { return Ending::Optimal };
                if self.tableau.length() > longest || self.work > ALLOWANCE {
                    return Ending::Lost;
                }
                if !self.enter(item, cutoff) {
                    return Ending::CutOff;
                }
            }
            if self.state.objective.is_nan() { Ending::Lost } else { Ending::CutOff }
        })
    }

    #[inline(always)]
    fn most_violated(&self, tolerance: f64) -> Option<usize> {
        let (mut best, zero) = (Largest::above(0.0), Vector::default());
        for item in &self.state.items {
            let miss = (item.lower - item.value).at_least(item.value - item.upper);
            let gain = item.role * miss * miss / item.diagonal.at_least(DEPENDENT.spread());
            best.offer(tolerance.spread().if_below(miss, gain, zero));
        }
        best.winner().map(|(item, _)| item)
    }

    /// Raises the multiplier of an item until it meets its bound. Returns false if the objective passes the cutoff first.
    #[inline(always)]
    fn enter(&mut self, item: usize, cutoff: f64) -> bool {
        let (lower, upper) = (of!(self, item, lower), of!(self, item, upper));
        let (side, bound) = if of!(self, item, value) < lower { (1.0, lower) } else { (-1.0, upper) };
        if of!(self, item, diagonal) < DEPENDENT && side * (bound - of!(self, item, value)) < NOISE * self.size {
            of!(self, item, role) = IGNORED;
            return true;
        }
        self.load_row(item, Mover::Entering);
        let mut multiplier = 0.0;
        loop {
            let (miss, diagonal) = (side * (bound - of!(self, item, value)), of!(self, item, diagonal));
            let is_dependent = diagonal < DEPENDENT;
            let (curvature, whole) =
                if is_dependent { (0.0, self.ray_length(miss, cutoff)) } else { (diagonal, miss / diagonal) };
            let block = self.first_block(side, whole);
            let step = block.map_or(whole, |(_, step)| step);
            self.advance(side * step, Mover::Entering);
            multiplier += side * step;
            self.state.objective += step * (miss - 0.5 * step * curvature);
            if self.state.objective > cutoff || is_dependent && block.is_none() {
                self.unfinished = Some((item, multiplier));
                return false;
            }
            let Some((blocking, _)) = block else { break };
            self.load_row(blocking, Mover::Leaving);
            let inverse = self.release(blocking);
            let factor = (inverse * self.leaving[item]).spread();
            subtract_multiple(&mut self.entering.vectors, factor, &self.leaving.vectors);
        }
        self.sweep(item, Mover::Entering);
        (of!(self, item, value), of!(self, item, side)) = (-multiplier, if lower == upper { 0.0 } else { side });
        true
    }

    /// A step along a ray of the dual that goes well past the cutoff, unless rounding errors would outgrow its gain.
    #[inline(always)]
    fn ray_length(&self, miss: f64, cutoff: f64) -> f64 {
        let [least, most] = RAY_GAINS.map(|share| share * self.size * self.size);
        (miss / RAY_CURVATURE).min((2.0 * (cutoff - self.state.objective) + least).min(most) / miss)
    }

    /// The active item whose multiplier reaches 0 first, with the step, if that is shorter than `whole`.
    #[inline(always)]
    fn first_block(&self, side: f64, whole: f64) -> Option<(usize, f64)> {
        let mut first = Largest::above(-whole);
        for (item, &entry) in self.state.items.iter().zip(&self.entering.vectors) {
            let rate = item.side * entry * side.spread();
            let least = LEAST_RATE.spread();
            first.offer(least.if_below(rate, item.side * item.value / rate.at_least(least), f64::MIN.spread()));
        }
        first.winner().map(|(item, negated)| (item, (-negated).at_least(0.0)))
    }

    #[inline(always)]
    fn load_row(&mut self, item: usize, mover: Mover) {
        let row = if mover == Mover::Entering { &mut self.entering } else { &mut self.leaving };
        self.tableau.row(item, &mut row.vectors);
        self.work += (self.tableau.length() + 4 * WIDTH) * row.vectors.len();
        self.pivots += 1;
        // The product leaves out what each sweep on this item has done to its own entry.
        let mut own = row.vectors[item / WIDTH];
        own = lane_mask(item).if_below(0.5.spread(), own, self.state.items[item / WIDTH].diagonal);
        row.vectors[item / WIDTH] = own;
    }

    /// Moves the values along a loaded row.
    #[inline(always)]
    fn advance(&mut self, step: f64, mover: Mover) {
        let row = if mover == Mover::Entering { &self.entering } else { &self.leaving };
        for (item, &rate) in self.state.items.iter_mut().zip(&row.vectors) {
            item.value = item.value + step.spread() * rate;
        }
    }

    /// Sweeps on an item whose row is loaded, and leaves u in its place. Returns 1/d.
    #[inline(always)]
    fn sweep(&mut self, item: usize, mover: Mover) -> f64 {
        let (row, shift) = if mover == Mover::Entering { (&mut self.entering, -1.0) } else { (&mut self.leaving, 1.0) };
        let inverse = 1.0 / of!(self, item, diagonal);
        row.vectors[item / WIDTH] = row.vectors[item / WIDTH] + shift.spread() * lane_mask(item);
        for (other, &entry) in self.state.items.iter_mut().zip(&row.vectors) {
            other.diagonal = other.diagonal - inverse.spread() * entry * entry;
        }
        self.tableau.push(item, inverse, &row.vectors);
        of!(self, item, diagonal) = -inverse;
        of!(self, item, role) = if mover == Mover::Entering { ACTIVE } else { INACTIVE };
        inverse
    }

    /// Sweeps on an item, unless it depends on the active ones. The values stay.
    #[inline(always)]
    fn activate(&mut self, item: usize) -> bool {
        let is_independent = of!(self, item, diagonal) >= DEPENDENT;
        if is_independent {
            self.load_row(item, Mover::Entering);
            self.sweep(item, Mover::Entering);
        }
        is_independent
    }

    /// Makes an item inactive whose row is loaded and whose multiplier is 0. Returns 1/d.
    #[inline(always)]
    fn release(&mut self, item: usize) -> f64 {
        (of!(self, item, value), of!(self, item, side)) = (self.held(item), 0.0);
        self.sweep(item, Mover::Leaving)
    }

    /// The bound of an active item.
    #[inline(always)]
    fn held(&self, item: usize) -> f64 {
        if of!(self, item, side) < 0.0 { of!(self, item, upper) } else { of!(self, item, lower) }
    }

    /// An item in its own units. An active one has the value of its bound, and a diagonal entry of 0.
    #[inline]
    pub fn item(&self, item: usize) -> Item<f64> {
        let (unit, role) = (1.0 / self.scales[item], of!(self, item, role));
        let (lower, upper) = (of!(self, item, lower) * unit, of!(self, item, upper) * unit);
        let (value, diagonal) =
            if role == ACTIVE { (self.held(item), 0.0) } else { (of!(self, item, value), of!(self, item, diagonal)) };
        let (value, diagonal) = ((value * unit).at_least(lower).at_most(upper), diagonal.at_least(DEPENDENT));
        Item { value, diagonal: diagonal * unit * unit, role, side: of!(self, item, side), lower, upper }
    }

    /// Narrows the bounds of an item that is not active.
    pub fn restrict(&mut self, item: usize, Interval { lower, upper }: Interval) {
        (of!(self, item, lower), of!(self, item, upper)) = (lower * self.scales[item], upper * self.scales[item]);
        of!(self, item, role) = INACTIVE;
    }

    /// Lists the multipliers that have the right sign, each with the outer bound on its side.
    pub fn multipliers(&mut self, Program { shape, limits, instructions, .. }: Program, list: &mut Vec<Multiplier>) {
        let ActiveSet { state, scales, leaving: weights, terms, unfinished, .. } = self;
        let weights = vectorised!(instructions, {
            let zero = Vector::default();
            for ((weight, item), &scale) in weights.vectors.iter_mut().zip(&state.items).zip(&scales.vectors) {
                let is_useless = item.role.map(f64::abs) + (item.side * item.value).at_least(zero);
                *weight = zero.if_below(is_useless, zero, zero - item.value * scale);
            }
            if let Some((item, multiplier)) = *unfinished {
                weights[item] = multiplier * scales[item];
            }
            terms.of(&weights[..limits.len()])
        });
        list.clear();
        list.extend(weights.iter().map(|&(item, weight)| {
            let ends = if item < shape.integers() {
                let own = &state.items[item / WIDTH];
                Interval {
                    lower: own.lower.0[item % WIDTH] / scales[item],
                    upper: own.upper.0[item % WIDTH] / scales[item],
                }
            } else {
                limits[item].outer
            };
            Multiplier { item, weight, bound: if weight > 0.0 { ends.lower } else { ends.upper } }
        }));
    }

    pub fn save(&self, copy: &mut State) {
        copy.items.clone_from(&self.state.items);
        (copy.objective, copy.length) = (self.state.objective, self.tableau.length());
    }

    /// Goes back to a state that was saved on the way to this one, and leaves anything in `copy`.
    pub fn restore(&mut self, copy: &mut State) {
        self.tableau.truncate(copy.length);
        std::mem::swap(&mut self.state, copy);
    }
}

/// Which of the two items of an exchange is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mover {
    Entering,
    Leaving,
}

/// 1 in the lane of an item, and 0 in the others.
#[inline(always)]
fn lane_mask(item: usize) -> Vector {
    let distance = (Vector::from_fn(|lane| lane as f64) - ((item % WIDTH) as f64).spread()).map(f64::abs);
    distance.if_below(0.5.spread(), 1.0.spread(), Vector::default())
}

/// The power of two that brings a squared length to between ¼ and 1, or 1 if that is out of range.
#[inline(always)]
fn scale_for(square: f64) -> f64 {
    const BIAS: i64 = 1023;
    const WIDEST_EXPONENT: i64 = 400;
    let exponent = (square.to_bits() >> 52) as i64 - BIAS;
    if exponent.abs() > WIDEST_EXPONENT { 1.0 } else { f64::from_bits(((BIAS - 1 - (exponent >> 1)) as u64) << 52) }
}
