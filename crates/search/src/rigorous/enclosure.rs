//! A box around a region whose own bounds are missing or far too wide.
//!
//! Loosen each constraint until a known point is inside, and take tangents ℓ at a centre, weighted by one over their
//! slack there. All products of two of them are at least 0, so `Σ λ·g + Σ (λ·ℓ)² − (Σ λ·ℓ)² ≤ 0`. At the analytic centre
//! the last sum is nearly constant, which makes this an ellipsoid. Taking a diagonal off it gives the box.

use latus_core::rigorous::Ball;
use latus_proof::lattice::Proof;
use latus_proof::{Fact, Number, Side, Term};

use super::domains::{Closed, Domains, Exit};
use super::image::{CutoffRow, Image};
use super::margin::{floor_or_more, integer, size};
use super::quadric::{Plane, Quadric};
use crate::numerics::scalar::{EXACT, floor};
use crate::numerics::{Factor, Matrix, dot, largest, vector};
use crate::work::Meter;

/// Besides one step of a variable, a loosened constraint keeps this share of its slope's size from the known point.
const CLEARANCE: f64 = 1e-6;

/// A positive definite H exceeds `diag(1 / H⁻¹[j][j]) / n`. A quarter of that is taken off, and this is half of it.
const DIAGONAL_SHARE: f64 = 0.125;

/// The box is this much wider than it has to be, which leaves the checker room for its own rounding.
const WIDENING: f64 = 1.1;

/// The square of a smaller weight could underflow.
const LEAST_WEIGHT: f64 = 1e-100;

/// `quadric ≤ 0`, where the quadric is `2^exponent` times a fact, less a loosening.
struct Constraint {
    quadric: Quadric,
    fact: Fact,
    exponent: i64,
    loosening: f64,
}

/// Every constraint of a region, loosened so that some point is at least a step away from it.
pub struct Loosened<'a> {
    image: &'a Image,
    cutoff: &'a CutoffRow,
    /// The objective comes first, if there is one.
    constraints: Vec<Constraint>,
}

impl<'a> Loosened<'a> {
    pub fn around(inside: &[f64], image: &'a Image, cutoff: &'a CutoffRow, domains: &Domains) -> Loosened<'a> {
        let mut constraints = Vec::new();
        let mut add = |mut quadric: Quadric, fact: Fact, exponent: i64| {
            let tangent = quadric.tangent(inside);
            let step = largest(&tangent.slope) + largest(&quadric.squares);
            let step = step + CLEARANCE * dot(&tangent.size, &tangent.size).sqrt();
            let loosening = (step - tangent.depth(inside)).max(0.0);
            quadric.add_constant(1.0, -loosening);
            constraints.push(Constraint { quadric, fact, exponent, loosening });
        };
        let linear = |sign: f64, form: &[f64], sizes: &[f64], end: f64| Quadric {
            hessian: Matrix::default(),
            slope: form.iter().map(|entry| sign * entry).collect(),
            constant: -sign * end,
            squares: Vec::new(),
            slope_size: sizes.to_vec(),
            constant_size: size(end),
        };
        for (c, curve) in image.curves.iter().enumerate().skip(usize::from(!image.has_objective)) {
            let mut quadric = curve.quadric.clone();
            quadric.add_constant(1.0, if c == 0 { cutoff.constant } else { 0.0 });
            add(quadric, curve.fact, curve.exponent);
        }
        for (i, ends) in image.ends.iter().enumerate() {
            for (sign, end, fact) in [(-1.0, ends.low, ends.low_fact), (1.0, ends.high, ends.high_fact)] {
                if end.is_finite() {
                    add(linear(sign, &image.rows[i], &image.row_sizes[i], end), fact, ends.exponent);
                }
            }
        }
        for j in 0..image.variables {
            for ((sign, end), fact) in
                [(-1.0, domains.lower[j]), (1.0, domains.upper[j])].into_iter().zip(Fact::bounds(j))
            {
                if end.is_finite() {
                    let unit = vector(image.variables, |k| f64::from(k == j));
                    add(linear(sign, &unit, &unit, end), fact, 0);
                }
            }
        }
        Loosened { image, cutoff, constraints }
    }

    pub fn quadrics(&self) -> impl ExactSizeIterator<Item = &Quadric> {
        self.constraints.iter().map(|constraint| &constraint.quadric)
    }

    /// Tightens the domains that it was made from. Returns false, and does nothing, if the sum at this centre is no
    /// ellipsoid, or if rounding errors take more than the share `imprecision` of its room.
    pub fn enclose(
        &self,
        centre: &[f64],
        imprecision: f64,
        domains: &mut Domains,
        proof: &mut Proof,
        meter: &mut Meter,
    ) -> Result<bool, Exit> {
        let n = self.image.variables;
        let (mut sum, mut total) = (Quadric::zero(n), Plane::zero(n));
        let mut weights = Vec::with_capacity(self.constraints.len());
        for quadric in self.quadrics() {
            let tangent = quadric.tangent(centre);
            let weight = 1.0 / tangent.depth(centre);
            if !quadric.is_linear() {
                sum.add(weight, quadric);
            }
            sum.add_product(
                weight * weight,
                &tangent.slope,
                &tangent.size,
                [-tangent.constant; 2],
                tangent.constant_size,
            );
            total.add_plane(tangent.slope.len(), weight, &tangent);
            weights.push(weight);
            meter.spend(50 + n * n / 4)?;
        }
        sum.add_product(-1.0, &total.slope, &total.size, [-total.constant; 2], total.constant_size);

        let origin = vector(n, |j| floor(centre[j].clamp(-EXACT, EXACT) + 0.5));
        let mut factor = Factor::new(sum.hessian.clone());
        factor.compute(meter)?;
        let inverse = factor.inverse(meter)?;
        let diagonal = vector(n, |j| DIAGONAL_SHARE / (n as f64 * inverse[j][j]));
        (0..n).for_each(|j| sum.add_range(-diagonal[j], j, [origin[j]; 2]));
        let identity = Matrix::identity(n);
        // Bounds add up to 2n constraints, and the last square doubles the length of the chain.
        let margin = self.image.margin.lengthened(4);
        let squares = sum.in_basis(&identity, &identity, &origin, meter)?.into_squares(margin, meter)?;
        let is_usable = weights.iter().chain(&diagonal[..n]).all(|&weight| weight > LEAST_WEIGHT && weight.is_finite());
        let is_precise = |room: f64, allowance: f64| imprecision.is_infinite() || allowance < imprecision * room;
        let Some(squares) = squares.filter(|squares| is_usable && is_precise(squares.room, squares.allowance)) else {
            return Ok(false);
        };

        let mut claims = Vec::new();
        for j in 0..n {
            let half = floor_or_more(WIDENING * (Ball::exact(squares.room) / Ball::exact(diagonal[j])).root_upper());
            let (lower, upper) = (origin[j] - half, origin[j] + half);
            if lower > domains.lower[j] && lower.abs() < EXACT {
                claims.push(domains.set(Side::Lower, j, lower));
            }
            if upper < domains.upper[j] && upper.abs() < EXACT {
                claims.push(domains.set(Side::Upper, j, upper));
            }
        }
        if proof.is_on() {
            let fact = self.write_sum(&weights, &centre[..n], proof);
            proof.enclose(fact, &origin[..n].iter().map(|&x| integer(x)).collect::<Vec<_>>(), &diagonal[..n], claims);
        }
        if (0..n).any(|j| domains.width(j) < 0.0) {
            proof.empty([]);
            return Err(Closed(()).into());
        }
        Ok(true)
    }

    fn write_sum(&self, weights: &[f64], centre: &[f64], proof: &mut Proof) -> Fact {
        let mut facts = Vec::with_capacity(weights.len());
        for (i, constraint) in self.constraints.iter().enumerate() {
            // A product with the objective at the checker's own cutoff, which may be lower, would be another quadratic.
            let is_objective = i == 0 && self.image.has_objective;
            let fact = if is_objective { proof.weaken(constraint.fact, &self.cutoff.exact) } else { constraint.fact };
            let scaled = Term::Fact(Number::Binary(1.0, constraint.exponent), fact);
            facts.push(proof.sum([scaled, Term::Constant(constraint.loosening.into())]));
        }
        let is_curved = |i: usize| !self.constraints[i].quadric.is_linear();
        let mut tangents = facts.clone();
        proof.tangents(&mut tangents, is_curved, centre.iter().map(|&x| x.into()));
        let pairs = proof.pairs(tangents.iter().zip(weights).map(|(&fact, &weight)| Term::Fact(weight.into(), fact)));
        let curved = (0..facts.len()).filter(|&i| is_curved(i)).map(|i| Term::Fact(weights[i].into(), facts[i]));
        proof.sum([pairs.into()].into_iter().chain(curved))
    }
}
