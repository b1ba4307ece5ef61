//! Lists the integer points y that some quadratic and linear inequalities allow.
//!
//! Each quadratic gives `Σ t[k]² ≤ room`, where `t[k] = rows[k]·(y, 1)` depends on y[k] and the later entries only.
//! The first one leads: a linear inequality is rewritten in its t, and Cauchy–Schwarz bounds the part that is still
//! open. The walk is in machine integers, within the limits that the set-up checks.

use dashu_int::IBig;
use dashu_int::ops::{Abs, SquareRoot};
use latus_core::Budget;

use crate::matrix::{Squares, squares_below};
use crate::number::{bits, ceil_div, dot, shifted};
use crate::polynomial::Polynomial;
use crate::{Checked, in_time};

const PRECISION: isize = 112;

/// Entries of rows are below 2⁶⁰, and there are fewer than 2¹⁵ coordinates, each below 2⁵¹: so no t reaches 2¹²⁷.
/// The room is below 2¹²², so the vector t of a point that is still in is shorter than 2⁶¹.
const ENTRY_BITS: isize = 60;
const COORDINATE_BITS: isize = 51;
const MOST_COORDINATES: usize = (1 << 15) - 1;
const ROOM_BITS: isize = 122;

fn narrow<T: TryFrom<IBig>>(value: &IBig, most_bits: isize) -> Option<T> {
    T::try_from(value.clone()).ok().filter(|_| bits(value) <= most_bits)
}

struct Ellipsoid {
    rows: Vec<Vec<i64>>,
    /// Per level: t[k] without y[k]'s own term, and the room that the later levels leave.
    offsets: Vec<i128>,
    rooms: Vec<i128>,
}

impl Ellipsoid {
    fn new(squares: &Squares) -> Option<Ellipsoid> {
        let row = |row: &Vec<IBig>| row.iter().map(|entry| narrow(entry, ENTRY_BITS)).collect();
        let (rows, d) = (squares.rows.iter().map(row).collect::<Option<_>>()?, squares.rows.len());
        Some(Ellipsoid { rows, offsets: vec![0; d], rooms: vec![narrow(&squares.room, ROOM_BITS)?; d] })
    }

    fn t(&self, k: usize, y: i64) -> i128 {
        i128::from(self.rows[k][k]) * i128::from(y) + self.offsets[k]
    }

    /// The most room that any y[k] from `first` to `last` leaves; negative if none is in.
    fn room_left(&self, k: usize, first: i64, last: i64) -> i128 {
        let nearest = 0.clamp(self.t(k, first), self.t(k, last));
        if nearest.abs() >> 62 > 0 { -1 } else { self.rooms[k] - nearest * nearest }
    }
}

/// `Σ slopes[k]·t[k] + constant ≤ 0`. The slopes form a vector shorter than 2⁶⁰ and the constant is below 2¹²⁴, so no
/// part of the sum reaches 2¹²⁵.
struct Guard {
    slopes: Vec<i64>,
    /// At least the length of `slopes[..k]`.
    lengths: Vec<i64>,
    /// The constant plus the terms of the levels after k.
    parts: Vec<i128>,
}

impl Guard {
    /// `extents` bounds |y|. Leaving a guard out is always safe.
    fn new(linear: &Polynomial, rows: &[Vec<IBig>], extents: &[IBig]) -> Option<Guard> {
        let d = rows.len();
        let steepest =
            (0..d).filter(|&k| !linear.slope[k].is_zero()).map(|k| bits(&linear.slope[k]) - bits(&rows[k][k]));
        let scale = ENTRY_BITS - 16 - steepest.max().unwrap_or(0);
        // The scaled inequality is `Σ slopes·t + rest·(y, 1)`, but for flooring, which moves each entry by less than 1.
        let mut rest: Vec<IBig> = linear.slope.iter().chain([&linear.constant]).map(|v| shifted(v, scale)).collect();
        let (mut slopes, mut lengths, mut squares) = (Vec::new(), Vec::new(), IBig::ZERO);
        for k in 0..d {
            let slope = &rest[k] / &rows[k][k];
            if !slope.is_zero() {
                (k..=d).for_each(|j| rest[j] -= &slope * &rows[k][j]);
            }
            lengths.push(narrow(&(IBig::from(squares.sqrt()) + u8::from(!squares.is_zero())), ENTRY_BITS)?);
            squares += &slope * &slope;
            slopes.push(narrow(&slope, ENTRY_BITS).filter(|_| bits(&squares) <= 2 * ENTRY_BITS)?);
        }
        let doubt: Vec<IBig> = rest[..d].iter().map(|entry| entry.abs() + 1).collect();
        let constant = (&rest[d] - dot(&doubt, extents)).min(IBig::ONE << 123);
        Some(Guard { slopes, lengths, parts: vec![narrow(&constant, 124)?; d] })
    }
}

/// Calls `exclude` on every integer point that satisfies all the inequalities, and on some others.
/// The first quadratic has to be positive definite. Each range tested takes one of `nodes`.
pub fn enumerate(
    quadratics: &[Polynomial],
    linears: &[Polynomial],
    nodes: &mut u64,
    budget: &Budget,
    mut exclude: impl FnMut(&[i64]) -> Checked,
) -> Checked {
    let first = quadratics.first().ok_or("no fact is an ellipsoid")?;
    let lead = match squares_below(first, PRECISION, budget)? {
        // The constant of an empty ellipsoid can dwarf its matrix.
        None => squares_below(first, PRECISION + first.longest(), budget)?,
        lead => lead,
    };
    let lead = lead.ok_or("the first fact is not an ellipsoid")?;
    if lead.room < IBig::ZERO {
        return Ok(());
    }
    let d = lead.rows.len();
    let mut extents = vec![IBig::ONE; d + 1];
    for (k, row) in lead.rows.iter().enumerate().rev() {
        let others: IBig = (k + 1..=d).map(|j| (&row[j]).abs() * &extents[j]).sum();
        extents[k] = ceil_div(&(others + lead.room.sqrt() + 1), &row[k]);
    }
    let in_range = (1..=MOST_COORDINATES).contains(&d);
    let mut ellipsoids = vec![Ellipsoid::new(&lead).filter(|_| in_range).ok_or("the ellipsoid is out of range")?];
    for quadratic in &quadratics[1..] {
        ellipsoids.extend(squares_below(quadratic, PRECISION, budget)?.as_ref().and_then(Ellipsoid::new));
    }
    let guards = linears.iter().filter_map(|linear| Guard::new(linear, &lead.rows, &extents)).collect();
    let mut walk = Walk { ellipsoids, guards, y: [vec![0; d], vec![1]].concat(), pending: Vec::new() };

    walk.open(d - 1)?;
    while let Some((k, first, last)) = walk.pending.pop() {
        *nodes = nodes.checked_sub(1).ok_or("it takes far more nodes than the proof declares")?;
        if nodes.is_multiple_of(1 << 12) {
            in_time(budget)?;
        }
        if (1..4).contains(&(last - first)) {
            walk.pending.extend((first..=last).map(|y| (k, y, y)));
        } else if walk.rules_out(k, first, last) {
            continue;
        } else if first < last {
            let middle = (first + last) >> 1;
            walk.pending.extend([(k, first, middle), (k, middle + 1, last)]);
        } else if k > 0 {
            walk.descend(k, first)?;
        } else {
            walk.y[0] = first;
            exclude(&walk.y[..d])?;
            in_time(budget)?;
        }
    }
    Ok(())
}

struct Walk {
    ellipsoids: Vec<Ellipsoid>,
    guards: Vec<Guard>,
    /// The coordinates, followed by 1.
    y: Vec<i64>,
    /// Ranges of y[k], depth first, so the later levels are as they were when each was opened.
    pending: Vec<(usize, i64, i64)>,
}

impl Walk {
    /// Adds the range of y[k] that the lead allows.
    fn open(&mut self, k: usize) -> Checked {
        for ellipsoid in &mut self.ellipsoids {
            let terms = ellipsoid.rows[k][k + 1..].iter().zip(&self.y[k + 1..]);
            ellipsoid.offsets[k] = terms.map(|(&entry, &y)| i128::from(entry) * i128::from(y)).sum();
        }
        let lead = &self.ellipsoids[0];
        let (root, step) = (lead.rooms[k].isqrt(), i128::from(lead.rows[k][k]));
        let (first, last) = (-(root + lead.offsets[k]).div_euclid(step), (root - lead.offsets[k]).div_euclid(step));
        if first <= last {
            crate::require(first.abs().max(last.abs()) >> COORDINATE_BITS == 0, "a coordinate is out of range")?;
            self.pending.push((k, first as i64, last as i64));
        }
        Ok(())
    }

    fn rules_out(&self, k: usize, first: i64, last: i64) -> bool {
        if self.ellipsoids.iter().any(|ellipsoid| ellipsoid.room_left(k, first, last) < 0) {
            return true;
        }
        let lead = &self.ellipsoids[0];
        let ends = [first, last].map(|y| lead.t(k, y));
        let root = if self.guards.is_empty() { 0 } else { lead.room_left(k, first, last).isqrt() + 1 };
        self.guards.iter().any(|guard| {
            let own = i128::from(guard.slopes[k]) * ends[usize::from(guard.slopes[k] < 0)];
            guard.parts[k] + own > i128::from(guard.lengths[k]) * root
        })
    }

    fn descend(&mut self, k: usize, y: i64) -> Checked {
        self.y[k] = y;
        let t = self.ellipsoids[0].t(k, y);
        self.guards.iter_mut().for_each(|guard| guard.parts[k - 1] = guard.parts[k] + i128::from(guard.slopes[k]) * t);
        self.ellipsoids.iter_mut().for_each(|ellipsoid| ellipsoid.rooms[k - 1] = ellipsoid.room_left(k, y, y));
        self.open(k - 1)
    }
}
