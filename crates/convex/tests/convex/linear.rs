//! Linear programs with 17-digit data, past the sizes at which their optima are long.

use fastrand::Rng;
use latus_algebra::Fractions;
use latus_convex::exact::{Program, Solved};
use latus_convex::linear::{self, Near};
use latus_core::{Budget, Int, Rational};

struct Data {
    cost: Vec<Int>,
    rows: Vec<Vec<(usize, Int)>>,
    ends: [Vec<Option<Rational>>; 2],
}

/// Thin ranges, of which some depend on others, and inequalities, around a point and with multipliers that bound it.
fn data(n: usize, random: &mut Rng) -> Data {
    let (mut rows, mut cost) = (Vec::<Vec<(usize, Int)>>::new(), vec![Int::ZERO; n]);
    let point: Vec<Int> = (0..n).map(|_| random.i64(0..5).into()).collect();
    let mut ends = [Vec::from_iter((0..n).map(|j| (j % 7 > 0).then_some(Rational::ZERO))), vec![None; n]];
    for i in 0..n {
        let mut columns: Vec<usize> = (0..4).map(|_| random.usize(..n)).chain([i]).collect();
        columns.sort_unstable();
        columns.dedup();
        let fresh = columns.into_iter().map(|j| (j, random.i64(-(1 << 56)..1 << 56).into())).collect();
        let row: Vec<(usize, Int)> = if i % 30 == 29 { rows[i - 2].clone() } else { fresh };
        let value = row.iter().fold(Int::from(random.i64(-9..9)), |sum, (j, entry)| sum + entry * &point[*j]);
        let room = Int::from(if i % 3 == 2 && i % 30 != 29 { 1_i64 << 56 } else { 1 << 16 });
        ends[0].push(Some((&value - &room).into()));
        ends[1].push((room.bits() < 50).then(|| (&value + &room).into()));
        let multiplier = Int::from(random.i64(1..9));
        row.iter().for_each(|(j, entry)| cost[*j].add_product(entry, &multiplier));
        rows.push(row);
    }
    (0..n).filter(|j| j % 7 > 0).for_each(|j| cost[j] += Int::from(random.i64(0..1 << 56)));
    Data { cost, rows, ends }
}

impl Data {
    /// The cost of a point, which has to be feasible.
    fn cost_at(&self, Fractions { numerators: x, denominator }: &Fractions) -> Rational {
        let of_rows = self.rows.iter().map(|row| Int::sum_of_products(row.iter().map(|(j, entry)| (entry, &x[*j]))));
        for (item, value) in x.iter().cloned().chain(of_rows).enumerate() {
            let order = |end: &Rational| Int::compare_products(&value, end.denominator(), end.numerator(), denominator);
            assert!(self.ends[0][item].as_ref().is_none_or(|lower| order(lower).is_ge()));
            assert!(self.ends[1][item].as_ref().is_none_or(|upper| order(upper).is_le()));
        }
        Rational::new(Int::dot(&self.cost, x), denominator.clone())
    }

    /// The least value of the Lagrangian, which has to have one.
    fn bound_from(&self, Fractions { numerators: y, denominator }: &Fractions) -> Rational {
        let mut prices: Vec<Int> =
            self.cost.iter().map(|cost| cost * denominator).chain(y.iter().map(|y| -y)).collect();
        for (row, y) in self.rows.iter().zip(y) {
            row.iter().for_each(|(j, entry)| prices[*j].add_product(entry, y));
        }
        let term = |(item, price): (usize, &Int)| {
            self.ends[usize::from(price.is_negative())][item].as_ref().unwrap() * Rational::from(price.clone())
        };
        let least: Rational = prices.iter().enumerate().filter(|(_, price)| !price.is_zero()).map(term).sum();
        least / Rational::from(denominator.clone())
    }
}

#[test]
fn a_near_point_and_bound_enclose_the_exact_optimum_closely() {
    for seed in 0..4 {
        let data = data(160, &mut Rng::with_seed(seed));
        let (rows, [lower, upper]) = (&Vec::from_iter(data.rows.iter().map(|row| &row[..])), &data.ends);
        let program = Program { hessian: &[], cost: &data.cost, rows, lower, upper };
        let Ok(Solved::Optimal { point, multipliers, .. }) = linear::solve(&program, &mut 0, &Budget::UNLIMITED) else {
            panic!("seed {seed} has an optimum");
        };
        let optimum = data.cost_at(&point);
        assert!(data.bound_from(&multipliers) == optimum && point.denominator.bits() > 6000, "seed {seed}");
        let Ok(Err(Near { point, multipliers, bound })) =
            linear::solve_or_approach(&program, Some, &mut 0, &Budget::UNLIMITED)
        else {
            panic!("seed {seed} is not approached");
        };
        let value = data.cost_at(&point);
        assert!(bound <= data.bound_from(&multipliers) && point.denominator.bits() < 400, "seed {seed}");
        assert!((value - bound) * Rational::from(100_000_000_000_i64) < optimum.abs(), "seed {seed}");
    }
}
