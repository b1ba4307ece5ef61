//! Finds the switches of continuous variables: 0/1 variables that leave them just one value when they are off.

use latus_core::{Int, Rational};
use latus_presolve::model::Model;
use latus_proof::{Fact, Side};

/// A variable keeps at most this many bounds that switches imply.
const MOST_IMPLICATIONS: usize = 12;

/// A 0/1 variable at one of its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub switch: usize,
    pub value: bool,
}

/// Weighted facts that add up to `end − x` or `x − end`.
pub type Reason = Vec<(Rational, Fact)>;

/// A variable has the value `rest` wherever its switch is `off`.
#[derive(Clone, Debug)]
pub struct Link {
    pub off: Setting,
    pub rest: Rational,
    /// Why it is then no less, and no greater.
    pub(super) reasons: [Reason; 2],
}

/// A bound of a variable that holds under a setting.
#[derive(Clone)]
struct Implication {
    setting: Setting,
    side: Side,
    end: Rational,
    reason: Reason,
}

/// A row of one or two variables, as `entry·x + factor·other + constant ≤ 0`.
struct Pair {
    x: usize,
    entry: Rational,
    other: Option<(usize, Rational)>,
    constant: Rational,
    fact: Fact,
    condition: Option<Setting>,
}

impl Pair {
    /// The bound on x where the other term is at least `least`, for this reason.
    fn implies(&self, setting: Setting, least: Rational, mut reason: Reason) -> Implication {
        let size = self.entry.abs();
        reason.push((Rational::ONE, self.fact));
        reason.iter_mut().for_each(|(weight, _)| *weight = &*weight / &size);
        let side = Side::least_for(self.entry.is_negative());
        Implication { setting, side, end: -(least + &self.constant) / &self.entry, reason }
    }
}

/// Each side of each short linear row, once for each of its variables that is no 0/1 variable.
fn pairs(model: &Model) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for row in model.constraints.iter().filter(|row| row.function.is_linear() && row.function.linear.len() <= 2) {
        let entries = &row.function.linear;
        let condition = row.condition.map(|given| Setting { switch: given.variable, value: given.value });
        for (fact, sign) in [(Some(row.fact), 1), (row.opposite, -1)] {
            let (Some(fact), sign) = (fact, Rational::from(sign)) else { continue };
            let signed = |entry: &Int| Rational::from(entry.clone()) * &sign;
            for (place, (x, entry)) in entries.iter().enumerate() {
                if !model.variables[*x].is_binary() {
                    let other = entries.get(1 - place).map(|(j, factor)| (*j, signed(factor)));
                    let constant = &row.function.constant * &sign;
                    pairs.push(Pair { x: *x, entry: signed(entry), other, constant, fact, condition });
                }
            }
        }
    }
    pairs
}

/// The bounds that one row implies under a setting, and those that a second row passes on, as from an absolute value.
fn implications(model: &Model) -> Vec<Vec<Implication>> {
    let pairs = pairs(model);
    let mut direct: Vec<Vec<Implication>> = vec![Vec::new(); model.variables.len()];
    for pair in &pairs {
        let known = &mut direct[pair.x];
        match (&pair.other, pair.condition) {
            _ if known.len() >= MOST_IMPLICATIONS => {}
            (None, Some(setting)) => known.push(pair.implies(setting, Rational::ZERO, Vec::new())),
            (Some((switch, factor)), None) if model.variables[*switch].is_binary() => {
                for (value, term) in [(false, Rational::ZERO), (true, factor.clone())] {
                    known.push(pair.implies(Setting { switch: *switch, value }, term, Vec::new()));
                }
            }
            _ => {}
        }
    }
    let mut all = direct.clone();
    for pair in pairs.iter().filter(|pair| pair.condition.is_none()) {
        let Some((other, factor)) = &pair.other else { continue };
        for first in direct[*other].iter().filter(|first| first.side == Side::least_for(factor.is_positive())) {
            if all[pair.x].len() < MOST_IMPLICATIONS {
                let reason = first.reason.iter().map(|(weight, fact)| (weight * factor.abs(), *fact)).collect();
                all[pair.x].push(pair.implies(first.setting, factor * &first.end, reason));
            }
        }
    }
    all
}

/// For each continuous variable, a setting that leaves it one value, if there is one.
pub fn links(model: &Model) -> Vec<Option<Link>> {
    let link = |(x, known): (usize, &Vec<Implication>)| {
        let variable = &model.variables[x];
        if variable.is_integer || variable.is_fixed() {
            return None;
        }
        known.iter().find_map(|first| {
            let side = first.side.opposite();
            let meets = |second: &&Implication| {
                second.setting == first.setting && second.side == side && second.end == first.end
            };
            let other = if variable.bounds.end(side) == Some(&first.end) {
                vec![(Rational::ONE, Fact::Bound(x, side))]
            } else {
                known.iter().find(meets)?.reason.clone()
            };
            let mut reasons = [first.reason.clone(), other];
            reasons.swap(0, first.side as usize);
            Some(Link { off: first.setting, rest: first.end.clone(), reasons })
        })
    };
    implications(model).iter().enumerate().map(link).collect()
}
