//! Names that LP and MPS files can hold, in every common reader.

use std::collections::{HashMap, HashSet};

use crate::text::strip_prefix_ignoring_case;

/// Most readers stop at 255 characters, and a name may need a suffix.
const LONGEST: usize = 240;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rules {
    Lp,
    Mps,
}

impl Rules {
    /// The nearest name that the format holds.
    pub fn mend(self, name: &str) -> String {
        let character = |c: char| match (self, c) {
            (_, 'a'..='z' | 'A'..='Z' | '0'..='9') => c,
            (Rules::Lp, '[') => '(',
            (Rules::Lp, ']') => ')',
            (Rules::Lp, _) if "!#$%&(),.;?@_{}~".contains(c) => c,
            (Rules::Mps, '!'..='~') if !"'\"".contains(c) => c,
            _ => '_',
        };
        let name: String = name.chars().take(LONGEST).map(character).collect();
        // The names that the MPS writer gives its bounds and its markers.
        let is_taken = ["BND", "MARKER"].iter().any(|word| word.eq_ignore_ascii_case(&name));
        let starts_badly = match (self, name.as_bytes()) {
            (_, []) => true,
            // After a coefficient, `e5` would be its exponent.
            (Rules::Lp, [b'e' | b'E'] | [b'e' | b'E', b'0'..=b'9' | b'.' | b'e' | b'E', ..]) => true,
            (Rules::Lp, [first, ..]) => {
                // A reader that calls `strtod` takes the start of `inflow` for infinity.
                let is_number = ["inf", "nan"].iter().any(|word| strip_prefix_ignoring_case(&name, word).is_some());
                !(first.is_ascii_alphabetic() || *first == b'_') || is_number || crate::lp::is_reserved(&name)
            }
            (Rules::Mps, [first, ..]) => b"$*".contains(first) || is_taken || crate::mps::is_reserved(&name),
        };
        if starts_badly { format!("_{name}") } else { name }
    }

    /// Distinct names for these, in order. A name that is sound keeps it, if it is the first to ask.
    pub fn assign(self, names: &[&str]) -> Vec<String> {
        let mut taken = HashSet::new();
        let mended: Vec<String> = names.iter().map(|name| self.mend(name)).collect();
        let is_kept: Vec<bool> =
            mended.iter().zip(names).map(|(new, old)| new == old && taken.insert(new.clone())).collect();
        let mut suffixes = HashMap::new();
        let distinct = |(name, is_kept): (String, bool)| {
            let mut candidate = name.clone();
            while !is_kept && !taken.insert(candidate.clone()) {
                candidate =
                    format!("{name}_{}", suffixes.entry(name.clone()).and_modify(|last| *last += 1).or_insert(2));
            }
            candidate
        };
        mended.into_iter().zip(is_kept).map(distinct).collect()
    }
}
