//! Input past a limit is refused by name, and the batch goes on.

use std::io::{Cursor, Read, repeat};
use std::path::Path;

use latus_core::Problem;
use latus_formats::limits::*;
use latus_formats::{ReadOptions, Source};

use crate::support::*;

/// The outcome for each instance: `ok`, or the message.
fn outcomes(file: &str, bytes: impl Read + Send + 'static) -> Vec<String> {
    let readings = read_source(Source::new(Path::new(file), bytes, &ReadOptions::default()), |_| "ok".to_owned());
    readings.into_iter().map(|(_, read)| read.unwrap_or_else(|message| message)).collect()
}

/// Asserts that the lines of instance b are refused, between two instances that are not.
#[track_caller]
fn assert_alone_refused(variables: usize, lines: impl Read + Send + 'static, limit: &str) {
    let header: String = (0..variables).map(|j| format!(",x{j}")).collect();
    let start = Cursor::new(format!("instance,kind,rhs{header}\na,min,,1\n"));
    let found = outcomes("a.csv", start.chain(lines).chain(&b"\nc,min,,1\n"[..]));
    assert!(
        matches!(&found[..], [a, b, c] if a == "ok" && b.contains(limit) && b.len() < 400 && c == "ok"),
        "{found:?}"
    );
}

#[test]
fn numbers() {
    let longest = "7".repeat(DIGITS);
    assert_eq!(outcomes("a.csv", Cursor::new(format!("kind,x,y\nmin,{longest},1e-{EXPONENT}\n"))), ["ok"]);
    assert_alone_refused(1, Cursor::new(format!("b,min,,{longest}7")), "10000 digits");
    for number in ["1e10001", "1e-99999999999999999999"] {
        assert_alone_refused(1, Cursor::new(format!("b,min,,{number}")), "exponent");
        assert_refused("a.lp", format!("min\n {number} x\nend"), &["line 2", "exponent"]);
        assert_refused("a.mps", format!("ROWS\n N o\nCOLUMNS\n x o {number}\nENDATA"), &["line 4", "exponent"]);
    }
    let fractions: String = [1, 3, 7, 9].map(|last| format!(",1/1{}{last}", "0".repeat(9000))).into_iter().collect();
    assert_alone_refused(4, Cursor::new(format!("b,min,{fractions}")), "common denominator");
}

#[test]
fn columns() {
    assert_refused("a.csv", format!("kind{}\n", ",".repeat(COLUMNS)), &["100000 columns"]);
}

#[test]
fn only_nonzeros_count() {
    const N: usize = 20_000;
    let rows: String = (1..N).map(|j| format!(" x{} - x{j} <= 1\n", j - 1)).collect();
    let squares: String = (0..N).map(|j| format!(" + x{j}^2\n")).collect();
    let text = format!("min\n [{squares}] / 2\nst\n{rows}end");
    let size = |instance: &latus_formats::Instance| {
        let Problem { objective, constraints, .. } = &instance.problem;
        let forms = objective.forms().chain(constraints.iter().map(|row| &row.expression.linear));
        forms.map(|form| form.nonzeros().count()).sum::<usize>().to_string()
    };
    let read = read_source(Source::new(Path::new("a.lp"), Cursor::new(text), &ReadOptions::default()), size);
    assert_eq!(read[0].1, Ok((3 * N - 2).to_string()));
}

#[test]
fn lines() {
    let long = || repeat(b'1').take(LINE_BYTES as u64);
    assert_alone_refused(1, b"b,min,,".chain(long()), "line 3: the line exceeds the limit of 16 MiB");
    for file in ["a.csv", "a.lp"] {
        let found = outcomes(file, long().chain(&b"1\n"[..]));
        assert!(found[0].contains("line 1: the line exceeds"), "{found:?}");
    }
    // The name is out of reach, so the line could be the last of a or the first of b.
    let found =
        outcomes("a.csv", b"x,kind,instance\n1,min,a\n".chain(long()).chain(&b",min,b\n1,upper,b\n1,min,c\n"[..]));
    assert_eq!(found.iter().map(|outcome| outcome.contains("16 MiB")).collect::<Vec<_>>(), [true, true, false]);
}

#[test]
fn unpacked_size() {
    let megabyte = format!("b,<=,1{}\n", " ".repeat(1 << 20));
    assert_alone_refused(1, Cursor::new(megabyte.repeat(65)), "64 MiB");

    let bomb = [gzip("instance,kind,rhs\na,min\n"), gzip(&megabyte).repeat(10_000)].concat();
    let found = outcomes("a.csv.gz", Cursor::new(bomb.clone()));
    assert!(matches!(&found[..], [a, b] if a == "ok" && b.contains("rest of the file is not read")), "{found:?}");
    let empty_lines = [gzip("instance,kind\na,min\n"), gzip("\n".repeat(1 << 20)).repeat(10_000)].concat();
    assert!(outcomes("a.csv.gz", Cursor::new(empty_lines))[0].contains("4000000 lines"));
    assert!(outcomes("a.mps.gz", Cursor::new(bomb))[0].contains("64 MiB"));
}
