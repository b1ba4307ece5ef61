//! What a user can say about a file where the file itself leaves doubt.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::limits::Sizes;
use crate::warnings::Warnings;

/// Each `None` leaves the choice to the reader.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    pub format: Option<Format>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<DecimalMark>,
    pub encoding: Option<Encoding>,
    /// Text that stands for an empty CSV cell, such as `NA`.
    pub empty: Option<String>,
    /// Where warnings go; with `None` they are dropped.
    pub warnings: Option<Warnings>,
    /// For reading one instance. The wait for a pipe does not count.
    pub time_limit: Option<Duration>,
    /// The bytes that one instance's text and numbers may fill.
    pub memory_limit: Option<usize>,
    /// Set from outside to stop as at the time limit.
    pub cancel: Option<Arc<AtomicBool>>,
    pub sizes: Sizes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Lp,
    Mps,
}

impl Format {
    /// The format that a file's extension names, looking through `.gz`.
    pub fn of_path(path: &Path) -> Option<Format> {
        without_gz(path).extension()?.to_str()?.parse().ok()
    }
}

pub(crate) fn is_gz(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// The file's name, less a final `.gz`.
pub(crate) fn without_gz(path: &Path) -> &Path {
    (if is_gz(path) { path.file_stem() } else { path.file_name() }).map_or(path, Path::new)
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Format, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "csv" => Ok(Format::Csv),
            "lp" => Ok(Format::Lp),
            "mps" => Ok(Format::Mps),
            _ => Err("expected csv, lp or mps"),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Format::Csv => "csv",
            Format::Lp => "lp",
            Format::Mps => "mps",
        })
    }
}

/// The separator of CSV cells: an ASCII character that is no part of a number or a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Delimiter, Self::Err> {
        match text.to_ascii_lowercase().as_bytes() {
            b"comma" => Ok(Delimiter(b',')),
            b"semicolon" => Ok(Delimiter(b';')),
            b"tab" | b"\\t" | b"\t" => Ok(Delimiter(b'\t')),
            b"space" | b" " => Ok(Delimiter(b' ')),
            &[byte] if byte.is_ascii_punctuation() && !b"\"+-./<=>#".contains(&byte) => Ok(Delimiter(byte)),
            _ => Err("expected comma, semicolon, tab, space or a character such as |"),
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            b',' => f.write_str("comma"),
            b';' => f.write_str("semicolon"),
            b'\t' => f.write_str("tab"),
            b' ' => f.write_str("space"),
            other => char::from(other).fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl FromStr for DecimalMark {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<DecimalMark, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "point" | "." => Ok(DecimalMark::Point),
            "comma" | "," => Ok(DecimalMark::Comma),
            _ => Err("expected point or comma"),
        }
    }
}

impl fmt::Display for DecimalMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == DecimalMark::Point { "point" } else { "comma" })
    }
}

/// A text encoding, by any of its labels in the WHATWG Encoding Standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Encoding, Self::Err> {
        let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        known.map(Encoding).ok_or("expected a label such as utf-8, utf-16le, windows-1252 or shift_jis")
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}
