//! A system in the variables that suit one strategy, with its image in floats and its root relaxation.

use std::borrow::Cow;

use latus_core::{Int, Stopped};

use crate::lattice::basis::LARGEST_LATTICE;
use crate::model::cutoff::Found;
use crate::model::system::System;
use crate::numerics::scalar::unscaled;
use crate::relaxation::{Goal, Relaxed, Warm};
use crate::rigorous::{CutoffRow, Image};
use crate::work::Meter;

/// The root relaxation as closely as floats can solve it.
const SHARPEST: Goal = Goal { accuracy: 1e-9, ..Goal::ROOT };

/// Points and values are those of the system's frame, so all formulations of a search share them.
pub struct Formulation<'a> {
    pub system: Cow<'a, System>,
    pub image: Image,
    pub root: Relaxed,
    pub warm: Warm,
}

impl<'a> Formulation<'a> {
    /// A system with a finite box as it is, with the middle of the box in place of a relaxation.
    pub fn unrelaxed(system: &'a System, meter: &mut Meter) -> Result<Formulation<'a>, Stopped> {
        let image = Image::new(system, 0, meter)?;
        let (root, warm) = (Relaxed::at(image.domains.middles(), &image), Warm::cold(&image));
        Ok(Formulation { system: Cow::Borrowed(system), image, root, warm })
    }

    pub fn is_too_large_to_enumerate(&self) -> bool {
        self.image.variables > LARGEST_LATTICE && !self.image.is_unconstrained()
    }

    /// Solves the root relaxation again, more closely.
    pub fn sharpen(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        let sharper = Warm::cold(&self.image).solve(&self.image, &self.image.domains, &SHARPEST, meter)?;
        if sharper.converged {
            self.root = sharper;
        }
        Ok(())
    }

    /// `None` if floats cannot hold it.
    pub fn cutoff_row(&self, cutoff: &Int) -> Option<CutoffRow> {
        self.image.cutoff_row(self.system.cutoff_constant(cutoff))
    }

    /// A value of the image's objective as a value of the frame, rounded down.
    pub fn value_of(&self, objective: f64) -> Int {
        self.system.frame.value(&unscaled(objective, -self.image.objective().exponent).unwrap_or_default())
    }

    /// The root's point, pushed by this much and rounded, if that is feasible.
    pub fn rounded_root(&self, push: f64) -> Option<Found> {
        let pushed: Vec<f64> = self.root.point.iter().map(|x| x + push).collect();
        self.system.accept(self.image.domains.rounded(&pushed), None)
    }
}
