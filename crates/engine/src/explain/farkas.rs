//! Conflicts among the linear rows and the bounds, with integrality left aside.
//!
//! Inequalities gᵢ(x) ≤ 0 have no solution exactly if Σ yᵢ·gᵢ is the constant 1 for some y ≥ 0. Those y form a
//! polyhedron, and the supports of its vertices are the minimal conflicts (Gleeson and Ryan). So one linear program finds
//! a conflict, and the exact check of its point is the proof.

use latus_core::{Affine, Budget, Constraint, Int, Meter, Problem, Rational, Relation, Stopped};

use super::members::Member;
use super::oracle::solve;
use crate::settings::Settings;

/// Ranks are taken modulo this prime, whose square fits a word.
const PRIME: u64 = (1 << 31) - 1;

/// `Σ terms + constant`, which a member holds at or below 0, and an equation at 0.
struct Inequality {
    terms: Vec<(usize, Rational)>,
    constant: Rational,
    is_equation: bool,
}

/// `None` for a member that is not linear, or does not always hold.
fn inequality(problem: &Problem, member: Member) -> Option<Inequality> {
    let bound = |j, slope: i32, constant| Inequality { terms: vec![(j, slope.into())], constant, is_equation: false };
    match member {
        Member::Lower(j) => Some(bound(j, -1, problem.lower[j].clone()?)),
        Member::Upper(j) => Some(bound(j, 1, -problem.upper[j].clone()?)),
        Member::Row(i) => {
            let row = &problem.constraints[i];
            let (form, is_linear) = (&row.expression.linear, !row.expression.has_quadratic_terms());
            let signed = |value: Rational| if row.relation == Relation::AtLeast { -value } else { value };
            (is_linear && row.condition.is_none()).then(|| Inequality {
                terms: form.nonzeros().map(|(j, _)| (j, signed(form.coefficient(j)))).collect(),
                constant: signed(form.constant_term() - &row.rhs),
                is_equation: row.relation == Relation::Equal,
            })
        }
        Member::Semi(_) | Member::Set(_) => None,
    }
}

/// A conflict among the linear `members`, if they have one. The least sum of multipliers tends to make it small.
pub(super) fn core(problem: &Problem, members: &[Member], budget: &Budget) -> Option<Vec<Member>> {
    // One equation for each variable of the problem, and one for the constants. An equation has two multipliers.
    let (mut owners, mut sums) = (Vec::new(), vec![Vec::new(); problem.variables() + 1]);
    for (member, own) in members.iter().filter_map(|&member| Some((member, inequality(problem, member)?))) {
        for sign in [Rational::ONE, -Rational::ONE].into_iter().take(1 + usize::from(own.is_equation)) {
            let entries = own.terms.iter().map(|(j, entry)| (*j, entry)).chain([(problem.variables(), &own.constant)]);
            entries.for_each(|(j, entry)| sums[j].push((owners.len(), entry * &sign)));
            owners.push(member);
        }
    }
    let count = owners.len();
    let equation = |(j, terms): (usize, Vec<_>)| {
        let form = Affine::from_terms(count, &terms, &Rational::ZERO);
        Constraint::new(form.into(), Relation::Equal, i32::from(j == problem.variables()).into())
    };
    let alternative = Problem {
        objective: Affine::new(&vec![Rational::ONE; count], &Rational::ZERO).into(),
        constraints: sums
            .into_iter()
            .enumerate()
            .filter(|(j, terms)| !terms.is_empty() || *j == problem.variables())
            .map(equation)
            .collect(),
        continuous: (0..count).collect(),
        ..Problem::new(count)
    };
    let multipliers = solve(&alternative, &Settings::default(), budget).ok()?.outcome.points.pop()?.values;
    let mut core: Vec<Member> = (0..count).filter(|&k| !multipliers[k].is_zero()).map(|k| owners[k]).collect();
    core.dedup();
    Some(core)
}

/// Whether each member of a [`core`] is needed. Its k gradients have a dependency that involves them all. If their rank
/// is k − 1 that is the only one, so any k − 1 are independent and can be met at once, by continuous variables.
pub(super) fn is_minimal(problem: &Problem, core: &[Member], budget: &Budget) -> bool {
    // Bounds come first, as they make no fill.
    let gradients: Vec<_> = core.iter().rev().filter_map(|&member| Some(inequality(problem, member)?.terms)).collect();
    gradients.iter().flatten().all(|(j, _)| problem.is_continuous(*j))
        && least_rank(&gradients, problem.variables(), budget).is_ok_and(|rank| rank + 1 == core.len())
}

/// The rank modulo a prime, which is at most the true one.
fn least_rank(rows: &[Vec<(usize, Rational)>], columns: usize, budget: &Budget) -> Result<usize, Stopped> {
    // Each has a first entry of 1, and none in the first column of one before it.
    let mut pivots: Vec<Vec<(usize, u64)>> = Vec::new();
    let (mut work, mut meter) = (vec![0; columns], Meter::new(budget));
    for row in rows {
        let form = Affine::from_terms(columns, row, &Rational::ZERO);
        form.nonzeros().for_each(|(j, entry)| work[j] = residue(entry));
        for pivot in &pivots {
            if let factor @ 1.. = work[pivot[0].0] {
                pivot.iter().for_each(|&(j, entry)| work[j] = (work[j] + (PRIME - factor) * entry) % PRIME);
                meter.spend(pivot.len())?;
            }
        }
        meter.spend(columns)?;
        let left = work.iter_mut().map(std::mem::take).enumerate().filter(|&(_, entry)| entry != 0);
        let mut left: Vec<(usize, u64)> = left.collect();
        if let Some(scale) = left.first().map(|&(_, entry)| inverse(entry)) {
            left.iter_mut().for_each(|(_, entry)| *entry = *entry * scale % PRIME);
            pivots.push(left);
        }
    }
    Ok(pivots.len())
}

fn residue(value: &Int) -> u64 {
    let prime = Int::from(PRIME);
    (value - value.div_floor(&prime) * prime).to_i64().expect("it is below the prime") as u64
}

/// By Fermat's little theorem.
fn inverse(residue: u64) -> u64 {
    let step =
        |power: u64, bit: u32| power * power % PRIME * if (PRIME - 2) >> bit & 1 == 1 { residue } else { 1 } % PRIME;
    (0..u32::BITS).rev().fold(1, step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conflict_with_a_needless_member_is_not_called_minimal() {
        let row = |terms: [i32; 2], relation, rhs: i32| {
            Constraint::new(Affine::new(&terms.map(Rational::from), &Rational::ZERO).into(), relation, rhs.into())
        };
        let constraints =
            vec![row([3, 2], Relation::AtMost, -1), row([6, 4], Relation::Equal, 5), row([1, 7], Relation::AtLeast, 0)];
        let problem = Problem { constraints, continuous: vec![0, 1], ..Problem::new(2) };
        let is_minimal = |core: &[Member]| is_minimal(&problem, core, &Budget::UNLIMITED);
        let [first, second, x, y] = [Member::Row(0), Member::Row(1), Member::Lower(0), Member::Lower(1)];
        assert!(is_minimal(&[first, second]) && is_minimal(&[first, x, y]));
        assert!(!is_minimal(&[first, second, x, y]));
    }
}
