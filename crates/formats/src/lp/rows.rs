//! Constraints, indicator rows and ordered sets.

use latus_core::{Condition, Relation};
use smallvec::SmallVec;

use super::lexer::{Lexer, Place, Symbol, Token};
use super::parser::{Parser, reversed, unexpected};
use crate::error::Fault;
use crate::logic::{ordered_set, switch_value};
use crate::sparse::{Extended, Row};
use crate::text::quoted;

/// A relation and the number on its right, with that number's place and text.
struct Side<'a> {
    relation: Relation,
    value: Extended,
    place: Place,
    text: &'a str,
}

impl<'a> Side<'a> {
    /// `start` is where the value was read.
    fn new(relation: Relation, value: Extended, mut start: Lexer<'a>) -> Side<'a> {
        let place = start.place();
        while start.take("-") || start.take("+") {}
        Side { relation, value, place, text: start.next().map_or("", |token| token.text) }
    }
}

impl<'a> Parser<'a> {
    pub fn constraint(&mut self) -> Result<(), Fault> {
        let place = self.lexer.place();
        let name = self.lexer.label().unwrap_or_default();
        let condition = self.condition()?;
        let mut sides = SmallVec::<[Side; 2]>::from_iter(self.start_of_range()?);
        let mut sum = self.sum(false)?;
        let (relation_place, relation) = (self.lexer.place(), self.relation("`+`, `-`, `<=`, `>=` or `=`")?);
        if sides.iter().any(|first| first.relation == relation || [first.relation, relation].contains(&Relation::Equal))
        {
            return Err(relation_place.fault("the two relations of a range have to point the same way; write two rows"));
        }
        let start = self.lexer;
        sides.push(Side::new(relation, self.value("a number, with all variables on the left side")?, start));
        if !self.lexer.place().is_first && !self.lexer.rest().is_empty() && { self.lexer }.label().is_none() {
            let expected = "only one number on the right side, and each row on a new line";
            return Err(unexpected(&self.lexer.next()?, expected));
        }

        if !sum.constant.numerator.is_zero() {
            self.model.warn(place.fault(format!(
                "the constant {} on the left side is moved to the right, but some solvers drop it; move it yourself",
                quoted(&sum.constant.clone().reduced().to_string())
            )));
        }
        let count = sides.len();
        for (index, Side { relation, value, place: side_place, text }) in sides.into_iter().enumerate() {
            let sum = if index + 1 == count { std::mem::take(&mut sum) } else { sum.clone() };
            let row = match value.stand_in(text).filter(|(infinity, _)| infinity.frees(relation)) {
                Some((_, warning)) => {
                    self.model.warn(side_place.fault(warning));
                    Some(Row::freed(name, place.line))
                }
                None => {
                    if let Some(doubt) = value.doubt(text) {
                        self.model.warn(side_place.fault(doubt));
                    }
                    let rhs = value.right_side(relation).map_err(|cause| side_place.fault(format!("infinity {cause}")));
                    rhs?.map(|rhs| Row { condition, ..Row::new(name, place.line, sum, relation, rhs) })
                }
            };
            row.map_or(Ok(()), |row| self.model.add_row(row)).map_err(|limit| place.fault(limit))?;
        }
        Ok(())
    }

    /// A line of Gurobi's general constraints, which has to be an indicator row.
    pub fn general_constraint(&mut self) -> Result<(), Fault> {
        let mut ahead = self.lexer;
        ahead.label();
        if implication(ahead).is_some() {
            return self.constraint();
        }
        let cause = "of general constraints, latus takes only indicators; write this one as rows";
        Err(self.lexer.place().fault(cause))
    }

    /// Takes the `b = 1 ->` of an indicator row.
    fn condition(&mut self) -> Result<Option<Condition>, Fault> {
        let Some(([name, number, arrow], after)) = implication(self.lexer) else { return Ok(None) };
        if arrow.text != "->" {
            let cause = "makes an equivalence, which latus does not take; write two indicator rows with `->`";
            return Err(arrow.place.fault(format!("{} {cause}", quoted(arrow.text))));
        }
        let value = match &number.symbol {
            Symbol::Number(value) => switch_value(&value.clone().reduced()),
            _ => None,
        };
        let value = value.ok_or_else(|| unexpected(&number, "0 or 1"))?;
        self.lexer = after;
        Ok(Some(Condition { variable: self.variable(&name)? as usize, value }))
    }

    /// Takes the `-1 <=` of `-1 <= x + y <= 1`, but not the `0 <=` of `0 <= 1`.
    fn start_of_range(&mut self) -> Result<Option<Side<'a>>, Fault> {
        let start = self.lexer;
        if let Some(value) = self.try_value()?
            && let Symbol::Relation(relation) = self.lexer.next()?.symbol
        {
            let middle = self.lexer;
            let is_whole_row =
                self.try_value()?.is_some() && (self.lexer.place().is_first || self.lexer.rest().is_empty());
            if !is_whole_row {
                self.lexer = middle;
                return Ok(Some(Side::new(reversed(relation), value, start)));
            }
        }
        self.lexer = start;
        Ok(None)
    }

    /// `name: S2:: x:1 y:2 z:3`, where the name may be left out.
    pub fn ordered_set(&mut self) -> Result<(), Fault> {
        let place = self.lexer.place();
        let Some((name, width, after)) = start_of_set(self.lexer) else {
            return Err(unexpected(&self.lexer.next()?, "a set, such as `name: S1:: x:1 y:2`"));
        };
        self.lexer = after;
        let mut members = Vec::new();
        while !self.is_at_section_end() && start_of_set(self.lexer).is_none() {
            let variable = self.next_variable()?;
            let colon = self.lexer.next()?;
            let weight = if colon.text == ":" { self.try_value()? } else { None };
            let Some(Extended::Finite(weight)) = weight else { return Err(unexpected(&colon, "`:` and a weight")) };
            self.model.tally.count(&weight).map_err(|limit| place.fault(limit))?;
            members.push((weight.reduced(), variable as usize));
        }
        let set = ordered_set(name, width, members).map_err(|cause| place.fault(cause))?;
        self.model.add_set(set).map_err(|limit| place.fault(limit))
    }
}

/// The variable, the value and the arrow of `b = 1 ->`, if that comes next, and the place after them.
fn implication(mut lexer: Lexer<'_>) -> Option<([Token<'_>; 3], Lexer<'_>)> {
    let name = lexer.next().ok().filter(|token| matches!(token.symbol, Symbol::Name))?;
    lexer.next().ok().filter(|token| matches!(token.symbol, Symbol::Relation(Relation::Equal)))?;
    let value = lexer.next().ok()?;
    let arrow = lexer.next().ok().filter(|token| matches!(token.symbol, Symbol::Arrow))?;
    Some(([name, value, arrow], lexer))
}

/// The name and the width of a set that starts here, and the place of its members.
fn start_of_set(mut lexer: Lexer<'_>) -> Option<(&str, usize, Lexer<'_>)> {
    let typed = |mut lexer| {
        let width = 1 + [["S1", "s1"], ["S2", "s2"]]
            .iter()
            .position(|words| words.iter().any(|word| Lexer::take(&mut lexer, word)))?;
        lexer.take("::").then_some((width, lexer))
    };
    let name = if typed(lexer).is_some() { "" } else { lexer.label()? };
    typed(lexer).map(|(width, after)| (name, width, after))
}
