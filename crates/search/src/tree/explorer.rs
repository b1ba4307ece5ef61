//! Works through a stack of open regions, depth first: closes each, enumerates it, or splits it.

use std::sync::Arc;

use latus_core::{Int, Stopped};

use crate::driver::view::View;
use crate::lattice::basis::{Lattice, Skew};
use crate::lattice::ellipsoid::{Ellipsoid, Region};
use crate::lattice::enumeration::{Event, Walk};
use crate::model::cutoff::{Incumbents, Wanted};
use crate::numerics::nearest;
use crate::proof::Proof;
use crate::propagate::bounds::{Bounds, Finding, Lagrangian, Level};
use crate::propagate::enclosure::enclose;
use crate::relaxation::Warm;
use crate::tree::branching::Node;
use crate::tree::pseudocosts::PseudoCosts;
use crate::work::Meter;

/// In a wider box, a relaxation's inaccuracy and the rounding errors spoil its bound.
const NARROW: f64 = 4096.0;

/// Predicted nodes that are worth an exact change of variables.
const VAST: f64 = 1e7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// One ellipsoid around the whole region.
    Enumerate,
    /// Branch and bound, which enumerates only subtrees that have become small.
    Branch,
}

pub enum Open {
    Node(Node),
    Walk(Walk),
}

/// A part of a round's tree. Its proof continues that of the task before it.
pub struct Task {
    pub stack: Vec<Open>,
    pub proof: Proof,
    pub costs: PseudoCosts,
    /// A relaxation's state that is too large to be copied into each node.
    pub spare: Option<Warm>,
    pub found: Incumbents,
    pub improvements: u64,
    pub is_diving: bool,
}

impl Task {
    pub fn new(proof: Proof, costs: PseudoCosts, wanted: Wanted) -> Task {
        Task {
            stack: Vec::new(),
            proof,
            costs,
            spare: None,
            found: Incumbents::new(wanted),
            improvements: 0,
            is_diving: false,
        }
    }

    /// Gives away the work that would come last.
    pub fn split(&mut self) -> Option<Task> {
        let open = match &mut self.stack[..] {
            [] | [Open::Node(_)] => return None,
            [Open::Walk(walk)] => Open::Walk(walk.split()?),
            _ => self.stack.remove(0),
        };
        Some(Task {
            stack: vec![open],
            ..Task::new(self.proof.sequel(), self.costs.clone(), self.found.wanted.clone())
        })
    }

    pub fn bytes(&self) -> usize {
        let bytes = |open: &Open| match open {
            Open::Node(node) => node.bytes(),
            Open::Walk(walk) => walk.bytes(),
        };
        self.proof.text.len() + self.stack.first().map_or(0, bytes) * self.stack.len()
    }
}

pub struct Explorer<'a, 'b> {
    pub view: &'a View<'a>,
    pub task: &'a mut Task,
    pub meter: &'a mut Meter<'b>,
    cutoff: Int,
    pub level: Level,
}

impl<'a, 'b> Explorer<'a, 'b> {
    pub fn new(view: &'a View, task: &'a mut Task, cutoff: Int, meter: &'a mut Meter<'b>) -> Explorer<'a, 'b> {
        Explorer { level: view.level(&cutoff), view, task, meter, cutoff }
    }

    /// Starts on the whole region. The error proposes other variables; with `tolerate_blur` it comes only if floats
    /// cannot go on at all.
    pub fn open_root(&mut self, strategy: Strategy, tolerate_blur: bool) -> Result<Result<(), Skew>, Stopped> {
        let View { model, root, warm, .. } = self.view;
        let mut bounds = model.bounds.clone();
        self.meter.nodes += 1;
        let mut gap = f64::INFINITY;
        let lagrangian = Lagrangian::new(model, root, &self.level);
        if model.variables == 0 || !model.is_unconstrained() || strategy == Strategy::Branch {
            match self.narrow_down(&mut bounds, tolerate_blur)? {
                Ok(true) => {}
                // Branching can go on as long as some variable has few values.
                Err(_)
                    if strategy == Strategy::Branch
                        && tolerate_blur
                        && (0..model.variables).any(|j| bounds.width(j) <= NARROW) => {}
                closed_or_skew => return Ok(closed_or_skew.map(drop)),
            }
            match lagrangian.tighten(model, root, &mut bounds, &mut self.task.proof) {
                Finding::Empty => return Ok(Ok(())),
                Finding::Open { gap: proved, .. } => gap = proved,
            }
            if self.closes_as_leaf(&bounds)? {
                return Ok(Ok(()));
            }
        }
        if strategy == Strategy::Branch {
            self.task.stack.push(Open::Node(Node::root(bounds, warm.clone(), self.task.proof.facts)));
            return Ok(Ok(()));
        }
        let level = self.level.clone();
        let mut ellipsoid = Ellipsoid::new(Region {
            model,
            bounds: &bounds,
            level: &level,
            relaxed: root,
            lagrangian: &lagrangian,
            gap,
        });
        if !model.is_unconstrained() {
            // A step costs about as much as twenty points, and each further one gains less.
            ellipsoid.shrink(|steps, volume| ((2 * steps + 3) as f64) < volume, self.meter)?;
        }
        let is_wide = !model.is_unconstrained() && bounds.widest() > NARROW;
        // A wide region with few points is thin in some direction, and branching needs that to be a variable.
        let is_thin = |lattice: &Lattice| is_wide && lattice.predicted_nodes > VAST && lattice.is_oblique();
        let skew = match Lattice::new(&ellipsoid, self.meter)? {
            Ok(lattice) if tolerate_blur || !lattice.is_blurred && !is_thin(&lattice) => {
                self.begin_walk(lattice, &ellipsoid);
                return Ok(Ok(()));
            }
            Ok(lattice) => lattice.skew(&ellipsoid.free, model.variables),
            Err(skew) => skew,
        };
        Ok(Err(Skew { suits_branching: is_wide, ..skew }))
    }

    /// Makes the box finite, and narrow if it can. Returns whether it may still hold a point.
    fn narrow_down(&mut self, bounds: &mut Bounds, tolerate_blur: bool) -> Result<Result<bool, Skew>, Stopped> {
        let (View { model, root, .. }, proof) = (self.view, &mut self.task.proof);
        let written = proof.text.len();
        for _ in 0..3 {
            if bounds.widest() <= NARROW {
                return Ok(Ok(true));
            }
            let mut shrank = false;
            if model.has_objective && model.objective().quadric.is_linear() {
                let Finding::Open { tightened, .. } = bounds.apply_level(model, &self.level, proof) else {
                    return Ok(Ok(false));
                };
                shrank = tightened && bounds.widest() > NARROW;
                if tightened && !shrank {
                    continue;
                }
            }
            match bounds.propagate(model, proof, self.meter)? {
                None => return Ok(Ok(false)),
                Some(false) if !shrank => break,
                Some(_) => {}
            }
        }
        if bounds.widest() <= NARROW {
            return Ok(Ok(true));
        }
        // On an empty region propagation can run off, and bounds that far out would only blur the enclosure.
        if (0..model.variables).any(|j| (bounds.clamp(j, root.point[j]) - root.point[j]).abs() > NARROW) {
            *bounds = model.bounds.clone();
            proof.text.truncate(written);
        }
        let enclosed = enclose(model, &self.level, &self.view.root.point, tolerate_blur, bounds, proof, self.meter)?;
        if (0..model.variables).any(|j| bounds.width(j) < 0.0) {
            proof.empty([]);
            return Ok(Ok(false));
        }
        Ok(match enclosed {
            _ if bounds.widest().is_finite() => Ok(true),
            Err(skew) => Err(skew),
            Ok(()) => Err(Skew::shift(root.point.clone(), model.variables)),
        })
    }

    pub fn begin_walk(&mut self, lattice: Lattice, ellipsoid: &Ellipsoid) {
        lattice.write(ellipsoid, &mut self.task.proof);
        self.task.stack.push(Open::Walk(Walk::new(Arc::new(lattice))));
    }

    /// Goes on until the stack is empty or about `quota` of work is done.
    pub fn run(&mut self, quota: u64) -> Result<(), Stopped> {
        let end = self.meter.work + quota;
        while self.meter.work < end && !self.is_settled() {
            match self.task.stack.pop() {
                None => break,
                Some(Open::Node(node)) => self.explore(node)?,
                Some(Open::Walk(walk)) => self.walk(walk, end)?,
            }
        }
        Ok(())
    }

    /// Whether a constant objective is beyond the cutoff, so that nothing is left to look for.
    pub fn is_settled(&self) -> bool {
        !self.view.model.has_objective && self.level.exact_constant.is_positive()
    }

    fn walk(&mut self, mut walk: Walk, end: u64) -> Result<(), Stopped> {
        while self.meter.work < end && !self.is_settled() {
            walk.lower_level(self.view.to_model(&(&self.level.exact_constant - &walk.lattice.level_constant)));
            let (event, nodes) = walk.advance(1 + (end - self.meter.work) / walk.node_work());
            self.meter.nodes += nodes;
            self.meter.spend((nodes * walk.node_work()) as usize)?;
            match event {
                Event::Done => return Ok(()),
                Event::Point => self.offer(walk.point(self.view.model.variables))?,
                Event::Paused => {}
            }
        }
        self.task.stack.push(Open::Walk(walk));
        Ok(())
    }

    /// Keeps the point if it is exactly feasible and within the cutoff.
    pub fn offer(&mut self, x: Vec<Int>) -> Result<(), Stopped> {
        if let Some(found) = self.view.accept(x, Some(&self.cutoff)) {
            self.task.found.insert(found);
            self.task.improvements += 1;
            self.cutoff = self.task.found.cutoff_within(&self.cutoff);
            self.level = self.view.level(&self.cutoff);
        }
        self.meter.spend(self.view.acceptance_work())
    }

    /// If the box is a single point, deals with that.
    pub fn closes_as_leaf(&mut self, bounds: &Bounds) -> Result<bool, Stopped> {
        if bounds.lower != bounds.upper {
            return Ok(false);
        }
        self.task.proof.step("leaf", |_| {});
        self.offer(rounded(&bounds.lower, bounds))?;
        Ok(true)
    }
}

/// The integer point of the box that is nearest to x.
pub fn rounded(x: &[f64], bounds: &Bounds) -> Vec<Int> {
    (0..bounds.variables).map(|j| Int::from(nearest(bounds.clamp(j, x[j])) as i64)).collect()
}
