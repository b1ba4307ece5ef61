//! (x − a)ᵀC⁻¹(x − a) in exact arithmetic: its value at a point, and the objective that the exact search takes.

use latus_core::{Affine, Budget, Coefficients, Expression, Int, Product, Rational, Stopped};

/// An estimate a with its covariance C, which need not be symmetric.
pub struct Covariance {
    /// The rows of C, times `scale`.
    rows: Vec<Vec<Int>>,
    scale: Int,
    /// Its coefficients are a.
    estimate: Affine,
}

/// Why a covariance gives no objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    /// The leading block of this size is the first that is not positive definite.
    NotPositiveDefinite {
        size: usize,
    },
    Stopped,
}

impl Covariance {
    /// The constants of the forms are ignored.
    pub fn new(rows: &[Affine], estimate: Affine) -> Covariance {
        let scale = rows.iter().fold(Int::ONE, |scale, row| scale.lcm(&row.denominator));
        let scaled = |row: &Affine| {
            let factor = scale.div_floor(&row.denominator);
            row.coefficients.dense().iter().map(|entry| entry * &factor).collect()
        };
        Covariance { rows: rows.iter().map(scaled).collect(), scale, estimate }
    }

    /// The rows of a multiple of C.
    pub fn rows(&self) -> &[Vec<Int>] {
        &self.rows
    }

    /// The objective at x, where C is positive definite. `quickly` may solve the system of [`rows`](Covariance::rows)
    /// for a right side, as a denominator and numerators. Where it does not, elimination does.
    pub fn value(&self, x: &[Int], quickly: impl FnOnce(&[Int]) -> Option<(Int, Vec<Int>)>) -> Rational {
        let Affine { coefficients, denominator, .. } = &self.estimate;
        let offset: Vec<Int> = x.iter().zip(&*coefficients.dense()).map(|(x, a)| x * denominator - a).collect();
        let (under, solution) = quickly(&offset).unwrap_or_else(|| {
            let solved = solve(self.rows.clone(), std::slice::from_ref(&offset), &Budget::UNLIMITED);
            let (determinant, mut solutions) = solved.expect("the covariance is positive definite");
            (determinant, solutions.remove(0))
        });
        Rational::new(Int::dot(&offset, &solution) * &self.scale, under * denominator * denominator)
    }

    /// The objective, plus a constant.
    pub fn objective(&self, offset: &Rational, budget: &Budget) -> Result<Expression, Unusable> {
        let (n, rows) = (self.rows.len(), &self.rows);
        let longest = rows.iter().flatten().map(Int::bits).max().unwrap_or(0) as usize;
        if (2 * n * n).saturating_mul(n * longest / 8 + size_of::<Int>()) > budget.memory {
            return Err(Unusable::Stopped);
        }
        if (0..n).any(|i| (0..i).any(|j| rows[i][j] != rows[j][i])) {
            solve(Vec::from_iter((0..n).map(|i| (0..n).map(|j| &rows[i][j] + &rows[j][i]).collect())), &[], budget)?;
        }
        let units = Vec::from_iter((0..n).map(|i| (0..n).map(|j| Int::from(u32::from(i == j))).collect()));
        let (determinant, mut inverse) = solve(rows.clone(), &units, budget)?;
        inverse.iter_mut().flatten().for_each(|entry| *entry *= &self.scale);
        let (a, denominator) = (&*self.estimate.coefficients.dense(), &self.estimate.denominator);
        let (mut slopes, mut constant) = (Coefficients::from_elem(Int::ZERO, n), Int::ZERO);
        for (i, column) in inverse.iter().enumerate() {
            let product = Int::dot(column, a);
            slopes.iter_mut().zip(column).for_each(|(slope, entry)| slope.add_product(entry, &a[i]));
            constant.add_product(&product, &a[i]);
            slopes[i] += product;
        }
        let (under, extra) = (&determinant * denominator * denominator, offset.denominator());
        let linear = Affine {
            coefficients: slopes.iter().map(|slope| -(slope * denominator * extra)).collect(),
            constant: constant * extra + offset.numerator() * &under,
            denominator: under * extra,
        };
        let product = |(variable, column): (usize, Vec<Int>)| {
            let form = Affine { coefficients: column.into(), constant: Int::ZERO, denominator: determinant.clone() };
            Product { weight: Rational::ONE, variable, form }
        };
        Ok(Expression { products: inverse.into_iter().enumerate().map(product).collect(), ..linear.into() })
    }
}

impl From<Stopped> for Unusable {
    fn from(_: Stopped) -> Unusable {
        Unusable::Stopped
    }
}

/// The determinant, and the solution for each side times it, by Bareiss's elimination, whose divisions are exact.
/// The pivots are the leading minors, which have to be positive.
fn solve(mut rows: Vec<Vec<Int>>, sides: &[Vec<Int>], budget: &Budget) -> Result<(Int, Vec<Vec<Int>>), Unusable> {
    let n = rows.len();
    let is_symmetric = (0..n).all(|i| (0..i).all(|j| rows[i][j] == rows[j][i]));
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend(sides.iter().map(|side| side[i].clone()));
    }
    let mut minor = Int::ONE;
    for k in 0..n {
        let (pivot_row, below) = rows[k..].split_first_mut().expect("k is a row");
        if !pivot_row[k].is_positive() {
            return Err(Unusable::NotPositiveDefinite { size: k + 1 });
        }
        for (row, i) in below.iter_mut().zip(k + 1..) {
            budget.check()?;
            let (factor, first) = if is_symmetric { (pivot_row[i].clone(), i) } else { (row[k].clone(), k + 1) };
            for (entry, above) in row[first..].iter_mut().zip(&pivot_row[first..]) {
                *entry = (&*entry * &pivot_row[k] - &factor * above).div_floor(&minor);
            }
        }
        minor = pivot_row[k].clone();
    }
    let substitute = |side: usize| {
        let mut solution = vec![Int::ZERO; n];
        for (k, row) in rows.iter().enumerate().rev() {
            budget.check()?;
            solution[k] = (&row[n + side] * &minor - Int::dot(&row[k + 1..], &solution[k + 1..])).div_floor(&row[k]);
        }
        Ok(solution)
    };
    let solutions = (0..sides.len()).map(substitute).collect::<Result<_, Unusable>>()?;
    Ok((minor, solutions))
}
