//! Step 0 for one lane: the tableau that [`latus_core::witzgall`] starts from at the cheapest corner.

use latus_core::{Affine, Int, Problem, Rational, Relation, Sense};
use latus_lanes::{Lanes, Vector};

use crate::tableau::{Constraint, FIRST_VARIABLE, LARGEST, MOST_ROWS, MOST_SQUARES, Row, Tableau, VARIABLES};

/// Each variable is `origin + sign·t`, for its starting variable t ≥ 0.
pub struct Start {
    origins: [f64; VARIABLES],
    signs: [f64; VARIABLES],
}

/// Fills one lane from the top.
struct Writer<'a> {
    tableau: &'a mut Tableau,
    lane: usize,
    rows: usize,
}

impl Start {
    pub fn variable(&self, j: usize, t: f64) -> f64 {
        self.origins[j] + self.signs[j] * t
    }

    /// `None` if the problem does not suit the lanes. The lane then holds anything.
    pub fn load(problem: &Problem, tableau: &mut Tableau, lane: usize) -> Option<Start> {
        let (n, objective) = (problem.variables(), &problem.objective);
        ((1..=VARIABLES).contains(&n) && problem.is_pure_integer() && !objective.has_quadratic_terms()).then_some(())?;
        let sense = if problem.sense == Sense::Minimize { 1.0 } else { -1.0 };
        let (mut start, mut writer) =
            (Start { origins: [0.0; VARIABLES], signs: [1.0; VARIABLES] }, Writer { tableau, lane, rows: 0 });
        let costs = start.row(&objective.linear, sense, 0.0)?;
        for j in 0..n {
            let (lower, upper) = (bound(&problem.lower[j])?, bound(&problem.upper[j])?);
            (start.origins[j], start.signs[j]) = match (lower, upper) {
                (Some(lower), _) if costs[j + 1] >= 0.0 => (lower, 1.0),
                (_, Some(upper)) if costs[j + 1] <= 0.0 => (upper, -1.0),
                _ => return None,
            };
            if let Some((lower, upper)) = lower.zip(upper) {
                let mut width = Constraint::default();
                (width.linear[0], width.linear[j + 1]) = (upper - lower, 1.0);
                writer.push(width, 0)?;
            }
        }
        writer.order_by(start.row(&objective.linear, sense, 0.0)?, n)?;
        for constraint in &problem.constraints {
            let signs: &[f64] = match constraint.relation {
                Relation::AtMost => &[1.0],
                Relation::AtLeast => &[-1.0],
                Relation::Equal => &[1.0, -1.0],
            };
            for &sign in signs {
                writer.push(start.constraint(constraint, sign)?, constraint.expression.squares.len())?;
            }
        }
        (writer.rows..writer.tableau.rows).try_for_each(|_| writer.push(Constraint::default(), 0))?;
        Some(start)
    }

    /// The row of `constant − sign·(the numerator of form)`, in the starting variables.
    #[inline]
    fn row(&self, form: &Affine, sign: f64, constant: f64) -> Option<Row<f64>> {
        let mut row = [constant - sign * small(&form.constant)?, 0.0, 0.0, 0.0];
        for (j, entry) in form.coefficients.dense().iter().enumerate() {
            let entry = sign * small(entry)?;
            (row[0], row[j + 1]) = (row[0] - entry * self.origins[j], entry * self.signs[j]);
        }
        Some(row)
    }

    /// `sign·expression ≤ sign·rhs`, in integers with no common factor. `None` unless it is convex as it is written.
    fn constraint(&self, given: &latus_core::Constraint, sign: f64) -> Option<Constraint<f64>> {
        let expression = &given.expression;
        let is_plain = expression.products.is_empty() && expression.squares.len() <= MOST_SQUARES;
        (is_plain && expression.linear.denominator.is_one()).then_some(())?;
        let linear = self.row(&expression.linear, sign, sign * whole(&given.rhs)?)?;
        let mut constraint = Constraint { linear, ..Constraint::default() };
        for (own, square) in constraint.squares.iter_mut().zip(&expression.squares) {
            let weight = Some(sign * whole(&square.weight)?)
                .filter(|&weight| weight > 0.0 && square.form.denominator.is_one())?;
            *own = (weight, self.row(&square.form, 1.0, 0.0)?);
        }
        let factors = constraint.squares.iter().map(|square| square.0).chain(linear[1..].iter().copied());
        let content = f64::from(
            factors.fold(0, |content, factor| if content == 1 { 1 } else { gcd(content, factor.abs() as u32) }),
        );
        if content > 1.0 {
            constraint.squares.iter_mut().for_each(|square| square.0 /= content);
            constraint.linear = linear.map(|entry| (entry / content).floor());
        }
        Some(constraint)
    }
}

impl Writer<'_> {
    /// Writes z, the row that breaks ties if a column costs nothing, and the rows of the variables.
    fn order_by(&mut self, costs: Row<f64>, variables: usize) -> Option<()> {
        let (lane, has_ties) = (self.lane, costs[1..=variables].contains(&0.0));
        let ordering = &mut self.tableau.ordering;
        set(&mut ordering[0], lane, costs);
        set(
            &mut ordering[1],
            lane,
            std::array::from_fn(|j| f64::from(u8::from(has_ties && (1..=variables).contains(&j)))),
        );
        for k in 0..VARIABLES {
            set(&mut ordering[FIRST_VARIABLE + k], lane, std::array::from_fn(|j| if j == k + 1 { -1.0 } else { 0.0 }));
        }
        *self.tableau.pivots.lane_mut(lane) = 0.0;
        (costs[0].abs() <= LARGEST).then_some(())
    }

    /// Adds a constraint with so many squares, in standard form.
    #[inline]
    fn push(&mut self, mut constraint: Constraint<f64>, rank: usize) -> Option<()> {
        let (row, tableau) = (self.rows, &mut *self.tableau);
        (row < MOST_ROWS && constraint.restore(rank) <= LARGEST).then_some(())?;
        (self.rows, tableau.rows, tableau.ranks[row]) =
            (row + 1, tableau.rows.max(row + 1), tableau.ranks[row].max(rank));
        let own = &mut tableau.constraints[row];
        set(&mut own.linear, self.lane, constraint.linear);
        for (own, (weight, square)) in own.squares[..tableau.ranks[row]].iter_mut().zip(constraint.squares) {
            *own.0.lane_mut(self.lane) = weight;
            set(&mut own.1, self.lane, square);
        }
        Some(())
    }
}

#[inline]
fn set(row: &mut Row<Vector>, lane: usize, values: Row<f64>) {
    row.iter_mut().zip(values).for_each(|(entry, value)| *entry.lane_mut(lane) = value);
}

#[inline]
fn small(value: &Int) -> Option<f64> {
    Some(value.to_i64()? as f64).filter(|value| value.abs() <= LARGEST)
}

#[inline]
fn whole(value: &Rational) -> Option<f64> {
    small(value.numerator()).filter(|_| value.is_integer())
}

/// The inner `None` is a bound that is lifted.
#[inline]
fn bound(value: &Option<Rational>) -> Option<Option<f64>> {
    value.as_ref().map_or(Some(None), |value| whole(value).map(Some))
}

fn gcd(mut a: u32, mut b: u32) -> u32 {
    while a != 0 {
        (a, b) = (b % a, a);
    }
    b
}
