//! Probing: what follows from each value of a 0/1 variable x.
//!
//! If one value leads to a conflict, x has the other. Otherwise a linear function f with the largest values m₀ and m₁ in
//! the two cases is at most m₀ + (m₁ − m₀)·x. That gives bounds which hold in both cases, equations for variables that
//! both fix, and a tighter coefficient of x in a row that one of them makes void.

mod replay;
mod trial;

use latus_core::{Int, Meter, Rational};
use latus_proof::{Fact, Fork, Number, Side, Steps, Term};

use self::replay::Case;
use self::trial::{Consequences, Trials};
use super::activity::is_gain;
use crate::halves::shortened;
use crate::model::Constraint;
use crate::model::quadratic::Quadratic;
use crate::{Halt, Presolve};

pub const MOST_PASSES: usize = 3;

/// The work that a pass may do in vain, and at most, for each entry of the rows. Each finding earns it more.
const PATIENCE: usize = 6;
const MOST_WORK: usize = 600;
const REWARD: usize = 20_000;

/// The coefficients of longer rows are left as they are.
const LONGEST_ROW: usize = 200;

/// A coefficient has to change by this share.
const LEAST_GAIN: f64 = 0.01;

/// One pass. The rows stay as they are until its end, as the trials know them.
struct Pass {
    trials: Trials,
    cases: [Consequences; 2],
    /// New rows, each with the one that it replaces.
    new_rows: Vec<(Option<usize>, Constraint)>,
    /// The rows that are to be replaced, and the variables that have a new row.
    is_replaced: Vec<bool>,
    is_settled: Vec<bool>,
    /// The bounds that the value 0 of the variable at hand gives.
    bounds_at_zero: Vec<[f64; 2]>,
}

impl Presolve<'_> {
    /// Returns the number of findings.
    pub(super) fn probe(&mut self) -> Result<usize, Halt> {
        let mut order: Vec<usize> =
            (0..self.model.variables.len()).filter(|&j| self.model.variables[j].is_binary()).collect();
        if order.is_empty() {
            return Ok(0);
        }
        let trials = Trials::new(self.model, self.estimated_bounds());
        order.sort_by_key(|&j| std::cmp::Reverse(trials.columns.line(j).len()));
        let entries = trials.rows.entries();
        let mut pass = Pass {
            bounds_at_zero: trials.bounds.clone(),
            is_replaced: vec![false; self.model.constraints.len()],
            is_settled: vec![false; self.model.variables.len()],
            trials,
            cases: Default::default(),
            new_rows: Vec::new(),
        };
        let patience = if self.rules.are_eager { MOST_WORK } else { PATIENCE };
        let (mut meter, mut fixed) = (Meter::new(self.budget), 0);
        for x in order {
            let before = pass.trials.work;
            if before > (patience * entries + REWARD * (fixed + pass.new_rows.len())).min(MOST_WORK * entries) {
                break;
            } else if !pass.is_settled[x] {
                fixed += usize::from(self.probe_variable(x, &mut pass));
                meter.spend(4 * (pass.trials.work - before))?;
            }
        }
        let found = fixed + pass.new_rows.len();
        for (old, row) in pass.new_rows {
            match old.map(|old| &mut self.model.constraints[old]) {
                Some(old) => *old = Constraint { source: old.source, ..row },
                None => self.model.constraints.push(row),
            }
        }
        Ok(found)
    }

    /// Tells whether it has fixed the variable.
    fn probe_variable(&mut self, x: usize, pass: &mut Pass) -> bool {
        let mut void_rows = Vec::new();
        for value in [true, false] {
            let found = &mut pass.cases[usize::from(value)];
            pass.trials.run(x, value, found);
            if found.conflict.is_none() && found.changes.len() > 1 {
                void_rows.extend(self.void_rows(x, &mut pass.trials).into_iter().map(|row| (row, value)));
            }
            pass.trials.take_back(found);
            if found.conflict.is_some() {
                return self.exclude(x, value, pass);
            }
        }
        for (row, value) in void_rows {
            if !pass.is_replaced[row] {
                self.strengthen(row, x, value, pass);
            }
        }
        self.compare_cases(x, pass);
        false
    }

    fn exclude(&mut self, x: usize, value: bool, pass: &mut Pass) -> bool {
        let case = self.replay(&mut pass.trials, &pass.cases[usize::from(value)], &Quadratic::ZERO);
        let Some(Case { steps, most: None }) = case else { return false };
        let side = Side::least_for(value);
        self.steps.fork(&Fork::Split(x, side, f64::from(value).into()));
        self.steps.append(&steps);
        self.steps.second_case();
        self.model.variables[x].narrow(side.opposite(), u32::from(!value).into());
        pass.trials.fix(x, !value);
        pass.bounds_at_zero[x] = pass.trials.bounds[x];
        true
    }

    /// The inequalities that hold x and have room to spare in the present trial.
    fn void_rows(&self, x: usize, trials: &mut Trials) -> Vec<usize> {
        let mut rows = Vec::new();
        for (index, own) in trials.columns.line(x).iter() {
            let (inequality, entries) = (trials.inequalities[index], trials.rows.line(index));
            if entries.len() <= LONGEST_ROW && !self.model.constraints[inequality.row].is_equation() {
                let most: f64 =
                    entries.iter().map(|(j, entry)| entry * trials.bounds[j][usize::from(entry > 0.0)]).sum();
                trials.work += entries.len();
                if most + inequality.constant < -LEAST_GAIN * own.abs() - inequality.noise {
                    rows.push(inequality.row);
                }
            }
        }
        rows
    }

    /// Takes up the room that a row has at this value of x. At the other, the row itself is the bound.
    fn strengthen(&mut self, row: usize, x: usize, value: bool, pass: &mut Pass) {
        let Constraint { function, fact, .. } = self.model.constraints[row].clone();
        let case = self.replay(&mut pass.trials, &pass.cases[usize::from(value)], &function);
        let Some(Case { steps, most: Some(most) }) = case else { return };
        if most.is_negative() {
            let mut cases =
                [(steps, shortened(most, Side::Upper), None), (self.steps.sequel(), Rational::ZERO, Some(fact))];
            cases.rotate_left(usize::from(value));
            pass.new_rows.push((Some(row), self.interpolate(&function, x, cases)));
            pass.is_replaced[row] = true;
        }
    }

    /// Looks for variables that both cases narrow on one side, or fix at different values.
    fn compare_cases(&mut self, x: usize, pass: &mut Pass) {
        let [at_zero, at_one] = [0, 1].map(|value| &pass.cases[value].changes[1..]);
        at_zero.iter().for_each(|change| pass.bounds_at_zero[change.variable][change.side as usize] = change.new);
        let mut findings = Vec::new();
        for change in at_one.iter().rev() {
            let (j, side) = (change.variable, change.side);
            let (whole, zero) = (pass.trials.bounds[j], pass.bounds_at_zero[j]);
            let weaker = if side == Side::Lower { change.new.min(zero[0]) } else { change.new.max(zero[1]) };
            let is_tied = zero[0] == zero[1] && change.new == whole[1 - side as usize] && change.new != zero[0];
            if !pass.is_settled[j] && (is_tied || is_gain(whole, side, weaker, self.model.variables[j].is_integer)) {
                pass.is_settled[j] = true;
                findings.push((j, side, is_tied));
            }
        }
        at_zero.iter().for_each(|change| pass.bounds_at_zero[change.variable] = pass.trials.bounds[change.variable]);
        for (j, side, is_tied) in findings {
            let row = if is_tied { self.tie(j, x, pass) } else { self.bound_in_both(j, side, x, pass) };
            pass.new_rows.extend(row.map(|row| (None, row)));
        }
    }

    /// Both cases' steps, and the largest value of a variable or of its negative in each.
    fn reach(&mut self, function: &Quadratic, pass: &mut Pass) -> Option<[(Steps, Rational, Option<Fact>); 2]> {
        let mut reach = |value: usize| {
            let Case { steps, most } = self.replay(&mut pass.trials, &pass.cases[value], function)?;
            Some((steps, most?, None))
        };
        Some([reach(0)?, reach(1)?])
    }

    fn bound_in_both(&mut self, j: usize, side: Side, x: usize, pass: &mut Pass) -> Option<Constraint> {
        let function = Quadratic::bound(j, side, &Rational::ZERO);
        let mut cases = self.reach(&function, pass)?;
        let weaker = cases[0].1.clone().max(cases[1].1.clone());
        cases.iter_mut().for_each(|case| case.1 = weaker.clone());
        Some(self.interpolate(&function, x, cases))
    }

    /// The equation between x and a variable that both cases fix.
    fn tie(&mut self, j: usize, x: usize, pass: &mut Pass) -> Option<Constraint> {
        let [up, down] = [Side::Upper, Side::Lower].map(|side| Quadratic::bound(j, side, &Rational::ZERO));
        let (above, below) = (self.reach(&up, pass)?, self.reach(&down, pass)?);
        above.iter().zip(&below).all(|(above, below)| above.1 == -&below.1).then(|| {
            let row = self.interpolate(&up, x, above);
            Constraint { opposite: Some(self.interpolate(&down, x, below).fact), ..row }
        })
    }

    /// Proves f ≤ m₀ + (m₁ − m₀)·x. Each case has its steps and its m, which the box then gives, or else a fact f ≤ m.
    fn interpolate(
        &mut self,
        function: &Quadratic,
        x: usize,
        cases: [(Steps, Rational, Option<Fact>); 2],
    ) -> Constraint {
        let slope = &cases[0].1 - &cases[1].1;
        let mut row = Quadratic { constant: &function.constant - &cases[0].1, ..function.clone() };
        row = row.combined(
            slope.denominator(),
            &Quadratic::affine(vec![(x, Int::ONE)], Rational::ZERO),
            slope.numerator(),
        );
        let weight = Number::Fraction(slope.denominator().clone(), row.make_primitive());
        let fact = self.steps.cut(&row.linear, &row.constant, |steps, denial| {
            steps.fork(&Fork::Split(x, Side::Upper, 0.0.into()));
            for (value, (own, _, fact)) in cases.iter().enumerate() {
                steps.append(own);
                let terms = [denial.into()].into_iter().chain(fact.map(|fact| Term::Fact(weight.clone(), fact)));
                steps.empty(&Vec::from_iter(terms));
                if value == 0 {
                    steps.second_case();
                }
            }
        });
        Constraint::linear(row, fact)
    }
}
