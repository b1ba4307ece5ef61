//! Tiny instances with continuous variables, logic or bounded rows that are not convex, which the oracle solves.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Affine, Condition, Constraint, Expression, OrderedSet, Problem, Product, Rational, Sense, Square};

use super::{Kind, Known, oracle};
use crate::draw::{Draw, power_of_ten, row, shortest, sparse};
use crate::small::scaled;

pub const MIXED: [Kind; 7] = [
    Kind { name: "blend", make: blend },
    Kind { name: "continuous", make: |draw| Maker::new(draw, 0, 4).blend().finish() },
    Kind { name: "degenerate", make: degenerate },
    Kind { name: "modelled", make: modelled },
    Kind { name: "mixed-hard", make: |draw| Maker::new(draw, 2, 3).with_hard_numbers().blend().finish() },
    Kind { name: "parabolic", make: super::curved::parabolic },
    Kind { name: "cone", make: super::curved::cone },
];

pub const STRUCTURED: [Kind; 13] = [
    Kind { name: "indicator", make: |draw| Maker::new(draw, 2, 2).indicators().finish() },
    Kind { name: "semi", make: |draw| Maker::new(draw, 2, 3).blend().semi().finish() },
    Kind { name: "sos", make: |draw| Maker::new(draw, 3, 3).blend().sets().finish() },
    Kind { name: "all-logic", make: |draw| Maker::new(draw, 1, 2).indicators().semi().sets().finish() },
    Kind { name: "non-convex", make: |draw| Maker::new(draw, 4, 2).non_convex().finish() },
    Kind { name: "spoilt", make: super::structured::spoilt },
    Kind { name: "separable", make: super::structured::separable },
    Kind { name: "network", make: super::structured::network },
    Kind { name: "packing", make: super::structured::packing },
    Kind { name: "max-cut", make: super::structured::max_cut },
    Kind { name: "knapsacks", make: super::structured::knapsacks },
    Kind { name: "stable-set", make: super::structured::stable_set },
    Kind { name: "fixed-charge", make: super::structured::fixed_charge },
];

pub fn blend(draw: &mut Draw) -> Known {
    Maker::new(draw, 3, 3).blend().finish()
}

pub fn degenerate(draw: &mut Draw) -> Known {
    Maker::new(draw, 2, 3).degenerate().finish()
}

struct Maker<'a> {
    draw: &'a mut Draw,
    problem: Problem,
    /// The values of each integer variable that the oracle tries.
    ranges: Vec<(i64, i64)>,
    /// Most constraints pass through this point, or close to it.
    planted: Vec<Rational>,
    /// The size of each variable's coefficients.
    scales: Vec<Rational>,
    has_long_numbers: bool,
}

impl<'a> Maker<'a> {
    /// Up to this many integer and continuous variables in any order, at least one in all, and no rows yet.
    fn new(draw: &'a mut Draw, integers: usize, reals: usize) -> Maker<'a> {
        let (mut integers, mut reals) = (draw.index(integers + 1), draw.index(reals + 1));
        reals += usize::from(integers + reals == 0);
        let (ranges, planted, scales) = Default::default();
        let mut maker = Maker { draw, problem: Problem::new(0), ranges, planted, scales, has_long_numbers: false };
        while integers + reals > 0 {
            if maker.draw.index(integers + reals) < integers {
                let low = maker.draw.int(-3..=1);
                let high = low + maker.draw.pick(&[0, 1, 1, 2, 2, 3]);
                maker.integer(low, high);
                integers -= 1;
            } else {
                maker.real();
                reals -= 1;
            }
        }
        maker
    }

    fn variable(&mut self, planted: Rational, range: (i64, i64), [lower, upper]: [Option<Rational>; 2]) -> usize {
        self.problem.lower.push(lower);
        self.problem.upper.push(upper);
        self.ranges.push(range);
        self.planted.push(planted);
        self.scales.push(Rational::ONE);
        self.problem.objective = Affine::zero(self.planted.len()).into();
        self.planted.len() - 1
    }

    /// Variables are made before any row.
    fn integer(&mut self, low: i64, high: i64) -> usize {
        let planted = self.draw.int(low..=high).into();
        self.variable(planted, (low, high), [Some(low.into()), Some(high.into())])
    }

    fn real(&mut self) -> usize {
        let planted = Rational::new(self.draw.int(-12..=12), self.draw.pick(&[1, 1, 2, 3, 10]));
        let bounds = [-1, 1].map(|side| {
            let distance = Rational::new(side * self.draw.pick(&[0, 1, 2, 3, 5, 9, 14]), 2);
            (!self.draw.one_in(3)).then(|| &planted + distance)
        });
        self.problem.continuous.push(self.planted.len());
        self.variable(planted, (0, 0), bounds)
    }

    /// Continuous variables of very different sizes, far from the origin, or under coefficients of 17 digits.
    fn with_hard_numbers(mut self) -> Self {
        let (orders, far) = (self.draw.pick(&[0, 3, 9, 20, 150]), self.draw.pick(&[0, 0, 9, 18, 40]));
        for j in self.problem.continuous.clone() {
            let size = power_of_ten(self.draw.int(-orders..=orders));
            let offset = Rational::from(self.draw.int(-1..=1)) * power_of_ten(far);
            let values = [&mut self.problem.lower[j], &mut self.problem.upper[j]].into_iter().flatten();
            values.chain([&mut self.planted[j]]).for_each(|value| *value = (&*value + &offset) * &size);
            self.scales[j] = Rational::ONE / size;
        }
        self.has_long_numbers = orders + far == 0 || self.draw.one_in(3);
        self
    }

    /// A form in the variables that `uses` accepts, with the value 0 at the planted point.
    fn form_in(&mut self, uses: impl Fn(&Problem, usize) -> bool) -> Affine {
        let (unit, mut coefficients) = (Rational::new(1, self.draw.pick(&[1, 1, 1, 3, 10])), Vec::new());
        for (j, scale) in self.scales.iter().enumerate() {
            let largest = if uses(&self.problem, j) { self.draw.pick(&[0, 1, 2, 6]) } else { 0 };
            let whole = self.draw.int(-largest..=largest);
            let entry =
                if self.has_long_numbers { shortest(whole as f64 * 0.1 / 7.0) } else { &unit * Rational::from(whole) };
            coefficients.push(entry * scale);
        }
        let constant = coefficients.iter().zip(&self.planted).fold(Rational::ZERO, |sum, (a, x)| sum - a * x);
        Affine::new(&coefficients, &constant)
    }

    fn form(&mut self) -> Affine {
        self.form_in(|_, _| true)
    }

    fn square(&mut self) -> Square {
        let mut form = self.form();
        form.constant += &form.denominator * &self.draw.int(-6..=6).into();
        Square { weight: Rational::new(self.draw.int(1..=4), self.draw.int(1..=2)), form }
    }

    /// A row whose expression has this value at the planted point, which it admits as a rule.
    fn row_near(&mut self, expression: Expression, value: Rational) -> Constraint {
        let relation = self.draw.pick(&[AtMost, AtMost, AtLeast, AtLeast, Equal]);
        let room = match self.draw.index(if relation == Equal { 12 } else { 3 }) {
            0 => Rational::new(self.draw.int(-3..=12), 2),
            1 if self.has_long_numbers => power_of_ten(-18) * Rational::from(self.draw.int(-1..=1)),
            _ => Rational::ZERO,
        };
        row(expression, relation, if relation == AtLeast { value - room } else { value + room })
    }

    fn linear_row(&mut self) -> Constraint {
        let form = self.form();
        let rhs = -form.constant_term();
        self.row_near(Affine { constant: 0.into(), ..form }.into(), rhs)
    }

    /// A convex cost of any rank, and up to four rows.
    fn blend(mut self) -> Self {
        let rank = self.draw.pick(&[0, 0, 1, 2, self.planted.len() + 1]);
        let linear = if self.draw.one_in(5) { Affine::zero(self.planted.len()) } else { self.form() };
        self.problem.objective = Expression { squares: (0..rank).map(|_| self.square()).collect(), ..linear.into() };
        self.problem.constraints = (0..self.draw.index(5)).map(|_| self.linear_row()).collect();
        self
    }

    /// Rows that depend on each other, a region without interior, or a cost that is parallel to a row and so ties.
    fn degenerate(self) -> Self {
        let mut maker = self.blend();
        maker.problem.constraints.truncate(1);
        let (n, [a, b]) = (maker.planted.len(), [(); 2].map(|()| maker.form()));
        let [p, q] = [(); 2].map(|()| Rational::from(maker.draw.int(1..=3)));
        let terms = (0..n).map(|j| (j, &p * a.coefficient(j) + &q * b.coefficient(j)));
        let sum = sparse(n, terms, &p * a.constant_term() + &q * b.constant_term());
        if maker.draw.one_in(2) {
            maker.problem.objective.linear = scaled(&a.clone().into(), &Rational::from(-1)).linear;
        }
        let relations =
            maker.draw.pick(&[[Equal; 3], [AtMost, AtMost, AtLeast], [AtMost; 3], [Equal, AtMost, AtLeast]]);
        let miss = if maker.draw.one_in(8) { power_of_ten(-maker.draw.int(0..=30)) } else { Rational::ZERO };
        let rows = [(a, Rational::ZERO), (b, Rational::ZERO), (sum, miss)].into_iter().zip(relations);
        maker.problem.constraints.extend(rows.map(|((form, rhs), relation)| row(form, relation, rhs)));
        maker
    }

    fn indicators(mut self) -> Self {
        let switches: Vec<usize> = (0..=self.draw.index(2)).map(|_| self.integer(0, 1)).collect();
        let mut maker = self.blend();
        maker.problem.constraints.truncate(2);
        for _ in 0..=maker.draw.index(3) {
            let condition = Some(Condition { variable: maker.draw.pick(&switches), value: maker.draw.one_in(2) });
            let mut row = Constraint { condition, ..maker.linear_row() };
            row.rhs = row.rhs + Rational::from(maker.draw.int(-3..=3));
            maker.problem.constraints.push(row);
        }
        maker
    }

    /// One or two variables may also be 0. They are not the switches of indicator rows.
    fn semi(mut self) -> Self {
        let mut chosen = [(); 2].map(|()| self.draw.index(self.planted.len())).to_vec();
        chosen.sort();
        chosen.dedup();
        chosen.retain(|&j| self.problem.constraints.iter().all(|row| row.condition.is_none_or(|c| c.variable != j)));
        for &j in &chosen {
            self.ranges[j] = (self.ranges[j].0.min(0), self.ranges[j].1.max(0));
        }
        self.problem.semi = chosen;
        self
    }

    /// One or two ordered sets, in any order of their members. Most members have bounds that admit 0.
    fn sets(mut self) -> Self {
        for _ in 0..=self.draw.index(2) {
            let mut members = Vec::new();
            for j in (0..self.planted.len()).filter(|_| !self.draw.one_in(5)).collect::<Vec<_>>() {
                members.insert(self.draw.index(members.len() + 1), j);
                if !self.draw.one_in(8) {
                    self.ranges[j] = (self.ranges[j].0.min(0), self.ranges[j].1.max(0));
                    self.problem.lower[j].iter_mut().for_each(|lower| *lower = lower.clone().min(Rational::ZERO));
                    self.problem.upper[j].iter_mut().for_each(|upper| *upper = upper.clone().max(Rational::ZERO));
                }
            }
            if !members.is_empty() {
                self.problem.sets.push(OrderedSet { name: String::new(), width: 1 + self.draw.index(2), members });
            }
        }
        self.problem.constraints.retain(|row| row.relation != Equal || self.draw.one_in(2));
        self
    }

    /// Products of an integer with anything and concave squares of integers, in the cost and in rows of any relation.
    fn non_convex(mut self) -> Self {
        let high = self.draw.int(1..=3);
        self.integer(0, high);
        for j in self.problem.continuous.clone() {
            self.problem.lower[j].get_or_insert(&self.planted[j] - Rational::from(7));
            self.problem.upper[j].get_or_insert(&self.planted[j] + Rational::from(7));
        }
        let mut maker = self.blend();
        maker.problem.constraints.truncate(2);
        if !maker.draw.one_in(4) {
            let Expression { squares, products, .. } = maker.indefinite();
            maker.problem.objective.squares.extend(squares);
            maker.problem.objective.products = products;
        }
        for _ in 0..maker.draw.index(3) {
            let expression = maker.indefinite();
            let row = maker.row_near(expression, Rational::ZERO);
            maker.problem.constraints.push(row);
        }
        maker
    }

    /// It is 0 at the planted point, and linear once the integers are fixed.
    fn indefinite(&mut self) -> Expression {
        let is_integer = |problem: &Problem, j: usize| !problem.is_continuous(j);
        let mut expression = Expression::from(self.form());
        for variable in 0..self.planted.len() {
            let weight = Rational::from(self.draw.pick(&[-2, -1, -1, 1]));
            match self.draw.index(3) {
                0 if is_integer(&self.problem, variable) => {
                    expression.products.push(Product { weight, variable, form: self.form() })
                }
                1 => expression.squares.push(Square { weight, form: self.form_in(is_integer) }),
                _ => {}
            }
        }
        expression
    }

    fn finish(mut self) -> Known {
        if self.draw.one_in(3) {
            self.problem.objective = scaled(&self.problem.objective, &Rational::from(-1));
            self.problem.sense = Sense::Maximize;
        }
        oracle::solve(self.problem, &self.ranges)
    }
}

/// What modelling tools write: a residual with its equation, an absolute value with its two rows, and an amount with
/// a switch. Each is also used elsewhere now and then, so that it cannot simply be taken out.
pub fn modelled(draw: &mut Draw) -> Known {
    let mut maker = Maker::new(draw, 2, 1);
    let (own, shapes) = (maker.planted.len(), [(); 2].map(|()| maker.draw.index(3)));
    let added = shapes.map(|shape| {
        let j = maker.real();
        maker.planted[j] = Rational::ZERO;
        if !maker.draw.one_in(4) {
            (maker.problem.lower[j], maker.problem.upper[j]) = ((shape > 0).then_some(Rational::ZERO), None);
        }
        (shape, j, (shape == 2).then(|| maker.integer(0, 1)))
    });
    let n = maker.planted.len();
    let scales = std::mem::take(&mut maker.scales);
    let hidden = if maker.draw.one_in(4) { n } else { own };
    maker.scales = (0..n).map(|j| Rational::from(i32::from(j < hidden))).collect();
    let mut maker = maker.blend();
    maker.problem.constraints.truncate(2);
    maker.scales = scales;
    for (shape, j, switch) in added {
        let inner = Square { form: maker.form_in(|_, k| k < own), ..maker.square() };
        let offset = inner.form.constant_term() + Rational::new(maker.draw.int(-9..=9), 4);
        let plus = |side: i32| {
            let terms = (0..n).map(|k| (k, inner.form.coefficient(k)));
            sparse(n, terms.chain([(j, side.into())]), offset.clone())
        };
        let price = Rational::from(maker.draw.int(1..=9));
        let (rows, objective) = (&mut maker.problem.constraints, &mut maker.problem.objective);
        let priced = switch.unwrap_or(j);
        if shape > 0 {
            let terms = (0..n).map(|k| (k, objective.linear.coefficient(k))).chain([(priced, price.clone())]);
            objective.linear = sparse(n, terms, objective.linear.constant_term());
        }
        match (shape, switch) {
            (_, Some(on)) => {
                let most = power_of_ten(maker.draw.pick(&[1, 1, 6, 25]));
                for (end, relation) in [(Rational::new(maker.draw.int(0..=5), 2), AtLeast), (most, AtMost)] {
                    rows.push(row(sparse(n, [(j, Rational::ONE), (on, -end)], 0), relation, 0));
                }
                objective.squares.push(Square { weight: inner.weight.clone(), form: plus(-1) });
            }
            (1, _) => rows.extend([row(plus(1), AtLeast, 0), row(plus(-1), AtMost, 0)]),
            _ => {
                rows.push(row(plus(-1), Equal, 0));
                objective.squares.push(Square { weight: price, form: sparse(n, [(j, Rational::ONE)], 0) });
            }
        }
    }
    maker.finish()
}
