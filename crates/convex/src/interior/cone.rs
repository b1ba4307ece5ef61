//! The second-order cone {(t, u) : t ≥ ‖u‖}, and the scaling of Nesterov and Todd.
//!
//! With J = diag(1, −1, …, −1), a slack s and a multiplier z in the interior have one scaling W with Wz = W⁻¹s =: λ and
//! W² = η²(2wwᵀ − J), where wᵀJw = 1. The cone's product is a∘b = (a·b, a₀·b₁ + b₀·a₁), whose unit is (1, 0).

use latus_algebra::vectors::dot;

/// The smaller eigenvalue t − ‖u‖, which is positive in the interior.
pub fn depth(a: &[f64]) -> f64 {
    a[0] - dot(&a[1..], &a[1..]).sqrt()
}

/// aᵀJa.
fn determinant(a: &[f64]) -> f64 {
    let depth = depth(a);
    depth * (2.0 * a[0] - depth)
}

/// Subtracts a∘b.
pub fn subtract_product(from: &mut [f64], a: &[f64], b: &[f64]) {
    from[0] -= dot(a, b);
    (1..a.len()).for_each(|k| from[k] -= a[0] * b[k] + b[0] * a[k]);
}

#[derive(Clone)]
pub struct Scaling {
    eta: f64,
    w: Vec<f64>,
    pub lambda: Vec<f64>,
    /// λᵀJλ.
    determinant: f64,
}

impl Scaling {
    pub fn identity(size: usize) -> Scaling {
        let unit = Vec::from_iter((0..size).map(|k| f64::from(k == 0)));
        Scaling { eta: 1.0, w: unit.clone(), lambda: unit, determinant: 1.0 }
    }

    /// Tells whether both vectors are in the interior.
    pub fn update(&mut self, s: &[f64], z: &[f64]) -> bool {
        let (s_norm, z_norm) = (determinant(s).sqrt(), determinant(z).sqrt());
        let gamma = ((1.0 + (dot(s, z) / (s_norm * z_norm)).max(1.0)) / 2.0).sqrt();
        let (s0, z0, size) = (s[0] / s_norm, z[0] / z_norm, (s_norm * z_norm).sqrt());
        for k in 1..s.len() {
            let (s, z) = (s[k] / s_norm, z[k] / z_norm);
            self.w[k] = (s - z) / (2.0 * gamma);
            self.lambda[k] = size * ((gamma + z0) * s + (gamma + s0) * z) / (s0 + z0 + 2.0 * gamma);
        }
        self.w[0] = (1.0 + dot(&self.w[1..], &self.w[1..])).sqrt();
        (self.lambda[0], self.eta, self.determinant) = (size * gamma, (s_norm / z_norm).sqrt(), size * size);
        s[0] > 0.0 && z[0] > 0.0 && size > 0.0 && self.w[0].is_finite()
    }

    /// Multiplies by W.
    pub fn apply(&self, a: &mut [f64]) {
        self.boost(a, 1.0, self.eta);
    }

    pub fn apply_inverse(&self, a: &mut [f64]) {
        self.boost(a, -1.0, 1.0 / self.eta);
    }

    fn boost(&self, a: &mut [f64], sign: f64, factor: f64) {
        let (w, along) = (&self.w, dot(&self.w[1..], &a[1..]));
        let weight = sign * a[0] + along / (1.0 + w[0]);
        a[0] = factor * (w[0] * a[0] + sign * along);
        (1..a.len()).for_each(|k| a[k] = factor * (a[k] + weight * w[k]));
    }

    /// Subtracts W²a.
    pub fn subtract_square(&self, from: &mut [f64], a: &[f64]) {
        let (square, along) = (self.eta * self.eta, 2.0 * dot(&self.w, a));
        from[0] -= square * (along * self.w[0] - a[0]);
        (1..a.len()).for_each(|k| from[k] -= square * (along * self.w[k] + a[k]));
    }

    /// Replaces a by the b with λ∘b = a.
    pub fn divide(&self, a: &mut [f64]) {
        let lambda = &self.lambda;
        a[0] = (lambda[0] * a[0] - dot(&lambda[1..], &a[1..])) / self.determinant;
        (1..a.len()).for_each(|k| a[k] = (a[k] - a[0] * lambda[k]) / lambda[0]);
    }

    /// The inverse of the longest step from λ along d that stays in the cone; not positive if no step leaves it.
    pub fn crowding(&self, d: &[f64]) -> f64 {
        let (lambda, norm) = (&self.lambda, self.determinant.sqrt());
        let first = (lambda[0] * d[0] - dot(&lambda[1..], &d[1..])) / norm;
        let weight = (first + d[0]) / (lambda[0] + norm);
        let rest: f64 = (1..d.len()).map(|k| (d[k] - weight * lambda[k]).powi(2)).sum();
        (rest.sqrt() - first) / norm
    }

    /// W⁻² = (D + vvᵀ)⁻¹ + uuᵀ/c for a diagonal D. Returns c, and each entry of D, v and u.
    ///
    /// Near the boundary W² has eigenvalues of the order of μ and of 1/μ, and would lose the first to rounding. Here the
    /// first is c alone, as for a linear row, and neither part cancels.
    pub fn expansion(&self) -> (f64, impl Iterator<Item = [f64; 3]>) {
        let (eta, squared) = (self.eta, 2.0 * self.w[0] * self.w[0] - 1.0);
        let corner = 0.5 / squared;
        let (v, u) = (2.0 * eta * (1.0 + corner).sqrt(), -2.0 * self.w[0] / (squared - corner));
        let rest = self.w[1..].iter().map(move |w| [eta * eta, v * w, u * w]);
        (eta * eta / (squared - corner), [[eta * eta / corner, 0.0, 1.0]].into_iter().chain(rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scaling_keeps_its_identities() {
        let agree = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9);
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let size = random.usize(1..7);
            let [mut s, mut z, d] = [(); 3].map(|()| Vec::from_iter((0..size).map(|_| 4.0 * random.f64() - 2.0)));
            [&mut s, &mut z].into_iter().for_each(|a| a[0] += 0.01 + random.f64() - depth(a));
            let mut scaling = Scaling::identity(size);
            assert!(scaling.update(&s, &z));
            let (mut scaled_s, mut scaled_z, mut rest) = (s.clone(), z.clone(), s.clone());
            scaling.apply_inverse(&mut scaled_s);
            scaling.apply(&mut scaled_z);
            scaling.subtract_square(&mut rest, &z);
            assert!(agree(&scaled_s, &scaling.lambda) && agree(&scaled_z, &scaling.lambda) && agree(&rest, &[0.0; 7]));

            let (c, entries) = (scaling.expansion().0, Vec::from_iter(scaling.expansion().1));
            let along_u: f64 = entries.iter().zip(&s).map(|([.., u], s)| u * s / c).sum();
            let rest = Vec::from_iter(entries.iter().zip(&z).map(|([.., u], z)| z - u * along_u));
            let along_v: f64 = entries.iter().zip(&rest).map(|([_, v, _], rest)| v * rest).sum();
            let expanded = entries.iter().zip(&rest).map(|([d, v, _], rest)| (d * rest + v * along_v) / 1e3);
            assert!(agree(&Vec::from_iter(expanded), &Vec::from_iter(s.iter().map(|s| s / 1e3))), "seed {seed}");

            let (mut quotient, mut rest) = (d.clone(), d.clone());
            scaling.divide(&mut quotient);
            subtract_product(&mut rest, &scaling.lambda, &quotient);
            let step = 1.0 / scaling.crowding(&d);
            let end = Vec::from_iter(scaling.lambda.iter().zip(&d).map(|(a, d)| a + step * d));
            assert!(agree(&rest, &[0.0; 7]) && if step > 0.0 { depth(&end).abs() < 1e-7 } else { depth(&d) >= 0.0 });
        }
    }
}
