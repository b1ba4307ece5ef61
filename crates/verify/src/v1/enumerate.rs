//! Lists the integer points that some quadratic and linear inequalities allow, in as much precision as that takes.
//!
//! Any precision gives a true list, but too little gives one with far too many other points. So a walk that does not
//! end soon is checked against twice the precision, and starts again where the two agree.

use dashu_int::IBig;
use dashu_int::ops::Abs;

use super::polynomial::Polynomial;
use super::walk::{Ended, Walk};
use crate::matrix::{Matrix, Squares, longest, squares_below};
use crate::meter::{Checked, Meter, require};

/// The precision that fits the walk in machine integers.
const FIRST_PRECISION: isize = 112;

/// The nodes of a walk before its precision is checked, which take about as long as that check.
const PATIENCE: u64 = 4096;

/// Two precisions agree if they differ by less than 2⁻ᵏ of a step of the finest level, with this k.
const AGREEMENT_BITS: usize = 6;

/// Calls `exclude` on every integer point that satisfies all the inequalities, and on some others.
/// The first quadratic has to be positive definite. Each range tested takes one of `nodes`.
pub fn enumerate(
    quadratics: &[Matrix],
    linears: &[Polynomial],
    nodes: &mut u64,
    meter: &Meter,
    exclude: &mut dyn FnMut(&[IBig]) -> Checked,
) -> Checked {
    let (first, others) = quadratics.split_first().ok_or("no fact is an ellipsoid")?;
    let (mut lead, mut precision) = (squares_below(first, FIRST_PRECISION, meter)?, FIRST_PRECISION);
    let start = |lead| Walk::<i128>::new(lead, others, linears, FIRST_PRECISION, meter);
    let mut quick = lead.as_ref().map(start).transpose()?.flatten();
    if let Some(walk) = &mut quick {
        match walk.run(&mut { PATIENCE }, exclude)? {
            Ended::Done => return Ok(()),
            Ended::OutOfRange => quick = None,
            Ended::OutOfNodes => {}
        }
    }
    // The least eigenvalue of a definite matrix of integers is at least 1 over the product of the others.
    let enough = 8 * first.len() as isize * (longest(first) + FIRST_PRECISION);
    let lead = loop {
        require(lead.is_some() || precision < enough, "the first fact is not an ellipsoid")?;
        if lead.as_ref().is_some_and(|lead| lead.room < IBig::ZERO) {
            return Ok(());
        }
        match (lead, squares_below(first, 2 * precision, meter)?) {
            (Some(coarse), Some(fine)) if agree(&coarse, &fine, precision, meter)? => break coarse,
            (_, finer) => (lead, precision, quick) = (finer, 2 * precision, None),
        }
    };
    let mut ended = quick.map_or(Ok(Ended::OutOfRange), |mut walk| walk.run(nodes, exclude))?;
    if ended == Ended::OutOfRange {
        let walk = Walk::<IBig>::new(&lead, others, linears, precision, meter)?;
        ended = walk.map_or(Ok(ended), |mut walk| walk.run(nodes, exclude))?;
    }
    require(ended == Ended::Done, "it takes far more nodes than the proof declares")
}

/// Whether the squares of this precision and those of twice it give the same ellipsoid, to a fraction of a step.
fn agree(coarse: &Squares, fine: &Squares, precision: isize, meter: &Meter) -> Checked<bool> {
    let pivots = || fine.rows.iter().enumerate().map(|(k, row)| &row[k]);
    let finest = pivots().min().map_or(Ok(IBig::ONE), |pivot| meter.product(pivot, pivot))?;
    let size = (&fine.room).max(&finest);
    for (k, pivot) in pivots().enumerate() {
        let error = (pivot - meter.shifted(&coarse.rows[k][k], precision / 2)?).abs();
        if meter.product(&error, size)? << AGREEMENT_BITS > meter.product(pivot, &finest)? {
            return Ok(false);
        }
    }
    Ok((&fine.room - meter.shifted(&coarse.room, precision)?).abs() << AGREEMENT_BITS <= finest)
}
