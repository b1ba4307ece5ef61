//! Answers against enumeration, and against values that are known by construction.

use latus_bench::crosscheck::{Solvers, solve};
use latus_bench::small::{Small, unboxed};
use latus_core::{Int, Rational, Status};

use crate::support::read;

#[test]
fn both_methods_and_the_best_points_agree_with_enumeration() {
    let solvers = Solvers::default();
    let compare = |seed| solvers.compare(&Small::new(seed)).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
    let seen: Vec<_> = (0..3000).map(compare).collect();
    assert!((1500..2900).contains(&seen.iter().filter(|seen| seen.is_feasible).count()));
    assert!(seen.iter().filter(|seen| seen.tableau_finished).count() > 1000);
}

/// These have regions without interior, far optima, ties at a gap of 0, or scales that are 10⁹ apart.
#[test]
fn problems_that_floats_find_hard_are_finished_and_proved() {
    let solvers = Solvers::default();
    for seed in [9674, 12384, 29603, 48378, 57569, 65029, 96796, 96828, 100883, 199904, 204981, 620763] {
        solvers.compare(&Small::new(seed)).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
    }
    for seed in [18090, 20410, 34760, 44210, 77270, 100210, 102250, 285160, 359460, 444870, 472760] {
        solvers.certified(&unboxed(seed)).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
    }
}

#[test]
fn problems_without_a_box_end_with_a_proof_of_each_status() {
    let solvers = Solvers::default();
    let status = |seed| {
        let problem = unboxed(seed);
        let proved = solvers.certified(&problem).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
        for solver in [&solvers.auto, &solvers.several, &solvers.tableau] {
            let outcome = solve(solver, &problem).unwrap().outcome;
            let may_stop = std::ptr::eq(solver, &solvers.tableau) && outcome.status == Status::Limit;
            assert!(may_stop || (outcome.status, &outcome.bound) == (proved.status, &proved.bound), "seed {seed}");
        }
        proved.status
    };
    let all: Vec<Status> = (0..1000).map(status).collect();
    for status in [Status::Optimal, Status::Infeasible, Status::Unbounded] {
        assert!(all.iter().filter(|&&own| own == status).count() > 20, "{status:?}");
    }
}

#[test]
fn an_objective_that_falls_only_along_a_parabola_is_unbounded() {
    let problem = read("kind,rhs,x,y\nmax,,1,0\n<=,0,0,-1\nsquare,,1,0");
    assert_eq!(Solvers::default().certified(&problem).unwrap().status, Status::Unbounded);
}

#[test]
fn a_point_on_the_boundary_is_in_and_a_hair_beyond_it_is_out() {
    let solvers = Solvers::default();
    for k in [2i64, 1000, 1_000_000_007] {
        // The gradient of the objective is normal to the circle at (3k, 4k), which is thus the only point of value 25k.
        let optimum = |rhs: &Rational| {
            let problem = read(&format!("kind,rhs,x,y\nmax,,3,4\n<=,{rhs},0,0\nsquare,,1,0\nsquare,,0,1"));
            solvers.certified(&problem).unwrap().bound.unwrap()
        };
        let radius_squared = Rational::from(Int::from(5 * k).pow(2));
        assert_eq!(optimum(&radius_squared), Rational::from(25 * k));
        assert_eq!(optimum(&(radius_squared - Rational::new(1, Int::from(10).pow(30)))), Rational::from(25 * k - 1));
    }
}

#[test]
fn optima_that_differ_by_one_part_in_a_quintillion_are_told_apart() {
    let solvers = Solvers::default();
    let hair = Rational::new(1, Int::from(10).pow(18));
    for seed in 0..400 {
        // Small coefficients leave many ties, and a tilt of the costs by a hair decides between them.
        let (mut small, mut random) = (Small::new(seed), fastrand::Rng::with_seed(seed));
        let ties: Vec<Rational> = small.lower.iter().map(|_| Rational::from(random.i32(0..=1))).collect();
        let tilted: Vec<Rational> = ties.iter().map(|cost| cost + &hair * Rational::from(random.i32(-1..=1))).collect();
        small.problem.objective = latus_core::Affine::new(&tilted, &Rational::ONE).into();
        solvers.compare(&small).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));

        let n = small.lower.len();
        let halfway = |j: usize| {
            let unit: Vec<Rational> = (0..n).map(|k| Rational::from(i32::from(k == j))).collect();
            let centre = Rational::new(2 * small.lower[j] + 1, 2) + &tilted[j] - &ties[j];
            latus_core::Square { weight: Rational::ONE, form: latus_core::Affine::new(&unit, &-centre) }
        };
        small.problem.sense = latus_core::Sense::Minimize;
        small.problem.objective = latus_core::Affine::zero(n).into();
        small.problem.objective.squares = (0..n).map(halfway).collect();
        solvers.compare(&small).unwrap_or_else(|fault| panic!("seed {seed}, squares: {fault}"));
    }
}

/// Each needs an exact change of variables before floats can see its structure.
#[test]
fn long_coefficients_that_hide_a_lattice_are_finished_and_proved() {
    let (solvers, mut random) = (Solvers::default(), fastrand::Rng::with_seed(1));
    let cells = |values: &[u128]| values.iter().map(|value| format!(",{value}")).collect::<String>();
    let header = |n: usize| (0..n).fold("kind,constant,rhs".to_owned(), |header, j| format!("{header},x{j}"));
    let optimum = |csv: String| solvers.certified(&read(&csv)).unwrap().bound.unwrap();

    let weights: Vec<u128> = (0..30).map(|_| random.u128(..1 << 34)).collect();
    let sum: u128 = weights.iter().step_by(2).sum();
    let subset_sum = format!("{}\n=,,{sum}{}\nupper,,{}", header(30), cells(&weights), cells(&[1; 30])) + "\n";
    assert_eq!(optimum(subset_sum), Rational::ZERO);

    // The planted point misses each of the twelve short squares by a half, and no integer does better.
    let weights: Vec<u128> = (0..12).map(|_| random.u128(..1 << 100)).collect();
    let mut closest =
        format!("{}\nmin\nsquare,-{},{}\n", header(12), weights[..5].iter().sum::<u128>(), cells(&weights));
    (0..12).for_each(|j| closest += &format!("square,-1/2,{},1\n", ",".repeat(j)));
    assert_eq!(optimum(format!("{closest}lower,,{}\n", ",-inf".repeat(12))), 3.into());

    let prices: Vec<u128> = (0..8).map(|_| 10_000 * random.u128(1..=9) + random.u128(..19) - 9).collect();
    let total = 900 * prices[0] + 400 * prices[1];
    let knapsack = format!("{}\nmin,,{}\n=,,{total}{}\n", header(8), cells(&[1, 2, 3, 4, 5, 6, 7, 8]), cells(&prices));
    assert!(optimum(knapsack) <= 1700.into());
}

#[test]
fn terms_of_very_different_scales_are_finished_and_proved() {
    let cases = [
        ("kind,rhs,x,y,z\nmax,,1e20,1,2\n<=,1000000.5,1,0,0\n<=,5000000,2,3,7\n", "100000000000000000001000000"),
        (
            "kind,weight,constant,x,y\nmin\nsquare,,-0.3,1,1\nsquare,1e40,-0.4,0,1\nlower,,,-inf,-inf\n",
            "1600000000000000000000000000000000000000.09",
        ),
        ("kind,rhs,x,y,z\nmin,,1,1,0\n>=,1e15,2,2,1e-15\nupper,,,,5\n", "500000000000000"),
        // The least x for which x·√2 is this little above an integer.
        (
            "kind,rhs,x,y\nmin,,1,0\nlower,,1\n>=,0,1.414213562373095048801688724209698,-1\n\
             <=,1e-12,1.414213562373095048801688724209698,-1\n",
            "886731088897",
        ),
    ];
    for (csv, optimum) in cases {
        assert_eq!(Solvers::default().certified(&read(csv)).unwrap().bound.unwrap().to_string(), optimum);
    }
}
