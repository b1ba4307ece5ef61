//! The steps of a proof, one function each. Together they show that no integer point satisfies all the first facts.

use std::rc::Rc;

use dashu_int::IBig;

use super::enumerate::enumerate;
use super::knowledge::{Bounds, Knowledge, Limits, Mark};
use super::polynomial::{Polynomial, Substitution, Term, sum};
use crate::matrix::{check_basis, is_positive_everywhere};
use crate::meter::{Checked, Lease, Meter, require};
use crate::number::{Dyadic, bytes};
use crate::quadratic::Quadratic;
use crate::words::{Name, Words, dyadic, index, integer, name, pair};

/// The other case of a split, or what follows a part: a state to go back to, and a fact to add to it.
struct Pending {
    mark: Mark,
    fact: Option<Polynomial>,
    _lease: Lease,
}

pub struct Checker<'a> {
    known: Knowledge<'a>,
    pending: Vec<Pending>,
    meter: &'a Meter<'a>,
    pub is_complete: bool,
}

impl<'a> Checker<'a> {
    pub fn new(lower: Bounds, upper: Bounds, meter: &'a Meter<'a>) -> Checked<Checker<'a>> {
        let known = Knowledge::new(Limits::new(lower, upper, meter)?, meter);
        Ok(Checker { known, pending: Vec::new(), meter, is_complete: false })
    }

    /// Adds one of the first facts. It has no denominators, and the box is that of these variables.
    pub fn assume(&mut self, g: Quadratic, variables: &[usize]) -> Checked {
        self.known.append(Polynomial::in_variables(g, variables, self.meter)?)
    }

    pub fn step(&mut self, keyword: &str, mut words: Words, nodes_left: &mut u64) -> Checked {
        // Any step may pass over the box.
        self.meter.spend(bytes(self.known.limits.lower.iter().chain(&self.known.limits.upper).flatten()) / 8)?;
        self.meter.spend(self.known.variables())?;
        let rest = &mut words;
        match keyword {
            "sum" => self.sum(rest),
            "pairs" => self.pairs(rest),
            "round" => self.round(rest),
            "weaken" => self.weaken(rest),
            "tangent" => self.tangent(rest),
            "bound" => self.bound(rest),
            "enclose" => self.enclose(rest),
            "keep" => self.keep(rest),
            "shift" => self.shift(rest),
            "basis" => self.basis(rest),
            "split" => self.split(rest),
            "part" => self.part(rest),
            "empty" => self.empty(rest),
            "leaf" => self.leaf(),
            "enumerate" => self.enumerate(rest, nodes_left),
            _ => Err("there is no such step".to_owned()),
        }?;
        words.end()
    }

    fn close(&mut self) -> Checked {
        let Some(Pending { mark, fact, .. }) = self.pending.pop() else {
            self.is_complete = true;
            return Ok(());
        };
        self.known.restore(mark);
        fact.map_or(Ok(()), |fact| self.known.append(fact))
    }

    fn defer(&mut self, mark: Mark, fact: Option<Polynomial>) -> Checked {
        let _lease = self.meter.lease(2 * size_of::<Pending>() + fact.as_ref().map_or(0, Polynomial::bytes))?;
        self.pending.push(Pending { mark, fact, _lease });
        Ok(())
    }

    fn fact(&mut self, word: &str) -> Checked<Rc<Polynomial>> {
        self.known.get(name(word)?)
    }

    fn linear_fact(&mut self, word: &str) -> Checked<Rc<Polynomial>> {
        Some(self.fact(word)?).filter(|fact| fact.is_linear()).ok_or_else(|| format!("{word} is not linear"))
    }

    fn constant(&self, value: Dyadic) -> Checked<Term> {
        Ok(Term::plain(value, Polynomial::constant(self.known.variables(), IBig::ONE, self.meter)?))
    }

    /// `x[j] − value`.
    fn difference(&self, j: usize, value: &IBig) -> Checked<Rc<Polynomial>> {
        Polynomial::difference(self.known.variables(), j, 1, value, self.meter).map(Rc::new)
    }

    /// A weight that is not negative, times something that is at most 0.
    fn term(&mut self, word: &str) -> Checked<Term> {
        let mut parts = word.splitn(3, '*');
        let weight = dyadic(parts.next().unwrap_or_default())?;
        require(!weight.is_negative(), "a weight is negative")?;
        let (first, second) = match (parts.next(), parts.next()) {
            (None, _) => return self.constant(weight.negated()),
            (Some(gap), None) if gap.starts_with('x') => {
                let (j, k) = pair(&gap[1..], '@')?;
                let (j, k) = (index(j, self.known.variables())?, integer(k)?);
                (self.difference(j, &k)?, self.difference(j, &(k + 1))?)
            }
            (Some(fact), None) => return Ok(Term::plain(weight, self.fact(fact)?)),
            (Some(first), Some(second)) => (self.linear_fact(first)?, self.linear_fact(second)?),
        };
        Ok(Term { weight: weight.negated(), first, second: Some(second) })
    }

    /// Weighted linear facts, with their names.
    fn linear_terms(&mut self, words: &mut Words) -> Checked<(Vec<Term>, Vec<Name>)> {
        let terms = words.list(|word| {
            let (weight, fact) = pair(word, '*')?;
            let term = Term::plain(dyadic(weight)?, self.linear_fact(fact)?);
            require(!term.weight.is_negative(), "a weight is negative")?;
            Ok((term, name(fact)?))
        })?;
        Ok(terms.into_iter().unzip())
    }

    fn total(&self, terms: &[Term]) -> Checked<Polynomial> {
        sum(self.known.variables(), terms, self.meter)
    }

    fn sum(&mut self, words: &mut Words) -> Checked {
        let terms = words.list(|word| self.term(word))?;
        self.known.append(self.total(&terms)?)
    }

    /// `Σ (w·ℓ)² − (Σ w·ℓ)²` is minus the sum of all products of two different terms.
    fn pairs(&mut self, words: &mut Words) -> Checked {
        let (mut terms, _) = self.linear_terms(words)?;
        let total = Rc::new(self.total(&terms)?);
        for term in &mut terms {
            (term.weight, term.second) = (term.weight.times(&term.weight, self.meter)?, Some(Rc::clone(&term.first)));
        }
        terms.push(Term { weight: Dyadic::ONE.negated(), first: Rc::clone(&total), second: Some(total) });
        self.known.append(self.total(&terms)?)
    }

    fn round(&mut self, words: &mut Words) -> Checked {
        let fact = self.fact(words.next()?)?;
        self.known.append(fact.rounded(self.meter)?)
    }

    fn weaken(&mut self, words: &mut Words) -> Checked {
        let fact = self.fact(words.next()?)?;
        let constant = Dyadic { mantissa: fact.constant.clone(), exponent: fact.exponent };
        let excess = constant.plus(&dyadic(words.next()?)?.negated(), self.meter)?;
        require(!excess.is_negative(), "the new constant is larger than the fact's own")?;
        self.known.append(self.total(&[Term::plain(Dyadic::ONE, fact), self.constant(excess.negated())?])?)
    }

    fn tangent(&mut self, words: &mut Words) -> Checked {
        let (facts, meter) = (words.list(|word| self.fact(word))?, self.meter);
        words.colon()?;
        let point = words.vector(self.known.variables(), dyadic)?;
        let exponent = point.iter().map(|x| x.exponent).fold(0, isize::min);
        let point = point.iter().map(|x| x.at(exponent, meter)).collect::<Checked<Vec<IBig>>>()?;
        facts.iter().try_for_each(|fact| meter.scope(|| self.known.append(fact.tangent(&point, -exponent, meter)?)))
    }

    /// Each term's least value over the box, or `None` where it has none; and the constant plus those that exist.
    fn least_terms(&self, g: &Polynomial) -> Checked<(Vec<Option<IBig>>, IBig)> {
        let (Limits { lower, upper, .. }, meter) = (&self.known.limits, self.meter);
        let (mut terms, mut total) = (Vec::new(), g.constant.clone());
        for (j, slope) in g.slope.iter().enumerate() {
            let end = if slope.is_zero() {
                &Some(IBig::ZERO)
            } else if *slope > IBig::ZERO {
                &lower[j]
            } else {
                &upper[j]
            };
            let least = end.as_ref().map(|end| meter.stored(meter.product(slope, end)?)).transpose()?;
            least.iter().try_for_each(|least| meter.update(&mut total, |total| *total += least))?;
            terms.push(least);
        }
        Ok((terms, total))
    }

    fn empty(&mut self, words: &mut Words) -> Checked {
        let (terms, _) = self.linear_terms(words)?;
        let ((least_terms, least), Limits { lower, upper, .. }) =
            (self.least_terms(&self.total(&terms)?)?, &self.known.limits);
        let crossed = |(l, u): (&Option<IBig>, &Option<IBig>)| l.is_some() && u.is_some() && l > u;
        let is_empty =
            least > IBig::ZERO && least_terms.iter().all(Option::is_some) || lower.iter().zip(upper).any(crossed);
        require(is_empty, "the sum is not positive all over the box")?;
        self.close()
    }

    /// Each claim holds if the sum is positive wherever in the box the claim is broken.
    fn bound(&mut self, words: &mut Words) -> Checked {
        let ((terms, names), meter) = (self.linear_terms(words)?, self.meter);
        let g = self.total(&terms)?;
        let (least_terms, finite_part) = self.least_terms(&g)?;
        let endless = least_terms.iter().filter(|term| term.is_none()).count();
        words.colon()?;
        for (claimed, value) in words.list(|word| pair(word, '='))? {
            meter.spend(bytes([&finite_part]) / 8 + names.len())?;
            let holds = match name(claimed)? {
                bound @ (Name::Lower(j) | Name::Upper(j)) => {
                    let (value, outward) = (integer(value)?, if bound == Name::Upper(j) { 1 } else { -1 });
                    let own = least_terms.get(j).ok_or("there is no such variable")?;
                    let others = meter.scope(|| meter.stored(&finite_part - own.as_ref().unwrap_or(&IBig::ZERO)))?;
                    let follows = endless == usize::from(own.is_none())
                        && &g.slope[j] * outward >= IBig::ZERO
                        && others + meter.product(&g.slope[j], &(&value + outward))? > IBig::ZERO;
                    self.known.limits.tighten(bound, value)?;
                    follows
                }
                fact => {
                    let place = names.iter().position(|&name| name == fact).ok_or("a slack needs its fact's term")?;
                    let least = Dyadic { mantissa: finite_part.clone(), exponent: g.exponent };
                    meter.scope(|| self.limit_slack(&terms[place], &dyadic(value)?, &least))? && endless == 0
                }
            };
            if !holds {
                return Err(format!("the claim on {claimed} does not follow"));
            }
        }
        Ok(())
    }

    /// Adds the fact that a term's own fact is at least `−limit`, and returns whether the sum's least value shows it.
    fn limit_slack(
        &mut self,
        Term { weight, first: fact, .. }: &Term,
        limit: &Dyadic,
        least: &Dyadic,
    ) -> Checked<bool> {
        let meter = self.meter;
        let sum_at = |slack: &Dyadic| weight.times(slack, meter)?.plus(least, meter);
        let follows = !sum_at(limit)?.is_negative()
            || fact.is_integral() && sum_at(&Dyadic::from(limit.at(0, meter)? + 1))?.is_positive();
        let parts = [Term::plain(Dyadic::ONE.negated(), Rc::clone(fact)), self.constant(limit.negated())?];
        self.known.append(self.total(&parts)?).map(|()| follows && weight.is_positive())
    }

    /// With `S = Σ d·(x − o)²`: if `fact − S + r` is positive everywhere, then `S < r`, and so is each term of S.
    fn enclose(&mut self, words: &mut Words) -> Checked {
        let (fact, n, meter) = (self.fact(words.next()?)?, self.known.variables(), self.meter);
        words.colon()?;
        let origin = words.vector(n, integer)?;
        words.colon()?;
        let diagonal = words.vector(n, dyadic)?;
        require(diagonal.iter().all(Dyadic::is_positive), "a weight is not positive")?;
        words.colon()?;
        let mut radius: Option<Dyadic> = None;
        for (claimed, value) in words.list(|word| pair(word, '='))? {
            let (bound, value) = (name(claimed)?, integer(value)?);
            self.known.limits.tighten(bound, value.clone())?;
            let (j, distance) = match bound {
                Name::Upper(j) => (j, value + 1 - &origin[j]),
                Name::Lower(j) | Name::Numbered(j) => (j, &origin[j] + 1 - value),
            };
            require(distance > IBig::ZERO, "a bound excludes the origin")?;
            let own = diagonal[j].times(&meter.product(&distance, &distance)?.into(), meter)?;
            if radius
                .as_ref()
                .map_or(Ok(true), |least| own.plus(&least.negated(), meter).map(|gap| gap.is_negative()))?
            {
                radius = Some(own);
            }
        }
        let Some(radius) = radius else { return Ok(()) };

        let centred = fact.substituted(&Substitution { origin, columns: units(0..n) }, meter)?;
        let mut terms = vec![Term::plain(Dyadic::ONE, centred), self.constant(radius)?];
        for (j, weight) in diagonal.iter().enumerate() {
            let x = self.difference(j, &IBig::ZERO)?;
            terms.push(Term { weight: weight.negated(), first: Rc::clone(&x), second: Some(x) });
        }
        let is_inside = is_positive_everywhere(self.total(&terms)?.bordered(meter)?, meter)?;
        require(is_inside, "the fact does not stay within these bounds")
    }

    fn keep(&mut self, words: &mut Words) -> Checked {
        let (known, n) = (&self.known, self.known.variables());
        let kept = words.variables(n)?;
        let is_gone = |j: &usize| kept.binary_search(j).is_err();
        let origin =
            (0..n).map(|j| known.fixed_value(j).filter(|_| is_gone(&j)).cloned().unwrap_or_default()).collect();
        let dropped = (0..n).filter(|j| is_gone(j) && known.fixed_value(*j).is_none()).collect();
        let left = |all: &Bounds| kept.iter().map(|&j| all[j].clone()).collect();
        let limits = Limits::new(left(&known.limits.lower), left(&known.limits.upper), self.meter)?;
        self.known.change_variables(Substitution { origin, columns: units(kept) }, dropped, limits)
    }

    fn shift(&mut self, words: &mut Words) -> Checked {
        let origin = words.vector(self.known.variables(), integer)?;
        let moved = |all: &Bounds| all.iter().zip(&origin).map(|(bound, at)| Some(bound.as_ref()? - at)).collect();
        let limits = Limits::new(moved(&self.known.limits.lower), moved(&self.known.limits.upper), self.meter)?;
        self.known.change_variables(Substitution { columns: units(0..origin.len()), origin }, Vec::new(), limits)
    }

    fn basis(&mut self, words: &mut Words) -> Checked {
        let (n, meter) = (self.known.variables(), self.meter);
        let columns = words.columns(n)?;
        meter.scope(|| check_basis(&columns, &Vec::from_iter(0..n), meter))?;
        for bound in (0..n).flat_map(|j| [Name::Lower(j), Name::Upper(j)]) {
            let fact = || self.known.bound(bound)?.map_or_else(|| Polynomial::constant(n, IBig::ZERO, meter), Ok);
            let fact = meter.scope(fact)?;
            self.known.append(fact)?;
        }
        let limits = Limits::new(vec![None; n], vec![None; n], meter)?;
        self.known.change_variables(Substitution { origin: vec![IBig::ZERO; n], columns }, Vec::new(), limits)
    }

    fn split(&mut self, words: &mut Words) -> Checked {
        let (bound, value) = pair(words.next()?, '=')?;
        let (bound, value, mut other_case) = (name(bound)?, integer(value)?, self.known.mark()?);
        let (opposite, next) = match bound {
            Name::Upper(j) => (Name::Lower(j), &value + 1),
            Name::Lower(j) | Name::Numbered(j) => (Name::Upper(j), &value - 1),
        };
        self.known.limits.tighten(bound, value)?;
        other_case.limits.tighten(opposite, next)?;
        self.defer(other_case, None)
    }

    /// A split on the integer-valued p, a fact's monomials in some variables: first `p ≤ least − 1`, then `p ≥ least`.
    fn part(&mut self, words: &mut Words) -> Checked {
        let (fact, least, n) = (self.fact(words.next()?)?, integer(words.next()?)?, self.known.variables());
        words.colon()?;
        let mut columns = vec![Vec::new(); n];
        words.variables(n)?.into_iter().for_each(|j| columns[j].push((j, IBig::ONE)));
        let mut p = fact.substituted(&Substitution { origin: vec![IBig::ZERO; n], columns }, self.meter)?;
        require(p.exponent == 0, "the fact is not in rounded form")?;
        p.constant = -least;
        let negated = self.total(&[Term::plain(Dyadic::ONE.negated(), p.clone())])?;
        self.defer(self.known.mark()?, Some(negated))?;
        p.constant += 1;
        self.known.append(p)
    }

    fn leaf(&mut self) -> Checked {
        let point: Option<Vec<IBig>> =
            (0..self.known.variables()).map(|j| self.known.fixed_value(j).cloned()).collect();
        let point = point.ok_or("the box is not a single point")?;
        require(self.known.excludes(&point)?, "the point satisfies every fact")?;
        self.close()
    }

    fn enumerate(&mut self, words: &mut Words, nodes_left: &mut u64) -> Checked {
        let (mut facts, n, meter) = (words.list(|word| self.fact(word))?, self.known.variables(), self.meter);
        words.colon()?;
        let to_x = Substitution { origin: words.vector(n, integer)?, columns: words.columns(n)? };
        let free: Vec<usize> = (0..n).filter(|&j| self.known.fixed_value(j).is_none()).collect();
        meter.scope(|| check_basis(&to_x.columns, &free, meter))?;
        let is_at_fixed = |j: usize| self.known.fixed_value(j).is_none_or(|value| *value == to_x.origin[j]);
        require((0..n).all(is_at_fixed), "the origin moves a fixed variable")?;

        for bound in free.iter().flat_map(|&j| [Name::Lower(j), Name::Upper(j)]) {
            facts.extend(self.known.bound(bound)?.map(Rc::new));
        }
        let (mut quadratics, mut linears) = (Vec::new(), Vec::new());
        for fact in facts {
            match fact.substituted(&to_x, meter)? {
                in_y if in_y.is_linear() => linears.push(in_y),
                in_y => quadratics.push(in_y.bordered(meter)?),
            }
        }
        enumerate(&quadratics, &linears, nodes_left, meter, &mut |y| {
            meter.allocate(bytes(&to_x.origin))?;
            let mut x = to_x.origin.clone();
            for (column, y) in to_x.columns.iter().zip(y) {
                column.iter().try_for_each(|(j, entry)| meter.add_product(&mut x[*j], entry, y))?;
            }
            require(self.known.excludes(&x)?, "a point of the ellipsoid satisfies every fact")
        })?;
        self.close()
    }
}

fn units(variables: impl IntoIterator<Item = usize>) -> Vec<Vec<(usize, IBig)>> {
    variables.into_iter().map(|j| vec![(j, IBig::ONE)]).collect()
}
