//! Claims under a tolerance.

use latus_verify::Claim;

use crate::support::verify;

/// Minimise x under 0.1234567 ≤ x and x + z ≤ 3, where z is an integer. The first row is rounded, and its scale is 1.
const MODEL: &str = "kind,rhs,x,z; min,,1,0; >=,0.1234567,1,; <=,3,1,1; continuous,,1,";
const PROOF: &str = "version 3; tolerance 0.0001 0.00001; claim within-tolerance 0.1234467 0.1234467;
    point 0.1234467 0; nodes 0; empty 1*f0 1*f1";

#[track_caller]
fn fails(model: &str, proof: &str, reason: &str) {
    let failure = verify(model, proof).expect_err(proof);
    assert!(failure.reason.contains(reason) && !failure.stopped, "{failure:?}");
}

#[test]
fn a_point_may_miss_a_rounded_row_by_the_loosening_and_no_more() {
    assert!(matches!(verify(MODEL, PROOF), Ok(Claim::WithinTolerance { .. })));
    fails(MODEL, &PROOF.replace("0.1234467", "0.12344669"), "breaks the constraint that gives f1");
}

#[test]
fn a_point_may_miss_another_row_by_the_tolerance_and_no_more() {
    let at = |x: &str| {
        PROOF
            .replace("tolerance 0.1234467", &format!("tolerance {x}"))
            .replace("point 0.1234467 0", &format!("point {x} 2"))
    };
    verify(MODEL, &at("1.0001")).unwrap();
    fails(MODEL, &at("1.00010001"), "breaks the constraint that gives f2");
    let small = MODEL.replace("<=,3,1,1", "<=,2.5,0.5,1");
    verify(&small, &at("1.0001")).unwrap();
    fails(&small, &at("1.00010001"), "breaks the constraint that gives f2");
    let big_m = MODEL.replace("<=,3,1,1", "<=,2000000001,1,1000000000");
    fails(&big_m, &at("1.00010001"), "breaks the constraint that gives f2");
}

#[test]
fn an_integer_and_a_typed_bound_are_kept_exactly() {
    fails(MODEL, &PROOF.replace("0.1234467 0;", "0.1234467 0.000000001;"), "is an integer variable");
    fails(&format!("{MODEL}; lower,,0.123447,"), PROOF, "breaks a bound");
    verify(&format!("{MODEL}; lower,,0.1234567,"), PROOF).unwrap();
    fails(&format!("{MODEL}; lower,,0.1234568,"), PROOF, "breaks a bound");
}

#[test]
fn a_bound_has_to_hold_for_the_loosened_rows() {
    fails(MODEL, &PROOF.replace("0.1234467;", "0.1234567;"), "not positive");
    let as_a_bound = "kind,rhs,x,z; min,,1,0; lower,,0.1234567,; continuous,,1,";
    let proof = PROOF.replace(" 1*f1", "");
    verify(as_a_bound, &proof).unwrap();
    fails(as_a_bound, &proof.replace("0.1234467;", "0.1234567;"), "not positive");
}

#[test]
fn infeasible_has_to_hold_at_half_of_the_tolerance() {
    let model = |upper: &str| format!("{MODEL}; upper,,{upper},");
    let proof = "version 3; tolerance 0.0001 0.00005; claim infeasible; nodes 0; empty 1*f1";
    verify(&model("0.1234"), proof).unwrap();
    fails(&model("0.12341"), proof, "not positive");
    fails(&model("0.12341"), &proof.replace("0.00005", "0.00001"), "T/2");
}

#[test]
fn an_exact_claim_needs_an_exact_point() {
    let proof = PROOF.replace("within-tolerance 0.1234467", "within-gap 0.1234567");
    verify(MODEL, &proof.replace("point 0.1234467", "point 0.1234567")).unwrap();
    fails(MODEL, &PROOF.replace("within-tolerance", "within-gap"), "breaks the constraint");
}

#[test]
fn the_tolerance_has_to_be_stated_and_in_range() {
    fails(MODEL, &PROOF.replace("tolerance 0.0001 0.00001;", ""), "no tolerance is stated");
    fails(MODEL, &PROOF.replace("version 3", "version 2"), "expected a `claim`");
    fails(MODEL, &PROOF.replace("0.0001 0.00001", "0.001 0.00001"), "at most 0.0001");
    fails(MODEL, &PROOF.replace("0.0001 0.00001", "0.0001 0.00000001"), "from T/1000 to T");
    fails(MODEL, &PROOF.replace("0.0001 0.00001", "0.000001 0.00001"), "from T/1000 to T");
}
