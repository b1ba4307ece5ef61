//! The steps from a solution whose multipliers have their signs to one that also keeps its bounds.

use super::{ActiveSet, DUAL_TOLERANCE, FAR, LEAST_CURVATURE, LEAST_PIVOT};
use crate::relaxation::{Ending, Position, Relaxation};

/// In the choice of an item, one without curvature counts as if it gave way this much.
const LEAST_COMPLIANCE: f64 = 1e-3;

impl ActiveSet {
    /// The item whose bound, were it the only one to move, would raise the cost most.
    fn most_violated(&mut self) -> Option<(usize, Position)> {
        let (mut most, mut found) = (0.0, None);
        for (k, (&value, [lower, upper])) in self.outputs.iter().zip(&self.ranges).enumerate() {
            let (below, above) = (lower - value, value - upper);
            let violation = if below > above { below } else { above };
            if violation > self.tolerance {
                let rise = violation * violation / (self.tableau.diagonal[k].abs() + LEAST_COMPLIANCE);
                if rise > most {
                    (most, found) = (rise, Some((k, if below > above { Position::Lower } else { Position::Upper })));
                }
            }
        }
        self.tableau.work += self.outputs.len() as u64;
        found
    }

    /// The held item whose multiplier is the first to reach 0 as that of k moves in this direction, and the length of
    /// that move. Of near ties it takes the largest entry, as Harris does.
    fn ratio_test(&mut self, k: usize, direction: f64) -> Option<(usize, f64)> {
        let mut reach = f64::INFINITY;
        self.blocking.clear();
        for (l, (&entry, &exposure)) in self.tableau.row(k).iter().zip(&self.exposures).enumerate() {
            if direction * entry * exposure <= LEAST_PIVOT || entry.abs() <= LEAST_PIVOT {
                continue;
            }
            let room = (-(self.outputs[l] + self.costs[l]) * (direction * entry).signum()).max(0.0);
            if room <= reach * entry.abs() {
                reach = reach.min((room + DUAL_TOLERANCE / 2.0) / entry.abs());
                self.blocking.push((l, room, entry.abs()));
            }
        }
        self.tableau.work += 2 * self.outputs.len() as u64;
        let near = self.blocking.iter().filter(|(_, room, rate)| *room <= reach * rate);
        near.max_by(|a, b| a.2.total_cmp(&b.2)).map(|&(l, room, rate)| (l, room / rate))
    }

    /// Brings a violated item to its bound, and returns how far the scaled cost rose. That is infinite if nothing can.
    fn enforce(&mut self, k: usize, position: Position) -> f64 {
        let (direction, bound) =
            if position == Position::Upper { (1.0, self.bounds[k][1]) } else { (-1.0, self.bounds[k][0]) };
        let mut rise = 0.0;
        loop {
            let (compliance, violation) = (-self.tableau.diagonal[k], direction * (self.outputs[k] - bound));
            // At a vertex nothing gives way, and any compliance is rounding error.
            let is_curved = compliance > LEAST_CURVATURE && self.held < self.columns;
            let full = if is_curved { violation / compliance } else { f64::INFINITY };
            let Some((l, length)) = self.ratio_test(k, direction).filter(|&(_, length)| length < full) else {
                if full == f64::INFINITY {
                    self.note_farkas(k, direction);
                    return f64::INFINITY;
                }
                self.tableau.pivot(k, 1.0);
                self.held += 1;
                self.turn(k, position);
                self.hold(k, position);
                return rise + violation * full / 2.0;
            };
            rise += length * (violation - compliance * length / 2.0);
            self.set_input(k, self.inputs[k] + direction * length);
            if self.is_curved(l) {
                self.release(l);
                self.held -= 1;
            } else {
                self.tableau.exchange(k, l);
                self.turn(l, Position::Basic);
                self.turn(k, position);
                self.set_input(l, self.costs[l]);
                self.hold(k, position);
                return rise;
            }
        }
    }

    fn note_farkas(&mut self, k: usize, direction: f64) {
        let row = self.tableau.row(k);
        let rate = |i: usize| match self.positions[i] {
            Position::Basic => f64::from(i == k),
            _ if row[i].abs() > LEAST_PIVOT * LEAST_PIVOT.sqrt() => -row[i],
            _ => 0.0,
        };
        self.farkas = (self.columns..self.positions.len()).map(|i| direction * rate(i) / self.scales[i]).collect();
    }

    pub(super) fn iterate(&mut self, cutoff: f64, iterations: usize) -> Ending {
        // No less than the cost, which is worked out only when this passes the cutoff.
        let mut estimate = f64::INFINITY;
        self.held = self.positions.iter().filter(|&&position| position != Position::Basic).count();
        for _ in 0..iterations {
            if self.is_blurred {
                self.recompute_outputs();
            }
            let Some((k, position)) = self.most_violated() else {
                let is_held_back =
                    |k: usize| self.inputs[k].abs() >= FAR && self.is_far(k) && self.slope(k).abs() > DUAL_TOLERANCE;
                return if (0..self.positions.len()).any(is_held_back) { Ending::Unbounded } else { Ending::Optimal };
            };
            if estimate > cutoff {
                estimate = self.objective();
                if estimate > cutoff && !(0..self.positions.len()).any(|k| self.is_far(k)) {
                    return Ending::Cutoff;
                }
            }
            match self.enforce(k, position) {
                f64::INFINITY => return Ending::Infeasible,
                rise => estimate += self.unit * rise,
            }
        }
        Ending::Unfinished
    }
}
