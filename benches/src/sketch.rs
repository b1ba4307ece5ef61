//! A problem under construction, whose variables are made as they are needed and whose forms are sparse.

use latus_core::Relation::{AtLeast, AtMost};
use latus_core::{Expression, Problem, Product, Rational, Relation, Sense, Square};

use crate::draw::{rounded, row, sparse};

pub type Terms = Vec<(usize, Rational)>;

pub fn terms<T: Into<Rational>>(entries: impl IntoIterator<Item = (usize, T)>) -> Terms {
    entries.into_iter().map(|(j, value)| (j, value.into())).collect()
}

/// The value, rounded to this many places.
pub fn decimal(value: f64, places: u32) -> Rational {
    let scale = 10i64.pow(places);
    Rational::new(rounded(value * scale as f64), scale)
}

#[derive(Default)]
pub struct Sum {
    pub linear: Terms,
    /// Each is `weight·(terms + constant)²`.
    squares: Vec<(Rational, Terms, Rational)>,
    /// Each is `x[variable]·terms`.
    pub products: Vec<(usize, Terms)>,
}

impl From<Terms> for Sum {
    fn from(linear: Terms) -> Sum {
        Sum { linear, ..Sum::default() }
    }
}

impl Sum {
    /// Adds `weight·(terms − target)²`.
    pub fn square(&mut self, weight: impl Into<Rational>, terms: Terms, target: impl Into<Rational>) {
        self.squares.push((weight.into(), terms, -target.into()));
    }

    pub fn expression(self, n: usize) -> Expression {
        let square = |(weight, terms, constant)| Square { weight, form: sparse(n, terms, constant) };
        let product = |(variable, terms)| Product { weight: Rational::ONE, variable, form: sparse(n, terms, 0) };
        Expression {
            linear: sparse(n, self.linear, 0),
            squares: self.squares.into_iter().map(square).collect(),
            products: self.products.into_iter().map(product).collect(),
        }
    }
}

#[derive(Default)]
pub struct Sketch {
    pub objective: Sum,
    rows: Vec<(Sum, Relation, Rational)>,
    bounds: Vec<(Option<Rational>, Option<Rational>)>,
    continuous: Vec<usize>,
}

impl Sketch {
    pub fn integer(&mut self, lower: Option<i64>, upper: Option<i64>) -> usize {
        self.bounds.push((lower.map(Rational::from), upper.map(Rational::from)));
        self.bounds.len() - 1
    }

    pub fn binary(&mut self) -> usize {
        self.integer(Some(0), Some(1))
    }

    pub fn real(&mut self, lower: Option<Rational>, upper: Option<Rational>) -> usize {
        self.continuous.push(self.bounds.len());
        self.bounds.push((lower, upper));
        self.bounds.len() - 1
    }

    /// A continuous variable and its 0/1 switch: it is 0 where that is off, and within these ends where it is on.
    pub fn switched(&mut self, least: Rational, most: Rational) -> (usize, usize) {
        let (x, on) = (self.real(Some(least.clone().min(Rational::ZERO)), Some(most.clone())), self.binary());
        for (end, relation) in [(most, AtMost), (least, AtLeast)] {
            self.row(vec![(x, Rational::ONE), (on, -end)], relation, 0);
        }
        (x, on)
    }

    pub fn row(&mut self, sum: impl Into<Sum>, relation: Relation, rhs: impl Into<Rational>) {
        self.rows.push((sum.into(), relation, rhs.into()));
    }

    pub fn finish(self, sense: Sense) -> Problem {
        let n = self.bounds.len();
        let rows = self.rows.into_iter().map(|(sum, relation, rhs)| row(sum.expression(n), relation, rhs)).collect();
        let whole = Problem::over_integers(sense, self.objective.expression(n), rows, self.bounds.into_iter().unzip());
        Problem { continuous: self.continuous, ..whole }
    }
}
