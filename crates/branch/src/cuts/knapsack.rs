//! The exact proof that a row's 0/1 points keep a cut: a small branch and bound, with Dantzig's greedy bound.

use latus_core::rigorous::binary_value;
use latus_core::{Int, Rational};

use super::{Literal, Target};
use crate::formulation::{Row, Scope};
use latus_presolve::model::quadratic::{Quadratic, entry_of};
use latus_proof::{Fact, Fork, Side, Steps, Term};

/// A cut whose proof would have more nodes is given up.
const MOST_NODES: u32 = 400;

struct Item {
    literal: Literal,
    weight: i128,
    count: i128,
    is_open: bool,
}

struct Search {
    /// In descending order of count for their weight.
    items: Vec<Item>,
    /// The row, and that the counts add up to more than the cut allows.
    facts: [Fact; 2],
    nodes: u32,
}

impl Search {
    /// Shows that the open items cannot bring the count that is `missing` within this room.
    fn refute(&mut self, room: i128, missing: i128, steps: &mut Steps) -> Option<()> {
        self.nodes += 1;
        let (mut left, mut still) = (room, missing);
        let critical = self.items.iter().position(|item| {
            let fits = !item.is_open || item.weight <= left;
            if fits && item.is_open {
                (left, still) = (left - item.weight, still - item.count);
            }
            !fits
        });
        let weights = match critical.map(|k| &self.items[k]) {
            _ if room < 0 => [1, 0],
            _ if still <= 0 || self.nodes > MOST_NODES => return None,
            None => [0, 1],
            Some(item) if left * item.count < still * item.weight => [item.count, item.weight],
            Some(_) => return self.branch(critical?, room, missing, steps),
        };
        if steps.are_wanted() {
            steps.empty(&[0, 1].map(|k| Term::Fact(Int::from(weights[k]).into(), self.facts[k])));
        }
        Some(())
    }

    fn branch(&mut self, k: usize, room: i128, missing: i128, steps: &mut Steps) -> Option<()> {
        let Item { literal, weight, count, .. } = self.items[k];
        let (variable, side, value) = literal.bound(true);
        self.items[k].is_open = false;
        steps.fork(&Fork::Split(variable, side, value));
        self.refute(room - weight, missing - count, steps)?;
        steps.second_case();
        self.refute(room, missing, steps)?;
        self.items[k].is_open = true;
        Some(())
    }
}

/// The cut `Σ count·literal ≤ most`, where each count is the size of an entry and its sign tells the literal.
pub fn derive(
    entries: &[(usize, f64)],
    (row, sign): (usize, f64),
    most: usize,
    target: &Target,
    steps: &mut Steps,
) -> Option<Row> {
    let (row, side) = (&target.image.exact().rows[row], Side::least_for(sign < 0.0));
    let signed = |value: Rational| if sign > 0.0 { value } else { -value };
    let mut room = signed(row.bounds.end(side)?.clone());
    for (j, entry) in &row.entries {
        let end = target.root.bounds()[*j][usize::from(entry.is_negative() == (sign > 0.0))];
        if end != 0.0 {
            room = room - signed(binary_value(end)? * Rational::from(entry.clone()));
        }
    }
    let mut cut =
        Quadratic::affine(entries.iter().map(|&(j, entry)| (j, Int::from(entry as i64))).collect(), Rational::ZERO);
    let content = i128::from(cut.make_primitive().to_i64()?);
    let item = |(variable, count): &(usize, Int)| {
        let (literal, entry) =
            (Literal { variable: *variable, is_true: count.is_positive() }, entry_of(&row.entries, *variable)?);
        let is_sound = target.is_binary(*variable) && literal.is_true == (entry.is_positive() == (sign > 0.0));
        is_sound.then_some(Item {
            literal,
            weight: entry.abs().to_i64()?.into(),
            count: count.abs().to_i64()?.into(),
            is_open: true,
        })
    };
    let mut items: Vec<Item> = cut.linear.iter().map(item).collect::<Option<_>>()?;
    items.sort_by(|a, b| (b.count * a.weight).cmp(&(a.count * b.weight)));
    let (most, room) = (most as i128 / content, room.ceil().to_i64()?);
    cut.constant =
        Int::from(items.iter().filter(|item| !item.literal.is_true).map(|item| item.count).sum::<i128>() - most).into();

    let mut search = Search { items, facts: [row.fact(side); 2], nodes: 0 };
    search.refute(room.into(), most + 1, &mut Steps::default())?;
    let fact = steps.cut(&cut.linear, &cut.constant, |steps, failure| {
        (search.facts[1], search.nodes) = (steps.round(failure), 0);
        search.refute(room.into(), most + 1, steps).expect("it has just succeeded");
    });
    Some(Row::at_most_zero(cut, fact, Scope::default()))
}
