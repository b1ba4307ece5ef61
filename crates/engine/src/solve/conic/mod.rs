//! Convex models without choices, by the interior-point method. docs/interior-point.md gives the arguments.
//!
//! Under linear rows the answer is the exact optimum, unless a gap or a tolerance lets a point and a bound do. Whatever
//! this route cannot finish goes on to branch and cut.

mod curves;
mod image;
mod lagrangian;
mod multipliers;
mod optimum;
mod point;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use latus_algebra::Fractions;
use latus_branch::{Solved, Wanted};
use latus_convex::Ending;
use latus_convex::interior::Interior;
use latus_core::rigorous::binary_value;
use latus_core::{Budget, Cause, Duals, Meter, NotConvex, Problem, Progress, Rational, Side, Status, Stopped};
use latus_presolve::model::curvature::ConeSide;
use latus_presolve::model::{Found, Model, Shape};
use latus_presolve::tolerance::Leeway;
use latus_proof::Steps;

use self::curves::{Curve, Curves, Singular};
use self::image::{Image, float};
use self::lagrangian::{Bound, Lagrangian, Proposal, Setting};
use self::point::Rounding;
use super::driver::{Solver, better_of};
use super::ranges::Ranges;

/// A model without cones that has fewer variables and rows than this is quicker with the active-set method.
const LEAST_ITEMS: usize = 60;
/// From this many items, a bound is proved before the exact solve, in case that does not finish.
const LARGE_ITEMS: usize = 3000;
/// The shares of the allowed gap to which the method goes, one after another, until a point and a bound are close enough.
const GAP_SHARES: [f64; 3] = [0.4, 0.02, 1e-3];
/// The first point is at least this accurate, since a few more steps cost little and users expect them.
const WIDEST_GAP: f64 = 1e-7;
/// From this relative gap on, a larger shift of a singular block is worth the time that it saves.
const ROUGH_GAP: f64 = 1e-6;
/// The relative gap from which the active set is guessed, and the one to which the side of a cone is bounded.
const EXACT_GAP: f64 = 1e-12;
const SIDE_GAP: f64 = 1e-3;
/// The most sides of cones that get a solve for a bound of their own.
const MOST_SIDES: usize = 8;

#[derive(Clone, Copy)]
struct Task<'a> {
    problem: &'a Problem,
    /// As it was loaded from the problem, with these steps.
    model: &'a Model,
    steps: &'a Steps,
    wanted: &'a Wanted,
    leeway: Option<&'a Leeway>,
    wants_duals: bool,
    budget: &'a Budget<'a>,
}

pub struct Attempt {
    pub solved: Solved,
    pub duals: Option<Duals>,
}

/// Solves a model that has just been loaded: by this route if it suits, and by the solver's searches if that is not enough.
pub fn solve_first(
    problem: &Problem,
    model: Model,
    steps: Steps,
    solver: &Solver,
    leeway: Option<&Leeway>,
    wants_duals: bool,
) -> Result<Attempt, Box<NotConvex>> {
    let (wanted, budget) = (&solver.wanted, solver.budget);
    let first = match solve(&Task { problem, model: &model, steps: &steps, wanted, leeway, wants_duals, budget }) {
        Some(attempt) if attempt.solved.status != Status::Limit || budget.check().is_err() => return Ok(attempt),
        attempt => attempt.map(|attempt| attempt.solved),
    };
    Ok(Attempt { solved: better_of(first, solver.solve(model, steps)?), duals: None })
}

/// `None` if the model is not for this route.
fn solve(task: &Task) -> Option<Attempt> {
    let Task { model, wanted, .. } = task;
    let may_have_cones = model.constraints.iter().any(|row| !matches!(row.shape, Shape::Convex));
    let is_curved =
        !model.objective.function.is_linear() || model.constraints.iter().any(|row| !row.function.is_linear());
    if wanted.points > 1 || !is_curved || model.has_choices() || is_small(task) && !may_have_cones {
        return None;
    }
    let mut route = Route { task, solved: Solved::bare(Status::Limit, task.steps.clone()), duals: None };
    match route.run() {
        Ok(false) => return None,
        Ok(true) if route.solved.status == Status::Limit => {
            let has_bound_only = route.solved.points.is_empty() && route.solved.bound.is_some();
            route.solved.cause = Some(if has_bound_only { Cause::NoExactPoint } else { Cause::Precision });
        }
        _ => {}
    }
    Some(Attempt { solved: route.solved, duals: route.duals })
}

fn is_small(Task { model, wanted, .. }: &Task) -> bool {
    model.variables.len() + model.constraints.len() < wanted.techniques.threshold(LEAST_ITEMS)
}

/// A gap relative to a value, or to 0.001 if that is larger.
fn relative(gap: f64, value: f64) -> f64 {
    gap * value.abs().max(1e-3)
}

struct Route<'a> {
    task: &'a Task<'a>,
    /// The best point and the best bound so far.
    solved: Solved,
    duals: Option<Duals>,
}

impl Route<'_> {
    /// Tells whether the model is of this route's kind.
    fn run(&mut self) -> Result<bool, Stopped> {
        let Task { model, steps, wanted, leeway, budget, .. } = *self.task;
        let ranges = &Ranges::of(model, budget)?;
        if ranges.first_empty().is_some() {
            return Ok(false);
        }
        let is_gap_enough =
            wanted.has_gap() || leeway.is_some() || model.constraints.iter().any(|row| !row.function.is_linear());
        let is_gap_wide = wanted.gap.as_ref().is_some_and(|gap| gap.to_f64() >= ROUGH_GAP);
        let singular = match is_gap_enough {
            true if is_gap_wide => Singular::RoughlyShifted,
            true => Singular::Shifted,
            false => Singular::Tested,
        };
        let Some(mut curves) = Curves::new(model, steps.clone(), singular, budget)? else { return Ok(false) };
        if is_small(self.task) && curves.rows.iter().all(|curve| curve.cone.is_none()) {
            return Ok(false);
        }
        self.attempt(&curves, ranges, is_gap_enough)?;
        if self.solved.status == Status::Limit && self.bound_sides(&mut curves, ranges)? {
            self.attempt(&curves, ranges, is_gap_enough)?;
        }
        // A shift may cost more than the gap, where the exact test shows that none is needed.
        if self.solved.status == Status::Limit
            && is_gap_enough
            && curves.has_shift()
            && let Some(exact) = Curves::new(model, steps.clone(), Singular::Tested, budget)?
            && (is_gap_wide || !exact.has_shift())
        {
            self.attempt(&exact, ranges, is_gap_enough)?;
        }
        Ok(true)
    }

    fn attempt(&mut self, curves: &Curves, ranges: &Ranges, is_gap_enough: bool) -> Result<(), Stopped> {
        let Task { model, budget, .. } = *self.task;
        let Some(image) = &Image::new(&curves.objective, curves, ranges, budget)? else { return Ok(()) };
        let setting = &Setting { model, objective: &curves.objective, curves, ranges, image };
        let mut interior = Interior::new(&image.program, budget)?;
        let has_exact_optimum = curves.rows.is_empty() && !curves.has_shift();
        let mut result = Ok(());
        if is_gap_enough || !has_exact_optimum {
            result = self.close_the_gap(setting, &mut interior);
        }
        if result.is_ok() && has_exact_optimum && self.solved.status == Status::Limit {
            result = self.solve_exactly(setting, &mut interior);
        }
        self.solved.counts.iterations += interior.iterations;
        result
    }

    /// The objective is the program's times this.
    fn unit(&self, setting: &Setting) -> f64 {
        float(&self.task.model.objective.scale, setting.image.exponent)
    }

    /// The gap that is allowed at a value of the objective.
    fn allowance(&self, value: f64) -> f64 {
        binary_value(value).map_or(0.0, |value| self.task.wanted.allowance(&value, true).to_f64())
    }

    fn close_the_gap(&mut self, setting: &Setting, interior: &mut Interior) -> Result<(), Stopped> {
        let unit = self.unit(setting);
        for share in GAP_SHARES {
            let allowance = |value: f64| self.allowance(value * unit).min(relative(WIDEST_GAP, value * unit));
            let ending = interior.solve(|value| share * allowance(value) / unit)?;
            if ending == Ending::Infeasible {
                return self.refute(setting, interior);
            }
            interior.settle()?;
            self.prove_bound(setting, interior)?;
            self.find_point(setting.ranges, setting.image, interior)?;
            if self.solved.points.is_empty()
                && let Some(face) = &setting.image.at_apexes(&interior.point())
            {
                let mut inner = Interior::new(&face.program, self.task.budget)?;
                inner.solve(|value| share * self.allowance(value * unit) / unit)?;
                inner.settle()?;
                self.find_point(setting.ranges, face, &mut inner)?;
            }
            if let (Some(best), Some(bound)) = (self.solved.points.first(), &self.solved.bound)
                && &best.value - bound <= self.task.wanted.allowance(&best.value, true)
            {
                self.solved.status = Status::WithinGap;
                return self.note_duals(setting, interior);
            }
            if ending != Ending::Optimal {
                break;
            }
        }
        Ok(())
    }

    fn note_duals(&mut self, setting: &Setting, interior: &Interior) -> Result<(), Stopped> {
        if self.task.wants_duals {
            self.duals = Some(multipliers::duals(self.task.problem, setting, interior, self.task.budget)?);
        }
        Ok(())
    }

    fn bound(&self, setting: &Setting, interior: &Interior, allowance: Option<f64>) -> Result<Option<Bound>, Stopped> {
        let proposal = Proposal { point: &interior.point(), multipliers: &interior.multipliers(), allowance };
        Lagrangian::bound(setting, &proposal, &mut Meter::new(self.task.budget))
    }

    fn refute(&mut self, setting: &Setting, interior: &Interior) -> Result<(), Stopped> {
        if let Some(Bound { terms, mut steps, .. }) =
            self.bound(setting, interior, None)?.filter(|bound| bound.value.is_positive())
        {
            steps.empty(&terms);
            self.solved = Solved { counts: self.solved.counts, ..Solved::bare(Status::Infeasible, steps) };
        }
        Ok(())
    }

    fn prove_bound(&mut self, setting: &Setting, interior: &Interior) -> Result<(), Stopped> {
        let scale = &self.task.model.objective.scale;
        let allowance = self.allowance(interior.objective() * self.unit(setting)) / scale.to_f64();
        let Some(Bound { value, terms, mut steps }) = self.bound(setting, interior, Some(allowance / 4.0))? else {
            return Ok(());
        };
        let bound = Some(value * scale);
        if bound > self.solved.bound {
            steps.empty(&terms);
            (self.solved.bound, self.solved.steps) = (bound, steps);
        }
        if let Some(watcher) = self.task.budget.watcher {
            let bound = self.solved.bound.as_ref().map(Rational::to_f64);
            watcher.report(&Progress { iterations: interior.iterations, bound, ..Progress::default() });
        }
        Ok(())
    }

    fn find_point(&mut self, ranges: &Ranges, image: &Image, interior: &mut Interior) -> Result<(), Stopped> {
        let Task { problem, model, leeway, budget, .. } = *self.task;
        let admits = |point: &Fractions| match leeway {
            Some(leeway) => leeway.admits(problem, &point.numerators, &point.denominator),
            None => model.is_feasible(point),
        };
        let (rounding, meter) = (Rounding { ranges, image, admits: &admits }, &mut Meter::new(budget));
        let mut point = if leeway.is_some() { rounding.refined(interior, meter)? } else { None };
        if point.is_none() {
            point = rounding.corrected(&interior.point(), meter)?;
        }
        if let Some(point) = point {
            let value = model.objective.function.value_at(&point) * &model.objective.scale;
            if self.solved.points.first().is_none_or(|best| value < best.value) {
                self.solved.points = vec![Found { point, value }];
            }
        }
        Ok(())
    }

    fn solve_exactly(&mut self, setting: &Setting, interior: &mut Interior) -> Result<(), Stopped> {
        let (Task { model, budget, .. }, unit) = (*self.task, self.unit(setting));
        let ending = interior.solve(|value| relative(EXACT_GAP, value * unit) / unit)?;
        if ending == Ending::Infeasible {
            return self.refute(setting, interior);
        } else if setting.image.program.bounds.len() >= LARGE_ITEMS {
            self.prove_bound(setting, interior)?;
        }
        let Some(optimum) = optimum::solve(setting, interior, budget)? else { return Ok(()) };
        if self.task.wants_duals {
            // The answer stands even if there is no time left for these.
            self.duals =
                multipliers::exact_duals(self.task.problem, setting, &optimum.point, optimum.multipliers, budget).ok();
        }
        let value = model.objective.function.value_at(&optimum.point) * &model.objective.scale;
        let (bound, points) = (Some(value.clone()), vec![Found { point: optimum.point, value }]);
        self.solved =
            Solved { points, bound, counts: self.solved.counts, ..Solved::bare(Status::Optimal, optimum.steps) };
        Ok(())
    }

    /// Keeps the sides of the cones that have a deficit away from 0, where the model allows, so that their margins shrink.
    /// Tells whether it moved a bound.
    fn bound_sides(&mut self, curves: &mut Curves, ranges: &Ranges) -> Result<bool, Stopped> {
        let cones = curves.rows.iter().filter_map(|curve| curve.cone.as_ref()).filter(|cone| cone.has_deficit());
        let mut sides: Vec<ConeSide> = cones.flat_map(|cone| cone.sides.clone()).collect();
        sides.sort_by_key(|side| side.variable);
        sides.dedup_by_key(|side| side.variable);
        let mut has_moved = false;
        for side in sides.iter().filter(|_| sides.len() <= MOST_SIDES) {
            let Some((end, Bound { terms, mut steps, .. })) = self.bound_side(side, curves, ranges)? else { continue };
            let mut narrowed = curves.bounds[side.variable].clone();
            if narrowed.narrow(side.bound, end.clone(), false) && !narrowed.is_empty() {
                steps.bound(terms.get(1..).unwrap_or_default(), &[(side.variable, side.bound, (&end).into())]);
                (curves.bounds[side.variable], curves.steps, has_moved) = (narrowed, steps, true);
            }
        }
        Ok(has_moved)
    }

    /// A bound of a side's variable that keeps the side half as far from 0 as the rows do.
    fn bound_side(
        &mut self,
        side: &ConeSide,
        curves: &Curves,
        ranges: &Ranges,
    ) -> Result<Option<(Rational, Bound)>, Stopped> {
        let Task { model, budget, .. } = *self.task;
        let objective = &Curve::new(None, Cow::Owned(side.function.clone().negated()), model.objective.fact);
        let Some(image) = &Image::new(objective, curves, ranges, budget)? else { return Ok(None) };
        let mut interior = Interior::new(&image.program, budget)?;
        interior.solve(|value| relative(SIDE_GAP, value))?;
        interior.settle()?;
        self.solved.counts.iterations += interior.iterations;
        let bound = self.bound(&Setting { model, objective, curves, ranges, image }, &interior, Some(f64::INFINITY))?;
        Ok(bound.and_then(|bound| {
            let distance = binary_value(bound.value.to_f64() / 2.0).filter(Rational::is_positive)?;
            let end = &side.function.constant + distance;
            Some((if side.bound == Side::Lower { end } else { -end }, bound))
        }))
    }
}
