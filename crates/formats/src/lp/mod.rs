//! The reader of LP files.

mod bounds;
mod lexer;
mod names;
mod parser;
mod rows;
mod section;
mod sum;

use hashbrown::HashMap;
use latus_core::Rational;

use self::lexer::{Lexer, Symbol, Token};
use self::names::WholeNames;
use self::parser::{Parser, unexpected};
use self::section::{List, Section};
use crate::error::Fault;
use crate::sparse::Model;
use crate::text::{quoted, strip_prefix_ignoring_case};

pub(crate) fn read(text: &str, mut model: Model) -> Result<Model, Fault> {
    let mut names = WholeNames::find(text, &mut model.tally).map_err(Fault::new)?;
    model.warnings = std::mem::take(&mut names.doubts);
    let mut parser = Parser::new(Lexer::new(text, &names), model);
    for variable in parser.sections()? {
        let variable = &mut parser.model.variables[variable as usize];
        variable.lower = Some(variable.lower.take().map_or(Rational::ZERO, |lower| lower.max(Rational::ZERO)));
        variable.upper = Some(variable.upper.take().map_or(Rational::ONE, |upper| upper.min(Rational::ONE)));
    }
    Ok(parser.model)
}

/// Whether an LP file can start with this word.
pub(crate) fn is_first_word(word: &[u8]) -> bool {
    let section = str::from_utf8(word).ok().and_then(section::starting);
    matches!(section, Some((Section::Objective(_), _))) || word.eq_ignore_ascii_case(b"subject")
}

/// Whether some reader could take this name for a word of the format.
pub(crate) fn is_reserved(name: &str) -> bool {
    section::words().chain(["free", "inf", "infinity", "nan"]).any(|word| word.eq_ignore_ascii_case(name))
}

impl Parser<'_> {
    /// Reads the whole file, and returns its binary variables.
    fn sections(&mut self) -> Result<Vec<u32>, Fault> {
        let (mut bounded, mut binaries) = (HashMap::new(), Vec::new());
        loop {
            let (place, is_start) = (self.lexer.place(), self.section.is_none());
            let (section, length) = self.section_ahead().ok_or_else(|| self.no_section())?;
            let words = quoted(&self.lexer.rest()[..length]);
            self.doubt_word("a section's heading");
            self.lexer.skip(length);
            self.section = Some(section);
            match section {
                Section::Objective(sense) if is_start => {
                    (self.model.sense, self.model.objective_line) = (sense, place.line);
                    self.objective()?;
                }
                Section::Objective(_) => {
                    return Err(place.fault(format!("{words} has to come first, and only once; keep one objective")));
                }
                Section::Constraints => {
                    self.skip_laziness();
                    self.each(Parser::constraint)?;
                }
                Section::GeneralConstraints => self.each(Parser::general_constraint)?,
                Section::Bounds => self.each(|parser| parser.bound(&mut bounded))?,
                Section::List(list) => self.each(|parser| parser.listed(list, &mut binaries))?,
                Section::Sets => self.each(Parser::ordered_set)?,
                Section::Unsupported(what) => {
                    let cause =
                        format!("the section {words} holds {what}, which latus does not take; write them as rows");
                    self.each(|_| Err(place.fault(&cause)))?;
                }
                Section::End => break,
            }
        }
        match self.lexer.next()? {
            Token { symbol: Symbol::End, .. } => Ok(binaries),
            token => {
                Err(token.place.fault(format!("{} comes after `End`; move it up or take it out", quoted(token.text))))
            }
        }
    }

    fn no_section(&self) -> Fault {
        let rest = self.lexer.rest();
        let expected = match self.section {
            None if rest.starts_with("/*") || rest.starts_with("//") => {
                "the LP format of CPLEX and Gurobi, since this looks like lp_solve's; lp_solve converts it with -wfmps"
            }
            None => "`Minimize` or `Maximize`",
            Some(_) if rest.is_empty() => "`End`",
            Some(_) => "`+`, `-` or a section word such as `Subject To`",
        };
        self.lexer.peek().map_or_else(|fault| fault, |token| unexpected(&token, expected))
    }

    /// Warns if the next word starts its line, and is both a variable and the heading of a list.
    fn doubt_word(&mut self, reading: &str) {
        let (place, rest) = (self.lexer.place(), self.lexer.rest());
        if place.is_first
            && let Some((Section::List(_), after)) = section::starting(rest)
            && let word = &rest[..rest.len() - after.len()]
            && let Some(variable) = self.model.find(word)
        {
            self.model.warn(place.fault(format!(
                "{} is a section's heading and the variable of line {}, and is read here as {reading}; rename the \
                 variable",
                quoted(word),
                self.model.variables[variable as usize].line
            )));
        }
    }

    /// Gurobi ends the line `Lazy Constraints` with a level.
    fn skip_laziness(&mut self) {
        if !self.lexer.place().is_first && matches!(self.lexer.rest().as_bytes(), [b'1'..=b'3', b'\n', ..]) {
            self.lexer.skip(1);
        }
    }

    fn objective(&mut self) -> Result<(), Fault> {
        if strip_prefix_ignoring_case(self.lexer.rest(), "multi-objectives").is_some() {
            return Err(self.lexer.place().fault("`multi-objectives` asks for several objectives; keep one"));
        }
        if !self.is_at_section_end() {
            self.lexer.label();
            self.model.objective = self.sum(true)?;
        }
        Ok(())
    }

    fn listed(&mut self, list: List, binaries: &mut Vec<u32>) -> Result<(), Fault> {
        self.doubt_word("the variable");
        let index = self.next_variable()?;
        let variable = &mut self.model.variables[index as usize];
        *(if list == List::Semi { &mut variable.is_semi } else { &mut variable.is_integer }) = true;
        binaries.extend((list == List::Binary).then_some(index));
        Ok(())
    }
}
