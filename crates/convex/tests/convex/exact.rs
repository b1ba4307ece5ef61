//! Each answer of the exact solver is a proof, which is checked here in plain fractions.

use std::time::Instant;

use fastrand::Rng;
use latus_algebra::Fractions;
use latus_convex::Position::{self, Basic, Between, Lower, Upper};
use latus_convex::exact::{Guess, Program, Solved, solve};
use latus_core::{Budget, Int, Rational, Stopped};

type Sparse = Vec<(usize, Int)>;

#[derive(Default)]
struct Case {
    hessian: Vec<Sparse>,
    cost: Vec<Int>,
    rows: Vec<Sparse>,
    lower: Vec<Option<Rational>>,
    upper: Vec<Option<Rational>>,
}

fn sparse(dense: impl IntoIterator<Item = Int>) -> Sparse {
    dense.into_iter().enumerate().filter(|(_, entry)| !entry.is_zero()).collect()
}

fn dot(row: &Sparse, x: &[Rational]) -> Rational {
    row.iter().fold(Rational::ZERO, |sum, (j, entry)| sum + &x[*j] * Rational::from(entry.clone()))
}

fn fractions(vector: &Fractions) -> Vec<Rational> {
    assert!(vector.denominator.is_positive());
    vector.numerators.iter().map(|value| Rational::new(value.clone(), vector.denominator.clone())).collect()
}

fn whole(vector: &[Int]) -> Vec<Rational> {
    vector.iter().cloned().map(Rational::from).collect()
}

fn number(random: &mut Rng, bits: u32) -> Int {
    let first = Int::from(random.i64(-(1 << (bits % 32))..=1 << (bits % 32)));
    (0..bits / 32).fold(first, |high, _| high.shifted(32) + Int::from(random.u32(..)))
}

/// `factorᵀ·factor`.
fn gram(factor: &[Vec<Int>], columns: usize) -> Vec<Sparse> {
    let entry = |j: usize, k: usize| factor.iter().fold(Int::ZERO, |sum, row| sum + &row[j] * &row[k]);
    (0..columns).map(|j| sparse((0..columns).map(|k| entry(j, k)))).collect()
}

impl Case {
    /// Bounds lie about a planted point, and often on it. One entry in `sparsity` is drawn.
    fn random(random: &mut Rng, (columns, rows): (usize, usize), bits: u32, sparsity: usize) -> Case {
        let vector = |random: &mut Rng| -> Vec<Int> {
            let mut entry = || if random.usize(..sparsity) == 0 { number(random, bits) } else { Int::ZERO };
            (0..columns).map(|_| entry()).collect()
        };
        let mut case = Case { cost: vector(random), ..Case::default() };
        if random.bool() {
            case.hessian = gram(&Vec::from_iter((0..random.usize(..columns + 2)).map(|_| vector(random))), columns);
        }
        for i in 0..rows {
            let is_copy = i > 0 && random.u8(..6) == 0;
            case.rows.push(if is_copy { case.rows[random.usize(..i)].clone() } else { sparse(vector(random)) });
        }
        let planted = Vec::from_iter((0..columns).map(|_| Rational::new(random.i32(-3..4), random.i32(1..4))));
        let may_miss = random.u8(..3) == 0;
        for mut value in case.values(&planted) {
            if may_miss && random.u8(..3) == 0 {
                value = value + Rational::from(number(random, bits + 2));
            }
            let mut gap =
                || [None, Some(Rational::ZERO), Some(Rational::new(random.i32(1..9), 2))][random.usize(..3)].clone();
            case.lower.push(gap().map(|gap| &value - gap));
            case.upper.push(gap().map(|gap| &value + gap));
        }
        case
    }

    fn values(&self, x: &[Rational]) -> Vec<Rational> {
        x.iter().cloned().chain(self.rows.iter().map(|row| dot(row, x))).collect()
    }

    /// `slope + Aᵀy`, and then `−y`.
    fn prices(&self, mut slope: Vec<Rational>, y: &[Rational]) -> Vec<Rational> {
        for (row, y) in self.rows.iter().zip(y) {
            row.iter().for_each(|(j, entry)| slope[*j] = &slope[*j] + y * Rational::from(entry.clone()));
        }
        slope.into_iter().chain(y.iter().map(|y| -y)).collect()
    }

    fn solve(&self, positions: &[Position], values: &[f64], budget: &Budget) -> Result<Solved, Stopped> {
        let rows: Vec<&[(usize, Int)]> = self.rows.iter().map(|row| &row[..]).collect();
        let Case { hessian, cost, lower, upper, .. } = self;
        solve(&Program { hessian, cost, rows: &rows, lower, upper }, &Guess { positions, values }, budget)
    }

    /// The bound at which `price · value` is least.
    fn cheap_bound(&self, item: usize, price: &Rational) -> Option<&Rational> {
        if price.is_positive() { self.lower[item].as_ref() } else { self.upper[item].as_ref() }
    }

    fn is_proof(&self, solved: &Solved) -> bool {
        match solved {
            Solved::Optimal { point, multipliers, positions } => {
                let x = fractions(point);
                let mut slope = whole(&self.cost);
                self.hessian.iter().zip(&mut slope).for_each(|(row, slope)| *slope = &*slope + dot(row, &x));
                let prices = self.prices(slope, &fractions(multipliers));
                self.values(&x).iter().zip(&prices).enumerate().all(|(item, (value, price))| {
                    let (lower, upper) = (self.lower[item].as_ref(), self.upper[item].as_ref());
                    let is_as_told = match positions[item] {
                        Lower => lower == Some(value),
                        Upper => upper == Some(value),
                        Basic | Between => price.is_zero(),
                    };
                    is_as_told
                        && lower.is_none_or(|lower| lower <= value)
                        && upper.is_none_or(|upper| value <= upper)
                        && (price.is_zero() || self.cheap_bound(item, price) == Some(value))
                })
            }
            Solved::Infeasible { multipliers } => {
                let prices = self.prices(vec![Rational::ZERO; self.cost.len()], &whole(multipliers));
                let mut terms = prices.iter().enumerate().filter(|(_, price)| !price.is_zero());
                let add = |sum, (item, price)| Some(sum + self.cheap_bound(item, price)? * price);
                terms.try_fold(Rational::ZERO, add).is_some_and(|least| least.is_positive())
            }
            Solved::Unbounded { ray } => {
                let is_open =
                    |(item, rate): (usize, &Rational)| rate.is_zero() || self.cheap_bound(item, &-rate).is_none();
                Int::dot(&self.cost, ray).is_negative()
                    && self.hessian.iter().all(|row| dot(row, &whole(ray)).is_zero())
                    && self.values(&whole(ray)).iter().enumerate().all(is_open)
            }
        }
    }
}

/// Solves random programs from random guesses, and counts the optimal, infeasible and unbounded ones.
fn check_random(seeds: u64, most: usize, bits: &[u32], sparsity: usize) -> [usize; 3] {
    let mut counts = [0; 3];
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let (shape, bits) = ((random.usize(..=most), random.usize(..=most)), bits[random.usize(..bits.len())]);
        let case = Case::random(random, shape, bits, sparsity);
        let kinds = random.usize(1..=4);
        let positions =
            Vec::from_iter(case.lower.iter().map(|_| [Basic, Lower, Upper, Between][random.usize(..kinds)]));
        let values = Vec::from_iter((0..shape.0).map(|_| [f64::NAN, 0.5, -1e30, random.f64()][random.usize(..4)]));
        let solved = case.solve(&positions, &values, &Budget::UNLIMITED).unwrap();
        assert!(case.is_proof(&solved), "seed {seed}");
        match solved {
            Solved::Optimal { positions, .. } => {
                assert!(case.is_proof(&case.solve(&positions, &values, &Budget::UNLIMITED).unwrap()), "seed {seed}");
                counts[0] += 1;
            }
            Solved::Infeasible { .. } => counts[1] += 1,
            Solved::Unbounded { .. } => counts[2] += 1,
        }
    }
    counts
}

#[test]
fn small_degenerate_programs_are_solved_from_any_guess() {
    assert!(check_random(6000, 6, &[0, 0, 1, 3], 1).iter().all(|&count| count > 200));
}

#[test]
fn long_numbers_are_solved_from_any_guess() {
    assert!(check_random(300, 5, &[25, 57, 58, 63, 64, 130, 400], 1).iter().all(|&count| count > 5));
}

#[test]
fn larger_sparse_programs_are_solved_from_any_guess() {
    assert!(check_random(60, 60, &[0, 1, 4], 10).iter().all(|&count| count > 1));
}

/// The equations `rows·x = 1` in free columns, with no cost.
fn equations(rows: Vec<Sparse>, columns: usize) -> (Case, Vec<Position>) {
    let bounds = [vec![None; columns], vec![Some(Rational::ONE); rows.len()]].concat();
    let positions = [vec![Basic; columns], vec![Lower; rows.len()]].concat();
    (Case { cost: vec![Int::ZERO; columns], rows, lower: bounds.clone(), upper: bounds, hessian: vec![] }, positions)
}

#[test]
fn multiples_of_the_prime_do_no_harm() {
    let prime = Int::from((1i64 << 58) - 27);
    for entry in [prime.clone(), prime.pow(3), &prime + Int::ONE, &prime - Int::ONE, prime.pow(2) + Int::ONE] {
        let (case, positions) = equations(vec![sparse([entry.clone(), Int::ONE]), sparse([Int::ZERO, -entry])], 2);
        let solved = case.solve(&positions, &[0.0; 2], &Budget::UNLIMITED).unwrap();
        assert!(matches!(solved, Solved::Optimal { .. }) && case.is_proof(&solved));
    }
}

#[test]
fn a_float_point_is_repaired_next_to_itself() {
    let (mut case, mut positions) = equations(vec![sparse([1, 1, 1, 0, 0].map(Int::from))], 5);
    case.rows.push(sparse([0, 0, 0, 3, 0].map(Int::from)));
    case.lower.push(Some(Rational::ONE));
    case.upper.push(None);
    positions.push(Basic);
    let values = [1.0 / 7.0, 2.0 / 7.0, 4.0 / 7.0, 1.0 / 3.0, 0.1 + 0.2];
    let solved = case.solve(&positions, &values, &Budget::UNLIMITED).unwrap();
    assert!(case.is_proof(&solved));
    let Solved::Optimal { point, .. } = solved else { panic!("there is a point") };
    let x = fractions(&point);
    assert!(x.iter().zip(values).all(|(x, value)| (x.to_f64() - value).abs() < 2e-15));
    assert_eq!(x[3..], [Rational::new(1, 3), Rational::new(3, 10)]);
}

#[test]
fn the_budget_stops_a_large_solve() {
    let random = &mut Rng::with_seed(0);
    let (case, positions) = equations((0..60).map(|_| sparse((0..60).map(|_| number(random, 30)))).collect(), 60);
    let solve = |budget: Budget| case.solve(&positions, &[0.0; 60], &budget);
    assert!(solve(Budget { memory: 10_000, ..Budget::UNLIMITED }).is_err());
    assert!(solve(Budget { deadline: Some(Instant::now()), ..Budget::UNLIMITED }).is_err());
    assert!(case.is_proof(&solve(Budget::UNLIMITED).unwrap()));
}
