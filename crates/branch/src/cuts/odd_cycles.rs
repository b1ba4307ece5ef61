//! Odd-cycle inequalities for products of bounded variables (Barahona and Mahjoub; Padberg).
//!
//! Let the variables be 0 or 1: what is linear in each, and holds at the corners of a box, holds all over it.
//! The products are the edges of a graph. With w = x·y, the form `x + y − 2w` says whether the ends of an edge differ,
//! and round a cycle an even number do. So if we expect an odd number of its edges to differ, at least one expectation
//! fails. An edge's *length* is how far the point fails it, and a violated cycle is a path shorter than 1 from a vertex
//! to its own copy in the graph that changes copies at each edge that is expected to differ.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use latus_core::{Int, Rational};

use super::{Candidate, Reason, Sum, Target};
use crate::formulation::{Facet, Formulation, Row, Scope, Unit, with_integer_entries};
use crate::rigorous::Image;
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_proof::{Fact, Number, Side, Steps, Term};

/// Lengths are integers, in which this stands for 1. Each edge is longer by one, so that ties go to short cycles.
const UNIT: u32 = 1 << 16;
/// A cycle has to be shorter than this.
const LONGEST: u32 = UNIT - UNIT / 50;

/// A triangle's edge is in at most this many of one round's triangles.
const MOST_USES: u8 = 2;
/// One round looks no further than this.
const MOST_TRIANGLE_WORK: u64 = 20_000_000;
const MOST_TRIANGLES: usize = 100_000;

/// Each product of a closed walk in turn, and whether its factors are expected to differ.
#[derive(Clone)]
pub struct Cycle {
    start: usize,
    edges: Vec<(usize, bool)>,
}

/// For each variable, its partners, each with their product and how far the point has them differ.
type Graph = Vec<Vec<(usize, usize, f64)>>;

/// `unit` gives the lower bound and the width of each variable that may take part.
fn graph(image: &Image, x: &[f64], unit: impl Fn(usize) -> Option<[f64; 2]>) -> Graph {
    let mut graph: Graph = vec![Vec::new(); x.len()];
    for (k, product) in image.exact().products.iter().enumerate().filter(|(_, product)| !product.is_square()) {
        let (i, j) = product.factors;
        if let (Some([a, first]), Some([b, second])) = (unit(i), unit(j)) {
            let both = (x[product.variable] - b * x[i] - a * x[j] + a * b) / (first * second);
            let differs = ((x[i] - a) / first + (x[j] - b) / second - 2.0 * both).clamp(0.0, 1.0);
            graph[i].push((j, k, differs));
            graph[j].push((i, k, differs));
        }
    }
    graph
}

/// For the 0/1 variables. Returns the work that it took.
pub fn odd_cycles(target: &Target, candidates: &mut Vec<Candidate>) -> u64 {
    let graph = graph(target.image, target.point, |j| target.is_binary(j).then_some([0.0, 1.0]));
    let (cycles, work) = violated_cycles(&graph, target.image.exact().products.len());
    for cycle in cycles {
        let cut = cycle.sum(target.image);
        let entries = cut.linear.iter().map(|(j, entry)| (*j, entry.to_f64())).collect();
        candidates.extend(Candidate::new(entries, -cut.constant.to_f64() - 1.0, Reason::OddCycle(cycle), target));
    }
    work
}

/// The cuts for all bounded factors of a spatial search, and the work that they took.
pub fn odd_cycles_of_ranges(image: &Image, point: &[f64], steps: &mut Steps) -> (Vec<Row>, u64) {
    let floats = |unit: &Option<Unit>| unit.as_ref().map(|unit| [unit.lower.to_f64(), unit.width.to_f64()]);
    let units: Vec<Option<[f64; 2]>> = image.exact().units.iter().map(floats).collect();
    let graph = graph(image, point, |j| units.get(j).copied().flatten());
    let (cycles, work) = violated_cycles(&graph, image.exact().products.len());
    (cycles.iter().map(|cycle| cycle.derive_by_triangles(image.exact(), steps)).collect(), work)
}

/// Triangles make the sparsest cuts, so longer cycles are sought only once those run short.
fn violated_cycles(graph: &Graph, products: usize) -> (Vec<Cycle>, u64) {
    let mut cycles = Vec::new();
    let mut work = triangles(graph, products, &mut cycles);
    if cycles.len() < graph.iter().filter(|partners| !partners.is_empty()).count() {
        work += shortest_cycles(graph, &mut cycles);
    }
    (cycles, work)
}

fn triangles(graph: &Graph, products: usize, cycles: &mut Vec<Cycle>) -> u64 {
    let (mut found, mut work) = (Vec::new(), 0);
    // The edge from the first vertex to each other one.
    let mut spokes = vec![None; graph.len()];
    for (first, partners) in graph.iter().enumerate() {
        if work > MOST_TRIANGLE_WORK || found.len() > MOST_TRIANGLES {
            break;
        }
        partners.iter().for_each(|&(j, k, differs)| spokes[j] = Some((k, differs)));
        for &(second, k, differs) in partners.iter().filter(|partner| partner.0 > first) {
            work += 3 * graph[second].len() as u64;
            for &(third, middle, across) in graph[second].iter().filter(|partner| partner.0 > second) {
                let Some(last) = spokes[third] else { continue };
                let sides = [(k, differs), (middle, across), last];
                let edges = sides.map(|(k, differs)| (k, differs > 0.5));
                let length: f64 = sides.iter().map(|(_, differs)| differs.min(1.0 - differs)).sum();
                // If an even number of edges are nearer to differing, the least decided one is turned round.
                let doubt = |place: &usize| (sides[*place].1 - 0.5).abs();
                let weakest = (0..3).min_by(|a, b| doubt(a).total_cmp(&doubt(b))).expect("there are three");
                let is_odd = edges.iter().filter(|edge| edge.1).count() % 2 == 1;
                let length = if is_odd { length } else { length + 2.0 * doubt(&weakest) };
                if length * f64::from(UNIT) < f64::from(LONGEST) {
                    let edges =
                        [0, 1, 2].map(|place| (edges[place].0, edges[place].1 != (!is_odd && place == weakest)));
                    found.push((length, first, edges));
                }
            }
        }
        partners.iter().for_each(|partner| spokes[partner.0] = None);
    }
    work += 50 * found.len() as u64;
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut uses = vec![0; products];
    for (_, start, edges) in found {
        if edges.iter().all(|edge| uses[edge.0] < MOST_USES) {
            edges.iter().for_each(|edge| uses[edge.0] += 1);
            cycles.push(Cycle { start, edges: edges.into() });
        }
    }
    work
}

/// The shortest violated cycle through each variable, but for triangles.
fn shortest_cycles(graph: &Graph, cycles: &mut Vec<Cycle>) -> u64 {
    // Vertex 2j is variable j, and 2j + 1 its copy. Each edge has its other end in the first copy, its length and product.
    let copies = |&(j, k, differs): &(usize, usize, f64)| {
        [(0, differs), (1, 1.0 - differs)]
            .map(|(copy, length)| (2 * j + copy, (length * f64::from(UNIT)) as u32 + 1, k))
    };
    let edges: Vec<Vec<(usize, u32, usize)>> = graph
        .iter()
        .map(|partners| partners.iter().flat_map(copies).filter(|edge| edge.1 < LONGEST).collect())
        .collect();
    // For each vertex that is reached: what it leaves of the longest length, and the vertex and product before it.
    let mut reached: Sum<(u32, usize, usize)> = Sum::new(2 * graph.len());
    let (mut waiting, mut seen, mut work) = (BinaryHeap::new(), HashSet::new(), 0);
    for start in (0..graph.len()).filter(|&j| !edges[j].is_empty()) {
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
        let (mut there, mut home): (Vec<_>, Vec<_>) = (back(middle).collect(), back(middle ^ 1).collect());
        // The edges that the walk takes out and back at its start are no part of the cycle.
        let mut start = start;
        while let Some(&(k, _)) = there.last().filter(|first| home.last() == Some(first)) {
            start = graph[start].iter().find(|partner| partner.1 == k).expect("the edge is at the start").0;
            there.pop();
            home.pop();
        }
        let edges: Vec<(usize, bool)> = there.into_iter().rev().chain(home).collect();
        let mut key = edges.clone();
        key.sort_unstable();
        if edges.len() > 3 && seen.insert(key) {
            cycles.push(Cycle { start, edges });
        }
    }
    work
}

impl Cycle {
    /// Minus the sum of the lengths. Its coefficients are even and its constant is odd.
    fn sum(&self, image: &Image) -> Quadratic {
        let (mut entries, mut constant) = (Vec::new(), 0);
        for &(k, differs) in &self.edges {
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
        for &(k, differs) in self.edges.iter().filter(|_| steps.are_wanted()) {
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

    /// Without integers, the cycle is a fan of triangles from its start z. Turn each vertex y into 1 − y or not, so that
    /// no edge is expected to differ but the last. With D for how far two vertices differ, the edge from y to y′ gives
    /// `D(z, y) + D(y, y′) − D(z, y′) = 2·y(1 − y′)·(1 − z) + 2·(1 − y)y′·z ≥ 0`, and the spokes cancel in the sum.
    fn derive_by_triangles(&self, exact: &Formulation, steps: &mut Steps) -> Row {
        let unit = |j: usize| exact.units[j].as_ref().expect("the graph has bounded factors only");
        let (mut entries, mut constant, mut terms) = (Vec::new(), Rational::ONE, Vec::new());
        let (mut vertex, mut is_turned) = (self.start, false);
        for (place, &(k, differs)) in self.edges.iter().enumerate() {
            let product = &exact.products[k];
            let next = product.factors.0 + product.factors.1 - vertex;
            let (first, second) = (unit(vertex), unit(next));
            let area = Rational::ONE / (&first.width * &second.width);
            let twice = &area * Rational::from(2);

            // The edge's length is taken off: D, or 1 − D if it is expected to differ.
            let signed = |value: Rational| if differs { value } else { -value };
            let slopes = [second, first].map(|other| signed(&area * &other.width + &twice * &other.lower));
            let at_origin =
                &slopes[0] * &first.lower + &slopes[1] * &second.lower - signed(&twice * &first.lower * &second.lower);
            constant = constant - at_origin - Rational::from(i32::from(differs));
            entries.extend([vertex, next].into_iter().zip(slopes).chain([(product.variable, signed(-&twice))]));

            if place == 0 || place + 1 == self.edges.len() {
                terms.push(Term::Fact((&twice).into(), product.facts[usize::from(!differs)]));
            } else if steps.are_wanted() {
                let side = if differs { Side::Lower } else { Side::Upper };
                for is_first in [true, false] {
                    let ends = Facet { side, corner: Side::least_for(is_first != is_turned) }.ends();
                    let facet = steps.sum(&[
                        Term::Fact((&area).into(), product.facts[side as usize]),
                        Term::Product(Number::ONE, first.facts[ends[0] as usize], second.facts[ends[1] as usize]),
                    ]);
                    terms.push(Term::Product(2.0.into(), facet, unit(self.start).facts[usize::from(is_first)]));
                }
            }
            (vertex, is_turned) = (next, is_turned != differs);
        }
        let (mut cut, _) = with_integer_entries(entries, constant);
        cut.make_primitive();
        let sum = steps.sum(&terms);
        Row::at_most_zero(cut, steps.scale(sum), Scope::default())
    }
}
