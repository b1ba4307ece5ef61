//! The instances of one results file.

use std::path::Path;

use latus_core::Rational;
use latus_formats::certificates::Damage;
use latus_formats::results::Digits;
use latus_formats::text::printable;

use crate::exit::Fatal;
use crate::results::{self, Column, Figure, Row};
use crate::resume::OUTCOMES;

/// Shorter decimals beside a fractional point are taken to be exact.
const FEWEST_ROUNDED_DIGITS: usize = 6;

/// A point that misses its rows may have a slightly other value: by one part in this many of itself, or of 1.
const TOLERATED_PARTS: i32 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Seconds,
    Pivots,
    Nodes,
    Iterations,
    /// Pivots and nodes together, which stand in for the time where there is none.
    Work,
}

impl Measure {
    pub const COLUMNS: [Measure; 4] = [Measure::Seconds, Measure::Pivots, Measure::Nodes, Measure::Iterations];

    pub fn name(self) -> &'static str {
        match self {
            Measure::Seconds => "seconds",
            Measure::Pivots => "pivots",
            Measure::Nodes => "nodes",
            Measure::Iterations => "iterations",
            Measure::Work => "pivots + nodes",
        }
    }

    pub fn show(self, amount: f64) -> String {
        if self == Measure::Seconds { format!("{amount:.6}") } else { format!("{amount:.0}") }
    }
}

/// An objective value or a bound.
pub struct Value {
    pub printed: Rational,
    /// The exact value is nearer than this, or is the printed one.
    pub error: Rational,
    pub text: Box<str>,
}

pub struct Entry {
    pub file: Box<str>,
    pub name: Box<str>,
    /// One of [`OUTCOMES`].
    pub status: &'static str,
    /// Of each point, best first.
    pub objectives: Vec<Value>,
    pub bound: Option<Value>,
    amounts: [Option<f64>; Measure::COLUMNS.len()],
}

impl Entry {
    fn new(row: &Row) -> Result<Entry, String> {
        let status = row.get(Column::Status);
        let status =
            OUTCOMES.into_iter().find(|known| *known == status).ok_or(format!("the status `{status}` is unknown"))?;
        let amount = |column| match row.get(column) {
            "" => Ok(None),
            text => match text.parse::<f64>() {
                Ok(amount) if amount.is_finite() && amount >= 0.0 => Ok(Some(amount)),
                _ => Err(format!("`{}` is not a count or a time", results::brief(text))),
            },
        };
        Ok(Entry {
            file: row.get(Column::File).into(),
            name: row.get(Column::Instance).into(),
            status,
            objectives: value(row, Column::Objective)?.map_or(Vec::new(), |value| vec![value]),
            bound: value(row, Column::Bound)?,
            amounts: [
                amount(Column::Seconds)?,
                amount(Column::Pivots)?,
                amount(Column::Nodes)?,
                amount(Column::Iterations)?,
            ],
        })
    }

    pub fn is_solved(&self) -> bool {
        !matches!(self.status, "limit" | "error")
    }

    pub fn amount(&self, measure: Measure) -> Option<f64> {
        match measure {
            Measure::Work => Some(self.amount(Measure::Pivots)? + self.amount(Measure::Nodes)?),
            column => self.amounts[column as usize],
        }
    }

    pub fn title(&self) -> String {
        if self.file.is_empty() { self.name.to_string() } else { format!("{}: {}", self.file, self.name) }
    }
}

/// Results do not say which instances have continuous variables. A value counts as rounded if it has the default count
/// of digits, or a fair count and a point that is not all integers.
fn value(row: &Row, column: Column) -> Result<Option<Value>, String> {
    let convert = |figure: Figure| {
        let count = if figure.text.contains(['.', 'e', 'E']) { figure.significant_digits } else { 0 };
        let is_rounded = Digits::Significant(count) == Digits::DEFAULT
            || count >= FEWEST_ROUNDED_DIGITS && row.point().any(|(_, value)| value.contains(['.', 'e']));
        let (text, mut error) = (figure.brief().into(), if is_rounded { figure.unit } else { Rational::ZERO });
        if row.get(Column::Status) == "within-tolerance" {
            error = error.max(figure.value.abs().max(Rational::ONE) / Rational::from(TOLERATED_PARTS));
        }
        Value { printed: figure.value, error, text }
    };
    Ok(row.figure(column)?.map(convert))
}

pub struct Batch {
    pub label: String,
    pub entries: Vec<Entry>,
}

impl Batch {
    pub fn read(path: &Path) -> Result<Batch, Fatal> {
        let mut batch = Batch { label: printable(&path.to_string_lossy()).into(), entries: Vec::new() };
        for row in results::open(path)? {
            let added = row.and_then(|row| batch.add(&row).map_err(|cause| Damage { line: row.line, cause }));
            added.map_err(|damage| Fatal::Failed(format!("{}, {damage}", path.display())))?;
        }
        Ok(batch)
    }

    /// A line with a rank above 1 is a further point of the instance before it.
    fn add(&mut self, row: &Row) -> Result<(), String> {
        let entry = Entry::new(row)?;
        match self.entries.last_mut() {
            Some(last) if !matches!(row.get(Column::Rank), "" | "1") && row.key() == (&last.file, &last.name) => {
                last.objectives.extend(entry.objectives);
            }
            _ => self.entries.push(entry),
        }
        Ok(())
    }

    pub fn is_timed(&self) -> bool {
        self.entries.iter().all(|entry| entry.amount(Measure::Seconds).is_some())
    }
}
