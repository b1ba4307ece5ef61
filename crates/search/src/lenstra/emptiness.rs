//! The exact proof that a region is empty, from weights that are only roughly right, and without a box.
//!
//! Let uᵢ be the weighted tangent of constraint gᵢ at the barrier's point. Each is at most 0 at a feasible point, so
//! `F = Σ uᵢ² − (Σ uᵢ)² + K·Σ wᵢ·gᵢ ≤ 0` there. Let C be `Σ uᵢ` at the barrier's point, Q be `1 + C² + Σ uᵢ²`, δ the
//! Newton decrement, and t the distance in the barrier's metric. With `K = 4·Q / C` and δ ≤ ½,
//! `F ≥ t²/4 − 3·K·δ·t / 2 + 3·Q`, which is positive everywhere if `12·δ²·Q < C²`. That is why the test should pass; it is
//! made exactly all the same.

use latus_core::{Int, Stopped};
use latus_proof::lattice::Proof;
use latus_proof::{Fact, Number, Term};
use num_bigint::{BigInt, Sign};

use crate::model::system::Halt;
use crate::numerics::Dyadic;
use crate::numerics::precise_factor::Gram;
use crate::relaxation::precise::{Barrier, Excess};
use crate::work::Meter;

/// Closes the region, or stops if F is not positive. `cutoff_constant` is that of the first constraint, if that is the
/// objective.
pub fn close(barrier: &Barrier, cutoff_constant: Option<&Int>, proof: &mut Proof, meter: &mut Meter) -> Halt {
    let Excess { sum, squares } = barrier.excess();
    let k_bits = squares.order() - sum.order() + 3;
    if is_positive_definite(&bordered(barrier, k_bits), meter) != Ok(true) {
        return Halt::Stopped;
    }
    let constraints = &barrier.constraints;
    let mut facts: Vec<Fact> = constraints.iter().map(|constraint| constraint.fact).collect();
    // The checker's own cutoff may be lower, which would give another F.
    cutoff_constant.into_iter().for_each(|constant| facts[0] = proof.weaken(facts[0], constant));
    let mut tangents = facts.clone();
    let point = barrier.point.iter().map(Number::from);
    proof.tangents(&mut tangents, |i| !constraints[i].hessian.is_empty(), point);
    let term =
        |i: usize, bits: i64, fact: Fact| Term::Fact(Number::from(&constraints[i].weight.clone().shifted(bits)), fact);
    let pairs = proof.pairs(tangents.iter().enumerate().map(|(i, &fact)| term(i, 0, fact)));
    let fact =
        proof.sum([pairs.into()].into_iter().chain(facts.iter().enumerate().map(|(i, &fact)| term(i, k_bits, fact))));
    let columns = (0..barrier.point.len()).map(|j| [(j, Int::ONE)]);
    proof.enumerate([fact], barrier.point.iter().map(Dyadic::nearest), columns);
    Halt::Empty
}

/// The lower triangle of the M with `2·F = (d, 1)ᵀ·M·(d, 1)`, where d is the displacement and K is `2^k_bits`.
fn bordered(barrier: &Barrier, k_bits: i64) -> Gram {
    let n = barrier.point.len();
    let mut matrix: Gram = (0..=n).map(|i| vec![Dyadic::ZERO; i + 1]).collect();
    let add_square = |matrix: &mut Gram, form: &[Dyadic], factor: Dyadic| {
        for (row, entry) in matrix.iter_mut().zip(form).filter(|(_, entry)| !entry.is_zero()) {
            let entry = entry * &factor;
            row.iter_mut().zip(form).for_each(|(cell, other)| cell.add_product(&entry, other));
        }
    };
    let mut total = vec![Dyadic::ZERO; n + 1];
    for constraint in &barrier.constraints {
        let tangent = constraint.gradient.iter().chain([&constraint.value]);
        let tangent: Vec<Dyadic> = tangent.map(|entry| entry * &constraint.weight).collect();
        add_square(&mut matrix, &tangent, Dyadic::power_of_two(1));
        total.iter_mut().zip(tangent).for_each(|(sum, entry)| *sum += entry);
        let weight = constraint.weight.clone().shifted(k_bits);
        for (row, own) in matrix.iter_mut().zip(&constraint.hessian) {
            row.iter_mut().zip(own).for_each(|(cell, entry)| cell.add_product(&weight, entry));
        }
    }
    add_square(&mut matrix, &total, -Dyadic::power_of_two(1));
    for (j, entry) in total.into_iter().enumerate() {
        matrix[n][j] += entry.shifted(k_bits + i64::from(j == n));
    }
    matrix
}

/// Whether all leading minors are positive, by Bareiss's elimination of the lower triangle.
fn is_positive_definite(matrix: &Gram, meter: &mut Meter) -> Result<bool, Stopped> {
    let entries = matrix.iter().flatten().filter(|entry| !entry.is_zero());
    let last_place = entries.map(Dyadic::exponent).min().unwrap_or(0);
    let mut a: Vec<Vec<BigInt>> =
        matrix.iter().map(|row| row.iter().map(|entry| entry.scaled_to(last_place)).collect()).collect();
    let mut previous = BigInt::from(1);
    for k in 0..a.len() {
        let column: Vec<BigInt> =
            a.iter_mut().map(|row| row.get_mut(k).map(std::mem::take).unwrap_or_default()).collect();
        if column[k].sign() != Sign::Plus {
            return Ok(false);
        }
        meter.fits(a.len() * a.len() * column[k].bits() as usize / 8)?;
        for i in k + 1..a.len() {
            for j in k + 1..=i {
                a[i][j] = (&column[k] * &a[i][j] - &column[i] * &column[j]) / &previous;
                meter.spend(Dyadic::work(3, column[k].bits() as i64))?;
            }
        }
        previous = column[k].clone();
    }
    Ok(true)
}
