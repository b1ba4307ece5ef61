//! The perspective of a square x², where x is 0 unless a 0/1 variable z is 1 (Frangioni and Gentile).
//!
//! The square gets a variable w of its own. The convex hull of the two cases is `w ≥ x²/z`, whose tangents
//! `w ≥ 2p·x − p²·z` are far above the square where z is small.

use latus_core::{Int, Rational};

use super::{Product, Row, Scope};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_presolve::model::{Model, Variable};
use latus_proof::{Fact, Number, Side, Steps, Term};

/// With fewer squares, the nodes that the cuts save are cheaper than the cuts, as the family `dispatch` shows.
const FEWEST_SQUARES: usize = 60;

/// The row `a·x − b·z ≤ 0`, with positive a and b.
#[derive(Clone, Debug)]
pub struct Link {
    pub switch: usize,
    entries: [Int; 2],
    fact: Fact,
}

/// The link of each variable in the cost's squares, if the perspective suits the model.
pub fn links(model: &Model) -> Option<Vec<Link>> {
    let squares = &model.objective.function.products;
    let suits = |&((i, j), ref weight): &((usize, usize), Int)| {
        let variable = &model.variables[j];
        i == j
            && weight.is_positive()
            && !variable.is_integer
            && variable.bounds.end(Side::Lower) == Some(&Rational::ZERO)
    };
    if squares.len() < FEWEST_SQUARES
        || !squares.iter().all(suits)
        || model.constraints.iter().any(|row| !row.function.is_linear())
    {
        return None;
    }
    let mut links = vec![None; model.variables.len()];
    for row in model.constraints.iter().filter(|row| row.condition.is_none() && row.function.constant.is_zero()) {
        if let [first, second] = &row.function.linear[..] {
            let ((x, a), (z, b)) = if first.1.is_positive() { (first, second) } else { (second, first) };
            if a.is_positive() && b.is_negative() && model.variables[*z].is_binary() {
                links[*x] = Some(Link { switch: *z, entries: [a.clone(), -b], fact: row.fact });
            }
        }
    }
    squares.iter().map(|&((j, _), _)| links[j].take()).collect()
}

impl Link {
    /// Gives x the upper bound that the row implies.
    pub fn bound(&self, x: usize, variable: &mut Variable, steps: &mut Steps) {
        let most = Rational::new(self.entries[1].clone(), self.entries[0].clone());
        if variable.narrow(Side::Upper, most.clone()) {
            steps.bound(&[self.fact.into()], &[(x, Side::Upper, (&most).into())]);
        }
    }

    /// The tangent at a positive p. It is `(x − p·z)² ≥ 0`, where the row gives `x·z ≥ x` and z² is z.
    pub fn tangent(&self, square: &Product, p: &Rational, root: &mut Steps) -> Row {
        let (x, z, [a, b]) = (square.factors.0, self.switch, &self.entries);
        let (k, d) = (p.numerator(), p.denominator());
        let (twice, over_a) = ((k * d).shifted(1), |weight: Int| Number::Fraction(weight, a.clone()));
        let terms = [
            root.square(&collected(vec![(x, d.clone()), (z, -k)])).into(),
            Term::Fact((d * d).into(), square.facts[0]),
            Term::Product(over_a(twice.clone()), self.fact, Fact::Bound(z, Side::Upper)),
            Term::Gap(over_a(&twice * b), z, Int::ZERO),
            Term::Product((k * k).into(), Fact::Bound(z, Side::Lower), Fact::Bound(z, Side::Upper)),
        ];
        let entries = collected(vec![(x, twice), (z, -(k * k)), (square.variable, -(d * d))]);
        Row::at_most_zero(Quadratic::affine(entries, Rational::ZERO), root.sum(&terms), Scope::default())
    }
}
