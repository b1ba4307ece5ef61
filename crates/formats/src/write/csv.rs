//! The writer of instance CSV files.

use std::collections::HashMap;
use std::io::{self, Write};

use latus_core::{Affine, Condition, Expression, Rational};

use super::{Named, exact};
use crate::csv::{Kind, could_mislead};
use crate::text::{VARIABLE_PREFIX, push_cell, variable_header};

/// Writes any number of instances under one header.
pub struct CsvWriter<W> {
    out: W,
    columns: HashMap<String, usize>,
    text: Vec<u8>,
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
        let mut text = b"instance,kind,name,weight,constant,rhs".to_vec();
        for name in variables {
            text.push(b',');
            let needs_prefix = could_mislead(name);
            push_cell(
                &mut text,
                &if needs_prefix { format!("{VARIABLE_PREFIX}{name}").into() } else { variable_header(name) },
            );
        }
        text.push(b'\n');
        out.write_all(&text)?;
        Ok(CsvWriter { out, columns: variables.iter().map(|&name| name.to_owned()).zip(0..).collect(), text })
    }

    /// Writes an instance, whose variables have to be among those of the header.
    pub fn write(&mut self, Named { name, problem, variables }: Named) -> io::Result<()> {
        let mut instance = Vec::new();
        push_cell(&mut instance, name);
        let place = |(j, name): (usize, &&str)| Some((*self.columns.get(*name)?, j));
        let order: Option<Vec<_>> = variables.iter().enumerate().map(place).collect();
        let mut order = order.ok_or_else(|| io::Error::other("an instance has a variable that the header lacks"))?;
        order.sort_unstable();
        let mut lines = Lines { text: &mut self.text, instance, variables, order, width: self.columns.len() };
        lines.text.clear();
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
        self.out.write_all(&self.text)
    }

    pub fn into_inner(self) -> W {
        self.out
    }
}

struct Lines<'a> {
    text: &'a mut Vec<u8>,
    /// The first cell of every line.
    instance: Vec<u8>,
    variables: &'a [&'a str],
    /// The column and the index of each variable, from left to right.
    order: Vec<(usize, usize)>,
    /// The header's number of variables.
    width: usize,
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
        let text = &mut *self.text;
        text.extend_from_slice(&self.instance);
        // A spreadsheet may take a lone `=` for a formula.
        text.extend(format!(",{},", if kind.word() == "=" { "eq" } else { kind.word() }).bytes());
        push_cell(text, fixed.name);
        for value in [fixed.weight.filter(|&weight| *weight != Rational::ONE), fixed.constant.as_ref(), fixed.rhs] {
            text.push(b',');
            text.extend(value.map(exact).unwrap_or_default().bytes());
        }
        let mut cells = 0;
        for &(column, j) in &self.order {
            text.resize(text.len() + column + 1 - cells, b',');
            text.extend(cell(j).bytes());
            cells = column + 1;
        }
        text.resize(text.len() + self.width - cells, b',');
        text.push(b'\n');
    }
}
