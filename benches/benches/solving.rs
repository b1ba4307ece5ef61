//! The parser, each method and whole batches, on generated sets.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use latus_bench::control::Control;
use latus_bench::{Set, batch};
use latus_core::Status;
use latus_engine::internal::solve_alone;
use latus_engine::{Method, Settings, Solver};

const SEED: u64 = 1;

fn set(name: &str) -> Set {
    name.parse().unwrap()
}

fn parser(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("parser");
    for name in ["parabolic-3", "portfolio-16", "closest-32"] {
        let csv: Arc<[u8]> = set(name).csv(500, SEED).into();
        group.throughput(Throughput::Bytes(csv.len() as u64)).bench_function(name, |bencher| {
            bencher.iter(|| batch::read(batch::in_memory(&csv), |problem| drop(black_box(problem.unwrap()))))
        });
    }
}

fn methods(criterion: &mut Criterion) {
    const COUNT: usize = 50;
    let mut group = criterion.benchmark_group("methods");
    group.sample_size(10).throughput(Throughput::Elements(COUNT as u64));
    let tiny =
        ["parabolic-2", "parabolic-3", "parabolic-4", "linear-4", "linear-6", "portfolio-3", "allocation-3"].map(set);
    let by_each =
        tiny.into_iter().flat_map(|set| [Method::Auto, Method::Witzgall, Method::Search].map(|method| (set, method)));
    let larger = ["parabolic-10", "portfolio-16", "allocation-12", "mimo-16", "closest-16", "linear-10"].map(set);
    for (set, method) in by_each.chain(larger.map(|set| (set, Method::Search))) {
        let solver = Solver::new(Settings::default().method(method).threads(1)).unwrap();
        let problems: Vec<_> = set.problems(COUNT, SEED).collect();
        let is_solved = |problem| solve_alone(&solver, problem).unwrap().outcome.status == Status::Optimal;
        group.bench_function(BenchmarkId::new(method.name(), set), |bencher| {
            bencher.iter(|| assert!(problems.iter().all(is_solved)))
        });
    }
}

fn batches(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("batches");
    group.sample_size(10);
    for (name, count) in [("parabolic-3", 20_000), ("portfolio-8", 1000), ("mimo-16", 1000), ("channel-16", 1000)] {
        let csv: Arc<[u8]> = set(name).csv(count, SEED).into();
        group.throughput(Throughput::Elements(count as u64));
        for threads in [1, 2] {
            let solver = Solver::new(Settings::default().threads(threads)).unwrap();
            group.bench_function(BenchmarkId::new(format!("{threads} threads"), name), |bencher| {
                bencher.iter(|| assert_eq!(batch::solve_all(&solver, batch::in_memory(&csv)).unwrap().stopped, 0))
            });
        }
    }
}

fn loops(criterion: &mut Criterion) {
    const STEPS: usize = 200;
    let mut group = criterion.benchmark_group("loops");
    group.throughput(Throughput::Elements(STEPS as u64));
    for name in ["smooth-10", "switched-8"] {
        let control: Control = name.parse().unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter(|| control.run(STEPS, SEED, |step| step.update_and_solve()).unwrap())
        });
    }
}

criterion_group!(solving, parser, methods, batches, loops);
criterion_main!(solving);
