//! Rounding with propagation.

use latus_proof::Steps;

use crate::rigorous::{Branching, Change, Propagator};
use crate::settings::INTEGRALITY;
use crate::view::View;

/// Fixes the integers one by one: the fractional ones first, from the least fractional on. Each goes to a side that no
/// row locks, or else to the nearer one.
pub fn rounding(view: &View, propagator: &mut Propagator) -> Option<Vec<Change>> {
    let mut locks = vec![[0; 2]; view.point.len()];
    for row in &view.image.rows[..view.stated] {
        for (&(j, entry), side) in row.entries.iter().flat_map(|entry| [(entry, 0), (entry, 1)]) {
            locks[j][side] += u32::from(row.bounds[side ^ usize::from(entry < 0.0)].is_finite());
        }
    }
    let distance = |j: usize| (view.point[j] - view.point[j].round()).abs();
    let mut integers: Vec<usize> = (0..view.model.variables.len()).filter(|&j| view.image.is_integer[j]).collect();
    integers.sort_by(|&a, &b| {
        (distance(a) <= INTEGRALITY).cmp(&(distance(b) <= INTEGRALITY)).then(distance(a).total_cmp(&distance(b)))
    });
    let (mut domain, mut steps) = (view.root.clone(), Steps::default());
    for j in integers {
        let (x, [lower, upper]) = (view.point[j], domain.bounds()[j]);
        let value = match locks[j] {
            [_, 0] if distance(j) > INTEGRALITY => x.ceil(),
            [0, _] if distance(j) > INTEGRALITY => x.floor(),
            _ => x.round(),
        };
        for change in Branching::fixing(j, value.max(lower).min(upper)).into_iter().filter(|_| lower < upper) {
            domain.apply(change, &mut steps).ok()?;
        }
        propagator.propagate(view.image, &mut domain, &mut steps).ok()?;
    }
    Some(domain.take_log().into_vec())
}
