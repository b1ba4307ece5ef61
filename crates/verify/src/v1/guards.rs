//! The half-spaces of a walk, in the t of its leading ellipsoid. Cauchy–Schwarz bounds the part that is still open.
//!
//! A guard is `low ≤ Σ slopes[k]·t[k] ≤ high`. Leaving one out is always safe, and so is widening it. In machine
//! integers the slopes form a vector shorter than 2⁶⁰ and t one shorter than 2⁶¹, so no sum here reaches 2¹²⁴.

use std::collections::BTreeMap;

use dashu_int::IBig;
use dashu_int::ops::Abs;

use super::integer::{ENTRY_BITS, Integer};
use super::polynomial::Polynomial;
use crate::matrix::Matrix;
use crate::meter::{Checked, Meter};
use crate::number::{bits, bytes};

/// Guards are ordered by the lowest level at which they have a slope. Below that they are settled, so each level has
/// only the first few.
pub struct Guards<T> {
    /// For each level and guard: its slope there, and at least the length of its slopes below.
    levels: Vec<Vec<[T; 2]>>,
    /// For each level and guard: the terms of the later levels.
    parts: Vec<Vec<T>>,
    limits: Vec<[T; 2]>,
}

impl<T: Integer> Guards<T> {
    pub fn none() -> Guards<T> {
        Guards { levels: Vec::new(), parts: Vec::new(), limits: Vec::new() }
    }

    /// `extents` bounds |y|, and `radius` the length of t.
    pub fn new(
        linears: &[Polynomial],
        rows: &Matrix,
        (extents, radius): (&[IBig], &IBig),
        precision: isize,
        meter: &Meter,
    ) -> Checked<Guards<T>> {
        // Opposite half-spaces, as of an equation or a variable's range, make one guard.
        let (d, mut all) = (rows.len(), BTreeMap::new());
        for linear in linears {
            let (mut slopes, most) = in_lead(linear, rows, extents, precision, meter)?;
            let widest = meter.product(&(meter.root(&meter.dot(&slopes, &slopes)?)? + 1u8), radius)?;
            meter.allocate(d * (4 * bytes([&widest]) + 3 * size_of::<T>()))?;
            if most >= widest {
                continue;
            }
            let (most, lowest) =
                (most.max(-&widest), slopes.iter().position(|slope| !slope.is_zero()).unwrap_or(d - 1));
            let is_flipped = slopes[lowest] < IBig::ZERO;
            slopes.iter_mut().filter(|_| is_flipped).for_each(|slope| *slope = -std::mem::take(slope));
            let limits = all.entry((lowest, slopes)).or_insert([widest.clone(), widest]);
            limits[usize::from(!is_flipped)] = most.min(limits[usize::from(!is_flipped)].clone());
        }
        let mut guards = Guards { levels: vec![Vec::new(); d], ..Guards::none() };
        for ((lowest, slopes), [below, above]) in all {
            let (mut entries, mut squares) = (Vec::new(), IBig::ZERO);
            for slope in &slopes[lowest..] {
                let length = meter.root(&squares)? + u8::from(!squares.is_zero());
                entries
                    .extend(T::narrow(slope, ENTRY_BITS).zip(T::narrow(&length, ENTRY_BITS + 1)).map(<[T; 2]>::from));
                meter.add_product(&mut squares, slope, slope)?;
            }
            if let (Some(_), Some(low), Some(high)) =
                (T::narrow(&squares, 2 * ENTRY_BITS), T::narrow(&-below, 123), T::narrow(&above, 123))
            {
                guards.levels[lowest..].iter_mut().zip(entries).for_each(|(level, entry)| level.push(entry));
                guards.limits.push([low, high]);
            }
        }
        guards.parts = guards.levels.iter().map(|level| vec![0.into(); level.len()]).collect();
        Ok(guards)
    }

    pub fn count(&self) -> usize {
        self.limits.len()
    }

    /// Whether some guard fails for every t[k] from `first` to `last`, if the lower levels are shorter than `root`.
    pub fn rule_out(&self, k: usize, first: &T, last: &T, root: &T) -> bool {
        let guards = self.levels[k].iter().zip(&self.parts[k]).zip(&self.limits);
        { guards }.any(|(([slope, length], part), [low, high])| {
            let (a, b, open) = (slope.times(first), slope.times(last), length.times(root));
            let (least, most) = if a < b { (a, b) } else { (b, a) };
            part.clone() + least - open.clone() > *high || part.clone() + most + open < *low
        })
    }

    /// Sets t[k], for the levels below it.
    pub fn descend(&mut self, k: usize, t: &T) {
        let (below, own) = self.parts.split_at_mut(k);
        for ((next, part), [slope, _]) in below[k - 1].iter_mut().zip(&own[0]).zip(&self.levels[k]) {
            *next = part.clone() + slope.times(t);
        }
    }
}

/// The slopes and the right side of an inequality in t that follows from `linear ≤ 0`.
fn in_lead(
    linear: &Polynomial,
    rows: &Matrix,
    extents: &[IBig],
    precision: isize,
    meter: &Meter,
) -> Checked<(Vec<IBig>, IBig)> {
    let d = rows.len();
    let steepness = (0..d).filter(|&k| !linear.slope[k].is_zero()).map(|k| bits(&linear.slope[k]) - bits(&rows[k][k]));
    // The slopes get 12 bits less than the rows have, which leaves them room to grow in the elimination.
    let scale = precision / 2 - 12 - steepness.max().unwrap_or(0);
    // The scaled inequality is `Σ slopes·t + rest·(y, 1)`, but for flooring, which moves each entry by less than 1.
    let scaled = linear.slope.iter().chain([&linear.constant]).map(|entry| meter.shifted(entry, scale));
    let (mut rest, mut slopes) = (scaled.collect::<Checked<Vec<IBig>>>()?, meter.zeros(d)?);
    for k in 0..d {
        let size = meter.stored(meter.floor_div(&(&rest[k]).abs(), &rows[k][k])?)?;
        slopes[k] = size * rest[k].signum();
        if !slopes[k].is_zero() {
            meter.add_multiple(&mut rest[k..], &-&slopes[k], &rows[k][k..])?;
        }
    }
    let doubt: Vec<IBig> = rest[..d].iter().map(|entry| entry.abs() + 1).collect();
    Ok((slopes, meter.dot(&doubt, extents)? - &rest[d]))
}

#[cfg(test)]
mod tests {
    use latus_core::Budget;

    use super::super::walk::{Ended, Walk};
    use super::*;
    use crate::matrix::squares_below;

    fn listed<T: Integer>(linears: &[Polynomial], precision: isize, meter: &Meter) -> Checked<Vec<Vec<IBig>>> {
        // x² + (x + y)² + (y + z)² ≤ 16.
        let ball = [[2, 1, 0, 0], [1, 2, 1, 0], [0, 1, 1, 0], [0, 0, 0, -16]];
        let lead = squares_below(&ball.map(|row| row.map(IBig::from).to_vec()).to_vec(), precision, meter)?.unwrap();
        let (mut walk, mut points) = (Walk::<T>::new(&lead, &[], linears, precision, meter)?.unwrap(), Vec::new());
        let ended = walk.run(&mut { u64::MAX }, &mut |y| {
            points.push(y.to_vec());
            Ok(())
        })?;
        assert!(ended == Ended::Done);
        Ok(points)
    }

    #[test]
    fn guards_leave_exactly_the_points_of_their_half_spaces() -> Checked {
        let meter = &Meter::new(&Budget::UNLIMITED);
        let (all, mut kept) = (listed::<i128>(&[], 112, meter)?, 0);
        for seed in 0..200 {
            let (mut random, mut linears) = (fastrand::Rng::with_seed(seed), Vec::new());
            for _ in 0..random.usize(1..4) {
                let slope = [(); 3].map(|()| random.i32(-4..5) / 2);
                for _ in 0..random.usize(1..4) {
                    let sign = if random.bool() { 1 } else { -1 };
                    let constant = Polynomial::constant(3, random.i32(-9..2).into(), meter)?;
                    linears.push(Polynomial { slope: slope.map(|a| (a * sign).into()).to_vec(), ..constant });
                }
            }
            let mut expected = all.clone();
            expected.retain(|y| linears.iter().all(|linear| linear.is_positive_at(y, meter) == Ok(false)));
            assert_eq!(listed::<i128>(&linears, 112, meter)?, expected, "seed {seed}");
            assert_eq!(listed::<IBig>(&linears, 224, meter)?, expected, "seed {seed}");
            kept += expected.len();
        }
        assert!((all.len() * 20..all.len() * 150).contains(&kept), "{kept} of {}", all.len());
        Ok(())
    }
}
