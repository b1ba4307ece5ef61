//! The model builder.

use std::collections::HashSet;
use std::ops::{Bound, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeToInclusive};
use std::sync::atomic::{AtomicU64, Ordering};

use latus_core::{Condition, Constraint, Int, OrderedSet, Problem, Rational, Relation, Sense};

use crate::error::Error;
use crate::expression::{Expression, Variable, position};
use crate::number::Number;

/// An objective and constraints over integer and continuous variables.
///
/// What is minimised or bounded from above must be convex, what is maximised or bounded from below concave, and an
/// equation linear. Solving checks this exactly. Except under [`Method::Witzgall`](crate::Method::Witzgall), a row may
/// also be a second-order cone, or any quadratic over bounded variables that is convex once the integers are fixed.
#[derive(Clone, Debug, Default)]
pub struct Model {
    variables: Vec<Variable>,
    lower: Vec<Option<Rational>>,
    upper: Vec<Option<Rational>>,
    maximize: bool,
    objective: Expression,
    constraints: Vec<Stated>,
    continuous: Vec<usize>,
    semi: Vec<usize>,
    /// The width and the members of each special ordered set.
    sets: Vec<(usize, Vec<Variable>)>,
}

#[derive(Clone, Debug)]
struct Stated {
    expression: Expression,
    relation: Relation,
    rhs: Number,
    condition: Option<(Variable, bool)>,
}

/// A constraint of the [`Model`] that made it, and of that model's clones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Row(pub(crate) usize);

impl Row {
    /// The position among all of the model's constraints, from 0 in the order of adding.
    pub fn index(self) -> usize {
        self.0
    }
}

/// A closed range of [`Number`]s or integers: `a..=b`, `a..`, `..=b` or `..`.
#[derive(Clone, Debug)]
pub struct Interval(Option<Number>, Option<Number>);

impl<T: Into<Number>> From<RangeInclusive<T>> for Interval {
    fn from(range: RangeInclusive<T>) -> Interval {
        let (lower, upper) = range.into_inner();
        Interval(Some(lower.into()), Some(upper.into()))
    }
}

impl<T: Into<Number>> From<RangeFrom<T>> for Interval {
    fn from(range: RangeFrom<T>) -> Interval {
        Interval(Some(range.start.into()), None)
    }
}

impl<T: Into<Number>> From<RangeToInclusive<T>> for Interval {
    fn from(range: RangeToInclusive<T>) -> Interval {
        Interval(None, Some(range.end.into()))
    }
}

impl From<RangeFull> for Interval {
    fn from(_: RangeFull) -> Interval {
        Interval(None, None)
    }
}

/// Adds a constraint that has to hold only under the condition of [`Model::when`].
#[derive(Debug)]
#[must_use = "a condition does nothing without its constraint"]
pub struct When<'a> {
    model: &'a mut Model,
    condition: (Variable, bool),
}

impl When<'_> {
    /// Adds the indicator row `expression ≤ limit`.
    pub fn at_most(self, expression: impl Into<Expression>, limit: impl Into<Number>) {
        self.model.add_row(expression.into(), Relation::AtMost, limit.into(), Some(self.condition));
    }

    /// Adds the indicator row `expression ≥ limit`.
    pub fn at_least(self, expression: impl Into<Expression>, limit: impl Into<Number>) {
        self.model.add_row(expression.into(), Relation::AtLeast, limit.into(), Some(self.condition));
    }

    /// Adds the indicator row `expression = value`.
    pub fn equal(self, expression: impl Into<Expression>, value: impl Into<Number>) {
        self.model.add_row(expression.into(), Relation::Equal, value.into(), Some(self.condition));
    }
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

    /// Adds a continuous variable that lies in a range such as `0..`, `0..=1` or `..`.
    pub fn continuous(&mut self, range: impl Into<Interval>) -> Variable {
        let Interval(lower, upper) = range.into();
        self.continuous.push(self.variables.len());
        self.variable_between(lower, upper)
    }

    /// Adds a variable that is 0, or any number in the range.
    pub fn semi_continuous(&mut self, range: impl Into<Interval>) -> Variable {
        self.semi.push(self.variables.len());
        self.continuous(range)
    }

    /// Adds a variable that is 0, or an integer in the range.
    pub fn semi_integer(&mut self, range: impl Into<Interval>) -> Variable {
        let Interval(lower, upper) = range.into();
        self.semi.push(self.variables.len());
        self.variable_between(lower, upper)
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
        self.add_row(expression.into(), Relation::AtMost, limit.into(), None);
    }

    /// Adds the constraint `expression ≥ limit`.
    pub fn at_least(&mut self, expression: impl Into<Expression>, limit: impl Into<Number>) {
        self.add_row(expression.into(), Relation::AtLeast, limit.into(), None);
    }

    /// Adds the constraint `expression = value`.
    pub fn equal(&mut self, expression: impl Into<Expression>, value: impl Into<Number>) {
        self.add_row(expression.into(), Relation::Equal, value.into(), None);
    }

    /// Like [`at_most`](Model::at_most), and returns the row, by which to ask for its [dual](crate::Solution::dual).
    pub fn add_at_most(&mut self, expression: impl Into<Expression>, limit: impl Into<Number>) -> Row {
        self.add_row(expression.into(), Relation::AtMost, limit.into(), None)
    }

    /// Like [`at_least`](Model::at_least), and returns the row.
    pub fn add_at_least(&mut self, expression: impl Into<Expression>, limit: impl Into<Number>) -> Row {
        self.add_row(expression.into(), Relation::AtLeast, limit.into(), None)
    }

    /// Like [`equal`](Model::equal), and returns the row.
    pub fn add_equal(&mut self, expression: impl Into<Expression>, value: impl Into<Number>) -> Row {
        self.add_row(expression.into(), Relation::Equal, value.into(), None)
    }

    /// All constraints, indicator rows included, in the order of adding.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row> + DoubleEndedIterator + use<> {
        (0..self.constraints.len()).map(Row)
    }

    /// All variables, in the order in which they were made.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Starts a constraint that has to hold only where the 0/1 variable `switch` is 1, for `true`, or 0, for `false`:
    /// `model.when(open, false).equal(flow, 0)`.
    pub fn when(&mut self, switch: Variable, value: bool) -> When<'_> {
        When { model: self, condition: (switch, value) }
    }

    /// Allows at most one of the variables to be other than 0.
    pub fn sos1(&mut self, members: impl IntoIterator<Item = Variable>) {
        self.sets.push((1, members.into_iter().collect()));
    }

    /// Allows at most two of the variables to be other than 0, and those only if they are neighbours in this order.
    pub fn sos2(&mut self, members: impl IntoIterator<Item = Variable>) {
        self.sets.push((2, members.into_iter().collect()));
    }

    fn add_row(
        &mut self,
        expression: Expression,
        relation: Relation,
        rhs: Number,
        condition: Option<(Variable, bool)>,
    ) -> Row {
        self.constraints.push(Stated { expression, relation, rhs, condition });
        Row(self.constraints.len() - 1)
    }

    pub(crate) fn to_problem(&self) -> Result<Problem, Error> {
        let constraint = |row: &Stated| {
            let expression = row.expression.to_core(&self.variables)?;
            let condition = row.condition.map(|(switch, value)| self.condition(switch, value)).transpose()?;
            Ok(Constraint { condition, ..Constraint::new(expression, row.relation, row.rhs.0.clone()) })
        };
        Ok(Problem {
            sense: if self.maximize { Sense::Maximize } else { Sense::Minimize },
            objective: self.objective.to_core(&self.variables)?,
            constraints: self.constraints.iter().map(constraint).collect::<Result<_, Error>>()?,
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            continuous: self.continuous.clone(),
            semi: self.semi.clone(),
            sets: self
                .sets
                .iter()
                .map(|(width, members)| self.ordered_set(*width, members))
                .collect::<Result<_, _>>()?,
        })
    }

    fn condition(&self, switch: Variable, value: bool) -> Result<Condition, Error> {
        let variable = position(switch, &self.variables)?;
        let is_binary = self.continuous.binary_search(&variable).is_err()
            && self.lower[variable].as_ref().is_some_and(|lower| !lower.ceil().is_negative())
            && self.upper[variable].as_ref().is_some_and(|upper| upper.floor() <= Int::ONE);
        if !is_binary {
            let reason = format!("variable {variable} switches a constraint, so it must be an integer from 0 to 1");
            return Err(Error::InvalidModel { reason });
        }
        Ok(Condition { variable, value })
    }

    fn ordered_set(&self, width: usize, members: &[Variable]) -> Result<OrderedSet, Error> {
        let members: Vec<usize> = members.iter().map(|&x| position(x, &self.variables)).collect::<Result<_, _>>()?;
        let mut seen = HashSet::new();
        match members.iter().find(|&member| !seen.insert(member)) {
            Some(member) => {
                Err(Error::InvalidModel { reason: format!("variable {member} is twice in one ordered set") })
            }
            None => Ok(OrderedSet { name: String::new(), width, members }),
        }
    }
}
