//! The steps of the lattice search, one method each, which are those of version 1 unless they say otherwise.
//!
//! That search goes depth first, so a fact's name is its number, and a run of steps carries the count of the facts that
//! the checker has after it. Arguments come as iterators, which a proof that is off does not run.

mod text;

use latus_core::Int;

use self::text::Line;
use crate::terms::{Fact, Number, Side, Term};

/// What a step shows.
pub enum Claim {
    /// A new value for a variable's bound.
    Bound(Side, usize, Int),
    /// The fact's slack is at most this, which is a new fact.
    Slack(Fact, Number),
}

#[derive(Clone, Default)]
pub struct Proof {
    text: Vec<u8>,
    /// The number that the next fact gets.
    facts: u32,
    on: bool,
    pub(crate) is_version_2: bool,
}

/// A place in a proof.
#[derive(Clone, Copy)]
pub struct Mark {
    length: usize,
    facts: u32,
}

impl Proof {
    pub fn new(on: bool) -> Proof {
        Proof { on, ..Proof::default() }
    }

    /// For steps that stand on their own, directly after the statement's facts, and follow the rules of version 2.
    pub fn in_version_2(self) -> Proof {
        Proof { is_version_2: true, ..self }
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.on
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// An empty proof whose steps are to follow this one's.
    #[inline]
    pub fn sequel(&self) -> Proof {
        Proof { text: Vec::new(), ..*self }
    }

    /// Takes the steps so far, and leaves their sequel.
    #[inline]
    pub fn take(&mut self) -> Proof {
        Proof { text: std::mem::take(&mut self.text), ..*self }
    }

    /// Adds steps that close the current case. Facts that they derive go with it.
    #[inline]
    pub fn append(&mut self, later: &Proof) {
        self.text.extend_from_slice(&later.text);
    }

    /// These steps, after the `earlier` ones.
    #[inline]
    pub fn after(mut self, mut earlier: Proof) -> Proof {
        if !earlier.text.is_empty() {
            earlier.append(&self);
            self.text = earlier.text;
        }
        self
    }

    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { length: self.text.len(), facts: self.facts }
    }

    /// Takes back the steps since the mark.
    #[inline]
    pub fn roll_back(&mut self, mark: Mark) {
        self.text.truncate(mark.length);
        self.resume(mark);
    }

    /// Turns to a case that was opened at the mark, and has the facts of that moment.
    #[inline]
    pub fn resume(&mut self, mark: Mark) {
        self.facts = mark.facts;
    }

    /// Takes the number of a fact that the checker adds by itself: one of the statement, or the second of a step's.
    #[inline]
    pub fn next_fact(&mut self) -> Fact {
        self.facts += 1;
        Fact::Named(self.facts - 1)
    }

    #[inline]
    fn step(&mut self, keyword: &str, write: impl FnOnce(&mut Line)) {
        if self.on {
            write(&mut Line::new(&mut self.text, keyword));
        }
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Term>) -> Fact {
        self.step("sum", |line| _ = line.words(terms));
        self.next_fact()
    }

    /// Minus the sum of all products of two of the weighted linear facts.
    pub fn pairs(&mut self, terms: impl IntoIterator<Item = Term>) -> Fact {
        self.step("pairs", |line| _ = line.words(terms));
        self.next_fact()
    }

    pub fn round(&mut self, fact: Fact) -> Fact {
        self.step("round", |line| _ = line.words([fact]));
        self.next_fact()
    }

    pub fn weaken(&mut self, fact: Fact, constant: &Int) -> Fact {
        self.step("weaken", |line| _ = line.words([fact]).words([constant]));
        self.next_fact()
    }

    /// Replaces each of the facts that is `chosen` by its tangent at the point.
    pub fn tangents(
        &mut self,
        facts: &mut [Fact],
        chosen: impl Fn(usize) -> bool,
        point: impl IntoIterator<Item = Number>,
    ) {
        let places = (0..facts.len()).filter(|&i| chosen(i));
        if places.clone().next().is_some() {
            self.step("tangent", |line| _ = line.words(places.clone().map(|i| facts[i])).colon().words(point));
            places.for_each(|i| facts[i] = self.next_fact());
        }
    }

    /// Version 2: the tangent at a point that is given by its entries.
    pub fn sparse_tangent(&mut self, fact: Fact, point: impl IntoIterator<Item = (usize, Int)>) -> Fact {
        let entries = point.into_iter().filter(|(_, value)| !value.is_zero());
        self.step("tangent", |line| _ = line.words([fact]).colon().words(entries));
        self.next_fact()
    }

    /// Version 2: minus the square of an affine form.
    pub fn square(&mut self, constant: &Int, entries: impl IntoIterator<Item = (usize, Int)>) -> Fact {
        self.step("square", |line| _ = line.words([constant]).words(entries));
        self.next_fact()
    }

    /// Each claim on a slack adds a fact, whose number `next_fact` gives.
    pub fn bound(&mut self, terms: impl IntoIterator<Item = Term>, claims: impl IntoIterator<Item = Claim>) {
        self.step("bound", |line| _ = line.words(terms).colon().words(claims));
    }

    pub fn enclose(&mut self, fact: Fact, origin: &[Int], diagonal: &[f64], claims: impl IntoIterator<Item = Claim>) {
        self.step("enclose", |line| {
            let diagonal = diagonal.iter().map(|&weight| Number::from(weight));
            line.words([fact]).colon().words(origin).colon().words(diagonal).colon().words(claims);
        });
    }

    pub fn shift(&mut self, origin: &[Int]) {
        self.step("shift", |line| _ = line.words(origin));
    }

    /// Both bounds of each variable become facts, whose numbers `next_fact` gives.
    pub fn basis(&mut self, columns: &[Vec<(usize, Int)>]) {
        self.step("basis", |line| line.columns(columns.iter().map(|column| column.iter().cloned())));
    }

    pub fn keep(&mut self, variables: &[usize]) {
        self.step("keep", |line| _ = line.words(variables));
    }

    /// Goes on in the case with this bound. The other case starts at the mark.
    pub fn split(&mut self, end: Side, variable: usize, value: Int) -> Mark {
        self.step("split", |line| _ = line.words([Claim::Bound(end, variable, value)]));
        self.mark()
    }

    /// Splits on whether the fact's monomials in these variables are below `least`. Each case has one new fact.
    pub fn part(&mut self, fact: Fact, least: &Int, variables: &[usize]) -> Fact {
        self.step("part", |line| _ = line.words([fact]).words([least]).colon().words(variables));
        self.next_fact()
    }

    /// Closes the case: the sum of these linear terms is positive all over the box, or two bounds cross.
    pub fn empty(&mut self, terms: impl IntoIterator<Item = Term>) {
        self.step("empty", |line| _ = line.words(terms));
    }

    /// Closes the case, whose box is one point.
    pub fn leaf(&mut self) {
        self.step("leaf", |_| {});
    }

    /// Closes the case: no lattice point of the first fact's ellipsoid satisfies every fact.
    pub fn enumerate(
        &mut self,
        facts: impl IntoIterator<Item = Fact>,
        origin: impl IntoIterator<Item = Int>,
        columns: impl IntoIterator<Item = impl IntoIterator<Item = (usize, Int)>>,
    ) {
        self.step("enumerate", |line| line.words(facts).colon().words(origin).columns(columns));
    }
}
