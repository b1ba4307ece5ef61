//! Branching that closes the gap between a square or a product and its relaxation.

use latus_proof::Side;

use super::{Choice, best_by, next_to};
use crate::formulation::Product;
use crate::rigorous::Branching;
use crate::settings::{FURTHEST_BOUND, INTEGRALITY, NARROWEST_RANGE};
use crate::view::View;

/// Each variable with a chord, and how far that is below its square at the point.
fn chord_gaps<'a>(view: &View<'a>) -> impl Iterator<Item = (usize, f64)> + use<'a> {
    let View { image, domain, point, .. } = *view;
    let chords = image.exact().cost.squares.iter().filter(|square| square.has_chord);
    chords.map(|square| square.variable).map(move |j| {
        let [lower, upper] = domain.held()[j];
        (j, image.squares[j] * (point[j] - lower) * (point[j] - upper))
    })
}

pub fn widest_chord(view: &View) -> Option<(usize, f64)> {
    best_by(chord_gaps(view)).filter(|chord| chord.1 > 0.0)
}

fn is_splittable(view: &View, j: usize) -> bool {
    let [lower, upper] = view.domain.bounds()[j];
    upper - lower > NARROWEST_RANGE * lower.abs().max(1e-3)
}

/// Splits a factor of the product that is furthest from its variable.
pub fn on_product(view: &View) -> Option<Choice> {
    let (x, width) = (view.point, |j: usize| view.domain.held()[j][1] - view.domain.held()[j][0]);
    let open = view
        .image
        .exact()
        .products
        .iter()
        .filter(|product| width(product.factors.0) > 0.0 && width(product.factors.1) > 0.0);
    let errors = open
        .map(|product| (product.factors, (x[product.variable] - x[product.factors.0] * x[product.factors.1]).abs()));
    let ((i, j), _) = best_by(errors).filter(|worst| worst.1 > INTEGRALITY)?;
    next_to(view, if view.image.is_integer[j] && width(j) < width(i) { j } else { i })
}

/// A product is right if it is off by less than this share of itself.
const LEAST_ERROR: f64 = 1e-11;
/// What a row that the true products would break counts, beside the loss that the multipliers show.
const BREACH_WEIGHT: f64 = 2.0;
/// A split is drawn towards the middle of the range by this share, and keeps this share of it on each side.
const PULL: f64 = 0.25;
const MARGIN: f64 = 0.1;
/// Stands for 0 where a factor has to be told from it.
const NEARLY_ZERO: f64 = 1.0 / (1_u128 << 100) as f64;
/// An endless range is split at most this many times as far out as it begins.
const OUTWARD_GROWTH: f64 = 1000.0;

/// How much the products of each variable are wrong at the relaxation's point.
pub struct Errors {
    /// Shares of the whole, by variable.
    pub blame: Vec<f64>,
    /// About how far the true products would raise the bound.
    pub loss: f64,
}

impl Errors {
    /// `multipliers` are those of the image's rows.
    pub fn at(view: &View, multipliers: &[(usize, f64)]) -> Errors {
        let (image, x, products) = (view.image, view.point, &view.image.exact().products);
        // For each product's variable, what it lacks.
        let mut lacks = vec![0.0; x.len()];
        for product in products {
            let value = x[product.factors.0] * x[product.factors.1];
            let lack = value - x[product.variable];
            if product.needs_branching(Side::least_for(lack > 0.0)) && lack.abs() > LEAST_ERROR * (value.abs() + 1e-3) {
                lacks[product.variable] = lack;
            }
        }
        let mut prices = vec![0.0; x.len()];
        image.cost.support.iter().zip(&image.cost.linear).for_each(|(&j, &slope)| prices[j] = slope);
        for &(i, multiplier) in multipliers.iter().filter(|(i, _)| *i < view.stated) {
            image.rows[i].entries.iter().for_each(|&(j, entry)| prices[j] += multiplier * entry);
        }
        let losses: Vec<f64> = prices.iter().zip(&lacks).map(|(price, lack)| (price * lack).max(0.0)).collect();
        let breaches = breaches(view, &lacks);
        let mut blame = vec![0.0; x.len()];
        for (j, gap) in chord_gaps(view).filter(|&(j, _)| is_splittable(view, j)) {
            blame[j] = gap.max(0.0);
        }
        let (loss, breach) = (losses.iter().chain(&blame).sum::<f64>(), breaches.iter().sum::<f64>());
        blame.iter_mut().for_each(|gap| *gap /= loss.max(f64::MIN_POSITIVE));
        for product in products.iter().filter(|product| lacks[product.variable] != 0.0) {
            let w = product.variable;
            let share =
                losses[w] / loss.max(f64::MIN_POSITIVE) + BREACH_WEIGHT * breaches[w] / breach.max(f64::MIN_POSITIVE);
            for (j, part) in parts(view, product) {
                blame[j] += share * part;
            }
        }
        Errors { blame, loss }
    }
}

/// For each product's variable, its part in the rows that the true products would break, each relative to its size.
fn breaches(view: &View, lacks: &[f64]) -> Vec<f64> {
    let mut breaches = vec![0.0; lacks.len()];
    if lacks.iter().all(|&lack| lack == 0.0) {
        return breaches;
    }
    for (row, exact) in view.image.rows[..view.stated].iter().zip(&view.image.exact().rows) {
        if row.entries.last().is_none_or(|entry| entry.0 < view.model.variables.len())
            || !view.domain.is_within(&exact.scope)
        {
            continue;
        }
        let terms = row.entries.iter().map(|&(j, entry)| entry * (view.point[j] + lacks[j]));
        let (value, size) = terms.fold((0.0, 0.0), |(value, size), term| (value + term, size + term.abs()));
        let (sign, excess) =
            if value > row.bounds[1] { (1.0, value - row.bounds[1]) } else { (-1.0, row.bounds[0] - value) };
        let pushes = row.entries.iter().map(|&(j, entry)| (j, (sign * entry * lacks[j]).max(0.0)));
        let total: f64 = pushes.clone().map(|push| push.1).sum();
        if excess > LEAST_ERROR * size && total > 0.0 {
            pushes.for_each(|(j, push)| breaches[j] += excess / (size + total) * push / total);
        }
    }
    breaches
}

/// Each factor's part in the blame for a product, by how much of its range at the root it has left.
fn parts(view: &View, product: &Product) -> [(usize, f64); 2] {
    let left = |j: usize| {
        let ([lower, upper], [first, last]) = (view.domain.bounds()[j], view.root.bounds()[j]);
        let whole = if (last - first).is_finite() { last - first } else { lower.abs().max(upper.abs()).max(1.0) };
        match upper - lower {
            f64::INFINITY => 2.0,
            width if is_splittable(view, j) => (width / whole).min(1.0).sqrt(),
            _ => 0.0,
        }
    };
    [product.factors.0, product.factors.1].map(|j| (j, left(j)))
}

/// For each continuous variable and case, the mean share of a node's gap that branching on it has closed.
#[derive(Default)]
pub struct SpatialCosts {
    /// A sum and a count.
    own: Vec<[[f64; 2]; 2]>,
    all: [f64; 2],
}

impl SpatialCosts {
    pub fn record(&mut self, variable: usize, is_up: bool, share: f64) {
        /// Older branchings fade by this factor, since what matters changes as the boxes shrink.
        const MEMORY: f64 = 0.9;
        self.own.resize(self.own.len().max(variable + 1), [[0.0; 2]; 2]);
        let own = &mut self.own[variable][usize::from(is_up)];
        *own = [MEMORY * own[0] + share, MEMORY * own[1] + 1.0];
        self.all = [self.all[0] + share, self.all[1] + 1.0];
    }

    /// The variable whose blame, weighed by its record, is greatest.
    pub fn best(&self, errors: &Errors) -> Option<usize> {
        let mean = (self.all[0] + 0.1) / (self.all[1] + 1.0);
        let record = |j: usize| {
            let cases = self.own.get(j).copied().unwrap_or_default();
            cases.iter().map(|[sum, count]| (sum + mean) / (count + 1.0)).product::<f64>()
        };
        let blamed = errors.blame.iter().enumerate().filter(|(_, blame)| **blame > 0.0);
        best_by(blamed.map(|(j, blame)| (j, blame * record(j)))).map(|best| best.0)
    }
}

/// Splits a factor near its value, or at its value in the best point, where the relaxation then is exact. `None` if its
/// range is too narrow, or endless and already too far out.
pub fn on_factor(view: &View, j: usize, best: Option<f64>) -> Option<Choice> {
    let ([lower, upper], x) = (view.domain.bounds()[j], view.point[j]);
    let outwards = |end: f64, x: f64| {
        let unit = end.abs().max(1.0);
        (end < FURTHEST_BOUND).then(|| if end < 0.0 { 0.0 } else { x.max(end + unit).min(end + OUTWARD_GROWTH * unit) })
    };
    let value = match (lower.is_finite(), upper.is_finite()) {
        _ if lower == 0.0 && upper > NEARLY_ZERO && is_complementary(view, j) => NEARLY_ZERO,
        (false, false) => 0.0,
        (true, false) => outwards(lower, x)?,
        (false, true) => 0.0 - outwards(-upper, -x)?,
        (true, true) if view.image.is_integer[j] => return next_to(view, j),
        (true, true) => {
            let inner = lower + MARGIN * (upper - lower)..=upper - MARGIN * (upper - lower);
            let drawn = (x + PULL * ((lower + upper) / 2.0 - x)).max(*inner.start()).min(*inner.end());
            Some(best.filter(|best| inner.contains(best)).unwrap_or(drawn))
                .filter(|value| lower < *value && *value < upper)?
        }
    };
    let is_integer = view.image.is_integer[j];
    let value = if is_integer { value.min(upper - 1.0) } else { value };
    let first = if (upper - lower).is_finite() { x > value } else { upper.is_finite() };
    let branching = Branching::split(view.image, j, value)?;
    Some(Choice { branching, first: usize::from(first), fraction: (!is_integer).then_some((j, 0.5)) })
}

/// Whether the variable is a factor of a product that has to be 0, and is not at the point. Then either it is 0, or the
/// other factor is.
fn is_complementary(view: &View, j: usize) -> bool {
    view.image.exact().products.iter().any(|product| {
        let (x, y) = product.factors;
        (x == j || y == j) && view.domain.bounds()[product.variable] == [0.0; 2] && view.point[x] * view.point[y] != 0.0
    })
}
