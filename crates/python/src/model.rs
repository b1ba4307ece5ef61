//! A batch of problems given as arrays, whose shapes `latus._model` has checked.

use latus_core::{
    Affine, Budget, Condition, Constraint, Expression, Int, Meter, OrderedSet, Problem, Product, Rational, Relation,
    Sense, Square,
};
use latus_engine::Data;
use latus_engine::internal::fits::{Covariance, Unusable};
use latus_engine::internal::{Fractions, Regular};
use latus_formats::limits::{Exceeded, Room, Sizes};
use latus_formats::number::Fraction;
use pyo3::prelude::*;

use crate::array::Array;
use crate::batch::{Batch, Unbuilt};

/// The share of √(Cᵢᵢ·Cⱼⱼ) by which rounding may have parted Cᵢⱼ from Cⱼᵢ. More is taken for a mistake.
const MOST_ASYMMETRY: f64 = 1e-6;

/// `latus._model.Model`.
pub struct Model {
    count: usize,
    /// The number that names the first instance.
    first: usize,
    names: Vec<String>,
    maximize: bool,
    objective: Function,
    constraints: Constraints,
    lower: Array,
    upper: Array,
    /// SciPy's codes: bit 0 is set for an integer, and bit 1 for a variable that may also be 0.
    integrality: Option<Array>,
    indicators: Vec<Indicator>,
    sos1: Vec<Vec<usize>>,
    sos2: Vec<Vec<usize>>,
    /// A covariance and an estimate, whose metric is added to the objective.
    covariance: Option<Rows>,
}

/// The arrays of a model whose objective is a sum of squares or a covariance's metric, with nothing but bounds.
pub struct Arrays<'a> {
    pub variables: usize,
    pub rows: usize,
    pub is_covariance: bool,
    pub matrix: &'a Array,
    pub vector: &'a Array,
    pub weights: Option<&'a Array>,
    pub lower: &'a Array,
    pub upper: &'a Array,
}

/// An array that differs from instance to instance, and its place among the data of a prepared problem.
pub struct Change<'a> {
    pub data: Data,
    pub first: usize,
    pub count: usize,
    pub array: &'a Array,
}

/// The arguments of one fit, whose shapes agree.
pub struct Plain {
    pub variables: usize,
    pub rows: usize,
    pub is_covariance: bool,
    pub matrix: Array,
    pub vector: Array,
    pub weights: Option<Array>,
    pub lower: Array,
    pub upper: Array,
}

#[derive(Default)]
struct Constraints {
    at_most: Option<Rows>,
    equal: Option<Rows>,
    quadratic: Vec<(Function, Array)>,
}

/// `latus._model.Conditional`.
struct Indicator {
    variable: usize,
    value: bool,
    constraints: Constraints,
}

/// `constant + c·x + xᵀQx + Σ weights[i]·(A[i]·x − y[i])²`.
#[derive(Default)]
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

/// Unlike the derived conversion, this lets the `ValueError` of a bad number through as it is. A field after `..` is
/// made of further attributes of the same object.
macro_rules! from_attributes {
    ($($Type:ident { $($field:ident),* $(, ..$flattened:ident)? })*) => {$(
        impl FromPyObject<'_, '_> for $Type {
            type Error = PyErr;

            fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<$Type> {
                Ok($Type {
                    $($field: object.getattr(pyo3::intern!(object.py(), stringify!($field)))?.extract()?,)*
                    $($flattened: object.extract()?)?
                })
            }
        }
    )*};
}
from_attributes! {
    Model { count, first, names, maximize, objective, lower, upper, integrality, indicators, sos1, sos2, covariance, ..constraints }
    Constraints { at_most, equal, quadratic }
    Indicator { variable, value, ..constraints }
    Function { constant, linear, matrix, squares, weights }
    Rows { count, matrix, sides }
}

impl From<Plain> for Model {
    fn from(Plain { variables, rows, is_covariance, matrix, vector, weights, lower, upper }: Plain) -> Model {
        let given = Some(Rows { count: rows, matrix, sides: vector });
        let (covariance, squares) = if is_covariance { (given, None) } else { (None, given) };
        Model {
            count: 1,
            first: 0,
            names: (1..=variables).map(|j| format!("x{j}")).collect(),
            maximize: false,
            objective: Function { squares, weights, ..Function::default() },
            constraints: Constraints::default(),
            lower,
            upper,
            integrality: None,
            indicators: Vec::new(),
            sos1: Vec::new(),
            sos2: Vec::new(),
            covariance,
        }
    }
}

impl Model {
    /// The arrays, if the model is least squares or `nearest` in integers, with nothing but bounds.
    pub fn fit(&self) -> Option<Arrays<'_>> {
        let Model { objective: Function { linear: None, matrix: None, squares, weights, .. }, lower, upper, .. } = self
        else {
            return None;
        };
        let has_rows = self.constraints.counts().iter().any(|&(_, count)| count > 0);
        let has_logic = !(self.indicators.is_empty() && self.sos1.is_empty() && self.sos2.is_empty());
        let is_plain = !(self.maximize || has_rows || has_logic || self.integrality.is_some());
        let Rows { count, matrix, sides } =
            squares.as_ref().xor(self.covariance.as_ref()).filter(|rows| is_plain && !rows.matrix.is_sparse())?;
        let (variables, is_covariance, weights) = (self.names.len(), self.covariance.is_some(), weights.as_ref());
        Some(Arrays { variables, rows: *count, is_covariance, matrix, vector: sides, weights, lower, upper })
    }

    /// What differs between the instances, if that is only vectors of doubles under linear rows.
    pub fn changes(&self) -> Option<Vec<Change<'_>>> {
        let (n, Function { constant, linear, matrix, squares, weights }) = (self.names.len(), &self.objective);
        let Constraints { at_most, equal, quadratic } = &self.constraints;
        let of_rows = [squares, at_most, equal].into_iter().flatten().map(|rows| &rows.matrix);
        let mut matrices = [matrix, weights, &self.integrality].into_iter().flatten().chain(of_rows);
        if matrices.any(Array::is_stacked)
            || !quadratic.is_empty()
            || !self.indicators.is_empty()
            || self.covariance.is_some()
        {
            return None;
        }
        let inequalities = at_most.as_ref().map_or(0, |rows| rows.count);
        let sides = [(Data::Target, 0, squares), (Data::RightSide, 0, at_most), (Data::RightSide, inequalities, equal)];
        let sides = sides.into_iter().filter_map(|(data, first, rows)| {
            rows.as_ref().map(|rows| Change { data, first, count: rows.count, array: &rows.sides })
        });
        let others = [
            (Data::Cost, n, linear.as_ref()),
            (Data::Constant, 1, constant.as_ref()),
            (Data::Lower, n, Some(&self.lower)),
            (Data::Upper, n, Some(&self.upper)),
        ];
        let others =
            others.into_iter().filter_map(|(data, count, array)| Some(Change { data, first: 0, count, array: array? }));
        let changes = sides.chain(others).filter(|change| change.array.is_stacked());
        changes.map(|change| change.array.holds_doubles().then_some(change)).collect()
    }

    /// The exact objective of an instance whose covariance, if it has one, is known to be positive definite.
    pub fn objective_of(&self, instance: usize) -> Result<impl Fn(&[Int]) -> Rational, Unbuilt> {
        let (rest, covariance) = (
            self.objective.expression(&mut Reader::new(instance, self.names.len(), &Budget::UNLIMITED))?,
            self.covariance_of(instance)?,
        );
        let factors = covariance.as_ref().and_then(|covariance| Regular::new(covariance.rows()).ok());
        let by_lifting = move |side: &[Int]| {
            let Fractions { numerators, denominator } = factors.as_ref()?.solve(side).ok()?;
            Some((denominator, numerators))
        };
        Ok(move |x: &[Int]| match &covariance {
            Some(covariance) => covariance.value(x, &by_lifting) + rest.value(x),
            None => rest.value(x),
        })
    }

    fn covariance_of(&self, instance: usize) -> Result<Option<Covariance>, Exceeded> {
        let Some(Rows { count: n, matrix, sides }) = &self.covariance else { return Ok(None) };
        let rows = (0..*n).map(|row| matrix.form(instance, row, *n, &Fraction::ZERO)).collect::<Result<Vec<_>, _>>()?;
        Ok(Some(Covariance::new(&rows, sides.form(instance, 0, *n, &Fraction::ZERO)?)))
    }
}

impl Batch for Model {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn count(&self) -> usize {
        self.count
    }

    fn name(&self, index: usize) -> String {
        (self.first + index).to_string()
    }

    fn problem(&self, instance: usize, budget: &Budget) -> Result<Problem, Unbuilt> {
        let n = self.names.len();
        if n > Sizes::LARGEST.variables {
            return Err(Exceeded::Variables(Sizes::LARGEST.variables).into());
        }
        let (mut reader, mut constraints) = (Reader::new(instance, n, budget), Vec::new());
        self.constraints.add_to(&mut constraints, &mut reader, None)?;
        for &Indicator { variable, value, constraints: ref implied } in &self.indicators {
            implied.add_to(&mut constraints, &mut reader, Some(Condition { variable, value }))?;
        }
        let bounds = |array: &Array| (0..n).map(|j| array.bound(instance, j).map(Fraction::reduced)).collect();
        let sense = if self.maximize { Sense::Maximize } else { Sense::Minimize };
        let (objective, bounds) = (self.objective.expression(&mut reader)?, (bounds(&self.lower), bounds(&self.upper)));
        let mut problem = Problem::over_integers(sense, objective, constraints, bounds);
        if let Some(codes) = &self.integrality {
            for j in 0..n {
                let code = codes.rational(instance, j).numerator().to_i64().expect("a code from 0 to 3");
                problem.continuous.extend((code & 1 == 0).then_some(j));
                problem.semi.extend((code & 2 != 0).then_some(j));
            }
        }
        for (width, sets) in [(1, &self.sos1), (2, &self.sos2)] {
            let set = |members: &Vec<usize>| OrderedSet { name: String::new(), width, members: members.clone() };
            problem.sets.extend(sets.iter().map(set));
        }
        Ok(problem)
    }

    fn complete(&self, instance: usize, problem: &mut Problem, budget: &Budget) -> Result<(), Unbuilt> {
        let Some((Rows { count: n, matrix, .. }, exact)) = self.covariance.as_ref().zip(self.covariance_of(instance)?)
        else {
            return Ok(());
        };
        let refuse = |cause: String| Unbuilt::Refused(format!("covariance is not {cause}"));
        if let Some((i, j)) = asymmetry(&matrix.doubles(instance, n * n, false).0, *n) {
            return Err(refuse(format!("symmetric: [{i}, {j}] and [{j}, {i}] differ by more than rounding")));
        }
        let objective = exact.objective(&problem.objective.linear.constant_term(), budget);
        problem.objective = objective.map_err(|cause| match cause {
            Unusable::Stopped => Unbuilt::Stopped,
            Unusable::NotPositiveDefinite { size } => {
                refuse(format!("positive definite; its leading {size} × {size} block is not"))
            }
        })?;
        Ok(())
    }

    fn name_rows(&self, problem: &mut Problem) {
        let implied = self.indicators.iter().enumerate();
        let implied =
            implied.flat_map(|(index, indicator)| indicator.constraints.names(format!("indicators[{index}].")));
        let names = self.constraints.names(String::new()).chain(implied);
        problem.constraints.iter_mut().zip(names).for_each(|(row, name)| row.name = name);
    }
}

impl Constraints {
    /// Each argument, with its number of rows.
    fn counts(&self) -> [(&'static str, usize); 3] {
        let count = |rows: &Option<Rows>| rows.as_ref().map_or(0, |rows| rows.count);
        [("A_ub", count(&self.at_most)), ("A_eq", count(&self.equal)), ("quadratic", self.quadratic.len())]
    }

    fn names(&self, prefix: String) -> impl Iterator<Item = String> {
        let rows = self.counts().into_iter().flat_map(|(argument, count)| (0..count).map(move |row| (argument, row)));
        rows.map(move |(argument, row)| format!("{prefix}{argument}[{row}]"))
    }

    fn add_to(
        &self,
        constraints: &mut Vec<Constraint>,
        reader: &mut Reader,
        condition: Option<Condition>,
    ) -> Result<(), Unbuilt> {
        let (instance, count) = (reader.instance, self.counts().iter().map(|(_, count)| count).sum());
        if constraints.len() + count > Sizes::LARGEST.rows {
            return Err(Exceeded::Rows(Sizes::LARGEST.rows).into());
        }
        constraints.reserve(count);
        let mut add = |expression, relation, rhs| {
            constraints.push(Constraint { condition, ..Constraint::new(expression, relation, rhs) })
        };
        for (rows, relation) in [(&self.at_most, Relation::AtMost), (&self.equal, Relation::Equal)] {
            let Some(Rows { count, matrix, sides }) = rows else { continue };
            for row in 0..*count {
                add(reader.form(matrix, row, &Fraction::ZERO)?.into(), relation, sides.rational(instance, row));
            }
        }
        for (function, rhs) in &self.quadratic {
            add(function.expression(reader)?, Relation::AtMost, rhs.rational(instance, 0));
        }
        Ok(())
    }
}

/// Reads the rows of one instance within its budget and the limit on nonzeros.
struct Reader<'a> {
    instance: usize,
    variables: usize,
    meter: Meter<'a>,
    room: Room,
}

impl<'a> Reader<'a> {
    fn new(instance: usize, variables: usize, budget: &'a Budget<'a>) -> Reader<'a> {
        Reader { instance, variables, meter: Meter::new(budget), room: Room::default() }
    }

    fn form(&mut self, matrix: &Array, row: usize, constant: &Fraction) -> Result<Affine, Unbuilt> {
        let form = matrix.form(self.instance, row, self.variables, constant)?;
        let cells = if matrix.is_sparse() { form.nonzeros().count() } else { self.variables };
        self.meter.spend(cells + 1)?;
        self.room.take(if matrix.is_sparse() { cells } else { 0 })?;
        Ok(form)
    }
}

impl Function {
    fn expression(&self, reader: &mut Reader) -> Result<Expression, Unbuilt> {
        let (instance, n) = (reader.instance, reader.variables);
        let constant = self.constant.as_ref().map_or(Fraction::ZERO, |constant| constant.fraction(instance, 0));
        let mut expression = Expression::from(match &self.linear {
            Some(linear) => reader.form(linear, 0, &constant)?,
            None => Affine { constant: constant.numerator, denominator: constant.denominator, ..Affine::zero(n) },
        });
        if let Some(matrix) = &self.matrix {
            expression.products.reserve_exact(n);
            for variable in 0..n {
                let form = reader.form(matrix, variable, &Fraction::ZERO)?;
                if !(matrix.is_sparse() && form.coefficients.is_zero()) {
                    expression.products.push(Product { weight: Rational::ONE, variable, form });
                }
            }
        }
        if let Some(Rows { count, matrix, sides }) = &self.squares {
            expression.squares.reserve_exact(*count);
            for row in 0..*count {
                let weight = self.weights.as_ref().map_or(Rational::ONE, |weights| weights.rational(instance, row));
                let form = reader.form(matrix, row, &sides.fraction(instance, row).negated())?;
                expression.squares.push(Square { weight, form });
            }
        }
        Ok(expression)
    }
}

/// The first cell of a covariance that is farther from its mirror image than rounding explains.
pub fn asymmetry(matrix: &[f64], n: usize) -> Option<(usize, usize)> {
    for (i, row) in matrix.chunks_exact(n.max(1)).enumerate() {
        for j in i + 1..n {
            let difference = (row[j] - matrix[j * n + i]).abs();
            if difference > 0.0 && difference > MOST_ASYMMETRY * row[i].sqrt() * matrix[j * n + j].sqrt() {
                return Some((i, j));
            }
        }
    }
    None
}
