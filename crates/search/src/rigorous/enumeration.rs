//! Visits the lattice points of an ellipsoid, nearest first at every level (Schnorr–Euchner).
//!
//! It can pause at any point, and can hand part of its tree to another. Every test is written so that NaN discards
//! nothing, and uses the margins that `Lattice` and `Squares` built in.

use std::sync::Arc;

use latus_core::Int;

use super::domains::Closed;
use super::ellipsoid::Ellipsoid;
use super::image::{CutoffRow, Image};
use super::lattice::Lattice;
use super::margin::{RANGE_SLOP, convert, integer, size};
use crate::numerics::scalar::floor;
use crate::numerics::{Lane, each, keep_loop, lanes, lanes_mut, larger, nearest, vectorised};
use crate::proof::Proof;

/// A level with more candidates than about twice the root of this has its range cut down in one go.
const WIDE: f64 = 6.0;

#[derive(Clone, Copy)]
struct Cursor {
    /// The next candidates above and below the centre, infinite once a side is done.
    up: f64,
    down: f64,
    lowest: f64,
    highest: f64,
    /// The partial sums of the level below are out of date from this level down.
    stale: usize,
}

pub enum Event {
    /// A point that passed every test; `Enumeration::point` gives it.
    Point,
    Paused,
    Done(Closed),
}

#[derive(Clone)]
pub struct Enumeration {
    lattice: Arc<Lattice>,
    level: usize,
    /// The levels above this one are another enumeration's.
    top: usize,
    y: Vec<f64>,
    cursors: Vec<Cursor>,
    /// Entry (k, j), per lane: the centre of level k with only the levels from j up taken into account.
    sums: Vec<f64>,
    /// Entry k, per lane: the room that the levels from k up leave.
    rooms: Vec<Lane>,
    /// Row k: what the levels from k up add to each guard.
    parts: Vec<f64>,
    high: Vec<f64>,
    /// How far the cutoff has fallen since the lattice was made.
    fallen: f64,
}

impl Enumeration {
    /// Starts on the lattice of this ellipsoid, and writes the step that its end justifies.
    pub fn new(lattice: Lattice, ellipsoid: &Ellipsoid, proof: &mut Proof) -> Enumeration {
        lattice.write(ellipsoid, proof);
        let lattice = Arc::new(lattice);
        let (d, width) = (lattice.basis.rows, lattice.lanes);
        let mut sums = vec![0.0; d * (d + 1) * width];
        for (row, centre) in sums.chunks_exact_mut((d + 1) * width).zip(&lattice.centres) {
            row[d * width..].copy_from_slice(&centre[..width]);
        }
        let mut enumeration = Enumeration {
            level: d - 1,
            top: d - 1,
            y: vec![0.0; d],
            cursors: vec![Cursor { up: 0.0, down: 0.0, lowest: 0.0, highest: 0.0, stale: d - 1 }; d],
            sums,
            rooms: vec![lattice.room; d + 1],
            parts: vec![0.0; (d + 1) * lattice.guards.high.len()],
            high: lattice.guards.high.clone(),
            fallen: 0.0,
            lattice,
        };
        enumeration.cursors[d - 1].start(enumeration.lattice.centres[d - 1][0]);
        enumeration.narrow(d - 1);
        enumeration
    }

    pub fn bytes(&self) -> usize {
        8 * 2 * (self.sums.len() + self.parts.len() + self.lattice.basis.cells.len())
    }

    /// The work of one node.
    pub fn node_work(&self) -> u64 {
        (6 + 2 * self.lattice.lanes + self.high.len() / 3) as u64
    }

    pub fn point(&self, variables: usize) -> Vec<Int> {
        // `Lattice::new` has checked that these sums stay exact.
        let mut x = self.lattice.origin.clone();
        self.lattice.basis.add_rows_to(&mut x, &self.y);
        x[..variables].iter().map(|&x| integer(x)).collect()
    }

    /// Goes on for at most `quota` nodes, and returns how many it took.
    pub fn advance(&mut self, quota: u64) -> (Event, u64) {
        vectorised(
            #[inline(always)]
            || match (self.lattice.lanes, self.high.is_empty()) {
                (1, true) => self.run::<1, false>(quota),
                (1, false) => self.run::<1, true>(quota),
                _ => self.run::<4, true>(quota),
            },
        )
    }

    #[inline(always)]
    fn run<const LANES: usize, const GUARDED: bool>(&mut self, quota: u64) -> (Event, u64) {
        let (d, count) = (self.y.len(), self.high.len());
        let (mut k, mut nodes) = (self.level, 0);
        let event = loop {
            let lattice = &*self.lattice;
            let sums = self.sums.as_chunks_mut::<LANES>().0;
            let (centre, cursor) = (sums[k * (d + 1) + k + 1], &mut self.cursors[k]);
            let goes_up = cursor.up - centre[0] <= centre[0] - cursor.down;
            let y = if goes_up { cursor.up } else { cursor.down };
            let (pivots, above) = (lattice.pivots[k], self.rooms[k + 1]);
            let z: [f64; LANES] = each(|i| y - centre[i]);
            let room: [f64; LANES] = each(|i| above[i] - pivots[i] * z[i] * z[i]);
            // All later candidates are further from the lead's centre.
            if room[0] < 0.0 {
                if k == self.top {
                    break Event::Done(Closed(()));
                }
                k += 1;
                continue;
            }
            if nodes == quota {
                break Event::Paused;
            }
            nodes += 1;
            cursor.step::<GUARDED>(goes_up);
            if LANES > 1 && room.iter().fold(false, |outside, room| outside | (*room < 0.0)) {
                continue;
            }
            if GUARDED {
                let (guards, root) = (&lattice.guards, room[0].sqrt());
                let (own, above) = self.parts[k * count..(k + 2) * count].split_at_mut(count);
                let ends = lanes(&guards.low).iter().zip(lanes(&self.high));
                let terms = lanes(above).iter().zip(lanes(&guards.slopes[k])).zip(lanes(&guards.reaches[k]));
                let mut excess = [0.0; 4];
                for ((own, ((above, slope), reach)), (low, high)) in lanes_mut(own).iter_mut().zip(terms).zip(ends) {
                    let part: Lane = each(|i| above[i] + z[0] * slope[i]);
                    let outside: Lane = each(|i| larger(part[i] - high[i], low[i] - part[i]) - root * reach[i]);
                    excess = each(|i| larger(outside[i], excess[i]));
                    *own = part;
                    keep_loop();
                }
                if excess.iter().fold(false, |outside, excess| outside | (*excess > 0.0)) {
                    continue;
                }
            }
            self.y[k] = y;
            if k == 0 {
                break Event::Point;
            }
            self.rooms[k][..LANES].copy_from_slice(&room);

            let from = std::mem::replace(&mut self.cursors[k].stale, k);
            k -= 1;
            let couplings = &lattice.couplings.as_chunks::<LANES>().0[k * d..][..=from];
            let (row, ys) = (&mut sums[k * (d + 1)..][..from + 2], &self.y[..=from]);
            let mut centre = row[from + 1];
            for j in (k + 1..from + 1).rev() {
                centre = each(|i| centre[i] - couplings[j][i] * ys[j]);
                row[j] = centre;
                keep_loop();
            }
            let cursor = &mut self.cursors[k];
            cursor.stale = cursor.stale.max(from);
            cursor.start(centre[0]);
            if GUARDED && room[0] > WIDE * lattice.pivots[k][0] {
                self.narrow(k);
            }
        };
        self.level = k;
        (event, nodes)
    }

    fn centre(&self, k: usize) -> &[f64] {
        &self.sums[(k * (self.y.len() + 1) + k + 1) * self.lattice.lanes..][..self.lattice.lanes]
    }

    /// Skips the candidates of level k that a lane or a guard rules out even with all the room that there is.
    #[inline(always)]
    fn narrow(&mut self, k: usize) {
        let (guards, count) = (&self.lattice.guards, self.high.len());
        let (centre, room) = (self.centre(k), self.rooms[k + 1]);
        let (mut least, mut most) = ([-f64::INFINITY; 4], [f64::INFINITY; 4]);
        if count > 0 {
            let root = larger(room[0], 0.0).sqrt();
            let ends = lanes(&guards.low).iter().zip(lanes(&self.high));
            let terms = lanes(&self.parts[(k + 1) * count..]).iter().zip(lanes(&guards.slopes[k]));
            for (((above, slope), reach), (low, high)) in terms.zip(lanes(&guards.reaches[k])).zip(ends) {
                let inverse: Lane = each(|i| 1.0 / slope[i]);
                let from: Lane = each(|i| (low[i] - above[i] - root * reach[i]) * inverse[i]);
                let to: Lane = each(|i| (high[i] - above[i] + root * reach[i]) * inverse[i]);
                least = each(|i| larger(if inverse[i] > 0.0 { from[i] } else { to[i] }, least[i]));
                most = each(|i| -larger(-if inverse[i] > 0.0 { to[i] } else { from[i] }, -most[i]));
                keep_loop();
            }
        }
        let mut lowest = centre[0] + least.into_iter().fold(-f64::INFINITY, f64::max);
        let mut highest = centre[0] + most.into_iter().fold(f64::INFINITY, f64::min);
        for (i, centre) in centre.iter().enumerate() {
            let half = (larger(room[i], 0.0) / self.lattice.pivots[k][i]).sqrt();
            (lowest, highest) = (larger(centre - half, lowest), -larger(-centre - half, -highest));
        }
        // The margins are for tests of single candidates. This covers the few further operations here.
        let slop = RANGE_SLOP * (1.0 + centre[0].abs() + lowest.abs() + highest.abs());
        let cursor = &mut self.cursors[k];
        if lowest == f64::INFINITY || highest == -f64::INFINITY || lowest - slop > highest + slop {
            (cursor.up, cursor.down) = (f64::INFINITY, -f64::INFINITY);
        } else {
            cursor.confine(-floor(slop - lowest), floor(highest + slop));
        }
    }

    /// Takes into account that the cutoff may have fallen since the lattice was made.
    pub fn lower_cutoff(&mut self, image: &Image, cutoff: &CutoffRow) {
        if cutoff.exact == self.lattice.cutoff_constant {
            return;
        }
        // The margin leaves it so far under the true amount that no rounding here takes away too much.
        let fallen = convert(&(&cutoff.exact - &self.lattice.cutoff_constant), image.objective().exponent);
        let fallen = fallen.map_or(0.0, |fallen| image.margin.ball(fallen, size(fallen)).lower());
        if fallen <= self.fallen {
            return;
        }
        self.fallen = fallen;
        let (lattice, d) = (Arc::clone(&self.lattice), self.y.len());
        if let Some(g) = lattice.guards.objective {
            self.high[g] = lattice.guards.high[g] - fallen;
        }
        self.rooms[d] = each(|i| lattice.room[i] - lattice.room_per_cutoff[i] * fallen);
        for k in (self.level..d).rev() {
            for i in 0..lattice.lanes {
                let z = self.y[k] - self.centre(k)[i];
                self.rooms[k][i] = self.rooms[k + 1][i] - lattice.pivots[k][i] * z * z;
            }
            if k <= self.top && !self.high.is_empty() && self.rooms[k + 1][0] > WIDE * lattice.pivots[k][0] {
                self.narrow(k);
            }
        }
    }

    /// Gives away the remaining candidates of the highest level that has any, unless that is the current one.
    pub fn split(&mut self) -> Option<Enumeration> {
        let has_candidate = |k: usize| {
            let (cursor, centre) = (&self.cursors[k], self.centre(k)[0]);
            let z = (cursor.up - centre).min(centre - cursor.down);
            self.lattice.pivots[k][0] * z * z <= self.rooms[k + 1][0]
        };
        let k = (self.level + 1..=self.top).rev().find(|&k| has_candidate(k))?;
        let mut other = self.clone();
        (other.level, self.top) = (k, k - 1);
        Some(other)
    }
}

impl Cursor {
    #[inline(always)]
    fn start(&mut self, centre: f64) {
        let first = nearest(centre);
        self.up = if first >= centre { first } else { first + 1.0 };
        self.down = self.up - 1.0;
        (self.lowest, self.highest) = (-f64::INFINITY, f64::INFINITY);
    }

    #[inline(always)]
    fn step<const CONFINED: bool>(&mut self, up: bool) {
        self.up += f64::from(up);
        self.down -= f64::from(!up);
        if CONFINED {
            self.confine(self.lowest, self.highest);
        }
    }

    #[inline(always)]
    fn confine(&mut self, lowest: f64, highest: f64) {
        (self.lowest, self.highest) = (larger(lowest, self.lowest), -larger(-highest, -self.highest));
        let (up, down) = (larger(self.lowest, self.up), -larger(-self.highest, -self.down));
        self.up = if up > self.highest { f64::INFINITY } else { up };
        self.down = if down < self.lowest { -f64::INFINITY } else { down };
    }
}
