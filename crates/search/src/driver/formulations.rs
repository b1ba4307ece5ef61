//! Which variables each strategy works in.
//!
//! Enumeration removes equations, and changes the basis whenever floats need it. Branching follows it into a wide, thin
//! region, where the short directions have to be variables, and otherwise keeps the variables as they came.

use std::borrow::Cow;

use super::progress::Setback;
use super::reformulate::{centred, changed, is_closest_vector, is_resolved};
use crate::lattice::basis::{ChangeOfVariables, LARGEST_LATTICE};
use crate::model::system::{Row, System};
use crate::presolve::equations;
use crate::relaxation::Relaxed;
use crate::tree::{Formulation, Strategy};
use crate::work::Meter;

/// Exact changes of variables that floats may ask for in one round, per formulation.
const MOST_CHANGES: u32 = 24;

/// A relaxation that falls by this much, at the scale of the one before, shows that floats are lost in the new basis.
const ABSURD_FALL: f64 = 1e9;

pub struct Formulations<'a> {
    base: &'a System,
    pub main: Formulation<'a>,
    /// Branching's own, made when it is first needed.
    second: Option<Formulation<'a>>,
    is_shared: bool,
    /// Whether the variables that branching has are known to suit it.
    branching_stays: bool,
    is_resolved_lattice: bool,
    changes: [u32; 2],
}

impl<'a> Formulations<'a> {
    pub fn new(base: &'a System, meter: &mut Meter) -> Result<Formulations<'a>, Setback> {
        let eliminate = base.variables() <= LARGEST_LATTICE && base.rows.iter().any(Row::is_equation);
        let mut system = Cow::Borrowed(base);
        if eliminate {
            equations::eliminate(system.to_mut(), meter).map_err(|halt| Setback::of(halt, system.to_mut()))?;
        }
        let main = centred(system, meter)?;
        let is_resolved_lattice = is_closest_vector(&main.image) && is_resolved(&main.image, meter)?;
        let (second, is_shared, changes) = (None, !eliminate, [0; 2]);
        Ok(Formulations { base, main, second, is_shared, branching_stays: false, is_resolved_lattice, changes })
    }

    fn index(&self, strategy: Strategy) -> usize {
        usize::from(!self.is_shared && strategy == Strategy::Branch)
    }

    pub fn open(&mut self, strategy: Strategy, meter: &mut Meter) -> Result<&mut Formulation<'a>, Setback> {
        Ok(match (self.index(strategy), &mut self.second) {
            (0, _) => &mut self.main,
            (_, Some(second)) => second,
            (_, second) => second.insert(centred(Cow::Borrowed(self.base), meter)?),
        })
    }

    /// Whether there is no constraint and floats resolve the lattice. Branching cannot win then.
    pub fn is_closest_vector(&self) -> bool {
        self.is_resolved_lattice
    }

    pub fn may_change(&self, strategy: Strategy) -> bool {
        self.changes[self.index(strategy)] < MOST_CHANGES
    }

    pub fn renew_changes(&mut self) {
        self.changes = [0; 2];
    }

    pub fn change(
        &mut self,
        strategy: Strategy,
        change: &ChangeOfVariables,
        with_basis: bool,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let index = self.index(strategy);
        let current = self.open(strategy, meter)?;
        let new = changed(current, change, with_basis, meter)?;
        if with_basis && undercuts(&new, current) {
            self.changes[index] = MOST_CHANGES;
            return Ok(());
        }
        let earlier = std::mem::replace(current, new);
        self.changes[index] += 1;
        if with_basis && strategy == Strategy::Enumerate {
            self.branching_stays |= !change.suits_branching || self.base.has_mostly_few_values();
            let own = if self.is_shared { Some(earlier) } else { self.second.take() };
            (self.second, self.is_shared) = (own.filter(|_| self.branching_stays), !self.branching_stays);
        }
        Ok(())
    }

    /// For when the changes of variables have led nowhere: branching gets the variables as they came, and keeps them.
    pub fn start_over(&mut self) {
        (self.second, self.is_shared, self.branching_stays) = (None, false, true);
        self.changes[1] = MOST_CHANGES;
    }
}

fn undercuts(new: &Formulation, earlier: &Formulation) -> bool {
    let Relaxed { value, duality_gap, converged, .. } = earlier.root;
    let least = earlier.value_of(value - ABSURD_FALL * (1.0 + duality_gap));
    converged && new.root.converged && new.image.has_objective && new.value_of(new.root.value) < least
}
