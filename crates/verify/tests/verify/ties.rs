//! The steps that minimise a variable together with its switch.

use crate::support::{holds_only_as_it_is, verify};

/// x² − 4x + 4u with x ≤ 10u. Both values of u give 0, and the relaxation about −3.2.
const INSTANCE: &str =
    "kind,name,rhs,x,u,y; min,,,-4,4,0; product,x,,1,,; <=,,0,1,-10,0; upper,,,,1,1; continuous,,,1,,1";
const PROOF: &str = "version 4; claim optimal 0; point 0 0 0; nodes 0; tie : 0 1 f1; project f2 1/8 : 1*f0; empty 1*f3";

#[test]
fn a_projection_proves_no_more_than_both_values_of_the_switch_give() {
    holds_only_as_it_is(
        INSTANCE,
        PROOF,
        &[
            ("version 4", "version 3", "no such step"),
            ("min,,,-4,4", "min,,,-4,3.9", "not positive all over"),
            ("0 1 f1", "0 1", "not positive all over"),
            ("<=,,0,1", "<=,,0.01,1", "not positive all over"),
            ("1/8", "3", "not positive all over"),
            ("1/8", "0", "not positive"),
            ("upper,,,,1", "upper,,,,2", "two values"),
            ("continuous,,,1,,", "continuous,,,1,1,", "two values"),
            ("1,-10,0", "1,-10,-1", "does not tie"),
            ("1,-10,0", "0,-10,0", "does not tie"),
            ("0 1 f1", "0 1 f0", "not linear"),
            ("0 1 f1", "0 1 f1 : 0 1 f1", "not ascending"),
            ("project f2", "project f1", "holds no ties"),
            ("project", "symmetric f0; project", "holds no ties"),
            ("product,x,,1,,", "product,x,,1,,-1", "product"),
        ],
    );
}

#[test]
fn a_tie_lasts_only_as_long_as_the_case_whose_box_it_used() {
    let (instance, start) = (INSTANCE.replace("-4,4", "-4,3"), "version 4; claim optimal 0; point 0 0 0; nodes 0");
    let first = format!("{start}; split u0=1; tie : 0 1 f1; project f2 1/8 : 1*f0; empty 1*f3");
    let reason = |rest: &str| verify(&instance, &format!("{first}; {rest}")).unwrap_err().reason;
    assert!(reason("project f2 1/8 : 1*f0; empty 1*f3").contains("no fact f2"));
    assert!(reason("tie : 0 1 f1; project f2 1/8 : 1*f0; empty 1*f3").contains("not positive all over"));
}

#[test]
fn a_fixed_switch_counts_with_its_own_value() {
    let steps = "tie : 0 1 f1; split u1=0; project f2 1 : 1*f0; empty 1*f3; project f2 1 : 1*f0; empty 1*f3";
    let proof = format!("version 4; claim optimal 0; point 0 0 0; nodes 0; {steps}");
    holds_only_as_it_is(INSTANCE, &proof, &[("min,,,-4,4", "min,,,-4,3", "not positive all over")]);
}
