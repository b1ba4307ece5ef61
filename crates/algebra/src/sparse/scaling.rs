//! Scaling of rows and columns by powers of two, which rounds nothing.

use super::Lines;

/// Rounds of geometric means. More of them gain little.
const ROUNDS: usize = 3;

/// A matrix whose rows each span no more than this many binary orders keeps the scale of its columns.
const NARROW_SPAN: f32 = 4.0;

/// `value · 2^exponent`, which may overflow or underflow.
#[inline]
pub fn times_power_of_two(value: f64, exponent: i64) -> f64 {
    let power = |exponent: i64| f64::from_bits(((1023 + exponent) as u64) << 52);
    if exponent.abs() <= 1000 {
        return value * power(exponent);
    }
    let part = exponent.clamp(-3000, 3000) / 3;
    value * power(part) * power(part) * power((exponent - 2 * part).clamp(-1000, 1000))
}

/// The binary logarithm of a magnitude, to within a tenth.
#[inline]
fn order(value: f64) -> f32 {
    (value.abs().to_bits() >> 40) as f32 / 4096.0 - 1023.0
}

/// The least and the largest of some orders.
#[derive(Clone, Copy)]
struct Span(f32, f32);

impl Span {
    const EMPTY: Span = Span(f32::INFINITY, f32::NEG_INFINITY);

    #[inline]
    fn with(self, order: f32) -> Span {
        Span(if order < self.0 { order } else { self.0 }, if order > self.1 { order } else { self.1 })
    }

    fn middle(self) -> f32 {
        if self.0 <= self.1 { 0.5 * (self.0 + self.1) } else { 0.0 }
    }

    fn top(self) -> f32 {
        if self.0 <= self.1 { self.1 } else { 0.0 }
    }
}

/// Scales the rows of a matrix without zeros so that its entries are near 1, and the largest of each row is. Returns the
/// exponents of the columns and then of the rows: entry (i, j) has been multiplied by `2^(column j's − row i's)`.
pub fn balance(rows: &mut Lines, width: usize) -> Vec<i64> {
    let mut of_columns = vec![0.0_f32; width];
    let span_of = |rows: &Lines, i: usize, of_columns: &[f32]| {
        rows.line(i).iter().fold(Span::EMPTY, |span, (j, value)| span.with(order(value) + of_columns[j]))
    };
    let mut spans = vec![Span::EMPTY; width];
    for round in 0..ROUNDS {
        let mut widest = 0.0_f32;
        spans.fill(Span::EMPTY);
        for i in 0..rows.count() {
            let span = span_of(rows, i, &of_columns);
            widest = widest.max(span.1 - span.0);
            let middle = span.middle();
            rows.line(i).iter().for_each(|(j, value)| spans[j] = spans[j].with(order(value) - middle));
        }
        if round == 0 && widest <= NARROW_SPAN {
            break;
        }
        of_columns.iter_mut().zip(&spans).for_each(|(exponent, span)| *exponent = -span.middle().round());
    }
    let of_rows = (0..rows.count()).map(|i| span_of(rows, i, &of_columns).top().round());
    let exponents: Vec<i64> = of_columns.iter().copied().chain(of_rows).map(|exponent| exponent as i64).collect();
    rows.map(|i, j, value| (j, times_power_of_two(value, exponents[j] - exponents[width + i])));
    exponents
}
