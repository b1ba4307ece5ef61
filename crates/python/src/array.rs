//! One argument of a batch. Machine numbers stay as bytes until a worker builds the instance that needs them.

use std::borrow::Cow;
use std::ops::Range;

use latus_core::{Affine, Coefficients, Int, Rational};
use latus_engine::internal::fits::{DOUBLE_ERROR, QUOTIENT_ERROR, quotient};
use latus_engine::internal::shortest_decimal;
use latus_formats::limits::{Exceeded, Room};
use latus_formats::number::{Fraction, affine};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyFloat, PyInt};

use crate::number::{Value, decimal_of, scaled_exactly};

/// The most decimal places that are tried before a row's floats are printed one by one.
const PLACES: u32 = 9;

/// `latus._arrays.Array`.
#[derive(FromPyObject)]
struct Given<'py> {
    name: String,
    shape: Vec<usize>,
    stacked: bool,
    dtype: PyBackedStr,
    data: Bound<'py, PyAny>,
    /// The sign of the infinity that it may hold, or 0.
    open_end: i8,
    pattern: Option<Pattern>,
}

/// `latus._arrays.Pattern`: where the cells of a sparse matrix stand. Both lists are of `int64`.
#[derive(FromPyObject)]
struct Pattern(PyBackedBytes, PyBackedBytes);

impl Pattern {
    fn at(list: &[u8], index: usize) -> usize {
        i64::from_ne_bytes(list.as_chunks().0[index]) as usize
    }

    /// The cells of a row, where the rows of all instances count together.
    fn cells(&self, row: usize) -> Range<usize> {
        Pattern::at(&self.0, row)..Pattern::at(&self.0, row + 1)
    }

    fn column(&self, cell: usize) -> usize {
        Pattern::at(&self.1, cell)
    }

    /// The index that a cell would have in a dense array of this width.
    fn dense_index(&self, cell: usize, width: usize) -> usize {
        let starts = self.0.as_chunks().0;
        (starts.partition_point(|&start| i64::from_ne_bytes(start) as usize <= cell) - 1) * width + self.column(cell)
    }
}

enum Cells {
    Integers(PyBackedBytes),
    Doubles(PyBackedBytes),
    Singles(PyBackedBytes),
    Exact(Vec<Value>),
}

/// An array whose cells are known to be numbers.
pub struct Array {
    cells: Cells,
    /// Only a matrix of rows may have one, and is then read by [`Array::form`] alone.
    pattern: Option<Pattern>,
    /// The cells from one instance to the next, as if it were dense; 0 if all share them.
    stride: usize,
    /// 0 for a single number that stands for every cell, else 1.
    step: usize,
}

impl FromPyObject<'_, '_> for Array {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Array> {
        let given: Given = object.extract()?;
        let cells = match &*given.dtype {
            "int64" => Cells::Integers(given.data.extract()?),
            "float64" => Cells::Doubles(given.check_floats(f64::from_ne_bytes)?),
            "float32" => Cells::Singles(given.check_floats(|bytes| f32::from_ne_bytes(bytes).into())?),
            _ => {
                let exact = |(index, cell): (usize, PyResult<Bound<PyAny>>)| {
                    object.py().check_signals()?;
                    given.check(index, Value::of_object(&cell?)?)
                };
                Cells::Exact(given.data.try_iter()?.enumerate().map(exact).collect::<PyResult<_>>()?)
            }
        };
        let stride = if given.stacked { given.shape[1..].iter().product() } else { 0 };
        let step = usize::from(given.shape.len() > usize::from(given.stacked));
        Ok(Array { cells, pattern: given.pattern, stride, step })
    }
}

impl Given<'_> {
    fn check_floats<const N: usize>(&self, read: impl Fn([u8; N]) -> f64) -> PyResult<PyBackedBytes> {
        let bytes: PyBackedBytes = self.data.extract()?;
        let floats = bytes.as_chunks().0.iter().map(|&cell| read(cell));
        // With no early exit, this look at every cell runs in vectors.
        if !floats.clone().fold(true, |all, value| all & (value.abs() < f64::INFINITY)) {
            let mut others = floats.enumerate().filter(|(_, value)| !value.is_finite());
            others.try_for_each(|(index, value)| self.check(index, Value::of_float(value)).map(drop))?;
        }
        Ok(bytes)
    }

    fn check(&self, index: usize, value: Result<Value, String>) -> PyResult<Value> {
        let cause = match value {
            Ok(Value::Absent) if self.open_end == 0 => "is None; give a number".into(),
            Ok(Value::Infinite { negative }) if self.open_end != if negative { -1 } else { 1 } => {
                format!("is {}inf; only lower may be -inf, and only upper inf", if negative { "-" } else { "" })
            }
            Ok(value) => return Ok(value),
            Err(cause) => cause,
        };
        let index = self.pattern.as_ref().map_or(index, |at| at.dense_index(index, self.shape[self.shape.len() - 1]));
        let along =
            |axis: usize| (index / self.shape[axis + 1..].iter().product::<usize>() % self.shape[axis]).to_string();
        let place: Vec<String> = (0..self.shape.len()).map(along).collect();
        let place = if place.is_empty() { String::new() } else { format!("[{}]", place.join(", ")) };
        Err(PyValueError::new_err(format!("{}{place} {cause}", self.name)))
    }
}

impl Array {
    /// No bound, for every variable.
    pub fn absent() -> Array {
        Array { cells: Cells::Exact(vec![Value::Absent]), pattern: None, stride: 0, step: 0 }
    }

    /// One instance's argument with its shape, if it is an `int`, a `float` or a NumPy array of `float64` or `int64`,
    /// and holds only finite numbers and infinities of the sign `open_end`.
    pub fn of_plain(object: &Bound<PyAny>, open_end: i8) -> Option<(Array, Vec<usize>)> {
        let allowed = |value: f64| value.is_finite() || value == f64::from(open_end) * f64::INFINITY;
        let is_scalar = object.is_exact_instance_of::<PyInt>()
            || object.cast_exact::<PyFloat>().is_ok_and(|float| allowed(float.value()));
        if is_scalar {
            return Some((
                Array { cells: Cells::Exact(vec![Value::of_object(object).ok()?.ok()?]), ..Array::absent() },
                vec![],
            ));
        }
        let (py, [ndarray, float64, int64]) = (object.py(), numpy_types(object.py())?);
        let dtype = object.get_type().is(ndarray).then(|| object.getattr(intern!(py, "dtype")))?.ok()?;
        let bytes = || object.call_method0(intern!(py, "tobytes")).ok()?.extract::<PyBackedBytes>().ok();
        let cells = if dtype.is(float64) {
            Cells::Doubles(
                bytes().filter(|bytes| bytes.as_chunks().0.iter().all(|&cell| allowed(f64::from_ne_bytes(cell))))?,
            )
        } else {
            Cells::Integers(dtype.is(int64).then(bytes)??)
        };
        let shape: Vec<usize> = object.getattr(intern!(py, "shape")).ok()?.extract().ok()?;
        Some((Array { cells, pattern: None, stride: 0, step: usize::from(!shape.is_empty()) }, shape))
    }

    pub fn is_stacked(&self) -> bool {
        self.stride > 0
    }

    pub fn holds_doubles(&self) -> bool {
        matches!(self.cells, Cells::Doubles(_))
    }

    pub fn is_sparse(&self) -> bool {
        self.pattern.is_some()
    }

    /// The `count` cells of one instance as doubles, and how far each may be from its exact value, relatively.
    /// `may_widen` lets a single stand for its decimal, which is quick and has only its seven digits.
    pub fn doubles(&self, instance: usize, count: usize, may_widen: bool) -> (Cow<'_, [f64]>, f64) {
        let start = instance * self.stride;
        let places = (0..count).map(|cell| start + cell * self.step);
        match &self.cells {
            Cells::Doubles(bytes) => {
                let in_place = bytemuck::try_cast_slice(bytes).ok().filter(|_| self.step == 1);
                let copy = || places.map(|at| f64::from_ne_bytes(bytes.as_chunks().0[at])).collect();
                return (in_place.map_or_else(copy, |cells: &[f64]| cells[start..start + count].into()), DOUBLE_ERROR);
            }
            Cells::Integers(bytes) => {
                return (places.map(|at| i64::from_ne_bytes(bytes.as_chunks().0[at]) as f64).collect(), DOUBLE_ERROR);
            }
            Cells::Singles(bytes) if may_widen => {
                let singles = places.map(|at| f32::from_ne_bytes(bytes.as_chunks().0[at]));
                if !singles.clone().any(f32::is_subnormal) {
                    return (singles.map(f64::from).collect(), f64::from(f32::EPSILON) / 2.0);
                }
            }
            _ => {}
        }
        let exact = (0..count).map(|cell| self.fraction(instance, cell));
        (exact.map(|value| quotient(&value.numerator, &value.denominator)).collect(), QUOTIENT_ERROR)
    }

    /// One instance's `count` bounds, each rounded inwards to an integer. Those that are lifted are infinite.
    pub fn integer_bounds(&self, instance: usize, count: usize, are_lower: bool) -> Vec<f64> {
        let rounded = |cell| match (self.bound(instance, cell), are_lower) {
            (Some(Fraction { numerator, denominator }), true) => numerator.div_ceil(&denominator).to_f64(),
            (Some(Fraction { numerator, denominator }), false) => numerator.div_floor(&denominator).to_f64(),
            (None, true) => f64::NEG_INFINITY,
            (None, false) => f64::INFINITY,
        };
        if self.step == 0 { vec![rounded(0); count] } else { (0..count).map(rounded).collect() }
    }

    /// A cell of one instance's part, counted row by row; `None` for a bound that is lifted.
    pub fn bound(&self, instance: usize, cell: usize) -> Option<Fraction> {
        self.stored(instance * self.stride + cell * self.step)
    }

    fn stored(&self, at: usize) -> Option<Fraction> {
        let whole = |value: i64| Fraction { numerator: value.into(), denominator: Int::ONE };
        match &self.cells {
            Cells::Integers(bytes) => Some(whole(i64::from_ne_bytes(bytes.as_chunks().0[at]))),
            Cells::Doubles(bytes) => {
                Some(f64::from_ne_bytes(bytes.as_chunks().0[at])).filter(|value| value.is_finite()).map(decimal_of)
            }
            Cells::Singles(bytes) => Some(f32::from_ne_bytes(bytes.as_chunks().0[at]))
                .filter(|value| value.is_finite())
                .map(shortest_decimal),
            Cells::Exact(values) => match &values[at] {
                Value::Finite(value) => Some(value.clone()),
                _ => None,
            },
        }
    }

    pub fn fraction(&self, instance: usize, cell: usize) -> Fraction {
        self.bound(instance, cell).expect("only bounds were allowed to be infinite")
    }

    pub fn rational(&self, instance: usize, cell: usize) -> Rational {
        self.fraction(instance, cell).reduced()
    }

    /// A row of `n` coefficients of one instance, with a constant.
    pub fn form(&self, instance: usize, row: usize, n: usize, constant: &Fraction) -> Result<Affine, Exceeded> {
        if let Some(pattern) = &self.pattern {
            let term = |cell| (pattern.column(cell), self.stored(cell).expect("a matrix is finite"));
            let terms = Vec::from_iter(pattern.cells(instance * self.stride / n.max(1) + row).map(term));
            return affine(n, terms.iter().cloned(), constant, &mut Room::default());
        }
        let cells = instance * self.stride + row * n..instance * self.stride + (row + 1) * n;
        let machine: Option<(Coefficients, i64)> = match &self.cells {
            Cells::Integers(bytes) => {
                Some((bytes.as_chunks().0[cells].iter().map(|&cell| Int::from(i64::from_ne_bytes(cell))).collect(), 1))
            }
            Cells::Doubles(bytes) => short_decimals(&bytes.as_chunks().0[cells]),
            _ => None,
        };
        let Some((mut coefficients, scale)) = machine else {
            let terms: Vec<Fraction> = (0..n).map(|j| self.fraction(instance, row * n + j)).collect();
            return affine(n, terms.iter().cloned().enumerate(), constant, &mut Room::default());
        };
        let scale = Int::from(scale);
        let denominator = scale.lcm(&constant.denominator);
        if denominator != scale {
            let factor = denominator.div_floor(&scale);
            coefficients.iter_mut().for_each(|value| *value *= &factor);
        }
        let constant = &constant.numerator * denominator.div_floor(&constant.denominator);
        Ok(Affine { coefficients: coefficients.into(), constant, denominator })
    }
}

/// The cells of a NumPy array of `float64` that has one axis.
pub fn plain_doubles(object: &Bound<PyAny>) -> Option<Vec<f64>> {
    let (py, [ndarray, float64, _]) = (object.py(), numpy_types(object.py())?);
    let is_plain = object.get_type().is(ndarray)
        && object.getattr(intern!(py, "dtype")).ok()?.is(float64)
        && object.getattr(intern!(py, "ndim")).ok()?.extract::<usize>().ok()? == 1;
    let bytes: PyBackedBytes = is_plain.then(|| object.call_method0(intern!(py, "tobytes")))?.ok()?.extract().ok()?;
    Some(bytes.as_chunks().0.iter().map(|&cell| f64::from_ne_bytes(cell)).collect())
}

/// A new NumPy array of `float64`.
pub fn to_numpy<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyAny>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    FROM_BUFFER.import(py, "numpy", "frombuffer")?.call1((PyByteArray::new(py, bytemuck::cast_slice(values)),))
}

/// `ndarray` and the dtypes `float64` and `int64`, if the program has imported NumPy.
fn numpy_types(py: Python<'_>) -> Option<&[Py<PyAny>; 3]> {
    static TYPES: PyOnceLock<[Py<PyAny>; 3]> = PyOnceLock::new();
    let find = || {
        let numpy = py.import("sys")?.getattr("modules")?.get_item("numpy")?;
        let dtype = |name| numpy.call_method1("dtype", (name,));
        PyResult::Ok([numpy.getattr("ndarray")?, dtype("float64")?, dtype("int64")?].map(Bound::unbind))
    };
    TYPES.get_or_try_init(py, find).ok()
}

/// The doubles as integers over the least power of ten, if their shortest decimals have few places.
fn short_decimals(cells: &[[u8; 8]]) -> Option<(Coefficients, i64)> {
    let mut integers = Coefficients::with_capacity(cells.len());
    (0..=PLACES).map(|places| 10_i64.pow(places)).find_map(|scale| {
        integers.clear();
        for &cell in cells {
            integers.push(scaled_exactly(f64::from_ne_bytes(cell), scale as f64)?.into());
        }
        Some((std::mem::take(&mut integers), scale))
    })
}
