//! Substitutions that wait until a fact is used, so that a long fact is rewritten once and not once for each variable.
//!
//! A substitution is an equation `E = value − x[j] = 0`. To put it into a linear polynomial is to add the multiple of E
//! that cancels x[j], so several of them take one pass to find the multiples and one sum.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::meter::{Checked, Lease, Meter};
use crate::quadratic::{ONE, Quadratic, sum};
use crate::ratio::Ratio;

#[derive(Default)]
pub struct Substitutions {
    /// The number of the first equation. Numbers are never used again.
    first: usize,
    /// Each with its variable.
    equations: Vec<(usize, Quadratic, Lease)>,
    /// For each variable, the numbers of those that replace it; ascending.
    by_variable: FxHashMap<usize, Vec<usize>>,
}

impl Substitutions {
    /// The number of the next one.
    pub fn end(&self) -> usize {
        self.first + self.equations.len()
    }

    pub fn is_empty(&self) -> bool {
        self.equations.is_empty()
    }

    pub fn clear(&mut self) {
        *self = Substitutions { first: self.end(), ..Substitutions::default() };
    }

    /// The coefficient of `x[j]` in the equation is −1.
    pub fn push(&mut self, j: usize, equation: Quadratic, meter: &Meter) -> Checked {
        let (number, lease) = (self.end(), meter.lease(3 * size_of::<Quadratic>() + equation.bytes())?);
        self.by_variable.entry(j).or_default().push(number);
        self.equations.push((j, equation, lease));
        Ok(())
    }

    /// The first among these that replaces `x[j]`.
    fn next(&self, j: usize, among: &Range<usize>) -> Option<usize> {
        let numbers = self.by_variable.get(&j)?;
        numbers
            .get(numbers.partition_point(|&number| number < among.start))
            .copied()
            .filter(|&number| number < among.end)
    }

    /// What g becomes if those from number `since` on are made one by one, and it is made primitive after each that
    /// changes it. `None` if none does.
    pub fn rewrite(&self, g: &Quadratic, since: usize, meter: &Meter) -> Checked<Option<Quadratic>> {
        let among = since.max(self.first)..self.end();
        let Some(mut result) = self.put_in(g, among.clone(), meter)? else { return Ok(None) };
        if result.terms.is_empty() && !result.constant.is_zero() {
            // A constant is not scaled, so its size is what the one that took the last variable left.
            let (mut last, mut end, mut before) = (among.start, among.end, None);
            while last + 1 < end {
                let middle = last.midpoint(end);
                match meter.scope(|| self.put_in(g, among.start..middle, meter))? {
                    Some(constant) if constant.terms.is_empty() => end = middle,
                    rewritten => (last, before) = (middle, rewritten),
                }
            }
            result = self.put_in(before.as_ref().unwrap_or(g), last..end, meter)?.unwrap_or(result);
        }
        // A convex function stays convex on an affine subspace.
        result.is_known_convex.set(result.is_known_convex.get() || g.is_known_convex.get());
        Ok(Some(result))
    }

    /// The primitive form of g with all of these put in, unless it holds none of their variables.
    fn put_in(&self, g: &Quadratic, among: Range<usize>, meter: &Meter) -> Checked<Option<Quadratic>> {
        let stays = |i: usize, j: usize| self.next(i, &among).is_none() && (j == ONE || self.next(j, &among).is_none());
        meter.spend(8 * g.terms.len())?;
        if g.terms.iter().all(|((i, j), _)| stays(*i, *j)) {
            return Ok(None);
        } else if g.is_linear() {
            return self.put_in_linear(g, &among, meter)?.primitive(meter).map(Some);
        }
        let linear =
            Quadratic { constant: g.constant.clone(), ..g.picked(|i, j| (j == ONE).then_some((i, j)), meter)? };
        let kept = g.picked(|i, j| (j != ONE && stays(i, j)).then_some((i, j)), meter)?;
        // The other products, as one linear factor for each first variable.
        let mut factors = Vec::new();
        for row in g.terms.chunk_by(|a, b| a.0.0 == b.0.0) {
            let moved = row.iter().filter(|((i, j), _)| *j != ONE && !stays(*i, *j));
            let terms = Vec::from_iter(moved.map(|((_, j), entry)| ((*j, ONE), entry.clone())));
            if !terms.is_empty() {
                let second = Quadratic::new(terms, g.denominator.clone(), Ratio::ZERO);
                let first = self.put_in_linear(&Quadratic::difference(row[0].0.0, Ratio::ZERO), &among, meter)?;
                factors.push((first, self.put_in_linear(&second, &among, meter)?));
            }
        }
        let linear = self.put_in_linear(&linear, &among, meter)?;
        let products = factors.iter().map(|(first, second)| (Ratio::ONE, first, Some(second)));
        sum(products.chain([(Ratio::ONE, &linear, None), (Ratio::ONE, &kept, None)]), meter)?.primitive(meter).map(Some)
    }

    fn put_in_linear(&self, g: &Quadratic, among: &Range<usize>, meter: &Meter) -> Checked<Quadratic> {
        // For each substitution that is still to come, the coefficient that its variable has so far.
        let mut waiting = BTreeMap::<usize, Ratio>::new();
        let (mut parts, mut weight, mut form, mut cancelled, mut start) = (Vec::new(), Ratio::ONE, g, ONE, among.start);
        loop {
            let scale = weight.over(&form.denominator, meter)?;
            meter.allocate(form.terms.len() * 2 * size_of::<Ratio>())?;
            for ((j, _), entry) in form.terms.iter().filter(|((j, _), _)| *j != cancelled && !weight.is_zero()) {
                if let Some(number) = self.next(*j, &(start..among.end)) {
                    waiting.entry(number).or_insert(Ratio::ZERO).add(&scale.times_whole(entry, meter)?, meter)?;
                }
            }
            parts.push((weight, form, None));
            let Some((number, coefficient)) = waiting.pop_first() else { break };
            let (j, equation, _) = &self.equations[number - self.first];
            (weight, form, cancelled, start) = (coefficient.reduced(meter)?, equation, *j, number + 1);
        }
        sum(parts, meter)
    }
}

#[cfg(test)]
mod tests {
    use latus_core::Budget;

    use super::*;

    fn numbers(g: &Quadratic, meter: &Meter) -> String {
        format!("{:?} / {} + {}", g.terms, g.denominator, g.constant.to_rational(meter).unwrap())
    }

    #[test]
    fn substitutions_that_wait_give_the_fact_that_they_give_one_by_one() -> Checked {
        let (meter, mut constants) = (&Meter::new(&Budget::UNLIMITED), 0);
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (n, count) = (random.usize(1..7), random.usize(1..9));
            let mut form = |without: usize| {
                let mut number = || Ratio {
                    numerator: (random.i32(-3..4) / 2 * random.i32(1..4)).into(),
                    denominator: random.i32(1..4).into(),
                };
                Quadratic::linear((0..n).filter(|&j| j != without).map(|j| (j, number())).collect(), number(), meter)
            };
            let (a, b, c) = (form(ONE)?, form(ONE)?, form(ONE)?);
            let g = sum([(Ratio::from(6), &a, None), (Ratio::from(seed % 2), &b, Some(&c))], meter)?;
            let (mut all, mut expected) = (Substitutions::default(), g.clone());
            for k in 0..count {
                let j = (seed as usize / 2 + k * k * k / 2) % n;
                let (value, x) = (form(j)?, Quadratic::difference(j, Ratio::ZERO));
                all.push(j, sum([(Ratio::ONE, &value, None), (Ratio::from(-1), &x, None)], meter)?, meter)?;
                if k > 0 && expected.variables().contains(&j) {
                    let (a, factor, rest) = expected.in_powers_of(j, meter)?;
                    let parts =
                        [(a, &value, Some(&value)), (Ratio::ONE, &value, Some(&factor)), (Ratio::ONE, &rest, None)];
                    expected = sum(parts, meter)?.primitive(meter)?;
                }
            }
            let found = all.rewrite(&g, 1, meter)?.unwrap_or(g);
            assert_eq!(numbers(&found, meter), numbers(&expected, meter), "seed {seed}");
            constants += usize::from(found.terms.is_empty() && !found.constant.is_zero());
        }
        assert!(constants > 200, "{constants}");
        Ok(())
    }
}
