//! The step that takes a concave variable for an integer.

use crate::support::verify;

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
