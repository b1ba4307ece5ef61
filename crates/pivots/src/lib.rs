//! Witzgall's method for several tiny instances at once, one in each vector lane.
//!
//! The pivots are those of [`latus_core::witzgall`] under the steepest rule, so points and counts are the same. Entries
//! are integers in doubles, and small enough that every operation is exact. An instance that outgrows them, or the pivot
//! limit, gets no answer here. A lane whose instance has ended takes the next one, while the others go on.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

mod start;
mod tableau;
#[cfg(test)]
mod tests;

use latus_core::{Int, Outcome, Point, Problem, Rational, Sense, Status};
pub use latus_lanes::Instructions;
use latus_lanes::{Lanes, Vector, WIDTH};

use self::start::Start;
pub use self::tableau::VARIABLES;
use self::tableau::{Cut, FIRST_VARIABLE, Tableau};

/// Solves the `instances`, and hands each to `deliver` as it ends, in any order, with its outcome if it has one.
///
/// It takes no more after the first that does not suit the lanes. One suits them if it has integer data, up to three
/// integer variables, a few rows that are linear or sums of squares, and a linear objective that is best at a corner of
/// the bounds.
pub fn solve_all<T>(
    instances: impl Iterator<Item = T>,
    problem_of: impl Fn(&T) -> &Problem,
    pivot_limit: u32,
    instructions: Instructions,
    mut deliver: impl FnMut(T, Option<Outcome>),
) {
    let mut instances = Some(instances);
    let mut lanes: [Option<(T, Start)>; WIDTH] = Default::default();
    let mut tableau = Box::<Tableau>::default();
    loop {
        for (lane, held) in lanes.iter_mut().enumerate().filter(|(_, held)| held.is_none()) {
            *held = instances.as_mut().and_then(Iterator::next).and_then(|instance| {
                let Some(start) = Start::load(problem_of(&instance), &mut tableau, lane) else {
                    deliver(instance, None);
                    return None;
                };
                Some((instance, start))
            });
            instances.take_if(|_| held.is_none());
        }
        let is_busy = Vector::from_fn(|lane| f64::from(u8::from(lanes[lane].is_some())));
        if !is_busy.any() {
            return;
        }
        let cuts = tableau.pivot_until_one_ends(is_busy, pivot_limit, instructions);
        for (lane, held) in lanes.iter_mut().enumerate() {
            if let Some((instance, start)) = held.take_if(|_| cuts[lane] != Cut::Made) {
                let outcome = match cuts[lane] {
                    Cut::Optimal => Some(optimum(problem_of(&instance), &start, &tableau, lane)),
                    Cut::Infeasible => Some(Outcome::new(Status::Infeasible)),
                    Cut::Made | Cut::Refused => None,
                };
                let pivots = tableau.pivots.lane(lane) as u64;
                deliver(instance, outcome.map(|outcome| Outcome { pivots, ..outcome }));
            }
        }
    }
}

fn optimum(problem: &Problem, start: &Start, tableau: &Tableau, lane: usize) -> Outcome {
    let apex = |row: usize| tableau.ordering[row][0].lane(lane);
    let numerator = if problem.sense == Sense::Minimize { -apex(0) } else { apex(0) };
    let objective = Rational::new(numerator as i64, problem.objective.linear.denominator.clone());
    let values = (0..problem.variables()).map(|j| Int::from(start.variable(j, apex(FIRST_VARIABLE + j)) as i64));
    let points = vec![Point::of_integers(values.collect(), objective.clone())];
    Outcome { points, bound: Some(objective), ..Outcome::new(Status::Optimal) }
}
