//! The best points so far, and how close a bound has to come to them.

use latus_algebra::Fractions;
use latus_core::Rational;
use latus_presolve::model::{Found, Model};

use crate::job::{Rival, Wanted};

/// A *level* is a value of the objective's function less its constant.
pub struct Incumbents<'a> {
    model: &'a Model,
    wanted: &'a Wanted,
    needs_gap: bool,
    /// Each point with its level, best first.
    points: Vec<(Fractions, Rational)>,
    /// The level of the caller's own point.
    rival: Option<Rational>,
}

impl<'a> Incumbents<'a> {
    pub fn new(model: &'a Model, wanted: &'a Wanted, needs_gap: bool) -> Incumbents<'a> {
        let mut incumbents = Incumbents { model, wanted, needs_gap, points: Vec::new(), rival: None };
        incumbents.rival = wanted.rival.as_ref().map(|rival| incumbents.level_of(&rival.value));
        incumbents
    }

    pub fn value_of(&self, level: &Rational) -> Rational {
        (level + &self.model.objective.function.constant) * &self.model.objective.scale
    }

    pub fn level_of(&self, value: &Rational) -> Rational {
        value / &self.model.objective.scale - &self.model.objective.function.constant
    }

    pub fn best(&self) -> Option<&Rational> {
        self.points.first().map(|(_, level)| level).or(self.rival.as_ref())
    }

    pub fn best_point(&self) -> Option<&Fractions> {
        self.points.first().map(|(point, _)| point)
    }

    /// About the coordinates of the best point; empty if there is none.
    pub fn guide(&self) -> Vec<f64> {
        let of_rival = || self.wanted.rival.as_ref().map(|rival| rival.guide.clone());
        self.best_point().map(Fractions::estimates).or_else(of_rival).unwrap_or_default()
    }

    /// What is wanted of a search of some region.
    pub fn still_wanted(&self) -> Wanted {
        let best = self.best().filter(|_| self.wanted.points == 1);
        let rival = best.map(|level| Rival { value: self.value_of(level), guide: self.guide() });
        Wanted { rival, restarts: self.wanted.restarts + 1, ..self.wanted.clone() }
    }

    /// Whether a bound at this level is as close to the best point as was asked for.
    pub fn is_within_gap(&self, level: &Rational) -> bool {
        let allowance = |best: &Rational| self.wanted.allowance(&self.value_of(best), true);
        self.best().is_some_and(|best| (best - level) * &self.model.objective.scale <= allowance(best))
    }

    /// How far below a level its bound may be. A part of the gap is kept back, for printing the bound in few digits.
    pub fn gap_below(&self, level: &Rational) -> Rational {
        if !self.needs_gap && !self.wanted.has_gap() {
            return Rational::ZERO;
        }
        self.wanted.allowance(&self.value_of(level), self.needs_gap) * Rational::new(63, 64)
            / &self.model.objective.scale
    }

    /// Only points below this level are still wanted.
    pub fn cutoff(&self) -> Option<Rational> {
        let level = self.points.get(self.wanted.points - 1).map(|(_, level)| level).or(self.rival.as_ref())?;
        let gap = self.gap_below(level);
        Some(if gap.is_zero() { level.clone() } else { level - gap })
    }

    /// Where several points are wanted: the place of the one with the same integers.
    fn twin_of(&self, point: &Fractions) -> Option<usize> {
        let is_twin = |other: &Fractions| {
            let mut integers = self.model.variables.iter().enumerate().filter(|(_, variable)| variable.is_integer);
            integers.all(|(j, _)| point.floor(j) == other.floor(j))
        };
        self.points.iter().take_while(|_| self.wanted.points > 1).position(|(other, _)| is_twin(other))
    }

    pub fn level_of_twin(&self, point: &Fractions) -> Option<Rational> {
        self.twin_of(point).map(|twin| self.points[twin].1.clone())
    }

    /// Takes a feasible point.
    pub fn insert(&mut self, mut point: Fractions, level: Rational) {
        if self.rival.as_ref().is_some_and(|rival| *rival <= level) {
            return;
        }
        point.numerators.truncate(self.model.variables.len());
        if let Some(twin) = self.twin_of(&point) {
            if self.points[twin].1 <= level {
                return;
            }
            self.points.remove(twin);
        }
        self.points.insert(self.points.partition_point(|(_, other)| *other <= level), (point, level));
        self.points.truncate(self.wanted.points);
    }

    /// Each point with its level, best first.
    pub fn points(&self) -> &[(Fractions, Rational)] {
        &self.points
    }

    /// Whether a point at this level may be among the best.
    pub fn may_take(&self, level: &Rational) -> bool {
        self.points.get(self.wanted.points - 1).is_none_or(|(_, last)| level < last)
    }

    pub fn found(&self) -> Vec<Found> {
        self.points.iter().map(|(point, level)| Found { point: point.clone(), value: self.value_of(level) }).collect()
    }
}
