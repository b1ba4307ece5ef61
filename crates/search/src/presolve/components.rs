//! Splits a system into components that share no constraint and no product in the objective.

use latus_core::{Int, Polynomial};
use latus_proof::lattice::Proof;

use crate::model::system::System;

/// Up to this many variables, one search is cheaper than setting up several.
const TOO_SMALL_TO_SPLIT: usize = 8;

/// The variables of each component, smallest first; `None` if there is only one.
pub fn find(system: &System) -> Option<Vec<Vec<usize>>> {
    let n = system.variables();
    if n <= TOO_SMALL_TO_SPLIT {
        return None;
    }
    let mut sets = DisjointSets { parent: (0..n).collect(), count: n };
    let objective = &system.objective.polynomial;
    for i in 0..if objective.is_linear() { 0 } else { n } {
        sets.join(support(objective.hessian_row(i)).chain([i]))?;
    }
    system.rows.iter().try_for_each(|row| sets.join(support(&row.form)))?;
    system.curves.iter().try_for_each(|curve| sets.join((0..n).filter(|&j| holds_variable(&curve.polynomial, j))))?;

    let mut components = vec![Vec::new(); n];
    (0..n).for_each(|j| components[sets.root(j)].push(j));
    components.retain(|component| !component.is_empty());
    components.sort_by_key(Vec::len);
    Some(components)
}

/// The component as a system of its own.
pub fn extract(system: &System, component: &[usize], proof: Proof) -> System {
    let rows = system.rows.iter().filter(|row| component.iter().any(|&j| !row.form[j].is_zero()));
    let curves = system.curves.iter().filter(|curve| component.iter().any(|&j| holds_variable(&curve.polynomial, j)));
    system.restricted(component, &vec![Int::ZERO; system.variables()], rows, curves, proof)
}

fn support(form: &[Int]) -> impl Iterator<Item = usize> {
    (0..form.len()).filter(|&j| !form[j].is_zero())
}

fn holds_variable(curve: &Polynomial, j: usize) -> bool {
    !curve.linear[j].is_zero() || !curve.hessian_row(j).iter().all(Int::is_zero)
}

struct DisjointSets {
    parent: Vec<usize>,
    count: usize,
}

impl DisjointSets {
    fn root(&mut self, mut j: usize) -> usize {
        while self.parent[j] != j {
            self.parent[j] = self.parent[self.parent[j]];
            j = self.parent[j];
        }
        j
    }

    /// Returns `None` once only one set is left.
    fn join(&mut self, members: impl Iterator<Item = usize>) -> Option<()> {
        let mut joint = None;
        for member in members {
            let root = self.root(member);
            let joint = *joint.get_or_insert(root);
            self.count -= usize::from(root != joint);
            self.parent[root] = joint;
        }
        (self.count > 1).then_some(())
    }
}
