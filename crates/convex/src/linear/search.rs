//! The search for a basis in floats: presolve, the simplex method, postsolve, and the simplex method again.

use latus_core::{Meter, Stopped};

use super::image::{self, Floats, Units};
use super::presolve::{Vertex, presolve};
use super::refinement::Data;
use crate::exact::{Program, Solution};
use crate::simplex::Simplex;
use crate::{Ending, Position, Relaxation};

/// Floats are given up after this many steps for each item.
const MOST_STEPS_PER_ITEM: usize = 50;

/// A program with fewer rows is not presolved.
const PRESOLVED_FROM: usize = 20;

/// A range up to this wide is *thin*, and so is one up to this share of its ends. Floats take it for an equation.
const THIN: f64 = 1e-8;
const THIN_SHARE: f64 = 1e-12;

/// The simplex method on the whole program, and how it last ended.
#[derive(Clone)]
pub struct Search {
    pub simplex: Simplex,
    pub ending: Ending,
    /// Those of the simplex method, with each thin item at the end that its price asks for.
    pub positions: Vec<Position>,
    pub has_thin_ranges: bool,
}

impl Search {
    pub fn new(program: &Program, steps: &mut u64, meter: &mut Meter) -> Result<(Search, Units), Stopped> {
        let (mut floats, units) = image::of(program, meter)?;
        let mut has_thin_ranges = false;
        for [lower, upper] in &mut floats.bounds {
            // Rounding may have crossed the ends.
            if *lower != *upper && *upper - *lower <= THIN + THIN_SHARE * lower.abs().min(upper.abs()) {
                (*lower, *upper, has_thin_ranges) = (0.5 * (*lower + *upper), 0.5 * (*lower + *upper), true);
            }
        }
        let start = (floats.rows.count() >= PRESOLVED_FROM).then(|| presolved_basis(&floats, steps, meter));
        let mut simplex = Simplex::linear(floats.rows.clone(), &floats.costs, &floats.bounds);
        if let Some((positions, ending)) = start.transpose()? {
            simplex.start_from(&positions);
            if ending == Ending::Optimal {
                simplex.assume_feasible();
            }
        }
        let ending = run(&mut simplex, steps, meter)?;
        let positions = vertex_of(&simplex, &floats).positions;
        Ok((Search { simplex, ending, positions, has_thin_ranges }, units))
    }

    /// The floats of the last solve, as exact numbers.
    pub fn solution(&self, units: &Units) -> Solution {
        let (values, multipliers) = (self.simplex.values(), self.simplex.multipliers());
        Solution {
            point: units.point(&values[..values.len() - multipliers.len()]),
            multipliers: units.multipliers(multipliers),
        }
    }

    /// Goes on from the present basis with other bounds and costs, for rows too.
    pub fn resume(
        &mut self,
        items: &[Data],
        is_feasible: bool,
        steps: &mut u64,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        self.simplex.start_from(&self.positions);
        self.simplex.replace_data(items);
        if is_feasible {
            self.simplex.assume_feasible();
        }
        self.ending = run(&mut self.simplex, steps, meter)?;
        self.positions.copy_from_slice(self.simplex.positions());
        Ok(())
    }
}

fn run(simplex: &mut Simplex, steps: &mut u64, meter: &mut Meter) -> Result<Ending, Stopped> {
    let before = simplex.steps();
    let ending = simplex.solve_within(MOST_STEPS_PER_ITEM * simplex.values().len(), meter);
    *steps += simplex.steps() - before;
    ending
}

fn presolved_basis(floats: &Floats, steps: &mut u64, meter: &mut Meter) -> Result<(Vec<Position>, Ending), Stopped> {
    let (smaller, postsolve) = presolve(floats, meter)?;
    let mut simplex = Simplex::linear(smaller.rows.clone(), &smaller.costs, &smaller.bounds);
    let ending = run(&mut simplex, steps, meter)?;
    Ok((postsolve.restore(&vertex_of(&simplex, &smaller)).positions, ending))
}

pub fn vertex_of(simplex: &Simplex, floats: &Floats) -> Vertex {
    let mut prices = floats.costs.clone();
    for (row, &multiplier) in floats.rows.iter().zip(simplex.multipliers()).filter(|(_, y)| **y != 0.0) {
        row.add_to(multiplier, &mut prices);
    }
    prices.extend(simplex.multipliers().iter().map(|multiplier| -multiplier));
    let values = simplex.values()[..floats.costs.len()].to_vec();
    let mut vertex = Vertex { positions: simplex.positions().to_vec(), values, prices };
    for (item, _) in floats.bounds.iter().enumerate().filter(|(_, [lower, upper])| lower == upper) {
        vertex.hold_by_price(item);
    }
    vertex
}
