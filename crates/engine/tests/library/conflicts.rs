//! `Solver::explain`, against the solver and its checker on models that are built anew from each conflict.

use fastrand::Rng;
use latus_engine::{Explanation, Expression, Linear, Member, Model, Number, Settings, Status};

use crate::solver;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Linear,
    Integer,
    Logic,
    Quadratic,
}

/// A member, by indices that do not depend on which others are there.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Row(usize),
    Set,
    Semi(usize),
    Lower(usize),
    Upper(usize),
}

/// The seed's model, with only the pieces that `keeps` accepts.
fn build(seed: u64, family: Family, keeps: impl Fn(Piece) -> bool) -> Model {
    let (mut random, mut model) = (Rng::with_seed(seed), Model::new());
    let n = random.usize(2..6);
    let mut variable = |j| {
        let is_integer = family != Family::Linear && random.bool();
        let is_semi = family == Family::Logic && random.u8(..4) == 0;
        let lower = Some(Number::from(random.i32(-6..4)) / 2).filter(|_| keeps(Piece::Lower(j)) && !is_semi);
        let upper = Some(Number::from(random.i32(2..9)) / 2).filter(|_| keeps(Piece::Upper(j)) && !is_semi);
        match (lower, upper) {
            _ if is_semi && keeps(Piece::Semi(j)) => model.semi_continuous(2..=3),
            (lower, upper) if is_integer && !is_semi => model.variable_between(lower, upper),
            (Some(lower), Some(upper)) => model.continuous(lower..=upper),
            (Some(lower), None) => model.continuous(lower..),
            (None, Some(upper)) => model.continuous(..=upper),
            (None, None) => model.continuous(..),
        }
    };
    let x: Vec<_> = (0..n).map(&mut variable).collect();
    let switch = model.variable(0..=1);
    for i in 0..random.usize(2..8) {
        // Rows are often parallel, or nearly so in their 17th digit. Free integers would make that a hard question.
        let unit = [1.0, 1.0, if family == Family::Linear { 0.1 + 0.2 } else { 0.5 }][i % 3];
        let mut coefficient = || Number::try_from(f64::from(random.i32(-2..3)) * unit).unwrap();
        let [form, inner] = [(); 2].map(|()| x.iter().map(|&x| x * coefficient()).sum::<Linear>());
        let (rhs, kind, value) = (random.i32(-5..4), random.u8(..4), random.bool());
        match kind {
            _ if !keeps(Piece::Row(i)) => model.at_most(0, 0),
            0 => model.equal(form, rhs),
            1 | 2 if family == Family::Logic => model.when(switch, value).at_most(form, rhs - 4),
            1 if family == Family::Quadratic => model.at_most(Expression::from(form) + inner.squared(), rhs),
            2 => model.at_least(form, -rhs),
            _ => model.at_most(form, rhs),
        }
    }
    if family == Family::Logic && keeps(Piece::Set) {
        model.sos1([x[0], x[1]]);
    }
    model
}

#[test]
fn a_conflict_is_infeasible_and_feasible_without_any_one_member() {
    let (explainer, checker) = (solver(Settings::default()), solver(Settings::default().verify(true)));
    for family in [Family::Linear, Family::Integer, Family::Logic, Family::Quadratic] {
        let mut conflicts = 0;
        for seed in 0..60 {
            let is_feasible = |keeps: &dyn Fn(Piece) -> bool| {
                let solution = checker.solve(&build(seed, family, keeps)).unwrap();
                assert_ne!(solution.status(), Status::Limit, "seed {seed}");
                solution.status() != Status::Infeasible
            };
            let explanation = explainer.explain(&build(seed, family, |_| true)).unwrap();
            let Explanation::Conflict { members, is_minimal, .. } = explanation else {
                assert!(explanation == Explanation::Feasible && is_feasible(&|_| true), "seed {seed}");
                continue;
            };
            let piece = |member| match member {
                Member::Row(row) => Piece::Row(row.index()),
                Member::Semi(x) => Piece::Semi(x.index()),
                Member::Lower(x) => Piece::Lower(x.index()),
                Member::Upper(x) => Piece::Upper(x.index()),
                _ => Piece::Set,
            };
            let pieces: Vec<Piece> = members.into_iter().map(piece).collect();
            assert!(is_minimal && !is_feasible(&|piece| pieces.contains(&piece)), "seed {seed}: {pieces:?}");
            for left_out in &pieces {
                assert!(
                    is_feasible(&|piece| piece != *left_out && pieces.contains(&piece)),
                    "seed {seed}: {left_out:?}"
                );
            }
            conflicts += 1;
        }
        assert!(conflicts >= 15, "{conflicts}");
    }
}

#[test]
fn a_long_chain_is_found_among_many_rows() {
    for is_integer in [false, true] {
        let mut model = Model::new();
        let x: Vec<_> = (0..60).map(|_| if is_integer { model.variable(..) } else { model.continuous(..) }).collect();
        let mut chain = Vec::new();
        for j in 0..60 {
            model.at_most(x[j] + x[(j + 7) % 60], 1000);
            chain.push(Member::Row(model.add_at_least(x[(j + 1) % 60] - x[j], 1)));
        }
        let explanation = solver(Settings::default()).explain(&model).unwrap();
        assert!(matches!(explanation, Explanation::Conflict { members, is_minimal: true, .. } if members == chain));
    }
}
