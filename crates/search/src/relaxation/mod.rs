//! The continuous relaxation. It only proposes a point and multipliers: nothing rests on their accuracy.

mod barrier;
pub mod interior;
mod newton;
pub mod simplex;

use latus_core::Stopped;

use self::simplex::Simplex;
use crate::model::image::Model;
use crate::propagate::bounds::Bounds;
use crate::work::Meter;

#[derive(Clone)]
pub struct Relaxed {
    pub point: Vec<f64>,
    /// Positive for a row's high end, negative for its low end, and never for an end that it lacks.
    pub rows: Vec<f64>,
    /// Never negative. The objective's is 1, or 0 if the rest is meant to show that there is no point.
    pub curves: Vec<f64>,
    /// About the least value of the objective.
    pub value: f64,
    /// How far `value` may be from it.
    pub doubt: f64,
    pub converged: bool,
    /// Whether the point is only where a solver should start.
    pub is_guess: bool,
}

impl Relaxed {
    pub fn at(point: Vec<f64>, model: &Model) -> Relaxed {
        let mut curves = vec![0.0; model.curves.len()];
        curves[0] = f64::from(model.has_objective);
        let rows = vec![0.0; model.rows.rows];
        Relaxed { point, rows, curves, value: 0.0, doubt: 0.0, converged: false, is_guess: false }
    }
}

/// When a solver may stop.
#[derive(Clone, Copy)]
pub struct Goal {
    /// As soon as the value is seen to exceed this.
    pub cutoff: f64,
    /// When the doubt is this share of what one step in a typical variable costs.
    pub accuracy: f64,
    /// Each constraint is widened by this many steps, which gives equations an interior.
    pub looseness: f64,
}

impl Goal {
    pub const ROOT: Goal = Goal { cutoff: f64::INFINITY, accuracy: 0.02, looseness: 1e-8 };
}

/// What a solver keeps in order to start warm on a smaller box.
#[derive(Clone)]
pub enum Warm {
    Simplex(Box<Simplex>),
    Interior(Option<Relaxed>),
}

impl Warm {
    pub fn cold(model: &Model) -> Warm {
        if model.is_linear() { Warm::Simplex(Box::new(Simplex::new(model))) } else { Warm::Interior(None) }
    }

    pub fn solve(
        &mut self,
        model: &Model,
        bounds: &Bounds,
        goal: &Goal,
        meter: &mut Meter,
    ) -> Result<Relaxed, Stopped> {
        match self {
            Warm::Simplex(simplex) => simplex.solve(model, bounds, goal.cutoff, meter),
            Warm::Interior(last) => {
                Ok(last.insert(interior::solve(model, bounds, goal, last.as_ref(), meter)?).clone())
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Warm::Simplex(simplex) => simplex.bytes(),
            Warm::Interior(last) => last.as_ref().map_or(0, |last| 8 * (last.point.len() + last.rows.len())),
        }
    }
}
