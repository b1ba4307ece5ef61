//! A batch of problems given as arrays, whose shapes `latus._model` has checked.

use latus_core::{Affine, Constraint, Expression, Problem, Product, Rational, Relation, Sense, Square};
use latus_formats::limits::Exceeded;
use latus_formats::number::Fraction;
use pyo3::prelude::*;

use crate::array::Array;

/// `latus._model.Model`.
pub struct Model {
    pub count: usize,
    /// The number that names the first instance.
    pub first: usize,
    pub names: Vec<String>,
    maximize: bool,
    objective: Function,
    at_most: Option<Rows>,
    equal: Option<Rows>,
    quadratic: Vec<(Function, Array)>,
    lower: Array,
    upper: Array,
}

/// `constant + c·x + xᵀQx + Σ weights[i]·(A[i]·x − y[i])²`.
struct Function {
    constant: Option<Array>,
    linear: Option<Array>,
    matrix: Option<Array>,
    squares: Option<Rows>,
    weights: Option<Array>,
}

/// A matrix, and a number for each of its rows.
struct Rows {
    count: usize,
    matrix: Array,
    sides: Array,
}

/// Unlike the derived conversion, this lets the `ValueError` of a bad number through as it is.
macro_rules! from_attributes {
    ($($Type:ident { $($field:ident),* })*) => {$(
        impl FromPyObject<'_, '_> for $Type {
            type Error = PyErr;

            fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<$Type> {
                Ok($Type { $($field: object.getattr(pyo3::intern!(object.py(), stringify!($field)))?.extract()?),* })
            }
        }
    )*};
}
from_attributes! {
    Model { count, first, names, maximize, objective, at_most, equal, quadratic, lower, upper }
    Function { constant, linear, matrix, squares, weights }
    Rows { count, matrix, sides }
}

impl Model {
    pub fn problem(&self, instance: usize) -> Result<Problem, Exceeded> {
        let n = self.names.len();
        let linear = [(&self.at_most, Relation::AtMost), (&self.equal, Relation::Equal)];
        let linear = linear.into_iter().filter_map(|(rows, relation)| Some((rows.as_ref()?, relation)));
        let mut constraints = Vec::with_capacity(self.linear_rows() + self.quadratic.len());
        let mut add = |expression, relation, rhs| constraints.push(Constraint::new(expression, relation, rhs));
        for (rows, relation) in linear {
            for row in 0..rows.count {
                add(
                    rows.matrix.form(instance, row, n, &Fraction::ZERO)?.into(),
                    relation,
                    rows.sides.rational(instance, row),
                );
            }
        }
        for (function, rhs) in &self.quadratic {
            add(function.expression(instance, n)?, Relation::AtMost, rhs.rational(instance, 0));
        }
        let bounds = |array: &Array| (0..n).map(|j| array.bound(instance, j).map(Fraction::reduced)).collect();
        Ok(Problem {
            sense: if self.maximize { Sense::Maximize } else { Sense::Minimize },
            objective: self.objective.expression(instance, n)?,
            constraints,
            lower: bounds(&self.lower),
            upper: bounds(&self.upper),
            continuous: Vec::new(),
            semi: Vec::new(),
            sets: Vec::new(),
        })
    }

    /// The constraints that come before the quadratic ones.
    pub fn linear_rows(&self) -> usize {
        self.at_most.iter().chain(&self.equal).map(|rows| rows.count).sum()
    }
}

impl Function {
    fn expression(&self, instance: usize, n: usize) -> Result<Expression, Exceeded> {
        let constant = self.constant.as_ref().map_or(Fraction::ZERO, |constant| constant.fraction(instance, 0));
        let mut expression = Expression::from(match &self.linear {
            Some(linear) => linear.form(instance, 0, n, &constant)?,
            None => Affine { constant: constant.numerator, denominator: constant.denominator, ..Affine::zero(n) },
        });
        if let Some(matrix) = &self.matrix {
            expression.products.reserve_exact(n);
            for variable in 0..n {
                let form = matrix.form(instance, variable, n, &Fraction::ZERO)?;
                expression.products.push(Product { weight: Rational::ONE, variable, form });
            }
        }
        if let Some(Rows { count, matrix, sides }) = &self.squares {
            expression.squares.reserve_exact(*count);
            for row in 0..*count {
                let weight = self.weights.as_ref().map_or(Rational::ONE, |weights| weights.rational(instance, row));
                let form = matrix.form(instance, row, n, &sides.fraction(instance, row).negated())?;
                expression.squares.push(Square { weight, form });
            }
        }
        Ok(expression)
    }
}
