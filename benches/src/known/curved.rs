//! Instances with a row that is curved in continuous variables. With the integers z fixed, the optimum has a closed
//! form with one square root.
//!
//! The continuous variables y are seen only through r = T·y + B·z + c, where T is triangular with ones on its
//! diagonal. So r is as free as y is, and the cost is `h(z) + g·r`.

use latus_core::Relation::{AtLeast, AtMost};
use latus_core::{Affine, Expression, Int, Problem, Product, Rational, Sense};

use super::oracle::combinations;
use super::{Answer, Known};
use crate::draw::{Draw, exact, form, power_of_ten, row, square, with_squares};
use crate::small::scaled;

/// The digits of each square root, which is rounded down.
const PLACES: i64 = 60;

fn root(value: &Rational) -> Rational {
    Rational::from((value * power_of_ten(2 * PLACES)).floor().isqrt()) * power_of_ten(-PLACES)
}

/// The variables are z, then y, then one more continuous variable t, which is not negative.
struct Shape {
    problem: Problem,
    integers: usize,
    t: usize,
    /// `‖r‖²`.
    norm: Expression,
    /// `‖g‖²`.
    pull: Rational,
    /// The coefficient of t in the cost.
    price: Rational,
    h: Expression,
}

impl Shape {
    fn new(draw: &mut Draw, price: i64) -> Shape {
        let (integers, reals) = (draw.index(4), 1 + draw.index(3));
        let (t, n) = (integers + reals, integers + reals + 1);
        let mut problem = Problem { continuous: (integers..n).collect(), ..Problem::new(n) };
        (0..integers).for_each(|j| problem.upper[j] = Some(draw.int(1..=3).into()));
        (integers..t).for_each(|j| problem.lower[j] = None);

        let own =
            |draw: &mut Draw, largest: i64| [draw.ints(integers, -largest..=largest), vec![0; reals + 1]].concat();
        let mut slopes = own(draw, 9);
        let bends = (0..draw.index(2)).map(|_| square(1, form(&own(draw, 2), draw.int(-3..=3)))).collect();
        let h = with_squares(form(&slopes, 0), bends);
        let (mut norm, mut pull, mut constant) = (Expression::from(Affine::zero(n)), 0, 0);
        for j in integers..t {
            let (mut r, c, g) = (own(draw, 2), draw.int(-4..=4), draw.int(-3..=3));
            (integers..j).for_each(|k| r[k] = draw.int(-2..=2));
            r[j] = 1;
            slopes.iter_mut().zip(&r).for_each(|(slope, entry)| *slope += g * entry);
            norm.squares.push(square(1, form(&r, c)));
            (pull, constant) = (pull + g * g, constant + g * c);
        }
        slopes[t] = price;
        problem.objective = Expression { linear: form(&slopes, constant), ..h.clone() };
        Shape { problem, integers, t, norm, pull: pull.into(), price: price.into(), h }
    }

    /// `a·z + constant + in_t·t` for a random a.
    fn form(&self, draw: &mut Draw, constant: i64, in_t: i64) -> Affine {
        let mut coefficients = draw.ints(self.integers, -3..=3);
        coefficients.resize(self.t, 0);
        coefficients.push(in_t);
        form(&coefficients, constant)
    }

    fn unit(&self, j: usize, factor: i64, constant: i64) -> Affine {
        form(&Vec::from_iter((0..=self.t).map(|k| factor * i64::from(k == j))), constant)
    }

    /// `rest` gives the least of `g·r + price·t` at z, where the continuous entries are 0.
    fn finish(mut self, draw: &mut Draw, rest: impl Fn(&[Int]) -> Answer) -> Known {
        let values =
            |j: usize| (0..=self.problem.upper[j].as_ref().map_or(0, |u| u.floor().to_i64().unwrap_or(0))).collect();
        let mut ranking = Vec::new();
        for z in combinations((0..=self.t).map(values).collect()) {
            let z: Vec<Int> = z.into_iter().map(Int::from).collect();
            match rest(&z) {
                Answer::Exactly(value) | Answer::About(value) => ranking.push(value + self.h.value(&z)),
                Answer::Infeasible | Answer::Feasible => {}
                Answer::Unbounded => return Known { problem: self.problem, answer: Answer::Unbounded, ranking: None },
            }
        }
        ranking.sort();
        if draw.one_in(3) {
            self.problem.objective = scaled(&self.problem.objective, &Rational::from(-1));
            self.problem.sense = Sense::Maximize;
            ranking.iter_mut().for_each(|value| *value = -&*value);
        }
        let answer = ranking.first().cloned().map_or(Answer::Infeasible, Answer::About);
        Known { problem: self.problem, answer, ranking: Some(ranking) }
    }
}

fn at(form: &Affine, z: &[Int]) -> Rational {
    Expression::from(form.clone()).value(z)
}

/// `‖r‖² ≤ room(z)`, a ball that may be a point or empty; or `‖r‖² ≤ room(z) + t`, a paraboloid.
pub fn parabolic(draw: &mut Draw) -> Known {
    let (price, is_ball, constant) = (draw.int(0..=5), !draw.one_in(3), draw.int(-1..=9));
    let mut shape = Shape::new(draw, price);
    let excess = shape.form(draw, -constant, -i64::from(!is_ball));
    let expression = Expression { linear: excess.clone(), ..shape.norm.clone() };
    let scale = if draw.one_in(4) { power_of_ten(draw.int(-12..=12)) } else { Rational::ONE };
    shape.problem.constraints.push(row(scaled(&expression, &scale), AtMost, 0));
    let (pull, price) = (shape.pull.clone(), shape.price.clone());
    shape.finish(draw, |z| {
        let room = -at(&excess, z);
        if is_ball {
            return if room.is_negative() { Answer::Infeasible } else { Answer::About(-root(&(&pull * room))) };
        } else if price.is_zero() {
            return if pull.is_zero() { Answer::Exactly(Rational::ZERO) } else { Answer::Unbounded };
        }
        // `price·t − √(pull·(room + t))` is least where `room + t = pull / (2·price)²`.
        let t = (&pull / (Rational::from(4) * &price * &price) - &room).max(Rational::ZERO);
        Answer::About(&price * &t - root(&(&pull * (room + t))))
    })
}

/// `‖r‖² + s(z)² ≤ t²`; or `‖r‖² ≤ t²` with t at most a form in z; or `‖r‖² ≤ t·z₀`, which z₀ = 0 switches off.
pub fn cone(draw: &mut Draw) -> Known {
    let (variant, price, constant) = (draw.index(3), draw.int(1..=7), draw.int(0..=5));
    let mut shape = Shape::new(draw, price);
    let (mut cone, side) = (shape.norm.clone(), shape.form(draw, constant, 0));
    let (pull, price, t) = (shape.pull.clone(), shape.price.clone(), shape.unit(shape.t, 1, 0));
    if variant == 2 && shape.integers > 0 {
        cone.products.push(Product { weight: Rational::from(-1), variable: 0, form: t });
        shape.problem.constraints.push(row(cone, AtMost, 0));
        return shape.finish(draw, |z| Answer::Exactly(-(&pull * &exact(z)[0]) / (Rational::from(4) * &price)));
    }
    cone.squares.push(square(-1, t));
    // At a spare of 0 the least cost would not be reached, unless s is 0.
    let spare = &price * &price - &pull;
    if variant == 0 && !spare.is_zero() {
        cone.squares.push(square(1, side.clone()));
        shape.problem.constraints.push(row(cone, AtMost, 0));
        let least = |s: Rational| {
            if spare.is_negative() { Answer::Unbounded } else { Answer::About(root(&(&spare * &s * &s))) }
        };
        return shape.finish(draw, |z| least(at(&side, z)));
    }
    let mut above = side.clone();
    above.coefficients.dense_mut()[shape.t] = Int::from(-1);
    shape.problem.constraints.extend([row(cone, AtMost, 0), row(above, AtLeast, 0)]);
    shape.finish(draw, |z| match at(&side, z) {
        most if most.is_negative() => Answer::Infeasible,
        most => Answer::About((most * (&price - root(&pull))).min(Rational::ZERO)),
    })
}
