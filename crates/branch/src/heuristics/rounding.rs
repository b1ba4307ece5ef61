//! Rounding with propagation.

use latus_core::{Budget, Stopped};

use crate::rigorous::{Image, Trial};
use crate::settings::INTEGRALITY;

/// For each variable, how many stated rows resist its moving down, and up.
pub fn locks(image: &Image, stated: usize) -> Vec<[u32; 2]> {
    let mut locks = vec![[0; 2]; image.variables()];
    for row in &image.rows[..stated] {
        for (&(j, entry), side) in row.entries.iter().flat_map(|entry| [(entry, 0), (entry, 1)]) {
            locks[j][side] += u32::from(row.bounds[side ^ usize::from(entry < 0.0)].is_finite());
        }
    }
    locks
}

/// These integers with a value for each: the fractional ones first, from the least fractional on. Each goes to a side that
/// no row locks, or else to the nearer one.
pub fn by_locks(integers: impl Iterator<Item = usize>, point: &[f64], locks: &[[u32; 2]]) -> Vec<(usize, f64)> {
    let distance = |j: usize| (point[j] - point[j].round()).abs();
    let value = |j: usize| match locks[j] {
        [_, 0] if distance(j) > INTEGRALITY => point[j].ceil(),
        [0, _] if distance(j) > INTEGRALITY => point[j].floor(),
        _ => point[j].round(),
    };
    let mut values: Vec<_> = integers.map(|j| (j, value(j))).collect();
    let is_whole = |j: usize| distance(j) <= INTEGRALITY;
    values.sort_by(|&(a, _), &(b, _)| is_whole(a).cmp(&is_whole(b)).then(distance(a).total_cmp(&distance(b))));
    values
}

/// Fixes each integer as near to its value as the earlier ones allow, or else next to that, until the propagator has done
/// this much more work. Tells whether all are fixed.
pub fn fix_in_turn(values: &[(usize, f64)], trial: &mut Trial, work: u64, budget: &Budget) -> Result<bool, Stopped> {
    /// The work between two looks at the budget.
    const LOOK: u64 = 500_000;
    let (limit, mut next_look) = (trial.propagator.work + work, trial.propagator.work + LOOK);
    for &(j, wanted) in values {
        let [lower, upper] = trial.domain().bounds()[j];
        let value = wanted.max(lower).min(upper);
        let mut choices = [value, value + 1.0, value - 1.0].into_iter().filter(|x| (lower..=upper).contains(x));
        if lower < upper && !choices.any(|x| trial.narrow(j, [x; 2])) || trial.propagator.work > limit {
            return Ok(false);
        } else if trial.propagator.work > next_look {
            budget.check()?;
            next_look = trial.propagator.work + LOOK;
        }
    }
    Ok(true)
}
