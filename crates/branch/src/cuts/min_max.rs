//! Rounded rows for a cost that is one continuous variable, as in the least greatest load of some machines.
//!
//! A wanted point has that variable below the cutoff. So a row that only it and integers are in keeps those integers
//! strictly below some value, and that is at least one step below. Such a cut holds for wanted points only.

use latus_core::{Int, Rational};

use super::{LEAST_DEPTH, Target};
use crate::formulation::{Row, Scope};
use latus_presolve::model::quadratic::{Quadratic, entry_of};
use latus_proof::{Side, Steps, Term};

/// The cuts that the point breaks, where a wanted point's cost is below `level`.
pub fn below_the_cutoff(target: &Target, level: &Rational, steps: &mut Steps) -> Vec<Row> {
    let (exact, is_integer) = (target.image.exact(), &target.image.is_integer);
    let ([(t, slope)], true) =
        (&exact.cost.function.linear[..], exact.cost.function.is_linear() && !exact.cost.is_integer)
    else {
        return Vec::new();
    };
    let cut = |row: &Row| {
        let entry = entry_of(&row.entries, *t)
            .filter(|_| row.entries.iter().all(|other| other.0 == *t || is_integer[other.0]))?;
        // The side that keeps the cost from falling.
        let side = Side::least_for(entry.is_positive() == slope.is_positive());
        let function = Quadratic::affine(row.entries.clone(), -row.bounds.end(side)?.clone());
        let function = if side == Side::Lower { function.negated() } else { function };
        let below = Quadratic::affine(vec![(*t, slope.clone())], -level);
        let mut cut = function.combined(&slope.abs(), &below, &entry.abs());
        cut.make_primitive();
        cut.constant = (cut.constant.floor() + Int::ONE).into();
        let value: f64 = cut.linear.iter().map(|(j, entry)| entry.to_f64() * target.point[*j]).sum();
        (value + cut.constant.to_f64() > LEAST_DEPTH + 1e-9 * value.abs() && !cut.linear.is_empty()).then(|| {
            let sum = steps.sum(&[
                Term::Fact(slope.abs().into(), row.fact(side)),
                Term::Fact(entry.abs().into(), exact.cost.fact),
            ]);
            Row::at_most_zero(cut, steps.round(sum), Scope::default())
        })
    };
    target.rows().map(|i| &exact.rows[i]).filter_map(cut).collect()
}
