//! Mixed-integer rounding, of rows that are added up as Marchand and Wolsey do, and of the tableau's rows as Gomory does.
//!
//! Give each row's value a variable of its own, so that a sum of rows is an identity `Σ cⱼ·zⱼ = 0` among bounded *items*.
//! Count each item from one of its bounds, which makes that `Σ aⱼ·yⱼ = b` with y ≥ 0, and let f be the fractional part
//! of b. Round each integer's aⱼ to πⱼ: down if its own fractional part is at most f, and else up. The others have πⱼ = 0.
//! Then `π·y ≤ ⌊b⌋`, or `π·y ≥ ⌊b⌋ + 1`, from which the identity makes `(a − f·π)·y / (1 − f) ≤ ⌊b⌋`. The lesser of the two
//! coefficients of each item gives a row that holds in both cases.

use latus_core::Int;

use super::split::{Multipliers, Split};
use super::{Candidate, Reason, Sum, Target};
use crate::settings::ROUNDING_ROUND_WORK;
use latus_presolve::model::quadratic::collected;

/// A right side this near to an integer gives a cut that is badly scaled.
const LEAST_FRACTION: f64 = 0.005;
/// An item this near to a bound is at it.
const AT_BOUND: f64 = 1e-6;
/// What is left of a coefficient that has cancelled, as a share of the largest one.
const NOISE: f64 = 1e-11;
/// The most rows in a sum, and the most divisors that are tried for one.
const MOST_ROWS: usize = 6;
const MOST_DIVISORS: usize = 8;
/// The most integers that are tried from their other bound.
const MOST_FLIPS: usize = 20;
/// A variable at its variable bound counts as inside by this share of its own room. In a network, taking out such flows
/// gives the row of a whole set of nodes.
const FLOW_SHARE: f64 = 1e-3;
/// A row counts as an integer only if its entries have at most this many bits.
const SHORT_BITS: i64 = 10;
/// No coefficient or right side may be larger than this, in units of the divisor.
const LARGEST: f64 = 1e9;

/// An item of the identity. A row's `index` follows those of the variables.
#[derive(Clone, Copy)]
struct Item {
    index: usize,
    /// c, for the item in its own unit.
    coefficient: f64,
    /// The size of that unit: an integer row is counted in steps of its exact entries.
    unit: f64,
    value: f64,
    bounds: [f64; 2],
    is_integer: bool,
    /// 1 if it is counted up from its lower bound, and −1 if down from its upper one.
    direction: f64,
}

impl Item {
    fn origin(&self) -> f64 {
        self.bounds[usize::from(self.direction < 0.0)]
    }

    fn distance(&self) -> f64 {
        (self.value - self.origin()) * self.direction
    }

    /// Its coefficients in the two cases.
    fn coefficients(&self, divisor: f64, fraction: f64) -> [f64; 2] {
        let a = self.coefficient * self.direction / divisor;
        let rounded = if self.is_integer { floor(a + 1.0 - fraction - NOISE) } else { 0.0 };
        [rounded, (a - fraction * rounded) / (1.0 - fraction)]
    }
}

pub struct Rounding<'a> {
    target: &'a Target<'a>,
    activities: Vec<f64>,
    /// For each continuous variable, the tight rows that hold it, each with its entry.
    tight_rows: Vec<Vec<(usize, f64)>>,
    /// For each continuous variable, a row with one integer that bounds it no worse than its own bounds do at the point.
    variable_bounds: Vec<Option<(usize, f64)>>,
    /// A sum of rows, and its weights.
    columns: Sum<f64>,
    weights: Sum<f64>,
    items: Vec<Item>,
    pub work: u64,
}

impl<'a> Rounding<'a> {
    pub fn new(target: &'a Target<'a>) -> Rounding<'a> {
        let (image, n) = (target.image, target.point.len());
        let mut rounding = Rounding {
            target,
            activities: image.rows.iter().map(|row| target.activity(&row.entries)).collect(),
            tight_rows: vec![Vec::new(); n],
            variable_bounds: vec![None; n],
            columns: Sum::new(n),
            weights: Sum::new(image.rows.len()),
            items: Vec::new(),
            work: 0,
        };
        let mut nearest: Vec<f64> = (0..n).map(|j| room(target.point[j], target.root.bounds()[j]) + AT_BOUND).collect();
        for i in target.rows().chain(target.short_cuts()) {
            let (entries, slack) = (&image.rows[i].entries, rounding.slack(i));
            for &(j, entry) in entries.iter().filter(|entry| !image.is_integer[entry.0]) {
                if entries.len() == 2 && entries.iter().any(|other| image.is_integer[other.0]) {
                    if slack / entry.abs() < nearest[j] {
                        (nearest[j], rounding.variable_bounds[j]) = (slack / entry.abs(), Some((i, entry)));
                    }
                } else if slack < AT_BOUND && i < target.stated {
                    rounding.tight_rows[j].push((i, entry));
                }
            }
            rounding.work += 4 * entries.len() as u64;
        }
        rounding
    }

    /// Whether it has had all the work that one round allows.
    pub fn is_spent(&self) -> bool {
        self.work > ROUNDING_ROUND_WORK
    }

    fn slack(&self, row: usize) -> f64 {
        room(self.activities[row], self.target.image.rows[row].bounds)
    }

    fn start(&mut self, rows: &[(usize, f64)]) {
        self.columns.clear();
        self.weights.clear();
        rows.iter().for_each(|&(i, weight)| self.add(i, weight));
    }

    fn add(&mut self, row: usize, weight: f64) {
        *self.weights.at(row) += weight;
        self.columns.add(weight, &self.target.image.rows[row].entries);
        self.work += 3 * self.target.image.rows[row].entries.len() as u64;
    }

    /// Adds the multiple of a row that takes variable j out of the sum.
    fn cancel(&mut self, j: usize, (row, entry): (usize, f64)) {
        self.add(row, -self.columns.values[j] / entry);
        self.columns.values[j] = 0.0;
    }

    /// The cut from a sum of rows as it stands. For a row of the tableau, one basic integer has the coefficient 1.
    pub fn of_weights(&mut self, rows: &[(usize, f64)]) -> Option<Candidate> {
        self.start(rows);
        self.collect_items(true)?;
        let divisor = self.best_divisor(&[1.0, 0.5])?;
        self.candidate(divisor)
    }

    /// Cuts from each tight row, with others added to take out the continuous variables that are far from their bounds.
    pub fn of_rows(&mut self, candidates: &mut Vec<Candidate>) {
        let (target, mut rows) = (self.target, Vec::new());
        for first in target.rows() {
            if self.is_spent() {
                break;
            }
            if self.slack(first) > AT_BOUND || target.is_count(first) {
                continue;
            }
            rows.clear();
            rows.push((first, 1.0));
            while rows.len() <= MOST_ROWS {
                self.start(&rows);
                let unused = |j: usize| {
                    let unused = self.tight_rows[j].iter().filter(|(i, _)| rows.iter().all(|row| row.0 != *i));
                    unused.min_by_key(|(i, _)| target.image.rows[*i].entries.len())
                };
                let distance = |j: usize| {
                    let own = room(target.point[j], target.root.bounds()[j]);
                    self.variable_bounds[j]
                        .map_or(own, |(i, entry)| (self.slack(i) / entry.abs()).max(FLOW_SHARE * own))
                };
                let inside = self.columns.entries().filter(|&(j, value)| value.abs() > NOISE && distance(j) > AT_BOUND);
                let next = inside
                    .filter_map(|(j, value)| Some((distance(j), value, *unused(j)?)))
                    .max_by(|a, b| a.0.total_cmp(&b.0));
                let before = candidates.len();
                let is_switched =
                    |sign: f64| self.columns.entries().any(|(j, value)| self.is_held_back(j, value * sign));
                match [1.0, -1.0].map(is_switched) {
                    [true, true] => {
                        candidates.extend(self.of_sum(first, Some(1.0)));
                        self.start(&rows);
                        candidates.extend(self.of_sum(first, Some(-1.0)));
                    }
                    _ => candidates.extend(self.of_sum(first, None)),
                }
                if candidates.len() > before {
                    break;
                }
                let Some((_, value, (row, entry))) = next else { break };
                rows.push((row, -value / entry));
            }
        }
    }

    /// Whether the variable's variable bound keeps this multiple of it from growing.
    fn is_held_back(&self, j: usize, multiple: f64) -> bool {
        self.variable_bounds[j].is_some_and(|(i, entry)| {
            let [lower, upper] = self.target.image.rows[i].bounds;
            (multiple * entry > 0.0) == (upper - self.activities[i] <= self.activities[i] - lower) && multiple != 0.0
        })
    }

    /// Puts variable bounds in for the continuous variables. With a sign, only where they keep that multiple of the sum
    /// from growing: at a node of a network these are the inflows, and the outflows are simply not negative.
    fn of_sum(&mut self, first: usize, sign: Option<f64>) -> Option<Candidate> {
        for k in 0..self.columns.support.len() {
            let j = self.columns.support[k];
            let is_wanted = sign.is_none_or(|sign| self.is_held_back(j, sign * self.columns.values[j]));
            if let Some(bound) =
                self.variable_bounds[j].filter(|bound| is_wanted && bound.0 != first && self.columns.values[j] != 0.0)
            {
                self.cancel(j, bound);
            }
        }
        self.collect_items(false)?;
        let mut divisors: Vec<f64> = Vec::new();
        for item in self.items.iter().filter(|item| item.is_integer && item.distance() > AT_BOUND) {
            let size = item.coefficient.abs();
            if divisors.len() < 2 * MOST_DIVISORS && divisors.iter().all(|other| (other - size).abs() > AT_BOUND * size)
            {
                divisors.extend([size, -size]);
            }
        }
        let divisor = self.best_divisor(&divisors)?;
        let divisor = self.best_divisor(&[1.0, 2.0, 4.0, 8.0].map(|part| divisor / part))?;
        // An integer that is inside its bounds may do better from the other one.
        let (mut depth, mut flips) = (self.depth(divisor), 0);
        for k in 0..self.items.len() {
            let item = self.items[k];
            if item.is_integer && item.distance() > AT_BOUND && item.bounds.iter().all(|end| end.is_finite()) {
                flips += 1;
                if flips > MOST_FLIPS {
                    break;
                }
                self.items[k].direction = -item.direction;
                match self.depth(divisor) {
                    other if other > depth => depth = other,
                    _ => self.items[k] = item,
                }
            }
        }
        self.candidate(divisor).filter(|_| depth > 0.0)
    }

    /// `None` if an item has no bound.
    fn collect_items(&mut self, has_integer_rows: bool) -> Option<()> {
        let Target { image, root, point, .. } = self.target;
        let item = |index, coefficient: f64, value: f64, [lower, upper]: [f64; 2], step: Option<f64>| {
            let unit = step.unwrap_or(1.0);
            let direction = if value - lower <= upper - value && lower.is_finite() { 1.0 } else { -1.0 };
            let bounds = if step.is_some() { [(lower / unit).ceil(), (upper / unit).floor()] } else { [lower, upper] };
            Item {
                index,
                coefficient: coefficient * unit,
                unit,
                value: value / unit,
                bounds,
                is_integer: step.is_some(),
                direction,
            }
        };
        let noise = NOISE * self.weights.entries().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        let of_columns = self.columns.entries().filter(|entry| entry.1.abs() > noise);
        let of_columns =
            of_columns.map(|(j, value)| item(j, value, point[j], root.bounds()[j], image.is_integer[j].then_some(1.0)));
        let of_rows = self.weights.entries().map(|(i, weight)| {
            let row = &image.rows[i];
            let is_integer = has_integer_rows && row.exponent < SHORT_BITS && row.bounds[0] < row.bounds[1];
            let is_integer = is_integer && row.entries.iter().all(|entry| image.is_integer[entry.0]);
            item(
                point.len() + i,
                -weight,
                self.activities[i],
                row.bounds,
                is_integer.then(|| 1.0 / f64::from(1 << row.exponent)),
            )
        });
        self.items.clear();
        self.items.extend(of_columns.chain(of_rows));
        self.items.iter().all(|item| item.origin().is_finite()).then_some(())
    }

    /// ⌊b⌋ and f, if they are fit for a cut.
    fn right_side(&self, divisor: f64) -> Option<(f64, f64)> {
        let b = -self.items.iter().map(|item| item.coefficient * item.origin()).sum::<f64>() / divisor;
        let whole = floor(b);
        let is_fit = (LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&(b - whole)) && b.abs() < LARGEST;
        is_fit.then_some((whole, b - whole))
    }

    /// The cut's distance from the point, among the items that are not fixed.
    fn depth(&mut self, divisor: f64) -> f64 {
        self.work += 6 * self.items.len() as u64;
        let Some((floor, fraction)) = self.right_side(divisor) else { return f64::NEG_INFINITY };
        let (mut excess, mut squares) = (-floor, 0.0);
        for item in self.items.iter().filter(|item| item.bounds[0] < item.bounds[1]) {
            let [first, second] = item.coefficients(divisor, fraction);
            excess += first.min(second) * item.distance();
            squares += first.min(second).powi(2);
        }
        if squares > 0.0 { excess / squares.sqrt() } else { f64::NEG_INFINITY }
    }

    fn best_divisor(&mut self, divisors: &[f64]) -> Option<f64> {
        let depths = divisors.iter().map(|&divisor| (divisor, self.depth(divisor))).filter(|pair| pair.1.is_finite());
        depths.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|best| best.0)
    }

    /// Writes the cut, its split and its multipliers in the variables.
    fn candidate(&mut self, divisor: f64) -> Option<Candidate> {
        let (floor, fraction) = self.right_side(divisor).filter(|_| self.depth(divisor) > AT_BOUND)?;
        let (image, n) = (self.target.image, self.target.point.len());
        let (mut end, mut level, mut form) = (floor, floor, Vec::new());
        let mut multipliers: [Multipliers; 2] = Default::default();
        self.columns.clear();
        for item in &self.items {
            let cases = item.coefficients(divisor, fraction);
            let own = if item.bounds[0] < item.bounds[1] { cases[0].min(cases[1]) } else { cases[0] };
            let whole = Int::from_f64(cases[0] * item.direction).filter(|_| cases[0].abs() < LARGEST)?;
            end += own * item.direction * item.origin();
            level += cases[0] * item.direction * item.origin();
            let Some(i) = item.index.checked_sub(n) else {
                *self.columns.at(item.index) += own * item.direction;
                form.push((item.index, whole));
                continue;
            };
            self.columns.add(own * item.direction / item.unit, &image.rows[i].entries);
            if !whole.is_zero() {
                form.extend(image.exact().rows[i].entries.iter().map(|(j, entry)| (*j, entry * &whole)));
            }
            for (multipliers, case) in multipliers.iter_mut().zip(cases).filter(|(_, case)| *case != own) {
                multipliers.push((i, (own - case) * item.direction / item.unit));
            }
            self.work += 3 * image.rows[i].entries.len() as u64;
        }
        let ([first, second], form) = (multipliers, Some(collected(form)).filter(|form| !form.is_empty())?);
        let split = Split {
            form,
            level: Int::from_f64(level.round())?,
            cases: [(1.0, first), (fraction / (1.0 - fraction), second)],
        };
        Candidate::new(self.columns.entries().collect(), end, Reason::Split(Box::new(split)), self.target)
    }
}

/// Without a call, which `f64::floor` is on the oldest processors. Larger numbers than an i64 holds make no cut anyway.
#[inline]
fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(truncated > value)
}

/// The distance to the nearer bound.
fn room(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    (value - lower).min(upper - value).max(0.0)
}
