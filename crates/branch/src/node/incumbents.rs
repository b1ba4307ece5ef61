//! The best points so far, and how close a bound has to come to them.

use latus_algebra::Fractions;
use latus_core::Rational;
use latus_presolve::model::{Found, Model};

use crate::job::Wanted;

/// A *level* is a value of the objective's function less its constant.
pub struct Incumbents<'a> {
    model: &'a Model,
    wanted: &'a Wanted,
    needs_gap: bool,
    /// Each point with its level, best first.
    points: Vec<(Fractions, Rational)>,
}

impl<'a> Incumbents<'a> {
    pub fn new(model: &'a Model, wanted: &'a Wanted, needs_gap: bool) -> Incumbents<'a> {
        Incumbents { model, wanted, needs_gap, points: Vec::new() }
    }

    pub fn value_of(&self, level: &Rational) -> Rational {
        (level + &self.model.objective.function.constant) * &self.model.objective.scale
    }

    pub fn level_of(&self, value: &Rational) -> Rational {
        value / &self.model.objective.scale - &self.model.objective.function.constant
    }

    pub fn best(&self) -> Option<&Rational> {
        self.points.first().map(|(_, level)| level)
    }

    pub fn best_point(&self) -> Option<&Fractions> {
        self.points.first().map(|(point, _)| point)
    }

    /// How far below a level its bound may be. A part of the gap is kept back, for printing the bound in few digits.
    pub fn gap_below(&self, level: &Rational) -> Rational {
        if !self.needs_gap && self.wanted.gap.is_none() {
            return Rational::ZERO;
        }
        self.wanted.allowance(&self.value_of(level), self.needs_gap) * Rational::new(7, 8) / &self.model.objective.scale
    }

    /// Only points below this level are still wanted.
    pub fn cutoff(&self) -> Option<Rational> {
        let (_, level) = self.points.get(self.wanted.points - 1)?;
        let gap = self.gap_below(level);
        Some(if gap.is_zero() { level.clone() } else { level - gap })
    }

    /// Takes a feasible point.
    pub fn insert(&mut self, mut point: Fractions, level: Rational) {
        point.numerators.truncate(self.model.variables.len());
        let is_twin = |other: &Fractions| {
            let integers = self.model.variables.iter().enumerate().filter(|(_, variable)| variable.is_integer);
            integers.into_iter().all(|(j, _)| point.floor(j) == other.floor(j))
        };
        if self.wanted.points > 1
            && let Some(twin) = self.points.iter().position(|(other, _)| is_twin(other))
        {
            if self.points[twin].1 <= level {
                return;
            }
            self.points.remove(twin);
        }
        self.points.insert(self.points.partition_point(|(_, other)| *other <= level), (point, level));
        self.points.truncate(self.wanted.points);
    }

    pub fn found(&self) -> Vec<Found> {
        self.points.iter().map(|(point, level)| Found { point: point.clone(), value: self.value_of(level) }).collect()
    }
}
