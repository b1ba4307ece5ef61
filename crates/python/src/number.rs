//! Python's numbers as exact ones, and back.

use latus_core::{Int, Rational};
use latus_formats::number::Fraction;
use latus_formats::parse_number;
use num_bigint::BigInt;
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
    pub fn of_float(value: impl zmij::Float + Into<f64>) -> Result<Value, String> {
        match value.into() {
            double if double.is_nan() => Err("is NaN".into()),
            double if double.is_infinite() => Ok(Value::Infinite { negative: double < 0.0 }),
            _ => Ok(Value::Finite(shortest_decimal(value))),
        }
    }

    /// The error says what the object is.
    pub fn of_object(object: &Bound<PyAny>) -> PyResult<Result<Value, String>> {
        static NUMBER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let py = object.py();
        Ok(if object.is_instance_of::<PyInt>() {
            Ok(Value::Finite(Fraction { numerator: to_int(object)?, denominator: Int::ONE }))
        } else if let Ok(float) = object.cast::<PyFloat>() {
            Value::of_float(float.value())
        } else if object.is_none() {
            Ok(Value::Absent)
        } else if let Some(fraction) = ratio(object, intern!(py, "numerator"), intern!(py, "denominator")) {
            Ok(Value::Finite((&fraction).into()))
        } else if object.is_instance_of::<PyString>() || object.is_instance(NUMBER.import(py, "numbers", "Number")?)? {
            // A Decimal prints exactly, and a NumPy float in the shortest form for its own precision.
            Value::of_text(&object.str()?.to_string_lossy())
        } else {
            Err(format!(
                "is of type {}; give an int, a float, a Fraction, a Decimal or a str",
                object.get_type().name()?
            ))
        })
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

/// The shortest decimal that reads back as this finite float.
pub fn shortest_decimal(value: impl zmij::Float) -> Fraction {
    Fraction::parse(zmij::Buffer::new().format_finite(value).as_bytes()).expect("a finite float prints as a decimal")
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

pub fn from_int<'py>(py: Python<'py>, value: &Int) -> PyResult<Bound<'py, PyInt>> {
    value.to_i64().map_or_else(|| value.to_big().into_pyobject(py), |small| Ok(PyInt::new(py, small)))
}

pub fn from_rational<'py>(py: Python<'py>, value: &Rational) -> PyResult<Bound<'py, PyAny>> {
    static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    FRACTION
        .import(py, "fractions", "Fraction")?
        .call1((from_int(py, value.numerator())?, from_int(py, value.denominator())?))
}
