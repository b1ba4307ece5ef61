//! The matrices of a problem as doubles: what stays the same from one solve to the next.
//!
//! The problem is turned into a minimum. Its columns are the continuous variables and then the integers. An *item* is a
//! linear form with bounds: first each integer, then each continuous variable that has a bound, then the rows. Rows that
//! are equal or opposite as doubles share an item.

use latus_core::{Affine, Constraint, Problem, Rational, Relation, Sense};
use latus_lanes::matrix::{Matrix, Row};
use latus_lanes::{Instructions, vectorised};
use latus_presolve::tolerance::is_rounded;

use crate::kernels::{Terms, add_rows, dot};
use crate::settings::{LARGEST_NUMBER, MOST_ITEMS};
use crate::vectors::{Data, Vectors, reciprocal};

/// How a constraint bounds an item.
pub struct RowUse {
    pub item: usize,
    /// The row is `sign·item + constant`.
    pub sign: f64,
    pub constant: f64,
    pub relation: Relation,
    /// min(1, c), for the c of the row's scale under a tolerance.
    pub scale: f64,
    pub has_integer: bool,
}

#[derive(Default)]
pub struct Shape {
    /// −1 for a maximum.
    pub sense: f64,
    /// The column of each variable.
    pub columns: Vec<usize>,
    /// How many columns are continuous.
    pub continuous: usize,
    /// H of the objective ½xᵀHx + c·x.
    pub hessian: Matrix<f64>,
    /// Numbers sᵢ² such that the magnitudes of the terms of Hᵢⱼ add up to at most sᵢsⱼ.
    pub sizes: Row<f64>,
    /// The most terms in an entry of H.
    pub summands: usize,
    /// The forms a and the weights w of the objective's terms ½w·(a·x − y)².
    pub squares: Matrix<f64>,
    pub weights: Vec<f64>,
    /// The form of each item.
    pub items: Matrix<f64>,
    /// The variable of each of the first items.
    pub bounded: Vec<usize>,
    /// The variables that have no item.
    pub free: Vec<usize>,
    pub rows: Vec<RowUse>,
    /// Whether each row holds a rounded number besides its right side. It is empty until a tolerance asks.
    pub rounded: Vec<bool>,
    fingerprints: Vec<(u64, usize)>,
    product_sizes: Matrix<f64>,
    scratch: [Row<f64>; 2],
    terms: Terms,
}

impl Shape {
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn integers(&self) -> usize {
        self.width() - self.continuous
    }

    /// `None` if a number is out of range, or there are too many items.
    pub fn load(&mut self, problem: &Problem, vectors: &Vectors, instructions: Instructions) -> Option<()> {
        self.sense = if problem.sense == Sense::Minimize { 1.0 } else { -1.0 };
        self.order_variables(problem, vectors);
        self.load_products(problem)?;
        self.load_squares(problem, instructions)?;
        self.load_rows(problem)
    }

    fn order_variables(&mut self, problem: &Problem, vectors: &Vectors) {
        const UNPLACED: usize = usize::MAX;
        let n = problem.variables();
        self.continuous = problem.continuous.len();
        self.columns.clear();
        self.columns.resize(n, UNPLACED);
        problem.continuous.iter().enumerate().for_each(|(column, &j)| self.columns[j] = column);
        self.bounded.clear();
        self.bounded.extend((0..n).filter(|&j| self.columns[j] == UNPLACED));
        self.bounded.iter().zip(self.continuous..).for_each(|(&j, column)| self.columns[j] = column);
        self.free.clear();
        for &j in &problem.continuous {
            if is_free(vectors, j) { self.free.push(j) } else { self.bounded.push(j) }
        }
    }

    fn load_products(&mut self, problem: &Problem) -> Option<()> {
        let (n, products) = (self.width(), &problem.objective.products);
        self.hessian.set_zero(n, n);
        self.sizes.set_zero(n);
        self.summands = problem.objective.squares.len();
        if products.is_empty() {
            return Some(());
        }
        self.product_sizes.set_zero(n, n);
        let uses = &mut self.scratch[0];
        uses.set_zero(n);
        for product in products {
            let (i, form) = (self.columns[product.variable], &product.form);
            let scale = self.sense * double(&product.weight) * reciprocal(&form.denominator);
            form.constant.is_zero().then_some(())?;
            uses[i] += 1.0;
            for (j, entry) in form.nonzeros() {
                let (j, entry) = (self.columns[j], in_range(entry.to_f64() * scale)?);
                *self.hessian.at_mut(i, j) += entry;
                *self.hessian.at_mut(j, i) += entry;
                *self.product_sizes.at_mut(i.max(j), i.min(j)) += if i == j { 2.0 * entry.abs() } else { entry.abs() };
            }
        }
        self.summands += 2 * uses.iter().fold(0.0, |most, &count| count.max(most)) as usize;
        // The diagonal gives the sizes, but for one factor that covers the rest.
        let mut excess = 1.0_f64;
        for i in 0..n {
            let row = self.product_sizes.row(i);
            for j in (0..i).filter(|&j| row[j] != 0.0) {
                excess = excess.max(row[j] * row[j] / (row[i] * self.product_sizes.at(j, j)));
            }
        }
        let excess = in_range(excess.sqrt())?;
        (0..n).for_each(|i| self.sizes[i] = excess * self.product_sizes.at(i, i));
        Some(())
    }

    fn load_squares(&mut self, problem: &Problem, instructions: Instructions) -> Option<()> {
        let (n, squares) = (self.width(), &problem.objective.squares);
        self.squares.set_zero(squares.len(), n);
        self.weights.clear();
        for (k, square) in squares.iter().enumerate() {
            self.weights.push(in_range(2.0 * self.sense * double(&square.weight))?);
            scatter(&square.form, &self.columns, self.squares.row_mut(k))?;
        }
        let Shape { hessian, sizes, squares, weights, terms, .. } = self;
        vectorised!(instructions, {
            for i in 0..n {
                let factors = weights.iter().enumerate().map(|(k, weight)| (k, weight * squares.at(k, i)));
                let terms = terms.fill(weights.len(), factors);
                add_rows(hessian.vectors_mut(i), squares, terms);
                sizes[i] += terms.iter().map(|&(k, factor)| (factor * squares.at(k, i)).abs()).sum::<f64>();
            }
        });
        Some(())
    }

    fn load_rows(&mut self, problem: &Problem) -> Option<()> {
        let n = self.width();
        self.items.set_zero(self.bounded.len(), n);
        for (item, &j) in self.bounded.iter().enumerate() {
            *self.items.at_mut(item, self.columns[j]) = 1.0;
        }
        self.scratch[1].set_zero(n);
        self.scratch[1][..n].iter_mut().enumerate().for_each(|(j, weight)| *weight = (j as f64 + 1.5).sqrt());
        self.fingerprints.clear();
        self.fingerprints.resize((2 * problem.constraints.len()).next_power_of_two(), (0, 0));
        self.rows.clear();
        self.rounded.clear();
        for constraint in &problem.constraints {
            let row = self.load_row(constraint)?;
            self.rows.push(row);
        }
        (self.items.rows <= MOST_ITEMS).then_some(())
    }

    fn load_row(&mut self, constraint: &Constraint) -> Option<RowUse> {
        let (n, form) = (self.width(), &constraint.expression.linear);
        let row = &mut self.scratch[0];
        row.set_zero(n);
        let [continuous, integer] = {
            let mut largest = [0.0_f64; 2];
            scatter(form, &self.columns, row)?;
            for (j, _) in form.nonzeros() {
                let (column, kind) = (self.columns[j], usize::from(self.columns[j] >= self.continuous));
                largest[kind] = largest[kind].max(row[column].abs());
            }
            largest
        };
        let constant = in_range(form.constant.to_f64() * reciprocal(&form.denominator))?;
        let scale = if continuous > 0.0 { continuous } else { integer }.min(1.0);
        let (item, sign) = self.item_of_row();
        Some(RowUse { item, sign, constant, relation: constraint.relation, scale, has_integer: integer > 0.0 })
    }

    /// The item of the row at hand, with the sign that turns one into the other. It is added if it is new.
    fn item_of_row(&mut self) -> (usize, f64) {
        /// Spreads the bits of a fingerprint over the table.
        const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let [row, weights] = &self.scratch;
        // An empty slot holds 0, and no fingerprint does.
        let fingerprint = dot(&row.vectors, &weights.vectors).abs().to_bits() | 1;
        let mask = self.fingerprints.len() - 1;
        let mut slot = (fingerprint.wrapping_mul(MIXER) >> 40) as usize & mask;
        while let (known @ 1.., item) = self.fingerprints[slot] {
            let matches = |sign: &f64| self.items.row(item).iter().zip(row.iter()).all(|(a, b)| sign * a == *b);
            if known == fingerprint
                && let Some(sign) = [1.0, -1.0].into_iter().find(matches)
            {
                return (item, sign);
            }
            slot = (slot + 1) & mask;
        }
        self.fingerprints[slot] = (fingerprint, self.items.rows);
        self.items.push(&row.vectors);
        (self.items.rows - 1, 1.0)
    }

    /// Finds out which rows are rounded, unless that is known.
    pub fn mark_rounded(&mut self, problem: &Problem) {
        if self.rounded.len() < self.rows.len() {
            self.rounded.extend(problem.constraints.iter().map(|row| {
                let form = &row.expression.linear;
                is_rounded(&form.constant_term()) || form.nonzeros().any(|(j, _)| is_rounded(&form.coefficient(j)))
            }));
        }
    }
}

pub fn is_free(vectors: &Vectors, variable: usize) -> bool {
    vectors.list(Data::Lower)[variable].value == f64::NEG_INFINITY
        && vectors.list(Data::Upper)[variable].value == f64::INFINITY
}

fn double(value: &Rational) -> f64 {
    value.numerator().to_f64() * reciprocal(value.denominator())
}

/// NaN is out of range too.
#[inline]
pub fn in_range(value: f64) -> Option<f64> {
    (value.abs() < LARGEST_NUMBER).then_some(value)
}

/// Writes the coefficients of a form into a row of zeros.
#[inline]
fn scatter(form: &Affine, columns: &[usize], row: &mut [f64]) -> Option<()> {
    let scale = reciprocal(&form.denominator);
    for (j, entry) in form.nonzeros() {
        row[columns[j]] = in_range(entry.to_f64() * scale)?;
    }
    Some(())
}
