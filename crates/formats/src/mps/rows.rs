//! From a row's type, right side and range to its constraints.

use hashbrown::HashSet;
use latus_core::{Condition, Relation};
use smallvec::{SmallVec, smallvec};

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
    /// The columns of the sum, once they have stopped ascending.
    scattered: Option<HashSet<u32>>,
    pub rhs: Option<(Extended, Field<'a>)>,
    pub range: Option<(Extended, Field<'a>)>,
    pub matrix: Option<Box<Matrix>>,
    pub condition: Option<Condition>,
}

impl<'a> Declared<'a> {
    pub fn new(name: Field<'a>, relation: Option<Relation>) -> Declared<'a> {
        Declared {
            name,
            relation,
            sum: Sum::default(),
            scattered: None,
            rhs: None,
            range: None,
            matrix: None,
            condition: None,
        }
    }

    /// Tells whether the column is new to the row.
    pub fn add_entry(&mut self, column: u32, value: Fraction) -> bool {
        let terms = &mut self.sum.linear;
        let ascends = self.scattered.is_none() && terms.last().is_none_or(|&(last, _)| last < column);
        let columns = || terms.iter().map(|&(column, _)| column).collect();
        let is_new = ascends || self.scattered.get_or_insert_with(columns).insert(column);
        terms.push((column, value));
        is_new
    }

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

    pub fn add_constraints(self, relation: Relation, model: &mut Model) -> Result<(), Fault> {
        let (rhs, field) = self.rhs.unwrap_or((Extended::Finite(Fraction::ZERO), self.name));
        let stand_in = |value: &Extended, field: &Field| {
            let (infinity, warning) = value.stand_in(field.text)?;
            Some((infinity, Fault::on_line(field.line, warning).in_column(field.column, "")))
        };
        let open_range = self.range.as_ref().and_then(|(range, field)| stand_in(range, field));
        // A finite range is measured from the right side, which then has to be the number.
        let is_one_sided = self.range.is_none() || open_range.is_some();
        let open_side = stand_in(&rhs, &field).filter(|(infinity, _)| is_one_sided && infinity.frees(relation));
        let Some(rhs) = rhs.right_side(relation).map_err(|cause| field.fault(cause))? else {
            return self.range.map_or(Ok(()), |(_, field)| Err(field.fault("is a range from infinity; take it out")));
        };

        let (relation, far_end) = self.range.map_or((relation, None), |(range, _)| ranged(relation, &rhs, range));
        let mut sides: SmallVec<[_; 2]> = smallvec![(relation, rhs, open_side)];
        match far_end {
            Some(end) if relation == Relation::AtMost => sides.insert(0, (Relation::AtLeast, end, open_range)),
            Some(end) => sides.push((Relation::AtMost, end, open_range)),
            None => {}
        }
        let (Field { text: name, line, .. }, sums) = (self.name, std::iter::repeat_n(self.sum, sides.len()));
        for ((relation, rhs, open), sum) in sides.into_iter().zip(sums) {
            let row = match open {
                Some((_, warning)) => {
                    model.warn(warning);
                    Row::freed(name, line)
                }
                None => Row { condition: self.condition, ..Row::new(name, line, sum, relation, rhs) },
            };
            model.add_row(row).map_err(|limit| Fault::on_line(line, limit))?;
        }
        Ok(())
    }
}

/// The relation of a row with a range to its right side, and the other end of the range if there is one.
fn ranged(relation: Relation, rhs: &Fraction, range: Extended) -> (Relation, Option<Fraction>) {
    let (is_negative, width) = match range {
        Extended::Finite(range) if range.numerator.is_zero() => return (Relation::Equal, None),
        Extended::Finite(range) => (range.numerator.is_negative(), Some(range)),
        Extended::Infinite { negative } => (negative, None),
    };
    let goes_down = relation == Relation::AtMost || (relation == Relation::Equal && is_negative);
    let far_end = width.map(|width| {
        let mut end = if is_negative == goes_down { width } else { width.negated() };
        end.add(rhs);
        end
    });
    (if goes_down { Relation::AtMost } else { Relation::AtLeast }, far_end)
}
