//! The fast path for plain lines beside the `csv` crate. Both turn each line into exact integers over one denominator.

use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use latus_formats::limits::Room;
use latus_formats::number::{Fraction, affine};
use latus_formats::{ReadOptions, Scratch, Source};

const INSTANCES: usize = 500;

/// The columns before the variables, and the one of the constant.
const FIXED: usize = 6;
const CONSTANT: usize = 4;

/// Least-squares instances with n variables and n squares.
fn table(n: usize, number: fn(f64) -> String) -> Arc<[u8]> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut cells = |count| (0..count).map(|_| format!(",{}", number(4.0 * random.f64() - 2.0))).collect::<String>();
    let mut text =
        format!("instance,kind,name,weight,constant,rhs{}\n", (0..n).map(|j| format!(",x{j}")).collect::<String>());
    for instance in 0..INSTANCES {
        text += &format!("p{instance},min,,,,{}\n", cells(n));
        (0..n).for_each(|_| text += &format!("p{instance},square,,1{},{}\n", cells(1), cells(n)));
    }
    text.into_bytes().into()
}

/// Returns the number of lines. It also cuts the instances, checks them, and builds whole problems.
fn by_latus(text: &Arc<[u8]>) -> usize {
    let mut source = Source::new(Path::new("a.csv"), Cursor::new(text.clone()), &ReadOptions::default());
    let (mut scratch, mut lines) = (Scratch::default(), 0);
    while let Some(chunk) = source.next_chunk(256) {
        for index in 0..chunk.len() {
            lines += 1 + black_box(chunk.read(index, &mut scratch).unwrap()).problem.objective.squares.len();
        }
    }
    lines
}

fn by_the_crate(text: &Arc<[u8]>) -> usize {
    let (mut reader, mut record) = (csv::Reader::from_reader(&text[..]), csv::ByteRecord::new());
    let number = |cell: &[u8]| if cell.is_empty() { Fraction::ZERO } else { Fraction::parse(cell).unwrap() };
    let (mut terms, mut lines) = (Vec::new(), 0);
    while reader.read_byte_record(&mut record).unwrap() {
        terms.clear();
        terms.extend(record.iter().skip(FIXED).map(number).enumerate());
        black_box(
            affine(terms.len(), terms.iter().cloned(), &number(&record[CONSTANT]), &mut Room::default()).unwrap(),
        );
        lines += 1;
    }
    lines
}

fn reading(criterion: &mut Criterion) {
    let tables = [
        ("integers-3", 3, table(3, |x| format!("{:.0}", 15.0 * x))),
        ("decimals-16", 16, table(16, |x| format!("{x:.3}"))),
        ("floats-8", 8, table(8, |x| x.to_string())),
    ];
    let mut group = criterion.benchmark_group("reading");
    for (name, n, text) in tables {
        group.throughput(Throughput::Bytes(text.len() as u64));
        for (reader, read) in [("latus", by_latus as fn(&_) -> _), ("csv", by_the_crate)] {
            group.bench_function(BenchmarkId::new(name, reader), |bencher| {
                bencher.iter(|| assert_eq!(read(&text), INSTANCES * (n + 1)))
            });
        }
    }
}

criterion_group!(benches, reading);
criterion_main!(benches);
