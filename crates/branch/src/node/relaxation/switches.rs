//! Switches: 0/1 variables that cost nothing, and only say whether another variable may differ from 0, or are counted.
//!
//! Their rows add little to a relaxation but size, so it leaves them out. Each switch then takes the value that its
//! variable needs, and branching and propagation see to the rest.

use crate::branching::{Choice, best_by};
use crate::node::Worker;
use crate::rigorous::{Branching, Domain, Image};
use crate::settings::FEASIBILITY;
use latus_presolve::model::Model;

pub struct Switch {
    pub variable: usize,
    /// The variable that it switches.
    pub switched: usize,
    /// The rows that hold just these two.
    rows: [usize; 2],
}

#[derive(Default)]
pub struct Switches {
    pub all: Vec<Switch>,
    /// The rows that hold only switches.
    pub counts: Vec<usize>,
    /// For each row of the formulation.
    pub is_left_out: Vec<bool>,
}

impl Switches {
    pub fn find(model: &Model, image: &Image) -> Switches {
        let mut switches = Switches { is_left_out: vec![false; image.rows.len()], ..Switches::default() };
        if let Some(ties) = &image.exact().ties {
            // A decomposition has these rows in its ranges.
            switches.is_left_out = image.rows.iter().map(|row| ties.cover(&row.entries)).collect();
            return switches;
        }
        // A linear program is cheap enough with them, and gains from its cuts on them.
        if image.cost.is_linear() && image.curves.is_empty() || !image.exact().products.is_empty() {
            return switches;
        }
        let mut is_switch: Vec<bool> = image.exact().variables.iter().map(|variable| variable.is_binary()).collect();
        let used = image.cost.support.iter().copied().chain(image.curves.iter().flat_map(|curve| curve.support()));
        used.for_each(|j| is_switch[j] = false);
        if model.has_logic() {
            is_switch.iter_mut().zip(model.in_logic()).for_each(|(is_switch, in_logic)| *is_switch &= !in_logic);
        }
        let mut found: Vec<Option<Switch>> = is_switch.iter().map(|_| None).collect();
        let mut others = Vec::new();
        for (i, row) in image.rows.iter().enumerate() {
            match row.entries[..] {
                [(a, _), (b, _)] if is_switch[a] != is_switch[b] && image.exact().rows[i].scope.is_global() => {
                    let (variable, switched) = if is_switch[a] { (a, b) } else { (b, a) };
                    match &mut found[variable] {
                        None => found[variable] = Some(Switch { variable, switched, rows: [i; 2] }),
                        Some(switch) if switch.switched == switched && switch.rows[0] == switch.rows[1] => {
                            switch.rows[1] = i
                        }
                        Some(_) => return switches,
                    }
                }
                _ if row.entries.iter().any(|entry| is_switch[entry.0]) => others.push(i),
                _ => {}
            }
        }
        // A count has positive entries and no lower end, so that a switch is best left off.
        let is_count = |&i: &usize| {
            let row = &image.rows[i];
            image.exact().rows[i].scope.is_global()
                && row.bounds[0] <= 0.0
                && row.entries.iter().all(|&(j, entry)| found[j].is_some() && entry > 0.0)
        };
        if others.iter().all(is_count) {
            (switches.all, switches.counts) = (found.into_iter().flatten().collect(), others);
            let rows = switches.all.iter().flat_map(|switch| switch.rows).chain(switches.counts.iter().copied());
            rows.for_each(|i| switches.is_left_out[i] = true);
        }
        switches
    }

    /// Gives each switch the least value at which its rows hold, or ½ if there is none.
    pub fn complete(&self, image: &Image, domain: &Domain, point: &mut [f64]) {
        for switch in &self.all {
            let [lower, upper] = domain.bounds()[switch.variable];
            let mut suits = |value: f64| {
                point[switch.variable] = value;
                switch.rows.iter().all(|&i| image.rows[i].violation(point) <= FEASIBILITY / 1024.0)
            };
            if !suits(lower) && lower < upper && !suits(upper) {
                point[switch.variable] = 0.5;
            }
        }
    }

    /// Whether the completed point breaks a row that was left out.
    pub fn are_violated(&self, image: &Image, point: &[f64]) -> bool {
        self.all.iter().any(|switch| point[switch.variable] == 0.5)
            || self.counts.iter().any(|&i| image.rows[i].violation(point) > FEASIBILITY)
    }
}

impl Worker<'_> {
    /// Takes the switch whose variable would be missed most, and turns it on first.
    pub(in crate::node) fn branch_on_switch(&self) -> Option<Choice> {
        if !self.switches.are_violated(&self.image, &self.point) {
            return None;
        }
        let open = self
            .switches
            .all
            .iter()
            .filter(|switch| self.point[switch.variable] > 0.0 && !self.domain.is_fixed(switch.variable));
        let has_counts = self.switches.counts.iter().any(|&i| self.image.rows[i].violation(&self.point) > FEASIBILITY);
        let open = open.filter(|switch| has_counts || self.point[switch.variable] < 1.0);
        let loss = |j: usize| self.point[j].powi(2) * self.stiffness(j).unwrap_or(1.0);
        let (variable, _) = best_by(open.map(|switch| (switch.variable, loss(switch.switched))))?;
        Some(Choice { branching: Branching::split(&self.image, variable, 0.0)?, first: 1, fraction: None })
    }
}

#[cfg(test)]
mod tests {
    use latus_core::{Budget, Condition, Constraint, Expression, Problem, Rational, Relation, Square};

    use super::*;
    use crate::testing::{Prepared, boxed, form, row};
    use latus_proof::Steps;

    #[test]
    fn a_switch_is_left_out_with_its_count_unless_logic_turns_that_count_off() {
        let switches = |condition: Option<Condition>| {
            let count = Constraint { condition, ..row(form(&[1, 0, 0]), Relation::AtMost, 1) };
            let squares = vec![Square { weight: Rational::ONE, form: form(&[0, 1, 1]) }];
            let problem = Problem {
                objective: Expression { squares, ..form(&[0; 3]).into() },
                constraints: vec![row(form(&[-3, 1, 0]), Relation::AtMost, 0), count],
                ..boxed(&[1, 3, 1])
            };
            let model = Model::load(&problem, &mut Steps::default(), &Budget::UNLIMITED).unwrap();
            Switches::find(&model, &Prepared::new(&problem).image).is_left_out
        };
        assert_eq!(switches(None), [true; 2]);
        assert_eq!(switches(Some(Condition { variable: 2, value: true })), [false; 2]);
    }
}
