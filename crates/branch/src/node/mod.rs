//! One worker, which visits nodes one at a time. Floats solve each node and propose points; exact arithmetic confirms
//! points and settles ties.
//!
//! A worker owns all that it changes, down to its cuts and its copy of the best points. So what it does depends only on
//! the nodes that it is given, and not on what other workers do meanwhile.

mod apart;
mod bound;
mod choice;
mod cut_rows;
mod cutting;
mod diving;
mod exact;
mod incumbents;
mod opening;
mod path;
mod points;
mod region;
mod relaxation;
mod visit;

use std::sync::Arc;

use latus_algebra::Fractions;
use latus_core::{Budget, Cause, Point, Progress, Rational, Stopped, Watcher};
use latus_presolve::model::Model;
use latus_proof::Steps;

use self::cutting::Cutting;
use self::incumbents::Incumbents;
use self::opening::Opening;
pub use self::path::Node;
use self::path::Path;
use self::points::Schedule;
use self::relaxation::{Lifted, Outer, Smooth, Switches};
use crate::branching::{Choice, Pseudocosts};
use crate::formulation::Search;
use crate::heuristics::Dive;
use crate::job::{Break, Counts, Driver, Wanted};
use crate::rigorous::{Closed, Cutoff, Domain, Image, Lagrangian, Lemmas, Propagator, Symmetries, Witness};
use crate::settings::{DIGITS_BEYOND_THE_GAP, LARGE, PLUNGE_SHARE_OF_ACTIVE_SET, PLUNGE_SHARE_OF_SIMPLEX, Technique};
use crate::view::View;

/// Why the visit of a node ended early.
pub enum Exit {
    Closed,
    /// Nothing can settle the node, though a better cutoff may yet close it.
    Stuck(Cause),
    Break(Break),
}

impl From<Closed> for Exit {
    fn from(_: Closed) -> Exit {
        Exit::Closed
    }
}

impl From<Stopped> for Exit {
    fn from(_: Stopped) -> Exit {
        Exit::Break(Break::Stopped)
    }
}

/// What is to become of a node that is not closed.
pub enum Verdict {
    Branch(Choice),
    /// It is the root, and goes on after a search for first points.
    Pause,
    /// It waits for exact arithmetic, which a better cutoff may make needless.
    Postpone,
    /// The same, and its point is the one that the cutoff assumes.
    Assume,
}

/// What the cutoff assumes, in a search that confirms only its last point.
#[derive(Default)]
pub struct Trust {
    /// The estimate of a node that waits for exact arithmetic.
    pub estimate: Option<f64>,
    /// A point inside the curved rows.
    point: Option<Vec<f64>>,
}

pub struct Worker<'a> {
    model: &'a Model,
    pub wanted: &'a Wanted,
    pub budget: &'a Budget<'a>,
    driver: &'a dyn Driver,
    /// The budget's, unless several workers are running.
    pub watcher: Option<&'a dyn Watcher>,

    // What holds at every node.
    pub image: Image,
    root: Domain,
    /// The steps before the first node, which every cut that holds everywhere joins.
    pub prefix: Steps,
    pub incumbents: Incumbents<'a>,
    pub cutoff: Cutoff,
    /// The lowest level of a bound at which a region was left although the cutoff was higher.
    pub floor: Option<Rational>,
    pub trust: Option<Trust>,
    has_ray: Option<bool>,
    /// The best estimate among the nodes that wait.
    pub best_waiting: f64,
    /// The same with the node at hand.
    pub best_open: f64,
    /// The closed part of the tree, with each node counted as half of its parent.
    pub closed_share: f64,

    // The techniques.
    propagator: Propagator,
    switches: Switches,
    outer: Outer,
    smooth: Smooth,
    lifted: Lifted,
    lagrangian: Lagrangian,
    /// The factor of the multipliers that last gave a finite bound.
    shrinkage: f64,
    pub pseudocosts: Pseudocosts,
    lemmas: Lemmas,
    opening: Opening,
    cutting: Cutting,
    schedule: Schedule,
    pub nodes: u64,
    /// What the searches of regions have counted.
    apart: Counts,
    work: u64,
    /// The work of the worker from which it was forked, at that time.
    inherited: u64,

    // The node at hand.
    dive: Option<Dive>,
    path: Option<Path>,
    domain: Domain,
    steps: Steps,
    point: Vec<f64>,
    multipliers: Vec<(usize, f64)>,
    /// Whether the point is that of the smooth relaxation.
    is_smooth: bool,
    /// The bound that a search of the node as a problem of its own had reached when it stopped.
    parting_witness: Option<Arc<Witness>>,
}

impl<'a> Worker<'a> {
    /// Fails if propagation alone shows the model to be infeasible, and then returns the steps.
    pub fn new(
        model: &'a Model,
        image: Image,
        mut prefix: Steps,
        wanted: &'a Wanted,
        budget: &'a Budget<'a>,
        driver: &'a dyn Driver,
    ) -> Result<Worker<'a>, Steps> {
        let mut root = Domain::new(&image);
        let mut propagator = Propagator::new(&image, &root);
        if propagator.start(&image, &mut root, &mut prefix).is_err() {
            return Err(prefix);
        }
        root.take_log();
        let switches = Switches::find(model, &image);
        let outer = Outer::new(&image, &root, &switches);
        let exact = image.exact();
        let is_trusting = wanted.points == 1
            && wanted.techniques.has(Technique::Trust)
            && !wanted.has_gap()
            && !exact.cost.is_integer
            && exact.search == Search::Integer
            && exact.ties.is_none()
            && model.has_continuous()
            && (model.variables.len() < LARGE || !model.has_choices());
        let has_dense_tangents = exact.search == Search::Spatial && !image.cost.is_linear();
        let gap = wanted.gap.as_ref().filter(|_| has_dense_tangents);
        let digits = gap.map(|gap| (DIGITS_BEYOND_THE_GAP - gap.to_f64().min(1.0).log2()).min(50.0) as u32);
        let (incumbents, mut cutoff) = (Incumbents::new(model, wanted, exact.needs_gap), Cutoff::new(&image));
        incumbents.cutoff().into_iter().for_each(|level| cutoff.lower_to(level));
        let mut pseudocosts = Pseudocosts::new(&image.is_integer);
        if !wanted.rises.is_empty() {
            pseudocosts.inherit(&wanted.rises, worth_of_cost(model, &cutoff));
        }
        Ok(Worker {
            model,
            wanted,
            budget,
            driver,
            watcher: budget.watcher,
            switches,
            propagator,
            outer,
            smooth: Smooth::default(),
            lifted: Lifted::default(),
            lagrangian: Lagrangian::with_digits(digits),
            pseudocosts,
            incumbents,
            cutoff,
            floor: None,
            cutting: Cutting::default(),
            schedule: Schedule::new(0),
            lemmas: Lemmas::default(),
            opening: Opening::default(),
            dive: None,
            trust: is_trusting.then(Trust::default),
            best_waiting: f64::INFINITY,
            closed_share: 0.0,
            best_open: f64::NEG_INFINITY,
            has_ray: None,
            shrinkage: 1.0,
            nodes: 0,
            apart: Counts::default(),
            work: 0,
            inherited: 0,
            path: None,
            domain: root.clone(),
            steps: prefix.sequel(),
            point: Vec::new(),
            multipliers: Vec::new(),
            is_smooth: false,
            parting_witness: None,
            root,
            prefix,
            image,
        })
    }

    /// Another worker for the same tree, which starts with what this one has learnt. Its steps follow this one's.
    pub fn fork(&self, number: usize) -> Option<Worker<'a>> {
        let (mut formulation, prefix) = (self.image.exact().clone(), self.prefix.sequel());
        let cuts = formulation.rows.split_off(self.outer.first_cut);
        let mut twin =
            Worker::new(self.model, Image::new(formulation), prefix, self.wanted, self.budget, self.driver).ok()?;
        // The root's propagation is in the proof already.
        (twin.prefix, twin.trust, twin.has_ray) = (self.prefix.sequel(), None, self.has_ray);
        twin.add_cuts(cuts.into_iter().filter(|cut| cut.scope.is_global()).collect());
        if twin.outer.rows.len() == self.outer.rows.len() {
            twin.outer.solver.start_from(self.outer.solver.positions());
        }
        twin.outer.cut_rows.has_pool = self.outer.cut_rows.has_pool;
        (twin.pseudocosts, twin.lemmas) = (self.pseudocosts.clone(), self.lemmas.clone());
        (twin.opening, twin.schedule) = (self.opening.clone(), Schedule::new(number));
        (twin.inherited, twin.shrinkage) = (self.work(), self.shrinkage);
        Some(twin)
    }

    pub fn symmetries(&self) -> Option<&Symmetries> {
        self.opening.symmetries.as_deref()
    }

    /// Keeps each turn of a heuristic to this much work.
    pub fn limit_turns(&mut self, work: u64) {
        self.schedule.longest_turn = work;
    }

    /// Counted in about nanoseconds, and the same in every run.
    pub fn work(&self) -> u64 {
        self.work
            + self.outer.solver.work()
            + self.smooth.work
            + self.propagator.work
            + self.apart.work
            + self.inherited
    }

    pub fn counts(&self) -> Counts {
        Counts {
            work: self.work() - self.inherited,
            ..Counts { nodes: self.nodes, iterations: self.outer.solver.steps(), work: 0 } + self.apart
        }
    }

    fn uses(&self, technique: Technique) -> bool {
        self.wanted.techniques.has(technique)
    }

    /// About the least value that the objective can have.
    pub fn bound(&self) -> Option<f64> {
        let (open, cutoff) = (self.value_of(self.best_open)?, self.cutoff.level());
        Some(cutoff.map_or(open, |level| open.min(self.incumbents.value_of(level).to_f64())))
    }

    /// About the objective's value at this cost in the image.
    fn value_of(&self, cost: f64) -> Option<f64> {
        self.cutoff.level_of(cost).map(|level| self.incumbents.value_of(&level).to_f64())
    }

    fn view(&self) -> View<'_> {
        View {
            model: self.model,
            image: &self.image,
            stated: self.outer.first_cut,
            root: &self.root,
            domain: &self.domain,
            point: &self.point,
        }
    }

    /// The steps of the last visit.
    pub fn take_steps(&mut self) -> Steps {
        let fresh = self.steps.sequel();
        std::mem::replace(&mut self.steps, fresh)
    }

    /// The highest estimate at which a plunge goes on, given the best one.
    pub fn end_of_plunge(&self, best: f64) -> f64 {
        let share = if self.outer.has_tableau { PLUNGE_SHARE_OF_SIMPLEX } else { PLUNGE_SHARE_OF_ACTIVE_SET };
        let threshold = self.cutoff.threshold();
        if best.is_finite() { best + share * (threshold - best) } else { threshold }
    }

    /// A plunge along an endless range has to let the other nodes have their turn.
    pub fn longest_plunge(&self) -> usize {
        2 * self.image.variables() + 64
    }

    /// Confirms what the cutoff assumes, and tells whether that held. If not, the search has to start again.
    pub fn stop_trusting(&mut self) -> Result<bool, Stopped> {
        if let Some(point) = self.trust.take().and_then(|trust| trust.point) {
            self.confirm_interior_point(&point)?;
        }
        let own = self.incumbents.cutoff();
        let has_held = self.cutoff.level().is_none_or(|assumed| own.as_ref().is_some_and(|own| own <= assumed));
        if !has_held {
            (self.cutoff, self.path) = (Cutoff::new(&self.image), None);
            own.into_iter().for_each(|level| self.cutoff.lower_to(level));
        }
        Ok(has_held)
    }

    /// Takes a feasible point of the model.
    pub fn offer(&mut self, point: Fractions) -> Rational {
        let function = &self.model.objective.function;
        let level = function.value_at(&point) - &function.constant;
        self.offer_at(point, level.clone());
        level
    }

    pub fn offer_at(&mut self, point: Fractions, level: Rational) {
        if let Some(watcher) = self.watcher.filter(|_| self.incumbents.best().is_none_or(|best| level < *best)) {
            let values = point.numerators[..self.model.variables.len()].to_vec();
            let objective = self.incumbents.value_of(&level);
            let point = Point { values, denominator: point.denominator.clone(), objective };
            let Counts { nodes, iterations, .. } = self.counts();
            watcher.report(&Progress {
                nodes,
                iterations,
                point: Some(&point),
                bound: self.bound().map(|bound| bound.min(point.objective.to_f64())),
            });
        }
        self.incumbents.insert(point, level);
        self.incumbents.cutoff().into_iter().for_each(|level| self.cutoff.lower_to(level));
    }

    fn lower_floor(&mut self, level: Rational) {
        self.floor = Some(self.floor.take().map_or(level.clone(), |floor| floor.min(level)));
    }
}

/// What one unit of the relaxation's cost is in the objective.
fn worth_of_cost(model: &Model, cutoff: &Cutoff) -> f64 {
    let levels = cutoff.level_of(1.0).zip(cutoff.level_of(0.0));
    levels.map_or(1.0, |(one, zero)| ((one - zero) * &model.objective.scale).to_f64())
}
