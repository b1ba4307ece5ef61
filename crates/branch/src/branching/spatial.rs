//! Branching that closes the gap between a square or a product and its relaxation.

use super::{Choice, best_by, next_to};
use crate::settings::INTEGRALITY;
use crate::view::View;

/// The variable whose chord is furthest below its square at the point, and how far.
pub fn widest_chord(view: &View) -> Option<(usize, f64)> {
    let gap = |j: usize| {
        let ([lower, upper], x) = (view.domain.held()[j], view.point[j]);
        view.image.squares[j] * (x - lower) * (x - upper)
    };
    let chords = view.image.exact().cost.squares.iter().filter(|square| square.has_chord);
    best_by(chords.map(|square| (square.variable, gap(square.variable)))).filter(|chord| chord.1 > 0.0)
}

/// Splits a factor of the product that is furthest from its variable.
pub fn on_product(view: &View) -> Option<Choice> {
    let (x, width) = (view.point, |j: usize| view.domain.held()[j][1] - view.domain.held()[j][0]);
    let open =
        view.image.exact().products.iter().filter(|product| {
            product.link.is_none() && width(product.factors.0) > 0.0 && width(product.factors.1) > 0.0
        });
    let errors = open
        .map(|product| (product.factors, (x[product.variable] - x[product.factors.0] * x[product.factors.1]).abs()));
    let ((i, j), _) = best_by(errors).filter(|worst| worst.1 > INTEGRALITY)?;
    next_to(view, if view.image.is_integer[j] && width(j) < width(i) { j } else { i })
}
