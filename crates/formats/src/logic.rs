//! The rules on indicator rows and ordered sets that all formats share.

use latus_core::{Int, OrderedSet, Problem, Rational};

use crate::text::quoted;

/// The set of these variables, each with its weight. `width` is 1 or 2.
pub(crate) fn ordered_set(name: &str, width: usize, mut members: Vec<(Rational, usize)>) -> Result<OrderedSet, String> {
    members.sort_unstable_by_key(|&(_, variable)| variable);
    if members.windows(2).any(|pair| pair[0].1 == pair[1].1) {
        return Err("this set has a variable twice; keep one".into());
    }
    members.sort_unstable();
    if let Some(tie) = members.windows(2).find(|pair| width > 1 && pair[0].0 == pair[1].0) {
        let weight = quoted(&tie[0].0.to_string());
        return Err(format!("two members of this SOS2 have the weight {weight}, so their order is open; change one"));
    }
    Ok(OrderedSet { name: name.into(), width, members: members.into_iter().map(|(_, variable)| variable).collect() })
}

/// The value that switches a row on, which has to be 0 or 1.
pub(crate) fn switch_value(value: &Rational) -> Option<bool> {
    (value.is_zero() || *value == Rational::ONE).then_some(!value.is_zero())
}

/// The first constraint whose condition is not on a 0/1 variable, and the message for it.
pub fn bad_condition<'a>(problem: &Problem, name: impl Fn(usize) -> &'a str) -> Option<(usize, String)> {
    let is_binary = |j: usize| {
        !problem.is_continuous(j)
            && problem.lower[j].as_ref().is_some_and(|lower| !lower.ceil().is_negative())
            && problem.upper[j].as_ref().is_some_and(|upper| upper.floor() <= Int::ONE)
    };
    problem.constraints.iter().enumerate().find_map(|(index, row)| {
        let variable = row.condition.map(|condition| condition.variable).filter(|&j| !is_binary(j))?;
        let cause = "switches this constraint, but is not a 0/1 variable; make it an integer from 0 to 1";
        Some((index, format!("{} {cause}", quoted(name(variable)))))
    })
}
