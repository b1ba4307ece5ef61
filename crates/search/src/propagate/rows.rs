//! Bound propagation on the linear rows.

use latus_proof::Side;
use latus_proof::lattice::Proof;

use crate::numerics::{Lane, each, greatest, lanes, larger, smaller, total, unrolled};
use crate::rigorous::{Domains, Exit, Image};
use crate::work::Meter;

/// One pass over the rows. Returns whether the domains shrank.
pub fn propagate(image: &Image, domains: &mut Domains, proof: &mut Proof, meter: &mut Meter) -> Result<bool, Exit> {
    let (n, mut shrank) = (image.variables, false);
    let mut next = 0;
    while let Some((i, ends)) = next_tight_row(image, domains, next) {
        for (end, _) in [Side::Upper, Side::Lower].into_iter().zip(ends).filter(|(_, is_tight)| *is_tight) {
            shrank |= image.apply_row(i, end, domains, proof)?;
            meter.spend(3 * n)?;
        }
        next = i + 1;
    }
    meter.spend(image.rows.rows * (8 + n / 3))?;
    Ok(shrank)
}

/// The first row from `start` on whose upper or lower end may narrow the domains, and which of them may.
fn next_tight_row(image: &Image, domains: &Domains, start: usize) -> Option<(usize, [bool; 2])> {
    unrolled(
        image.rows.stride,
        #[inline(always)]
        |width| {
            let (lower, upper) = (lanes(&domains.lower[..width]), lanes(&domains.upper[..width]));
            for (r, ends) in image.ends.iter().enumerate().skip(start) {
                let (slope, [mut least, mut most, mut widest]) = (lanes(image.rows.row(r, width)), [[0.0; 4]; 3]);
                for c in 0..slope.len() {
                    let (from, to): (Lane, Lane) =
                        (each(|i| slope[c][i] * lower[c][i]), each(|i| slope[c][i] * upper[c][i]));
                    least = each(|i| least[i] + smaller(from[i], to[i]));
                    most = each(|i| most[i] + larger(from[i], to[i]));
                    widest = each(|i| larger(widest[i], (to[i] - from[i]).abs()));
                }
                // An end with this much slack leaves each variable its whole range.
                let (least, most, widest) = (total(least), total(most), greatest(widest));
                let is_tight =
                    |end: f64, slack: f64| end.is_finite() && (slack < widest || !(most - least).is_finite());
                let tight = [is_tight(ends.high, ends.high - least), is_tight(ends.low, most - ends.low)];
                if tight != [false; 2] {
                    return Some((r, tight));
                }
            }
            None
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
                assert_eq!([Side::Lower, Side::Upper].map(|end| domains.exact(end, j)), hull, "seed {seed}");
            }
        }
        assert!(closed > 5);
    }
}
