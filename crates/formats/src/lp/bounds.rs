//! The `Bounds` section.

use hashbrown::HashMap;
use latus_core::Relation;

use super::lexer::{Place, Symbol};
use super::parser::{Parser, reversed, unexpected};
use crate::error::Fault;
use crate::sparse::Extended;
use crate::text::quoted;

impl Parser<'_> {
    /// `x free`, `x <= 4`, `1 <= x`, `1 <= x <= 4`, and the same with the other relations.
    /// `bounded` has the line that last gave each variable a finite bound.
    pub fn bound(&mut self, bounded: &mut HashMap<u32, u64>) -> Result<(), Fault> {
        const RELATION: &str = "`<=`, `>=`, `=` or `free`";
        let place = self.lexer.place();
        let before = self.try_value()?.map(|value| Ok((value, self.relation(RELATION)?))).transpose()?;
        let name = self.lexer.peek()?;
        let variable = self.next_variable()?;
        if let Some((value, relation)) = &before {
            bounded.extend(self.set_bound(variable, reversed(*relation), value, place)?);
        }
        let next = self.lexer.peek()?;
        match next.symbol {
            Symbol::Relation(relation) if before.as_ref().is_none_or(|(_, first)| *first == relation) => {
                self.lexer.next()?;
                let (place, value) = (self.lexer.place(), self.value("a number or `inf`")?);
                bounded.extend(self.set_bound(variable, relation, &value, place)?);
                Ok(())
            }
            _ if before.is_some() => Ok(()),
            Symbol::Name if next.text.eq_ignore_ascii_case("free") => {
                if let Some(line) = bounded.remove(&variable) {
                    self.model.warn(place.fault(format!(
                        "{} is read as free, which lifts its bound of line {line}; solvers differ here, so keep one \
                         of the two lines",
                        quoted(name.text)
                    )));
                }
                let variable = &mut self.model.variables[variable as usize];
                (variable.lower, variable.upper) = (None, None);
                self.lexer.next().map(drop)
            }
            _ if next.place.is_first => Err(unexpected(&name, "a whole bound, such as `x <= 4`, or a section word")),
            _ => Err(unexpected(&next, RELATION)),
        }
    }

    /// Returns the variable and the line if the bound is finite.
    fn set_bound(
        &mut self,
        index: u32,
        relation: Relation,
        value: &Extended,
        place: Place,
    ) -> Result<Option<(u32, u64)>, Fault> {
        let (name, variable) = (&self.model.names[index as usize], &mut self.model.variables[index as usize]);
        let bound = |is_upper| {
            value.bound(is_upper).map_err(|cause| place.fault(format!("the bound of {} {cause}", quoted(name))))
        };
        if relation != Relation::AtMost {
            variable.lower = bound(false)?;
        }
        if relation != Relation::AtLeast {
            variable.upper = bound(true)?;
        }
        let end = if relation == Relation::AtMost { &variable.upper } else { &variable.lower };
        Ok(end.is_some().then_some((index, place.line)))
    }
}
