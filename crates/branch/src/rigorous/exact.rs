//! A part of the feasible set in exact numbers, as the exact solver takes it, and the ways in which exact
//! arithmetic closes one.

use latus_core::{Budget, Int, Rational, Status, Stopped};

use super::{Closed, Witness};
use crate::formulation::{Formulation, Row};
use crate::job::Solved;
use latus_algebra::Fractions;
use latus_convex::Position;
use latus_convex::exact::{self, Guess, Program};
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::{Number, Side, Steps, Term};

pub struct Region {
    pub bounds: Vec<Interval>,
    /// Indices of the formulation's rows.
    pub rows: Vec<usize>,
    /// A guess for each variable, and for each of those rows.
    pub positions: Vec<Position>,
    /// The steps that turned rows into bounds.
    pub steps: Steps,
    /// By how many binary digits the tightening of its tangents has had to shrink to leave any point.
    pub thinness: i64,
}

/// A relaxation's exact optimum.
pub struct Optimum {
    pub point: Fractions,
    pub multipliers: Fractions,
    /// A proved bound on the level.
    pub bound: Rational,
    /// The weight of the cost beside the multipliers' numerators.
    pub weight: Int,
}

/// What the exact relaxation of a region comes to.
pub enum Relaxed {
    Empty(Closed),
    Ray(Vec<Int>),
    Optimal { point: Fractions, multipliers: Fractions },
}

impl Region {
    /// Takes the rows with their guessed positions. One whose variables are all fixed but a continuous one becomes a
    /// bound, as it is in the relaxations.
    pub fn new(
        formulation: &Formulation,
        bounds: Vec<Interval>,
        positions: Vec<Position>,
        rows: impl Iterator<Item = (usize, Position)>,
        steps: Steps,
    ) -> Region {
        let mut region = Region { bounds, rows: Vec::new(), positions, steps, thinness: 0 };
        let is_fixed: Vec<bool> = region.bounds.iter().map(|range| range.value().is_some()).collect();
        for (i, position) in rows {
            let row = &formulation.rows[i];
            let mut open = row.entries.iter().filter(|entry| !is_fixed[entry.0]);
            match (open.next(), open.next()) {
                (Some(entry), None) if !formulation.variables[entry.0].is_integer && !row.is_tangent => {
                    region.fold(row, entry, position)
                }
                _ => region.push(i, position),
            }
        }
        region
    }

    pub fn push(&mut self, row: usize, position: Position) {
        self.rows.push(row);
        self.positions.push(position);
    }

    fn fold(&mut self, row: &Row, (j, entry): &(usize, Int), position: Position) {
        let others = row.entries.iter().filter(|other| other.0 != *j);
        let term = |(k, entry): &(usize, Int)| {
            self.bounds[*k].value().filter(|value| !value.is_zero()).map(|value| value * Rational::from(entry.clone()))
        };
        let rest = others.filter_map(term).fold(Rational::ZERO, |sum, term| sum + term);
        for (side, end) in Side::BOTH.into_iter().filter_map(|side| Some((side, row.bounds.end(side)?))) {
            let (own, value) = (
                if entry.is_positive() { side } else { side.opposite() },
                (end - &rest) / Rational::from(entry.clone()),
            );
            if position == [Position::Lower, Position::Upper][side as usize] {
                self.positions[*j] = [Position::Lower, Position::Upper][own as usize];
            }
            if self.bounds[*j].narrow(own, value, false) && self.steps.are_wanted() {
                self.steps.append(&row.scope.derivation);
                self.steps
                    .bound(&[row.fact(side).into()], &[(*j, own, self.bounds[*j].end(own).expect("just set").into())]);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.iter().any(Interval::is_empty)
    }

    /// One end of each variable and row.
    pub fn ends(&self, formulation: &Formulation, side: Side) -> Vec<Option<Rational>> {
        let ranges = self.bounds.iter().chain(self.rows.iter().map(|&i| &formulation.rows[i].bounds));
        ranges.map(|range| range.end(side).cloned()).collect()
    }

    /// `upper` stands in for the upper ends, if it is given.
    pub fn minimise(
        &self,
        formulation: &Formulation,
        cost: &Quadratic,
        upper: Option<Vec<Option<Rational>>>,
        values: &[f64],
        budget: &Budget,
    ) -> Result<exact::Solved, Stopped> {
        let (hessian, cost) = (&cost.hessian(self.bounds.len()), &cost.dense_linear(self.bounds.len()));
        let rows: Vec<_> = self.rows.iter().map(|&i| &formulation.rows[i].entries[..]).collect();
        let (lower, upper) =
            (self.ends(formulation, Side::Lower), upper.unwrap_or_else(|| self.ends(formulation, Side::Upper)));
        exact::solve(
            &Program { hessian, cost, rows: &rows, lower: &lower, upper: &upper },
            &Guess { positions: &self.positions, values },
            budget,
        )
    }

    /// Closes the region if two of its bounds cross.
    pub fn close_if_empty(&self, steps: &mut Steps) -> Result<(), Closed> {
        if self.is_empty() {
            steps.append(&self.steps);
            return Err(Closed::by(&[], steps));
        }
        Ok(())
    }

    /// Minimises the cost from the guess `values`, and keeps the optimum's positions.
    pub fn relax(
        &mut self,
        formulation: &Formulation,
        cost: &Quadratic,
        values: &[f64],
        steps: &mut Steps,
        budget: &Budget,
    ) -> Result<Relaxed, Stopped> {
        Ok(match self.minimise(formulation, cost, None, values, budget)? {
            exact::Solved::Infeasible { multipliers } => {
                Relaxed::Empty(Closed::by(&self.terms(formulation, &multipliers, steps), steps))
            }
            exact::Solved::Unbounded { ray } => Relaxed::Ray(ray),
            exact::Solved::Optimal { point, multipliers, positions } => {
                self.positions = positions;
                Relaxed::Optimal { point, multipliers }
            }
        })
    }

    /// Closes a region that has given up its best point, if it can hold no other point that is wanted. Points that are
    /// wanted together differ in their integers, which are among the first `own` variables. The caller keeps the
    /// witness's bound.
    pub fn close_if_spent(
        &self,
        formulation: &Formulation,
        (points, own): (usize, usize),
        witness: &Witness,
        steps: &mut Steps,
    ) -> Result<(), Closed> {
        let is_settled = |j: usize| !formulation.variables[j].is_integer || self.bounds[j].value().is_some();
        if points == 1 || (0..own).all(is_settled) {
            steps.append(&witness.closing);
            return Err(Closed(()));
        }
        Ok(())
    }

    /// Writes the steps that make the rows' facts, and returns their sum with these multipliers.
    pub fn terms(&self, formulation: &Formulation, multipliers: &[Int], steps: &mut Steps) -> Vec<Term> {
        steps.append(&self.steps);
        let used = self.rows.iter().zip(multipliers).filter(|(_, multiplier)| !multiplier.is_zero());
        let term = |(&i, multiplier): (&usize, &Int)| {
            steps.append(&formulation.rows[i].scope.derivation);
            Term::Fact(
                Number::from(multiplier.abs()),
                formulation.rows[i].fact(Side::least_for(multiplier.is_negative())),
            )
        };
        if self.steps.are_wanted() { used.map(term).collect() } else { Vec::new() }
    }
}

impl Closed {
    /// Closes a region by its search as a problem of its own, if that has come to an end with the steps to show it.
    pub fn by_search(solved: &Solved, steps: &mut Steps) -> Result<(), Closed> {
        if matches!(solved.status, Status::Optimal | Status::WithinGap | Status::Infeasible) {
            steps.append(&solved.steps);
            return Err(Closed(()));
        }
        Ok(())
    }
}
