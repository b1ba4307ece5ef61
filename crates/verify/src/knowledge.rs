//! What is known in the current region: a box, and numbered facts `g ≤ 0`, all in the current variables.

use std::collections::HashMap;
use std::rc::Rc;

use dashu_int::IBig;
use latus_core::Budget;

use crate::polynomial::{Polynomial, Substitution, fits};
use crate::statement::{Statement, is_within};
use crate::words::Name;
use crate::{Checked, require};

pub type Bounds = Vec<Option<IBig>>;

struct Entry {
    fact: Rc<Polynomial>,
    /// How many changes of variables came before it.
    changes: usize,
    /// The bytes of this fact and all before it.
    bytes: usize,
}

/// Facts follow a change of variables only when they are next used.
struct Change {
    substitution: Substitution,
    /// A fact that holds one of these earlier variables is lost.
    dropped: Vec<usize>,
    carried: HashMap<usize, Rc<Polynomial>>,
}

/// Enough to come back to an earlier state.
pub struct Mark {
    facts: usize,
    changes: usize,
    pub lower: Bounds,
    pub upper: Bounds,
}

pub struct Knowledge<'a> {
    facts: Vec<Entry>,
    changes: Vec<Change>,
    pub lower: Bounds,
    pub upper: Bounds,
    pub budget: &'a Budget<'a>,
}

impl<'a> Knowledge<'a> {
    /// Fact 0 says that the objective beats the claimed value, or nothing if there is none.
    pub fn new(statement: Statement, has_claimed_value: bool, budget: &'a Budget<'a>) -> Knowledge<'a> {
        let Statement { mut objective, constraints, lower, upper } = statement;
        objective.constant += 1;
        let first = if has_claimed_value { objective.rounded() } else { Polynomial::constant(lower.len(), IBig::ZERO) };
        let facts =
            [first].into_iter().chain(constraints).map(|fact| Entry { fact: Rc::new(fact), changes: 0, bytes: 0 });
        Knowledge { facts: facts.collect(), changes: Vec::new(), lower, upper, budget }
    }

    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub fn fixed_value(&self, j: usize) -> Option<&IBig> {
        self.lower[j].as_ref().filter(|_| self.lower[j] == self.upper[j])
    }

    pub fn append(&mut self, fact: Polynomial) -> Checked {
        require(fact.exponent.unsigned_abs() < 1 << 22, "the fact's scale is out of range")?;
        let cells = fact.slope.len() * (1 + fact.hessian.len());
        let bytes = self.facts.last().map_or(0, |last| last.bytes) + fits(cells, fact.longest(), self.budget)?;
        self.facts.push(Entry { fact: Rc::new(fact), changes: self.changes.len(), bytes });
        require(bytes <= self.budget.memory, "the facts outgrow the memory limit")
    }

    pub fn get(&mut self, name: Name) -> Checked<Rc<Polynomial>> {
        let (bounds, j, sign) = match name {
            Name::Numbered(number) => {
                return self.numbered(number)?.ok_or_else(|| format!("f{number} holds a variable that was dropped"));
            }
            Name::Lower(j) => (&self.lower, j, -1),
            Name::Upper(j) => (&self.upper, j, 1),
        };
        let value = bounds.get(j).and_then(Option::as_ref).ok_or_else(|| format!("variable {j} has no such bound"))?;
        Ok(Rc::new(Polynomial::difference(self.variables(), j, sign, value)))
    }

    fn numbered(&mut self, number: usize) -> Checked<Option<Rc<Polynomial>>> {
        let entry = self.facts.get(number).ok_or_else(|| format!("there is no fact f{number} here"))?;
        let mut fact = Rc::clone(&entry.fact);
        for change in &mut self.changes[entry.changes..] {
            fact = match change.carried.get(&number) {
                Some(carried) => Rc::clone(carried),
                None if change.dropped.iter().any(|&j| fact.holds_variable(j)) => return Ok(None),
                None => {
                    let carried = Rc::new(fact.substituted(&change.substitution, self.budget)?);
                    fits(carried.slope.len() * (1 + carried.hessian.len()), carried.longest(), self.budget)?;
                    change.carried.insert(number, Rc::clone(&carried));
                    carried
                }
            };
        }
        Ok(Some(fact))
    }

    /// Whether the point is outside the box or breaks some fact.
    pub fn excludes(&mut self, x: &[IBig]) -> Checked<bool> {
        if !is_within(x, &self.lower, &self.upper) {
            return Ok(true);
        }
        for number in 0..self.facts.len() {
            if self.numbered(number)?.is_some_and(|fact| fact.value(x) > IBig::ZERO) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn change_variables(&mut self, substitution: Substitution, dropped: Vec<usize>, lower: Bounds, upper: Bounds) {
        self.changes.push(Change { substitution, dropped, carried: HashMap::new() });
        (self.lower, self.upper) = (lower, upper);
    }

    pub fn mark(&self) -> Mark {
        Mark {
            facts: self.facts.len(),
            changes: self.changes.len(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
        }
    }

    /// The changes that remain have carried only facts older than themselves, which remain too.
    pub fn restore(&mut self, mark: Mark) {
        self.facts.truncate(mark.facts);
        self.changes.truncate(mark.changes);
        (self.lower, self.upper) = (mark.lower, mark.upper);
    }
}
