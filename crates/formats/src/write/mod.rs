//! Writing instances as CSV, LP or MPS. Nothing is rounded: each file has the optimum and the integer points of its source.

mod csv;
mod expanded;
mod lp;
mod mps;
mod names;

use std::io::{self, Write};

use latus_core::{Problem, Rational};

pub use self::csv::CsvWriter;
use self::expanded::Expanded;
use self::names::Rules;

/// A problem with the names to write it under.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub name: &'a str,
    pub problem: &'a Problem,
    pub variables: &'a [&'a str],
}

pub fn write_lp(out: &mut impl Write, instance: Named) -> io::Result<()> {
    lp::write(out, &Expanded::new(instance, Rules::Lp)?)
}

/// Writes free MPS, in the columns of fixed MPS where names and numbers are short enough.
pub fn write_mps(out: &mut impl Write, instance: Named) -> io::Result<()> {
    mps::write(out, &Expanded::new(instance, Rules::Mps)?)
}

/// A number's text. One that would exceed the limit on digits with its zeros gets an exponent.
fn exact(value: &Rational) -> String {
    let text = value.to_string();
    if text.len() <= 1000 || text.contains('/') {
        return text;
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let all = format!("{}{fraction}", whole.trim_start_matches('-'));
    let digits = all.trim_end_matches('0');
    let exponent = (all.len() - digits.len()) as i64 - fraction.len() as i64;
    format!("{}{}e{exponent}", if value.is_negative() { "-" } else { "" }, digits.trim_start_matches('0'))
}
