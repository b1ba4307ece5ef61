//! The BOUNDS section, and the defaults that depend on it.

use latus_core::Rational;

use super::lines::Field;
use crate::error::Fault;
use crate::logic::switch_value;
use crate::number::Fraction;
use crate::sparse::{Extended, Variable};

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
        let word = <[u8; 2]>::try_from(field.text.as_bytes()).unwrap_or_default();
        Ok(match &word.map(|byte| byte.to_ascii_uppercase()) {
            b"LO" => (BoundType::Lower, false),
            b"UP" => (BoundType::Upper, false),
            b"FX" => (BoundType::Fixed, false),
            b"FR" => (BoundType::Free, false),
            b"MI" => (BoundType::NoLower, false),
            b"PL" => (BoundType::NoUpper, false),
            b"BV" => (BoundType::Binary, true),
            b"LI" => (BoundType::Lower, true),
            b"UI" => (BoundType::Upper, true),
            b"SC" => (BoundType::Semi, false),
            b"SI" => (BoundType::Semi, true),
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
    /// Whether an FX line has made it 0 or 1.
    is_fixed_binary: bool,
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
            // Gurobi writes a fixed binary as FX and then BV.
            BoundType::Binary if self.is_fixed_binary => [None, None],
            BoundType::Binary => [Fraction::ZERO, Fraction::ONE].map(|end| Some(Extended::Finite(end))),
        };
        for (index, value) in ends.into_iter().enumerate() {
            let Some(value) = value else { continue };
            let bound =
                value.bound(index == 1).map_err(|cause| column.fault(format_args!("has a bound that {cause}")))?;
            let (known, before) = self.ends[index].get_or_insert((bound.clone(), column));
            self.is_fixed_binary |= kind == BoundType::Fixed && bound.as_ref().and_then(switch_value).is_some();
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
