//! The fast path for plain lines agrees with the `csv` crate.

use latus_formats::text::push_cell;
use latus_formats::{ReadOptions, parse_number};

use crate::support::*;

/// A cell on either side of the fast path's limits on length, sign, zeros and exponent. With `slips` it may be no number.
fn number(random: &mut fastrand::Rng, slips: bool) -> String {
    let mut digits = |least: usize| {
        let most = random.choice([2, 4, 9, 21]).unwrap();
        (0..random.usize(least..most))
            .map(|_| random.choice(b"000123456799").map(|&b| char::from(b)).unwrap())
            .collect()
    };
    let [whole, fraction]: [String; 2] = [digits(1), digits(0)];
    let sign = random.choice(["", "", "-", "-", "+"]).unwrap();
    match random.u8(..if slips { 44 } else { 42 }) {
        0..12 => format!("{sign}{whole}"),
        12..30 => format!("{sign}{whole}.{fraction}"),
        30..32 => format!("{sign}.{whole}"),
        32..38 => format!("{sign}{whole}.{fraction}{}{:+03}", random.choice(['e', 'E']).unwrap(), random.i32(-42..22)),
        38 => format!("{whole}e{}", random.u8(..20)),
        39 => format!("{whole}/7"),
        40..42 => String::new(),
        _ => random
            .choice(["-", ".", "-.", "1e", "1e+", "1.2.3", "1-2", "inf", "-inf", "infx", "1é", "e5"])
            .unwrap()
            .into(),
    }
}

/// The header and the lines of two instances.
fn records(random: &mut fastrand::Rng, n: usize, slips: bool) -> Vec<Vec<String>> {
    let fixed = ["instance", "kind", "name", "weight", "constant", "rhs"].map(String::from);
    let mut records = vec![fixed.into_iter().chain((0..n).map(|j| format!("x{j}"))).collect::<Vec<_>>()];
    for instance in ["p1", "a+rather_long.name"] {
        for (kind, name) in [("min", ""), ("square", ""), (">=", "(cap)"), ("product", "x0"), ("lower", "")] {
            let is_filled = [kind == "square", kind != "lower", kind == ">="];
            let mut record = vec![instance.to_owned(), kind.into(), name.into()];
            record.extend(is_filled.map(|is_filled| if is_filled { number(random, slips) } else { String::new() }));
            record.extend((0..n).map(|_| number(random, slips)));
            records.push(record);
        }
    }
    records
}

fn text(records: &[Vec<String>], delimiter: u8, style: csv::QuoteStyle) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(style).from_writer(Vec::new());
    records.iter().for_each(|record| writer.write_record(record).unwrap());
    writer.into_inner().unwrap()
}

/// A quoted cell is never plain.
#[test]
fn a_file_reads_the_same_with_every_cell_in_quotes() {
    let mut read = 0;
    for seed in 0..2000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let n = random.usize(1..7);
        let mut records = records(&mut random, n, seed % 2 == 0);
        let (mut options, delimiter) = (ReadOptions::default(), random.choice(*b",,,;\t").unwrap());
        if delimiter == b';' {
            records.iter_mut().flatten().for_each(|cell| *cell = cell.replace('.', ","));
            options.decimal = "comma".parse().ok();
        }
        let turn = if seed % 3 == 0 { random.usize(..6 + n) } else { 0 };
        records.iter_mut().for_each(|record| record.rotate_left(turn));
        let [plain, quoted] = [csv::QuoteStyle::Necessary, csv::QuoteStyle::Always].map(|style| {
            read_source(open("a.csv", text(&records, delimiter, style), &options), |read| format!("{:?}", read.problem))
        });
        assert_eq!(plain, quoted, "seed {seed}");
        read += plain.iter().filter(|(_, problem)| problem.is_ok()).count();
    }
    assert!((2000..3900).contains(&read), "{read}");
}

#[test]
fn each_number_is_that_of_the_cell_which_the_crate_finds() {
    for seed in 0..1000 {
        let mut records = records(&mut fastrand::Rng::with_seed(seed), 9, false);
        records.truncate(2);
        let text = text(&records, b',', csv::QuoteStyle::Necessary);
        let record = csv::Reader::from_reader(&text[..]).records().next().unwrap().unwrap();
        let expected = record.iter().skip(6).filter(|cell| !cell.is_empty()).map(|cell| parse_number(cell).unwrap());
        let found = read_source(open("a.csv", &text, &ReadOptions::default()), |read| {
            (0..read.problem.variables()).map(|j| read.problem.objective.linear.coefficient(j)).collect::<Vec<_>>()
        });
        assert_eq!(found[0].1, Ok(expected.collect()), "seed {seed}");
    }
}

#[test]
fn a_name_survives_the_quoting_of_either_side() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let inner: String =
            (0..random.usize(..90)).map(|_| random.choice(['a', 'é', ' ', ',', ';', '"']).unwrap()).collect();
        let name = format!("{}{inner}{}", random.choice(['"', 'a']).unwrap(), random.choice(['"', 'z']).unwrap());
        let records = [["instance", "kind"], [&name, "min"]].map(|record| record.map(String::from).to_vec());
        assert_eq!(
            read("a.csv", text(&records, b',', csv::QuoteStyle::Necessary)),
            [(name.clone(), Ok("min 0".into()))]
        );
        let mut cell = Vec::new();
        push_cell(&mut cell, &name);
        assert_eq!(csv::Reader::from_reader(&cell[..]).headers().unwrap(), &vec![name]);
    }
}
