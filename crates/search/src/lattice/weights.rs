//! The weights of an ellipsoid's ingredients.

use latus_core::Stopped;

use super::volume::Volume;
use crate::numerics::{abs_dot, larger, unrolled};
use crate::rigorous::{Ellipsoid, Region, ScaledCurve, Source, unit};
use crate::work::Meter;

/// The weight of an equation, per square of the step between its values. It has to outweigh all else at the next one.
const EQUATION_WEIGHT: f64 = 12.0;

/// The share of the depth that goes to the ingredients whatever their multipliers are. `allocation` chose it.
const IDLE_SHARE: f64 = 0.3;

/// A gap below this share of the Lagrangian's size is rounding noise.
const NOISE: f64 = 1e-15;

/// Adjusting stops once a step changes the logarithm of the volume by less than this.
const LEAST_GAIN: f64 = 0.03;

/// Weights from the multipliers. They alone give an ellipsoid of depth 1 around the relaxation's point.
pub fn from_multipliers(region: Region<'_>) -> Ellipsoid<'_> {
    let (Region { domains, lagrangian }, image) = (region, region.image());
    let (multipliers, gap) = (lagrangian.multipliers(), lagrangian.gap());
    let mut ellipsoid = Ellipsoid::new(region, !image.is_unconstrained());
    let (free, slabs) = (ellipsoid.free(), ellipsoid.slabs());
    let per_gap = if gap > 0.0 && gap.is_finite() { 1.0 / gap.max(least_useful_gap(region)) } else { 0.0 };
    let base = IDLE_SHARE / free.len() as f64;
    let range_weight = |width: f64, multiplier: f64, unit: f64| match width {
        f64::INFINITY => 0.0,
        _ if width < 0.5 * unit => (2.0 * multiplier.abs() * per_gap + EQUATION_WEIGHT / unit) / unit,
        _ => (multiplier.abs() * per_gap + base / width) / width,
    };
    let mut weights = Vec::with_capacity(free.len() + slabs.len() + image.curves.len());
    weights.extend(free.iter().map(|&j| range_weight(domains.width(j), lagrangian.sum().slope[j], 1.0)));
    weights.extend(slabs.iter().map(|slab| match slab.source {
        // Its slope is what is left of much larger terms, so its square would bring large errors and little else.
        Source::Tangent(0) if !image.objective().quadric.is_linear() => 0.0,
        _ => range_weight(slab.width(), slab.multiplier, slab.unit),
    }));
    for ((curve, tangent), multiplier) in image.curves.iter().zip(lagrangian.tangents()).zip(multipliers.curves) {
        let bend: f64 = curve.quadric.squares.iter().sum();
        let steepness = abs_dot(&tangent.slope, &tangent.slope).sqrt();
        let unused = base / (tangent.depth(multipliers.point).abs() + bend + steepness);
        weights.push(if curve.quadric.is_linear() { 0.0 } else { multiplier * per_gap + unused });
    }
    weights.iter_mut().filter(|weight| !weight.is_finite()).for_each(|weight| *weight = 0.0);
    if image.is_unconstrained() {
        *weights.last_mut().expect("the objective") = 1.0;
    }
    ellipsoid.weights = weights;
    ellipsoid
}

/// The objective, plus this multiple of each variable's range. It is for a region with no other constraint.
pub fn uniform(region: Region<'_>, range_weight: f64) -> Ellipsoid<'_> {
    let mut ellipsoid = Ellipsoid::new(region, false);
    ellipsoid.weights = ellipsoid.free().iter().map(|_| range_weight).chain([1.0]).collect();
    ellipsoid
}

/// Adjusts the weights while `worthwhile(steps so far, log volume)` holds. Returns the logarithm of the volume, which
/// is −∞ if the ellipsoid looks empty and +∞ if floats cannot factor it.
pub fn shrink(
    ellipsoid: &mut Ellipsoid,
    worthwhile: impl Fn(usize, f64) -> bool,
    meter: &mut Meter,
) -> Result<f64, Stopped> {
    let mut volume = Volume::new(ellipsoid);
    let mut weights = ellipsoid.weights.clone();
    // After a step that fails the next ones are half as long, and a second failure ends them.
    let (mut best, mut failures) = (f64::INFINITY, 0);
    unrolled(
        volume.width(),
        #[inline(always)]
        |width| {
            for steps in 0.. {
                let measured = volume.measure(width, &weights, meter)?;
                let gain = best - measured;
                if gain > 0.0 {
                    best = measured;
                    ellipsoid.weights.copy_from_slice(&weights);
                } else {
                    failures += 1;
                }
                if !measured.is_finite() || failures == 2 || gain.abs() < LEAST_GAIN || !worthwhile(steps, best) {
                    break;
                }
                volume.reweigh(width, &mut weights, failures > 0, meter)?;
            }
            Ok(best)
        },
    )
}

/// A gap near 0 would make the weights, and with them the condition of the ellipsoid, as large as it likes.
fn least_useful_gap(region: Region) -> f64 {
    let (image, multipliers) = (region.image(), region.lagrangian.multipliers().curves);
    let bend = |(curve, multiplier): (&ScaledCurve, &f64)| multiplier * curve.quadric.squares.iter().sum::<f64>();
    let size = region.lagrangian.sum().size.iter().sum::<f64>();
    let size = size + image.curves.iter().zip(multipliers).map(bend).sum::<f64>();
    larger(0.5 * multipliers[0] * unit(image.objective().exponent), NOISE * size)
}
