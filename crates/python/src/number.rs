//! Python's numbers as exact ones, and back.

use latus_core::{Int, Rational};
use latus_engine::Number;
use latus_engine::internal::shortest_decimal;
use latus_formats::number::Fraction;
use latus_formats::parse_number;
use num_bigint::BigInt;
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyString, PyType};

/// What an array's cell may hold. Only bounds may be other than finite.
#[derive(Clone)]
pub enum Value {
    Finite(Fraction),
    Infinite { negative: bool },
    Absent,
}

impl Value {
    /// The error says what the value is.
    pub fn of_float(value: f64) -> Result<Value, String> {
        match value {
            double if double.is_nan() => Err("is NaN".into()),
            double if double.is_infinite() => Ok(Value::Infinite { negative: double < 0.0 }),
            _ => Ok(Value::Finite(decimal_of(value))),
        }
    }

    /// The error says what the object is.
    pub fn of_object(object: &Bound<PyAny>) -> PyResult<Result<Value, String>> {
        static PLAIN_NUMBER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let py = object.py();
        Ok(if object.is_instance_of::<PyInt>() {
            Ok(Value::Finite(Fraction { numerator: to_int(object)?, denominator: Int::ONE }))
        } else if let Ok(float) = object.cast::<PyFloat>() {
            Value::of_float(float.value())
        } else if object.is_none() {
            Ok(Value::Absent)
        } else if let Ok(text) = object.cast::<PyString>() {
            Value::of_text(&text.to_string_lossy())
        } else if let Some(fraction) = ratio(object, intern!(py, "numerator"), intern!(py, "denominator")) {
            Ok(Value::Finite((&fraction).into()))
        } else {
            let plain = PLAIN_NUMBER.import(py, "latus._arrays", "plain_number")?.call1((object,))?;
            if !plain.is_none() {
                return Value::of_object(&plain);
            }
            let kind = object.get_type().name()?;
            Err(format!("is of type {kind}; give an int, a float, a Fraction, a Decimal or a str"))
        })
    }

    /// As `of_object`, for a place where a value has to be finite.
    pub fn finite(object: &Bound<PyAny>) -> PyResult<Result<Fraction, String>> {
        Ok(Value::of_object(object)?.and_then(|value| match value {
            Value::Finite(value) => Ok(value),
            Value::Infinite { .. } => Err("is infinite".into()),
            Value::Absent => Err("is None".into()),
        }))
    }

    fn of_text(text: &str) -> Result<Value, String> {
        parse_number(text).map(|value| Value::Finite((&value).into())).or_else(|error| {
            match text.trim().to_ascii_lowercase().trim_start_matches('+') {
                "inf" | "infinity" => Value::of_float(f64::INFINITY),
                "-inf" | "-infinity" => Value::of_float(f64::NEG_INFINITY),
                "nan" | "-nan" | "snan" => Value::of_float(f64::NAN),
                _ => Err(format!("is {:?}, which {error}", text.chars().take(60).collect::<String>())),
            }
        })
    }
}

/// The shortest decimal of a finite double. A whole one, as most of a sparse model's are, is not printed for it.
#[inline]
pub fn decimal_of(value: f64) -> Fraction {
    let whole = |value: i64| Fraction { numerator: value.into(), denominator: Int::ONE };
    scaled_exactly(value, 1.0).map_or_else(|| shortest_decimal(value), whole)
}

/// The integer m for which `m / scale` is the shortest decimal of `value`, if there is one of up to 15 digits.
///
/// `scale` is a power of ten that a double holds exactly, so the division rounds correctly, and the test shows that the
/// decimal reads back as `value`. No two decimals of up to 15 digits do that for the same double.
#[inline]
pub fn scaled_exactly(value: f64, scale: f64) -> Option<i64> {
    let digits = (value * scale + 0.5_f64.copysign(value)) as i64;
    (digits.unsigned_abs() < 1_000_000_000_000_000 && digits as f64 / scale == value).then_some(digits)
}

fn ratio(object: &Bound<PyAny>, numerator: &Bound<PyString>, denominator: &Bound<PyString>) -> Option<Rational> {
    let part = |name| to_int(&object.getattr(name).ok()?).ok();
    Some(Rational::new(part(numerator)?, part(denominator).filter(|denominator| !denominator.is_zero())?))
}

pub fn to_int(object: &Bound<PyAny>) -> PyResult<Int> {
    object.extract::<i64>().map(Int::from).or_else(|_| object.extract::<BigInt>().map(Int::from))
}

pub fn to_rational(object: &Bound<PyAny>) -> PyResult<Rational> {
    let py = object.py();
    let value = ratio(object, intern!(py, "numerator"), intern!(py, "denominator"));
    value.ok_or_else(|| pyo3::exceptions::PyTypeError::new_err("expected a Fraction"))
}

/// The value of the option `name`.
pub fn to_number(name: &str, object: &Bound<PyAny>) -> PyResult<Number> {
    let refuse = |cause: String| PyValueError::new_err(format!("{name} {cause}"));
    let value = Value::finite(object)?.map_err(refuse)?;
    value.reduced().to_string().parse().map_err(|error| refuse(format!("is {error}")))
}

pub fn from_int<'py>(py: Python<'py>, value: &Int) -> PyResult<Bound<'py, PyInt>> {
    value.to_i64().map_or_else(|| value.to_big().into_pyobject(py), |small| Ok(PyInt::new(py, small)))
}

pub fn from_rational<'py>(py: Python<'py>, value: &Rational) -> PyResult<Bound<'py, PyAny>> {
    static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    FRACTION
        .import(py, "fractions", "Fraction")?
        .call1((from_int(py, value.numerator())?, from_int(py, value.denominator())?))
}
