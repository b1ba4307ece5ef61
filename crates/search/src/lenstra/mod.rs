//! Lenstra's algorithm, which needs no f64 and so works at any magnitude.
//!
//! At the analytic centre of a region, the barrier's Hessian gives the region's shape to within a factor. Reduce the
//! lattice basis in that metric, and round the centre. Either the point is feasible, and the cutoff falls; or the region
//! is flat, so that the last coordinate takes few values, and it is split on that. The number of nodes depends on the
//! dimension, but hardly on the length of the data. A node costs as much as thousands of those in floats.

mod emptiness;

use latus_core::{Int, Stopped};
use latus_proof::Side;
use latus_proof::lattice::Proof;

use crate::model::cutoff::Incumbents;
use crate::model::frame::Change;
use crate::model::system::{Halt, System};
use crate::numerics::Dyadic;
use crate::numerics::precise_reduction::{PreciseBasis, identity};
use crate::presolve::rows::simplify;
use crate::relaxation::precise::{Barrier, FIRST_PUSH_BITS};
use crate::work::Meter;

/// A region as a system of its own, with a point in or near it.
struct Node {
    system: System,
    start: Vec<Dyadic>,
}

pub struct Lenstra {
    stack: Vec<Node>,
    /// The steps of the nodes that have left the stack.
    proof: Proof,
}

/// A region's centre in a reduced basis.
struct Rounding {
    basis: Vec<Vec<Int>>,
    /// The lattice point near the centre.
    point: Vec<Int>,
    /// The coordinates of the centre, from that point.
    offset: Vec<Dyadic>,
}

impl Lenstra {
    /// For a convex system without rays. If it has an objective, the incumbents have to give a cutoff.
    pub fn new(system: &System, incumbents: &Incumbents) -> Lenstra {
        let nearest_zero = |j: usize| {
            let above = system.lower[j].iter().fold(Int::ZERO, |x, lower| x.max(lower.clone()));
            system.upper[j].iter().fold(above, |x, upper| x.min(upper.clone()))
        };
        let best = incumbents.points.first();
        let start = (0..system.variables()).map(|j| best.map_or_else(|| nearest_zero(j), |best| best.point[j].clone()));
        let root = Node { system: system.clone(), start: start.map(|x| Dyadic::from(&x)).collect() };
        Lenstra { stack: vec![root], proof: system.proof.sequel() }
    }

    /// Goes on until about `quota` of work is done. Returns the proof once the incumbents are all the points that are
    /// within their cutoff.
    pub fn run(
        &mut self,
        quota: u64,
        incumbents: &mut Incumbents,
        meter: &mut Meter,
    ) -> Result<Option<Proof>, Stopped> {
        let end = meter.work.saturating_add(quota);
        while meter.work < end {
            let Some(mut node) = self.stack.pop() else { break };
            meter.nodes += 1;
            let children = match explore(&mut node, incumbents, meter) {
                Ok(children) => children,
                Err(Halt::Empty) => Vec::new(),
                Err(Halt::Stopped) => return Err(Stopped),
            };
            self.proof.append(&node.system.proof);
            self.stack.extend(children);
            meter.fits(2 * self.proof.bytes() + self.stack.len() * node.system.bytes() + incumbents.bytes())?;
        }
        Ok(self.stack.is_empty().then(|| self.proof.take()))
    }
}

/// Closes the node, or returns its children with the first case last.
fn explore(
    Node { system, start }: &mut Node,
    incumbents: &mut Incumbents,
    meter: &mut Meter,
) -> Result<Vec<Node>, Halt> {
    let changes = system.frame.changes.len();
    simplify(system, meter)?;
    for change in &system.frame.changes[changes..] {
        if let Change::Keep { kept, .. } = change {
            *start = kept.iter().map(|&j| start[j].clone()).collect();
        }
    }
    if let Some(point) = evident_optimum(system) {
        offer(point, system, incumbents);
    }
    if system.variables() == 0 {
        system.proof.leaf();
        return Err(Halt::Empty);
    }
    let Rounding { basis, point, offset } = flatten(system, std::mem::take(start), incumbents, meter)?;

    // The hyperplane next to the centre, then all below it, then all above it.
    system.shift(point, meter)?;
    system.rebase(&basis, meter)?;
    let last = system.variables() - 1;
    system.proof.split(Side::Upper, last, Int::ZERO);
    system.proof.split(Side::Lower, last, Int::ZERO);
    let steps = system.proof.take();
    let child = |side: i32| {
        let (mut child, value) = (Node { system: system.clone(), start: offset.clone() }, Int::from(side));
        child.start[last] = Dyadic::from(&value);
        child.system.lower[last] = (side >= 0).then(|| value.clone());
        child.system.upper[last] = (side <= 0).then_some(value);
        child
    };
    let children = [1, -1, 0].map(child).into();
    system.proof = steps;
    Ok(children)
}

/// Lowers the cutoff until the region is empty, or so flat that its rounded centre is no new point.
fn flatten(
    system: &mut System,
    start: Vec<Dyadic>,
    incumbents: &mut Incumbents,
    meter: &mut Meter,
) -> Result<Rounding, Halt> {
    let has_objective = system.has_objective();
    let first = cutoff_constant(system, incumbents)?;
    let mut barrier = Barrier::new(system, &first, start);
    let (mut basis, mut bits) = (identity(system.variables()), FIRST_PUSH_BITS);
    loop {
        let constant = cutoff_constant(system, incumbents)?;
        if has_objective {
            barrier.set_cutoff(&constant);
        }
        if !barrier.enter(meter)? {
            let weakened = has_objective.then_some(&constant);
            return Err(emptiness::close(&barrier, weakened, &mut system.proof, meter));
        }
        let rounding = Rounding::new(&barrier, basis, meter)?;
        if !offer(rounding.point.clone(), system, incumbents) {
            return Ok(rounding);
        }
        basis = rounding.basis;
        // A cut through the centre gains a few bits. Trying levels far below the cutoff gains many.
        while has_objective && barrier.constraints[0].slack().order() > 0 {
            let mut lower = barrier.clone();
            let further = lower.descend(bits, meter)?;
            let rounding = Rounding::new(&lower, basis.clone(), meter)?;
            if !offer(rounding.point, system, incumbents) {
                bits = (bits / 4).max(FIRST_PUSH_BITS);
                break;
            }
            (barrier, basis, bits) = (lower, rounding.basis, further);
        }
    }
}

/// The constant of the cutoff's row. It closes a region whose objective is a constant beyond the cutoff.
fn cutoff_constant(system: &mut System, incumbents: &Incumbents) -> Result<Int, Halt> {
    let Some(cutoff) = incumbents.cutoff() else { return Ok(Int::ZERO) };
    match system.closed_by(&cutoff) {
        Some(step) => {
            system.proof.append(&step);
            Err(Halt::Empty)
        }
        None => Ok(system.cutoff_constant(&cutoff)),
    }
}

/// Returns whether the point is a new incumbent.
fn offer(point: Vec<Int>, system: &System, incumbents: &mut Incumbents) -> bool {
    system.accept(point, incumbents.cutoff().as_ref()).is_some_and(|found| incumbents.insert(found))
}

/// The best point within the bounds of a simplified system with at most one variable.
fn evident_optimum(system: &System) -> Option<Vec<Int>> {
    let (objective, lower, upper) = (&system.objective.polynomial, &system.lower, &system.upper);
    let best = match (&objective.hessian[..], &objective.linear[..]) {
        (_, []) => return Some(Vec::new()),
        ([], [slope]) => if slope.is_negative() { &upper[0] } else { &lower[0] }.clone()?,
        ([bend], [slope]) => (-slope).div_round(bend),
        _ => return None,
    };
    let best = lower[0].iter().cloned().fold(best, Int::max);
    Some(vec![upper[0].iter().cloned().fold(best, Int::min)])
}

impl Rounding {
    /// `start` is any basis, and the work is less if it is nearly reduced.
    fn new(barrier: &Barrier, start: Vec<Vec<Int>>, meter: &mut Meter) -> Result<Rounding, Stopped> {
        let mut basis = PreciseBasis::reduce(&barrier.hessian, start, meter)?;
        let anchor: Vec<Int> = barrier.point.iter().map(Dyadic::nearest).collect();
        let fractions: Vec<Dyadic> = barrier.point.iter().zip(&anchor).map(|(x, at)| x - &at.into()).collect();
        let pull: Vec<Dyadic> = barrier.hessian.iter().map(|row| Dyadic::dot(row, &fractions)).collect();
        let (centre, nearest) = basis.minimum(&pull, meter)?;
        let point = basis.point(&nearest).into_iter().zip(anchor).map(|(step, at)| step + at).collect();
        let offset = centre.iter().zip(&nearest).map(|(y, at)| y - &at.into()).collect();
        Ok(Rounding { basis: basis.vectors, point, offset })
    }
}
