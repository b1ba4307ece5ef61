//! The writer of instance CSV files.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};

use latus_core::{Affine, Condition, Expression, Rational};

use super::{Named, exact};
use crate::csv::{Kind, could_mislead};
use crate::text::{ALSO_QUOTED, VARIABLE_PREFIX, inert, variable_header};

/// Writes any number of instances under one header.
pub struct CsvWriter<W> {
    out: W,
    columns: HashMap<String, usize>,
}

/// The cells of a line between its kind and its variables.
#[derive(Default)]
struct Fixed<'a> {
    name: &'a str,
    weight: Option<&'a Rational>,
    constant: Option<Rational>,
    rhs: Option<&'a Rational>,
}

impl<W: Write> CsvWriter<W> {
    /// Writes the header, with one column for each of these distinct names.
    pub fn new(mut out: W, variables: &[&str]) -> io::Result<CsvWriter<W>> {
        let header = |&name: &&str| {
            let header =
                if could_mislead(name) { format!("{VARIABLE_PREFIX}{name}").into() } else { variable_header(name) };
            inert(&header).into_owned()
        };
        let fixed = ["instance", "kind", "name", "weight", "constant", "rhs"].map(String::from);
        let mut table = table();
        table.write_record(fixed.into_iter().chain(variables.iter().map(header)))?;
        let text = table.into_inner().map_err(csv::IntoInnerError::into_error)?;
        out.write_all(&text)?;
        Ok(CsvWriter { out, columns: variables.iter().map(|&name| name.to_owned()).zip(0..).collect() })
    }

    /// Writes an instance, whose variables have to be among those of the header.
    pub fn write(&mut self, Named { name, problem, variables }: Named) -> io::Result<()> {
        let mut order = vec![None; self.columns.len()];
        for (j, name) in variables.iter().enumerate() {
            let lacking = || io::Error::other("an instance has a variable that the header lacks");
            order[*self.columns.get(*name).ok_or_else(lacking)?] = Some(j);
        }
        let mut lines = Lines { table: table(), instance: inert(name), variables, order };
        lines.row(Kind::Objective(problem.sense), Fixed::default(), &problem.objective);
        for row in &problem.constraints {
            let fixed = Fixed { name: &row.name, rhs: Some(&row.rhs), ..Fixed::default() };
            lines.row(Kind::Constraint(row.relation), fixed, &row.expression);
            if let Some(Condition { variable, value }) = row.condition {
                let rhs = Rational::from(i32::from(value));
                lines.line(Kind::If, Fixed { name: variables[variable], rhs: Some(&rhs), ..Fixed::default() }, |_| {
                    String::new()
                });
            }
        }
        if problem.lower.iter().any(|bound| *bound != Some(Rational::ZERO)) {
            lines.line(Kind::Lower, Fixed::default(), |j| problem.lower[j].as_ref().map_or("-inf".into(), exact));
        }
        if problem.upper.iter().any(Option::is_some) {
            lines.line(Kind::Upper, Fixed::default(), |j| problem.upper[j].as_ref().map_or("inf".into(), exact));
        }
        for (kind, marked) in [(Kind::Continuous, &problem.continuous), (Kind::Semi, &problem.semi)] {
            if !marked.is_empty() {
                lines.line(kind, Fixed::default(), |j| marked.binary_search(&j).map_or("", |_| "1").into());
            }
        }
        for set in &problem.sets {
            let weights: HashMap<usize, usize> = set.members.iter().copied().zip(1..).collect();
            let (kind, name) = (if set.width == 1 { Kind::Sos1 } else { Kind::Sos2 }, &set.name);
            lines.line(kind, Fixed { name, ..Fixed::default() }, |j| {
                weights.get(&j).map_or(String::new(), usize::to_string)
            });
        }
        self.out.write_all(&lines.table.into_inner().map_err(csv::IntoInnerError::into_error)?)
    }

    pub fn into_inner(self) -> W {
        self.out
    }
}

/// A table in memory, so that an instance reaches the output in one piece.
fn table() -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new().comment(Some(ALSO_QUOTED)).from_writer(Vec::new())
}

struct Lines<'a> {
    table: csv::Writer<Vec<u8>>,
    /// The first cell of every line.
    instance: Cow<'a, str>,
    variables: &'a [&'a str],
    /// The instance's variable in each of the header's, if it has one there.
    order: Vec<Option<usize>>,
}

impl Lines<'_> {
    fn row(&mut self, kind: Kind, fixed: Fixed, expression: &Expression) {
        self.form(kind, fixed, &expression.linear);
        for square in &expression.squares {
            self.form(Kind::Square, Fixed { weight: Some(&square.weight), ..Fixed::default() }, &square.form);
        }
        for product in &expression.products {
            let name = self.variables[product.variable];
            self.form(Kind::Product, Fixed { name, weight: Some(&product.weight), ..Fixed::default() }, &product.form);
        }
    }

    /// Zeros are left empty, but for the objective's: a filled cell is what gives the instance a variable.
    fn form(&mut self, kind: Kind, fixed: Fixed, form: &Affine) {
        let is_shown = |j: usize| matches!(kind, Kind::Objective(_)) || !form.coefficients[j].is_zero();
        let constant = (!form.constant.is_zero()).then(|| form.constant_term());
        self.line(kind, Fixed { constant, ..fixed }, |j| {
            if is_shown(j) { exact(&form.coefficient(j)) } else { String::new() }
        });
    }

    fn line(&mut self, kind: Kind, fixed: Fixed, cell: impl Fn(usize) -> String) {
        // A spreadsheet may take a lone `=` for a formula.
        let word = if kind.word() == "=" { "eq" } else { kind.word() };
        let words = [&*self.instance, word, &inert(fixed.name)].map(String::from);
        let numbers = [fixed.weight.filter(|&weight| *weight != Rational::ONE), fixed.constant.as_ref(), fixed.rhs];
        let numbers = numbers.map(|value| value.map(exact).unwrap_or_default());
        let cells = self.order.iter().map(|j| j.map(&cell).unwrap_or_default());
        let record = words.into_iter().chain(numbers).chain(cells);
        self.table.write_record(record).expect("all lines are equally long, and go to memory");
    }
}
