//! Dual values by the names of an instance's rows and variables.

use std::borrow::Cow;
use std::ops::Range;

use latus_core::{Duals, Point, Rational};

use super::digits::Rounding;
use super::{Layout, Line};
use crate::Instance;
use crate::text::push_cell;

/// A row as its author wrote it. A range of an LP or MPS file is two constraints of the problem.
pub struct WrittenRow<'a> {
    /// Its label, or else its position from 1.
    pub name: Cow<'a, str>,
    pub constraints: Range<usize>,
}

pub fn written_rows<'a>(instance: &'a Instance) -> impl Iterator<Item = WrittenRow<'a>> {
    let rows = &instance.problem.constraints;
    let is_range = |first: usize| match (rows.get(first..first + 2), instance.lines.get(first + 1..first + 3)) {
        (Some([one, other]), Some([line, other_line])) => line == other_line && one.name == other.name,
        _ => false,
    };
    let (mut next, mut position) = (0, 0);
    std::iter::from_fn(move || {
        let label = &rows.get(next)?.name;
        let constraints = next..next + 1 + usize::from(is_range(next));
        (next, position) = (constraints.end, position + 1);
        let name = if label.is_empty() { position.to_string().into() } else { label.as_str().into() };
        Some(WrittenRow { name, constraints })
    })
}

/// One line of a file of duals.
pub struct DualLine<'a> {
    /// `row` or `variable`.
    pub kind: &'static str,
    pub name: Cow<'a, str>,
    /// The row's left side, or the variable's value.
    pub value: Rational,
    pub dual: Option<Rational>,
}

/// The rows in order, and then the variables.
pub fn dual_lines<'a>(
    instance: &'a Instance,
    point: &'a Point,
    duals: &'a Duals,
) -> impl Iterator<Item = DualLine<'a>> {
    let rows = written_rows(instance).map(|WrittenRow { name, constraints }| {
        let sides = instance.problem.constraints[constraints.clone()].iter();
        // Where one side of a range is infinite, the readers leave an empty row in its place.
        let mut values = sides.map(|side| side.expression.value_over(&point.values, &point.denominator));
        let value = values.find(|value| !value.is_zero()).unwrap_or_default();
        let dual = duals.rows[constraints].iter().cloned().reduce(|one, other| Some(one? + other?)).flatten();
        DualLine { kind: "row", name, value, dual }
    });
    let variables = duals.variables.iter().enumerate().map(|(j, dual)| DualLine {
        kind: "variable",
        name: instance.variable(j).into(),
        value: point.value(j),
        dual: dual.clone(),
    });
    rows.chain(variables)
}

impl Layout {
    pub fn duals_header(&self) -> Vec<u8> {
        format!("{}instance,kind,name,value,dual\n", if self.extras.file { "file," } else { "" }).into_bytes()
    }

    /// The lines of the instance `name` of the file `label`. They are CSV, whatever the results are.
    pub fn duals(&self, label: &str, name: &str, instance: &Instance, point: &Point, duals: &Duals) -> Vec<u8> {
        let mut start = Vec::new();
        for cell in self.extras.file.then_some(label).into_iter().chain([name]) {
            push_cell(&mut start, cell);
            start.push(b',');
        }
        let (digits, rows) = (self.digits_of(instance), written_rows(instance).count());
        let mut out = Vec::new();
        for (index, DualLine { kind, name, value, dual }) in dual_lines(instance, point, duals).enumerate() {
            let is_integer = index.checked_sub(rows).is_some_and(|j| !instance.problem.is_continuous(j));
            out.extend_from_slice(&start);
            out.extend(kind.bytes().chain([b',']));
            push_cell(&mut out, &name);
            out.push(b',');
            Line::<false>::number(&mut out, &value, digits.filter(|_| !is_integer), Rounding::Nearest);
            out.push(b',');
            dual.inspect(|dual| Line::<false>::number(&mut out, dual, digits, Rounding::Nearest));
            out.push(b'\n');
        }
        out
    }
}
