//! The parts of a Lagrangian that can be minimised each by itself.

use std::ops::Range;

/// `jump·|x − at|`.
#[derive(Clone, Copy, Default)]
pub struct Kink {
    pub at: f64,
    pub jump: f64,
}

/// A variable with the cost `slope·x + square·x² + kink`, which is at `rest` unless its block is on.
#[derive(Clone)]
pub struct Term {
    pub variable: usize,
    /// With the multipliers' part, and how fast that changes along a line of them.
    pub slope: f64,
    pub rate: f64,
    pub square: f64,
    /// 1 / (2·square).
    pub reach: f64,
    pub kink: Kink,
    pub range: [f64; 2],
    pub rest: f64,
    /// The best value in the range, and whether it moves with the slope.
    pub value: f64,
    pub is_free: bool,
}

impl Term {
    /// Finds the best value so far along the line, and returns what it costs more than the rest.
    #[inline]
    pub fn settle(&mut self, step: f64) -> f64 {
        let (slope, Kink { at, jump }) = (self.slope + step * self.rate, self.kink);
        let (beyond, pull) = (-slope * self.reach - at, jump * self.reach);
        let best = at + (beyond - within(beyond, [-pull, pull]));
        let x = within(best, self.range);
        (self.value, self.is_free) = (x, (x == best) & (beyond.abs() >= pull));
        (x - self.rest) * (slope + self.square * (x + self.rest)) + jump * ((x - at).abs() - (self.rest - at).abs())
    }

    /// The slope of the kink, from −1 to 1, that makes the value the best one without it.
    pub fn lean(&self) -> f64 {
        let Kink { at, jump } = self.kink;
        if self.value == at {
            within((-self.slope - 2.0 * self.square * at) / jump, [-1.0, 1.0])
        } else {
            (self.value - at).signum()
        }
    }
}

/// A switch with its terms. The *share* says how far it is on, and the cost is linear in that. A variable with a linear
/// cost is a block without terms, and those with squares and no switch are the terms of a block that is always on.
#[derive(Clone)]
pub struct Block {
    pub variable: usize,
    /// The variable is `origin + sign·share`.
    pub origin: f64,
    pub sign: f64,
    /// Of the share itself, as for a term.
    pub slope: f64,
    pub rate: f64,
    pub range: [f64; 2],
    pub terms: Range<usize>,
    /// About how far the share may move.
    pub size: f64,
    /// The proximal term is `(share − centre)² / (2·give)`.
    pub centre: f64,
    pub give: f64,
    pub share: f64,
    pub is_free: bool,
}

/// Sums over the blocks, at one choice of the multipliers.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    /// The least Lagrangian with the proximal terms, and its derivative along the line.
    pub value: f64,
    pub derivative: f64,
    /// The least one without them, and what the shares cost more than that.
    pub bound: f64,
    pub slack: f64,
}

impl Block {
    #[inline]
    pub fn settle(&mut self, terms: &mut [Term], step: f64, sample: &mut Sample) {
        let (mut cost, mut rate) = (self.slope + step * self.rate, self.rate);
        for term in &mut terms[self.terms.clone()] {
            cost += term.settle(step);
            rate += term.rate * (term.value - term.rest);
        }
        let best = self.centre - cost * self.give;
        self.share = within(best, self.range);
        self.is_free = self.range[0] < best && best < self.range[1];
        let end = self.range[usize::from(cost < 0.0)];
        let slack = cost.abs() * if end.is_finite() { (self.share - end).abs() } else { self.size };
        sample.value += cost * self.share + (self.share - self.centre).powi(2) / (2.0 * self.give);
        sample.derivative += rate * self.share;
        sample.bound += cost * self.share - slack;
        sample.slack += slack;
    }
}

#[inline]
pub fn within(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    let value = if value > lower { value } else { lower };
    if value < upper { value } else { upper }
}
