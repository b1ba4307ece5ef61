//! The steps `tie` and `project`, which minimise a variable together with the switch that sets its range.
//!
//! Let the terms of a sum in x alone be at least m₀ where the switch u has its lower value v, and at least m₁ where it has
//! the other. Then they are at least `m₀ + (m₁ − m₀)·(u − v)`, and the sum still holds with that in their place.

use std::rc::Rc;

use dashu_int::IBig;

use super::region::Region;
use crate::domain::{Parabola, Side};
use crate::fact::{Fact, Relation, Tie};
use crate::meter::{Checked, require};
use crate::quadratic::{ONE, Quadratic, sum};
use crate::ratio::Ratio;
use crate::words::Words;

impl Region<'_> {
    /// The new fact says nothing itself, and holds the ties.
    pub fn tie(&mut self, words: &mut Words) -> Checked {
        let (mut ties, mut bytes): (Vec<Tie>, _) = (Vec::new(), 0);
        while words.skip_colon() {
            let tie = self.one_tie(words)?;
            require(ties.last().is_none_or(|last| last.variable < tie.variable), "the variables are not ascending")?;
            bytes += 2 * size_of::<Tie>() + tie.ranges[0].bytes() + tie.ranges[1].bytes();
            ties.push(tie);
        }
        let fact = Fact::new(Quadratic::constant(Ratio::ZERO), Relation::Weak, None, self.meter)?;
        fact.ties.replace(Some((ties.into(), self.meter.lease(bytes)?)));
        self.add_fact(fact)
    }

    fn one_tie(&mut self, words: &mut Words) -> Checked<Tie> {
        let (variable, switch, meter) = (words.index(self.variables())?, words.index(self.variables())?, self.meter);
        let [lower, upper] = Side::BOTH.map(|side| self.domains[switch].end(side).map(|end| &end.numerator));
        let low =
            lower.zip(upper).filter(|(lower, upper)| *upper - *lower <= IBig::ONE && self.domains[switch].is_integer);
        let low = low.ok_or("the switch is no integer with at most two values")?.0.clone();
        let mut ranges = [self.domains[variable].clone(), self.domains[variable].clone()];
        meter.allocate(2 * size_of::<Tie>() + 2 * ranges[0].bytes())?;
        for fact in words.list(|word| self.linear_fact(word))? {
            let (own, other) = (fact.g.coefficient(variable, meter)?, fact.g.coefficient(switch, meter)?);
            let is_pair = fact.g.terms.iter().all(|((j, _), _)| [variable, switch].contains(j)) && variable != switch;
            require(is_pair && !own.is_zero() && fact.relation != Relation::Void, "a fact does not tie the two")?;
            let side = if own.sign().is_gt() { Side::Upper } else { Side::Lower };
            for (range, value) in ranges.iter_mut().zip([low.clone(), &low + IBig::ONE]) {
                let rest = other.times_whole(&value, meter)?.plus(&fact.g.constant, meter)?;
                let end = rest.times(&own.clone().inverse().negated(), meter)?;
                range.narrowed(side, &end, meter)?.into_iter().for_each(|narrowed| *range = narrowed);
            }
        }
        Ok(Tie { variable, switch, low, ranges })
    }

    /// Each least value is rounded down to a multiple of the grain, which keeps the denominators short.
    pub fn project(&mut self, words: &mut Words) -> Checked {
        let (holder, grain, meter) = (self.fact(words.next()?)?, words.number()?, self.meter);
        let ties = holder.ties.borrow().as_ref().map(|(ties, _)| Rc::clone(ties)).ok_or("the fact holds no ties")?;
        require(grain.sign().is_gt(), "the grain is not positive")?;
        words.colon()?;
        let (g, relation) = self.total(words)?;
        let per_grain = grain.times_whole(&g.denominator, meter)?.inverse();
        let (mut slopes, mut constant) = (meter.zeros(self.variables())?, IBig::ZERO);
        let mut is_tied = vec![false; self.variables()];
        for Tie { variable, switch, low, ranges } in ties.iter() {
            is_tied[*variable] = true;
            let own = Parabola::of(&g, *variable);
            let grains = |case: usize| {
                let least = own.least(&ranges[case], meter)?.ok_or("a tied variable's terms fall without end")?;
                if least.is_zero() { Ok(IBig::ZERO) } else { least.times(&per_grain, meter)?.floor(meter) }
            };
            let fixed = self.domains[*switch].fixed_value().map(|value| usize::from(value.numerator != *low));
            let first: IBig = meter.scope(|| grains(fixed.unwrap_or(0)))?;
            if fixed.is_none() {
                let rise = meter.scope(|| grains(1))? - &first;
                meter.add_product(&mut slopes[*switch], &rise, &IBig::ONE)?;
                meter.add_product(&mut constant, &-rise, low)?;
            }
            meter.add_product(&mut constant, &first, &IBig::ONE)?;
        }
        let terms =
            slopes.into_iter().enumerate().filter(|(_, slope)| !slope.is_zero()).map(|(j, slope)| ((j, ONE), slope));
        let below = Quadratic::new(terms.collect(), IBig::ONE, constant.into());
        let rest = g.picked(|i, j| (!is_tied[i] || j != i && j != ONE).then_some((i, j)), meter)?;
        let rest = Quadratic { constant: g.constant, ..rest };
        self.append(sum([(Ratio::ONE, &rest, None), (grain, &below, None)], meter)?, relation)
    }
}
