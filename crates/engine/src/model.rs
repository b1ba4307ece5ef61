//! The model builder.

use std::ops::{Bound, RangeBounds};
use std::sync::atomic::{AtomicU64, Ordering};

use latus_core::{Constraint, Int, Problem, Rational, Relation, Sense};

use crate::{Error, Expression, Number, Variable};

/// An objective and constraints over integer variables.
///
/// What is minimised or bounded from above must be convex, what is maximised or bounded from below concave, and an
/// equation linear. Solving checks this exactly. A quadratic in 0/1 variables only may curve either way, except under
/// [`Method::Witzgall`](crate::Method::Witzgall).
#[derive(Clone, Debug, Default)]
pub struct Model {
    variables: Vec<Variable>,
    lower: Vec<Option<Rational>>,
    upper: Vec<Option<Rational>>,
    maximize: bool,
    objective: Expression,
    constraints: Vec<(Expression, Relation, Number)>,
}

impl Model {
    /// A model with no variables. Until it has an objective, any feasible point is optimal, at 0.
    pub fn new() -> Model {
        Model::default()
    }

    /// Adds an integer variable that lies in a range such as `0..`, `0..=1` or `..`.
    pub fn variable(&mut self, range: impl RangeBounds<i64>) -> Variable {
        let limit = |bound: Bound<&i64>, inwards: i32| match bound {
            Bound::Included(&value) => Some(Number::from(value)),
            Bound::Excluded(&value) => Some(Number((Int::from(value) + Int::from(inwards)).into())),
            Bound::Unbounded => None,
        };
        self.variable_between(limit(range.start_bound(), 1), limit(range.end_bound(), -1))
    }

    /// Adds an integer variable with inclusive bounds of any size. `None` is infinite.
    pub fn variable_between(&mut self, lower: Option<Number>, upper: Option<Number>) -> Variable {
        static TAGS: AtomicU64 = AtomicU64::new(0);
        let variable = Variable { index: self.variables.len(), tag: TAGS.fetch_add(1, Ordering::Relaxed) };
        self.variables.push(variable);
        self.lower.push(lower.map(|bound| bound.0));
        self.upper.push(upper.map(|bound| bound.0));
        variable
    }

    /// Sets the objective, in place of any earlier one.
    pub fn minimize(&mut self, objective: impl Into<Expression>) {
        (self.maximize, self.objective) = (false, objective.into());
    }

    /// Sets the objective, in place of any earlier one.
    pub fn maximize(&mut self, objective: impl Into<Expression>) {
        (self.maximize, self.objective) = (true, objective.into());
    }

    /// Adds the constraint `expression ≤ limit`.
    pub fn at_most(&mut self, expression: impl Into<Expression>, limit: impl Into<Number>) {
        self.constraints.push((expression.into(), Relation::AtMost, limit.into()));
    }

    /// Adds the constraint `expression ≥ limit`.
    pub fn at_least(&mut self, expression: impl Into<Expression>, limit: impl Into<Number>) {
        self.constraints.push((expression.into(), Relation::AtLeast, limit.into()));
    }

    /// Adds the constraint `expression = value`.
    pub fn equal(&mut self, expression: impl Into<Expression>, value: impl Into<Number>) {
        self.constraints.push((expression.into(), Relation::Equal, value.into()));
    }

    pub(crate) fn to_problem(&self) -> Result<Problem, Error> {
        let constraint = |(expression, relation, rhs): &(Expression, Relation, Number)| {
            let expression = expression.to_dense(&self.variables)?;
            Ok(Constraint::new(expression, *relation, rhs.0.clone()))
        };
        Ok(Problem {
            sense: if self.maximize { Sense::Maximize } else { Sense::Minimize },
            objective: self.objective.to_dense(&self.variables)?,
            constraints: self.constraints.iter().map(constraint).collect::<Result<_, Error>>()?,
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            continuous: Vec::new(),
            semi: Vec::new(),
            sets: Vec::new(),
        })
    }
}
