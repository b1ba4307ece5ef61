//! Families whose data are doubles as a computation leaves them.

use latus_core::Relation::AtMost;
use latus_core::{Problem, Sense};

use super::mixed::covariance;
use crate::draw::{Draw, shortest};
use crate::sketch::{Sketch, Sum, Terms};

fn unrounded(values: impl IntoIterator<Item = f64>) -> Terms {
    values.into_iter().map(shortest).enumerate().collect()
}

/// `|Ax − y|²`, for a square normal A and a noisy image y of `sent`.
fn least_squares(draw: &mut Draw, sent: &[i64], noise: f64, bounds: [Option<i64>; 2]) -> Problem {
    let mut sketch = Sketch::default();
    for _ in sent {
        sketch.integer(bounds[0], bounds[1]);
        let gains: Vec<f64> = sent.iter().map(|_| draw.normal(1.0)).collect();
        let received = gains.iter().zip(sent).map(|(gain, &x)| gain * x as f64).sum::<f64>() + draw.normal(noise);
        sketch.objective.square(1, unrounded(gains), shortest(received));
    }
    sketch.finish(Sense::Minimize)
}

pub fn detection(draw: &mut Draw, n: usize) -> Problem {
    let sent = draw.ints(n, 0..=3);
    least_squares(draw, &sent, 0.6, [Some(0), Some(3)])
}

pub fn closest(draw: &mut Draw, n: usize) -> Problem {
    let sent = draw.ints(n, -100..=100);
    least_squares(draw, &sent, 0.8, [None, None])
}

pub fn portfolio(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    let prices: Vec<f64> = (0..n).map(|_| draw.between(10.0, 100.0)).collect();
    let (budget, mut variance) = (200.0 * n as f64, Sum::default());
    for (i, entries) in covariance(draw, n).iter().enumerate() {
        let lots = sketch.integer(Some(0), Some(30));
        variance.products.push((lots, unrounded((0..n).map(|j| entries[j] * (prices[i] * prices[j])))));
    }
    sketch.objective.linear = unrounded(prices.iter().map(|price| price * draw.between(0.02, 0.12)));
    let deviation = budget * draw.between(0.07, 0.11);
    sketch.row(unrounded(prices), AtMost, shortest(budget));
    sketch.row(variance, AtMost, shortest(deviation * deviation));
    sketch.finish(Sense::Maximize)
}
