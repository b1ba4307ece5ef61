//! What is known in the current region: a box and numbered facts, with a trail of changes to go back by.

use std::rc::Rc;

use latus_core::Condition;

use super::substitutions::Substitutions;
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
    AddFact,
    /// The fact's number, and what had it before.
    Rewrite(usize, Rc<Fact>),
}

pub struct Region<'a> {
    pub domains: Vec<Domain>,
    /// Each with the number of the first substitution that has not been put into it.
    facts: Vec<(Rc<Fact>, usize)>,
    /// None of them is older than the last case that was opened or closed.
    pub substitutions: Substitutions,
    trail: Vec<(Undo, Lease)>,
    /// The length of the trail where each open case began.
    marks: Vec<usize>,
    pub is_empty: bool,
    pub meter: &'a Meter<'a>,
}

impl<'a> Region<'a> {
    pub fn new(domains: Vec<Domain>, meter: &'a Meter<'a>) -> Region<'a> {
        let (facts, substitutions, trail, marks) = Default::default();
        Region { is_empty: domains.iter().any(Domain::is_empty), domains, facts, substitutions, trail, marks, meter }
    }

    pub fn variables(&self) -> usize {
        self.domains.len()
    }

    /// The facts, before any step has rewritten one.
    pub fn first_facts(&self) -> impl Iterator<Item = &Fact> {
        self.facts.iter().map(|(fact, _)| &**fact)
    }

    /// `bytes` are those that the change adds, outside any fact.
    fn record(&mut self, undo: Undo, bytes: usize) -> Checked {
        if self.marks.is_empty() {
            return self.meter.keep(bytes);
        }
        self.trail.push((undo, self.meter.lease(bytes + 2 * size_of::<(Undo, Lease)>())?));
        Ok(())
    }

    /// Only a region that is not empty is marked.
    pub fn mark(&mut self) -> Checked {
        if !self.substitutions.is_empty() {
            (0..self.facts.len()).try_for_each(|number| self.update(number))?;
            self.substitutions.clear();
        }
        self.marks.push(self.trail.len());
        Ok(())
    }

    /// Goes back to the last mark, and removes it.
    pub fn restore(&mut self) {
        let length = self.marks.pop().unwrap_or(self.trail.len());
        for (undo, _) in self.trail.drain(length..).rev() {
            match undo {
                Undo::Narrow(j, domain) => self.domains[j] = domain,
                Undo::AddVariable => drop(self.domains.pop()),
                Undo::AddFact => drop(self.facts.pop()),
                Undo::Rewrite(number, old) => self.facts[number].0 = old,
            }
        }
        self.substitutions.clear();
        self.is_empty = false;
    }

    pub fn narrow(&mut self, j: usize, side: Side, bound: &Ratio) -> Checked {
        let Some(domain) = self.domains[j].narrowed(side, bound, self.meter)? else { return Ok(()) };
        self.is_empty |= domain.is_empty();
        let old = std::mem::replace(&mut self.domains[j], domain);
        let bytes = self.domains[j].bytes().saturating_sub(if self.marks.is_empty() { old.bytes() } else { 0 });
        self.record(Undo::Narrow(j, old), bytes)
    }

    pub fn add_variable(&mut self, is_integer: bool) -> Checked<usize> {
        self.domains.push(Domain::new(&[None, None], is_integer, self.meter)?);
        self.record(Undo::AddVariable, 2 * size_of::<Domain>()).map(|()| self.variables() - 1)
    }

    /// Gives the fact the next number.
    pub fn add_fact(&mut self, fact: Rc<Fact>) -> Checked {
        self.facts.push((fact, self.substitutions.end()));
        self.record(Undo::AddFact, 2 * size_of::<(Rc<Fact>, usize)>())
    }

    pub fn append(&mut self, g: Quadratic, relation: Relation) -> Checked {
        self.add_fact(Fact::new(g, relation, None, self.meter)?)
    }

    /// Makes all facts void but those with these numbers.
    pub fn keep_only(&mut self, numbers: impl Iterator<Item = usize>) -> Checked {
        self.meter.allocate(self.facts.len())?;
        let mut is_kept = vec![false; self.facts.len()];
        numbers.for_each(|number| is_kept[number] = true);
        let nothing = Fact::new(Quadratic::constant(Ratio::ZERO), Relation::Void, None, self.meter)?;
        for number in (0..is_kept.len()).filter(|&number| !is_kept[number]) {
            let old = std::mem::replace(&mut self.facts[number].0, Rc::clone(&nothing));
            self.record(Undo::Rewrite(number, old), 0)?;
        }
        Ok(())
    }

    /// The first facts, before any step.
    pub fn take_facts(&mut self) -> Vec<Rc<Fact>> {
        self.facts.drain(..).map(|(fact, _)| fact).collect()
    }

    /// Puts the substitutions that wait into a fact.
    fn update(&mut self, number: usize) -> Checked {
        let ((fact, since), meter) = (&mut self.facts[number], self.meter);
        let since = std::mem::replace(since, self.substitutions.end());
        if since == self.substitutions.end() || self.substitutions.is_empty() {
            return Ok(());
        }
        let Some(g) = meter.scope(|| self.substitutions.rewrite(&fact.g, since, meter))? else { return Ok(()) };
        let old = std::mem::replace(fact, Fact::new(g, fact.relation, fact.condition, meter)?);
        self.record(Undo::Rewrite(number, old), 0)
    }

    /// `lower − x[j]` or `x[j] − upper`, if there is such a bound.
    pub fn bound(&self, j: usize, side: Side) -> Option<Quadratic> {
        let above = Quadratic::difference(j, self.domains.get(j)?.end(side)?.clone());
        Some(if side == Side::Upper { above } else { above.negated() })
    }

    /// A fact that is in force. It also pays for a few passes over its terms.
    pub fn fact(&mut self, word: &str) -> Checked<Rc<Fact>> {
        let (j, side) = match name(word)? {
            Name::Lower(j) => (j, Side::Lower),
            Name::Upper(j) => (j, Side::Upper),
            Name::Numbered(number) => {
                if number >= self.facts.len() {
                    return Err(format!("there is no fact f{number} here"));
                }
                self.update(number)?;
                let (fact, _) = &self.facts[number];
                if !fact.condition.is_none_or(|condition| self.is_met(condition)) {
                    return Err(format!("the box does not switch f{number} on"));
                }
                return self.meter.spend(fact.bytes / 8).map(|()| Rc::clone(fact));
            }
        };
        let g = self.bound(j, side).ok_or_else(|| format!("variable {j} has no such bound"))?;
        Fact::new(g, Relation::Weak, None, self.meter)
    }

    pub fn linear_fact(&mut self, word: &str) -> Checked<Rc<Fact>> {
        Some(self.fact(word)?).filter(|fact| fact.g.is_linear()).ok_or_else(|| format!("{word} is not linear"))
    }

    fn is_met(&self, Condition { variable, value }: Condition) -> bool {
        let is_value = |fixed: &Ratio| if value { fixed.numerator == fixed.denominator } else { fixed.is_zero() };
        self.domains[variable].fixed_value().is_some_and(is_value)
    }
}
