//! The steps of a proof, one function each. Together they show that no integer point satisfies all the first facts.

use std::rc::Rc;

use dashu_int::IBig;

use crate::enumerate::enumerate;
use crate::knowledge::{Bounds, Knowledge, Mark};
use crate::matrix::{check_basis, squares_below};
use crate::number::Dyadic;
use crate::polynomial::{Polynomial, Substitution, Term, fits, sum};
use crate::words::{Name, Words, dyadic, index, integer, name, pair};
use crate::{Checked, require};

type Terms = Vec<Term<Rc<Polynomial>>>;

/// The other case of a split, or what follows a part: a state to go back to, and a fact to add to it.
struct Pending(Mark, Option<Polynomial>);

pub struct Checker<'a> {
    known: Knowledge<'a>,
    pending: Vec<Pending>,
    nodes_left: u64,
    pub is_complete: bool,
}

impl<'a> Checker<'a> {
    pub fn new(known: Knowledge<'a>, nodes_left: u64) -> Checker<'a> {
        Checker { known, pending: Vec::new(), nodes_left, is_complete: false }
    }

    pub fn step(&mut self, keyword: &str, mut words: Words) -> Checked {
        let check = match keyword {
            "sum" => Self::sum,
            "pairs" => Self::pairs,
            "round" => Self::round,
            "weaken" => Self::weaken,
            "tangent" => Self::tangent,
            "bound" => Self::bound,
            "enclose" => Self::enclose,
            "keep" => Self::keep,
            "shift" => Self::shift,
            "basis" => Self::basis,
            "split" => Self::split,
            "part" => Self::part,
            "empty" => Self::empty,
            "leaf" => Self::leaf,
            "enumerate" => Self::enumerate,
            _ => return Err("there is no such step".to_owned()),
        };
        check(self, &mut words)?;
        words.end()
    }

    fn close(&mut self) -> Checked {
        let Some(Pending(mark, fact)) = self.pending.pop() else {
            self.is_complete = true;
            return Ok(());
        };
        self.known.restore(mark);
        fact.map_or(Ok(()), |fact| self.known.append(fact))
    }

    fn defer(&mut self, mark: Mark, fact: Option<Polynomial>) -> Checked {
        self.pending.push(Pending(mark, fact));
        fits(4 * self.pending.len() * (1 + self.known.variables()), 0, self.known.budget).map(drop)
    }

    fn fact(&mut self, word: &str) -> Checked<Rc<Polynomial>> {
        self.known.get(name(word)?)
    }

    fn linear_fact(&mut self, word: &str) -> Checked<Rc<Polynomial>> {
        Some(self.fact(word)?).filter(|fact| fact.is_linear()).ok_or_else(|| format!("{word} is not linear"))
    }

    /// A weight that is not negative, times something that is at most 0.
    fn term(&mut self, word: &str) -> Checked<Term<Rc<Polynomial>>> {
        let (mut parts, n) = (word.splitn(3, '*'), self.known.variables());
        let weight = dyadic(parts.next().unwrap_or_default())?;
        require(!weight.is_negative(), "a weight is negative")?;
        let (first, second) = match (parts.next(), parts.next()) {
            (None, _) => {
                return Ok(Term { weight, first: Rc::new(Polynomial::constant(n, IBig::NEG_ONE)), second: None });
            }
            (Some(gap), None) if gap.starts_with('x') => {
                let (j, k) = pair(&gap[1..], '@')?;
                let (j, k) = (index(j, n)?, integer(k)?);
                (Rc::new(Polynomial::difference(n, j, 1, &k)), Rc::new(Polynomial::difference(n, j, 1, &(k + 1))))
            }
            (Some(fact), None) => return Ok(Term { weight, first: self.fact(fact)?, second: None }),
            (Some(first), Some(second)) => (self.linear_fact(first)?, self.linear_fact(second)?),
        };
        Ok(Term { weight: weight.negated(), first, second: Some(second) })
    }

    /// Weighted linear facts, with their names.
    fn linear_terms(&mut self, words: &mut Words) -> Checked<(Terms, Vec<Name>)> {
        let terms = words.list(|word| {
            let (weight, fact) = pair(word, '*')?;
            let term = Term { weight: dyadic(weight)?, first: self.linear_fact(fact)?, second: None };
            require(!term.weight.is_negative(), "a weight is negative")?;
            Ok((term, name(fact)?))
        })?;
        Ok(terms.into_iter().unzip())
    }

    fn total(&self, terms: &Terms) -> Checked<Polynomial> {
        sum(self.known.variables(), terms, self.known.budget)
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
            (term.weight, term.second) = (term.weight.times(&term.weight), Some(Rc::clone(&term.first)));
        }
        terms.push(Term { weight: Dyadic::ONE.negated(), first: Rc::clone(&total), second: Some(total) });
        self.known.append(self.total(&terms)?)
    }

    fn round(&mut self, words: &mut Words) -> Checked {
        let fact = self.fact(words.next()?)?;
        self.known.append(Polynomial::clone(&fact).rounded())
    }

    fn weaken(&mut self, words: &mut Words) -> Checked {
        let (fact, n) = (self.fact(words.next()?)?, self.known.variables());
        let constant = Dyadic { mantissa: fact.constant.clone(), exponent: fact.exponent };
        let excess = constant.plus(&dyadic(words.next()?)?.negated());
        require(!excess.is_negative(), "the new constant is larger than the fact's own")?;
        let minus_one = Rc::new(Polynomial::constant(n, IBig::NEG_ONE));
        let terms =
            [(Dyadic::ONE, fact), (excess, minus_one)].map(|(weight, first)| Term { weight, first, second: None });
        self.known.append(self.total(&terms.into())?)
    }

    fn tangent(&mut self, words: &mut Words) -> Checked {
        let facts = words.list(|word| self.fact(word))?;
        words.colon()?;
        let point = words.vector(self.known.variables(), dyadic)?;
        let exponent = point.iter().map(|x| x.exponent).fold(0, isize::min);
        fits(point.len(), 2 * (point.iter().map(|x| x.exponent).fold(0, isize::max) - exponent), self.known.budget)?;
        let point: Vec<IBig> = point.iter().map(|x| x.at(exponent)).collect();
        facts
            .iter()
            .try_for_each(|fact| self.known.append(fact.tangent(&point, exponent.unsigned_abs(), self.known.budget)?))
    }

    /// Each term's least value over the box, or `None` where it has none.
    fn least_terms(&self, g: &Polynomial) -> Vec<Option<IBig>> {
        let end = |j: usize| if g.slope[j] > IBig::ZERO { &self.known.lower[j] } else { &self.known.upper[j] };
        let least =
            |j: usize| if g.slope[j].is_zero() { Some(IBig::ZERO) } else { Some(&g.slope[j] * end(j).as_ref()?) };
        (0..g.slope.len()).map(least).collect()
    }

    fn empty(&mut self, words: &mut Words) -> Checked {
        let (terms, _) = self.linear_terms(words)?;
        let g = self.total(&terms)?;
        let least = self.least_terms(&g).into_iter().try_fold(g.constant, |sum, term| Some(sum + term?));
        let crossed = |(l, u): (&Option<IBig>, &Option<IBig>)| l.is_some() && u.is_some() && l > u;
        let is_empty = least > Some(IBig::ZERO) || self.known.lower.iter().zip(&self.known.upper).any(crossed);
        require(is_empty, "the sum is not positive all over the box")?;
        self.close()
    }

    /// Each claim holds if the sum is positive wherever in the box the claim is broken.
    fn bound(&mut self, words: &mut Words) -> Checked {
        let (terms, names) = self.linear_terms(words)?;
        let g = self.total(&terms)?;
        let least_terms = self.least_terms(&g);
        let endless = least_terms.iter().filter(|term| term.is_none()).count();
        let finite_part = least_terms.iter().flatten().fold(g.constant.clone(), |sum, term| sum + term);
        words.colon()?;
        for (claimed, value) in words.list(|word| pair(word, '='))? {
            let holds = match name(claimed)? {
                bound @ (Name::Lower(j) | Name::Upper(j)) => {
                    let (value, outward) = (integer(value)?, if bound == Name::Upper(j) { 1 } else { -1 });
                    let own = least_terms.get(j).ok_or("there is no such variable")?;
                    let others = &finite_part - own.clone().unwrap_or_default();
                    let follows = endless == usize::from(own.is_none())
                        && &g.slope[j] * outward >= IBig::ZERO
                        && others + &g.slope[j] * (&value + outward) > IBig::ZERO;
                    self.set_bound(bound, value)?;
                    follows
                }
                fact => {
                    let place = names.iter().position(|&name| name == fact).ok_or("a slack needs its fact's term")?;
                    let (Term { weight, first: fact, .. }, limit) = (&terms[place], dyadic(value)?);
                    let least = Dyadic { mantissa: finite_part.clone(), exponent: g.exponent };
                    let beyond = Dyadic::from(limit.at(0) + 1);
                    let follows = !weight.times(&limit).plus(&least).is_negative()
                        || fact.is_integral() && weight.times(&beyond).plus(&least).is_positive();
                    let one = Rc::new(Polynomial::constant(self.known.variables(), IBig::ONE));
                    let parts = [(&Dyadic::ONE, Rc::clone(fact)), (&limit, one)];
                    let parts = parts.map(|(weight, first)| Term { weight: weight.negated(), first, second: None });
                    self.known.append(self.total(&parts.into())?)?;
                    follows && endless == 0 && weight.is_positive()
                }
            };
            if !holds {
                return Err(format!("the claim on {claimed} does not follow"));
            }
        }
        Ok(())
    }

    fn set_bound(&mut self, bound: Name, value: IBig) -> Checked {
        *bound_in(bound, &mut self.known.lower, &mut self.known.upper)? = Some(value);
        Ok(())
    }

    /// With `S = Σ d·(x − o)²`: if `fact − S + r` is positive everywhere, then `S < r`, and so is each term of S.
    fn enclose(&mut self, words: &mut Words) -> Checked {
        let (fact, n) = (self.fact(words.next()?)?, self.known.variables());
        words.colon()?;
        let origin = words.vector(n, integer)?;
        words.colon()?;
        let diagonal = words.vector(n, dyadic)?;
        require(diagonal.iter().all(Dyadic::is_positive), "a weight is not positive")?;
        words.colon()?;
        let mut radius: Option<Dyadic> = None;
        for (claimed, value) in words.list(|word| pair(word, '='))? {
            let (bound, value) = (name(claimed)?, integer(value)?);
            self.set_bound(bound, value.clone())?;
            let (j, distance) = match bound {
                Name::Upper(j) => (j, value + 1 - &origin[j]),
                Name::Lower(j) | Name::Numbered(j) => (j, &origin[j] + 1 - value),
            };
            require(distance > IBig::ZERO, "a bound excludes the origin")?;
            let own = diagonal[j].times(&Dyadic::from(&distance * &distance));
            radius = radius.filter(|least| own.plus(&least.negated()).is_positive()).or(Some(own));
        }
        let Some(radius) = radius else { return Ok(()) };

        let columns = (0..n).map(|j| vec![(j, IBig::ONE)]).collect();
        let centred = fact.substituted(&Substitution { origin, columns }, self.known.budget)?;
        let parts = [(Dyadic::ONE, centred), (radius, Polynomial::constant(n, IBig::ONE))];
        let mut terms: Terms = parts.map(|(weight, first)| Term { weight, first: Rc::new(first), second: None }).into();
        for (j, weight) in diagonal.iter().enumerate() {
            let x = Rc::new(Polynomial::difference(n, j, 1, &IBig::ZERO));
            terms.push(Term { weight: weight.negated(), first: Rc::clone(&x), second: Some(x) });
        }
        let squares = squares_below(&self.total(&terms)?, 480, self.known.budget)?;
        require(squares.is_some_and(|squares| squares.room < IBig::ZERO), "the fact does not stay within these bounds")
    }

    fn keep(&mut self, words: &mut Words) -> Checked {
        let (known, n) = (&self.known, self.known.variables());
        let kept = words.variables(n)?;
        let is_gone = |j: &usize| kept.binary_search(j).is_err();
        let origin =
            (0..n).map(|j| known.fixed_value(j).filter(|_| is_gone(&j)).cloned().unwrap_or_default()).collect();
        let dropped = (0..n).filter(|j| is_gone(j) && known.fixed_value(*j).is_none()).collect();
        let [lower, upper] = [&known.lower, &known.upper].map(|all| kept.iter().map(|&j| all[j].clone()).collect());
        let columns = kept.iter().map(|&j| vec![(j, IBig::ONE)]).collect();
        self.known.change_variables(Substitution { origin, columns }, dropped, lower, upper);
        Ok(())
    }

    fn shift(&mut self, words: &mut Words) -> Checked {
        let origin = words.vector(self.known.variables(), integer)?;
        let moved = |all: &Bounds| all.iter().zip(&origin).map(|(bound, at)| Some(bound.as_ref()? - at)).collect();
        let (lower, upper) = (moved(&self.known.lower), moved(&self.known.upper));
        let columns = (0..origin.len()).map(|j| vec![(j, IBig::ONE)]).collect();
        self.known.change_variables(Substitution { origin, columns }, Vec::new(), lower, upper);
        Ok(())
    }

    fn basis(&mut self, words: &mut Words) -> Checked {
        let n = self.known.variables();
        let columns = words.columns(n)?;
        check_basis(&columns, &(0..n).collect::<Vec<_>>(), self.known.budget)?;
        for bound in (0..n).flat_map(|j| [Name::Lower(j), Name::Upper(j)]) {
            let fact = self.known.get(bound).map_or_else(|_| Polynomial::constant(n, IBig::ZERO), Rc::unwrap_or_clone);
            self.known.append(fact)?;
        }
        let origin = vec![IBig::ZERO; n];
        self.known.change_variables(Substitution { origin, columns }, Vec::new(), vec![None; n], vec![None; n]);
        Ok(())
    }

    fn split(&mut self, words: &mut Words) -> Checked {
        let (bound, value) = pair(words.next()?, '=')?;
        let (bound, value, mut other_case) = (name(bound)?, integer(value)?, self.known.mark());
        let (opposite, next) = match bound {
            Name::Upper(j) => (Name::Lower(j), &value + 1),
            Name::Lower(j) | Name::Numbered(j) => (Name::Upper(j), &value - 1),
        };
        self.set_bound(bound, value)?;
        *bound_in(opposite, &mut other_case.lower, &mut other_case.upper)? = Some(next);
        self.defer(other_case, None)
    }

    /// A split on the integer-valued p, a fact's monomials in some variables: first `p ≤ least − 1`, then `p ≥ least`.
    fn part(&mut self, words: &mut Words) -> Checked {
        let (fact, least, n) = (self.fact(words.next()?)?, integer(words.next()?)?, self.known.variables());
        words.colon()?;
        let mut columns = vec![Vec::new(); n];
        words.variables(n)?.into_iter().for_each(|j| columns[j].push((j, IBig::ONE)));
        let mut p = fact.substituted(&Substitution { origin: vec![IBig::ZERO; n], columns }, self.known.budget)?;
        require(p.exponent == 0, "the fact is not in rounded form")?;
        p.constant = -least;
        self.defer(self.known.mark(), Some(p.negated()))?;
        p.constant += 1;
        self.known.append(p)
    }

    fn leaf(&mut self, _: &mut Words) -> Checked {
        let point: Option<Vec<IBig>> =
            (0..self.known.variables()).map(|j| self.known.fixed_value(j).cloned()).collect();
        let point = point.ok_or("the box is not a single point")?;
        require(self.known.excludes(&point)?, "the point satisfies every fact")?;
        self.close()
    }

    fn enumerate(&mut self, words: &mut Words) -> Checked {
        let (mut facts, n, budget) = (words.list(|word| self.fact(word))?, self.known.variables(), self.known.budget);
        words.colon()?;
        let to_x = Substitution { origin: words.vector(n, integer)?, columns: words.columns(n)? };
        let free: Vec<usize> = (0..n).filter(|&j| self.known.fixed_value(j).is_none()).collect();
        check_basis(&to_x.columns, &free, budget)?;
        let is_at_fixed = |j: usize| self.known.fixed_value(j).is_none_or(|value| *value == to_x.origin[j]);
        require((0..n).all(is_at_fixed), "the origin moves a fixed variable")?;

        let bounds = free.iter().flat_map(|&j| [Name::Lower(j), Name::Upper(j)]);
        facts.extend(bounds.filter_map(|bound| self.known.get(bound).ok()));
        let in_y = facts.iter().map(|fact| fact.substituted(&to_x, budget)).collect::<Checked<Vec<_>>>()?;
        let (linears, quadratics): (Vec<_>, Vec<_>) = in_y.into_iter().partition(Polynomial::is_linear);
        enumerate(&quadratics, &linears, &mut self.nodes_left, budget, |y| {
            let mut x = to_x.origin.clone();
            for (column, &y) in to_x.columns.iter().zip(y) {
                column.iter().for_each(|(j, entry)| x[*j] += entry * y);
            }
            require(self.known.excludes(&x)?, "a point of the ellipsoid satisfies every fact")
        })?;
        self.close()
    }
}

fn bound_in<'b>(bound: Name, lower: &'b mut Bounds, upper: &'b mut Bounds) -> Checked<&'b mut Option<IBig>> {
    let place = match bound {
        Name::Lower(j) => lower.get_mut(j),
        Name::Upper(j) => upper.get_mut(j),
        Name::Numbered(_) => None,
    };
    place.ok_or_else(|| "expected a bound of a variable".to_owned())
}
