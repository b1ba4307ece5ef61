//! Clique inequalities: of literals that exclude each other in pairs, at most one is 1.

use std::collections::HashSet;
use std::sync::Arc;

use latus_core::{Int, Rational};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_proof::{Fork, Side, Steps};

use super::{Candidate, Knapsack, Literal, Reason, Sum, Target};
use crate::formulation::{Row, Scope};
use crate::rigorous::{Image, conflicts};
use crate::settings::CLIQUE_WORK;

/// A literal with a smaller value starts no clique.
const LEAST_VALUE: f64 = 1e-3;

/// A side of a row, in which two literals conflict if their weights add up to more than `room`.
struct Packing {
    row: usize,
    side: Side,
    room: f64,
    /// Heaviest first.
    items: Vec<(Literal, f64)>,
}

impl Packing {
    fn rivals(&self, weight: f64) -> impl Iterator<Item = Literal> {
        self.items.iter().take_while(move |item| weight + item.1 > self.room).map(|item| item.0)
    }
}

/// The clique table. It keeps rows and not pairs, whose number grows with the square of a row's length.
pub struct Conflicts {
    packings: Vec<Packing>,
    /// For each literal, in the order of [`place`], its packings with its weight in each.
    uses: Vec<Vec<(usize, f64)>>,
}

pub struct Clique(Vec<Literal>, Arc<Conflicts>);

fn place(literal: Literal) -> usize {
    2 * literal.variable + usize::from(literal.is_true)
}

impl Conflicts {
    pub fn find(target: &Target) -> Arc<Conflicts> {
        let (mut packings, mut uses) = (Vec::new(), vec![Vec::new(); 2 * target.point.len()]);
        for Knapsack { row, sign, mut items, .. } in target.knapsacks(target.rows()) {
            let side = Side::least_for(sign < 0.0);
            let room = conflicts(target.image, row, side, target.root);
            items.sort_by(|a, b| b.1.total_cmp(&a.1));
            items.truncate(items.partition_point(|item| item.1 + items[0].1 > room));
            if items.len() > 1 {
                items.iter().for_each(|&(literal, weight)| uses[place(literal)].push((packings.len(), weight)));
                packings.push(Packing { row, side, room, items });
            }
        }
        Arc::new(Conflicts { packings, uses })
    }

    /// The literals that conflict with this one, some perhaps twice.
    fn rivals(&self, literal: Literal) -> impl Iterator<Item = Literal> {
        let all = self.uses[place(literal)].iter().flat_map(|&(k, weight)| self.packings[k].rivals(weight));
        all.filter(move |other| other.variable != literal.variable)
    }

    /// Grows a clique from each fractional literal, by the greatest values first. Returns the work that it took.
    pub fn cliques(self: &Arc<Self>, target: &Target, candidates: &mut Vec<Candidate>) -> u64 {
        let value = |literal: &Literal| literal.value(target.point);
        let literals = (0..self.uses.len()).map(|k| Literal { variable: k / 2, is_true: k % 2 == 1 });
        let mut used: Vec<Literal> =
            literals.filter(|literal| !self.uses[place(*literal)].is_empty() && value(literal) > LEAST_VALUE).collect();
        used.sort_by(|a, b| value(b).total_cmp(&value(a)));
        let (mut ranks, mut work) = (vec![usize::MAX; self.uses.len()], 4 * self.uses.len() as u64);
        used.iter().enumerate().for_each(|(rank, &literal)| ranks[place(literal)] = rank);
        let mut graph: Vec<Vec<usize>> = vec![Vec::new(); used.len()];
        for (rivals, &literal) in graph.iter_mut().zip(&used) {
            let all = self.rivals(literal).inspect(|_| work += 2).map(|other| ranks[place(other)]);
            rivals.extend(all.filter(|&rank| rank != usize::MAX));
            rivals.sort_unstable();
            rivals.dedup();
            if work > CLIQUE_WORK {
                break;
            }
        }
        let (mut is_covered, mut marks) = (vec![false; used.len()], Sum::new(self.uses.len()));
        for first in (0..used.len()).filter(|&rank| value(&used[rank]) < 1.0 - LEAST_VALUE) {
            if is_covered[first] || work > 2 * CLIQUE_WORK {
                continue;
            }
            let (mut members, mut open) = (vec![first], graph[first].clone());
            while let Some(&next) = open.first() {
                work += 10 * open.len() as u64;
                open.retain(|other| graph[next].binary_search(other).is_ok());
                members.push(next);
            }
            if members.iter().map(|&rank| value(&used[rank])).sum::<f64>() > 1.0 + LEAST_VALUE {
                members.iter().for_each(|&rank| is_covered[rank] = true);
                let mut members: Vec<Literal> = members.into_iter().map(|rank| used[rank]).collect();
                work += self.extend(&mut members, &mut marks);
                let terms: Vec<_> = members.iter().map(|&literal| (literal, 1.0)).collect();
                candidates.extend(Candidate::of_literals(
                    &terms,
                    1.0,
                    Reason::Clique(Clique(members, self.clone())),
                    target,
                ));
            }
        }
        work
    }

    /// Adds literals that conflict with all members, and returns the work.
    fn extend(&self, members: &mut Vec<Literal>, marks: &mut Sum<bool>) -> u64 {
        let (mut open, mut work): (Vec<Literal>, u64) = (self.rivals(members[0]).collect(), 0);
        let mut done = 1;
        while !open.is_empty() && work < CLIQUE_WORK / 100 {
            if done == members.len() {
                members.extend(open.pop());
            }
            marks.clear();
            self.rivals(members[done]).for_each(|other| *marks.at(place(other)) = true);
            work += 4 * (marks.support.len() + open.len()) as u64;
            open.retain(|&other| marks.values[place(other)]);
            done += 1;
        }
        work
    }
}

impl Clique {
    /// If the sum is more than 1, some member is the first to be 1. But then all later ones are 0.
    pub(super) fn derive(&self, image: &Image, steps: &mut Steps) -> Row {
        let Clique(members, table) = self;
        let entries = members.iter().map(|literal| (literal.variable, Int::from(if literal.is_true { 1 } else { -1 })));
        let negated = members.iter().filter(|member| !member.is_true).count();
        let cut = Quadratic::affine(collected(entries.collect()), Rational::from(negated as i64 - 1));
        let fact = steps.cut(&cut.linear, &cut.constant, |steps, failure| {
            for (k, literal) in members[..members.len() - 1].iter().enumerate() {
                let (variable, side, value) = literal.bound(true);
                steps.fork(&Fork::Split(variable, side, value));
                let mut later: HashSet<usize> = members[k + 1..].iter().map(|&member| place(member)).collect();
                for &(packing, weight) in &table.uses[place(*literal)] {
                    let packing = &table.packings[packing];
                    let reached = packing.rivals(weight).filter(|&other| later.remove(&place(other)));
                    let claims: Vec<_> = reached.map(|other| other.bound(false)).collect();
                    if !claims.is_empty() {
                        steps.bound(&[image.exact().rows[packing.row].fact(packing.side).into()], &claims);
                    }
                }
                steps.empty(&[failure.into()]);
                steps.second_case();
            }
            steps.empty(&[failure.into()]);
        });
        Row::at_most_zero(cut, fact, Scope::default())
    }
}
