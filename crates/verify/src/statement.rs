//! The problem as inequalities `g ≤ 0`, and the checks of points and rays against them.

use std::rc::Rc;

use latus_core::{Affine, Condition, Expression, Problem, Relation, Sense};

use crate::domain::{Domain, Side};
use crate::fact::{self, Fact};
use crate::meter::{Checked, Meter, require};
use crate::quadratic::{ONE, Quadratic, sum};
use crate::ratio::{Ratio, big};
use crate::tolerance::Tolerance;

pub struct Statement<'a> {
    pub problem: &'a Problem,
    /// The objective, or its negative for a maximum.
    pub cost: Quadratic,
    /// One for each inequality and two for each equation, in order; primitive.
    pub rows: Vec<Rc<Fact>>,
    /// Under a tolerance, how far the point may still miss each of them.
    leeway: Vec<Ratio>,
    /// The bounds as they are stated, which a semi variable may leave for 0.
    pub stated: Vec<Domain>,
    meter: &'a Meter<'a>,
}

impl<'a> Statement<'a> {
    /// A tolerance loosens the rounded rows and bounds.
    pub fn new(problem: &'a Problem, tolerance: Option<&Tolerance>, meter: &'a Meter<'a>) -> Checked<Statement<'a>> {
        let (mut rows, mut leeway) = (Vec::new(), Vec::new());
        for row in &problem.constraints {
            let signs: &[bool] = match row.relation {
                Relation::AtMost => &[false],
                Relation::AtLeast => &[true],
                Relation::Equal => &[false, true],
            };
            for &is_negated in signs {
                rows.push(meter.scope(|| {
                    let g = expand(&row.expression, Ratio::of(&row.rhs), is_negated, meter)?;
                    let Some(tolerance) = tolerance else {
                        return Fact::new(g.primitive(meter)?, fact::Relation::Weak, row.condition, meter);
                    };
                    let (g, room) = tolerance.loosened_row(g, row, problem, meter)?;
                    leeway.push(room);
                    Fact::new(g, fact::Relation::Weak, row.condition, meter)
                })?);
                meter.allocate(leeway.last().map_or(0, |room| 2 * room.bytes()))?;
            }
        }
        let cost = meter.scope(|| expand(&problem.objective, Ratio::ZERO, problem.sense == Sense::Maximize, meter))?;
        meter.allocate(cost.bytes())?;
        let domain = |j: usize| {
            let mut ends = [&problem.lower[j], &problem.upper[j]].map(|end| end.as_ref().map(Ratio::of));
            if let Some(tolerance) = tolerance.filter(|_| problem.is_continuous(j)) {
                for (end, side) in ends.iter_mut().zip(Side::BOTH) {
                    *end =
                        end.take().map(|end| meter.scope(|| tolerance.loosened_bound(end, side, meter))).transpose()?;
                }
            }
            let domain = Domain::new(&ends, !problem.is_continuous(j), meter)?;
            meter.allocate(2 * domain.bytes()).map(|()| domain)
        };
        let stated = (0..problem.variables()).map(domain).collect::<Checked<_>>()?;
        Ok(Statement { problem, cost, rows, leeway, stated, meter })
    }

    /// Turns a value of the objective into one of the cost, and back.
    pub fn signed(&self, value: Ratio) -> Ratio {
        if self.problem.sense == Sense::Maximize { value.negated() } else { value }
    }

    /// The objective's value at a point that has to be feasible.
    pub fn value_at(&self, x: &Quadratic) -> Checked<Ratio> {
        let meter = self.meter;
        self.check_integers(x)?;
        for (j, domain) in self.stated.iter().enumerate() {
            let is_off = x.entry(j).is_none() && self.problem.is_semi(j);
            let is_within = meter.scope(|| domain.contains(&x.coefficient(j, meter)?, meter))?;
            require(is_off || is_within, "the point breaks a bound")?;
        }
        for (row, number) in self.rows.iter().zip(1..).filter(|(row, _)| is_on(row.condition, x)) {
            let room = self.leeway.get(number - 1).cloned().unwrap_or(Ratio::ZERO);
            if meter.scope(|| row.g.value(x, meter)?.compare(&room, meter))?.is_gt() {
                return Err(format!("the point breaks the constraint that gives f{number}"));
            }
        }
        self.check_sets(|j| x.entry(j).is_some())?;
        Ok(self.signed(self.cost.value(x, meter)?))
    }

    fn check_integers(&self, x: &Quadratic) -> Checked {
        for j in x.variables().into_iter().filter(|&j| self.stated[j].is_integer) {
            if !self.meter.scope(|| x.coefficient(j, self.meter)?.is_integer(self.meter))? {
                return Err(format!("x{j} is an integer variable"));
            }
        }
        Ok(())
    }

    fn check_sets(&self, is_used: impl Fn(usize) -> bool) -> Checked {
        for set in &self.problem.sets {
            self.meter.spend(set.members.len())?;
            let used: Vec<usize> = (0..set.members.len()).filter(|&place| is_used(set.members[place])).collect();
            let is_narrow = used.first().zip(used.last()).is_none_or(|(first, last)| last - first < set.width);
            require(is_narrow, "too many members of an ordered set are not 0")?;
        }
        Ok(())
    }
}

/// The switch is 0 or 1, as the model requires.
fn is_on(condition: Option<Condition>, x: &Quadratic) -> bool {
    condition.is_none_or(|Condition { variable, value }| x.entry(variable) == value.then_some(&x.denominator))
}

/// A way from a feasible point to ever better ones. It goes very far along the first ray, less far along the next, and
/// so on. What falls along a ray is out of force for the later ones, since enough steps mend what those do to it.
pub struct Escape<'a> {
    /// Its rows are those that are still in force.
    statement: Statement<'a>,
    point: Quadratic,
    has_moved: Vec<bool>,
}

impl<'a> Escape<'a> {
    pub fn new(statement: Statement<'a>, point: Quadratic) -> Escape<'a> {
        Escape { has_moved: vec![false; statement.stated.len()], statement, point }
    }

    pub fn follow(&mut self, ray: &Quadratic, is_last: bool) -> Checked {
        let meter = self.statement.meter;
        self.statement.check_integers(ray)?;
        for ((j, _), step) in &ray.terms {
            let (domain, ahead) =
                (&self.statement.stated[*j], if step.signum().is_one() { Side::Upper } else { Side::Lower });
            if !std::mem::replace(&mut self.has_moved[*j], true) {
                require(domain.end(ahead).is_none(), "the ray runs into a bound")?;
                let is_within = meter.scope(|| domain.contains(&self.point.coefficient(*j, meter)?, meter))?;
                require(is_within, "the ray moves a semi variable that is off")?;
            }
        }
        self.statement.check_sets(|j| self.has_moved[j] || self.point.entry(j).is_some())?;
        for row in std::mem::take(&mut self.statement.rows) {
            meter.spend(1)?;
            require(row.condition.is_none_or(|c| !self.has_moved[c.variable]), "the ray moves an indicator")?;
            if !is_on(row.condition, &self.point) || !self.falls(&row.g, ray, is_last)? {
                self.statement.rows.push(row);
            }
        }
        let improves = self.falls(&self.statement.cost, ray, is_last)?;
        require(improves || !is_last, "the objective does not improve along the last ray")
    }

    /// Checks that g does not rise in the long run. Before the last ray it may not bend either, so that those rays
    /// leave all that stays in force as it is.
    fn falls(&self, g: &Quadratic, ray: &Quadratic, is_last: bool) -> Checked<bool> {
        let meter = self.statement.meter;
        meter.scope(|| {
            let bend = g.bend(ray, meter)?;
            let slope = g.slope_along(ray, meter)?.plus(&bend.slope_along(&self.point, meter)?, meter)?;
            let trend = bend.slope_along(ray, meter)?.sign().then(slope.sign());
            let is_safe = trend.is_le() && (is_last || bend.terms.is_empty());
            require(is_safe, "a constraint or the objective rises along the ray").map(|()| trend.is_lt())
        })
    }
}

/// `expression − rhs`, or its negative.
fn expand(expression: &Expression, rhs: Ratio, is_negated: bool, meter: &Meter) -> Checked<Quadratic> {
    let sparse = |form: &Affine| {
        let mut terms = Vec::with_capacity(form.nonzeros().count());
        terms.extend(form.nonzeros().map(|(j, entry)| ((j, ONE), big(entry))));
        let constant = Ratio::new(big(&form.constant), big(&form.denominator), meter)?;
        let g = Quadratic::new(terms, big(&form.denominator), constant);
        meter.allocate(g.bytes()).map(|()| g)
    };
    if !expression.has_quadratic_terms() {
        let mut g = sparse(&expression.linear)?;
        g.constant = g.constant.minus(&rhs, meter)?;
        return Ok(if is_negated { g.negated() } else { g });
    }
    let mut owned =
        vec![(Ratio::ONE, sparse(&expression.linear)?, None), (rhs.negated(), Quadratic::constant(Ratio::ONE), None)];
    for square in &expression.squares {
        owned.push((Ratio::of(&square.weight), sparse(&square.form)?, Some(sparse(&square.form)?)));
    }
    for product in &expression.products {
        let variable = Quadratic::difference(product.variable, Ratio::ZERO);
        owned.push((Ratio::of(&product.weight), variable, Some(sparse(&product.form)?)));
    }
    let signed = |weight: &Ratio| if is_negated { weight.clone().negated() } else { weight.clone() };
    sum(owned.iter().map(|(weight, first, second)| (signed(weight), first, second.as_ref())), meter)
}
