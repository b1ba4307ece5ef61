//! Bound propagation through a product w = x·y of integers.
//!
//! At each corner (a, b) of the factors' box, `(x − a)(y − b)` has one sign all over it, which makes `b·x + a·y − w − a·b`
//! a linear row. With small integers, floats work on it without any error.

use super::domain::{Change, Kind, is_tighter};
use super::{Closed, Domain, Image};
use latus_proof::{Fact, Number, Side, Steps, Term};

/// With bounds up to this size, each sum stays below 2⁵³, and so the floor of each quotient is right.
const SMALL: f64 = (1 << 24) as f64;

pub(super) fn propagate(image: &Image, k: usize, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
    let product = &image.exact().products[k];
    let variables @ [x, y, w] = [product.factors.0, product.factors.1, product.variable];
    let is_small = |j: usize, most: f64| image.is_integer[j] && domain.bounds()[j].iter().all(|end| end.abs() <= most);
    if x == y || !(is_small(x, SMALL) && is_small(y, SMALL) && is_small(w, SMALL * SMALL)) {
        return Ok(());
    }
    for (first, second) in Side::BOTH.into_iter().flat_map(|first| Side::BOTH.map(|second| (first, second))) {
        let (a, b) = (domain.bounds()[x][first as usize], domain.bounds()[y][second as usize]);
        let sign = if first == second { 1.0 } else { -1.0 };
        let entries = [sign * b, sign * a, -sign];
        let least = [0, 1, 2].map(|k| entries[k] * domain.bounds()[variables[k]][usize::from(entries[k] < 0.0)]);
        let room = sign * a * b - least.iter().sum::<f64>();
        let terms = [
            product.facts[usize::from(first != second)].into(),
            Term::Product(Number::ONE, Fact::Bound(x, first), Fact::Bound(y, second)),
        ];
        if room < 0.0 {
            return Err(Closed::by(&terms, steps));
        }
        let change = |k: usize| {
            let (reach, side) = (((room + least[k]) / entries[k].abs()).floor(), Side::least_for(entries[k] < 0.0));
            let value = if side == Side::Upper { reach } else { 0.0 - reach };
            (entries[k] != 0.0 && is_tighter(side, value, domain.bounds()[variables[k]][side as usize]))
                .then_some(Change { variable: variables[k], side, value, kind: Kind::Held })
        };
        let changes = [0, 1, 2].map(change);
        if steps.are_wanted() && changes.iter().any(Option::is_some) {
            let claims = changes.iter().flatten().map(|change| (change.variable, change.side, change.value.into()));
            steps.bound(&terms, &Vec::from_iter(claims));
        }
        changes.into_iter().flatten().try_for_each(|change| domain.apply(change, steps))?;
    }
    Ok(())
}
