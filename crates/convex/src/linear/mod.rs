//! Linear programs from a cold start: the simplex method finds a basis in floats, and exact arithmetic judges it.

mod image;

use latus_algebra::Fractions;
use latus_algebra::sparse::times_power_of_two;
use latus_core::{Budget, Meter, Stopped};

use self::image::Floats;
use crate::exact::{self, Guess, Program, Solved};
use crate::simplex::Simplex;
use crate::{Ending, Relaxation};

/// Floats are given up after this many steps for each item.
const MOST_STEPS_PER_ITEM: usize = 50;

/// Solves a program without curvature, and adds the steps of the simplex method to `steps`.
pub fn solve(program: &Program, steps: &mut u64, budget: &Budget) -> Result<Solved, Stopped> {
    let (floats, units) = image::of(program, &mut Meter::new(budget))?;
    let (simplex, _) = optimise(&floats, steps, budget)?;
    let values = simplex.values().iter().zip(&units.of_items).map(|(&value, &unit)| times_power_of_two(value, unit));
    exact::solve(program, &Guess { positions: simplex.positions(), values: &Vec::from_iter(values) }, budget)
}

/// The rows' multipliers as floats find them, if they find an optimum.
pub fn estimate(program: &Program, budget: &Budget) -> Result<Option<Fractions>, Stopped> {
    let (floats, units) = image::of(program, &mut Meter::new(budget))?;
    let (simplex, ending) = optimise(&floats, &mut 0, budget)?;
    Ok((ending == Ending::Optimal).then(|| units.multipliers(simplex.multipliers())))
}

fn optimise(floats: &Floats, steps: &mut u64, budget: &Budget) -> Result<(Simplex, Ending), Stopped> {
    let mut simplex = Simplex::linear(floats.rows.clone(), &floats.costs, &floats.bounds);
    let ending = simplex.solve_within(MOST_STEPS_PER_ITEM * floats.bounds.len(), &mut Meter::new(budget))?;
    *steps += simplex.steps();
    Ok((simplex, ending))
}
