//! Lifted cover inequalities, in the order of Gu, Nemhauser and Savelsbergh.
//!
//! With the items at 1 held there, some fractional ones overfill the rest of a knapsack, so not all of them are in it.
//! The other items then join that inequality one by one, each with the greatest count that keeps it true: first the
//! fractional ones, then those at 1, then those at 0.

use super::{Candidate, Knapsack, Literal, Reason, Target};

/// Allows for the rounding of values, and of a sum of weights that are at most 2.
const SLACK: f64 = 1e-9;
/// Lifting gives up at a greater right side.
const MOST_COUNTED: usize = 200;

/// `Σ count·literal ≤ most`, over the items so far.
struct Lifting {
    terms: Vec<(Literal, f64)>,
    most: usize,
    /// For each total count, the least weight that reaches it.
    lightest: Vec<f64>,
}

impl Lifting {
    /// The greatest total count that fits in this room; `None` if the room is negative.
    fn best_within(&self, room: f64) -> Option<usize> {
        self.lightest.partition_point(|&weight| weight <= room + SLACK).checked_sub(1)
    }

    fn add(&mut self, (literal, weight): (Literal, f64), count: usize) {
        if count > 0 {
            self.terms.push((literal, count as f64));
            self.lightest.resize(self.lightest.len() + count, f64::INFINITY);
            for total in (1..self.lightest.len()).rev() {
                self.lightest[total] = self.lightest[total].min(self.lightest[total.saturating_sub(count)] + weight);
            }
        }
    }

    /// Frees an item that was held at 0.
    fn lift_up(&mut self, item: (Literal, f64), room: f64) {
        self.add(item, self.most - self.best_within(room - item.1).unwrap_or(0).min(self.most));
    }

    /// Frees an item that was held at 1. `room` includes its weight.
    fn lift_down(&mut self, item: (Literal, f64), room: f64) {
        let count = self.best_within(room).unwrap_or(0).saturating_sub(self.most);
        self.most += count;
        self.add(item, count);
    }
}

pub fn covers(target: &Target, candidates: &mut Vec<Candidate>) {
    let is_fractional = |&(j, _): &(usize, f64)| target.is_binary(j) && (SLACK..1.0 - SLACK).contains(&target.point[j]);
    let may_cut = |&row: &usize| !target.is_count(row) && target.image.rows[row].entries.iter().any(is_fractional);
    for knapsack in target.knapsacks(target.rows().filter(may_cut)).filter(|knapsack| knapsack.items.len() > 2) {
        candidates.extend(lifted_cover(knapsack, target));
    }
}

fn lifted_cover(Knapsack { row, sign, mut items, capacity }: Knapsack, target: &Target) -> Option<Candidate> {
    let value = |item: &(Literal, f64)| item.0.value(target.point);
    items.sort_by(|a, b| value(b).total_cmp(&value(a)).then(b.1.total_cmp(&a.1)));
    let mut held = items.partition_point(|item| value(item) > 1.0 - SLACK);
    let used = items.partition_point(|item| value(item) > SLACK);
    let mut room = capacity - items[..held].iter().map(|item| item.1).sum::<f64>();
    let mut excess = -room;
    let mut end = held
        + 1
        + items[held..used].iter().position(|item| {
            excess += item.1;
            excess > SLACK
        })?;
    for k in (held..end).rev() {
        if excess - items[k].1 > SLACK {
            (excess, end) = (excess - items[k].1, end - 1);
            items[k..=end].rotate_left(1);
        }
    }
    let mut lifting = Lifting { terms: Vec::new(), most: end.checked_sub(held + 1)?, lightest: vec![0.0] };
    items[held..end].iter().for_each(|&item| lifting.add(item, 1));
    for &item in &items[end..used] {
        // An item that does not fit beside the held ones has to wait for some to be freed.
        while held > 0 && (item.1 > room + SLACK || lifting.most == 0) && lifting.most <= MOST_COUNTED {
            (held, room) = (held - 1, room + items[held - 1].1);
            lifting.lift_down(items[held], room);
        }
        lifting.lift_up(item, room);
    }
    while held > 0 && lifting.most <= MOST_COUNTED {
        (held, room) = (held - 1, room + items[held - 1].1);
        lifting.lift_down(items[held], room);
    }
    if held > 0
        || lifting.terms.iter().map(|term| term.1 * term.0.value(target.point)).sum::<f64>() <= lifting.most as f64
    {
        return None;
    }
    items[used..].iter().for_each(|&item| lifting.lift_up(item, capacity));
    Candidate::of_literals(
        &lifting.terms,
        lifting.most as f64,
        Reason::Knapsack { row, sign, most: lifting.most },
        target,
    )
}
