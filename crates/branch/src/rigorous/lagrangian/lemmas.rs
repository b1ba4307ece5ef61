//! Conflict analysis by dual proofs (Witzig, Berthold and Heinz): a sum that has closed one node is kept for the others.
//!
//! Under a linear cost, a sum of rows that hold everywhere is `constant + Σ rⱼ·xⱼ`. Count each variable from the bound of
//! the root at which its term is least. Then the sum is at least `base + Σ wⱼ·distanceⱼ`, with any weights from 0 to |rⱼ|.
//! A *lemma* keeps few of them, so that it is quick to read and says which bounds were to blame. It propagates as a row.

use latus_core::rigorous::Ball;
use latus_proof::{Fact, Side, Steps, Term};

use super::Lagrangian;
use crate::rigorous::domain::{Change, Kind, LARGEST_INTEGER};
use crate::rigorous::{Closed, Cutoff, Domain, Image, error_rate};
use crate::settings::{LEMMA_POOL, LONGEST_LEMMA};

#[derive(Clone, Copy)]
struct Entry {
    variable: usize,
    /// The root's bound from which the distance is counted.
    side: Side,
    origin: f64,
    weight: f64,
}

impl Entry {
    #[inline]
    fn rise(&self, domain: &Domain) -> f64 {
        self.weight * (domain.bounds()[self.variable][self.side as usize] - self.origin).abs()
    }
}

#[derive(Clone)]
pub struct Lemma {
    entries: Vec<Entry>,
    base: f64,
    has_cost: bool,
    /// The most by which an integer's term can rise.
    widest: f64,
    /// The sum's terms, and its fact once it has been used.
    terms: Vec<Term>,
    fact: Option<Fact>,
    is_useful: bool,
}

impl Lagrangian {
    /// The last evaluation with each variable for which `is_kept` holds. `None` unless it is linear, and holds and is
    /// bounded all over the root's box.
    fn lemma_of(&self, image: &Image, root: &Domain, is_kept: impl Fn(&Entry) -> bool) -> Option<Lemma> {
        let exact = image.exact();
        let is_linear =
            !self.has_cost && exact.ties.is_none() || image.cost.is_linear() && exact.cost.squares.is_empty();
        if !is_linear || !self.curves.is_empty() || self.rows.iter().any(|row| !exact.rows[row.0].scope.is_global()) {
            return None;
        }
        let (mut base, mut entries) = (Ball::exact(self.bound), Vec::new());
        for (variable, &[slope, error]) in self.slopes.iter().enumerate().filter(|(_, slope)| slope[1] != 0.0) {
            let least = self.least_over(image, variable, root.bounds()[variable]);
            if least != self.least[variable] {
                base = base - Ball::exact(self.least[variable]) + Ball::exact(least);
            }
            let side = Side::least_for(slope > 0.0);
            let weight = (slope.abs() - error) * (1.0 - f64::EPSILON);
            let entry = Entry { variable, side, origin: root.bounds()[variable][side as usize], weight };
            entries.extend(Some(entry).filter(|entry| weight > error && is_kept(entry)));
        }
        let (base, has_cost) = (Some(base.lower()).filter(|base| base.is_finite())?, self.has_cost);
        Some(Lemma { entries, base, has_cost, widest: 0.0, terms: Vec::new(), fact: None, is_useful: false })
    }

    fn finish(&self, mut lemma: Lemma, image: &Image, root: &Domain, steps: &Steps) -> Lemma {
        let span = |entry: &Entry| entry.weight * (root.bounds()[entry.variable][1] - root.bounds()[entry.variable][0]);
        lemma.widest =
            lemma.entries.iter().filter(|entry| image.is_integer[entry.variable]).map(span).fold(0.0, f64::max);
        // A linear sum of such rows needs no steps of its own.
        lemma.terms = self.terms(image, &mut steps.sequel());
        lemma
    }

    /// The last evaluation with all of its integers, as the root's reduced costs are kept.
    pub fn whole_lemma(&self, image: &Image, root: &Domain, steps: &Steps) -> Option<Lemma> {
        let lemma =
            self.lemma_of(image, root, |entry| image.is_integer[entry.variable] && !root.is_fixed(entry.variable))?;
        Some(self.finish(lemma, image, root, steps))
    }

    /// Why the last evaluation has closed `domain`, if few bounds are to blame.
    pub fn conflict(
        &self,
        image: &Image,
        [root, domain]: [&Domain; 2],
        cutoff: &Cutoff,
        steps: &Steps,
    ) -> Option<Lemma> {
        let mut lemma = self.lemma_of(image, root, |entry| entry.rise(domain) > 0.0)?;
        lemma.entries.sort_by(|a, b| b.rise(domain).total_cmp(&a.rise(domain)));
        let mut room = lemma.limit(cutoff) - lemma.base;
        let needed = 1 + lemma.entries.iter().position(|entry| {
            room -= entry.rise(domain);
            room < 0.0
        })?;
        lemma.entries.truncate(LONGEST_LEMMA.min(2 * needed));
        (needed <= LONGEST_LEMMA).then(|| self.finish(lemma, image, root, steps))
    }
}

impl Lemma {
    /// No wanted point has a greater sum.
    fn limit(&self, cutoff: &Cutoff) -> f64 {
        if self.has_cost { cutoff.threshold() } else { 0.0 }
    }

    /// At least what the limit leaves for the terms to rise beyond their least values in the box.
    #[inline]
    fn room(&self, cutoff: &Cutoff, domain: &Domain) -> f64 {
        let (limit, rise) = (self.limit(cutoff), self.entries.iter().map(|entry| entry.rise(domain)).sum::<f64>());
        limit - self.base - rise + error_rate(self.entries.len()) * (limit.abs() + self.base.abs() + rise)
    }

    /// How many of the box's open integers it would fix.
    pub fn fixings(&self, cutoff: &Cutoff, domain: &Domain) -> usize {
        let room = self.room(cutoff, domain);
        self.entries.iter().filter(|entry| entry.weight > room && !domain.is_fixed(entry.variable)).count()
    }

    /// `prefix` takes the step that makes its fact.
    fn propagate(
        &mut self,
        image: &Image,
        cutoff: &Cutoff,
        domain: &mut Domain,
        [prefix, steps]: [&mut Steps; 2],
    ) -> Result<(), Closed> {
        let room = self.room(cutoff, domain);
        if !room.is_finite() || room >= self.widest {
            return Ok(());
        }
        let narrowed = |&Entry { variable, side, weight, .. }: &Entry| {
            let [lower, upper] = domain.bounds()[variable];
            if weight * (upper - lower) <= room || !image.is_integer[variable] {
                return None;
            }
            let reach = (room / weight * (1.0 + error_rate(0))).floor();
            let value = if side == Side::Lower { lower + reach } else { upper - reach };
            let is_tighter = reach < upper - lower && reach.max(value.abs()) < LARGEST_INTEGER;
            is_tighter.then_some(Change { variable, side: side.opposite(), value, kind: Kind::Held })
        };
        let changes: Vec<Change> = self.entries.iter().filter(|_| room >= 0.0).filter_map(narrowed).collect();
        if room >= 0.0 && changes.is_empty() {
            return Ok(());
        }
        self.is_useful = true;
        let terms = [(*self.fact.get_or_insert_with(|| prefix.sum(&self.terms))).into()];
        if room < 0.0 {
            return Err(Closed::by(&terms, steps));
        } else if steps.are_wanted() {
            steps.bound(&terms, &Change::claims(&changes));
        }
        changes.into_iter().try_for_each(|change| domain.apply(change, steps))
    }
}

/// The root's own lemma, and a ring of conflicts in which one that has been used gets a second round.
#[derive(Clone, Default)]
pub struct Lemmas {
    pub of_root: Option<Lemma>,
    conflicts: Vec<Lemma>,
    next: usize,
    /// How many attempts to learn there were, and how many nodes the conflicts have closed or narrowed.
    pub learnt: u64,
    pub uses: u64,
}

impl Lemmas {
    /// Takes what came of an attempt to learn.
    pub fn add(&mut self, conflict: Option<Lemma>) {
        self.learnt += 1;
        let Some(conflict) = conflict else { return };
        if self.conflicts.len() < LEMMA_POOL {
            return self.conflicts.push(conflict);
        }
        while std::mem::take(&mut self.conflicts[self.next].is_useful) {
            self.next = (self.next + 1) % LEMMA_POOL;
        }
        self.conflicts[self.next] = conflict;
        self.next = (self.next + 1) % LEMMA_POOL;
    }

    /// The work of a call of [`propagate`](Lemmas::propagate).
    pub fn work(&self) -> u64 {
        self.of_root.iter().chain(&self.conflicts).map(|lemma| 5 + 2 * lemma.entries.len() as u64).sum()
    }

    pub fn propagate(
        &mut self,
        image: &Image,
        cutoff: &Cutoff,
        domain: &mut Domain,
        [prefix, steps]: [&mut Steps; 2],
    ) -> Result<(), Closed> {
        self.of_root.iter_mut().try_for_each(|lemma| lemma.propagate(image, cutoff, domain, [prefix, steps]))?;
        let before = domain.changes();
        let result =
            self.conflicts.iter_mut().try_for_each(|lemma| lemma.propagate(image, cutoff, domain, [prefix, steps]));
        self.uses += u64::from(result.is_err() || domain.changes() > before);
        result
    }
}
