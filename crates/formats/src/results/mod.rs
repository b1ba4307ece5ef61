//! Result lines, as CSV or JSON Lines. Each instance is formatted alone, so that all workers share the job.

mod digits;
mod duals;

use std::collections::HashMap;
use std::io::Write;

use latus_core::{Int, Outcome, Point, Rational, Sense, Status};

pub use self::digits::{Digits, rounded_up};
use self::digits::{Rounding, push_rounded};
pub use self::duals::{DualLine, WrittenRow, dual_lines, written_rows};
use crate::Instance;
use crate::text::{inert, push_cell, variable_header};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Csv,
    JsonLines,
}

/// The columns that only some runs have.
#[derive(Clone, Copy, Debug)]
pub struct Extras {
    pub file: bool,
    pub rank: bool,
    pub seconds: bool,
}

/// What is printed about one instance.
pub struct Record<'a> {
    /// The position of the instance's file among those given to [`Layout::new`].
    pub file: usize,
    pub label: &'a str,
    pub name: &'a str,
    /// `None` for an error.
    pub solved: Option<Solved<'a>>,
    pub message: &'a str,
    pub seconds: f64,
}

#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub instance: &'a Instance<'a>,
    pub outcome: &'a Outcome,
    pub method: &'a str,
}

/// The columns of a run's results.
pub struct Layout {
    syntax: Syntax,
    extras: Extras,
    digits: Digits,
    has_iterations: bool,
    /// The variables of all files, in order of first appearance.
    variables: Vec<String>,
    /// For each file, the place in `variables` of each of its columns.
    places: Vec<Vec<usize>>,
    /// The columns are those of an earlier run, and may lack some variables.
    is_inherited: bool,
}

impl Layout {
    /// `files` has the variable names of each input. JSON Lines needs none.
    pub fn new(syntax: Syntax, extras: Extras, files: &[Vec<String>]) -> Layout {
        let (mut variables, mut known) = (Vec::new(), HashMap::new());
        let mut place = |name| {
            *known.entry(name).or_insert_with(|| {
                variables.push(String::clone(name));
                variables.len() - 1
            })
        };
        let places = files.iter().map(|names| names.iter().map(&mut place).collect()).collect();
        Layout {
            syntax,
            extras,
            digits: Digits::DEFAULT,
            has_iterations: false,
            variables,
            places,
            is_inherited: false,
        }
    }

    /// Goes on under the CSV header of an earlier run, given as the cells after `message`. An earlier release may have
    /// refused a file that is now read, or taken a column of it for a variable.
    pub fn inheriting(self, headers: &[&str]) -> Layout {
        let known: HashMap<&str, usize> = headers.iter().copied().zip(0..).collect();
        let mut variables = vec![String::new(); headers.len()];
        let mut moved = vec![usize::MAX; self.variables.len()];
        for (name, new_place) in self.variables.into_iter().zip(&mut moved) {
            if let Some(&place) = known.get(&*inert(&variable_header(&name))) {
                (variables[place], *new_place) = (name, place);
            }
        }
        let places = self.places.iter().map(|places| places.iter().map(|&place| moved[place]).collect()).collect();
        Layout { variables, places, is_inherited: true, ..self }
    }

    pub fn with_digits(self, digits: Digits) -> Layout {
        Layout { digits, ..self }
    }

    /// Adds the column `iterations`. Its name is no reserved one, so only here does a variable of that name give way.
    pub fn with_iterations(self, has_iterations: bool) -> Layout {
        Layout { has_iterations, ..self }
    }

    /// The significant digits of an instance's objective, bound and continuous variables; `None` if they are exact.
    #[inline]
    fn digits_of(&self, instance: &Instance) -> Option<usize> {
        match self.digits {
            Digits::Significant(count) if !instance.prints_exactly() => Some(count),
            _ => None,
        }
    }

    #[inline]
    fn push_variable(&self, out: &mut Vec<u8>, instance: &Instance, point: &Point, variable: usize) {
        let Point { values, denominator, .. } = point;
        match self.digits_of(instance) {
            Some(count) if instance.problem.is_continuous(variable) => {
                push_rounded(out, &values[variable], denominator, count, Rounding::Nearest);
            }
            _ if denominator.is_one() => push_integer(out, &values[variable]),
            Some(_) => push_integer(out, &values[variable].div_floor(denominator)),
            None => push_display(out, point.value(variable)),
        }
    }

    /// Fails with the cause if a variable of the instance has no column.
    #[inline]
    pub fn check_columns(&self, file: usize, instance: &Instance) -> Result<(), String> {
        // A single file stays open.
        if self.places.len() <= 1 && !self.is_inherited {
            return Ok(());
        }
        let header = |j: usize| self.variables.get(*self.places[file].get(instance.columns[j] as usize)?);
        match (0..instance.columns.len()).find(|&j| header(j).is_none_or(|name| name != instance.variable(j))) {
            None => Ok(()),
            Some(j) if self.is_inherited => Err(format!(
                "the results that this run resumes have no column for `{}`; solve the file again by itself",
                instance.variable(j)
            )),
            Some(_) => Err("the file changed during the run; solve it again".into()),
        }
    }

    /// The header line; empty for JSON Lines.
    pub fn header(&self) -> Vec<u8> {
        if self.syntax == Syntax::JsonLines {
            return Vec::new();
        }
        let optional = |present, column| if present { column } else { "" };
        let Extras { file, rank, seconds } = self.extras;
        let (file, rank, seconds) = (optional(file, "file,"), optional(rank, "rank,"), optional(seconds, "seconds,"));
        let iterations = optional(self.has_iterations, "iterations,");
        let counts = format!("pivots,nodes,{iterations}{seconds}");
        let mut out = format!("{file}instance,{rank}status,objective,bound,method,{counts}message").into_bytes();
        for name in &self.variables {
            out.push(b',');
            let is_taken = self.has_iterations && name == "iterations";
            push_cell(&mut out, &if is_taken { "var:iterations".into() } else { variable_header(name) });
        }
        out.push(b'\n');
        out
    }

    /// One line per point, or one line if there is none.
    pub fn lines(&self, record: &Record) -> Vec<u8> {
        let points = record.solved.map_or(&[][..], |solved| &solved.outcome.points);
        let mut out =
            Vec::with_capacity(64 + record.name.len() + 4 * points.first().map_or(0, |point| point.values.len()));
        for rank in 0..points.len().max(1) {
            let point = points.get(rank);
            match self.syntax {
                Syntax::Csv => {
                    self.push_fields::<false>(&mut out, record, rank, point);
                    self.push_point_cells(&mut out, record, point);
                }
                Syntax::JsonLines => {
                    out.push(b'{');
                    self.push_fields::<true>(&mut out, record, rank, point);
                    self.push_point_object(&mut out, record, point);
                }
            }
            out.push(b'\n');
        }
        out
    }

    /// The fixed fields, each followed by a comma.
    fn push_fields<const JSON: bool>(&self, out: &mut Vec<u8>, record: &Record, rank: usize, point: Option<&Point>) {
        let outcome = record.solved.map(|solved| solved.outcome);
        let mut line = Line::<JSON>(out);
        if self.extras.file {
            line.field("file", Some(record.label), Line::<JSON>::text);
        }
        line.field("instance", Some(record.name), Line::<JSON>::text);
        if self.extras.rank {
            line.field("rank", point.map(|_| rank as u64 + 1), push_count);
        }
        line.field("status", Some(outcome.map_or("error", |outcome| status_name(outcome.status))), Line::<JSON>::word);
        let (objective, bound) =
            (point.map(|point| &point.objective), outcome.and_then(|outcome| outcome.bound.as_ref()));
        let digits = record.solved.and_then(|solved| self.digits_of(solved.instance));
        line.field("objective", objective, |out, value| Line::<JSON>::number(out, value, digits, Rounding::Nearest));
        // A bound is rounded to its safe side, unless it is the objective's value again.
        let outwards = match record.solved.map(|solved| solved.instance.problem.sense) {
            _ if digits.is_none() || bound == objective => Rounding::Nearest,
            Some(Sense::Maximize) => Rounding::Up,
            _ => Rounding::Down,
        };
        line.field("bound", bound, |out, value| Line::<JSON>::number(out, value, digits, outwards));
        line.field("method", record.solved.map(|solved| solved.method), Line::<JSON>::word);
        line.field("pivots", outcome.map(|outcome| outcome.pivots), push_count);
        line.field("nodes", outcome.map(|outcome| outcome.nodes), push_count);
        if self.has_iterations {
            line.field("iterations", outcome.map(|outcome| outcome.iterations), push_count);
        }
        if self.extras.seconds {
            line.field("seconds", Some(record.seconds), |out, seconds| push_display(out, format_args!("{seconds:.6}")));
        }
        line.field("message", Some(record.message).filter(|message| !message.is_empty()), Line::<JSON>::text);
    }

    fn push_point_cells(&self, out: &mut Vec<u8>, record: &Record, point: Option<&Point>) {
        // The message's comma belongs to the first variable, if there is one.
        out.pop();
        let mut cells = 0;
        if let (Some(Solved { instance, .. }), Some(point)) = (record.solved, point) {
            let places = instance.columns.iter().map(|&column| self.places[record.file][column as usize]);
            let mut values: smallvec::SmallVec<[(usize, usize); 16]> = places.zip(0..).collect();
            values.sort_unstable_by_key(|&(place, _)| place);
            for (place, variable) in values {
                (cells..=place).for_each(|_| out.push(b','));
                self.push_variable(out, instance, point, variable);
                cells = place + 1;
            }
        }
        out.resize(out.len() + self.variables.len() - cells, b',');
    }

    fn push_point_object(&self, out: &mut Vec<u8>, record: &Record, point: Option<&Point>) {
        let (Some(Solved { instance, .. }), Some(point)) = (record.solved, point) else {
            return out.extend(b"\"solution\":null}");
        };
        out.extend(b"\"solution\":{");
        for j in 0..point.values.len() {
            out.extend((j > 0).then_some(b','));
            push_json_string(out, instance.variable(j));
            out.extend(b":\"");
            self.push_variable(out, instance, point, j);
            out.push(b'"');
        }
        out.extend(b"}}");
    }
}

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Optimal => "optimal",
        Status::Infeasible => "infeasible",
        Status::WithinGap => "within-gap",
        Status::WithinTolerance => "within-tolerance",
        Status::Unbounded => "unbounded",
        Status::Limit => "limit",
    }
}

/// The cells of a CSV line, or the members of a JSON object.
struct Line<'a, const JSON: bool>(&'a mut Vec<u8>);

impl<const JSON: bool> Line<'_, JSON> {
    #[inline]
    fn field<T>(&mut self, key: &str, value: Option<T>, push: impl FnOnce(&mut Vec<u8>, T)) {
        if JSON {
            Self::word(self.0, key);
            self.0.push(b':');
        }
        match value {
            Some(value) => push(self.0, value),
            None if JSON => self.0.extend(b"null"),
            None => {}
        }
        self.0.push(b',');
    }

    /// Text from the input.
    fn text(out: &mut Vec<u8>, text: &str) {
        if JSON { push_json_string(out, text) } else { push_cell(out, text) }
    }

    /// Text that needs no escapes.
    #[inline]
    fn word(out: &mut Vec<u8>, word: &str) {
        Self::quoted(out, |out| out.extend_from_slice(word.as_bytes()));
    }

    /// A string in JSON, whose readers round numbers.
    #[inline]
    fn number(out: &mut Vec<u8>, value: &Rational, digits: Option<usize>, rounding: Rounding) {
        Self::quoted(out, |out| match digits {
            Some(count) => push_rounded(out, value.numerator(), value.denominator(), count, rounding),
            None if value.is_integer() => push_integer(out, value.numerator()),
            None => push_display(out, value),
        });
    }

    #[inline]
    fn quoted(out: &mut Vec<u8>, push: impl FnOnce(&mut Vec<u8>)) {
        out.extend(JSON.then_some(b'"'));
        push(out);
        out.extend(JSON.then_some(b'"'));
    }
}

pub(crate) fn push_count(out: &mut Vec<u8>, count: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
}

fn push_integer(out: &mut Vec<u8>, value: &Int) {
    match value.to_i64() {
        Some(small) => out.extend_from_slice(itoa::Buffer::new().format(small).as_bytes()),
        None => push_display(out, value),
    }
}

fn push_display(out: &mut Vec<u8>, value: impl std::fmt::Display) {
    write!(out, "{value}").expect("a vector takes any bytes");
}

/// Escapes every control character, and not only those that JSON must, so that none reaches a terminal.
pub(crate) fn push_json_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend([b'\\', character as u8]),
            ' '..='~' => out.push(character as u8),
            _ if character.is_control() => push_display(out, format_args!("\\u{:04x}", u32::from(character))),
            _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use latus_core::Problem;

    use super::*;

    #[test]
    fn only_continuous_values_are_rounded_and_a_bound_away_from_the_objective() {
        let names = ["x", "n"].map(String::from);
        let cells = |digits, sense, bound: (i32, i32), continuous: &[usize]| {
            let problem = Problem { sense, continuous: continuous.into(), ..Problem::new(2) };
            let instance = Instance::from_memory(problem, &names, &[0, 1]);
            let x = if continuous.is_empty() { 12 } else { 2 };
            let point =
                Point { values: vec![x.into(), 74_070.into()], denominator: 6.into(), objective: Rational::new(2, 3) };
            let outcome = Outcome {
                points: vec![point],
                bound: Some(Rational::new(bound.0, bound.1)),
                ..Outcome::new(Status::Limit)
            };
            let solved = Some(Solved { instance: &instance, outcome: &outcome, method: "" });
            let record = Record { file: 0, label: "", name: "", solved, message: "", seconds: 0.0 };
            let layout =
                Layout::new(Syntax::Csv, Extras { file: false, rank: false, seconds: false }, &[names.to_vec()]);
            let line = String::from_utf8(layout.with_digits(digits).lines(&record)).unwrap();
            line[",limit,".len()..].trim_end().replace(",,0,0,,", " ")
        };
        let three = Digits::Significant(3);
        assert_eq!(cells(three, Sense::Minimize, (2, 3), &[0]), "0.667,0.667 0.333,12345");
        assert_eq!(cells(three, Sense::Minimize, (5, 9), &[0]), "0.667,0.555 0.333,12345");
        assert_eq!(cells(three, Sense::Maximize, (4, 3), &[0]), "0.667,1.34 0.333,12345");
        assert_eq!(cells(Digits::Exact, Sense::Minimize, (5, 9), &[0]), "2/3,5/9 1/3,12345");
        assert_eq!(cells(three, Sense::Minimize, (5, 9), &[]), "2/3,5/9 2,12345");
    }
}
