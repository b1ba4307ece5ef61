use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use super::*;
use crate::Workers;

const UNLIMITED: &Budget = &Budget::UNLIMITED;

/// A tableau as plain lists, with steps 4 and 5 as the book states them.
#[derive(Clone, Debug, PartialEq)]
struct Plain {
    rows: Vec<Vec<Int>>,
    weights: Vec<Option<Int>>,
}

impl Plain {
    fn new(rows: &[&[i64]], weights: &[(usize, i64)]) -> Plain {
        let weight = |i| weights.iter().find(|(row, _)| *row == i).map(|(_, weight)| Int::from(*weight));
        Plain { rows: rows.iter().map(|row| ints(row)).collect(), weights: (0..rows.len()).map(weight).collect() }
    }

    fn of(tableau: &Tableau) -> Plain {
        let row = |i| (0..tableau.columns()).map(|j| tableau.entry(i, j)).collect();
        let rows = 0..tableau.rows();
        Plain { rows: rows.clone().map(row).collect(), weights: rows.map(|i| tableau.weight(i)).collect() }
    }

    fn tableau(&self) -> Tableau {
        let meter = &mut Meter::new(UNLIMITED);
        let mut tableau = Tableau::new(self.rows.len(), self.rows[0].len(), 1, meter).unwrap();
        for (i, (row, weight)) in self.rows.iter().zip(&self.weights).enumerate() {
            row.iter().enumerate().for_each(|(j, a)| tableau.set(i, j, a, meter).unwrap());
            weight.iter().for_each(|weight| tableau.set_weight(i, weight, meter).unwrap());
        }
        tableau
    }

    fn pivot(&mut self, cut: &[Int], column: usize) {
        for row in &mut self.rows {
            let factor = row[column].clone();
            (0..cut.len()).filter(|&j| j != column).for_each(|j| row[j] += &cut[j] * &factor);
        }
    }

    fn restore(&mut self) {
        let mut linear = 0;
        for s in 0..self.rows.len() {
            let Some(b) = &self.weights[s] else {
                linear = s;
                continue;
            };
            let c = std::mem::take(&mut self.rows[s][0]);
            self.rows[linear][0] -= b * &c * &c;
            for j in 1..self.rows[s].len() {
                let change = Int::from(2) * b * &c * &self.rows[s][j];
                self.rows[linear][j] -= change;
            }
        }
    }

    fn fits_words(&self) -> bool {
        self.rows.iter().flatten().all(|a| narrowed(a).is_some())
    }
}

fn ints(words: &[i64]) -> Vec<Int> {
    words.iter().copied().map(Int::from).collect()
}

/// Mostly within two of a power of two up to `2^bits`, where carries and overflows happen.
fn edgy(random: &mut Rng, bits: u32) -> Int {
    let top = 1i128 << if random.bool() { bits } else { random.u32(..=bits) };
    let size = if random.bool() { top - random.i128(0..=top.min(2)) } else { random.i128(0..=top) };
    Int::from(size.min(i64::MAX.into()) * random.i128(-1..=1))
}

fn random_plain(random: &mut Rng, rows: usize, columns: usize, bits: u32) -> Plain {
    let weights: Vec<_> = (0..rows).map(|i| (i > 1 && random.bool()).then(|| random.i64(1..4).into())).collect();
    let row = |weight: &Option<Int>| {
        let entry = |j| match weight {
            Some(_) if j == 0 => Int::ZERO,
            Some(_) => edgy(random, bits / 2),
            None => edgy(random, bits),
        };
        (0..columns).map(entry).collect()
    };
    Plain { rows: weights.iter().map(row).collect(), weights }
}

fn step(tableau: &mut Tableau, cut: &[Int], column: usize, budget: &Budget) -> Result<(), Stopped> {
    let meter = &mut Meter::new(budget);
    tableau.set_cut(cut, column, meter)?;
    tableau.step(column, meter)
}

#[test]
fn table_16_11_follows_from_table_16_10() {
    let mut rows: [&[i64]; 12] = [
        &[0, 0, 0, 0, 1],
        &[2, 1, 1, 1, -1],
        &[0, -1, 0, 0, 0],
        &[0, 0, -1, 0, 0],
        &[0, 0, 0, -1, 0],
        &[0, 0, 0, 0, -1],
        &[-5, -1, -2, 1, 0],
        &[-2, 3, -1, -1, 0],
        &[0, 0, 0, 0, -1],
        &[0, 1, 0, 0, 0],
        &[0, 0, 1, 0, 0],
        &[0, 0, 0, 1, 0],
    ];
    let weights = [(9, 1), (10, 3), (11, 2)];
    let (mut tableau, meter) = (Plain::new(&rows, &weights).tableau(), &mut Meter::new(UNLIMITED));
    assert_eq!(tableau.choose_cut(SourceRule::FirstNegative, meter), Ok(Choice::Cut { source: 6, column: 1 }));
    assert_eq!((tableau.lambda(6), tableau.cut(1)), (Some(2.into()), ints(&[-3, -1, -1, 0, 0])));
    tableau.pivot(1, meter).unwrap();
    rows[1] = &[-1, 1, 0, 1, -1];
    rows[2] = &[3, -1, 1, 0, 0];
    rows[6] = &[-2, -1, -1, 1, 0];
    rows[7] = &[-11, 3, -4, -1, 0];
    rows[9] = &[-3, 1, -1, 0, 0];
    assert_eq!(Plain::of(&tableau), Plain::new(&rows, &weights));

    let mut pivots = 1;
    tableau.restore_standard_form(meter).unwrap();
    while let Ok(Choice::Cut { column, .. }) = tableau.choose_cut(SourceRule::FirstNegative, meter) {
        tableau.pivot(column, meter).unwrap();
        tableau.restore_standard_form(meter).unwrap();
        pivots += 1;
    }
    assert_eq!((pivots, [0, 2, 3, 4].map(|i| tableau.entry(i, 0))), (11, [-27, 0, 3, 0].map(Int::from)));
}

#[test]
fn every_kernel_agrees_with_plain_arithmetic_and_widens_only_on_overflow() {
    let (mut large_in_words, mut overflowed, mut came_back) = (0, 0, 0);
    for seed in 0..3000 {
        let random = &mut Rng::with_seed(seed);
        let usual = random.choice([2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 25]).unwrap();
        let columns = if seed % 40 == 0 { 2050 } else { usual };
        let bits = random.choice([4, 8, 14, 26, 30, 31, 32, 33, 50, 58, 60, 61, 62, 63]).unwrap();
        let rows = random.usize(1..7);
        let mut plain = random_plain(random, rows, columns, bits);
        let mut tableaux: Vec<_> = Kernel::available().map(|kernel| (kernel, plain.tableau())).collect();
        let cut_bits = random.choice([0, 1, (63 - bits) / 2, 63 - bits, 31, 32]).unwrap();
        let (mut cut, column) =
            ((0..columns).map(|_| edgy(random, cut_bits)).collect::<Vec<_>>(), random.usize(1..columns));
        for _ in 0..4 {
            let was_wide = !plain.fits_words();
            plain.pivot(&cut, column);
            plain.restore();
            for (kernel, tableau) in &mut tableaux {
                tableau.use_kernel(*kernel);
                step(tableau, &cut, column, UNLIMITED).unwrap();
                assert_eq!(Plain::of(tableau), plain, "seed {seed}, {}", kernel.name());
                assert_eq!(tableau.is_wide(), !plain.fits_words(), "seed {seed}, {}", kernel.name());
            }
            large_in_words += usize::from(plain.fits_words() && plain.rows.iter().flatten().any(|a| a.bits() == 63));
            overflowed += usize::from(!plain.fits_words());
            came_back += usize::from(was_wide && plain.fits_words());
            if random.bool() {
                cut.iter_mut().for_each(|p| *p = -&*p);
            }
        }
    }
    assert!(large_in_words > 300 && overflowed > 300 && came_back > 300, "{large_in_words} {overflowed} {came_back}");
}

#[test]
fn both_number_types_choose_the_same_cuts() {
    let (mut cuts, meter) = (0, &mut Meter::new(UNLIMITED));
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let (columns, bits) = (random.usize(2..10), random.choice([3, 20, 40, 63]).unwrap());
        let mut plain = random_plain(random, 5, columns, bits);
        plain.rows[0].iter_mut().for_each(|cost| *cost = cost.abs().max(Int::ONE));
        for j in 1..columns {
            plain.rows.insert(j, (0..columns).map(|k| -Int::from(i32::from(k == j))).collect());
            plain.weights.insert(j, None);
        }
        let rule = if random.bool() { SourceRule::FirstNegative } else { SourceRule::Steepest };
        let mut pair = [plain.tableau(), plain.tableau()];
        pair[1].stay_wide(meter).unwrap();
        for _ in 0..12 {
            let [choice, wide_choice] = pair.each_mut().map(|tableau| tableau.choose_cut(rule, meter).unwrap());
            assert_eq!(choice, wide_choice, "seed {seed}");
            let Choice::Cut { column, .. } = choice else { break };
            assert_eq!(pair[0].cut(column), pair[1].cut(column), "seed {seed}");
            for tableau in &mut pair {
                tableau.step(column, meter).unwrap();
            }
            let after = Plain::of(&pair[0]);
            assert_eq!(after, Plain::of(&pair[1]), "seed {seed}");
            let leading = |j: usize| after.rows.iter().map(|row| &row[j]).find(|a| !a.is_zero()).unwrap();
            assert!((1..columns).all(|j| leading(j).is_positive()), "seed {seed}");
            cuts += 1;
        }
    }
    assert!(cuts > 2000, "{cuts}");
}

/// Runs every other task on a second thread, and counts them.
struct TwoThreads(AtomicUsize);

impl Workers for TwoThreads {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        self.0.fetch_add(count / 2, Ordering::Relaxed);
        std::thread::scope(|scope| {
            scope.spawn(|| (1..count).step_by(2).for_each(task));
            (0..count).step_by(2).for_each(task);
        });
    }
}

#[test]
fn row_parallel_pivots_agree_with_plain_arithmetic() {
    for (seed, (rows, columns, bits)) in
        [(1101, 131, 20), (1101, 131, 59), (200, 90, 63), (51, 2050, 20)].into_iter().enumerate()
    {
        let random = &mut Rng::with_seed(seed as u64);
        let mut plain = random_plain(random, rows, columns, bits);
        let (mut tableau, workers) = (plain.tableau(), TwoThreads(AtomicUsize::new(0)));
        for _ in 0..3 {
            let (cut, column) = ((0..columns).map(|_| edgy(random, 2)).collect::<Vec<_>>(), random.usize(1..columns));
            step(&mut tableau, &cut, column, &Budget { workers: &workers, ..Budget::UNLIMITED }).unwrap();
            plain.pivot(&cut, column);
            plain.restore();
            assert!(Plain::of(&tableau) == plain, "seed {seed}");
        }
        assert!(workers.0.into_inner() > 0 && tableau.is_wide() == (bits > 20), "seed {seed}");
    }
}

#[test]
fn numbers_that_outgrow_the_memory_budget_stop_the_pivot() {
    let plain = random_plain(&mut Rng::with_seed(1), 40, 16, 20);
    let cut = vec![Int::from(10).pow(3000); 16];
    let with_memory = |memory| step(&mut plain.tableau(), &cut, 1, &Budget { memory, ..Budget::UNLIMITED });
    assert_eq!([with_memory(100_000), with_memory(10_000_000)], [Err(Stopped), Ok(())]);
}
