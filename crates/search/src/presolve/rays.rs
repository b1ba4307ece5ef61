//! Removes the directions in which the region, cut off at any objective value, has no end.
//!
//! Such a ray d has `H·d = 0` and `b·d ≤ 0` for the objective and every constraint. A constraint with `b·d < 0` is met
//! by going far enough, so it can be dropped; an objective with `b·d < 0` is unbounded if any point is feasible. What
//! remains does not change along d, so one variable goes. Dropping a curve can open new rays, which is how an
//! objective that is unbounded only along a parabola is found.

use latus_core::rigorous::diagonal_margin;
use latus_core::{Coefficients, Int, Polynomial, Stopped};

use super::rows::simplify;
use crate::model::frame::Change;
use crate::model::system::{Halt, System};
use crate::numerics::precise_reduction::identity;
use crate::numerics::{Factor, Matrix};
use crate::work::Meter;

/// Passes over the signs of the rows, before the exact method takes the variables that are left.
const SIGN_PASSES: usize = 4;

#[derive(Default)]
pub struct Rays {
    /// In the variables of the system's frame. The first keeps every feasible point feasible.
    pub directions: Vec<Vec<Int>>,
    /// Whether the objective falls along one of them. The list ends there, and the system has no objective left.
    pub improving: bool,
}

pub fn remove_rays(system: &mut System, meter: &mut Meter) -> Result<Rays, Halt> {
    let mut rays = Rays::default();
    while let Some(direction) = find_ray(system, meter)? {
        if !rays.improving {
            rays.directions.push(system.frame.direction(direction.clone()));
        }
        if Int::dot(&system.objective.polynomial.linear, &direction).is_negative() {
            rays.improving = true;
            system.drop_objective();
        }
        let dropped = drop_falling_constraints(system, &direction);
        let (columns, along) = basis_through(&direction, meter)?;
        system.frame.changes.push(Change::Ray { direction, dropped });
        system.rebase(&columns, meter)?;
        let others: Vec<usize> = (0..columns.len()).filter(|&j| j != along).collect();
        system.keep(&others, &vec![Int::ZERO; columns.len()]);
        simplify(system, meter)?;
    }
    Ok(rays)
}

fn drop_falling_constraints(system: &mut System, direction: &[Int]) -> Vec<Polynomial> {
    let falls = |polynomial: &Polynomial| Int::dot(&polynomial.linear, direction).is_negative();
    let mut dropped: Vec<_> = system.curves.extract_if(.., |c| falls(&c.polynomial)).map(|c| c.polynomial).collect();
    let mut drop_side = |form: &[Int], value: Int, is_upper: bool| {
        let mut polynomial =
            Polynomial { hessian: Vec::new(), linear: form.iter().cloned().collect(), constant: -value };
        if !is_upper {
            polynomial.negate();
        }
        dropped.push(polynomial);
    };
    system.rows.retain_mut(|row| {
        let slope = Int::dot(&row.form, direction);
        let side = if slope.is_negative() { &mut row.high } else { &mut row.low };
        if let Some(side) = side.take_if(|_| !slope.is_zero()) {
            drop_side(&row.form, side.value, slope.is_negative());
        }
        slope.is_zero()
    });
    for (j, slope) in direction.iter().enumerate().filter(|(_, slope)| !slope.is_zero()) {
        if let Some(value) = if slope.is_negative() { system.upper[j].take() } else { system.lower[j].take() } {
            let unit: Coefficients = (0..direction.len()).map(|k| Int::from(i32::from(k == j))).collect();
            drop_side(&unit, value, slope.is_negative());
        }
    }
    dropped
}

/// A unimodular basis with ± the primitive `direction` as a column, and that column's index.
fn basis_through(direction: &[Int], meter: &mut Meter) -> Result<(Vec<Vec<Int>>, usize), Stopped> {
    // Euclid's algorithm on the coordinates, keeping `direction = Σ coordinates[k]·columns[k]`.
    let (mut columns, mut coordinates) = (identity(direction.len()), direction.to_vec());
    loop {
        let used: Vec<usize> = (0..direction.len()).filter(|&k| !coordinates[k].is_zero()).collect();
        let least = *used.iter().min_by_key(|&&k| coordinates[k].abs()).expect("a ray is not zero");
        if used.len() == 1 {
            return Ok((columns, least));
        }
        for k in used.into_iter().filter(|&k| k != least) {
            let quotient = coordinates[k].div_round(&coordinates[least]);
            coordinates[k] = &coordinates[k] - &quotient * &coordinates[least];
            let [into, from] = columns.get_disjoint_mut([least, k]).expect("two columns");
            into.iter_mut().zip(from).for_each(|(into, from)| into.add_product(&quotient, from));
            meter.spend_exact(direction.len())?;
        }
    }
}

fn find_ray(system: &System, meter: &mut Meter) -> Result<Option<Vec<Int>>, Stopped> {
    let open = open_variables(system);
    if open.is_empty() {
        return Ok(None);
    }
    // There is none if the sum of the matrices is definite.
    let mut curvature = Factor::new(Matrix::zeros(open.len(), open.len()));
    for polynomial in system.polynomials().filter(|polynomial| !polynomial.is_linear()) {
        for (k, &i) in open.iter().enumerate() {
            let row = polynomial.hessian_row(i);
            curvature.upper[k].iter_mut().zip(&open).for_each(|(sum, &j)| *sum += row[j].to_f64());
        }
    }
    let rounding = diagonal_margin(open.len(), system.curves.len());
    (0..open.len()).for_each(|k| curvature.upper[k][k] *= 1.0 - rounding);
    if curvature.compute(meter)? || has_regular_curvature(system, &open, meter)? {
        return Ok(None);
    }
    let Some(on_open) = Cone::new(system, &open, meter)?.ray(meter)? else { return Ok(None) };
    let mut direction = vec![Int::ZERO; system.variables()];
    open.iter().zip(on_open).for_each(|(&j, value)| direction[j] = value);
    Ok(Some(direction))
}

/// Whether the sum of the matrices is regular modulo a prime, which proves it regular and keeps the numbers short.
fn has_regular_curvature(system: &System, open: &[usize], meter: &mut Meter) -> Result<bool, Stopped> {
    const PRIME: i64 = (1 << 31) - 1;
    let prime = Int::from(PRIME);
    let residue = |value: &Int| (value - value.div_floor(&prime) * &prime).to_i64().expect("it is below the prime");
    let curved = system.polynomials().filter(|polynomial| !polynomial.is_linear());
    let mut rows: Vec<Vec<i64>> = Vec::new();
    for &i in open {
        let entry = |&j: &usize| curved.clone().map(|curve| residue(&curve.hessian_row(i)[j])).sum::<i64>() % PRIME;
        let mut row: Vec<i64> = open.iter().map(entry).collect();
        // A definite matrix needs no exchange of rows, unless the prime happens to divide a leading minor.
        for (k, earlier) in rows.iter().enumerate() {
            let (scale, factor) = (earlier[k], row[k]);
            row[k..].iter_mut().zip(&earlier[k..]).for_each(|(a, b)| *a = (*a * scale - b * factor) % PRIME);
        }
        meter.spend_exact(open.len() * (1 + rows.len()))?;
        if row[rows.len()] == 0 {
            return Ok(false);
        }
        rows.push(row);
    }
    Ok(true)
}

/// The variables that the signs of the bounds and coefficients do not hold at 0 in every ray.
fn open_variables(system: &System) -> Vec<usize> {
    let mut open: Vec<usize> =
        (0..system.variables()).filter(|&j| system.lower[j].is_none() || system.upper[j].is_none()).collect();
    // If no term of `form·d ≤ 0` can be negative, they are all 0.
    let close = |open: &mut Vec<usize>, form: &[Int], negated: bool| {
        let never_negative = |&j: &usize| {
            let bound = if form[j].is_negative() == negated { &system.lower[j] } else { &system.upper[j] };
            form[j].is_zero() || bound.is_some()
        };
        if open.iter().all(never_negative) {
            open.retain(|&j| form[j].is_zero());
        }
    };
    for _ in 0..SIGN_PASSES {
        let before = open.len();
        system.polynomials().for_each(|polynomial| close(&mut open, &polynomial.linear, false));
        for row in &system.rows {
            row.high.iter().for_each(|_| close(&mut open, &row.form, false));
            row.low.iter().for_each(|_| close(&mut open, &row.form, true));
        }
        if open.is_empty() || open.len() == before {
            break;
        }
    }
    open
}

/// The cone of rays, as a tableau: each column is a direction, followed by the values of all forms along it.
struct Cone {
    columns: Vec<Vec<Int>>,
    variables: usize,
    /// The forms that must be 0 come first, up to this entry. The others must be at most 0.
    inequalities_from: usize,
}

impl Cone {
    fn new(system: &System, open: &[usize], meter: &mut Meter) -> Result<Cone, Stopped> {
        let curved = system.polynomials().filter(|polynomial| !polynomial.is_linear());
        let two_sided = system.rows.iter().filter(|row| row.low.is_some() && row.high.is_some());
        let equations: Vec<&[Int]> =
            curved.flat_map(|p| open.iter().map(|&i| p.hessian_row(i))).chain(two_sided.map(|r| &r.form[..])).collect();
        meter.fits(open.len() * (2 * open.len() + equations.len() + system.rows.len()) * size_of::<Int>())?;
        let mut columns = identity(open.len());
        for (column, &j) in columns.iter_mut().zip(open) {
            column.extend(equations.iter().map(|form| form[j].clone()));
            let bound_sign = i32::from(system.upper[j].is_some()) - i32::from(system.lower[j].is_some());
            column.extend(open.iter().map(|&k| Int::from(if k == j { bound_sign } else { 0 })));
            column.extend(system.polynomials().map(|polynomial| polynomial.linear[j].clone()));
            let one_sided = system.rows.iter().filter(|row| row.low.is_none() || row.high.is_none());
            column.extend(one_sided.map(|row| if row.high.is_some() { row.form[j].clone() } else { -&row.form[j] }));
            meter.spend_exact(column.len())?;
        }
        Ok(Cone { columns, variables: open.len(), inequalities_from: open.len() + equations.len() })
    }

    /// A primitive ray, if there is any.
    fn ray(mut self, meter: &mut Meter) -> Result<Option<Vec<Int>>, Stopped> {
        let entries = self.columns[0].len();
        // Column k < `slacks.len()` may only be added, and its multiple is the slack of the form `slacks[k]`.
        let mut slacks = Vec::new();
        for form in self.variables..entries {
            let Some(k) = (slacks.len()..self.columns.len()).find(|&k| !self.columns[k][form].is_zero()) else {
                continue;
            };
            self.columns.swap(slacks.len(), k);
            self.pivot(form, slacks.len(), meter)?;
            if form < self.inequalities_from {
                self.columns.remove(slacks.len());
            } else {
                slacks.push(form);
            }
        }
        if let Some(line) = self.columns.get(slacks.len()) {
            return Ok(Some(line[..self.variables].to_vec()));
        }
        // The simplex method, with Bland's rule, maximises the sum of these slacks: it is 0 or has no bound.
        self.columns.iter_mut().for_each(|column| column.push(Int::ONE));
        let gains = |columns: &[Vec<Int>], k: usize| columns[k][entries].is_positive();
        while let Some(k) = (0..slacks.len()).filter(|&k| gains(&self.columns, k)).min_by_key(|&k| slacks[k]) {
            let Some(form) = (self.inequalities_from..entries).find(|&i| self.columns[k][i].is_positive()) else {
                let mut ray = self.columns[k][..self.variables].to_vec();
                make_primitive(&mut ray);
                return Ok(Some(ray));
            };
            self.pivot(form, k, meter)?;
            slacks[k] = form;
        }
        Ok(None)
    }

    /// Leaves column k as the only one in which `form` is not 0, and makes it negative there.
    fn pivot(&mut self, form: usize, k: usize, meter: &mut Meter) -> Result<(), Stopped> {
        let mut pivot = std::mem::take(&mut self.columns[k]);
        if pivot[form].is_positive() {
            pivot.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        let scale = -&pivot[form];
        for column in self.columns.iter_mut().filter(|column| column.get(form).is_some_and(|entry| !entry.is_zero())) {
            let factor = column[form].clone();
            column.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry = &*entry * &scale + &factor * p);
            make_primitive(column);
            meter.spend_exact(4 * pivot.len())?;
        }
        self.columns[k] = pivot;
        Ok(())
    }
}

fn make_primitive(entries: &mut [Int]) {
    let content = Int::content(entries);
    entries.iter_mut().for_each(|entry| *entry = entry.div_floor(&content));
}
