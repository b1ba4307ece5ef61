//! From a row's type, right side and range to its constraints.

use latus_core::Relation;

use super::lines::Field;
use super::matrix::Matrix;
use crate::error::Fault;
use crate::number::Fraction;
use crate::sparse::{Extended, Model, Row, Sum};

/// A line of the ROWS section, and all that later sections add to it.
pub struct Declared<'a> {
    pub name: Field<'a>,
    /// `None` for an N row.
    pub relation: Option<Relation>,
    pub sum: Sum,
    pub rhs: Option<(Extended, Field<'a>)>,
    pub range: Option<(Extended, Field<'a>)>,
    pub matrix: Option<Box<Matrix>>,
}

impl Declared<'_> {
    pub fn set_objective(mut self, model: &mut Model) -> Result<(), Fault> {
        match (self.rhs, self.range) {
            (_, Some((_, field))) => return Err(field.fault("is a range on the objective; take it out")),
            (Some((Extended::Finite(rhs), _)), _) => self.sum.constant = rhs.negated(),
            (Some((_, field)), _) => return Err(field.fault("cannot be the objective's constant; write a number")),
            (None, None) => {}
        }
        (model.objective, model.objective_line) = (self.sum, self.name.line);
        Ok(())
    }

    pub fn add_constraints(self, mut relation: Relation, model: &mut Model) -> Result<(), Fault> {
        let (rhs, field) = self.rhs.unwrap_or((Extended::Finite(Fraction::ZERO), self.name));
        let Some(rhs) = rhs.right_side(relation).map_err(|cause| field.fault(cause))? else {
            return self.range.map_or(Ok(()), |(_, field)| Err(field.fault("is a range from infinity; take it out")));
        };
        let mut add = |sum, relation, rhs| {
            let row = Row { name: self.name.text.into(), line: self.name.line, sum, relation, rhs };
            model.add_row(row).map_err(|limit| Fault::on_line(self.name.line, limit))
        };
        let (is_negative, width) = match self.range {
            None => return add(self.sum, relation, rhs),
            Some((Extended::Finite(range), _)) if range.numerator.is_zero() => {
                return add(self.sum, Relation::Equal, rhs);
            }
            Some((Extended::Finite(range), _)) => (range.numerator.is_negative(), Some(range)),
            Some((Extended::Infinite { negative }, _)) => (negative, None),
        };
        if relation == Relation::Equal {
            relation = if is_negative { Relation::AtMost } else { Relation::AtLeast };
        }
        let Some(width) = width else { return add(self.sum, relation, rhs) };
        let goes_down = relation == Relation::AtMost;
        let mut far_end = if is_negative == goes_down { width } else { width.negated() };
        far_end.add(&rhs);
        let [lower, upper] = if goes_down { [far_end, rhs] } else { [rhs, far_end] };
        add(self.sum.clone(), Relation::AtLeast, lower)?;
        add(self.sum, Relation::AtMost, upper)
    }
}
