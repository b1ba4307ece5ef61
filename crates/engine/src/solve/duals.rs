//! Dual values: multipliers that meet the Karush-Kuhn-Tucker conditions at a point, with its integers and logic fixed.
//!
//! They are the multipliers of a linear program in the step d from the point: minimise the objective's gradient times d,
//! under the tangents of the rows and in a box around 0. At an optimum under linear rows d = 0 solves it, so the box has
//! no multiplier, whatever the objective's curvature. Near an optimum, the box's multipliers are the least residual.

use latus_algebra::Fractions;
use latus_convex::exact::{Program, Solved};
use latus_convex::linear;
use latus_core::rigorous::{Ball, binary_value};
use latus_core::{Budget, Duals, Expression, Int, Meter, Outcome, Problem, Rational, Relation, Sense, Status, Stopped};
use latus_presolve::model::quadratic::Quadratic;

/// Gives an outcome that has a point the dual values that it lacks. If the budget runs out first, it gets none.
pub fn add(problem: &Problem, outcome: &mut Outcome, budget: &Budget) {
    let Some(best) = outcome.points.first().filter(|_| outcome.duals.is_none()) else { return };
    let point = Fractions { numerators: best.values.clone(), denominator: best.denominator.clone() };
    let has_linear_rows = problem.constraints.iter().all(|row| !row.expression.has_quadratic_terms());
    let duals = Tangents::new(problem, &point, budget).and_then(|tangents| {
        let exact = if outcome.status == Status::Optimal && has_linear_rows { tangents.exact_duals()? } else { None };
        exact.map_or_else(|| tangents.estimated_duals(), |duals| Ok(Some(duals)))
    });
    outcome.duals = duals.ok().flatten().map(Box::new);
}

/// The dual values from a solver's own multipliers, with one for each constraint of a model that has just been loaded.
/// They are exact if they meet the conditions.
pub fn from_multipliers(
    problem: &Problem,
    point: &Fractions,
    mut multipliers: Fractions,
    budget: &Budget,
) -> Result<Duals, Stopped> {
    for (row, multiplier) in problem.constraints.iter().zip(&mut multipliers.numerators) {
        if row.relation == Relation::AtLeast {
            *multiplier = -&*multiplier;
        }
    }
    Tangents::new(problem, point, budget)?.duals(&multipliers)
}

/// A function near the point: `scale · (value + entries·d)`, where the entries are coprime and the scale is positive.
struct Tangent {
    entries: Vec<(usize, Int)>,
    /// A numerator and a positive denominator.
    value: (Int, Int),
    scale: Rational,
    /// Whether it is curved and has no gradient, as a cone at its apex.
    is_singular: bool,
}

impl Tangent {
    fn new(expression: &Expression, rhs: &Rational, point: &Fractions, budget: &Budget) -> Result<Tangent, Stopped> {
        let (function, mut under) = Quadratic::expand(expression, rhs, budget)?;
        let ((mut value, value_under), is_linear) = (function.fraction_at(point), function.is_linear());
        let mut gradient = if is_linear {
            function
        } else {
            under *= &point.denominator;
            value *= &point.denominator;
            Quadratic::affine(function.scaled_gradient_at(point), Rational::ZERO)
        };
        let content = gradient.make_primitive();
        Ok(Tangent {
            is_singular: !is_linear && gradient.linear.is_empty(),
            entries: gradient.linear,
            value: (value, value_under * &content),
            scale: Rational::new(content, under),
        })
    }
}

/// How far an item may move down and up from the point; `None` is without end.
type Room = [Option<Rational>; 2];

/// The problem as it was written, near a point.
struct Tangents<'a> {
    problem: &'a Problem,
    point: &'a Fractions,
    /// Of the function to minimise.
    objective: Tangent,
    rows: Vec<Tangent>,
    /// The variables that integrality or logic holds.
    is_fixed: Vec<bool>,
    budget: &'a Budget<'a>,
}

impl<'a> Tangents<'a> {
    fn new(problem: &'a Problem, point: &'a Fractions, budget: &'a Budget<'a>) -> Result<Tangents<'a>, Stopped> {
        let mut objective = Tangent::new(&problem.objective, &Rational::ZERO, point, budget)?;
        if problem.sense == Sense::Maximize {
            objective.entries.iter_mut().for_each(|(_, entry)| *entry = -&*entry);
        }
        let (mut rows, mut meter) = (Vec::with_capacity(problem.constraints.len()), Meter::new(budget));
        for row in &problem.constraints {
            let tangent = Tangent::new(&row.expression, &row.rhs, point, budget)?;
            meter.spend((tangent.entries.len() + 8) * (point.denominator.bits() as usize / 64 + 8))?;
            rows.push(tangent);
        }
        let mut is_fixed: Vec<bool> = (0..problem.variables()).map(|j| !problem.is_continuous(j)).collect();
        let is_off = |&j: &usize| {
            problem.lower[j].as_ref().is_some_and(|lower| point.compare(j, lower).is_lt())
                || problem.upper[j].as_ref().is_some_and(|upper| point.compare(j, upper).is_gt())
        };
        let members = problem.sets.iter().flat_map(|set| &set.members).filter(|&&j| point.numerators[j].is_zero());
        problem.semi.iter().filter(|j| is_off(j)).chain(members).for_each(|&j| is_fixed[j] = true);
        Ok(Tangents { problem, point, objective, rows, is_fixed, budget })
    }

    /// Whether a row limits its left side from below and from above.
    fn limits(&self, i: usize) -> [bool; 2] {
        let row = &self.problem.constraints[i];
        let is_on = row.condition.is_none_or(|on| self.point.numerators[on.variable].is_zero() != on.value);
        [Relation::AtMost, Relation::AtLeast].map(|free| is_on && row.relation != free)
    }

    /// Whether an item, which is a variable or a row after them, is at a lower and at an upper limit.
    fn is_held(&self, item: usize) -> [bool; 2] {
        match item.checked_sub(self.problem.variables()) {
            Some(i) => self.limits(i).map(|limits| limits && self.rows[i].value.0.is_zero()),
            None => [&self.problem.lower[item], &self.problem.upper[item]].map(|end| {
                self.is_fixed[item] || end.as_ref().is_some_and(|end| self.point.compare(item, end).is_eq())
            }),
        }
    }

    /// Solves the program in the step, in which each item has this room.
    fn solve<T>(&self, room: impl Fn(usize) -> Room, solve: impl FnOnce(&Program) -> T) -> T {
        let n = self.problem.variables();
        let mut cost = vec![Int::ZERO; n];
        self.objective.entries.iter().for_each(|(j, entry)| cost[*j] = entry.clone());
        let (lower, upper): (Vec<_>, Vec<_>) =
            (0..n + self.rows.len()).map(room).map(|[down, up]| (down.map(|down| -down), up)).unzip();
        let rows: Vec<_> = self.rows.iter().map(|row| &row.entries[..]).collect();
        solve(&Program { hessian: &[], cost: &cost, rows: &rows, lower: &lower, upper: &upper })
    }

    fn exact_duals(&self) -> Result<Option<Duals>, Stopped> {
        let n = self.problem.variables();
        let room = |item: usize| {
            self.is_held(item)
                .map(|is_held| if is_held { Some(Rational::ZERO) } else { (item < n).then_some(Rational::ONE) })
        };
        match self.solve(room, |program| linear::solve(program, &mut 0, self.budget))? {
            Solved::Optimal { multipliers, .. } => Ok(Some(self.duals(&multipliers)?).filter(|duals| duals.are_exact)),
            _ => Ok(None),
        }
    }

    fn estimated_duals(&self) -> Result<Option<Duals>, Stopped> {
        let (problem, x) = (self.problem, self.point.estimates());
        let exactly = |room: f64| binary_value(room.max(0.0));
        let room = |item: usize| match item.checked_sub(x.len()) {
            None if self.is_fixed[item] => [0.0; 2].map(exactly),
            None => [(&problem.lower[item], -1.0), (&problem.upper[item], 1.0)].map(|(end, sign)| {
                let distance = end.as_ref().map_or(f64::INFINITY, |end| sign * (end.to_f64() - x[item]));
                exactly(distance.min(1.0 + x[item].abs()))
            }),
            Some(i) => {
                let (value, under) = &self.rows[i].value;
                match self.limits(i) {
                    [true, true] => [0.0; 2].map(exactly),
                    [from_below, from_above] => {
                        let slack = |value: Int| Rational::new(value.max(Int::ZERO), under.clone());
                        [from_below.then(|| slack(value.clone())), from_above.then(|| slack(-value))]
                    }
                }
            }
        };
        let Some(multipliers) = self.solve(room, |program| linear::estimate(program, self.budget))? else {
            return Ok(None);
        };
        self.duals(&multipliers).map(Some)
    }

    /// The dual values for these multipliers of the tangents. Each variable's is what the rows leave of the gradient, so
    /// the conditions hold if no item has a price that a move of it could earn.
    fn duals(&self, Fractions { numerators: multipliers, denominator }: &Fractions) -> Result<Duals, Stopped> {
        let mut meter = Meter::new(self.budget);
        let mut prices = vec![Int::ZERO; self.problem.variables()];
        self.objective.entries.iter().for_each(|(j, entry)| prices[*j] = entry * denominator);
        for (row, multiplier) in self.rows.iter().zip(multipliers).filter(|(_, multiplier)| !multiplier.is_zero()) {
            meter.spend(row.entries.len() * (multiplier.bits() as usize / 64 + 4))?;
            row.entries.iter().for_each(|(j, entry)| prices[*j].add_product(entry, multiplier));
        }
        prices.extend(multipliers.iter().map(|multiplier| -multiplier));
        let is_sound =
            |(item, price): (usize, &Int)| price.is_zero() || self.is_held(item)[usize::from(price.is_negative())];
        let are_exact = prices.iter().enumerate().all(is_sound);

        let unit =
            if self.problem.sense == Sense::Maximize { -&self.objective.scale } else { self.objective.scale.clone() };
        let mut dual = |price: &Int, unit: &Rational| {
            if price.is_zero() {
                return Ok(Some(Rational::ZERO));
            }
            meter.spend_on_bits(denominator.bits())?;
            let (top, bottom) = (price * unit.numerator(), denominator * unit.denominator());
            Ok(if are_exact {
                Some(Rational::new(top, bottom))
            } else {
                binary_value(Ball::of_fraction(&top, &bottom).estimate())
            })
        };
        let (of_variables, of_rows) = prices.split_at(self.problem.variables());
        let variables = of_variables.iter().map(|price| dual(price, &unit)).collect::<Result<_, _>>()?;
        let mut rows = Vec::with_capacity(of_rows.len());
        for (row, price) in self.rows.iter().zip(of_rows) {
            let is_missing = row.is_singular && row.value.0.is_zero() && !are_exact;
            rows.push(if is_missing { None } else { dual(price, &(&unit / &row.scale))? });
        }
        Ok(Duals { rows, variables, are_exact })
    }
}
