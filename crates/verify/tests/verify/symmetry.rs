//! The steps `symmetric` and `mirror`.

use crate::support::holds_only_as_it_is;

/// Each of three 0/1 variables has to equal the two others, and they add up to 1 or 2.
const TRIO: &str =
    "kind,rhs,a,b,c; min,,0,0,0; <=,0,2,-1,-1; <=,0,-1,2,-1; <=,0,-1,-1,2; >=,1,1,1,1; <=,2,1,1,1; upper,,1,1,1";

#[test]
fn a_closed_case_closes_its_images() {
    let proof = "claim infeasible; nodes 0; symmetric f1 f2 f3 f4 f5 : 0=1 1=0 : 0=2 2=0; \
                 split l0=1; bound 1*f1 : l1=1 l2=1; empty 1*f5; mirror 0 0; mirror 1 0; empty 1*f4";
    let mutations = [
        ("version 3", "version 2", "no such step"),
        ("f1 f2 f3 f4 f5 :", "f1 f2 f4 f5 :", "image of a fact"),
        ("f1 f2 f3 f4 f5 :", "f1 f2 f3 f4 :", "not positive"),
        ("<=,0,-1,2,-1", "<=,1,-1,2,-1", "image of a fact"),
        ("upper,,1,1,1", "upper,,1,2,1", "changes the box"),
        ("upper,,1,1,1", "upper,,1,1,1; continuous,,,1,", "changes the box"),
        ("0=1 1=0 :", "0=1 :", "no permutation"),
        ("0=1 1=0 :", "0=1 1=0 2=0 :", "no permutation"),
        ("split l0=1;", "split l0=1; mirror 0 0;", "image of an open case"),
        ("split l0=1;", "cases 1 0=-1; mirror 0 0;", "not a split"),
        ("mirror 1 0;", "semi 0;", "logic is no part"),
        ("mirror 1 0;", "", "not positive"),
        ("symmetric f1 f2 f3 f4 f5 : 0=1 1=0 : 0=2 2=0;", "", "no symmetry"),
        (
            "symmetric f1 f2 f3 f4 f5 : 0=1 1=0 : 0=2 2=0; split l0=1;",
            "split l0=1; symmetric f1 f5 : 1=2 2=1;",
            "no symmetry",
        ),
    ];
    holds_only_as_it_is(TRIO, &format!("version 3; {proof}"), &mutations);
}
