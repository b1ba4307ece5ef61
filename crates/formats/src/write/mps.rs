//! The writer of MPS files.

use std::io::{self, Write};

use latus_core::{Rational, Relation, Sense};

use super::exact;
use super::expanded::Expanded;

pub fn write(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    model.remarks.iter().try_for_each(|remark| writeln!(out, "* {remark}"))?;
    writeln!(out, "NAME          {}", model.name)?;
    if model.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N  {}", model.objective_name)?;
    for row in &model.rows {
        let kind = match row.relation {
            Relation::AtMost => 'L',
            Relation::AtLeast => 'G',
            Relation::Equal => 'E',
        };
        writeln!(out, " {kind}  {}", row.name)?;
    }
    write_columns(out, model)?;

    writeln!(out, "RHS")?;
    let constant = -&model.objective.constant;
    let sides =
        [(&model.objective_name, &constant)].into_iter().chain(model.rows.iter().map(|row| (&row.name, &row.rhs)));
    sides.filter(|(_, value)| !value.is_zero()).try_for_each(|(row, value)| entry(out, "", "RHS", row, value))?;

    writeln!(out, "BOUNDS")?;
    for column in &model.columns {
        if column.is_switch {
            writeln!(out, " BV BND       {}", column.name)?;
            continue;
        }
        let upper = match (column.is_semi, column.is_integer) {
            (false, _) => "UP",
            (true, false) => "SC",
            (true, true) => "SI",
        };
        for (bound, finite, infinite) in [(&column.lower, "LO", "MI"), (&column.upper, upper, "PL")] {
            match bound {
                Some(value) => entry(out, finite, "BND", &column.name, value)?,
                None if column.is_semi && finite == upper => {
                    writeln!(out, " {upper} BND       {:8}  1e+30", column.name)?
                }
                None => writeln!(out, " {infinite} BND       {}", column.name)?,
            }
        }
    }
    write_sets(out, model)?;
    write_matrices(out, model)?;
    write_indicators(out, model)?;
    writeln!(out, "ENDATA")
}

fn write_sets(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        writeln!(out, " S{} {}", set.width, set.name)?;
        for (&j, weight) in set.members.iter().zip(1..) {
            writeln!(out, "    {:8}  {weight}", model.columns[j].name)?;
        }
    }
    Ok(())
}

fn write_indicators(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    let mut rows = model.rows.iter().filter_map(|row| Some((&row.name, row.condition?))).peekable();
    if rows.peek().is_some() {
        writeln!(out, "INDICATORS")?;
    }
    rows.try_for_each(|(row, on)| entry(out, "IF", row, &model.columns[on.variable].name, &i32::from(on.value).into()))
}

fn write_columns(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    let mut entries = vec![Vec::new(); model.columns.len()];
    for row in &model.rows {
        row.terms.linear.iter().for_each(|(&j, value)| entries[j].push((&row.name, value)));
    }
    writeln!(out, "COLUMNS")?;
    let mut columns = model.columns.iter().zip(entries).enumerate();
    for group in model.columns.chunk_by(|a, b| a.is_integer == b.is_integer) {
        let marker = |kind| {
            if group[0].is_integer {
                format!("    MARKER    'MARKER'                 '{kind}'\n")
            } else {
                String::new()
            }
        };
        out.write_all(marker("INTORG").as_bytes())?;
        for (j, (column, entries)) in columns.by_ref().take(group.len()) {
            // The cost is written even if it is 0, since a column exists only through its entries.
            let cost = (&model.objective_name, model.objective.linear.get(&j).unwrap_or(&Rational::ZERO));
            [cost].into_iter().chain(entries).try_for_each(|(row, value)| entry(out, "", &column.name, row, value))?;
        }
        out.write_all(marker("INTEND").as_bytes())?;
    }
    Ok(())
}

fn write_matrices(out: &mut impl Write, model: &Expanded) -> io::Result<()> {
    let name = |j: usize| &model.columns[j].name;
    if !model.objective.quadratic.is_empty() {
        writeln!(out, "QUADOBJ")?;
    }
    for (&(i, j), value) in &model.objective.quadratic {
        entry(out, "", name(i), name(j), &(value * Rational::from(if i == j { 2 } else { 1 })))?;
    }
    for row in model.rows.iter().filter(|row| !row.terms.quadratic.is_empty()) {
        writeln!(out, "QCMATRIX   {}", row.name)?;
        for (&(i, j), value) in &row.terms.quadratic {
            if i == j {
                entry(out, "", name(i), name(i), value)?;
            } else {
                let half = value / Rational::from(2);
                entry(out, "", name(i), name(j), &half)?;
                entry(out, "", name(j), name(i), &half)?;
            }
        }
    }
    Ok(())
}

fn entry(out: &mut impl Write, kind: &str, first: &str, second: &str, value: &Rational) -> io::Result<()> {
    writeln!(out, " {kind:2} {first:8}  {second:8}  {}", exact(value))
}
