//! Feasible points of a lifted model: by a local solve that is then made exact, or by a convex solve for fixed integers.

use std::collections::HashSet;

use latus_algebra::Fractions;
use latus_core::rigorous::binary_value;
use latus_core::{Budget, Cause, Rational, Stopped};
use latus_presolve::model::{Interval, Model};
use latus_proof::Steps;

use super::exact_point::{Repair, within_bounds};
use super::local::{LocalSolver, Task};
use crate::formulation::Search;
use crate::job::{Solved, Wanted};
use crate::node::{Exit, Node, Verdict, Worker};
use crate::settings::{EXACT_WORK, FEASIBILITY, LOCAL_SOLVE_PART, NODES_FOR_AN_EXACT_POINT, Technique};

/// How far to stay inside the linear inequalities and the curved ones, as shares of their size, until a point passes.
const MARGINS: [[f64; 2]; 5] = [[0.0; 2], [5e-14; 2], [0.0, 1e-13], [2e-12; 2], [0.0, 2e-11]];
/// The first steps of a local solve, as shares of each range: from the relaxation's point, and from a feasible one.
const WIDE_RADIUS: f64 = 0.25;
const NARROW_RADIUS: f64 = 1e-7;
/// Without an exact point, the search ends once the bound is this near to the best point of the floats, relatively.
const FLOAT_GAP: f64 = 1e-7;

#[derive(Default)]
pub struct Points {
    solver: Option<LocalSolver>,
    /// The best point in floats, and the threshold at which it was read.
    best: Vec<f64>,
    read_at: f64,
    /// The least cost of a point of the floats that could not be made exact, and the repairs that have failed since.
    inexact: Option<(f64, u32)>,
    /// The nodes that were visited although that cost would have closed them.
    extra_nodes: u32,
    /// The values of the integers that were solved for.
    solved: HashSet<Vec<i64>>,
    work: u64,
    failures: u64,
}

impl Points {
    pub fn best_value(&self, j: usize) -> Option<f64> {
        self.best.get(j).copied()
    }

    /// The cost that the floats have reached without an exact point.
    pub fn goal(&self) -> f64 {
        self.inexact.map_or(f64::INFINITY, |inexact| inexact.0)
    }
}

impl Worker<'_> {
    /// The bounds with the integers rounded and the logic settled as at the relaxation's point.
    fn leaf_bounds(&self) -> Option<Vec<Interval>> {
        let mut bounds: Vec<Interval> = self.model.variables.iter().map(|variable| variable.bounds.clone()).collect();
        for j in (0..bounds.len()).filter(|&j| self.image.is_integer[j]) {
            bounds[j].intersect(&Interval::at(binary_value(self.point[j].round())?), true);
        }
        super::super::interior::settle_logic(self.model, &self.point, &mut bounds);
        (!bounds.iter().any(Interval::is_empty)).then_some(bounds)
    }

    /// Takes note of the best point, which any heuristic or another worker may have found.
    pub(super) fn read_best_point(&mut self) {
        let (points, threshold) = (&mut self.lifted.points, self.cutoff.threshold());
        if std::mem::replace(&mut points.read_at, threshold) != threshold {
            points.best = self.incumbents.best_point().map(Fractions::estimates).unwrap_or_default();
        }
    }

    /// Tells whether the point lowered the cutoff.
    fn offer_lifted(&mut self, point: Fractions) -> bool {
        let threshold = self.cutoff.threshold();
        self.offer(point);
        self.cutoff.threshold() < threshold
    }

    pub(super) fn solve_for_one_point(&self, model: Model, steps: Steps) -> Solved {
        let wanted = Wanted { points: 1, rival: None, ..self.wanted.clone() };
        self.driver.solve_region((model, steps), None, wanted, &Budget { watcher: None, ..*self.budget })
    }

    /// Solves the convex problem that the relaxation's integers leave, unless that has been done. The tangents at its
    /// optimum lift the relaxation to that value. Tells whether it added any.
    pub(super) fn solve_for_integers(&mut self) -> Result<bool, Stopped> {
        if self.image.exact().search == Search::Spatial {
            return Ok(false);
        }
        let integers = (0..self.model.variables.len()).filter(|&j| self.image.is_integer[j]);
        let values = integers.map(|j| self.point[j].round() as i64).collect();
        let Some(bounds) = self.leaf_bounds().filter(|_| self.lifted.points.solved.insert(values)) else {
            return Ok(false);
        };
        let mut model = self.model.clone();
        model.variables.iter_mut().zip(bounds).for_each(|(variable, bounds)| variable.bounds = bounds);
        model.semi.clear();
        model.sets.clear();
        self.work += EXACT_WORK * (model.variables.len() + model.constraints.len()) as u64;
        let solved = self.solve_for_one_point(model, Steps::default());
        self.budget.check()?;
        let Some(found) = solved.points.into_iter().next() else { return Ok(false) };
        let mut point = found.point.estimates();
        point.resize(self.point.len(), 0.0);
        Ok(self.offer_lifted(found.point) | self.add_tangents_at(&point))
    }

    /// A local solve from the relaxation's point, if it is due or `is_urgent`. Tells whether it lowered the cutoff.
    pub(super) fn seek_point(&mut self, is_urgent: bool) -> Result<bool, Stopped> {
        let points = &self.lifted.points;
        let part = if self.incumbents.best().is_none() && points.inexact.is_none() { 2 } else { LOCAL_SOLVE_PART };
        let is_due = points.work * (part + points.failures / 4).min(5 * part) <= self.work();
        if !(is_urgent || is_due && self.uses(Technique::LocalSolves)) {
            return Ok(false);
        }
        let Some(bounds) = self.leaf_bounds() else { return Ok(false) };
        let solver = self.lifted.points.solver.take();
        let mut solver = solver.unwrap_or_else(|| LocalSolver::new(self.model, self.image.cost.exponent));
        let before = self.work;
        let has_found = self.descend(&mut solver, &bounds);
        self.work += std::mem::take(&mut solver.work);
        let points = &mut self.lifted.points;
        points.work += self.work - before;
        points.failures = if matches!(has_found, Ok(true)) { 0 } else { points.failures + 1 };
        points.solver = Some(solver);
        has_found
    }

    fn descend(&mut self, solver: &mut LocalSolver, bounds: &[Interval]) -> Result<bool, Stopped> {
        let ends = |range: &Interval| {
            [0, 1].map(|k| range.0[k].as_ref().map_or([f64::NEG_INFINITY, f64::INFINITY][k], Rational::to_f64))
        };
        let floats: Vec<[f64; 2]> = bounds.iter().map(ends).collect();
        let mut start = self.point[..bounds.len()].to_vec();
        let (threshold, mut has_found) = (self.cutoff.threshold(), false);
        for (attempt, margins) in MARGINS.into_iter().enumerate() {
            let radius = if attempt == 0 { WIDE_RADIUS } else { NARROW_RADIUS };
            let task = Task { bounds: &floats, ranges: self.root.bounds(), radius, margins, cutoff: threshold };
            let mut point = start.clone();
            let solved = solver.solve(&mut point, &task, self.budget)?;
            let cost = match solved {
                Some(cost) => cost,
                None if attempt == 0 => break,
                None => continue,
            };
            let allowance = self.allowance_at(cost);
            if attempt == 0 && (cost > threshold + allowance / 2.0 || !self.is_worth_repair(cost)) {
                break;
            }
            // The point is as good as the floats say once the cutoff is half of the gap below their cost.
            let goal = cost - allowance / 2.0;
            has_found |= self.make_exact(&point, bounds, goal)?;
            if self.cutoff.threshold() <= goal {
                self.lifted.points.inexact.take_if(|inexact| inexact.0 >= self.cutoff.threshold());
                break;
            } else if attempt == 0 {
                let inexact = self.lifted.points.inexact.get_or_insert((cost, 0));
                *inexact = if cost < inexact.0 - allowance { (cost, 0) } else { (inexact.0, inexact.1 + 1) };
                start = point;
            }
        }
        Ok(has_found)
    }

    /// The gap below a cost, in the image.
    fn allowance_at(&self, cost: f64) -> f64 {
        let Some(level) = self.cutoff.level_of(cost) else { return 0.0 };
        let unit = self.cutoff.level_of(1.0).expect("1 is finite");
        (self.incumbents.gap_below(&level) / unit).to_f64()
    }

    /// The same local optimum is found again and again, so repairs that fail are tried ever more seldom.
    fn is_worth_repair(&mut self, cost: f64) -> bool {
        let allowance = self.allowance_at(cost);
        let Some((known, tries)) = &mut self.lifted.points.inexact else { return true };
        if (cost - *known).abs() > allowance || *tries < 4 || tries.is_power_of_two() {
            return true;
        }
        *tries += 1;
        false
    }

    /// Offers exact points near one of the floats until the cutoff reaches `goal`. Tells whether it fell.
    fn make_exact(&mut self, point: &[f64], bounds: &[Interval], goal: f64) -> Result<bool, Stopped> {
        let mut has_found = false;
        if self.driver.has_tolerance()
            && let Some(near) = within_bounds(point, bounds).filter(|near| self.driver.tolerates(near))
        {
            has_found |= self.offer_lifted(near);
        }
        let model = self.model;
        let mut repair = Repair::new(model, bounds, point);
        while self.cutoff.threshold() > goal
            && let Some(exact) = repair.next_point(self.budget)?
        {
            has_found |= self.offer_lifted(exact);
        }
        self.work += EXACT_WORK * repair.solves * (model.variables.len() + model.constraints.len()) as u64;
        Ok(has_found)
    }

    pub(super) fn lack_of_points(&self) -> Cause {
        let has_inexact = self.lifted.points.inexact.is_some() && !self.driver.has_tolerance();
        if has_inexact { Cause::NoExactPoint } else { Cause::Precision }
    }

    /// Where only irrational points are near the optimum, no bound can close its region. So a node that the best point of
    /// the floats would close waits, and once all do, a few more tries for an exact point end the search.
    pub(super) fn yield_to_floats(&mut self, node: &Node) -> Result<Option<Verdict>, Exit> {
        let cost = self.lifted.points.goal();
        if cost >= self.cutoff.threshold() {
            return Ok(None);
        }
        let near = cost - self.allowance_at(cost).max(FLOAT_GAP * cost.abs()).max(FEASIBILITY * 1e-3);
        if node.estimate < near {
            return Ok(None);
        } else if node.estimate > self.best_waiting {
            return Ok(Some(Verdict::Postpone));
        }
        self.lifted.points.extra_nodes += 1;
        if self.lifted.points.extra_nodes > NODES_FOR_AN_EXACT_POINT {
            return Err(Exit::Stuck(self.lack_of_points()));
        }
        Ok(None)
    }
}
