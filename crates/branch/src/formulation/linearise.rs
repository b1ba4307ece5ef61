//! Exact linear rows for what is not linear: tangents of curved rows, and McCormick's envelopes of products.

use latus_core::{Int, Rational};

use super::{Curve, Product, Row, Scope};
use latus_algebra::Fractions;
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::{Quadratic, dot};
use latus_proof::{Fact, Number, Side, Steps, Term};

/// Binary digits of a cone's norm, beyond those of the point.
const NORM_DIGITS: i64 = 8;

/// `weight·f(p) + ∇f(p)·(x − p)`, times the point's denominator.
fn plane(function: &Quadratic, weight: i32, point: &Fractions) -> Quadratic {
    let (gradient, d) = (function.scaled_gradient_at(point), &point.denominator);
    let (value, under) = function.fraction_at(point);
    let constant =
        Rational::new(value * Int::from(weight) * d * d - dot(&gradient, &point.numerators) * &under, under * d);
    Quadratic::affine(gradient, constant)
}

impl Curve {
    /// The tangent at any point. `root` takes its steps if it holds everywhere.
    pub fn tangent(&self, point: &Fractions, root: &mut Steps) -> Row {
        let mut scope = self.scope.clone();
        let steps = if scope.is_global() { root } else { &mut scope.derivation };
        let mut support: Vec<usize> = Vec::new();
        if steps.are_wanted() {
            support.extend(
                self.inequality.function.factors().chain(self.cone.iter().flat_map(|cone| cone.square.factors())),
            );
            support.sort_unstable();
            support.dedup();
        }
        let at = support.iter().map(|&j| (j, Number::Fraction(point.numerators[j].clone(), point.denominator.clone())));
        let (mut function, fact) = match &self.cone {
            None => (plane(&self.inequality.function, 1, point), steps.tangent(self.inequality.fact, at)),
            Some(cone) => {
                let [first, second] = cone.sides.each_ref().map(|side| &side.function);
                let [alpha, beta] = side_weights(&cone.square, [first, second], point);
                let under = alpha.denominator().lcm(beta.denominator());
                let whole = |weight: &Rational| weight.numerator() * under.div_floor(weight.denominator());
                let sides = first.combined(&whole(&alpha), second, &whole(&beta));
                let function = plane(&cone.square, 2, point).combined(&under, &sides, &point.denominator.shifted(1));
                let facts = [self.inequality.fact, cone.sides[0].fact, cone.sides[1].fact];
                (function, steps.cone(facts, [(&alpha).into(), (&beta).into()], at))
            }
        };
        function.make_primitive();
        let fact = steps.scale(fact);
        Row { is_tangent: self.is_continuous, ..Row::at_most_zero(function, fact, scope) }
    }
}

/// α and β with 4αβ ≥ q(p) that nearly touch the cone q ≤ a·b in the direction of p.
///
/// With κ·a and b of like size, the cone is √(κq + m²) ≤ (κa + b)/2 for m = (κa − b)/2. Any N at least that root gives
/// α = (N − m)/2 and κβ = (N + m)/2.
fn side_weights(square: &Quadratic, sides: [&Quadratic; 2], point: &Fractions) -> [Rational; 2] {
    let [first, second] = sides.map(|side| side.coefficients().map(Int::abs).max().unwrap_or(Int::ONE));
    let (balance, two) = (Rational::new(second, first), Rational::from(2));
    let lean = (sides[1].value_at(point) - &balance * sides[0].value_at(point)) / &two;
    let under_root = &balance * square.value_at(point) + &lean * &lean;
    let size = (under_root.numerator().bits() as i64 - under_root.denominator().bits() as i64) / 2;
    let digits = point.numerators.iter().map(Int::bits).max().unwrap_or(0).max(48) as i64;
    let places = (digits + NORM_DIGITS - size).max(0);
    let scaled = under_root.numerator().shifted(2 * places).div_ceil(under_root.denominator());
    let root = scaled.isqrt();
    let norm = Rational::new(&root + Int::from(u32::from(&root * &root < scaled)), Int::ONE.shifted(places));
    [(&norm - &lean) / &two, (norm + lean) / (two * balance)]
}

impl Product {
    /// Says that the variable is at least the product for [`Side::Lower`], and else at most.
    fn definition(&self, side: Side) -> Quadratic {
        let (x, y) = self.factors;
        let excess = Quadratic {
            products: vec![((x.min(y), x.max(y)), Int::ONE)],
            ..Quadratic::bound(self.variable, Side::Lower, &Rational::ZERO)
        };
        if side == Side::Lower { excess } else { excess.negated() }
    }

    /// The plane on one side of the product that meets it where the first factor is at its bound `corner`. It holds
    /// within the factors' `ranges`, which `scope` has to imply.
    pub fn envelope(
        &self,
        side: Side,
        corner: Side,
        ranges: [&Interval; 2],
        mut scope: Scope,
        root: &mut Steps,
    ) -> Row {
        let sides = [corner, if side == Side::Lower { corner } else { corner.opposite() }];
        let factors = [self.factors.0, self.factors.1];
        let [first, second] = [0, 1]
            .map(|k| Quadratic::bound(factors[k], sides[k], ranges[k].end(sides[k]).expect("factors are bounded")));
        let weight = second.constant.denominator().clone();
        let function = self.definition(side).combined(&weight, &first.product(&second.cleared()), &Int::from(-1));
        let [first, second] = [0, 1].map(|k| Fact::Bound(factors[k], sides[k]));
        let terms =
            [Term::Fact(weight.clone().into(), self.facts[side as usize]), Term::Product(weight.into(), first, second)];
        scope.derivation = root.sequel();
        let fact = if scope.is_global() { root } else { &mut scope.derivation }.sum(&terms);
        Row::at_most_zero(function, fact, scope)
    }

    /// For the square of an integer: the line through its values at k and k + 1.
    pub fn secant(&self, k: Int, root: &mut Steps) -> Row {
        let [below, above] =
            [k.clone(), &k + Int::ONE].map(|end| Quadratic::bound(self.factors.0, Side::Upper, &end.into()));
        let function = self.definition(Side::Lower).combined(&Int::ONE, &below.product(&above), &Int::from(-1));
        let fact = root.sum(&[self.facts[0].into(), Term::Gap(Number::ONE, self.factors.0, k)]);
        Row::at_most_zero(function, fact, Scope::default())
    }
}
