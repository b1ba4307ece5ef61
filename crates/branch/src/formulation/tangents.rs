//! Exact tangents of curved rows.

use latus_core::{Int, Rational};

use super::{Curve, Row};
use latus_algebra::Fractions;
use latus_presolve::model::quadratic::{Quadratic, dot};
use latus_proof::{Number, Steps};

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
