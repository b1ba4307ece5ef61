//! Sparse polynomials of degree at most 2 with rational coefficients. Each operation costs about its entries.

use std::cell::Cell;
use std::collections::BTreeMap;

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use crate::definite::Form;
use crate::matrix::{self, Matrix};
use crate::meter::{Checked, Meter, require};
use crate::number::{bytes, short};
use crate::ratio::Ratio;

/// The second variable of a linear monomial.
pub const ONE: usize = usize::MAX;

/// `coefficient·x[i]·x[j]` as `((i, j), coefficient)`, with i ≤ j.
pub type Term = ((usize, usize), IBig);

/// `Σ terms / denominator + constant`. A point or a ray is held as the linear one with its entries as coefficients.
///
/// The constant has its own denominator, since that of an exact optimum can be very long.
#[derive(Clone)]
pub struct Quadratic {
    /// Ascending, and none is 0.
    pub terms: Vec<Term>,
    pub denominator: IBig,
    pub constant: Ratio,
    pub is_known_convex: Cell<bool>,
}

/// A weight times one polynomial, or times two linear ones.
pub type Part<'a> = (Ratio, &'a Quadratic, Option<&'a Quadratic>);

/// Coefficients that are still being added up.
struct Tally<'a> {
    /// Those of the first few variables and of their squares, which need no search and no sorting.
    linear: Vec<IBig>,
    squares: Vec<IBig>,
    others: FxHashMap<(usize, usize), IBig>,
    meter: &'a Meter<'a>,
}

impl<'a> Tally<'a> {
    /// For about `count` terms in the variables below `end`.
    fn new(count: usize, end: usize, meter: &'a Meter<'a>) -> Checked<Tally<'a>> {
        /// A pass over this many zeros costs as much as one term in the table.
        const ZEROS_PER_TERM: usize = 12;
        let linear = meter.zeros(if end <= ZEROS_PER_TERM * count { end } else { 0 })?;
        Ok(Tally { linear, squares: Vec::new(), others: FxHashMap::default(), meter })
    }

    #[inline]
    fn add(&mut self, i: usize, j: usize, a: &IBig, b: &IBig) -> Checked {
        if let Some(sum) = self.linear.get_mut(i).filter(|_| j == ONE) {
            return self.meter.add_product(sum, a, b);
        } else if i == j && i < self.linear.len() {
            if self.squares.is_empty() {
                self.squares = self.meter.zeros(self.linear.len())?;
            }
            return self.meter.add_product(&mut self.squares[i], a, b);
        }
        let before = self.others.len();
        self.meter.add_product(self.others.entry((i.min(j), i.max(j))).or_default(), a, b)?;
        // The table has spare places.
        if self.others.len() > before { self.meter.allocate(2 * size_of::<Term>()) } else { Ok(()) }
    }

    fn into_terms(self) -> Checked<Vec<Term>> {
        let count = self.linear.iter().chain(&self.squares).filter(|sum| !sum.is_zero()).count() + self.others.len();
        self.meter.allocate(count * size_of::<Term>())?;
        let (mut terms, is_sorted) = (Vec::with_capacity(count), self.others.is_empty());
        let mut keep = |term: Term| terms.extend(Some(term).filter(|term| !term.1.is_zero()));
        let mut squares = self.squares.into_iter();
        for (j, sum) in self.linear.into_iter().enumerate() {
            squares.next().into_iter().for_each(|square| keep(((j, j), square)));
            keep(((j, ONE), sum));
        }
        self.others.into_iter().for_each(keep);
        if !is_sorted {
            terms.sort_unstable_by_key(|term| term.0);
        }
        Ok(terms)
    }
}

pub fn sum<'a>(parts: impl IntoIterator<Item = Part<'a>>, meter: &Meter) -> Checked<Quadratic> {
    // A piece is a factor times the terms of one polynomial, or times those of two.
    let (mut pieces, mut constant, mut is_convex) = (Vec::new(), Ratio::ZERO, true);
    for (weight, a, b) in parts.into_iter().filter(|part| !part.0.is_zero()) {
        meter.allocate(8 * size_of::<Part>())?;
        let (own, at_zero) = (weight.over(&a.denominator, meter)?, weight.times(&a.constant, meter)?);
        let Some(b) = b else {
            is_convex &= a.is_known_convex.get() && weight.sign().is_gt() || a.is_linear();
            constant.add(&at_zero, meter)?;
            pieces.push((own, &a.terms, None));
            continue;
        };
        is_convex &= a.terms == b.terms && weight.sign().is_gt();
        constant.add(&at_zero.times(&b.constant, meter)?, meter)?;
        pieces.push((at_zero.over(&b.denominator, meter)?, &b.terms, None));
        pieces.push((own.times(&b.constant, meter)?, &a.terms, None));
        pieces.push((own.over(&b.denominator, meter)?, &a.terms, Some(&b.terms)));
    }
    pieces.retain(|(factor, terms, _)| !factor.is_zero() && !terms.is_empty());
    let denominator = pieces.iter().try_fold(IBig::ONE, |common, piece| meter.lcm(common, &piece.0.denominator))?;
    let is_known_convex = Cell::new(is_convex);
    if let [(factor, terms, None)] = &pieces[..] {
        meter.allocate(size_of_val(&terms[..]))?;
        let mut scaled = Vec::with_capacity(terms.len());
        for (monomial, a) in *terms {
            scaled.push((*monomial, meter.stored(meter.product(a, &factor.numerator)?)?));
        }
        return Ok(Quadratic { terms: scaled, denominator, constant, is_known_convex });
    }
    let end = pieces.iter().filter_map(|piece| piece.1.last()).map(|((i, _), _)| i + 1).max().unwrap_or(0);
    let mut tally = Tally::new(pieces.iter().map(|piece| piece.1.len()).sum(), end, meter)?;
    for (factor, first, second) in pieces {
        let factor = meter.scope(|| factor.numerator_over(&denominator, meter))?;
        let is_square = second == Some(first);
        for (place, ((i, j), a)) in first.iter().enumerate() {
            let Some(second) = second else {
                tally.add(*i, *j, &factor, a)?;
                continue;
            };
            let mut scaled = meter.product(&factor, a)?;
            if is_square {
                tally.add(*i, *i, &scaled, a)?;
                scaled <<= 1;
            }
            let others = if is_square { &second[place + 1..] } else { second };
            others.iter().try_for_each(|((k, _), b)| tally.add(*i, *k, &scaled, b))?;
        }
    }
    Ok(Quadratic { terms: tally.into_terms()?, denominator, constant, is_known_convex })
}

/// The numerators of [`Quadratic::bend`] in the variables below `end`, if those are all, and each number fits a word.
fn bend_in_words<'a>(products: impl Iterator<Item = &'a Term>, p: &Quadratic, end: usize) -> Option<Vec<i128>> {
    let (mut near, mut sums) = (vec![0; end], vec![0_i128; end]);
    for ((j, _), entry) in p.terms.iter().take_while(|((j, _), _)| *j < end) {
        near[*j] = short(entry)?;
    }
    for &((i, j), ref coefficient) in products {
        let (coefficient, second) = (i128::from(short(coefficient)?), *near.get(j)?);
        sums[i] = sums[i].checked_add(coefficient * i128::from(second))?;
        sums[j] = sums[j].checked_add(coefficient * i128::from(near[i]))?;
    }
    Some(sums)
}

impl Quadratic {
    pub fn new(terms: Vec<Term>, denominator: IBig, constant: Ratio) -> Quadratic {
        let is_known_convex = Cell::new(terms.iter().all(|((_, j), _)| *j == ONE));
        Quadratic { terms, denominator, constant, is_known_convex }
    }

    pub fn constant(value: Ratio) -> Quadratic {
        Quadratic::new(Vec::new(), IBig::ONE, value)
    }

    /// `x[j] − value`.
    pub fn difference(j: usize, value: Ratio) -> Quadratic {
        Quadratic::new(vec![((j, ONE), IBig::ONE)], IBig::ONE, value.negated())
    }

    pub fn linear(mut entries: Vec<(usize, Ratio)>, constant: Ratio, meter: &Meter) -> Checked<Quadratic> {
        entries.retain(|(_, value)| !value.is_zero());
        meter.spend(16 * entries.len())?;
        entries.sort_unstable_by_key(|entry| entry.0);
        require(entries.is_sorted_by(|a, b| a.0 < b.0), "a variable has two entries")?;
        let common = entries.iter().try_fold(IBig::ONE, |common, entry| meter.lcm(common, &entry.1.denominator))?;
        let terms = entries.iter().map(|(j, value)| Ok(((*j, ONE), value.numerator_over(&common, meter)?)));
        Ok(Quadratic::new(terms.collect::<Checked<_>>()?, common, constant))
    }

    pub fn is_linear(&self) -> bool {
        self.terms.iter().all(|((_, j), _)| *j == ONE)
    }

    pub fn bytes(&self) -> usize {
        let numbers = bytes(self.terms.iter().map(|term| &term.1).chain([&self.denominator])) + self.constant.bytes();
        size_of::<Quadratic>() + numbers + self.terms.capacity() * size_of::<Term>()
            - self.terms.len() * size_of::<IBig>()
    }

    /// Ascending.
    pub fn variables(&self) -> Vec<usize> {
        let mut all: Vec<usize> = self.terms.iter().flat_map(|&((i, j), _)| [i, j]).filter(|&j| j != ONE).collect();
        all.sort_unstable();
        all.dedup();
        all.shrink_to_fit();
        all
    }

    /// The numerator of the coefficient of `x[j]`, unless it is 0.
    pub fn entry(&self, j: usize) -> Option<&IBig> {
        self.entry_of((j, ONE))
    }

    pub fn entry_of(&self, monomial: (usize, usize)) -> Option<&IBig> {
        self.terms.binary_search_by_key(&monomial, |term| term.0).ok().map(|place| &self.terms[place].1)
    }

    pub fn coefficient(&self, j: usize, meter: &Meter) -> Checked<Ratio> {
        self.entry(j).map_or(Ok(Ratio::ZERO), |entry| Ratio::new(entry.clone(), self.denominator.clone(), meter))
    }

    pub fn negated(self) -> Quadratic {
        let terms = self.terms.into_iter().map(|(monomial, coefficient)| (monomial, -coefficient)).collect();
        Quadratic::new(terms, self.denominator, self.constant.negated())
    }

    /// The terms that `change` keeps, under the monomials that it gives them, and no constant.
    pub fn picked(&self, change: impl Fn(usize, usize) -> Option<(usize, usize)>, meter: &Meter) -> Checked<Quadratic> {
        meter.spend(self.terms.len())?;
        let mut terms = Vec::new();
        for (monomial, entry) in self.terms.iter().filter_map(|((i, j), entry)| Some((change(*i, *j)?, entry))) {
            meter.allocate(2 * size_of::<Term>())?;
            terms.push((monomial, meter.stored(entry.clone())?));
        }
        terms.sort_by_key(|term| term.0);
        Ok(Quadratic::new(terms, self.denominator.clone(), Ratio::ZERO))
    }

    /// The a, L and R of `a·x[k]² + x[k]·L + R`.
    pub fn in_powers_of(&self, k: usize, meter: &Meter) -> Checked<(Ratio, Quadratic, Quadratic)> {
        let a = self.picked(|i, j| (i == k && j == k).then_some((k, ONE)), meter)?.coefficient(k, meter)?;
        let other = |i, j| ((i == k) != (j == k) && j != ONE).then_some((if i == k { j } else { i }, ONE));
        let factor = Quadratic { constant: self.coefficient(k, meter)?, ..self.picked(other, meter)? };
        let rest = self.picked(|i, j| (i != k && j != k).then_some((i, j)), meter)?;
        Ok((a, factor, Quadratic { constant: self.constant.clone(), ..rest }))
    }

    /// With the value of a fixed variable put into each product of two different ones.
    pub fn separable<'a>(self, fixed: impl Fn(usize) -> Option<&'a Ratio>, meter: &Meter) -> Checked<Quadratic> {
        let is_crossed = |&&((i, j), _): &&Term| j != ONE && i != j;
        let settled = |&((i, j), _): &Term| {
            let either = fixed(i).map(|value| (value, j)).or_else(|| Some((fixed(j)?, i)));
            either.ok_or_else(|| format!("the sum has a product of x{i} and x{j}"))
        };
        if !self.terms.iter().any(|term| is_crossed(&term)) {
            return Ok(self);
        }
        let mut crossed = self.terms.iter().filter(is_crossed);
        let common = crossed.try_fold(IBig::ONE, |common, term| meter.lcm(common, &settled(term)?.0.denominator))?;
        let mut tally = Tally::new(self.terms.len(), self.terms.last().map_or(0, |((i, _), _)| i + 1), meter)?;
        for term @ ((i, j), coefficient) in &self.terms {
            if is_crossed(&term) {
                let (value, other) = settled(term)?;
                tally.add(other, ONE, coefficient, &meter.scope(|| value.numerator_over(&common, meter))?)?;
            } else {
                tally.add(*i, *j, coefficient, &common)?;
            }
        }
        Ok(Quadratic::new(tally.into_terms()?, meter.product(&self.denominator, &common)?, self.constant))
    }

    /// The positive multiple whose monomials have coprime integer coefficients.
    pub fn primitive(mut self, meter: &Meter) -> Checked<Quadratic> {
        let divisor = meter.content(self.terms.iter().map(|term| &term.1))?;
        if divisor > IBig::ONE {
            for (_, coefficient) in &mut self.terms {
                *coefficient = meter.floor_div(coefficient, &divisor)?;
            }
        }
        if !divisor.is_zero() {
            self.constant =
                self.constant.times(&Ratio::new(self.denominator, divisor, meter)?, meter)?.reduced(meter)?;
        }
        Ok(Quadratic { denominator: IBig::ONE, ..self })
    }

    /// The value of the linear terms alone.
    pub fn slope_along(&self, p: &Quadratic, meter: &Meter) -> Checked<Ratio> {
        let (mut total, mut ahead) = (IBig::ZERO, &p.terms[..]);
        meter.spend(self.terms.len())?;
        for (monomial, coefficient) in self.terms.iter().filter(|((_, j), _)| *j == ONE) {
            if ahead.first().is_some_and(|next| next.0 < *monomial) {
                ahead = &ahead[ahead.partition_point(|next| next.0 < *monomial)..];
            }
            if let Some((_, entry)) = ahead.first().filter(|next| next.0 == *monomial) {
                meter.add_product(&mut total, coefficient, entry)?;
                ahead = &ahead[1..];
            }
        }
        Ratio::new(total, meter.product(&self.denominator, &p.denominator)?, meter)
    }

    /// `pᵀHx` as a function of x, where H is the Hessian.
    pub fn bend(&self, p: &Quadratic, meter: &Meter) -> Checked<Quadratic> {
        let end = self.terms.last().map_or(0, |&((i, j), _)| 1 + if j == ONE { i } else { j });
        let mut tally = Tally::new(self.terms.len(), end, meter)?;
        meter.spend(4 * self.terms.len())?;
        let products = self.terms.iter().filter(|((_, j), _)| *j != ONE);
        meter.allocate(24 * tally.linear.len())?;
        if let Some(sums) = bend_in_words(products.clone(), p, tally.linear.len()) {
            tally.linear.iter_mut().zip(sums).for_each(|(total, sum)| *total = sum.into());
        } else {
            // Where the tally has a place for each variable, so can the point.
            let mut near = vec![None; tally.linear.len()];
            p.terms
                .iter()
                .take_while(|((j, _), _)| *j < tally.linear.len())
                .for_each(|((j, _), entry)| near[*j] = Some(entry));
            for ((i, j), coefficient) in products {
                for (own, other) in [(*i, *j), (*j, *i)] {
                    let entry = near.get(other).copied().unwrap_or_else(|| p.entry(other));
                    entry.map_or(Ok(()), |entry| tally.add(own, ONE, coefficient, entry))?;
                }
            }
        }
        Ok(Quadratic::new(tally.into_terms()?, meter.product(&self.denominator, &p.denominator)?, Ratio::ZERO))
    }

    pub fn value(&self, p: &Quadratic, meter: &Meter) -> Checked<Ratio> {
        let affine = self.slope_along(p, meter)?.plus(&self.constant, meter)?;
        if self.is_linear() {
            return Ok(affine);
        }
        self.bend(p, meter)?.slope_along(p, meter)?.over(&IBig::from(2), meter)?.plus(&affine, meter)
    }

    /// The value at p, and the tangent there.
    pub fn tangent(&self, p: &Quadratic, meter: &Meter) -> Checked<(Ratio, Quadratic)> {
        let (bend, linear) = (self.bend(p, meter)?, self.picked(|i, j| (j == ONE).then_some((i, j)), meter)?);
        let curved = bend.slope_along(p, meter)?.over(&IBig::from(2), meter)?;
        let value = curved.plus(&linear.slope_along(p, meter)?, meter)?.plus(&self.constant, meter)?;
        let gradient = sum([(Ratio::ONE, &bend, None), (Ratio::ONE, &linear, None)], meter)?;
        Ok((value, Quadratic { constant: self.constant.minus(&curved, meter)?, ..gradient }))
    }

    pub fn is_convex(&self, meter: &Meter) -> Checked<bool> {
        self.is_convex_without(&[], meter)
    }

    /// The test with some ascending variables at 0, for a caller that has shown that this loses nothing.
    pub fn is_convex_without(&self, zeroed: &[usize], meter: &Meter) -> Checked<bool> {
        if !self.is_known_convex.get() {
            let stays = |j: usize| j != ONE && zeroed.binary_search(&j).is_err();
            let curved = || self.picked(|i, j| (stays(i) && stays(j)).then_some((i, j)), meter);
            self.is_known_convex.set(meter.scope(|| curved()?.minimum(meter))?.is_some());
        }
        Ok(self.is_known_convex.get())
    }

    /// Whether the terms are products alone, and a quick test shows that their sum is nowhere negative.
    fn is_plain_form(&self, test: impl Fn(&Form) -> Checked<bool>, meter: &Meter) -> Checked<bool> {
        let is_form = self.terms.iter().all(|((_, j), _)| *j != ONE);
        Ok(is_form && meter.scope(|| test(&Form::new(&self.terms, &self.variables(), meter)?))?)
    }

    /// The least value over all real points, if there is one. Each block of the Hessian is minimised on its own.
    pub fn minimum(&self, meter: &Meter) -> Checked<Option<Ratio>> {
        if self.is_plain_form(|form| form.is_dominant(meter), meter)? {
            return Ok(Some(self.constant.clone()));
        }
        let mut twice = Ratio::ZERO;
        for block in self.blocks(meter)? {
            if block.is_plain_form(|form| Ok(form.is_dominant(meter)? || form.is_definite(meter)?), meter)? {
                continue;
            }
            let least = meter.scope(|| matrix::minimum(block.doubled_matrix(&block.variables(), meter)?, meter))?;
            let Some(least) = least else { return Ok(None) };
            twice.add(&least, meter)?;
        }
        twice.over(&(&self.denominator << 1), meter)?.plus(&self.constant, meter).map(Some)
    }

    /// The terms of each connected part of the Hessian's graph, with no denominator.
    fn blocks(&self, meter: &Meter) -> Checked<Vec<Quadratic>> {
        meter.allocate(2 * self.bytes() + self.terms.len() * size_of::<Quadratic>())?;
        let variables = self.variables();
        let mut parents: Vec<usize> = (0..variables.len()).collect();
        let root = |parents: &mut [usize], j: usize| {
            let mut place = variables.partition_point(|&other| other < j);
            while parents[place] != place {
                parents[place] = parents[parents[place]];
                place = parents[place];
            }
            place
        };
        for &((i, j), _) in self.terms.iter().filter(|((_, j), _)| *j != ONE) {
            let (a, b) = (root(&mut parents, i), root(&mut parents, j));
            parents[b] = a;
        }
        let mut blocks: BTreeMap<usize, Vec<Term>> = BTreeMap::new();
        self.terms.iter().for_each(|term| blocks.entry(root(&mut parents, term.0.0)).or_default().push(term.clone()));
        Ok(blocks.into_values().map(|terms| Quadratic::new(terms, IBig::ONE, Ratio::ZERO)).collect())
    }

    /// Twice the terms, in the form of [`matrix`]. The ascending variables have to include all that occur.
    fn doubled_matrix(&self, variables: &[usize], meter: &Meter) -> Checked<Matrix> {
        let mut s = matrix::zeros(variables.len() + 1, meter)?;
        for ((i, j), coefficient) in &self.terms {
            let [i, j] = [i, j].map(|k| variables.partition_point(|other| other < k));
            meter.add_product(&mut s[i][j], coefficient, &IBig::ONE)?;
            meter.add_product(&mut s[j][i], coefficient, &IBig::ONE)?;
        }
        Ok(s)
    }
}
