//! A walk over the integer points y of some ellipsoids and half-spaces.
//!
//! Each ellipsoid is `Σ t[k]² ≤ room`, where `t[k] = rows[k]·(y, 1)` depends on y[k] and the later entries only.
//! The first one leads: a linear inequality is rewritten in its t, and Cauchy–Schwarz bounds the part that is still
//! open. The walk is in machine integers within the limits below, or in integers of any length.

use std::ops::{Add, Neg, Sub};

use dashu_int::IBig;
use dashu_int::ops::{Abs, DivEuclid, SquareRoot};

use super::polynomial::Polynomial;
use crate::matrix::{Matrix, Squares, squares_below};
use crate::meter::{Checked, Meter};
use crate::number::{bits, bytes, words};

/// Entries of rows are below 2⁶⁰, and there are fewer than 2¹⁵ coordinates, each below 2⁵¹: so no t reaches 2¹²⁷.
/// The room is below 2¹²², so the vector t of a point that is still in is shorter than 2⁶¹.
const ENTRY_BITS: u32 = 60;
const COORDINATE_BITS: u32 = 51;
const COUNT_BITS: u32 = 15;
const ROOM_BITS: u32 = 122;

pub trait Integer:
    Clone + Ord + From<u8> + Into<IBig> + TryFrom<IBig> + Add<Output = Self> + Sub<Output = Self> + Neg<Output = Self>
{
    /// Whether the magnitude is below `2^bits`, where that matters.
    fn is_within(&self, bits: u32) -> bool;
    fn times(&self, other: &Self) -> Self;
    fn floor_div(self, divisor: &Self) -> Self;
    fn root(&self) -> Self;

    fn narrow(value: &IBig, bits: u32) -> Option<Self> {
        Self::try_from(value.clone()).ok().filter(|narrow| narrow.is_within(bits))
    }
}

impl Integer for i128 {
    fn is_within(&self, bits: u32) -> bool {
        self.unsigned_abs() >> bits == 0
    }

    fn times(&self, other: &i128) -> i128 {
        self * other
    }

    fn floor_div(self, divisor: &i128) -> i128 {
        i128::div_euclid(self, *divisor)
    }

    fn root(&self) -> i128 {
        self.isqrt()
    }
}

impl Integer for IBig {
    fn is_within(&self, _: u32) -> bool {
        true
    }

    fn times(&self, other: &IBig) -> IBig {
        self * other
    }

    fn floor_div(self, divisor: &IBig) -> IBig {
        self.div_euclid(divisor)
    }

    fn root(&self) -> IBig {
        self.sqrt().into()
    }
}

struct Ellipsoid<T> {
    rows: Vec<Vec<T>>,
    /// Per level: t[k] without y[k]'s own term, and the room that the later levels leave.
    offsets: Vec<T>,
    rooms: Vec<T>,
}

impl<T: Integer> Ellipsoid<T> {
    fn new(squares: &Squares) -> Option<Self> {
        let row = |row: &Vec<IBig>| row.iter().map(|entry| T::narrow(entry, ENTRY_BITS)).collect();
        let (rows, d) = (squares.rows.iter().map(row).collect::<Option<_>>()?, squares.rows.len());
        let rooms = vec![T::narrow(&squares.room, ROOM_BITS)?; d];
        T::narrow(&d.into(), COUNT_BITS).map(|_| Ellipsoid { rows, offsets: vec![0.into(); d], rooms })
    }

    fn t(&self, k: usize, y: &T) -> T {
        self.rows[k][k].times(y) + self.offsets[k].clone()
    }

    /// The most room that any y[k] from `first` to `last` leaves; negative if none is in.
    fn room_left(&self, k: usize, first: &T, last: &T) -> T {
        let nearest = T::from(0).clamp(self.t(k, first), self.t(k, last));
        if nearest.is_within(62) { self.rooms[k].clone() - nearest.times(&nearest) } else { -T::from(1) }
    }
}

/// `Σ slopes[k]·t[k] + constant ≤ 0`. In machine integers the slopes form a vector shorter than 2⁶⁰ and the constant
/// is below 2¹²⁴, so no part of the sum reaches 2¹²⁵.
struct Guard<T> {
    slopes: Vec<T>,
    /// At least the length of `slopes[..k]`.
    lengths: Vec<T>,
    /// The constant plus the terms of the levels after k.
    parts: Vec<T>,
}

impl<T: Integer> Guard<T> {
    /// `extents` bounds |y|. Leaving a guard out is always safe, and so is lowering its constant.
    fn new(
        linear: &Polynomial,
        rows: &Matrix,
        extents: &[IBig],
        precision: isize,
        meter: &Meter,
    ) -> Checked<Option<Self>> {
        let d = rows.len();
        let steepness =
            (0..d).filter(|&k| !linear.slope[k].is_zero()).map(|k| bits(&linear.slope[k]) - bits(&rows[k][k]));
        // The slopes get 12 bits less than the rows have, which leaves them room to grow in the elimination.
        let scale = precision / 2 - 12 - steepness.max().unwrap_or(0);
        // The scaled inequality is `Σ slopes·t + rest·(y, 1)`, but for flooring, which moves each entry by less than 1.
        let scaled = linear.slope.iter().chain([&linear.constant]).map(|entry| meter.shifted(entry, scale));
        let mut rest = scaled.collect::<Checked<Vec<IBig>>>()?;
        let (mut slopes, mut lengths, mut squares) = (meter.zeros(d)?, meter.zeros(d)?, IBig::ZERO);
        for k in 0..d {
            let size = meter.stored(meter.floor_div(&(&rest[k]).abs(), &rows[k][k])?)?;
            slopes[k] = size * rest[k].signum();
            if !slopes[k].is_zero() {
                meter.add_multiple(&mut rest[k..], &-&slopes[k], &rows[k][k..])?;
            }
            lengths[k] = meter.root(&squares)? + u8::from(!squares.is_zero());
            meter.add_product(&mut squares, &slopes[k], &slopes[k])?;
        }
        let doubt: Vec<IBig> = rest[..d].iter().map(|entry| entry.abs() + 1).collect();
        let constant = (&rest[d] - meter.dot(&doubt, extents)?).min(meter.shifted(&IBig::ONE, precision + 11)?);
        meter.allocate(d * bytes([&constant, &squares]))?;
        let narrow = |all: &[IBig]| all.iter().map(|entry| T::narrow(entry, ENTRY_BITS)).collect::<Option<Vec<T>>>();
        let parts = T::narrow(&squares, 2 * ENTRY_BITS).and(T::narrow(&constant, 124)).map(|part| vec![part; d]);
        Ok(narrow(&slopes).zip(narrow(&lengths)).zip(parts).map(|((slopes, lengths), parts)| Guard {
            slopes,
            lengths,
            parts,
        }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ended {
    Done,
    /// The walk can go on.
    OutOfNodes,
    /// It cannot.
    OutOfRange,
}

pub struct Walk<'a, T> {
    ellipsoids: Vec<Ellipsoid<T>>,
    guards: Vec<Guard<T>>,
    /// The coordinates, followed by 1.
    y: Vec<T>,
    /// Ranges of y[k], depth first, so the later levels are as they were when each was opened.
    pending: Vec<(usize, T, T)>,
    /// More than the work of one node.
    cost: usize,
    meter: &'a Meter<'a>,
}

impl<'a, T: Integer> Walk<'a, T> {
    /// Gives `None` if the lead is out of range.
    pub fn new(
        lead: &Squares,
        others: &[Matrix],
        linears: &[Polynomial],
        precision: isize,
        meter: &'a Meter<'a>,
    ) -> Checked<Option<Self>> {
        let d = lead.rows.len();
        let mut walk =
            Walk { ellipsoids: Vec::new(), guards: Vec::new(), y: Vec::new(), pending: Vec::new(), cost: 0, meter };
        if lead.room < IBig::ZERO {
            return Ok(Some(walk));
        }
        let Some(first) = Ellipsoid::new(lead) else { return Ok(None) };
        let (mut extents, radius) = (vec![IBig::ONE; d + 1], meter.root(&lead.room)? + 1u8);
        for (k, row) in lead.rows.iter().enumerate().rev() {
            let sizes: Vec<IBig> = row[k + 1..].iter().map(Abs::abs).collect();
            extents[k] = meter.stored(meter.ceil_div(&(meter.dot(&sizes, &extents[k + 1..])? + &radius), &row[k])?)?;
        }
        let widest =
            |squares: &Squares| squares.rows.iter().flatten().chain([&squares.room]).map(words).max().unwrap_or(0);
        let (reach, mut width) = (extents.iter().map(words).max().unwrap_or(0), widest(lead));
        walk.ellipsoids.push(first);
        for other in others {
            if let Some(squares) = squares_below(other, precision, meter)? {
                width = width.max(widest(&squares));
                walk.ellipsoids.extend(Ellipsoid::new(&squares));
            }
        }
        for linear in linears {
            walk.guards.extend(Guard::new(linear, &lead.rows, &extents, precision, meter)?);
        }
        // A range is halved at most once for each bit of its level's width.
        let halvings: usize = (0..d).map(|k| 4 + (bits(&radius) - bits(&lead.rows[k][k])).max(0).unsigned_abs()).sum();
        let (length, shapes) = (width + reach, walk.ellipsoids.len() + walk.guards.len());
        meter.allocate((4 * halvings * (reach + 4) + 2 * d * shapes * (length + 4)).saturating_mul(8))?;
        walk.cost = (d * walk.ellipsoids.len() + walk.guards.len()).saturating_mul(length * length);
        walk.y = [vec![0.into(); d], vec![1.into()]].concat();
        meter.spend(walk.cost)?;
        Ok(walk.open(d - 1).then_some(walk))
    }

    pub fn run(&mut self, nodes: &mut u64, exclude: &mut dyn FnMut(&[IBig]) -> Checked) -> Checked<Ended> {
        let one = || T::from(1);
        while let Some((k, first, last)) = self.pending.pop_if(|_| *nodes > 0) {
            *nodes -= 1;
            self.meter.spend(self.cost)?;
            if first < last && last.clone() - first.clone() < T::from(4) {
                let mut y = first;
                while y <= last {
                    self.pending.push((k, y.clone(), y.clone()));
                    y = y + one();
                }
            } else if self.rules_out(k, &first, &last) {
                continue;
            } else if first < last {
                let middle = (first.clone() + last.clone()).floor_div(&T::from(2));
                self.pending.extend([(k, first, middle.clone()), (k, middle + one(), last)]);
            } else if k == 0 {
                self.y[0] = first;
                let point: Vec<IBig> = self.y[..self.y.len() - 1].iter().cloned().map(T::into).collect();
                self.meter.scope(|| exclude(&point))?;
            } else if !self.descend(k, first) {
                return Ok(Ended::OutOfRange);
            }
        }
        Ok(if self.pending.is_empty() { Ended::Done } else { Ended::OutOfNodes })
    }

    /// Adds the range of y[k] that the lead allows. Returns whether it is in range.
    fn open(&mut self, k: usize) -> bool {
        for ellipsoid in &mut self.ellipsoids {
            let terms = ellipsoid.rows[k][k + 1..].iter().zip(&self.y[k + 1..]);
            ellipsoid.offsets[k] = terms.fold(0.into(), |sum: T, (entry, y)| sum + entry.times(y));
        }
        let lead = &self.ellipsoids[0];
        let (root, offset, step) = (lead.rooms[k].root(), &lead.offsets[k], &lead.rows[k][k]);
        let (first, last) = (-(root.clone() + offset.clone()).floor_div(step), (root - offset.clone()).floor_div(step));
        let is_in_range = first > last || first.is_within(COORDINATE_BITS) && last.is_within(COORDINATE_BITS);
        if first <= last {
            self.pending.push((k, first, last));
        }
        is_in_range
    }

    fn rules_out(&self, k: usize, first: &T, last: &T) -> bool {
        let (lead, zero) = (&self.ellipsoids[0], T::from(0));
        let room = lead.room_left(k, first, last);
        if room < zero || self.ellipsoids[1..].iter().any(|other| other.room_left(k, first, last) < zero) {
            return true;
        } else if self.guards.is_empty() {
            return false;
        }
        let (ends, root) = ([first, last].map(|y| lead.t(k, y)), room.root() + T::from(1));
        self.guards.iter().any(|guard| {
            let own = guard.slopes[k].times(&ends[usize::from(guard.slopes[k] < zero)]);
            guard.parts[k].clone() + own > guard.lengths[k].times(&root)
        })
    }

    fn descend(&mut self, k: usize, y: T) -> bool {
        let t = self.ellipsoids[0].t(k, &y);
        self.guards
            .iter_mut()
            .for_each(|guard| guard.parts[k - 1] = guard.parts[k].clone() + guard.slopes[k].times(&t));
        self.ellipsoids.iter_mut().for_each(|ellipsoid| ellipsoid.rooms[k - 1] = ellipsoid.room_left(k, &y, &y));
        self.y[k] = y;
        self.open(k - 1)
    }
}
