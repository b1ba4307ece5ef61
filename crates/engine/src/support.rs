//! Which variables a row speaks of.

use latus_core::Constraint;

/// In any order, and perhaps repeated. The switch of an indicator row is one of them.
pub(crate) fn variables_of(row: &Constraint) -> impl Iterator<Item = usize> {
    let in_forms = row.expression.forms().flat_map(|form| form.nonzeros().map(|(j, _)| j));
    let factors = row.expression.products.iter().map(|product| product.variable);
    in_forms.chain(factors).chain(row.condition.map(|switch| switch.variable))
}
