//! Proved bounds from multipliers.
//!
//! Take any point p and any multipliers of the right signs. The cost's tangent at p, plus those multiples of the rows
//! and of the curved rows' tangents, is at most the cost at every feasible point. That sum is
//! `constant + Σ (rⱼ·xⱼ + dⱼ·(xⱼ − pⱼ)²)`, where dⱼ is a square that the tangent keeps, so its least value over the box
//! is found one variable at a time. Multipliers that are nearly optimal make each rⱼ nearly 0 where xⱼ is not at a bound.

mod lemmas;
mod ranges;
mod ties;

use std::cell::OnceCell;

use latus_core::rigorous::Ball;

pub use self::lemmas::Lemmas;
use self::ties::Counted;
use super::domain::{Change, Kind, LARGEST_INTEGER};
use super::image::{Expansion, QuadraticImage};
use super::{Closed, Cutoff, Domain, Image, RANGE, TINY, Witness, error_rate, power_below};
use latus_proof::{Number, Side, Steps, Term};

/// What a relaxation found. Any values give a valid bound.
pub struct Proposal<'a> {
    /// Without the cost, the bound is on the rows' sum alone.
    pub has_cost: bool,
    pub point: &'a [f64],
    /// Multipliers of rows and of curved rows, by index. Each is taken times `factor`.
    pub rows: &'a [(usize, f64)],
    pub curves: &'a [(usize, f64)],
    pub factor: f64,
}

#[derive(Default)]
pub struct Lagrangian {
    /// To how many binary digits, up to 50, the point of the cost's tangent is rounded. Few are quicker to check.
    digits: Option<u32>,
    has_cost: bool,
    point: Vec<f64>,
    rows: Vec<(usize, f64)>,
    /// Each curved row with its weight, and for a cone the weights of its sides.
    curves: Vec<(usize, f64, [f64; 2])>,
    /// Each rⱼ with its size; after [`evaluate`](Lagrangian::evaluate), with its error.
    slopes: Vec<[f64; 2]>,
    constant: [f64; 2],
    /// At most the least value of each variable's terms.
    least: Vec<f64>,
    /// For each variable if there are ties, and to what the proof rounds their terms.
    counted: Vec<Counted>,
    grain: f64,
    bound: f64,
    expansion: Expansion,
    written: OnceCell<Vec<Term>>,
}

/// A factor that keeps products within the range of floats.
fn usable(value: f64) -> f64 {
    if (1.0 / RANGE..RANGE).contains(&value.abs()) { value } else { 0.0 }
}

/// Rounds these coordinates to so many binary digits of the largest.
fn shorten(point: &mut [f64], support: &[usize], digits: u32) {
    let largest = support.iter().fold(0.0, |largest: f64, &j| largest.max(point[j].abs()));
    let offset = 1.5 * power_below(largest) * (1_u64 << (f64::MANTISSA_DIGITS - digits)) as f64;
    support.iter().for_each(|&j| point[j] = usable(point[j] + offset - offset));
}

impl Lagrangian {
    pub fn with_digits(digits: Option<u32>) -> Lagrangian {
        Lagrangian { digits, ..Lagrangian::default() }
    }

    /// A lower bound on the sum over the domain; −∞ if there is none.
    pub fn evaluate(&mut self, image: &Image, domain: &Domain, proposal: &Proposal) -> f64 {
        let n = image.variables();
        (self.has_cost, self.written) = (proposal.has_cost, OnceCell::new());
        self.point.clear();
        self.point.extend(proposal.point.iter().map(|&x| usable(x)));
        if let Some(digits) = self.digits {
            shorten(&mut self.point, &image.cost.support, digits);
        }
        self.slopes.clear();
        self.slopes.resize(n, [0.0; 2]);
        self.constant = [0.0; 2];
        // All weights together, times what an entry that was raised to TINY can meet.
        let mut weights = 1.0;
        if self.has_cost && image.cost.is_linear() {
            image
                .cost
                .support
                .iter()
                .zip(&image.cost.linear)
                .for_each(|(&j, &slope)| self.slopes[j] = [slope, slope.abs()]);
        } else if self.has_cost {
            self.add_tangent(&image.cost, 1.0);
        }
        self.rows.clear();
        for &(i, multiplier) in proposal.rows {
            let (row, multiplier) = (&image.rows[i], usable(multiplier * proposal.factor));
            let end = row.bounds[usize::from(multiplier > 0.0)];
            if multiplier != 0.0 && end.is_finite() && domain.is_within(&image.exact().rows[i].scope) {
                row.entries.iter().for_each(|&(j, entry)| add(&mut self.slopes[j], multiplier * entry));
                add(&mut self.constant, -multiplier * end);
                self.rows.push((i, multiplier));
                weights += multiplier.abs();
            }
        }
        self.curves.clear();
        let spread = 1.0 + self.point.iter().map(|x| x.abs()).sum::<f64>();
        for &(k, multiplier) in proposal.curves {
            if domain.is_within(&image.exact().curves[k].scope) {
                weights += self.add_curve(image, k, multiplier * proposal.factor, spread);
            }
        }

        let rate = error_rate(2 * n + self.rows.len() + 3 * self.curves.len());
        let lost = 4.0 * TINY * weights * spread;
        let mut total = [self.constant[0], self.constant[1]];
        for [slope, size] in &mut self.slopes {
            debug_assert!(*size > 0.0 || *slope == 0.0 || size.is_nan());
            *size = if *size == 0.0 { 0.0 } else { rate * *size + lost };
        }
        let has_ties = !image.ties.is_empty();
        if has_ties {
            self.gather_ties(image, domain);
        }
        self.least.clear();
        for (j, &range) in domain.bounds().iter().enumerate() {
            let least = match has_ties {
                true => self.least_of(image, j, range),
                false if self.slopes[j][1] == 0.0 && image.squares[j] == 0.0 => 0.0,
                false => self.least_over(image, j, range),
            };
            self.least.push(least);
            add(&mut total, least);
        }
        let rounding = if has_ties { self.choose_grain(image, total[1]) } else { 0.0 };
        let bound = total[0] - rate * total[1] - lost * spread - rounding;
        self.bound = if bound.is_finite() { bound } else { f64::NEG_INFINITY };
        self.bound
    }

    /// Adds `weight·(constant − ½·pᵀHp + ∇f(p)·x)`.
    fn add_tangent(&mut self, function: &QuadraticImage, weight: f64) {
        function.expand(&self.point, &mut self.expansion);
        self.add_gradient(function, weight);
        self.add_constant(function, weight, -weight, self.expansion.quadratic);
    }

    fn add_gradient(&mut self, function: &QuadraticImage, weight: f64) {
        for ((&j, slope), size) in function.support.iter().zip(&self.expansion.gradient).zip(&self.expansion.sizes) {
            self.slopes[j] = [self.slopes[j][0] + weight * slope, self.slopes[j][1] + weight * size];
        }
    }

    fn add_constant(&mut self, function: &QuadraticImage, weight: f64, factor: f64, [term, size]: [f64; 2]) {
        add(&mut self.constant, weight * function.constant.lower());
        self.constant = [self.constant[0] + factor * term, self.constant[1] + factor.abs() * size];
    }

    /// Returns the sum of the weights that it used.
    fn add_curve(&mut self, image: &Image, k: usize, multiplier: f64, spread: f64) -> f64 {
        let curve = &image.curves[k];
        let Some(sides) = &curve.sides else {
            let weight = usable(multiplier).max(0.0);
            if weight > 0.0 {
                self.add_tangent(&curve.function, weight);
                self.curves.push((k, weight, [0.0; 2]));
            }
            return weight;
        };
        curve.function.expand(&self.point, &mut self.expansion);
        let bearing = curve.bearing(&self.point, &self.expansion).expect("it is a cone");
        let [value, size] = curve.function.value(&self.expansion);
        let square = value + error_rate(2 * curve.function.support.len()) * size + TINY * spread * spread;
        let square = square + (curve.function.constant.upper() - curve.function.constant.estimate());
        let (weight, shares) = (usable(multiplier / bearing.norm).max(0.0), bearing.weights(square));
        if weight == 0.0 || !square.is_finite() || shares.iter().any(|share| usable(weight * share) == 0.0) {
            return 0.0;
        }
        // q(p, x) is the constant, plus half of the linear terms at p, plus half of ∇q(p)·x.
        self.add_gradient(&curve.function, weight / 2.0);
        self.add_constant(&curve.function, weight, weight / 2.0, self.expansion.linear);
        sides.iter().zip(shares).for_each(|(side, share)| self.add_tangent(side, weight * share));
        self.curves.push((k, weight, shares));
        weight * (1.0 + shares[0] + shares[1])
    }

    /// At most the least value of variable j's terms between these bounds.
    #[inline]
    fn least_over(&self, image: &Image, j: usize, [lower, upper]: [f64; 2]) -> f64 {
        let ([slope, error], square) = (self.slopes[j], if self.has_cost { image.squares[j] } else { 0.0 });
        // The error's margin covers the rounding of these two products as well.
        let at = |x: f64| slope * x - error * x.abs();
        let straight = match () {
            () if slope > error => at(lower),
            () if slope < -error => at(upper),
            () if error == 0.0 => 0.0,
            () if lower.is_finite() && upper.is_finite() => at(lower).min(at(upper)),
            () => f64::NEG_INFINITY,
        };
        if square == 0.0 || slope.is_nan() {
            return if slope.is_nan() { f64::NAN } else { straight };
        }
        let p = Ball::exact(self.point[j]);
        let r = Ball::within(slope, error);
        let at = |x: f64| (r * x + (Ball::exact(x) - p) * (Ball::exact(x) - p) * square).lower();
        if square < 0.0 {
            return at(lower).min(at(upper));
        }
        let vertex = p - r / Ball::exact(2.0 * square);
        let [first, last] = [vertex.lower(), vertex.upper()].map(|x| x.max(lower).min(upper));
        if image.is_integer[j] && last.ceil() - first.floor() <= 2.0 && first.abs() < LARGEST_INTEGER {
            let (first, last) = (first.floor(), last.ceil());
            return at(first).min(if last > first { at(last).min(at(first + 1.0)) } else { f64::INFINITY });
        }
        if first == last { at(first) } else { (r * p - r * r / Ball::exact(4.0 * square)).lower().max(straight) }
    }

    /// Writes the steps that make the facts, and returns their weighted sum.
    fn terms(&self, image: &Image, steps: &mut Steps) -> Vec<Term> {
        let (exact, mut terms) = (image.exact(), Vec::new());
        if !steps.are_wanted() {
            return terms;
        }
        let point =
            |function: &QuadraticImage| Vec::from_iter(function.support.iter().map(|&j| (j, self.point[j].into())));
        if self.has_cost {
            let is_linear = image.cost.is_linear() && exact.cost.squares.is_empty();
            let fact = if is_linear {
                exact.cost.fact
            } else {
                steps.tangent(exact.cost.fact, point(&image.cost).into_iter())
            };
            terms.push(Term::Fact(Number::Binary(1.0, -image.cost.exponent), fact));
        }
        for &(i, multiplier) in &self.rows {
            steps.append(&exact.rows[i].scope.derivation);
            let fact = exact.rows[i].fact(Side::least_for(multiplier < 0.0));
            terms.push(Term::Fact(Number::Binary(multiplier.abs(), -image.rows[i].exponent), fact));
        }
        for &(k, weight, shares) in &self.curves {
            let (curve, floats) = (&exact.curves[k], &image.curves[k]);
            steps.append(&curve.scope.derivation);
            let at = point(&floats.function).into_iter();
            let fact = match curve.cone.as_ref().zip(floats.sides.as_ref()) {
                None => steps.tangent(curve.inequality.fact, at),
                Some((cone, sides)) => {
                    let shares = [0, 1].map(|side| Number::Binary(shares[side], sides[1 - side].exponent));
                    steps.cone([curve.inequality.fact, cone.sides[0].fact, cone.sides[1].fact], shares, at)
                }
            };
            terms.push(Term::Fact(Number::Binary(weight, -floats.function.exponent), fact));
        }
        match &exact.ties {
            Some(ties) => vec![steps.project(ties.fact, self.grain, &terms).into()],
            None => terms,
        }
    }

    /// The same for the steps of the node that was evaluated. A tangent is long, so there it is written once.
    fn terms_of_node(&self, image: &Image, steps: &mut Steps) -> Vec<Term> {
        let is_lasting = self.rows.iter().all(|row| image.exact().rows[row.0].scope.is_global());
        if !steps.are_wanted() || !is_lasting || image.cost.is_linear() || !image.ties.is_empty() {
            return self.terms(image, steps);
        }
        self.written.get_or_init(|| self.terms(image, steps)).clone()
    }

    /// Closes the region of the last evaluation if its bound allows that.
    pub fn close(&self, image: &Image, cutoff: &Cutoff, steps: &mut Steps) -> Result<(), Closed> {
        if self.bound > if self.has_cost { cutoff.threshold() } else { 0.0 } {
            return Err(Closed::by(&self.terms_of_node(image, steps), steps));
        }
        Ok(())
    }

    /// The last evaluation, if it bounds the cost better than `known` does.
    pub fn witness(&self, image: &Image, known: f64, steps: &Steps) -> Option<Witness> {
        (self.has_cost && self.bound > known).then(|| {
            let mut closing = steps.sequel();
            let terms = self.terms(image, &mut closing);
            closing.empty(&terms);
            Witness { bound: self.bound, closing }
        })
    }

    /// About the reduced cost of a variable in the last evaluation.
    pub fn slope(&self, j: usize) -> f64 {
        self.slopes.get(j).map_or(0.0, |slope| slope[0])
    }

    /// Takes from each integer variable the values that alone would lift the last evaluation past the cutoff.
    pub fn narrow(&self, image: &Image, cutoff: &Cutoff, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        let room = cutoff.threshold() - self.bound;
        if !self.has_cost || !room.is_finite() {
            return Ok(());
        }
        let mut changes = Vec::new();
        for j in (0..image.variables()).filter(|&j| image.is_integer[j] && !domain.is_fixed(j)) {
            let ([lower, upper], slope, square, p) =
                (domain.bounds()[j], self.slopes[j][0], image.squares[j], self.point[j]);
            // About where the terms have risen by the room.
            let ends = if matches!(self.counted.get(j), Some(Counted::AsSwitch(_))) {
                [upper, lower]
            } else if square > 0.0 {
                let vertex = p - slope / (2.0 * square);
                let reach = ((room + self.least[j] - slope * p) / square + (vertex - p).powi(2)).sqrt();
                [vertex - reach, vertex + reach]
            } else {
                let chord = if square < 0.0 { slope + square * (lower + upper - 2.0 * p) } else { slope };
                if chord > 0.0 { [lower, lower + room / chord] } else { [upper - room / chord.abs(), upper] }
            };
            for (side, value) in [(Side::Lower, ends[0].ceil().min(upper)), (Side::Upper, ends[1].floor().max(lower))] {
                let rest = if side == Side::Lower { [lower, value - 1.0] } else { [value + 1.0, upper] };
                if rest[0] <= rest[1] && value.abs() < LARGEST_INTEGER {
                    let there = Ball::exact(self.bound) - Ball::exact(self.least[j])
                        + Ball::exact(self.least_of(image, j, rest));
                    if there.lower() > cutoff.threshold() {
                        changes.push(Change { variable: j, side, value, kind: Kind::Held });
                    }
                }
            }
        }
        if !changes.is_empty() && steps.are_wanted() {
            let terms = self.terms_of_node(image, steps);
            steps.bound(&terms, &Change::claims(&changes));
        }
        changes.into_iter().try_for_each(|change| domain.apply(change, steps))
    }
}

/// Adds a term to a sum and its size.
#[inline]
fn add(sum: &mut [f64; 2], term: f64) {
    *sum = [sum[0] + term, sum[1] + term.abs()];
}
