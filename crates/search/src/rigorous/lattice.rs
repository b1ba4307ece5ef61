//! An ellipsoid in a basis of the lattice, laid out for enumeration.
//!
//! A point is `x = origin + Σ y[k]·basis[k]`. The lead ellipsoid is `Σ pivot[k]·z[k]² ≤ room`, where z[k] depends on
//! y[k] and the later entries only. Up to three more ellipsoids, each the lead plus one curve, fill the other lanes.

use latus_core::{Int, Stopped};
use latus_proof::lattice::Proof;
use latus_proof::{Number, Term};

use super::ellipsoid::{Ellipsoid, Sum};
use super::guards::Guards;
use super::margin::integer;
use super::quadric::Squares;
use crate::numerics::reduction::Reduced;
use crate::numerics::scalar::{EXACT, floor};
use crate::numerics::{Lane, Matrix, abs_dot, each, larger, vector, vectorised, zeros};
use crate::work::Meter;

/// The checker enumerates in machine integers as long as the scales span no more than this.
const WIDEST_RANGE: f64 = 1e25;

/// Far more than the rounding errors of a bound on the coordinates.
const EXTENT_SLOP: f64 = 1.001;

pub struct Lattice {
    pub(super) basis: Matrix,
    pub(super) origin: Vec<f64>,
    pub(super) lanes: usize,
    /// For level k, `lanes` numbers for each later level j: the coefficient of y[j] in z[k].
    pub(super) couplings: Vec<f64>,
    pub(super) pivots: Vec<Lane>,
    pub(super) centres: Vec<Lane>,
    pub(super) room: Lane,
    /// How much room each lane loses per unit by which the cutoff falls.
    pub(super) room_per_cutoff: Lane,
    /// The constant of the cutoff's row for which all this holds.
    pub(super) cutoff_constant: Int,
    pub(super) guards: Guards,
    /// The curve of each lane after the first, with its added weight.
    lane_curves: Vec<(usize, f64)>,
    /// The share of the room, or of the least pivot, that is there for rounding errors.
    pub imprecision: f64,
}

impl Lattice {
    /// `None` if floats cannot factor the ellipsoid, or cannot hold its points. `reduced` is a basis of the free
    /// variables, `origin` an integer point with the others at their values, and `lanes` lists curves with the positive
    /// weights to add to the lead.
    pub fn new(
        Sum { ellipsoid, quadric }: Sum,
        reduced: &Reduced,
        origin: &[f64],
        lanes: &[(usize, f64)],
        meter: &mut Meter,
    ) -> Result<Option<Lattice>, Stopped> {
        let Ellipsoid { region, free, .. } = ellipsoid;
        let (image, cutoff, domains) = (region.image(), &region.lagrangian.cutoff, region.domains);
        let (n, d) = (image.variables, free.len());
        let is_valid =
            |j: usize| origin[j] == floor(origin[j]) && (domains.width(j) > 0.0 || origin[j] == domains.lower[j]);
        if !(0..n).all(is_valid) {
            return Ok(None);
        }
        let mut basis = if d == n { reduced.basis().clone() } else { Matrix::zeros(d, n) };
        for k in 0..if d == n { 0 } else { d } {
            free.iter().zip(&reduced.basis()[k]).for_each(|(&j, &entry)| basis[k][j] = entry);
        }
        let columns = basis.transposed(n);
        let lead = quadric.in_basis(&basis, &columns, origin, meter)?;

        let (mut lane_curves, mut all) = (Vec::new(), Vec::with_capacity(1 + lanes.len().min(3)));
        for &(c, weight) in lanes.iter().filter(|(_, weight)| *weight > 0.0).take(3) {
            let mut lane = lead.clone();
            lane.add(weight, &image.curves[c].quadric.in_basis(&basis, &columns, origin, meter)?);
            lane.add_constant(weight, if c == 0 { cutoff.constant } else { 0.0 });
            if let Some(squares) = lane.into_squares(image.margin, meter)? {
                lane_curves.push((c, weight));
                all.push(squares);
            }
        }
        let Some(lead) = lead.into_squares(image.margin, meter)? else { return Ok(None) };
        let extents = extents(&lead);
        let reach = vector(n, |j| origin[j].abs() + abs_dot(&columns[j], &extents));
        let pivots = &lead.factor.pivots[..d];
        let least_pivot = pivots.iter().copied().fold(f64::INFINITY, f64::min);
        let is_in_range = pivots.iter().sum::<f64>() + lead.room.abs() < WIDEST_RANGE * least_pivot;
        if !is_in_range || !reach.iter().chain(&extents).all(|&reach| reach < EXACT) {
            return Ok(None);
        }
        let guards = vectorised(
            #[inline(always)]
            || Guards::new(ellipsoid, &lead, reduced.basis(), origin, [&extents, &reach], meter),
        )?;

        let imprecision = lead.allowance / lead.room.max(least_pivot);
        all.insert(0, lead);
        let width = if all.len() > 1 { 4 } else { 1 };
        // Lanes that are not needed repeat the lead.
        let lane = |i: usize| all.get(i).unwrap_or(&all[0]);
        let mut couplings = Vec::with_capacity(d * d * width);
        for k in 0..d {
            let rows = [0, 1, 2, 3].map(|i| &lane(i).factor.upper[k][..d]);
            if width == 1 {
                couplings.extend_from_slice(rows[0]);
            } else {
                (0..d).for_each(|j| couplings.extend_from_slice(&each::<4>(|i| rows[i][j])));
            }
        }
        let added =
            |i: usize| i.checked_sub(1).and_then(|i| lane_curves.get(i)).filter(|(c, _)| *c == 0).map_or(0.0, |c| c.1);
        meter.spend(300 + d * d * (1 + width))?;
        Ok(Some(Lattice {
            basis,
            origin: origin.to_vec(),
            lanes: width,
            couplings,
            pivots: (0..d).map(|k| each(|i| lane(i).factor.pivots[k])).collect(),
            centres: (0..d).map(|k| each(|i| lane(i).centre[k])).collect(),
            room: each(|i| lane(i).room),
            room_per_cutoff: each(|i| larger(ellipsoid.curve_weights()[0], 0.0) + added(i)),
            cutoff_constant: cutoff.exact.clone(),
            guards,
            lane_curves,
            imprecision,
        }))
    }

    /// The pivots of the lead, and its room.
    pub fn shape(&self) -> (impl DoubleEndedIterator<Item = f64>, f64) {
        (self.pivots.iter().map(|pivots| pivots[0]), self.room[0])
    }

    /// Writes the steps that close the region, once an enumeration has handed out every point.
    pub(super) fn write(&self, ellipsoid: &Ellipsoid, proof: &mut Proof) {
        if !proof.is_on() {
            return;
        }
        let (image, (lead, linear)) = (ellipsoid.region.image(), ellipsoid.write(proof));
        let mut facts = vec![lead];
        for &(c, weight) in &self.lane_curves {
            let curve = &image.curves[c];
            facts.push(proof.sum([lead.into(), Term::Fact(Number::Binary(weight, curve.exponent), curve.fact)]));
        }
        let column = |k: usize| {
            let entries = self.basis[k].iter().enumerate().filter(|(_, entry)| **entry != 0.0);
            entries.map(|(j, &entry)| (j, integer(entry)))
        };
        let origin = self.origin[..image.variables].iter().map(|&x| integer(x));
        proof.enumerate(facts.into_iter().chain(linear), origin, (0..self.basis.rows).map(column));
    }
}

/// Bounds on |y[k]| within the ellipsoid, crude enough to be safe from rounding.
fn extents(lead: &Squares) -> Vec<f64> {
    let (factor, d) = (&lead.factor, lead.factor.upper.rows);
    let mut extents = zeros(d);
    for k in (0..d).rev() {
        let own = (lead.room.max(0.0) / factor.pivots[k]).sqrt() + lead.centre[k].abs();
        extents[k] = EXTENT_SLOP * (own + abs_dot(&factor.upper[k], &extents));
    }
    extents
}
