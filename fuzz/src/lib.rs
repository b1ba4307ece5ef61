//! What has to hold for any bytes that a reader is given.

use std::io::{self, Cursor, Read};
use std::path::Path;

use latus_core::{Affine, Constraint, Problem, Rational};
use latus_formats::write::{CsvWriter, Named, write_lp, write_mps};
use latus_formats::{Format, Instance, ReadOptions, Scratch, Source, Warnings};

/// Calls `look` with the name and the reading of each instance, as it was written.
pub fn read(format: Format, bytes: impl Read + Send + 'static, mut look: impl FnMut(&str, Result<Instance, String>)) {
    let mut options = ReadOptions::default();
    options.warnings = Some(Warnings::new(check_message));
    let mut source = Source::new(Path::new(&format!("fuzz.{format}")), bytes, &options);
    let mut scratch = Scratch::default();
    while let Some(chunk) = source.next_chunk(2) {
        for index in 0..chunk.len() {
            let read = chunk.read(index, &mut scratch).map_err(|error| error.to_string());
            look(&chunk.name(index), read.map(|view| chunk.as_written().map_or(view, |written| written.instance)));
        }
    }
}

/// A refusal is short and safe to print, and a model survives being written in each format.
pub fn check(format: Format, data: &[u8]) {
    read(format, Cursor::new(data.to_vec()), |_, read| match read {
        Ok(instance) => check_round_trip(&instance),
        Err(message) => check_message(&message),
    });
}

fn check_message(message: &str) {
    assert!(message.len() < 4000 && !message.contains(char::is_control), "{message:?}");
}

/// The instances do not depend on how a pipe divides the bytes.
pub fn check_division(format: Format, data: &[u8]) {
    struct Pipe(Cursor<Vec<u8>>, usize);
    impl Read for Pipe {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let length = buffer.len().min(self.1);
            self.0.read(&mut buffer[..length])
        }
    }
    let [whole, divided] = [usize::MAX, 7 + data.len() / 8].map(|step| {
        let mut seen = Vec::new();
        read(format, Pipe(Cursor::new(data.to_vec()), step), |name, read| {
            seen.push((name.to_owned(), read.map(|instance| instance.problem.constraints.len())));
        });
        seen
    });
    // How much of a damaged gzip stream comes out is up to the unpacker.
    assert!(whole == divided || data.starts_with(b"\x1f\x8b"), "{whole:?} against {divided:?}");
}

fn check_round_trip(instance: &Instance) {
    let problem = &instance.problem;
    if problem.variables() > 12 || !has_short_numbers(problem) {
        return;
    }
    let point: Vec<Rational> = (0..problem.variables()).map(|j| Rational::from(j * j % 5 + 1 - j % 2)).collect();
    // MPS with indicators has its quadratic rows last.
    let is_reordered = problem.constraints.iter().any(|row| row.condition.is_some())
        && problem.constraints.iter().any(|row| row.expression.has_quadratic_terms());
    let compared_rows = if is_reordered { 0 } else { problem.constraints.len() };
    let behaviour = |copy: &Problem| {
        let Affine { coefficients, denominator, .. } = extended(&point, copy);
        let x = coefficients.dense();
        let holds = |row: &Constraint| {
            let order = row.expression.value_over(&x, &denominator).cmp(&row.rhs);
            (row.relation, order, row.condition)
        };
        let rows: Vec<_> = copy.constraints.iter().take(compared_rows).map(holds).collect();
        let sets: Vec<_> = copy.sets.iter().map(|set| (set.width, set.members.clone())).collect();
        let kinds: Vec<bool> = (0..problem.variables()).map(|j| copy.is_continuous(j)).collect();
        let value = copy.objective.value_over(&x, &denominator);
        (copy.sense, value, rows, sets, kinds, copy.is_feasible_over(&x, &denominator))
    };
    let variables: Vec<&str> = (0..problem.variables()).map(|j| instance.variable(j)).collect();
    let named = Named { name: "copy", problem, variables: &variables };
    for format in [Format::Csv, Format::Lp, Format::Mps] {
        let mut text = Vec::new();
        match format {
            Format::Csv => CsvWriter::new(&mut text, &variables).and_then(|mut writer| writer.write(named)),
            Format::Lp => write_lp(&mut text, named),
            Format::Mps => write_mps(&mut text, named),
        }
        .expect("a small model can be written");
        let mut copies = Vec::new();
        read(format, Cursor::new(text.clone()), |_, read| copies.push(read.map(|copy| behaviour(&copy.problem))));
        assert_eq!(copies, [Ok(behaviour(problem))], "{}", String::from_utf8_lossy(&text));
    }
}

/// A point of a copy, with the value of each variable that a writer adds: from its own row, else from its bound.
fn extended(point: &[Rational], copy: &Problem) -> Affine {
    let mut point = point.to_vec();
    for added in point.len()..copy.variables() {
        point.push(Rational::ZERO);
        point[added] = match copy.constraints.iter().find(|row| !row.expression.linear.coefficients[added].is_zero()) {
            Some(row) => {
                let mut so_far = point.clone();
                so_far.resize(copy.variables(), Rational::ZERO);
                let x = Affine::new(&so_far, &Rational::ZERO);
                let rest = row.expression.value_over(&x.coefficients.dense(), &x.denominator);
                (&row.rhs - rest) / row.expression.linear.coefficient(added)
            }
            None => copy.lower[added].clone().expect("a variable in no row is fixed"),
        };
    }
    Affine::new(&point, &Rational::ZERO)
}

/// Multiplying long numbers out can take them past the limits of the readers.
fn has_short_numbers(problem: &Problem) -> bool {
    let (mut numbers, mut fractions) =
        (Vec::new(), Vec::from_iter(problem.lower.iter().chain(&problem.upper).flatten()));
    fractions.extend(problem.constraints.iter().map(|row| &row.rhs));
    for expression in [&problem.objective].into_iter().chain(problem.constraints.iter().map(|row| &row.expression)) {
        let squares = expression.squares.iter().map(|square| (&square.weight, &square.form));
        let products = expression.products.iter().map(|product| (&product.weight, &product.form));
        let (weights, forms): (Vec<_>, Vec<_>) = squares.chain(products).unzip();
        fractions.extend(weights);
        for form in forms.into_iter().chain([&expression.linear]) {
            numbers.extend(form.nonzeros().map(|(_, entry)| entry).chain([&form.constant, &form.denominator]));
        }
    }
    numbers.extend(fractions.into_iter().flat_map(|value| [value.numerator(), value.denominator()]));
    numbers.iter().all(|number| number.bits() < 200)
}
