//! The LP reader, and the integer view of a model with continuous variables.

use latus_core::{Point, Rational};

use crate::support::*;

/// The model with these lines before a section that makes x and y integers.
#[track_caller]
fn with_integers(lines: &str) -> String {
    model("a.lp", format!("{lines}\nGeneral\n x y\nEnd\n"))
}

#[test]
fn reads_the_spellings_of_terms_and_rows() {
    let text = "\\ remark\nMAXIMISE\n profit: 3 + 2x - -y - [ 2 x^2 + 4 x * y\n + y ^ 2 + y*y ]/2 + .5e1 \\ more\ns.t.\n\
                c-1: x + 2 + 1.5 x =< 3 c2 : -[x ^2] > -1e1\n -1 <= x - y <= 1\n 3 * y = 6\n empty: <= 1\n 0 >= -1\n x <= +inf";
    assert_eq!(
        with_integers(text),
        "max 2 x + 1 y + -1 x*x + -2 x*y + -1 y*y + 8; c-1: 2.5 x + 2 <= 3; c2: -1 x*x >= -10; 1 x + -1 y >= -1; \
         1 x + -1 y <= 1; 3 y = 6; empty: 0 <= 1; 0 >= -1; x in 0..inf; y in 0..inf"
    );
}

#[test]
fn reads_bounds_as_the_solvers_do() {
    let cases = [
        ("x <= -1", "0..-1"),
        ("x free", "-inf..inf"),
        ("-INF <= x <= 4.5", "-inf..4.5"),
        ("4 >= x >= -2", "-2..4"),
        ("x = 3", "3..3"),
        ("-1e20 <= x <= 1e30", "-inf..inf"),
        ("x <= 99999999999999999999", "0..99999999999999999999"),
        ("x >= 2\n x <= 7", "2..7"),
        ("-3 <= x <= 9\nBinary\n x", "0..1"),
        ("x = 0\nbin\n x\nsemi\nsos", "0..0"),
    ];
    for (lines, range) in cases {
        assert_eq!(with_integers(&format!("min\n x\nbounds\n {lines}")), format!("min 1 x; x in {range}; y in 0..inf"));
    }
}

#[test]
fn a_name_may_be_a_word_of_the_format() {
    let text = "Minimize\n max: bin + 2 end\nSubject To\n st: x[1,-2] + [ x[1,-2]^2] <= 4\n gen + bin >= 1\n\
                Lazy Constraints 2\n end <= 5\nBounds\n bin <= 3\nGeneral\n bin x[1,-2]\n end\n gen\nEnd";
    assert_eq!(
        model("a.lp", text),
        "min 1 bin + 2 end; st: 1 x[1,-2] + 1 x[1,-2]*x[1,-2] <= 4; 1 bin + 1 gen >= 1; 1 end <= 5; \
         bin in 0..3; end in 0..inf; x[1,-2] in 0..inf; gen in 0..inf"
    );
}

#[test]
fn reads_the_file_however_it_was_saved() {
    let clean = "Minimize\n obj: - x\nSubject To\n c: x <= 4\nGeneral\n x\nEnd\n";
    let typeset =
        format!("\u{feff}{}", clean.replace('-', "−").replace("<=", "≤").replace(' ', "\u{a0}").replace('\n', "\r\n"));
    for (file, bytes) in [("a.lp", typeset.into_bytes()), ("a.LP.gz", gzip(clean)), ("-", clean.into())] {
        assert_eq!(model(file, bytes), "min -1 x; c: 1 x <= 4; x in 0..inf");
    }
}

#[test]
fn refuses_what_it_would_have_to_guess() {
    let cases: [(&str, &[&str]); 22] = [
        ("min\n [ x ^ 2 ]", &["line 2, column 10", "write `] / 2`"]),
        ("min\n x\nst\n [ x ^ 2 ] / 2 <= 1", &["line 4", "objective only"]),
        ("min\n x ^ 2", &["outside brackets"]),
        ("min\n [ x ^ 3 ] / 2", &["`3`", "only power"]),
        ("min\n [ 2 x ] / 2", &["not quadratic"]),
        ("min\n [ 2 x y ] / 2", &["line 2, column 8", "write `*`"]),
        ("min\n x y", &["line 2, column 4", "`y`"]),
        ("min\n 1/3 x", &["fraction"]),
        ("min\n 1,5 x", &["`1,5` is not a number"]),
        ("min\n inf x", &["`inf`"]),
        ("min\n x\nst\n x >= y", &["line 4", "left side"]),
        ("min\n x\nst\n x <= 3 + 2\n + y <= 1", &["line 4", "one number"]),
        ("min\n x\nst\n 1 <= x >= 3", &["same way"]),
        ("min\n x\nst\n x >= inf", &["no point can meet"]),
        ("min\n x\nst\n c: x = 1 <-> y <= 2", &["line 4", "equivalence"]),
        ("min\n x\nPWLObj\n x: (0, 1) (1, 2)", &["line 3", "piecewise"]),
        ("/* plan */\nmax: 3 x;", &["line 1", "lp_solve"]),
        ("min\n x\nGeneral Constraints\n g: x = MAX ( y , 1 )", &["general constraints"]),
        ("min multi-objectives\n a: x", &["several objectives"]),
        ("min\n x\nbounds\n x >= 1e20", &["line 4", "wrong side"]),
        ("Minimze\n x", &["line 1", "did you mean `minimize`"]),
        ("min\n x\nmax\n y", &["line 3", "one objective"]),
    ];
    for (lines, parts) in cases {
        assert_refused("a.lp", format!("{lines}\nGeneral\n x y\nEnd\n"), parts);
    }
    assert_refused("a.lp", "min\n x\nGeneral\n x\n", &["line 4", "`End`", "cut short"]);
    assert_refused("a.lp", "min\n x\nGeneral\n x\nEnd\nBounds\n x <= 1", &["line 6", "after `End`"]);
}

#[test]
fn a_fixed_continuous_variable_is_replaced_by_its_value() {
    let free = "x in 0..inf; y in 0..inf";
    let by_bounds = with_integers("min\n x + 4 k\nst\n y + [ x * k + k ^ 2 ] <= 3\nbounds\n k = 0.5");
    assert_eq!(by_bounds, format!("min 1 x + 2; 0.5 x + 1 y + 0.25 <= 3; {free}"));
    assert_eq!(with_integers("min\n x + k\nst\n 3 k = 1"), format!("min 1 x + 1/3; {free}"));
    assert_eq!(with_integers("min\n x + k\nst\n k = -1"), format!("min 1 x + -1; bounds of k: 0 >= 1; {free}"));
    assert_eq!(with_integers("min\n x + k\nst\n k = 1\n k = 2"), format!("min 1 x + 1; 1 = 2; {free}"));
}

#[test]
fn an_objective_variable_is_replaced_by_its_row() {
    let cases = [
        ("min\n t\nst\n 3 t - x - [ y ^ 2 ] >= 1\nbounds\n t free", "min 1/3 x + 1/3 y*y + 1/3"),
        ("max\n 2 t\nst\n t + x = 5\nbounds\n -inf <= t <= 4", "max -2 x + 10; upper bound of t: 1 x + -5 >= -4"),
        // The default bound of 0 is proved not to matter, term by term and as a sum of squares.
        ("min\n t\nst\n x + 2 y - t <= 0", "min 1 x + 2 y"),
        ("min\n t\nst\n - 2 x + [ x ^ 2 ] - t = -1", "min -2 x + 1 x*x + 1"),
        ("min\n t\nst\n t - x = -1", "min 1 x + -1; lower bound of t: 1 x + -1 >= 0"),
        ("min\n t\nst\n c: t - x <= -1", "min 0; c: 1 x + -1 >= 0"),
    ];
    for (lines, start) in cases {
        let found = with_integers(lines);
        assert_eq!(found, format!("{start}; x in 0..inf; y in 0..inf"), "{lines}");
    }
    assert_eq!(
        with_integers("min\n t\nst\n c: 2 t - x >= -3"),
        "min 0.5 t * 2; c: -0.5 t * 2 + 0.5 x + -1.5 <= 0; t * 2 in 0..inf; x in 0..inf; y in 0..inf"
    );
}

/// The best value over x in -3..=3 and t in twelfths, among which is every t that a row below can force.
#[test]
fn an_objective_variable_keeps_the_optimum() {
    use latus_core::{Int, Rational, Sense};
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..400 {
        let [cost, factor] = [(); 2].map(|()| random.choice([-3, -2, -1, 1, 2, 3]).unwrap());
        let [slope, curve, rhs, other] = [(); 4].map(|()| random.i64(-2..=2));
        let (lower, upper) = (random.i64(-9..3), random.i64(-3..9));
        let (relation, sense) = (random.choice(["<=", ">=", "="]).unwrap(), random.choice(["min", "max"]).unwrap());
        let text = format!(
            "{sense}\n {cost} t + {other} x\nst\n {factor} t + {slope} x + [ {curve} x ^ 2 ] {relation} {rhs}\n\
             bounds\n -3 <= x <= 3\n {lower} <= t <= {upper}\ngeneral\n x\nend"
        );
        let holds = |&(x, t): &(i64, i64)| {
            let excess = factor * t + 12 * (slope * x + curve * x * x - rhs);
            (excess <= 0 || relation == ">=") && (excess >= 0 || relation == "<=")
        };
        let points = (-3..=3).flat_map(|x| (12 * lower..=12 * upper).map(move |t| (x, t))).filter(holds);
        let values = points.map(|(x, t)| Rational::new(cost * t + 12 * other * x, 12));
        let expected = if sense == "min" { values.min() } else { values.max() };

        let found = read_source(open("a.lp", &text, &Default::default()), |instance| {
            let problem = &instance.problem;
            let points = (-3..=3).flat_map(|x| (-27..=27).map(move |t| [Int::from(t), Int::from(x)]));
            let points =
                points.map(|point| point[2 - problem.variables()..].to_vec()).filter(|x| problem.is_feasible(x));
            let values = points.map(|x| problem.objective.value(&x));
            if problem.sense == Sense::Minimize { values.min() } else { values.max() }
        });
        assert_eq!(found[0].1, Ok(expected), "{text}");
    }
}

#[test]
fn a_sparse_model_of_thousands_of_variables_is_read() {
    let n = 2000;
    let squares: String = (0..n).map(|j| format!(" + {} x{j} ^2", 2 * j + 2)).collect();
    let rows: String = (0..n).map(|i| format!(" x{i} - 3 x{} <= {i}\n", (7 * i + 1) % n)).collect();
    let text = format!("min\n [{squares} ] / 2\nst\n{rows}end");
    let found = read_source(open("a.lp", text, &Default::default()), |read| {
        let ones = vec![latus_core::Int::ONE; n];
        (read.problem.constraints.len(), read.problem.objective.value(&ones), read.problem.is_feasible(&ones))
    });
    assert_eq!(found[0].1, Ok((n, (n * (n + 1) / 2).into(), true)));
}

#[test]
fn the_model_as_written_maps_to_its_integer_view() {
    let text = "min\n k + t\nst\n c: 2 t - x >= -3\nbounds\n k = 2\ngeneral\n x\nend";
    let chunk = open("a.lp", text, &Default::default()).next_chunk(1).unwrap();
    let written = chunk.as_written().unwrap();
    assert_eq!(
        describe(&written.instance),
        "min 1 k + 1 t; c: 2 t + -1 x >= -3; real k in 2..2; real t in 0..inf; x in 0..inf"
    );
    let halves =
        Point { values: vec![4.into(), 3.into(), 12.into()], denominator: 2.into(), objective: Rational::new(7, 2) };
    assert_eq!(written.in_view(&halves), Point::of_integers(vec![3.into(), 6.into()], Rational::new(7, 2)));
    assert!(model("a.lp", text).ends_with("t * 2 in 0..inf; x in 0..inf"));
}

#[test]
fn only_the_four_idioms_print_exactly() {
    let cases = [
        ("x", "x + z = 1\nbounds\n z <= 1", true),
        ("x", "x <= 1\nbounds\n z <= 1", true),
        ("x + k", "x + z = 1\nbounds\n k = 1", true),
        ("x", "x + z <= 1", false),
        ("x + z", "z + x <= 1\n z - x >= 0", false),
        ("x + z", "[ z ^ 2 ] + x <= 1", false),
        ("x + w + z", "w + z <= 1", false),
        ("x + z", "x + z >= 1\nsemi\n z", false),
    ];
    for (objective, rows, is_exact) in cases {
        let text = format!("min\n {objective}\nst\n {rows}\ngeneral\n x\nend");
        let found =
            read_source(open("a.lp", &text, &Default::default()), |read| (read.prints_exactly(), describe(read)));
        let (prints_exactly, model) = found[0].1.clone().unwrap();
        assert!(prints_exactly == is_exact && model.contains("real z in"), "{text}: {model}");
    }
}
