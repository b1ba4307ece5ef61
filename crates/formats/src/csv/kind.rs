//! The `kind` cell.

use latus_core::{Relation, Sense};

use crate::number::narrow;
use crate::text::{closest, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Objective(Sense),
    Constraint(Relation),
    Square,
    Product,
    Lower,
    Upper,
    Continuous,
    Semi,
    If,
    Sos1,
    Sos2,
}

/// The advice for a cell that is no kind.
pub const ALL_KINDS: &str =
    "write min, max, <=, >=, =, square, product, lower, upper, continuous, semi, if, sos1 or sos2";

impl Kind {
    /// The kinds as a clean file spells them.
    #[inline(always)]
    pub fn from_bytes(word: &[u8]) -> Option<Kind> {
        Some(match word {
            b"square" => Kind::Square,
            b"product" => Kind::Product,
            b"<=" | b"le" => Kind::Constraint(Relation::AtMost),
            b">=" | b"ge" => Kind::Constraint(Relation::AtLeast),
            b"=" | b"==" | b"eq" => Kind::Constraint(Relation::Equal),
            b"min" => Kind::Objective(Sense::Minimize),
            b"max" => Kind::Objective(Sense::Maximize),
            b"lower" => Kind::Lower,
            b"upper" => Kind::Upper,
            b"continuous" => Kind::Continuous,
            b"semi" => Kind::Semi,
            b"if" => Kind::If,
            b"sos1" => Kind::Sos1,
            b"sos2" => Kind::Sos2,
            _ => return None,
        })
    }

    /// The kinds in any letter case, and with stray spaces.
    pub fn from_text(text: &str) -> Option<Kind> {
        match text {
            "≤" | "≦" | "⩽" => Some(Kind::Constraint(Relation::AtMost)),
            "≥" | "≧" | "⩾" => Some(Kind::Constraint(Relation::AtLeast)),
            _ if text.len() > 40 => None,
            _ => {
                let word = text.chars().filter(|&c| c != ' ').map(|c| narrow(c).to_ascii_lowercase());
                Kind::from_bytes(word.collect::<String>().as_bytes())
            }
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Kind::Objective(Sense::Minimize) => "min",
            Kind::Objective(Sense::Maximize) => "max",
            Kind::Constraint(Relation::AtMost) => "<=",
            Kind::Constraint(Relation::AtLeast) => ">=",
            Kind::Constraint(Relation::Equal) => "=",
            Kind::Square => "square",
            Kind::Product => "product",
            Kind::Lower => "lower",
            Kind::Upper => "upper",
            Kind::Continuous => "continuous",
            Kind::Semi => "semi",
            Kind::If => "if",
            Kind::Sos1 => "sos1",
            Kind::Sos2 => "sos2",
        }
    }
}

/// Why `text` is no kind, with a suggestion where there is one.
pub fn unknown(text: &str) -> String {
    let suggestion = match text.to_ascii_lowercase().as_str() {
        "<" | "=<" | "l" | "lt" | "leq" => Some("<="),
        ">" | "=>" | "g" | "gt" | "geq" => Some(">="),
        "real" | "float" => Some("continuous"),
        "indicator" => Some("if"),
        "lb" => Some("lower"),
        "ub" => Some("upper"),
        "!=" | "<>" | "ne" => None,
        _ => closest(text, ["min", "max", "square", "product", "lower", "upper", "eq", "continuous", "semi", "sos1"]),
    };
    let advice = match suggestion {
        Some(kind) => format!("did you mean `{kind}`?"),
        None if text.starts_with(['#', '?']) => "a spreadsheet may have spoilt a sign, so write le, ge or eq".into(),
        None => ALL_KINDS.into(),
    };
    format!("{} is not a kind; {advice}", quoted(text))
}
