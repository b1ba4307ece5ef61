//! Cover inequalities: items that together overfill a knapsack are not all in it.
//!
//! An item outside the cover that weighs as much as its h heaviest ones counts h times (Balas). A cut is kept only with
//! the right side that rounding the knapsack's relaxation gives it, which makes its proof one sum.

use super::{Candidate, Knapsack, Literal, Reason, Target};

/// Allows for the rounding of a sum of weights that are at most 2.
const SLACK: f64 = 1e-9;

pub fn covers(target: &Target, candidates: &mut Vec<Candidate>) {
    for mut knapsack in target.knapsacks().filter(|knapsack| knapsack.items.len() > 2) {
        let Some(size) = find_cover(&mut knapsack, target.point) else { continue };
        let (cover, others) = knapsack.items.split_at(size);
        let mut sums: Vec<f64> = cover.iter().map(|item| item.1).collect();
        sums.sort_by(|a, b| b.total_cmp(a));
        (1..size).for_each(|k| sums[k] += sums[k - 1]);
        let lifted = |most: usize| {
            let counts = others.iter().map(|&(literal, weight)| {
                (literal, weight, sums.partition_point(|&sum| sum <= weight + SLACK).min(most))
            });
            let terms =
                cover.iter().map(|&(literal, weight)| (literal, weight, 1)).chain(counts.filter(|term| term.2 > 0));
            rounded(&knapsack, terms.collect(), target)
        };
        candidates.extend(lifted(size).or_else(|| lifted(1)));
    }
}

/// Moves a minimal cover that the point nearly fills to the front of the items, and returns its size.
fn find_cover(Knapsack { items, capacity, .. }: &mut Knapsack, point: &[f64]) -> Option<usize> {
    let price = |&(literal, weight): &(Literal, f64)| (1.0 - literal.value(point)) / weight;
    if items.iter().all(|item| item.0.value(point).min(1.0 - item.0.value(point)) < SLACK) {
        return None;
    }
    items.sort_by(|a, b| price(a).total_cmp(&price(b)).then(b.1.total_cmp(&a.1)));
    let mut excess = -*capacity;
    let mut size = 1 + items.iter().position(|item| {
        excess += item.1;
        excess > SLACK
    })?;
    for k in (0..size).rev() {
        if excess - items[k].1 > SLACK {
            (excess, size) = (excess - items[k].1, size - 1);
            items.swap(k, size);
        }
    }
    Some(size)
}

/// `terms` has each literal with its weight and its count. The greedy filling gives the most that they can add up to.
fn rounded(knapsack: &Knapsack, mut terms: Vec<(Literal, f64, usize)>, target: &Target) -> Option<Candidate> {
    let gain = |&(_, weight, count): &(Literal, f64, usize)| count as f64 / weight;
    terms.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
    let (mut room, mut most) = (knapsack.capacity, 0.0);
    let critical = terms.iter().find(|&&(_, weight, count)| {
        most += count as f64 * (room / weight).min(1.0);
        room -= weight;
        room < 0.0
    })?;
    let reason = Reason::Chvatal(vec![(knapsack.row, knapsack.sign * gain(critical))]);
    let terms: Vec<_> = terms.iter().map(|&(literal, _, count)| (literal, count as f64)).collect();
    Candidate::of_literals(&terms, (most + SLACK).floor(), reason, target)
}
