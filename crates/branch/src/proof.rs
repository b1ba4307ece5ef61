//! The steps of a [certificate](../../../docs/certificates.md) of version 2. The text is private to this module.
//!
//! The checker numbers facts along one path of the proof, but the search visits its nodes in any order and adds cuts
//! to the root late. So facts have names here, and get their numbers when the finished proof is printed.

use std::cell::Cell;
use std::fmt::Display;
use std::io::Write;
use std::rc::Rc;

use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Int, Outcome, Rational, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }

    /// The side whose bound makes `coefficient·x` least.
    pub fn least_for(is_positive: bool) -> Side {
        if is_positive { Side::Lower } else { Side::Upper }
    }
}

/// A polynomial that is at most 0 at every wanted point of a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Named(u32),
    /// A variable's bound, as it is where the step stands.
    Bound(usize, Side),
}

#[derive(Clone, Debug)]
pub enum Number {
    /// `value · 2^exponent`, for a finite value.
    Binary(f64, i64),
    /// A numerator and a positive denominator.
    Fraction(Int, Int),
}

impl Number {
    pub const ONE: Number = Number::Fraction(Int::ONE, Int::ONE);
}

impl From<f64> for Number {
    fn from(value: f64) -> Number {
        Number::Binary(value, 0)
    }
}

impl From<Int> for Number {
    fn from(value: Int) -> Number {
        Number::Fraction(value, Int::ONE)
    }
}

impl From<&Rational> for Number {
    fn from(value: &Rational) -> Number {
        Number::Fraction(value.numerator().clone(), value.denominator().clone())
    }
}

/// A term of a sum. Each is at most 0, and its weight is not negative.
#[derive(Clone, Debug)]
pub enum Term {
    /// Minus the number.
    Constant(Number),
    Fact(Number, Fact),
    /// Minus the product of two linear facts.
    Product(Number, Fact, Fact),
    /// `−(x − k)(x − k − 1)` for an integer variable.
    Gap(Number, usize, Int),
}

impl From<Fact> for Term {
    fn from(fact: Fact) -> Term {
        Term::Fact(Number::ONE, fact)
    }
}

/// A step that opens two cases.
#[derive(Clone, Debug)]
pub enum Fork {
    /// The first case has this bound, and the second the rest of the variable's range.
    Split(usize, Side, Number),
    /// The variable is 0, or within its stated bounds.
    Semi(usize),
    /// The members of a set before a position are 0, or those that lie a window beyond it are.
    Set(usize, usize),
}

// Bytes that stand between the text until it is printed. The first two are followed by a name.
const USE: u8 = 1;
const DECLARE: u8 = 2;
const OPEN: u8 = 3;
const CLOSE: u8 = 4;

/// A run of steps. If no proof is wanted it holds nothing, and writing to it costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Steps(Option<Box<Text>>);

#[derive(Clone, Debug)]
struct Text {
    bytes: Vec<u8>,
    next_name: Rc<Cell<u32>>,
    /// What the checker's variables are where the solver's are 0; missing entries are 0.
    origin: Rc<[Int]>,
}

impl Steps {
    pub fn new(wanted: bool) -> Steps {
        Steps(wanted.then(|| Box::new(Text { bytes: Vec::new(), next_name: Rc::default(), origin: Rc::new([]) })))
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
        let empty =
            |text: &Text| Text { bytes: Vec::new(), next_name: text.next_name.clone(), origin: text.origin.clone() };
        Steps(self.0.as_deref().map(|text| Box::new(empty(text))))
    }

    pub fn append(&mut self, other: &Steps) {
        if let (Some(text), Some(other)) = (&mut self.0, &other.0) {
            text.bytes.extend_from_slice(&other.bytes);
        }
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
        let name = text.next_name.replace(text.next_name.get() + 1);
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
        self.step("convex", |text| {
            text.facts(&[fact]);
            text.word(':');
            for (j, weight) in squares {
                text.word(format_args!("{j}="));
                text.number(&weight.into());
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
        let mut numbers = vec![0; text.next_name.get() as usize];
        let (mut count, mut saved) = (0u32, Vec::new());
        let mut rest = &text.bytes[..];
        while let Some(at) = rest.iter().position(|&byte| byte <= CLOSE) {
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
                        write!(out, "f{number}").expect(IN_MEMORY);
                    }
                }
            }
        }
        out.extend_from_slice(rest);
    }
}

/// The first line of a proof by these rules.
pub const VERSION: &[u8] = b"version 2\n";

/// Writes the lines that state an outcome's claim, and tells whether it has one that steps prove.
pub fn write_claim(outcome: &Outcome, text: &mut Vec<u8>) -> bool {
    match (outcome.status, outcome.points.first(), &outcome.bound) {
        (Status::Infeasible, ..) => writeln!(text, "claim infeasible"),
        (Status::Optimal, _, Some(bound)) => writeln!(text, "claim optimal {bound}"),
        (Status::WithinGap, Some(best), Some(bound)) => writeln!(text, "claim within-gap {} {bound}", best.objective),
        (_, _, Some(bound)) => writeln!(text, "claim bound {bound}"),
        _ => return false,
    }
    .expect(IN_MEMORY);
    outcome.points.iter().take(1).for_each(|best| write_vector("point", &best.values, &best.denominator, text));
    writeln!(text, "nodes {}", outcome.nodes).expect(IN_MEMORY);
    true
}

/// The whole proof that a problem is unbounded.
pub fn unbounded(numerators: &[Int], denominator: &Int, rays: &[Vec<Int>]) -> Vec<u8> {
    let mut text = [VERSION, b"claim unbounded\n"].concat();
    write_vector("point", numerators, denominator, &mut text);
    rays.iter().for_each(|ray| write_vector("ray", ray, &Int::ONE, &mut text));
    text
}

fn write_vector(keyword: &str, numerators: &[Int], denominator: &Int, text: &mut Vec<u8>) {
    text.extend_from_slice(keyword.as_bytes());
    numerators
        .iter()
        .for_each(|x| write!(text, " {}", Rational::new(x.clone(), denominator.clone())).expect(IN_MEMORY));
    text.push(b'\n');
}

/// The steps of a proof of version 1.
pub fn without_header(proof: &[u8]) -> &[u8] {
    let is_header = |line: &&[u8]| [&b"claim"[..], b"point", b"nodes"].iter().any(|keyword| line.starts_with(keyword));
    &proof[proof.split_inclusive(|&byte| byte == b'\n').take_while(is_header).map(<[u8]>::len).sum()..]
}

const IN_MEMORY: &str = "writing to memory does not fail";

impl Text {
    fn origin_of(&self, variable: usize) -> Int {
        self.origin.get(variable).cloned().unwrap_or(Int::ZERO)
    }

    fn put(&mut self, text: impl Display) {
        write!(self.bytes, "{text}").expect(IN_MEMORY);
    }

    fn word(&mut self, word: impl Display) {
        self.bytes.push(b' ');
        self.put(word);
    }

    fn number(&mut self, number: &Number) {
        match number {
            Number::Binary(value, scale) => {
                let (mantissa, exponent) = mantissa_and_exponent(*value).expect("a finite number");
                match exponent + scale {
                    _ if mantissa == 0 => self.put(0),
                    exponent @ 0..10 => self.put(mantissa << exponent),
                    exponent => self.put(format_args!("{mantissa}p{exponent}")),
                }
            }
            Number::Fraction(numerator, denominator) if denominator.is_one() => self.put(numerator),
            Number::Fraction(numerator, denominator) => self.put(format_args!("{numerator}/{denominator}")),
        }
    }

    /// A value of a variable, as the checker counts it.
    fn coordinate(&mut self, variable: usize, value: &Number) {
        let origin = self.origin_of(variable);
        if origin.is_zero() {
            return self.number(value);
        }
        let (numerator, denominator) = match value {
            Number::Fraction(numerator, denominator) => (numerator.clone(), denominator.clone()),
            Number::Binary(value, scale) => {
                let (mantissa, exponent) = mantissa_and_exponent(*value).expect("a finite number");
                let exponent = exponent + scale;
                (Int::from(mantissa).shifted(exponent.max(0)), Int::ONE.shifted((-exponent).max(0)))
            }
        };
        self.number(&Number::Fraction(numerator + origin * &denominator, denominator));
    }

    fn fact(&mut self, fact: Fact) {
        match fact {
            Fact::Named(name) => {
                self.bytes.push(USE);
                self.bytes.extend(name.to_le_bytes());
            }
            Fact::Bound(j, side) => self.put(format_args!("{}{j}", if side == Side::Lower { 'l' } else { 'u' })),
        }
    }

    fn facts(&mut self, facts: &[Fact]) {
        for &fact in facts {
            self.bytes.push(b' ');
            self.fact(fact);
        }
    }

    fn claim(&mut self, variable: usize, side: Side, value: &Number) {
        self.facts(&[Fact::Bound(variable, side)]);
        self.bytes.push(b'=');
        self.coordinate(variable, value);
    }

    fn terms(&mut self, terms: &[Term]) {
        for term in terms {
            let (Term::Constant(weight) | Term::Fact(weight, _) | Term::Product(weight, ..) | Term::Gap(weight, ..)) =
                term;
            self.bytes.push(b' ');
            self.number(weight);
            let factors = match *term {
                Term::Constant(_) => &[][..],
                Term::Fact(_, fact) => &[fact],
                Term::Product(_, first, second) => &[first, second],
                Term::Gap(_, j, ref k) => {
                    self.put(format_args!("*x{j}@{}", k + self.origin_of(j)));
                    &[]
                }
            };
            for &fact in factors {
                self.bytes.push(b'*');
                self.fact(fact);
            }
        }
    }

    fn affine(&mut self, entries: &[(usize, Int)], constant: &Rational) {
        let at_origin = entries.iter().fold(Int::ZERO, |sum, (j, entry)| sum + entry * self.origin_of(*j));
        self.bytes.push(b' ');
        self.number(&(&(constant - Rational::from(at_origin))).into());
        entries.iter().for_each(|(j, entry)| self.word(format_args!("{j}={entry}")));
    }

    fn point(&mut self, point: impl Iterator<Item = (usize, Number)>) {
        self.word(':');
        for (j, value) in point {
            let is_zero = match &value {
                Number::Binary(value, _) => *value == 0.0,
                Number::Fraction(numerator, _) => numerator.is_zero(),
            };
            if !is_zero || !self.origin_of(j).is_zero() {
                self.word(format_args!("{j}="));
                self.coordinate(j, &value);
            }
        }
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
