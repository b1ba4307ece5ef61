//! The objective feasibility pump (Fischetti, Glover and Lodi; Achterberg and Berthold).
//!
//! It rounds a point of the relaxation, finds the point of the relaxation that is nearest to the rounded one, and so on,
//! until the two meet. The cost is mixed into the distance with a weight that fades.

use latus_convex::simplex::Simplex;
use latus_convex::{Ending, Position, Relaxation};
use latus_core::{Budget, Stopped};

use crate::settings::{INTEGRALITY, PUMP_FADING, PUMP_FLIPS, STEPS_PER_CALL};
use crate::view::View;

pub struct Pump {
    simplex: Simplex,
    /// The cost, as long as a vector with a 1 for each integer.
    cost: Vec<f64>,
    weight: f64,
    point: Vec<f64>,
    /// The last rounded points, the newest last.
    earlier: Vec<Vec<f64>>,
    random: fastrand::Rng,
    own_work: u64,
}

impl Pump {
    /// `positions` are those of the view's point, for the variables and the image's rows.
    pub fn new(view: &View, positions: &[Position]) -> Pump {
        let (image, n) = (view.image, view.image.variables());
        let mut cost = vec![0.0; n];
        image.cost.support.iter().zip(&image.cost.linear).for_each(|(&j, &slope)| cost[j] = slope);
        let integers = image.is_integer.iter().filter(|&&is_integer| is_integer).count() as f64;
        let scale = (integers / cost.iter().map(|slope| slope * slope).sum::<f64>().max(1e-30)).sqrt();
        cost.iter_mut().for_each(|slope| *slope *= scale);
        let mut simplex = Simplex::new(&cost, &vec![0.0; n]);
        view.root.held().iter().enumerate().for_each(|(j, [lower, upper])| simplex.set_bounds(j, *lower, *upper));
        image.rows[..view.stated].iter().for_each(|row| simplex.add_row(&row.entries, row.bounds[0], row.bounds[1]));
        simplex.start_from(&positions[..n + view.stated]);
        let random = fastrand::Rng::with_seed(0);
        Pump { simplex, cost, weight: 1.0, point: view.point.to_vec(), earlier: Vec::new(), random, own_work: 0 }
    }

    pub fn work(&self) -> u64 {
        self.simplex.work() + self.own_work
    }

    /// A point of the relaxation whose integers are whole, if it finds one before its work reaches the limit.
    pub fn search(&mut self, view: &View, work_limit: u64, budget: &Budget) -> Result<Option<&[f64]>, Stopped> {
        let n = self.point.len();
        while self.work() < work_limit {
            let rounded = self.round(view);
            self.weight *= PUMP_FADING;
            for (j, (&goal, [lower, upper])) in rounded.iter().zip(view.root.held()).enumerate() {
                let pull = match () {
                    () if !view.image.is_integer[j] => 0.0,
                    () if goal <= *lower => 1.0,
                    () if goal >= *upper => -1.0,
                    () => (self.point[j] - goal) * 2.0,
                };
                self.simplex.set_cost(j, (1.0 - self.weight) * pull + self.weight * self.cost[j]);
            }
            let mut ending = Ending::Unfinished;
            while ending == Ending::Unfinished && self.work() < work_limit.saturating_mul(2) {
                budget.check()?;
                ending = self.simplex.solve(f64::INFINITY, STEPS_PER_CALL);
            }
            self.own_work += 50 * n as u64;
            if ending != Ending::Optimal {
                break;
            }
            self.point.copy_from_slice(&self.simplex.values()[..n]);
            if (0..n).all(|j| !view.image.is_integer[j] || (self.point[j] - self.point[j].round()).abs() < INTEGRALITY)
            {
                return Ok(Some(&self.point));
            }
        }
        Ok(None)
    }

    /// Rounds at thresholds near one half. A point that has come before gets its least sure integers flipped.
    fn round(&mut self, view: &View) -> Vec<f64> {
        /// How many rounded points are remembered.
        const MEMORY: usize = 3;
        let (point, random) = (&self.point, &mut self.random);
        let mut nearest =
            |j: usize| if view.image.is_integer[j] { (point[j] + 0.3 + 0.4 * random.f64()).floor() } else { 0.0 };
        let mut rounded: Vec<f64> = (0..point.len()).map(&mut nearest).collect();
        if self.earlier.contains(&rounded) {
            let doubt = |j: usize| (point[j] - rounded[j]).abs();
            let unsure = (0..point.len()).filter(|&j| view.image.is_integer[j] && doubt(j) > INTEGRALITY);
            let mut unsure: Vec<(usize, f64)> = unsure.map(|j| (j, doubt(j) + 0.3 * random.f64())).collect();
            unsure.sort_by(|a, b| b.1.total_cmp(&a.1));
            for &(j, _) in unsure.iter().take(random.usize(PUMP_FLIPS / 2..=3 * PUMP_FLIPS / 2)) {
                rounded[j] += (point[j] - rounded[j]).signum();
            }
        }
        self.earlier.drain(..self.earlier.len().saturating_sub(MEMORY - 1));
        self.earlier.push(rounded.clone());
        rounded
    }
}

#[cfg(test)]
mod tests {
    use latus_core::Problem;
    use latus_presolve::model::Model;
    use latus_proof::Steps;

    use super::*;
    use crate::testing::{Prepared, add_rows, boxed};

    #[test]
    fn its_points_keep_the_rows_and_it_mostly_finds_one() {
        let mut found = 0;
        for seed in 0..100 {
            let mut problem = Problem { continuous: vec![0, 1], ..boxed(&[2, 2, 1, 1, 1, 1, 3]) };
            add_rows(&mut problem, 4, 9, &mut fastrand::Rng::with_seed(seed));
            let model = Model::load(&problem, &mut Steps::default(), &Budget::UNLIMITED).unwrap();
            let Prepared { image, root, .. } = &Prepared::new(&problem);
            let view = View { model: &model, image, stated: image.rows.len(), root, domain: root, point: &[0.5; 7] };
            let mut pump = Pump::new(&view, &[vec![Position::Lower; 7], vec![Position::Basic; 4]].concat());
            let Some(point) = pump.search(&view, 200_000, &Budget::UNLIMITED).unwrap() else { continue };
            assert!(image.rows.iter().all(|row| row.violation(point) < 1e-6), "seed {seed}");
            assert!(point[2..].iter().all(|x| (x - x.round()).abs() < 1e-6), "seed {seed}");
            found += 1;
        }
        assert!(found >= 70, "{found}");
    }
}
