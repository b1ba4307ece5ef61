use fastrand::Rng;
use latus_core::convexity::concave_direction;
use latus_core::{Budget, Int};

use super::{Curvature, blocks, curvature};

type Form = Vec<((usize, usize), Int)>;

/// The form of a sum of `rank` squares, in variables of very different scales.
fn gram(size: usize, rank: usize, density: u8, bits: u32, random: &mut Rng) -> Vec<Vec<Int>> {
    let mut matrix = vec![vec![Int::ZERO; size]; size];
    let scales = Vec::from_iter((0..size).map(|_| random.i64(0..3) * 20));
    for _ in 0..rank {
        let mut entry = |j: usize| {
            Int::from(random.i64(-(1 << bits)..1 << bits) * i64::from(random.u8(..10) < density)).shifted(scales[j])
        };
        let row = Vec::from_iter((0..size).map(&mut entry));
        (0..size).for_each(|i| (0..size).for_each(|j| matrix[i][j].add_product(&row[i], &row[j])));
    }
    matrix
}

fn form(matrix: &[Vec<Int>]) -> Form {
    let pairs = (0..matrix.len()).flat_map(|i| (i..matrix.len()).map(move |j| (i, j)));
    pairs.map(|(i, j)| ((i, j), matrix[i][j].shifted(i64::from(i != j)))).filter(|term| !term.1.is_zero()).collect()
}

fn is_convex_by_elimination(matrix: &[Vec<Int>]) -> bool {
    let dense = |block: &super::Block| block.dense(&Budget::UNLIMITED).unwrap();
    blocks(&form(matrix)).iter().all(|block| concave_direction(&dense(block), &Budget::UNLIMITED).unwrap().is_none())
}

fn image(matrix: &[Vec<Int>], direction: &[(usize, Int)]) -> Vec<Int> {
    matrix.iter().map(|row| Int::sum_of_products(direction.iter().map(|(j, entry)| (&row[*j], entry)))).collect()
}

/// The matrix times a power of two, with `sign·2ᵉ` times that power added for each pair (j, e).
fn with_diagonal(matrix: &[Vec<Int>], weights: &[(usize, i64)], sign: i32) -> Vec<Vec<Int>> {
    let mut sum = Vec::from_iter(matrix.iter().map(|row| Vec::from_iter(row.iter().map(|entry| entry.shifted(70)))));
    weights.iter().for_each(|&(j, exponent)| sum[j][j] += Int::from(sign).shifted(exponent + 70));
    sum
}

#[test]
fn every_verdict_agrees_with_dense_elimination_and_its_evidence_holds() {
    let (mut concave, mut flat, mut spare) = (0, 0, 0);
    for seed in 0..240 {
        let random = &mut Rng::with_seed(seed);
        let size = random.usize(1..19);
        let (rank, density, bits) =
            (random.usize(1..2 * size + 1), random.u8(2..11), [1, 4, 24, 30][seed as usize % 4]);
        let mut matrix = gram(size, rank, density, bits, random);
        for _ in 0..random.usize(..3) * size / 2 {
            let (i, j, change) = (random.usize(..size), random.usize(..size), Int::from(random.i32(-1..3)));
            let j = if seed % 3 == 0 { i } else { j };
            matrix[i][j] += &change;
            matrix[j][i] += change;
        }
        match curvature(&form(&matrix), &Budget::UNLIMITED).unwrap() {
            Curvature::Concave(direction) => {
                let image = image(&matrix, &direction);
                assert!(
                    Int::sum_of_products(direction.iter().map(|(j, d)| (d, &image[*j]))).is_negative(),
                    "seed {seed}"
                );
                concave += 1;
            }
            Curvature::Convex(convex) => {
                assert!(is_convex_by_elimination(&with_diagonal(&matrix, &convex.spare, -1)), "seed {seed}");
                assert!(convex.flat.iter().all(|(_, d)| image(&matrix, d).iter().all(Int::is_zero)), "seed {seed}");
                flat += u32::from(!convex.flat.is_empty());
                spare += u32::from(!convex.spare.is_empty());
            }
        }
    }
    assert!(concave > 30 && flat > 5 && spare > 30, "{concave} {flat} {spare}");
}

#[test]
fn a_rounded_singular_matrix_is_refuted_and_mended_without_exact_elimination() {
    let (size, random) = (120, &mut Rng::with_seed(1));
    let rows = Vec::from_iter((0..50).map(|_| Vec::from_iter((0..size).map(|_| random.f64() - 0.5))));
    let entry = |i: usize, j: usize| Int::from((1e17 * rows.iter().map(|row| row[i] * row[j]).sum::<f64>()) as i64);
    let matrix = Vec::from_iter((0..size).map(|i| Vec::from_iter((0..size).map(|j| entry(i, j)))));
    let products = form(&matrix);
    let block = &blocks(&products)[0];
    assert!(block.plainly_concave(&Budget::UNLIMITED).unwrap().is_some());
    let shift = block.shift(&Budget::UNLIMITED).unwrap().unwrap();
    assert!(shift.iter().all(|&(j, exponent)| exponent + 40 < matrix[j][j].bits() as i64));
    let mended = form(&with_diagonal(&matrix, &shift, 1));
    assert!(blocks(&mended)[0].barely_definite(&Budget::UNLIMITED).unwrap().is_some());
}

#[test]
fn a_shift_mends_only_a_tiny_fault() {
    for (bits, has_shift) in [(30, false), (45, true), (70, true)] {
        let large = Int::ONE.shifted(bits);
        let matrix = [vec![large.clone(), large.clone()], vec![large.clone(), large - Int::ONE]];
        let shift = blocks(&form(&matrix))[0].shift(&Budget::UNLIMITED).unwrap();
        assert_eq!(shift.is_some(), has_shift);
        assert!(shift.is_none_or(|shift| is_convex_by_elimination(&with_diagonal(&matrix, &shift, 1))));
    }
}
