//! One node of branch and bound: propagate, relax, bound, and then enumerate what is left or split it.

use latus_core::{Int, Stopped};

use crate::lattice::basis::Lattice;
use crate::lattice::ellipsoid::{Ellipsoid, Region};
use crate::model::image::LARGEST_LATTICE;
use crate::numerics::nearest;
use crate::numerics::scalar::floor;
use crate::proof::Fact;
use crate::propagate::bounds::{Bounds, Finding, Lagrangian};
use crate::relaxation::{Goal, Relaxed, Warm};
use crate::tree::explorer::{Explorer, Open, rounded};
use crate::tree::pseudocosts::Move;

/// A larger state is not copied: a node that waits takes over whichever was used last.
const LARGEST_COPIED: usize = 1 << 17;

/// Small trees are done before trial solves would pay.
const OBSERVATIONS_BEFORE_TRIALS: f64 = 24.0;
const TRIALS_PER_NODE: usize = 16;

/// Enumeration beats branching where the logarithm of the ellipsoid's volume is below this.
const SMALL: f64 = 5.0;

pub struct Node {
    bounds: Bounds,
    warm: Option<Warm>,
    /// The number of facts that the proof has here.
    facts: u32,
    made_by: Option<Move>,
}

impl Node {
    pub fn root(bounds: Bounds, warm: Warm, facts: u32) -> Node {
        Node { bounds, warm: Some(warm), facts, made_by: None }
    }

    pub fn bytes(&self) -> usize {
        200 + 16 * self.bounds.variables + self.warm.as_ref().map_or(0, Warm::bytes)
    }
}

impl Explorer<'_, '_> {
    pub fn explore(&mut self, node: Node) -> Result<(), Stopped> {
        let Node { mut bounds, warm, facts, made_by } = node;
        let mut warm = warm.or_else(|| self.task.spare.take()).unwrap_or_else(|| self.view.warm.clone());
        self.task.proof.facts = facts;
        self.meter.nodes += 1;
        let Some(relaxed) = self.bound(&mut bounds, &mut warm, made_by)? else {
            self.task.spare = Some(warm).filter(|warm| warm.bytes() > LARGEST_COPIED);
            return Ok(());
        };

        let Some((j, at)) = self.choose_split(&bounds, &warm, &relaxed)? else {
            return if bounds.fixes_any() { self.descend(&bounds) } else { Err(Stopped) };
        };
        let below = floor(at).min(bounds.upper[j] - 1.0);
        let mut children = [(Fact::Upper(j), below, false), (Fact::Lower(j), below + 1.0, true)];
        if at - below > 0.4 {
            children.reverse();
        }
        self.task.proof.step("split", |line| line.bound(children[0].0, &Int::from(children[0].1 as i64)));
        let facts = self.task.proof.facts;
        let child = |mut bounds: Bounds, warm: Option<Warm>, (bound, value, up): (Fact, f64, bool)| {
            bounds.set(bound, value);
            let made_by = Move { variable: j, up, distance: (at - value).abs(), value_before: relaxed.value };
            Open::Node(Node { bounds, warm, facts, made_by: Some(made_by) })
        };
        let copy = (warm.bytes() <= LARGEST_COPIED).then(|| warm.clone());
        self.meter.spend(200 + warm.bytes().min(LARGEST_COPIED) / 32)?;
        self.task.stack.push(child(bounds.clone(), copy, children[1]));
        self.task.stack.push(child(bounds, Some(warm), children[0]));
        Ok(())
    }

    fn goal(&self) -> Goal {
        Goal { cutoff: -self.level.constant, ..Goal::ROOT }
    }

    /// Tightens the box, and returns the relaxation unless the region needs no split.
    fn bound(
        &mut self,
        bounds: &mut Bounds,
        warm: &mut Warm,
        made_by: Option<Move>,
    ) -> Result<Option<Relaxed>, Stopped> {
        let model = &self.view.model;
        if bounds.propagate(model, &mut self.task.proof, self.meter)?.is_none() || self.closes_as_leaf(bounds)? {
            return Ok(None);
        }
        if self.is_out_of_scale(bounds) {
            return self.descend(bounds).map(|()| None);
        }
        let relaxed = warm.solve(model, bounds, &self.goal(), self.meter)?;
        made_by.into_iter().for_each(|child| self.observe(child, &relaxed));
        let tolerance = if model.is_linear() { 1e-6 } else { 0.2 };
        if relaxed.converged && relaxed.point.iter().all(|&x| (x - nearest(x)).abs() < tolerance) {
            self.offer(rounded(&relaxed.point, bounds))?;
        }

        let level = self.level.clone();
        let lagrangian = Lagrangian::new(model, &relaxed, &level);
        self.meter.spend(150 + model.variables * (8 + model.rows.rows / 8 + model.curves.len()))?;
        let Finding::Open { gap, .. } = lagrangian.tighten(model, &relaxed, bounds, &mut self.task.proof) else {
            return Ok(None);
        };
        if self.closes_as_leaf(bounds)? {
            return Ok(None);
        }
        if (!model.is_linear() || bounds.widest() > 64.0) && bounds.widest().is_finite() {
            let region = Region { model, bounds, level: &level, relaxed: &relaxed, lagrangian: &lagrangian, gap };
            if self.enumerates_if_small(region)? {
                return Ok(None);
            }
        }
        Ok(Some(relaxed))
    }

    fn observe(&mut self, child: Move, relaxed: &Relaxed) {
        // A child that is closed counts as reaching somewhat beyond the cutoff.
        let closed = child.value_before + 1.5 * (-self.level.constant - child.value_before);
        let value = if relaxed.converged { relaxed.value.min(closed) } else { closed };
        let without_objective = child.value_before + f64::from(!relaxed.converged);
        self.task.costs.observe(child, if self.view.model.has_objective { value } else { without_objective });
    }

    fn enumerates_if_small(&mut self, region: Region) -> Result<bool, Stopped> {
        if region.model.variables > LARGEST_LATTICE
            && (region.model.is_linear() || region.bounds.free_variables().len() > LARGEST_LATTICE / 4)
        {
            return Ok(false);
        }
        let mut ellipsoid = Ellipsoid::new(region);
        let d = ellipsoid.free.len() as f64;
        let is_borderline = |volume: f64| (SMALL - 3.0..SMALL + 0.4 * d).contains(&volume);
        if ellipsoid.shrink(|steps, volume| steps < 2 && is_borderline(volume), self.meter)? > SMALL {
            return Ok(false);
        }
        let lattice = Lattice::new(&ellipsoid, self.meter)?.ok();
        let Some(lattice) = lattice.filter(|lattice| lattice.predicted_nodes < 200.0 * d * d) else {
            return Ok(false);
        };
        self.begin_walk(lattice, &ellipsoid);
        Ok(true)
    }

    /// The variable to split, and the relaxation's value for it. `None` if the box is endless and no split will help.
    fn choose_split(
        &mut self,
        bounds: &Bounds,
        warm: &Warm,
        relaxed: &Relaxed,
    ) -> Result<Option<(usize, f64)>, Stopped> {
        // In an endless box no bound closes a node, so the aim is to fix the narrowest variable.
        if bounds.widest().is_infinite() {
            let finite = bounds.free_variables().into_iter().filter(|&j| bounds.width(j).is_finite());
            let narrowest = finite.min_by(|&i, &j| bounds.width(i).total_cmp(&bounds.width(j)));
            return Ok(narrowest.filter(|_| !bounds.fixes_any()).map(|j| (j, bounds.clamp(j, relaxed.point[j]))));
        }
        let model = &self.view.model;
        let may_try = self.task.costs.observations() >= OBSERVATIONS_BEFORE_TRIALS && warm.bytes() <= LARGEST_COPIED;
        let mut trials_left = if may_try && !self.task.is_diving { TRIALS_PER_NODE } else { 0 };
        let (mut best, mut best_score) = (None, -f64::INFINITY);
        for j in (0..model.variables).filter(|&j| bounds.width(j) > 0.0) {
            let at = bounds.clamp(j, relaxed.point[j]);
            let (below, fraction) = (floor(at), at - floor(at));
            for (bound, value, up) in [(Fact::Upper(j), below, false), (Fact::Lower(j), below + 1.0, true)] {
                if trials_left > 0 && (0.01..0.99).contains(&fraction) && !self.task.costs.is_known(j, up) {
                    let mut trial = bounds.clone();
                    trial.set(bound, value);
                    if trial.lower != trial.upper {
                        let child = warm.clone().solve(model, &trial, &self.goal(), self.meter)?;
                        let distance = (at - value).abs();
                        self.observe(Move { variable: j, up, distance, value_before: relaxed.value }, &child);
                    }
                    trials_left -= 1;
                }
            }
            // At an integer point the narrowest variable goes first: it may be a switch that a big M hides.
            let is_integer = !(1e-9..1.0 - 1e-9).contains(&fraction);
            let score = if is_integer { -bounds.width(j) } else { self.task.costs.score(j, fraction) };
            if best.is_none() || score > best_score {
                (best, best_score) = (Some((j, at)), score);
            }
        }
        Ok(best)
    }
}
