//! The fast path: cells that need no unquoting, trimming or decoding are read where they stand, in one pass.
//!
//! It stops at the first cell of another sort, and gives the same values as the way through `csv-core`. The benchmark
//! `reading` sets it beside the `csv` crate.

use latus_core::Relation;

use super::decimal::{BYTES, Read, Window, any_decimal, long_decimal, short_decimal, small_integer};
use super::kind::Kind;
use super::layout::{Layout, Role, STANDARD};
use super::scratch::{Line, Term, Terms, Value};

pub struct Plain<'a> {
    layout: &'a Layout,
    /// The text and what follows it, which starts with a line end if the text lacks its last.
    padded: &'a [u8],
    /// The roles of the columns that may be read here.
    roles: &'a [Role],
    /// The decimal mark. A digit stands for none, since the byte after a run of digits is never one.
    mark: u8,
    is_standard: bool,
}

/// The start of a cell.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub at: usize,
    pub column: usize,
}

impl<'a> Plain<'a> {
    #[inline]
    pub fn new(layout: &'a Layout, padded: &'a [u8], mark: Option<u8>) -> Plain<'a> {
        // A marker of empty cells such as -999 must not be read as a number.
        let is_marker_numeric =
            layout.empty.as_ref().is_some_and(|marker| marker.contains(|c: char| c.is_ascii_digit()));
        let mark = mark.filter(|&mark| mark != layout.delimiter).unwrap_or(b'0');
        let roles = if is_marker_numeric { &[] } else { &layout.roles[..] };
        Plain { layout, padded, roles, mark, is_standard: layout.is_standard && mark == b'.' }
    }

    /// Reads the line at `at` up to the first cell that is not plain. Returns where the next line starts, or that cell.
    #[inline(always)]
    pub fn line(&self, at: usize, line: &mut Line, terms: &mut Terms, names: &mut String) -> Result<usize, Cursor> {
        let mut cursor = Cursor { at, column: 0 };
        if self.is_standard
            && let Some(rest) = self.standard_start(&self.padded[at..], line, names)
        {
            cursor = Cursor { at: self.padded.len() - rest.len(), column: STANDARD.len() };
            if self.variables(&mut cursor, 0, self.layout.variables.len(), terms) == b'\n' {
                return Ok(cursor.at);
            }
        }
        self.cells(cursor, line, terms, names)
    }

    /// Reads the six fixed cells of a [standard](STANDARD) line with no look at their roles. Returns the text after them.
    #[inline(always)]
    fn standard_start<'t>(&self, text: &'t [u8], line: &mut Line, names: &mut String) -> Option<&'t [u8]> {
        let mut rest = &text[self.word_before_comma(text)? + 1..];
        let (kind, length) = common_kind(rest.first_chunk()?).or_else(|| {
            let length = self.word_before_comma(rest)?;
            Some((Kind::from_bytes(&rest[..length])?, length))
        })?;
        (line.kind, rest) = (Some(kind), &rest[length + 1..]);
        if *rest.first()? != b',' {
            let name = rest.split_off(..self.word_before_comma(rest)?)?;
            line.set_name(str::from_utf8(name).ok()?, names);
        }
        rest = rest.get(1..)?;
        for cell in [&mut line.weight, &mut line.constant, &mut line.rhs] {
            let window: &Window = rest.first_chunk()?;
            if window[0] != b',' {
                let (value, length, _) = match small_integer(window, b'.') {
                    Some(read @ (.., b',')) => read,
                    _ => fixed_number(window)?,
                };
                (*cell, rest) = (Some(value), &rest[length..]);
            }
            rest = &rest[1..];
        }
        Some(rest)
    }

    /// The length of a plain word that a comma ends.
    #[inline(always)]
    fn word_before_comma(&self, text: &[u8]) -> Option<usize> {
        // The bytes from `-` to `~` are plain. A borrow or a carry spoils only bytes after the first that is not.
        let window: &Window = text.first_chunk()?;
        let start = u64::from_le_bytes(*window.first_chunk()?);
        let stops = (start.wrapping_sub(u64::from(b'-') * BYTES) | start.wrapping_add(BYTES) | start) & (0x80 * BYTES);
        match stops.trailing_zeros() as usize / 8 {
            length if window[length] == b',' => Some(length),
            known => self.word(&text[known..]).filter(|&(_, next)| next == b',').map(|(length, _)| known + length),
        }
    }

    /// As [`Plain::line`], from any cell on, and for columns in any order.
    #[inline(never)]
    pub fn cells(
        &self,
        mut cursor: Cursor,
        line: &mut Line,
        terms: &mut Terms,
        names: &mut String,
    ) -> Result<usize, Cursor> {
        while let Some(&role) = self.roles.get(cursor.column) {
            let mut next = 0;
            if let Role::Variable(first) = role {
                let count = self.layout.neighbours[cursor.column] as usize;
                next = self.variables(&mut cursor, first, count, terms);
            }
            if next == 0 {
                let length;
                (length, next) = self.cell(cursor, line, terms, names).ok_or(cursor)?;
                cursor = Cursor { at: cursor.at + length + 1, column: cursor.column + 1 };
            }
            if next == b'\n' {
                return Ok(cursor.at);
            }
        }
        Err(cursor)
    }

    /// Reads one cell. Returns its length and the byte after it.
    #[inline(always)]
    fn cell(&self, cursor: Cursor, line: &mut Line, terms: &mut Terms, names: &mut String) -> Option<(usize, u8)> {
        let (role, rest) = (self.roles[cursor.column], &self.padded[cursor.at..]);
        let (window, ends): (&Window, _) = (rest.first_chunk()?, [self.layout.delimiter, b'\n']);
        if ends.contains(&window[0]) {
            return Some((0, window[0]));
        }
        if role.is_numeric() {
            let infinite =
                |digits, length: usize| Some((Value { digits, places: Value::INFINITE }, length, window[length]));
            let read = match (role, window) {
                (Role::Variable(_), [b'i', b'n', b'f', ..]) => infinite(1, 3),
                (Role::Variable(_), [b'-', b'i', b'n', b'f', ..]) => infinite(-1, 4),
                _ => any_decimal(window, self.mark),
            };
            let (value, length, next) = read.filter(|(.., next)| ends.contains(next))?;
            line.store(value, role, terms);
            return Some((length, next));
        }
        let (length, next) = self.word(rest).filter(|(_, next)| ends.contains(next))?;
        match role {
            Role::Instance | Role::Index | Role::Comment => {}
            Role::Kind => line.kind = Some(Kind::from_bytes(&rest[..length])?),
            Role::Name if self.layout.empty.is_none() => line.set_name(str::from_utf8(&rest[..length]).ok()?, names),
            _ => return None,
        }
        Some((length, next))
    }

    /// The length of the plain word that starts `text`, and the byte after it.
    #[inline(always)]
    fn word(&self, text: &[u8]) -> Option<(usize, u8)> {
        text.iter().position(|&byte| !self.layout.is_word_byte[usize::from(byte)]).map(|length| (length, text[length]))
    }

    /// Reads up to `count` neighbouring cells, from variable `first` on, while they hold short decimals. Returns the
    /// byte after the last cell, or 0 if it stopped at another.
    #[inline(always)]
    fn variables(&self, cursor: &mut Cursor, first: u32, count: usize, terms: &mut Terms) -> u8 {
        let mut run = Neighbours {
            text: &self.padded[cursor.at..],
            free: terms.slots(count),
            variable: first,
            end: first + count as u32,
        };
        let next = match [self.layout.delimiter, self.mark] {
            [b',', b'.'] => run.fill_with_each(|| *b",."),
            marks => run.fill_with_each(|| marks),
        };
        let (filled, column) = (count - run.free.len(), cursor.column + (run.variable - first) as usize);
        *cursor = Cursor { at: self.padded.len() - run.text.len(), column };
        terms.keep(filled);
        next
    }
}

/// A weight, a constant or a right side, with a comma after it.
#[inline(always)]
fn fixed_number(window: &Window) -> Option<Read> {
    short_decimal(window, b'.').or_else(|| long_decimal(window, b'.')).filter(|&(.., next)| next == b',')
}

/// The kinds that start most lines, if a comma follows, and the length of the word.
#[inline(always)]
fn common_kind(start: &[u8; 8]) -> Option<(Kind, usize)> {
    Some(match start {
        _ if start.starts_with(b"square,") => (Kind::Square, 6),
        _ if start.starts_with(b"<=,") => (Kind::Constraint(Relation::AtMost), 2),
        _ if start.starts_with(b">=,") => (Kind::Constraint(Relation::AtLeast), 2),
        b"product," => (Kind::Product, 7),
        _ => return None,
    })
}

/// What is left of a line's neighbouring cells of variables. Most of a file's bytes are read here.
struct Neighbours<'a> {
    text: &'a [u8],
    /// At least one slot for each cell.
    free: &'a mut [Term],
    variable: u32,
    end: u32,
}

impl Neighbours<'_> {
    /// A line's numbers are mostly of one sort, so each sort has a loop of its own, whose state stays in registers.
    /// `marks` gives the delimiter and the decimal mark; as a closure, it makes the usual ones constants.
    #[inline(always)]
    #[allow(clippy::redundant_closure, reason = "the function by itself would not be inlined")]
    fn fill_with_each(&mut self, marks: impl Fn() -> [u8; 2] + Copy) -> u8 {
        let mut next = self.fill(marks, small_integer);
        while next == 0 {
            next = self.fill(marks, short_decimal);
            if next == 0 {
                let before = self.variable;
                next = self.fill(
                    marks,
                    #[inline(always)]
                    |window, mark| long_decimal(window, mark),
                );
                if self.variable == before {
                    break;
                }
            }
        }
        next
    }

    /// Reads cells while they are empty or `read` takes them. Returns the byte after the last, or 0 if one is left.
    #[inline(never)]
    fn fill(&mut self, marks: impl Fn() -> [u8; 2], read: impl Fn(&Window, u8) -> Option<Read>) -> u8 {
        let ([delimiter, mark], mut rest, mut variable) = (marks(), self.text, self.variable);
        let mut slots = std::mem::take(&mut self.free).iter_mut();
        let next = loop {
            let Some(window) = rest.first_chunk() else { break 0 };
            if window[0] == delimiter {
                (rest, variable) = (&rest[1..], variable + 1);
            } else {
                let Some((Value { digits, places }, length, next)) = read(window, mark) else { break 0 };
                if next != delimiter && next != b'\n' {
                    break 0;
                }
                let Some(slot) = slots.next() else { break 0 };
                *slot = Term { digits, places, variable };
                (rest, variable) = (&rest[length + 1..], variable + 1);
                if next == b'\n' {
                    break next;
                }
            }
            if variable == self.end {
                break delimiter;
            }
        };
        (self.text, self.free, self.variable) = (rest, slots.into_slice(), variable);
        next
    }
}
