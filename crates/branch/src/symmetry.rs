//! Finds permutations that may map a model to itself, by individualisation and refinement (McKay; Darga and others).
//!
//! Variables and rows get colours, and each round mixes into a colour those of its neighbours and of the entries between.
//! A symmetry keeps every colour. To look for one that takes v to w, v is singled out in one colouring and w in another,
//! and the two are refined and matched. There is no backtracking, and colours are hashes, so an exact test has the last word.

use std::collections::HashSet;

use latus_core::Budget;

use crate::rigorous::{Permutation, Symmetry, System};
use crate::settings::{MOST_FAILED_MATCHES, MOST_SYMMETRIES, SYMMETRIC_SHARE, SYMMETRY_EXTENSION};

fn mix(first: u64, second: u64) -> u64 {
    let word = (first ^ second.rotate_left(32) ^ 0x2545_f491_4f6c_dd1d).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) ^ second
}

/// A colour for each variable, and then for each row.
type Colouring = Vec<u64>;

struct Finder<'a> {
    system: &'a System<'a>,
    /// Two vertices and the colour of the entry between them.
    edges: Vec<(u32, u32, u64)>,
    found: Vec<Symmetry>,
    seen: HashSet<Permutation>,
    work: u64,
    work_limit: u64,
    budget: &'a Budget<'a>,
}

/// Symmetries that move only variables which `may_move`, and the work that it took to find them.
pub fn find(
    system: &System,
    may_move: impl Fn(usize) -> bool,
    work_limit: u64,
    budget: &Budget,
) -> (Vec<Symmetry>, u64) {
    let n = system.variables.len();
    let (mut edges, mut colours) = (Vec::new(), Vec::new());
    for (j, variable) in system.variables.iter().enumerate() {
        let [lower, upper] =
            variable.bounds.0.each_ref().map(|end| end.as_ref().map_or(1, |end| end.to_f64().to_bits()));
        let is_alone = variable.is_fixed() || !may_move(j);
        colours.push(if is_alone { mix(2, j as u64) } else { mix(mix(lower, upper), variable.is_integer.into()) });
    }
    for (k, function) in system.functions.iter().enumerate() {
        colours.push(mix(3 + u64::from(k == 0), function.constant.to_f64().to_bits()));
        edges.extend(function.linear.iter().map(|(j, entry)| (*j as u32, (n + k) as u32, entry.to_f64().to_bits())));
        edges.extend(function.products.iter().map(|((i, j), entry)| (*i as u32, *j as u32, !entry.to_f64().to_bits())));
    }
    let mut finder = Finder { system, edges, found: Vec::new(), seen: HashSet::new(), work: 0, work_limit, budget };
    finder.refine(&mut colours);
    let is_open =
        |member: &&(u64, usize)| system.variables[member.1].is_integer && !system.variables[member.1].is_fixed();
    let sorted = finder.sorted(&colours);
    let alike = sorted.chunk_by(|a, b| a.0 == b.0).filter(|class| class.len() > 1).flatten().filter(is_open).count();
    if alike as f64 > SYMMETRIC_SHARE * sorted.iter().filter(is_open).count() as f64 {
        finder.descend(colours);
    }
    (finder.found, finder.work)
}

impl Finder<'_> {
    fn is_spent(&self) -> bool {
        self.work > self.work_limit || self.found.len() >= MOST_SYMMETRIES || self.budget.check().is_err()
    }

    /// The variables in the order of their colours.
    fn sorted(&mut self, colours: &Colouring) -> Vec<(u64, usize)> {
        let mut sorted: Vec<_> = colours.iter().copied().zip(0..self.system.variables.len()).collect();
        sorted.sort_unstable();
        self.work += 25 * sorted.len() as u64;
        sorted
    }

    /// Mixes colours until two rounds, to the rows and back, tell no more variables apart.
    fn refine(&mut self, colours: &mut Colouring) {
        let (mut classes, mut sums) = (0, vec![0_u64; colours.len()]);
        while !self.is_spent() {
            for _ in 0..2 {
                for &(a, b, entry) in &self.edges {
                    sums[a as usize] = sums[a as usize].wrapping_add(mix(colours[b as usize], entry));
                    sums[b as usize] = sums[b as usize].wrapping_add(mix(colours[a as usize], entry));
                }
                colours.iter_mut().zip(&mut sums).for_each(|(colour, sum)| *colour = mix(*colour, std::mem::take(sum)));
            }
            self.work += 8 * (self.edges.len() + colours.len()) as u64;
            let count = self.sorted(colours).chunk_by(|a, b| a.0 == b.0).count();
            if std::mem::replace(&mut classes, count) >= count {
                break;
            }
        }
    }

    fn singled_out(&mut self, colours: &Colouring, j: usize) -> Colouring {
        let mut colours = colours.clone();
        colours[j] = mix(colours[j], 5);
        self.refine(&mut colours);
        colours
    }

    /// Fixes one integer after another, and looks for the orbit of each under what fixes the earlier ones.
    fn descend(&mut self, mut colours: Colouring) {
        let mut base = Vec::new();
        while !self.is_spent() {
            let sorted = self.sorted(&colours);
            let classes = sorted.chunk_by(|a, b| a.0 == b.0).filter(|class| class.len() > 1);
            let of_integers = classes.filter(|class| self.system.variables[class[0].1].is_integer);
            let Some(class) = of_integers.max_by_key(|class| (class.len(), usize::MAX - class[0].1)) else { return };
            let (first, mut failures) = (class[0].1, 0);
            let own = self.singled_out(&colours, first);
            let mut orbit = self.orbit(first, &base);
            for &(_, other) in &class[1..] {
                if failures == MOST_FAILED_MATCHES || self.is_spent() {
                    break;
                } else if orbit.contains(&other) {
                    continue;
                }
                let theirs = self.singled_out(&colours, other);
                match self.matching(own.clone(), theirs).is_some_and(|permutation| self.take(permutation)) {
                    true => orbit = self.orbit(first, &base),
                    false => failures += 1,
                }
            }
            self.add_conjugates();
            base.push(first);
            colours = own;
        }
    }

    fn orbit(&mut self, start: usize, base: &[usize]) -> HashSet<usize> {
        let all = self.found.iter().map(Symmetry::permutation);
        let fixing: Vec<_> = all.filter(|permutation| base.iter().all(|&j| permutation.image(j) == j)).collect();
        let (mut orbit, mut waiting) = (HashSet::from([start]), vec![start]);
        while let Some(j) = waiting.pop() {
            waiting.extend(fixing.iter().map(|permutation| permutation.image(j)).filter(|&image| orbit.insert(image)));
        }
        self.work += 30 * (orbit.len() * fixing.len() + self.found.len()) as u64;
        orbit
    }

    /// A permutation that takes the first colouring to the second, and moves as little as it can.
    fn matching(&mut self, mut own: Colouring, mut theirs: Colouring) -> Option<Permutation> {
        while !self.is_spent() {
            let (from, to) = (self.sorted(&own), self.sorted(&theirs));
            if from.iter().zip(&to).any(|(a, b)| a.0 != b.0) {
                return None;
            }
            let (mut pairs, mut open) = (Vec::new(), None);
            for (from, to) in from.chunk_by(|a, b| a.0 == b.0).zip(to.chunk_by(|a, b| a.0 == b.0)) {
                let mut leaving = from.iter().filter(|(colour, j)| theirs[*j] != *colour).map(|member| member.1);
                let coming = to.iter().find(|(colour, j)| own[*j] != *colour).map(|member| member.1);
                let pair = leaving.next().zip(coming);
                pairs.extend(pair);
                open = open.or(pair.filter(|_| leaving.next().is_some()));
            }
            let Some((a, b)) = open else {
                pairs.sort_unstable();
                return Some(Permutation(pairs));
            };
            (own, theirs) = (self.singled_out(&own, a), self.singled_out(&theirs, b));
        }
        None
    }

    /// Tells whether it is a new symmetry.
    fn take(&mut self, permutation: Permutation) -> bool {
        let before = self.found.len();
        if !permutation.0.is_empty() && self.seen.insert(permutation.clone()) {
            self.found.extend(self.system.admit(permutation, &mut self.work));
        }
        if before == 0 && !self.found.is_empty() {
            self.work_limit = self.work_limit.saturating_mul(SYMMETRY_EXTENSION);
        }
        self.found.len() > before
    }

    /// A node uses only the listed permutations that its assumptions allow, and none of their products. From the swaps of
    /// one part with each other one, this makes the swaps of all pairs.
    fn add_conjugates(&mut self) {
        let known = self.found.len().min(MOST_SYMMETRIES.isqrt() * 2);
        for (inner, outer) in (0..known).flat_map(|inner| (0..inner).map(move |outer| (inner, outer))) {
            let (inner, outer) = (self.found[inner].permutation(), self.found[outer].permutation());
            let mut pairs: Vec<_> = inner.0.iter().map(|&(j, image)| (outer.image(j), outer.image(image))).collect();
            pairs.sort_unstable();
            self.work += 50 * pairs.len() as u64;
            if self.found.len() < MOST_SYMMETRIES && self.work <= self.work_limit {
                self.take(Permutation(pairs));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use latus_core::{Problem, Relation};
    use latus_presolve::model::Model;
    use latus_proof::Steps;

    use super::*;
    use crate::testing::{Prepared, assert_replays, boxed, form, row};

    /// Three items in bins of these sizes, where variable `3·bin + item` says that the item is in the bin.
    fn bins(sizes: &[i64]) -> Problem {
        let n = 3 * sizes.len();
        let mut problem = boxed(&vec![1; n]);
        let sum = |entry: &dyn Fn(usize) -> i64| form(&Vec::from_iter((0..n).map(entry)));
        for (bin, &size) in sizes.iter().enumerate() {
            problem.constraints.push(row(sum(&|j| i64::from(j / 3 == bin) * [2, 3, 7][j % 3]), Relation::AtMost, size));
        }
        problem.constraints.extend((0..3).map(|item| row(sum(&|j| i64::from(j % 3 == item)), Relation::Equal, 1)));
        problem
    }

    #[test]
    fn it_finds_the_swap_of_each_two_like_bins_and_the_checker_agrees() {
        for (sizes, swaps) in [(&[9, 9, 9, 9][..], 6), (&[9, 8, 9, 8], 2), (&[9, 8, 7], 0)] {
            let problem = bins(sizes);
            let model = Model::load(&problem, &mut Steps::new(true), &Budget::UNLIMITED).unwrap();
            let Prepared { image, mut steps, .. } = Prepared::new(&problem);
            let system = System::new(&model, &image, image.rows.len()).unwrap();
            let (found, _) = find(&system, |_| true, u64::MAX, &Budget::UNLIMITED);
            assert_eq!(found.iter().filter(|symmetry| symmetry.permutation().0.len() == 6).count(), swaps, "{sizes:?}");
            assert!(system.admit(Permutation(vec![(0, 1), (1, 0)]), &mut 0).is_none());
            system.with(found).declare(&mut steps);
            assert_replays(&problem, &steps, &format!("{sizes:?}"));
        }
    }
}
