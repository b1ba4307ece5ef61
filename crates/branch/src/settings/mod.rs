//! The switches and the tuned numbers of branch and cut. None of them bears on whether an answer is right.

mod linear;
mod quadratic;

use std::str::FromStr;

use latus_presolve::{Rule, Rules};

pub use self::linear::*;
pub use self::quadratic::*;

macro_rules! techniques {
    ($($variant:ident $name:literal,)*) => {
        /// What can be turned off, to see what it earns or whether it is at fault.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Technique {
            $($variant,)*
        }

        const NAMED: &[(Technique, &str)] = &[$((Technique::$variant, $name),)*];
    };
}

techniques! {
    Activity "activity",
    ContinuousBounds "continuous-bounds",
    Coefficients "coefficients",
    ParallelRows "parallel-rows",
    DualFixing "dual-fixing",
    Substitution "substitution",
    PresolveProbing "presolve-probing",

    ImpliedIntegers "implied-integers",
    Trust "trust",
    ReducedCosts "reduced-costs",
    Trials "trials",
    Probing "probing",
    Conflicts "conflicts",
    Restarts "restarts",
    Symmetry "symmetry",
    Waves "waves",

    Covers "covers",
    Cliques "cliques",
    Rounding "rounding",
    Gomory "gomory",
    ZeroHalf "zero-half",
    ImpliedBounds "implied-bounds",
    TreeCuts "tree-cuts",

    LocalSearch "local-search",
    Dives "dives",
    Pump "pump",
    Neighbourhoods "neighbourhoods",

    OddCycles "odd-cycles",
    Perspectives "perspectives",
    PlainFirst "plain-first",
    Decomposition "decomposition",
    Multiples "multiples",
    ConcaveAtBounds "concave-at-bounds",
    RangeReduction "range-reduction",
    LocalSolves "local-solves",
}

/// The techniques that a search uses; by default all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Techniques {
    off: u64,
    /// Whether they run on problems that are too small or too easy to repay them, as tests need.
    pub are_eager: bool,
}

impl Techniques {
    pub const EAGER: Techniques = Techniques { off: 0, are_eager: true };

    #[inline]
    pub fn has(self, technique: Technique) -> bool {
        self.off >> technique as u32 & 1 == 0
    }

    pub fn without(self, technique: Technique) -> Techniques {
        Techniques { off: self.off | 1 << technique as u32, ..self }
    }

    /// Those that suit a search for this many points.
    pub fn for_points(self, points: usize) -> Techniques {
        if points > 1 { self.without(Technique::Decomposition) } else { self }
    }

    /// Those of presolve, which has to keep every choice of the integers if several points are wanted.
    pub fn rules(self, points: usize) -> Rules {
        let switches = [
            (Technique::Activity, Rule::Activity),
            (Technique::ContinuousBounds, Rule::ContinuousBounds),
            (Technique::Coefficients, Rule::Coefficients),
            (Technique::ParallelRows, Rule::ParallelRows),
            (Technique::DualFixing, Rule::DualFixing),
            (Technique::Substitution, Rule::Substitution),
            (Technique::PresolveProbing, Rule::Probing),
        ];
        let off = switches.into_iter().filter(|switch| !self.has(switch.0));
        off.fold(Rules::new(self.are_eager, points > 1), |rules, (_, rule)| rules.without(rule))
    }

    /// A size or an amount of work from which a technique runs.
    #[inline]
    pub fn threshold<T: Default>(self, tuned: T) -> T {
        if self.are_eager { T::default() } else { tuned }
    }
}

/// Reads a list such as `eager,no-covers,no-dives`.
impl FromStr for Techniques {
    type Err = String;

    fn from_str(list: &str) -> Result<Techniques, String> {
        let mut techniques = Techniques::default();
        for word in list.split(',').filter(|word| !word.is_empty()) {
            match NAMED.iter().find(|(_, name)| word.strip_prefix("no-") == Some(name)) {
                Some(&(technique, _)) => techniques = techniques.without(technique),
                None if word == "eager" => techniques.are_eager = true,
                None => {
                    let names: Vec<&str> = NAMED.iter().map(|named| named.1).collect();
                    return Err(format!("expected eager, or no- before one of {}", names.join(", ")));
                }
            }
        }
        Ok(techniques)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_turns_off_its_own_technique_alone() {
        for &(technique, name) in NAMED {
            let techniques: Techniques = format!("eager,no-{name}").parse().unwrap();
            assert!(techniques.are_eager);
            assert!(NAMED.iter().all(|&(other, _)| techniques.has(other) == (other != technique)), "{name}");
        }
        assert!("covers".parse::<Techniques>().is_err());
    }
}
