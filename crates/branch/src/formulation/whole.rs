//! Continuous variables that some optimum has at integers, so that the search may take them for integers.
//!
//! Where each row of a variable has it with the coefficient 1 or −1 beside only integers, its range has whole ends. A cost
//! that is concave in it is least at one of those, and an equation leaves it no choice. It pays in three cases:
//!
//! - Between 0 and 1, and under a concave cost, it is a 0/1 variable, which one branching settles.
//! - The greatest of some counts, which a cost presses down, gives a strong branching and strong cuts.
//! - A count with a square in the cost gets secants between integers, which keep the relaxation linear.

use latus_core::Rational;
use latus_presolve::model::quadratic::entry_of;
use latus_presolve::model::{Constraint, Model};
use latus_proof::Steps;

use crate::job::Wanted;
use crate::settings::{IMPLIED_INTEGER_VARIABLES, Technique};

/// A wider range of integers is searched no faster than a continuous one.
const WIDEST: i32 = 16;

/// How the rows hold a variable. Each later kind prevails.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Hold {
    Free,
    Bounded,
    Determined,
    Otherwise,
}

/// For a model as it was loaded, before any other step. `semi` has the problem's semi variables.
pub fn make_variables_whole(model: &mut Model, semi: &[usize], wanted: &Wanted, steps: &mut Steps) {
    let (cost, uses) = (&model.objective.function, |technique| wanted.techniques.has(technique));
    if wanted.points > 1 || !model.has_continuous() || !model.has_choices() && !model.is_curved_in_continuous(cost) {
        return;
    }
    let mut holds = vec![Hold::Free; model.variables.len()];
    for row in &model.constraints {
        match only_continuous(row, model) {
            Some((j, hold)) if hold > holds[j] => holds[j] = hold,
            Some(_) => {}
            None => row.function.variables().for_each(|j| holds[j] = Hold::Otherwise),
        }
    }
    // The model forgets a semi variable whose range holds 0, and the checker does not.
    let mut in_logic = model.in_logic();
    semi.iter().for_each(|&j| in_logic[j] = true);
    let mut is_factor = vec![false; holds.len()];
    cost.factors().for_each(|j| is_factor[j] = true);
    let is_separable = cost.products.iter().all(|((i, j), _)| i == j);
    let is_small = holds.len() < wanted.techniques.threshold(IMPLIED_INTEGER_VARIABLES);
    let pays = |j: usize| {
        let (bounds, square) = (&model.variables[j].bounds, entry_of(&cost.products, (j, j)));
        let is_short = |[lower, upper]: [&Rational; 2]| lower < upper && upper - lower <= Rational::from(WIDEST);
        match holds[j] {
            Hold::Free => {
                let is_concave = is_factor[j] && square.is_none_or(|square| square.is_negative());
                uses(Technique::ConcaveAtBounds) && is_concave && bounds.ends().is_some_and(is_short)
            }
            _ if !uses(Technique::ImpliedIntegers) || is_small => false,
            Hold::Bounded => !is_factor[j] && entry_of(&cost.linear, j).is_some(),
            Hold::Determined => is_separable && square.is_some_and(|square| square.is_positive()),
            Hold::Otherwise => false,
        }
    };
    let suits = |&j: &usize| {
        let variable = &model.variables[j];
        !variable.is_integer && !in_logic[j] && pays(j) && variable.bounds.0.iter().flatten().all(Rational::is_integer)
    };
    let variables: Vec<usize> = (0..holds.len()).filter(suits).collect();
    if !variables.is_empty() {
        steps.whole(&variables, variables.iter().all(|&j| holds[j] == Hold::Free));
        variables.into_iter().for_each(|j| model.variables[j].is_integer = true);
    }
}

/// The one continuous variable of a linear row of integers that gives it whole bounds.
fn only_continuous(row: &Constraint, model: &Model) -> Option<(usize, Hold)> {
    let mut continuous = row.function.linear.iter().filter(|(j, _)| !model.variables[*j].is_integer);
    let (j, entry) = continuous.next().filter(|_| continuous.next().is_none() && row.function.linear.len() > 1)?;
    let is_whole = entry.abs().is_one() && row.function.is_linear() && row.function.constant.is_integer();
    is_whole
        .then_some((*j, if row.is_equation() && row.condition.is_none() { Hold::Determined } else { Hold::Bounded }))
}
