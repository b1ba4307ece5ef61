//! Splitting text into records and cells.
//!
//! A quote opens a cell only if its partner ends that cell. A stray quote therefore spoils its own line, and does not
//! swallow the instances after it.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter, memchr2};

use crate::limits::QUOTED_BYTES;
use crate::text::{decode, is_blank, is_formula};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    Bare,
    Quoted,
    /// The opening quote has no partner.
    Stray,
    /// The opening quote has no partner yet, but more text could bring one.
    Pending,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    /// Without the enclosing quotes.
    pub bytes: &'a [u8],
    pub quoting: Quoting,
    /// Where the delimiter or the line end after the cell is; the text's length if there is none.
    pub end: usize,
}

impl<'a> Cell<'a> {
    /// The cell that starts at `start`.
    #[inline]
    pub fn at(text: &'a [u8], start: usize, delimiter: u8) -> Cell<'a> {
        let is_end = |at: usize| text.get(at).is_none_or(|&byte| byte == delimiter || byte == b'\n');
        let skip_spaces = |at: usize| (at..).find(|&at| is_end(at) || !b" \t".contains(&text[at])).unwrap_or(at);
        let up_to_delimiter = |from: usize, quoting| {
            let length = text[from..].iter().position(|&byte| byte == delimiter || byte == b'\n');
            let end = length.map_or(text.len(), |length| from + length);
            Cell { bytes: &text[from..end], quoting, end }
        };
        let first = skip_spaces(start);
        if text.get(first) != Some(&b'"') {
            return up_to_delimiter(first, Quoting::Bare);
        }
        let horizon = text.len().min(first + QUOTED_BYTES);
        let mut from = first + 1;
        while let Some(quote) = text.get(from..horizon).and_then(|rest| memchr(b'"', rest)).map(|at| from + at) {
            if text.get(quote + 1) == Some(&b'"') {
                from = quote + 2;
                continue;
            }
            let end = skip_spaces(quote + 1);
            if is_end(end) {
                return Cell { bytes: &text[first + 1..quote], quoting: Quoting::Quoted, end };
            }
            // Text such as `"big" order` merely starts with a quote.
            let bare = up_to_delimiter(first, Quoting::Bare);
            return if quote < bare.end { bare } else { up_to_delimiter(first + 1, Quoting::Stray) };
        }
        up_to_delimiter(first + 1, if horizon == text.len() { Quoting::Pending } else { Quoting::Stray })
    }

    /// The contents, decoded and trimmed, and without the apostrophe that keeps a spreadsheet from running them.
    #[inline]
    pub fn text(&self) -> Cow<'a, str> {
        fn trimmed(text: &str) -> &str {
            let text = text.trim_matches(is_blank);
            text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
        }
        match decode(self.bytes) {
            text if self.quoting == Quoting::Quoted && text.contains('"') => {
                trimmed(&text).replace("\"\"", "\"").into()
            }
            Cow::Borrowed(text) => trimmed(text).into(),
            Cow::Owned(text) => trimmed(&text).to_owned().into(),
        }
    }
}

/// The cells of the record at the start of `text`.
pub fn cells(text: &[u8], delimiter: u8) -> impl Iterator<Item = Cell<'_>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let cell = Cell::at(text, next?, delimiter);
        next = (text.get(cell.end) == Some(&delimiter)).then_some(cell.end + 1);
        Some(cell)
    })
}

/// The extent of a record, with its line end.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub bytes: usize,
    pub lines: u64,
}

/// The record at the start of `text`. `None` if there is none, or if it could go on in text that is still to come.
#[inline]
pub fn record_extent(text: &[u8], delimiter: u8, is_final: bool) -> Option<Extent> {
    match memchr2(b'\n', b'"', text) {
        Some(at) if text[at] == b'\n' => Some(Extent { bytes: at + 1, lines: 1 }),
        Some(_) => quoted_record_extent(text, delimiter, is_final),
        None => (is_final && !text.is_empty()).then_some(Extent { bytes: text.len(), lines: 1 }),
    }
}

fn quoted_record_extent(text: &[u8], delimiter: u8, is_final: bool) -> Option<Extent> {
    let mut end = 0;
    for cell in cells(text, delimiter) {
        if !is_final && (cell.quoting == Quoting::Pending || cell.end == text.len()) {
            return None;
        }
        end = cell.end;
    }
    Some(Extent { bytes: text.len().min(end + 1), lines: 1 + memchr_iter(b'\n', &text[..end]).count() as u64 })
}

/// The records of a complete text.
pub fn records(mut text: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || text.split_off(..record_extent(text, delimiter, true)?.bytes))
}
