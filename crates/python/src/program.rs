//! One problem given row by row, with named variables and sparse forms, as the modelling tools' interfaces build it.

use std::sync::Arc;

use latus_core::{
    Affine, Budget, Constraint, Expression, OrderedSet, Problem, Product, Rational, Relation, Sense, Square,
};
use latus_formats::limits::Room;
use latus_formats::number::{Fraction, affine};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};

use crate::batch::{Batch, Unbuilt};
use crate::model::Model;
use crate::number::{Value, decimal_of};

/// `latus._program.Program`.
pub struct Program {
    name: String,
    names: Vec<String>,
    problem: Problem,
}

/// A program in exact numbers. Making it raises what is wrong with them.
#[pyclass(name = "Program", module = "latus._native", frozen)]
pub struct Converted(pub Arc<Program>);

#[pymethods]
impl Converted {
    #[new]
    fn new(program: &Bound<PyAny>) -> PyResult<Converted> {
        Ok(Converted(Arc::new(program.extract()?)))
    }
}

impl Batch for Program {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn count(&self) -> usize {
        1
    }

    fn name(&self, _: usize) -> String {
        self.name.clone()
    }

    fn problem(&self, _: usize, _: &Budget) -> Result<Problem, Unbuilt> {
        Ok(self.problem.clone())
    }
}

impl FromPyObject<'_, '_> for Program {
    type Error = PyErr;

    fn extract(program: Borrowed<'_, '_, PyAny>) -> PyResult<Program> {
        let mut problem = Problem::new(0);
        let mut names = Vec::new();
        for (j, variable) in program.getattr("variables")?.try_iter()?.enumerate() {
            let (name, lower, upper, is_integer): (String, Bound<PyAny>, Bound<PyAny>, bool) = variable?.extract()?;
            problem.lower.push(bound(&lower, true, &name)?);
            problem.upper.push(bound(&upper, false, &name)?);
            problem.continuous.extend((!is_integer).then_some(j));
            names.push(name);
        }
        let mut reader = Reader { variables: names.len(), room: Room::default(), place: "the objective".into() };
        problem.sense = if program.getattr("maximize")?.extract()? { Sense::Maximize } else { Sense::Minimize };
        problem.objective = reader.expression(&program.getattr("objective")?, true)?;
        for row in program.getattr("rows")?.try_iter()? {
            let (name, expression, relation, rhs): (String, Bound<PyAny>, String, Bound<PyAny>) = row?.extract()?;
            reader.place = format!("constraint `{name}`");
            let relation = match &*relation {
                "<=" => Relation::AtMost,
                ">=" => Relation::AtLeast,
                _ => Relation::Equal,
            };
            let row = Constraint::new(reader.expression(&expression, false)?, relation, reader.number(&rhs)?.reduced());
            problem.constraints.push(Constraint { name, ..row });
        }
        let sets: Vec<(String, usize, Vec<usize>)> = program.getattr("sets")?.extract()?;
        problem.sets = sets.into_iter().map(|(name, width, members)| OrderedSet { name, width, members }).collect();
        Ok(Program { name: program.getattr("name")?.extract()?, names, problem })
    }
}

fn bound(value: &Bound<PyAny>, is_lower: bool, variable: &str) -> PyResult<Option<Rational>> {
    let cause = match Value::of_object(value)? {
        Ok(Value::Finite(value)) => return Ok(Some(value.reduced())),
        Ok(Value::Infinite { negative }) if negative != is_lower => "is infinite on the wrong side".into(),
        Ok(_) => return Ok(None),
        Err(cause) => cause,
    };
    Err(PyValueError::new_err(format!("a bound of `{variable}` {cause}")))
}

/// The entries of one row of a matrix, with its index.
type FloatRow = (usize, Vec<(usize, f64)>);

/// The rows of the products, if they are finite floats in ascending order that form a symmetric matrix.
fn symmetric_floats(products: &Bound<PyDict>) -> Option<Vec<FloatRow>> {
    let entry = |(j, value): (Bound<PyAny>, Bound<PyAny>)| {
        Some((j.extract::<usize>().ok()?, Some(value.cast::<PyFloat>().ok()?.value()).filter(|v| v.is_finite())?))
    };
    let row = |(i, form): (Bound<PyAny>, Bound<PyAny>)| {
        let form = form.cast::<PyDict>().ok()?;
        let mut entries = Vec::with_capacity(form.len());
        form.iter().try_for_each(|pair| entry(pair).map(|entry| entries.push(entry)))?;
        Some((i.extract().ok()?, entries))
    };
    let rows: Vec<FloatRow> = products.iter().map(row).collect::<Option<_>>()?;
    rows.is_sorted_by_key(|row| row.0).then_some(())?;
    // Going down the rows meets the entries of each column in order, and those have to be its row's.
    let mut unmatched: Vec<_> = rows.iter().map(|(_, row)| row.iter()).collect();
    for (i, row) in &rows {
        for &(j, value) in row {
            let is_in_place = rows.get(j).is_some_and(|row| row.0 == j);
            let place = if is_in_place { j } else { rows.binary_search_by_key(&j, |row| row.0).ok()? };
            (unmatched[place].next() == Some(&(*i, value))).then_some(())?;
        }
    }
    Some(rows)
}

struct Reader {
    variables: usize,
    room: Room,
    /// The row that is being read, for messages.
    place: String,
}

impl Reader {
    /// A row keeps its numbers as they were given, since they say whether it is rounded.
    fn expression(&mut self, given: &Bound<PyAny>, is_objective: bool) -> PyResult<Expression> {
        given.py().check_signals()?;
        let mut expression = Expression::from(self.form(&given.getattr(intern!(given.py(), "linear"))?)?);
        for (weight, form) in
            given.getattr(intern!(given.py(), "squares"))?.extract::<Vec<(Bound<PyAny>, Bound<PyAny>)>>()?
        {
            expression.squares.push(Square { weight: self.number(&weight)?.reduced(), form: self.form(&form)? });
        }
        let products = given.getattr(intern!(given.py(), "products"))?.cast_into::<PyDict>()?;
        if let Some(matrix) = is_objective.then(|| symmetric_floats(&products)).flatten() {
            expression.products = matrix.iter().map(|(i, row)| self.upper_half(*i, row)).collect::<PyResult<_>>()?;
            return Ok(expression);
        }
        for (variable, form) in &products {
            let (variable, form) = (variable.extract()?, self.form(&form)?);
            expression.products.push(Product { weight: Rational::ONE, variable, form });
        }
        Ok(expression)
    }

    /// A dict from variables to coefficients, where the key -1 has the constant.
    fn form(&mut self, given: &Bound<PyAny>) -> PyResult<Affine> {
        let (mut terms, mut constant) = (Vec::with_capacity(given.len()?), Fraction::ZERO);
        for (key, value) in given.cast::<PyDict>()? {
            match usize::try_from(key.extract::<isize>()?) {
                Ok(variable) => terms.push((variable, self.number(&value)?)),
                Err(_) => constant = self.number(&value)?,
            }
        }
        self.affine(&terms, &constant)
    }

    /// What row i of a symmetric matrix adds to xᵀQx from its diagonal on. That halves the work on a large matrix.
    fn upper_half(&mut self, i: usize, row: &[(usize, f64)]) -> PyResult<Product> {
        let mut terms = Vec::from_iter(row.iter().filter(|(j, _)| *j >= i).map(|&(j, entry)| (j, decimal_of(entry))));
        if let Some((_, diagonal)) = terms.first_mut().filter(|(j, _)| *j == i) {
            diagonal.denominator = diagonal.denominator.shifted(1);
        }
        Ok(Product { weight: 2.into(), variable: i, form: self.affine(&terms, &Fraction::ZERO)? })
    }

    fn affine(&mut self, terms: &[(usize, Fraction)], constant: &Fraction) -> PyResult<Affine> {
        let room = &mut self.room;
        let form = room.take(terms.len()).and_then(|()| affine(self.variables, terms.iter().cloned(), constant, room));
        form.map_err(|limit| PyValueError::new_err(limit.to_string()))
    }

    fn number(&self, given: &Bound<PyAny>) -> PyResult<Fraction> {
        Value::finite(given)?.map_err(|cause| PyValueError::new_err(format!("a number in {} {cause}", self.place)))
    }
}

/// A `latus._native.Program` or a `latus._model.Model`.
pub fn model_or_program(source: &Bound<PyAny>) -> PyResult<Arc<dyn Batch>> {
    match source.cast::<Converted>() {
        Ok(program) => Ok(program.get().0.clone()),
        Err(_) => Ok(Arc::new(source.extract::<Model>()?)),
    }
}
