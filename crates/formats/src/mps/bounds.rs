//! The BOUNDS section, and the defaults that depend on it.

use latus_core::Rational;

use super::lines::Field;
use crate::error::Fault;
use crate::number::Fraction;
use crate::sparse::{Extended, Variable};

pub const NOT_A_COLUMN: &str = "is not a column; give it an entry under COLUMNS";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BoundType {
    Lower,
    Upper,
    Fixed,
    Free,
    NoLower,
    NoUpper,
    Binary,
}

impl BoundType {
    /// The type, and whether it makes the column an integer.
    pub fn of(field: &Field) -> Result<(BoundType, bool), Fault> {
        Ok(match field.text.to_ascii_uppercase().as_str() {
            "LO" => (BoundType::Lower, false),
            "UP" => (BoundType::Upper, false),
            "FX" => (BoundType::Fixed, false),
            "FR" => (BoundType::Free, false),
            "MI" => (BoundType::NoLower, false),
            "PL" => (BoundType::NoUpper, false),
            "BV" => (BoundType::Binary, true),
            "LI" => (BoundType::Lower, true),
            "UI" => (BoundType::Upper, true),
            "SC" | "SI" => {
                return Err(field.fault(
                    "makes a semi-continuous variable, which latus does not take; use a 0/1 variable and two rows",
                ));
            }
            _ => return Err(field.fault("is not a bound type; write LO, UP, FX, FR, MI, PL, BV, LI or UI")),
        })
    }

    pub fn needs_value(self) -> bool {
        matches!(self, BoundType::Lower | BoundType::Upper | BoundType::Fixed)
    }
}

/// What the file says about one column's bounds.
#[derive(Clone, Default)]
pub struct Given<'a> {
    pub is_in_markers: bool,
    /// Only BOUNDS has named it. That is a slip, unless a quadratic section names it too: Pyomo leaves a variable with
    /// no linear term out of COLUMNS.
    pub is_unconfirmed: bool,
    /// The lower and the upper bound, each with the column's name on the line that set it.
    ends: [Option<(Option<Rational>, Field<'a>)>; 2],
}

impl<'a> Given<'a> {
    pub fn set(&mut self, kind: BoundType, column: Field<'a>, value: Option<Extended>) -> Result<(), Fault> {
        let infinite = |negative| Some(Extended::Infinite { negative });
        let ends = match kind {
            BoundType::Lower => [value, None],
            BoundType::Upper => [None, value],
            BoundType::Fixed => [value.clone(), value],
            BoundType::Free => [infinite(true), infinite(false)],
            BoundType::NoLower => [infinite(true), None],
            BoundType::NoUpper => [None, infinite(false)],
            BoundType::Binary => [Fraction::ZERO, Fraction::ONE].map(|end| Some(Extended::Finite(end))),
        };
        for (index, value) in ends.into_iter().enumerate() {
            let Some(value) = value else { continue };
            let bound =
                value.bound(index == 1).map_err(|cause| column.fault(format_args!("has a bound that {cause}")))?;
            let (known, before) = self.ends[index].get_or_insert((bound.clone(), column));
            if *known != bound {
                return Err(column.fault(format_args!(
                    "has another {} bound on line {}, and solvers differ on which counts; keep one",
                    ["lower", "upper"][index],
                    before.line
                )));
            }
        }
        Ok(())
    }

    pub fn apply(self, variable: &mut Variable) -> Result<(), Fault> {
        variable.is_integer |= self.is_in_markers;
        match self.ends {
            [Some((_, column)), _] | [_, Some((_, column))] if self.is_unconfirmed => {
                return Err(column.fault(NOT_A_COLUMN));
            }
            [None, None] if self.is_in_markers => variable.upper = Some(Rational::ONE),
            [None, Some((Some(upper), column))] if upper.is_negative() => {
                return Err(column.fault(format_args!(
                    "has the negative upper bound {upper} and no lower bound, which some solvers then take as 0 and \
                     others as -inf; add an MI or LO line"
                )));
            }
            [lower, upper] => {
                variable.lower = lower.map_or(Some(Rational::ZERO), |(bound, _)| bound);
                variable.upper = upper.and_then(|(bound, _)| bound);
            }
        }
        Ok(())
    }
}
