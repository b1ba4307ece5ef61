//! The tokens of an LP file. Which words start a section depends on the model so far, and is left to the parser.

use latus_core::Relation;

use super::names::WholeNames;
use crate::error::Fault;
use crate::number::{Fraction, NumberError, decimal_prefix};
use crate::text::quoted;

#[derive(Clone, Debug)]
pub enum Symbol {
    Name,
    Number(Fraction),
    Relation(Relation),
    /// One of `+ - [ ] * ^ / :`.
    Mark,
    /// `->` or `<->`.
    Arrow,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub symbol: Symbol,
    pub text: &'a str,
    pub place: Place,
}

#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub offset: usize,
    pub line: u64,
    line_start: usize,
    /// No token comes before it on its line.
    pub is_first: bool,
}

impl Place {
    /// Bytes before it on its line.
    pub fn indent(&self) -> usize {
        self.offset - self.line_start
    }

    #[cold]
    pub fn fault(&self, cause: impl ToString) -> Fault {
        Fault::on_line(self.line, cause).in_column(self.indent() + 1, "")
    }
}

/// A cursor that is cheap to copy for a look ahead.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    text: &'a str,
    names: &'a WholeNames<'a>,
    place: Place,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, names: &'a WholeNames) -> Lexer<'a> {
        let mut lexer = Lexer { text, names, place: Place { offset: 0, line: 1, line_start: 0, is_first: true } };
        lexer.skip_blanks();
        lexer
    }

    /// Where the next token starts.
    #[inline]
    pub fn place(&self) -> Place {
        self.place
    }

    /// The text from the next token on.
    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.place.offset..]
    }

    /// Passes over some bytes of the current line, and the blanks and comments after them.
    #[inline]
    pub fn skip(&mut self, bytes: usize) {
        (self.place.offset, self.place.is_first) = (self.place.offset + bytes, false);
        self.skip_blanks();
    }

    fn skip_blanks(&mut self) {
        let (bytes, place) = (self.text.as_bytes(), &mut self.place);
        while let Some(&byte) = bytes.get(place.offset) {
            match byte {
                b'\n' if place.offset + 1 == bytes.len() => (place.offset, place.is_first) = (bytes.len(), true),
                b'\n' => {
                    let start = place.offset + 1;
                    *place = Place { offset: start, line: place.line + 1, line_start: start, is_first: true };
                }
                b'\\' => {
                    let rest = &bytes[place.offset..];
                    place.offset += memchr::memchr(b'\n', rest).unwrap_or(rest.len());
                }
                _ if byte.is_ascii_whitespace() => place.offset += 1,
                _ => break,
            }
        }
    }

    /// Takes `label:` if it comes next. A label may hold any operator, and colons within brackets.
    pub fn label(&mut self) -> Option<&'a str> {
        let (rest, mut depth) = (self.rest(), 0);
        let is_end = |byte: u8| {
            depth += i32::from(byte == b'[') - i32::from(byte == b']');
            byte.is_ascii_whitespace() || byte == b'\\' || (byte == b':' && depth <= 0)
        };
        let word = &rest[..rest.bytes().position(is_end)?];
        let length = word.strip_suffix(':').unwrap_or(word).len();
        let after = rest[length..].trim_start_matches([' ', '\t']).strip_prefix(':')?;
        self.skip(rest.len() - after.len());
        Some(&rest[..length])
    }

    /// Takes the mark if it comes next.
    #[inline(always)]
    pub fn take(&mut self, mark: &str) -> bool {
        let is_next = self.rest().starts_with(mark);
        if is_next {
            self.skip(mark.len());
        }
        is_next
    }

    pub fn peek(&self) -> Result<Token<'a>, Fault> {
        { *self }.next()
    }

    pub fn next(&mut self) -> Result<Token<'a>, Fault> {
        let (rest, place) = (self.rest(), self.place);
        let (symbol, length) = match *rest.as_bytes() {
            [] => (Symbol::End, 0),
            [b'-', b'>', ..] => (Symbol::Arrow, 2),
            [b'<', b'-', b'>', ..] => (Symbol::Arrow, 3),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Symbol::Relation(Relation::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Symbol::Relation(Relation::AtLeast), 2),
            [b'=', b'=', ..] => (Symbol::Relation(Relation::Equal), 2),
            [b'<', ..] => (Symbol::Relation(Relation::AtMost), 1),
            [b'>', ..] => (Symbol::Relation(Relation::AtLeast), 1),
            [b'=', ..] => (Symbol::Relation(Relation::Equal), 1),
            [0x80..=0xff, ..] if rest.starts_with('≤') => (Symbol::Relation(Relation::AtMost), '≤'.len_utf8()),
            [0x80..=0xff, ..] if rest.starts_with('≥') => (Symbol::Relation(Relation::AtLeast), '≥'.len_utf8()),
            [b'+' | b'-' | b'[' | b']' | b'*' | b'^' | b'/' | b':', ..] => (Symbol::Mark, 1),
            [b'0'..=b'9' | b'.', ..] => number(rest).map_err(|cause| place.fault(cause))?,
            _ => (Symbol::Name, self.names.length(rest)),
        };
        self.skip(length);
        Ok(Token { symbol, text: &rest[..length], place })
    }
}

fn number(text: &str) -> Result<(Symbol, usize), String> {
    let word = || quoted(text.split_ascii_whitespace().next().unwrap_or_default());
    match decimal_prefix(text.as_bytes()) {
        Ok((_, [b'/', ..])) => Err(format!("{} is a fraction, which LP files do not have; scale the row", word())),
        Ok((_, [b',' | b'.' | b'\'' | b'_', b'0'..=b'9', ..])) | Err(NumberError::Malformed) => {
            Err(format!("{} is not a number; write it with a decimal point and without grouping", word()))
        }
        Ok((value, rest)) => Ok((Symbol::Number(value), text.len() - rest.len())),
        Err(error) => Err(format!("{} {error}", word())),
    }
}
