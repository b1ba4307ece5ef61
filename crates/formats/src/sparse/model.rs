//! A model as LP and MPS files give it: lists of terms.

use std::collections::HashMap;

use latus_core::{Condition, OrderedSet, Rational, Relation, Sense};

use crate::error::Fault;
use crate::limits::{Exceeded, ROWS, Room, VARIABLES};
use crate::number::Fraction;
use crate::text::quoted;
use crate::warnings::MOST_WARNINGS;

/// A sum of terms, in which one monomial may come several times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub constant: Fraction,
    pub linear: Vec<(u32, Fraction)>,
    pub quadratic: Vec<([u32; 2], Fraction)>,
}

impl Sum {
    /// Leaves each monomial once, in order, and none with coefficient 0.
    pub fn collect_terms(&mut self) {
        self.quadratic.iter_mut().for_each(|(pair, _)| pair.sort_unstable());
        collect(&mut self.linear);
        collect(&mut self.quadratic);
    }
}

fn collect<K: Ord + Copy>(terms: &mut Vec<(K, Fraction)>) {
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
    by_name: HashMap<String, u32>,
    /// For the terms as they are read, which may repeat a monomial any number of times.
    pub room: Room,
}

impl Default for Model {
    fn default() -> Model {
        Model {
            sense: Sense::Minimize,
            objective: Sum::default(),
            objective_line: 1,
            rows: Vec::new(),
            names: Vec::new(),
            variables: Vec::new(),
            sets: Vec::new(),
            warnings: Vec::new(),
            by_name: HashMap::new(),
            room: Room::default(),
        }
    }
}

impl Model {
    pub fn find(&self, name: &str) -> Option<u32> {
        self.by_name.get(name).copied()
    }

    /// Adds a continuous variable from 0 to infinity.
    pub fn add_variable(&mut self, name: &str, line: u64, column: usize) -> Result<u32, Exceeded> {
        let index = self.names.len() as u32;
        self.names.push(name.into());
        self.by_name.insert(name.into(), index);
        self.variables.push(Variable {
            line,
            column,
            lower: Some(Rational::ZERO),
            upper: None,
            is_integer: false,
            is_semi: false,
        });
        self.check_size().map(|()| index)
    }

    pub fn add_row(&mut self, row: Row) -> Result<(), Exceeded> {
        self.rows.push(row);
        self.check_size()
    }

    pub fn add_set(&mut self, set: OrderedSet) -> Result<(), Exceeded> {
        self.room.take(set.members.len())?;
        self.sets.push(set);
        if self.sets.len() > ROWS { Err(Exceeded::Rows) } else { Ok(()) }
    }

    fn check_size(&self) -> Result<(), Exceeded> {
        match (self.rows.len(), self.names.len()) {
            (_, variables) if variables > VARIABLES => Err(Exceeded::Variables),
            (rows, _) if rows > ROWS => Err(Exceeded::Rows),
            _ => Ok(()),
        }
    }

    /// Counts a number that was read or computed against the limit on nonzeros.
    pub fn count(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        self.room.take(1).and(self.count_digits(value))
    }

    pub fn count_digits(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        self.room.take_digits(&value.numerator).and(self.room.take_digits(&value.denominator))
    }

    /// Keeps a warning until the whole file is read.
    pub fn warn(&mut self, doubt: Fault) {
        if self.warnings.len() <= MOST_WARNINGS {
            self.warnings.push(doubt);
        }
    }

    pub fn sums(&mut self) -> impl Iterator<Item = &mut Sum> {
        [&mut self.objective].into_iter().chain(self.rows.iter_mut().map(|row| &mut row.sum))
    }

    /// Collects the terms, and warns of each continuous variable that looks like a slip for a declared one.
    pub fn finish(&mut self) {
        self.sums().for_each(Sum::collect_terms);
        let folded = |j: usize| self.names[j].to_lowercase();
        let (undeclared, declared): (Vec<usize>, Vec<usize>) =
            (0..self.names.len()).partition(|&j| !self.variables[j].is_declared());
        let declared: HashMap<String, usize> = declared.into_iter().map(|j| (folded(j), j)).collect();
        let doubt = |j: usize| {
            let other = *declared.get(&folded(j))?;
            let cause = format!(
                "{} differs only in letter case from {} of line {}, and is read as another, continuous variable; if \
                 they are one, spell them alike",
                quoted(&self.names[j]),
                quoted(&self.names[other]),
                self.variables[other].line
            );
            Some(Fault::on_line(self.variables[j].line, cause).in_column(self.variables[j].column, ""))
        };
        let doubts: Vec<Fault> = undeclared.into_iter().filter_map(doubt).collect();
        doubts.into_iter().for_each(|doubt| self.warn(doubt));
    }
}
