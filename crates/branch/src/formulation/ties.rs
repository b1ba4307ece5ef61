//! Finds the models that [decompose](latus_convex::decomposition): many switched squares in the cost, and few other rows.

use latus_core::{Budget, Int, Rational, Stopped};
use latus_presolve::model::curvature::blocks;
use latus_presolve::model::quadratic::{Quadratic, entry_of};
use latus_presolve::model::{Constraint, Interval, Model};
use latus_proof::{Fact, Side, Steps};

use super::{Square, diagonal};
use crate::settings::{FEWEST_TIES, LARGEST_SPLIT_BLOCK, LEAST_SPARE_SHARE, MOST_COUPLING_ROWS, Technique, Techniques};

/// A range is as good as one value if the other one is this many times as wide.
const THIN_PART: i32 = 1_000_000;

/// A continuous variable with a square in the cost, which a 0/1 variable leaves next to no room at one of its values.
#[derive(Clone, Debug)]
pub struct Tie {
    pub variable: usize,
    pub switch: usize,
    /// With the switch at 0 and at 1. Both are finite.
    pub ranges: [Interval; 2],
    /// The value of the switch that leaves no room.
    pub off: usize,
    facts: Vec<Fact>,
}

#[derive(Clone, Debug)]
pub struct Ties {
    /// In ascending order of variable.
    pub all: Vec<Tie>,
    /// The variables that only stand for the greater of two lines in a variable with a square, as in an absolute value.
    pub satellites: Vec<usize>,
    pub fact: Fact,
}

impl Tie {
    /// By the rows that hold the variable and the first 0/1 variable that shares a row with it alone.
    fn find(variable: usize, pairs: &[&Constraint], model: &Model) -> Option<Tie> {
        let switch = pairs.iter().map(|row| partner(row, variable)).find(|&j| model.variables[j].is_binary())?;
        let (mut ranges, mut facts) = ([0, 1].map(|_| model.variables[variable].bounds.clone()), Vec::new());
        for row in pairs.iter().filter(|row| partner(row, variable) == switch) {
            let [own, other] = [variable, switch].map(|j| Rational::from(entry(row, j).clone()));
            let side = Side::least_for(own.is_negative());
            for (range, rest) in ranges.iter_mut().zip([row.function.constant.clone(), &row.function.constant + other])
            {
                let end = -rest / &own;
                row.opposite.iter().for_each(|_| _ = range.narrow(side.opposite(), end.clone(), false));
                range.narrow(side, end, false);
            }
            facts.extend([row.fact].into_iter().chain(row.opposite));
        }
        let [first, second] = ranges.each_ref().map(|range| range.ends().map(|[lower, upper]| upper - lower));
        let widths = [first?, second?];
        let off = usize::from(widths[1] < widths[0]);
        let is_thin = !widths[off].is_negative() && &widths[off] * Rational::from(THIN_PART) < widths[1 - off];
        is_thin.then_some(Tie { variable, switch, ranges, off, facts })
    }
}

fn partner(pair: &Constraint, variable: usize) -> usize {
    pair.function.linear[usize::from(pair.function.linear[0].0 == variable)].0
}

fn entry(pair: &Constraint, variable: usize) -> &Int {
    &pair.function.linear[usize::from(pair.function.linear[0].0 != variable)].1
}

impl Ties {
    /// The ties, and the squares that the cost's tangents keep. `None` unless the model decomposes.
    pub fn find(
        model: &Model,
        techniques: Techniques,
        steps: &mut Steps,
        budget: &Budget,
    ) -> Result<Option<(Ties, Vec<Square>)>, Stopped> {
        let Some(Structure { all, satellites }) = Structure::find(model, techniques) else { return Ok(None) };
        let Some(squares) = squares_for(model, &all, budget)? else { return Ok(None) };
        let mut has_square = vec![false; model.variables.len()];
        squares.iter().filter(|square| !square.has_chord).for_each(|square| has_square[square.variable] = true);
        satellites.iter().for_each(|&j| has_square[j] = true);
        let is_held = |j: usize| has_square[j] || model.variables[j].bounds.ends().is_some();
        if !all.iter().all(|tie| has_square[tie.variable]) || !(0..has_square.len()).all(is_held) {
            return Ok(None);
        }
        let fact = steps.tie(all.iter().map(|tie| (tie.variable, tie.switch, &tie.facts[..])));
        Ok(Some((Ties { all, satellites, fact }, squares)))
    }

    /// Whether a row holds just a tied variable and its switch.
    pub fn cover(&self, entries: &[(usize, f64)]) -> bool {
        let is_tied = |variable: usize, switch: usize| {
            self.all.binary_search_by_key(&variable, |tie| tie.variable).is_ok_and(|k| self.all[k].switch == switch)
        };
        matches!(*entries, [(a, _), (b, _)] if is_tied(a, b) || is_tied(b, a))
    }
}

/// What the rows alone tell.
struct Structure {
    all: Vec<Tie>,
    satellites: Vec<usize>,
}

/// Whether the rows suit a decomposition.
pub fn may_decompose(model: &Model, techniques: Techniques) -> bool {
    Structure::find(model, techniques).is_some()
}

impl Structure {
    fn find(model: &Model, techniques: Techniques) -> Option<Structure> {
        let (cost, n) = (&model.objective.function, model.variables.len());
        let fewest = techniques.threshold(FEWEST_TIES).max(1);
        let is_plain = |row: &Constraint| row.function.is_linear() && row.condition.is_none();
        let suits =
            techniques.has(Technique::Decomposition) && model.objective.is_convex && cost.products.len() >= fewest;
        if !suits || model.constraints.len() < fewest || model.has_logic() || !model.constraints.iter().all(is_plain) {
            return None;
        }
        let (mut pairs, mut counts) = (vec![Vec::new(); n], vec![0; n]);
        for row in &model.constraints {
            row.function.variables().for_each(|j| counts[j] += 1);
            if let [(a, _), (b, _)] = row.function.linear[..] {
                [a, b].into_iter().filter(|&j| !model.variables[j].is_integer).for_each(|j| pairs[j].push(row));
            }
        }
        let has_square = |j: usize| !model.variables[j].is_integer && entry_of(&cost.products, (j, j)).is_some();
        let (mut offs, mut has_satellite) = (vec![None; n], vec![false; n]);
        let mut all = Vec::from_iter((0..n).filter(|&j| has_square(j)).filter_map(|j| Tie::find(j, &pairs[j], model)));
        all.retain(|tie| *offs[tie.switch].get_or_insert(tie.off) == tie.off);
        let satellites = (0..n).filter(|&j| {
            let centre = centre_of(j, &pairs[j], cost).filter(|&centre| counts[j] == 2 && has_square(centre));
            centre.is_some_and(|centre| !std::mem::replace(&mut has_satellite[centre], true))
        });
        let satellites: Vec<usize> = satellites.collect();
        let own_rows =
            |tie: &Tie| pairs[tie.variable].iter().filter(|row| partner(row, tie.variable) == tie.switch).count();
        let coupling = model.constraints.len() - all.iter().map(own_rows).sum::<usize>() - 2 * satellites.len();
        (all.len() >= fewest && coupling <= MOST_COUPLING_ROWS).then_some(Structure { all, satellites })
    }
}

/// The variable in which two rows put lines under this one, if only a linear cost presses it down on them.
fn centre_of(j: usize, pairs: &[&Constraint], cost: &Quadratic) -> Option<usize> {
    let [first, second] = pairs else { return None };
    let (centre, is_floor) = (partner(first, j), |row: &Constraint| !row.is_equation() && entry(row, j).is_negative());
    let is_pressed =
        entry_of(&cost.linear, j).is_some_and(Int::is_positive) && entry_of(&cost.products, (j, j)).is_none();
    let differ = || entry(first, centre) * entry(second, j) != entry(second, centre) * entry(first, j);
    (is_pressed && is_floor(first) && is_floor(second) && partner(second, j) == centre && differ()).then_some(centre)
}

/// `None` if the products are too many, or leave too little of the tied squares.
fn squares_for(model: &Model, ties: &[Tie], budget: &Budget) -> Result<Option<Vec<Square>>, Stopped> {
    let (products, variables) = (&model.objective.function.products, &model.variables);
    let mut is_crossed = vec![false; variables.len()];
    products.iter().filter(|((i, j), _)| i != j).for_each(|&((i, j), _)| (is_crossed[i], is_crossed[j]) = (true, true));
    if is_crossed.iter().filter(|is_crossed| **is_crossed).count() > LARGEST_SPLIT_BLOCK {
        return Ok(None);
    }
    let (crossed, own): (Vec<_>, Vec<_>) = products.iter().cloned().partition(|((i, _), _)| is_crossed[*i]);
    let mut squares = Vec::from_iter(own.iter().map(|((j, _), weight)| diagonal::whole(*j, weight, variables)));
    let is_tied = |j: usize| ties.binary_search_by_key(&j, |tie| tie.variable).is_ok();
    for block in blocks(&crossed, budget)? {
        let weights = diagonal::spare_squares(&block, |j| is_tied(j) || variables[j].bounds.ends().is_none(), budget)?;
        if diagonal::mean_share(&block, &weights, is_tied) < LEAST_SPARE_SHARE {
            return Ok(None);
        }
        let kept = block.variables.iter().zip(weights).filter(|(_, weight)| !weight.is_zero());
        squares.extend(kept.map(|(&variable, weight)| Square { variable, weight: weight.into(), has_chord: false }));
    }
    squares.sort_by_key(|square| square.variable);
    Ok(Some(squares))
}
