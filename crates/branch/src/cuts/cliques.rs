//! Clique inequalities: of literals that exclude each other in pairs, at most one is 1.

use latus_core::{Int, Rational};

use super::{Candidate, Knapsack, Literal, Reason, Target};
use crate::formulation::{Row, Scope};
use crate::rigorous::{Image, conflicts};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_proof::{Fork, Side, Steps};

/// The most conflicts that are listed, for each variable. A row's conflicts grow with the square of its length.
const MOST_CONFLICTS: usize = 100;
/// A literal with a smaller value starts no clique.
const LEAST_VALUE: f64 = 1e-3;

/// A literal that may not be 1 together with another, and the side of a row that says so.
#[derive(Clone, Copy)]
struct Conflict {
    other: Literal,
    row: usize,
    side: Side,
}

/// For each literal its conflicts, in the order of [`place`].
pub struct Conflicts(Vec<Vec<Conflict>>);

/// Each member, with its conflicts with the later ones.
pub struct Clique(Vec<(Literal, Vec<Conflict>)>);

fn place(literal: Literal) -> usize {
    2 * literal.variable + usize::from(literal.is_true)
}

impl Conflicts {
    pub fn find(target: &Target) -> Conflicts {
        let mut lists = vec![Vec::new(); 2 * target.point.len()];
        let mut left = MOST_CONFLICTS * target.point.len();
        for Knapsack { row, sign, mut items, .. } in target.knapsacks() {
            let side = Side::least_for(sign < 0.0);
            let least_sum = conflicts(target.image, row, side, target.root);
            items.sort_by(|a, b| b.1.total_cmp(&a.1));
            for (k, &(first, weight)) in items.iter().enumerate() {
                for &(second, _) in items[k + 1..].iter().take_while(|item| weight + item.1 > least_sum).take(left) {
                    lists[place(first)].push(Conflict { other: second, row, side });
                    lists[place(second)].push(Conflict { other: first, row, side });
                    left -= 1;
                }
            }
        }
        for list in &mut lists {
            list.sort_by_key(|conflict| place(conflict.other));
            list.dedup_by_key(|conflict| conflict.other);
        }
        Conflicts(lists)
    }

    fn between(&self, first: Literal, second: Literal) -> Option<Conflict> {
        let list = &self.0[place(first)];
        list.binary_search_by_key(&place(second), |conflict| place(conflict.other)).ok().map(|at| list[at])
    }

    /// Grows a clique from each fractional literal, by the greatest values first. Returns the work that it took.
    pub fn cliques(&self, target: &Target, candidates: &mut Vec<Candidate>) -> u64 {
        let literals = (0..self.0.len()).map(|k| Literal { variable: k / 2, is_true: k % 2 == 1 });
        let mut work = 0;
        for first in literals.filter(|literal| (LEAST_VALUE..1.0 - LEAST_VALUE).contains(&literal.value(target.point)))
        {
            let mut open: Vec<Literal> = self.0[place(first)].iter().map(|conflict| conflict.other).collect();
            open.sort_by(|a, b| a.value(target.point).total_cmp(&b.value(target.point)));
            let (mut members, mut sum) = (vec![first], first.value(target.point));
            while let Some(next) = open.pop().filter(|next| sum > 1.0 + LEAST_VALUE || next.value(target.point) > 0.0) {
                work += 20 * open.len() as u64;
                open.retain(|&other| self.between(next, other).is_some());
                members.push(next);
                sum += next.value(target.point);
            }
            if sum > 1.0 + LEAST_VALUE {
                let later =
                    |k: usize| members[k + 1..].iter().filter_map(|&other| self.between(members[k], other)).collect();
                let clique = Clique((0..members.len()).map(|k| (members[k], later(k))).collect());
                let terms: Vec<_> = members.iter().map(|&literal| (literal, 1.0)).collect();
                candidates.extend(Candidate::of_literals(&terms, 1.0, Reason::Clique(clique), target));
            }
        }
        work
    }
}

impl Clique {
    /// If the sum is more than 1, some member is the first to be 1. But then all later ones are 0.
    pub(super) fn derive(&self, image: &Image, steps: &mut Steps) -> Row {
        let entries =
            self.0.iter().map(|(literal, _)| (literal.variable, Int::from(if literal.is_true { 1 } else { -1 })));
        let negated = self.0.iter().filter(|member| !member.0.is_true).count();
        let cut = Quadratic::affine(collected(entries.collect()), Rational::from(negated as i64 - 1));
        let fact = steps.cut(&cut.linear, &cut.constant, |steps, failure| {
            for (literal, conflicts) in &self.0[..self.0.len() - 1] {
                let (variable, side, value) = literal.bound(true);
                steps.fork(&Fork::Split(variable, side, value));
                for Conflict { other, row, side } in conflicts {
                    steps.bound(&[image.exact().rows[*row].fact(*side).into()], &[other.bound(false)]);
                }
                steps.empty(&[failure.into()]);
                steps.second_case();
            }
            steps.empty(&[failure.into()]);
        });
        Row::at_most_zero(cut, fact, Scope::default())
    }
}
