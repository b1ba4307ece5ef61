//! Linear programs from a cold start: floats find a basis, and exact arithmetic judges it.
//!
//! Where it finds a fault, [refinement] has floats look again at what is left. A claim of infeasibility or of a ray that
//! the basis does not bear out becomes a program of its own, which has an optimum. Exact pivots are the last resort.

mod image;
mod near;
mod presolve;
mod refinement;
mod search;

use latus_algebra::Fractions;
use latus_core::{Budget, Int, Meter, Rational, Stopped};

use self::image::Units;
pub use self::near::Near;
use self::refinement::FLOAT_PLACES;
use self::search::Search;
use crate::exact::{self, Guess, Program, Solution, Solved, Vertex};
use crate::{Ending, Relaxation};

/// The exact solutions that may be refined, before exact pivots take over.
const MOST_REFINEMENTS: usize = 8;

/// From this many items on, a solution in floats is refined once before the first exact solve.
const REFINED_FROM: usize = 12_000;

/// Solves a program without curvature, and adds the steps of the simplex method to `steps`.
pub fn solve(program: &Program, steps: &mut u64, budget: &Budget) -> Result<Solved, Stopped> {
    Solver { steps, budget, has_optimum: false }.solve(program)
}

/// Like [`solve`], but where the exact optimum would be long, it first offers a point and a bound near it. It ends with
/// whatever `accept` makes of them, as an error, if that is anything.
pub fn solve_or_approach<T>(
    program: &Program,
    accept: impl FnOnce(Near) -> Option<T>,
    steps: &mut u64,
    budget: &Budget,
) -> Result<Result<Solved, T>, Stopped> {
    let meter = &mut Meter::new(budget);
    let (search, units) = Search::new(program, steps, meter)?;
    if search.ending == Ending::Optimal
        && near::is_worth_trying(program, &search.positions)
        && let Some(accepted) = near::find(program, &units, search.clone(), steps, meter)?.and_then(accept)
    {
        return Ok(Err(accepted));
    }
    Solver { steps, budget, has_optimum: false }.finish(program, search, &units).map(Ok)
}

/// The rows' multipliers as floats find them, if they find an optimum.
pub fn estimate(program: &Program, budget: &Budget) -> Result<Option<Fractions>, Stopped> {
    let (search, units) = Search::new(program, &mut 0, &mut Meter::new(budget))?;
    Ok((search.ending == Ending::Optimal).then(|| units.multipliers(search.simplex.multipliers())))
}

struct Solver<'a> {
    steps: &'a mut u64,
    budget: &'a Budget<'a>,
    /// Whether the program is known to be feasible and bounded.
    has_optimum: bool,
}

impl Solver<'_> {
    fn solve(&mut self, program: &Program) -> Result<Solved, Stopped> {
        let (search, units) = Search::new(program, self.steps, &mut Meter::new(self.budget))?;
        self.finish(program, search, &units)
    }

    fn finish(&mut self, program: &Program, mut search: Search, units: &Units) -> Result<Solved, Stopped> {
        let meter = &mut Meter::new(self.budget);
        if search.ending == Ending::Optimal && (search.has_thin_ranges || search.positions.len() >= REFINED_FROM) {
            let start = (&search.solution(units), &search.positions[..]);
            search.resume(
                &refinement::magnified(program, units, start, [-FLOAT_PLACES, 0], meter)?.0,
                false,
                self.steps,
                meter,
            )?;
        }
        let (mut may_be_infeasible, mut may_have_ray) = (!self.has_optimum, !self.has_optimum);
        for round in 0..=MOST_REFINEMENTS {
            if search.ending == Ending::Unbounded
                && std::mem::take(&mut may_have_ray)
                && let Some(ray) = self.find_ray(program)?
            {
                return Ok(Solved::Unbounded { ray });
            }
            let mut vertex = Vertex::new(program, &mut search.positions, meter)?;
            if let Some((item, rising)) = search.simplex.blocked() {
                if let Some(multipliers) = vertex.refutation(item, rising, meter)? {
                    return Ok(Solved::Infeasible { multipliers });
                } else if round > 0
                    && std::mem::take(&mut may_be_infeasible)
                    && let Some(multipliers) = self.find_refutation(program)?
                {
                    return Ok(Solved::Infeasible { multipliers });
                }
            }
            let solution = vertex.solution(meter)?;
            if vertex.is_optimal(&solution, meter)? {
                let Solution { point, multipliers } = solution;
                return Ok(Solved::Optimal { point, multipliers, positions: search.positions });
            } else if round < MOST_REFINEMENTS {
                let (items, _) =
                    refinement::magnified(program, units, (&solution, &search.positions), [i64::MIN; 2], meter)?;
                search.resume(&items, false, self.steps, meter)?;
            }
        }
        exact::solve(
            program,
            &Guess { positions: &search.positions, values: &vec![0.0; program.cost.len()] },
            self.budget,
        )
    }

    /// The point and the multipliers of a program that has an optimum.
    fn optimum(&mut self, program: &Program) -> Result<Solution, Stopped> {
        match (Solver { steps: self.steps, budget: self.budget, has_optimum: true }).solve(program)? {
            Solved::Optimal { point, multipliers, .. } => Ok(Solution { point, multipliers }),
            _ => unreachable!("the program is feasible and bounded"),
        }
    }

    /// Minimises the cost over the directions in a box that no bound stops.
    fn find_ray(&mut self, program: &Program) -> Result<Option<Vec<Int>>, Stopped> {
        let ends = |ends: &[Option<Rational>], sign: i32| -> Vec<_> {
            let end = |(item, end): (usize, &Option<Rational>)| match end {
                Some(_) => Some(Rational::ZERO),
                None => (item < program.cost.len()).then(|| sign.into()),
            };
            ends.iter().enumerate().map(end).collect()
        };
        let directions = Program { lower: &ends(program.lower, -1), upper: &ends(program.upper, 1), ..*program };
        let ray = self.optimum(&directions)?.point.numerators;
        Ok(Int::dot(program.cost, &ray).is_negative().then_some(ray))
    }

    /// Minimises the sum of the rows' misses. If that is positive, its multipliers refute the program.
    fn find_refutation(&mut self, program: &Program) -> Result<Option<Vec<Int>>, Stopped> {
        let (n, mut rows) = (program.cost.len(), Vec::new());
        let mut cost = vec![Int::ZERO; n];
        for (i, row) in program.rows.iter().enumerate() {
            let size = Int::ONE.shifted(row.iter().map(|(_, entry)| entry.bits() as i64).max().unwrap_or(0));
            let mut row = row.to_vec();
            for (_, entry) in [(program.lower, size.clone()), (program.upper, -size)]
                .into_iter()
                .filter(|(ends, _)| ends[n + i].is_some())
            {
                row.push((cost.len(), entry));
                cost.push(Int::ONE);
            }
            rows.push(row);
        }
        let with_misses =
            |ends: &[Option<Rational>], end| [&ends[..n], &vec![end; cost.len() - n], &ends[n..]].concat();
        let (lower, upper) = (&with_misses(program.lower, Some(Rational::ZERO)), &with_misses(program.upper, None));
        let rows: Vec<_> = rows.iter().map(|row| &row[..]).collect();
        let Solution { point, multipliers } =
            self.optimum(&Program { hessian: &[], cost: &cost, rows: &rows, lower, upper })?;
        Ok(point.numerators[n..].iter().any(Int::is_positive).then_some(multipliers.numerators))
    }
}
