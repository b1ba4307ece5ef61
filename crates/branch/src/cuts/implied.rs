//! Implied bounds: if x ≤ a follows from z = 0 and x ≤ b from z = 1, then x ≤ a + (b − a)·z. Probing finds a and b.
//!
//! That shrinks a big M to what the other rows allow, and gives each amount in a switched sum a row of its own.

use std::collections::HashMap;

use latus_core::rigorous::binary_value;
use latus_core::{Int, Rational};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_proof::{Side, Steps};

use super::{LEAST_DEPTH, Target};
use crate::formulation::{Row, Scope};
use crate::rigorous::{Propagator, Trial};
use crate::settings::{CLEAR_FRACTION, LEAST_SWITCH, MOST_IMPLICATIONS};

/// Bounds are rounded outwards to this many binary digits.
const DIGITS: i32 = 30;

/// A bound of a variable for each value of a switch.
struct Implication {
    variable: usize,
    side: Side,
    ends: [f64; 2],
}

impl Implication {
    /// The share of the distance between its ends by which the point breaks it.
    fn violation(&self, switch: usize, point: &[f64]) -> f64 {
        let excess = point[self.variable] - self.ends[0] - (self.ends[1] - self.ends[0]) * point[switch];
        (if self.side == Side::Upper { excess } else { -excess }) / (self.ends[1] - self.ends[0]).abs()
    }

    fn derive(&self, switch: usize, trial: &mut Trial, steps: &mut Steps) -> Option<Row> {
        let (off, on) = (binary_value(self.ends[0])?, binary_value(self.ends[1])?);
        let slope: Rational = &off - on;
        let unit = slope.denominator().clone();
        let entries: Vec<(usize, Int)> = vec![(self.variable, unit.clone()), (switch, slope.numerator().clone())];
        let above = Quadratic::affine(collected(entries), -off * Rational::from(unit));
        let cut = if self.side == Side::Upper { above } else { above.negated() };
        let fact =
            steps.cut(&cut.linear, &cut.constant, |steps, failure| trial.refute_both_ways(switch, failure, steps));
        Some(Row::at_most_zero(cut, fact, Scope::default()))
    }
}

/// What each switch that has been probed implies.
#[derive(Default)]
pub struct Implications(HashMap<usize, Vec<Implication>>);

impl Implications {
    /// The cuts that the point breaks most. New switches are probed until the propagator has done this much more work.
    pub fn cuts(&mut self, target: &Target, propagator: &mut Propagator, work: u64, steps: &mut Steps) -> Vec<Row> {
        let (point, work_limit) = (target.point, propagator.work + work);
        let mut trial = Trial::new(target.image, propagator, target.root);
        let is_open = |&j: &usize| target.is_binary(j) && (point[j] - point[j].round()).abs() > LEAST_SWITCH;
        let switches: Vec<usize> = (0..point.len()).filter(is_open).collect();
        for &switch in &switches {
            if trial.propagator.work < work_limit {
                self.0.entry(switch).or_insert_with(|| probe(switch, target, &mut trial));
            }
        }
        // For each bound, its most violated cut.
        let mut worst: Vec<(f64, usize, &Implication)> = Vec::new();
        for &switch in &switches {
            let known = self.0.get(&switch).into_iter().flatten();
            let scored = known.map(|implication| (implication.violation(switch, point), switch, implication));
            worst.extend(scored.filter(|entry| entry.0 > 10.0 * LEAST_DEPTH));
        }
        worst.sort_by(|a, b| {
            (a.2.variable, a.2.side as u8).cmp(&(b.2.variable, b.2.side as u8)).then(b.0.total_cmp(&a.0))
        });
        worst.dedup_by_key(|entry| (entry.2.variable, entry.2.side));
        // A proof probes again, which must not count, or a search would depend on whether it writes one.
        let before = trial.propagator.work;
        let cuts = worst.iter().filter_map(|(_, switch, implication)| implication.derive(*switch, &mut trial, steps));
        let cuts = cuts.collect();
        trial.propagator.work = before;
        cuts
    }
}

fn probe(switch: usize, target: &Target, trial: &mut Trial) -> Vec<Implication> {
    let mut found: Vec<Implication> = Vec::new();
    for value in [false, true] {
        if trial.probe(switch, value) {
            for (variable, side) in trial.moved().filter(|bound| bound.0 != switch) {
                let mut ends = [target.root.bounds()[variable][side as usize]; 2];
                ends[usize::from(value)] = trial.domain().bounds()[variable][side as usize];
                found.push(Implication { variable, side, ends });
            }
        }
        trial.undo();
    }
    found.sort_by_key(|implication| (implication.variable, implication.side as u8));
    found.dedup_by(|later, earlier| {
        let is_same = (later.variable, later.side) == (earlier.variable, earlier.side);
        let tighter = if earlier.side == Side::Upper { f64::min } else { f64::max };
        if is_same {
            earlier.ends = [0, 1].map(|k| tighter(earlier.ends[k], later.ends[k]));
        }
        is_same
    });
    found.retain_mut(|Implication { side, ends, .. }| {
        let size = ends[0].abs().max(ends[1].abs());
        let unit = 2.0_f64.powi((size.log2().ceil() as i32).saturating_sub(DIGITS));
        *ends = ends.map(|end| unit * if *side == Side::Upper { (end / unit).ceil() } else { (end / unit).floor() });
        (1e-9..1e9).contains(&size) && (ends[0] - ends[1]).abs() > CLEAR_FRACTION * size
    });
    // A switch that settles very many 0/1 variables is in a long clique, which says the same in one row.
    if found.len() > MOST_IMPLICATIONS {
        found.retain(|implication| !target.is_binary(implication.variable));
    }
    found
}
