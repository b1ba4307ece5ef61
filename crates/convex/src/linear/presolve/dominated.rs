//! Columns whose reduced cost has one sign for all multipliers that can be optimal.
//!
//! A row's multiplier has the sign that its finite ends allow. A column with one entry and an infinite bound limits the
//! multiplier further, since its own reduced cost must not point that way.

use super::activity::Activity;
use super::{Presolve, times};

/// A reduced cost has a sign if it is further from 0 than this.
const CLEAR: f64 = 1e-7;

impl Presolve {
    pub(super) fn fix_dominated_columns(&mut self) {
        let n = self.width();
        let sign = |end: f64, side: f64| if end.is_finite() { side * f64::INFINITY } else { 0.0 };
        let mut ranges: Vec<_> =
            self.bounds[n..].iter().map(|ends| [sign(ends[0], -1.0), sign(ends[1], 1.0)]).collect();
        let mut is_any_limited = false;
        for column in (0..n).filter(|&column| self.links.length(column) == 1) {
            let Some((row, entry)) = self.links.line(column).next() else { continue };
            let [lower, upper] = self.bounds[column];
            let reduced = [sign(upper, -1.0), sign(lower, 1.0)];
            let [from, to] = times(reduced.map(|end| end - self.costs[column]), 1.0 / entry);
            let range = &mut ranges[row - n];
            is_any_limited |= from > range[0] || to < range[1];
            *range = [range[0].max(from), range[1].min(to)];
        }
        if !is_any_limited || ranges.iter().any(|range| range[0] > range[1]) {
            return;
        }
        for column in 0..n {
            let mut price = Activity::default();
            self.links.line(column).for_each(|(row, entry)| price.add(times(ranges[row - n], entry)));
            let ([least, most], [lower, upper]) =
                (price.range().map(|end| end + self.costs[column]), self.bounds[column]);
            self.work += self.links.length(column);
            match () {
                _ if self.is_gone[column] => {}
                _ if least > CLEAR && lower.is_finite() => self.fix(column, lower),
                _ if most < -CLEAR && upper.is_finite() => self.fix(column, upper),
                _ => {}
            }
        }
    }
}
