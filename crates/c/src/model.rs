//! Building a model from sparse arrays.

use std::ffi::c_int;
use std::mem::{MaybeUninit, take};

use latus_engine::{Expression, Interval, Linear, Model, Number, Variable};

use crate::arguments::{array, hand_over, number, optional, present};
use crate::error::{Fault, guarded};

/// The kinds of variable.
pub const LATUS_CONTINUOUS: c_int = 0;
pub const LATUS_INTEGER: c_int = 1;
/// A semi variable may also be 0, outside its bounds.
pub const LATUS_SEMI_CONTINUOUS: c_int = 2;
pub const LATUS_SEMI_INTEGER: c_int = 3;

/// The senses of the objective.
pub const LATUS_MINIMIZE: c_int = 1;
pub const LATUS_MAXIMIZE: c_int = -1;

/// The relations of a row to its right side.
pub const LATUS_AT_MOST: c_int = -1;
pub const LATUS_EQUAL: c_int = 0;
pub const LATUS_AT_LEAST: c_int = 1;

/// Stands for the objective where a function takes the index of a row.
pub const LATUS_OBJECTIVE: isize = -1;

/// A sparse matrix by rows. Row i has the entries from `starts[i]` up to `starts[i + 1]` of `columns` and `values`.
/// They may come in any order, and those of one column add up.
#[repr(C)]
pub struct LatusMatrix {
    pub rows: usize,
    pub starts: *const usize,
    pub columns: *const usize,
    pub values: *const f64,
}

/// Variables, rows and an objective, while they are being stated. Indices count from 0 in the order of adding.
#[derive(Default)]
pub struct LatusModel {
    /// It has the variables and the ordered sets. The rest can still gain terms, so it joins in [`LatusModel::finished`].
    base: Model,
    maximizes: bool,
    costs: Linear,
    quadratic_costs: Expression,
    rows: Vec<Row>,
}

struct Row {
    expression: Expression,
    relation: c_int,
    rhs: Number,
    condition: Option<(Variable, bool)>,
}

impl LatusModel {
    pub(crate) fn finished(&self) -> Model {
        let (mut model, objective) = (self.base.clone(), self.quadratic_costs.clone() + self.costs.clone());
        if self.maximizes {
            model.maximize(objective)
        } else {
            model.minimize(objective)
        }
        for row in &self.rows {
            let (expression, rhs) = (row.expression.clone(), &row.rhs);
            match (row.condition, row.relation) {
                (None, LATUS_AT_MOST) => model.at_most(expression, rhs),
                (None, LATUS_AT_LEAST) => model.at_least(expression, rhs),
                (None, _) => model.equal(expression, rhs),
                (Some((switch, value)), LATUS_AT_MOST) => model.when(switch, value).at_most(expression, rhs),
                (Some((switch, value)), LATUS_AT_LEAST) => model.when(switch, value).at_least(expression, rhs),
                (Some((switch, value)), _) => model.when(switch, value).equal(expression, rhs),
            }
        }
        model
    }

    fn variable(&self, index: usize) -> Result<Variable, Fault> {
        let all = self.base.variables();
        let lacking = || Fault::invalid(format!("there is no variable {index}: the model has {}", all.len()));
        all.get(index).copied().ok_or_else(lacking)
    }

    fn row(&mut self, index: isize) -> Result<&mut Row, Fault> {
        let count = self.rows.len();
        let row = usize::try_from(index).ok().and_then(|index| self.rows.get_mut(index));
        row.ok_or_else(|| Fault::invalid(format!("there is no row {index}: the model has {count}")))
    }

    fn add_terms(&mut self, row: isize, terms: Expression) -> Result<(), Fault> {
        let sum = if row == LATUS_OBJECTIVE { &mut self.quadratic_costs } else { &mut self.row(row)?.expression };
        *sum = take(sum) + terms;
        Ok(())
    }

    /// Each row of the matrix times the variables; `None` for a row with no entry.
    ///
    /// # Safety
    /// The matrix's arrays are null, or have the lengths that [`LatusMatrix`] states.
    unsafe fn forms(&self, matrix: Option<&LatusMatrix>) -> Result<Vec<Option<Linear>>, Fault> {
        let matrix = present("matrix", matrix)?;
        // SAFETY: by the caller's promise.
        let starts = unsafe { array("starts", matrix.starts, matrix.rows.saturating_add(1))? };
        if let Some(row) = starts.windows(2).position(|ends| ends[0] > ends[1]) {
            return Err(Fault::invalid(format!("`starts[{}]` is less than the one before it", row + 1)));
        }
        let count = starts[matrix.rows];
        // SAFETY: by the caller's promise.
        let (columns, values) =
            unsafe { (array("columns", matrix.columns, count)?, array("values", matrix.values, count)?) };
        let term = |k: usize| Ok::<Linear, Fault>(self.variable(columns[k])? * number("values", k, values[k])?);
        starts
            .windows(2)
            .map(|ends| (ends[0] < ends[1]).then(|| (ends[0]..ends[1]).map(term).sum()).transpose())
            .collect()
    }
}

/// A bound, which is lifted by the infinity `open`.
fn bound(name: &str, index: usize, value: f64, open: f64) -> Result<Option<Number>, Fault> {
    (value != open).then(|| number(name, index, value)).transpose()
}

fn interval(lower: Option<Number>, upper: Option<Number>) -> Interval {
    match (lower, upper) {
        (Some(lower), Some(upper)) => (lower..=upper).into(),
        (Some(lower), None) => (lower..).into(),
        (None, Some(upper)) => (..=upper).into(),
        (None, None) => (..).into(),
    }
}

/// Makes a model with no variables. Until it has an objective, any feasible point is optimal.
#[unsafe(no_mangle)]
pub extern "C" fn latus_model_new(model: Option<&mut MaybeUninit<Option<Box<LatusModel>>>>) -> c_int {
    guarded(|| hand_over("model", model, || Ok(LatusModel::default())))
}

/// Like each function that frees, it takes null too.
#[unsafe(no_mangle)]
pub extern "C" fn latus_model_free(model: Option<Box<LatusModel>>) {
    drop(model);
}

/// Adds `count` variables. `-INFINITY` and `INFINITY` lift a bound. A null `lower` means 0, and a null `upper` no bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_add_variables(
    model: Option<&mut LatusModel>,
    count: usize,
    kinds: *const c_int,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    guarded(|| {
        let base = &mut present("model", model)?.base;
        // SAFETY: the caller gives `count` of each.
        let (kinds, lower, upper) = unsafe {
            (array("kinds", kinds, count)?, optional("lower", lower, count)?, optional("upper", upper, count)?)
        };
        let checked = |j: usize| {
            if !(LATUS_CONTINUOUS..=LATUS_SEMI_INTEGER).contains(&kinds[j]) {
                return Err(Fault::invalid(format!("`kinds[{j}]` is {}, which is no kind of variable", kinds[j])));
            }
            let lower = bound("lower", j, lower.map_or(0.0, |lower| lower[j]), f64::NEG_INFINITY)?;
            Ok((kinds[j], lower, bound("upper", j, upper.map_or(f64::INFINITY, |upper| upper[j]), f64::INFINITY)?))
        };
        for (kind, lower, upper) in (0..count).map(checked).collect::<Result<Vec<_>, _>>()? {
            match kind {
                LATUS_CONTINUOUS => base.continuous(interval(lower, upper)),
                LATUS_INTEGER => base.variable_between(lower, upper),
                LATUS_SEMI_CONTINUOUS => base.semi_continuous(interval(lower, upper)),
                _ => base.semi_integer(interval(lower, upper)),
            };
        }
        Ok(())
    })
}

/// Sets the objective's sense and its linear part, with `costs` for the first `count` variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_set_objective(
    model: Option<&mut LatusModel>,
    sense: c_int,
    count: usize,
    costs: *const f64,
    constant: f64,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        if ![LATUS_MINIMIZE, LATUS_MAXIMIZE].contains(&sense) {
            return Err(Fault::invalid(format!("`sense` is {sense}, and neither LATUS_MINIMIZE nor LATUS_MAXIMIZE")));
        }
        // SAFETY: the caller gives `count` costs.
        let costs = unsafe { array("costs", costs, count)? };
        let term = |j: usize| Ok::<Linear, Fault>(model.variable(j)? * number("costs", j, costs[j])?);
        model.costs = (0..count).map(term).sum::<Result<Linear, _>>()? + Number::try_from(constant)?;
        model.maximizes = sense == LATUS_MAXIMIZE;
        Ok(())
    })
}

/// Adds one constraint for each row of the matrix, with its relation and its finite right side.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_add_rows(
    model: Option<&mut LatusModel>,
    matrix: Option<&LatusMatrix>,
    relations: *const c_int,
    rhs: *const f64,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        // SAFETY: the caller gives a whole matrix.
        let forms = unsafe { model.forms(matrix)? };
        // SAFETY: the caller gives one of each for every row.
        let (relations, rhs) =
            unsafe { (array("relations", relations, forms.len())?, array("rhs", rhs, forms.len())?) };
        let row = |(i, form): (usize, Option<Linear>)| match relations[i] {
            relation @ (LATUS_AT_MOST | LATUS_EQUAL | LATUS_AT_LEAST) => Ok(Row {
                expression: form.unwrap_or_default().into(),
                relation,
                rhs: number("rhs", i, rhs[i])?,
                condition: None,
            }),
            other => Err(Fault::invalid(format!("`relations[{i}]` is {other}, which is no relation"))),
        };
        model.rows.extend(forms.into_iter().enumerate().map(row).collect::<Result<Vec<_>, _>>()?);
        Ok(())
    })
}

/// Adds x'Qx to a row or to `LATUS_OBJECTIVE`. Q has a row for each of the first variables, and need not be symmetric.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_add_quadratic(
    model: Option<&mut LatusModel>,
    row: isize,
    matrix: Option<&LatusMatrix>,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        // SAFETY: the caller gives a whole matrix.
        let forms = unsafe { model.forms(matrix)? };
        let terms = forms
            .into_iter()
            .enumerate()
            .filter_map(|(i, form)| Some((i, form?)))
            .map(|(i, form)| Ok::<_, Fault>(model.variable(i)?.times(form)))
            .sum::<Result<_, _>>()?;
        model.add_terms(row, terms)
    })
}

/// Adds `weights[k]` * (row k of the matrix * x - `targets[k]`)^2, for each k, to a row or to `LATUS_OBJECTIVE`.
/// Null `weights` are 1, and null `targets` 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_add_squares(
    model: Option<&mut LatusModel>,
    row: isize,
    matrix: Option<&LatusMatrix>,
    weights: *const f64,
    targets: *const f64,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        // SAFETY: the caller gives a whole matrix.
        let forms = unsafe { model.forms(matrix)? };
        // SAFETY: the caller gives one of each for every row.
        let (weights, targets) =
            unsafe { (optional("weights", weights, forms.len())?, optional("targets", targets, forms.len())?) };
        let square = |(k, form): (usize, Option<Linear>)| {
            let target = number("targets", k, targets.map_or(0.0, |targets| targets[k]))?;
            Ok::<_, Fault>(
                (form.unwrap_or_default() - target).squared()
                    * number("weights", k, weights.map_or(1.0, |weights| weights[k]))?,
            )
        };
        model.add_terms(row, forms.into_iter().enumerate().map(square).sum::<Result<_, _>>()?)
    })
}

/// Makes a row hold only where `variable`, which has to be an integer from 0 to 1, equals `value`.
#[unsafe(no_mangle)]
pub extern "C" fn latus_model_set_condition(
    model: Option<&mut LatusModel>,
    row: isize,
    variable: usize,
    value: c_int,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        if !matches!(value, 0 | 1) {
            return Err(Fault::invalid(format!("`value` is {value}, and neither 0 nor 1")));
        }
        model.row(row)?.condition = Some((model.variable(variable)?, value == 1));
        Ok(())
    })
}

/// Adds a special ordered set: all of these variables are 0 but `width` neighbours, where `width` is 1 or 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_model_add_ordered_set(
    model: Option<&mut LatusModel>,
    width: c_int,
    count: usize,
    variables: *const usize,
) -> c_int {
    guarded(|| {
        let model = present("model", model)?;
        // SAFETY: the caller gives `count` indices.
        let indices = unsafe { array("variables", variables, count)? };
        let members = indices.iter().map(|&j| model.variable(j)).collect::<Result<Vec<_>, _>>()?;
        match width {
            1 => model.base.sos1(members),
            2 => model.base.sos2(members),
            _ => return Err(Fault::invalid(format!("`width` is {width}, and neither 1 nor 2"))),
        }
        Ok(())
    })
}
