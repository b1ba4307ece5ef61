//! A walk over the integer points y of some ellipsoids and half-spaces.
//!
//! Each ellipsoid is `Σ t[k]² ≤ room`, where `t[k] = rows[k]·(y, 1)` depends on y[k] and the later entries only.
//! The first one leads: the half-spaces are rewritten in its t.

use dashu_int::IBig;
use dashu_int::ops::Abs;

use super::guards::Guards;
use super::integer::{COORDINATE_BITS, COUNT_BITS, ENTRY_BITS, Integer, ROOM_BITS};
use super::polynomial::Polynomial;
use crate::matrix::{Matrix, Squares, squares_below};
use crate::meter::{Checked, Meter};
use crate::number::{bits, words};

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
    guards: Guards<T>,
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
            Walk { ellipsoids: Vec::new(), guards: Guards::none(), y: Vec::new(), pending: Vec::new(), cost: 0, meter };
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
        walk.guards = Guards::new(linears, &lead.rows, (&extents, &radius), precision, meter)?;
        // A range is halved at most once for each bit of its level's width.
        let halvings: usize = (0..d).map(|k| 4 + (bits(&radius) - bits(&lead.rows[k][k])).max(0).unsigned_abs()).sum();
        let (length, shapes) = (width + reach, walk.ellipsoids.len() + walk.guards.count());
        meter.allocate((4 * halvings * (reach + 4) + 2 * d * shapes * (length + 4)).saturating_mul(8))?;
        walk.cost = (d * walk.ellipsoids.len() + walk.guards.count()).saturating_mul(length * length);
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
        } else if self.guards.count() == 0 {
            return false;
        }
        self.guards.rule_out(k, &lead.t(k, first), &lead.t(k, last), &(room.root() + T::from(1)))
    }

    fn descend(&mut self, k: usize, y: T) -> bool {
        let t = self.ellipsoids[0].t(k, &y);
        self.guards.descend(k, &t);
        self.ellipsoids.iter_mut().for_each(|ellipsoid| ellipsoid.rooms[k - 1] = ellipsoid.room_left(k, &y, &y));
        self.y[k] = y;
        self.open(k - 1)
    }
}
