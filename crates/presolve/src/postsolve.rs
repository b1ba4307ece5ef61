//! The way back from the presolved problem's points to the original's.

use latus_core::{Int, Rational};

use crate::model::quadratic::Quadratic;
use crate::model::{Model, Shape};
use latus_algebra::Fractions;
use latus_proof::{Side, Steps};

/// `numerator / denominator`, where the denominator is positive.
#[derive(Debug)]
pub(crate) struct Value {
    pub numerator: Quadratic,
    pub denominator: Int,
}

impl Value {
    pub fn constant(value: &Rational) -> Value {
        let numerator = Quadratic::affine(Vec::new(), value.numerator().clone().into());
        Value { numerator, denominator: value.denominator().clone() }
    }

    /// The value of x at which `function` is 0. It has to hold x, and in no product.
    pub fn solving(function: &Quadratic, x: usize) -> Value {
        let (_, factor, rest) = function.cleared().in_powers_of(x);
        let coefficient = factor.constant.floor();
        Value {
            numerator: if coefficient.is_negative() { rest } else { rest.negated() },
            denominator: coefficient.abs(),
        }
    }
}

#[derive(Debug)]
enum Undo {
    /// The variable takes the tightest of these limits on one side, or 0 if there are none.
    Assign {
        variable: usize,
        side: Side,
        limits: Vec<Value>,
    },
    Shift(Vec<Int>),
}

#[derive(Debug, Default)]
pub struct Postsolve(Vec<Undo>);

impl Postsolve {
    pub(crate) fn assign(&mut self, variable: usize, side: Side, limits: Vec<Value>) {
        self.0.push(Undo::Assign { variable, side, limits });
    }

    pub(crate) fn fix(&mut self, variable: usize, value: &Rational) {
        if !value.is_zero() {
            self.assign(variable, Side::Lower, vec![Value::constant(value)]);
        }
    }

    /// Rewrites the model in the variables less `shift`. Those that logic speaks of stay, since their 0 is special.
    pub fn translate(&mut self, model: &mut Model, mut shift: Vec<Int>, steps: &mut Steps) {
        for ((variable, shift), in_logic) in model.variables.iter().zip(&mut shift).zip(model.in_logic()) {
            if in_logic || variable.is_fixed() {
                *shift = Int::ZERO;
            }
        }
        for (variable, shift) in model.variables.iter_mut().zip(&shift) {
            variable.bounds.0.iter_mut().flatten().for_each(|end| *end = &*end - Rational::from(shift.clone()));
        }
        model.objective.function.translate(&shift);
        for row in &mut model.constraints {
            row.function.translate(&shift);
            if let Shape::Cone(cone) = &mut row.shape {
                cone.sides.iter_mut().for_each(|side| side.function.translate(&shift));
            }
        }
        steps.translate(&shift);
        self.0.push(Undo::Shift(shift));
    }

    pub fn restore(&self, point: &mut Fractions) {
        for undo in self.0.iter().rev() {
            match undo {
                Undo::Shift(shift) => {
                    point
                        .numerators
                        .iter_mut()
                        .zip(shift)
                        .for_each(|(x, shift)| x.add_product(shift, &point.denominator));
                }
                Undo::Assign { variable, side, limits } => {
                    let values = limits.iter().map(|limit| {
                        let (numerator, denominator) = limit.numerator.fraction_at(point);
                        (numerator, denominator * &limit.denominator)
                    });
                    let order = |a: &(Int, Int), b: &(Int, Int)| Int::compare_products(&a.0, &b.1, &b.0, &a.1);
                    let tightest = if *side == Side::Lower { values.max_by(order) } else { values.min_by(order) };
                    let (numerator, denominator) = tightest.unwrap_or((Int::ZERO, Int::ONE));
                    point.set(*variable, numerator, denominator);
                }
            }
        }
    }
}
