//! Families with continuous variables beside their n integer ones.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Problem, Rational, Sense};

use crate::draw::{Draw, rounded};
use crate::sketch::{Sketch, Sum, Terms, decimal, terms};

/// Of yearly returns: a market factor, two sector factors, and each asset's own risk.
pub fn covariance(draw: &mut Draw, n: usize) -> Vec<Vec<f64>> {
    let exposures: Vec<[f64; 3]> = (0..n).map(|_| [0.11, 0.0, 0.0].map(|mean| mean + draw.normal(0.06))).collect();
    let shared = |a: &[f64; 3], b: &[f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let mut matrix: Vec<Vec<f64>> =
        exposures.iter().map(|a| exposures.iter().map(|b| shared(a, b)).collect()).collect();
    for i in 0..n {
        let own = draw.between(0.1, 0.3);
        matrix[i][i] += own * own;
    }
    matrix
}

/// Weights that sum to 1, each 0 or at least 2%, on at most a fifth of the assets, or three.
struct Assets {
    sketch: Sketch,
    returns: Terms,
    variance: Sum,
    /// The variance of equal weights on the first assets, which are feasible.
    reachable: f64,
}

fn assets(draw: &mut Draw, n: usize) -> Assets {
    let (mut sketch, held) = (Sketch::default(), (n / 5).max(3).min(n));
    let most = Rational::new(1, held.min(2));
    let (weights, switches): (Vec<_>, Vec<_>) =
        (0..n).map(|_| sketch.switched(Rational::new(1, 50), most.clone())).unzip();
    sketch.row(terms(weights.iter().map(|&w| (w, 1))), Equal, 1);
    sketch.row(terms(switches.iter().map(|&on| (on, 1))), AtMost, held);
    let (matrix, mut variance) = (covariance(draw, n), Sum::default());
    for (&w, entries) in weights.iter().zip(&matrix) {
        variance.products.push((w, weights.iter().zip(entries).map(|(&v, &entry)| (v, decimal(entry, 6))).collect()));
    }
    let reachable = matrix[..held].iter().flat_map(|entries| &entries[..held]).sum::<f64>() / (held * held) as f64;
    let returns = weights.iter().map(|&w| (w, decimal(draw.between(0.02, 0.14), 4))).collect();
    Assets { sketch, returns, variance, reachable }
}

pub fn cardinality(draw: &mut Draw, n: usize) -> Problem {
    let Assets { mut sketch, returns, variance, .. } = assets(draw, n);
    let appetite = decimal(draw.between(0.1, 0.6), 2);
    sketch.objective = variance;
    sketch.objective.linear = returns.into_iter().map(|(w, gain)| (w, -gain * &appetite)).collect();
    sketch.finish(Sense::Minimize)
}

pub fn risk(draw: &mut Draw, n: usize) -> Problem {
    let Assets { mut sketch, returns, variance, reachable } = assets(draw, n);
    sketch.row(variance, AtMost, decimal(reachable * draw.between(1.01, 1.1), 5));
    sketch.objective.linear = returns;
    sketch.finish(Sense::Maximize)
}

pub fn robust(draw: &mut Draw, n: usize) -> Problem {
    let Assets { mut sketch, mut returns, mut variance, .. } = assets(draw, n);
    let deviation = sketch.real(Some(Rational::ZERO), None);
    variance.square(-1, terms([(deviation, 1)]), 0);
    sketch.row(variance, AtMost, 0);
    returns.push((deviation, -decimal(draw.between(0.3, 1.2), 2)));
    sketch.objective.linear = returns;
    sketch.finish(Sense::Maximize)
}

/// Three observations for each feature. Neighbouring features are correlated.
pub fn subset(draw: &mut Draw, n: usize) -> Problem {
    let (mut sketch, chosen) = (Sketch::default(), n.div_ceil(4));
    let (slopes, switches): (Vec<_>, Vec<_>) = (0..n).map(|_| sketch.switched((-10).into(), 10.into())).unzip();
    sketch.row(terms(switches.iter().map(|&on| (on, 1))), AtMost, chosen);
    let mut truth = vec![0.0; n];
    for _ in 0..chosen {
        truth[draw.index(n)] = draw.pick(&[-1.0, 1.0]) * draw.between(0.5, 2.0);
    }
    for _ in 0..3 * n {
        let (mut feature, mut response, mut features) = (draw.normal(1.0), draw.normal(1.5), Terms::new());
        for (&slope, effect) in slopes.iter().zip(&truth) {
            response += effect * feature;
            features.push((slope, decimal(feature, 3)));
            feature = 0.6 * feature + draw.normal(0.8);
        }
        sketch.objective.square(1, features, decimal(response, 3));
    }
    sketch.finish(Sense::Minimize)
}

/// A pump fills an upper tank, which drains into a lower one. The lower level should stay at 5 for n steps.
pub fn hybrid(draw: &mut Draw, n: usize) -> Problem {
    const CARRY: [[f64; 2]; 2] = [[0.7, 0.0], [0.3, 0.85]];
    let mut sketch = Sketch::default();
    let start = [draw.between(1.0, 4.0), draw.between(3.0, 7.0)];
    let mut before: Option<([usize; 2], usize)> = None;
    for _ in 0..n {
        let (rate, on) = sketch.switched(Rational::new(3, 2), 4.into());
        let levels = [sketch.real(Some(Rational::ZERO), Some(8.into())), sketch.real(None, None)];
        for (k, carry) in CARRY.iter().enumerate() {
            let mut balance = terms([(levels[k], 1), (rate, -i32::from(k == 0))]);
            let mut inflow = if k == 1 { -draw.between(0.0, 0.3) } else { 0.0 };
            match before {
                Some((earlier, _)) => balance.extend((0..2).map(|i| (earlier[i], -decimal(carry[i], 2)))),
                None => inflow += carry[0] * start[0] + carry[1] * start[1],
            }
            sketch.row(balance, Equal, decimal(inflow, 3));
        }
        sketch.objective.square(1, terms([(levels[1], 1)]), 5);
        sketch.objective.square(Rational::new(1, 20), terms([(rate, 1)]), 0);
        sketch.objective.linear.push((rate, decimal(draw.between(0.05, 0.4), 2)));
        if let Some((_, was_on)) = before {
            sketch.objective.square(Rational::new(1, 5), terms([(on, 1), (was_on, -1)]), 0);
        }
        before = Some((levels, on));
    }
    sketch.finish(Sense::Minimize)
}

/// Each generator has a switch for each of three periods, but the last may be there for fewer.
pub fn dispatch(draw: &mut Draw, n: usize) -> Problem {
    const PERIODS: usize = 3;
    let mut sketch = Sketch::default();
    let mut periods: [Vec<(usize, usize, i64)>; PERIODS] = Default::default();
    for first in (0..n).step_by(PERIODS) {
        let (capacity, idle_cost) = (6 * draw.int(10..=70), draw.int(200..=900));
        let (bend, fuel) = (decimal(draw.between(0.3, 2.5) / capacity as f64, 5), decimal(draw.between(16.0, 27.0), 2));
        let mut before = None;
        for period in periods.iter_mut().take(n - first) {
            let (power, on) = sketch.switched((capacity / 3).into(), capacity.into());
            sketch.objective.square(bend.clone(), terms([(power, 1)]), 0);
            sketch.objective.linear.extend([(power, fuel.clone()), (on, idle_cost.into())]);
            if let Some((last_power, was_on)) = before {
                let started = sketch.real(Some(Rational::ZERO), Some(Rational::ONE));
                sketch.objective.linear.push((started, capacity.into()));
                sketch.row(terms([(on, 1), (was_on, -1), (started, -1)]), AtMost, 0);
                sketch.row(terms([(power, 1), (last_power, -1)]), AtMost, capacity / 2);
            }
            before = Some((power, on));
            period.push((power, on, capacity));
        }
    }
    for period in periods.iter().filter(|period| !period.is_empty()) {
        let demand = rounded(draw.between(0.4, 0.7) * period.iter().map(|unit| unit.2).sum::<i64>() as f64);
        sketch.row(terms(period.iter().map(|&(power, ..)| (power, 1))), Equal, demand);
        sketch.row(terms(period.iter().map(|&(_, on, capacity)| (on, capacity))), AtLeast, demand + demand / 10);
    }
    sketch.finish(Sense::Minimize)
}

/// Each satellite gives a phase, good to a centimetre, and a range, good to 70, on each of two carriers.
pub fn baseline(draw: &mut Draw, n: usize) -> Problem {
    const WAVELENGTHS: [f64; 2] = [0.190294, 0.244210];
    let mut sketch = Sketch::default();
    let position = [(); 3].map(|()| (sketch.real(None, None), draw.between(-500.0, 500.0)));
    for first in (0..n).step_by(2) {
        let sight = position.map(|(axis, _)| (axis, decimal(draw.normal(0.5), 6)));
        let distance: f64 = sight.iter().zip(position).map(|((_, part), (_, truth))| part.to_f64() * truth).sum();
        for wavelength in WAVELENGTHS.into_iter().take(n - first) {
            let phase = distance + wavelength * draw.int(-1_000_000..=1_000_000) as f64 + draw.normal(0.01);
            let cycles = (sketch.integer(None, None), decimal(wavelength, 6));
            sketch.objective.square(10_000, [&sight[..], &[cycles]].concat(), decimal(phase, 4));
            sketch.objective.square(2, sight.to_vec(), decimal(distance + draw.normal(0.7), 3));
        }
    }
    sketch.finish(Sense::Minimize)
}

/// The cost is the sum of the misses and the cash left over, so there is no square at all.
pub fn shares(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    let cash = sketch.real(Some(Rational::ZERO), None);
    let (mut spent, mut budget) = (terms([(cash, 1)]), Rational::ZERO);
    sketch.objective.linear = spent.clone();
    for _ in 0..n {
        let (count, miss) = (sketch.integer(Some(0), None), sketch.real(Some(Rational::ZERO), None));
        let price = decimal(draw.between(3.5, 25.0) * draw.between(3.5, 25.0), 2);
        let target = decimal(draw.between(10.0, 80.0) * draw.between(10.0, 80.0), 2);
        sketch.row(vec![(count, price.clone()), (miss, Rational::ONE)], AtLeast, target.clone());
        sketch.row(vec![(count, price.clone()), (miss, -Rational::ONE)], AtMost, target.clone());
        sketch.objective.linear.push((miss, Rational::ONE));
        spent.push((count, price));
        budget = budget + target;
    }
    sketch.row(spent, Equal, budget);
    sketch.finish(Sense::Minimize)
}

pub fn dense(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    let centre: Vec<f64> = (0..3 * n).map(|_| draw.between(0.0, 1.0)).collect();
    let mut planted = centre.clone();
    for j in 0..3 * n {
        if j < n {
            planted[sketch.binary()] = centre[j].round();
        } else {
            sketch.real(None, None);
        }
    }
    let random_form = |draw: &mut Draw, heavier: Option<usize>, at: &[f64]| {
        let entry = |j| (j, decimal(draw.normal(1.0) + if heavier == Some(j) { 2.0 } else { 0.0 }, 3));
        let form: Terms = (0..3 * n).map(entry).collect();
        let value: f64 = form.iter().map(|(j, entry)| entry.to_f64() * at[*j]).sum();
        (form, value)
    };
    for j in 0..3 * n {
        let (form, value) = random_form(draw, Some(j), &centre);
        sketch.objective.square(1, form, decimal(value + draw.normal(2.0), 3));
    }
    for _ in 0..2 * n {
        let (form, value) = random_form(draw, None, &planted);
        sketch.row(form.clone(), AtMost, decimal(value + draw.between(0.01, 4.0), 3));
        sketch.row(form, AtLeast, decimal(value - draw.between(0.01, 4.0), 3));
    }
    sketch.finish(Sense::Minimize)
}
