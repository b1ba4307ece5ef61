//! From an instance's text to its lines and their numbers, as machine integers wherever they fit.
//!
//! [`Plain`] reads the cells of a clean file. Any other goes the long way, through [`Scanner::irregular_cell`].

use std::time::Duration;

use latus_core::{Constraint, Int};

use super::cells::{Cell, Quoting, cells, record_extent, records};
use super::kind::{self, Kind};
use super::layout::{Layout, Role};
use super::plain::{Cursor, Plain};
use super::scratch::{Line, Scratch, Value};
use super::spelling::{self, Convention, Spelt};
use crate::error::Fault;
use crate::limits::{Exceeded, Room, Sizes, Watch};
use crate::number::{Fraction, POWERS_OF_TEN};
use crate::text::quoted;

/// Fills `scratch` with the lines of one instance, which are the first `length` bytes of `padded`.
pub(super) fn scan(
    layout: &Layout,
    padded: &[u8],
    length: usize,
    first_line: u64,
    scratch: &mut Scratch,
) -> Result<(), Fault> {
    let text = &padded[..length];
    let (mut convention, mut is_settled) = (layout.convention, false);
    loop {
        scratch.lines.clear();
        scratch.terms.clear();
        scratch.long.clear();
        scratch.names.clear();
        scratch.room = Room::new(&layout.origin.limits.sizes);
        let plain = Plain::new(layout, padded, convention.mark());
        let (line, next_look) = (first_line, Watch::BYTES_BETWEEN_LOOKS / size_of::<Line>());
        match (Scanner { layout, text, plain, convention, is_settled, line, next_look, watch: None, scratch })
            .all_lines()
        {
            Ok(()) => return Ok(()),
            Err(Stop::Fault(fault)) => return Err(fault),
            Err(Stop::Doubt) => (convention, is_settled) = (layout.convention_in(text), true),
        }
    }
}

#[inline]
pub(super) fn check_size(sizes: &Sizes, lines: usize, terms: usize) -> Result<(), Exceeded> {
    match () {
        () if lines > sizes.rows => Err(Exceeded::Rows(sizes.rows)),
        () if terms > sizes.nonzeros => Err(Exceeded::Nonzeros(sizes.nonzeros)),
        () => Ok(()),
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
    plain: Plain<'a>,
    convention: Convention,
    is_settled: bool,
    /// The number of the line being read.
    line: u64,
    /// The number of lines and terms at which the limits are looked at next. Most instances never get there.
    next_look: usize,
    watch: Option<Box<Watch>>,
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
    #[inline(always)]
    fn one_line(&mut self, at: usize) -> Result<usize, Stop> {
        let Scratch { lines, terms, names, .. } = self.scratch;
        let (count, first_term) = (lines.len(), terms.len());
        lines.push(Line { number: self.line, terms: first_term..first_term, ..Line::default() });
        let read = match self.plain.line(at, &mut lines[count], terms, names) {
            Ok(next) if lines[count].kind.is_some() && count + terms.len() < self.next_look => {
                lines[count].terms.end = terms.len();
                Ok(next)
            }
            read => self.irregular_line(read),
        };
        self.line += 1;
        read
    }

    /// Finishes the last line, given how far the fast path came.
    #[inline(never)]
    fn irregular_line(&mut self, mut read: Result<usize, Cursor>) -> Result<usize, Stop> {
        let mut line = self.scratch.lines.pop().expect("a line was started");
        let next = loop {
            let Cursor { at, column } = match read {
                Ok(next) => break next,
                Err(cursor) => cursor,
            };
            let role = self.layout.roles.get(column).copied().unwrap_or(Role::Unnamed);
            let end = self.irregular_cell(at, column, role, &mut line)?;
            if self.text.get(end) != Some(&self.layout.delimiter) {
                break end + 1;
            }
            let after = Cursor { at: end + 1, column: column + 1 };
            read = self.plain.cells(after, &mut line, &mut self.scratch.terms, &mut self.scratch.names);
        };
        line.terms.end = self.scratch.terms.len();
        self.finish_line(line)?;
        Ok(next)
    }

    fn finish_line(&mut self, line: Line) -> Result<(), Fault> {
        if line.kind.is_none() {
            let has_number = !line.terms.is_empty() || line.weight.or(line.constant).or(line.rhs).is_some();
            let cause = format_args!("the kind is empty; {}", kind::ALL_KINDS);
            let is_empty = !has_number && line.name.is_empty();
            return if is_empty { Ok(()) } else { Err(self.layout.fault_in(line.number, Role::Kind, cause)) };
        }
        let number = line.number;
        self.scratch.lines.push(line);
        if self.scratch.lines.len() + self.scratch.terms.len() < self.next_look {
            return Ok(());
        }
        self.look_at_limits().map_err(|limit| Fault::on_line(number, limit))
    }

    #[cold]
    fn look_at_limits(&mut self) -> Result<(), Exceeded> {
        let (limits, Scratch { lines, terms, .. }) = (&self.layout.origin.limits, &*self.scratch);
        self.next_look = lines.len() + terms.len() + Watch::BYTES_BETWEEN_LOOKS / size_of::<Line>();
        check_size(&limits.sizes, lines.len(), terms.len())?;
        // Each line becomes a constraint or less, and each term a coefficient.
        let bytes = lines.len() * (size_of::<Line>() + size_of::<Constraint>()) + terms.len() * 2 * size_of::<Int>();
        self.watch.get_or_insert_with(|| limits.watch(Duration::ZERO).into()).check(self.text.len() + bytes)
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
            Role::Name => line.set_name(&text, &mut self.scratch.names),
            Role::Unnamed => return Err(fault(self.no_header_over(&text, column))),
            _ if !self.is_settled && self.convention.is_doubted_by(&text) => return Err(Stop::Doubt),
            _ => {
                let value = self.number(&text, role).map_err(fault)?;
                line.store(value, role, &mut self.scratch.terms);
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
