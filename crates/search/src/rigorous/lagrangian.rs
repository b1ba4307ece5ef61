//! The sum of the rows and of the curves' tangents at a point, each times its multiplier. It is at most 0 at every
//! feasible point within the cutoff, whatever the point and the multipliers are.

use latus_proof::lattice::Proof;
use latus_proof::{Fact, Number, Term};

use super::domains::{Closed, Domains, Inequality};
use super::image::{CutoffRow, Image};
use super::margin::size;
use super::quadric::Plane;
use crate::numerics::unrolled;

#[derive(Clone, Copy)]
pub struct Multipliers<'a> {
    /// Where the tangents touch.
    pub point: &'a [f64],
    /// Positive for a row's high end, and negative for its low end. One for a missing end makes the sum say nothing.
    pub rows: &'a [f64],
    /// One per curve, the objective first. Those that are not positive count as 0.
    pub curves: &'a [f64],
}

pub struct Lagrangian<'a> {
    pub(super) image: &'a Image,
    pub(super) cutoff: CutoffRow,
    pub(super) multipliers: Multipliers<'a>,
    /// One per curve. The objective's has the cutoff's constant.
    pub(super) tangents: Vec<Plane>,
    pub(super) sum: Plane,
    /// The sum is at least `−gap` all over the domains that it has narrowed.
    pub(super) gap: f64,
}

impl<'a> Lagrangian<'a> {
    pub fn new(image: &'a Image, multipliers: Multipliers<'a>, cutoff: CutoffRow) -> Lagrangian<'a> {
        let Multipliers { point, rows, curves } = multipliers;
        let mut tangents: Vec<Plane> = image.curves.iter().map(|curve| curve.quadric.tangent(point)).collect();
        tangents[0].constant += cutoff.constant;
        tangents[0].constant_size += size(cutoff.constant);
        let mut sum = Plane::zero(image.variables);
        unrolled(
            sum.slope.len(),
            #[inline(always)]
            |width| {
                for (tangent, &weight) in tangents.iter().zip(curves).filter(|(_, weight)| **weight > 0.0) {
                    sum.add_plane(width, weight, tangent);
                }
                for (i, &weight) in rows.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                    let end = if weight > 0.0 { image.ends[i].high } else { image.ends[i].low };
                    sum.add(
                        width,
                        weight,
                        [image.rows.row(i, width), image.row_sizes.row(i, width)],
                        [-end, size(end)],
                    );
                }
            },
        );
        Lagrangian { image, cutoff, multipliers, tangents, sum, gap: f64::INFINITY }
    }

    pub fn multipliers(&self) -> Multipliers<'a> {
        self.multipliers
    }

    pub fn cutoff(&self) -> &CutoffRow {
        &self.cutoff
    }

    pub fn tangents(&self) -> &[Plane] {
        &self.tangents
    }

    pub fn sum(&self) -> &Plane {
        &self.sum
    }

    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// Closes the region, or narrows it by the reduced costs and learns the gap over it.
    pub fn narrow(&mut self, domains: &mut Domains, proof: &mut Proof) -> Result<(), Closed> {
        let Plane { slope, size, constant, constant_size } = &self.sum;
        let g = Inequality { sign: 1.0, slope, size, constant: *constant, constant_size: *constant_size };
        let derive = |proof: &mut Proof| {
            let tangents =
                self.write_tangents(self.image.objective().fact, |c| self.multipliers.curves[c] > 0.0, proof);
            self.terms(&tangents).collect()
        };
        self.gap = domains.tighten(g, self.image.margin, proof, derive)?.gap;
        Ok(())
    }

    /// A fact for each curve, which is linear for those that are `wanted`.
    pub(super) fn write_tangents(
        &self,
        objective: Fact,
        wanted: impl Fn(usize) -> bool,
        proof: &mut Proof,
    ) -> Vec<Fact> {
        let curves = &self.image.curves;
        let mut facts: Vec<Fact> = curves.iter().map(|curve| curve.fact).collect();
        facts[0] = objective;
        let point = self.multipliers.point[..self.image.variables].iter().map(|&x| Number::from(x));
        proof.tangents(&mut facts, |c| !curves[c].quadric.is_linear() && wanted(c), point);
        facts
    }

    /// The sum, for a step.
    pub(super) fn terms(&self, tangents: &[Fact]) -> impl Iterator<Item = Term> {
        let (Image { curves, ends, .. }, multipliers) = (self.image, self.multipliers);
        let of_curves = multipliers.curves.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        let of_curves =
            of_curves.map(|(c, &weight)| Term::Fact(Number::Binary(weight, curves[c].exponent), tangents[c]));
        let of_rows = ends.iter().zip(multipliers.rows).filter(|(_, weight)| **weight != 0.0);
        of_curves.chain(of_rows.map(|(ends, &weight)| {
            let fact = if weight > 0.0 { ends.high_fact } else { ends.low_fact };
            Term::Fact(Number::Binary(weight.abs(), ends.exponent), fact)
        }))
    }
}
