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

#[cfg(test)]
mod tests {
    use latus_core::Int;

    use super::*;
    use crate::testing::{boxed, meter, points, system};

    #[test]
    fn one_row_narrows_the_box_to_the_hull_of_its_points() {
        let mut closed = 0;
        for seed in 0..600 {
            let mut problem =
                boxed(&mut fastrand::Rng::with_seed(seed), 1 + seed as usize % 4, 0, 1 + seed as i64 % 30);
            problem.constraints.truncate(1);
            let system = system(&problem);
            let (image, all) = (Image::new(&system, 0, &mut meter()).unwrap(), points(&system));
            let mut domains = image.domains.clone();
            if propagate(&image, &mut domains, &mut Proof::new(false), &mut meter()).is_err() {
                assert!(all.is_empty(), "seed {seed}");
                closed += 1;
                continue;
            }
            for j in 0..image.variables {
                let values = || all.iter().map(|found| found.point[j].clone());
                let hull: [Option<Int>; 2] = [values().min(), values().max()];
                assert_eq!([End::Lower, End::Upper].map(|end| domains.exact(end, j)), hull, "seed {seed}");
            }
        }
        assert!(closed > 5);
    }
}
