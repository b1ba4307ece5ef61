//! Bound propagation on the linear rows.

use crate::numerics::{abs_dot, dot, largest_product, vectorised};
use crate::proof::{End, Proof};
use crate::rigorous::{Domains, Exit, Image};
use crate::work::Meter;

/// One pass over the rows. Returns whether the domains shrank.
pub fn propagate(image: &Image, domains: &mut Domains, proof: &mut Proof, meter: &mut Meter) -> Result<bool, Exit> {
    let (n, mut shrank) = (image.variables, false);
    if image.rows.rows == 0 {
        return Ok(shrank);
    }
    let (middles, widths) = (domains.middles(), domains.widths());
    vectorised(
        #[inline(always)]
        || {
            for (i, ends) in image.ends.iter().enumerate() {
                let slope = &image.rows[i];
                let middle = dot(slope, &middles);
                // An end this far from the middle leaves each variable its whole range.
                let idle_beyond = largest_product(slope, &widths) - 0.5 * abs_dot(slope, &widths);
                for (end, distance) in [(End::Upper, ends.high - middle), (End::Lower, middle - ends.low)] {
                    let value = if end == End::Upper { ends.high } else { ends.low };
                    if value.is_infinite() || middle.is_finite() && distance >= idle_beyond {
                        continue;
                    }
                    shrank |= image.apply_row(i, end, domains, proof)?;
                    meter.spend(3 * n)?;
                }
                meter.spend(8 + n / 3)?;
            }
            Ok(shrank)
        },
    )
}
