//! What has to hold for any bytes that a reader is given.

use std::io::{self, Cursor, Read};
use std::path::Path;

use latus_core::{Int, Problem};
use latus_formats::write::{CsvWriter, Named, write_lp, write_mps};
use latus_formats::{Format, Instance, ReadOptions, Scratch, Source};

/// Calls `look` with the name and the reading of each instance.
pub fn read(format: Format, bytes: impl Read + Send + 'static, mut look: impl FnMut(&str, Result<Instance, String>)) {
    let mut source = Source::new(Path::new(&format!("fuzz.{format}")), bytes, &ReadOptions::default());
    let mut scratch = Scratch::default();
    while let Some(chunk) = source.next_chunk(2) {
        for index in 0..chunk.len() {
            look(&chunk.name(index), chunk.read(index, &mut scratch).map_err(|error| error.to_string()));
        }
    }
}

/// A refusal is short and safe to print, and a model survives being written in each format.
pub fn check(format: Format, data: &[u8]) {
    read(format, Cursor::new(data.to_vec()), |_, read| match read {
        Ok(instance) => check_round_trip(&instance),
        Err(message) => assert!(message.len() < 4000 && !message.contains(char::is_control), "{message:?}"),
    });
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
    let point: Vec<Int> = (0..problem.variables()).map(|j| Int::from(j * j % 5 + 1)).collect();
    let behaviour = |problem: &Problem| {
        let rows = problem.constraints.iter().take(instance.problem.constraints.len());
        let held: Vec<bool> = rows.map(|row| row.holds(&point)).collect();
        (problem.sense, problem.objective.value(&point), held, problem.is_feasible(&point))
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
            numbers.extend(form.coefficients.iter().chain([&form.constant, &form.denominator]));
        }
    }
    numbers.extend(fractions.into_iter().flat_map(|value| [value.numerator(), value.denominator()]));
    numbers.iter().all(|number| number.bits() < 200)
}
