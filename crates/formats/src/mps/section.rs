//! The words that start the sections of an MPS file.

use super::lines::Field;
use super::matrix::Convention;
use crate::error::Fault;
use crate::text::closest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Quadratic(Convention),
    Sets,
    Indicators,
    End,
    /// What it holds. It is refused unless it is empty.
    Unsupported(&'static str),
}

const SECTIONS: [(&str, Section); 23] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADOBJ", Section::Quadratic(Convention::Triangle)),
    ("QSECTION", Section::Quadratic(Convention::Triangle)),
    ("QMATRIX", Section::Quadratic(Convention::FullHalved)),
    ("QCMATRIX", Section::Quadratic(Convention::Full)),
    ("ENDATA", Section::End),
    ("SOS", Section::Sets),
    ("SETS", Section::Sets),
    ("INDICATORS", Section::Indicators),
    ("CSECTION", Section::Unsupported("cones")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("piecewise-linear functions")),
    ("USERCUTS", Section::Unsupported("user cuts")),
    ("SCENARIOS", Section::Unsupported("scenarios")),
];

impl Section {
    pub fn named(word: &str) -> Option<Section> {
        SECTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, section)| section)
    }

    /// Whether its heading may be followed by a name or a sense.
    pub fn takes_argument(self) -> bool {
        matches!(self, Section::Name | Section::Sense | Section::ObjectiveName | Section::Quadratic(_))
    }
}

pub fn unknown_section(word: Field) -> Fault {
    match closest(word.text, SECTIONS.map(|(word, _)| word)) {
        Some(section) => word.fault(format_args!("is not a section; did you mean `{section}`?")),
        None => word.fault("is not a section that latus knows, and is not skipped since it may change the model"),
    }
}
