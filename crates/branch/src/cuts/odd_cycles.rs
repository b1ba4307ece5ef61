//! Odd-cycle inequalities for products of 0/1 variables (Barahona and Mahjoub).
//!
//! The products are the edges of a graph. With w = x·y, the form `x + y − 2w` says whether the ends of an edge differ,
//! and round a cycle an even number do. So if we expect an odd number of its edges to differ, at least one expectation
//! fails. An edge's *length* is how far the point fails it, and a violated cycle is a path shorter than 1 from a vertex
//! to its own copy in the graph that changes copies at each edge that is expected to differ.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use latus_core::{Int, Rational};

use super::{Candidate, Reason, Sum, Target};
use crate::formulation::{Row, Scope};
use crate::rigorous::Image;
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_proof::{Fact, Number, Side, Steps, Term};

/// Lengths are integers, in which this stands for 1. Each edge is longer by one, so that ties go to short cycles.
const UNIT: u32 = 1 << 16;
/// A cycle has to be shorter than this.
const LONGEST: u32 = UNIT - UNIT / 50;

/// Each product of the cycle, and whether its factors are expected to differ.
pub struct Cycle(Vec<(usize, bool)>);

/// Returns the work that it took.
pub fn odd_cycles(target: &Target, candidates: &mut Vec<Candidate>) -> u64 {
    let (products, x) = (&target.image.exact().products, target.point);
    // Vertex 2j is variable j, and 2j + 1 its copy. Each edge has its other end in the first copy, its length and product.
    let mut edges: Vec<Vec<(usize, u32, usize)>> = vec![Vec::new(); x.len()];
    for (k, product) in products.iter().enumerate() {
        let (i, j) = product.factors;
        if i != j && target.is_binary(i) && target.is_binary(j) {
            let differs = (x[i] + x[j] - 2.0 * x[product.variable]).clamp(0.0, 1.0);
            for (copy, length) in [(0, differs), (1, 1.0 - differs)] {
                let length = (length * f64::from(UNIT)) as u32 + 1;
                if length < LONGEST {
                    edges[i].push((2 * j + copy, length, k));
                    edges[j].push((2 * i + copy, length, k));
                }
            }
        }
    }
    // For each vertex that is reached: what it leaves of the longest length, and the vertex and product before it.
    let mut reached: Sum<(u32, usize, usize)> = Sum::new(2 * x.len());
    let (mut waiting, mut seen, mut work) = (BinaryHeap::new(), HashSet::new(), 0);
    for start in (0..x.len()).filter(|&j| !edges[j].is_empty()) {
        reached.clear();
        waiting.clear();
        waiting.push(Reverse((0, 2 * start)));
        reached.at(2 * start).0 = LONGEST;
        // The way on from a vertex mirrors the way to its copy, so the search need only go half of the way.
        let (mut shortest, mut middle) = (LONGEST, None);
        while let Some(Reverse((length, vertex))) = waiting.pop().filter(|next| 2 * next.0.0 < shortest) {
            work += 40;
            if LONGEST - length < reached.values[vertex].0 {
                continue;
            }
            for &(end, more, product) in &edges[vertex / 2] {
                let (end, left) = (end ^ (vertex & 1), LONGEST.saturating_sub(length + more));
                if left > reached.values[end].0 {
                    *reached.at(end) = (left, vertex, product);
                    waiting.push(Reverse((length + more, end)));
                    let whole = 2 * LONGEST - left - reached.values[end ^ 1].0;
                    if whole < shortest {
                        (shortest, middle) = (whole, Some(end));
                    }
                }
            }
        }
        let Some(middle) = middle else { continue };
        let back = |from: usize| {
            let path = std::iter::successors(Some(from), |&vertex| Some(reached.values[vertex].1));
            path.take_while(|&vertex| vertex != 2 * start)
                .map(|vertex| (reached.values[vertex].2, (vertex ^ reached.values[vertex].1) & 1 == 1))
        };
        let mut walk: Vec<(usize, bool)> = back(middle).chain(back(middle ^ 1)).collect();
        // An edge that the walk takes there and back is no part of the cycle.
        walk.sort_unstable();
        let cycle =
            Cycle(walk.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]).collect());
        if seen.insert(cycle.0.clone()) {
            let cut = cycle.sum(target.image);
            let entries = cut.linear.iter().map(|(j, entry)| (*j, entry.to_f64())).collect();
            candidates.extend(Candidate::new(entries, -cut.constant.to_f64() - 1.0, Reason::OddCycle(cycle), target));
        }
    }
    work
}

impl Cycle {
    /// Minus the sum of the lengths. Its coefficients are even and its constant is odd.
    fn sum(&self, image: &Image) -> Quadratic {
        let (mut entries, mut constant) = (Vec::new(), 0);
        for &(k, differs) in &self.0 {
            let (product, sign) = (&image.exact().products[k], if differs { 1 } else { -1 });
            let terms = [(product.factors.0, sign), (product.factors.1, sign), (product.variable, -2 * sign)];
            entries.extend(terms.map(|(j, entry)| (j, Int::from(entry))));
            constant -= i32::from(differs);
        }
        Quadratic::affine(collected(entries), Rational::from(constant))
    }

    /// Each length is the sum of two of McCormick's inequalities, and rounding does the rest.
    pub(super) fn derive(&self, image: &Image, steps: &mut Steps) -> Row {
        let mut terms = Vec::new();
        for &(k, differs) in self.0.iter().filter(|_| steps.are_wanted()) {
            let product = &image.exact().products[k];
            terms.push(Term::Fact(2.0.into(), product.facts[usize::from(!differs)]));
            for side in Side::BOTH {
                let other = Fact::Bound(product.factors.1, if differs { side } else { side.opposite() });
                terms.push(Term::Product(Number::ONE, Fact::Bound(product.factors.0, side), other));
            }
        }
        let (mut cut, sum) = (self.sum(image), steps.sum(&terms));
        cut.make_primitive();
        cut.constant = cut.constant.ceil().into();
        Row::at_most_zero(cut, steps.round(sum), Scope::default())
    }
}
