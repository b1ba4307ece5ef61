//! The search's own factorisation and solve beside faer's and nalgebra's, each into storage that it reuses.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use latus_core::Budget;
use latus_search::kernels::{Factor, Matrix, Meter};
use nalgebra::{DMatrix, DVector};

fn entry(i: usize, j: usize) -> f64 {
    1.0 / (1 + i.abs_diff(j)) as f64
}

/// The right-hand side is the first column, so the solution starts with 1.
fn check(first: f64) {
    assert!((first - 1.0).abs() < 1e-9);
}

fn cholesky(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cholesky");
    for n in [4, 8, 16, 32, 64] {
        let matrix = Matrix::from_fn(n, n, entry);
        let (mut factor, mut x) = (Factor::new(matrix.clone()), matrix[0].to_vec());
        group.bench_function(BenchmarkId::new("latus", n), |bencher| {
            bencher.iter(|| {
                factor.upper.cells.copy_from_slice(black_box(&matrix.cells));
                x.copy_from_slice(&matrix[0]);
                factor.compute(&mut Meter::new(&Budget::UNLIMITED)).unwrap();
                factor.solve(&mut x);
                check(x[0]);
            })
        });

        let matrix = faer::Mat::from_fn(n, n, entry);
        let (mut lower, mut x) = (matrix.clone(), matrix.subcols(0, 1).to_owned());
        let mut buffer = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        group.bench_function(BenchmarkId::new("faer", n), |bencher| {
            bencher.iter(|| {
                lower.copy_from(black_box(&matrix));
                x.copy_from(matrix.subcols(0, 1));
                let stack = MemStack::new(&mut buffer);
                llt::factor::cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, Default::default())
                    .unwrap();
                llt::solve::solve_in_place(lower.as_ref(), x.as_mut(), Par::Seq, stack);
                check(x[(0, 0)]);
            })
        });

        let matrix = DMatrix::from_fn(n, n, entry);
        let (mut storage, mut x) = (Some(matrix.clone()), DVector::zeros(n));
        group.bench_function(BenchmarkId::new("nalgebra", n), |bencher| {
            bencher.iter(|| {
                let mut lower = storage.take().unwrap();
                lower.copy_from(black_box(&matrix));
                x.copy_from(&matrix.column(0));
                let factor = lower.cholesky().unwrap();
                factor.solve_mut(&mut x);
                storage = Some(factor.unpack_dirty());
                check(x[0]);
            })
        });
    }
}

criterion_group!(linear_algebra, cholesky);
criterion_main!(linear_algebra);
