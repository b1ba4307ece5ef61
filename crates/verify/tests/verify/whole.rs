//! The step that takes a continuous variable for an integer.

use crate::support::{holds_only_as_it_is, verify};

const INSTANCE: &str = "kind,name,rhs,x,y; min,,,1,1; product,x,,-1,-1; upper,,,1,1; continuous,,,1,1";
const PROOF: &str = "version 3; claim optimal 0; point 0 0; nodes 0; whole 0 1; split u0=0; empty 1*f0; empty 1*f0";

#[test]
fn only_a_concave_variable_between_whole_bounds_becomes_an_integer() {
    verify(INSTANCE, PROOF).unwrap();
    for (old, new, reason) in [
        ("whole 0 1", "whole 1", "product"),
        ("version 3", "version 2", "no such step"),
        ("whole 0 1", "sum 0; whole 0 1", "no such step"),
        ("product,x,,-1", "product,x,,1", "not concave"),
        ("upper,,,1,1", "upper,,,1.5,1", "no integer"),
        ("upper,,,1,1", "upper,,,,1", "lacks a bound"),
        ("upper,", "<=,,0.5,1,0; upper,", "holds the variable"),
        ("upper,", "<=,,0.5,0,0; product,x,,0,0.1; upper,", "holds the variable"),
        ("upper,", "sos1,,,1,2; upper,", "holds the variable"),
    ] {
        let failure = verify(&INSTANCE.replace(old, new), &PROOF.replace(old, new)).unwrap_err();
        assert!(failure.reason.contains(reason), "with `{new}`: {failure:?}");
    }
}

#[test]
fn a_variable_becomes_an_integer_under_rows_only_if_they_give_it_whole_bounds() {
    // 2t ≥ 1 follows from the rows, and only a whole t is then at least 1.
    let instance = "kind,name,rhs,k,t,y; min,,,0,1,0; >=,,0,-1,1,0; >=,,1,1,1,0; upper,,,1,,1; continuous,,,,1,1";
    let proof = "version 4; claim optimal 1; point 0 1 0; nodes 0; whole 1; bound 1*f1 1*f2 : l1=1; empty 1*f0";
    holds_only_as_it_is(
        instance,
        proof,
        &[
            ("version 4", "version 3", "holds the variable"),
            (">=,,0,-1,1,0", ">=,,0,-1,2,0", "holds the variable"),
            (">=,,0,-1,1,0", ">=,,0,-0.5,1,0", "holds the variable"),
            (">=,,0,-1,1,0", ">=,,-0.5,-1,1,0", "holds the variable"),
            (">=,,0,-1,1,0", ">=,,0,-1,1,1", "holds the variable"),
            (">=,,0,-1,1,0", ">=,,0,-1,1,0; product,k,,,1,", "holds the variable"),
            ("upper,,,1,,", "upper,,,1,2.5,", "no integer"),
            ("min,,,0,1,0", "min,,,0,0,0; product,t,,,1,", "not concave"),
        ],
    );
}

#[test]
fn an_equation_makes_a_variable_whole_under_a_convex_cost_too() {
    let instance = "kind,name,rhs,k,t; min,,,0,-1; product,t,,,1; =,,0,-1,1; continuous,,,,1";
    let proof = "version 4; claim optimal 0; point 0 0; nodes 0; whole 1; empty 1*f0";
    let halves = [("=,,0,-1,1", ">=,,0,-1,1", "not concave"), ("=,,0,-1,1", ">=,,0,-1,1; <=,,1,-1,1", "not concave")];
    holds_only_as_it_is(instance, proof, &halves);
}
