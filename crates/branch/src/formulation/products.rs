//! A variable for a product, and the exact linear rows that tie it to its factors.

use latus_core::{Int, Rational};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_presolve::model::{Interval, Variable};
use latus_proof::{Fact, Number, Side, Steps, Term};

use super::links::Link;
use super::{Row, Scope};

/// A variable w that stands for the product x·y. If just one factor is an integer, it is the first.
#[derive(Clone, Debug)]
pub struct Product {
    pub variable: usize,
    pub factors: (usize, usize),
    /// That the variable is at least the product, and at most.
    pub facts: [Fact; 2],
    /// Whether a row or the cost gains if the variable is below the product, and above.
    pub is_pressed: [bool; 2],
    /// For the square of a switched variable.
    pub link: Option<Box<Link>>,
}

/// One of McCormick's four inequalities. It bounds the product on this side, and meets it where the first factor is at
/// its bound `corner`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facet {
    pub side: Side,
    pub corner: Side,
}

impl Facet {
    pub const ALL: [Facet; 4] = [
        Facet { side: Side::Lower, corner: Side::Lower },
        Facet { side: Side::Lower, corner: Side::Upper },
        Facet { side: Side::Upper, corner: Side::Lower },
        Facet { side: Side::Upper, corner: Side::Upper },
    ];

    /// The bound of each factor that it rests on.
    pub fn ends(self) -> [Side; 2] {
        [self.corner, if self.side == Side::Lower { self.corner } else { self.corner.opposite() }]
    }

    /// With the bounds a and b, the inequality is `sign·(b·x + a·y − a·b − w) ≤ 0`.
    pub fn sign(self) -> f64 {
        if self.side == Side::Lower { 1.0 } else { -1.0 }
    }
}

/// A factor x as `(x − lower)/width`, which runs from 0 to 1.
#[derive(Clone, Debug)]
pub struct Unit {
    pub lower: Rational,
    pub width: Rational,
    /// That this is at least 0, and at most 1.
    pub facts: [Fact; 2],
}

impl Unit {
    pub fn of_factors(products: &[Product], variables: &[Variable], steps: &mut Steps) -> Vec<Option<Unit>> {
        let mut units = vec![None; variables.len()];
        let crossed = products.iter().filter(|product| !product.is_square());
        for j in crossed.flat_map(|product| [product.factors.0, product.factors.1]) {
            if let Some([lower, upper]) = variables[j].bounds.ends().filter(|[lower, upper]| lower < upper)
                && units[j].is_none()
            {
                let width = upper - lower;
                let weight = Number::from(&(Rational::ONE / &width));
                let facts = Side::BOTH.map(|side| steps.sum(&[Term::Fact(weight.clone(), Fact::Bound(j, side))]));
                units[j] = Some(Unit { lower: lower.clone(), width, facts });
            }
        }
        units
    }
}

impl Product {
    /// Defines the next variable as the product.
    pub fn define(factors: (usize, usize), variables: &mut Vec<Variable>, steps: &mut Steps) -> Product {
        let [at_most, at_least] = steps.define(factors);
        let is_integer = variables[factors.0].is_integer && variables[factors.1].is_integer;
        let variable = variables.len();
        variables.push(Variable { is_integer, bounds: Interval::default() });
        Product { variable, factors, facts: [at_least, at_most], is_pressed: [false; 2], link: None }
    }

    pub fn is_square(&self) -> bool {
        self.factors.0 == self.factors.1
    }

    /// Whether only branching can close the distance between the variable and the product on this side.
    pub fn needs_branching(&self, side: Side) -> bool {
        self.is_pressed[side as usize] && (side == Side::Upper || !self.is_square())
    }

    /// The terms that add up to a facet's inequality for the bounds where they stand.
    pub fn facet_terms(&self, facet: Facet, weight: Number) -> [Term; 2] {
        let [first, second] = facet.ends();
        [
            Term::Fact(weight.clone(), self.facts[facet.side as usize]),
            Term::Product(weight, Fact::Bound(self.factors.0, first), Fact::Bound(self.factors.1, second)),
        ]
    }

    /// The facet for these bounds of the factors, which `scope` has to imply. Where the proof knows tighter ones, its
    /// fact is at least this row at each point of the box.
    pub fn envelope(&self, facet: Facet, [a, b]: [&Rational; 2], mut scope: Scope, root: &mut Steps) -> Row {
        let weight = a.denominator() * b.denominator();
        let entries = vec![
            (self.factors.0, b.numerator() * a.denominator()),
            (self.factors.1, a.numerator() * b.denominator()),
            (self.variable, -&weight),
        ];
        let below = Quadratic::affine(collected(entries), (-(a.numerator() * b.numerator())).into());
        let function = if facet.side == Side::Lower { below } else { below.negated() };
        let steps = if scope.is_global() {
            root
        } else {
            scope.derivation = root.sequel();
            &mut scope.derivation
        };
        let fact = steps.sum(&self.facet_terms(facet, weight.into()));
        Row::at_most_zero(function, fact, scope)
    }

    /// For a square: its tangent `w ≥ 2p·x − p²`.
    pub fn tangent(&self, p: &Rational, root: &mut Steps) -> Row {
        let (x, weight) = (self.factors.0, p.denominator() * p.denominator());
        let entries = collected(vec![(x, (p.numerator() * p.denominator()).shifted(1)), (self.variable, -&weight)]);
        let tangent = root.tangent(self.facts[0], [(x, p.into())].into_iter());
        let function = Quadratic::affine(entries, (-(p.numerator() * p.numerator())).into());
        Row::at_most_zero(function, root.sum(&[Term::Fact(weight.into(), tangent)]), Scope::default())
    }

    /// For the square of an integer: the line through its values at k and k + 1.
    pub fn secant(&self, k: Int, root: &mut Steps) -> Row {
        let next = &k + Int::ONE;
        let entries = collected(vec![(self.factors.0, &k + &next), (self.variable, Int::from(-1))]);
        let function = Quadratic::affine(entries, (-(&k * next)).into());
        let fact = root.sum(&[self.facts[0].into(), Term::Gap(Number::ONE, self.factors.0, k)]);
        Row::at_most_zero(function, fact, Scope::default())
    }

    /// Bounds the variable by the extremes of the four facets, if both factors are bounded.
    pub fn bound(&self, variables: &mut [Variable], steps: &mut Steps) {
        let ranges = [self.factors.0, self.factors.1].map(|j| variables[j].bounds.clone());
        let (Some(first), Some(second)) = (ranges[0].ends(), ranges[1].ends()) else { return };
        for facet in Facet::ALL {
            let [own, other] = facet.ends().map(|side| side as usize);
            let (a, b, far_a, far_b) = (first[own], second[other], first[1 - own], second[1 - other]);
            let corners = [a * b, far_a * b, a * far_b, far_a * b + a * far_b - a * b].into_iter();
            let extreme = if facet.side == Side::Lower { corners.min() } else { corners.max() }.expect("four corners");
            let variable = &mut variables[self.variable];
            if variable.narrow(facet.side, extreme) {
                let end = variable.bounds.end(facet.side).expect("it was just set");
                steps.bound(&self.facet_terms(facet, Number::ONE), &[(self.variable, facet.side, end.into())]);
            }
        }
    }
}
