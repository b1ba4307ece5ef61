//! Input past a limit is refused by name, and the batch goes on.

use std::io::{Cursor, Read, repeat};
use std::path::Path;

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
fn variables_rows_and_cells() {
    let widest = |count: usize| Cursor::new(format!("b,min,{}", ",1".repeat(count)));
    assert_alone_refused(VARIABLES + 1, widest(VARIABLES + 1), "10000 variables");
    assert_alone_refused(
        VARIABLES,
        widest(VARIABLES).chain(Cursor::new("\nb,<=,1".repeat(CELLS / VARIABLES))),
        "cells",
    );
    assert_alone_refused(1, Cursor::new("b,<=,1\n".repeat(ROWS + 1)), "250000 rows");
    let inflated = format!("b,<=,1,1e-9000{}\n", ",1".repeat(999));
    assert_alone_refused(1000, Cursor::new(inflated.repeat(20)), "cells");
    assert_refused("a.csv", format!("kind{}\n", ",".repeat(COLUMNS)), &["100000 columns"]);

    let sum = |count: usize| (0..count).map(|j| format!(" + x{j}")).collect::<String>();
    assert_refused("a.lp", format!("min\n{}\nend", sum(VARIABLES + 1)), &["10000 variables"]);
    assert_refused(
        "a.lp",
        format!("min\n{}\nst\n{}end", sum(VARIABLES), "x0 <= 1\n".repeat(CELLS / VARIABLES + 1)),
        &["cells"],
    );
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
