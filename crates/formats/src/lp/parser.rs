//! The state of the LP reader, and what all its sections need: where a section ends, values, and variables.

use latus_core::Relation;

use super::lexer::{Lexer, Symbol, Token};
use super::section::{self, Section};
use crate::error::Fault;
use crate::sparse::{Extended, Model};
use crate::text::{closest, quoted, strip_prefix_ignoring_case};

pub struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub model: Model,
    /// The section being read.
    pub section: Option<Section>,
    /// How far the file's first section word is indented.
    section_indent: usize,
}

pub fn unexpected(token: &Token, expected: &str) -> Fault {
    token.place.fault(match token.symbol {
        Symbol::End => format!("the file ends where {expected} should follow, so it seems to be cut short"),
        _ => {
            let section = closest(token.text, section::words().filter(|word| word.len() > 4));
            let section = section
                .filter(|word| token.place.is_first && token.text.len() > 4 && !word.eq_ignore_ascii_case(token.text));
            let hint = section.map_or(String::new(), |word| format!("; did you mean `{word}`?"));
            format!("{} is unexpected here; write {expected}{hint}", quoted(token.text))
        }
    })
}

pub fn reversed(relation: Relation) -> Relation {
    match relation {
        Relation::AtMost => Relation::AtLeast,
        Relation::AtLeast => Relation::AtMost,
        Relation::Equal => Relation::Equal,
    }
}

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>, model: Model) -> Parser<'a> {
        Parser { lexer, model, section: None, section_indent: lexer.place().indent() }
    }

    /// The section that starts here, and the length of its words.
    ///
    /// A row or a variable may have the name of a section. A label shows that by its colon, and a variable by an
    /// operator after it, or by being known and indented further than the first section. PuLP lists variables flush
    /// left, so in a list it is enough to be known and not yet listed.
    pub fn section_ahead(&self) -> Option<(Section, usize)> {
        let (place, rest) = (self.lexer.place(), self.lexer.rest());
        let (section, after) = section::starting(Some(rest).filter(|_| place.is_first)?)?;
        let (words, next) = (&rest[..rest.len() - after.len()], after.trim_start_matches([' ', '\t']));
        if let Some(after_colon) = next.strip_prefix(':') {
            let is_heading = self.section.is_none() || words.contains(' ');
            return is_heading.then_some((section, rest.len() - after_colon.len()));
        }
        let known = self.model.find(words).map(|variable| &self.model.variables[variable as usize]);
        let is_indented = place.indent() > self.section_indent;
        let takes_sign = match section {
            Section::Objective(_) => self.section.is_none(),
            Section::Constraints | Section::Bounds => known.is_none() || self.section != Some(Section::Constraints),
            _ => false,
        };
        let is_operand = next.starts_with(['<', '>', '=', '*', '^']) || (next.starts_with(['+', '-']) && !takes_sign);
        let is_variable = known.is_some_and(|variable| match self.section {
            // A file has to end, and nothing follows its end.
            _ if section == Section::End && self.is_last(words) => false,
            _ if is_indented => true,
            Some(Section::List(_)) => !variable.is_declared() || section == Section::End,
            Some(Section::Bounds) => strip_prefix_ignoring_case(next, "free").is_some(),
            _ => false,
        });
        (!is_operand && !is_variable).then_some((section, words.len()))
    }

    fn is_last(&self, words: &str) -> bool {
        let mut ahead = self.lexer;
        ahead.skip(words.len());
        ahead.rest().is_empty()
    }

    #[inline]
    pub fn is_at_section_end(&self) -> bool {
        self.lexer.rest().is_empty() || self.lexer.place().is_first && self.section_ahead().is_some()
    }

    pub fn each(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Fault>) -> Result<(), Fault> {
        while !self.is_at_section_end() {
            let start = self.lexer.place();
            item(self)?;
            self.model.tally.spend(self.lexer.place().offset - start.offset).map_err(|limit| start.fault(limit))?;
        }
        Ok(())
    }

    /// Takes any signs, and tells whether they make a minus.
    pub fn signs(&mut self) -> Option<bool> {
        let mut negative = None;
        while let [sign @ (b'+' | b'-'), rest @ ..] = self.lexer.rest().as_bytes()
            && !rest.starts_with(b">")
        {
            negative = Some(negative.unwrap_or(false) != (*sign == b'-'));
            self.lexer.skip(1);
        }
        negative
    }

    pub fn relation(&mut self, expected: &str) -> Result<Relation, Fault> {
        let token = self.lexer.next()?;
        if let Symbol::Relation(relation) = token.symbol { Ok(relation) } else { Err(unexpected(&token, expected)) }
    }

    /// Takes a signed number or infinity, if one comes next.
    pub fn try_value(&mut self) -> Result<Option<Extended>, Fault> {
        let start = self.lexer;
        let negative = self.signs() == Some(true);
        let token = self.lexer.next()?;
        let value = match token.symbol {
            Symbol::Number(value) => {
                self.model.tally.count_digits(&value).map_err(|limit| token.place.fault(limit))?;
                Some(Extended::Finite(if negative { value.negated() } else { value }))
            }
            _ => Extended::infinity(token.text, negative),
        };
        if value.is_none() {
            self.lexer = start;
        }
        Ok(value)
    }

    pub fn value(&mut self, expected: &str) -> Result<Extended, Fault> {
        if let Some(value) = self.try_value()? {
            return Ok(value);
        }
        self.signs();
        Err(unexpected(&self.lexer.next()?, expected))
    }

    pub fn variable(&mut self, name: &Token) -> Result<u32, Fault> {
        if let Some(variable) = self.model.find(name.text) {
            if self.section != Some(Section::Bounds) {
                self.model.mention(variable);
            }
            return Ok(variable);
        }
        if ["inf", "infinity", "nan"].iter().any(|word| word.eq_ignore_ascii_case(name.text)) {
            return Err(name
                .place
                .fault(format!("{} is neither a finite number nor a name; replace it", quoted(name.text))));
        }
        self.model
            .add_variable(name.text, name.place.line, name.place.indent() + 1, self.section == Some(Section::Bounds))
            .map_err(|limit| name.place.fault(limit))
    }

    pub fn next_variable(&mut self) -> Result<u32, Fault> {
        let token = self.lexer.next()?;
        if matches!(token.symbol, Symbol::Name) { self.variable(&token) } else { Err(unexpected(&token, "a variable")) }
    }
}
