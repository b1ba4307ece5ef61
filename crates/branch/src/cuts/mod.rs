//! Cutting planes: linear rows that every integer point keeps, and that a relaxation's point breaks.
//!
//! The separators work in floats and only propose. [`Candidate::derive`] then works out, in exact arithmetic, the right
//! side that the proposed reason really gives, and writes its steps. All cuts hold on the whole box of the root.

mod cliques;
mod covers;
mod implied;
mod knapsack;
mod min_max;
mod odd_cycles;
mod rounding;
mod split;
#[cfg(test)]
mod tests;
pub mod zero_half;

pub use self::cliques::Conflicts;
pub use self::covers::covers;
pub use self::implied::Implications;
pub use self::min_max::below_the_cutoff;
pub use self::odd_cycles::{odd_cycles, odd_cycles_of_ranges};
pub use self::rounding::Rounding;
use crate::formulation::Row;
use crate::rigorous::{Domain, Image};
use latus_convex::activity;
use latus_proof::{Number, Side, Steps};

/// A cut has to be at least this far from the point.
const LEAST_DEPTH: f64 = 1e-4;
/// Of two cuts whose normals have a greater cosine, only the deeper one is taken.
const MOST_PARALLEL: f64 = 0.9;

/// The point to cut off, and what the cuts may rest on.
pub struct Target<'a> {
    pub image: &'a Image,
    pub root: &'a Domain,
    pub point: &'a [f64],
    /// The image's rows before this one are those of the formulation.
    pub stated: usize,
}

impl Target<'_> {
    fn activity(&self, entries: &[(usize, f64)]) -> f64 {
        activity(entries, self.point)
    }

    fn is_binary(&self, j: usize) -> bool {
        self.image.is_integer[j] && self.root.bounds()[j] == [0.0, 1.0]
    }

    /// The stated rows that hold everywhere.
    fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.stated).filter(|&i| self.image.exact().rows[i].scope.is_global())
    }

    /// The cuts of two variables that hold everywhere.
    fn short_cuts(&self) -> impl Iterator<Item = usize> {
        let is_short =
            |&i: &usize| self.image.rows[i].entries.len() == 2 && self.image.exact().rows[i].scope.is_global();
        (self.stated..self.image.rows.len()).filter(is_short)
    }

    /// Whether a row has only integers, with entries of ±1. No cover and no rounding of it alone cuts anything off.
    fn is_count(&self, row: usize) -> bool {
        let floats = &self.image.rows[row];
        floats.exponent == 0 && floats.entries.iter().all(|entry| self.image.is_integer[entry.0])
    }

    /// Each finite side of these rows as a knapsack over its 0/1 variables, with the others at their best bounds.
    fn knapsacks(&self, rows: impl Iterator<Item = usize>) -> impl Iterator<Item = Knapsack> {
        rows.flat_map(|row| [(row, -1.0), (row, 1.0)]).filter_map(|(row, sign): (usize, f64)| {
            let floats = &self.image.rows[row];
            let mut capacity = sign * floats.bounds[usize::from(sign > 0.0)];
            let mut items = Vec::new();
            for &(variable, entry) in
                floats.entries.iter().take_while(|_| floats.bounds[usize::from(sign > 0.0)].is_finite())
            {
                capacity -= sign * entry * self.root.bounds()[variable][usize::from(sign * entry < 0.0)];
                if self.is_binary(variable) {
                    items.push((Literal { variable, is_true: sign * entry > 0.0 }, entry.abs()));
                }
            }
            (capacity.is_finite() && items.len() > 1).then_some(Knapsack { row, sign, items, capacity })
        })
    }
}

/// A 0/1 variable, or one minus it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Literal {
    variable: usize,
    is_true: bool,
}

impl Literal {
    /// The bound that gives it this value.
    fn bound(self, value: bool) -> (usize, Side, Number) {
        let is_up = self.is_true == value;
        (self.variable, Side::least_for(is_up), f64::from(is_up).into())
    }

    fn value(self, point: &[f64]) -> f64 {
        if self.is_true { point[self.variable] } else { 1.0 - point[self.variable] }
    }
}

/// `Σ weight·literal ≤ capacity`, which follows from `sign` times a row.
struct Knapsack {
    row: usize,
    sign: f64,
    items: Vec<(Literal, f64)>,
    capacity: f64,
}

enum Reason {
    /// The 0/1 points of `sign` times this row have no greater sum of counts.
    Knapsack {
        row: usize,
        sign: f64,
        most: usize,
    },
    Split(Box<split::Split>),
    Clique(cliques::Clique),
    OddCycle(odd_cycles::Cycle),
}

/// About `entries·x ≤ end`.
pub struct Candidate {
    entries: Vec<(usize, f64)>,
    /// The length of the normal, and the distance of the point.
    norm: f64,
    depth: f64,
    reason: Reason,
}

impl Candidate {
    /// `None` unless it cuts the point off.
    fn new(mut entries: Vec<(usize, f64)>, end: f64, reason: Reason, target: &Target) -> Option<Candidate> {
        let norm = entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
        let depth = (target.activity(&entries) - end) / norm;
        entries.sort_unstable_by_key(|entry| entry.0);
        (depth > LEAST_DEPTH && depth.is_finite()).then_some(Candidate { entries, norm, depth, reason })
    }

    /// `Σ weight·literal ≤ end`.
    fn of_literals(terms: &[(Literal, f64)], mut end: f64, reason: Reason, target: &Target) -> Option<Candidate> {
        end -= terms.iter().filter(|term| !term.0.is_true).map(|term| term.1).sum::<f64>();
        let entries =
            terms.iter().map(|&(literal, weight)| (literal.variable, if literal.is_true { weight } else { -weight }));
        Candidate::new(entries.collect(), end, reason, target)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The exact cut, whose steps go to `steps`. `None` if it no longer cuts the point off.
    pub fn derive(&self, target: &Target, steps: &mut Steps) -> Option<Row> {
        match &self.reason {
            &Reason::Knapsack { row, sign, most } => knapsack::derive(&self.entries, (row, sign), most, target, steps),
            Reason::Split(split) => split.derive(&self.entries, target, steps),
            Reason::Clique(clique) => Some(clique.derive(target.image, steps)),
            Reason::OddCycle(cycle) => Some(cycle.derive(target.image, steps)),
        }
    }
}

/// The deepest candidates that point in different directions. A dense one counts for less, as it slows every node.
pub fn select(mut candidates: Vec<Candidate>, most: usize, variables: usize) -> Vec<Candidate> {
    let worth = |cut: &Candidate| cut.depth / (1.0 + 2.0 * cut.entries.len() as f64 / variables as f64);
    candidates.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
    // For each variable, its entry in the unit normal of each chosen cut.
    let mut columns: Vec<Vec<(usize, f64)>> = vec![Vec::new(); variables];
    let (mut chosen, mut cosines) = (Vec::new(), Vec::new());
    for candidate in candidates {
        cosines.clear();
        cosines.resize(chosen.len(), 0.0);
        for &(j, entry) in &candidate.entries {
            columns[j].iter().for_each(|&(k, other)| cosines[k] += entry * other);
        }
        if chosen.len() < most && cosines.iter().all(|cosine| cosine / candidate.norm <= MOST_PARALLEL) {
            candidate.entries.iter().for_each(|&(j, entry)| columns[j].push((chosen.len(), entry / candidate.norm)));
            chosen.push(candidate);
        }
    }
    chosen
}

/// A vector that is added up in place, and remembers where it is not 0.
#[derive(Default)]
struct Sum<T> {
    values: Vec<T>,
    is_used: Vec<bool>,
    support: Vec<usize>,
}

impl<T: Default + Clone> Sum<T> {
    fn new(length: usize) -> Sum<T> {
        Sum { values: vec![T::default(); length], is_used: vec![false; length], support: Vec::new() }
    }

    fn at(&mut self, j: usize) -> &mut T {
        if !std::mem::replace(&mut self.is_used[j], true) {
            self.support.push(j);
        }
        &mut self.values[j]
    }

    fn clear(&mut self) {
        for j in self.support.drain(..) {
            (self.values[j], self.is_used[j]) = (T::default(), false);
        }
    }
}

impl Sum<f64> {
    fn add(&mut self, weight: f64, entries: &[(usize, f64)]) {
        entries.iter().for_each(|&(j, entry)| *self.at(j) += weight * entry);
    }

    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.support.iter().map(|&j| (j, self.values[j])).filter(|entry| entry.1 != 0.0)
    }
}
