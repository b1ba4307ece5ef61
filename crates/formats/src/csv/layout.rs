//! What each column of a file means.

use std::borrow::Cow;
use std::collections::HashMap;

use super::cells::{Cell, Quoting, cells, record_extent, records};
use super::header::{Header, complete, resembles};
use super::kind::Kind;
use super::row_numbers::{self, Numbering};
use super::spelling::{Convention, Evidence};
use crate::ReadOptions;
use crate::error::Fault;
use crate::input::Input;
use crate::limits::Exceeded;
use crate::origin::Origin;
use crate::text::{VARIABLE_PREFIX, is_blank, quoted, strip_prefix_ignoring_case};

/// The text after the header in which a file shows its decimal mark, or that a column numbers the lines.
const SAMPLE_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The index into [`Layout::variables`].
    Variable(u32),
    Instance,
    Kind,
    Name,
    Weight,
    Constant,
    Rhs,
    Comment,
    /// The row numbers of pandas or R.
    Index,
    /// No header, so it has to be empty.
    Unnamed,
}

impl Role {
    pub fn is_numeric(self) -> bool {
        matches!(self, Role::Variable(_) | Role::Weight | Role::Constant | Role::Rhs)
    }
}

const FIXED: [(&str, Role); 7] = [
    ("instance", Role::Instance),
    ("kind", Role::Kind),
    ("name", Role::Name),
    ("weight", Role::Weight),
    ("constant", Role::Constant),
    ("rhs", Role::Rhs),
    ("comment", Role::Comment),
];

/// The fixed columns as latus writes them. In a *standard* file only variables follow, commas
/// separate the cells, and nothing marks an empty one.
pub const STANDARD: [Role; 6] = [Role::Instance, Role::Kind, Role::Name, Role::Weight, Role::Constant, Role::Rhs];

/// What all instances of a file share.
#[derive(Debug)]
pub struct Layout {
    pub origin: Origin,
    pub delimiter: u8,
    /// The bytes that can be part of a cell with nothing to unquote, trim or decode.
    pub is_word_byte: [bool; 256],
    pub roles: Vec<Role>,
    /// For each column, how many variables' columns start there without a gap.
    pub neighbours: Vec<u32>,
    pub headers: Vec<String>,
    pub variables: Vec<String>,
    /// The numbers of all variables, for the instances that use every one.
    pub all_variables: Vec<u32>,
    pub variable_by_name: HashMap<String, u32>,
    pub instance_column: Option<usize>,
    pub kind_column: usize,
    /// The number of columns up to the last with a header.
    pub width: usize,
    pub is_standard: bool,
    pub empty: Option<String>,
    pub convention: Convention,
    /// The header's bytes, and what was inferred from other lines.
    pub fingerprint: Vec<u8>,
}

impl Layout {
    pub fn new(origin: &Origin, input: &mut Input, header: &Header, options: &ReadOptions) -> Result<Layout, Fault> {
        let (text, delimiter) = (input.text[header.start..header.end].to_vec(), header.delimiter);
        let most = options.sizes.columns();
        let mut headers: Vec<String> = cells(&text, delimiter).take(most + 1).map(|cell| cell.text().into()).collect();
        if headers.len() > most {
            return Err(Fault::on_line(header.line, Exceeded::Columns(most)));
        }
        // A line that is too long is the cutter's to refuse.
        let first = complete(input, &options.sizes, header.end, header.next_line, |text, ended| {
            record_extent(text, delimiter, ended)
        });
        let first = &input.text[header.end..][..first.ok().flatten().map_or(0, |extent| extent.bytes)];
        let is_shifted = row_numbers::lacks_header(&headers, first, delimiter);
        if is_shifted {
            headers.insert(0, String::new());
        }
        let counters = counting_columns(origin, input, header, &headers);
        let fault = |(column, cause): (usize, String)| Fault::on_line(header.line, cause).in_column(column + 1, "");
        let (roles, variables) = assign_roles(&headers, &counters).map_err(fault)?;
        let column_of = |role| roles.iter().position(|&other| other == role);
        let no_kind = || Fault::on_line(header.line, "the header has no `kind` column; check its quotes");
        let mut neighbours = vec![0; roles.len() + 1];
        for (column, _) in roles.iter().enumerate().rev().filter(|(_, role)| matches!(role, Role::Variable(_))) {
            neighbours[column] = neighbours[column + 1] + 1;
        }
        let mut layout = Layout {
            origin: origin.clone(),
            delimiter,
            is_word_byte: std::array::from_fn(|index| index as u8)
                .map(|byte| byte.is_ascii_graphic() && ![delimiter, b'"', b'\''].contains(&byte)),
            instance_column: column_of(Role::Instance),
            kind_column: column_of(Role::Kind).ok_or_else(no_kind)?,
            width: roles.iter().rposition(|&role| role != Role::Unnamed).map_or(0, |last| last + 1),
            all_variables: (0..variables.len() as u32).collect(),
            variable_by_name: variables.iter().cloned().zip(0..).collect(),
            // R starts its header like this, and has no way to leave a number empty but NA.
            empty: options.empty.clone().or_else(|| (is_shifted || text.starts_with(b"\"\"")).then(|| "NA".into())),
            convention: match (options.decimal, delimiter) {
                (Some(mark), _) => Convention::Given(mark),
                (None, b';') => Convention::Unknown,
                (None, _) => Convention::Likely(crate::DecimalMark::Point),
            },
            fingerprint: text,
            is_standard: false,
            roles,
            neighbours,
            headers,
            variables,
        };
        layout.is_standard = layout.roles.starts_with(&STANDARD)
            && layout.neighbours[STANDARD.len()] as usize == layout.variables.len()
            && !layout.variables.is_empty()
            && (delimiter, &layout.empty) == (b',', &None);
        layout.check_title(&input.text[..header.start])?;
        if options.decimal.is_none() && delimiter != b',' {
            layout.convention = layout.convention_in(sample(input, header));
            layout.fingerprint.push(layout.convention.mark().unwrap_or(b'?'));
        }
        Ok(layout)
    }

    /// Refuses to skip a line of the model as a title.
    fn check_title(&self, title: &[u8]) -> Result<(), Fault> {
        match title.split(|&byte| byte == b'\n').position(|line| !line.starts_with(b"#") && self.has_kind(line)) {
            Some(index) => {
                Err(Fault::on_line(index as u64 + 1, "this line comes before the header; move the header up"))
            }
            None => Ok(()),
        }
    }

    /// The decimal mark that the numbers of these records prove, else that of the file.
    pub fn convention_in(&self, text: &[u8]) -> Convention {
        let mut evidence = Evidence::default();
        for record in records(text, self.delimiter) {
            let numbers = cells(record, self.delimiter).zip(&self.roles).filter(|(_, role)| role.is_numeric());
            numbers.for_each(|(cell, _)| evidence.add(&cell.text()));
        }
        evidence.convention().unwrap_or(self.convention)
    }

    /// A cell's text; empty if it is the marker of an empty cell, unless it is a name in quotes.
    #[inline]
    pub fn text_of<'a>(&self, cell: &Cell<'a>, role: Role) -> Cow<'a, str> {
        let text = cell.text();
        let is_marker = self.empty.as_deref() == Some(&text) && (role.is_numeric() || cell.quoting == Quoting::Bare);
        if is_marker { Cow::Borrowed("") } else { text }
    }

    fn kind_text<'a>(&self, record: &'a [u8]) -> Cow<'a, str> {
        cells(record, self.delimiter).nth(self.kind_column).map_or(Cow::Borrowed(""), |cell| cell.text())
    }

    pub fn has_kind(&self, record: &[u8]) -> bool {
        Kind::from_text(&self.kind_text(record)).is_some()
    }

    pub fn has_objective(&self, text: &[u8]) -> bool {
        let is_objective = |record| matches!(Kind::from_text(&self.kind_text(record)), Some(Kind::Objective(_)));
        records(text, self.delimiter).any(is_objective)
    }

    /// The text of a cell and where it ends, if it and the cells before it are plain words.
    #[inline]
    pub fn plain_name<'a>(&self, record: &'a [u8], column: usize) -> Option<(&'a str, usize)> {
        let word_end = |start: usize| {
            Some(start + record[start..].iter().position(|&byte| !self.is_word_byte[usize::from(byte)])?)
        };
        let after = |start| word_end(start).filter(|&end| record[end] == self.delimiter).map(|end| end + 1);
        let start = (0..column).try_fold(0, |start, _| after(start))?;
        let end = after(start).filter(|_| self.empty.is_none())? - 1;
        Some((str::from_utf8(&record[start..end]).ok()?, end))
    }

    /// Whether the record has nothing but a comment or a row number.
    pub fn is_empty(&self, record: &[u8]) -> bool {
        let roles = self.roles.iter().copied().chain(std::iter::repeat(Role::Unnamed));
        let mut cells = cells(record, self.delimiter).zip(roles);
        cells.all(|(cell, role)| matches!(role, Role::Comment | Role::Index) || self.text_of(&cell, role).is_empty())
    }

    /// Whether the record is a header, as in files that were joined.
    pub fn is_header(&self, record: &[u8]) -> bool {
        self.kind_text(record).eq_ignore_ascii_case("kind")
    }

    /// Whether the record is the same header again, or a remark: `#` and prose, with no kind and no number.
    pub fn is_ignored(&self, record: &[u8]) -> bool {
        let mut texts = cells(record, self.delimiter).map(|cell| cell.text());
        if record.starts_with(b"#") {
            let has_number = texts.skip(1).any(|text| crate::parse_number(&text).is_ok());
            return !has_number && !self.has_kind(record) && !record.get(1).is_some_and(u8::is_ascii_digit);
        }
        self.is_header(record)
            && self.headers[..self.width].iter().all(|header| texts.next().is_some_and(|text| text == *header))
            && texts.all(|text| text.is_empty())
    }

    /// A fault in a cell; `column` counts from 0.
    #[cold]
    pub fn fault(&self, line: u64, column: usize, cause: impl ToString) -> Fault {
        Fault::on_line(line, cause).in_column(column + 1, self.headers.get(column).map_or("", String::as_str))
    }

    /// A fault in the column that has a role, or on the line if there is none.
    #[cold]
    pub fn fault_in(&self, line: u64, role: Role, cause: impl ToString) -> Fault {
        match self.roles.iter().position(|&other| other == role) {
            Some(column) => self.fault(line, column, cause),
            None => Fault::on_line(line, cause),
        }
    }
}

/// The whole lines at the start of the text after the header.
fn sample<'a>(input: &'a mut Input, header: &Header) -> &'a [u8] {
    input.fill_to(header.end + SAMPLE_BYTES + 1);
    match &input.text[header.end..] {
        all if all.len() <= SAMPLE_BYTES => all,
        long => &long[..memchr::memrchr(b'\n', &long[..SAMPLE_BYTES]).unwrap_or(0)],
    }
}

/// The columns that pandas has filled with row numbers. Each gets a warning, as does one that nearly is such a column.
fn counting_columns(origin: &Origin, input: &mut Input, header: &Header, headers: &[String]) -> Vec<usize> {
    let mut columns = row_numbers::candidates(headers);
    columns.truncate(2);
    columns.retain(|&column| {
        let (name, numbering) = (&headers[column], row_numbers::numbering(headers, column, sample(input, header), header.delimiter));
        let doubt = match numbering {
            Numbering::Counts => format!(
                "the column counts the lines from 0, so it is read as row numbers; if it is a variable, head it `var:{name}`"
            ),
            Numbering::Ascends => format!(
                "the column is read as a variable, since it does not count the lines from 0; if it holds row numbers, \
                 take it out, and else head it `var:{name}`"
            ),
            Numbering::Neither => return false,
        };
        origin.warn(Fault::on_line(header.line, doubt).in_column(column + 1, name));
        numbering == Numbering::Counts
    });
    columns
}

/// The role of each column, and the names of the variables. An error has the column and the cause.
fn assign_roles(headers: &[String], counters: &[usize]) -> Result<(Vec<Role>, Vec<String>), (usize, String)> {
    let fixed = |header: &str| FIXED.iter().find(|(name, _)| name.eq_ignore_ascii_case(header));
    let present: Vec<_> = headers.iter().filter_map(|header| fixed(header)).collect();
    let lacking: Vec<&str> = FIXED.iter().filter(|column| !present.contains(column)).map(|(name, _)| *name).collect();
    let (mut roles, mut variables, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
    for (column, header) in headers.iter().enumerate() {
        let is_leading = roles.last().is_none_or(|&role| role == Role::Index);
        let (name, role) = match (fixed(header), placeholder(header)) {
            (Some(&found), _) => found,
            _ if counters.contains(&column) => ("", Role::Index),
            (None, Some(true)) => ("", Role::Index),
            (None, unnamed) if header.is_empty() || unnamed.is_some() => {
                ("", if is_leading { Role::Index } else { Role::Unnamed })
            }
            _ => {
                let name = variable_name(header, &lacking).map_err(|cause| (column, cause))?;
                variables.push(name.to_owned());
                (name, Role::Variable(variables.len() as u32 - 1))
            }
        };
        if !name.is_empty()
            && let Some(first) = seen.insert((name, matches!(role, Role::Variable(_))), column)
        {
            return Err((column, format!("{} is also the header of column {}; rename one", quoted(header), first + 1)));
        }
        roles.push(role);
    }
    Ok((roles, variables))
}

fn variable_name<'a>(header: &'a str, lacking: &[&str]) -> Result<&'a str, String> {
    match strip_prefix_ignoring_case(header, VARIABLE_PREFIX).map(|name| name.trim_start_matches(is_blank)) {
        Some("") => Err(format!("{} names no variable; write var:NAME", quoted(header))),
        Some(name) => Ok(name),
        None => match lacking.iter().find(|fixed| resembles(header, fixed)) {
            Some(fixed) => Err(format!(
                "the header `{header}` looks like a misspelling of `{fixed}`; rename it to `{fixed}`, or to \
                 `var:{header}` if it is a variable"
            )),
            None => Ok(header),
        },
    }
}

/// The header that pandas or R gives a column that had none, and whether that was the first column.
fn placeholder(header: &str) -> Option<bool> {
    let number = strip_prefix_ignoring_case(header, "unnamed:").map(str::trim).or((header == "...1").then_some("0"))?;
    number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.').then(|| number.split('.').next() == Some("0"))
}

/// Whether a reader would take a variable's bare name for a misspelling, for no header, or for an escaped formula.
pub fn could_mislead(name: &str) -> bool {
    FIXED.iter().any(|(fixed, _)| resembles(name, fixed)) || placeholder(name).is_some() || name.starts_with('\'')
}
