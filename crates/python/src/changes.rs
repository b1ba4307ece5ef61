//! What has changed between two solves of a modelling tool, which states its whole model each time.

use latus_core::{Affine, Constraint, Expression, Problem, Rational};
use latus_engine::Data;

/// The data in which `new` differs from `old`, each in full. `None` if it differs in anything that is no [`Data`].
pub fn between(old: &Problem, new: &Problem) -> Option<Vec<(Data, Vec<Option<Rational>>)>> {
    let has_same_variables = old.variables() == new.variables()
        && (old.sense, &old.continuous, &old.semi, &old.sets) == (new.sense, &new.continuous, &new.semi, &new.sets);
    let has_same_rows = pairwise(&old.constraints, &new.constraints, is_same_row);
    if !(has_same_variables && has_same_rows && has_same_curvature(&old.objective, &new.objective, has_same_slope)) {
        return None;
    }
    let kinds = [Data::Cost, Data::Constant, Data::RightSide, Data::Target, Data::Lower, Data::Upper];
    let changed = |data| Some((data, values(new, data))).filter(|(_, new)| *new != values(old, data));
    Some(kinds.into_iter().filter_map(changed).collect())
}

fn values(problem: &Problem, data: Data) -> Vec<Option<Rational>> {
    let Expression { linear, squares, .. } = &problem.objective;
    match data {
        Data::Cost => (0..problem.variables()).map(|j| Some(linear.coefficient(j))).collect(),
        Data::Constant => vec![Some(linear.constant_term())],
        Data::RightSide => problem.constraints.iter().map(|row| Some(row.rhs.clone())).collect(),
        Data::Target => squares.iter().map(|square| Some(-square.form.constant_term())).collect(),
        Data::Lower => problem.lower.clone(),
        Data::Upper => problem.upper.clone(),
        _ => Vec::new(),
    }
}

fn pairwise<T>(old: &[T], new: &[T], is_same: impl Fn(&T, &T) -> bool) -> bool {
    old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_same(old, new))
}

/// But for its right side.
fn is_same_row(old: &Constraint, new: &Constraint) -> bool {
    (old.relation, old.condition, &old.name) == (new.relation, new.condition, &new.name)
        && is_same_form(&old.expression.linear, &new.expression.linear)
        && has_same_curvature(&old.expression, &new.expression, is_same_form)
}

/// `is_alike` compares the forms under the squares.
fn has_same_curvature(old: &Expression, new: &Expression, is_alike: fn(&Affine, &Affine) -> bool) -> bool {
    pairwise(&old.squares, &new.squares, |old, new| old.weight == new.weight && is_alike(&old.form, &new.form))
        && pairwise(&old.products, &new.products, |old, new| {
            (&old.weight, old.variable) == (&new.weight, new.variable) && is_same_form(&old.form, &new.form)
        })
}

fn is_same_form(old: &Affine, new: &Affine) -> bool {
    has_same_slope(old, new) && &old.constant * &new.denominator == &new.constant * &old.denominator
}

fn has_same_slope(old: &Affine, new: &Affine) -> bool {
    if old.denominator == new.denominator {
        return old.nonzeros().eq(new.nonzeros());
    }
    let over_both = |form: &Affine, other: &Affine| {
        Vec::from_iter(form.nonzeros().map(|(j, coefficient)| (j, coefficient * &other.denominator)))
    };
    over_both(old, new) == over_both(new, old)
}
