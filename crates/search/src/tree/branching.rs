//! One node of branch and bound: propagate, relax, bound, and then enumerate what is left or split it.

use latus_core::Stopped;
use latus_proof::Side;

use super::pseudocosts::Move;
use super::task::{Node, Open};
use super::worker::Worker;
use crate::lattice::basis::{Basis, LARGEST_LATTICE, predicted_nodes};
use crate::lattice::weights;
use crate::numerics::scalar::floor;
use crate::numerics::{Intervals, nearest};
use crate::propagate::rows::propagate;
use crate::relaxation::{Goal, Relaxed, Warm};
use crate::rigorous::{Domains, Exit, Lagrangian, Region};

/// A larger state, in bytes, is not copied: a node that waits takes over whichever was used last.
const LARGEST_COPIED: usize = 1 << 17;

/// Small trees are done before strong branching would pay.
const OBSERVATIONS_BEFORE_TRIALS: f64 = 24.0;
const TRIALS_PER_NODE: usize = 16;

/// A variable nearer than this to an integer gets no trial, and one nearer than the second counts as an integer.
const TRIAL_FRACTION: f64 = 0.01;
const INTEGRAL: f64 = 1e-9;

/// From this fraction on, the upper child goes first.
const UP_FROM: f64 = 0.4;

/// A relaxation this near to the lattice in every variable is rounded and tried. An interior point stays further off.
const NEARLY_INTEGRAL_VERTEX: f64 = 1e-6;
const NEARLY_INTEGRAL_INTERIOR: f64 = 0.2;

/// A child that is closed counts as having gone this many times the way to the cutoff.
const BEYOND_CUTOFF: f64 = 1.5;

/// A linear region is enumerated only if some range is wider than this.
const WIDE_FOR_LINEAR: f64 = 64.0;

/// Enumeration beats branching where the logarithm of the ellipsoid's volume is below this.
const SMALL: f64 = 5.0;

/// Up to two steps adjust the weights of an ellipsoid whose log volume is from this much below that, to this much per
/// variable above.
const BORDERLINE: (f64, f64) = (3.0, 0.4);

/// A subtree is enumerated if it is predicted to have fewer nodes than this, per square of its variables.
const FEW_NODES: f64 = 200.0;

/// Terms this small against those of the fixed variables are lost among the relaxations' tolerances.
const FAINT: f64 = 1e-8;

/// Fewer points than this are quicker to branch through than to scale anew.
const FEW_POINTS: f64 = 1000.0;

/// What is left to do for a node that its bound does not close.
enum Next {
    Split(Relaxed),
    /// Its enumeration is on the stack.
    Enumerate,
    Subproblem,
}

impl Worker<'_, '_> {
    /// Returns the region if it has to be solved as a problem of its own.
    pub(super) fn explore(&mut self, node: Node) -> Result<Option<Domains>, Stopped> {
        let Node { mut domains, warm, mark, made_by } = node;
        let mut warm = warm.or_else(|| self.task.spare.take()).unwrap_or_else(|| self.formulation.warm.clone());
        self.task.proof.resume(mark);
        self.meter.nodes += 1;
        let subproblem = match self.bound(&mut domains, &mut warm, made_by) {
            Ok(Next::Split(relaxed)) => {
                let Some((j, at)) = self.choose_split(&domains, &warm, &relaxed)? else { return Ok(Some(domains)) };
                return self.split(domains, warm, (j, at), relaxed.value).map(|()| None);
            }
            Ok(Next::Subproblem) => Some(domains),
            Ok(Next::Enumerate) | Err(Exit::Closed(_)) => None,
            Err(Exit::Stopped) => return Err(Stopped),
        };
        self.task.spare = Some(warm).filter(|warm| warm.bytes() > LARGEST_COPIED);
        Ok(subproblem)
    }

    fn bound(&mut self, domains: &mut Domains, warm: &mut Warm, made_by: Option<Move>) -> Result<Next, Exit> {
        let image = &self.formulation.image;
        propagate(image, domains, &mut self.task.proof, self.meter)?;
        self.close_leaf(domains)?;
        if self.is_out_of_scale(domains) {
            return Ok(Next::Subproblem);
        }
        let relaxed = warm.solve(image, domains, &self.goal(), self.meter)?;
        made_by.into_iter().for_each(|child| self.observe(child, &relaxed));
        let distance = if image.is_linear() { NEARLY_INTEGRAL_VERTEX } else { NEARLY_INTEGRAL_INTERIOR };
        if relaxed.converged && relaxed.point.iter().all(|&x| (x - nearest(x)).abs() < distance) {
            self.offer(domains.rounded(&relaxed.point))?;
        }

        let mut lagrangian = Lagrangian::new(image, relaxed.multipliers(), self.row.clone());
        self.meter.spend(150 + image.variables * (8 + image.rows.rows / 8 + image.curves.len()))?;
        lagrangian.narrow(domains, &mut self.task.proof)?;
        self.close_leaf(domains)?;
        let may_enumerate = (!image.is_linear() || domains.widest() > WIDE_FOR_LINEAR) && domains.widest().is_finite();
        if may_enumerate && self.enumerates_if_small(Region { domains, lagrangian: &lagrangian })? {
            return Ok(Next::Enumerate);
        }
        Ok(Next::Split(relaxed))
    }

    fn split(&mut self, domains: Domains, warm: Warm, (j, at): (usize, f64), value_before: f64) -> Result<(), Stopped> {
        let is_up_first = at - floor(at).min(domains.upper[j] - 1.0) > UP_FROM;
        let end = if is_up_first { Side::Lower } else { Side::Upper };
        let ([first, second], mark) = domains.split(j, at, end, &mut self.task.proof);
        let child = |domains: Domains, warm: Option<Warm>, up: bool| {
            let distance = (at - if up { domains.lower[j] } else { domains.upper[j] }).abs();
            Open::Node(Node { domains, warm, mark, made_by: Some(Move { variable: j, up, distance, value_before }) })
        };
        let (bytes, copy) = (warm.bytes(), (warm.bytes() <= LARGEST_COPIED).then(|| warm.clone()));
        self.task.stack.push(child(second, copy, !is_up_first));
        self.task.stack.push(child(first, Some(warm), is_up_first));
        self.meter.spend(200 + bytes.min(LARGEST_COPIED) / 32)
    }

    fn goal(&self) -> Goal {
        Goal { cutoff: self.row.limit(), ..Goal::ROOT }
    }

    /// Whether the variables that carry the objective's large terms are fixed, and the rest is below its resolution.
    fn is_out_of_scale(&self, domains: &Intervals) -> bool {
        let objective = &self.formulation.image.objective().quadric;
        let weight = |j: usize| objective.slope_size[j] + objective.squares.get(j).unwrap_or(&0.0);
        let (mut all, mut free) = (0.0, 0.0);
        for (j, (lower, upper)) in domains.lower.iter().zip(&domains.upper).enumerate() {
            all += weight(j);
            free += f64::from(lower < upper) * weight(j);
        }
        let points = || domains.widths().iter().map(|width| 1.0 + width).product::<f64>();
        free > 0.0 && free < FAINT * all && points() > FEW_POINTS
    }

    fn observe(&mut self, child: Move, relaxed: &Relaxed) {
        let closed = child.value_before + BEYOND_CUTOFF * (self.row.limit() - child.value_before);
        let value = if relaxed.converged { relaxed.value.min(closed) } else { closed };
        let without_objective = child.value_before + f64::from(!relaxed.converged);
        self.task.costs.observe(child, if self.formulation.image.has_objective { value } else { without_objective });
    }

    fn enumerates_if_small(&mut self, region: Region) -> Result<bool, Stopped> {
        if region.image().variables > LARGEST_LATTICE
            && (region.image().is_linear() || region.domains.free_variables().len() > LARGEST_LATTICE / 4)
        {
            return Ok(false);
        }
        let mut ellipsoid = weights::from_multipliers(region);
        let d = ellipsoid.free().len() as f64;
        let is_borderline = |volume: f64| (SMALL - BORDERLINE.0..SMALL + BORDERLINE.1 * d).contains(&volume);
        if weights::shrink(&mut ellipsoid, |steps, volume| steps < 2 && is_borderline(volume), self.meter)? > SMALL {
            return Ok(false);
        }
        let lattice = Basis::new(&ellipsoid, self.meter)?.lattice;
        let Some(lattice) = lattice.filter(|lattice| predicted_nodes(lattice) < FEW_NODES * d * d) else {
            return Ok(false);
        };
        self.begin_enumeration(lattice, &ellipsoid);
        Ok(true)
    }

    /// The variable to split, and the relaxation's value for it. `None` if the box is endless and no split will help.
    fn choose_split(
        &mut self,
        bounds: &Intervals,
        warm: &Warm,
        relaxed: &Relaxed,
    ) -> Result<Option<(usize, f64)>, Stopped> {
        // In an endless box no bound closes a node, so the aim is to fix the narrowest variable.
        if bounds.widest().is_infinite() {
            let finite = bounds.free_variables().into_iter().filter(|&j| bounds.width(j).is_finite());
            let narrowest = finite.min_by(|&i, &j| bounds.width(i).total_cmp(&bounds.width(j)));
            return Ok(narrowest.filter(|_| !bounds.fixes_any()).map(|j| (j, bounds.clamp(j, relaxed.point[j]))));
        }
        let image = &self.formulation.image;
        let may_try = self.task.costs.observations() >= OBSERVATIONS_BEFORE_TRIALS && warm.bytes() <= LARGEST_COPIED;
        let mut trials_left = if may_try && !self.task.is_diving { TRIALS_PER_NODE } else { 0 };
        let (mut best, mut best_score) = (None, -f64::INFINITY);
        for j in (0..image.variables).filter(|&j| bounds.width(j) > 0.0) {
            let at = bounds.clamp(j, relaxed.point[j]);
            let (below, fraction) = (floor(at), at - floor(at));
            let is_within = |distance: f64| !(distance..1.0 - distance).contains(&fraction);
            for (value, up) in [(below, false), (below + 1.0, true)] {
                if trials_left > 0 && !is_within(TRIAL_FRACTION) && !self.task.costs.is_known(j, up) {
                    let mut trial = bounds.clone();
                    *if up { &mut trial.lower[j] } else { &mut trial.upper[j] } = value;
                    if trial.lower != trial.upper {
                        let child = warm.clone().solve(image, &trial, &self.goal(), self.meter)?;
                        let distance = (at - value).abs();
                        self.observe(Move { variable: j, up, distance, value_before: relaxed.value }, &child);
                    }
                    trials_left -= 1;
                }
            }
            // At an integer point the narrowest variable goes first: it may be a switch that a big M hides.
            let score = if is_within(INTEGRAL) { -bounds.width(j) } else { self.task.costs.score(j, fraction) };
            if best.is_none() || score > best_score {
                (best, best_score) = (Some((j, at)), score);
            }
        }
        Ok(best)
    }
}
