//! Reading text into a form that is easy to compare.

use std::io::{Cursor, Read, Write};
use std::path::Path;
use std::sync::mpsc;

use latus_core::{Affine, Budget, Condition, Expression, Int, Polynomial, Problem, Rational, Relation, Sense};
use latus_formats::write::{CsvWriter, Named, write_lp, write_mps};
use latus_formats::{Format, Instance, ReadOptions, Scratch, Source, Warnings};

/// An instance's name, and its model in words or its error.
pub type Reading = (String, Result<String, String>);

pub fn read_source<T>(mut source: Source, look: impl Fn(&Instance) -> T) -> Vec<(String, Result<T, String>)> {
    let (mut scratch, mut readings) = (Scratch::default(), Vec::new());
    while let Some(chunk) = source.next_chunk(3) {
        for index in 0..chunk.len() {
            let read = chunk.read(index, &mut scratch);
            readings.push((chunk.name(index).into(), read.map(|read| look(&read)).map_err(|error| error.to_string())));
        }
    }
    readings
}

pub fn open(file: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Source {
    Source::new(Path::new(file), Cursor::new(bytes.as_ref().to_vec()), options)
}

pub fn read(file: &str, bytes: impl AsRef<[u8]>) -> Vec<Reading> {
    read_source(open(file, bytes, &ReadOptions::default()), describe)
}

/// The model of a file with one instance.
#[track_caller]
pub fn model(file: &str, bytes: impl AsRef<[u8]>) -> String {
    let [(_, model)] = read(file, bytes).try_into().expect("one instance");
    model.unwrap()
}

/// The models of a file, after checking that it gives one warning for each list of parts, with all of those parts.
#[track_caller]
pub fn warned(file: &str, bytes: impl AsRef<[u8]>, expected: &[&[&str]]) -> String {
    let (mut options, (sender, receiver)) = (ReadOptions::default(), mpsc::channel());
    options.warnings = Some(Warnings::new(move |warning| sender.send(warning.to_owned()).unwrap()));
    let readings = read_source(open(file, bytes, &options), describe);
    let warnings: Vec<String> = receiver.try_iter().collect();
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    for (warning, parts) in warnings.iter().zip(expected) {
        assert!(warning.starts_with(file) && parts.iter().all(|part| warning.contains(part)), "{warning}");
    }
    readings.into_iter().map(|(_, model)| model.unwrap()).collect::<Vec<_>>().join(" | ")
}

/// Asserts that exactly one instance is refused, with a message that has all the parts.
#[track_caller]
pub fn assert_refused(file: &str, bytes: impl AsRef<[u8]>, parts: &[&str]) {
    let readings = read(file, bytes);
    let errors: Vec<&String> = readings.iter().filter_map(|(_, read)| read.as_ref().err()).collect();
    assert_eq!(errors.len(), 1, "{readings:?} should have one error with {parts:?}");
    assert!(errors[0].starts_with(file), "{}", errors[0]);
    parts.iter().for_each(|part| assert!(errors[0].contains(part), "{:?} lacks {part:?}", errors[0]));
}

/// The model with its rows multiplied out: `min 2 x + 1 x*y; c: 1 x <= 3; x in 0..inf; y in 0..1`.
pub fn describe(instance: &Instance) -> String {
    let problem = &instance.problem;
    let sense = if problem.sense == Sense::Minimize { "min" } else { "max" };
    let mut parts = vec![format!("{sense} {}", expanded(instance, &problem.objective))];
    for row in &problem.constraints {
        let relation = match row.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        let label = if row.name.is_empty() { String::new() } else { format!("{}: ", row.name) };
        let condition = |on: Condition| format!("if {} = {}, ", instance.variable(on.variable), u8::from(on.value));
        let label = label + &row.condition.map(condition).unwrap_or_default();
        parts.push(format!("{label}{} {relation} {}", expanded(instance, &row.expression), row.rhs));
    }
    for j in 0..problem.variables() {
        let bound = |bound: &Option<Rational>, none: &str| bound.as_ref().map_or(none.into(), Rational::to_string);
        let (lower, upper) = (bound(&problem.lower[j], "-inf"), bound(&problem.upper[j], "inf"));
        let real = if problem.is_continuous(j) { "real " } else { "" };
        let zero = if problem.is_semi(j) { " or 0" } else { "" };
        parts.push(format!("{real}{} in {lower}..{upper}{zero}", instance.variable(j)));
    }
    for set in &problem.sets {
        let members: Vec<&str> = set.members.iter().map(|&j| instance.variable(j)).collect();
        parts.push(format!("sos{} {}({})", set.width, set.name, members.join(" ")));
    }
    parts.join("; ")
}

fn expanded(instance: &Instance, expression: &Expression) -> String {
    let (polynomial, denominator) = Polynomial::expand(expression, &Rational::ZERO, &Budget::UNLIMITED).unwrap();
    let n = polynomial.variables();
    let name = |j| instance.variable(j);
    let mut terms: Vec<(Int, String)> =
        (0..n).map(|j| (polynomial.linear[j].clone(), format!(" {}", name(j)))).collect();
    for (i, j) in (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).filter(|_| !polynomial.is_linear()) {
        terms.push((polynomial.hessian_row(i)[j].shifted(-i64::from(i == j)), format!(" {}*{}", name(i), name(j))));
    }
    terms.push((polynomial.constant, String::new()));
    terms.retain(|(value, _)| !value.is_zero());
    let shown = |(value, monomial): (Int, String)| format!("{}{monomial}", Rational::new(value, denominator.clone()));
    if terms.is_empty() { "0".into() } else { terms.into_iter().map(shown).collect::<Vec<_>>().join(" + ") }
}

pub fn written(format: Format, name: &str, problem: &Problem, variables: &[&str]) -> String {
    let (mut text, named) = (Vec::new(), Named { name, problem, variables });
    match format {
        Format::Csv => CsvWriter::new(&mut text, variables).unwrap().write(named),
        Format::Lp => write_lp(&mut text, named),
        Format::Mps => write_mps(&mut text, named),
    }
    .unwrap();
    String::from_utf8(text).unwrap()
}

/// A linear form's integers as the solver gets them.
pub fn integers(form: &Affine) -> String {
    format!("{:?} {} / {}", form.coefficients, form.constant, form.denominator)
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A pipe that gives one byte at a time.
pub struct Trickle(pub Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(1);
        self.0.read(&mut buffer[..length])
    }
}
