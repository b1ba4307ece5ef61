//! The points of `--start`, by the names of their instances and variables.

use std::collections::HashMap;
use std::path::Path;

use latus_core::Rational;
use latus_formats::text::inert;

use crate::exit::{Fatal, Warner};
use crate::results::{self, Column, Figure, Row, Unusable, header_of};

pub struct Starts {
    label: String,
    /// By instance, in the file's order. Lines that name no instance are for any.
    lines: HashMap<String, Vec<Row>>,
    warner: Warner,
}

/// One instance's values, by the header of their variable.
pub struct Values<'a>(HashMap<&'a str, Rational>);

impl Values<'_> {
    pub fn of(&self, variable: &str) -> Option<Rational> {
        self.0.get(&*header_of(variable)).cloned()
    }
}

impl Starts {
    /// Only a file that does not open is an error. A start is a hint, so what is wrong inside it is passed over.
    pub fn read(path: &Path) -> Result<Starts, Fatal> {
        let mut starts = Starts { label: path.display().to_string(), lines: HashMap::new(), warner: Warner::default() };
        let rows = match results::open_with(path, &[]) {
            Ok(rows) => rows,
            Err(Unusable::Unreadable(error)) => return Err(Fatal::io("read", path, error)),
            Err(Unusable::Header(damage)) => Box::new([Err(damage)].into_iter()),
        };
        for row in rows {
            match row {
                Ok(row) => starts.lines.entry(row.get(Column::Instance).into()).or_default().push(row),
                Err(damage) => starts.warner.warn(format_args!("{}, {damage}; it gives no start", starts.label)),
            }
        }
        Ok(starts)
    }

    /// `None` if the instance has no point here. Among namesakes, the line of the same `file` counts.
    pub fn values(&self, file: &str, name: &str) -> Option<Values<'_>> {
        let Some(lines) = self.lines.get(&*inert(name)).or_else(|| self.lines.get("")) else {
            self.warn(name, "there is no line to start from");
            return None;
        };
        let row = lines.iter().find(|row| row.get(Column::File) == inert(file)).or(lines.first())?;
        let value = |(header, text)| {
            let pass_over = |cause: &String| self.warn(name, &format!("{cause}, and is passed over"));
            Some((header, Figure::parse(header, text).inspect_err(pass_over).ok()?.value))
        };
        let values: HashMap<_, _> = row.point().filter_map(value).collect();
        (!values.is_empty()).then_some(Values(values))
    }

    pub fn warn(&self, name: &str, cause: &str) {
        self.warner.warn(format_args!("{}, instance \"{name}\": {cause}", self.label));
    }
}
