//! Claims that the objective improves without end.

use crate::support::holds_only_as_it_is;

const RISES: &str = "rises along the ray";

#[test]
fn a_ray_keeps_to_bounds_rows_and_kinds() {
    let csv = "kind,rhs,x,y; max,,1,0; =,0,1,-2; continuous,,0,1";
    let mutations = [
        ("ray 1 1/2", "ray 1 1", RISES),
        ("ray 1 1/2", "ray 1/2 1/4", "integer"),
        ("ray 1 1/2", "ray -1 -1/2", "bound"),
        ("ray 1 1/2", "ray 0 0", "does not improve"),
        ("max", "min", RISES),
    ];
    holds_only_as_it_is(csv, "claim unbounded; point 0 0; ray 1 1/2", &mutations);
}

#[test]
fn only_the_last_ray_may_bend() {
    // Maximise x under x² ≤ t².
    let csv = "kind,weight,rhs,x,t; max,,,1,0; <=,,0; square,,,1,0; square,-1,,0,1; continuous,,,1,1";
    let mutations = [("ray 1 1", "ray 1 0.99", RISES), ("ray 1 1", "ray 0 1; ray 1 0", RISES)];
    holds_only_as_it_is(csv, "claim unbounded; point 0 0; ray 1 1", &mutations);
    // On the cone's surface the slope at the point decides, where t may be negative.
    let free = format!("{csv}; lower,,,-inf,-inf");
    holds_only_as_it_is(&free, "claim unbounded; point 0 1; ray 1 1", &[("point 0 1", "point 0 -1", RISES)]);
    // Along a parabola, the first ray takes the row out of force.
    let parabola = "kind,rhs,x,t; max,,1,0; <=,0,0,-1; square,,1,0; continuous,,1,1";
    holds_only_as_it_is(parabola, "claim unbounded; point 0 0; ray 0 1; ray 1 0", &[("ray 0 1; ", "", RISES)]);
}

#[test]
fn a_ray_stays_within_one_case_of_the_logic() {
    let indicator = "kind,name,rhs,x,z; max,,,1,0; <=,,5,1,0; if,z,1; upper,,,inf,1";
    holds_only_as_it_is(indicator, "claim unbounded; point 0 0; ray 1 0", &[("point 0 0", "point 0 1", RISES)]);
    let semi = "kind,x; max,1; lower,2; semi,1";
    holds_only_as_it_is(
        semi,
        "claim unbounded; point 2; ray 1",
        &[("point 2", "point 0", "semi"), ("lower,2", "upper,2", "bound")],
    );
    let set = "kind,x,y; max,0,1; sos1,1,2";
    let mutations = [("point 0 0", "point 1 0", "ordered set"), ("ray 0 1", "ray 1 0; ray 0 1", "ordered set")];
    holds_only_as_it_is(set, "claim unbounded; point 0 0; ray 0 1", &mutations);
}
