//! A model as LP and MPS files give it: lists of terms, and variables that need not be integers.

mod continuous;
mod file;

use std::borrow::Cow;
use std::collections::HashMap;

use latus_core::{Constraint, Expression, Int, Problem, Product, Rational, Relation, Sense};

pub(crate) use self::file::{ModelFile, guess_format};
use crate::Instance;
use crate::error::Fault;
use crate::limits::{CELLS, Exceeded, ROWS, Room, VARIABLES};
use crate::number::{Fraction, affine};

/// The size from which a bound in an LP or MPS file is infinite.
pub(crate) const INFINITE_BOUND: i128 = 10_i128.pow(20);

/// A sum of terms, in which one monomial may come several times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub constant: Fraction,
    pub linear: Vec<(u32, Fraction)>,
    pub quadratic: Vec<([u32; 2], Fraction)>,
}

impl Sum {
    /// Adds a linear term. A sum that is far longer than there are variables is collected, to keep it small.
    pub fn push(&mut self, variable: u32, factor: Fraction) {
        self.linear.push((variable, factor));
        if self.linear.len() > 3 * VARIABLES {
            collect(&mut self.linear);
        }
    }

    /// Leaves each monomial once, in order, and none with coefficient 0.
    fn collect_terms(&mut self) {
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
}

/// A number in a place where it may be infinite.
#[derive(Clone, Debug)]
pub(crate) enum Extended {
    Finite(Fraction),
    Infinite { negative: bool },
}

impl Extended {
    pub fn infinity(word: &str, negative: bool) -> Option<Extended> {
        (word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity"))
            .then_some(Extended::Infinite { negative })
    }

    pub fn equals(&self, other: &Extended) -> bool {
        match (self, other) {
            (Extended::Finite(a), Extended::Finite(b)) => a.equals(b),
            (Extended::Infinite { negative: a }, Extended::Infinite { negative: b }) => a == b,
            _ => false,
        }
    }

    /// The value as a variable's upper or lower bound, where `None` is no bound.
    pub fn bound(&self, is_upper: bool) -> Result<Option<Rational>, &'static str> {
        let negative = match self {
            Extended::Finite(value) if value.numerator.abs() < &value.denominator * Int::from(INFINITE_BOUND) => {
                return Ok(Some(value.clone().reduced()));
            }
            Extended::Finite(value) => value.numerator.is_negative(),
            Extended::Infinite { negative } => *negative,
        };
        let cause = "is infinite on the wrong side, as any bound of 1e20 or more in size is; write it as a constraint";
        if negative == is_upper { Err(cause) } else { Ok(None) }
    }

    /// The value as a right side, where `None` means that the row always holds.
    pub fn right_side(self, relation: Relation) -> Result<Option<Fraction>, &'static str> {
        match (self, relation) {
            (Extended::Finite(value), _) => Ok(Some(value)),
            (Extended::Infinite { negative: false }, Relation::AtMost) => Ok(None),
            (Extended::Infinite { negative: true }, Relation::AtLeast) => Ok(None),
            _ => Err("is a right side that no point can meet; write a finite number"),
        }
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
}

#[derive(Debug)]
pub(crate) struct Model {
    pub sense: Sense,
    pub objective: Sum,
    pub objective_line: u64,
    pub rows: Vec<Row>,
    pub names: Vec<String>,
    pub variables: Vec<Variable>,
    by_name: HashMap<String, u32>,
    /// For the terms as they are read, which may repeat a monomial any number of times.
    room: Room,
}

impl Model {
    pub fn new() -> Model {
        Model {
            sense: Sense::Minimize,
            objective: Sum::default(),
            objective_line: 1,
            rows: Vec::new(),
            names: Vec::new(),
            variables: Vec::new(),
            by_name: HashMap::new(),
            room: Room::default(),
        }
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.by_name.get(name).copied()
    }

    /// Adds a continuous variable from 0 to infinity.
    pub fn add_variable(&mut self, name: &str, line: u64, column: usize) -> Result<u32, Exceeded> {
        let index = self.names.len() as u32;
        self.names.push(name.into());
        self.by_name.insert(name.into(), index);
        self.variables.push(Variable { line, column, lower: Some(Rational::ZERO), upper: None, is_integer: false });
        self.check_size().map(|()| index)
    }

    pub fn add_row(&mut self, row: Row) -> Result<(), Exceeded> {
        self.rows.push(row);
        self.check_size()
    }

    fn check_size(&self) -> Result<(), Exceeded> {
        match (self.rows.len(), self.names.len()) {
            (_, variables) if variables > VARIABLES => Err(Exceeded::Variables),
            (rows, _) if rows > ROWS => Err(Exceeded::Rows),
            (rows, variables) if rows * variables > CELLS => Err(Exceeded::Cells),
            _ => Ok(()),
        }
    }

    /// Counts a number that was read or computed against the limit on cells.
    pub fn count(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        self.room.take(1).and(self.count_digits(value))
    }

    pub fn count_digits(&mut self, value: &Fraction) -> Result<(), Exceeded> {
        self.room.take_digits(&value.numerator).and(self.room.take_digits(&value.denominator))
    }

    /// The dense problem. All variables must be integers, and all terms collected.
    pub fn instance<'a>(&'a self, file: &'a str) -> Result<Instance<'a>, Fault> {
        let (n, mut room) = (self.names.len(), Room::default());
        let mut expression = |sum: &Sum, line: u64| {
            let too_large = |limit| Fault::on_line(line, limit);
            let matrix_rows = || sum.quadratic.chunk_by(|a, b| a.0[0] == b.0[0]);
            room.take(n * (1 + matrix_rows().count())).map_err(too_large)?;
            let terms = sum.linear.iter().map(|(j, value)| (*j as usize, value.clone()));
            let mut expression = Expression::from(affine(n, terms, &sum.constant, &mut room).map_err(too_large)?);
            for entries in matrix_rows() {
                let terms = entries.iter().map(|([_, j], value)| (*j as usize, value.clone()));
                let form = affine(n, terms, &Fraction::ZERO, &mut room).map_err(too_large)?;
                expression.products.push(Product { weight: Rational::ONE, variable: entries[0].0[0] as usize, form });
            }
            Ok(expression)
        };
        let objective = expression(&self.objective, self.objective_line)?;
        let constraint = |row: &Row| {
            let (name, rhs) = (row.name.clone(), row.rhs.clone().reduced());
            Ok(Constraint {
                name,
                expression: expression(&row.sum, row.line)?,
                relation: row.relation,
                rhs,
                condition: None,
            })
        };
        let problem = Problem {
            sense: self.sense,
            objective,
            constraints: self.rows.iter().map(constraint).collect::<Result<_, Fault>>()?,
            lower: self.variables.iter().map(|variable| variable.lower.clone()).collect(),
            upper: self.variables.iter().map(|variable| variable.upper.clone()).collect(),
            continuous: Vec::new(),
            semi: Vec::new(),
            sets: Vec::new(),
        };
        let lines = [self.objective_line].into_iter().chain(self.rows.iter().map(|row| row.line)).collect();
        Ok(Instance { problem, columns: Cow::Owned((0..n as u32).collect()), names: &self.names, file, lines })
    }
}
