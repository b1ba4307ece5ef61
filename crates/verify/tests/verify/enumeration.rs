//! The checker's own enumeration, on ellipsoids that machine integers cannot hold.

use latus_core::{Int, Rational};

use crate::support::verify;

/// Minimises `wide·(x + skew·y − far − 0.3)² + (y − far − 0.4)²` by one enumeration from the origin, with no reduction.
/// The point `shift` steps from the optimum in y is claimed.
fn enumerated(wide: &Rational, skew: &Int, far: &Int, shift: i32) -> Result<(), String> {
    let [first, second] = [3, 4].map(|tenths| -(Rational::from(far.clone()) + Rational::new(tenths, 10)));
    let csv = format!(
        "kind,weight,constant,x,y; min; square,{wide},{first},1,{skew}; square,,{second},0,1; lower,,,-inf,-inf"
    );
    let (y, miss) = (far + Int::from(shift), Rational::new(10 * shift - 4, 10));
    let (x, value) = (far - skew * &y, wide * Rational::new(9, 100) + &miss * &miss);
    let proof = format!("claim optimal {value}; point {x} {y}; nodes 0; enumerate f0 : 0 0 : 0=1 : 1=1");
    verify(&csv, &proof).map(drop).map_err(|failure| failure.reason)
}

#[test]
fn any_scale_any_condition_and_any_distance_is_enumerated() {
    let power = |digits: u32| Int::from(10).pow(digits);
    for wide in [Rational::ONE, Rational::new(1, 1000), power(3).into()] {
        for skew in [0, 9, 30, 200].map(power) {
            for far in [0, 18, 100].map(power) {
                assert_eq!(enumerated(&wide, &skew, &far, 0), Ok(()), "{wide} {skew} {far}");
                let reason = enumerated(&wide, &skew, &far, 1).unwrap_err();
                assert!(reason.contains("satisfies every fact"), "{wide} {skew} {far}: {reason}");
            }
        }
    }
}

#[test]
fn a_thin_cap_of_a_huge_ball_is_enumerated() {
    for digits in [6, 20, 60] {
        // In the ball of radius r, only (r, 0) has x ≥ r.
        let r = Int::from(10).pow(digits);
        let proves_infeasible = |squared: Int| {
            let csv = format!("kind,rhs,x,y; <=,{squared}; square,,1,0; square,,0,1; >=,{r},1,0; lower,,-inf,-inf");
            verify(&csv, "claim infeasible; nodes 0; enumerate f1 f2 : 0 0 : 1=1 : 0=1")
                .map_err(|failure| failure.reason)
        };
        proves_infeasible(&r * &r - Int::ONE).unwrap();
        assert!(proves_infeasible(&r * &r).unwrap_err().contains("satisfies every fact"));
    }
}

#[test]
fn a_quadratic_that_is_not_definite_is_refused() {
    for weight in ["0", "-1e-40"] {
        let csv = format!("kind,weight,rhs,x,y; <=,,-1; square,,,1,1; square,{weight},,0,1");
        let failure = verify(&csv, "claim infeasible; nodes 0; enumerate f1 : 0 0 : 0=1 : 1=1").unwrap_err();
        assert!(failure.reason.contains("not an ellipsoid"), "{failure:?}");
    }
}
