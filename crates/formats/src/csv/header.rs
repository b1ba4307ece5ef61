//! Finding the header among the first lines, and with it the delimiter.

use super::cells::{Cell, cells, record_extent};
use crate::error::Fault;
use crate::input::Input;
use crate::limits::{Exceeded, Sizes};
use crate::text::{decode, is_blank, quoted, strip_prefix_ignoring_case};
use crate::{Delimiter, ReadOptions};

/// How far into a file its header is looked for.
const TITLE_BYTES: usize = 16 << 20;

/// Lines that may come before the header.
const TITLE_LINES: u64 = 200;

const DELIMITERS: [u8; 5] = *b",;\t| ";

/// Where the header is in the text.
pub struct Header {
    pub start: usize,
    pub end: usize,
    pub line: u64,
    /// The line after the header.
    pub next_line: u64,
    pub delimiter: u8,
    pub cells: usize,
}

/// Finds the first line with a cell `kind`, and so the delimiter. It removes nothing from the text.
pub fn find_header(input: &mut Input, options: &ReadOptions) -> Result<Header, Fault> {
    let mut given = options.delimiter.map(|delimiter| delimiter.0);
    let mut start = 0;
    for line in 1..=TITLE_LINES {
        let Some(length) = complete(input, &options.sizes, start, line, |text, ended| {
            memchr::memchr(b'\n', text).map(|at| at + 1).or(Some(text.len()).filter(|&length| ended && length > 0))
        })?
        else {
            break;
        };
        let text = &input.text[start..start + length];
        given = given.or_else(|| declared_delimiter(text));
        let is_possible = |&delimiter: &u8| match delimiter {
            _ if given.is_some() => true,
            b',' => true,
            // R separates by blanks unless it is told otherwise, and quotes every header.
            b' ' => text.starts_with(b"\"") && memchr::memmem::find(text, b"\" \"").is_some(),
            _ => text.contains(&delimiter),
        };
        let candidates =
            given.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref).iter().rev().copied().filter(is_possible);
        let is_kind = |cell: Cell| cell.bytes.len() < 64 && cell.text().eq_ignore_ascii_case("kind");
        let found = candidates.filter(|&delimiter| cells(text, delimiter).take(options.sizes.columns()).any(is_kind));
        let counted = found.map(|delimiter| (delimiter, cells(text, delimiter).take(options.sizes.columns()).count()));
        if let Some((delimiter, cells)) = counted.max_by_key(|&(_, cells)| cells) {
            let extent =
                complete(input, &options.sizes, start, line, |text, ended| record_extent(text, delimiter, ended))?;
            let extent = extent.expect("the line is not empty");
            return Ok(Header {
                start,
                end: start + extent.bytes,
                line,
                next_line: line + extent.lines,
                delimiter,
                cells,
            });
        }
        start += length;
        if start > TITLE_BYTES {
            break;
        }
    }
    Err(input
        .failure_cause()
        .filter(|_| start == input.text.len())
        .map_or_else(|| no_header(&input.text[..start]), Fault::new))
}

/// Reads until `measure` finds a whole record at `start`, or the input ends.
pub fn complete<T>(
    input: &mut Input,
    sizes: &Sizes,
    start: usize,
    line: u64,
    measure: impl Fn(&[u8], bool) -> Option<T>,
) -> Result<Option<T>, Fault> {
    loop {
        let text = &input.text[start..input.text.len().min(start + sizes.line_bytes + 1)];
        match measure(text, input.ended && text.len() <= sizes.line_bytes) {
            None if text.len() > sizes.line_bytes => {
                return Err(Fault::on_line(line, Exceeded::Line(sizes.line_bytes)));
            }
            None if !input.ended => input.extend_record(start),
            found => return Ok(found),
        }
    }
}

/// The delimiter of Excel's `sep=;` line.
fn declared_delimiter(line: &[u8]) -> Option<u8> {
    let line = str::from_utf8(line.get(..6)?).ok()?.trim_start_matches('"');
    strip_prefix_ignoring_case(line, "sep=")?.get(..1)?.parse().ok().map(|delimiter: Delimiter| delimiter.0)
}

fn no_header(text: &[u8]) -> Fault {
    let lines = text.split(|&byte| byte == b'\n').map(|line| decode(&line[..line.len().min(4096)]));
    let mut filled = (1..).zip(lines).filter(|(_, line)| !line.chars().all(is_blank)).peekable();
    let Some((first, start)) = filled.peek().cloned() else {
        return Fault::new("the file is empty; an instance file starts with a header that has a `kind` column");
    };
    for (number, line) in filled.take(10) {
        let mut words = line
            .split(|c: char| c != ' ' && DELIMITERS.map(char::from).contains(&c))
            .map(|w| w.trim_matches([' ', '"']));
        if let Some(word) = words.find(|word| resembles(word, "kind")) {
            return Fault::on_line(
                number,
                format!("the header has no `kind` column; rename {} to `kind`", quoted(word)),
            );
        }
    }
    let cause = format!(
        "no header with a `kind` column in the first {TITLE_LINES} lines, which start with {}; add one, or pass \
         --delimiter, --encoding or --input-format",
        quoted(&start)
    );
    Fault::on_line(first, cause)
}

/// Whether a header looks like a misspelling of a fixed column. Numbered names, `height` and `rho` do not.
pub fn resembles(header: &str, fixed: &str) -> bool {
    if header.len() > 16 || header.ends_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let header = header.to_lowercase();
    let same_start = header.get(..1) == fixed.get(..1);
    let same_letters = header.chars().all(|c| header.matches(c).count() <= fixed.matches(c).count());
    match strsim::osa_distance(&header, fixed) {
        0 => false,
        1 if fixed.len() <= 3 => same_start && (same_letters || header.len() > fixed.len()),
        1 => same_start || (same_letters && (header.len() == fixed.len() || fixed.len() > 6)),
        2 if fixed.len() > 6 => header.get(..3) == fixed.get(..3),
        _ => header.len() >= 5 && fixed.starts_with(&header),
    }
}
