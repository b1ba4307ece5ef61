//! An ellipsoid in a reduced basis, laid out for enumeration.
//!
//! A point is `x = origin + Σ y[k]·basis[k]`. The lead ellipsoid is `Σ pivot[k]·z[k]² ≤ room`, where z[k] depends on
//! y[k] and the later entries only. Up to three more ellipsoids, each the lead plus one curve, fill the other lanes.
//! A guard is a variable's range or a strip; in terms of z it is a fixed part, plus a part that Cauchy–Schwarz bounds
//! by the square root of the room that is left.

use latus_core::{Int, Stopped};

use crate::lattice::ellipsoid::{Ellipsoid, Region, Source};
use crate::model::system::identity;
use crate::numerics::reduction::{self, Nearest, Reduced, Strength};
use crate::numerics::scalar::{EXACT, LEAST_SIZE, exp, floor, ln, log_ball_volume};
use crate::numerics::{Lane, Matrix, abs_dot, axpy, combine, each, largest, padded, update, vector, vectorised, zeros};
use crate::proof::Proof;
use crate::rigorous::quadric::{Quadric, Squares};
use crate::work::Meter;

/// In a lane, a curve has this many times the weight that the lead gives it.
const EMPHASIS: f64 = 3.0;

/// The checker enumerates in machine integers, which hold no wider range of scales than this.
const WIDEST_RANGE: f64 = 1e25;

pub struct Lattice {
    pub basis: Matrix,
    pub origin: Vec<f64>,
    pub lanes: usize,
    /// For level k, `lanes` numbers for each later level j: the coefficient of y[j] in z[k].
    pub couplings: Vec<f64>,
    pub pivots: Vec<Lane>,
    pub centres: Vec<Lane>,
    pub room: Lane,
    /// How much room each lane loses per unit by which the level falls.
    pub room_per_level: Lane,
    /// The level for which all this holds.
    pub level_constant: Int,
    pub guards: Guards,
    /// The curve of each lane after the first, with its added weight.
    lane_curves: Vec<(usize, f64)>,
    pub predicted_nodes: f64,
    /// Whether rounding errors cost so much that an exact change of basis would pay.
    pub is_blurred: bool,
}

#[derive(Default)]
pub struct Guards {
    /// The coefficient of each z[k] in each guard.
    pub slopes: Matrix,
    /// Row k bounds what the levels below k can add, per square root of their room.
    pub reaches: Matrix,
    /// The ends, less the value at the centre, widened by the rounding errors.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// The guard that is the objective's tangent.
    pub objective: Option<usize>,
}

/// An exact change of variables, `x = origin + Σ y[k]·columns[k]`, after which floats may cope better.
pub struct Skew {
    pub origin: Vec<f64>,
    pub columns: Vec<Vec<Int>>,
    /// In a narrow box, branching does better on the variables as they are.
    pub suits_branching: bool,
}

impl Skew {
    pub fn shift(origin: Vec<f64>, n: usize) -> Skew {
        Skew { origin, columns: identity(n), suits_branching: true }
    }

    /// Extends a basis of the `free` variables by the unit vectors of the others.
    pub fn new(origin: Vec<f64>, reduced: &Reduced, free: &[usize], n: usize) -> Skew {
        let mut skew = Skew::shift(origin, n);
        for (&k, column) in free.iter().zip(reduced.exact_columns()) {
            free.iter().zip(column).for_each(|(&j, entry)| skew.columns[k][j] = entry);
        }
        skew
    }
}

impl Lattice {
    /// The error is the best advice for an ellipsoid that floats cannot factor.
    pub fn new(ellipsoid: &Ellipsoid, meter: &mut Meter) -> Result<Result<Lattice, Skew>, Stopped> {
        let (Region { model, level, .. }, free) = (ellipsoid.region, &ellipsoid.free[..]);
        let (n, d) = (model.variables, free.len());
        let lead = ellipsoid.quadric(meter)?;
        let mut origin = vector(n, |j| floor(ellipsoid.anchor[j] + 0.5));
        let nearby = lead.around(&origin, free);
        let gram = nearby.hessian.into_owned();
        let mut reduced = reduction::reduce(gram.clone(), Strength::Plain, meter)?;
        let Nearest { point: mut near, depth, height } = reduced.nearest_point(&nearby.slope, nearby.value);
        // With only the objective to lead it, the ellipsoid soon shrinks to about that point.
        let depth = if ellipsoid.is_plain() { depth.min(height) } else { depth };
        let first_prediction = predict_nodes(&reduced.lengths[..d], depth);
        if first_prediction > (2 * d * d * d) as f64 {
            reduced = reduction::reduce(gram, Strength::Deep, meter)?;
            near = reduced.nearest_point(&nearby.slope, nearby.value).point;
        }

        let mut basis = Matrix::zeros(d, n);
        for k in 0..d {
            free.iter().zip(&reduced.basis[k]).for_each(|(&j, &entry)| basis[k][j] = entry);
        }
        let anchor = origin.clone();
        basis.add_rows_to(&mut origin, &near);
        // Any integers would do as the origin, so it does not matter whether that sum was exact.
        if !origin.iter().all(|&x| x.abs() < EXACT && x == floor(x)) {
            origin = anchor;
        }
        let skew = |origin| Ok(Err(Skew::new(origin, &reduced, free, n)));
        let columns = basis.transposed(n);
        let lead = lead.in_basis(&basis, &columns, &origin, meter)?;

        let (mut lane_curves, mut lanes) = (Vec::new(), Vec::new());
        let lanes_pay = first_prediction > (3 * d * d) as f64;
        for (c, weight) in if lanes_pay { curves_for_lanes(ellipsoid) } else { Vec::new() } {
            let mut lane = lead.clone();
            lane.add(weight, &model.curves[c].quadric.in_basis(&basis, &columns, &origin, meter)?);
            lane.add_constant(if c == 0 { weight * level.constant } else { 0.0 });
            if let Some(squares) = lane.into_squares(model.epsilon, meter)? {
                lane_curves.push((c, weight));
                lanes.push(squares);
            }
        }
        let Some(lead) = Quadric::into_squares(lead, model.epsilon, meter)? else { return skew(origin) };
        let extents = extents(&lead);
        let reach = vector(n, |j| origin[j].abs() + abs_dot(&columns[j], &extents));
        let pivots = &lead.factor.pivots[..d];
        let least_pivot = pivots.iter().copied().fold(f64::INFINITY, f64::min);
        let is_in_range = pivots.iter().sum::<f64>() + lead.room.abs() < WIDEST_RANGE * least_pivot;
        if !is_in_range || !reach.iter().chain(&extents).all(|&reach| reach < EXACT) {
            return skew(origin);
        }
        let guards = vectorised(
            #[inline(always)]
            || Guards::new(ellipsoid, &lead, &reduced.basis, &origin, [&extents, &reach], meter),
        )?;

        let (is_blurred, predicted_nodes) =
            (lead.allowance > 0.01 * lead.room.max(least_pivot), predict_nodes(pivots, 0.5 * lead.room));
        lanes.insert(0, lead);
        let width = if lanes.len() > 1 { 4 } else { 1 };
        // Lanes that are not needed repeat the lead.
        let lane = |i: usize| lanes.get(i).unwrap_or(&lanes[0]);
        let mut couplings = vec![0.0; d * d * width];
        for i in 0..width {
            for (k, row) in couplings.chunks_exact_mut(d * width).enumerate() {
                row.chunks_exact_mut(width).zip(&lane(i).factor.upper[k]).for_each(|(cell, &mu)| cell[i] = mu);
            }
        }
        let added =
            |i: usize| i.checked_sub(1).and_then(|i| lane_curves.get(i)).filter(|(c, _)| *c == 0).map_or(0.0, |c| c.1);
        meter.spend(300 + d * d * (1 + width))?;
        Ok(Ok(Lattice {
            basis,
            origin,
            lanes: width,
            couplings,
            pivots: (0..d).map(|k| each(|i| lane(i).factor.pivots[k])).collect(),
            centres: (0..d).map(|k| each(|i| lane(i).centre[k])).collect(),
            room: each(|i| lane(i).room),
            room_per_level: each(|i| ellipsoid.curve_weights()[0] + added(i)),
            level_constant: level.exact_constant.clone(),
            guards,
            lane_curves,
            predicted_nodes,
            is_blurred,
        }))
    }

    /// The exact change of variables to this basis and origin.
    pub fn skew(&self, free: &[usize], n: usize) -> Skew {
        let mut skew = Skew::shift(self.origin.clone(), n);
        for (k, &j) in free.iter().enumerate() {
            skew.columns[j] = self.basis[k][..n].iter().map(|&entry| Int::from(entry as i64)).collect();
        }
        skew
    }

    /// Whether the variables themselves are far from a reduced basis.
    pub fn is_oblique(&self) -> bool {
        largest(&self.basis.cells) > 4.0
    }

    /// Writes the steps that close the region, once the enumeration has offered every point.
    pub fn write(&self, ellipsoid: &Ellipsoid, proof: &mut Proof) {
        if !proof.on {
            return;
        }
        let (model, written) = (ellipsoid.region.model, ellipsoid.write(proof));
        let mut facts = vec![written.lead];
        for &(c, weight) in &self.lane_curves {
            facts.push(proof.derive("sum", |line| {
                line.term(1.0, 0, written.lead);
                line.term(weight, model.curves[c].exponent, model.curves[c].fact);
            }));
        }
        proof.step("enumerate", |line| {
            facts.iter().chain(&written.linear).for_each(|&fact| line.fact(fact));
            line.separator();
            self.origin[..model.variables].iter().for_each(|&x| line.int(&Int::from(x as i64)));
            for k in 0..self.basis.rows {
                line.separator();
                let entries = self.basis[k].iter().enumerate().filter(|(_, entry)| **entry != 0.0);
                entries.for_each(|(j, &entry)| line.entry(j, &Int::from(entry as i64)));
            }
        });
    }
}

/// The curves that matter most to the lead, with the weight to add to each.
fn curves_for_lanes(ellipsoid: &Ellipsoid) -> Vec<(usize, f64)> {
    let (model, weights) = (ellipsoid.region.model, ellipsoid.curve_weights());
    if ellipsoid.is_plain() {
        return Vec::new();
    }
    let share = |c: usize| weights[c] * model.curves[c].quadric.squares.iter().sum::<f64>();
    let mut curves: Vec<usize> = (0..weights.len()).filter(|&c| share(c) > 0.0).collect();
    curves.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    let strongest = curves.first().map_or(0.0, |&c| share(c));
    curves.into_iter().take(3).map(|c| (c, EMPHASIS * weights[c] * (strongest / share(c)).sqrt())).collect()
}

/// Bounds on |y[k]| within the ellipsoid, crude enough to be safe from rounding.
fn extents(lead: &Squares) -> Vec<f64> {
    let (factor, d) = (&lead.factor, lead.factor.upper.rows);
    let mut extents = zeros(d);
    for k in (0..d).rev() {
        let own = (lead.room.max(0.0) / factor.pivots[k]).sqrt() + lead.centre[k].abs();
        extents[k] = 1.001 * (own + abs_dot(&factor.upper[k], &extents));
    }
    extents
}

/// The Gaussian heuristic for `½·Σ lengths[k]·z[k]² ≤ depth`: each level has about as many nodes as volume.
fn predict_nodes(lengths: &[f64], depth: f64) -> f64 {
    let (mut logarithm, mut nodes) = (0.0, 0.0);
    for (count, length) in lengths.iter().rev().enumerate().filter(|_| depth > 0.0) {
        logarithm += 0.5 * ln(2.0 * depth / length);
        nodes += exp(logarithm + log_ball_volume(count + 1));
    }
    nodes
}

impl Guards {
    /// `basis` is over the free variables. `extents` bounds |y| and `reach` bounds |x|.
    #[inline(always)]
    fn new(
        ellipsoid: &Ellipsoid,
        lead: &Squares,
        basis: &Matrix,
        origin: &[f64],
        [extents, reach]: [&[f64]; 2],
        meter: &mut Meter,
    ) -> Result<Guards, Stopped> {
        let Ellipsoid { region: Region { model, bounds, .. }, free, strips, .. } = ellipsoid;
        if model.is_unconstrained() {
            return Ok(Guards::default());
        }
        let (d, first) = (free.len(), padded(free.len()));
        let count = first + strips.len();
        let (mut low, mut high) = (vec![-f64::INFINITY; padded(count)], vec![f64::INFINITY; padded(count)]);
        let mut sizes = zeros(count);
        for (g, &j) in free.iter().enumerate() {
            (low[g], high[g], sizes[g]) = (bounds.lower[j] - origin[j], bounds.upper[j] - origin[j], reach[j]);
        }
        for (g, strip) in (first..).zip(strips) {
            let at_origin = crate::numerics::dot(strip.form, origin);
            [low[g], high[g]] = strip.ends.map(|end| end - at_origin);
            sizes[g] = abs_dot(strip.size, reach) + strip.end_size + LEAST_SIZE;
        }

        let forms = Matrix::from_fn(d, strips.len(), |k, s| strips[s].form[free[k]]);
        let (mut slopes, mut reaches) = (Matrix::zeros(d, count), Matrix::zeros(d + 1, count));
        let (stride, mut weights) = (slopes.stride, zeros(d));
        let (mut at_centre, mut squares) = (zeros(count), zeros(count));
        for k in 0..d {
            let (done, rest) = slopes.cells.split_at_mut(k * stride);
            let row = &mut rest[..stride];
            row[..first].copy_from_slice(&basis[k]);
            forms.add_rows_to(&mut row[first..], &basis[k]);
            (0..k).for_each(|i| weights[i] = -lead.factor.upper[i][k]);
            combine(row, &weights[..k], done, stride);
            axpy(&mut at_centre, lead.centre[k], row);
            update(&mut sizes, row, |size, slope| size + 2.0 * extents[k] * slope.abs());
            let inverse = (1.0 + model.epsilon) / lead.factor.pivots[k];
            update(&mut squares, row, |sum, slope| sum + inverse * slope * slope);
            update(&mut reaches[k + 1], &squares, |_, sum| sum.sqrt());
            meter.spend(30 + count * (12 + k + d / 2) / 8)?;
        }
        for g in 0..count {
            let margin = if (at_centre[g] + sizes[g]).is_finite() { model.epsilon * sizes[g] } else { f64::NAN };
            (low[g], high[g]) = (low[g] - at_centre[g] - margin, high[g] - at_centre[g] + margin);
        }
        let objective = strips.iter().position(|strip| strip.source == Source::Tangent(0)).map(|s| first + s);
        Ok(Guards { slopes, reaches, low, high, objective })
    }
}
