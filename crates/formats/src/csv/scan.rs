//! From an instance's text to its lines and their numbers, as machine integers wherever they fit.
//!
//! A cell of a clean file is read where it stands, in one pass over its bytes. Any other goes the long way through
//! [`Scanner::irregular_cell`], and gives the same value.

use std::ops::Range;

use latus_core::Rational;

use super::cells::{Cell, Quoting, cells, record_extent, records};
use super::kind::{self, Kind};
use super::layout::{Layout, Role};
use super::spelling::{self, Convention, Spelt};
use crate::error::Fault;
use crate::limits::{CELLS, Exceeded, ROWS, Room};
use crate::number::{Fraction, POWERS_OF_TEN};
use crate::text::quoted;

/// Buffers that one thread reuses from instance to instance.
#[derive(Default)]
pub struct Scratch {
    pub(super) lines: Vec<Line>,
    pub(super) terms: Vec<Term>,
    /// The numbers that are not short decimals.
    pub(super) long: Vec<Fraction>,
    pub(super) names: String,
    /// For each variable of the file, its index in the instance.
    pub(super) indices: Vec<u32>,
    pub(super) room: Room,
}

/// A filled cell: `digits / 10^places`, with no trailing zero after the point, or one of the special forms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub digits: i64,
    pub places: u32,
}

impl Value {
    pub const ZERO: Value = Value { digits: 0, places: 0 };
    /// As `places`: `digits` is an index into [`Scratch::long`].
    pub const LONG: u32 = 100;
    /// As `places`: `digits` is the sign.
    pub const INFINITE: u32 = 101;

    /// The value, which must be finite.
    #[inline]
    pub fn fraction(self, long: &[Fraction]) -> Fraction {
        match POWERS_OF_TEN.get(self.places as usize) {
            Some(&power) => Fraction { numerator: self.digits.into(), denominator: power.into() },
            None => long[self.digits as usize].clone(),
        }
    }

    #[inline]
    pub fn rational(self, long: &[Fraction]) -> Rational {
        if self.places == 0 { self.digits.into() } else { self.fraction(long).reduced() }
    }
}

/// A filled cell in a variable's column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    digits: i64,
    places: u32,
    pub variable: u32,
}

impl Term {
    #[inline]
    pub fn value(&self) -> Value {
        Value { digits: self.digits, places: self.places }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub number: u64,
    /// `None` only while the line is being read.
    pub kind: Option<Kind>,
    /// In [`Scratch::names`].
    pub name: Range<usize>,
    pub weight: Option<Value>,
    pub constant: Option<Value>,
    pub rhs: Option<Value>,
    /// In [`Scratch::terms`].
    pub terms: Range<usize>,
}

impl Line {
    /// Whether the word is a kind.
    #[inline]
    fn set_kind(&mut self, word: &[u8]) -> bool {
        self.kind = Kind::from_bytes(word);
        self.kind.is_some()
    }
}

/// Fills `scratch` with the lines of one instance, which starts on line `first_line`.
pub(super) fn scan(layout: &Layout, text: &[u8], first_line: u64, scratch: &mut Scratch) -> Result<(), Fault> {
    let mut attempt = |convention, is_settled| {
        scratch.lines.clear();
        scratch.terms.clear();
        scratch.long.clear();
        scratch.names.clear();
        scratch.room = Room::default();
        Scanner { layout, text, convention, is_settled, line: first_line, scratch }.all_lines()
    };
    match attempt(layout.convention, false).or_else(|stop| match stop {
        Stop::Doubt => attempt(layout.convention_in(text), true),
        fault => Err(fault),
    }) {
        Ok(()) => Ok(()),
        Err(Stop::Fault(fault)) => Err(fault),
        Err(Stop::Doubt) => unreachable!("a settled convention is not doubted"),
    }
}

enum Stop {
    Fault(Fault),
    /// A number's mark is not the file's, so the instance's own numbers have to decide.
    Doubt,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

struct Scanner<'a> {
    layout: &'a Layout,
    text: &'a [u8],
    convention: Convention,
    is_settled: bool,
    /// The number of the line being read.
    line: u64,
    scratch: &'a mut Scratch,
}

impl Scanner<'_> {
    fn all_lines(&mut self) -> Result<(), Stop> {
        let mut start = 0;
        while let Some(&first) = self.text.get(start) {
            if first == b'\n' {
                (start, self.line) = (start + 1, self.line + 1);
                continue;
            }
            let number = self.line;
            let read = if first == b'#' { self.skip_if_ignored(start, number) } else { None };
            start = match read.map_or_else(|| self.one_line(start), Ok) {
                Ok(next) => next,
                Err(stop) => self.skip_if_ignored(start, number).ok_or_else(|| self.root_cause(start, number, stop))?,
            };
        }
        if self.text.last().is_some_and(|&last| last != b'\n') { Ok(self.check_last_line()?) } else { Ok(()) }
    }

    /// Reads the record at `at`, and returns where the next starts.
    #[inline]
    fn one_line(&mut self, mut at: usize) -> Result<usize, Stop> {
        let (text, roles, delimiter) = (self.text, &self.layout.roles[..], self.layout.delimiter);
        let ends_cell = |at: usize| text.get(at).is_some_and(|&byte| byte == delimiter || byte == b'\n');
        // A digit stands for no mark, since the byte after a run of digits is never one.
        let mark = self.convention.mark().filter(|&mark| mark != delimiter).unwrap_or(b'0');
        let reads_in_place =
            self.layout.empty.as_ref().is_none_or(|marker| !marker.contains(|c: char| c.is_ascii_digit()));
        let first_term = self.scratch.terms.len();
        let mut line = Line { number: self.line, ..Line::default() };
        for column in 0.. {
            let role = roles.get(column).copied().unwrap_or(Role::Unnamed);
            if ends_cell(at) {
                // An empty cell.
            } else if role.is_numeric()
                && reads_in_place
                && let Some((value, end)) = short_decimal(text, at, mark)
                && ends_cell(end)
            {
                self.store(value, role, &mut line);
                at = end;
            } else {
                let word = text[at..].iter().take_while(|&&byte| byte != delimiter && byte > b'"' && byte < 0x7f);
                let end = at + word.count();
                at = match role {
                    Role::Instance | Role::Index | Role::Comment if ends_cell(end) => end,
                    Role::Kind if ends_cell(end) && line.set_kind(&text[at..end]) => end,
                    _ => self.irregular_cell(at, column, role, &mut line)?,
                };
            }
            at += 1;
            if text.get(at - 1) != Some(&delimiter) {
                break;
            }
        }
        line.terms = first_term..self.scratch.terms.len();
        self.finish_line(line)?;
        self.line += 1;
        Ok(at)
    }

    #[inline]
    fn store(&mut self, value: Value, role: Role, line: &mut Line) {
        match role {
            Role::Variable(variable) => {
                self.scratch.terms.push(Term { digits: value.digits, places: value.places, variable })
            }
            Role::Weight => line.weight = Some(value),
            Role::Constant => line.constant = Some(value),
            _ => line.rhs = Some(value),
        }
    }

    #[inline]
    fn finish_line(&mut self, line: Line) -> Result<(), Fault> {
        let Scratch { lines, terms, .. } = self.scratch;
        if line.kind.is_none() {
            let has_number = !line.terms.is_empty() || line.weight.or(line.constant).or(line.rhs).is_some();
            let cause = "the kind is empty; write min, max, <=, >=, =, square, product, lower or upper";
            let is_empty = !has_number && line.name.is_empty();
            return if is_empty { Ok(()) } else { Err(self.layout.fault_in(line.number, Role::Kind, cause)) };
        }
        if lines.len() == ROWS || terms.len() > CELLS {
            return Err(Fault::on_line(
                line.number,
                if terms.len() > CELLS { Exceeded::Cells } else { Exceeded::Rows },
            ));
        }
        lines.push(line);
        Ok(())
    }

    /// Reads any cell, and returns where it ends.
    #[inline(never)]
    fn irregular_cell(&mut self, at: usize, column: usize, role: Role, line: &mut Line) -> Result<usize, Stop> {
        let (layout, number) = (self.layout, line.number);
        let fault = |cause: String| Stop::Fault(layout.fault(number, column, cause));
        let cell = Cell::at(self.text, at, layout.delimiter);
        let text = layout.text_of(&cell, role);
        if cell.quoting != Quoting::Bare {
            let mut inner_lines = cell.bytes.split(|&byte| byte == b'\n').skip(1).inspect(|_| self.line += 1);
            // Two stray quotes in a column of comments would hide the lines between them.
            if inner_lines.any(|inner| layout.has_kind(inner)) || cell.quoting != Quoting::Quoted {
                return Err(fault(format!(
                    "the quote before {} is not closed; close it or take it out",
                    quoted(&text)
                )));
            }
        }
        match role {
            _ if text.is_empty() => {}
            Role::Instance | Role::Index | Role::Comment => {}
            Role::Kind => line.kind = Some(Kind::from_text(&text).ok_or_else(|| fault(kind::unknown(&text)))?),
            Role::Name => {
                let names = &mut self.scratch.names;
                line.name = names.len()..names.len() + text.len();
                names.push_str(&text);
            }
            Role::Unnamed => return Err(fault(self.no_header_over(&text, column))),
            _ if !self.is_settled && self.convention.is_doubted_by(&text) => return Err(Stop::Doubt),
            _ => {
                let value = self.number(&text, role).map_err(fault)?;
                self.store(value, role, line);
            }
        }
        Ok(cell.end)
    }

    fn number(&mut self, text: &str, role: Role) -> Result<Value, String> {
        let is_plain = self.convention.mark() == Some(b'.') || !text.contains('.');
        let fraction = match is_plain.then(|| Fraction::parse(text.as_bytes())) {
            Some(Ok(fraction)) => fraction,
            _ => match spelling::read(text, self.convention)? {
                Spelt::Finite(fraction) => fraction,
                Spelt::Infinite { negative } if matches!(role, Role::Variable(_)) => {
                    return Ok(Value { digits: if negative { -1 } else { 1 }, places: Value::INFINITE });
                }
                Spelt::Infinite { .. } => return Err(only_bounds_are_infinite(text)),
            },
        };
        let places = fraction.denominator.to_i64().and_then(|power| POWERS_OF_TEN.binary_search(&power).ok());
        if let (Some(digits), Some(places)) = (fraction.numerator.to_i64(), places) {
            return Ok(Value { digits, places: places as u32 });
        }
        let Scratch { long, room, .. } = self.scratch;
        let taken = room.take_digits(&fraction.numerator).and(room.take_digits(&fraction.denominator));
        taken.map_err(|limit| limit.to_string())?;
        long.push(fraction);
        Ok(Value { digits: long.len() as i64 - 1, places: Value::LONG })
    }

    fn no_header_over(&self, text: &str, column: usize) -> String {
        let advice = match self.layout.delimiter {
            b',' if column >= self.layout.width => ", and put quotes around any cell with a comma in it",
            _ => "",
        };
        format!("{} is in a column that has no header; name the column or clear the cell{advice}", quoted(text))
    }

    /// If the record at `start` is a remark or the header again, passes over it and returns where the next starts.
    #[cold]
    fn skip_if_ignored(&mut self, start: usize, number: u64) -> Option<usize> {
        let extent = record_extent(&self.text[start..], self.layout.delimiter, true)?;
        self.layout.is_ignored(&self.text[start..][..extent.bytes]).then(|| {
            self.line = number + extent.lines;
            start + extent.bytes
        })
    }

    /// A header with other columns fails in whichever cell comes first, which would be a poor explanation.
    #[cold]
    fn root_cause(&self, start: usize, number: u64, stop: Stop) -> Stop {
        let cause = "a second header, with other columns; split the file here";
        if self.layout.is_header(&self.text[start..]) { Fault::on_line(number, cause).into() } else { stop }
    }

    /// Refuses a file that stops in the middle of its last line, where the lines before it are complete.
    #[cold]
    fn check_last_line(&self) -> Result<(), Fault> {
        let Layout { delimiter, width, .. } = *self.layout;
        let filled = records(self.text, delimiter).filter(|record| !self.layout.is_empty(record));
        let mut short =
            filled.filter(|record| !self.layout.is_ignored(record) && cells(record, delimiter).count() < width);
        match short.next() {
            Some(last) if !last.ends_with(b"\n") => {
                let found = cells(last, delimiter).count();
                let cause = format!(
                    "the file ends after {found} of this line's {width} cells, so it seems to be cut short; get a whole \
                     copy, or end the line"
                );
                Err(self.layout.fault(self.line - 1, found - 1, cause))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn only_bounds_are_infinite(text: &str) -> String {
    format!("{} is not finite; only `lower` and `upper` lines may hold it, so write a number", quoted(text))
}

/// The decimal of up to 18 digits at `start`, and where it ends.
#[inline(always)]
fn short_decimal(text: &[u8], start: usize, mark: u8) -> Option<(Value, usize)> {
    let negative = *text.get(start)? == b'-';
    let first = start + usize::from(negative);
    let (mut at, mut digits, mut places) = (first, 0_i64, 0);
    // A run that wraps is longer than 18 digits, and is refused below.
    let mut take_digits = |at: &mut usize| {
        while let Some(digit @ 0..=9) = text.get(*at).map(|byte| byte.wrapping_sub(b'0')) {
            digits = digits.wrapping_mul(10).wrapping_add(digit.into());
            *at += 1;
        }
    };
    take_digits(&mut at);
    let whole = at - first;
    if text.get(at) == Some(&mark) {
        at += 1;
        take_digits(&mut at);
        places = at - first - whole - 1;
    }
    if !(1..=18).contains(&(whole + places)) {
        return None;
    }
    while places > 0 && digits % 10 == 0 {
        (digits, places) = (digits / 10, places - 1);
    }
    Some((Value { digits: if negative { -digits } else { digits }, places: places as u32 }, at))
}
