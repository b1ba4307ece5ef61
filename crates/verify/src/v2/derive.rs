//! The steps that add or rewrite facts. Each new fact holds wherever the old ones do, in the box.

use std::rc::Rc;

use dashu_int::IBig;

use super::region::Region;
use crate::domain::Side;
use crate::fact::{Fact, Relation, remember};
use crate::meter::{Checked, require};
use crate::quadratic::{ONE, Quadratic, sum};
use crate::ratio::Ratio;
use crate::words::{Words, around, index, integer, number, pair};

/// A weight times one fact, or times two linear ones.
type Term = (Ratio, Rc<Fact>, Option<Rc<Fact>>);

impl Region<'_> {
    /// Entries, as a linear polynomial with this constant.
    pub fn form(&self, constant: Ratio, words: &mut Words) -> Checked<Quadratic> {
        Quadratic::linear(words.entries(self.variables(), |word| number(word, self.meter))?, constant, self.meter)
    }

    /// A weight that is not negative, times something that is at most 0.
    fn term(&mut self, word: &str) -> Checked<Term> {
        let ((weight, factors), meter) = (around(word, '*').unzip(), self.meter);
        let weight = number(weight.unwrap_or(word), meter)?;
        require(weight.sign().is_ge(), "a weight is negative")?;
        let factor = |g: Quadratic| Fact::new(g, Relation::Weak, None, meter);
        let (first, second) = match (factors, factors.and_then(|factors| around(factors, '*'))) {
            (None, _) => return Ok((weight, factor(Quadratic::constant(Ratio::from(-1)))?, None)),
            (Some(gap), None) if gap.starts_with('x') => {
                let (j, k) = pair(&gap[1..], '@')?;
                let (j, k) = (index(j, self.variables())?, integer(k)?);
                require(self.domains[j].is_integer, "a continuous variable has no gaps")?;
                (
                    factor(Quadratic::difference(j, (&k + IBig::ONE).into()))?,
                    factor(Quadratic::difference(j, k.into()))?,
                )
            }
            (Some(fact), None) => return Ok((weight, self.fact(fact)?, None)),
            (_, Some((first, second))) => (self.linear_fact(first)?, self.linear_fact(second)?),
        };
        Ok((weight.negated(), first, Some(second)))
    }

    /// The sum of the terms up to the next colon or the end.
    pub fn total(&mut self, words: &mut Words) -> Checked<(Quadratic, Relation)> {
        let terms = words.list(|word| self.term(word))?;
        let relation = |(_, first, second): &Term| match second {
            Some(second) => first.relation.max(second.relation).weakened(),
            None => first.relation,
        };
        let relation = terms.iter().filter(|term| !term.0.is_zero()).map(relation).max().unwrap_or(Relation::Weak);
        let parts = terms.iter().map(|(weight, a, b)| (weight.clone(), &a.g, b.as_ref().map(|b| &b.g)));
        Ok((sum(parts, self.meter)?, relation))
    }

    pub fn sum(&mut self, words: &mut Words) -> Checked {
        let (g, relation) = self.total(words)?;
        self.append(g, relation)
    }

    pub fn scale(&mut self, words: &mut Words) -> Checked {
        let fact = self.fact(words.next()?)?;
        self.append(fact.g.clone().primitive(self.meter)?, fact.relation)
    }

    pub fn round(&mut self, words: &mut Words) -> Checked {
        let fact = self.fact(words.next()?)?;
        require(
            fact.g.variables().iter().all(|&j| self.domains[j].is_integer),
            "the fact holds a continuous variable",
        )?;
        self.append(fact.rounded(self.meter)?, fact.relation.weakened())
    }

    pub fn square(&mut self, words: &mut Words) -> Checked {
        let form = self.form(words.number()?, words)?;
        self.append(sum([(Ratio::from(-1), &form, Some(&form))], self.meter)?, Relation::Weak)
    }

    pub fn convex(&mut self, words: &mut Words, takes_flat_directions: bool) -> Checked {
        let fact = self.fact(words.next()?)?;
        words.colon()?;
        let Quadratic { terms, denominator, .. } = self.form(Ratio::ZERO, words)?;
        let squares = terms.into_iter().map(|((j, _), entry)| ((j, j), entry)).collect();
        let diagonal = Quadratic::new(squares, denominator, Ratio::ZERO);
        let rest = sum([(Ratio::ONE, &fact.g, None), (Ratio::from(-1), &diagonal, None)], self.meter)?;
        // A move along a flat direction brings its variable to 0, and leaves the products and the earlier such variables.
        let mut zeroed = Vec::new();
        while takes_flat_directions && words.skip_colon() {
            let j = words.index(self.variables())?;
            self.meter.scope(|| {
                let direction = self.form(Ratio::ZERO, words)?;
                self.meter.spend(16 * zeroed.len())?;
                let is_new = direction.entry(j).is_some() && zeroed.iter().all(|&k| direction.entry(k).is_none());
                require(is_new, "a direction has to move its own variable, and no earlier one")?;
                require(rest.bend(&direction, self.meter)?.terms.is_empty(), "a direction is not flat")
            })?;
            zeroed.push(j);
        }
        zeroed.sort_unstable();
        require(rest.is_convex_without(&zeroed, self.meter)?, "the fact less this diagonal is not convex")?;
        // The products of two variables keep the fact's own numbers, which are the shortest.
        let crossed = fact.g.picked(|i, j| (i != j && j != ONE).then_some((i, j)), self.meter)?;
        let squares = rest.picked(|i, j| (i == j).then_some((i, j)), self.meter)?;
        let kept = [(Ratio::ONE, &fact.g, None), (Ratio::from(-1), &crossed, None), (Ratio::from(-1), &squares, None)];
        let kept = sum(kept, self.meter)?;
        remember(&fact.convex_part, [crossed, squares, kept], self.meter)
    }

    /// The convex part lies above its tangent, and the diagonal stays as it is.
    pub fn tangent(&mut self, words: &mut Words) -> Checked {
        let (facts, meter) = (words.list(|word| self.fact(word))?, self.meter);
        words.colon()?;
        let p = self.form(Ratio::ZERO, words)?;
        let below = |fact: &Fact| match &*fact.convex_part.borrow() {
            Some((parts, _)) => {
                let [crossed, squares, kept] = &**parts;
                let bends = [crossed.bend(&p, meter)?, squares.bend(&p, meter)?];
                let twice = bends[0].slope_along(&p, meter)?.plus(&bends[1].slope_along(&p, meter)?, meter)?;
                let below = sum([kept, &bends[0], &bends[1]].map(|part| (Ratio::ONE, part, None)), meter)?;
                Ok(Quadratic { constant: below.constant.minus(&twice.over(&IBig::from(2), meter)?, meter)?, ..below })
            }
            None if fact.g.is_convex(meter)? => Ok(fact.g.tangent(&p, meter)?.1),
            None => Err("the fact is not convex".to_owned()),
        };
        facts.iter().try_for_each(|fact| meter.scope(|| self.append(below(fact)?, fact.relation)))
    }

    /// `q(p, x) ≤ √(q(p)·q(x)) ≤ √(4αβ·A·B) ≤ −αA − βB`, and q(p, x) is the mean of q(p) and the tangent at p.
    pub fn cone(&mut self, words: &mut Words) -> Checked {
        let (fact, meter) = (self.fact(words.next()?)?, self.meter);
        let (a, b) = (self.linear_fact(words.next()?)?, self.linear_fact(words.next()?)?);
        words.colon()?;
        let (alpha, beta) = (words.number()?, words.number()?);
        require(alpha.sign().is_ge() && beta.sign().is_ge(), "a weight is negative")?;
        words.colon()?;
        let p = self.form(Ratio::ZERO, words)?;

        let is_tested = match &*fact.cone.borrow() {
            Some((old, _)) => self.are_equal(&old[0], &a.g)? && self.are_equal(&old[1], &b.g)?,
            None => false,
        };
        if !is_tested {
            let q = sum([(Ratio::ONE, &fact.g, None), (Ratio::ONE, &a.g, Some(&b.g))], meter)?;
            self.check_nowhere_negative(&q)?;
            remember(&fact.cone, [a.g.clone(), b.g.clone(), q], meter)?;
        }
        let (value, tangent) = fact.cone.borrow().as_ref().ok_or("the cone is not tested")?.0[2].tangent(&p, meter)?;
        let allowed = alpha.times(&beta, meter)?.times(&Ratio::from(4), meter)?;
        require(allowed.compare(&value, meter)?.is_ge(), "the weights are too small for this point")?;
        let (half, value) = (Ratio::from(2).inverse(), Quadratic::constant(value));
        let parts = [(half.clone(), &tangent, None), (half, &value, None), (alpha, &a.g, None), (beta, &b.g, None)];
        self.append(sum(parts, meter)?, fact.relation.max(a.relation).max(b.relation).weakened())
    }

    pub fn are_equal(&self, a: &Quadratic, b: &Quadratic) -> Checked<bool> {
        let gap = sum([(Ratio::ONE, a, None), (Ratio::from(-1), b, None)], self.meter)?;
        Ok(gap.terms.is_empty() && gap.constant.is_zero())
    }

    fn check_nowhere_negative(&self, g: &Quadratic) -> Checked {
        let least = g.minimum(self.meter)?;
        require(least.is_some_and(|least| least.sign().is_ge()), "the quadratic is negative somewhere")
    }

    fn append_equation(&mut self, g: Quadratic, relation: Relation) -> Checked {
        self.append(g.clone(), relation)?;
        self.append(g.negated(), relation)
    }

    pub fn vanish(&mut self, words: &mut Words) -> Checked {
        let (fact, meter) = (self.fact(words.next()?)?, self.meter);
        self.check_nowhere_negative(&fact.g)?;
        for j in words.list(|word| index(word, self.variables()))? {
            meter.scope(|| {
                let mut derivative = fact.g.bend(&Quadratic::difference(j, Ratio::ZERO), meter)?;
                derivative.constant = fact.g.coefficient(j, meter)?;
                self.append_equation(derivative.primitive(meter)?, fact.relation.weakened())
            })?;
        }
        Ok(())
    }

    pub fn minimise(&mut self, words: &mut Words) -> Checked {
        let (fact, meter) = (self.fact(words.next()?)?, self.meter);
        let (a, factor, rest) = fact.g.in_powers_of(words.index(self.variables())?, meter)?;
        require(a.sign().is_gt(), "the variable's square has no positive coefficient")?;
        let weight = a.times(&Ratio::from(-4), meter)?.inverse();
        let least = sum([(Ratio::ONE, &rest, None), (weight, &factor, Some(&factor))], meter)?;
        // A convex function stays convex when it is minimised over a variable.
        least.is_known_convex.set(least.is_known_convex.get() || fact.g.is_known_convex.get());
        self.append(least.primitive(meter)?, fact.relation)
    }

    pub fn define(&mut self, words: &mut Words) -> Checked {
        let origins = [integer(words.next()?)?, integer(words.next()?)?];
        words.colon()?;
        let (i, j) = (words.index(self.variables())?, words.index(self.variables())?);
        let [a, b] = [(i, &origins[0]), (j, &origins[1])].map(|(k, at)| Quadratic::difference(k, at.clone().into()));
        let w = self.add_variable(self.domains[i].is_integer && self.domains[j].is_integer)?;
        let parts = [(Ratio::ONE, &Quadratic::difference(w, Ratio::ZERO), None), (Ratio::from(-1), &a, Some(&b))];
        self.append_equation(sum(parts, self.meter)?, Relation::Weak)
    }

    pub fn substitute(&mut self, words: &mut Words) -> Checked {
        let (j, meter) = (words.index(self.variables())?, self.meter);
        let (f, g) = (self.linear_fact(words.next()?)?, self.linear_fact(words.next()?)?);
        let is_equation = self.are_equal(&f.g.clone().primitive(meter)?, &g.g.clone().primitive(meter)?.negated())?;
        require(is_equation && f.relation.max(g.relation) != Relation::Void, "the two facts are not an equation")?;
        let slope = f.g.coefficient(j, meter)?;
        require(!slope.is_zero(), "the equation does not hold the variable")?;
        if self.domains[j].fixed_value().is_none() {
            let bounds = Side::BOTH.map(|side| self.bound(j, side));
            bounds.into_iter().flatten().try_for_each(|bound| self.append(bound, Relation::Weak))?;
        }
        self.substitutions.push(j, sum([(slope.inverse().negated(), &f.g, None)], meter)?, meter)
    }
}
