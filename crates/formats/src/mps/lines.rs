//! The lines of an MPS file, split into fields.

use std::ops::Range;

use smallvec::SmallVec;

use crate::error::Fault;
use crate::number::{Fraction, NumberError, decimal_prefix, split_sign};
use crate::sparse::Extended;
use crate::text::quoted;

/// The columns of the six fields of fixed MPS, counted from 0.
const FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Blanks separate the fields.
    Free,
    /// Each field has its columns, so a name may hold blanks.
    Fixed,
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub text: &'a str,
    pub line: u64,
    /// Counted from 1.
    pub column: usize,
}

pub type Fields<'a> = SmallVec<[Field<'a>; 8]>;

impl Field<'_> {
    /// A fault whose message starts with the field's text.
    #[cold]
    pub fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::on_line(self.line, format!("{} {cause}", quoted(self.text))).in_column(self.column, "")
    }

    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub fn extended(&self) -> Result<Extended, Fault> {
        let (negative, unsigned) = split_sign(self.text.as_bytes());
        let infinity = Extended::infinity(&self.text[self.text.len() - unsigned.len()..], negative);
        infinity.map_or_else(|| self.finite().map(Extended::Finite), Ok)
    }

    #[inline]
    pub fn finite(&self) -> Result<Fraction, Fault> {
        match decimal_prefix(self.text.as_bytes()) {
            Ok((value, [])) => Ok(value),
            _ => self.in_fortran(),
        }
    }

    /// Fortran writes a double's exponent with a D.
    fn in_fortran(&self) -> Result<Fraction, Fault> {
        let whole = |text: &str| match decimal_prefix(text.as_bytes())? {
            (value, []) => Ok(value),
            _ => Err(NumberError::Malformed),
        };
        whole(&self.text.replace(['d', 'D'], "e")).map_err(|error| match error {
            NumberError::Malformed => self.fault("is not a finite number; write one such as 3, 2.5 or 2.5e-3"),
            error => self.fault(error),
        })
    }
}

/// Finds the fields between blanks. No line has more than seven, so the rest are left out.
#[inline]
pub fn split_into<'a>(fields: &mut Fields<'a>, text: &'a str, line: u64) {
    fields.clear();
    let (bytes, mut end) = (text.as_bytes(), 0);
    while fields.len() < fields.inline_size()
        && let Some(blanks) = bytes[end..].iter().position(|&byte| byte != b' ' && !byte.is_ascii_whitespace())
    {
        let start = end + blanks;
        let length = bytes[start..].iter().position(|&byte| byte <= b' ' && byte.is_ascii_whitespace());
        end = length.map_or(bytes.len(), |length| start + length);
        fields.push(Field { text: &text[start..end], line, column: start + 1 });
    }
}

/// The filled fields of a line of fixed MPS. `None` if it has text between them.
pub fn fixed_fields(text: &str, line: u64) -> Option<Fields<'_>> {
    let mut offsets = text.char_indices().map(|(offset, _)| offset).chain(std::iter::repeat(text.len()));
    let offsets: [usize; 62] = std::array::from_fn(|_| offsets.next().unwrap_or_default());
    let (mut fields, mut end) = (Fields::new(), 0);
    for columns in FIELDS {
        if !text[offsets[end]..offsets[columns.start]].trim_ascii().is_empty() {
            return None;
        }
        let field = text[offsets[columns.start]..offsets[columns.end]].trim_ascii();
        fields.extend((!field.is_empty()).then_some(Field { text: field, line, column: columns.start + 1 }));
        end = columns.end;
    }
    // Punched cards had a sequence number further right, but text that goes on from the last field would be cut.
    text[offsets[end]..].bytes().take(11).all(|byte| byte == b' ').then_some(fields)
}

/// The fields before a remark, which starts with `$` where a line could end. Rows and columns may start with one too,
/// but then a number follows.
pub fn without_remark<'f, 'a>(fields: &'f [Field<'a>], least: usize) -> &'f [Field<'a>] {
    let starts_remark = |&at: &usize| {
        fields[at].text.starts_with('$')
            && (fields[at].text == "$" || fields.get(at + 1).is_none_or(|next| next.finite().is_err()))
    };
    &fields[..(least..fields.len()).find(starts_remark).unwrap_or(fields.len())]
}

pub fn miscount(fields: &[Field], expected: &str) -> Fault {
    fields[0].fault(format_args!("starts a line of {} fields; write {expected}", fields.len()))
}
