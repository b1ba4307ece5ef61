//! An inequality that every point of interest satisfies.

use std::cell::RefCell;
use std::rc::Rc;

use dashu_int::IBig;
use latus_core::Condition;

use crate::domain::Domain;
use crate::meter::{Checked, Lease, Meter};
use crate::quadratic::Quadratic;

/// What a fact says of its polynomial g. A sum has the greatest relation of its terms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    /// g ≤ 0.
    Weak,
    /// g < 0.
    Strict,
    /// Nothing: the objective where no value is claimed, and what is derived from it.
    Void,
}

impl Relation {
    /// For a conclusion that is not strict, whatever its premises are.
    pub fn weakened(self) -> Relation {
        if self == Relation::Void { self } else { Relation::Weak }
    }
}

/// Polynomials that have passed a costly test, so that it is not made twice.
pub type Remembered<const N: usize> = RefCell<Option<(Box<[Quadratic; N]>, Lease)>>;

pub fn remember<const N: usize>(place: &Remembered<N>, parts: [Quadratic; N], meter: &Meter) -> Checked {
    let lease = meter.lease(parts.iter().map(Quadratic::bytes).sum())?;
    place.replace(Some((parts.into(), lease)));
    Ok(())
}

/// A variable's range where its switch is `low`, and where that is one more.
pub struct Tie {
    pub variable: usize,
    pub switch: usize,
    pub low: IBig,
    pub ranges: [Domain; 2],
}

pub struct Fact {
    pub g: Quadratic,
    pub relation: Relation,
    /// Of an indicator row.
    pub condition: Option<Condition>,
    /// Products of two variables, squares that make those convex, and the rest of g.
    pub convex_part: Remembered<3>,
    /// A, B and `g + A·B`, which is nowhere negative.
    pub cone: Remembered<3>,
    /// Of a fact that a `tie` step has made.
    pub ties: RefCell<Option<(Rc<[Tie]>, Lease)>>,
    pub bytes: usize,
    _lease: Lease,
}

impl Fact {
    pub fn new(g: Quadratic, relation: Relation, condition: Option<Condition>, meter: &Meter) -> Checked<Rc<Fact>> {
        let (bytes, (convex_part, cone, ties)) = (size_of::<Fact>() + g.bytes(), Default::default());
        Ok(Rc::new(Fact { g, relation, condition, convex_part, cone, ties, bytes, _lease: meter.lease(bytes)? }))
    }

    /// A polynomial with integer coefficients that is at most 0 wherever the fact holds and its variables are integers.
    pub fn rounded(&self, meter: &Meter) -> Checked<Quadratic> {
        meter.allocate(self.bytes)?;
        let g = self.g.clone().primitive(meter)?;
        let is_strict = self.relation == Relation::Strict;
        let constant = if is_strict { g.constant.floor(meter)? + IBig::ONE } else { g.constant.ceil(meter)? };
        Ok(Quadratic { constant: constant.into(), ..g })
    }
}
