//! A problem as its author wrote it: nothing is expanded, rounded or reordered.
//!
//! Every affine form and both lists of bounds have one entry per variable.

use smallvec::SmallVec;

use crate::{Int, Rational};

/// One integer per variable; short rows need no allocation.
pub type Coefficients = SmallVec<[Int; 4]>;

/// `(constant + Σ coefficients[j]·x[j]) / denominator`, where the denominator is positive.
///
/// The shared denominator keeps decimal data in machine integers. It need not be the least one.
#[derive(Clone, Debug)]
pub struct Affine {
    pub coefficients: Coefficients,
    pub constant: Int,
    pub denominator: Int,
}

impl Affine {
    pub fn zero(variables: usize) -> Affine {
        Affine { coefficients: (0..variables).map(|_| Int::ZERO).collect(), constant: Int::ZERO, denominator: Int::ONE }
    }

    pub fn new(coefficients: &[Rational], constant: &Rational) -> Affine {
        let denominator = coefficients.iter().fold(constant.denominator().clone(), |d, c| d.lcm(c.denominator()));
        let scaled = |c: &Rational| c.numerator() * denominator.div_floor(c.denominator());
        Affine { coefficients: coefficients.iter().map(scaled).collect(), constant: scaled(constant), denominator }
    }

    pub fn coefficient(&self, variable: usize) -> Rational {
        Rational::new(self.coefficients[variable].clone(), self.denominator.clone())
    }

    pub fn constant_term(&self) -> Rational {
        Rational::new(self.constant.clone(), self.denominator.clone())
    }

    #[inline]
    fn numerator_at(&self, x: &[Int]) -> Int {
        Int::dot(&self.coefficients, x) + &self.constant
    }

    /// The value, if the data are integers and nothing leaves a machine word.
    #[inline]
    fn word_at(&self, x: &[Int]) -> Option<i64> {
        let constant = self.constant.to_i64().filter(|_| self.denominator.is_one())?;
        let add = |sum: i64, (a, x): (&Int, &Int)| sum.checked_add(a.to_i64()?.checked_mul(x.to_i64()?)?);
        self.coefficients.iter().zip(x).try_fold(constant, add)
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

    fn fraction_at(&self, x: &[Int]) -> Rational {
        let (mut sum, mut denominator) = (self.linear.numerator_at(x), self.linear.denominator.clone());
        let mut add = |term: Int, over: Int| {
            if over == denominator {
                sum += term;
            } else {
                let common = denominator.lcm(&over);
                sum = &sum * common.div_floor(&denominator) + term * common.div_floor(&over);
                denominator = common;
            }
        };
        for Square { weight, form } in &self.squares {
            let inner = form.numerator_at(x);
            add(weight.numerator() * &inner * &inner, weight.denominator() * &form.denominator * &form.denominator);
        }
        for Product { weight, variable, form } in self.products.iter().filter(|p| !x[p.variable].is_zero()) {
            add(weight.numerator() * &x[*variable] * form.numerator_at(x), weight.denominator() * &form.denominator);
        }
        Rational::new(sum, denominator)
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

#[derive(Clone, Debug)]
pub struct Constraint {
    /// The author's label, or empty.
    pub name: String,
    pub expression: Expression,
    pub relation: Relation,
    pub rhs: Rational,
}

impl Constraint {
    pub fn holds(&self, x: &[Int]) -> bool {
        let order = self.expression.value(x).cmp(&self.rhs);
        match self.relation {
            Relation::AtMost => order.is_le(),
            Relation::AtLeast => order.is_ge(),
            Relation::Equal => order.is_eq(),
        }
    }
}

/// An optimisation problem over integer variables. A bound of `None` is infinite.
#[derive(Clone, Debug)]
pub struct Problem {
    pub sense: Sense,
    pub objective: Expression,
    pub constraints: Vec<Constraint>,
    pub lower: Vec<Option<Rational>>,
    pub upper: Vec<Option<Rational>>,
}

impl Problem {
    /// Minimise 0 over the non-negative integers.
    pub fn new(variables: usize) -> Problem {
        Problem {
            sense: Sense::Minimize,
            objective: Affine::zero(variables).into(),
            constraints: Vec::new(),
            lower: vec![Some(Rational::ZERO); variables],
            upper: vec![None; variables],
        }
    }

    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub fn is_feasible(&self, x: &[Int]) -> bool {
        let within_bounds = |(j, value): (usize, &Int)| {
            self.lower[j].as_ref().is_none_or(|l| *value >= l.ceil())
                && self.upper[j].as_ref().is_none_or(|u| *value <= u.floor())
        };
        x.len() == self.variables()
            && x.iter().enumerate().all(within_bounds)
            && self.constraints.iter().all(|constraint| constraint.holds(x))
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
}
