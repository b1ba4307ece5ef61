//! The exact problem in sparse form: a minimum, under constraints that are each a fact of the proof.

pub mod box_bound;
pub mod curvature;
pub mod quadratic;

use latus_core::{Budget, Condition, Int, OrderedSet, Problem, Rational, Relation, Sense, Stopped};

use self::quadratic::Quadratic;
use latus_algebra::Fractions;
use latus_proof::{Fact, Side, Steps};

/// The lower and the upper end of an interval; `None` is infinite.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interval(pub [Option<Rational>; 2]);

impl Interval {
    pub fn at(value: Rational) -> Interval {
        Interval([Some(value.clone()), Some(value)])
    }

    pub fn end(&self, side: Side) -> Option<&Rational> {
        self.0[side as usize].as_ref()
    }

    pub fn ends(&self) -> Option<[&Rational; 2]> {
        Some([self.0[0].as_ref()?, self.0[1].as_ref()?])
    }

    pub fn is_empty(&self) -> bool {
        self.ends().is_some_and(|[lower, upper]| lower > upper)
    }

    pub fn is_free(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    /// The value, if there is just one.
    pub fn value(&self) -> Option<&Rational> {
        self.ends().filter(|[lower, upper]| lower == upper).map(|[lower, _]| lower)
    }

    pub fn holds(&self, point: &Fractions, variable: usize) -> bool {
        self.0[0].as_ref().is_none_or(|lower| point.compare(variable, lower).is_ge())
            && self.0[1].as_ref().is_none_or(|upper| point.compare(variable, upper).is_le())
    }

    pub fn holds_zero(&self) -> bool {
        !self.0[0].as_ref().is_some_and(Rational::is_positive) && !self.0[1].as_ref().is_some_and(Rational::is_negative)
    }

    /// Moves an end inwards to `value`, or for an integer to the next integer. Tells whether it moved.
    pub fn narrow(&mut self, side: Side, value: Rational, is_integer: bool) -> bool {
        let value = match side {
            _ if !is_integer || value.is_integer() => value,
            Side::Lower => value.ceil().into(),
            Side::Upper => value.floor().into(),
        };
        let moves = self.end(side).is_none_or(|old| if side == Side::Lower { value > *old } else { value < *old });
        if moves {
            self.0[side as usize] = Some(value);
        }
        moves
    }

    pub fn intersect(&mut self, other: &Interval, is_integer: bool) {
        for side in Side::BOTH {
            other.end(side).into_iter().for_each(|value| _ = self.narrow(side, value.clone(), is_integer));
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub is_integer: bool,
    pub bounds: Interval,
}

impl Variable {
    /// Stands in for a variable that no constraint holds any more.
    pub fn unused() -> Variable {
        Variable { is_integer: false, bounds: Interval::at(Rational::ZERO) }
    }

    pub fn is_fixed(&self) -> bool {
        self.bounds.value().is_some()
    }

    pub fn is_binary(&self) -> bool {
        self.is_integer && self.bounds.ends() == Some([&Rational::ZERO, &Rational::ONE])
    }

    pub fn narrow(&mut self, side: Side, value: Rational) -> bool {
        self.bounds.narrow(side, value, self.is_integer)
    }
}

/// A polynomial that is at most 0, with the fact that says so.
#[derive(Clone, Debug)]
pub struct Inequality {
    pub function: Quadratic,
    pub fact: Fact,
}

/// With the sides A and B, which are linear, `function + weight·A·B` is nowhere negative.
#[derive(Clone, Debug)]
pub struct Cone {
    pub sides: [Inequality; 2],
    pub weight: Rational,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Convex,
    Cone(Box<Cone>),
    /// Not known to be either.
    Other,
}

/// `function ≤ 0`, where the function is primitive.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub function: Quadratic,
    pub fact: Fact,
    /// For a linear equation, the fact of the other direction. A quadratic one is two constraints.
    pub opposite: Option<Fact>,
    pub condition: Option<Condition>,
    pub shape: Shape,
    /// The problem's constraint that it comes from.
    pub source: Option<usize>,
}

impl Constraint {
    pub fn linear(function: Quadratic, fact: Fact) -> Constraint {
        Constraint { function, fact, opposite: None, condition: None, shape: Shape::Convex, source: None }
    }

    pub fn is_equation(&self) -> bool {
        self.opposite.is_some()
    }

    pub fn is_on_at(&self, point: &Fractions) -> bool {
        self.condition
            .is_none_or(|Condition { variable, value }| point.compare(variable, &u32::from(value).into()).is_eq())
    }

    pub fn holds(&self, point: &Fractions) -> bool {
        !self.is_on_at(point) || {
            let sign = self.function.sign_at(point);
            if self.is_equation() { sign.is_eq() } else { sign.is_le() }
        }
    }
}

/// The value to minimise is `scale · function`, where the function is primitive.
#[derive(Clone, Debug)]
pub struct Objective {
    pub function: Quadratic,
    pub scale: Rational,
    /// Says that the function is less than at the best point.
    pub fact: Fact,
    pub is_convex: bool,
}

impl Objective {
    /// Takes a function that is `growth` times the old one wherever it matters.
    pub fn replace(&mut self, mut function: Quadratic, growth: Int) {
        self.scale = &self.scale * Rational::new(function.make_primitive(), growth);
        self.function = function;
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub objective: Objective,
    pub constraints: Vec<Constraint>,
    /// The variables that are 0 or in an interval which lacks 0.
    pub semi: Vec<(usize, Interval)>,
    pub sets: Vec<OrderedSet>,
}

impl Model {
    /// The model without its constraints. A maximum becomes the minimum of the negative.
    pub fn load_box(problem: &Problem, steps: &mut Steps, budget: &Budget) -> Result<Model, Stopped> {
        let (mut variables, mut semi) = (Vec::with_capacity(problem.variables()), Vec::new());
        for j in 0..problem.variables() {
            let mut variable = Variable { is_integer: !problem.is_continuous(j), bounds: Interval::default() };
            let mut stated = Interval([problem.lower[j].clone(), problem.upper[j].clone()]);
            if problem.is_semi(j) && !stated.holds_zero() {
                semi.push((j, stated.clone()));
                let [lower, upper] = stated.0;
                stated = Interval([lower.map(|v| v.min(Rational::ZERO)), upper.map(|v| v.max(Rational::ZERO))]);
            }
            variable.bounds.intersect(&stated, variable.is_integer);
            variables.push(variable);
        }

        let is_maximum = problem.sense == Sense::Maximize;
        let (function, denominator) = Quadratic::expand(&problem.objective, &Rational::ZERO, budget)?;
        let is_convex = latus_core::convexity::is_sum_of_squares(&problem.objective, is_maximum);
        let mut objective =
            Objective { function: Quadratic::ZERO, scale: Rational::ONE, fact: steps.next_fact(), is_convex };
        objective.replace(if is_maximum { function.negated() } else { function }, denominator);
        Ok(Model { variables, objective, constraints: Vec::new(), semi, sets: problem.sets.clone() })
    }

    /// The checker's first state.
    pub fn load(problem: &Problem, steps: &mut Steps, budget: &Budget) -> Result<Model, Stopped> {
        let model = Model::load_box(problem, steps, budget)?;
        let mut constraints = Vec::with_capacity(problem.constraints.len());
        for (index, row) in problem.constraints.iter().enumerate() {
            let (mut function, _) = Quadratic::expand(&row.expression, &row.rhs, budget)?;
            function.make_primitive();
            let mut constraint = |function: Quadratic, is_negated: bool| {
                let is_convex =
                    function.is_linear() || latus_core::convexity::is_sum_of_squares(&row.expression, is_negated);
                Constraint {
                    function: if is_negated { function.negated() } else { function },
                    fact: steps.next_fact(),
                    opposite: None,
                    condition: row.condition,
                    shape: if is_convex { Shape::Convex } else { Shape::Other },
                    source: Some(index),
                }
            };
            match row.relation {
                Relation::Equal if function.is_linear() => {
                    let first = constraint(function, false);
                    constraints.push(Constraint { opposite: Some(steps.next_fact()), ..first });
                }
                Relation::Equal => {
                    constraints.extend([constraint(function.clone(), false), constraint(function, true)])
                }
                relation => constraints.push(constraint(function, relation == Relation::AtLeast)),
            }
            if index % 256 == 255 {
                budget.check()?;
            }
        }
        Ok(Model { constraints, ..model })
    }

    pub fn has_logic(&self) -> bool {
        !self.semi.is_empty()
            || self.sets.iter().any(|set| !set.members.is_empty())
            || self.constraints.iter().any(|row| row.condition.is_some())
    }

    /// Whether there is anything to branch on. If not, one relaxation settles it.
    pub fn has_choices(&self) -> bool {
        self.has_logic() || self.variables.iter().any(|variable| variable.is_integer && !variable.is_fixed())
    }

    /// Marks the variables that an indicator, a set or a semi variable's two ranges speak of.
    pub fn in_logic(&self) -> Vec<bool> {
        let mut marks = vec![false; self.variables.len()];
        let members = self.sets.iter().flat_map(|set| set.members.iter().copied());
        let indicators = self.constraints.iter().filter_map(|row| Some(row.condition?.variable));
        self.semi.iter().map(|semi| semi.0).chain(members).chain(indicators).for_each(|j| marks[j] = true);
        marks
    }

    pub fn is_over_integers(&self, function: &Quadratic) -> bool {
        function.variables().all(|j| self.variables[j].is_integer)
    }

    /// Whether the function is still curved once the integers are fixed.
    pub fn is_curved_in_continuous(&self, function: &Quadratic) -> bool {
        function.products.iter().any(|&((i, j), _)| !self.variables[i].is_integer && !self.variables[j].is_integer)
    }

    pub fn has_continuous(&self) -> bool {
        self.variables.iter().any(|variable| !variable.is_integer && !variable.is_fixed())
    }

    /// Whether the point keeps the ranges of the semi variables, and the sets.
    pub fn keeps_ranges_and_sets(&self, point: &Fractions) -> bool {
        let x = &point.numerators;
        self.semi.iter().all(|(j, stated)| x[*j].is_zero() || stated.holds(point, *j))
            && self.sets.iter().all(|set| set.holds(x))
    }

    pub fn is_feasible(&self, point: &Fractions) -> bool {
        let is_allowed = |(j, variable): (usize, &Variable)| {
            variable.bounds.holds(point, j) && (!variable.is_integer || point.is_integer(j))
        };
        self.variables.iter().enumerate().all(is_allowed)
            && self.keeps_ranges_and_sets(point)
            && self.constraints.iter().all(|constraint| constraint.holds(point))
    }
}

/// A feasible point, and the objective's value there.
#[derive(Clone, Debug)]
pub struct Found {
    pub point: Fractions,
    pub value: Rational,
}
