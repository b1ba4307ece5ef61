//! Cuts for hollow balls: curves whose inside is mostly the space between lattice points.
//!
//! An integer x has `(x − k)(x − k − 1) ≥ 0` for every integer k. Subtracting such terms from a curve, as far as its
//! diagonal dominance allows, leaves a convex curve that is tighter around the lattice cell that k names.

use latus_core::{Int, Polynomial};
use latus_proof::Term;

use crate::model::system::{Curve, System};
use crate::numerics::scalar::{EXACT, estimate, floor};
use crate::presolve::convexify::add_two_roots;

/// The share of a curve's depth that the cut has to remove.
const WORTHWHILE: f64 = 0.2;

/// With fewer variables the enumeration is quick without cuts.
const FEWEST_VARIABLES: usize = 6;

/// Gauss–Seidel sweeps towards a curve's centre.
const SWEEPS: usize = 30;

/// A multiple of `(x − k)(x − k − 1)`.
pub struct Secant {
    variable: usize,
    weight: Int,
    k: Int,
}

/// The curves that are worth cutting, each by its index, with its secants.
pub fn find(system: &System) -> Vec<(usize, Vec<Secant>)> {
    let convex = system.curves.iter().enumerate().filter(|(_, curve)| curve.convex);
    convex.filter_map(|(i, curve)| Some((i, secants_at_centre(&curve.polynomial)?))).collect()
}

pub fn add(system: &mut System, cuts: Vec<(usize, Vec<Secant>)>) {
    for (i, secants) in cuts {
        let Curve { mut polynomial, fact, .. } = system.curves[i].clone();
        for Secant { variable, weight, k } in &secants {
            add_two_roots(&mut polynomial, *variable, &-weight, k);
        }
        polynomial.forget_zero_hessian();
        let gaps = secants.into_iter().map(|Secant { variable, weight, k }| Term::Gap((&weight).into(), variable, k));
        let fact = system.proof.sum([fact.into()].into_iter().chain(gaps));
        system.curves.push(Curve { polynomial, fact, convex: true });
    }
}

fn secants_at_centre(polynomial: &Polynomial) -> Option<Vec<Secant>> {
    let n = polynomial.variables();
    if n < FEWEST_VARIABLES {
        return None;
    }
    let mut weights = Vec::with_capacity(n);
    for j in 0..n {
        let row = polynomial.hessian_row(j);
        let spare = row.iter().fold(row[j].shifted(1), |spare, entry| spare - entry.abs());
        if spare.is_negative() {
            return None;
        }
        weights.push(spare.shifted(-1));
    }
    // Gauss–Seidel sweeps find the centre, since the matrix is diagonally dominant.
    let exponent = -(polynomial.hessian.iter().map(Int::bits).max()? as i64);
    let float = |value: &Int| estimate(value, exponent);
    let mut centre = vec![0.0; n];
    for j in (0..SWEEPS).flat_map(|_| 0..n).filter(|&j| !polynomial.hessian_row(j)[j].is_zero()) {
        let row = polynomial.hessian_row(j);
        let slope = float(&polynomial.linear[j]) + row.iter().zip(&centre).map(|(h, x)| float(h) * x).sum::<f64>();
        centre[j] -= slope / float(&row[j]);
    }
    if !centre.iter().all(|x| x.abs() < EXACT) {
        return None;
    }
    let depth =
        -float(&polynomial.constant) - (0..n).map(|j| 0.5 * float(&polynomial.linear[j]) * centre[j]).sum::<f64>();
    let removed = |j: usize| float(&weights[j]) * (centre[j] - floor(centre[j])) * (floor(centre[j]) + 1.0 - centre[j]);
    let total: f64 = (0..n).map(removed).sum();
    let secant = |j: usize| Secant { variable: j, weight: weights[j].clone(), k: Int::from(floor(centre[j]) as i64) };
    (total > 0.0 && total > WORTHWHILE * depth).then(|| (0..n).filter(|&j| removed(j) > 0.0).map(secant).collect())
}

#[cfg(test)]
mod tests {
    use latus_core::{Problem, Rational};

    use super::*;
    use crate::testing::{affine, at_most, points, squares, system};

    #[test]
    fn a_cut_keeps_the_points_of_a_hollow_ball_and_takes_all_its_curvature() {
        const N: usize = 6;
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            // The centre is halfway between 0 and 1, or between −1 and 0, in each variable.
            let signs = [(); N].map(|()| if random.bool() { 1 } else { -1 });
            let form = |j: usize| affine(&Vec::from_iter((0..N).map(|k| 2 * i32::from(k == j))), signs[j]);
            let constraints = vec![at_most(squares(affine(&[0; N], 0), (0..N).map(form)), random.i32(6..20))];
            let [lower, upper] = [-1, 1].map(|end| vec![Some(Rational::from(end)); N]);
            let mut system = system(&Problem { constraints, lower, upper, ..Problem::new(N) });
            let (before, cuts) = (points(&system), find(&system));
            add(&mut system, cuts);
            assert_eq!((points(&system), system.curves.len()), (before, 2), "seed {seed}");
            assert!(system.curves[1].polynomial.is_linear(), "seed {seed}");
        }
    }
}
