//! Iterative refinement (Gleixner, Steffy and Wolter). Counted from a solution that is nearly right, and with its errors
//! magnified to about 1, the program has the same optimal bases. Floats can then tell apart what they could not before.

use latus_algebra::sparse::times_power_of_two;
use latus_core::{Int, Meter, Stopped};

use super::image::{Units, quotient};
use crate::Position::{self, Basic, Between, Lower, Upper};
use crate::exact::{Program, Solution};

/// Floats are right to no more binary places than this.
pub const FLOAT_PLACES: i64 = 40;

/// The bounds and the cost of an item.
pub type Data = ([f64; 2], f64);

/// A magnified bound that is further away counts as infinite, and a magnified cost is cut down to this.
const FAR: f64 = 1e10;

/// A number that may be beyond the range of floats: `fraction · 2^order`, with a fraction near 1 or −1, or 0.
#[derive(Clone, Copy)]
struct Wide {
    fraction: f64,
    order: i64,
}

impl Wide {
    fn new(numerator: &Int, denominator: &Int, unit: i64) -> Wide {
        let order = numerator.bits() as i64 - denominator.bits() as i64;
        Wide {
            fraction: if numerator.is_zero() { 0.0 } else { quotient(numerator, denominator, order) },
            order: order - unit,
        }
    }

    fn over(self, order: i64) -> f64 {
        times_power_of_two(self.fraction, self.order - order)
    }
}

/// The magnified program, and the binary orders of its units for values and for prices.
/// Neither is below its entry of `least_orders`.
pub fn magnified(
    program: &Program,
    units: &Units,
    (solution, positions): (&Solution, &[Position]),
    least_orders: [i64; 2],
    meter: &mut Meter,
) -> Result<(Vec<Data>, [i64; 2]), Stopped> {
    let (over, dual_over) = (&solution.point.denominator, &solution.multipliers.denominator);
    let prices = solution.prices(program, Some(program.cost), |item| !program.is_fixed(item));
    let (mut items, mut primal_error, mut dual_error) = (Vec::with_capacity(prices.len()), None, None);
    for (item, (price, &position)) in prices.iter().zip(positions).enumerate() {
        let length = item.checked_sub(program.cost.len()).map_or(0, |i| program.rows[i].len());
        meter.spend((2 * length + 16) * (over.bits().max(dual_over.bits()) as usize / 64 + 4))?;
        let (value, unit) = (solution.value(program, item), units.of_items[item]);
        let ends = [Lower, Upper].map(|side| {
            let end = program.bound(item, side)?;
            let distance = end.numerator() * over - &value * end.denominator();
            let is_wrong =
                if position == side { !distance.is_zero() } else { distance.is_positive() == (side == Lower) };
            let wide = Wide::new(&distance, &(over * end.denominator()), unit);
            primal_error = primal_error.max((is_wrong && !distance.is_zero()).then_some(wide.order));
            Some(wide)
        });
        let is_wrong = match position {
            Lower => price.is_negative(),
            Upper => price.is_positive(),
            Basic | Between => !price.is_zero(),
        };
        let cost = Wide::new(price, dual_over, units.of_cost - unit);
        dual_error = dual_error.max(is_wrong.then_some(cost.order));
        items.push((ends, cost));
    }
    // A side without an error is magnified like the other, so that the steps for that one spoil little.
    let errors = [primal_error.or(dual_error), dual_error.or(primal_error)];
    let [primal_order, dual_order] =
        [0, 1].map(|side| errors[side].unwrap_or(-FLOAT_PLACES).clamp(least_orders[side], 0));
    let scaled = |([lower, upper], cost): ([Option<Wide>; 2], Wide)| {
        let lower = lower.map(|end| end.over(primal_order)).filter(|&end| end > -FAR).unwrap_or(f64::NEG_INFINITY);
        let upper = upper.map(|end| end.over(primal_order)).filter(|&end| end < FAR).unwrap_or(f64::INFINITY);
        ([lower.min(FAR), upper.max(lower.min(FAR)).max(-FAR)], cost.over(dual_order).clamp(-FAR, FAR))
    };
    Ok((items.into_iter().map(scaled).collect(), [primal_order, dual_order]))
}
