//! The exact numbers of the public interface.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use latus_core::{Int, Rational};

/// An exact rational number of any size. It prints as an integer, else a finite decimal, else `p/q`.
///
/// ```
/// # use latus_engine::Number;
/// let tenth: Number = "0.1".parse()?;
/// assert_eq!(tenth, Number::try_from(0.1)?);
/// assert_eq!((tenth / 3).to_string(), "1/30");
/// # Ok::<(), latus_engine::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(pub(crate) Rational);

impl Number {
    #[doc(hidden)]
    pub fn from_core(value: Rational) -> Number {
        Number(value)
    }

    /// The numerator in lowest terms, with the sign.
    pub fn numerator(&self) -> Number {
        Number(self.0.numerator().clone().into())
    }

    /// The denominator in lowest terms; always positive.
    pub fn denominator(&self) -> Number {
        Number(self.0.denominator().clone().into())
    }

    /// The value, if it is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        self.0.numerator().to_i64().filter(|_| self.0.is_integer())
    }

    /// An approximation.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64()
    }
}

macro_rules! from_integer {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Number {
            fn from(value: $integer) -> Number {
                Number(Int::from(value).into())
            }
        }
    )*};
}
from_integer!(i32, i64, i128, u32, u64, usize);

impl From<&Number> for Number {
    fn from(value: &Number) -> Number {
        value.clone()
    }
}

macro_rules! arithmetic {
    ($($(#[$doc:meta])* $Op:ident $op:ident),*) => {$(
        $(#[$doc])*
        impl<T: Into<Number>> $Op<T> for &Number {
            type Output = Number;
            fn $op(self, other: T) -> Number {
                Number((&self.0).$op(other.into().0))
            }
        }
        $(#[$doc])*
        impl<T: Into<Number>> $Op<T> for Number {
            type Output = Number;
            fn $op(self, other: T) -> Number {
                (&self).$op(other)
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, #[doc = "Panics if the divisor is 0."] Div div);

impl Neg for Number {
    type Output = Number;
    fn neg(self) -> Number {
        Number(-self.0)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
