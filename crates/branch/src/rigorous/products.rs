//! Bound propagation through a product w = x·y.
//!
//! At each corner (a, b) of the factors' box, `(x − a)(y − b)` has one sign all over it, which makes `b·x + a·y − w − a·b`
//! a linear row. With small integers, floats work on it without any error. A square needs no corner, since `x² − w` is
//! separable as it stands.

use latus_proof::{Number, Side, Steps, Term};

use super::domain::{Change, Kind, LARGEST_INTEGER, is_tighter};
use super::image::in_range;
use super::{Closed, Domain, Image, error_rate, power_below};
use crate::formulation::{Facet, Product, Search};
use crate::settings::{BOUND_GRAIN, LARGEST_USEFUL_SQUARE, LEAST_NARROWING, NARROWEST_RANGE};

/// With bounds up to this size, each sum stays below 2⁵³, and so the floor of each quotient is right.
const SMALL: f64 = (1 << 24) as f64;

pub(super) fn propagate(image: &Image, k: usize, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
    let product = &image.exact().products[k];
    let [x, y, w] = [product.factors.0, product.factors.1, product.variable];
    let is_small = |j: usize, most: f64| image.is_integer[j] && domain.bounds()[j].iter().all(|end| end.abs() <= most);
    let is_exact = x != y && is_small(x, SMALL) && is_small(y, SMALL) && is_small(w, SMALL * SMALL);
    if !is_exact && image.exact().search == Search::Integer {
        return Ok(());
    } else if x == y {
        return through_square(image, product, domain, steps);
    }
    let rate = if is_exact { 0.0 } else { error_rate(3) };
    Facet::ALL.into_iter().try_for_each(|facet| through_facet(image, product, facet, rate, domain, steps))
}

/// Each variable's term is at most the constant less the least values of the other two. The sum errs by at most `rate`
/// times its size.
fn through_facet(
    image: &Image,
    product: &Product,
    facet: Facet,
    rate: f64,
    domain: &mut Domain,
    steps: &mut Steps,
) -> Result<(), Closed> {
    let variables = [product.factors.0, product.factors.1, product.variable];
    let [a, b] = [0, 1].map(|k| domain.bounds()[variables[k]][facet.ends()[k] as usize]);
    if !(a.is_finite() && b.is_finite()) {
        return Ok(());
    }
    let entries = [b, a, -1.0].map(|entry| facet.sign() * entry);
    let least = [0, 1, 2].map(|k| match entries[k] {
        0.0 => 0.0,
        entry => entry * domain.bounds()[variables[k]][usize::from(entry < 0.0)],
    });
    let limit = facet.sign() * a * b;
    let change = |k: usize| {
        let (first, second) = (least[(k + 1) % 3], least[(k + 2) % 3]);
        let most = limit - first - second + rate * (limit.abs() + first.abs() + second.abs());
        let reach = most / entries[k].abs();
        let side = Side::least_for(entries[k] < 0.0);
        worthwhile(image, domain, variables[k], side, reach + rate * reach.abs()).filter(|_| entries[k] != 0.0)
    };
    let changes = [0, 1, 2].map(change);
    if changes.iter().all(Option::is_none) {
        return Ok(());
    }
    apply(&product.facet_terms(facet, Number::ONE), &changes, domain, steps)
}

fn through_square(image: &Image, product: &Product, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
    let (x, w) = (product.factors.0, product.variable);
    let (more, less) = (1.0 + error_rate(0), 1.0 - error_rate(0));
    let ([lower, upper], [least, most]) = (domain.bounds()[x], domain.bounds()[w]);
    let (nearest, furthest) = (lower.max(-upper).max(0.0), upper.max(-lower));
    let is_concave = product.needs_branching(Side::Upper);
    let change = |j: usize, side: Side, reach: f64| worthwhile(image, domain, j, side, reach);

    let radius = most.max(0.0).sqrt() * more;
    let is_useful = is_concave || least.is_infinite();
    let from_below = [
        change(w, Side::Lower, -nearest * nearest * less).filter(|_| is_useful),
        change(x, Side::Lower, radius),
        change(x, Side::Upper, radius),
    ];
    let hole = least.max(0.0).sqrt() * less;
    let is_useful = is_concave || most.is_infinite() && furthest * furthest < LARGEST_USEFUL_SQUARE;
    let from_above = [
        change(w, Side::Upper, furthest * furthest * more).filter(|_| is_useful),
        change(x, Side::Lower, -hole).filter(|_| hole > 0.0 && lower > -hole),
        change(x, Side::Upper, -hole).filter(|_| hole > 0.0 && upper < hole),
    ];
    apply(&[product.facts[0].into()], &from_below, domain, steps)?;
    apply(&[product.facts[1].into()], &from_above, domain, steps)
}

/// The bound `x ≤ reach` or `−x ≤ reach`, if it takes enough off the range. Small steps could go on for ever.
pub(super) fn worthwhile(image: &Image, domain: &Domain, variable: usize, side: Side, reach: f64) -> Option<Change> {
    let is_integer = image.is_integer[variable];
    let ([lower, upper], old) = (domain.bounds()[variable], domain.bounds()[variable][side as usize]);
    let grain = power_below(BOUND_GRAIN * if side == Side::Upper { reach - lower } else { reach + upper }.max(0.0));
    let reach = match is_integer {
        true => in_range(reach).floor(),
        false if grain.is_normal() => in_range(((reach / grain).ceil() * grain).max(reach)),
        false => in_range(reach),
    };
    let value = if side == Side::Upper { reach } else { 0.0 - reach };
    if !is_tighter(side, value, old) {
        return None;
    }
    let width = if (upper - lower).is_finite() { upper - lower } else { old.abs().max(1.0) };
    let is_enough = match () {
        () if old.is_infinite() || value < lower || value > upper => true,
        () if is_integer => value.abs() < LARGEST_INTEGER,
        () => (value - old).abs() > LEAST_NARROWING * width && width > NARROWEST_RANGE * old.abs().max(1e-3),
    };
    is_enough.then_some(Change { variable, side, value, kind: Kind::Held })
}

/// Makes the changes that the sum of these terms implies.
pub(super) fn apply(
    terms: &[Term],
    changes: &[Option<Change>],
    domain: &mut Domain,
    steps: &mut Steps,
) -> Result<(), Closed> {
    let changes = changes.iter().flatten();
    if steps.are_wanted() && changes.clone().next().is_some() {
        let claims = changes.clone().map(|change| (change.variable, change.side, change.value.into()));
        steps.bound(terms, &Vec::from_iter(claims));
    }
    changes.copied().try_for_each(|change| domain.apply(change, steps))
}
