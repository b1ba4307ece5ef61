//! The sparse tests of convexity, and the flat directions of version 3.

use latus_core::convexity::concave_direction;
use latus_core::{Affine, Budget, Expression, Int, Polynomial, Problem, Product, Rational};

use crate::support::verify;

/// Minimise (x + y − z)², multiplied out, over free variables.
const FLAT: &str = "kind,name,x,y,z; min,,,,; product,x,1,2,-2; product,y,0,1,-2; product,z,0,0,1; \
                    lower,,-inf,-inf,-inf; continuous,,1,1,1";

#[test]
fn a_flat_direction_has_to_be_flat_and_to_have_a_variable_of_its_own() {
    let proof = "version 3; claim bound 0; nodes 0; convex f0 : : 0 0=1 2=1 : 1 1=1 2=1; tangent f0 :; empty 1*f1";
    verify(FLAT, proof).unwrap();
    let forgeries = [
        ("0 0=1 2=1 :", "0 0=1 2=2 :", "not flat"),
        ("0 0=1 2=1 :", "1 0=1 2=1 :", "its own variable"),
        ("1 1=1 2=1", "2 0=1 2=1", "no earlier one"),
        ("1 1=1 2=1", "1", "its own variable"),
        ("f0 : :", "f0 : 2=-1 :", "not flat"),
        ("version 3", "version 2", "goes on too long"),
    ];
    for (old, new, reason) in forgeries {
        let failure = verify(FLAT, &proof.replace(old, new)).unwrap_err();
        assert!(failure.reason.contains(reason), "with `{new}`: {failure:?}");
    }
    let concave = FLAT.replace("min,", "max,");
    assert!(verify(&concave, proof).unwrap_err().reason.contains("not convex"));
}

/// Whether the checker takes a tangent of xᵀMx, and whether dense elimination finds it convex.
fn verdicts(matrix: &[Vec<Int>]) -> [bool; 2] {
    let n = matrix.len();
    let product = |(variable, row): (usize, &Vec<Int>)| {
        let form = Affine::new(&Vec::from_iter(row.iter().cloned().map(Rational::from)), &Rational::ZERO);
        Product { weight: Rational::ONE, variable, form }
    };
    let objective = Expression { products: matrix.iter().enumerate().map(product).collect(), ..Affine::zero(n).into() };
    let (dense, _) = Polynomial::expand(&objective, &Rational::ZERO, &Budget::UNLIMITED).unwrap();
    let problem = Problem { objective, continuous: (0..n).collect(), ..Problem::new(n) };
    let proof = b"version 2\nclaim bound 0\nnodes 0\ntangent f0 :\nempty 1*f1\n";
    let is_taken = latus_verify::verify(&problem, proof, &Budget::UNLIMITED).is_ok();
    [is_taken, concave_direction(&dense, &Budget::UNLIMITED).unwrap().is_none()]
}

#[test]
fn a_sparse_matrix_next_to_a_singular_one_passes_only_if_it_is_convex() {
    let mut counts = [0; 2];
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (n, bits) = (random.usize(2..24), [1, 12, 26, 29, 31, 50][seed as usize % 6]);
        let mut matrix = vec![vec![Int::ZERO; n]; n];
        for _ in 0..n - 1 + random.usize(..2) {
            let members =
                Vec::from_iter((0..3).map(|_| (random.usize(..n), Int::from(random.i64(-(1 << bits)..1 << bits)))));
            members.iter().for_each(|(i, a)| members.iter().for_each(|(j, b)| matrix[*i][*j].add_product(a, b)));
        }
        let change = Int::from(random.i32(-1..2)).shifted(random.i64(0..8));
        (0..n)
            .filter(|&j| !matrix[j][j].is_zero())
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|j| matrix[j][j] += &change);
        let [is_taken, is_convex] = verdicts(&matrix);
        assert_eq!(is_taken, is_convex, "seed {seed}");
        counts[usize::from(is_convex)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn a_long_band_needs_no_dense_matrix() {
    // Squared second differences, and a little of each square.
    let n = 3000;
    let entries = |i: usize| [(i, 6001), (i + 1, -8000), (i + 2, 2000)].into_iter().filter(|&(j, _)| j < n);
    let product = |variable: usize| {
        let terms = Vec::from_iter(entries(variable).map(|(j, entry)| (j, Rational::from(entry))));
        Product { weight: Rational::ONE, variable, form: Affine::from_terms(n, &terms, &Rational::ZERO) }
    };
    let objective = Expression { products: (0..n).map(product).collect(), ..Affine::zero(n).into() };
    let problem = Problem { objective, continuous: (0..n).collect(), ..Problem::new(n) };
    let proof = b"version 2\nclaim bound 0\nnodes 0\ntangent f0 :\nempty 1*f1\n";
    latus_verify::verify(&problem, proof, &Budget { memory: 20 << 20, ..Budget::UNLIMITED }).unwrap();
}
