//! The writer of LP files.

use std::io::{self, Write};

use latus_core::{Rational, Relation, Sense};

use super::exact;
use super::expanded::{Expanded, Terms};

/// The width after which a line is broken; some readers take no more than 255 characters.
const WIDTH: usize = 100;

pub fn write(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    writeln!(out, "\\ {}", model.name)?;
    model.remarks.iter().try_for_each(|remark| writeln!(out, "\\ {remark}"))?;
    let name = |j: usize| model.columns[j].name.as_str();

    writeln!(out, "{}", if model.sense == Sense::Minimize { "Minimize" } else { "Maximize" })?;
    let linear = &model.objective.linear;
    // Readers number the variables as they meet them, so all of them come first, in order.
    let costs = (0..model.columns.len()).map(|j| term(linear.get(&j).unwrap_or(&Rational::ZERO), name(j)));
    let pieces = costs.chain(bracket(model, &model.objective, 2));
    write_wrapped(out, &format!(" {}:", model.objective_name), pieces)?;

    writeln!(out, "Subject To")?;
    for row in &model.rows {
        let is_empty = row.terms.linear.is_empty() && row.terms.quadratic.is_empty();
        let placeholder = model.columns.first().filter(|_| is_empty).map(|column| format!("0 {}", column.name));
        let relation = match row.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        let linear = row.terms.linear.iter().map(|(&j, value)| term(value, name(j))).chain(placeholder);
        let pieces = linear.chain(bracket(model, &row.terms, 1)).chain([format!("{relation} {}", exact(&row.rhs))]);
        let condition = row.condition.map(|on| format!("{} = {} ->", name(on.variable), u8::from(on.value)));
        write_wrapped(out, &format!(" {}:", row.name), condition.into_iter().chain(pieces))?;
    }

    writeln!(out, "Bounds")?;
    for column in &model.columns {
        let lower = column.lower.as_ref().map_or("-inf".into(), exact);
        writeln!(out, " {lower} <= {} <= {}", column.name, column.upper.as_ref().map_or("+inf".into(), exact))?;
    }
    writeln!(out, "General")?;
    write_wrapped(out, "", model.columns.iter().filter(|column| column.is_integer).map(|column| column.name.clone()))?;
    if model.columns.iter().any(|column| column.is_semi) {
        writeln!(out, "Semi-Continuous")?;
        write_wrapped(out, "", model.columns.iter().filter(|column| column.is_semi).map(|column| column.name.clone()))?;
    }
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        let members = set.members.iter().zip(1..).map(|(&j, weight)| format!("{}:{weight}", name(j)));
        write_wrapped(out, &format!(" {}: S{}::", set.name, set.width), members)?;
    }
    writeln!(out, "End")
}

fn term(value: &Rational, monomial: &str) -> String {
    let (sign, size) = if value.is_negative() { ('-', -value) } else { ('+', value.clone()) };
    format!("{sign} {} {monomial}", exact(&size))
}

/// The quadratic terms, in a bracket that is divided by `divisor`.
fn bracket(model: &Expanded, terms: &Terms, divisor: i32) -> impl Iterator<Item = String> {
    let inner = terms.quadratic.iter().map(move |(&(i, j), value)| {
        let [first, second] = [i, j].map(|j| &model.columns[j].name);
        // SCIP takes no blank after the caret.
        let monomial = if i == j { format!("{first} ^2") } else { format!("{first} * {second}") };
        term(&(value * Rational::from(divisor)), &monomial)
    });
    let mark = |text: &str| (!terms.quadratic.is_empty()).then(|| text.to_owned());
    mark("+ [").into_iter().chain(inner).chain(mark(if divisor == 1 { "]" } else { "] / 2" }))
}

fn write_wrapped(out: &mut impl Write, start: &str, pieces: impl Iterator<Item = String>) -> io::Result<()> {
    let mut line = start.to_owned();
    for piece in pieces {
        if line.len() + piece.len() >= WIDTH && !line.trim().is_empty() {
            writeln!(out, "{line}")?;
            line.replace_range(.., "  ");
        }
        line.push(' ');
        line.push_str(&piece);
    }
    if line.is_empty() { Ok(()) } else { writeln!(out, "{line}") }
}
