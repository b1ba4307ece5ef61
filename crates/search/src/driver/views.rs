//! Which variables each strategy works in.
//!
//! Enumeration removes equations, and changes the basis whenever floats need it. Branching follows it into a wide, thin
//! region, where the short directions have to be variables, and otherwise keeps the variables as they came.

use crate::driver::view::{Setback, View};
use crate::lattice::basis::Skew;
use crate::model::image::LARGEST_LATTICE;
use crate::model::system::{Row, System};
use crate::tree::explorer::Strategy;
use crate::work::Meter;

/// Exact changes of variables that floats may ask for in one round, per view.
const MOST_STRAIGHTENINGS: u32 = 24;

pub struct Views<'a> {
    base: &'a System,
    fraction_bits: i64,
    pub main: View<'a>,
    /// Branching's own, made when it is first needed.
    second: Option<View<'a>>,
    is_shared: bool,
    /// Whether the variables that branching has are known to suit it.
    branching_stays: bool,
    pub straightenings: [u32; 2],
}

impl<'a> Views<'a> {
    pub fn new(base: &'a System, fraction_bits: i64, meter: &mut Meter) -> Result<Views<'a>, Setback> {
        let eliminate = base.variables() <= LARGEST_LATTICE && base.rows.iter().any(Row::is_equation);
        let mut main = View::new(base, fraction_bits, eliminate, meter)?;
        main.untangle(meter)?;
        Ok(Views {
            base,
            fraction_bits,
            main,
            second: None,
            is_shared: !eliminate,
            branching_stays: false,
            straightenings: [0; 2],
        })
    }

    fn index(&self, strategy: Strategy) -> usize {
        usize::from(!self.is_shared && strategy == Strategy::Branch)
    }

    pub fn open(&mut self, strategy: Strategy, meter: &mut Meter) -> Result<&mut View<'a>, Setback> {
        Ok(match (self.index(strategy), &mut self.second) {
            (0, _) => &mut self.main,
            (_, Some(second)) => second,
            (_, second) => second.insert(View::new(self.base, self.fraction_bits, false, meter)?),
        })
    }

    /// Without constraints branching cannot win, unless floats do not resolve the lattice.
    pub fn is_plain_lattice(&self) -> bool {
        self.main.model.is_unconstrained() && self.main.is_resolved
    }

    pub fn may_straighten(&self, strategy: Strategy) -> bool {
        self.straightenings[self.index(strategy)] < MOST_STRAIGHTENINGS
    }

    pub fn straighten(
        &mut self,
        strategy: Strategy,
        skew: &Skew,
        with_basis: bool,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let index = self.index(strategy);
        let view = self.open(strategy, meter)?;
        let straightened = view.straightened(skew, with_basis, meter)?;
        if with_basis && straightened.undercuts(view) {
            self.straightenings[index] = MOST_STRAIGHTENINGS;
            return Ok(());
        }
        let earlier = std::mem::replace(view, straightened);
        self.straightenings[index] += 1;
        if with_basis && strategy == Strategy::Enumerate {
            self.branching_stays |= !skew.suits_branching || self.base.has_mostly_few_values();
            let own = if self.is_shared { Some(earlier) } else { self.second.take() };
            (self.second, self.is_shared) = (own.filter(|_| self.branching_stays), !self.branching_stays);
        }
        Ok(())
    }

    /// For when the changes of variables have led nowhere: branching gets the variables as they came, and keeps them.
    pub fn start_over(&mut self) {
        (self.second, self.is_shared, self.branching_stays) = (None, false, true);
        self.straightenings[1] = MOST_STRAIGHTENINGS;
    }
}
