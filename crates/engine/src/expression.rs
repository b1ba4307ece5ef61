//! Variables, and the linear and quadratic expressions that operators build from them.

use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use latus_core::{Affine, Product, Rational, Square};

use crate::error::Error;
use crate::number::Number;

/// A variable of the [`Model`](crate::Model) that made it, and of that model's clones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub(crate) index: usize,
    /// Unique in the process, so that a variable used in a wrong model is noticed.
    pub(crate) tag: u64,
}

impl Variable {
    /// The position among the model's variables, from 0.
    pub fn index(self) -> usize {
        self.index
    }

    /// The square of this variable.
    pub fn squared(self) -> Expression {
        Linear::from(self).squared()
    }

    /// The product of this variable and a linear expression. One product per row of Q sums to xᵀQx.
    pub fn times(self, factor: impl Into<Linear>) -> Expression {
        Expression { quadratic: vec![(Rational::ONE, Some(self), factor.into())], ..Expression::default() }
    }
}

/// A constant plus multiples of variables, such as `2 * x - y + 5`. The default is 0.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    constant: Rational,
    terms: Vec<(Variable, Rational)>,
}

impl Linear {
    /// The square of this expression. Sums of squares are the cheapest way to state a convex function.
    pub fn squared(self) -> Expression {
        Expression { quadratic: vec![(Rational::ONE, None, self)], ..Expression::default() }
    }

    fn append(&mut self, other: Linear) {
        self.constant = &self.constant + other.constant;
        self.terms.extend(other.terms);
    }

    fn scale(&mut self, factor: &Rational) {
        self.constant = &self.constant * factor;
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient = &*coefficient * factor);
    }

    fn to_affine(&self, variables: &[Variable]) -> Result<Affine, Error> {
        let term = |(variable, factor): &(Variable, Rational)| Ok((position(*variable, variables)?, factor.clone()));
        let terms = self.terms.iter().map(term).collect::<Result<Vec<_>, Error>>()?;
        Ok(Affine::from_terms(variables.len(), &terms, &self.constant))
    }
}

/// A linear expression plus multiples of squares and products, such as `3 * (x - y).squared() + x.times(y) - x`.
/// The default is 0.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    linear: Linear,
    /// `weight · variable · form`, or `weight · form²` where there is no variable.
    quadratic: Vec<(Rational, Option<Variable>, Linear)>,
}

impl Expression {
    fn append(&mut self, other: Expression) {
        self.linear.append(other.linear);
        self.quadratic.extend(other.quadratic);
    }

    fn scale(&mut self, factor: &Rational) {
        self.linear.scale(factor);
        self.quadratic.iter_mut().for_each(|(weight, ..)| *weight = &*weight * factor);
    }

    pub(crate) fn to_core(&self, variables: &[Variable]) -> Result<latus_core::Expression, Error> {
        let mut expression = latus_core::Expression::from(self.linear.to_affine(variables)?);
        for (weight, factor, form) in &self.quadratic {
            let (weight, form) = (weight.clone(), form.to_affine(variables)?);
            match factor {
                Some(factor) => {
                    expression.products.push(Product { weight, variable: position(*factor, variables)?, form })
                }
                None => expression.squares.push(Square { weight, form }),
            }
        }
        Ok(expression)
    }
}

pub(crate) fn position(variable: Variable, variables: &[Variable]) -> Result<usize, Error> {
    if variables.get(variable.index) == Some(&variable) { Ok(variable.index) } else { Err(Error::ForeignVariable) }
}

impl From<Variable> for Linear {
    fn from(variable: Variable) -> Linear {
        Linear { constant: Rational::ZERO, terms: vec![(variable, Rational::ONE)] }
    }
}

impl<T: Into<Number>> From<T> for Linear {
    fn from(constant: T) -> Linear {
        Linear { constant: constant.into().0, terms: Vec::new() }
    }
}

impl<T: Into<Linear>> From<T> for Expression {
    fn from(linear: T) -> Expression {
        Expression { linear: linear.into(), quadratic: Vec::new() }
    }
}

/// `+`, `-` and multiplication by a number, for a `$Left` that converts to `$Sum`.
macro_rules! operators {
    ($Left:ty => $Sum:ty) => {
        impl<T: Into<$Sum>> Add<T> for $Left {
            type Output = $Sum;
            fn add(self, other: T) -> $Sum {
                let mut sum = <$Sum>::from(self);
                sum.append(other.into());
                sum
            }
        }
        impl<T: Into<$Sum>> Sub<T> for $Left {
            type Output = $Sum;
            fn sub(self, other: T) -> $Sum {
                self.add(-other.into())
            }
        }
        impl<T: Into<Number>> Mul<T> for $Left {
            type Output = $Sum;
            fn mul(self, factor: T) -> $Sum {
                let mut product = <$Sum>::from(self);
                product.scale(&factor.into().0);
                product
            }
        }
        impl Neg for $Left {
            type Output = $Sum;
            fn neg(self) -> $Sum {
                self * -1
            }
        }
    };
}
operators!(Variable => Linear);
operators!(Linear => Linear);
operators!(Expression => Expression);

/// The same operators with the simpler operand on the left.
macro_rules! commuted {
    ($($Simple:ty),* => + $Rich:ty) => {$(
        impl Add<$Rich> for $Simple {
            type Output = $Rich;
            fn add(self, other: $Rich) -> $Rich {
                other + self
            }
        }
        impl Sub<$Rich> for $Simple {
            type Output = $Rich;
            fn sub(self, other: $Rich) -> $Rich {
                -other + self
            }
        }
    )*};
    ($($Factor:ty),* => * $Rich:ty) => {$(
        impl Mul<$Rich> for $Factor {
            type Output = <$Rich as Mul<Number>>::Output;
            fn mul(self, other: $Rich) -> Self::Output {
                other * self
            }
        }
    )*};
}
commuted!(Variable, Linear => + Expression);
commuted!(i64, Number, &Number => * Variable);
commuted!(i64, Number, &Number => * Linear);
commuted!(i64, Number, &Number => * Expression);

impl<T: Into<Linear>> Sum<T> for Linear {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Linear {
        terms.fold(Linear::default(), Add::add)
    }
}

impl<T: Into<Expression>> Sum<T> for Expression {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Expression {
        terms.fold(Expression::default(), Add::add)
    }
}
