//! The box of a node.

use latus_core::OrderedSet;
use latus_core::rigorous::binary_value;

use super::image::{enclosure, in_range};
use super::{Closed, Image};
use crate::formulation::Scope;
use latus_presolve::model::Interval;
use latus_proof::{Fork, Number, Side, Steps};

/// Integers up to this size, and their neighbours, are floats.
pub(super) const LARGEST_INTEGER: f64 = (1_u64 << 52) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A bound that the rows imply. Relaxations would only grow degenerate by it.
    Implied,
    Held,
    /// A bound of a semi variable that is not 0.
    On,
}

/// A bound that the proof has established.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub(super) variable: usize,
    pub(super) side: Side,
    pub(super) value: f64,
    pub(super) kind: Kind,
}

impl Change {
    pub(super) fn claims(changes: &[Change]) -> Vec<(usize, Side, Number)> {
        changes.iter().map(|change| (change.variable, change.side, change.value.into())).collect()
    }

    pub(super) fn fixing(variable: usize, value: f64) -> [Change; 2] {
        Side::BOTH.map(|side| Change { variable, side, value, kind: Kind::Held })
    }
}

/// Two cases that together cover a region.
pub struct Branching {
    pub fork: Fork,
    pub cases: [Vec<Change>; 2],
    /// The case that the proof takes first.
    pub opening: usize,
}

#[derive(Clone)]
pub struct Domain {
    /// No tighter than the checker's box, and integers for an integer variable.
    bounds: Vec<[f64; 2]>,
    /// The same without the implied bounds.
    held: Vec<[f64; 2]>,
    is_on: Vec<bool>,
    /// The changes since the last call of [`take_log`](Domain::take_log), and how many of them are propagated.
    pub(super) log: Vec<Change>,
    pub(super) propagated: usize,
}

fn inwards(bounds: [f64; 2], is_integer: bool) -> [f64; 2] {
    if is_integer { [bounds[0].ceil(), bounds[1].floor()] } else { bounds }
}

impl Domain {
    pub fn new(image: &Image) -> Domain {
        let variables = image.exact().variables.iter();
        let bounds: Vec<_> =
            variables.map(|variable| inwards(enclosure(&variable.bounds, 0), variable.is_integer)).collect();
        Domain { held: bounds.clone(), is_on: vec![false; bounds.len()], bounds, log: Vec::new(), propagated: 0 }
    }

    #[inline]
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }

    /// The bounds for a relaxation.
    #[inline]
    pub fn held(&self) -> &[[f64; 2]] {
        &self.held
    }

    #[inline]
    pub fn is_fixed(&self, variable: usize) -> bool {
        self.held[variable][0] == self.held[variable][1]
    }

    /// Whether a semi variable is known to be within its stated bounds.
    pub fn is_on(&self, variable: usize) -> bool {
        self.is_on[variable]
    }

    pub fn is_within(&self, scope: &Scope) -> bool {
        scope.bounds.iter().all(|&(j, side, value)| !is_tighter(side, value, self.bounds[j][side as usize]))
    }

    /// Goes back to another box, and through changes that were made and propagated there.
    pub fn replay<'a>(&mut self, start: &Domain, changes: impl Iterator<Item = &'a Change>) {
        self.bounds.copy_from_slice(&start.bounds);
        self.held.copy_from_slice(&start.held);
        self.is_on.copy_from_slice(&start.is_on);
        changes.for_each(|change| self.set(change));
        self.log.clear();
        self.propagated = 0;
    }

    /// Takes over from `other` the bounds of each variable in either log, and clears both.
    pub(super) fn copy_changed(&mut self, other: &mut Domain) {
        for Change { variable: j, .. } in self.log.drain(..).chain(other.log.drain(..)) {
            (self.bounds[j], self.held[j]) = (other.bounds[j], other.held[j]);
        }
        (self.propagated, other.propagated) = (0, 0);
    }

    pub fn changes(&self) -> usize {
        self.log.len()
    }

    pub fn take_log(&mut self) -> Box<[Change]> {
        self.propagated = 0;
        self.log.drain(..).collect()
    }

    #[inline]
    fn set(&mut self, &Change { variable, side, value, kind }: &Change) {
        let narrow = |old: &mut f64| *old = if side == Side::Lower { old.max(value) } else { old.min(value) };
        narrow(&mut self.bounds[variable][side as usize]);
        if kind != Kind::Implied {
            narrow(&mut self.held[variable][side as usize]);
        }
        self.is_on[variable] |= kind == Kind::On;
    }

    pub fn apply(&mut self, change: Change, steps: &mut Steps) -> Result<(), Closed> {
        self.set(&change);
        self.log.push(change);
        let [lower, upper] = self.bounds[change.variable];
        if lower > upper { Err(Closed::by(&[], steps)) } else { Ok(()) }
    }

    /// Narrows exact bounds that held at `root` to this box. With `all`, that includes the implied bounds, and gives
    /// just the checker's box.
    pub fn narrow_exactly(&self, root: &Domain, variable: usize, all: bool, interval: &mut Interval) {
        for side in Side::BOTH {
            let value = if all { &self.bounds } else { &self.held }[variable][side as usize];
            if (all || value != root.held[variable][side as usize] || value.fract() == 0.0)
                && let Some(value) = binary_value(value)
            {
                interval.narrow(side, value, false);
            }
        }
    }
}

#[inline]
pub(super) fn is_tighter(side: Side, value: f64, old: f64) -> bool {
    if side == Side::Lower { value > old } else { value < old }
}

fn at_zero(variable: usize) -> [Change; 2] {
    Change::fixing(variable, 0.0)
}

impl Branching {
    /// At most `value`, or more. `None` if floats cannot name the cases.
    pub fn split(image: &Image, variable: usize, value: f64) -> Option<Branching> {
        let is_integer = image.is_integer[variable];
        let below = if is_integer { value.floor() } else { in_range(value) };
        let case = |side, value| vec![Change { variable, side, value, kind: Kind::Held }];
        let cases = [case(Side::Upper, below), case(Side::Lower, below + f64::from(is_integer))];
        (below.abs() < LARGEST_INTEGER).then(|| Branching {
            fork: Fork::Split(variable, Side::Upper, below.into()),
            cases,
            opening: 0,
        })
    }

    /// Has the proof take the upper case of a split first.
    pub fn open_upwards(&mut self) {
        if let (Fork::Split(..), [above]) = (&self.fork, &self.cases[1][..]) {
            (self.fork, self.opening) = (Fork::Split(above.variable, above.side, above.value.into()), 1);
        }
    }

    pub fn semi(image: &Image, variable: usize, stated: &Interval) -> Branching {
        let bounds = inwards(enclosure(stated, 0), image.is_integer[variable]);
        let on = Side::BOTH.map(|side| Change { variable, side, value: bounds[side as usize], kind: Kind::On });
        Branching { fork: Fork::Semi(variable), cases: [at_zero(variable).into(), on.into()], opening: 0 }
    }

    /// The members before `position` are 0, or those from `position + width − 1` on are.
    pub fn set(index: usize, set: &OrderedSet, position: usize) -> Branching {
        let zeros = |members: &[usize]| members.iter().flat_map(|&j| at_zero(j)).collect();
        let cases = [zeros(&set.members[..position]), zeros(&set.members[position + set.width - 1..])];
        Branching { fork: Fork::Set(index, position), cases, opening: 0 }
    }
}
