//! Solves are held against the matrix itself, through exchanges, new rows and undoing.

use fastrand::Rng;

use super::*;

struct Basis {
    rows: Lines,
    columns: Lines,
    items: Vec<usize>,
    factors: Factors,
}

impl Basis {
    fn column(&self, item: usize) -> Vec<(usize, f64)> {
        let n = self.columns.count();
        if item < n { self.columns.line(item).iter().collect() } else { vec![(item - n, -1.0)] }
    }

    fn vector(&self) -> Vector {
        let mut vector = Vector::default();
        vector.reset(self.factors.ranks());
        vector
    }

    fn solved_column(&mut self, item: usize) -> Vector {
        let mut x = self.vector();
        self.column(item).into_iter().for_each(|(row, value)| x.add(self.factors.rank_of_row[row], value));
        self.factors.solve_entering(&mut x);
        x
    }

    fn solved_row(&mut self, item: usize) -> Vector {
        let mut y = self.vector();
        self.factors.solve_leaving(item, &mut y);
        y
    }

    /// A basic item's column solves to its unit vector, and its row of the inverse singles it out.
    fn check(&mut self, item: usize, seed: u64) {
        let (x, y) = (self.solved_column(item), self.solved_row(item));
        let mut size = 1.0;
        y.for_each(|_, value| size += value.abs());
        for &other in &self.items {
            let unit = f64::from(other == item);
            let product: f64 = self.column(other).iter().map(|&(i, a)| a * y.values[self.factors.rank_of_row[i]]).sum();
            assert!((product - unit).abs() < 1e-9 * size, "seed {seed}");
            assert!((x.values[self.factors.rank_of_item[other]] - unit).abs() < 1e-6, "seed {seed}");
        }
    }
}

fn random_row(n: usize, length: usize, is_tied: bool, random: &mut Rng) -> Vec<(usize, f64)> {
    let columns: Vec<usize> = (0..n).filter(|_| random.usize(..n) < length).collect();
    columns
        .into_iter()
        .map(|j| (j, if is_tied { [1.0, -1.0][random.usize(..2)] } else { random.f64() + 0.1 }))
        .collect()
}

#[test]
fn solves_hold_after_any_offer_and_through_updates() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let size = if seed % 10 == 0 { 150 } else { 20 };
        let (m, n, length, is_tied) = (random.usize(1..size), random.usize(1..size), random.usize(1..7), random.bool());
        let (mut rows, mut columns, mut factors) = (Lines::default(), Lines::default(), Factors::default());
        (0..m).for_each(|_| rows.push_line(random_row(n, length, is_tied, random)));
        columns.transpose_from(&rows, n);
        let offer: Vec<bool> = (0..n + m).map(|item| random.u8(..8) < if item < n { 7 } else { 1 }).collect();
        Elimination::default()
            .factorise((&columns, m), |item| offer[item], &mut factors, &mut |work, _| seed % 7 > 0 || work < 500);
        let mut basis = Basis { rows, columns, items: factors.item_at.clone(), factors };
        assert_eq!(basis.items.len(), m);
        for _ in 0..30 {
            basis.check(basis.items[random.usize(..basis.items.len())], seed);
            if random.u8(..8) == 0 {
                let (row, mut x) = (random_row(n, length, is_tied, random), basis.vector());
                let basic = row.iter().filter(|entry| basis.items.contains(&entry.0));
                basic.for_each(|&(j, value)| x.add(basis.factors.rank_of_item[j], value));
                basis.factors.extend(&mut x);
                basis.items.push(n + basis.rows.count());
                basis.rows.push_line(row);
                basis.columns.transpose_from(&basis.rows, n);
                continue;
            }
            let entering = random.usize(..n + basis.rows.count());
            let x = basis.solved_column(entering);
            let entry = |at: &usize| x.values[basis.factors.rank_of_item[basis.items[*at]]];
            let at = (0..basis.items.len()).max_by(|a, b| entry(a).abs().total_cmp(&entry(b).abs())).unwrap();
            let (pivot, leaving, updates) = (entry(&at), basis.items[at], basis.factors.updates());
            if pivot.abs() > 0.1 && leaving != entering {
                basis.solved_row(leaving);
                basis.factors.update(leaving, entering, pivot);
                if random.u8(..4) == 0 { basis.factors.undo_updates(updates) } else { basis.items[at] = entering }
            }
        }
    }
}
