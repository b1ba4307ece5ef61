//! Writes generated problems as instance CSV, one after another.

use std::fmt::Display;
use std::io::{self, Write};

use latus_core::{Affine, Expression, Problem, Rational, Relation, Sense};

pub fn write_header(out: &mut impl Write, variables: usize) -> io::Result<()> {
    write!(out, "instance,kind,name,weight,constant,rhs")?;
    (1..=variables).try_for_each(|j| write!(out, ",x{j}"))?;
    writeln!(out)
}

pub fn write_problem(out: &mut impl Write, name: &str, problem: &Problem) -> io::Result<()> {
    write_row(out, name, if problem.sense == Sense::Minimize { "min" } else { "max" }, &problem.objective, &"")?;
    for constraint in &problem.constraints {
        let kind = match constraint.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        write_row(out, name, kind, &constraint.expression, &constraint.rhs)?;
    }
    let sides = [("lower", &problem.lower, Some(Rational::ZERO), "-inf"), ("upper", &problem.upper, None, "inf")];
    for (kind, bounds, default, infinite) in sides {
        if bounds.iter().any(|bound| *bound != default) {
            let cells: Vec<_> =
                bounds.iter().map(|b| b.as_ref().map_or(infinite.into(), Rational::to_string)).collect();
            writeln!(out, "{name},{kind},,,,,{}", cells.join(","))?;
        }
    }
    Ok(())
}

fn write_row(out: &mut impl Write, name: &str, kind: &str, row: &Expression, rhs: &dyn Display) -> io::Result<()> {
    write!(out, "{name},{kind},,,")?;
    write_form(out, &row.linear, rhs)?;
    for square in &row.squares {
        write!(out, "{name},square,,{},", square.weight)?;
        write_form(out, &square.form, &"")?;
    }
    for product in &row.products {
        write!(out, "{name},product,x{},{},", product.variable + 1, product.weight)?;
        write_form(out, &product.form, &"")?;
    }
    Ok(())
}

fn write_form(out: &mut impl Write, form: &Affine, rhs: &dyn Display) -> io::Result<()> {
    if !form.constant.is_zero() {
        write!(out, "{}", form.constant_term())?;
    }
    write!(out, ",{rhs}")?;
    (0..form.coefficients.len()).try_for_each(|j| write!(out, ",{}", form.coefficient(j)))?;
    writeln!(out)
}
