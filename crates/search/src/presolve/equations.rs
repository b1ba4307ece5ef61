//! Removes linear equations by unimodular column operations.
//!
//! Euclid's algorithm on the columns leaves each equation in one new variable besides those of the equations before it.
//! Simplifying the rows then fixes these variables one by one, and meets any parity conflict or inconsistent dependent equation.

use latus_core::{Int, Stopped};

use super::rows::simplify;
use crate::model::system::{Halt, Row, System};
use crate::numerics::Matrix;
use crate::numerics::precise_reduction::{identity, product};
use crate::numerics::reduction::{self, Strength};
use crate::numerics::scalar::estimate;
use crate::work::Meter;

/// Columns with longer entries are reduced, or they would grow with every equation.
const SHORT_BITS: u64 = 5;

pub fn eliminate(system: &mut System, meter: &mut Meter) -> Result<(), Halt> {
    while system.rows.iter().any(Row::is_equation) {
        let mut kernel = identity(system.variables());
        let mut pivots = Vec::new();
        for row in system.rows.iter().filter(|row| row.is_equation()) {
            pivots.extend(split_off_pivot(&mut kernel, &row.form, meter)?);
            shorten(&mut kernel, meter)?;
        }
        kernel.append(&mut pivots);
        system.rebase(&kernel, meter)?;
        simplify(system, meter)?;
    }
    Ok(())
}

/// Combines the columns until the form is 0 on all but one, and takes that one out.
fn split_off_pivot(columns: &mut Vec<Vec<Int>>, form: &[Int], meter: &mut Meter) -> Result<Option<Vec<Int>>, Stopped> {
    let mut values: Vec<Int> = columns.iter().map(|column| Int::dot(form, column)).collect();
    loop {
        let mut used: Vec<usize> = (0..values.len()).filter(|&k| !values[k].is_zero()).collect();
        used.sort_by_key(|&k| values[k].abs());
        // Reducing each value by the next smaller keeps the quotients small. A unit clears them all, and keeps the
        // other variables as they are.
        let pairs: Vec<[usize; 2]> = match used[..] {
            [] => return Ok(None),
            [pivot] => return Ok(Some(columns.remove(pivot))),
            [unit, ..] if values[unit].abs().is_one() => used[1..].iter().map(|&k| [k, unit]).collect(),
            _ => used.windows(2).rev().map(|pair| [pair[1], pair[0]]).collect(),
        };
        for [k, by] in pairs {
            let quotient = -values[k].div_round(&values[by]);
            values[k] = &values[k] + &quotient * &values[by];
            let [into, from] = columns.get_disjoint_mut([k, by]).expect("two columns");
            into.iter_mut().zip(from).for_each(|(into, from)| into.add_product(&quotient, from));
        }
        meter.spend_exact(used.len() * form.len())?;
    }
}

/// Reduces the columns in the Euclidean metric. Floats propose the combinations, a few digits of progress at a time.
fn shorten(columns: &mut Vec<Vec<Int>>, meter: &mut Meter) -> Result<(), Stopped> {
    let length = |column: &Vec<Int>| column.iter().map(Int::bits).max().unwrap_or(0);
    let mut total: u64 = columns.iter().map(length).sum();
    while let Some(bits) = columns.iter().map(length).max().filter(|&bits| bits > SHORT_BITS) {
        let (count, n) = (columns.len(), columns[0].len());
        let entries = Matrix::from_fn(n, count, |j, k| estimate(&columns[k][j], -(bits as i64)));
        let mut gram = Matrix::zeros(count, count);
        gram.add_gram(entries.stride, &entries, &vec![1.0; n], &mut Vec::new(), meter)?;
        let shorter = product(&reduction::reduce(&gram, Strength::Plain, meter)?.exact_columns(), columns);
        meter.spend_exact(count * count * n)?;
        let before = std::mem::replace(&mut total, shorter.iter().map(length).sum());
        if total >= before {
            break;
        }
        *columns = shorter;
    }
    Ok(())
}
