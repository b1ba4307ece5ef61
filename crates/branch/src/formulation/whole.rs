//! A variable that no row holds, and in which the cost is concave, has a best value at one of its bounds. Between 0 and
//! 1 it is a 0/1 variable, which one branching settles.

use latus_core::Rational;
use latus_presolve::model::Model;
use latus_presolve::model::quadratic::entry_of;
use latus_proof::Steps;

use crate::job::Wanted;
use crate::settings::Technique;

/// A wider range of integers is searched no faster than a continuous one.
const WIDEST: i32 = 16;

/// For a model as it was loaded, before any other step. `semi` has the problem's semi variables.
pub fn make_concave_variables_whole(model: &mut Model, semi: &[usize], wanted: &Wanted, steps: &mut Steps) {
    let cost = &model.objective.function;
    if wanted.points > 1 || !wanted.techniques.has(Technique::ConcaveAtBounds) || !model.is_curved_in_continuous(cost) {
        return;
    }
    let mut is_chosen = vec![false; model.variables.len()];
    cost.factors().for_each(|j| is_chosen[j] = true);
    model.constraints.iter().flat_map(|row| row.function.variables()).for_each(|j| is_chosen[j] = false);
    // The model forgets a semi variable whose range holds 0, and the checker does not.
    let mut in_logic = model.in_logic();
    semi.iter().for_each(|&j| in_logic[j] = true);
    let suits = |&j: &usize| {
        let variable = &model.variables[j];
        let is_short = |[lower, upper]: [&Rational; 2]| {
            lower.is_integer() && upper.is_integer() && lower < upper && upper - lower <= Rational::from(WIDEST)
        };
        is_chosen[j]
            && !in_logic[j]
            && !variable.is_integer
            && variable.bounds.ends().is_some_and(is_short)
            && entry_of(&cost.products, (j, j)).is_none_or(|square| square.is_negative())
    };
    let variables: Vec<usize> = (0..is_chosen.len()).filter(suits).collect();
    if !variables.is_empty() {
        steps.whole(&variables);
        variables.into_iter().for_each(|j| model.variables[j].is_integer = true);
    }
}
