//! The start, and the steps from it.
//!
//! A direction solves the linearised equations, and `z∘ds + s∘dz = target` in the scaling of each cone. Eliminating the
//! slacks and the limits' multipliers leaves [Newton's system](super::newton).

use latus_algebra::vectors::{add_multiple, dot, largest};
use latus_core::Stopped;

use super::cone::{depth, subtract_product};
use super::newton::{STIFF, Tolerances};
use super::{Interior, Iterate, Limit, Residuals};

/// The share of the way to the boundary that a step goes.
const REACH: f64 = 0.99;
/// What rounding leaves of a residual, relative to its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The start lies at least this far inside the cones.
const LEAST_SHIFT: f64 = 0.01;
/// A corrector may err by this share of what it aims to remove, and a predictor by so many times that.
const ERROR_SHARE: f64 = 0.01;
const PREDICTOR_SLACK: f64 = 10.0;
/// A step aims for no smaller s·z than this share of what the residuals are worth.
const LAG: f64 = 0.01;
/// The most steps that only reduce the residuals.
const SETTLING_STEPS: usize = 4;

impl Interior<'_> {
    /// Least squares on all limits, moved into the interior as Mehrotra does.
    pub(super) fn start(&mut self) -> Result<(), Stopped> {
        self.measure();
        let linear = self.linear_limits();
        self.iterate.slacks[..linear].fill(1.0);
        self.iterate.multipliers[..linear].fill(1.0);
        self.factor()?;
        let tolerances = [f64::INFINITY; 3];
        let Iterate { items, mut slacks, mut multipliers } =
            self.direction(&vec![0.0; self.limits.len()], tolerances)?.0;
        let units = || (0..linear).chain(self.cones.iter().map(|cone| cone.start));
        for vector in [&mut slacks, &mut multipliers] {
            let depths =
                vector[..linear].iter().copied().chain(self.cones.iter().map(|cone| depth(&vector[cone.clone()])));
            let shift = (-1.5 * depths.fold(0.0, f64::min)).max(LEAST_SHIFT);
            units().for_each(|k| vector[k] += shift);
        }
        let product = dot(&slacks, &multipliers);
        let [slack_sum, multiplier_sum] = [&slacks, &multipliers].map(|vector| units().map(|k| vector[k]).sum::<f64>());
        for k in units() {
            slacks[k] += 0.5 * product / multiplier_sum;
            multipliers[k] += 0.5 * product / slack_sum;
        }
        self.iterate = Iterate { items, slacks, multipliers };
        self.measure();
        Ok(())
    }

    /// Scales the cones at the iterate, and tells whether it is still inside them.
    fn scale_cones(&mut self) -> bool {
        let Iterate { slacks, multipliers, .. } = &self.iterate;
        let mut scalings = self.cones.iter().zip(&mut self.newton.scalings);
        scalings.all(|(cone, scaling)| scaling.update(&slacks[cone.clone()], &multipliers[cone.clone()]))
    }

    fn factor(&mut self) -> Result<(), Stopped> {
        let (n, linear) = (self.program.columns(), self.linear_limits());
        let (diagonal, Iterate { slacks, multipliers, .. }) = (&mut self.newton.diagonal, &self.iterate);
        diagonal.fill(0.0);
        (0..linear).for_each(|k| diagonal[self.limits[k].item] += multipliers[k] / slacks[k]);
        diagonal[n..].iter_mut().for_each(|entry| *entry = -entry.recip().min(STIFF));
        let in_cones = self.limits[linear..].iter().map(|limit| &limit.item);
        self.equations.iter().chain(in_cones).for_each(|&item| diagonal[item] = 0.0);
        self.newton.factor(&self.program, &mut self.meter)
    }

    /// How well a direction has to keep the equations of the columns and of the rows: well within the present residuals,
    /// or so that its errors are worth less than the gap.
    fn tolerances(&self, mean: f64) -> Tolerances {
        let residuals = &self.residuals;
        let own = |k: usize| {
            (ERROR_SHARE * residuals.largest[k].max(mean / residuals.sizes[1 - k])).max(ROUNDING * residuals.sizes[k])
        };
        [own(0), own(1), ERROR_SHARE * (residuals.complementarity / self.degree()).sqrt()]
    }

    /// The direction that removes the residuals, and its error as a multiple of the tolerances.
    fn direction(&mut self, targets: &[f64], tolerances: Tolerances) -> Result<(Iterate, [f64; 2]), Stopped> {
        let (n, linear) = (self.program.columns(), self.linear_limits());
        let (Iterate { slacks: s, multipliers: z, .. }, residuals) = (&self.iterate, &self.residuals);
        // What dz would be if its item did not move, and the sum of these for each item.
        let mut multipliers: Vec<f64> = (0..linear).map(|k| (targets[k] - z[k] * residuals.limits[k]) / s[k]).collect();
        let mut pulls = vec![0.0; residuals.items.len()];
        self.limits.iter().zip(&multipliers).for_each(|(limit, dz)| pulls[limit.item] += limit.sign * dz);
        let mut side = Vec::with_capacity(pulls.len());
        side.extend((0..n).map(|j| pulls[j] - residuals.items[j]));
        side.extend((n..pulls.len()).map(|i| -pulls[i] * self.newton.diagonal[i] - residuals.items[i]));
        for (cone, scaling) in self.cones.iter().zip(&self.newton.scalings) {
            let own = &mut side[self.limits[cone.start].item..][..cone.len()];
            own.copy_from_slice(&targets[cone.clone()]);
            scaling.divide(own);
            scaling.apply(own);
            add_multiple(own, -1.0, &residuals.limits[cone.clone()]);
        }
        let (items, error) = if tolerances[0].is_finite() {
            self.newton.solve(&self.program, side, tolerances, &mut self.meter)?
        } else {
            self.newton.estimate(&self.program, &mut side, &mut self.meter)?;
            (side, [0.0; 2])
        };

        let mut slacks = Vec::with_capacity(self.limits.len());
        for (k, &Limit { item, sign, .. }) in self.limits[..linear].iter().enumerate() {
            let change = if item < n { items[item] } else { -(items[item] + pulls[item]) * self.newton.diagonal[item] };
            multipliers[k] -= z[k] / s[k] * sign * change;
            slacks.push(sign * change + residuals.limits[k]);
        }
        for (limit, residual) in self.limits.iter().zip(&residuals.limits).skip(linear) {
            multipliers.push(-items[limit.item]);
            slacks.push(self.program.rows.value(limit.item - n, &items) + residual);
        }
        Ok((Iterate { items, slacks, multipliers }, error))
    }

    /// The parts of a direction that belong to the cones, in their scalings.
    fn scaled(&self, direction: &Iterate) -> [Vec<f64>; 2] {
        let linear = self.linear_limits();
        let [mut slacks, mut multipliers] =
            [&direction.slacks, &direction.multipliers].map(|all| all[linear..].to_vec());
        for (cone, scaling) in self.cones.iter().zip(&self.newton.scalings) {
            scaling.apply_inverse(&mut slacks[cone.start - linear..cone.end - linear]);
            scaling.apply(&mut multipliers[cone.start - linear..cone.end - linear]);
        }
        [slacks, multipliers]
    }

    /// The primal and the dual step, up to 1, that go this share of the way to the boundary.
    fn lengths(&self, direction: &Iterate, reach: f64) -> [f64; 2] {
        let (linear, scaled) = (self.linear_limits(), self.scaled(direction));
        let parts = [(&self.iterate.slacks, &direction.slacks), (&self.iterate.multipliers, &direction.multipliers)];
        let lengths = [0, 1].map(|part| {
            let mut crowding = reach;
            for (value, change) in parts[part].0[..linear].iter().zip(parts[part].1) {
                if -change > crowding * value {
                    crowding = -change / value;
                }
            }
            for (cone, scaling) in self.cones.iter().zip(&self.newton.scalings) {
                crowding = crowding.max(scaling.crowding(&scaled[part][cone.start - linear..cone.end - linear]));
            }
            reach / crowding
        });
        if self.cones.is_empty() { lengths } else { [lengths[0].min(lengths[1]); 2] }
    }

    fn advance(&mut self, direction: &Iterate, [primal, dual]: [f64; 2]) {
        let (n, Iterate { items, slacks, multipliers }) = (self.program.columns(), &mut self.iterate);
        add_multiple(&mut items[..n], primal, &direction.items);
        add_multiple(&mut items[n..], dual, &direction.items[n..]);
        add_multiple(slacks, primal, &direction.slacks);
        add_multiple(multipliers, dual, &direction.multipliers);
        self.measure();
    }

    /// −s∘z, which the predictor aims to add.
    fn affine_targets(&self) -> Vec<f64> {
        let Iterate { slacks, multipliers, .. } = &self.iterate;
        let mut targets: Vec<f64> = (0..self.linear_limits()).map(|k| -slacks[k] * multipliers[k]).collect();
        targets.resize(slacks.len(), 0.0);
        for (cone, scaling) in self.cones.iter().zip(&self.newton.scalings) {
            subtract_product(&mut targets[cone.clone()], &scaling.lambda, &scaling.lambda);
        }
        targets
    }

    /// Factors at the iterate, and returns the direction that aims straight at the optimum.
    pub(super) fn predictor(&mut self) -> Result<Iterate, Stopped> {
        let tolerances = self
            .tolerances(self.residuals.complementarity / self.degree())
            .map(|tolerance| tolerance * PREDICTOR_SLACK);
        self.factor()?;
        Ok(self.direction(&self.affine_targets(), tolerances)?.0)
    }

    /// One step of predictor and corrector. Tells whether floats could make it.
    pub(super) fn step(&mut self) -> Result<bool, Stopped> {
        self.iterations += 1;
        if !self.scale_cones() {
            return Ok(false);
        }
        let mut direction = self.predictor()?;
        if !self.limits.is_empty() {
            let (linear, [primal, dual]) = (self.linear_limits(), self.lengths(&direction, 1.0));
            let (Iterate { slacks, multipliers, .. }, now) = (&self.iterate, self.residuals.complementarity);
            let after = |k: usize| {
                (slacks[k] + primal * direction.slacks[k]) * (multipliers[k] + dual * direction.multipliers[k])
            };
            let centring = ((0..slacks.len()).map(after).sum::<f64>() / now).clamp(0.0, 1.0).powi(3);
            // Slacks and multipliers that fall far ahead of the residuals jam the method.
            let least = (LAG * (self.residuals.gap - now)).min(now / 2.0);
            let mean = (centring * now).max(least) / self.degree();
            let (mut targets, [scaled_slacks, scaled_multipliers]) = (self.affine_targets(), self.scaled(&direction));
            (0..linear).for_each(|k| targets[k] += mean - direction.slacks[k] * direction.multipliers[k]);
            for cone in &self.cones {
                let own = cone.start - linear..cone.end - linear;
                subtract_product(&mut targets[cone.clone()], &scaled_slacks[own.clone()], &scaled_multipliers[own]);
                targets[cone.start] += mean;
            }
            let error;
            (direction, error) = self.direction(&targets, self.tolerances(now / self.degree()))?;
            self.newton.adapt(error);
        }
        self.advance(&direction, self.lengths(&direction, REACH));
        Ok(true)
    }

    /// Brings the residuals down to rounding errors as far as it can, and leaves the gap as it is.
    pub fn settle(&mut self) -> Result<(), Stopped> {
        let excess = |residuals: &Residuals| [0, 1].map(|k| residuals.largest[k] / (ROUNDING * residuals.sizes[k]));
        for _ in 0..SETTLING_STEPS {
            let (before, saved) = (excess(&self.residuals), self.iterate.clone());
            if largest(&before) <= 4.0 || !self.scale_cones() {
                break;
            }
            self.factor()?;
            let (direction, _) = self.direction(&vec![0.0; self.limits.len()], self.tolerances(0.0))?;
            self.advance(&direction, self.lengths(&direction, REACH));
            let after = excess(&self.residuals);
            let worth = |excess: [f64; 2]| excess[0].max(1.0) * excess[1].max(1.0);
            if !self.residuals.gap.is_finite() || worth(after) > worth(before) {
                self.iterate = saved;
                self.measure();
            }
            if worth(after) > worth(before) / 2.0 {
                break;
            }
        }
        Ok(())
    }

    /// A small move of the point that changes each row by the given amount, if it is an equation or nearly at a bound.
    pub fn movement(&mut self, changes: &[f64]) -> Result<Vec<f64>, Stopped> {
        let n = self.program.columns();
        let mut side = vec![0.0; n];
        side.extend(changes.iter().zip(&self.scales.items[n..]).map(|(change, scale)| change / scale));
        let tolerance = 1e-4 * largest(&side);
        let tolerances = [tolerance * STIFF.sqrt(), tolerance, 1.0];
        let (solution, _) = self.newton.solve(&self.program, side, tolerances, &mut self.meter)?;
        Ok(solution[..n].iter().zip(&self.scales.items).map(|(change, scale)| change * scale).collect())
    }
}
