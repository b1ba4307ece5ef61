//! The public interface, as a program that depends on the crate uses it.

mod conflicts;
mod watching;

use fastrand::Rng;
use latus_engine::{Cancel, Claim, Error, Expression, Linear, Method, Model, Number, Settings, Solver, Status};

fn solver(settings: Settings) -> Solver {
    Solver::new(settings).unwrap()
}

/// A small model in a box, and the value of each of its feasible points, best first.
fn enumerated(seed: u64) -> (Model, Vec<(i64, Vec<i64>)>) {
    let mut random = Rng::with_seed(seed);
    let n = random.usize(1..5);
    let sign = if random.bool() { 1 } else { -1 };
    let limit = random.i64(-3..25);
    let [a, b, c, d]: [Vec<i64>; 4] = std::array::from_fn(|_| (0..=n).map(|_| random.i64(-3..4)).collect());

    let mut model = Model::new();
    let x: Vec<_> = (0..n).map(|_| model.variable(-2..3)).collect();
    let form = |row: &[i64]| x.iter().zip(row).map(|(&x, &a)| a * x).sum::<Linear>() + row[n];
    let cost = form(&a) + 2 * form(&b).squared();
    if sign == 1 {
        model.minimize(cost)
    } else {
        model.maximize(-cost)
    }
    model.at_least(form(&c) - form(&d).squared(), -limit);

    let at = |row: &[i64], point: &[i64]| row.iter().zip(point).map(|(a, x)| a * x).sum::<i64>() + row[n];
    let mut points: Vec<_> = (0..5_i64.pow(n as u32))
        .map(|code| (0..n as u32).map(|j| code / 5_i64.pow(j) % 5 - 2).collect::<Vec<_>>())
        .filter(|point| at(&c, point) - at(&d, point).pow(2) >= -limit)
        .map(|point| (sign * (at(&a, &point) + 2 * at(&b, &point).pow(2)), point))
        .collect();
    points.sort_by_key(|(value, _)| sign * value);
    (model, points)
}

#[test]
fn every_method_agrees_with_enumeration_in_a_batch() {
    let (models, points): (Vec<_>, Vec<_>) = (0..300).map(enumerated).unzip();
    assert!(points.iter().any(Vec::is_empty));
    for method in [Method::Auto, Method::Witzgall, Method::Search] {
        let solutions = solver(Settings::default().method(method).threads(3)).solve_batch(&models);
        assert_eq!(solutions.len(), models.len());
        for (seed, (solution, points)) in solutions.into_iter().zip(&points).enumerate() {
            let (solution, best) = (solution.unwrap(), points.first().map(|(value, _)| Number::from(*value)));
            let status = if best.is_some() { Status::Optimal } else { Status::Infeasible };
            assert_eq!((solution.status(), solution.objective()), (status, best), "{method}, seed {seed}");
        }
    }
}

#[test]
fn the_k_best_points_agree_with_enumeration() {
    for seed in 0..300 {
        let (model, all) = enumerated(seed);
        let count = [2, 3, 7, 40][seed as usize % 4];
        let found = |threads| {
            let solution = solver(Settings::default().best(count).threads(threads)).solve(&model).unwrap();
            let small = |number: &Number| number.to_i64().unwrap();
            solution
                .points()
                .map(|point| (small(&point.objective()), point.values().iter().map(small).collect()))
                .collect()
        };
        let points: Vec<(i64, Vec<i64>)> = found(1);
        assert!(points.iter().map(|point| point.0).eq(all.iter().take(count).map(|point| point.0)), "seed {seed}");
        assert!(points.iter().all(|point| all.contains(point)), "seed {seed}");
        assert_eq!(points, found(3), "seed {seed}");
    }
}

#[test]
fn unsupported_settings_are_refused_by_name() {
    let refusal = |settings| Solver::new(settings).unwrap_err().to_string();
    assert!(refusal(Settings::default().best(0)).contains("best"));
    assert!(refusal(Settings::default().best(2).certify(true)).contains("certificates"));
    assert!(refusal(Settings::default().best(2).verify(true)).contains("verify"));
    assert!(refusal(Settings::default().gap(Some((-1).into()))).contains("gap"));
    assert!(refusal(Settings::default().best(2).method(Method::Witzgall)).contains("witzgall"));
}

#[test]
fn the_checker_confirms_each_answer_and_keeps_its_proof_only_on_request() {
    let (models, points): (Vec<_>, Vec<_>) = (0..100).map(enumerated).unzip();
    for certify in [false, true] {
        let solutions = solver(Settings::default().verify(true).certify(certify)).solve_batch(&models);
        for (solution, points) in solutions.into_iter().map(Result::unwrap).zip(&points) {
            assert_eq!(solution.bound(), points.first().map(|(value, _)| Number::from(*value)));
            assert_eq!(solution.certificate().is_some(), certify);
        }
    }
}

#[test]
fn continuous_variables_and_logic_are_solved_and_proved() {
    let mut model = Model::new();
    let [on, x, y] = [model.variable(0..=1), model.continuous(0..), model.semi_continuous(2..=3)];
    model.maximize(4 * on + 2 * x + y);
    model.at_most(x, 2);
    model.when(on, true).at_most(3 * x + 2 * y, 5);
    model.sos1([x, y]);
    let solver = solver(Settings::default().certify(true));
    let solution = solver.solve(&model).unwrap();
    assert_eq!(solution.point().unwrap().values(), ["1", "5/3", "0"].map(|value| value.parse().unwrap()));
    assert_eq!(solver.verify(&model, solution.certificate().unwrap()).unwrap().to_string(), "optimal 22/3");
}

#[test]
fn an_irrational_optimum_is_bracketed_whatever_the_gap() {
    let mut model = Model::new();
    let x = model.continuous(..);
    model.maximize(x);
    model.at_most(x.squared(), 2);
    for (gap, width) in [(None, "2e-9"), (Some("0"), "2e-9"), (Some("1e-12"), "2e-12")] {
        let solver = solver(Settings::default().gap(gap.map(|gap| gap.parse().unwrap())).certify(true));
        let solution = solver.solve(&model).unwrap();
        assert_eq!(solution.status(), Status::WithinGap);
        let Ok(Claim::WithinGap { objective, bound, .. }) = solver.verify(&model, solution.certificate().unwrap())
        else {
            panic!("the certificate is of another claim");
        };
        assert!(&objective * &objective < 2.into() && &bound * &bound > 2.into());
        assert!(&bound - &objective < width.parse().unwrap(), "{bound} against {objective}");
    }
}

#[test]
fn logic_that_makes_no_sense_or_does_not_suit_the_method_is_refused() {
    let refusal = |method, build: fn(&mut Model)| {
        let mut model = Model::new();
        model.variable(0..=1);
        build(&mut model);
        solver(Settings::default().method(method)).solve(&model).unwrap_err()
    };
    let invalid: [fn(&mut Model); 3] = [
        |model| {
            let x = model.variable(0..=2);
            model.when(x, true).at_most(x, 1);
        },
        |model| {
            let x = model.continuous(0..=1);
            model.when(x, false).equal(x, 1);
        },
        |model| {
            let x = model.variable(0..=1);
            model.sos2([x, x]);
        },
    ];
    for build in invalid {
        assert!(
            matches!(refusal(Method::Auto, build), Error::InvalidModel { reason, .. } if reason.contains("variable 1"))
        );
    }
    assert_eq!(refusal(Method::Auto, |model| model.sos1([Model::new().variable(..)])), Error::ForeignVariable);
    let continuous = refusal(Method::Witzgall, |model| _ = model.continuous(..));
    assert!(matches!(continuous, Error::Unsupported { reason, .. } if reason.starts_with("variable 1 is continuous")));
}

#[test]
fn a_bad_model_costs_only_its_own_result() {
    let foreign = Model::new().variable(0..);
    let results = Solver::default().solve_each(5, |index| {
        let mut model = Model::new();
        let x = model.variable(1..=9);
        match index {
            1 => {
                let free = model.variable(..);
                model.at_least(free.squared(), 5);
            }
            2 => model.minimize(foreign),
            3 => panic!("planted"),
            _ => model.maximize(x),
        }
        model
    });
    assert!(
        matches!(&results[1], Err(Error::NotConvex { constraint: Some(0), variable: Some(1), direction, .. }) if direction.len() == 2)
    );
    assert!(matches!(results[2], Err(Error::ForeignVariable)));
    assert!(matches!(&results[3], Err(Error::Internal { reason, .. }) if reason == "planted"));
    assert_eq!([0, 4].map(|index| results[index].as_ref().unwrap().objective()), [Some(9.into()), Some(9.into())]);
}

#[test]
fn numbers_of_any_size_stay_exact() {
    let far: Number = "1e30".parse().unwrap();
    let third: Number = "1/3".parse().unwrap();
    let mut model = Model::new();
    let x = model.variable_between(Some(&far - 5), None);
    model.minimize((x - &far - third).squared());
    let solution = Solver::default().solve(&model).unwrap();
    assert_eq!(solution.point().unwrap().value(x), far);
    assert_eq!(solution.bound().unwrap().to_string(), "1/9");
    assert!(Number::try_from(f64::NAN).is_err() && Number::try_from(f64::INFINITY).is_err());
    assert!("1/0".parse::<Number>().is_err());
}

#[test]
fn a_cancel_ends_an_instance_that_has_no_other_limit() {
    let mut random = Rng::with_seed(1);
    let mut model = Model::new();
    let x: Vec<_> = (0..150).map(|_| model.variable(..)).collect();
    let mut square =
        |_| (x.iter().map(|&x| random.i64(-999..1000) * x).sum::<Linear>() + random.i64(0..9_999_999)).squared();
    model.minimize((0..150).map(&mut square).sum::<Expression>());
    for method in [Method::Auto, Method::Witzgall] {
        let cancel = Cancel::new();
        let solver = solver(Settings::default().method(method).time_limit(None).cancel(&cancel));
        std::thread::scope(|scope| {
            let solving = scope.spawn(|| solver.solve(&model));
            std::thread::sleep(std::time::Duration::from_millis(100));
            cancel.cancel();
            assert_eq!(solving.join().unwrap().unwrap().status(), Status::Limit);
        });
    }
}

#[test]
fn a_product_of_continuous_variables_is_maximised_globally() {
    let mut model = Model::new();
    let (x, y) = (model.continuous(0..), model.continuous(0..));
    model.at_most(x + 2 * y, 4);
    model.maximize(x.times(y));
    let solution = solver(Settings::default().verify(true)).solve(&model).unwrap();
    assert_eq!(solution.status(), Status::WithinGap);
    assert!((solution.objective().unwrap().to_f64() - 2.0).abs() <= 2e-9);
}
