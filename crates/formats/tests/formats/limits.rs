//! Input past a limit is refused by name, and the batch goes on.

use std::io::{Cursor, Read, repeat};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use latus_core::Problem;
use latus_formats::limits::*;
use latus_formats::{Instance, ReadOptions, Scratch, Source};

use crate::support::*;

const SMALL: Sizes = Sizes { variables: 1000, rows: 5000, nonzeros: 100_000, line_bytes: 2 << 20, text_bytes: 8 << 20 };

/// The outcome for each instance under the small limits: `ok`, or the message.
fn outcomes(file: &str, bytes: impl Read + Send + 'static) -> Vec<String> {
    let mut options = ReadOptions::default();
    options.sizes = SMALL;
    let readings = read_source(Source::new(Path::new(file), bytes, &options), |_| "ok".to_owned());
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

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn sizes_in_csv() {
    let widest = |count: usize| format!("b,<=,1{}\n", ",1".repeat(count));
    assert_alone_refused(1001, Cursor::new(widest(1001)), "1000 variables");
    assert_alone_refused(1000, Cursor::new(widest(1000).repeat(101)), "100000 nonzeros");
    assert_alone_refused(1, Cursor::new(widest(1).repeat(5001)), "5000 rows");
    assert_alone_refused(1000, Cursor::new(format!("b,<=,1,1e-9000{}\n", ",1".repeat(999))), "100000 nonzeros");
    assert!(outcomes("a.csv", Cursor::new(format!("kind{}\n", ",".repeat(1100))))[0].contains("1100 columns"));
}

#[test]
fn sizes_in_lp_and_mps() {
    let lp = |variables, rows, full_rows| {
        let sum = each(variables, |j| format!(" + x{j}"));
        format!("min\nst\n{}end", each(rows, |i| format!("{} <= 1\n", if i < full_rows { &sum } else { "0 x0" })))
    };
    let mps = |variables, rows, full_rows| {
        let columns = each(variables, |j| each(full_rows, |i| format!(" x{j} r{i} 1\n")));
        format!("ROWS\n N o\n{}COLUMNS\n{columns}ENDATA", each(rows, |i| format!(" L r{i}\n")))
    };
    let cases = [
        (1000, 5000, 1, "ok"),
        (1000, 100, 100, "ok"),
        (1001, 1, 1, "1000 variables"),
        (1, 5001, 1, "5000 rows"),
        (1000, 101, 101, "100000 nonzeros"),
    ];
    for (variables, rows, full, expected) in cases {
        for (file, text) in [("a.lp", lp(variables, rows, full)), ("a.mps", mps(variables, rows, full))] {
            let found = outcomes(file, Cursor::new(text));
            assert!(found[0].contains(expected), "{found:?} lacks {expected}");
        }
    }
}

#[test]
fn only_nonzeros_count() {
    const N: usize = 20_000;
    let rows = each(N - 1, |j| format!(" x{j} - x{} <= 1\n", j + 1));
    let text = format!("min\n [{}] / 2\nst\n{rows}end", each(N, |j| format!(" + x{j}^2\n")));
    let nonzeros = |instance: &Instance| {
        let Problem { objective, constraints, .. } = &instance.problem;
        let forms = objective.forms().chain(constraints.iter().map(|row| &row.expression.linear));
        forms.map(|form| form.nonzeros().count()).sum::<usize>()
    };
    assert_eq!(read_source(open("a.lp", text, &ReadOptions::default()), nonzeros)[0].1, Ok(3 * N - 2));
}

#[test]
fn reading_stops_at_the_time_limit_the_memory_limit_and_a_cancel() {
    const N: usize = 10_000;
    let files = [
        ("a.csv", format!("kind,rhs,x\n{}", "<=,1,1\n".repeat(N))),
        ("a.lp", format!("min\nst\n{}end", "x <= 1\n".repeat(N))),
        ("a.mps", format!("ROWS\n{}COLUMNS\n x r0 1\nENDATA", each(N, |i| format!(" L r{i}\n")))),
    ];
    for (file, text) in files {
        let stop = |set: fn(&mut ReadOptions)| {
            let mut options = ReadOptions::default();
            set(&mut options);
            let chunk = open(file, &text, &options).next_chunk(1).unwrap();
            chunk
                .read(0, &mut Scratch::default())
                .err()
                .inspect(|error| assert!(error.is_limit()))
                .map(|e| e.to_string())
        };
        assert_eq!(
            stop(|options| (options.memory_limit, options.time_limit) = (Some(20 << 20), Some(Duration::MAX))),
            None
        );
        assert!(stop(|options| options.memory_limit = Some(1 << 20)).unwrap().contains("memory limit"));
        assert!(stop(|options| options.memory_limit = Some(1000)).unwrap().contains("memory limit"));
        assert!(stop(|options| options.time_limit = Some(Duration::ZERO)).unwrap().contains("time limit"));
        assert!(stop(|options| options.cancel = Some(Arc::new(true.into()))).unwrap().contains("time limit"));
    }
}

#[test]
fn lines() {
    let long = || repeat(b'1').take(SMALL.line_bytes as u64);
    assert_alone_refused(1, b"b,min,,".chain(long()), "line 3: the line exceeds the limit of 2 MiB");
    assert!(outcomes("a.csv", long().chain(&b"1\n"[..]))[0].contains("line 1: the line exceeds"));
    let blanks = repeat(b' ').take(SMALL.line_bytes as u64);
    assert_eq!(outcomes("a.lp", b"min\nx".chain(blanks).chain(&b"+ y\nend"[..])), ["ok"]);
    // The name is out of reach, so the line could be the last of a or the first of b.
    let found =
        outcomes("a.csv", b"x,kind,instance\n1,min,a\n".chain(long()).chain(&b",min,b\n1,upper,b\n1,min,c\n"[..]));
    assert_eq!(found.iter().map(|outcome| outcome.contains("2 MiB")).collect::<Vec<_>>(), [true, true, false]);
}

#[test]
fn unpacked_size() {
    let megabyte = format!("b,<=,1{}\n", " ".repeat(1 << 20));
    assert_alone_refused(1, Cursor::new(megabyte.repeat(9)), "8 MiB");

    let endless = [gzip("instance,kind,rhs\na,min\n"), gzip(&megabyte).repeat(10_000)].concat();
    let found = outcomes("a.csv.gz", Cursor::new(endless.clone()));
    assert!(matches!(&found[..], [a, b] if a == "ok" && b.contains("rest of the file is not read")), "{found:?}");
    let empty_lines = [gzip("instance,kind\na,min\n"), gzip("\n".repeat(1 << 20)).repeat(10_000)].concat();
    assert!(outcomes("a.csv.gz", Cursor::new(empty_lines))[0].contains("4005000 lines"));
    assert!(outcomes("a.mps.gz", Cursor::new(endless))[0].contains("8 MiB"));
}
