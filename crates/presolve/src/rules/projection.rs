//! Continuous variables whose best value is known once the others are: objective variables, epigraphs, free positions.

use latus_core::{Int, Stopped};

use crate::Presolve;
use crate::holders::Holders;
use crate::model::curvature::is_nonnegative;
use crate::model::quadratic::{Quadratic, entry_of};
use crate::model::{Constraint, Shape, Variable};
use crate::postsolve::Value;
use latus_proof::{Fact, Side, Steps, Term};

/// A curved row is copied into at most this many others.
const MOST_COPIES: usize = 2;

impl Presolve<'_> {
    pub(crate) fn project_out_variables(&mut self) -> Result<bool, Stopped> {
        if !self.model.has_continuous() {
            return Ok(false);
        }
        // The uses are only added to as rows change. The next call sees what they then miss.
        let (mut uses, mut holders) = (self.uses(), None);
        let mut in_products = vec![false; uses.len()];
        self.model.objective.function.factors().for_each(|j| in_products[j] = true);
        let mut changed = false;
        for j in 0..uses.len() {
            let (variable, own) = (&self.model.variables[j], uses[j]);
            if variable.is_integer || variable.is_fixed() || own.is_kept || own.is_curved || own.equations > 0 {
                continue;
            }
            let rows = self.model.constraints.len();
            let has_cost = in_products[j] || entry_of(&self.model.objective.function.linear, j).is_some();
            let is_taken_out = if in_products[j] {
                own.others == 0 && variable.bounds.is_free() && self.is_searched() && self.minimise_over(j)
            } else {
                let holders = holders.get_or_insert_with(|| Holders::new(self.model));
                self.has_few_limits(j, holders) && self.combine_limits(j, holders)?
            };
            if !is_taken_out {
                continue;
            }
            self.budget.check()?;
            changed = true;
            for (index, row) in self.model.constraints.iter().enumerate().skip(rows) {
                holders.iter_mut().for_each(|holders| holders.add_row(index, row));
                row.function.variables().for_each(|k| uses[k].others += 1);
                row.function.factors().for_each(|k| uses[k].is_curved = true);
                row.function.factors().for_each(|k| uses[k].is_kept |= matches!(row.shape, Shape::Other));
            }
            let objective = &self.model.objective;
            if has_cost {
                objective.function.factors().for_each(|k| in_products[k] = true);
                objective.function.factors().for_each(|k| uses[k].is_kept |= !objective.is_convex);
            }
        }
        Ok(changed)
    }

    /// Whether at most two rows and bounds limit the variable on one side. Two linear ones count as too many, since they
    /// are never the two halves of a quadratic equation.
    fn has_few_limits(&self, x: usize, holders: &Holders) -> bool {
        let mut counts = self.model.variables[x].bounds.0.each_ref().map(|end| u32::from(end.is_some()));
        for function in holders.of(x).map(|index| &self.model.constraints[index].function) {
            if let Some(entry) = entry_of(&function.linear, x) {
                let count = &mut counts[limited_side(entry) as usize];
                *count += if *count > 0 && function.is_linear() { 2 } else { 1 };
            }
        }
        counts.into_iter().any(|count| count <= 2)
    }

    /// The least of `a·x² + x·L + R` over all x is `R − L²/4a`: one step of the Schur complement.
    fn minimise_over(&mut self, x: usize) -> bool {
        let objective = &mut self.model.objective;
        let (square, factor, rest) = objective.function.in_powers_of(x);
        if !square.is_positive() {
            return false;
        }
        objective.fact = self.steps.minimise(objective.fact, x);
        let growth = square.shifted(2);
        objective.replace(rest.combined(&growth, &factor.product(&factor), &Int::from(-1)), growth);
        self.model.variables[x] = Variable::unused();
        self.postsolve.assign(
            x,
            Side::Lower,
            vec![Value { numerator: factor.negated(), denominator: square.shifted(1) }],
        );
        true
    }

    /// Fourier–Motzkin elimination of a variable that is in no product, where it adds no row: one side has at most one
    /// limit, or a quadratic equation fixes the variable. The objective counts as a limit on the side that it shuns.
    fn combine_limits(&mut self, x: usize, holders: &Holders) -> Result<bool, Stopped> {
        let mut limits: [Vec<Constraint>; 2] = Default::default();
        for row in holders.of(x).map(|index| &self.model.constraints[index]) {
            match entry_of(&row.function.linear, x) {
                Some(_) if row.condition.is_some() => return Ok(false),
                Some(entry) => limits[limited_side(entry) as usize].push(row.clone()),
                None => {}
            }
        }
        let bounds = &self.model.variables[x].bounds;
        for (side, end) in Side::BOTH.into_iter().filter_map(|side| Some((side, bounds.end(side)?))) {
            limits[side as usize].push(Constraint::linear(Quadratic::bound(x, side, end), Fact::Bound(x, side)));
        }
        let shunned = entry_of(&self.model.objective.function.linear, x).map(limited_side);
        let halves =
            limits[0].iter().enumerate().filter(|(_, row)| !row.function.is_linear()).find_map(|(first, row)| {
                let negative = row.function.clone().negated();
                Some([first, limits[1].iter().position(|other| other.function == negative)?])
            });
        let suits = |&side: &Side| {
            let others = limits[side.opposite() as usize].len() + usize::from(shunned.is_some());
            match &limits[side as usize][..] {
                _ if shunned == Some(side) => false,
                [] => shunned.is_none(),
                [only] if matches!(only.fact, Fact::Bound(..)) => true,
                [only] => others <= if only.function.is_linear() { 1 } else { MOST_COPIES },
                _ => false,
            }
        };
        // For each side, the limit that the variable meets.
        let mut met: [Option<Constraint>; 2] = Default::default();
        if let Some(halves) = halves {
            met = [0, 1].map(|side| Some(limits[side].remove(halves[side])));
        } else if let Some(side) = Side::BOTH.into_iter().find(suits) {
            met[side as usize] = limits[side as usize].pop();
        } else {
            return Ok(false);
        }

        holders.of(x).for_each(|index| self.model.constraints[index].discard());
        self.model.variables[x] = Variable::unused();
        let Some(definition) = met.iter().flatten().next() else {
            let side = if limits[0].is_empty() { Side::Upper } else { Side::Lower };
            let values = limits[side as usize].iter().map(|row| Value::solving(&row.function, x));
            self.postsolve.assign(x, side, values.collect());
            return Ok(true);
        };
        self.postsolve.assign(x, Side::Lower, vec![Value::solving(&definition.function, x)]);
        let partner = |side: Side| met[side.opposite() as usize].as_ref().expect("the other side has its one limit");
        for side in Side::BOTH {
            for row in &limits[side as usize] {
                let (mut function, fact, _) = cancel(x, (&row.function, row.fact), partner(side), self.steps);
                function.make_primitive();
                let is_convex = [row, partner(side)].iter().all(|row| matches!(row.shape, Shape::Convex));
                if is_convex || !is_nonnegative(&function.clone().negated(), self.budget)? {
                    let shape = if is_convex { Shape::Convex } else { Shape::Other };
                    let source = if row.function.is_linear() { partner(side).source } else { row.source };
                    self.model.constraints.push(Constraint { shape, source, ..Constraint::linear(function, fact) });
                }
            }
        }
        if let Some(side) = shunned {
            let objective = &mut self.model.objective;
            let (function, fact, growth) = cancel(x, (&objective.function, objective.fact), partner(side), self.steps);
            objective.replace(function, growth);
            objective.fact = fact;
            objective.is_convex &= matches!(partner(side).shape, Shape::Convex);
        }
        Ok(true)
    }
}

/// The side on which `coefficient·x + … ≤ 0` limits x.
fn limited_side(coefficient: &Int) -> Side {
    Side::least_for(coefficient.is_negative())
}

/// The positive combination that lacks x, the fact of its primitive multiple, and the weight of `first` in it.
fn cancel(x: usize, first: (&Quadratic, Fact), second: &Constraint, steps: &mut Steps) -> (Quadratic, Fact, Int) {
    let [b, a] = [first.0, &second.function].map(|function| entry_of(&function.linear, x).expect("both hold x").abs());
    let sum = steps.sum(&[Term::Fact(a.clone().into(), first.1), Term::Fact(b.clone().into(), second.fact)]);
    (first.0.combined(&a, &second.function, &b), steps.scale(sum), a)
}
