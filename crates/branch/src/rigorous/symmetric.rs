//! Permutations of the variables that map a model to itself, and the bounds that they carry from one variable to another.
//!
//! In the order of the proof, a second case holds because the first has been closed. So all that is known at a node
//! follows from the model and from the first cases that are still open, its *assumptions*. If a permutation maps the model
//! to itself, and the node's box keeps the image of each assumption, then it also keeps the image of each of its own
//! bounds. That is orbital fixing (Margot; Ostrowski and others), for any bounds and any order of search.

use std::collections::HashMap;

use latus_core::Int;
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Model, Variable};
use latus_proof::{Fact, Side, Steps};

use super::domain::{Change, Kind, is_tighter};
use super::{Closed, Domain, Image};

/// Each variable that it moves and where to, in ascending order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Permutation(pub Vec<(usize, usize)>);

impl Permutation {
    #[inline]
    pub fn image(&self, j: usize) -> usize {
        self.0.binary_search_by_key(&j, |pair| pair.0).map_or(j, |at| self.0[at].1)
    }

    fn is_one(&self) -> bool {
        let mut images: Vec<usize> = self.0.iter().map(|pair| pair.1).collect();
        images.sort_unstable();
        images.into_iter().eq(self.0.iter().map(|pair| pair.0)) && self.0.is_sorted_by(|a, b| a.0 < b.0)
    }

    fn of_function(&self, function: &Quadratic) -> Quadratic {
        let pair = |((i, j), entry): &((usize, usize), Int)| {
            let (i, j) = (self.image(*i), self.image(*j));
            ((i.min(j), i.max(j)), entry.clone())
        };
        let mut products: Vec<_> = function.products.iter().map(pair).collect();
        let mut linear: Vec<_> = function.linear.iter().map(|(j, entry)| (self.image(*j), entry.clone())).collect();
        products.sort_unstable_by_key(|term| term.0);
        linear.sort_unstable_by_key(|term| term.0);
        Quadratic { products, linear, constant: function.constant.clone() }
    }
}

/// All that a search rests on: the box, and the facts of the model and of its formulation.
pub struct System<'a> {
    pub variables: &'a [Variable],
    /// Those of the facts, each once. The first is the objective's.
    pub functions: Vec<Quadratic>,
    facts: Vec<Fact>,
    /// The functions other than the objective's, by a digest and by their variables.
    digests: HashMap<u64, Vec<usize>>,
    holders: Vec<Vec<usize>>,
}

fn digest(function: &Quadratic) -> u64 {
    let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let terms = function.linear.iter().flat_map(|(j, entry)| [*j as u64, entry.to_f64().to_bits()]);
    terms.fold(function.constant.to_f64().to_bits(), mix)
}

impl<'a> System<'a> {
    /// `None` unless the rows are linear and always apply, and the cost is convex as it stands.
    pub fn new(model: &Model, image: &'a Image, stated: usize) -> Option<System<'a>> {
        let (exact, objective) = (image.exact(), &model.objective);
        let is_linear = model.constraints.iter().all(|row| row.function.is_linear());
        if !is_linear || model.has_logic() || !objective.is_convex || !exact.products.is_empty() {
            return None;
        }
        let mut system = System {
            variables: &exact.variables,
            functions: vec![objective.function.clone()],
            facts: vec![objective.fact, exact.cost.fact],
            digests: HashMap::new(),
            holders: vec![Vec::new(); exact.variables.len()],
        };
        for row in &model.constraints {
            system.add(row.function.clone(), row.fact);
            row.opposite.into_iter().for_each(|fact| system.add(row.function.clone().negated(), fact));
        }
        for (row, side) in exact.rows[..stated].iter().flat_map(|row| Side::BOTH.map(|side| (row, side))) {
            if let Some(end) = row.bounds.end(side) {
                let above = Quadratic::affine(row.entries.clone(), -end);
                system.add(if side == Side::Upper { above } else { above.negated() }, row.fact(side));
            }
        }
        Some(system)
    }

    fn add(&mut self, function: Quadratic, fact: Fact) {
        self.facts.push(fact);
        if !self.has(&function) {
            self.digests.entry(digest(&function)).or_default().push(self.functions.len());
            function.variables().for_each(|j| self.holders[j].push(self.functions.len()));
            self.functions.push(function);
        }
    }

    fn has(&self, function: &Quadratic) -> bool {
        self.digests.get(&digest(function)).is_some_and(|alike| alike.iter().any(|&k| self.functions[k] == *function))
    }

    /// The exact test, which adds its work.
    pub fn admit(&self, permutation: Permutation, work: &mut u64) -> Option<Symmetry> {
        let is_alike = |&(i, j): &(usize, usize)| {
            let (first, second) = (&self.variables[i], &self.variables[j]);
            first.is_integer == second.is_integer && first.bounds == second.bounds
        };
        let mut rows: Vec<usize> = permutation.0.iter().flat_map(|pair| &self.holders[pair.0]).copied().collect();
        rows.sort_unstable();
        rows.dedup();
        *work += rows.iter().chain([&0]).map(|&k| 100 + 40 * self.functions[k].variables().count() as u64).sum::<u64>();
        let holds = permutation.is_one()
            && permutation.0.iter().all(is_alike)
            && permutation.of_function(&self.functions[0]) == self.functions[0]
            && rows.iter().all(|&k| self.has(&permutation.of_function(&self.functions[k])));
        holds.then_some(Symmetry(permutation))
    }

    pub fn with(self, symmetries: Vec<Symmetry>) -> Symmetries {
        let permutations = Vec::from_iter(symmetries.into_iter().map(|own| own.0));
        let mut is_moved = vec![false; self.variables.len()];
        permutations.iter().flat_map(|permutation| &permutation.0).for_each(|pair| is_moved[pair.0] = true);
        Symmetries { permutations, is_moved, facts: self.facts }
    }
}

/// A permutation that has passed the exact test.
pub struct Symmetry(Permutation);

impl Symmetry {
    pub fn permutation(&self) -> &Permutation {
        &self.0
    }
}

pub struct Symmetries {
    permutations: Vec<Permutation>,
    pub is_moved: Vec<bool>,
    facts: Vec<Fact>,
}

impl Symmetries {
    /// `steps` end where the formulation does.
    pub fn declare(&self, steps: &mut Steps) {
        steps.symmetric(&self.facts, self.permutations.iter().map(|permutation| &permutation.0[..]));
    }

    /// Carries the bounds of integers along each permutation that the assumptions allow, and adds its work.
    pub fn mirror<'a>(
        &self,
        assumed: impl Iterator<Item = &'a Change>,
        image: &Image,
        domain: &mut Domain,
        steps: &mut Steps,
        work: &mut u64,
    ) -> Result<(), Closed> {
        let assumed: Vec<&Change> = assumed.filter(|change| self.is_moved[change.variable]).collect();
        let mut changes = Vec::new();
        for (index, permutation) in self.permutations.iter().enumerate() {
            let is_kept = |&&Change { variable, side, value, .. }: &&Change| {
                *work += 10;
                !is_tighter(side, value, domain.bounds()[permutation.image(variable)][side as usize])
            };
            if !assumed.iter().all(is_kept) {
                continue;
            }
            *work += 4 * permutation.0.len() as u64;
            let mut sources = Vec::new();
            for &(j, variable) in permutation.0.iter().filter(|pair| image.is_integer[pair.0]) {
                for side in Side::BOTH {
                    let value = domain.bounds()[j][side as usize];
                    if is_tighter(side, value, domain.bounds()[variable][side as usize]) {
                        changes.push(Change { variable, side, value, kind: Kind::Held });
                        sources.push(j);
                    }
                }
            }
            if !changes.is_empty() {
                sources.dedup();
                steps.mirror(index, &sources);
                changes.drain(..).try_for_each(|change| domain.apply(change, steps))?;
            }
        }
        Ok(())
    }
}
