//! The BOUNDS section, and the defaults that depend on it.

use latus_core::Rational;

use super::lines::Field;
use crate::error::Fault;
use crate::number::Fraction;
use crate::sparse::{Extended, Model};
use crate::text::quoted;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BoundType {
    Lower,
    Upper,
    Fixed,
    Free,
    NoLower,
    NoUpper,
    Binary,
    /// An upper bound, and the column may also be 0.
    Semi,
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
            "SC" => (BoundType::Semi, false),
            "SI" => (BoundType::Semi, true),
            _ => return Err(field.fault("is not a bound type; write LO, UP, FX, FR, MI, PL, BV, LI, UI, SC or SI")),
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
    /// Only BOUNDS has named it. It is a column all the same: writers leave one with no linear term out of COLUMNS.
    pub is_only_bounded: bool,
    /// The lower and the upper bound, each with the column's name on the line that set it.
    ends: [Option<(Option<Rational>, Field<'a>)>; 2],
}

impl<'a> Given<'a> {
    pub fn set(&mut self, kind: BoundType, column: Field<'a>, value: Option<Extended>) -> Result<(), Fault> {
        let infinite = |negative| Some(Extended::Infinite { negative });
        let ends = match kind {
            BoundType::Lower => [value, None],
            BoundType::Upper => [None, value],
            BoundType::Semi => [None, value.or(infinite(false))],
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

    pub fn apply(self, column: usize, model: &mut Model) -> Result<(), Fault> {
        if let [Some((_, field)), _] | [_, Some((_, field))] = &self.ends
            && self.is_only_bounded
            && let Some(other) = model.names[..column].iter().find(|name| name.eq_ignore_ascii_case(field.text))
        {
            let cause = "and is read as another column; if they are one, spell them alike";
            model.warn(field.fault(format_args!("differs only in letter case from {}, {cause}", quoted(other))));
        }
        let variable = &mut model.variables[column];
        variable.is_integer |= self.is_in_markers;
        match self.ends {
            [Some((Some(lower), _)), Some((Some(upper), field))]
                if variable.is_semi && upper.is_zero() && lower > upper =>
            {
                return Err(
                    field.fault("has an SC bound of 0, which some solvers take as infinite; write 1e30 or a bound")
                );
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
