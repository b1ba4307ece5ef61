//! A family at one size.

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;

use latus_core::Problem;
use latus_formats::limits::Sizes;
use latus_formats::write::{CsvWriter, Named};

use crate::Family;

/// Written `FAMILY-VARIABLES`, such as `portfolio-16`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set {
    pub family: Family,
    /// The integer ones, in a family that has any.
    pub variables: usize,
}

impl Set {
    /// The sets that are measured when none is named.
    pub fn standard() -> Vec<Set> {
        let sizes = |family| match family {
            Family::Parabolic => &[3, 6, 10, 20][..],
            Family::Portfolio => &[8, 16, 30],
            Family::Allocation => &[12, 24],
            Family::Mimo | Family::Channel => &[16],
            Family::Closest => &[16, 32],
            Family::Linear => &[10, 20],
            Family::OnOff => &[20],
            Family::Equations => &[25],
            Family::RawMimo | Family::RawClosest | Family::Dense => &[16],
            Family::RawPortfolio => &[8],
            Family::Cardinality => &[15, 30],
            Family::Risk | Family::Robust | Family::Dispatch => &[15],
            Family::Subset => &[12, 24],
            Family::Hybrid => &[10, 20],
            Family::Baseline => &[12],
            Family::Shares | Family::Indefinite => &[10],
            Family::Apportion | Family::Flow => &[100],
            Family::Assignment => &[200],
            Family::Cut => &[40],
            Family::Grid => &[144],
            Family::Box => &[12, 30],
            Family::Pooling => &[1],
            Family::Planning => &[1200],
            Family::Surface => &[225],
        };
        Family::all().flat_map(|family| sizes(family).iter().map(move |&variables| Set { family, variables })).collect()
    }

    pub fn problems(self, count: usize, seed: u64) -> impl Iterator<Item = Problem> {
        (0..count as u64).map(move |index| self.family.instance(self.variables, seed, index))
    }

    /// Streams instances named `p1`, `p2` and so on.
    pub fn write_csv(self, count: usize, seed: u64, out: &mut impl Write) -> io::Result<()> {
        let named = (1u64..).map(|number| format!("p{number}")).zip(self.problems(count, seed));
        write_csv(named, out)
    }

    pub fn csv(self, count: usize, seed: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write_csv(count, seed, &mut bytes).expect("writing to memory cannot fail");
        bytes
    }
}

/// Writes named problems of one size, and calls their variables `x1`, `x2` and so on.
pub fn write_csv(problems: impl Iterator<Item = (String, Problem)>, out: &mut impl Write) -> io::Result<()> {
    let mut problems = problems.peekable();
    let n = problems.peek().map_or(0, |(_, problem)| problem.variables());
    let names: Vec<String> = (1..=n).map(|j| format!("x{j}")).collect();
    let variables: &[&str] = &names.iter().map(String::as_str).collect::<Vec<_>>();
    let mut writer = CsvWriter::new(out, variables)?;
    for (name, problem) in problems {
        writer.write(Named { name: &name, problem: &problem, variables })?;
    }
    Ok(())
}

impl FromStr for Family {
    type Err = String;

    fn from_str(name: &str) -> Result<Family, String> {
        let known = Family::all().find(|family| family.name() == name);
        known.ok_or_else(|| format!("the families are {}", Vec::from_iter(Family::all().map(Family::name)).join(", ")))
    }
}

impl FromStr for Set {
    type Err = String;

    fn from_str(text: &str) -> Result<Set, String> {
        let (family, size) = text.split_once('-').ok_or("expected FAMILY-VARIABLES, such as portfolio-16")?;
        let most = Sizes::LARGEST.variables;
        let variables = size.parse().ok().filter(|n| (1..=most).contains(n));
        Ok(Set { family: family.parse()?, variables: variables.ok_or(format!("expected 1 to {most} variables"))? })
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.family.name(), self.variables))
    }
}
