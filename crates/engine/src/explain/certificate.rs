//! The rows that a certificate of infeasibility names. For a large linear program they are often few.

use latus_core::{Constraint, Problem, Relation};

use super::members::Member;
use crate::support::variables_of;

/// Those of the `members` that are such rows, or bound their variables. This only proposes: nothing here is trusted.
pub(super) fn named_members(problem: &Problem, proof: &[u8], members: &[Member]) -> Vec<Member> {
    // Fact 0 is the objective. An inequality is one fact, and an equation two.
    let facts =
        |(i, row): (usize, &Constraint)| std::iter::repeat_n(i, 1 + usize::from(row.relation == Relation::Equal));
    let rows_of_facts: Vec<usize> = problem.constraints.iter().enumerate().flat_map(facts).collect();
    let row_of = |word: &[u8]| {
        let fact: usize = str::from_utf8(word.strip_prefix(b"f")?).ok()?.parse().ok()?;
        rows_of_facts.get(fact.checked_sub(1)?).copied()
    };
    let (mut has_row, mut has_variable) = (vec![false; problem.constraints.len()], vec![false; problem.variables()]);
    for i in proof.split(|byte| !byte.is_ascii_alphanumeric()).filter_map(row_of) {
        if !std::mem::replace(&mut has_row[i], true) {
            variables_of(&problem.constraints[i]).for_each(|j| has_variable[j] = true);
        }
    }
    let is_named = |member: &Member| match *member {
        Member::Row(i) => has_row[i],
        other => other.variable().is_some_and(|j| has_variable[j]),
    };
    members.iter().copied().filter(is_named).collect()
}
