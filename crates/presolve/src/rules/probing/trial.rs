//! Propagation in floats from one value of a 0/1 variable. It proposes bounds, with the inequalities that give them.

use latus_algebra::sparse::Lines;
use latus_proof::Side;

use crate::halves::{Least, NEAR};
use crate::model::Model;
use crate::rules::activity::is_gain;

/// A trial ends after this many new bounds.
const MOST_CHANGES: usize = 2000;

/// One direction of a row.
#[derive(Clone, Copy)]
pub struct Inequality {
    pub row: usize,
    pub is_negated: bool,
    pub constant: f64,
    /// The most by which one term can vary, and the size of the rounding errors.
    widest: f64,
    pub noise: f64,
}

/// A new bound.
#[derive(Clone, Copy)]
pub struct Change {
    pub variable: usize,
    pub side: Side,
    pub old: f64,
    pub new: f64,
    /// The inequality that gives it; none for the trial's own.
    pub reason: Option<usize>,
}

/// What follows from a trial.
#[derive(Default)]
pub struct Consequences {
    pub changes: Vec<Change>,
    /// An inequality that then cannot hold.
    pub conflict: Option<usize>,
}

pub struct Trials {
    pub inequalities: Vec<Inequality>,
    pub rows: Lines,
    pub columns: Lines,
    pub bounds: Vec<[f64; 2]>,
    is_integer: Vec<bool>,
    leasts: Vec<Least<f64>>,
    /// The least values that the trial has changed, as they were.
    trail: Vec<(u32, Least<f64>)>,
    queue: Vec<usize>,
    is_queued: Vec<bool>,
    pub work: usize,
}

impl Trials {
    pub fn new(model: &Model, bounds: Vec<[f64; 2]>) -> Trials {
        let (mut inequalities, mut rows, mut leasts) = (Vec::new(), Lines::default(), Vec::new());
        for (row, constraint) in model.constraints.iter().enumerate().filter(|(_, row)| row.is_plain()) {
            for half in constraint.halves() {
                let constant = half.sign() * half.function.constant.to_f64();
                let (mut least, mut widest, mut size) = (Least { sum: constant, endless: 0 }, 0.0_f64, constant.abs());
                for (j, entry) in half.estimates() {
                    rows.push(j, entry);
                    least.add(entry * bounds[j][usize::from(entry < 0.0)]);
                    (widest, size) = (widest.max(entry.abs() * (bounds[j][1] - bounds[j][0])), size.max(entry.abs()));
                }
                rows.end_line();
                leasts.push(least);
                inequalities.push(Inequality {
                    row,
                    is_negated: half.is_negated,
                    constant,
                    widest,
                    noise: NEAR * size,
                });
            }
        }
        let mut columns = Lines::default();
        columns.transpose_from(&rows, bounds.len());
        Trials {
            is_integer: model.variables.iter().map(|variable| variable.is_integer).collect(),
            is_queued: vec![false; inequalities.len()],
            inequalities,
            rows,
            columns,
            bounds,
            leasts,
            trail: Vec::new(),
            queue: Vec::new(),
            work: 0,
        }
    }

    /// Fixes a 0/1 variable and propagates. The bounds stay until [`Self::take_back`].
    pub fn run(&mut self, variable: usize, value: bool, found: &mut Consequences) {
        found.changes.clear();
        found.conflict = None;
        self.change(variable, Side::least_for(value), f64::from(value), None, found);
        let mut next = 0;
        while next < self.queue.len() && found.conflict.is_none() && found.changes.len() < MOST_CHANGES {
            let index = self.queue[next];
            (self.is_queued[index], next) = (false, next + 1);
            self.examine(index, found);
        }
        self.queue.drain(..).for_each(|index| self.is_queued[index] = false);
    }

    pub fn take_back(&mut self, found: &Consequences) {
        found.changes.iter().rev().for_each(|change| self.bounds[change.variable][change.side as usize] = change.old);
        self.trail.drain(..).rev().for_each(|(index, least)| self.leasts[index as usize] = least);
    }

    /// Fixes a 0/1 variable for good.
    pub fn fix(&mut self, variable: usize, value: bool) {
        self.change(variable, Side::least_for(value), f64::from(value), None, &mut Consequences::default());
        self.queue.drain(..).for_each(|index| self.is_queued[index] = false);
        self.trail.clear();
    }

    fn examine(&mut self, index: usize, found: &mut Consequences) {
        let (least, entries) = (self.leasts[index], self.rows.line(index).len());
        self.work += entries;
        for at in 0..entries {
            let row = self.rows.line(index);
            let (j, entry) = (row.indices[at] as usize, row.values[at]);
            let [lower, upper] = self.bounds[j];
            if least.sum + entry.abs() * (upper - lower) > 0.0 && lower < upper {
                let (side, end) = least.implied(entry, [lower, upper], self.is_integer[j]);
                if is_gain([lower, upper], side, end, self.is_integer[j]) {
                    self.change(j, side, end.clamp(lower, upper), Some(index), found);
                }
            }
        }
    }

    fn change(&mut self, variable: usize, side: Side, new: f64, reason: Option<usize>, found: &mut Consequences) {
        let old = std::mem::replace(&mut self.bounds[variable][side as usize], new);
        found.changes.push(Change { variable, side, old, new, reason });
        let column = self.columns.line(variable);
        self.work += column.len() + 4;
        for (index, entry) in column.iter().filter(|entry| Side::least_for(entry.1 > 0.0) == side) {
            let (least, inequality) = (&mut self.leasts[index], &self.inequalities[index]);
            self.trail.push((index as u32, *least));
            least.remove(entry * old);
            least.add(entry * new);
            if least.value() > inequality.noise {
                found.conflict.get_or_insert(index);
            } else if least.endless <= 1 && least.sum + inequality.widest > inequality.noise && !self.is_queued[index] {
                self.is_queued[index] = true;
                self.queue.push(index);
            }
        }
    }
}
