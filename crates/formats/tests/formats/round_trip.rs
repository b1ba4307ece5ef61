//! Writing a model and reading it again keeps it.

use latus_core::{Affine, Constraint, Expression, Int, Problem, Product, Rational, Relation, Sense, Square};
use latus_formats::{Format, ReadOptions};

use crate::support::*;

const NAME: &str = "=my, model";

const NAMES: [&str; 20] = [
    "x",
    "X",
    "kind",
    "status",
    "comments",
    "var:x",
    "=1+1",
    "-a",
    "a b",
    "a_b",
    "a,\"b\"",
    "größe",
    "e1",
    "End",
    "free",
    "3",
    "x[1]",
    "objvar",
    "Unnamed: 0",
    "$RHS",
];

fn number(random: &mut fastrand::Rng) -> Rational {
    let small = Rational::from(random.i32(-9..=9));
    match random.u8(..12) {
        0..=2 => Rational::ZERO,
        3..=4 => small / Rational::from(random.choice([2, 8, 10, 1000]).unwrap()),
        5 => small / Rational::from(random.i32(3..8)),
        6 => small * Rational::from(Int::from(10).pow(random.u32(17..24))),
        7 => small / Rational::from(Int::from(10).pow(random.choice([19, 40, 1200]).unwrap())),
        _ => small,
    }
}

fn expression(random: &mut fastrand::Rng, n: usize) -> Expression {
    let form =
        |random: &mut fastrand::Rng| Affine::new(&(0..n).map(|_| number(random)).collect::<Vec<_>>(), &number(random));
    let mut expression = Expression::from(form(random));
    for _ in 0..random.usize(..3) {
        let (weight, form) = (number(random), form(random));
        if n == 0 || random.bool() {
            expression.squares.push(Square { weight, form });
        } else {
            expression.products.push(Product { weight, variable: random.usize(..n), form });
        }
    }
    expression
}

fn problem(random: &mut fastrand::Rng) -> Problem {
    let n = random.usize(..4);
    let constraint = |random: &mut fastrand::Rng| Constraint {
        name: random.choice(["", "", "obj", "c1", "=a", "st", "my row"]).unwrap().into(),
        expression: expression(random, n),
        relation: random.choice([Relation::AtMost, Relation::AtLeast, Relation::Equal]).unwrap(),
        rhs: number(random),
        condition: None,
    };
    Problem {
        sense: random.choice([Sense::Minimize, Sense::Maximize]).unwrap(),
        objective: expression(random, n),
        constraints: (0..random.usize(..3)).map(|_| constraint(random)).collect(),
        lower: (0..n).map(|_| random.bool().then(|| number(random))).collect(),
        upper: (0..n).map(|_| random.bool().then(|| number(random))).collect(),
        ..Problem::new(n)
    }
}

/// The objective at a point, how each row is violated, and whether the bounds hold. Rows beyond `rows` count as bounds.
fn behaviour(
    problem: &Problem,
    rows: usize,
    x: &[Int],
) -> (Sense, Rational, Vec<(Relation, std::cmp::Ordering)>, bool) {
    let sides = problem.constraints[..rows].iter().map(|row| (row.relation, row.expression.value(x).cmp(&row.rhs)));
    let bounds = Problem { constraints: problem.constraints[rows..].to_vec(), ..problem.clone() };
    (problem.sense, problem.objective.value(x), sides.collect(), bounds.is_feasible(x))
}

/// Each row of `copy` is that of `original` times a positive factor, as seen at these points.
fn rows_are_proportional(original: &Problem, copy: &Problem, points: &[Vec<Int>]) -> bool {
    original.constraints.iter().zip(&copy.constraints).all(|(a, b)| {
        let pairs = points.iter().map(|x| [a, b].map(|row| row.expression.value(x) - &row.rhs));
        let factors: Vec<Rational> = pairs.filter(|[a, _]| !a.is_zero()).map(|[a, b]| b / a).collect();
        factors.iter().all(|factor| *factor == factors[0])
    })
}

#[test]
fn every_format_keeps_a_random_model() {
    for seed in 0..250 {
        let mut random = fastrand::Rng::with_seed(seed);
        let original = problem(&mut random);
        let (n, rows) = (original.variables(), original.constraints.len());
        let variables = random.choose_multiple(NAMES, n);
        let mut coordinate = |j: usize| {
            let near = random.choice([&original.lower[j], &original.upper[j], &None]).unwrap();
            near.as_ref().map_or(Int::from(random.i32(-9..9)), Rational::floor) + Int::from(random.i32(-1..=1))
        };
        let points: Vec<Vec<Int>> = (0..6).map(|_| (0..n).map(&mut coordinate).collect()).collect();

        for format in [Format::Csv, Format::Lp, Format::Mps] {
            let text = written(format, NAME, &original, &variables);
            let shown = format!("seed {seed}:\n{text}");
            let look = |read: &latus_formats::Instance| {
                (
                    read.problem.clone(),
                    (0..read.problem.variables()).map(|j| read.variable(j).to_owned()).collect::<Vec<_>>(),
                )
            };
            let [(name, read)] = read_source(open("-", &text, &ReadOptions::default()), look).try_into().expect(&shown);
            let (copy, names) = read.expect(&shown);
            for x in &points {
                assert_eq!(behaviour(&copy, rows, x), behaviour(&original, rows, x), "{shown}");
            }
            assert!(rows_are_proportional(&original, &copy, &points), "{shown}");
            if format == Format::Csv {
                assert!(name == NAME && names == variables, "{shown}");
                assert!(copy.lower == original.lower && copy.upper == original.upper, "{shown}");
                assert!(
                    copy.constraints.iter().zip(&original.constraints).all(|(a, b)| a.name == b.name && a.rhs == b.rhs)
                );
            }
        }
    }
}

#[test]
fn an_lp_file_is_written_for_any_reader() {
    let csv = "kind,name,constant,rhs,a b,end\nmin,,,,1/3,\nsquare,,,,,1\n<=,,1,2,1/7,0.5\nupper,,,,1e20,7/3\n";
    let texts = read_source(open("a.csv", csv, &ReadOptions::default()), |read| {
        written(Format::Lp, "a", &read.problem, &["a b", "end"])
    });
    let expected = "\
\\ a
\\ The variable a_b stands for a b
\\ The variable _end stands for end
\\ The row a_b_upper stands for a b_upper
Minimize
 obj: + 0 a_b + 0 _end + 1 objvar
Subject To
 c1: + 2 a_b + 7 _end <= 14
 a_b_upper: + 1 a_b <= 100000000000000000000
 objdef: + 1 a_b - 3 objvar + [ + 3 _end ^2 ] <= 0
Bounds
 0 <= a_b <= +inf
 0 <= _end <= 2
 -inf <= objvar <= +inf
General
 a_b _end
End
";
    assert_eq!(texts[0].1.as_ref().unwrap(), expected);
}

#[test]
fn what_the_first_release_wrote_keeps_its_huge_bounds() {
    let power = |exponent| Int::from(10).pow(exponent);
    let best = [Int::ZERO, power(35), -power(1200)];
    let files =
        [("huge.lp", include_str!("../release-0.1/huge.lp")), ("huge.mps", include_str!("../release-0.1/huge.mps"))];
    for (file, text) in files {
        warned(file, text, &[]);
        let [(_, read)] =
            read_source(open(file, text, &ReadOptions::default()), |read| read.problem.clone()).try_into().unwrap();
        let problem = read.unwrap();
        assert_eq!(problem.objective.value(&best), Rational::from(power(35) + power(1200)) + Rational::new(1, 2));
        let beyond = [
            [Int::ONE, power(35), Int::ZERO],
            [power(30) + Int::ONE, Int::ZERO, Int::ZERO],
            [Int::ZERO, Int::ZERO, &best[2] - Int::ONE],
        ];
        assert!(problem.is_feasible(&best) && !beyond.iter().any(|x| problem.is_feasible(x)), "{file}");
    }
}
