//! Splitting text into records and cells, with `csv-core`.
//!
//! We add one rule: a quote opens a cell only if its partner ends that cell. A stray quote therefore spoils its own
//! line, and does not swallow the instances after it.

use std::borrow::Cow;
use std::cell::RefCell;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};
use memchr::{memchr_iter, memchr2};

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
    /// As in the file, without blanks before it. A stray quote is left out.
    pub bytes: &'a [u8],
    pub quoting: Quoting,
    /// Where the delimiter or the line end after the cell is; the text's length if there is none.
    pub end: usize,
}

/// Reads the field that starts `text`, and gives its contents to `take`, piece by piece. Returns its length; `None` if
/// the text ends inside quotes.
fn read_field(text: &[u8], delimiter: u8, mut take: impl FnMut(&[u8])) -> Option<usize> {
    thread_local! {
        /// One for each delimiter so far. A reader is costly to make.
        static READERS: RefCell<Vec<(u8, Reader)>> = const { RefCell::new(Vec::new()) };
    }
    READERS.with_borrow_mut(|readers| {
        let index = readers.iter().position(|(known, _)| *known == delimiter).unwrap_or(readers.len());
        if index == readers.len() {
            readers.push((
                delimiter,
                ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(b'\n')).build(),
            ));
        }
        let (reader, mut piece, mut length) = (&mut readers[index].1, [0; 64], 0);
        // After a delimiter the reader skips neither an empty line nor a byte-order mark.
        reader.reset();
        reader.read_field(&[delimiter], &mut piece);
        while length < text.len() {
            let (result, read, written) = reader.read_field(&text[length..], &mut piece);
            take(&piece[..written]);
            length += read;
            if matches!(result, ReadFieldResult::Field { .. }) {
                return Some(length - 1);
            }
        }
        matches!(reader.read_field(b"\n", &mut piece).0, ReadFieldResult::Field { .. }).then_some(length)
    })
}

impl<'a> Cell<'a> {
    /// The cell that starts at `start`.
    pub fn at(text: &'a [u8], start: usize, delimiter: u8) -> Cell<'a> {
        let is_space = |byte: &&u8| b" \t".contains(byte) && **byte != delimiter;
        let first = start + text[start..].iter().take_while(is_space).count();
        let rest = &text[first..];
        let cell = |skipped, length, quoting| Cell { bytes: &rest[skipped..length], quoting, end: first + length };
        if !rest.starts_with(b"\"") {
            return cell(0, read_field(rest, delimiter, |_| {}).expect("no quote is open"), Quoting::Bare);
        }
        let quotes = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'"').count();
        let (within_reach, mut inner) = (&rest[..rest.len().min(QUOTED_BYTES)], 0);
        let length = read_field(within_reach, delimiter, |piece| inner += quotes(piece));
        let up_to_delimiter = || memchr2(delimiter, b'\n', rest).unwrap_or(rest.len());
        match length.filter(|&length| length < QUOTED_BYTES) {
            // Each quote of the contents was doubled, so the two others enclose all of it.
            Some(length)
                if rest[..length].trim_ascii_end().ends_with(b"\"") && quotes(&rest[..length]) == 2 * inner + 2 =>
            {
                cell(0, length, Quoting::Quoted)
            }
            // Text such as `"big" order` merely starts with a quote.
            Some(length) if length == up_to_delimiter() => cell(0, length, Quoting::Bare),
            None if rest.len() < QUOTED_BYTES => cell(1, up_to_delimiter(), Quoting::Pending),
            _ => cell(1, up_to_delimiter(), Quoting::Stray),
        }
    }

    /// The contents, decoded and trimmed, and without the apostrophe that keeps a spreadsheet from running them.
    #[inline]
    pub fn text(&self) -> Cow<'a, str> {
        fn trimmed(text: &str) -> &str {
            let text = text.trim_matches(is_blank);
            text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
        }
        let decoded = match self.bytes {
            _ if self.quoting != Quoting::Quoted => decode(self.bytes),
            [b'"', inner @ .., b'"'] if !inner.contains(&b'"') => decode(inner),
            quoted => {
                let mut contents = Vec::new();
                read_field(quoted, b',', |piece| contents.extend_from_slice(piece));
                decode(&contents).into_owned().into()
            }
        };
        match decoded {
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
