//! Depth-first branch and bound over the active-set method.
//!
//! The cutoff is only an estimate. What makes the search sound is its *floor*: the least of the proved bounds of all
//! that it has discarded. Every point of the problem lies in a discarded region or in that of a candidate, and the
//! caller has to hold its answer against both.

use latus_core::Meter;
use latus_lanes::matrix::Row;

use crate::active_set::{ActiveSet, Ending, State};
use crate::branching::{Branch, Branching};
use crate::margin::{Centre, Multiplier, Program};
use crate::settings::{CUTOFF_SLACK, FEASIBILITY, MOST_CANDIDATES, NODE_WORK, WORK_PER_UNIT};

/// A region whose relaxation has integers where it must.
#[derive(Default)]
pub struct Candidate {
    pub estimate: f64,
    /// Proved for the region, by these multipliers.
    pub bound: f64,
    pub multipliers: Vec<Multiplier>,
    pub point: Row<f64>,
}

#[derive(Default)]
pub struct Tree {
    /// The first `kept` are those that may hold the optimum, best first. The others only keep their memory.
    candidates: Vec<Candidate>,
    kept: usize,
    pub floor: f64,
    pub nodes: u64,
    /// By how much a region has to be worse than the best estimate.
    slack: f64,
    /// The branches that are still to be taken, and the state at each.
    open: Vec<Branch>,
    states: Vec<State>,
    root: State,
    branching: Branching,
    multipliers: Vec<Multiplier>,
}

impl Tree {
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates[..self.kept]
    }

    /// Searches from an active set whose multipliers are corrected, and leaves it at the root's optimum. `None` if there
    /// is no candidate, floats have failed, or the budget or the work that is allowed is spent.
    pub fn search(
        &mut self,
        program: Program,
        active: &mut ActiveSet,
        centre: &mut Centre,
        meter: &mut Meter,
    ) -> Option<()> {
        (self.kept, self.floor, self.nodes, self.slack) = (0, f64::INFINITY, 1, 0.0);
        active.state.objective = 0.0;
        (active.solve(program, f64::INFINITY, FEASIBILITY) == Ending::Optimal).then_some(())?;
        self.branching.reset(program);
        let Some(first) = self.branching.choose(program, active) else {
            return self.add_candidate(program, active, centre);
        };
        active.multipliers(program, &mut self.multipliers);
        active.state.objective = centre.lagrangian(program, &self.multipliers).estimate;
        active.save(&mut self.root);
        let end = self.explore(first, program, active, centre, meter);
        active.restore(&mut self.root);
        end.filter(|()| self.kept > 0)
    }

    fn explore(
        &mut self,
        first: [Branch; 2],
        program: Program,
        active: &mut ActiveSet,
        centre: &mut Centre,
        meter: &mut Meter,
    ) -> Option<()> {
        self.open.clear();
        let mut children = Some(first);
        while let Some(branch) = self.next_branch(children, active) {
            let (parent, work) = (active.state.objective, active.work);
            active.restrict(branch.item, branch.values);
            let ending = active.solve(program, self.cutoff(), FEASIBILITY);
            self.nodes += 1;
            if ending == Ending::Optimal || self.kept > 0 {
                self.branching.learn(branch, (active.state.objective.min(self.cutoff()) - parent).max(0.0));
            }
            children = None;
            match ending {
                Ending::Lost => return None,
                Ending::CutOff => self.discard(program, active, centre)?,
                Ending::Optimal => {
                    children = self.branching.choose(program, active);
                    if children.is_none() {
                        self.add_candidate(program, active, centre)?;
                    }
                }
            }
            active.work += NODE_WORK;
            meter.spend((active.work - work) / WORK_PER_UNIT).ok()?;
        }
        Some(())
    }

    /// The first of two children, or else the last branch that was left open, with the active set put back there.
    fn next_branch(&mut self, children: Option<[Branch; 2]>, active: &mut ActiveSet) -> Option<Branch> {
        let Some([first, second]) = children else {
            let branch = self.open.pop()?;
            active.restore(&mut self.states[self.open.len()]);
            return Some(branch);
        };
        if self.states.len() == self.open.len() {
            self.states.push(State::default());
        }
        active.save(&mut self.states[self.open.len()]);
        self.open.push(second);
        Some(first)
    }

    /// The objective at which a relaxation may stop. Half of the slack is left for the errors of its proof.
    fn cutoff(&self) -> f64 {
        self.candidates().first().map_or(f64::INFINITY, |best| best.estimate + 2.0 * self.slack)
    }

    fn is_needless(&self, bound: f64) -> bool {
        self.candidates().first().is_none_or(|best| bound >= best.estimate + self.slack)
    }

    fn discard(&mut self, program: Program, active: &mut ActiveSet, centre: &mut Centre) -> Option<()> {
        active.multipliers(program, &mut self.multipliers);
        let bound = centre.lagrangian(program, &self.multipliers).bound();
        self.floor = self.floor.min(bound);
        self.is_needless(self.floor).then_some(())
    }

    fn add_candidate(&mut self, program: Program, active: &mut ActiveSet, centre: &mut Centre) -> Option<()> {
        if self.candidates.len() == self.kept {
            self.candidates.push(Candidate::default());
        }
        let new = &mut self.candidates[self.kept];
        active.multipliers(program, &mut new.multipliers);
        let lagrangian = centre.lagrangian(program, &new.multipliers);
        (new.estimate, new.bound) = (lagrangian.estimate, lagrangian.bound());
        centre.minimiser(program, &mut new.point);
        for item in 0..program.shape.integers() {
            new.point[program.shape.continuous + item] = active.item(item).value.round();
        }
        let (estimate, error) = (new.estimate, (new.estimate - new.bound).abs());
        error.is_finite().then_some(())?;
        let place = self.candidates().partition_point(|other| other.estimate <= estimate);
        self.kept += 1;
        self.candidates[place..self.kept].rotate_right(1);
        if place == 0 {
            self.slack = CUTOFF_SLACK[0] * estimate.abs() + CUTOFF_SLACK[1] * error;
        }
        while self.kept > 1 && self.is_needless(self.candidates[self.kept - 1].bound) {
            self.kept -= 1;
            self.floor = self.floor.min(self.candidates[self.kept].bound);
        }
        (self.kept <= MOST_CANDIDATES).then_some(())
    }
}
