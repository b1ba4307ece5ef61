//! The linear system of a step, with one unknown for each item.
//!
//! ```text
//! K = [ H + Θ   Aᵀ  ]
//!     [ A      −Θ⁻¹ ]
//! ```
//!
//! Θ is diagonal but for the cones, where Θ⁻¹ is W², and Θ⁻¹ is 0 for an equation. The factors are those of K with a
//! proximal term on its diagonal, which makes it quasi-definite whatever the ranks of H and A are. They precondition a
//! method of least residuals on K itself, which removes that term's error and the rounding's. A cone has two more
//! unknowns in the factors, for the two products of rank one in its [expansion](Scaling::expansion).

use std::ops::Range;

use latus_algebra::ldl::Ldl;
use latus_algebra::vectors::{add_multiple, dot, largest};
use latus_core::{Meter, Stopped};

use super::cone::Scaling;
use super::program::Program;

/// Stands for an infinite entry of Θ or Θ⁻¹.
pub const STIFF: f64 = 1e30;
/// The proximal terms at first, the factor by which one falls when it is in the way, and how far it and their product may.
const FIRST_PROXIMAL: f64 = 1e-9;
const PROXIMAL_DROP: f64 = 30.0;
const LEAST_PROXIMAL: f64 = 1e-15;
const LEAST_PRODUCT: f64 = 1e-24;
/// A pivot that rounding has spoilt becomes at least this large.
const MENDED_PIVOT: f64 = 1e-6;
/// A solve ends after this many refinements, after so many that did not halve the residual's square, or at one that
/// leaves this share of it.
const MOST_REFINEMENTS: usize = 10;
const MOST_SLOW_REFINEMENTS: usize = 2;
const USELESS: f64 = 0.9;

/// The residuals that a solve may leave in the columns, in the linear rows, and in the cones.
pub type Tolerances = [f64; 3];

pub struct Newton {
    ldl: Ldl,
    /// H's diagonal.
    curvature: Vec<f64>,
    /// The entries off the diagonal. Those of the cones come last.
    values: Vec<f64>,
    first_of_cones: usize,
    /// What K adds to the diagonal of `[H Aᵀ; A 0]`, without the cones.
    pub diagonal: Vec<f64>,
    pub scalings: Vec<Scaling>,
    /// The proximal terms of the columns and of the rows.
    proximal: [f64; 2],
    padded: Vec<f64>,
}

impl Newton {
    pub fn new(program: &Program, meter: &mut Meter) -> Result<Newton, Stopped> {
        let (n, items) = (program.columns(), program.bounds.len());
        let count = program.hessian.len() + program.rows.iter().map(<[_]>::len).sum::<usize>();
        let (mut curvature, mut places, mut values) =
            (vec![0.0; n], Vec::with_capacity(count), Vec::with_capacity(count));
        for &(i, j, entry) in &program.hessian {
            if i == j {
                curvature[i as usize] += entry;
            } else {
                places.push((i, j));
                values.push(entry);
            }
        }
        for (row, item) in program.rows.iter().zip(n as u32..) {
            places.extend(row.iter().map(|entry| (entry.0, item)));
            values.extend(row.iter().map(|entry| entry.1));
        }
        let first_of_cones = places.len();
        for (cone, extra) in program.cones.iter().zip((items as u32..).step_by(2)) {
            for i in cone.clone() {
                places.push(((n + i) as u32, extra));
                places.extend(program.rows.row(i).iter().map(|entry| (entry.0, extra + 1)));
            }
        }
        values.resize(places.len(), 0.0);
        let size = items + 2 * program.cones.len();
        Ok(Newton {
            ldl: Ldl::new(size, &places, meter)?,
            curvature,
            values,
            first_of_cones,
            diagonal: vec![0.0; items],
            scalings: program.cones.iter().map(|cone| Scaling::identity(cone.len())).collect(),
            proximal: [FIRST_PROXIMAL; 2],
            padded: vec![0.0; size],
        })
    }

    /// Lowers the proximal term of the columns or of the rows, if a solve has left too much of their residual. Their
    /// product keeps the factors stable, so the other term may have to rise.
    pub fn adapt(&mut self, errors: [f64; 2]) {
        let worse = usize::from(errors[1] > errors[0]);
        if errors[worse] > 1.0 {
            self.proximal[worse] = (self.proximal[worse] / PROXIMAL_DROP).max(LEAST_PROXIMAL);
            self.proximal[1 - worse] = self.proximal[1 - worse].max(LEAST_PRODUCT / self.proximal[worse]);
        }
    }

    pub fn factor(&mut self, program: &Program, meter: &mut Meter) -> Result<(), Stopped> {
        let (n, items, [primal, dual]) = (program.columns(), program.bounds.len(), self.proximal);
        let diagonal = &mut self.padded;
        (0..n).for_each(|j| diagonal[j] = self.curvature[j] + self.diagonal[j] + primal);
        (n..items).for_each(|i| diagonal[i] = self.diagonal[i] - dual);
        let mut slots = self.values[self.first_of_cones..].iter_mut();
        for (index, (cone, scaling)) in program.cones.iter().zip(&self.scalings).enumerate() {
            let (compliance, entries) = scaling.expansion();
            for (i, [own, v, u]) in cone.clone().zip(entries) {
                diagonal[n + i] = -own - dual;
                let values = [v].into_iter().chain(program.rows.row(i).iter().map(|entry| u * entry.1));
                values.zip(&mut slots).for_each(|(value, slot)| *slot = value);
            }
            (diagonal[items + 2 * index], diagonal[items + 2 * index + 1]) = (1.0, -compliance - dual);
        }
        let mend = |index: usize, pivot: f64| {
            // In exact arithmetic, a pivot has the sign of its diagonal entry and is no smaller than the proximal term.
            let (sign, least) = (diagonal[index].signum(), if index < n { primal } else { dual });
            if sign * pivot >= least / 2.0 { pivot } else { sign * pivot.abs().max(MENDED_PIVOT) }
        };
        self.ldl.factor(diagonal, &self.values, mend, meter)
    }

    /// Replaces a right side by its solution with the factors.
    pub fn estimate(&mut self, program: &Program, vector: &mut [f64], meter: &mut Meter) -> Result<(), Stopped> {
        if self.padded.len() == vector.len() {
            self.ldl.solve(vector);
        } else {
            let (own, extra) = self.padded.split_at_mut(vector.len());
            own.copy_from_slice(vector);
            let cones = || program.cones.iter().zip(&self.scalings);
            let along = |(cone, scaling): (&Range<usize>, _)| {
                (program.columns() + cone.start..).zip(Scaling::expansion(scaling).1)
            };
            for (cone, extra) in cones().zip(extra.as_chunks_mut().0) {
                *extra = [0.0, along(cone).map(|(item, [.., u])| u * own[item]).sum()];
            }
            self.ldl.solve(&mut self.padded);
            let (own, extra) = self.padded.split_at(vector.len());
            vector.copy_from_slice(own);
            for (cone, [_, weight]) in cones().zip(extra.as_chunks().0) {
                along(cone).for_each(|(item, [.., u])| vector[item] += u * weight);
            }
        }
        meter.spend(2 * self.ldl.entries() + self.values.len() + 8 * vector.len())
    }

    /// Puts residuals in units of their tolerances. Those of a cone count in its scaling.
    fn weigh(&self, program: &Program, vector: &mut [f64], tolerances: Tolerances) {
        self.rescale(program, vector, tolerances.map(f64::recip), Scaling::apply_inverse);
    }

    fn rescale(&self, program: &Program, vector: &mut [f64], factors: [f64; 3], scale: impl Fn(&Scaling, &mut [f64])) {
        let (of_columns, of_rows) = vector.split_at_mut(program.columns());
        of_columns.iter_mut().for_each(|entry| *entry *= factors[0]);
        of_rows.iter_mut().for_each(|entry| *entry *= factors[1]);
        for (cone, scaling) in program.cones.iter().zip(&self.scalings) {
            scale(scaling, &mut of_rows[cone.clone()]);
            of_rows[cone.clone()].iter_mut().for_each(|entry| *entry *= factors[2] / factors[1]);
        }
    }

    /// K·vector, in units of the tolerances.
    fn multiply(&self, program: &Program, vector: &[f64], tolerances: Tolerances) -> Vec<f64> {
        let (n, mut product) = (program.columns(), vec![0.0; vector.len()]);
        program.multiply(vector, &mut product);
        product.iter_mut().zip(&self.diagonal).zip(vector).for_each(|((sum, entry), x)| *sum += entry * x);
        for (cone, scaling) in program.cones.iter().zip(&self.scalings) {
            scaling.subtract_square(&mut product[n..][cone.clone()], &vector[n..][cone.clone()]);
        }
        self.weigh(program, &mut product, tolerances);
        product
    }

    /// Solves K·x = side until the residuals of the columns and of the rows are within their tolerances, or stop falling.
    /// Returns the solution, and those largest residuals as multiples of their tolerances.
    pub fn solve(
        &mut self,
        program: &Program,
        mut side: Vec<f64>,
        tolerances: Tolerances,
        meter: &mut Meter,
    ) -> Result<(Vec<f64>, [f64; 2]), Stopped> {
        let (n, mut solution) = (program.columns(), side.clone());
        self.estimate(program, &mut solution, meter)?;
        self.weigh(program, &mut side, tolerances);
        let mut residual = side;
        add_multiple(&mut residual, -1.0, &self.multiply(program, &solution, tolerances));
        // Directions, each with its image under K and that image's squared length. The images are orthogonal.
        let mut directions: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        let (mut length, mut slow_steps) = (dot(&residual, &residual), 0);
        while largest(&residual) > 1.0 && directions.len() < MOST_REFINEMENTS && slow_steps < MOST_SLOW_REFINEMENTS {
            let mut direction = residual.clone();
            self.rescale(program, &mut direction, tolerances, Scaling::apply);
            self.estimate(program, &mut direction, meter)?;
            let mut image = self.multiply(program, &direction, tolerances);
            for (earlier, earlier_image, squared) in &directions {
                let share = dot(&image, earlier_image) / squared;
                add_multiple(&mut image, -share, earlier_image);
                add_multiple(&mut direction, -share, earlier);
            }
            let squared = dot(&image, &image);
            let step = dot(&residual, &image) / squared;
            if !step.is_finite() {
                break;
            }
            add_multiple(&mut residual, -step, &image);
            let before = std::mem::replace(&mut length, dot(&residual, &residual));
            if length > USELESS * before {
                break;
            }
            add_multiple(&mut solution, step, &direction);
            slow_steps += usize::from(length > before / 2.0);
            directions.push((direction, image, squared));
        }
        Ok((solution, [largest(&residual[..n]), largest(&residual[n..])]))
    }
}
