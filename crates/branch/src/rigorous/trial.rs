//! Boxes that are narrowed by guesses, and what holds because a guess fails.

use latus_proof::{Fact, Fork, Side, Steps};

use super::domain::{Change, Kind, is_tighter};
use super::{Closed, Domain, Image, Propagator};

/// A box under guesses. It lends its box for reading only, so no guess can reach a node of the tree.
pub struct Trial<'a> {
    image: &'a Image,
    pub propagator: &'a mut Propagator,
    domain: Domain,
    /// The box that [`undo`](Trial::undo) goes back to.
    kept: Domain,
}

impl<'a> Trial<'a> {
    /// `start` has been propagated.
    pub fn new(image: &'a Image, propagator: &'a mut Propagator, start: &Domain) -> Trial<'a> {
        let mut domain = start.clone();
        domain.take_log();
        propagator.forget();
        propagator.work += 4 * image.variables() as u64;
        Trial { image, propagator, kept: domain.clone(), domain }
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The bounds that have moved since the box was last kept, some perhaps twice.
    pub fn moved(&self) -> impl Iterator<Item = (usize, Side)> {
        self.domain.log.iter().map(|change| (change.variable, change.side))
    }

    pub fn undo(&mut self) {
        self.domain.copy_changed(&mut self.kept);
    }

    /// Narrows an integer's range and keeps what follows. If that leaves no point, it changes nothing and says so.
    pub fn narrow(&mut self, variable: usize, bounds: [f64; 2]) -> bool {
        let changes = Side::BOTH.map(|side| Change { variable, side, value: bounds[side as usize], kind: Kind::Held });
        let has_points = self.assume(&changes, &mut Steps::default()).is_ok();
        if has_points {
            self.kept.copy_changed(&mut self.domain);
        } else {
            self.undo();
        }
        has_points
    }

    /// Sets a 0/1 variable until the next [`undo`](Trial::undo), and tells whether any point may be left.
    pub fn probe(&mut self, variable: usize, value: bool) -> bool {
        self.probe_with(variable, value, &mut Steps::default()).is_ok()
    }

    fn probe_with(&mut self, variable: usize, value: bool, steps: &mut Steps) -> Result<(), Closed> {
        let was_thorough = std::mem::replace(&mut self.propagator.is_thorough, true);
        // What is visited, and so what follows, must not depend on earlier probes.
        self.propagator.forget();
        let result = self.assume(&[setting(variable, value)], steps);
        self.propagator.is_thorough = was_thorough;
        result
    }

    fn assume(&mut self, changes: &[Change], steps: &mut Steps) -> Result<(), Closed> {
        for &change in changes {
            if is_tighter(change.side, change.value, self.domain.bounds()[change.variable][change.side as usize]) {
                self.domain.apply(change, steps)?;
            }
        }
        self.propagator.propagate(self.image, &mut self.domain, steps)
    }

    /// Closes a case in which `failure` contradicts what follows from either value of a 0/1 variable. The box is the
    /// root's, and `failure` has been checked against what [`probe`](Trial::probe) gives.
    pub fn refute_both_ways(&mut self, variable: usize, failure: Fact, steps: &mut Steps) {
        steps.fork(&fork_at(variable, false));
        for value in [false, true] {
            if self.probe_with(variable, value, steps).is_ok() {
                steps.empty(&[failure.into()]);
            }
            self.undo();
            if !value {
                steps.second_case();
            }
        }
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        self.propagator.forget();
    }
}

fn setting(variable: usize, value: bool) -> Change {
    Change { variable, side: Side::least_for(value), value: value.into(), kind: Kind::Held }
}

/// The first case has this value of a 0/1 variable.
fn fork_at(variable: usize, value: bool) -> Fork {
    Fork::Split(variable, Side::least_for(value), f64::from(value).into())
}

/// Probes both values of each of these 0/1 variables until the propagator's work reaches the limit. One that leaves no
/// point is taken from the box.
pub fn rule_out_values(
    variables: &[usize],
    work_limit: u64,
    (image, propagator): (&Image, &mut Propagator),
    domain: &mut Domain,
    steps: &mut Steps,
) -> Result<(), Closed> {
    let mut trial = Trial::new(image, propagator, domain);
    for (variable, value) in variables.iter().flat_map(|&j| [(j, true), (j, false)]) {
        if trial.propagator.work > work_limit {
            break;
        } else if trial.domain.bounds()[variable] != [0.0, 1.0] {
            continue;
        }
        let has_points = trial.probe(variable, value);
        trial.undo();
        let mut refutation = steps.sequel();
        refutation.fork(&fork_at(variable, value));
        let is_refuted = !has_points && trial.probe_with(variable, value, &mut refutation).is_err();
        trial.undo();
        if is_refuted {
            steps.append(&refutation);
            steps.second_case();
            trial.assume(&[setting(variable, !value)], steps)?;
            trial.domain.log.iter().try_for_each(|&change| domain.apply(change, steps))?;
            trial.kept.copy_changed(&mut trial.domain);
        }
    }
    Ok(())
}
