//! A problem as its author wrote it: nothing is expanded, rounded or reordered.
//!
//! Every affine form and both lists of bounds have one entry per variable. A form stores only its nonzeros, unless it is
//! short or full.

use std::cmp::Ordering;

use crate::{Entries, Int, Nonzeros, Rational};

/// `(constant + Σ coefficients[j]·x[j]) / denominator`, where the denominator is positive.
///
/// The shared denominator keeps decimal data in machine integers. It need not be the least one.
#[derive(Clone, Debug)]
pub struct Affine {
    pub coefficients: Entries,
    pub constant: Int,
    pub denominator: Int,
}

impl Affine {
    #[inline]
    pub fn zero(variables: usize) -> Affine {
        Affine { coefficients: Entries::zeros(variables), constant: Int::ZERO, denominator: Int::ONE }
    }

    pub fn new(coefficients: &[Rational], constant: &Rational) -> Affine {
        let denominator = coefficients.iter().fold(constant.denominator().clone(), |d, c| d.lcm(c.denominator()));
        let scaled = |c: &Rational| c.numerator() * denominator.div_floor(c.denominator());
        Affine { coefficients: coefficients.iter().map(scaled).collect(), constant: scaled(constant), denominator }
    }

    /// `constant + Σ coefficient·x[variable]`. The terms come in any order, and those of one variable add up.
    pub fn from_terms(variables: usize, terms: &[(usize, Rational)], constant: &Rational) -> Affine {
        let denominator = terms.iter().fold(constant.denominator().clone(), |d, (_, c)| d.lcm(c.denominator()));
        let scaled = |c: &Rational| c.numerator() * denominator.div_floor(c.denominator());
        let coefficients = Entries::from_terms(variables, terms.iter().map(|(j, c)| (*j, scaled(c))));
        Affine { coefficients, constant: scaled(constant), denominator }
    }

    /// Each variable of the form, with the numerator of its coefficient; ascending.
    #[inline]
    pub fn nonzeros(&self) -> Nonzeros<'_> {
        self.coefficients.nonzeros()
    }

    pub fn coefficient(&self, variable: usize) -> Rational {
        Rational::new(self.coefficients[variable].clone(), self.denominator.clone())
    }

    pub fn constant_term(&self) -> Rational {
        Rational::new(self.constant.clone(), self.denominator.clone())
    }

    /// d times the numerator at the point x / d.
    #[inline]
    fn numerator_at(&self, x: &[Int], d: &Int) -> Int {
        let mut sum = self.coefficients.dot(x);
        sum.add_product(&self.constant, d);
        sum
    }

    /// The value, if the data are integers and nothing leaves a machine word.
    #[inline]
    fn word_at(&self, x: &[Int]) -> Option<i64> {
        let constant = self.constant.to_i64().filter(|_| self.denominator.is_one())?;
        self.coefficients.dot_in_words(x, constant)
    }
}

/// `weight · form²`.
#[derive(Clone, Debug)]
pub struct Square {
    pub weight: Rational,
    pub form: Affine,
}

/// `weight · x[variable] · form`.
#[derive(Clone, Debug)]
pub struct Product {
    pub weight: Rational,
    pub variable: usize,
    pub form: Affine,
}

/// The sum of an affine form, squares and products.
#[derive(Clone, Debug)]
pub struct Expression {
    pub linear: Affine,
    pub squares: Vec<Square>,
    pub products: Vec<Product>,
}

impl From<Affine> for Expression {
    fn from(linear: Affine) -> Expression {
        Expression { linear, squares: Vec::new(), products: Vec::new() }
    }
}

impl Expression {
    pub fn has_quadratic_terms(&self) -> bool {
        !self.squares.is_empty() || !self.products.is_empty()
    }

    /// The affine part, then the form of each square and of each product.
    pub fn forms(&self) -> impl Iterator<Item = &Affine> + Clone {
        let squares = self.squares.iter().map(|square| &square.form);
        [&self.linear].into_iter().chain(squares).chain(self.products.iter().map(|product| &product.form))
    }

    #[inline]
    pub fn value(&self, x: &[Int]) -> Rational {
        self.word_at(x).map_or_else(|| self.fraction_at(x), Rational::from)
    }

    /// The value of a sum of squares with small integer data, where fractions would be a good part of a tiny solve.
    fn word_at(&self, x: &[Int]) -> Option<i64> {
        let add = |sum: i64, Square { weight, form }: &Square| {
            let (weight, inner) = (weight.numerator().to_i64().filter(|_| weight.is_integer())?, form.word_at(x)?);
            sum.checked_add(weight.checked_mul(inner)?.checked_mul(inner)?)
        };
        if self.products.is_empty() { self.squares.iter().try_fold(self.linear.word_at(x)?, add) } else { None }
    }

    /// The value at the point `numerators / denominator`, where the denominator is positive.
    pub fn value_over(&self, numerators: &[Int], denominator: &Int) -> Rational {
        if denominator.is_one() {
            return self.value(numerators);
        }
        let (sum, over) = self.fraction_over(numerators, denominator);
        Rational::new(sum, over)
    }

    /// Compares the value at the point x / d with `other`. That takes no gcd, unlike finding the value.
    #[inline]
    pub fn compare_over(&self, x: &[Int], d: &Int, other: &Rational) -> Ordering {
        if d.is_one() {
            return self.value(x).cmp(other);
        }
        let (sum, over) = self.fraction_over(x, d);
        Int::compare_products(&sum, other.denominator(), other.numerator(), &over)
    }

    /// The value at the point x / d, as a numerator and a positive denominator that are not reduced.
    fn fraction_over(&self, x: &[Int], d: &Int) -> (Int, Int) {
        if !self.has_quadratic_terms() {
            return (self.linear.numerator_at(x, d), d * &self.linear.denominator);
        }
        let (sum, over) = self.scaled_value(x, d);
        (sum, d * d * over)
    }

    fn fraction_at(&self, x: &[Int]) -> Rational {
        let (sum, denominator) = self.scaled_value(x, &Int::ONE);
        Rational::new(sum, denominator)
    }

    /// d² times the value at the point x / d, as a numerator and a positive denominator that are not reduced.
    fn scaled_value(&self, x: &[Int], d: &Int) -> (Int, Int) {
        let (mut sum, mut denominator) = (self.linear.numerator_at(x, d) * d, self.linear.denominator.clone());
        let mut add = |weight: &Rational, a: &Int, b: &Int, over: Int| {
            let (over, mut factor) = (over * weight.denominator(), weight.numerator().clone());
            if over != denominator {
                let common = denominator.gcd(&over);
                let growth = over.div_floor(&common);
                factor *= denominator.div_floor(&common);
                sum *= &growth;
                denominator *= growth;
            }
            if factor.is_one() { sum.add_product(a, b) } else { sum.add_product(&(factor * a), b) }
        };
        for Square { weight, form } in &self.squares {
            let inner = form.numerator_at(x, d);
            add(weight, &inner, &inner, &form.denominator * &form.denominator);
        }
        for Product { weight, variable, form } in self.products.iter().filter(|p| !x[p.variable].is_zero()) {
            add(weight, &x[*variable], &form.numerator_at(x, d), form.denominator.clone());
        }
        (sum, denominator)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// Makes a constraint an indicator row, which has to hold only where a 0/1 variable has this value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub variable: usize,
    pub value: bool,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    /// The author's label, or empty.
    pub name: String,
    pub expression: Expression,
    pub relation: Relation,
    pub rhs: Rational,
    pub condition: Option<Condition>,
}

impl Constraint {
    /// A constraint with no name, which always has to hold.
    pub fn new(expression: Expression, relation: Relation, rhs: Rational) -> Constraint {
        Constraint { name: String::new(), expression, relation, rhs, condition: None }
    }

    pub fn holds(&self, x: &[Int]) -> bool {
        self.holds_over(x, &Int::ONE)
    }

    /// Whether the constraint holds at the point x / d.
    fn holds_over(&self, x: &[Int], d: &Int) -> bool {
        if let Some(Condition { variable, value }) = self.condition
            && x[variable] != *if value { d } else { &Int::ZERO }
        {
            return true;
        }
        let order = self.expression.compare_over(x, d, &self.rhs);
        match self.relation {
            Relation::AtMost => order.is_le(),
            Relation::AtLeast => order.is_ge(),
            Relation::Equal => order.is_eq(),
        }
    }
}

/// A special ordered set: all of its members are 0 but at most `width` neighbours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderedSet {
    /// The author's label, or empty.
    pub name: String,
    /// 1 for SOS1, and 2 for SOS2.
    pub width: usize,
    /// Distinct variables, in the order of their weights.
    pub members: Vec<usize>,
}

impl OrderedSet {
    pub fn holds(&self, x: &[Int]) -> bool {
        let is_used = |&j: &usize| !x[j].is_zero();
        let ends = self.members.iter().position(is_used).zip(self.members.iter().rposition(is_used));
        ends.is_none_or(|(first, last)| last - first < self.width)
    }
}

/// An optimisation problem. A bound of `None` is infinite.
#[derive(Clone, Debug)]
pub struct Problem {
    pub sense: Sense,
    pub objective: Expression,
    pub constraints: Vec<Constraint>,
    pub lower: Vec<Option<Rational>>,
    pub upper: Vec<Option<Rational>>,
    /// The variables that need not be integers; ascending.
    pub continuous: Vec<usize>,
    /// The variables that may also be 0, outside their bounds; ascending.
    pub semi: Vec<usize>,
    pub sets: Vec<OrderedSet>,
}

impl Problem {
    /// Minimise 0 over the non-negative integers.
    pub fn new(variables: usize) -> Problem {
        let objective = Affine::zero(variables).into();
        let bounds = (vec![Some(Rational::ZERO); variables], vec![None; variables]);
        Problem::over_integers(Sense::Minimize, objective, Vec::new(), bounds)
    }

    /// A problem with no continuous or semi variable and no ordered set. `bounds` has the lower ones first.
    #[inline]
    pub fn over_integers(
        sense: Sense,
        objective: Expression,
        constraints: Vec<Constraint>,
        bounds: (Vec<Option<Rational>>, Vec<Option<Rational>>),
    ) -> Problem {
        let (lower, upper) = bounds;
        Problem { sense, objective, constraints, lower, upper, continuous: vec![], semi: vec![], sets: vec![] }
    }

    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub fn is_continuous(&self, variable: usize) -> bool {
        self.continuous.binary_search(&variable).is_ok()
    }

    pub fn is_semi(&self, variable: usize) -> bool {
        self.semi.binary_search(&variable).is_ok()
    }

    /// Whether there is an indicator row, a semi variable or an ordered set.
    pub fn has_logic(&self) -> bool {
        !self.semi.is_empty() || !self.sets.is_empty() || self.constraints.iter().any(|row| row.condition.is_some())
    }

    /// Whether there are only integer variables and no logic, as the tableau and the lattice search need.
    pub fn is_pure_integer(&self) -> bool {
        self.continuous.is_empty() && !self.has_logic()
    }

    pub fn is_feasible(&self, x: &[Int]) -> bool {
        self.is_feasible_over(x, &Int::ONE)
    }

    /// Whether the point x / d is feasible, where d is positive.
    pub fn is_feasible_over(&self, x: &[Int], d: &Int) -> bool {
        let against =
            |value: &Int, bound: &Rational| Int::compare_products(value, bound.denominator(), bound.numerator(), d);
        let is_allowed = |(j, value): (usize, &Int)| {
            let within_bounds = self.lower[j].as_ref().is_none_or(|lower| against(value, lower).is_ge())
                && self.upper[j].as_ref().is_none_or(|upper| against(value, upper).is_le());
            (within_bounds || value.is_zero() && self.is_semi(j))
                && (d.is_one() || value == d || self.is_continuous(j) || value.div_exact(d).is_some())
        };
        x.len() == self.variables()
            && x.iter().enumerate().all(is_allowed)
            && self.constraints.iter().all(|constraint| constraint.holds_over(x, d))
            && self.sets.iter().all(|set| set.holds(x))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_in_words_is_the_value_in_fractions() {
        let mut in_words = 0;
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let bits = random.u32(1..66);
            let mut number =
                || Rational::new(random.i128(-(1 << bits)..1 << bits), 1 + u32::from(random.u8(..20) == 0));
            let [linear, form] = [(); 2].map(|()| Affine::new(&[number(), number()], &number()));
            let expression = Expression { squares: vec![Square { weight: number(), form }], ..linear.into() };
            let x = [number().floor(), number().floor()];
            assert_eq!(expression.value(&x), expression.fraction_at(&x), "seed {seed}");
            in_words += u32::from(expression.word_at(&x).is_some());
        }
        assert!((300..2700).contains(&in_words));
    }

    #[test]
    fn the_value_at_a_fractional_point_is_the_sum_of_its_terms() {
        for seed in 0..1000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (bits, power, terms) = (random.u32(1..70), random.u32(1..5), random.usize(..3));
            let mut number = || Rational::new(random.i128(-(1 << bits)..1 << bits), random.i32(1..7));
            let (x, d) = ([(); 2].map(|()| number().floor().pow(power)), number().floor().abs().pow(power) + Int::ONE);
            let point = x.clone().map(|x| Rational::new(x, d.clone()));
            let at = |form: &Affine| {
                form.coefficient(0) * &point[0] + form.coefficient(1) * &point[1] + form.constant_term()
            };
            let mut expression = Expression::from(Affine::new(&[number(), number()], &number()));
            let mut expected = at(&expression.linear);
            for variable in 0..terms {
                let (weight, form) = (number(), Affine::new(&[number(), number()], &number()));
                expected = expected + &weight * at(&form) * (at(&form) + &point[variable]);
                expression.squares.push(Square { weight: weight.clone(), form: form.clone() });
                expression.products.push(Product { weight, variable, form });
            }
            assert_eq!(expression.value_over(&x, &d), expected, "seed {seed}");
            for other in [number(), expected.clone(), &expected + Rational::new(1, &d * &d * &d)] {
                assert_eq!(expression.compare_over(&x, &d, &other), expected.cmp(&other), "seed {seed}");
            }
        }
    }

    #[test]
    fn a_fractional_point_is_judged_by_its_kinds_and_its_logic() {
        let sum = Affine::new(&[Rational::ONE, Rational::ONE, Rational::ZERO], &Rational::ZERO);
        let squared =
            Expression { squares: vec![Square { weight: Rational::ONE, form: sum }], ..Affine::zero(3).into() };
        assert_eq!(squared.value_over(&[1, 2, 0].map(Int::from), &Int::from(2)), Rational::new(9, 4));
        let condition = Some(Condition { variable: 2, value: true });
        let mut problem = Problem { continuous: vec![0, 1], semi: vec![1], ..Problem::new(3) };
        problem.constraints.push(Constraint { condition, ..Constraint::new(squared, Relation::AtMost, 4.into()) });
        problem.lower[1] = Some(Rational::ONE);
        let allows = |problem: &Problem, halves: [i32; 3]| problem.is_feasible_over(&halves.map(Int::from), &2.into());
        assert!(allows(&problem, [1, 3, 2]) && allows(&problem, [1, 0, 2]) && allows(&problem, [2, 3, 0]));
        assert!(!allows(&problem, [2, 3, 2]), "the row is switched on");
        assert!(!allows(&problem, [1, 1, 0]), "between 0 and the lower bound");
        assert!(!allows(&problem, [1, 3, 1]), "half of an integer");
        problem.sets.push(OrderedSet { name: String::new(), width: 2, members: vec![0, 1, 2] });
        assert!(allows(&problem, [1, 3, 0]) && !allows(&problem, [1, 0, 2]));
    }
}
