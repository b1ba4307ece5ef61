//! A problem in the terms that LP and MPS have: rows multiplied out, finite decimals only, and safe names.

use std::collections::BTreeMap;
use std::io;

use latus_core::{Affine, Condition, Expression, Int, OrderedSet, Problem, Rational, Relation, Sense};

use super::Named;
use super::names::Rules;
use crate::limits::{Exceeded, Sizes};
use crate::number::power_of_ten;
use crate::sparse::INFINITE_BOUND;
use crate::text::{printable, shortened};

#[derive(Default)]
pub struct Terms {
    pub constant: Rational,
    pub linear: BTreeMap<usize, Rational>,
    /// The coefficient of `x[i]·x[j]`, for i ≤ j.
    pub quadratic: BTreeMap<(usize, usize), Rational>,
}

pub struct Row {
    pub name: String,
    /// Its constant is 0.
    pub terms: Terms,
    pub relation: Relation,
    pub rhs: Rational,
    pub condition: Option<Condition>,
}

pub struct Column {
    pub name: String,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub is_integer: bool,
    pub is_semi: bool,
    /// It is from 0 to 1, and switches an indicator row.
    pub is_switch: bool,
}

impl Column {
    /// A free, continuous variable.
    fn free(name: &str) -> Column {
        Column { name: name.into(), lower: None, upper: None, is_integer: false, is_semi: false, is_switch: false }
    }
}

pub struct Expanded {
    pub name: String,
    pub sense: Sense,
    pub objective_name: String,
    pub objective: Terms,
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
    pub sets: Vec<OrderedSet>,
    /// What a reader of the file should know, line by line.
    pub remarks: Vec<String>,
}

impl Expanded {
    pub fn new(Named { name, problem, variables }: Named, rules: Rules) -> io::Result<Expanded> {
        let mut model = Expanded {
            name: rules.mend(name),
            sense: problem.sense,
            objective_name: "obj".into(),
            objective: Terms::of(&problem.objective)?,
            rows: Vec::new(),
            columns: variables.iter().map(|name| Column::free(name)).collect(),
            sets: problem.sets.clone(),
            remarks: Vec::new(),
        };
        for constraint in &problem.constraints {
            let terms = Terms::of(&constraint.expression)?;
            model.add_row(constraint.name.clone(), terms, constraint.relation, &constraint.rhs).condition =
                constraint.condition;
        }
        let mut is_switch = vec![false; variables.len()];
        problem.constraints.iter().filter_map(|row| row.condition).for_each(|on| is_switch[on.variable] = true);
        for j in 0..variables.len() {
            if is_switch[j] { model.set_switch(problem, j) } else { model.set_domain(problem, j) }
        }
        if !model.objective.values().all(is_decimal) {
            model.carry_objective();
        }
        if rules == Rules::Lp && !model.objective.constant.is_zero() {
            model.carry_constant();
        }
        model.make_names_safe(rules);
        // Gurobi attaches an indicator to the wrong row if a quadratic one comes before it.
        if rules == Rules::Mps && is_switch.contains(&true) {
            model.rows.sort_by_key(|row| !row.terms.quadratic.is_empty());
        }
        Ok(model)
    }

    /// Adds a row, scaled to integers if it holds a fraction with no finite decimal.
    fn add_row(&mut self, name: String, mut terms: Terms, relation: Relation, rhs: &Rational) -> &mut Row {
        terms.constant = &terms.constant - rhs;
        if !terms.values().all(is_decimal) {
            let scale = Rational::from(terms.values().fold(Int::ONE, |scale, value| scale.lcm(value.denominator())));
            let values = terms.linear.values_mut().chain(terms.quadratic.values_mut()).chain([&mut terms.constant]);
            values.for_each(|value| *value = &*value * &scale);
        }
        let rhs = -std::mem::take(&mut terms.constant);
        self.rows.push(Row { name, terms, relation, rhs, condition: None });
        self.rows.last_mut().expect("a row was added")
    }

    /// SCIP takes an indicator only on a variable that is declared binary, so a value that its bounds rule out takes a row.
    fn set_switch(&mut self, problem: &Problem, j: usize) {
        let (lower, upper, name) = (&problem.lower[j], &problem.upper[j], self.columns[j].name.clone());
        let is_within = |x: &Rational| lower.iter().all(|lower| lower <= x) && upper.iter().all(|upper| x <= upper);
        let unit = || Terms { linear: [(j, Rational::ONE)].into(), ..Terms::default() };
        if !is_within(&Rational::ZERO) && !problem.is_semi(j) {
            self.add_row(format!("{name}_lower"), unit(), Relation::AtLeast, &Rational::ONE);
        }
        if !is_within(&Rational::ONE) {
            self.add_row(format!("{name}_upper"), unit(), Relation::AtMost, &Rational::ZERO);
        }
        let (lower, upper) = (Some(Rational::ZERO), Some(Rational::ONE));
        self.columns[j] = Column { name, lower, upper, is_integer: true, is_semi: false, is_switch: true };
    }

    /// Gives a column its kind and its bounds. A bound that the formats cannot hold becomes a row.
    fn set_domain(&mut self, problem: &Problem, j: usize) {
        let (is_integer, name) = (!problem.is_continuous(j), self.columns[j].name.clone());
        let rounded = |bound: &Option<Rational>, round: fn(&Rational) -> Int| {
            bound
                .as_ref()
                .map(|bound| if is_integer && !is_decimal(bound) { round(bound).into() } else { bound.clone() })
        };
        let mut ends = [rounded(&problem.lower[j], Rational::ceil), rounded(&problem.upper[j], Rational::floor)];
        let mut is_semi = problem.is_semi(j);
        if is_semi {
            // Bounds that hold 0, or nothing, need no second case.
            let holds_zero = !ends[0].iter().any(Rational::is_positive) && !ends[1].iter().any(Rational::is_negative);
            let is_empty = matches!(&ends, [Some(lower), Some(upper)] if lower > upper);
            is_semi = !holds_zero && !is_empty;
            ends = if is_empty { [Some(Rational::ZERO), Some(Rational::ZERO)] } else { ends };
        }
        let is_writable = |bound: &Rational| is_decimal(bound) && is_moderate(bound);
        if is_semi && !ends.iter().flatten().all(is_writable) {
            self.columns[j].is_integer = is_integer;
            return self.carry_semi(j, ends);
        }
        for (end, (side, relation)) in ends.iter_mut().zip([("lower", Relation::AtLeast), ("upper", Relation::AtMost)])
        {
            if let Some(bound) = end.take_if(|bound| !is_writable(bound)) {
                let terms = Terms { linear: [(j, Rational::ONE)].into(), ..Terms::default() };
                self.add_row(format!("{name}_{side}"), terms, relation, &bound);
            }
        }
        let [lower, upper] = ends;
        self.columns[j] = Column { name, lower, upper, is_integer, is_semi, is_switch: false };
    }

    /// A row would cut off 0, so the bounds of a semi variable go to a multiple of it for which they can be written.
    fn carry_semi(&mut self, j: usize, ends: [Option<Rational>; 2]) {
        let mut scale = Rational::from(ends.iter().flatten().fold(Int::ONE, |scale, end| scale.lcm(end.denominator())));
        let digits = ends.iter().flatten().map(|end| (end * &scale).numerator().bits() / 3).max().unwrap_or(0);
        scale = scale / Rational::from(power_of_ten(digits.saturating_sub(15) as u32));
        let ([lower, upper], name) = (ends.map(|end| Some(end? * &scale)), format!("{}_semi", self.columns[j].name));
        let terms = Terms { linear: [(j, scale), (self.columns.len(), -Rational::ONE)].into(), ..Terms::default() };
        self.columns.push(Column { lower, upper, is_semi: true, ..Column::free(&name) });
        self.add_row(name, terms, Relation::Equal, &Rational::ZERO);
    }

    /// Moves the objective into a row, which can be scaled, and optimises a free variable that the row bounds.
    fn carry_objective(&mut self) {
        let variable = self.columns.len();
        self.columns.push(Column::free("objvar"));
        let carrier = Terms { linear: [(variable, Rational::ONE)].into(), ..Terms::default() };
        let mut terms = std::mem::replace(&mut self.objective, carrier);
        terms.linear.insert(variable, -Rational::ONE);
        let relation = if self.sense == Sense::Minimize { Relation::AtMost } else { Relation::AtLeast };
        self.add_row("objdef".into(), terms, relation, &Rational::ZERO);
    }

    /// LP readers disagree on a bare constant in the objective, so it becomes the cost of a variable fixed at 1.
    fn carry_constant(&mut self) {
        self.objective.linear.insert(self.columns.len(), std::mem::take(&mut self.objective.constant));
        let one = Some(Rational::ONE);
        self.columns.push(Column { lower: one.clone(), upper: one, ..Column::free("objconst") });
    }

    fn make_names_safe(&mut self, rules: Rules) {
        let mut rename = |what: &str, names: Vec<&mut String>| {
            let mut numbers = 1..;
            let or_numbered = |(name, number): (&&mut String, u32)| {
                if name.is_empty() { format!("c{number}") } else { String::clone(name) }
            };
            let wanted: Vec<String> = names.iter().zip(&mut numbers).map(or_numbered).collect();
            let assigned = rules.assign(&wanted.iter().map(String::as_str).collect::<Vec<_>>());
            for (name, new) in names.into_iter().zip(assigned) {
                if !name.is_empty() && *name != new {
                    self.remarks.push(format!("The {what} {new} stands for {}", printable(&shortened(name))));
                }
                *name = new;
            }
        };
        rename("variable", self.columns.iter_mut().map(|column| &mut column.name).collect());
        let rows = self.rows.iter_mut().map(|row| &mut row.name).chain([&mut self.objective_name]);
        rename("row", rows.chain(self.sets.iter_mut().map(|set| &mut set.name)).collect());
    }
}

/// Whether no reader takes the bound for infinite. One with floats rounds a bound just below the threshold up to it.
fn is_moderate(bound: &Rational) -> bool {
    bound.numerator().abs() < bound.denominator() * Int::from(INFINITE_BOUND - (1 << 14))
}

fn is_decimal(value: &Rational) -> bool {
    value.decimal_places().is_some()
}

impl Terms {
    fn of(expression: &Expression) -> io::Result<Terms> {
        // With 1 as the last variable, every term is a product of two.
        let one = expression.linear.coefficients.len();
        let entries = |form: &Affine| -> Vec<(usize, Rational)> {
            let filled = form.nonzeros().chain([(one, &form.constant)]).filter(|(_, a)| !a.is_zero());
            filled.map(|(j, a)| (j, Rational::new(a.clone(), form.denominator.clone()))).collect()
        };
        let mut products = BTreeMap::<(usize, usize), Rational>::new();
        let mut add = |i: usize, weight: &Rational, form: &[(usize, Rational)]| {
            for (j, a) in form {
                let sum = products.entry((i.min(*j), i.max(*j))).or_default();
                *sum = &*sum + weight * a;
            }
            let most = Sizes::LARGEST.nonzeros;
            if products.len() > most { Err(io::Error::other(Exceeded::Nonzeros(most))) } else { Ok(()) }
        };
        add(one, &Rational::ONE, &entries(&expression.linear))?;
        for square in &expression.squares {
            let form = entries(&square.form);
            form.iter().try_for_each(|(i, a)| add(*i, &(&square.weight * a), &form))?;
        }
        for product in &expression.products {
            add(product.variable, &product.weight, &entries(&product.form))?;
        }

        let mut terms = Terms::default();
        for ((i, j), value) in products.into_iter().filter(|(_, value)| !value.is_zero()) {
            match (i == one, j == one) {
                (true, _) => terms.constant = value,
                (false, true) => _ = terms.linear.insert(i, value),
                (false, false) => _ = terms.quadratic.insert((i, j), value),
            }
        }
        Ok(terms)
    }

    fn values(&self) -> impl Iterator<Item = &Rational> {
        self.linear.values().chain(self.quadratic.values()).chain([&self.constant])
    }
}
