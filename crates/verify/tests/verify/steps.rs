//! Each step of version 2 in a proof that needs it, and the mutations of that proof which have to be rejected.

use latus_core::{Budget, Rational};
use latus_verify::Claim;

use crate::support::{holds_only_as_it_is, read, verify};

const OPEN: &str = "not positive all over the box";
const UNPROVED: &str = "does not follow";

/// Minimise x under 2x ≥ 1.
const HALF: &str = "kind,rhs,x; min,,1; >=,1,2; continuous,,1";

#[test]
fn a_tie_with_the_claimed_value_closes_only_through_the_strict_fact() {
    let proof = "claim optimal 0.5; point 1/2; nodes 0; empty 1*f0 1*f1";
    let mutations = [
        ("optimal 0.5; point 1/2", "optimal 1; point 1", OPEN),
        ("optimal 0.5; point 1/2", "optimal 0.25; point 1/4", "breaks the constraint"),
        ("point 1/2", "point 0.6", "claimed value"),
        ("continuous,,1", "continuous,,0", "x0 is an integer"),
        ("1*f0 1*f1", "0*f0 0*f1", OPEN),
        ("1*f0 1*f1", "1*f0 1*f1 -1*l0", "negative"),
        ("1*f0 1*f1", "1*f0 1/-1*f1", "denominator"),
        ("empty 1*f0 1*f1", "sum 1*f0*f1; empty 0*f2", OPEN),
    ];
    holds_only_as_it_is(HALF, proof, &mutations);
}

#[test]
fn a_continuous_variable_is_never_rounded() {
    let whole = HALF.replace("continuous,,1", "continuous,,0");
    let as_continuous = |reason| [("continuous,,0", "continuous,,1", reason)];
    let proofs = [
        ("round f1; empty 1*f0 1*f2", "continuous"),
        ("round f0; empty 1*f2 1*f1", "continuous"),
        ("bound 1*f1 : l0=1; empty 1*f0", UNPROVED),
        ("bound 1*f1 : l0=0.5; empty 1*f0", OPEN),
        ("split u0=0; empty 1*f1; empty 1*f0", OPEN),
        ("sum 1*x0@0; round f1; empty 1*f0 1*f3", "no gaps"),
        ("restate f0 f1 : 0; empty 1*f0 1*f1", "continuous"),
    ];
    for (steps, reason) in proofs {
        holds_only_as_it_is(&whole, &format!("claim optimal 1; point 1; nodes 0; {steps}"), &as_continuous(reason));
    }
}

#[test]
fn a_strict_bound_is_no_step_of_one() {
    // A point that beats 1 has x < 1, which for an integer is x ≤ 0.
    let proof = "claim optimal 1; point 1; nodes 0; bound 1*f0 : u0=0; empty 1*f1";
    holds_only_as_it_is(&HALF.replace("continuous,,1", "continuous,,0"), proof, &[("ous,,0", "ous,,1", UNPROVED)]);
    // For a continuous variable the box keeps x = 1, and a weak fact that is 0 there closes nothing.
    let proof = "claim bound 1; nodes 0; bound 1*f0 : u0=1; empty 1*f0 1*f1";
    holds_only_as_it_is("kind,rhs,x; min,,1; >=,1,1; continuous,,1", proof, &[("empty 1*f0", "empty", OPEN)]);
}

#[test]
fn rounding_a_weak_fact_keeps_its_boundary() {
    let csv = "kind,rhs,x,y; <=,4,2,4; >=,3,1,2";
    holds_only_as_it_is(csv, "claim infeasible; nodes 0; round f1; empty 1*f3 1*f2", &[(">=,3", ">=,2", OPEN)]);
}

#[test]
fn a_scaled_fact_is_primitive_and_its_constant_is_not_rounded() {
    let proof = "claim optimal 1/2; point 0.5; nodes 0; sum 6/7*f1; scale f2; empty 1*f0 1*f3";
    holds_only_as_it_is(HALF, proof, &[("1/2; point 0.5", "1; point 1", OPEN), ("1*f3", "1*f2", OPEN)]);
}

#[test]
fn without_a_claimed_value_the_objective_proves_nothing() {
    let csv = "kind,constant,rhs,x; min,5,,1; >=,,2,1; <=,,1,1";
    let proof = "claim infeasible; nodes 0; scale f0; round f3; tangent f4 :; sum 1*f5*f5; empty 0*f0 1*f1 1*f2";
    let closers = ["empty 1*f0", "empty 1*f3", "empty 1*f4", "empty 1*f5", "empty 1*f6", "restate f0 : 0; empty 1*f0"];
    holds_only_as_it_is(csv, proof, &closers.map(|closer| ("empty 0*f0 1*f1 1*f2", closer, OPEN)));
    let mutations = [
        ("empty", "bound 1*f0 : u0=0; empty", UNPROVED),
        ("empty", "sum 1*f1 7; substitute 0 f0 f7; empty", "equation"),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn a_separable_sum_is_minimised_over_each_domain() {
    // (x − 0.4)² + (y − 0.4)², where only y is continuous.
    let csv = "kind,constant,x,y; min; square,-0.4,1,0; square,-0.4,0,1; continuous,,0,1";
    let proof = "claim optimal 0.16; point 0 0.4; nodes 0; empty 1*f0";
    let mutations = [("ous,,0,1", "ous,,1,1", OPEN), ("0.16; point 0", "0.36; point 1", OPEN)];
    holds_only_as_it_is(csv, proof, &mutations);

    let concave = "kind,weight,constant,x; min; square,-1,-1,1; upper,,,3; continuous,,,1";
    let mutations = [("-4; point 3", "-1; point 0", OPEN), ("upper,,,3", "upper,,,inf", OPEN)];
    holds_only_as_it_is(concave, "claim optimal -4; point 3; nodes 0; empty 1*f0", &mutations);

    let product = "kind,name,x,y; min,,0,0; product,x,0,-1; lower,,2,0; upper,,2,3";
    let mutations = [("upper,,2,3", "upper,,3,3", "a product")];
    holds_only_as_it_is(product, "claim optimal -6; point 2 3; nodes 0; empty 1*f0", &mutations);
}

#[test]
fn a_continuous_bound_may_touch_only_where_the_sum_rises_beyond_it() {
    let claims = |weight: &str, rhs: &str, claim: &str| {
        let csv = format!("kind,weight,rhs,x; <=,,{rhs},0; square,{weight},,1; lower,,,-5; upper,,,5; continuous,,,1");
        let failure = verify(&csv, &format!("version 2; claim infeasible; nodes 0; bound 1*f1 : {claim}")).unwrap_err();
        failure.reason.contains("still open")
    };
    assert!(claims("1", "4", "u0=2 l0=-2") && claims("1", "0", "u0=0 l0=0") && claims("1", "4", "u0=7"));
    assert!(!claims("1", "4", "u0=1.999") && !claims("1", "4", "u0=-2") && !claims("1", "4", "l0=2"));
    assert!(!claims("-1", "-4", "u0=-2") && !claims("-1", "-25", "u0=-5") && !claims("0", "0", "u0=1"));
    assert!(claims("-1", "-26", "u0=-9"));
}

#[test]
fn the_claims_of_one_bound_step_do_not_lean_on_each_other() {
    let csv = "kind,rhs,x,y; <=,3,1,1; lower,,1,-inf; continuous,,1,1; >=,3,0,1";
    let proof = "claim infeasible; nodes 0; bound 1*f1 : u1=2; empty 1*f2";
    holds_only_as_it_is(csv, proof, &[("u1=2", "u1=2 u0=100", UNPROVED), ("u1=2", "l1=2", UNPROVED)]);
}

#[test]
fn a_bound_is_never_loosened() {
    let csv = "kind,rhs,x; <=,9,1; >=,4,1; upper,,3";
    for version in ["", "version 2; "] {
        for steps in ["bound 1*f1 : u0=9; empty 1*f2", "split u0=5; empty 1*f2; empty 1*f2"] {
            assert_eq!(verify(csv, &format!("{version}claim infeasible; nodes 0; {steps}")), Ok(Claim::Infeasible));
        }
    }
}

/// Minimise (x − y)² + (y − 1)² + (x − 3)², whose least value is 4/3 at (7/3, 5/3).
const CHAIN: &str = "kind,weight,constant,x,y; min; square,1,,1,-1; square,,-1,0,1; square,,-3,1,0; \
                     lower,,,-inf,-inf; continuous,,,1,1";
const AT_THE_LEAST: &str = "claim optimal 4/3; point 7/3 5/3; nodes 0";
const WORSE: (&str, &str, &str) = ("optimal 4/3; point 7/3 5/3", "optimal 2; point 2 2", OPEN);

#[test]
fn a_tangent_needs_convexity() {
    let proof = format!("{AT_THE_LEAST}; tangent f0 : 0=7/3 1=5/3; empty 1*f1");
    let concave = ("tangent f0 : 0=7/3 1=5/3", "square 0 0=1; tangent f1 :", "not convex");
    holds_only_as_it_is(CHAIN, &proof, &[WORSE, ("0=7/3", "0=2", OPEN), ("1=5/3", "0=5/3", "two entries"), concave]);
}

#[test]
fn a_declared_diagonal_stays_in_the_tangent() {
    // x·y + (x² + y²)/2 is convex, and its tangent at (1, −1) is 0.
    let csv = "kind,name,x,y; min,,0,0; product,x,0,1; lower,,-1,-1; upper,,1,1";
    let proof = "claim optimal -1; point 1 -1; nodes 0; convex f0 : 0=-1/2 1=-1/2; tangent f0 : 0=1 1=-1; empty 1*f1";
    let mutations = [
        ("0=-1/2", "0=-0.49", "not convex"),
        ("convex f0 : 0=-1/2 1=-1/2; ", "", "not convex"),
        ("-1; point 1 -1", "0; point 0 0", OPEN),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn a_square_is_subtracted() {
    let proof = format!("{AT_THE_LEAST}; square -3/2 0=1 1=-1/2; empty 1*f0 1*f1");
    holds_only_as_it_is(CHAIN, &proof, &[WORSE, ("1*f1", "2*f1", "a product"), ("-3/2", "-1", OPEN)]);
}

#[test]
fn minimising_needs_a_positive_square() {
    let proof = format!("{AT_THE_LEAST}; minimise f0 0; minimise f1 1; empty 1*f2");
    let concave = ("minimise f0 0; minimise f1 1", "square 0 0=1; minimise f1 0", "no positive");
    holds_only_as_it_is(CHAIN, &proof, &[WORSE, ("f1 1", "f1 0", "no positive"), concave]);
}

#[test]
fn a_gradient_vanishes_only_at_a_minimum_of_zero() {
    let csv = "kind,constant,rhs,x,y; max,,,1,1; <=,,0,0,0; square,-1,,1,1; lower,,,-inf,-inf; continuous,,,1,1";
    let proof = "claim optimal 1; point 1 0; nodes 0; vanish f1 1; empty 1*f0 1*f2";
    let mutations = [
        ("<=,,0,0,0", "<=,,1e-30,0,0", "negative somewhere"),
        ("<=,,0,0,0", "<=,,0,0,1", "negative somewhere"),
        ("f2", "f3", OPEN),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn a_cone_gives_tangents_with_enough_weight() {
    // Minimise t under x² + y² ≤ t², with x ≥ 3 and y ≥ 4.
    let csv = "kind,weight,rhs,x,y,t; min,,,0,0,1; <=,,0; square,,,1; square,,,0,1; square,-1,,0,0,1; \
               lower,,,3,4,0; continuous,,,1,1,1";
    let proof = "claim optimal 5; point 3 4 5; nodes 0; cone f1 l2 l2 : 5/2 5/2 : 0=3 1=4; empty 5*f0 1*f2";
    let mutations = [
        ("5/2 5/2", "5/2 2.49", "too small"),
        ("5/2 5/2", "-5/2 -5/2", "negative"),
        ("l2 l2", "l2 l0", "negative somewhere"),
        ("; empty", "; cone f1 l0 l2 : 9 9 :; empty", "negative somewhere"),
        ("l2 l2", "l2 f1", "not linear"),
        ("5; point 3 4 5", "6; point 3 4 6", OPEN),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn a_defined_product_has_the_kind_and_the_scope_of_its_factors() {
    // With w = (x − 1)·y, the row says 2w = 1.
    let csv = "kind,name,rhs,x,y; =,,1,0,-2; product,x,,0,2; continuous,,,0,0";
    let steps = "define 1 0 : 0 1; sum 1*f1 1*f3; round f5; sum 1*f2 1*f4; empty 1*f6 1*f7";
    let mutations = [
        ("continuous,,,0,0", "continuous,,,0,1", "continuous"),
        ("=,,1,0,-2", "=,,2,0,-2", OPEN),
        ("f6 1*f7", "f6 1*f7; empty 1*l2", "complete"),
    ];
    holds_only_as_it_is(csv, &format!("claim infeasible; nodes 0; {steps}"), &mutations);
    let twice = format!("claim infeasible; nodes 0; split u0=3; {steps}; {steps}");
    holds_only_as_it_is(csv, &twice, &[("f7; define", "f7; split u2=0; define", "expected a bound")]);
}

#[test]
fn substitution_needs_an_equation_and_is_undone() {
    // Minimise t² under t = x − 1/2 and t ≤ 7, where x is an integer. The bound of t becomes f3.
    let csv = "kind,rhs,x,t; min; square,,0,1; =,0.5,1,-1; lower,,0,-inf; upper,,inf,7; continuous,,0,1";
    let claim = "claim optimal 1/4; point 0 -1/2; nodes 0";
    let mutations = [
        ("1 f1 f2", "1 f1 f1", "not an equation"),
        ("1 f1 f2", "1 f0 f2", "not linear"),
        ("substitute 1 f1 f2", "substitute 1 f1 f2; substitute 1 f1 f2", "does not hold"),
        ("substitute 1 f1 f2; ", "", "no fact f3"),
        ("u0=7", "u0=6", UNPROVED),
    ];
    holds_only_as_it_is(csv, &format!("{claim}; substitute 1 f1 f2; bound 1*f3 : u0=7; empty 1*f0"), &mutations);
    let twice = format!("{claim}; split u0=0; substitute 1 f1 f2; empty 1*f0; substitute 1 f2 f1; empty 1*f0");
    holds_only_as_it_is(csv, &twice, &[("substitute 1 f2 f1; ", "", OPEN)]);
}

#[test]
fn a_cut_is_proved_in_a_case_of_its_own() {
    // 2x + 2y ≤ 3 gives x + y ≤ 1.
    let csv = "kind,rhs,x,y; max,,1,1; <=,3,2,2";
    let proof = "claim optimal 1; point 1 0; nodes 0; cases -1 0=1 1=1; round f2; empty 1*f1 1*f3; empty 1*f0 1*f2";
    let mutations = [
        ("cases -1", "cases 0", OPEN),
        ("empty 1*f0 1*f2", "empty 1*f1 1*f3", "no fact f3"),
        ("optimal 1; point 1 0", "optimal 0; point 0 0", OPEN),
        ("; empty 1*f0 1*f2", "", "still open"),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
    // Only the first case is strict.
    let proof = "claim infeasible; nodes 0; cases 0 0=-1; empty 1*f2; empty 1*f1";
    holds_only_as_it_is("kind,rhs,x; <=,-1,1; continuous,,1", proof, &[("empty 1*f1", "empty 1*f2 0*f1", OPEN)]);
}

#[test]
fn a_semi_variable_has_both_cases() {
    let csv = "kind,constant,x; min; square,-1,1; lower,,3; upper,,5; semi,,1; continuous,,1";
    let proof = "claim optimal 1; point 0; nodes 0; semi 0; empty 1*f0; empty 1*f0";
    let mutations = [
        ("1; point 0", "4; point 3", OPEN),
        ("1; point 0", "0; point 1", "breaks a bound"),
        ("lower,,3", "lower,,1.5", OPEN),
        ("semi 0; empty 1*f0; ", "", OPEN),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn an_ordered_set_keeps_every_window_in_some_case() {
    let csv = "kind,x,y,z; max,2,3,4; upper,1,1,1; sos2,1,2,3; continuous,1,1,1";
    let proof = "claim optimal 7; point 0 1 1; nodes 0; set 0 1; empty 1*f0; empty 1*f0";
    let mutations = [
        ("7; point 0 1 1", "6; point 1 0 1", "ordered set"),
        ("7; point 0 1 1", "5; point 1 1 0", OPEN),
        ("max,2,3,4", "max,5,3,4", OPEN),
        ("set 0 1", "set 0 2", OPEN),
        ("set 0 1", "set 1 1", "an index"),
        ("sos2", "sos1", "ordered set"),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn an_indicator_row_counts_only_where_it_is_on() {
    let csv = "kind,name,rhs,x,z; max,,,1,2; <=,,1,1,0; if,z,1; upper,,,4,1";
    let proof = "claim optimal 4; point 4 0; nodes 0; split l1=1; empty 1*f0 1*f1; empty 1*f0";
    let mutations = [
        ("f1; empty 1*f0", "f1; empty 1*f0 1*f1", "switch"),
        ("split l1=1; empty 1*f0 1*f1; empty 1*f0", "empty 1*f0 1*f1", "switch"),
        ("split l1=1", "restate f1 : 0 1", "switch"),
        ("4; point 4 0", "6; point 4 1", "breaks the constraint"),
        ("if,z,1", "if,z,0", "breaks the constraint"),
    ];
    holds_only_as_it_is(csv, proof, &mutations);
}

#[test]
fn a_restated_case_follows_version_1_until_it_closes() {
    let csv = "kind,constant,x,y; min; square,-0.4,0,1; lower,,0,-inf; continuous,,1,0";
    let inner = "restate f0 : 1; split u0=0; enumerate f0 : 0 : 0=1; enumerate f0 : 1 : 0=1";
    let proof = format!("claim optimal 0.16; point 0 0; nodes 0; split u0=2.5; {inner}; scale f0; empty 1*f1");
    let mutations = [
        ("0.16; point 0 0", "0.36; point 0 1", "satisfies every fact"),
        ("f0 : 1; split", "f0 :; split", "not listed"),
        ("split u0=0;", "scale f0;", "no such step"),
    ];
    holds_only_as_it_is(csv, &proof, &mutations);
}

#[test]
fn an_empty_box_passes_any_step_until_its_case_closes() {
    let proof =
        "claim optimal 0.5; point 0.5; nodes 0; split u0=-1; round f7; split u0=5; empty; empty; empty 1*f0 1*f1";
    let mutations =
        [("u0=-1", "u0=0", "no fact f7"), ("split u0=5; ", "", OPEN), ("empty; empty; ", "empty; ", "still open")];
    holds_only_as_it_is(HALF, proof, &mutations);
}

#[test]
fn a_gap_and_a_bound_come_with_their_point() {
    let gap = "claim within-gap 0.6 0.5; point 0.6; nodes 0; empty 1*f0 1*f1";
    holds_only_as_it_is(
        HALF,
        gap,
        &[("0.6 0.5", "0.6 0.55", OPEN), ("0.6 0.5", "0.5 0.5", "claimed value"), ("point 0.6; ", "", "`point`")],
    );
    let (value, bound) = (Rational::new(3, 5), Rational::new(1, 2));
    assert_eq!(verify(HALF, &format!("version 2; {gap}")), Ok(Claim::WithinGap { value: value.clone(), bound }));

    let proof = b"version 2\nclaim bound 0\npoint 6/10\nnodes 0\nempty 1*f0\n";
    let point = latus_verify::check(&read(HALF), proof, &Budget::UNLIMITED).unwrap().point.unwrap();
    assert_eq!((point.value(0), point.denominator, point.objective), (value.clone(), 5.into(), value));
    holds_only_as_it_is(HALF, "claim bound 0; point 0.6; nodes 0; empty 1*f0", &[("0.6", "0.4", "breaks")]);
}

#[test]
fn version_1_takes_integer_instances_only_and_later_versions_are_refused() {
    let proof = "claim optimal 1; point 1; nodes 0; empty 1*f0 1*f1";
    assert!(verify(&HALF.replace("continuous,,1", "lower,,0"), proof).is_ok());
    assert!(verify(HALF, proof).unwrap_err().reason.contains("integer variables only"));
    assert!(verify(HALF, &format!("version 5; {proof}")).unwrap_err().reason.contains("versions 1 to 4"));
}
