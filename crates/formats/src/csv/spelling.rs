//! Numbers as spreadsheets and people write them: decimal commas, grouped digits, accounting negatives, full-width
//! digits, infinity.
//!
//! Most numbers show which mark is their decimal one. Only the likes of `1,234` and `1.234` do not, and those are read
//! by a [`Convention`] or refused.

use std::borrow::Cow;

use crate::DecimalMark::{self, Comma, Point};
use crate::number::{Fraction, NumberError, narrow, split_digits, split_sign};
use crate::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// The user has said so. The other mark groups digits.
    Given(DecimalMark),
    /// Other numbers, or the delimiter, say so. That is too little to read the other mark as grouping digits.
    Likely(DecimalMark),
    Unknown,
}

impl Convention {
    /// The byte that is a decimal mark wherever it is a number's only mark.
    pub fn mark(self) -> Option<u8> {
        match self {
            Convention::Given(mark) | Convention::Likely(mark) => Some(byte_of(mark)),
            Convention::Unknown => None,
        }
    }

    /// Whether the cell has a mark that speaks against a convention that was only inferred.
    pub fn is_doubted_by(self, text: &str) -> bool {
        !matches!(self, Convention::Given(_))
            && text.bytes().any(|b| matches!(b, b'.' | b',') && Some(b) != self.mark())
    }
}

fn byte_of(mark: DecimalMark) -> u8 {
    if mark == Point { b'.' } else { b',' }
}

/// Which decimal marks some numbers cannot be read without.
#[derive(Default)]
pub struct Evidence {
    point: bool,
    comma: bool,
}

impl Evidence {
    pub fn add(&mut self, text: &str) {
        let text = ordinary(text);
        match [Point, Comma].map(|mark| plain(text.as_bytes(), mark).is_some()) {
            [true, false] => self.point = true,
            [false, true] => self.comma = true,
            _ => {}
        }
    }

    pub fn convention(&self) -> Option<Convention> {
        match (self.point, self.comma) {
            (false, false) => None,
            (true, false) => Some(Convention::Likely(Point)),
            (false, true) => Some(Convention::Likely(Comma)),
            (true, true) => Some(Convention::Unknown),
        }
    }
}

pub enum Spelt {
    Finite(Fraction),
    Infinite { negative: bool },
}

/// Reads a cell that is not empty. The error is a whole message.
pub fn read(cell: &str, convention: Convention) -> Result<Spelt, String> {
    let text = ordinary(cell);
    let (negative, unsigned) = split_sign(text.as_bytes());
    if ["inf", "infinity", "∞"].iter().any(|word| unsigned.eq_ignore_ascii_case(word.as_bytes())) {
        return Ok(Spelt::Infinite { negative });
    }
    let [by_point, by_comma] = [Point, Comma].map(|mark| plain(text.as_bytes(), mark));
    let chosen = match (convention, by_point, by_comma) {
        (_, None, None) => return Err(diagnose(cell)),
        (Convention::Given(mark @ Point), None, _) | (Convention::Given(mark @ Comma), _, None) => {
            return Err(format!(
                "{} is not a number under --decimal {mark}; correct the cell or the flag",
                quoted(cell)
            ));
        }
        (_, Some(only), None) | (_, None, Some(only)) => only,
        (Convention::Given(Point), Some(by_point), _) => by_point,
        (Convention::Given(Comma), _, Some(by_comma)) => by_comma,
        (_, Some(by_point), Some(by_comma)) if by_point == by_comma => by_point,
        (Convention::Likely(Point), Some(by_point), _) if text.contains('.') => by_point,
        (Convention::Likely(Comma), _, Some(by_comma)) if text.contains(',') => by_comma,
        (_, Some(by_point), Some(by_comma)) => {
            let [by_point, by_comma] = [by_point, by_comma].map(|text| quoted(&String::from_utf8_lossy(&text)));
            return Err(format!(
                "{} is ambiguous, since the mark may be a decimal mark or a thousands separator; pass --decimal point \
                 to read {by_point}, or --decimal comma to read {by_comma}",
                quoted(cell)
            ));
        }
    };
    match Fraction::parse(&chosen) {
        Ok(value) => Ok(Spelt::Finite(value)),
        Err(NumberError::Malformed) => Err(diagnose(cell)),
        Err(error) => Err(format!("{} {error}", quoted(cell))),
    }
}

/// The number in ASCII where that has the same characters, and with a minus in front for an accountant's `(3)` or `3-`.
fn ordinary(text: &str) -> Cow<'_, str> {
    let text: Cow<str> = if text.is_ascii() { text.into() } else { text.chars().map(narrow).collect() };
    let in_brackets = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    match in_brackets.or_else(|| text.strip_suffix('-')).map(str::trim) {
        Some(size) if size.starts_with(|c: char| c.is_ascii_digit() || ".,".contains(c)) => format!("-{size}").into(),
        _ => text,
    }
}

/// The number with a decimal point and no grouping, if it is well formed when `mark` is the decimal mark.
fn plain(text: &[u8], mark: DecimalMark) -> Option<Vec<u8>> {
    let Some(slash) = memchr::memchr(b'/', text) else { return plain_decimal(text, mark) };
    let [above, below] = [&text[..slash], &text[slash + 1..]].map(|part| plain_decimal(part.trim_ascii(), mark));
    // `1 100/300` is more likely a mixed number than 1100/300.
    let is_mixed = text[..slash].trim_ascii().contains(&b' ');
    Some([above?, below?].join(&b'/')).filter(|_| !is_mixed)
}

fn plain_decimal(text: &[u8], mark: DecimalMark) -> Option<Vec<u8>> {
    let (negative, rest) = split_sign(text);
    let (first, mut rest) = split_digits(rest.trim_ascii_start());
    let mut plain = [if negative { &b"-"[..] } else { &[] }, first].concat();
    let separators = [if mark == Point { "," } else { "." }, " ", "\u{a0}", "\u{202f}", "\u{2009}", "'", "’"];
    if let Some(separator) = separators.iter().find(|separator| rest.starts_with(separator.as_bytes())) {
        if !matches!(first, [b'1'..=b'9', ..] if first.len() <= 3) {
            return None;
        }
        while let Some((group, after)) = rest.strip_prefix(separator.as_bytes()).map(split_digits) {
            plain.extend_from_slice(Some(group).filter(|group| group.len() == 3)?);
            rest = after;
        }
    }
    let is_grouped = plain.len() > usize::from(negative) + first.len();
    if let Some((fraction, after)) = rest.strip_prefix(&[byte_of(mark)]).map(split_digits) {
        plain.push(b'.');
        plain.extend_from_slice(fraction);
        rest = after;
    }
    let is_exponent = matches!(rest, [b'e' | b'E', tail @ ..] if split_digits(split_sign(tail).1).1.is_empty());
    let has_digit = plain.iter().any(u8::is_ascii_digit);
    plain.extend_from_slice(rest);
    (has_digit && (rest.is_empty() || (is_exponent && !is_grouped))).then_some(plain)
}

/// Why a cell is no number.
fn diagnose(cell: &str) -> String {
    let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    let advice = if is(&["na", "n/a", "#n/a", "nan", "<na>", "null", "none", "missing", "-"]) {
        format!("is a missing value; fill it in, or pass --empty '{cell}' if it stands for an empty cell")
    } else if cell.starts_with('#') {
        "is an error of the spreadsheet; mend its formula, or widen its column, and save again".into()
    } else if cell.starts_with('=') {
        "is a formula; save the sheet with its values".into()
    } else if is_date(cell) {
        "looks like a date, which a spreadsheet makes of a fraction such as 1/3; format the column as text and type \
         the number again"
            .into()
    } else if cell.ends_with('%') {
        "is a percentage, which may be rounded; write it as a decimal, such as 0.05".into()
    } else if cell.contains(['$', '€', '£', '¥']) {
        "is not a number; take the currency sign out".into()
    } else if !cell.contains(|c: char| c.is_numeric()) {
        "is not a number; write one, or give a column of remarks the header `comment`".into()
    } else {
        NumberError::Malformed.to_string()
    };
    format!("{} {advice}", quoted(cell))
}

fn is_date(cell: &str) -> bool {
    const MONTHS: &str =
        "jan feb mar apr may jun jul aug sep oct nov dec mär mrz mai okt dez fév avr jui aoû déc ene abr ago dic";
    let cell = cell.chars().take(40).collect::<String>().to_lowercase();
    let is_digits = |part: &str| (1..=4).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    let day = cell.split([' ', 't']).next().unwrap_or_default();
    let is_numeric = ['/', '-', '.'].iter().any(|&mark| day.split(mark).count() == 3 && day.split(mark).all(is_digits));
    let mut words = cell.split(|c: char| !c.is_alphabetic());
    let has_month = words.any(|word| word == "月" || MONTHS.split(' ').any(|month| word.starts_with(month)));
    is_numeric || (has_month && cell.contains(|c: char| c.is_ascii_digit()))
}
