//! From lists of terms to the solver's rows.

use std::borrow::Cow;

use latus_core::{Constraint, Expression, Problem, Product, Rational};

use super::model::{Model, Row, Sum, Variable};
use crate::error::Fault;
use crate::instance::{Instance, RowLines};
use crate::limits::{Exceeded, Room};
use crate::logic::bad_condition;
use crate::number::{Fraction, affine};

impl Model {
    /// All terms must be collected.
    pub fn instance<'a>(&'a self, file: &'a str, prints_exactly: bool) -> Result<Instance<'a>, Fault> {
        let (n, mut room) = (self.names.len(), Room::default());
        let mut convert = |sum, line| expression(sum, n, &mut room).map_err(|limit| Fault::on_line(line, limit));
        let objective = convert(&self.objective, self.objective_line)?;
        let mut constraints = Vec::with_capacity(self.rows.len());
        for Row { name, line, sum, relation, rhs, condition } in &self.rows {
            let row = Constraint::new(convert(sum, *line)?, *relation, rhs.clone().reduced());
            constraints.push(Constraint { name: name.clone(), condition: *condition, ..row });
        }
        let those = |is: fn(&Variable) -> bool| (0..n).filter(|&j| is(&self.variables[j])).collect();
        let bounds = self.variables.iter().map(|variable| (variable.lower.clone(), variable.upper.clone())).unzip();
        let problem = Problem {
            continuous: those(|variable| !variable.is_integer),
            semi: those(|variable| variable.is_semi),
            sets: self.sets.clone(),
            ..Problem::over_integers(self.sense, objective, constraints, bounds)
        };
        if let Some((row, cause)) = bad_condition(&problem, |j| &self.names[j]) {
            return Err(Fault::on_line(self.rows[row].line, cause));
        }
        let lines: RowLines = [self.objective_line].into_iter().chain(self.rows.iter().map(|row| row.line)).collect();
        let columns = Cow::Owned((0..n as u32).collect());
        Ok(Instance { problem, columns, names: &self.names, file, lines, prints_exactly })
    }
}

fn expression(sum: &Sum, n: usize, room: &mut Room) -> Result<Expression, Exceeded> {
    let terms = sum.linear.iter().map(|(j, value)| (*j as usize, value.clone()));
    let mut expression = Expression::from(affine(n, terms, &sum.constant, room)?);
    for entries in sum.quadratic.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let terms = entries.iter().map(|([_, j], value)| (*j as usize, value.clone()));
        let form = affine(n, terms, &Fraction::ZERO, room)?;
        expression.products.push(Product { weight: Rational::ONE, variable: entries[0].0[0] as usize, form });
    }
    Ok(expression)
}
