//! From lists of terms to the problem, whose rows each have one denominator.

use latus_core::{Constraint, Expression, Problem, Product, Rational};

use super::model::{Model, Row, Sum, Variable};
use crate::error::Fault;
use crate::instance::{Instance, RowLines};
use crate::limits::{Exceeded, Room};
use crate::logic::bad_condition;
use crate::number::{Fraction, affine};

/// What results and messages need of a model, besides its problem.
pub(crate) struct Labels {
    pub names: Vec<String>,
    lines: RowLines,
}

impl Labels {
    pub fn instance<'a>(&'a self, problem: Problem, file: &'a str, prints_exactly: bool) -> Instance<'a> {
        let columns = (0..self.names.len() as u32).collect();
        Instance { problem, columns, names: &self.names, file, lines: self.lines.clone(), prints_exactly }
    }
}

impl Model {
    /// All terms must be collected. Each row's are freed as it is built.
    pub fn into_problem(mut self) -> Result<(Problem, Labels), Fault> {
        let (n, mut room) = (self.names.len(), Room::new(self.tally.sizes()));
        let lines: RowLines = [self.objective_line].into_iter().chain(self.rows.iter().map(|row| row.line)).collect();
        let mut convert = |sum: Sum, line| {
            let converted = self.tally.visit(sum.terms()).and_then(|()| expression(&sum, n, &mut room));
            converted.map_err(|limit| Fault::on_line(line, limit))
        };
        let objective = convert(self.objective, self.objective_line)?;
        let mut constraints = Vec::with_capacity(self.rows.len());
        for Row { name, line, sum, relation, rhs, condition } in self.rows {
            constraints.push(Constraint {
                name,
                expression: convert(sum, line)?,
                relation,
                rhs: rhs.reduced(),
                condition,
            });
        }
        let those = |is: fn(&Variable) -> bool| (0..n).filter(|&j| is(&self.variables[j])).collect();
        let (continuous, semi) = (those(|variable| !variable.is_integer), those(|variable| variable.is_semi));
        let (lower, upper) = self.variables.into_iter().map(|variable| (variable.lower, variable.upper)).unzip();
        let problem =
            Problem { sense: self.sense, objective, constraints, lower, upper, continuous, semi, sets: self.sets };
        match bad_condition(&problem, |j| &self.names[j]) {
            Some((row, cause)) => Err(Fault::on_line(lines[row + 1], cause)),
            None => Ok((problem, Labels { names: self.names, lines })),
        }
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
