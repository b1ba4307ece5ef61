//! The tableau's kernels, by size and number type, beside plain loops over the same cells.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use latus_bench::pivots::{Dense, Numbers, Plain};
use latus_core::tableau::Kernel;
use latus_engine::internal::with_workers;

const SIZES: [(usize, usize); 4] = [(16, 4), (32, 8), (64, 64), (256, 256)];

fn id(name: impl Into<String>, (rows, columns): (usize, usize)) -> BenchmarkId {
    BenchmarkId::new(name, format!("{rows}x{columns}"))
}

fn pivot(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("pivot");
    for size @ (rows, columns) in SIZES {
        group.throughput(Throughput::Elements((rows * columns) as u64));
        let mut plain = Plain::new(rows, columns);
        group.bench_function(id("checked loop", size), |bencher| bencher.iter(|| plain.checked_pivot().unwrap()));
        for numbers in Numbers::all() {
            let mut dense = Dense::new(rows, columns, numbers);
            group.bench_function(id(numbers.name(), size), |bencher| bencher.iter(|| dense.pivot()));
        }
    }
}

fn pivot_and_restore(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("pivot and restore");
    for size @ (rows, columns) in SIZES {
        group.throughput(Throughput::Elements((rows * columns) as u64));
        for numbers in Numbers::all() {
            let mut dense = Dense::new(rows, columns, numbers);
            group.bench_function(id(numbers.name(), size), |bencher| bencher.iter(|| dense.step()));
        }
    }
}

fn beyond_the_caches(criterion: &mut Criterion) {
    let size @ (rows, columns) = (8192, 4096);
    let mut group = criterion.benchmark_group("beyond the caches");
    group.sample_size(20).throughput(Throughput::Bytes((rows * columns * size_of::<i64>()) as u64));
    let (mut plain, mut dense) = (None, None);
    group.bench_function(id("add in place", size), |bencher| {
        let plain = plain.get_or_insert_with(|| Plain::new(rows, columns));
        bencher.iter(|| plain.add_in_place())
    });
    group.bench_function(id("pivot", size), |bencher| {
        let dense = dense.get_or_insert_with(|| Dense::new(rows, columns, Numbers::Words(Kernel::fastest())));
        bencher.iter(|| dense.pivot())
    });
}

fn parallel(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("parallel");
    group.sample_size(30);
    let words = [128, 256, 384, 512, 1024, 2048].map(|side| (Numbers::Words(Kernel::fastest()), side));
    for (numbers, side) in words.into_iter().chain([32, 80, 128].map(|side| (Numbers::Big(128), side))) {
        let mut dense = Dense::new(side, side, numbers);
        for threads in [1, 2] {
            let id = id(format!("{}, {threads} threads", numbers.name()), (side, side));
            with_workers(threads, |workers| {
                group.bench_function(id, |bencher| bencher.iter(|| dense.pivot_on(workers)))
            });
        }
    }
}

criterion_group!(kernels, pivot, pivot_and_restore, beyond_the_caches, parallel);
criterion_main!(kernels);
