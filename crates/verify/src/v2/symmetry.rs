//! The steps `symmetric` and `mirror`.
//!
//! Call the facts and the box at a `symmetric` step the system, and the first cases that have been opened since and are
//! still open the assumptions. A second case holds because the first was closed, so the present box follows from the system
//! and the assumptions. Take a point x of the box that keeps the system, and let yⱼ be x at π(j). Then y keeps the system.
//! If the box shows that y keeps the assumptions too, then y is in the box: x at π(j) is within the bounds of j.

use dashu_int::IBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::region::Region;
use crate::domain::Side;
use crate::fact::Fact;
use crate::meter::{Checked, Lease, require};
use crate::quadratic::Term;
use crate::ratio::Ratio;
use crate::words::{Name, Words, index, name};

/// The steps that lose no point of the system. After any other, nothing may be mirrored until its case is closed.
const INFERENCES: &str = "sum scale round square convex tangent cone vanish minimise define substitute \
                          bound split cases empty restate symmetric mirror";

/// Where each variable goes that is moved.
type Permutation = FxHashMap<usize, usize>;

/// What a `symmetric` step has declared.
struct Group {
    /// The numbers of open cases and of variables at that step.
    depth: usize,
    variables: usize,
    permutations: Vec<(Permutation, Lease)>,
}

#[derive(Default)]
pub struct Symmetries {
    /// The last one is in force.
    groups: Vec<Group>,
    /// For each open first case, the bound that it assumes, if that is all.
    assumptions: Vec<Option<(usize, Side, Ratio)>>,
}

/// The listed facts, by their terms and by their variables.
#[derive(Default)]
struct System<'a> {
    by_terms: FxHashMap<&'a [Term], Vec<&'a Fact>>,
    holders: FxHashMap<usize, Vec<&'a Fact>>,
}

fn image(permutation: &Permutation, j: usize) -> usize {
    permutation.get(&j).copied().unwrap_or(j)
}

impl Symmetries {
    pub fn open_case(&mut self, assumption: Option<(usize, Side, Ratio)>) {
        self.assumptions.push(assumption);
    }

    pub fn close_case(&mut self) {
        while self.groups.pop_if(|group| group.depth == self.assumptions.len()).is_some() {}
        self.assumptions.pop();
    }

    pub fn note_step(&mut self, keyword: &str) -> Checked {
        require(
            self.groups.is_empty() || !matches!(keyword, "semi" | "set"),
            "the logic is no part of a symmetric system",
        )?;
        let is_in_force = self.groups.last().is_some_and(|group| !group.permutations.is_empty());
        if is_in_force && !INFERENCES.split(' ').any(|known| known == keyword) {
            self.groups.push(Group { depth: self.assumptions.len(), variables: 0, permutations: Vec::new() });
        }
        Ok(())
    }

    pub fn declare(&mut self, region: &mut Region, words: &mut Words) -> Checked {
        let (meter, variables) = (region.meter, region.variables());
        let listed = words.list(|word| match (name(word)?, region.fact(word)?) {
            (Name::Numbered(number), fact) if fact.condition.is_none() => Ok((number, fact)),
            _ => Err(format!("{word} is no fact that always applies")),
        })?;
        region.keep_only(listed.iter().map(|entry| entry.0))?;
        let mut system = System::default();
        for (_, fact) in &listed {
            meter.allocate(128 + 128 * fact.g.terms.len())?;
            system.by_terms.entry(&fact.g.terms).or_default().push(fact);
            let held = fact.g.terms.iter().flat_map(|&((i, j), _)| [i, j]).filter(|&j| j < variables);
            held.for_each(|j| system.holders.entry(j).or_default().push(fact));
        }
        let mut permutations = Vec::new();
        while words.skip_colon() {
            let pairs = words.entries(variables, |word| index(word, variables))?;
            let lease = meter.lease(64 * (pairs.len() + 1))?;
            permutations.push((meter.scope(|| check(&pairs, region, &system))?, lease));
        }
        self.groups.push(Group { depth: self.assumptions.len(), variables, permutations });
        Ok(())
    }

    pub fn mirror(&self, region: &mut Region, words: &mut Words) -> Checked {
        let (group, meter) = (self.groups.last().ok_or("no symmetry is in force")?, region.meter);
        let (permutation, _) = &group.permutations[words.index(group.permutations.len())?];
        meter.spend(4 * self.assumptions.len())?;
        for assumption in &self.assumptions[group.depth..] {
            let (j, side, value) = assumption.as_ref().ok_or("an open case is not a split")?;
            let is_kept = region.domains[image(permutation, *j)].narrowed(*side, value, meter)?.is_none();
            require(*j < group.variables && is_kept, "the box does not keep the image of an open case")?;
        }
        let sources = words.variables(group.variables)?;
        let mut bounds = Vec::new();
        for (j, side) in sources.into_iter().flat_map(|j| Side::BOTH.map(|side| (j, side))) {
            meter.allocate(region.domains[j].bytes() + 128)?;
            bounds.extend(region.domains[j].end(side).map(|end| (image(permutation, j), side, end.clone())));
        }
        bounds.iter().try_for_each(|(j, side, value)| region.narrow(*j, *side, value))
    }
}

/// The permutation with these pairs, if it maps the box and the facts to themselves.
fn check(pairs: &[(usize, usize)], region: &Region, system: &System) -> Checked<Permutation> {
    let meter = region.meter;
    let permutation: Permutation = pairs.iter().copied().collect();
    let inverse: Permutation = pairs.iter().map(|&(j, image)| (image, j)).collect();
    let is_one = permutation.len() == pairs.len() && permutation.keys().all(|j| inverse.contains_key(j));
    require(is_one, "that is no permutation")?;
    for &(j, other) in pairs {
        // Round each cycle, a box that is no wider is the same.
        let (own, other) = (&region.domains[j], &region.domains[other]);
        for (side, end) in Side::BOTH.into_iter().filter_map(|side| Some((side, own.end(side)?))) {
            require(other.narrowed(side, end, meter)?.is_none(), "the permutation changes the box")?;
        }
        require(own.is_integer == other.is_integer, "the permutation changes the box")?;
    }
    let mut seen = FxHashSet::default();
    for &fact in pairs.iter().filter_map(|pair| system.holders.get(&pair.0)).flatten() {
        meter.spend(8)?;
        if !seen.insert(std::ptr::from_ref(fact)) {
            continue;
        }
        meter.spend(fact.bytes)?;
        let moved = |((i, j), coefficient): &Term| -> ((usize, usize), IBig) {
            let (i, j) = (image(&permutation, *i), image(&permutation, *j));
            ((i.min(j), i.max(j)), coefficient.clone())
        };
        let mut terms: Vec<Term> = fact.g.terms.iter().map(moved).collect();
        terms.sort_unstable_by_key(|term| term.0);
        let mut is_found = false;
        for twin in system.by_terms.get(&terms[..]).into_iter().flatten() {
            is_found |= twin.g.constant.compare(&fact.g.constant, meter)?.is_eq()
                && (twin.relation, &twin.g.denominator) == (fact.relation, &fact.g.denominator);
        }
        require(is_found, "the image of a fact is not among the facts")?;
    }
    Ok(permutation)
}
