//! The analytic centre of a region, in as much precision as its shape needs.
//!
//! Each constraint `g ≤ 0` is loosened to `g < level`, and the centre minimises `−Σ log(level − g)`. The point and the
//! slacks are exact; only the weights `1 / slack` and the Newton system are rounded. A level is lowered along the
//! affine-scaling direction, by steps whose length in bits doubles while the path is straight. So the count of steps
//! grows with the logarithm of the length of the data, and not with the length.

use latus_core::{Int, Polynomial, Stopped};
use latus_proof::{Fact, Side};

use crate::model::system::System;
use crate::numerics::Dyadic;
use crate::numerics::precise_factor::{Gram, PreciseFactor};
use crate::work::Meter;

/// The last level of every constraint is 2 to this power. It is below 1, so it admits no further integer point, and it
/// gives an interior to any region that has one.
const LAST_LEVEL: i64 = -4;

/// Bits of accuracy beyond those that a step is known to need.
const GUARD_BITS: i64 = 24;

/// A point is near the centre if its Newton decrement is below 2 to minus this.
const NEAR_BITS: i64 = 2;

/// The first step that lowers a level leaves 2 to minus this of the slack.
pub const FIRST_PUSH_BITS: i64 = 4;

/// The most full Newton steps that prepare one long step. Each doubles the bits by which that can gain.
const MOST_PREPARATION: u32 = 6;

const BISECTIONS: usize = 16;

/// `½·xᵀHx + linear·x + constant ≤ 0`, and its state at the barrier's point.
#[derive(Clone)]
pub struct Constraint {
    pub fact: Fact,
    /// It has no rows if the function is linear.
    pub hessian: Gram,
    linear: Vec<Dyadic>,
    constant: Dyadic,
    /// Exact.
    pub gradient: Vec<Dyadic>,
    /// Exact.
    pub value: Dyadic,
    level: Dyadic,
    /// About one over the slack.
    pub weight: Dyadic,
}

#[derive(Clone)]
pub struct Barrier {
    /// The objective within its cutoff comes first, if there is one.
    pub constraints: Vec<Constraint>,
    pub point: Vec<Dyadic>,
    /// The barrier's Hessian. Its unit ball around the centre is inside the region, and holds the region once it is
    /// enlarged by the number of constraints.
    pub hessian: Gram,
    factor: PreciseFactor,
    step: Vec<Dyadic>,
    squared_decrement: Dyadic,
    /// The bits to which all that is right, or 0 if it is out of date.
    accuracy: i64,
}

/// The weighted sum of the constraints at the point, and 1 plus the squares of that sum and of its terms.
pub struct Excess {
    pub sum: Dyadic,
    pub squares: Dyadic,
}

impl Constraint {
    fn linear(fact: Fact, linear: Vec<Dyadic>, constant: &Int) -> Constraint {
        let [value, level, weight] = [Dyadic::ZERO; 3];
        let (hessian, gradient) = (Gram::new(), linear.clone());
        Constraint { fact, hessian, linear, constant: constant.into(), gradient, value, level, weight }
    }

    fn curved(fact: Fact, polynomial: &Polynomial) -> Constraint {
        let exact = |entries: &[Int]| entries.iter().map(Dyadic::from).collect();
        let hessian = polynomial.hessian.chunks(polynomial.variables()).map(exact).collect();
        Constraint { hessian, ..Constraint::linear(fact, exact(&polynomial.linear), &polynomial.constant) }
    }

    fn evaluate(&mut self, x: &[Dyadic]) {
        self.value = Dyadic::dot(&self.linear, x) + self.constant.clone();
        for (j, row) in self.hessian.iter().enumerate() {
            let bend = Dyadic::dot(row, x);
            self.value += (&bend * &x[j]).shifted(-1);
            self.gradient[j] = bend + self.linear[j].clone();
        }
    }

    pub fn slack(&self) -> Dyadic {
        &self.level - &self.value
    }

    /// The a and b with which the function rises by `a·t + b·t²` along a direction.
    fn along(&self, direction: &[Dyadic]) -> [Dyadic; 2] {
        let bend: Vec<Dyadic> = self.hessian.iter().map(|row| Dyadic::dot(row, direction)).collect();
        [Dyadic::dot(&self.gradient, direction), Dyadic::dot(&bend, direction).shifted(-1)]
    }

    /// Takes the level down to the last one if the point allows that.
    fn settle(&mut self) {
        if !self.value.is_positive() {
            self.level = last_level();
        }
    }
}

fn last_level() -> Dyadic {
    Dyadic::power_of_two(LAST_LEVEL)
}

/// The positive t at which `a·t + b·t²` reaches the slack, if there is one.
fn blocking_length(slack: &Dyadic, [a, b]: &[Dyadic; 2], bits: i64) -> Option<Dyadic> {
    if b.is_zero() {
        return a.is_positive().then(|| slack.over(a, bits));
    }
    let [a, b, slack] = [a, b, slack].map(|number| number.clone().rounded(bits));
    let root = (&a * &a + (&b * &slack).shifted(2)).root(bits);
    Some(if a.is_positive() {
        slack.over(&(a + root), bits).shifted(1)
    } else {
        (&root - &a).over(&b, bits).shifted(-1)
    })
}

impl Barrier {
    /// The region of a system with at least one variable, which has to be convex and, within the cutoff, bounded.
    /// `cutoff_constant` is read only if there is an objective. Each constraint is loosened until `point` is inside.
    pub fn new(system: &System, cutoff_constant: &Int, point: Vec<Dyadic>) -> Barrier {
        let n = system.variables();
        let objective = system.has_objective().then_some(&system.objective);
        let curves = objective.into_iter().chain(&system.curves);
        let mut constraints: Vec<_> = curves.map(|curve| Constraint::curved(curve.fact, &curve.polynomial)).collect();
        objective.iter().for_each(|_| constraints[0].constant = cutoff_constant.into());
        let mut add = |end: Side, form: &[Int], value: &Int, fact: Fact| {
            let signed = |number: &Int| if end == Side::Upper { number.clone() } else { -number };
            constraints.push(Constraint::linear(
                fact,
                form.iter().map(|a| (&signed(a)).into()).collect(),
                &-signed(value),
            ));
        };
        for row in &system.rows {
            row.low.iter().for_each(|low| add(Side::Lower, &row.form, &low.value, low.fact));
            row.high.iter().for_each(|high| add(Side::Upper, &row.form, &high.value, high.fact));
        }
        for j in 0..n {
            let unit: Vec<Int> = (0..n).map(|k| Int::from(i32::from(k == j))).collect();
            for (end, bound) in [(Side::Lower, &system.lower[j]), (Side::Upper, &system.upper[j])] {
                bound.iter().for_each(|bound| add(end, &unit, bound, Fact::Bound(j, end)));
            }
        }
        for constraint in &mut constraints {
            constraint.evaluate(&point);
            constraint.level = constraint.value.clone().shifted(1) + last_level();
            constraint.settle();
        }
        let (hessian, factor, step) = Default::default();
        Barrier { constraints, point, hessian, factor, step, squared_decrement: Dyadic::ZERO, accuracy: 0 }
    }

    /// Gives the objective a new cutoff, which `enter` then reaches.
    pub fn set_cutoff(&mut self, constant: &Int) {
        let objective = &mut self.constraints[0];
        let rise = &Dyadic::from(constant) - &objective.constant;
        for number in [&mut objective.constant, &mut objective.value, &mut objective.level] {
            *number += rise.clone();
        }
        objective.level = objective.level.clone().max(last_level());
        objective.settle();
        self.accuracy = 0;
    }

    /// Lowers all levels to the last one and returns true at the centre, or returns false at a point whose weights
    /// should prove the region empty.
    pub fn enter(&mut self, meter: &mut Meter) -> Result<bool, Stopped> {
        let (mut pushed, mut bits) = (usize::MAX, FIRST_PUSH_BITS);
        self.centre(NEAR_BITS, meter)?;
        while !self.looks_empty(meter)? {
            let loose = self.constraints.iter().enumerate().filter(|(_, c)| c.level > last_level());
            let Some((i, _)) = loose.max_by_key(|(_, c)| c.level.order() + c.weight.order()) else { return Ok(true) };
            bits = self.push(i, if i == pushed { bits } else { FIRST_PUSH_BITS }, true, meter)?;
            pushed = i;
        }
        Ok(false)
    }

    /// Lowers the objective's level, whatever its cutoff is, aiming to leave `2^−bits` of its slack. Returns the bits
    /// that a further step may aim for.
    pub fn descend(&mut self, bits: i64, meter: &mut Meter) -> Result<i64, Stopped> {
        self.push(0, bits, false, meter)
    }

    pub fn excess(&self) -> Excess {
        let (mut sum, mut squares) = (Dyadic::ZERO, Dyadic::power_of_two(0));
        for constraint in &self.constraints {
            let term = &constraint.weight * &constraint.value;
            squares.add_product(&term, &term);
            sum += term;
        }
        squares.add_product(&sum, &sum);
        Excess { sum, squares }
    }

    /// At the centre the weighted sum of the constraints is least, so if it is positive there, no point is feasible.
    /// Off the centre that needs a decrement δ with `12·δ²·squares < sum²`, as `lenstra::emptiness` shows.
    fn looks_empty(&mut self, meter: &mut Meter) -> Result<bool, Stopped> {
        let needed_bits = |Excess { sum, squares }: Excess| {
            (sum.is_positive() && sum.order() >= 0).then(|| (squares.order() + 7) / 2 + 1 - sum.order())
        };
        let Some(bits) = needed_bits(self.excess()) else { return Ok(false) };
        self.centre(bits, meter)?;
        Ok(needed_bits(self.excess()).is_some_and(|bits| self.squared_decrement.order() <= -2 * bits))
    }

    /// One step that lowers the level of constraint i, followed by centring.
    fn push(&mut self, i: usize, bits: i64, stops_at_last_level: bool, meter: &mut Meter) -> Result<i64, Stopped> {
        // The direction is only as true as the point is central.
        self.centre(bits / 2, meter)?;
        self.linearise(bits + GUARD_BITS, meter)?;
        let (precision, slack) = (self.accuracy, self.constraints[i].slack().rounded(GUARD_BITS));
        let uphill = self.factor.solve(&self.constraints[i].gradient, meter)?;
        let direction: Vec<Dyadic> = uphill.into_iter().map(|entry| -entry).collect();
        let [a, b] = self.constraints[i].along(&direction);
        let to_least = b.is_positive().then(|| -a.over(&b, precision).shifted(-1));
        let others = self.constraints.iter().enumerate().filter(|(j, _)| *j != i);
        let blocks =
            others.filter_map(|(_, other)| blocking_length(&other.slack(), &other.along(&direction), precision));
        let longest = blocks.chain(to_least).min().unwrap_or_default();

        let leaving = |bits: i64| &longest - &longest.clone().shifted(-bits);
        let is_enough = |t: &Dyadic| !(t * &(t * &b + a.clone()) + self.constraints[i].value.clone()).is_positive();
        let shorter = std::iter::successors(Some(1), |bits| Some(2 * bits)).take_while(|&own| own < bits);
        let length =
            shorter.map(leaving).find(|t| stops_at_last_level && is_enough(t)).unwrap_or_else(|| leaving(bits));
        self.advance(&direction, length, meter)?;

        let pushed = &mut self.constraints[i];
        pushed.level = pushed.value.clone() + slack.clone().shifted(-bits);
        if stops_at_last_level {
            pushed.level = pushed.level.clone().max(last_level());
            self.constraints.iter_mut().for_each(Constraint::settle);
        }
        self.centre(NEAR_BITS, meter)?;
        Ok((2 * (slack.order() - self.constraints[i].slack().order())).clamp(FIRST_PUSH_BITS, 2 * bits))
    }

    /// Newton steps until the decrement is below `2^−bits`.
    ///
    /// A slack that has to grow by many bits only doubles in a full step, while the others converge. A line search then
    /// gains as many bits as those have converged to. So long steps wait for full ones, and longer each time.
    fn centre(&mut self, bits: i64, meter: &mut Meter) -> Result<(), Stopped> {
        let (mut long_steps, mut full_steps, mut reach) = (0, 0, 0);
        loop {
            self.linearise(GUARD_BITS + bits.max(2 * reach), meter)?;
            if self.squared_decrement.order() <= -2 * bits {
                return Ok(());
            }
            let mut length = Dyadic::power_of_two(0);
            if self.squared_decrement.order() > -2 * NEAR_BITS {
                let best = self.line_search(meter)?;
                let is_growing = best.order() > std::mem::replace(&mut reach, best.order().max(0)) + 2;
                if best < length {
                    length = best;
                } else if is_growing || full_steps < long_steps.min(MOST_PREPARATION) {
                    full_steps += 1;
                } else {
                    (long_steps, full_steps, reach) = (long_steps + u32::from(best.order() > 1), 0, 0);
                    length = best;
                }
            }
            let step = std::mem::take(&mut self.step);
            self.advance(&step, length, meter)?;
        }
    }

    /// Brings the weights, the Hessian and the Newton step to this accuracy.
    fn linearise(&mut self, accuracy: i64, meter: &mut Meter) -> Result<(), Stopped> {
        if self.accuracy >= accuracy {
            return Ok(());
        }
        let n = self.point.len();
        let (mut hessian, mut descent) = (vec![vec![Dyadic::ZERO; n]; n], vec![Dyadic::ZERO; n]);
        for constraint in &mut self.constraints {
            constraint.weight = Dyadic::power_of_two(0).over(&constraint.slack(), accuracy);
            let terms = constraint.gradient.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
            let terms: Vec<(usize, Dyadic)> = terms.map(|(j, entry)| (j, entry * &constraint.weight)).collect();
            for (k, (i, term)) in terms.iter().enumerate() {
                descent[*i] += -term.clone();
                terms[..=k].iter().for_each(|(j, other)| hessian[*i][*j].add_product(term, other));
            }
            for (i, row) in constraint.hessian.iter().enumerate() {
                (0..=i).for_each(|j| hessian[i][j].add_product(&constraint.weight, &row[j]));
            }
            let products = 4 + terms.len() * (terms.len() + 7) / 2 + 2 * n * constraint.hessian.len();
            meter.spend(Dyadic::work(products, terms.first().map_or(0, |(_, term)| term.mantissa().bits() as i64)))?;
        }
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            hessian[j][i] = hessian[i][j].clone();
        }
        self.factor = PreciseFactor::new(&hessian, accuracy, self.factor.lost_bits, meter)?;
        self.step = self.factor.solve(&descent, meter)?;
        (self.squared_decrement, self.hessian, self.accuracy) = (Dyadic::dot(&self.step, &descent), hessian, accuracy);
        Ok(())
    }

    /// About the length of the Newton step at which the barrier is least.
    fn line_search(&self, meter: &mut Meter) -> Result<Dyadic, Stopped> {
        let lines: Vec<_> = self.constraints.iter().map(|c| (c.slack(), c.along(&self.step))).collect();
        meter.spend(Dyadic::work(lines.len() * (self.step.len() + 8), self.factor.bits))?;
        let longest =
            lines.iter().filter_map(|(slack, rise)| blocking_length(slack, rise, GUARD_BITS)).min().ok_or(Stopped)?;
        // Each slack as a polynomial in the share of the longest step, at a scale of its own.
        let in_floats = |(slack, [a, b]): (Dyadic, [Dyadic; 2])| {
            let terms = [slack, &a * &longest, &(&b * &longest) * &longest];
            let order = terms.iter().map(Dyadic::order).fold(i64::MIN, i64::max);
            terms.map(|term| term.estimate(-order))
        };
        let lines: Vec<[f64; 3]> = lines.into_iter().map(in_floats).collect();
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..BISECTIONS {
            let t = 0.5 * (low + high);
            let slope: f64 = lines.iter().map(|[slack, a, b]| (a + 2.0 * t * b) / (slack - t * (a + t * b))).sum();
            *if slope < 0.0 { &mut low } else { &mut high } = t;
        }
        Ok(&longest * &Dyadic::of_float(0.5 * (low + high)))
    }

    /// Moves the point, which keeps only the bits that matter to the slacks.
    fn advance(&mut self, direction: &[Dyadic], mut length: Dyadic, meter: &mut Meter) -> Result<(), Stopped> {
        let mut bits = std::mem::take(&mut self.accuracy) + 2;
        loop {
            let moved = |j: usize| {
                let last_place = -self.hessian[j][j].order() / 2 - bits;
                (&length * &direction[j] + self.point[j].clone()).rounded_at(last_place)
            };
            let point: Vec<Dyadic> = (0..direction.len()).map(moved).collect();
            self.constraints.iter_mut().for_each(|constraint| constraint.evaluate(&point));
            meter.spend(Dyadic::work(direction.len() * self.constraints.len(), bits))?;
            if self.constraints.iter().all(|constraint| constraint.value < constraint.level) {
                self.point = point;
                return Ok(());
            }
            (length, bits) = (length.shifted(-1), bits + GUARD_BITS);
        }
    }
}
