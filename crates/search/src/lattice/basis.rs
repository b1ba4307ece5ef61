//! A reduced basis for an ellipsoid, and the number of nodes that its enumeration will take.

use std::sync::Arc;

use latus_core::{Int, Stopped};

use crate::numerics::precise_reduction::identity;
use crate::numerics::reduction::{self, Nearest, Reduced, Strength};
use crate::numerics::scalar::{EXACT, exp, floor, ln, log_ball_volume};
use crate::numerics::{largest, vector, zeros};
use crate::rigorous::{Ellipsoid, Lattice};
use crate::work::Meter;

/// Beyond this many variables, a reduction takes long and leaves a tree that no enumeration finishes.
pub const LARGEST_LATTICE: usize = 256;

/// In a lane, a curve has this many times the weight that the lead gives it.
const EMPHASIS: f64 = 3.0;

/// Deep insertions pay from this many predicted nodes per cube of the dimension.
const NODES_FOR_DEEP_REDUCTION: usize = 2;

/// More lanes pay from this many predicted nodes per square of the dimension.
const NODES_FOR_LANES: usize = 3;

/// With a larger entry in the reduced basis, the variables themselves are far from reduced.
const OBLIQUE: f64 = 4.0;

/// An exact change of variables, `x = origin + Σ y[k]·columns[k]`, after which floats may cope better.
pub struct ChangeOfVariables {
    pub origin: Vec<f64>,
    pub columns: Vec<Vec<Int>>,
    /// In a narrow box, branching does better on the variables as they are.
    pub suits_branching: bool,
}

impl ChangeOfVariables {
    pub fn shift(origin: Vec<f64>, n: usize) -> ChangeOfVariables {
        ChangeOfVariables { origin, columns: identity(n), suits_branching: true }
    }

    /// Extends a basis of the `free` variables by the unit vectors of the others.
    pub fn new(origin: Vec<f64>, reduced: &Reduced, free: &[usize], n: usize) -> ChangeOfVariables {
        let mut change = ChangeOfVariables::shift(origin, n);
        for (&k, column) in free.iter().zip(reduced.exact_columns()) {
            free.iter().zip(column).for_each(|(&j, entry)| change.columns[k][j] = entry);
        }
        change
    }
}

/// A basis of the free variables that is reduced in an ellipsoid's metric, and a lattice point near its centre.
pub struct Basis {
    pub reduced: Arc<Reduced>,
    pub origin: Vec<f64>,
    /// The ellipsoid in this basis, if floats can hold it.
    pub lattice: Option<Lattice>,
}

impl Basis {
    pub fn new(ellipsoid: &Ellipsoid, meter: &mut Meter) -> Result<Basis, Stopped> {
        let (region, free) = (ellipsoid.region(), ellipsoid.free());
        let (point, d) = (region.lagrangian.multipliers().point, free.len());
        let sum = ellipsoid.sum(meter)?;
        let mut origin = vector(region.domains.variables, |j| floor(region.domains.clamp(j, point[j]) + 0.5));
        let nearby = sum.quadric().around(&origin, free);
        let mut reduced = reduction::reduce(&nearby.hessian, Strength::Plain, meter)?;
        let Nearest { point: mut near, depth, height } = reduced.nearest_point(&nearby.slope, nearby.value);
        // With only the objective to lead it, the ellipsoid soon shrinks to about that point.
        let depth = if ellipsoid.is_plain() { depth.min(height) } else { depth };
        let nodes = gaussian_heuristic(reduced.lengths[..d].iter().copied(), depth);
        if nodes > (NODES_FOR_DEEP_REDUCTION * d * d * d) as f64 {
            reduced = reduction::reduce(&nearby.hessian, Strength::Deep, meter)?;
            near = reduced.nearest_point(&nearby.slope, nearby.value).point;
        }
        let mut step = zeros(d);
        reduced.basis().add_rows_to(&mut step, &near);
        // Any integers would do as the origin, so it does not matter whether that sum was exact.
        if free.iter().zip(&step).all(|(&j, &step)| (origin[j] + step).abs() < EXACT && step == floor(step)) {
            free.iter().zip(&step).for_each(|(&j, step)| origin[j] += step);
        }
        let lanes = if nodes > (NODES_FOR_LANES * d * d) as f64 { curves_for_lanes(ellipsoid) } else { Vec::new() };
        let lattice = Lattice::new(sum, &reduced, &origin, &lanes, meter)?;
        Ok(Basis { reduced, origin, lattice })
    }

    pub fn is_oblique(&self) -> bool {
        largest(&self.reduced.basis().cells) > OBLIQUE
    }
}

pub fn predicted_nodes(lattice: &Lattice) -> f64 {
    let (pivots, room) = lattice.shape();
    gaussian_heuristic(pivots, 0.5 * room)
}

/// The nodes for `½·Σ lengths[k]·z[k]² ≤ depth`: each level has about as many as it has volume.
fn gaussian_heuristic(lengths: impl DoubleEndedIterator<Item = f64>, depth: f64) -> f64 {
    let (mut logarithm, mut nodes) = (0.0, 0.0);
    for (count, length) in lengths.rev().enumerate().filter(|_| depth > 0.0) {
        logarithm += 0.5 * ln(2.0 * depth / length);
        nodes += exp(logarithm + log_ball_volume(count + 1));
    }
    nodes
}

/// The curves that matter most to the lead, with the weight to add to each.
fn curves_for_lanes(ellipsoid: &Ellipsoid) -> Vec<(usize, f64)> {
    let (image, weights) = (ellipsoid.region().image(), ellipsoid.curve_weights());
    if ellipsoid.is_plain() {
        return Vec::new();
    }
    let share = |c: usize| weights[c] * image.curves[c].quadric.squares.iter().sum::<f64>();
    let mut curves: Vec<usize> = (0..weights.len()).filter(|&c| share(c) > 0.0).collect();
    curves.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    let strongest = curves.first().map_or(0.0, |&c| share(c));
    curves.into_iter().map(|c| (c, EMPHASIS * weights[c] * (strongest / share(c)).sqrt())).collect()
}
