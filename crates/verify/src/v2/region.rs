//! What is known in the current region: a box and numbered facts, with a trail of changes to go back by.

use std::rc::Rc;

use latus_core::Condition;

use crate::domain::{Domain, Side};
use crate::fact::{Fact, Relation};
use crate::meter::{Checked, Lease, Meter};
use crate::quadratic::Quadratic;
use crate::ratio::Ratio;
use crate::words::{Name, name};

/// What undoes one change.
enum Undo {
    Narrow(usize, Domain),
    AddVariable,
    /// The fact's number, and what had it before.
    Put(usize, Option<Rc<Fact>>),
    /// The change was made while no case was open.
    Never,
}

pub struct Region<'a> {
    pub domains: Vec<Domain>,
    pub facts: Vec<Rc<Fact>>,
    /// For each variable, the numbers of the facts that hold it, and of some that once did.
    holders: Vec<Vec<usize>>,
    trail: Vec<(Undo, Lease)>,
    /// The length of the trail where each open case began.
    marks: Vec<usize>,
    pub is_empty: bool,
    pub meter: &'a Meter<'a>,
}

impl<'a> Region<'a> {
    pub fn new(domains: Vec<Domain>, meter: &'a Meter<'a>) -> Region<'a> {
        let (holders, is_empty) = (vec![Vec::new(); domains.len()], domains.iter().any(Domain::is_empty));
        Region { domains, facts: Vec::new(), holders, trail: Vec::new(), marks: Vec::new(), is_empty, meter }
    }

    pub fn variables(&self) -> usize {
        self.domains.len()
    }

    /// `bytes` are those that the change adds, outside any fact.
    fn record(&mut self, undo: Undo, bytes: usize) -> Checked {
        let lease = self.meter.lease(bytes + 2 * size_of::<(Undo, Lease)>())?;
        self.trail.push((if self.marks.is_empty() { Undo::Never } else { undo }, lease));
        Ok(())
    }

    /// Only a region that is not empty is marked.
    pub fn mark(&mut self) {
        self.marks.push(self.trail.len());
    }

    /// Goes back to the last mark, and removes it.
    pub fn restore(&mut self) {
        let length = self.marks.pop().unwrap_or(self.trail.len());
        for (undo, _) in self.trail.drain(length..).rev() {
            match undo {
                Undo::Narrow(j, domain) => self.domains[j] = domain,
                Undo::AddVariable => drop((self.domains.pop(), self.holders.pop())),
                Undo::Put(number, old) => {
                    for j in gained(&self.facts[number], old.as_deref()) {
                        self.holders[j].pop();
                    }
                    match old {
                        Some(old) => self.facts[number] = old,
                        None => self.facts.truncate(number),
                    }
                }
                Undo::Never => {}
            }
        }
        self.is_empty = false;
    }

    pub fn narrow(&mut self, j: usize, side: Side, bound: &Ratio) -> Checked {
        let Some(domain) = self.domains[j].narrowed(side, bound, self.meter)? else { return Ok(()) };
        self.is_empty |= domain.is_empty();
        let (bytes, old) = (domain.bytes(), std::mem::replace(&mut self.domains[j], domain));
        self.record(Undo::Narrow(j, old), bytes)
    }

    pub fn add_variable(&mut self, is_integer: bool) -> Checked<usize> {
        self.domains.push(Domain::new(&[None, None], is_integer, self.meter)?);
        self.holders.push(Vec::new());
        self.record(Undo::AddVariable, 2 * size_of::<(Domain, Vec<usize>)>()).map(|()| self.variables() - 1)
    }

    /// Replaces the fact with this number, or adds it as the next one.
    pub fn put(&mut self, number: usize, fact: Rc<Fact>) -> Checked {
        let old = self.facts.get(number).cloned();
        let count = gained(&fact, old.as_deref()).map(|j| self.holders[j].push(number)).count();
        match self.facts.get_mut(number) {
            Some(place) => *place = fact,
            None => self.facts.push(fact),
        }
        self.record(Undo::Put(number, old), 2 * (count + 1) * size_of::<usize>())
    }

    pub fn append(&mut self, g: Quadratic, relation: Relation) -> Checked {
        self.put(self.facts.len(), Fact::new(g, relation, None, self.meter)?)
    }

    /// The numbers of the facts that hold the variable, some of them perhaps twice.
    pub fn holders(&self, j: usize) -> Checked<Vec<usize>> {
        self.meter.allocate(size_of_val(&self.holders[j][..]))?;
        Ok(self.holders[j].iter().copied().filter(|&number| self.facts[number].holds(j)).collect())
    }

    /// `lower − x[j]` or `x[j] − upper`, if there is such a bound.
    pub fn bound(&self, j: usize, side: Side) -> Option<Quadratic> {
        let above = Quadratic::difference(j, self.domains.get(j)?.end(side)?.clone());
        Some(if side == Side::Upper { above } else { above.negated() })
    }

    /// A fact that is in force. It also pays for a few passes over its terms.
    pub fn fact(&self, word: &str) -> Checked<Rc<Fact>> {
        let (j, side) = match name(word)? {
            Name::Lower(j) => (j, Side::Lower),
            Name::Upper(j) => (j, Side::Upper),
            Name::Numbered(number) => {
                let fact = self.facts.get(number).ok_or_else(|| format!("there is no fact f{number} here"))?;
                if !fact.condition.is_none_or(|condition| self.is_met(condition)) {
                    return Err(format!("the box does not switch f{number} on"));
                }
                return self.meter.spend(fact.bytes / 8).map(|()| Rc::clone(fact));
            }
        };
        let g = self.bound(j, side).ok_or_else(|| format!("variable {j} has no such bound"))?;
        Fact::new(g, Relation::Weak, None, self.meter)
    }

    pub fn linear_fact(&self, word: &str) -> Checked<Rc<Fact>> {
        Some(self.fact(word)?).filter(|fact| fact.g.is_linear()).ok_or_else(|| format!("{word} is not linear"))
    }

    fn is_met(&self, Condition { variable, value }: Condition) -> bool {
        let is_value = |fixed: &Ratio| if value { fixed.numerator == fixed.denominator } else { fixed.is_zero() };
        self.domains[variable].fixed_value().is_some_and(is_value)
    }
}

/// The variables that a fact holds and its predecessor did not.
fn gained<'a>(new: &'a Fact, old: Option<&'a Fact>) -> impl Iterator<Item = usize> + 'a {
    new.variables.iter().copied().filter(move |&j| old.is_none_or(|old| !old.holds(j)))
}
