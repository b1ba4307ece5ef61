//! Text from the input, made safe for a terminal and for a spreadsheet.

use std::borrow::Cow;

/// The fixed columns of an instance file and of the results.
const RESERVED: [&str; 17] = [
    "instance",
    "kind",
    "name",
    "weight",
    "constant",
    "rhs",
    "comment",
    "file",
    "rank",
    "status",
    "objective",
    "bound",
    "method",
    "pivots",
    "nodes",
    "seconds",
    "message",
];

/// The prefix that makes a header a variable, whatever follows.
pub(crate) const VARIABLE_PREFIX: &str = "var:";

/// Replaces control characters, and those that reorder a line, by escapes such as `\n` and `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    text.chars().for_each(|c| if is_unsafe(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) });
    Cow::Owned(escaped)
}

/// Appends text as one CSV cell on one line. An apostrophe goes before text that a spreadsheet would run.
#[inline]
pub fn push_cell(out: &mut Vec<u8>, text: &str) {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-');
    if text.bytes().all(is_plain) && !text.starts_with('-') {
        return out.extend_from_slice(text.as_bytes());
    }
    push_escaped_cell(out, &inert(text));
}

fn push_escaped_cell(out: &mut Vec<u8>, text: &str) {
    let (start, mut writer) = (out.len(), csv_core::WriterBuilder::new().comment(Some(ALSO_QUOTED)).build());
    out.resize(start + 2 * text.len() + 2, 0);
    let (_, _, written) = writer.field(text.as_bytes(), &mut out[start..]);
    let (_, closing) = writer.finish(&mut out[start + written..]);
    out.truncate(start + written + closing);
}

/// A spreadsheet that expects semicolons would start a new cell, and perhaps a formula, at an unquoted one. A CSV writer
/// quotes the cells that hold its comment character, so it is given this one.
pub(crate) const ALSO_QUOTED: u8 = b';';

/// The text on one line, and after an apostrophe if a spreadsheet would run it.
pub fn inert(text: &str) -> Cow<'_, str> {
    let text = printable(text);
    if is_formula(&text) { format!("'{text}").into() } else { text }
}

/// Whether a spreadsheet would evaluate the cell. A lone `-` and a signed number are harmless.
pub(crate) fn is_formula(text: &str) -> bool {
    let mut characters = text.trim_start().chars();
    match characters.next() {
        Some('=' | '@' | '＝' | '＠' | '＋' | '－') => true,
        Some('+' | '-') => !characters.all(|c| c.is_ascii_digit() || c == '.'),
        _ => false,
    }
}

/// The header of a variable's column: its name, or `var:NAME` where the name would be taken for something else.
pub fn variable_header(name: &str) -> Cow<'_, str> {
    let is_reserved = RESERVED.iter().any(|column| column.eq_ignore_ascii_case(name));
    if is_reserved || strip_prefix_ignoring_case(name, VARIABLE_PREFIX).is_some() || is_formula(name) {
        Cow::Owned(format!("{VARIABLE_PREFIX}{name}"))
    } else {
        Cow::Borrowed(name)
    }
}

pub(crate) fn strip_prefix_ignoring_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

/// UTF-8 wherever the bytes are valid, and else Windows-1252, whose letters almost never make valid UTF-8.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let legacy = |bytes| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0;
        bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect::<String>().into()
    })
}

/// White space, zero-width characters, and the end-of-file mark of DOS.
pub(crate) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
}

/// The beginning of a text, short enough for a message.
pub(crate) fn shortened(text: &str) -> Cow<'_, str> {
    text.char_indices().nth(60).map_or(Cow::Borrowed(text), |(end, _)| Cow::Owned(format!("{}...", &text[..end])))
}

/// Offending text as a message shows it.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text))
}

/// The candidate that `word` most likely stands for, if any is close.
pub(crate) fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = Some(word).filter(|word| word.len() <= 40)?.to_lowercase();
    let distances = candidates.into_iter().filter(|candidate| candidate.len() <= 40).map(|candidate| {
        let lower = candidate.to_lowercase();
        let is_prefix = word.len().min(lower.len()) >= 2 && (word.starts_with(&lower) || lower.starts_with(&word));
        (strsim::osa_distance(&word, &lower).min(if is_prefix { 1 } else { usize::MAX }), candidate)
    });
    let allowed = if word.len() > 4 { 2 } else { 1 };
    distances.filter(|&(distance, _)| distance <= allowed).min_by_key(|&(distance, _)| distance).map(|(_, found)| found)
}
