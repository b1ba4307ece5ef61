//! `latus._options.Settings`, whose types are checked, as the engine's options.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

use latus_core::Rational;
use latus_engine::Tolerance;
use latus_engine::internal::Options;
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::number::{Value, to_number};

macro_rules! field {
    ($settings:ident.$name:ident) => {
        $settings.getattr(intern!($settings.py(), stringify!($name)))?
    };
}
pub(crate) use field;

/// All but the log and the callback.
pub fn options(settings: &Bound<PyAny>) -> PyResult<Options> {
    let number = |name, value: Bound<PyAny>| (!value.is_none()).then(|| to_number(name, &value)).transpose();
    Ok(Options {
        method: parse("method", field!(settings.method).extract()?)?.unwrap_or_default(),
        // None lifts the limit, and so does an integer beyond the floats.
        time_limit: field!(settings.time_limit).extract::<Option<f64>>().ok().flatten().unwrap_or(f64::INFINITY),
        pivot_limit: field!(settings.pivot_limit).extract()?,
        memory_limit: field!(settings.memory_limit).extract()?,
        best: field!(settings.best).extract()?,
        threads: field!(settings.threads).extract()?,
        gap: number("gap", field!(settings.gap))?,
        absolute_gap: number("absolute_gap", field!(settings.absolute_gap))?,
        tolerance: tolerance(&field!(settings.tolerance))?,
        duals: field!(settings.duals).extract()?,
        certify: field!(settings.certify).extract()?,
        verify: field!(settings.verify).extract()?,
        ..Options::DEFAULT
    })
}

fn tolerance(given: &Bound<PyAny>) -> PyResult<Tolerance> {
    let text = if given.is_none() {
        None
    } else if given.is_instance_of::<PyString>() {
        Some(given.extract()?)
    } else {
        Some(to_number("tolerance", given)?.to_string())
    };
    Ok(parse("tolerance", text)?.unwrap_or(Tolerance::Exact))
}

/// Values by the names of variables.
pub type Start = HashMap<String, Rational>;

/// `latus._start.Starts`.
#[derive(Default)]
pub struct Starts {
    by_instance: HashMap<String, Start>,
    /// For any other instance.
    shared: Option<Start>,
    /// Whether one that is dropped deserves no warning.
    pub are_optional: bool,
}

impl Starts {
    pub fn of(settings: &Bound<PyAny>) -> PyResult<Starts> {
        let (given, mut starts) = (field!(settings.start), Starts::default());
        if given.is_none() {
            return Ok(starts);
        }
        for (instance, values) in field!(given.points).cast::<PyDict>()? {
            let start = finite_values(values.cast()?)?;
            match instance.extract()? {
                Some(name) => _ = starts.by_instance.insert(name, start),
                None => starts.shared = Some(start),
            }
        }
        Ok(Starts { are_optional: field!(given.are_optional).extract()?, ..starts })
    }

    pub fn of_instance(&self, name: impl FnOnce() -> String) -> Option<&Start> {
        let own = (!self.by_instance.is_empty()).then(|| self.by_instance.get(&name())).flatten();
        own.or(self.shared.as_ref())
    }
}

/// Whatever is no finite number leaves its variable open.
fn finite_values(values: &Bound<PyDict>) -> PyResult<Start> {
    let mut start = Start::with_capacity(values.len());
    for (name, value) in values {
        if let Ok(value) = Value::finite(&value)? {
            start.insert(name.str()?.extract()?, value.reduced());
        }
    }
    Ok(start)
}

/// An option that is one of a few words.
pub fn parse<T: FromStr<Err: Display>>(argument: &str, text: Option<String>) -> PyResult<Option<T>> {
    let parse =
        |text: String| text.parse().map_err(|cause| PyValueError::new_err(format!("{argument} is {text:?}; {cause}")));
    text.map(parse).transpose()
}
