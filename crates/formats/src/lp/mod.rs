//! The reader of LP files.

mod lexer;
mod section;

use latus_core::{Rational, Relation};

use self::lexer::{Lexer, Place, Symbol, Token};
use self::section::Section;
use crate::error::Fault;
use crate::number::Fraction;
use crate::sparse::{Extended, Model, Row, Sum};
use crate::text::{closest, quoted, strip_prefix_ignoring_case};

pub(crate) fn read(text: &str) -> Result<Model, Fault> {
    let lexer = Lexer::new(text);
    let mut parser =
        Parser { lexer, model: Model::new(), section_indent: lexer.place().indent(), binaries: Vec::new() };
    parser.sections()?;
    for variable in parser.binaries {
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

struct Parser<'a> {
    lexer: Lexer<'a>,
    model: Model,
    /// How far the file's first section word is indented.
    section_indent: usize,
    binaries: Vec<u32>,
}

fn unexpected(token: &Token, expected: &str) -> Fault {
    token.place.fault(match token.symbol {
        Symbol::End => format!("the file ends where {expected} should follow, so it seems to be cut short"),
        Symbol::Arrow => format!(
            "{} makes an indicator constraint, which latus does not take; write it as a big-M row",
            quoted(token.text)
        ),
        _ => {
            let section = closest(token.text, section::words().filter(|word| word.len() > 4));
            let section = section
                .filter(|word| token.place.is_first && token.text.len() > 4 && !word.eq_ignore_ascii_case(token.text));
            let hint = section.map_or(String::new(), |word| format!("; did you mean `{word}`?"));
            format!("{} is unexpected here; write {expected}{hint}", quoted(token.text))
        }
    })
}

fn reversed(relation: Relation) -> Relation {
    match relation {
        Relation::AtMost => Relation::AtLeast,
        Relation::AtLeast => Relation::AtMost,
        Relation::Equal => Relation::Equal,
    }
}

impl<'a> Parser<'a> {
    fn sections(&mut self) -> Result<(), Fault> {
        for index in 0.. {
            let place = self.lexer.place();
            let (section, length) = match self.section_ahead(index == 0) {
                Some(found) => found,
                None if index == 0 => return Err(unexpected(&self.lexer.next()?, "`Minimize` or `Maximize`")),
                None if self.lexer.rest().is_empty() => return Err(unexpected(&self.lexer.next()?, "`End`")),
                None => return Err(unexpected(&self.lexer.next()?, "`+`, `-` or a section word such as `Subject To`")),
            };
            let words = quoted(&self.lexer.rest()[..length]);
            self.lexer.skip(length);
            match section {
                Section::Objective(sense) if index == 0 => {
                    (self.model.sense, self.model.objective_line) = (sense, place.line);
                    self.objective()?;
                }
                Section::Objective(_) => return Err(place.fault(format!("{words} has to come first, and only once; keep one objective"))),
                Section::Constraints => {
                    self.skip_laziness();
                    self.each(Parser::constraint)?;
                }
                Section::Bounds => self.each(Parser::bound)?,
                Section::General => self.each(|parser| parser.integer().map(drop))?,
                Section::Binary => self.each(|parser| parser.integer().map(|variable| parser.binaries.push(variable)))?,
                Section::Unsupported(what) => self.each(|_| {
                    Err(place.fault(format!("the section {words} holds {what}, which latus does not take; write them as constraints on integer variables")))
                })?,
                Section::End => break,
            }
        }
        match self.lexer.next()? {
            Token { symbol: Symbol::End, .. } => Ok(()),
            token => {
                Err(token.place.fault(format!("{} comes after `End`; move it up or take it out", quoted(token.text))))
            }
        }
    }

    /// The section that starts here, and the length of its words.
    ///
    /// A row or a variable may have the name of a section. A label shows that by its colon, and a variable by being
    /// indented further than the first section, and known already or followed by an operator.
    fn section_ahead(&self, is_start: bool) -> Option<(Section, usize)> {
        let (place, rest) = (self.lexer.place(), self.lexer.rest());
        let (section, after) = section::starting(rest).filter(|_| place.is_first)?;
        let (words, next) = (&rest[..rest.len() - after.len()], after.trim_start_matches([' ', '\t']));
        if let Some(after_colon) = next.strip_prefix(':') {
            return (is_start || words.contains(' ')).then_some((section, rest.len() - after_colon.len()));
        }
        let takes_sign = matches!(section, Section::Constraints | Section::Bounds);
        let is_operand = next.starts_with(['<', '>', '=', '*', '^']) || (next.starts_with(['+', '-']) && !takes_sign);
        let is_variable = place.indent() > self.section_indent && (is_operand || self.model.find(words).is_some());
        (!is_variable).then_some((section, words.len()))
    }

    fn is_at_section_end(&self) -> bool {
        self.lexer.rest().is_empty() || self.section_ahead(false).is_some()
    }

    fn each(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Fault>) -> Result<(), Fault> {
        while !self.is_at_section_end() {
            item(self)?;
        }
        Ok(())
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

    fn constraint(&mut self) -> Result<(), Fault> {
        let place = self.lexer.place();
        let name = self.lexer.label().unwrap_or_default();
        let mut sides = Vec::with_capacity(2);
        if let Some(side) = self.start_of_range()? {
            sides.push(side);
        }
        let mut sum = self.sum(false)?;
        let (relation_place, relation) = (self.lexer.place(), self.relation("`+`, `-`, `<=`, `>=` or `=`")?);
        if sides.first().is_some_and(|&(first, ..)| first == relation || [first, relation].contains(&Relation::Equal)) {
            return Err(relation_place.fault("the two relations of a range have to point the same way; write two rows"));
        }
        sides.push((relation, self.lexer.place(), self.value("a number, with all variables on the left side")?));
        if !self.lexer.place().is_first && !self.lexer.rest().is_empty() && { self.lexer }.label().is_none() {
            return Err(unexpected(
                &self.lexer.next()?,
                "only one number on the right side, and each row on a new line",
            ));
        }

        let count = sides.len();
        for (index, (relation, side_place, value)) in sides.into_iter().enumerate() {
            let rhs = value.right_side(relation).map_err(|cause| side_place.fault(format!("infinity {cause}")))?;
            let sum = if index + 1 == count { std::mem::take(&mut sum) } else { sum.clone() };
            if let Some(rhs) = rhs {
                let row = Row { name: name.into(), line: place.line, sum, relation, rhs };
                self.model.add_row(row).map_err(|limit| place.fault(limit))?;
            }
        }
        Ok(())
    }

    /// Takes the `-1 <=` of `-1 <= x + y <= 1`, but not the `0 <=` of `0 <= 1`.
    fn start_of_range(&mut self) -> Result<Option<(Relation, Place, Extended)>, Fault> {
        let start = self.lexer;
        if let Some(value) = self.try_value()?
            && let Symbol::Relation(relation) = self.lexer.next()?.symbol
        {
            let middle = self.lexer;
            let is_whole_row =
                self.try_value()?.is_some() && (self.lexer.place().is_first || self.lexer.rest().is_empty());
            if !is_whole_row {
                self.lexer = middle;
                return Ok(Some((reversed(relation), start.place(), value)));
            }
        }
        self.lexer = start;
        Ok(None)
    }

    /// Terms, up to the first that no sign joins to them.
    fn sum(&mut self, is_objective: bool) -> Result<Sum, Fault> {
        let mut sum = Sum::default();
        for index in 0.. {
            let sign = self.signs();
            let starts_term = !self.lexer.rest().starts_with(['<', '>', '=', '≤', '≥']);
            if sign.is_none() && (index > 0 || !starts_term || self.is_at_section_end()) {
                break;
            }
            if self.lexer.rest().starts_with('[') {
                self.bracket(sign == Some(true), is_objective, &mut sum)?;
                continue;
            }
            let place = self.lexer.place();
            match self.term(sign == Some(true))? {
                (factor, None) => sum.constant.add(&factor),
                (_, Some(_)) if self.lexer.rest().starts_with(['^', '*']) => {
                    let form = if is_objective { "`[ ... ] / 2`, and double it" } else { "`[ ... ]`" };
                    return Err(place.fault(format!("a quadratic term stands outside brackets; put it in {form}")));
                }
                (factor, Some(variable)) => sum.push(variable, factor),
            }
        }
        Ok(sum)
    }

    /// Takes any signs, and tells whether they make a minus.
    fn signs(&mut self) -> Option<bool> {
        let mut negative = None;
        while let [sign @ (b'+' | b'-'), rest @ ..] = self.lexer.rest().as_bytes()
            && !rest.starts_with(b">")
        {
            negative = Some(negative.unwrap_or(false) != (*sign == b'-'));
            self.lexer.skip(1);
        }
        negative
    }

    /// A number, a variable, or a number and a variable.
    fn term(&mut self, negative: bool) -> Result<(Fraction, Option<u32>), Fault> {
        let token = self.lexer.next()?;
        let (factor, variable) = match token.symbol {
            Symbol::Name => (Fraction::ONE, Some(self.variable(&token)?)),
            Symbol::Number(factor) if self.take(b'*') => (factor, Some(self.next_variable()?)),
            Symbol::Number(factor) => {
                let mut ahead = self.lexer;
                match ahead.next()? {
                    name @ Token { symbol: Symbol::Name, .. } if !self.is_at_section_end() => {
                        self.lexer = ahead;
                        (factor, Some(self.variable(&name)?))
                    }
                    _ => (factor, None),
                }
            }
            _ => return Err(unexpected(&token, "a number or a variable")),
        };
        self.model.count(&factor).map_err(|limit| token.place.fault(limit))?;
        Ok((if negative { factor.negated() } else { factor }, variable))
    }

    fn bracket(&mut self, negative: bool, is_objective: bool, sum: &mut Sum) -> Result<(), Fault> {
        self.lexer.skip(1);
        for index in 0.. {
            let sign = self.signs();
            if sign.is_none() && (index > 0 || self.lexer.rest().starts_with(']')) {
                break;
            }
            let place = self.lexer.place();
            let (factor, first) = self.term(sign.unwrap_or(false) != negative)?;
            let pair = match first {
                Some(first) if self.take(b'*') => [first, self.next_variable()?],
                Some(first) if self.take(b'^') => {
                    self.two("`2`, the only power that latus takes").map(|()| [first; 2])?
                }
                _ => return Err(place.fault("this term is not quadratic; move it out of the brackets")),
            };
            sum.quadratic.push((pair, if is_objective { factor.halved() } else { factor }));
        }
        let end = self.lexer.place();
        if !self.take(b']') {
            return Err(unexpected(&self.lexer.next()?, "`+`, `-` or `]`"));
        }
        match (is_objective, self.take(b'/')) {
            (true, true) => self.two("`2`"),
            (false, false) => Ok(()),
            (true, false) => Err(end.fault(
                "`]` in the objective lacks `/ 2`, and solvers differ on whether to halve the terms; write `] / 2`, \
                 and double the terms if they are not meant to be halved",
            )),
            (false, true) => {
                Err(end.fault("`] /` belongs in the objective only; divide the terms of this row instead"))
            }
        }
    }

    fn two(&mut self, expected: &str) -> Result<(), Fault> {
        let token = self.lexer.next()?;
        match &token.symbol {
            Symbol::Number(value) if value.denominator.is_one() && value.numerator.to_i64() == Some(2) => Ok(()),
            _ => Err(unexpected(&token, expected)),
        }
    }

    fn take(&mut self, mark: u8) -> bool {
        let is_next = self.lexer.rest().as_bytes().first() == Some(&mark);
        if is_next {
            self.lexer.skip(1);
        }
        is_next
    }

    fn relation(&mut self, expected: &str) -> Result<Relation, Fault> {
        let token = self.lexer.next()?;
        if let Symbol::Relation(relation) = token.symbol { Ok(relation) } else { Err(unexpected(&token, expected)) }
    }

    /// Takes a signed number or infinity, if one comes next.
    fn try_value(&mut self) -> Result<Option<Extended>, Fault> {
        let start = self.lexer;
        let negative = self.signs() == Some(true);
        let token = self.lexer.next()?;
        let value = match token.symbol {
            Symbol::Number(value) => {
                self.model.count_digits(&value).map_err(|limit| token.place.fault(limit))?;
                Some(Extended::Finite(if negative { value.negated() } else { value }))
            }
            _ => Extended::infinity(token.text, negative),
        };
        if value.is_none() {
            self.lexer = start;
        }
        Ok(value)
    }

    fn value(&mut self, expected: &str) -> Result<Extended, Fault> {
        if let Some(value) = self.try_value()? {
            return Ok(value);
        }
        self.signs();
        Err(unexpected(&self.lexer.next()?, expected))
    }

    fn variable(&mut self, name: &Token) -> Result<u32, Fault> {
        if let Some(variable) = self.model.find(name.text) {
            return Ok(variable);
        }
        if ["inf", "infinity", "nan"].iter().any(|word| word.eq_ignore_ascii_case(name.text)) {
            return Err(name
                .place
                .fault(format!("{} is neither a finite number nor a name; replace it", quoted(name.text))));
        }
        self.model
            .add_variable(name.text, name.place.line, name.place.indent() + 1)
            .map_err(|limit| name.place.fault(limit))
    }

    fn next_variable(&mut self) -> Result<u32, Fault> {
        let token = self.lexer.next()?;
        if matches!(token.symbol, Symbol::Name) { self.variable(&token) } else { Err(unexpected(&token, "a variable")) }
    }

    fn integer(&mut self) -> Result<u32, Fault> {
        let variable = self.next_variable()?;
        self.model.variables[variable as usize].is_integer = true;
        Ok(variable)
    }

    /// `x free`, `x <= 4`, `1 <= x`, `1 <= x <= 4`, and the same with the other relations.
    fn bound(&mut self) -> Result<(), Fault> {
        const RELATION: &str = "`<=`, `>=`, `=` or `free`";
        let place = self.lexer.place();
        let before = self.try_value()?.map(|value| Ok((value, self.relation(RELATION)?))).transpose()?;
        let name = self.lexer.peek()?;
        let variable = self.next_variable()?;
        if let Some((value, relation)) = &before {
            self.set_bound(variable, reversed(*relation), value, place)?;
        }
        let next = self.lexer.peek()?;
        match next.symbol {
            Symbol::Relation(relation) if before.as_ref().is_none_or(|(_, first)| *first == relation) => {
                self.lexer.next()?;
                let (place, value) = (self.lexer.place(), self.value("a number or `inf`")?);
                self.set_bound(variable, relation, &value, place)
            }
            _ if before.is_some() => Ok(()),
            Symbol::Name if next.text.eq_ignore_ascii_case("free") => {
                let variable = &mut self.model.variables[variable as usize];
                (variable.lower, variable.upper) = (None, None);
                self.lexer.next().map(drop)
            }
            _ if next.place.is_first => Err(unexpected(&name, "a whole bound, such as `x <= 4`, or a section word")),
            _ => Err(unexpected(&next, RELATION)),
        }
    }

    fn set_bound(&mut self, index: u32, relation: Relation, value: &Extended, place: Place) -> Result<(), Fault> {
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
        Ok(())
    }
}
