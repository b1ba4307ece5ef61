//! The rules of the instance CSV, and its messages.

use std::io::{self, Cursor, Read};
use std::path::Path;

use latus_core::{NotConvex, Rational};
use latus_formats::text::{push_cell, variable_header};
use latus_formats::{ReadOptions, Source, parse_number};

use crate::support::*;

const HEADER: &str = "instance,kind,name,weight,constant,rhs,x,y\n";

#[test]
fn reads_every_kind_of_line() {
    let lines = "a,max,profit,,1/3,,0.5,-2\n,square,,-2,1,,1,\n,ge,cap,,,2.5e1,1,1\n,product,y,3,1,,2,\n\
                 a,=,,,,0,1,-1\n,lower,,,,,-inf,\n,upper,,,,,,7.5\n,lower,,,,,,-1\n";
    assert_eq!(
        model("a.csv", format!("{HEADER}{lines}")),
        "max -3.5 x + -2 y + -2 x*x + -5/3; cap: 1 x + 4 y + 6 x*y >= 25; 1 x + -1 y = 0; x in -inf..inf; y in -1..7.5"
    );
}

#[test]
fn an_instance_has_the_columns_that_it_fills() {
    let readings = read("a.csv", "x,y,z,kind,instance\n1,,0,min,a\n,2,,max,b\n,,3,min,c\n,,,upper,\n4,,,lower,c\n");
    let expected = [
        ("a", "min 1 x; x in 0..inf; z in 0..inf"),
        ("b", "max 2 y; y in 0..inf"),
        ("c", "min 3 z; x in 4..inf; z in 0..inf"),
    ];
    assert_eq!(readings, expected.map(|(name, model)| (name.into(), Ok(model.into()))));
}

#[test]
fn a_file_without_names_is_one_instance() {
    let expected = [("plan".into(), Ok("min 0; 1 x <= 2; x in 0..inf".into()))];
    assert_eq!(read("some/plan.csv", "kind,rhs,x\n<=,2,1\n"), expected);
    assert_eq!(read("plan.CSV.gz", gzip("instance,kind,rhs,x\n,<=,2,1")), expected);
    assert_eq!(read("none.csv", HEADER), []);
}

#[test]
fn headers_name_variables_by_case_and_prefix() {
    assert_eq!(
        model("a.csv", "KIND,x,X,var:kind,status,var:weights,height,rho,weight1\nmin,1,2,3,4,5,6,7,8\n")
            .split(';')
            .next(),
        Some("min 1 x + 2 X + 3 kind + 4 status + 5 weights + 6 height + 7 rho + 8 weight1")
    );
    for (typo, fixed) in [("constnat", "constant"), ("Weights", "weight"), ("const", "constant"), ("rsh", "rhs")] {
        let fixes = [format!("rename it to `{fixed}`"), format!("`var:{typo}`")];
        assert_refused("a.csv", format!("kind,{typo}\nmin,1\n"), &["line 1, column 2", &fixes[0], &fixes[1]]);
    }
    assert_eq!(model("a.csv", "kind,weight,weights\nmin,,1\n"), "min 1 weights; weights in 0..inf");
    assert_refused("a.csv", "kind,x,var:x\n", &["column 3", "column 2"]);
    assert_refused("a.csv", "kind,rhs,RHS\n", &["column 3", "column 2"]);
    assert_refused("a.csv", "instance,knid,x\n", &["line 1", "rename `knid` to `kind`"]);
    assert_refused("a.csv", "a,b\n1,2\n", &["no header", "`a,b`"]);
    assert_refused("a.csv", "\n", &["empty"]);
    assert_refused("a.csv", "min,1\nkind,x\n", &["line 1", "before the header"]);
}

#[test]
fn a_bad_line_names_its_place_and_costs_no_other_instance() {
    let cases: [(&str, &[&str]); 24] = [
        ("b,sqare,,,,,1,1", &["line 4, column 2 (kind)", "`sqare`", "did you mean `square`"]),
        ("b,Minimize,,,,,1,1", &["did you mean `min`"]),
        ("b,<,,,,1,1,1", &["did you mean `<=`"]),
        ("b,,,,,,1,1", &["column 2", "kind is empty"]),
        ("b,,,,,,,", &["no line with a kind"]),
        ("b,min,,,,,1,abc", &["line 4, column 8 (y)", "`abc` is not a number"]),
        ("b,min,,,,,1/0,", &["column 7", "divides by zero"]),
        ("b,min,,,,,inf,", &["column 7", "not finite"]),
        ("b,<=,,,,inf,1,", &["column 6 (rhs)", "not finite"]),
        ("b,<=,,,,,1,1", &["column 6 (rhs)", "needs its `rhs`"]),
        ("b,min,,,,5,1,1", &["column 6", "`5`", "`min` line does not use"]),
        ("b,<=,,2,,5,1,1", &["column 4 (weight)", "does not use"]),
        ("b,upper,,,1,,1,1", &["column 5 (constant)", "does not use"]),
        ("b,min\nb,square,x,,,,1,1", &["line 5, column 3 (name)", "does not use"]),
        ("b,square,,,,,1,1", &["line 4", "does not follow"]),
        ("b,min\nb,upper,,,,,1,1\nb,product,x,,,,1,1", &["line 6", "does not follow"]),
        ("b,min\nb,product,X,,,,1,1", &["line 5, column 3", "did you mean `x`"]),
        ("b,min\nb,product,,,,,1,1", &["line 5", "needs its variable"]),
        ("b,min\n\nb,max", &["line 6", "second objective", "line 4"]),
        ("b,upper,,,,,1,\nb,upper,,,,,,1\nb,upper,,,,,2,", &["line 6, column 7", "`2`", "line 4"]),
        ("b,lower,,,,,inf,", &["column 7", "write `-inf`"]),
        ("b,min,,,,,1,2,5", &["column 9", "`5`", "no header"]),
        ("b,min,\"open,,,,1,2", &["line 4, column 3", "quote", "not closed"]),
        ("b,min,,,,,\u{1b}[2J,", &["`\\u{1b}[2J`"]),
    ];
    for (lines, parts) in cases {
        let text = format!("{HEADER}a,min,,,,,1,\n\n{lines}\nc,max,\"\",,,,,1\n");
        assert_refused("a.csv", &text, parts);
        let readings = read("a.csv", &text);
        assert_eq!(readings[0].1.as_deref(), Ok("min 1 x; x in 0..inf"), "{lines}");
        assert_eq!(readings[2].1.as_deref(), Ok("max 1 y; y in 0..inf"), "{lines}");
    }
}

#[test]
fn a_name_that_comes_back_gives_both_lines() {
    let text = "instance,kind,comment\na,min,\"two\nlines\"\nb,min\n a ,min\nc,min\n";
    assert_refused("a.csv", text, &["`a` of line 2 comes back on line 5"]);
    assert_eq!(read("a.csv", text).len(), 4);
}

#[test]
fn stray_quotes_hide_no_line() {
    let text = "kind,rhs,x,comment\nmax,,1,\"big\n<=,3,1,\n>=,0,1,pipe of 5\"\n";
    assert_refused("a.csv", text, &["line 2, column 4", "not closed"]);
    assert_eq!(model("a.csv", "kind,x,comment\nmax,1,\"big\" pipe of 5\"\n"), "max 1 x; x in 0..inf");
}

#[test]
fn joined_files_need_the_same_header() {
    let part = |name| format!("\u{feff}instance,kind,x,y\n{name},min,1,2\n");
    assert_eq!(read("a.csv", part("a") + &part("b")), read("a.csv", part("a") + "b,min,1,2\n"));
    let swapped = part("a") + "instance,kind,y,x\nb,min,1,2\n";
    assert_refused("a.csv", &swapped, &["line 3", "second header"]);
    assert_eq!(read("a.csv", &swapped).len(), 2);
    assert_refused("a.csv", "kind,x,y\nmin,1,2\nkind,y,x\nupper,1,2\n", &["line 3", "second header"]);
}

#[test]
fn a_file_that_was_cut_short_is_not_taken_for_whole() {
    assert_refused("a.csv", format!("{HEADER}a,min,,,,,1,2\na,upper,,,,,3"), &["line 3", "cut short"]);
    let text: String = (0..3000).map(|i| format!("p{i},min,,,,,{i},1\np{i},upper,,,,,1,1\n")).collect();
    let packed = gzip(format!("{HEADER}{text}"));
    let (whole, part) = (read("a.csv.gz", &packed), read("a.csv.gz", &packed[..packed.len() / 2]));
    let (last, sound) = part.split_last().unwrap();
    assert!(sound.len() > 1000 && whole.starts_with(sound));
    assert!(last.1.as_ref().is_err_and(|error| error.contains("gzip file is cut short")), "{last:?}");
}

#[test]
fn files_that_are_not_text_are_named() {
    assert_refused("a.xlsx", b"PK\x03\x04rest", &["save the sheet as CSV"]);
    assert_refused("a.csv.gz", gzip(gzip(HEADER)), &["packed twice"]);
    let missing = read_source(Source::open(Path::new("no/such.csv"), &ReadOptions::default()), describe);
    assert!(matches!(&missing[..], [(name, Err(error))] if name == "such" && error.contains("cannot open")));
}

#[test]
fn a_pipe_is_not_waited_for_while_an_instance_is_ready() {
    struct Silent;
    impl Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("the reader would block here");
        }
    }
    let pipe = Cursor::new(format!("{HEADER}a,min\nb,min\nc,min\n")).chain(Silent);
    assert_eq!(Source::new(Path::new("-"), pipe, &ReadOptions::default()).next_chunk(100).unwrap().len(), 2);
}

#[test]
fn cells_agree_with_the_general_number_parser() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..3000 {
        let mut number = || {
            let [whole, fraction] = [1, 0].map(|least| {
                let most = random.choice([3, 12, 25]).unwrap();
                (0..random.usize(least..most))
                    .map(|_| random.choice("00123456789".chars().collect::<Vec<_>>()).unwrap())
                    .collect::<String>()
            });
            let exponent = if random.u8(..5) == 0 { random.i32(-25..25) } else { 0 };
            let sign = random.choice(["", "-", "+"]).unwrap();
            let text =
                format!("{sign}{whole}.{fraction}{}", if exponent == 0 { "".into() } else { format!("E{exponent}") });
            let digits = Rational::from(format!("{sign}{whole}{fraction}").parse::<latus_core::Int>().unwrap());
            let shift = exponent - fraction.len() as i32;
            let power = Rational::from(latus_core::Int::from(10).pow(shift.unsigned_abs()));
            (text, if shift < 0 { digits / power } else { digits * power })
        };
        let [a, b, c] = [number(), number(), number()];
        assert_eq!(parse_number(&a.0).as_ref(), Ok(&a.1), "{}", a.0);
        let text = format!("kind,constant,x,y\nmin,{},{},{}\n", a.0, b.0, c.0);
        let values = read_source(open("a.csv", &text, &ReadOptions::default()), |instance| {
            let form = &instance.problem.objective.linear;
            [form.constant_term(), form.coefficient(0), form.coefficient(1)]
        });
        assert_eq!(values[0].1, Ok([a.1, b.1, c.1]), "{text}");
    }
}

#[test]
fn a_row_that_is_not_convex_is_described_in_the_names_of_the_file() {
    let text = format!("{HEADER}a,min,,,,,1,1\na,>=,risk,,,1,,\n");
    let found = NotConvex {
        constraint: Some(0),
        direction: vec![1.into(), (-2).into()],
        shift: Some(Rational::new(1, 100)),
        obstacle: None,
    };
    let message = read_source(open("a.csv", text, &ReadOptions::default()), |read| read.not_convex(&found).to_string());
    for part in ["a.csv, line 3", "`risk` is not convex", "(x = 1, y = -2)", "subtracting 0.01"] {
        assert!(message[0].1.as_ref().unwrap().contains(part), "{message:?} lacks {part}");
    }
}

#[test]
fn names_are_written_as_text() {
    let cases = [
        ("p-1", "p-1"),
        ("-12", "-12"),
        ("=1+1", "'=1+1"),
        ("-1+A1", "'-1+A1"),
        ("@SUM(A1,B1)", "\"'@SUM(A1,B1)\""),
        ("a;=1", "\"a;=1\""),
        ("say \"hi\"", "\"say \"\"hi\"\"\""),
        ("a\n\u{1b}\u{9b}", "a\\n\\u{1b}\\u{9b}"),
    ];
    for (name, cell) in cases {
        let mut out = Vec::new();
        push_cell(&mut out, name);
        assert_eq!(String::from_utf8(out).unwrap(), cell);
    }
    let headers = ["x", "Status", "rhs", "var:x", "=1+1"].map(variable_header);
    assert_eq!(headers, ["x", "var:Status", "var:rhs", "var:var:x", "var:=1+1"]);
}
