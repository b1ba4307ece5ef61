//! The exact convex relaxation that a tree works on: two-sided linear rows, convex curved rows, and a convex cost.
//!
//! What is not convex in a [`Model`] is relaxed here, in a way that becomes exact as the bounds close in. A product
//! either gets a variable of its own, which cuts tie to its factors, or the cost gives up squares to become convex.

mod admit;
mod convexify;
mod diagonal;
mod lifting;
mod links;
mod multiples;
mod perspective;
mod products;
mod tangents;
mod ties;
mod whole;

use std::collections::HashMap;

use latus_algebra::Fractions;
use latus_core::{Condition, Int, Rational};
use smallvec::SmallVec;

pub use self::admit::{Refusal, are_opposite, lack_of_bound};
pub use self::convexify::formulate;
pub use self::perspective::may_split_blocks;
pub use self::products::{Facet, Product, Unit};
pub use self::ties::Ties;
pub use self::whole::make_variables_whole;
use latus_presolve::model::quadratic::{Quadratic, collected, dot};
use latus_presolve::model::{Inequality, Interval, Variable};
use latus_proof::{Fact, Side, Steps};

/// Where a row holds. By default that is everywhere, and its fact stands before the tree.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The row holds where each of these bounds of integer variables does.
    pub bounds: SmallVec<[(usize, Side, f64); 2]>,
    /// Derives the row's fact there, before each use.
    pub derivation: Steps,
}

impl Scope {
    fn of(condition: Option<Condition>, derivation: Steps) -> Scope {
        let bound = |Condition { variable, value }| {
            if value { (variable, Side::Lower, 1.0) } else { (variable, Side::Upper, 0.0) }
        };
        Scope { bounds: condition.map(bound).into_iter().collect(), derivation }
    }

    pub fn is_global(&self) -> bool {
        self.bounds.is_empty()
    }
}

/// `lower ≤ entries·x ≤ upper`. The facts are `lower − entries·x` and `entries·x − upper`, in just that scale.
#[derive(Clone, Debug)]
pub struct Row {
    pub entries: Vec<(usize, Int)>,
    pub bounds: Interval,
    pub facts: [Option<Fact>; 2],
    pub scope: Scope,
    /// Whether it is a tangent of a row that is curved in a continuous variable.
    pub is_tangent: bool,
    /// For one of McCormick's inequalities: its product, which one it is, and the bounds that it was made for.
    pub facet: Option<(usize, Facet, [f64; 2])>,
}

impl Row {
    /// The row `function ≤ 0`, for a linear function.
    pub fn at_most_zero(function: Quadratic, fact: Fact, scope: Scope) -> Row {
        let bounds = Interval([None, Some(-function.constant)]);
        Row { entries: function.linear, bounds, facts: [None, Some(fact)], scope, is_tangent: false, facet: None }
    }

    pub fn fact(&self, side: Side) -> Fact {
        self.facts[side as usize].expect("only a finite side has a multiplier")
    }

    pub fn holds(&self, point: &Fractions) -> bool {
        let numerators = vec![dot(&self.entries, &point.numerators)];
        self.bounds.holds(&Fractions { numerators, denominator: point.denominator.clone() }, 0)
    }

    fn negate(&mut self) {
        self.entries.iter_mut().for_each(|(_, entry)| *entry = -&*entry);
        self.bounds.0.iter_mut().flatten().for_each(|end| *end = -&*end);
        self.bounds.0.reverse();
        self.facts.reverse();
    }
}

/// A curved row whose points form a convex set.
#[derive(Clone, Debug)]
pub struct Curve {
    /// Convex, unless the row is a cone.
    pub inequality: Inequality,
    pub cone: Option<Box<Cone>>,
    pub scope: Scope,
    /// Whether it is still curved once the integers are fixed.
    pub is_continuous: bool,
}

/// `square ≤ A·B`, where the sides A and B are linear and at most 0, and `square` is nowhere negative.
#[derive(Clone, Debug)]
pub struct Cone {
    pub square: Quadratic,
    pub sides: [Inequality; 2],
}

/// A square that the tangents of the cost keep, in place of its own tangent.
#[derive(Clone, Debug)]
pub struct Square {
    pub variable: usize,
    pub weight: Rational,
    /// Whether relaxations put its chord between the variable's bounds in its place. Every negative square has one.
    pub has_chord: bool,
}

/// The objective's function without its constant, which is convex once the squares are taken out of it.
#[derive(Clone, Debug)]
pub struct Cost {
    pub function: Quadratic,
    pub fact: Fact,
    /// In ascending order of variable.
    pub squares: Vec<Square>,
    /// Whether its values are integers.
    pub is_integer: bool,
}

/// What it takes to make the relaxation exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    /// Branching on integers and logic, since each product has an integer factor and bounds.
    Integer,
    /// The same, and a solve of its own for what is then left. That is convex, but its squares have variables here.
    Lifted,
    /// Branching on continuous variables too.
    Spatial,
}

#[derive(Clone, Debug)]
pub struct Formulation {
    /// The model's variables, then those of the products.
    pub variables: Vec<Variable>,
    pub cost: Cost,
    pub rows: Vec<Row>,
    pub curves: Vec<Curve>,
    pub products: Vec<Product>,
    /// Products of rows and bounds, and of bounds and switches, which join the relaxation when they are violated.
    pub multiples: Vec<Row>,
    /// In a spatial search, for each variable that is a bounded factor.
    pub units: Vec<Option<Unit>>,
    /// If the model decomposes.
    pub ties: Option<Ties>,
    pub search: Search,
    /// Whether the optimum may be irrational.
    pub needs_gap: bool,
}

/// The least multiple of a linear function that has integer entries, and its factor.
pub fn with_integer_entries(entries: Vec<(usize, Rational)>, constant: Rational) -> (Quadratic, Rational) {
    let scale = entries.iter().fold(Int::ONE, |scale, (_, entry)| scale.lcm(entry.denominator()));
    let whole = |(j, entry): (usize, Rational)| (j, entry.numerator() * scale.div_floor(entry.denominator()));
    let (entries, scale) = (collected(entries.into_iter().map(whole).collect()), Rational::from(scale));
    (Quadratic::affine(entries, constant * &scale), scale)
}

/// Joins rows with the same entries, or their negatives, into one with the tighter end on each side.
fn merge_parallel(rows: Vec<Row>) -> Vec<Row> {
    let mut merged: Vec<Row> = Vec::with_capacity(rows.len());
    let mut places: HashMap<u64, usize> = HashMap::with_capacity(rows.len());
    for mut row in rows {
        if row.entries.first().is_some_and(|entry| entry.1.is_negative()) {
            row.negate();
        }
        let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        let hash = row.entries.iter().fold(0, |hash, (j, entry)| mix(mix(hash, *j as u64), entry.to_f64().to_bits()));
        let place = if row.scope.is_global() { *places.entry(hash).or_insert(merged.len()) } else { merged.len() };
        let Some(twin) = merged.get_mut(place).filter(|twin| twin.entries == row.entries) else {
            merged.push(row);
            continue;
        };
        let mut both = twin.bounds.clone();
        both.intersect(&row.bounds, false);
        if both.is_empty() {
            // One multiplier could not name both ends, so the contradiction is left to two rows.
            merged.push(row);
            continue;
        }
        for side in (0..2).filter(|&side| both.0[side] != twin.bounds.0[side]) {
            twin.facts[side] = row.facts[side];
        }
        twin.bounds = both;
    }
    merged
}
