//! The words that start the sections of an LP file.

use latus_core::Sense;

use crate::text::strip_prefix_ignoring_case;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    Bounds,
    /// Gurobi's section, of which latus takes the indicator rows.
    GeneralConstraints,
    List(List),
    Sets,
    End,
    /// What it holds. It is refused unless it is empty.
    Unsupported(&'static str),
}

/// A section that lists the variables of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    General,
    Binary,
    Semi,
}

/// Where one spelling starts another, the longer comes first.
const SPELLINGS: [(&[&str], Section); 13] = [
    (&["minimize", "minimise", "minimum", "min"], Section::Objective(Sense::Minimize)),
    (&["maximize", "maximise", "maximum", "max"], Section::Objective(Sense::Maximize)),
    (&["subject to", "such that", "subjectto", "s.t.", "s.t", "st.", "st", "lazy constraints"], Section::Constraints),
    (&["bounds", "bound"], Section::Bounds),
    (&["general constraints", "general constraint", "gencons", "g.c."], Section::GeneralConstraints),
    (&["generals", "general", "gen", "integers", "integer", "int"], Section::List(List::General)),
    (&["binaries", "binary", "bin"], Section::List(List::Binary)),
    (&["end"], Section::End),
    (&["semi-continuous", "semicontinuous", "semis", "semi"], Section::List(List::Semi)),
    (&["sos", "sos1", "sos2"], Section::Sets),
    (&["user cuts"], Section::Unsupported("user cuts")),
    (&["pwlobj", "pwl"], Section::Unsupported("piecewise-linear functions")),
    (&["scenario"], Section::Unsupported("scenarios")),
];

/// For each letter, a bit for each letter that follows it at the start of some spelling.
const STARTS: [u32; 32] = {
    let (mut starts, mut section) = ([0; 32], 0);
    while section < SPELLINGS.len() {
        let mut spellings = SPELLINGS[section].0;
        while let [spelling, rest @ ..] = spellings {
            starts[letter(spelling.as_bytes()[0])] |= 1 << letter(spelling.as_bytes()[1]);
            spellings = rest;
        }
        section += 1;
    }
    starts
};

/// The place in the alphabet, from 1, or 0 for any other byte.
const fn letter(byte: u8) -> usize {
    if byte.is_ascii_alphabetic() { (byte & 31) as usize } else { 0 }
}

/// The section whose words start `text`, and the text after them.
#[inline]
pub fn starting(text: &str) -> Option<(Section, &str)> {
    let &[first, second] = text.as_bytes().first_chunk()?;
    if STARTS[letter(first)] >> letter(second) & 1 == 0 { None } else { spelt_out(text) }
}

fn spelt_out(text: &str) -> Option<(Section, &str)> {
    let first = text.bytes().next()?.to_ascii_lowercase();
    let after = |spelling: &str| {
        let mut words = Some(spelling).filter(|spelling| spelling.as_bytes()[0] == first)?.split(' ');
        let rest = words
            .try_fold(text, |rest, word| strip_prefix_ignoring_case(rest.trim_start_matches([' ', '\t']), word))?;
        rest.bytes().next().is_none_or(|byte| byte.is_ascii_whitespace() || b"\\:".contains(&byte)).then_some(rest)
    };
    SPELLINGS.iter().find_map(|(spellings, section)| Some((*section, spellings.iter().find_map(|s| after(s))?)))
}

pub fn words() -> impl Iterator<Item = &'static str> {
    SPELLINGS.iter().flat_map(|(spellings, _)| spellings.iter().flat_map(|spelling| spelling.split(' ')))
}
