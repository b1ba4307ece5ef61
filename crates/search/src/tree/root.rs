//! The root of a tree: a box around the whole region, and then one ellipsoid or the first node.

use latus_core::Stopped;

use super::formulation::Formulation;
use super::task::{Node, Open};
use super::worker::Worker;
use crate::lattice::basis::{Basis, ChangeOfVariables, predicted_nodes};
use crate::lattice::weights;
use crate::numerics::reduction::{self, Strength};
use crate::numerics::scalar::{EXACT, floor};
use crate::numerics::vector;
use crate::propagate::enclosure::{Centre, NARROW, narrow_down};
use crate::rigorous::{Domains, Exit, Lagrangian, Region};

/// Predicted nodes that are worth an exact change of variables.
const VAST: f64 = 1e7;

/// So is an ellipsoid of which rounding errors take more than this share.
pub const IMPRECISE: f64 = 0.01;

/// An ellipsoid fits a polyhedron loosely. From this many predicted nodes per square of the variables, branching was
/// the faster on the `linear`, `allocation` and `onoff` families, and below it enumeration was.
const MANY_NODES: f64 = 200.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// One ellipsoid around the whole region.
    Enumerate,
    /// Branch and bound, which enumerates only subtrees that have become small.
    Branch,
}

impl Worker<'_, '_> {
    /// Starts on the whole region, or proposes other variables. Unless `may_reformulate`, it proposes them only if
    /// floats cannot go on at all.
    pub fn open_root(
        &mut self,
        strategy: Strategy,
        may_reformulate: bool,
    ) -> Result<Option<ChangeOfVariables>, Stopped> {
        self.meter.nodes += 1;
        match self.open(strategy, if may_reformulate { IMPRECISE } else { f64::INFINITY }) {
            Ok(change) => Ok(change),
            Err(Exit::Closed(_closed)) => Ok(None),
            Err(Exit::Stopped) => Err(Stopped),
        }
    }

    fn open(&mut self, strategy: Strategy, imprecision: f64) -> Result<Option<ChangeOfVariables>, Exit> {
        let Formulation { image, root, warm, .. } = self.formulation;
        let (mut domains, is_final) = (image.domains.clone(), imprecision.is_infinite());
        let mut lagrangian = Lagrangian::new(image, root.multipliers(), self.row.clone());
        if image.variables == 0 || !image.is_unconstrained() || strategy == Strategy::Branch {
            let proof = &mut self.task.proof;
            let centre = narrow_down((image, &self.row), &root.point, imprecision, &mut domains, proof, self.meter)?;
            // Branching can go on as long as some variable has few values.
            let can_branch = strategy == Strategy::Branch && is_final && has_narrow_variable(&domains);
            if domains.widest().is_infinite() && !can_branch {
                return Ok(Some(self.towards(centre)?));
            }
            lagrangian.narrow(&mut domains, &mut self.task.proof)?;
            self.close_leaf(&domains)?;
        }
        if strategy == Strategy::Branch {
            let node = Node { domains, warm: Some(warm.clone()), mark: self.task.proof.mark(), made_by: None };
            self.task.stack.push(Open::Node(node));
            return Ok(None);
        }
        let mut ellipsoid = weights::from_multipliers(Region { domains: &domains, lagrangian: &lagrangian });
        if !image.is_unconstrained() {
            // A step costs about as much as twenty points, and each further one gains less.
            weights::shrink(&mut ellipsoid, |steps, volume| ((2 * steps + 3) as f64) < volume, self.meter)?;
        }
        let is_wide = !image.is_unconstrained() && domains.widest() > NARROW;
        let mut basis = Basis::new(&ellipsoid, self.meter)?;
        if let Some(lattice) = basis.lattice.take() {
            // A wide region with few points is thin in some direction, and branching needs that to be a variable.
            let nodes = predicted_nodes(&lattice);
            let is_thin = is_wide && nodes > VAST && basis.is_oblique();
            if is_final || lattice.imprecision <= imprecision && !is_thin {
                let is_polyhedron = image.curves.len() == 1 && image.rows.rows > 0;
                self.task.is_loose = is_polyhedron && nodes > MANY_NODES * ellipsoid.free().len().pow(2) as f64;
                self.begin_enumeration(lattice, &ellipsoid);
                return Ok(None);
            }
        }
        let change = ChangeOfVariables::new(basis.origin, &basis.reduced, ellipsoid.free(), image.variables);
        Ok(Some(ChangeOfVariables { suits_branching: is_wide, ..change }))
    }

    /// The variables that suit a region's analytic centre, or else the shift to the root's point.
    fn towards(&mut self, centre: Option<Centre>) -> Result<ChangeOfVariables, Stopped> {
        let n = self.formulation.image.variables;
        let Some(Centre { point, hessian }) = centre else {
            return Ok(ChangeOfVariables::shift(self.formulation.root.point.clone(), n));
        };
        let origin = vector(n, |j| floor(point[j].clamp(-EXACT, EXACT) + 0.5));
        let reduced = reduction::reduce(&hessian, Strength::Plain, self.meter)?;
        Ok(ChangeOfVariables::new(origin, &reduced, &Vec::from_iter(0..n), n))
    }
}

fn has_narrow_variable(domains: &Domains) -> bool {
    (0..domains.variables).any(|j| domains.width(j) <= NARROW)
}
