//! What is known in the current region: a box, and numbered facts `g ≤ 0`, all in the current variables.

use std::collections::hash_map;
use std::rc::Rc;

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::polynomial::{Polynomial, Substitution};
use crate::meter::{Checked, Lease, Meter, require};
use crate::number::bytes;
use crate::words::{Column, Name};

pub type Bounds = Vec<Option<IBig>>;

/// More than a fact's place in a table or a list takes.
const ENTRY_BYTES: usize = 160;

/// Sums of a few such exponents stay far within a machine word.
const LARGEST_EXPONENT: usize = 1 << 22;

struct Entry {
    fact: Rc<Polynomial>,
    bytes: usize,
    _lease: Lease,
}

impl Entry {
    fn new(fact: Polynomial, meter: &Meter) -> Checked<Entry> {
        let bytes = fact.bytes() + ENTRY_BYTES;
        Ok(Entry { fact: Rc::new(fact), bytes, _lease: meter.lease(bytes)? })
    }
}

/// Facts follow a change of variables only when they are next used.
struct Change {
    substitution: Substitution,
    /// A fact that holds one of these earlier variables is lost.
    dropped: Vec<usize>,
    carried: FxHashMap<usize, Entry>,
    _lease: Lease,
}

pub struct Limits {
    pub lower: Bounds,
    pub upper: Bounds,
    _lease: Lease,
}

impl Limits {
    pub fn new(lower: Bounds, upper: Bounds, meter: &Meter) -> Checked<Limits> {
        let cells = 2 * size_of_val(&lower[..]) + ENTRY_BYTES;
        Ok(Limits { _lease: meter.lease(cells + bytes(lower.iter().chain(&upper).flatten()))?, lower, upper })
    }

    /// Sets a bound, unless the present one is tighter.
    pub fn tighten(&mut self, bound: Name, value: IBig) -> Checked {
        let (place, tighter): (_, fn(IBig, IBig) -> IBig) = match bound {
            Name::Lower(j) => (self.lower.get_mut(j), Ord::max),
            Name::Upper(j) => (self.upper.get_mut(j), Ord::min),
            Name::Numbered(_) => (None, Ord::min),
        };
        let place = place.ok_or("expected a bound of a variable")?;
        *place = Some(place.take().into_iter().fold(value, tighter));
        Ok(())
    }

    fn contain(&self, x: &[IBig]) -> bool {
        let Limits { lower, upper, .. } = self;
        (0..x.len())
            .all(|j| lower[j].as_ref().is_none_or(|l| x[j] >= *l) && upper[j].as_ref().is_none_or(|u| x[j] <= *u))
    }
}

/// Enough to come back to an earlier state.
pub struct Mark {
    facts: usize,
    changes: usize,
    pub limits: Limits,
}

pub struct Knowledge<'a> {
    /// Each with the number of changes of variables that came before it.
    facts: Vec<(Entry, usize)>,
    changes: Vec<Change>,
    pub limits: Limits,
    pub meter: &'a Meter<'a>,
}

impl<'a> Knowledge<'a> {
    pub fn new(limits: Limits, meter: &'a Meter<'a>) -> Knowledge<'a> {
        Knowledge { facts: Vec::new(), changes: Vec::new(), limits, meter }
    }

    pub fn variables(&self) -> usize {
        self.limits.lower.len()
    }

    pub fn fixed_value(&self, j: usize) -> Option<&IBig> {
        self.limits.lower[j].as_ref().filter(|_| self.limits.lower[j] == self.limits.upper[j])
    }

    pub fn append(&mut self, fact: Polynomial) -> Checked {
        require(fact.exponent.unsigned_abs() < LARGEST_EXPONENT, "the fact's scale is out of range")?;
        self.facts.push((Entry::new(fact, self.meter)?, self.changes.len()));
        Ok(())
    }

    pub fn get(&mut self, name: Name) -> Checked<Rc<Polynomial>> {
        match name {
            Name::Numbered(k) => self.numbered(k)?.ok_or_else(|| format!("f{k} holds a variable that was dropped")),
            Name::Lower(j) | Name::Upper(j) => {
                self.bound(name)?.map(Rc::new).ok_or_else(|| format!("variable {j} has no such bound"))
            }
        }
    }

    pub fn bound(&self, name: Name) -> Checked<Option<Polynomial>> {
        let (bounds, j, sign) = match name {
            Name::Lower(j) => (&self.limits.lower, j, -1),
            Name::Upper(j) => (&self.limits.upper, j, 1),
            Name::Numbered(_) => return Ok(None),
        };
        let value = bounds.get(j).and_then(Option::as_ref);
        value.map(|value| Polynomial::difference(self.variables(), j, sign, value, self.meter)).transpose()
    }

    /// It also pays for a few passes over the fact's entries.
    fn numbered(&mut self, number: usize) -> Checked<Option<Rc<Polynomial>>> {
        let (entry, since) = self.facts.get(number).ok_or_else(|| format!("there is no fact f{number} here"))?;
        let (mut entry, meter) = (entry, self.meter);
        for Change { substitution, dropped, carried, .. } in &mut self.changes[*since..] {
            meter.spend(entry.bytes / 8)?;
            entry = match carried.entry(number) {
                hash_map::Entry::Occupied(known) => known.into_mut(),
                hash_map::Entry::Vacant(_) if dropped.iter().any(|&j| entry.fact.holds_variable(j)) => return Ok(None),
                hash_map::Entry::Vacant(place) => {
                    place.insert(meter.scope(|| Entry::new(entry.fact.substituted(substitution, meter)?, meter))?)
                }
            };
        }
        meter.spend(entry.bytes / 8).map(|()| Some(Rc::clone(&entry.fact)))
    }

    /// Whether the point is outside the box or breaks some fact.
    pub fn excludes(&mut self, x: &[IBig]) -> Checked<bool> {
        if !self.limits.contain(x) {
            return Ok(true);
        }
        for number in 0..self.facts.len() {
            if self.numbered(number)?.map_or(Ok(false), |fact| fact.is_positive_at(x, self.meter))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn change_variables(&mut self, substitution: Substitution, dropped: Vec<usize>, limits: Limits) -> Checked {
        let Substitution { origin, columns } = &substitution;
        let column = |own: &Column| 2 * size_of::<Column>() + own.capacity() * size_of::<(usize, IBig)>();
        let numbers = 2 * bytes(origin) + bytes(columns.iter().flatten().map(|entry| &entry.1));
        let _lease = self.meter.lease(4 * ENTRY_BYTES + numbers + columns.iter().map(column).sum::<usize>())?;
        self.changes.push(Change { substitution, dropped, carried: FxHashMap::default(), _lease });
        self.limits = limits;
        Ok(())
    }

    pub fn mark(&self) -> Checked<Mark> {
        let limits = Limits::new(self.limits.lower.clone(), self.limits.upper.clone(), self.meter)?;
        Ok(Mark { facts: self.facts.len(), changes: self.changes.len(), limits })
    }

    /// The changes that remain have carried only facts older than themselves, which remain too.
    pub fn restore(&mut self, mark: Mark) {
        self.facts.truncate(mark.facts);
        self.changes.truncate(mark.changes);
        self.limits = mark.limits;
    }
}
