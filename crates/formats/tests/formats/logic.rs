//! Continuous and semi variables, indicator rows and ordered sets, in each format.

use latus_core::{Affine, Condition, Constraint, Int, OrderedSet, Problem, Rational, Relation};
use latus_formats::{Format, ReadOptions};

use crate::support::*;

const MODEL: &str = "min 1 x + 2 y + 3 b; c: if b = 0, 1 x + 1 y + 1 x*x <= 4; real x in 0.5..3 or 0; y in 2..inf or 0; \
                     b in 0..1; sos1 one(x y); sos2 two(b x y)";

const CSV: &str = "\
kind,name,rhs,x,y,b
min,,,1,2,3
<=,c,4,1,1,
if,b,0,,,
square,,,1,,
lower,,,0.5,2,
upper,,,3,,1
Continuous,,,1,0,
semi,,,,1,
semi,,,1.0,1,
sos1,one,,1,1,
SOS2,two,,0,1/3,-7
";

const LP: &str = "\
min
 x + 2 y + 3 b
st
 c: b = 0 -> x + y + [ x^2 ] <= 4
bounds
 0.5 <= x <= 3
 y >= 2
general
 y
binary
 b
semi-continuous
 x y
sos
 one: S1:: x:1 y:1
 two: s2 :: x : 0 y : 1e1
  b:-7
end
";

const MPS: &str = "\
NAME
ROWS
 N o
 L c
COLUMNS
 x o 1 c 1
 y o 2 c 1
 b o 3
RHS
 R c 4
BOUNDS
 LO B x 0.5
 SC B x 3
 SI B y 1e30
 LO B y 2
 BV B b
SOS
 S1 SOS one 1
 x:1
 one y 2
 S2 two
 x 0
 y 10
 b -7
QCMATRIX c
 x x 1
INDICATORS
 IF c b 0
ENDATA
";

#[test]
fn every_format_has_them() {
    let moved = CSV.replace("if,b,0,,,\nsquare,,,1,,", "square,,,1,,\nif,b,0,,,");
    let general = LP.replace("st\n", "st\nGeneral Constraints\n");
    for (file, text) in [("a.csv", CSV), ("a.csv", &moved), ("a.lp", LP), ("a.lp", &general), ("a.mps", MPS)] {
        assert_eq!(warned(file, text, &[]), MODEL, "{text}");
    }
    assert_eq!(model("a.lp", LP.replace("one: ", "")), MODEL.replace("one", ""));
    let ranged = model("a.mps", MPS.replace("BOUNDS", "RANGES\n R c 1\nBOUNDS"));
    assert_eq!(ranged.matches("if b = 0").count(), 2, "{ranged}");
}

#[test]
fn a_slip_in_them_is_named() {
    let cases: [(&str, &str, &str, &[&str]); 20] = [
        (CSV, "3,,1", "3,,2", &["line 3", "`b` switches", "0/1"]),
        (CSV, "1,0,\n", "1,0,1\n", &["line 3", "`b` switches"]),
        (CSV, "if,b,0", "if,b,2", &["line 4, column 3", "0 or 1"]),
        (CSV, "if,b,0", "if,b,", &["line 4", "0 or 1"]),
        (CSV, "if,b,0", "if,,0", &["line 4", "`name` column"]),
        (CSV, "if,b,0,,,", "if,b,0,,,1", &["line 4, column 6", "an `if` line does not use"]),
        (CSV, "lower", "if,b,1\nlower", &["line 6", "second `if`"]),
        (CSV, "<=", "if,b,1\n<=", &["line 3", "does not follow a constraint"]),
        (CSV, "semi,,,,1", "semi,,,,2", &["line 9, column 5", "`2` is no mark"]),
        (CSV, "semi,,,,1", "semi,y,,,1", &["line 9, column 2", "does not use"]),
        (CSV, "1/3", "0", &["line 12", "order is open"]),
        (CSV, "1/3", "inf", &["line 12, column 5", "not finite"]),
        (LP, "binary", "general", &["line 4", "`b` switches"]),
        (LP, "b = 0", "b = 2", &["line 4", "0 or 1"]),
        (LP, "y:1", "x:2", &["line 15", "twice"]),
        (LP, "y:1", "y", &["a weight"]),
        (MPS, "BV B b", "UP B b 1", &["line 4", "`b` switches"]),
        (MPS, "IF c b 0", "IF c b 0\n IF c b 1", &["line 29", "second indicator"]),
        (MPS, "IF c", "IF o", &["line 28", "N row"]),
        (MPS, " y 10", " z 10", &["line 23", "`z` is not a column"]),
    ];
    for (text, old, new, parts) in cases {
        let file = [(CSV, "a.csv"), (LP, "a.lp"), (MPS, "a.mps")].iter().find(|pair| pair.0 == text).unwrap().1;
        assert_refused(file, text.replacen(old, new, 1), parts);
    }
}

/// Three variables of any kinds, of which the last is binary, and numbers that LP and MPS cannot all hold.
fn problem(random: &mut fastrand::Rng, values: &[Rational]) -> Problem {
    let mut problem = Problem::new(3);
    for j in 0..2 {
        let [a, b] = [(); 2].map(|()| random.choice(values).cloned());
        (problem.lower[j], problem.upper[j]) =
            if random.u8(..8) == 0 { (a, b) } else { (a.clone().min(b.clone()), a.max(b)) };
        problem.lower[j].take_if(|_| random.u8(..5) == 0);
        problem.upper[j].take_if(|_| random.u8(..5) == 0);
        problem.continuous.extend(random.bool().then_some(j));
        problem.semi.extend(random.bool().then_some(j));
    }
    problem.upper[2] = Some(Rational::ONE);
    let form = Affine::new(&[Rational::new(1, 3), Rational::ONE, Rational::ZERO], &Rational::ZERO);
    let condition = Some(Condition { variable: 2, value: random.bool() });
    problem.constraints.push(Constraint { condition, ..Constraint::new(form.into(), Relation::AtLeast, 1.into()) });
    let mut members = vec![0, 1, 2];
    random.shuffle(&mut members);
    members.truncate(random.usize(1..4));
    problem.sets.push(OrderedSet { name: String::new(), width: random.usize(1..3), members });
    problem
}

/// Whether the point is feasible, once each variable that the writer has added is solved from its equation.
fn allows(problem: &Problem, point: &[Rational]) -> bool {
    let mut point = point.to_vec();
    for row in problem.constraints.iter().filter(|row| row.relation == Relation::Equal) {
        let form = &row.expression.linear;
        let rest = point.iter().enumerate().fold(Rational::ZERO, |sum, (j, x)| sum + form.coefficient(j) * x);
        point.push(-rest / form.coefficient(point.len()));
    }
    let Affine { coefficients, denominator, .. } = Affine::new(&point, &Rational::ZERO);
    problem.is_feasible_over(&coefficients.dense(), &denominator)
}

#[test]
fn every_format_keeps_the_feasible_points() {
    let huge = Rational::from(Int::from(10).pow(25));
    let mut values =
        [(-7, 3), (-1, 1), (0, 1), (1, 3), (1, 2), (1, 1), (5, 3), (3, 1)].map(|(p, q)| Rational::new(p, q)).to_vec();
    values.extend([-&huge, &huge + Rational::ONE, huge]);
    let mut feasible = 0;
    for seed in 0..200 {
        let original = problem(&mut fastrand::Rng::with_seed(seed), &values);
        for format in [Format::Csv, Format::Lp, Format::Mps] {
            let text = written(format, "a", &original, &["S1", "inflow", "BND"]);
            let [(_, copy)] =
                read_source(open("-", &text, &ReadOptions::default()), |read| read.problem.clone()).try_into().unwrap();
            let copy = copy.expect(&text);
            for (x, y) in values.iter().flat_map(|x| values.iter().map(move |y| (x, y))) {
                for point in [0, 1].map(|b| [x.clone(), y.clone(), b.into()]) {
                    assert_eq!(allows(&copy, &point), allows(&original, &point), "seed {seed}, {point:?}:\n{text}");
                    feasible += usize::from(allows(&original, &point));
                }
            }
        }
    }
    assert!(feasible > 3000, "{feasible}");
}
