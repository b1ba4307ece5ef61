//! A model as LP and MPS files give it: lists of terms.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use latus_core::{Condition, OrderedSet, Rational, Relation, Sense};

use super::tally::{ROW_BYTES, Tally, VARIABLE_BYTES};
use crate::error::Fault;
use crate::limits::{Exceeded, Watch};
use crate::number::Fraction;
use crate::warnings::MOST_WARNINGS;

/// A sum of terms, in which one monomial may come several times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub constant: Fraction,
    pub linear: Vec<(u32, Fraction)>,
    pub quadratic: Vec<([u32; 2], Fraction)>,
}

impl Sum {
    pub fn terms(&self) -> usize {
        self.linear.len() + self.quadratic.len()
    }

    /// Leaves each monomial once, in order, and none with coefficient 0.
    pub fn collect_terms(&mut self) {
        self.quadratic.iter_mut().for_each(|(pair, _)| pair.sort_unstable());
        collect(&mut self.linear);
        collect(&mut self.quadratic);
    }
}

fn collect<K: Ord + Copy>(terms: &mut Vec<(K, Fraction)>) {
    if terms.is_sorted_by(|a, b| a.0 < b.0) && terms.iter().all(|(_, value)| !value.numerator.is_zero()) {
        return;
    }
    terms.sort_unstable_by_key(|&(key, _)| key);
    terms.dedup_by(|(key, value), (kept, sum)| {
        let is_same = key == kept;
        if is_same {
            sum.add(value);
        }
        is_same
    });
    terms.retain(|(_, value)| !value.numerator.is_zero());
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub name: String,
    pub line: u64,
    pub sum: Sum,
    pub relation: Relation,
    pub rhs: Fraction,
    pub condition: Option<Condition>,
}

impl Row {
    pub fn new(name: impl Into<String>, line: u64, sum: Sum, relation: Relation, rhs: Fraction) -> Row {
        Row { name: name.into(), line, sum, relation, rhs, condition: None }
    }

    /// `0 <= 0`, in the place of a row that `1e30` has freed. Certificates number the rows, so the others keep theirs.
    pub fn freed(name: &str, line: u64) -> Row {
        Row::new(name, line, Sum::default(), Relation::AtMost, Fraction::ZERO)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Where it first appears, and the column there, counted from 1.
    pub line: u64,
    pub column: usize,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub is_integer: bool,
    pub is_semi: bool,
    /// Only the section of bounds has named it. It is a variable all the same: writers list unused ones there.
    pub is_only_bounded: bool,
}

impl Variable {
    /// Whether the file has given it a kind.
    pub fn is_declared(&self) -> bool {
        self.is_integer || self.is_semi
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub sense: Sense,
    pub objective: Sum,
    pub objective_line: u64,
    pub rows: Vec<Row>,
    pub names: Vec<String>,
    pub variables: Vec<Variable>,
    pub sets: Vec<OrderedSet>,
    pub warnings: Vec<Fault>,
    pub tally: Tally,
    /// Whether some variable was first named by a bound.
    pub(super) has_only_bounded: bool,
    /// Indices into `names`.
    by_name: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl Model {
    /// A model with nothing in it, for a text of this length.
    pub fn new(watch: Watch, text_bytes: usize) -> Model {
        Model {
            sense: Sense::Minimize,
            objective: Sum::default(),
            objective_line: 1,
            rows: Vec::new(),
            names: Vec::new(),
            variables: Vec::new(),
            sets: Vec::new(),
            warnings: Vec::new(),
            tally: Tally::new(watch, text_bytes),
            has_only_bounded: false,
            by_name: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        self.by_name.find(self.hasher.hash_one(name), |&j| self.names[j as usize] == name).copied()
    }

    /// Adds a continuous variable from 0 to infinity. `is_bound` tells whether a bound names it.
    pub fn add_variable(&mut self, name: &str, line: u64, column: usize, is_bound: bool) -> Result<u32, Exceeded> {
        let (index, most) = (self.names.len() as u32, self.tally.sizes().variables);
        if self.names.len() == most {
            return Err(Exceeded::Variables(most));
        }
        self.names.push(name.into());
        let hash = |&j: &u32| self.hasher.hash_one(self.names[j as usize].as_str());
        self.by_name.insert_unique(hash(&index), index, hash);
        self.has_only_bounded |= is_bound;
        self.variables.push(Variable {
            line,
            column,
            lower: Some(Rational::ZERO),
            upper: None,
            is_integer: false,
            is_semi: false,
            is_only_bounded: is_bound,
        });
        self.tally.hold(VARIABLE_BYTES + name.len()).map(|()| index)
    }

    /// Notes that something other than a bound names the variable.
    #[inline]
    pub fn mention(&mut self, variable: u32) {
        if self.has_only_bounded {
            self.variables[variable as usize].is_only_bounded = false;
        }
    }

    pub fn add_row(&mut self, row: Row) -> Result<(), Exceeded> {
        self.tally.hold(ROW_BYTES + row.name.len())?;
        self.rows.push(row);
        self.check_rows(self.rows.len())
    }

    pub fn add_set(&mut self, set: OrderedSet) -> Result<(), Exceeded> {
        self.tally.hold(ROW_BYTES + set.name.len())?;
        self.sets.push(set);
        self.check_rows(self.sets.len())
    }

    pub fn check_rows(&self, count: usize) -> Result<(), Exceeded> {
        let most = self.tally.sizes().rows;
        if count > most { Err(Exceeded::Rows(most)) } else { Ok(()) }
    }

    /// Keeps a warning until the whole file is read.
    pub fn warn(&mut self, doubt: Fault) {
        if !self.has_enough_warnings() {
            self.warnings.push(doubt);
        }
    }

    pub fn has_enough_warnings(&self) -> bool {
        self.warnings.len() > MOST_WARNINGS
    }

    pub fn sums(&mut self) -> impl Iterator<Item = &mut Sum> {
        [&mut self.objective].into_iter().chain(self.rows.iter_mut().map(|row| &mut row.sum))
    }

    /// Collects the terms, and warns of variables that look like slips.
    pub fn finish(&mut self) -> Result<(), Exceeded> {
        for sum in [&mut self.objective].into_iter().chain(self.rows.iter_mut().map(|row| &mut row.sum)) {
            self.tally.visit(sum.terms())?;
            sum.collect_terms();
        }
        self.doubt_names()
    }
}
