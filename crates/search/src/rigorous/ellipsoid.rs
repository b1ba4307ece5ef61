//! Combines all that is known about a region into one ellipsoid that holds its integer points.
//!
//! The ingredients are the curves, the objective within its cutoff, and `(a·x − low)(a·x − high) ≤ 0` for each variable
//! and each slab, which is a row or a tangent with two ends. The Lagrangian supplies missing ends: a term with
//! multiplier μ has a slack of at most `gap / μ`. Any weights are valid, and those that are not positive count as 0.

use latus_core::Stopped;
use latus_core::rigorous::Ball;
use latus_proof::lattice::{Claim, Proof};
use latus_proof::{Fact, Number, Term};

use super::domains::Domains;
use super::image::{Image, unit};
use super::lagrangian::Lagrangian;
use super::margin::{floor_or_more, size};
use super::quadric::Quadric;
use crate::numerics::{abs_dot, dot, larger};
use crate::work::Meter;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Row(usize),
    /// The tangent of this curve.
    Tangent(usize),
}

/// `low ≤ form·x ≤ high`.
pub struct Slab<'a> {
    pub source: Source,
    pub form: &'a [f64],
    pub(super) size: &'a [f64],
    pub ends: [f64; 2],
    /// At least the size of each finite end.
    pub(super) end_size: f64,
    /// Positive if it belongs to the high end.
    pub multiplier: f64,
    /// The bound on that end's slack, if it gave the other end.
    slack: Option<f64>,
    /// The step between the form's values, or 0.
    pub unit: f64,
}

impl Slab<'_> {
    pub fn width(&self) -> f64 {
        self.slack.unwrap_or(self.ends[1] - self.ends[0])
    }

    pub fn is_equation(&self) -> bool {
        self.width() < 0.5 * self.unit
    }
}

/// A box, and a Lagrangian that has narrowed it or none.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub domains: &'a Domains,
    pub lagrangian: &'a Lagrangian<'a>,
}

impl<'a> Region<'a> {
    #[inline]
    pub fn image(&self) -> &'a Image {
        self.lagrangian.image
    }
}

pub struct Ellipsoid<'a> {
    pub(super) region: Region<'a>,
    pub(super) free: Vec<usize>,
    pub(super) slabs: Vec<Slab<'a>>,
    /// One per free variable, per slab and per curve, in this order.
    pub weights: Vec<f64>,
}

/// The weighted sum of an ellipsoid's ingredients.
pub struct Sum<'a> {
    pub(super) ellipsoid: &'a Ellipsoid<'a>,
    pub(super) quadric: Quadric,
}

impl Sum<'_> {
    pub fn quadric(&self) -> &Quadric {
        &self.quadric
    }
}

impl<'a> Ellipsoid<'a> {
    /// The ingredients, with or without the slabs. The caller has to give them weights.
    pub fn new(region: Region<'a>, with_slabs: bool) -> Ellipsoid<'a> {
        let slabs = if with_slabs { slabs(region) } else { Vec::new() };
        Ellipsoid { region, free: region.domains.free_variables(), slabs, weights: Vec::new() }
    }

    pub fn region(&self) -> Region<'a> {
        self.region
    }

    pub fn free(&self) -> &[usize] {
        &self.free
    }

    pub fn slabs(&self) -> &[Slab<'a>] {
        &self.slabs
    }

    /// Whether it is made of the objective and the box alone.
    pub fn is_plain(&self) -> bool {
        self.slabs.is_empty() && self.region.image().curves.len() == 1 && self.region.image().has_objective
    }

    fn split_weights(&self) -> (&[f64], &[f64], &[f64]) {
        let (variables, rest) = self.weights.split_at(self.free.len());
        let (slabs, curves) = rest.split_at(self.slabs.len());
        (variables, slabs, curves)
    }

    pub fn curve_weights(&self) -> &[f64] {
        self.split_weights().2
    }

    pub fn sum(&'a self, meter: &mut Meter) -> Result<Sum<'a>, Stopped> {
        let (Region { domains, lagrangian }, image) = (self.region, self.region.image());
        let (n, (variables, slabs, curves)) = (image.variables, self.split_weights());
        let mut sum = Quadric::zero(n);
        for (&j, weight) in weighted(&self.free, variables) {
            sum.add_range(weight, j, [domains.lower[j], domains.upper[j]]);
        }
        for (slab, weight) in weighted(&self.slabs, slabs) {
            sum.add_product(weight, slab.form, slab.size, slab.ends, slab.end_size);
            meter.spend(20 + n * (n + 8) / 6)?;
        }
        for (curve, weight) in weighted(&image.curves, curves) {
            sum.add(weight, &curve.quadric);
            meter.spend(20 + n * n / 6)?;
        }
        sum.add_constant(larger(curves[0], 0.0), lagrangian.cutoff.constant);
        Ok(Sum { ellipsoid: self, quadric: sum })
    }

    /// Writes the steps that derive the weighted sum. Returns its fact, and the linear facts that guard it.
    pub(super) fn write(&self, proof: &mut Proof) -> (Fact, Vec<Fact>) {
        let (lagrangian, image) = (self.region.lagrangian, self.region.image());
        let objective = image.objective().fact;
        // The slacks rest on the cutoff as it is now. The checker's own may be lower.
        let at_cutoff = if image.has_objective { proof.weaken(objective, &lagrangian.cutoff.exact) } else { objective };
        let tangents = lagrangian.write_tangents(at_cutoff, |_| !self.slabs.is_empty(), proof);
        let own_facts = |slab: &Slab| match slab.source {
            Source::Row(i) => ([image.ends[i].low_fact, image.ends[i].high_fact], image.ends[i].exponent),
            Source::Tangent(c) => ([tangents[c]; 2], image.curves[c].exponent),
        };
        let binding_end = |slab: &Slab| usize::from(slab.multiplier > 0.0);
        if self.slabs.iter().any(|slab| slab.slack.is_some()) {
            let claim = |slab: &Slab| {
                let (facts, exponent) = own_facts(slab);
                Some(Claim::Slack(facts[binding_end(slab)], Number::Binary(slab.slack?, -exponent)))
            };
            proof.bound(lagrangian.terms(&tangents), self.slabs.iter().filter_map(claim));
        }
        let (mut linear, mut products) = (Vec::new(), Vec::new());
        for slab in &self.slabs {
            let (mut facts, exponent) = own_facts(slab);
            if slab.slack.is_some() {
                facts[1 - binding_end(slab)] = proof.next_fact();
            }
            linear.extend(facts.into_iter().zip(slab.ends).filter(|(_, end)| end.is_finite()).map(|(fact, _)| fact));
            products.push((facts, 2 * exponent));
        }
        // The guard on the objective falls with the cutoff, so the checker needs one at its own.
        if image.has_objective && (image.objective().quadric.is_linear() || !self.slabs.is_empty()) {
            linear.push(lagrangian.write_tangents(objective, |c| c == 0, proof)[0]);
        }
        let (variables, slabs, curves) = self.split_weights();
        let of_variables = weighted(&self.free, variables).map(|(&j, w)| Term::of_bounds(w.into(), j));
        let of_slabs = weighted(&products, slabs)
            .map(|(&([low, high], scale), w)| Term::Product(Number::Binary(w, scale), low, high));
        let of_curves = weighted(&image.curves, curves).map(|(c, w)| Term::Fact(Number::Binary(w, c.exponent), c.fact));
        (proof.sum(of_variables.chain(of_slabs).chain(of_curves)), linear)
    }
}

/// The items whose weights are positive.
#[inline(always)]
fn weighted<'a, T>(items: &'a [T], weights: &'a [f64]) -> impl Iterator<Item = (&'a T, f64)> {
    items.iter().zip(weights.iter().copied()).filter(|(_, weight)| *weight > 0.0)
}

/// The tangents and rows that the box does not already imply, and the objective's tangent.
fn slabs(Region { domains, lagrangian }: Region<'_>) -> Vec<Slab<'_>> {
    let Lagrangian { image, multipliers, gap, .. } = lagrangian;
    let (widths, middles) = (domains.widths(), domains.middles());
    let mut slabs = Vec::with_capacity(image.ends.len() + image.curves.len());
    let tangents = lagrangian.tangents.iter().enumerate().skip(usize::from(!image.has_objective));
    let of_curves = tangents.map(|(c, tangent)| Slab {
        source: Source::Tangent(c),
        form: &tangent.slope,
        size: &tangent.size,
        ends: [-f64::INFINITY, -tangent.constant],
        end_size: tangent.constant_size,
        multiplier: larger(multipliers.curves[c], 0.0),
        slack: None,
        unit: if image.curves[c].quadric.is_linear() { unit(image.curves[c].exponent) } else { 0.0 },
    });
    let of_rows = image.ends.iter().enumerate().map(|(i, row)| Slab {
        source: Source::Row(i),
        form: &image.rows[i],
        size: &image.row_sizes[i],
        ends: [row.low, row.high],
        end_size: [row.low, row.high].into_iter().filter(|end| end.is_finite()).map(size).fold(0.0, larger),
        multiplier: multipliers.rows[i],
        slack: None,
        unit: unit(row.exponent),
    });
    of_curves.chain(of_rows).for_each(|mut slab| {
        let (range, middle) = (abs_dot(slab.form, &widths), dot(slab.form, &middles));
        let mut slack = (Ball::exact(*gap) / Ball::exact(slab.multiplier.abs())).upper();
        if slab.unit > 0.0 {
            slack = slack.min(floor_or_more(slack / slab.unit) * slab.unit);
        }
        if slack < slab.width() && slack < range {
            let [low, high] = slab.ends;
            slab.ends = if slab.multiplier > 0.0 { [high - slack, high] } else { [low, low + slack] };
            (slab.slack, slab.end_size) = (Some(slack), slab.end_size + slack);
        }
        let is_implied = slab.ends[0] <= middle - 0.5 * range && middle + 0.5 * range <= slab.ends[1];
        if !is_implied || slab.source == Source::Tangent(0) {
            slabs.push(slab);
        }
    });
    slabs
}
