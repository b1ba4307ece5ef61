//! Branch and cut. Floats solve each node and propose points; exact arithmetic confirms points and settles ties.
//!
//! An exact solve costs as much as many nodes. So a short search *assumes* that the best point of the floats is right,
//! prunes by it, and confirms only the last one. The steps hold for that cutoff whether or not it was reached. If it
//! was not, the search starts again and confirms each point at once.

mod branching;
mod cutting;
mod diving;
mod exact_node;
mod incumbents;
mod interior;
mod nodes;
mod outer;
mod pseudocosts;
mod region;
mod secant_window;
mod separation;
mod smooth;
mod switches;
mod visit;

use latus_core::{Budget, Rational, Status, Stopped};

use self::branching::Choice;
use self::cutting::Cutting;
use self::diving::{Dive, LARGE, Schedule};
use self::incumbents::Incumbents;
pub use self::incumbents::Wanted;
use self::nodes::{Ledger, Node, Path, Queue};
use self::outer::Outer;
use self::pseudocosts::Pseudocosts;
use self::smooth::Smooth;
use self::switches::Switches;
use crate::formulation::Formulation;
use crate::rigorous::{Closed, Cutoff, Domain, Image, Lagrangian, Propagator};
use latus_algebra::Fractions;
use latus_presolve::model::{Found, Interval, Model};
use latus_proof::Steps;

/// From this many nodes on, each point is confirmed at once, so that a search that stops has one.
const NODES_ON_TRUST: u64 = 400;
/// A plunge goes on while its bound is within this share of the gap above the best one: under the active-set method,
/// for which a jump in the tree is dear, and under the simplex method.
const PLUNGE_SHARES: [f64; 2] = [0.7, 0.25];
/// The work of a node apart from its relaxation, for each variable.
const NODE_WORK: u64 = 30;

/// What a search found out about a model.
pub struct Solved {
    pub status: Status,
    /// Best first.
    pub points: Vec<Found>,
    pub bound: Option<Rational>,
    /// They leave no point below the bound, or none at all if it is infeasible.
    pub steps: Steps,
    /// If it is unbounded: bounds that settle the logic, and keep it so.
    pub logic: Vec<(usize, Interval)>,
}

impl Solved {
    pub fn bare(status: Status, steps: Steps) -> Solved {
        Solved { status, points: Vec::new(), bound: None, steps, logic: Vec::new() }
    }
}

/// What the tree leaves to its driver.
pub trait Driver {
    /// Solves a region as a problem of its own, counted from `origin` if there is one.
    fn solve_region(&self, model: Model, origin: Option<&Fractions>, steps: Steps) -> Result<Solved, Stopped>;

    /// Whether the objective falls without end from any feasible point of a model without logic.
    fn has_ray(&self, model: &Model) -> Result<bool, Stopped>;
}

/// Why a search ended with nodes left.
pub enum Break {
    /// The work that it was given is done. It can go on.
    Paused,
    Stopped,
    /// It is unbounded if it is feasible.
    Ray,
    Unbounded(Vec<(usize, Interval)>),
}

/// Why the visit of a node ended early.
enum Exit {
    Closed,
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
enum Verdict {
    Branch(Choice),
    /// It is the root, and goes on after a search for first points.
    Pause,
    /// It waits for exact arithmetic, which a better cutoff may make needless.
    Postpone,
    /// The same, and its point is the one that the cutoff assumes.
    Assume,
}

pub struct Tree<'a> {
    model: &'a Model,
    wanted: &'a Wanted,
    budget: &'a Budget<'a>,
    driver: &'a dyn Driver,
    image: Image,
    /// The steps before the first node, which every cut that holds everywhere joins.
    prefix: Steps,
    root: Domain,
    switches: Switches,
    propagator: Propagator,
    outer: Outer,
    smooth: Smooth,
    lagrangian: Lagrangian,
    pseudocosts: Pseudocosts,
    cutting: Cutting,
    schedule: Schedule,
    incumbents: Incumbents<'a>,
    cutoff: Cutoff,
    /// The lowest level of a bound at which a region was left although the cutoff was higher.
    floor: Option<Rational>,
    queue: Queue,
    ledger: Ledger,
    is_trusting: bool,
    /// The node or the point whose value the cutoff assumes.
    assumed_node: Option<Node>,
    assumed_point: Option<Vec<f64>>,
    has_ray: Option<bool>,
    /// The factor of the multipliers that last gave a finite bound.
    shrinkage: f64,
    pub nodes: u64,
    work: u64,

    // The node at hand.
    dive: Option<Dive>,
    path: Option<Path>,
    domain: Domain,
    steps: Steps,
    point: Vec<f64>,
    multipliers: Vec<(usize, f64)>,
    /// Whether the point is that of the smooth relaxation.
    is_smooth: bool,
}

impl<'a> Tree<'a> {
    /// `prefix` has the steps that lead to the formulation.
    pub fn new(
        model: &'a Model,
        formulation: Formulation,
        mut prefix: Steps,
        wanted: &'a Wanted,
        budget: &'a Budget<'a>,
        driver: &'a dyn Driver,
    ) -> Result<Tree<'a>, Box<Solved>> {
        let image = Image::new(formulation);
        let (mut root, mut propagator) = (Domain::new(&image), Propagator::new(&image));
        if propagator.propagate(&image, &mut root, &mut prefix).is_err() {
            return Err(Box::new(Solved::bare(Status::Infeasible, prefix)));
        }
        root.take_log();
        let switches = Switches::find(model, &image);
        let outer = Outer::new(&image, &root, &switches);
        let exact = image.exact();
        Ok(Tree {
            model,
            wanted,
            budget,
            driver,
            switches,
            propagator,
            outer,
            smooth: Smooth::default(),
            lagrangian: Lagrangian::default(),
            pseudocosts: Pseudocosts::new(&image.is_integer),
            incumbents: Incumbents::new(model, wanted, exact.needs_gap),
            cutoff: Cutoff::new(&image),
            floor: None,
            cutting: Cutting::default(),
            schedule: Schedule::default(),
            dive: None,
            queue: Queue::at_the_root(),
            ledger: Ledger::new(&prefix),
            is_trusting: wanted.points == 1
                && wanted.gap.is_none()
                && !exact.cost.is_integer
                && model.has_continuous()
                && (model.variables.len() < LARGE || !model.has_choices()),
            assumed_node: None,
            assumed_point: None,
            has_ray: None,
            shrinkage: 1.0,
            nodes: 0,
            work: 0,
            path: None,
            domain: root.clone(),
            steps: prefix.sequel(),
            point: Vec::new(),
            multipliers: Vec::new(),
            is_smooth: false,
            root,
            prefix,
            image,
        })
    }

    /// Counted in about nanoseconds, and the same in every run.
    pub fn work(&self) -> u64 {
        self.work + self.outer.solver.work() + self.smooth.work + self.propagator.work
    }

    /// Searches until no node is left, or until [`work`](Tree::work) passes the limit.
    pub fn search(&mut self, work_limit: u64) -> Result<(), Break> {
        while let Some(mut node) = self.next_node()? {
            let verdict = self.keep_to(work_limit).and_then(|()| self.visit(&mut node));
            let fresh = self.steps.sequel();
            self.ledger.append(node.entry, &std::mem::replace(&mut self.steps, fresh));
            match verdict {
                Ok(Verdict::Branch(choice)) => {
                    self.branch(&node, choice);
                    self.look_for_points(&node).map_err(|Stopped| Break::Stopped)?;
                }
                Ok(Verdict::Pause) => {
                    self.queue.push_newest(node);
                    self.find_first_points().map_err(|Stopped| Break::Stopped)?;
                }
                Ok(Verdict::Postpone) => self.queue.push(node),
                Ok(Verdict::Assume) => self.assumed_node.replace(node).into_iter().for_each(|old| self.queue.push(old)),
                Err(Exit::Closed) => {}
                Err(Exit::Break(reason)) => {
                    self.queue.push_newest(node);
                    return Err(reason);
                }
            }
        }
        Ok(())
    }

    fn keep_to(&self, work_limit: u64) -> Result<(), Exit> {
        // A waiting node also keeps its share of the paths, and the steps of its witness.
        let witness = self.queue.iter().next().and_then(|node| node.witness.as_ref());
        let per_node = 4 * size_of::<Node>()
            + self.image.variables()
            + self.image.rows.len()
            + witness.map_or(0, |witness| witness.closing().bytes());
        if self.queue.len() * per_node + 3 * (self.ledger.bytes + self.prefix.bytes()) > self.budget.memory {
            return Err(Stopped.into());
        }
        self.budget.check()?;
        if self.work() > work_limit { Err(Exit::Break(Break::Paused)) } else { Ok(()) }
    }

    fn next_node(&mut self) -> Result<Option<Node>, Break> {
        if self.is_trusting {
            let is_due = |estimate: f64| self.nodes >= NODES_ON_TRUST || self.queue.best_estimate() >= estimate;
            if let Some(node) = self.assumed_node.take_if(|node| is_due(node.estimate)) {
                return Ok(Some(node));
            }
            if self.nodes >= NODES_ON_TRUST || self.queue.len() == 0 {
                self.stop_trusting().map_err(|Stopped| Break::Stopped)?;
            }
        }
        let (best, threshold) = (self.queue.best_estimate(), self.cutoff.threshold());
        let highest = if best.is_finite() {
            best + PLUNGE_SHARES[usize::from(self.outer.has_tableau)] * (threshold - best)
        } else {
            threshold
        };
        Ok(self.queue.pop(highest, self.longest_plunge()))
    }

    /// A plunge along an endless range has to let the other nodes have their turn.
    fn longest_plunge(&self) -> usize {
        2 * self.image.variables() + 64
    }

    /// Confirms what the cutoff assumes, or starts again.
    fn stop_trusting(&mut self) -> Result<(), Stopped> {
        self.is_trusting = false;
        if let Some(point) = self.assumed_point.take() {
            self.confirm_interior_point(&point)?;
        }
        let own = self.incumbents.cutoff();
        if self.cutoff.level().is_some_and(|assumed| own.as_ref().is_none_or(|own| assumed < own)) {
            self.cutoff = Cutoff::new(&self.image);
            own.into_iter().for_each(|level| self.cutoff.lower_to(level));
            (self.queue, self.ledger, self.path) = (Queue::at_the_root(), Ledger::new(&self.prefix), None);
        }
        Ok(())
    }

    fn branch(&mut self, node: &Node, choice: Choice) {
        let entries = self.ledger.fork(node.entry, choice.branching.fork.clone());
        choice.children(node, entries).into_iter().rev().for_each(|child| self.queue.push_newest(child));
    }

    /// Takes a feasible point of the model.
    pub fn offer(&mut self, point: Fractions) -> Rational {
        let function = &self.model.objective.function;
        let level = function.value_at(&point) - &function.constant;
        self.offer_at(point, level.clone());
        level
    }

    fn offer_at(&mut self, point: Fractions, level: Rational) {
        self.incumbents.insert(point, level);
        self.incumbents.cutoff().into_iter().for_each(|level| self.cutoff.lower_to(level));
    }

    fn lower_floor(&mut self, level: Rational) {
        self.floor = Some(self.floor.take().map_or(level.clone(), |floor| floor.min(level)));
    }

    /// What is known now. The nodes that are left set the bound, and their witnesses close them for it.
    pub fn conclude(mut self) -> Solved {
        let open: Vec<&Node> = self.queue.iter().chain(&self.assumed_node).collect();
        let points = self.incumbents.found();
        let mut levels = Vec::from_iter(
            [self.cutoff.level(), self.floor.as_ref(), self.incumbents.best()].into_iter().flatten().cloned(),
        );
        let lowest = open.iter().map(|node| node.witness.as_deref()).min_by(|a, b| {
            let [a, b] = [a, b].map(|witness| witness.map_or(f64::NEG_INFINITY, |witness| witness.bound()));
            a.total_cmp(&b)
        });
        match lowest.map(|witness| self.cutoff.reach_of(witness?)) {
            Some(None) => return Solved { points, ..Solved::bare(Status::Limit, self.prefix) },
            Some(Some(level)) => levels.push(level),
            None => {}
        }
        for node in &open {
            self.ledger.append(node.entry, node.witness.as_ref().expect("each has a bound").closing());
        }
        self.ledger.write(&mut self.prefix);
        let (level, best) = (levels.into_iter().min(), self.incumbents.best());
        let status = match (&level, best) {
            (None, _) => Status::Infeasible,
            (Some(level), Some(best)) if open.is_empty() => {
                if level == best && (self.wanted.points == 1 || self.incumbents.gap_below(best).is_zero()) {
                    Status::Optimal
                } else {
                    Status::WithinGap
                }
            }
            _ => Status::Limit,
        };
        let bound = if status == Status::Optimal {
            Some(points[0].value.clone())
        } else {
            level.map(|level| self.incumbents.value_of(&level))
        };
        Solved { status, points, bound, steps: self.prefix, logic: Vec::new() }
    }
}
