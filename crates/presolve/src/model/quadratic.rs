//! Sparse polynomials of degree at most 2, with integer coefficients and a rational constant.

use std::cmp::Ordering;

use latus_core::{Affine, Budget, Entries, Expression, Int, Meter, Polynomial, Product, Rational, Square, Stopped};

use latus_algebra::Fractions;
use latus_proof::Side;

/// From this many products of coefficients, it pays to ask whether the squares share their variables.
const MANY_TERMS: usize = 1 << 12;

/// Both lists are in ascending order and hold no 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quadratic {
    /// The coefficient of xᵢ·xⱼ, where i ≤ j.
    pub products: Vec<((usize, usize), Int)>,
    pub linear: Vec<(usize, Int)>,
    pub constant: Rational,
}

/// `a·first + b·second`, for sparse vectors.
pub fn merged<K: Ord + Copy>(a: &Int, first: &[(K, Int)], b: &Int, second: &[(K, Int)]) -> Vec<(K, Int)> {
    let mut sum = Vec::with_capacity(first.len() + second.len());
    let mut second = second.iter().peekable();
    for (key, entry) in first {
        while let Some((key, entry)) = second.next_if(|other| other.0 < *key) {
            sum.push((*key, b * entry));
        }
        let mut entry = a * entry;
        if let Some((_, other)) = second.next_if(|other| other.0 == *key) {
            entry.add_product(b, other);
        }
        sum.push((*key, entry));
    }
    sum.extend(second.map(|(key, entry)| (*key, b * entry)));
    sum.retain(|(_, entry)| !entry.is_zero());
    sum
}

/// Sorts terms, and adds up those with one key.
pub fn collected<K: Ord + Copy>(mut terms: Vec<(K, Int)>) -> Vec<(K, Int)> {
    if !terms.is_sorted_by_key(|term| term.0) {
        terms.sort_by_key(|term| term.0);
    }
    terms.dedup_by(|later, earlier| {
        later.0 == earlier.0 && {
            earlier.1 += &later.1;
            true
        }
    });
    terms.retain(|(_, entry)| !entry.is_zero());
    terms
}

pub fn entry_of<K: Ord>(entries: &[(K, Int)], key: K) -> Option<&Int> {
    entries.binary_search_by(|entry| entry.0.cmp(&key)).ok().map(|at| &entries[at].1)
}

pub fn dot(entries: &[(usize, Int)], x: &[Int]) -> Int {
    let mut sum = Int::ZERO;
    entries.iter().for_each(|(j, entry)| sum.add_product(entry, &x[*j]));
    sum
}

/// The same for a row and its negative, and seldom for others.
pub fn fingerprint(entries: &[(usize, Int)]) -> u64 {
    let sign = if entries.first().is_some_and(|(_, entry)| entry.is_negative()) { -1.0 } else { 1.0 };
    entries.iter().fold(0, |hash: u64, (j, entry)| {
        (hash.rotate_left(23) ^ *j as u64 ^ (sign * entry.to_f64()).to_bits().rotate_left(44))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

pub fn is_negative_of(a: &[(usize, Int)], b: &[(usize, Int)]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|((j, first), (k, second))| j == k && *first == -second)
}

fn ordered(i: usize, j: usize) -> (usize, usize) {
    (i.min(j), i.max(j))
}

fn sparse(dense: &[Int]) -> Vec<(usize, Int)> {
    dense.iter().enumerate().filter(|(_, entry)| !entry.is_zero()).map(|(j, entry)| (j, entry.clone())).collect()
}

fn nonzeros(form: &Affine) -> Vec<(usize, Int)> {
    form.nonzeros().map(|(j, entry)| (j, entry.clone())).collect()
}

impl Quadratic {
    pub const ZERO: Quadratic = Quadratic::affine(Vec::new(), Rational::ZERO);

    pub const fn affine(linear: Vec<(usize, Int)>, constant: Rational) -> Quadratic {
        Quadratic { products: Vec::new(), linear, constant }
    }

    /// `lower − x` or `x − upper`.
    pub fn bound(x: usize, side: Side, end: &Rational) -> Quadratic {
        let above = Quadratic::affine(vec![(x, Int::ONE)], -end);
        if side == Side::Upper { above } else { above.negated() }
    }

    /// The polynomial P and the positive integer d with `expression − rhs = P / d`.
    pub fn expand(expression: &Expression, rhs: &Rational, budget: &Budget) -> Result<(Quadratic, Int), Stopped> {
        let Expression { linear, squares, products } = expression;
        // The dense expansion runs in machine words, and so wins well before every pair of variables has a term.
        let (n, mut terms) = (linear.coefficients.len(), 0);
        if squares.iter().any(|square| {
            terms += square.form.nonzeros().count().pow(2);
            terms > n * n / 2
        }) {
            let (dense, denominator) = Polynomial::expand(expression, rhs, budget)?;
            return Ok((Quadratic::from(&dense), denominator));
        }
        if terms > MANY_TERMS {
            let mut support = Vec::from_iter(squares.iter().flat_map(|square| square.form.nonzeros()).map(|(j, _)| j));
            support.sort_unstable();
            support.dedup();
            if terms > support.len().pow(2) {
                let (rest, a) = Quadratic::expand_by_terms(linear, &[], products, rhs, budget)?;
                let (squared, b) = Quadratic::expand_over(&support, squares, budget)?;
                let denominator = a.lcm(&b);
                return Ok((
                    rest.combined(&denominator.div_floor(&a), &squared, &denominator.div_floor(&b)),
                    denominator,
                ));
            } else if terms / 2 * size_of::<((usize, usize), Int)>() > budget.memory {
                return Err(Stopped);
            }
        }
        Quadratic::expand_by_terms(linear, squares, products, rhs, budget)
    }

    /// A sum of squares, as a dense matrix over the variables of `support`, which are all that they hold.
    fn expand_over(support: &[usize], squares: &[Square], budget: &Budget) -> Result<(Quadratic, Int), Stopped> {
        let renumbered = |Square { weight, form }: &Square| {
            let terms = form.nonzeros().map(|(j, entry)| (support.partition_point(|&k| k < j), entry.clone()));
            let coefficients = Entries::from_terms(support.len(), terms);
            let form = Affine { coefficients, constant: form.constant.clone(), denominator: form.denominator.clone() };
            Square { weight: weight.clone(), form }
        };
        let own =
            Expression { squares: squares.iter().map(renumbered).collect(), ..Affine::zero(support.len()).into() };
        let (dense, denominator) = Polynomial::expand(&own, &Rational::ZERO, budget)?;
        let mut sum = Quadratic::from(&dense);
        sum.linear.iter_mut().for_each(|(j, _)| *j = support[*j]);
        sum.products.iter_mut().for_each(|((i, j), _)| (*i, *j) = (support[*i], support[*j]));
        Ok((sum, denominator))
    }

    fn expand_by_terms(
        linear: &Affine,
        squares: &[Square],
        products: &[Product],
        rhs: &Rational,
        budget: &Budget,
    ) -> Result<(Quadratic, Int), Stopped> {
        let mut meter = Meter::new(budget);
        let under_squares = squares.iter().map(|s| s.weight.denominator() * &s.form.denominator * &s.form.denominator);
        // In lowest terms, so that the weight 2 of a symmetric matrix leaves no common factor to divide out.
        let weights = Vec::from_iter(products.iter().map(|p| &p.weight / Rational::from(p.form.denominator.clone())));
        let under_products = weights.iter().map(|weight| weight.denominator().clone());
        let under: Vec<Int> = under_squares.chain(under_products).collect();
        let mut denominator = linear.denominator.clone();
        for term in &under {
            denominator = denominator.lcm(term);
            meter.spend(1 + denominator.bits() as usize)?;
        }
        let mut sum = Quadratic::affine(nonzeros(linear), Rational::ZERO);
        let mut constant = linear.constant.clone();
        if !under.is_empty() {
            let scale = denominator.div_floor(&linear.denominator);
            sum.linear.iter_mut().for_each(|(_, entry)| *entry *= &scale);
            constant *= &scale;
            let weight = |weight: &Rational, under: &Int| weight.numerator() * denominator.div_floor(under);
            for (square, under) in squares.iter().zip(&under) {
                let (weight, form) = (weight(&square.weight, under), nonzeros(&square.form));
                for (k, (i, a)) in form.iter().enumerate() {
                    meter.spend(form.len() * (1 + weight.bits() as usize / 64))?;
                    let (once, twice) = (&weight * a, (&weight * a).shifted(1));
                    sum.products.push(((*i, *i), once * a));
                    sum.products.extend(form[k + 1..].iter().map(|(j, b)| ((*i, *j), &twice * b)));
                    sum.linear.push((*i, twice * &square.form.constant));
                }
                constant += weight * &square.form.constant * &square.form.constant;
            }
            sum.products.reserve_exact(products.iter().map(|product| product.form.nonzeros().count()).sum());
            for (product, own) in products.iter().zip(&weights) {
                let (weight, i) = (weight(own, own.denominator()), product.variable);
                sum.products.extend(product.form.nonzeros().map(|(j, entry)| (ordered(i, j), &weight * entry)));
                sum.linear.push((i, weight * &product.form.constant));
                meter.spend(product.form.nonzeros().count())?;
            }
            (sum.products, sum.linear) = (collected(sum.products), collected(sum.linear));
        }
        let numerator = constant * rhs.denominator() - rhs.numerator() * &denominator;
        sum.constant = Rational::new(numerator, rhs.denominator().clone());
        Ok((sum, denominator))
    }

    pub fn is_linear(&self) -> bool {
        self.products.is_empty()
    }

    /// Each variable of a product, perhaps several times.
    pub fn factors(&self) -> impl Iterator<Item = usize> {
        self.products.iter().flat_map(|&((i, j), _)| [i, j])
    }

    /// Each variable, perhaps several times.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.linear.iter().map(|entry| entry.0).chain(self.factors())
    }

    pub fn holds(&self, variable: usize) -> bool {
        entry_of(&self.linear, variable).is_some() || self.factors().any(|j| j == variable)
    }

    pub fn coefficients(&self) -> impl Iterator<Item = &Int> {
        self.linear.iter().map(|entry| &entry.1).chain(self.products.iter().map(|entry| &entry.1))
    }

    fn coefficients_mut(&mut self) -> impl Iterator<Item = &mut Int> {
        self.linear.iter_mut().map(|entry| &mut entry.1).chain(self.products.iter_mut().map(|entry| &mut entry.1))
    }

    pub fn negated(mut self) -> Quadratic {
        self.coefficients_mut().for_each(|entry| *entry = -&*entry);
        self.constant = -self.constant;
        self
    }

    pub fn times(&self, factor: &Int) -> Quadratic {
        self.combined(factor, &Quadratic::ZERO, &Int::ZERO)
    }

    /// `a·self + b·other`.
    pub fn combined(&self, a: &Int, other: &Quadratic, b: &Int) -> Quadratic {
        Quadratic {
            products: merged(a, &self.products, b, &other.products),
            linear: merged(a, &self.linear, b, &other.linear),
            constant: &self.constant * Rational::from(a.clone()) + &other.constant * Rational::from(b.clone()),
        }
    }

    /// The least positive multiple whose constant is an integer too.
    pub fn cleared(&self) -> Quadratic {
        self.times(self.constant.denominator())
    }

    /// The product of two linear polynomials whose constants are integers.
    pub fn product(&self, other: &Quadratic) -> Quadratic {
        debug_assert!([self, other].iter().all(|factor| factor.is_linear() && factor.constant.is_integer()));
        let mut pairs: Vec<(usize, Int, Int)> = Vec::new();
        for (j, _) in merged(&Int::ONE, &flags(&self.linear), &Int::ONE, &flags(&other.linear)) {
            let [a, b] = [self, other].map(|factor| entry_of(&factor.linear, j).cloned().unwrap_or_default());
            pairs.push((j, a, b));
        }
        let mut products = Vec::new();
        for (k, (i, a, b)) in pairs.iter().enumerate() {
            products.push(((*i, *i), a * b));
            for (j, c, d) in &pairs[k + 1..] {
                let mut entry = a * d;
                entry.add_product(b, c);
                products.push(((*i, *j), entry));
            }
        }
        products.retain(|(_, entry)| !entry.is_zero());
        let linear = merged(other.constant.numerator(), &self.linear, self.constant.numerator(), &other.linear);
        Quadratic { products, linear, constant: &self.constant * &other.constant }
    }

    /// a, L and R with `self = a·x² + x·L + R`. The constant of L is an integer.
    pub fn in_powers_of(&self, x: usize) -> (Int, Quadratic, Quadratic) {
        let (mut square, mut factor, mut rest) = (Int::ZERO, Quadratic::ZERO, self.clone());
        rest.products.retain(|&((i, j), ref entry)| {
            match (i == x, j == x) {
                (true, true) => square = entry.clone(),
                (false, false) => return true,
                _ => factor.linear.push((i + j - x, entry.clone())),
            }
            false
        });
        if let Ok(at) = rest.linear.binary_search_by_key(&x, |entry| entry.0) {
            factor.constant = rest.linear.remove(at).1.into();
        }
        (square, factor, rest)
    }

    pub fn derivative(&self, x: usize) -> Quadratic {
        let (square, factor, _) = self.in_powers_of(x);
        Quadratic { linear: merged(&Int::ONE, &factor.linear, &square, &[(x, Int::from(2))]), ..factor }
    }

    /// Replaces x by `numerator / denominator`, where the numerator is linear, has an integer constant and lacks x, and
    /// the denominator is positive. Returns the positive factor by which the polynomial grew.
    pub fn substitute(&mut self, x: usize, numerator: &Quadratic, denominator: &Int) -> Int {
        let (square, factor, rest) = self.in_powers_of(x);
        let (other, growth) = if square.is_zero() {
            (factor, denominator.clone())
        } else {
            (numerator.combined(&square, &factor, denominator), denominator * denominator)
        };
        *self = if other.linear.is_empty() {
            rest.combined(&growth, numerator, other.constant.numerator())
        } else {
            rest.combined(&growth, &numerator.product(&other), &Int::ONE)
        };
        growth
    }

    /// Rewrites the polynomial in the variables less `shift`.
    pub fn translate(&mut self, shift: &[Int]) {
        self.constant = &self.constant + Rational::from(self.scaled_terms_at(shift, &Int::ONE));
        for &((i, j), ref entry) in &self.products {
            self.linear.extend([(i, entry * &shift[j]), (j, entry * &shift[i])]);
        }
        self.linear = collected(std::mem::take(&mut self.linear));
    }

    /// Divides by the gcd of the coefficients, the constant aside, and returns that.
    pub fn make_primitive(&mut self) -> Int {
        let mut content = Int::ZERO;
        for entry in self.coefficients() {
            content = entry.gcd(&content);
            if content.is_one() {
                break;
            }
        }
        if content <= Int::ONE {
            return Int::ONE;
        }
        self.coefficients_mut().for_each(|entry| entry.divide_exactly(&content));
        self.constant = &self.constant / Rational::from(content.clone());
        content
    }

    /// The value without the constant at x / d: times d² if there are products, and else times d.
    fn scaled_terms_at(&self, x: &[Int], d: &Int) -> Int {
        let mut sum = dot(&self.linear, x);
        if !self.is_linear() {
            sum *= d;
        }
        for row in self.products.chunk_by(|a, b| a.0.0 == b.0.0).filter(|row| !x[row[0].0.0].is_zero()) {
            let mut inner = Int::ZERO;
            row.iter().for_each(|((_, j), entry)| inner.add_product(entry, &x[*j]));
            sum.add_product(&inner, &x[row[0].0.0]);
        }
        sum
    }

    /// The value, as a numerator and a positive denominator that are not reduced.
    pub fn fraction_at(&self, point: &Fractions) -> (Int, Int) {
        let d = &point.denominator;
        let under = if self.is_linear() { d.clone() } else { d * d };
        let terms = self.scaled_terms_at(&point.numerators, d);
        (terms * self.constant.denominator() + self.constant.numerator() * &under, under * self.constant.denominator())
    }

    pub fn value_at(&self, point: &Fractions) -> Rational {
        let (numerator, denominator) = self.fraction_at(point);
        Rational::new(numerator, denominator)
    }

    pub fn sign_at(&self, point: &Fractions) -> Ordering {
        self.fraction_at(point).0.cmp(&Int::ZERO)
    }

    /// The gradient times the point's denominator.
    pub fn scaled_gradient_at(&self, point: &Fractions) -> Vec<(usize, Int)> {
        let x = &point.numerators;
        let mut terms: Vec<_> = self.linear.iter().map(|(j, entry)| (*j, entry * &point.denominator)).collect();
        terms.extend(self.products.iter().flat_map(|&((i, j), ref entry)| [(i, entry * &x[j]), (j, entry * &x[i])]));
        collected(terms)
    }

    pub fn dense_linear(&self, variables: usize) -> Vec<Int> {
        let mut dense = vec![Int::ZERO; variables];
        self.linear.iter().for_each(|(j, entry)| dense[*j] = entry.clone());
        dense
    }

    /// The rows of the matrix of second derivatives; none if it is 0.
    pub fn hessian(&self, variables: usize) -> Vec<Vec<(usize, Int)>> {
        let mut rows = vec![Vec::new(); if self.is_linear() { 0 } else { variables }];
        for &((i, j), ref entry) in &self.products {
            if i == j {
                rows[i].push((i, entry + entry));
            } else {
                rows[i].push((j, entry.clone()));
                rows[j].push((i, entry.clone()));
            }
        }
        rows
    }
}

/// A 1 for each entry.
fn flags(entries: &[(usize, Int)]) -> Vec<(usize, Int)> {
    entries.iter().map(|entry| (entry.0, Int::ONE)).collect()
}

impl From<&Polynomial> for Quadratic {
    fn from(dense: &Polynomial) -> Quadratic {
        let mut result = Quadratic::affine(sparse(&dense.linear), dense.constant.clone().into());
        for i in 0..if dense.is_linear() { 0 } else { dense.variables() } {
            let entries = dense.hessian_row(i).iter().enumerate().skip(i).filter(|(_, entry)| !entry.is_zero());
            result.products.extend(entries.map(|(j, entry)| ((i, j), entry.shifted(-i64::from(i == j)))));
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squares_that_share_a_few_of_many_variables_keep_their_value() {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (n, spread) = (3000, if seed % 2 == 0 { 30 } else { 1000 });
            let mut form = || {
                let mut term = || (3 * random.usize(..spread), Rational::new(random.i32(-9..10), random.i32(1..5)));
                Affine::from_terms(n, &Vec::from_iter((0..20).map(|_| term())), &term().1)
            };
            let squares = (1..40).map(|k| Square { weight: Rational::new(k, 7), form: form() }).collect();
            let products = vec![Product { weight: Rational::new(5, 11), variable: 4, form: form() }];
            let (expression, rhs) = (Expression { linear: form(), squares, products }, Rational::new(1, 13));
            let (quadratic, scale) = Quadratic::expand(&expression, &rhs, &Budget::UNLIMITED).unwrap();
            let point = Fractions::of_integers((0..n).map(|_| random.i32(-9..10).into()).collect());
            let expected = (expression.value(&point.numerators) - &rhs) * Rational::from(scale);
            assert_eq!(quadratic.value_at(&point), expected, "seed {seed}");
            assert_eq!(
                Quadratic::expand(&expression, &rhs, &Budget { memory: 1000, ..Budget::UNLIMITED }),
                Err(Stopped)
            );
        }
    }

    #[test]
    fn expansion_substitution_and_translation_keep_every_value() {
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (n, density) = (random.usize(1..7), random.u8(1..5));
            let mut number =
                || Rational::new(random.i32(-9..10) * i32::from(random.u8(..4) < density), random.i32(1..5));
            let mut form = || Affine::new(&Vec::from_iter((0..n).map(|_| number())), &number());
            let [linear, first, second, third, at, value] = [(); 6].map(|()| form());
            let squares = [first, second].map(|form| Square { weight: Rational::new(-3, 7), form }).into();
            let products = vec![Product { weight: Rational::new(5, 2), variable: n - 1, form: third }];
            let expression = Expression { linear, squares, products };
            let (mut quadratic, scale) =
                Quadratic::expand(&expression, &Rational::new(1, 3), &Budget::UNLIMITED).unwrap();
            let mut point = Fractions { numerators: at.coefficients.dense().into(), denominator: at.denominator };
            let expected = expression.value_over(&point.numerators, &point.denominator) - Rational::new(1, 3);
            assert_eq!(quadratic.value_at(&point), expected * Rational::from(scale), "seed {seed}");

            let mut moved = quadratic.clone();
            let shift = value.coefficients.dense();
            moved.translate(&shift);
            let back = point.numerators.iter().zip(&*shift).map(|(x, o)| x - o * &point.denominator);
            let back = Fractions { numerators: back.collect(), ..point.clone() };
            assert_eq!(moved.value_at(&back), quadratic.value_at(&point), "seed {seed}");

            let mut numerator = Quadratic::affine(sparse(&shift), value.constant.clone().into());
            numerator.linear.retain(|entry| entry.0 != 0);
            let (top, bottom) = numerator.fraction_at(&point);
            point.set(0, top, bottom * &value.denominator);
            let before = quadratic.value_at(&point);
            let growth =
                Rational::new(quadratic.substitute(0, &numerator, &value.denominator), quadratic.make_primitive());
            assert!(!quadratic.holds(0));
            assert_eq!(quadratic.value_at(&point), before * growth, "seed {seed}");
        }
    }
}
