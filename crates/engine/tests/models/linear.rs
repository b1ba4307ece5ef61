//! Linear programs and dual values: every answer is replayed by the checker, and the duals are held to the conditions of
//! Karush, Kuhn and Tucker in plain fractions.

use fastrand::Rng;
use latus_core::{
    Affine, Budget, Condition, Constraint, Expression, Int, Outcome, Problem, Rational, Relation, Sense, Square, Status,
};
use latus_engine::internal::add_duals;
use latus_engine::internal::searches::{Options, solve};

#[derive(Clone, Copy, PartialEq)]
enum Data {
    /// Small integers, which give ties and dependent rows.
    Tied,
    /// The same, with some sides and costs off by 10⁻¹³ to 10⁻⁴⁰.
    NearlyTied,
    SeventeenDigits,
    /// Rows and columns whose sizes differ by up to 10⁴⁰⁰.
    Scaled,
}

fn power_of_ten(exponent: i32) -> Rational {
    let power = Rational::from(Int::from(10).pow(exponent.unsigned_abs()));
    if exponent < 0 { power.recip() } else { power }
}

/// Short rows around a point, so that each rule of presolve has work.
fn program(size: usize, data: Data, random: &mut Rng) -> Problem {
    let (n, m) = (random.usize(size / 2..size) + 1, random.usize(size / 2..size));
    let number = |random: &mut Rng| match data {
        Data::SeventeenDigits => Rational::from(random.i64(-(1 << 56)..1 << 56)) * power_of_ten(-16),
        _ => [-3, -1, -1, 1, 1, 2][random.usize(..6)].into(),
    };
    let noise = |random: &mut Rng| match data == Data::NearlyTied && random.u8(..4) == 0 {
        true => Rational::from(random.i32(-1..3)) * power_of_ten(-random.i32(13..40)),
        false => Rational::ZERO,
    };
    let scale = |random: &mut Rng| {
        power_of_ten(if data == Data::Scaled { random.i32(-3..4) * [1, 4, 60][size % 3] } else { 0 })
    };
    let room =
        |random: &mut Rng| [Some(0), Some(0), Some(1), Some(4), Some(4), None][random.usize(..6)].map(Rational::from);
    let (units, point): (Vec<_>, Vec<_>) = (0..n).map(|_| (scale(random), Rational::from(random.i32(-3..4)))).unzip();
    let mut problem = Problem { continuous: (0..n).collect(), ..Problem::new(n) };
    for j in 0..n {
        problem.lower[j] = room(random).map(|room| (&point[j] - room) / &units[j]);
        problem.upper[j] = room(random).map(|room| (&point[j] + room + Rational::from(random.i32(0..2))) / &units[j]);
    }
    let costs: Vec<_> = units.iter().map(|unit| (number(random) + noise(random)) * unit).collect();
    problem.objective = Affine::new(&costs, &number(random)).into();
    problem.sense = if random.bool() { Sense::Minimize } else { Sense::Maximize };
    for _ in 0..m {
        let (mut entries, unit) = (vec![Rational::ZERO; n], scale(random));
        (0..random.usize(1..6)).for_each(|_| entries[random.usize(..n)] = number(random));
        let value: Rational = entries.iter().zip(&point).map(|(entry, x)| entry * x).sum();
        let entries: Vec<_> = entries.iter().zip(&units).map(|(entry, own)| entry * own * &unit).collect();
        for _ in 0..1 + usize::from(random.u8(..4) == 0) {
            let (relation, sign) =
                [(Relation::AtMost, 1), (Relation::AtLeast, -1), (Relation::Equal, 0)][random.usize(..3)];
            let slack =
                Rational::from(if random.usize(..8 * size) == 0 { -9 } else { random.i32(0..3) }) + noise(random);
            let rhs = (&value + slack * Rational::from(sign)) * &unit;
            problem.constraints.push(Constraint::new(Affine::new(&entries, &Rational::ZERO).into(), relation, rhs));
        }
    }
    problem
}

fn gradient(expression: &Expression, x: &[Rational]) -> Vec<Rational> {
    let mut gradient: Vec<_> = (0..x.len()).map(|j| expression.linear.coefficient(j)).collect();
    for Square { weight, form } in &expression.squares {
        let value = (0..x.len()).map(|j| form.coefficient(j) * &x[j]).sum::<Rational>() + form.constant_term();
        (0..x.len())
            .for_each(|j| gradient[j] = &gradient[j] + Rational::from(2) * weight * &value * form.coefficient(j));
    }
    gradient
}

fn assert_exact_duals(problem: &Problem, outcome: &Outcome, seed: u64) {
    let (duals, point) = (outcome.duals.as_ref().expect("there are duals"), &outcome.points[0]);
    assert!(duals.are_exact, "seed {seed}");
    let x: Vec<_> = (0..problem.variables()).map(|j| point.value(j)).collect();
    let signed = |dual: &Rational| if problem.sense == Sense::Minimize { dual.clone() } else { -dual };
    let mut rest = gradient(&problem.objective, &x);
    for (row, dual) in problem.constraints.iter().zip(duals.rows.iter().flatten()).filter(|(_, dual)| !dual.is_zero()) {
        let is_on = row.condition.is_none_or(|on| x[on.variable] == u32::from(on.value).into());
        let wrong = if signed(dual).is_positive() { Relation::AtMost } else { Relation::AtLeast };
        let is_tight = row.expression.value_over(&point.values, &point.denominator) == row.rhs;
        assert!(is_on && is_tight && row.relation != wrong, "seed {seed}");
        rest.iter_mut().zip(gradient(&row.expression, &x)).for_each(|(rest, slope)| *rest = &*rest - slope * dual);
    }
    for (j, dual) in duals.variables.iter().enumerate() {
        assert_eq!(dual.as_ref(), Some(&rest[j]), "seed {seed}");
        let end = if signed(&rest[j]).is_positive() { &problem.lower[j] } else { &problem.upper[j] };
        assert!(rest[j].is_zero() || !problem.is_continuous(j) || end.as_ref() == Some(&x[j]), "seed {seed}");
    }
}

fn proved(problem: &Problem, options: Options, seed: u64) -> Outcome {
    let answer = solve(problem, &Options { best: 1, certify: true, ..options }, &Budget::UNLIMITED).unwrap();
    let proof = answer.proof.unwrap_or_else(|| panic!("seed {seed}: {:?}", answer.outcome));
    latus_verify::verify(problem, &proof, &Budget::UNLIMITED).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}"));
    answer.outcome
}

#[test]
fn every_ending_is_proved_and_every_optimum_has_exact_duals() {
    for data in [Data::Tied, Data::NearlyTied, Data::SeventeenDigits, Data::Scaled] {
        let mut statuses = Vec::new();
        for seed in 0..150 {
            let problem = program([6, 13, 44, 48, 49][seed as usize % 5], data, &mut Rng::with_seed(seed));
            let mut outcome = proved(&problem, Options { duals: true, ..Options::default() }, seed);
            if outcome.status == Status::Optimal {
                assert_exact_duals(&problem, &outcome, seed);
                outcome.duals = None;
                add_duals(&problem, &mut outcome, &Budget::UNLIMITED);
                assert_exact_duals(&problem, &outcome, seed);
            }
            statuses.push(outcome.status);
        }
        assert!(
            [Status::Optimal, Status::Infeasible, Status::Unbounded].iter().all(|status| statuses.contains(status))
        );
        assert!(!statuses.contains(&Status::Limit));
    }
}

#[test]
fn duals_hold_with_integers_indicators_and_quadratic_costs() {
    let mut optima = 0;
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let mut problem = program([8, 30][seed as usize % 2], Data::Tied, random);
        let n = problem.variables();
        problem
            .continuous
            .retain(|&j| j > 0 && (random.u8(..4) > 0 || problem.lower[j].is_none() || problem.upper[j].is_none()));
        (problem.lower[0], problem.upper[0]) = (Some(Rational::ZERO), Some(Rational::ONE));
        problem.constraints[0].condition = random.bool().then_some(Condition { variable: 0, value: random.bool() });
        for _ in 0..random.usize(..2) * n {
            let terms = [(random.usize(..n), Rational::ONE), (random.usize(..n), Rational::new(1, 3))];
            let weight = Rational::from(if problem.sense == Sense::Minimize { 1 } else { -1 });
            problem.objective.squares.push(Square { weight, form: Affine::from_terms(n, &terms, &Rational::ONE) });
        }
        let mut outcome = proved(&problem, Options::default(), seed);
        if outcome.status == Status::Optimal {
            add_duals(&problem, &mut outcome, &Budget::UNLIMITED);
            assert_exact_duals(&problem, &outcome, seed);
            optima += 1;
        }
    }
    assert!(optima > 60);
}

#[test]
fn a_curved_row_gets_its_multiplier_in_floats() {
    let unit = |j: usize| Affine::from_terms(2, &[(j, Rational::ONE)], &Rational::ZERO);
    let squares = [0, 1].map(|j| Square { weight: Rational::ONE, form: unit(j) }).into();
    let disc = Constraint::new(Expression { squares, ..Affine::zero(2).into() }, Relation::AtMost, 3.into());
    let objective = Affine::new(&[1.into(), 2.into()], &Rational::ZERO).into();
    let problem = Problem {
        sense: Sense::Maximize,
        objective,
        constraints: vec![disc],
        continuous: vec![0, 1],
        ..Problem::new(2)
    };
    let mut outcome = proved(&problem, Options::default(), 0);
    add_duals(&problem, &mut outcome, &Budget::UNLIMITED);
    // The optimum is √(5·b), whose derivative at b = 3 is √(5/12).
    let duals = outcome.duals.unwrap();
    assert!(!duals.are_exact && (duals.rows[0].as_ref().unwrap().to_f64() - (5.0_f64 / 12.0).sqrt()).abs() < 1e-4);
}

#[test]
fn a_gap_spares_a_program_its_long_optimum() {
    let (n, random) = (150, &mut Rng::with_seed(1));
    let mut number = || Rational::from(random.i64(1 << 52..1 << 56)) * power_of_ten(-16);
    let mut problem = Problem { continuous: (0..n).collect(), ..Problem::new(n) };
    let mut costs = vec![Rational::ZERO; n];
    for i in 0..n {
        let terms = [i, (i + 1) % n, (7 * i + 3) % n].map(|j| (j, number()));
        terms.iter().for_each(|(j, entry)| costs[*j] = &costs[*j] + entry * Rational::new(1 + i % 5, 3));
        let rhs = terms.iter().map(|term| term.1.clone()).sum::<Rational>() + number() * power_of_ten(-6);
        problem.constraints.push(Constraint::new(
            Affine::from_terms(n, &terms, &Rational::ZERO).into(),
            Relation::AtLeast,
            rhs,
        ));
    }
    problem.objective = Affine::new(&costs, &Rational::ONE).into();
    let exact = proved(&problem, Options::default(), 0);
    let near = proved(&problem, Options { gap: Some(power_of_ten(-9)), duals: true, ..Options::default() }, 0);
    assert_eq!((exact.status, near.status), (Status::Optimal, Status::WithinGap));
    assert!(near.bound <= exact.bound && near.points[0].denominator.bits() * 10 < exact.points[0].denominator.bits());
    assert!(near.duals.unwrap().rows.iter().flatten().all(|dual| !dual.is_negative()));
}
