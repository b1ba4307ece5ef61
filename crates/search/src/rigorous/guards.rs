//! The linear tests of an enumeration.
//!
//! A guard is a variable's range or a slab. In the coordinates z in which the ellipsoid is a sum of squares, it is a
//! part that the levels so far have fixed, plus a part that Cauchy–Schwarz bounds by the square root of the room left.

use latus_core::Stopped;

use super::ellipsoid::{Ellipsoid, Source};
use super::margin::UNDERFLOW;
use super::quadric::Squares;
use crate::numerics::{Lane, Matrix, abs_dot, axpy, combine, dot, each, lanes, padded, update, zeros};
use crate::work::Meter;

/// Four guards at one level.
#[derive(Clone, Copy)]
pub struct Terms {
    /// The coefficient of the level's z.
    pub slope: Lane,
    /// Bounds what the levels below can add, per square root of their room.
    pub reach: Lane,
}

#[derive(Default)]
pub struct Guards {
    /// Level by level.
    pub terms: Vec<Terms>,
    /// The ends, less the value at the centre, widened by the rounding errors.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// The guard that is the objective's tangent.
    pub objective: Option<usize>,
}

impl Guards {
    /// `basis` is over the free variables. `extents` bounds |y| and `reach` bounds |x|.
    #[inline(always)]
    pub fn new(
        ellipsoid: &Ellipsoid,
        lead: &Squares,
        basis: &Matrix,
        origin: &[f64],
        [extents, reach]: [&[f64]; 2],
        meter: &mut Meter,
    ) -> Result<Guards, Stopped> {
        let Ellipsoid { region, free, slabs, .. } = ellipsoid;
        let (image, domains) = (region.image(), region.domains);
        if image.is_unconstrained() {
            return Ok(Guards::default());
        }
        let (d, first) = (free.len(), padded(free.len()));
        let count = first + slabs.len();
        let (mut low, mut high) = (vec![-f64::INFINITY; padded(count)], vec![f64::INFINITY; padded(count)]);
        let mut sizes = zeros(count);
        for (g, &j) in free.iter().enumerate() {
            (low[g], high[g], sizes[g]) = (domains.lower[j] - origin[j], domains.upper[j] - origin[j], reach[j]);
        }
        for (g, slab) in (first..).zip(slabs) {
            let at_origin = dot(slab.form, origin);
            [low[g], high[g]] = slab.ends.map(|end| end - at_origin);
            sizes[g] = abs_dot(slab.size, reach) + slab.end_size;
        }

        let forms = Matrix::from_fn(d, slabs.len(), |k, s| slabs[s].form[free[k]]);
        let (mut slopes, mut terms) = (Matrix::zeros(d, count), Vec::with_capacity(d * padded(count) / 4));
        let (stride, mut weights) = (slopes.stride, zeros(d));
        let (mut at_centre, mut squares) = (zeros(count), zeros(count));
        for k in 0..d {
            let (done, rest) = slopes.cells.split_at_mut(k * stride);
            let row = &mut rest[..stride];
            row[..first].copy_from_slice(&basis[k]);
            forms.add_rows_to(&mut row[first..], &basis[k]);
            (0..k).for_each(|i| weights[i] = -lead.factor.upper[i][k]);
            combine(row, &weights[..k], done, stride);
            axpy(&mut at_centre, lead.centre[k], row);
            update(&mut sizes, row, |size, slope| size + 2.0 * extents[k] * slope.abs());
            let lane = |(&slope, sum): (&Lane, &Lane)| Terms { slope, reach: each(|i| sum[i].sqrt()) };
            terms.extend(lanes(row).iter().zip(lanes(&squares)).map(lane));
            let inverse = (1.0 + image.margin.of(1.0)) / lead.factor.pivots[k];
            update(&mut squares, row, |sum, slope| sum + inverse * slope * slope);
            meter.spend(30 + count * (12 + k + d / 2) / 8)?;
        }
        for g in 0..count {
            let margin =
                if (at_centre[g] + sizes[g]).is_finite() { image.margin.of(sizes[g]) + UNDERFLOW } else { f64::NAN };
            (low[g], high[g]) = (low[g] - at_centre[g] - margin, high[g] - at_centre[g] + margin);
        }
        let objective = slabs.iter().position(|slab| slab.source == Source::Tangent(0)).map(|s| first + s);
        Ok(Guards { terms, low, high, objective })
    }
}
