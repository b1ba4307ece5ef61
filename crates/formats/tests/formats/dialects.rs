//! CSV files as programs and people save them.

use std::io::Cursor;
use std::path::Path;

use latus_formats::{ReadOptions, Source};

use crate::support::*;

const CLEAN: &str = "\
instance,kind,name,weight,constant,rhs,größe,y
café,max,,,,,-3,1500
café,<=,s1,,,-3.25,-6,2.125
café,square,,1,,,1,0
b,min,,,0.5,,1/3,
b,lower,,,,,-inf,-1
";

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn quote_all(line: &str) -> String {
    format!("\"{}\"", line.replace(',', "\",\""))
}

#[test]
fn every_way_of_saving_gives_the_same_integers() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let indexed = |header: &'static str| {
        each_line(CLEAN, move |i, line| if i == 0 { format!("{header},{line}") } else { format!("{},{line}", i - 1) })
    };
    let from_r = each_line(CLEAN, |i, line| match i {
        0 => format!("\"\",{}", quote_all(line)),
        _ => format!(
            "\"{i}\",{}",
            line.split(',').map(|c| if c.is_empty() { "NA" } else { c }).collect::<Vec<_>>().join(",")
        ),
    });
    let texts = [
        ("byte-order mark", format!("\u{feff}{CLEAN}")),
        ("CRLF", CLEAN.replace('\n', "\r\n")),
        ("CR", CLEAN.replace('\n', "\r")),
        ("CR CRLF", CLEAN.replace('\n', "\r\r\n")),
        ("no final line end", CLEAN.trim_end().into()),
        ("DOS end mark", format!("{CLEAN}\u{1a}")),
        ("semicolons", CLEAN.replace(',', ";")),
        ("tabs", CLEAN.replace(',', "\t")),
        ("bars", CLEAN.replace(',', "|")),
        ("sep= line", format!("sep=~\n{}", CLEAN.replace(',', "~"))),
        ("decimal commas", european.clone()),
        ("decimal commas and tabs", european.replace(';', "\t")),
        ("decimal commas in quotes", each_line(CLEAN, |_, line| quote_all(line).replace('.', ","))),
        ("title", format!("Plan \"2027, one of a kind,,,\n,,,\n\n{CLEAN}")),
        ("empty lines", CLEAN.replace('\n', "\n\n,,,,,,,\n \n")),
        ("remarks", CLEAN.replace('\n', "\n# checked, twice\n")),
        ("trailing columns", CLEAN.replace('\n', ",,,\n")),
        ("short lines", CLEAN.replace(",\n", "\n")),
        ("letter case", CLEAN.replace("kind", "KIND").replace("max", "Max").replace("<=", "LE").replace("inf", "Inf")),
        ("spaces", CLEAN.replace(',', " ,\u{a0} ")),
        ("quotes", each_line(CLEAN, |_, line| quote_all(line))),
        ("Unicode signs", CLEAN.replace('-', "\u{2212}").replace("<=", "≤").replace("inf", "∞")),
        (
            "floats",
            CLEAN.replace("1500", "1.5E+03").replace("-6", "-6.0").replace("0.5", "5.000000000000000000000e-01"),
        ),
        ("grouped digits", CLEAN.replace("1500", "\"1,500.00\"")),
        ("pandas index", indexed("")),
        ("pandas index read back", indexed("Unnamed: 0")),
        ("pandas index as a column", indexed("index")),
        (
            "pandas index twice",
            each_line(&indexed("index"), |i, line| format!("{},{line}", ["level_0", "0", "1", "2", "3", "4"][i])),
        ),
        ("R's write.table", from_r.replacen("\"\",", "", 1)),
        ("R's write.table with blanks", from_r.replacen("\"\",", "", 1).replace(',', " ")),
        ("R", from_r),
        ("accounting", CLEAN.replace("-3.25", "(3.25)").replace("-6", "6-").replace("-3,", "( 3 ),")),
        (
            "full width",
            CLEAN
                .replace("-3.25", "－３．２５")
                .replace("1500", "＋１５００")
                .replace("<=", "＜＝")
                .replace("1/3", "１／３"),
        ),
        ("names only once", CLEAN.replace("café,<", ",<").replace("b,lower", ",lower")),
    ];
    let encoded = [
        ("UTF-16LE", utf16(&format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes)),
        ("UTF-16 unmarked", utf16(CLEAN, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&european.replace('-', "–")).0.into_owned()),
        (
            "mixed encodings",
            [&b"instance,kind,name,weight,constant,rhs,gr\xf6"[..], CLEAN.split_once('ö').unwrap().1.as_bytes()]
                .concat(),
        ),
        ("gzip", gzip(CLEAN)),
        ("gzip in two members", [gzip(&CLEAN[..70]), gzip(&CLEAN[70..])].concat()),
        ("gzip padded with zeros", [gzip(&CLEAN[..70]), vec![0; 3], gzip(&CLEAN[70..]), vec![0; 512]].concat()),
        ("gzip of UTF-16", gzip(utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes))),
    ];

    let exactly = |source| read_source(source, |read| (describe(read), integers(&read.problem.objective.linear)));
    let options = ReadOptions::default();
    let expected = exactly(open("a.csv", CLEAN, &options));
    assert_eq!(expected[0].0, "café");
    assert_eq!(
        expected[0].1.as_ref().unwrap().0,
        "max -3 größe + 1500 y; s1: -6 größe + 2.125 y + 1 größe*größe <= -3.25; größe in 0..inf; y in 0..inf"
    );
    for (form, bytes) in texts.map(|(form, text)| (form, text.into_bytes())).into_iter().chain(encoded) {
        assert_eq!(exactly(open("a.csv", &bytes, &options)), expected, "{form}");
        let pipe = Source::new(Path::new("-"), Trickle(Cursor::new(bytes)), &options);
        assert_eq!(exactly(pipe), expected, "{form}, byte by byte");
    }
}

/// The value of the first coefficient, or the message.
fn first_value(text: &str, set: impl FnOnce(&mut ReadOptions)) -> String {
    let mut options = ReadOptions::default();
    set(&mut options);
    let values =
        read_source(open("a.csv", text, &options), |read| read.problem.objective.linear.coefficient(0).to_string());
    values[0].1.clone().unwrap_or_else(|message| message)
}

#[test]
fn an_ambiguous_mark_needs_evidence_or_a_flag() {
    let cases = [
        ("kind,x\nmin,\"1,234\"", None, "ambiguous"),
        ("kind,x,y\nmin,\"1,234\",0.5", None, "ambiguous"),
        ("kind;x\nmin;1,234", None, "--decimal comma to read `1.234`"),
        ("kind;x\nmin;1.234", None, "ambiguous"),
        ("kind;x;y\nmin;1.234;0,5", None, "ambiguous"),
        ("kind,x,y\nmin,1.234,\"0,5\"", None, "ambiguous"),
        ("kind;x\nmin;1.5", Some("comma"), "under --decimal comma"),
    ];
    for (text, mark, part) in cases {
        let message = first_value(text, |options| options.decimal = mark.map(|mark| mark.parse().unwrap()));
        assert!(message.contains("line 2, column 2 (x)") && message.contains(part), "{text}: {message}");
    }
    let cases = [
        ("kind,x\nmin,1.234", None, "1.234"),
        ("kind\tx\nmin\t1.234", None, "1.234"),
        ("kind;x;y\nmin;1,234;0,125", None, "1.234"),
        ("kind;x;y\nmin;1.234;0.125", None, "1.234"),
        ("instance;kind;x\na;min;1,234\nb;min;2,5", None, "1.234"),
        ("kind;x\nmin;-1.234.567,5", None, "-1234567.5"),
        ("kind;x\nmin;1\u{202f}234,5e0", None, "is not a number"),
        ("kind;x\nmin;(1.234,50)", None, "-1234.5"),
        ("kind;x\nmin;1'234", None, "1234"),
        ("kind;x\nmin;1,5E+03", None, "1500"),
        ("kind,x\nmin,\"1,234\"", Some("point"), "1234"),
        ("kind,x\nmin,\"1,234\"", Some("comma"), "1.234"),
        ("kind;x\nmin;1.234", Some("comma"), "1234"),
        ("kind;x\nmin;1.234", Some("point"), "1.234"),
    ];
    for (text, mark, value) in cases {
        let found = first_value(text, |options| options.decimal = mark.map(|mark| mark.parse().unwrap()));
        assert!(found == value || (value.contains(' ') && found.contains(value)), "{text}: {found}");
    }
}

#[test]
fn what_a_spreadsheet_made_of_a_number_is_named() {
    let dates = ["3-Jan", "Jan-03", "1/3/2026", "2026-01-03 00:00:00", "01. Mrz", "03.01.2026", "1月3日"];
    let others = [
        ("#DIV/0!", "error of the spreadsheet"),
        ("5%", "percentage"),
        ("NA", "--empty 'NA'"),
        ("(5%)", "not a number"),
    ];
    let malformed = ["1 1/2", "1 100/300", "1 2", "1_000", "0x10", "1e", "--1", ".", "(-5)", "-5-", "()", "5--"]
        .map(|cell| (cell, "not a number"));
    for (cell, part) in dates.map(|date| (date, "looks like a date")).into_iter().chain(others).chain(malformed) {
        assert_refused("a.csv", format!("kind,x\nmin,{cell}\n"), &["line 2, column 2", cell, part]);
    }
}

#[test]
fn flags_settle_the_rest() {
    assert_eq!(first_value("kind,x,y\nmin,NA,2\n", |options| options.empty = Some("NA".into())), "2");
    assert_eq!(first_value("kind,x,y\nmin,-999,2\n", |options| options.empty = Some("-999".into())), "2");
    assert_eq!(first_value("kind x\nmin 7\n", |options| options.delimiter = "space".parse().ok()), "7");
    let mut options = ReadOptions::default();
    options.encoding = "windows-1251".parse().ok();
    let read =
        read_source(open("a.csv", b"kind,\xf6\xe5\xed\xe0\nmin,1\n", &options), |read| read.variable(0).to_owned());
    assert_eq!(read[0].1.as_deref(), Ok("цена"));
}
