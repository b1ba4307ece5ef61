//! Reads back the results of `latus solve`: CSV or JSON Lines, packed or not.

mod figure;

use std::collections::HashSet;
use std::io::{self, BufRead, Cursor, Read};
use std::path::Path;

use latus_formats::certificates::Damage;
use latus_formats::text::{inert, printable, variable_header};
use serde_json::Value;

pub use self::figure::{Figure, brief};
use crate::exit::Fatal;
use crate::gzip;

/// The fixed columns that a [`Row`] keeps, in its order.
#[derive(Clone, Copy)]
pub enum Column {
    File,
    Instance,
    Rank,
    Status,
    Objective,
    Bound,
    Pivots,
    Nodes,
    Seconds,
    Iterations,
}

const KEPT: [&str; 10] =
    ["file", "instance", "rank", "status", "objective", "bound", "pivots", "nodes", "seconds", "iterations"];
const DROPPED: [&str; 2] = ["method", "message"];

/// Between the cells of a row. No cell holds it, since control characters are escaped.
const SEPARATOR: char = '\t';

/// One result line. Names are spelt as CSV results spell them, whatever the file's format.
pub struct Row {
    pub line: usize,
    /// The fixed cells, and then the header and the value of each variable that has one.
    cells: Box<str>,
}

impl Row {
    fn new(line: usize, cells: impl Iterator<Item = impl AsRef<str>>) -> Row {
        let mut text = String::new();
        for cell in cells {
            text += &printable(cell.as_ref());
            text.push(SEPARATOR);
        }
        Row { line, cells: text.into() }
    }

    /// Empty where the file has no such column.
    pub fn get(&self, column: Column) -> &str {
        self.cells.split(SEPARATOR).nth(column as usize).unwrap_or_default()
    }

    /// The file and the name of the instance.
    pub fn key(&self) -> (&str, &str) {
        (self.get(Column::File), self.get(Column::Instance))
    }

    /// `None` for an empty cell.
    pub fn figure(&self, column: Column) -> Result<Option<Figure<'_>>, String> {
        let text = Some(self.get(column)).filter(|text| !text.is_empty());
        text.map(|text| Figure::parse(KEPT[column as usize], text)).transpose()
    }

    /// The [`header_of`] each variable that has a value, and the value.
    pub fn point(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut cells = self.cells.split_terminator(SEPARATOR).skip(KEPT.len());
        std::iter::from_fn(move || cells.next().zip(cells.next()))
    }
}

pub fn header_of(variable: &str) -> String {
    inert(&variable_header(variable)).into_owned()
}

/// Enough for the first column's name, in quotes and after a byte-order mark.
const SNIFFED_BYTES: u64 = 32;

/// A line that cannot be read costs no other.
pub type Rows = Box<dyn Iterator<Item = Result<Row, Damage>>>;

/// Why a file gives no rows at all.
pub enum Unusable {
    Unreadable(io::Error),
    Header(Damage),
}

pub fn open(path: &Path) -> Result<Rows, Fatal> {
    open_with(path, &[Column::Instance, Column::Status]).map_err(|unusable| match unusable {
        Unusable::Unreadable(error) => Fatal::io("read", path, error),
        Unusable::Header(damage) => Fatal::Failed(format!("{}, {damage}", path.display())),
    })
}

/// Opens a file that may lack all fixed columns but the `needed` ones.
pub fn open_with(path: &Path, needed: &'static [Column]) -> Result<Rows, Unusable> {
    let mut text = gzip::open(path).map_err(Unusable::Unreadable)?;
    let mut start = Vec::new();
    text.by_ref().take(SNIFFED_BYTES).read_to_end(&mut start).map_err(Unusable::Unreadable)?;
    // A spreadsheet may have saved the file again, with its own delimiter. The first column's name holds none.
    let delimiter = start.iter().copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let (first, text) = (start.first().copied(), Cursor::new(start).chain(text));
    match first {
        None | Some(b'{') => Ok(json_rows(text, needed)),
        Some(_) => csv_rows(text, delimiter, needed).map_err(|cause| Unusable::Header(Damage { line: 1, cause })),
    }
}

fn csv_rows(text: impl BufRead + 'static, delimiter: u8, needed: &[Column]) -> Result<Rows, String> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(text);
    let header = reader.headers().map_err(|error| format!("not a results file: {error}"))?;
    let mut header: Vec<String> = header.iter().map(String::from).collect();
    let place_of = |name: &str| header.iter().position(|column| column == name);
    let mut places = KEPT.map(place_of);
    // A variable may be called `iterations`. It comes after `message`, and has a prefix only beside the fixed column.
    let message = place_of("message");
    places[Column::Iterations as usize].take_if(|place| Some(*place) > message);
    if needed.iter().any(|&column| places[column as usize].is_none()) {
        return Err("not a results file, whose first line names the columns `instance` and `status`".into());
    }
    let mut seen = HashSet::new();
    if let Some(column) = header.iter().find(|column| !seen.insert(*column)) {
        return Err(format!("the column `{column}` comes twice"));
    }
    let is_variable = |&place: &usize| !places.contains(&Some(place)) && !DROPPED.contains(&&*header[place]);
    let variables: Vec<usize> = (0..header.len()).filter(is_variable).collect();
    header.iter_mut().filter(|column| *column == "var:iterations").for_each(|column| *column = "iterations".into());

    // Results have one record a line.
    let (mut record, mut line) = (csv::StringRecord::new(), 1);
    Ok(Box::new(std::iter::from_fn(move || {
        let read = loop {
            line += 1;
            match reader.read_record(&mut record) {
                Ok(true) if record.as_slice().trim().is_empty() => {}
                read => break read,
            }
        };
        let cause = match read {
            Ok(false) => return None,
            Ok(true) if record.len() == header.len() => {
                let fixed = places.iter().map(|place| place.map_or("", |place| &record[place]));
                let filled = variables.iter().filter(|&&place| !record[place].is_empty());
                return Some(Ok(Row::new(
                    line,
                    fixed.chain(filled.flat_map(|&place| [&*header[place], &record[place]])),
                )));
            }
            Ok(true) => format!("the line has {} cells, and the header {}", record.len(), header.len()),
            Err(error) => format!("cannot read the line: {error}"),
        };
        Some(Err(Damage { line, cause }))
    })))
}

fn json_rows(text: impl BufRead + 'static, needed: &'static [Column]) -> Rows {
    let read = move |has_failed: &mut bool, (bytes, line): (io::Result<Vec<u8>>, usize)| {
        let row = match bytes {
            _ if *has_failed => return None,
            Ok(bytes) if bytes.trim_ascii().is_empty() => None,
            Ok(bytes) => Some(json_row(line, &bytes, needed)),
            Err(error) => {
                *has_failed = true;
                Some(Err(format!("cannot read on: {error}")))
            }
        };
        Some(row.map(|row| row.map_err(|cause| Damage { line, cause })))
    };
    Box::new(text.split(b'\n').zip(1..).scan(false, read).flatten())
}

fn json_row(line: usize, bytes: &[u8], needed: &[Column]) -> Result<Row, String> {
    let object: Value = serde_json::from_slice(bytes).map_err(|_| "the line is not JSON")?;
    if needed.iter().any(|&column| !object[KEPT[column as usize]].is_string()) {
        return Err("not a result, which has the fields `instance` and `status`".into());
    }
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut fixed = KEPT.map(|name| cell(&object[name]));
    for name in [Column::File, Column::Instance] {
        fixed[name as usize] = inert(&fixed[name as usize]).into_owned();
    }
    let point = match &object["solution"] {
        Value::Null => None,
        Value::Object(point) => Some(point),
        _ => return Err("`solution` is not an object".into()),
    };
    let point = point.into_iter().flatten().flat_map(|(name, value)| [header_of(name), cell(value)]);
    Ok(Row::new(line, fixed.into_iter().chain(point)))
}
