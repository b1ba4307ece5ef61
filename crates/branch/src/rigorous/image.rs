//! A formulation with its numbers as floats. Each row is divided by a power of two, which a weight in the proof undoes.

use latus_core::rigorous::Ball;
use latus_core::{Int, Rational};

use super::{RANGE, TINY, error_rate};
use crate::formulation::{Curve, Formulation, Row};
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::Quadratic;

/// `value / 2^exponent`, and not 0 unless that is.
fn entry(value: &Int, exponent: i64) -> f64 {
    let scaled = match value.to_i64() {
        Some(0) => return 0.0,
        Some(word) if (0..400).contains(&exponent) => {
            return word as f64 * f64::from_bits(((1023 - exponent) as u64) << 52);
        }
        _ => Ball::of_fraction(value, &Int::ONE.shifted(exponent)),
    };
    match scaled.magnitude() {
        size if size < TINY => {
            if value.is_negative() {
                -TINY
            } else {
                TINY
            }
        }
        size if size < RANGE => scaled.estimate(),
        _ => f64::NAN,
    }
}

pub(super) fn scaled(value: &Rational, exponent: i64) -> Ball {
    match exponent {
        _ if value.is_zero() => Ball::ZERO,
        0 => Ball::from(value),
        1..400 if value.numerator().bits() < 400 => {
            Ball::from(value) * f64::from_bits(((1023 - exponent) as u64) << 52)
        }
        _ => Ball::of_fraction(value.numerator(), &value.denominator().shifted(exponent)),
    }
}

/// An upper bound that is no less than `value`, and is 0, infinite or within [`RANGE`] of 1.
pub(super) fn in_range(value: f64) -> f64 {
    match value {
        _ if value.is_nan() || value > RANGE => f64::INFINITY,
        _ if value.abs() >= 1.0 / RANGE => value.max(-RANGE),
        _ if value > 0.0 => 1.0 / RANGE,
        _ => 0.0,
    }
}

/// Floats that enclose the interval over `2^exponent`.
pub(super) fn enclosure(interval: &Interval, exponent: i64) -> [f64; 2] {
    let [lower, upper] =
        interval.0.each_ref().map(|end| end.as_ref().map_or(Ball::UNKNOWN, |end| scaled(end, exponent)));
    [0.0 - in_range(-lower.lower()), in_range(upper.upper())]
}

fn exponent_of<'a>(coefficients: impl Iterator<Item = &'a Int>) -> i64 {
    (coefficients.map(Int::bits).max().unwrap_or(0) as i64 - 1).max(0)
}

pub struct RowImage {
    pub entries: Vec<(usize, f64)>,
    /// No tighter than the exact ones.
    pub bounds: [f64; 2],
    pub exponent: i64,
}

impl RowImage {
    /// About how far the point is outside.
    pub fn violation(&self, point: &[f64]) -> f64 {
        let value = latus_convex::activity(&self.entries, point);
        (self.bounds[0] - value).max(value - self.bounds[1])
    }
}

/// `½·xᵀHx + linear·x + constant`, on the variables that it holds.
pub struct QuadraticImage {
    pub support: Vec<usize>,
    pub linear: Vec<f64>,
    /// For each row of H, its first column that is not 0, and where its cells up to the last such column end.
    spans: Vec<(usize, usize)>,
    cells: Vec<f64>,
    pub(super) constant: Ball,
    pub exponent: i64,
}

/// A function's gradient at a point, entry by entry of its support, and its terms there. Each comes with its size.
#[derive(Default)]
pub struct Expansion {
    pub gradient: Vec<f64>,
    pub sizes: Vec<f64>,
    /// ½·pᵀHp.
    pub quadratic: [f64; 2],
    pub linear: [f64; 2],
    arch: pulp::Arch,
}

impl QuadraticImage {
    fn new(function: &Quadratic, exponent: i64, variables: usize) -> QuadraticImage {
        let mut places = vec![usize::MAX; variables];
        function.variables().for_each(|j| places[j] = 0);
        let support: Vec<usize> = (0..variables).filter(|&j| places[j] == 0).collect();
        support.iter().enumerate().for_each(|(k, &j)| places[j] = k);
        let mut linear = vec![0.0; support.len()];
        function.linear.iter().for_each(|(j, value)| linear[places[*j]] = entry(value, exponent));
        let mut spans = vec![(usize::MAX, 0); support.len()];
        for &((i, j), _) in &function.products {
            for (row, column) in [(places[i], places[j]), (places[j], places[i])] {
                spans[row] = (spans[row].0.min(column), spans[row].1.max(column + 1));
            }
        }
        let (mut starts, mut end) = (Vec::with_capacity(spans.len()), 0);
        for span in &mut spans {
            let first = span.0.min(span.1);
            starts.push(end);
            end += span.1 - first;
            *span = (first, end);
        }
        let mut cells = vec![0.0; end];
        for &((i, j), ref value) in &function.products {
            let (i, j, value) = (places[i], places[j], entry(value, exponent));
            cells[starts[i] + j - spans[i].0] += value;
            cells[starts[j] + i - spans[j].0] += value;
        }
        QuadraticImage { support, linear, spans, cells, constant: scaled(&function.constant, exponent), exponent }
    }

    /// Each row of H, from its first column that is not 0.
    fn rows(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let mut start = 0;
        self.spans.iter().map(move |&(first, end)| (first, &self.cells[std::mem::replace(&mut start, end)..end]))
    }

    pub fn is_linear(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn expand(&self, point: &[f64], into: &mut Expansion) {
        into.arch.dispatch(
            #[inline(always)]
            || self.expand_in_vectors(point, into),
        );
    }

    #[inline(always)]
    fn expand_in_vectors(&self, point: &[f64], into: &mut Expansion) {
        let Expansion { gradient, sizes, quadratic, linear, .. } = into;
        for vector in [&mut *gradient, &mut *sizes] {
            vector.clear();
            vector.resize(self.support.len(), 0.0);
        }
        for ((first, cells), x) in self.rows().zip(self.support.iter().map(|&j| point[j])).filter(|(_, x)| *x != 0.0) {
            for ((sum, size), cell) in gradient[first..].iter_mut().zip(&mut sizes[first..]).zip(cells) {
                *sum += cell * x;
                *size += (cell * x).abs();
            }
        }
        (*quadratic, *linear) = ([0.0; 2], [0.0; 2]);
        for (((sum, size), slope), &j) in gradient.iter_mut().zip(sizes).zip(&self.linear).zip(&self.support) {
            *quadratic = [quadratic[0] + *sum * point[j] / 2.0, quadratic[1] + *size * point[j].abs() / 2.0];
            *linear = [linear[0] + slope * point[j], linear[1] + (slope * point[j]).abs()];
            *sum += slope;
            *size += slope.abs();
        }
    }

    /// About the value at the point of an expansion, and its size.
    pub fn value(&self, at: &Expansion) -> [f64; 2] {
        let constant = self.constant.estimate();
        [at.quadratic[0] + at.linear[0] + constant, at.quadratic[1] + at.linear[1] + constant.abs()]
    }

    /// Adds a multiple of H to a matrix with `size` columns, in which variable j has the place `places[j]`, if any.
    pub fn add_hessian(&self, weight: f64, places: &[Option<usize>], matrix: &mut [f64], size: usize) {
        for ((first, cells), i) in self.rows().zip(&self.support).filter_map(|(row, &i)| Some((row, places[i]?))) {
            for (cell, j) in cells.iter().zip(&self.support[first..]).filter_map(|(cell, &j)| Some((cell, places[j]?)))
            {
                matrix[i * size + j] += weight * cell;
            }
        }
    }

    /// The same places of H, as sparse rows. Each variable of the function has to have one.
    pub fn sparse_hessian(&self, places: &[Option<usize>], size: usize) -> Vec<Vec<(usize, f64)>> {
        let (mut rows, place) = (vec![Vec::new(); size], |j: usize| places[j].expect("each variable has a place"));
        for ((first, cells), &i) in self.rows().zip(&self.support) {
            let row = &mut rows[place(i)];
            row.reserve(cells.iter().filter(|cell| **cell != 0.0).count());
            row.extend(
                self.support[first..]
                    .iter()
                    .zip(cells)
                    .filter(|(_, cell)| **cell != 0.0)
                    .map(|(&j, &cell)| (place(j), cell)),
            );
        }
        rows
    }

    fn linear_value(&self, point: &[f64]) -> f64 {
        self.constant.estimate()
            + self.support.iter().zip(&self.linear).map(|(&j, slope)| slope * point[j]).sum::<f64>()
    }
}

/// A convex row `function ≤ 0`, or a cone `function ≤ A·B` with its sides.
pub struct CurveImage {
    pub function: QuadraticImage,
    pub sides: Option<Box<[QuadraticImage; 2]>>,
}

/// A cone as `norm ≤ mean`. With its sides scaled to a like size, `mean` is −(A + B)/2, `lean` is (B − A)/2, and `norm`
/// is the root of `function + lean²`.
pub struct Bearing {
    pub norm: f64,
    pub lean: f64,
    pub mean: f64,
    /// The factors that scale the sides.
    pub balance: [f64; 2],
}

impl Bearing {
    /// α and β of the tangent `q(p, x) + α·A + β·B`, with 4αβ at least `square`. Over the norm it is the cone's tangent.
    pub(super) fn weights(&self, square: f64) -> [f64; 2] {
        let larger = (self.norm + self.lean.abs()) / 2.0;
        let smaller = in_range(square.max(0.0) / (4.0 * larger) * (1.0 + error_rate(0)));
        let [first, second] = if self.lean > 0.0 { [smaller, larger] } else { [larger, smaller] };
        [first * self.balance[0], second * self.balance[1]]
    }
}

impl CurveImage {
    fn new(curve: &Curve, variables: usize) -> CurveImage {
        let image =
            |function: &Quadratic| QuadraticImage::new(function, exponent_of(function.coefficients()), variables);
        let Some(cone) = &curve.cone else {
            return CurveImage { function: image(&curve.inequality.function), sides: None };
        };
        let sides = cone.sides.each_ref().map(|side| image(&side.function));
        let function = QuadraticImage::new(&cone.square, sides[0].exponent + sides[1].exponent, variables);
        CurveImage { function, sides: Some(Box::new(sides)) }
    }

    pub fn support(&self) -> impl Iterator<Item = usize> {
        self.sides
            .iter()
            .flat_map(|sides| sides.iter())
            .chain([&self.function])
            .flat_map(|part| part.support.iter().copied())
    }

    /// `None` unless it is a cone. `at` is the function's expansion at the point.
    pub fn bearing(&self, point: &[f64], at: &Expansion) -> Option<Bearing> {
        /// Keeps the norm from 0 at the apex.
        const LEAST_NORM: f64 = 1e-14;
        let sides = self.sides.as_deref()?;
        let [first, second] =
            sides.each_ref().map(|side| side.linear.iter().fold(0.0, |most: f64, slope| most.max(slope.abs())));
        let ratio = if first > 0.0 && second > 0.0 { (second / first).sqrt() } else { 1.0 };
        let (a, b) = (-sides[0].linear_value(point) * ratio, -sides[1].linear_value(point) / ratio);
        let lean = (a - b) / 2.0;
        let norm = (self.function.value(at)[0].max(0.0) + lean * lean).sqrt().max(LEAST_NORM);
        Some(Bearing { norm, lean, mean: (a + b) / 2.0, balance: [ratio, 1.0 / ratio] })
    }

    /// About how far the point is outside, and the size of the terms that say so.
    pub fn violation(&self, point: &[f64], at: &mut Expansion) -> [f64; 2] {
        self.function.expand(point, at);
        let value = self.function.value(at);
        self.bearing(point, at).map_or(value, |cone| {
            [
                cone.norm - cone.mean,
                value[1].sqrt().max(value[1] / (cone.norm + cone.mean.abs()) / 4.0) + cone.mean.abs(),
            ]
        })
    }
}

/// A tied variable's ranges with its switch at 0 and at 1, no tighter than the exact ones.
pub struct TieImage {
    pub variable: usize,
    pub switch: usize,
    pub ranges: [[f64; 2]; 2],
}

pub struct Image {
    exact: Formulation,
    /// The cost without its constant.
    pub cost: QuadraticImage,
    /// For each variable, at most the weight of the square that the cost's tangents keep.
    pub squares: Vec<f64>,
    pub rows: Vec<RowImage>,
    pub multiples: Vec<RowImage>,
    pub curves: Vec<CurveImage>,
    pub ties: Vec<TieImage>,
    pub is_integer: Vec<bool>,
}

impl Image {
    pub fn new(exact: Formulation) -> Image {
        let (n, function) = (exact.variables.len(), &exact.cost.function);
        let mut cost = QuadraticImage::new(function, exponent_of(function.coefficients()), n);
        cost.constant = Ball::ZERO;
        let mut squares = vec![0.0; n];
        for square in &exact.cost.squares {
            squares[square.variable] = 0.0 - in_range(-scaled(&square.weight, cost.exponent).lower());
        }
        Image {
            cost,
            squares,
            rows: exact.rows.iter().map(row_image).collect(),
            multiples: exact.multiples.iter().map(row_image).collect(),
            curves: exact.curves.iter().map(|curve| CurveImage::new(curve, n)).collect(),
            ties: Vec::from_iter(exact.ties.iter().flat_map(|ties| &ties.all).map(|tie| TieImage {
                variable: tie.variable,
                switch: tie.switch,
                ranges: tie.ranges.each_ref().map(|range| enclosure(range, 0)),
            })),
            is_integer: exact.variables.iter().map(|variable| variable.is_integer).collect(),
            exact,
        }
    }

    pub fn exact(&self) -> &Formulation {
        &self.exact
    }

    pub fn variables(&self) -> usize {
        self.is_integer.len()
    }

    pub fn add_row(&mut self, row: Row) {
        self.rows.push(row_image(&row));
        self.exact.rows.push(row);
    }

    pub fn replace_row(&mut self, i: usize, row: Row) {
        self.rows[i] = row_image(&row);
        self.exact.rows[i] = row;
    }

    /// Removes each row `first + i` for which `keep[i]` is false, and returns those.
    pub fn retain_rows(&mut self, first: usize, keep: &[bool]) -> Vec<(Row, RowImage)> {
        let (mut of_exact, mut of_floats) = (keep.iter(), keep.iter());
        let exact = self.exact.rows.extract_if(first.., |_| of_exact.next() == Some(&false));
        let floats = self.rows.extract_if(first.., |_| of_floats.next() == Some(&false));
        exact.collect::<Vec<_>>().into_iter().zip(floats.collect::<Vec<_>>()).collect()
    }
}

fn row_image(row: &Row) -> RowImage {
    let exponent = exponent_of(row.entries.iter().map(|entry| &entry.1));
    let entries = row.entries.iter().map(|(j, value)| (*j, entry(value, exponent))).collect();
    RowImage { entries, bounds: enclosure(&row.bounds, exponent), exponent }
}
