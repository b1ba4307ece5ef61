//! A system in the variables that suit one strategy, with its floats and its root relaxation.

use std::borrow::Cow;

use latus_core::{Int, Stopped};

use crate::lattice::basis::Skew;
use crate::model::cutoff::Found;
use crate::model::image::Model;
use crate::model::system::{Halt, System};
use crate::numerics::reduction::{self, Strength};
use crate::numerics::scalar::{scaled, unscaled};
use crate::numerics::{largest, vector, zeros};
use crate::presolve::locate::{self, NEAR};
use crate::presolve::{equations, tidy::tidy};
use crate::proof::Proof;
use crate::propagate::bounds::Level;
use crate::relaxation::{Goal, Relaxed, Warm, interior};
use crate::tree::explorer::rounded;
use crate::work::Meter;

pub enum Setback {
    /// There is no integer point, as this proof shows.
    Empty(Proof),
    Stopped,
}

impl From<Stopped> for Setback {
    fn from(_: Stopped) -> Setback {
        Setback::Stopped
    }
}

/// Values are those of the system's frame divided by `2^fraction_bits`, so all views of a search share them.
pub struct View<'a> {
    pub system: Cow<'a, System>,
    fraction_bits: i64,
    pub model: Model,
    pub root: Relaxed,
    pub warm: Warm,
    /// Whether floats can tell apart the points of this closest-vector problem.
    pub is_resolved: bool,
}

impl<'a> View<'a> {
    pub fn new(base: &'a System, fraction_bits: i64, eliminate: bool, meter: &mut Meter) -> Result<View<'a>, Setback> {
        let mut system = Cow::Borrowed(base);
        if eliminate {
            presolve(system.to_mut(), |system| equations::eliminate(system, meter))?;
        }
        Ok(View::located(system, fraction_bits, meter)?)
    }

    /// A system with a finite box as it is, with the middle of the box in place of a relaxation.
    pub fn unrelaxed(system: &'a System, meter: &mut Meter) -> Result<View<'a>, Stopped> {
        let model = Model::new(system, 0, meter)?;
        let middle = vector(model.variables, |j| 0.5 * (model.bounds.lower[j] + model.bounds.upper[j]));
        let (root, warm) = (Relaxed::at(middle, &model), Warm::cold(&model));
        Ok(View { system: Cow::Borrowed(system), fraction_bits: 0, model, root, warm, is_resolved: true })
    }

    /// The view after an exact change of variables that floats have proposed.
    pub fn straightened(&self, skew: &Skew, with_basis: bool, meter: &mut Meter) -> Result<View<'a>, Setback> {
        let mut system = System::clone(&self.system);
        locate::shift_to(&mut system, &skew.origin, 0, meter)?;
        if with_basis {
            system.rebase(&skew.columns, meter)?;
            presolve(&mut system, |system| tidy(system, meter))?;
        }
        Ok(View { is_resolved: self.is_resolved, ..View::located(Cow::Owned(system), self.fraction_bits, meter)? })
    }

    fn located(mut system: Cow<'a, System>, fraction_bits: i64, meter: &mut Meter) -> Result<View<'a>, Stopped> {
        if let Some(corner) = locate::far_corner(&system) {
            system.to_mut().shift(corner, meter)?;
        }
        let (mut last_shift, mut may_climb) = (f64::INFINITY, true);
        loop {
            let model = Model::new(&system, 0, meter)?;
            let mut warm = Warm::cold(&model);
            let root = match model.variables {
                0 => Relaxed { converged: true, ..Relaxed::at(zeros(0), &model) },
                _ => warm.solve(&model, &model.bounds, &Goal::ROOT, meter)?,
            };
            let is_wide = model.bounds.widest() > NEAR;
            // The simplex method looks only so far, and where it ends without a point says nothing.
            let scouted = (model.is_linear() && !root.converged && is_wide)
                .then(|| interior::solve(&model, &model.bounds, &Goal::ROOT, None, meter))
                .transpose()?;
            let Relaxed { point, converged, .. } = scouted.as_ref().unwrap_or(&root);
            let distance = largest(point);
            if distance > NEAR && distance < 0.1 * last_shift {
                locate::shift_to(system.to_mut(), point, 0, meter)?;
                last_shift = distance;
            } else if may_climb && is_wide && (distance > NEAR || !converged && model.is_coarse()) {
                locate::climb_ladder(system.to_mut(), meter)?;
                (last_shift, may_climb) = (f64::INFINITY, false);
            } else {
                return Ok(View { system, fraction_bits, model, root, warm, is_resolved: true });
            }
        }
    }

    /// Reduces the basis of a closest-vector problem that floats cannot resolve, some digits at a time.
    pub fn untangle(&mut self, meter: &mut Meter) -> Result<(), Setback> {
        let length = |view: &View| -> u64 {
            let objective = &view.system.objective.polynomial;
            (0..objective.variables()).map(|j| objective.hessian_row(j)[j].bits()).sum()
        };
        while self.model.is_unconstrained() && !self.model.is_linear() {
            let (n, objective) = (self.model.variables, &self.model.objective().quadric);
            let reduced = reduction::reduce(objective.hessian.clone(), Strength::Plain, meter)?;
            let resolution = 1e-9 * largest(&objective.squares);
            if reduced.lengths[..n].iter().all(|&length| length > resolution) {
                break;
            }
            let skew = Skew::new(self.root.point.clone(), &reduced, &Vec::from_iter(0..n), n);
            let shorter = self.straightened(&skew, true, meter)?;
            if length(&shorter) >= length(self) {
                self.is_resolved = false;
                break;
            }
            *self = shorter;
        }
        Ok(())
    }

    /// Whether this relaxation is absurdly far below that of an `earlier` view, which shows that floats are lost in this basis.
    pub fn undercuts(&self, earlier: &View) -> bool {
        let Relaxed { value, doubt, converged, .. } = earlier.root;
        let least = earlier.value_of(value - 1e9 * (1.0 + doubt));
        converged && self.root.converged && self.model.has_objective && self.value_of(self.root.value) < least
    }

    /// Solves the root relaxation again, as closely as floats can.
    pub fn sharpen(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        let goal = Goal { accuracy: 1e-9, ..Goal::ROOT };
        let sharper = Warm::cold(&self.model).solve(&self.model, &self.model.bounds, &goal, meter)?;
        if sharper.converged {
            self.root = sharper;
        }
        Ok(())
    }

    pub fn level(&self, cutoff: &Int) -> Level {
        let exact_constant = &self.system.frame.offset - cutoff.shifted(self.fraction_bits);
        Level { constant: self.to_model(&exact_constant), exact_constant }
    }

    /// An amount of the system's objective, at the scale of the model's.
    pub fn to_model(&self, amount: &Int) -> f64 {
        scaled(amount, self.model.objective().exponent)
    }

    /// A value of the model's objective as a value of the search, rounded down.
    pub fn value_of(&self, objective: f64) -> Int {
        let own = unscaled(objective, -self.model.objective().exponent).unwrap_or_default();
        (own + &self.system.frame.offset).shifted(-self.fraction_bits)
    }

    /// The point in the search's variables, if it is exactly feasible and within the cutoff.
    pub fn accept(&self, x: Vec<Int>, cutoff: Option<&Int>) -> Option<Found> {
        let System { objective, frame, .. } = &*self.system;
        let value = (objective.polynomial.value(&x) + &frame.offset).shifted(-self.fraction_bits);
        let is_good = cutoff.is_none_or(|cutoff| value <= *cutoff) && self.system.is_feasible(&x);
        is_good.then(|| Found { value, point: frame.point(x) })
    }

    /// The root's point, pushed by this much and rounded, if that is feasible.
    pub fn rounded_root(&self, push: f64) -> Option<Found> {
        let pushed: Vec<f64> = self.root.point.iter().map(|x| x + push).collect();
        self.accept(rounded(&pushed, &self.model.bounds), None)
    }

    /// The work of `accept`.
    pub fn acceptance_work(&self) -> usize {
        let Model { variables: n, rows, curves, .. } = &self.model;
        60 + n * (rows.rows + n * curves.len())
    }
}

fn presolve(system: &mut System, step: impl FnOnce(&mut System) -> Result<(), Halt>) -> Result<(), Setback> {
    step(system).map_err(|halt| match halt {
        Halt::Empty => Setback::Empty(system.proof.clone()),
        Halt::Stopped => Setback::Stopped,
    })
}
