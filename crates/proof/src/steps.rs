//! Runs of steps.
//!
//! The checker numbers facts along one path of the proof, but the search visits its nodes in any order and adds cuts
//! to the root late. So facts have names here, and get their numbers when the finished proof is printed.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use latus_core::{Int, Rational};

use super::claim::{version_line, without_header};
use super::spelling::digits;
use super::terms::{Fact, Fork, Number, Side, Term};
use super::text::{CLOSE, DECLARE, OPEN, Text};

/// A run of steps. If no proof is wanted it holds nothing, and writing to it costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Steps(Option<Box<Text>>);

/// Most marks are near, but the point of a tangent is a long run of text.
fn next_mark(text: &[u8]) -> Option<usize> {
    let is_plain = |run: &&[u8; 16]| run.iter().fold(true, |all, &byte| all & (byte > CLOSE));
    let skipped = 16 * text.as_chunks().0.iter().take_while(is_plain).count();
    text[skipped..].iter().position(|&byte| byte <= CLOSE).map(|at| skipped + at)
}

impl Steps {
    pub fn new(wanted: bool) -> Steps {
        Steps(wanted.then(|| {
            Box::new(Text {
                bytes: Vec::new(),
                next_name: Arc::default(),
                version: Arc::new(2.into()),
                origin: Arc::new([]),
            })
        }))
    }

    #[inline]
    pub fn are_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |text| text.bytes.len())
    }

    /// An empty run for the same proof.
    pub fn sequel(&self) -> Steps {
        let empty = |text: &Text| Text {
            bytes: Vec::new(),
            next_name: text.next_name.clone(),
            version: text.version.clone(),
            origin: text.origin.clone(),
        };
        Steps(self.0.as_deref().map(|text| Box::new(empty(text))))
    }

    /// The proof's first line: the earliest version that has all of its steps.
    pub fn version(&self) -> &'static [u8] {
        version_line(self.0.as_ref().map_or(2, |text| text.version.load(Ordering::Relaxed)))
    }

    /// Each step that version 2 lacks calls this.
    fn require_version(&self, version: u8) {
        self.0.iter().for_each(|text| _ = text.version.fetch_max(version, Ordering::Relaxed));
    }

    pub fn append(&mut self, other: &Steps) {
        if let (Some(text), Some(other)) = (&mut self.0, &other.0) {
            text.bytes.extend_from_slice(&other.bytes);
        }
    }

    pub fn reserve(&mut self, bytes: usize) {
        self.0.iter_mut().for_each(|text| text.bytes.reserve_exact(bytes));
    }

    /// Later steps speak of the variables less `shift`. The checker needs no step for that.
    pub fn translate(&mut self, shift: &[Int]) {
        if let Some(text) = &mut self.0 {
            text.origin = shift.iter().enumerate().map(|(j, shift)| text.origin_of(j) + shift).collect();
        }
    }

    #[inline]
    fn step(&mut self, keyword: &str, words: impl FnOnce(&mut Text)) {
        if let Some(text) = &mut self.0 {
            text.bytes.extend_from_slice(keyword.as_bytes());
            words(text);
            text.bytes.push(b'\n');
        }
    }

    /// Names the next fact that the checker makes.
    pub fn next_fact(&mut self) -> Fact {
        let Some(text) = &mut self.0 else { return Fact::Named(0) };
        let name = text.next_name.fetch_add(1, Ordering::Relaxed);
        text.bytes.push(DECLARE);
        text.bytes.extend(name.to_le_bytes());
        Fact::Named(name)
    }

    fn derive(&mut self, keyword: &str, words: impl FnOnce(&mut Text)) -> Fact {
        self.step(keyword, words);
        self.next_fact()
    }

    pub fn sum(&mut self, terms: &[Term]) -> Fact {
        self.derive("sum", |text| text.terms(terms))
    }

    pub fn scale(&mut self, fact: Fact) -> Fact {
        self.derive("scale", |text| text.facts(&[fact]))
    }

    pub fn round(&mut self, fact: Fact) -> Fact {
        self.derive("round", |text| text.facts(&[fact]))
    }

    /// `−(entries·x)²`.
    pub fn square(&mut self, entries: &[(usize, Int)]) -> Fact {
        self.derive("square", |text| text.affine(entries, &Rational::ZERO))
    }

    /// Declares the fact convex apart from these multiples of squares, which its tangents then keep.
    pub fn convex(&mut self, fact: Fact, squares: &[(usize, Rational)]) {
        self.convex_with_flat_directions(fact, squares, &[]);
    }

    /// The same, with directions in which the gradient of the convex part does not change. Each comes with a variable
    /// that it moves and the others do not.
    pub fn convex_with_flat_directions(
        &mut self,
        fact: Fact,
        squares: &[(usize, Rational)],
        flat: &[(usize, Vec<(usize, Int)>)],
    ) {
        if !flat.is_empty() {
            self.require_version(3);
        }
        self.step("convex", |text| {
            text.facts(&[fact]);
            text.word(':');
            for (j, weight) in squares {
                text.word(format_args!("{j}="));
                text.number(&weight.into());
            }
            for (variable, direction) in flat {
                text.word(format_args!(": {variable}"));
                direction.iter().for_each(|(j, entry)| text.word(format_args!("{j}={entry}")));
            }
        });
    }

    pub fn tangent(&mut self, fact: Fact, point: impl Iterator<Item = (usize, Number)>) -> Fact {
        self.derive("tangent", |text| {
            text.facts(&[fact]);
            text.point(point);
        })
    }

    /// `facts` are the cone's and those of its two sides.
    pub fn cone(
        &mut self,
        facts: [Fact; 3],
        weights: [Number; 2],
        point: impl Iterator<Item = (usize, Number)>,
    ) -> Fact {
        self.derive("cone", |text| {
            text.facts(&facts);
            text.word(':');
            for weight in &weights {
                text.word("");
                text.number(weight);
            }
            text.point(point);
        })
    }

    /// The derivative of a fact that is never negative, and its negative.
    pub fn vanish(&mut self, fact: Fact, variable: usize) -> [Fact; 2] {
        let first = self.derive("vanish", |text| {
            text.facts(&[fact]);
            text.word(variable);
        });
        [first, self.next_fact()]
    }

    pub fn minimise(&mut self, fact: Fact, variable: usize) -> Fact {
        self.derive("minimise", |text| {
            text.facts(&[fact]);
            text.word(variable);
        })
    }

    /// Takes these variables, in ascending order, for integers. It has to be the first step. They are *boxed* if no row
    /// holds them and each has both bounds.
    pub fn whole(&mut self, variables: &[usize], are_boxed: bool) {
        self.require_version(if are_boxed { 3 } else { 4 });
        self.step("whole", |text| variables.iter().for_each(|j| text.word(j)));
    }

    /// Declares variables in ascending order, each with its switch and the facts that hold just those two.
    pub fn tie<'a>(&mut self, ties: impl Iterator<Item = (usize, usize, &'a [Fact])>) -> Fact {
        self.require_version(4);
        self.derive("tie", |text| {
            for (variable, switch, facts) in ties {
                text.word(format_args!(": {variable} {switch}"));
                text.facts(facts);
            }
        })
    }

    /// The sum, with the least values of each tied variable's terms in their place, rounded down to multiples of the grain.
    pub fn project(&mut self, ties: Fact, grain: f64, terms: &[Term]) -> Fact {
        self.derive("project", |text| {
            text.facts(&[ties]);
            text.word("");
            text.number(&grain.into());
            text.word(':');
            text.terms(terms);
        })
    }

    /// A new variable w for a product: `w − product`, and its negative.
    pub fn define(&mut self, (i, j): (usize, usize)) -> [Fact; 2] {
        let first = self.derive("define", |text| {
            let (first, second) = (text.origin_of(i), text.origin_of(j));
            text.word(format_args!("{first} {second} : {i} {j}"));
        });
        [first, self.next_fact()]
    }

    /// Rewrites all facts by an equation. The variable's finite bounds become the next facts, unless they fix it.
    pub fn substitute(&mut self, variable: usize, equation: [Fact; 2]) {
        self.step("substitute", |text| {
            text.word(variable);
            text.facts(&equation);
        });
    }

    pub fn bound(&mut self, terms: &[Term], claims: &[(usize, Side, Number)]) {
        self.step("bound", |text| {
            text.terms(terms);
            text.word(':');
            claims.iter().for_each(|(j, side, value)| text.claim(*j, *side, value));
        });
    }

    pub fn empty(&mut self, terms: &[Term]) {
        self.step("empty", |text| text.terms(terms));
    }

    /// Proves the linear fact `constant + entries·x`. `refute` closes the case in which it fails, given that fact.
    pub fn cut(
        &mut self,
        entries: &[(usize, Int)],
        constant: &Rational,
        refute: impl FnOnce(&mut Steps, Fact),
    ) -> Fact {
        if self.are_wanted() {
            self.step("cases", |text| text.affine(entries, constant));
            self.mark(OPEN);
            let opposite = self.next_fact();
            refute(self, opposite);
            self.mark(CLOSE);
        }
        self.next_fact()
    }

    /// Keeps only these facts, which each permutation maps to themselves. It lists the variables that it moves.
    pub fn symmetric<'a>(&mut self, facts: &[Fact], permutations: impl Iterator<Item = &'a [(usize, usize)]>) {
        self.require_version(3);
        self.step("symmetric", |text| {
            let mut seen = HashSet::new();
            facts
                .iter()
                .filter(|fact| matches!(fact, Fact::Named(name) if seen.insert(*name)))
                .for_each(|&fact| text.facts(&[fact]));
            for permutation in permutations {
                text.word(':');
                permutation.iter().for_each(|(j, image)| text.word(format_args!("{j}={image}")));
            }
        });
    }

    /// Gives the bounds of these variables to their images under the permutation with this index.
    pub fn mirror(&mut self, index: usize, variables: &[usize]) {
        self.step("mirror", |text| [index].iter().chain(variables).for_each(|word| text.word(word)));
    }

    /// Whether the checker counts this variable from another origin.
    pub fn is_translated(&self, variable: usize) -> bool {
        self.0.as_ref().is_some_and(|text| !text.origin_of(variable).is_zero())
    }

    /// Opens the first case, which lasts until [`second_case`](Steps::second_case).
    pub fn fork(&mut self, fork: &Fork) {
        match fork {
            Fork::Split(j, side, value) => self.step("split", |text| text.claim(*j, *side, value)),
            Fork::Semi(j) => self.step("semi", |text| text.word(j)),
            Fork::Set(set, position) => self.step("set", |text| text.word(format_args!("{set} {position}"))),
        }
        self.mark(OPEN);
    }

    pub fn second_case(&mut self) {
        self.mark(CLOSE);
    }

    fn mark(&mut self, mark: u8) {
        self.0.iter_mut().for_each(|text| text.bytes.push(mark));
    }

    /// Closes the case by the steps of a proof of version 1 about these facts and variables.
    pub fn restate(&mut self, facts: &[Fact], variables: &[usize], proof: &[u8]) {
        self.step("restate", |text| {
            text.facts(facts);
            text.word(':');
            variables.iter().for_each(|j| text.word(j));
        });
        if self.0.as_ref().is_some_and(|text| text.origin.iter().any(|entry| !entry.is_zero())) {
            self.step("shift", |text| variables.iter().for_each(|&j| text.word(text.origin_of(j))));
        }
        self.0.iter_mut().for_each(|text| text.bytes.extend_from_slice(without_header(proof)));
    }

    /// Appends the text, with the facts numbered.
    pub fn print(&self, out: &mut Vec<u8>) {
        let Some(text) = &self.0 else { return };
        let mut numbers = vec![0; text.next_name.load(Ordering::Relaxed) as usize];
        let (mut count, mut saved) = (0u32, Vec::new());
        let mut rest = &text.bytes[..];
        out.reserve_exact(rest.len() + rest.len() / 16);
        while let Some(at) = next_mark(rest) {
            out.extend_from_slice(&rest[..at]);
            let mark = rest[at];
            rest = &rest[at + 1..];
            match mark {
                OPEN => saved.push(count),
                CLOSE => count = saved.pop().expect("a case is open"),
                _ => {
                    let (name, after) = rest.split_first_chunk().expect("a name follows");
                    let number = &mut numbers[u32::from_le_bytes(*name) as usize];
                    rest = after;
                    if mark == DECLARE {
                        *number = count;
                        count += 1;
                    } else {
                        out.push(b'f');
                        digits(out, *number);
                    }
                }
            }
        }
        out.extend_from_slice(rest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn facts_are_numbered_along_each_path_and_values_count_from_the_checkers_origin() {
        let mut root = Steps::new(true);
        let given = root.next_fact();
        root.translate(&[Int::from(10)]);
        let mut tree = root.sequel();
        tree.fork(&Fork::Split(0, Side::Upper, 2.0.into()));
        let first = tree.round(given);
        tree.empty(&[first.into()]);
        tree.second_case();
        let second = tree.scale(given);
        let late = root.tangent(given, [(0, 0.5.into())].into_iter());
        tree.empty(&[Term::Fact(0.375.into(), second), late.into()]);
        root.append(&tree);
        let mut text = Vec::new();
        root.print(&mut text);
        let expected = "tangent f0 : 0=21/2\nsplit u0=12\nround f0\nempty 1*f2\nscale f0\nempty 3p-3*f2 1*f1\n";
        assert_eq!(String::from_utf8(text).unwrap(), expected);
    }
}
