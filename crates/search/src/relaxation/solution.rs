//! What a relaxation is asked for, and what it gives.

use crate::rigorous::{Image, Multipliers};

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
    pub duality_gap: f64,
    pub converged: bool,
    /// Whether the point is only where a solver should start.
    pub is_guess: bool,
}

impl Relaxed {
    pub fn at(point: Vec<f64>, image: &Image) -> Relaxed {
        let mut curves = vec![0.0; image.curves.len()];
        curves[0] = f64::from(image.has_objective);
        let rows = vec![0.0; image.rows.rows];
        Relaxed { point, rows, curves, value: 0.0, duality_gap: 0.0, converged: false, is_guess: false }
    }

    pub fn multipliers(&self) -> Multipliers<'_> {
        Multipliers { point: &self.point, rows: &self.rows, curves: &self.curves }
    }
}

/// Below a cutoff, the duality gap has to fall to this share of the distance to it.
pub const CUTOFF_SHARE: f64 = 0.03;

/// Floats resolve no smaller share of the cost of a step, or of a cutoff.
pub const FINEST: f64 = 1e-9;

/// The cost of a step counts as at least this share of what it was at the start.
pub const LEAST_COST: f64 = 1e-30;

/// When a solver may stop.
#[derive(Clone, Copy)]
pub struct Goal {
    /// As soon as the value is seen to exceed this.
    pub cutoff: f64,
    /// When the duality gap is this share of what one step in a typical variable costs.
    pub accuracy: f64,
    /// Each constraint is widened by this many steps, which gives equations an interior.
    pub looseness: f64,
}

impl Goal {
    pub const ROOT: Goal = Goal { cutoff: f64::INFINITY, accuracy: 0.02, looseness: 1e-8 };
}
