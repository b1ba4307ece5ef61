//! Splits of one variable's range.

use super::Choice;
use crate::rigorous::Branching;
use crate::settings::{INTEGRALITY, LEAST_SWITCH};
use crate::view::View;

/// Each of the model's integer variables that is fractional at the point, with its fractional part.
pub fn fractions(view: View) -> impl Iterator<Item = (usize, f64)> {
    (0..view.model.variables.len()).filter(move |&j| view.image.is_integer[j]).filter_map(move |j| {
        let (x, [lower, upper]) = (view.point[j], view.domain.held()[j]);
        let fraction = if lower < x && x < upper { x - x.floor() } else { 0.0 };
        // Floats resolve far less next to 0, and that is where a big M leaves its switch.
        let least = if x == fraction { LEAST_SWITCH } else { INTEGRALITY };
        (least..1.0 - INTEGRALITY).contains(&fraction).then_some((j, fraction))
    })
}

pub fn round_either_way(view: &View, j: usize) -> Option<Choice> {
    let (branching, fraction) =
        (Branching::split(view.image, j, view.point[j])?, view.point[j] - view.point[j].floor());
    Some(Choice { branching, first: usize::from(fraction > 0.5), fraction: Some((j, fraction)) })
}

/// Splits a variable that is not fixed so that its value is at an end of one case.
pub fn next_to(view: &View, j: usize) -> Option<Choice> {
    let ([lower, upper], x) = (view.domain.held()[j], view.point[j]);
    let below = match view.image.is_integer[j] {
        true if (x - x.round()).abs() < INTEGRALITY && upper - x < x - lower => x.round() - 1.0,
        true => (x + INTEGRALITY).floor(),
        false => x.max(0.9 * lower + 0.1 * upper).min(0.1 * lower + 0.9 * upper),
    };
    let below = if view.image.is_integer[j] { below.max(lower).min(upper - 1.0) } else { below };
    let branching = Branching::split(view.image, j, below).filter(|_| lower < upper)?;
    Some(Choice { branching, first: usize::from(x > below + 0.5), fraction: None })
}

/// Splits the first of these variables that is an integer, is not fixed, and lies where floats can name the cases.
pub fn on_any(view: &View, variables: impl Iterator<Item = usize>) -> Option<Choice> {
    variables.filter(|&j| view.image.is_integer[j] && !view.domain.is_fixed(j)).find_map(|j| next_to(view, j))
}
