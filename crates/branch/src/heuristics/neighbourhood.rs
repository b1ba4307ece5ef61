//! Parts of the box that are small enough to search: around the relaxation's point (RENS, after Berthold), or where that
//! agrees with the best point (RINS, after Danna, Rothberg and Le Pape).
//!
//! The integers on which the point and its goal agree are fixed, those with the greatest reduced costs first. How many stay
//! free follows how the last searches went.

use crate::rigorous::Trial;
use crate::settings::{FEWEST_FREE, FEWEST_FREE_PART, MOST_FREE_SHARE, MOST_UNWATCHED_WORK};
use crate::view::View;

/// A value this near to its goal agrees with it.
const AGREEMENT: f64 = 0.02;

pub struct Neighbourhood {
    /// How many integers stay free for each that does not agree.
    freedom: f64,
    random: fastrand::Rng,
}

impl Neighbourhood {
    pub fn new(seed: u64) -> Neighbourhood {
        Neighbourhood { freedom: 1.3, random: fastrand::Rng::with_seed(seed) }
    }

    /// Takes note of a search that found nothing: whether it came to its end.
    pub fn adapt(&mut self, is_exhausted: bool) {
        self.freedom = (self.freedom * if is_exhausted { 1.7 } else { 0.7 }).clamp(0.2, 50.0);
    }

    /// Narrows the trial's box around `guide`, or around the rounded point if that is empty. `slope` gives reduced costs.
    /// Tells whether the part is small enough.
    pub fn choose(&mut self, view: &View, guide: &[f64], slope: impl Fn(usize) -> f64, trial: &mut Trial) -> bool {
        let goal = |j: usize| guide.get(j).copied().unwrap_or(view.point[j]).round();
        let distance = |j: usize| (view.point[j] - goal(j)).abs();
        let is_open = |trial: &Trial, j: usize| view.image.is_integer[j] && !trial.domain().is_fixed(j);
        let open = (0..view.model.variables.len()).filter(|&j| is_open(trial, j));
        let mut rank = |j: usize| match distance(j) {
            far if far > AGREEMENT => far * (1.0 + self.random.f64()),
            _ => -(slope(j).abs() + 1e-9) * self.random.f64(),
        };
        let mut ranked: Vec<(usize, f64)> = open.map(|j| (j, rank(j))).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let fewest = (ranked.len() / FEWEST_FREE_PART).clamp(FEWEST_FREE[0], FEWEST_FREE[1]);
        let differing = ranked.iter().filter(|entry| entry.1 > 0.0).count().max(fewest);
        let free = (self.freedom * differing as f64).min(MOST_FREE_SHARE * ranked.len() as f64) as usize;
        let work_limit = trial.propagator.work + 2 * MOST_UNWATCHED_WORK;
        let mut fixed = 0;
        for &(j, _) in &ranked[..ranked.len() - free] {
            if trial.propagator.work > work_limit {
                return false;
            }
            fixed += usize::from(!is_open(trial, j) || trial.narrow(j, [goal(j); 2]));
        }
        2 * fixed > ranked.len() - free
    }
}
