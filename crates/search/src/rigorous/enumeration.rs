//! Visits the lattice points of an ellipsoid, nearest first at every level (Schnorr–Euchner).
//!
//! It can pause at any point, and can hand part of its tree to another. Every test is written so that NaN discards
//! nothing, and uses the margins that `Lattice` and `Squares` built in.

use std::sync::Arc;

use latus_core::Int;
use latus_proof::lattice::Proof;

use super::domains::Closed;
use super::ellipsoid::Ellipsoid;
use super::guards::Terms;
use super::image::{CutoffRow, Image};
use super::lattice::Lattice;
use super::margin::{RANGE_SLOP, convert, integer, size};
use crate::numerics::scalar::floor;
use crate::numerics::{Lane, each, greatest, keep_loop, lanes, lanes_mut, larger, nearest, smaller, vectorised};

/// A level with more candidates than about twice the root of this has its range cut down in one go.
const WIDE: f64 = 4.0;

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
        (6 + 2 * self.lattice.lanes + self.high.len() / 2) as u64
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
        // Slices of known length, so that the loop reloads no pointer and checks few bounds.
        let (d, lattice, high) = (self.y.len(), &*self.lattice, lanes(&self.high));
        let (ys, cursors, rooms) = (&mut self.y[..d], &mut self.cursors[..d], &mut self.rooms[..d + 1]);
        let (pivots, couplings) = (&lattice.pivots[..d], lattice.couplings.as_chunks::<LANES>().0);
        let (sums, parts) = (self.sums.as_chunks_mut::<LANES>().0, lanes_mut(&mut self.parts));
        let (count, top) = (high.len(), self.top);
        let (low, terms) = (&lanes(&lattice.guards.low)[..count], &lattice.guards.terms[..]);
        let (mut k, mut nodes) = (self.level, 0);
        let mut centre = sums[k * (d + 1) + k + 1];
        let event = loop {
            let cursor = &mut cursors[k];
            let goes_up = cursor.up - centre[0] <= centre[0] - cursor.down;
            let y = if goes_up { cursor.up } else { cursor.down };
            let z: [f64; LANES] = each(|i| y - centre[i]);
            let room: [f64; LANES] = each(|i| rooms[k + 1][i] - pivots[k][i] * z[i] * z[i]);
            // All later candidates are further from the lead's centre.
            if room[0] < 0.0 {
                if k == top {
                    break Event::Done(Closed(()));
                }
                k += 1;
                centre = sums[k * (d + 1) + k + 1];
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
                let (own, above) = parts[k * count..].split_at_mut(count);
                let (above, terms, root) = (&above[..count], &terms[k * count..][..count], room[0].sqrt());
                let mut excess = [0.0; 4];
                for c in 0..count {
                    let Terms { slope, reach } = &terms[c];
                    let part: Lane = each(|i| above[c][i] + z[0] * slope[i]);
                    let outside: Lane = each(|i| larger(part[i] - high[c][i], low[c][i] - part[i]) - root * reach[i]);
                    excess = each(|i| larger(outside[i], excess[i]));
                    own[c] = part;
                    keep_loop();
                }
                if excess.iter().fold(false, |outside, excess| outside | (*excess > 0.0)) {
                    continue;
                }
            }
            ys[k] = y;
            if k == 0 {
                break Event::Point;
            }
            rooms[k][..LANES].copy_from_slice(&room);

            let from = std::mem::replace(&mut cursor.stale, k);
            k -= 1;
            let (couplings, ys) = (&couplings[k * d..][..from + 1], &ys[..from + 1]);
            let row = &mut sums[k * (d + 1)..][..from + 2];
            centre = row[from + 1];
            for j in (k + 1..from + 1).rev() {
                centre = each(|i| centre[i] - couplings[j][i] * ys[j]);
                row[j] = centre;
                keep_loop();
            }
            let cursor = &mut cursors[k];
            cursor.stale = cursor.stale.max(from);
            cursor.start(centre[0]);
            if GUARDED && room[0] > WIDE * pivots[k][0] {
                cursor.narrow(lattice, k, [&centre, &room], [&parts[(k + 1) * count..], high]);
            }
        };
        self.level = k;
        (event, nodes)
    }

    fn centre(&self, k: usize) -> &[f64] {
        &self.sums[(k * (self.y.len() + 1) + k + 1) * self.lattice.lanes..][..self.lattice.lanes]
    }

    fn narrow(&mut self, k: usize) {
        let (mut cursor, above) = (self.cursors[k], &self.parts[(k + 1) * self.high.len()..]);
        cursor.narrow(&self.lattice, k, [self.centre(k), &self.rooms[k + 1]], [lanes(above), lanes(&self.high)]);
        self.cursors[k] = cursor;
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
            self.close_sides();
        }
    }

    /// Skips the candidates of level k that a lane or a guard rules out even with all the room that there is. `above`
    /// starts with what the levels above add to each guard.
    #[inline(always)]
    fn narrow(&mut self, lattice: &Lattice, k: usize, [centre, room]: [&[f64]; 2], [above, high]: [&[Lane]; 2]) {
        let (count, root) = (high.len(), larger(room[0], 0.0).sqrt());
        let (above, low) = (&above[..count], &lanes(&lattice.guards.low)[..count]);
        let (mut least, mut most) = ([-f64::INFINITY; 4], [f64::INFINITY; 4]);
        for (c, Terms { slope, reach }) in lattice.guards.terms[k * count..][..count].iter().enumerate() {
            let inverse: Lane = each(|i| 1.0 / slope[i]);
            let from: Lane = each(|i| (low[c][i] - above[c][i] - root * reach[i]) * inverse[i]);
            let to: Lane = each(|i| (high[c][i] - above[c][i] + root * reach[i]) * inverse[i]);
            least = each(|i| larger(if inverse[i] > 0.0 { from[i] } else { to[i] }, least[i]));
            most = each(|i| smaller(if inverse[i] > 0.0 { to[i] } else { from[i] }, most[i]));
            keep_loop();
        }
        let (mut lowest, mut highest) = (centre[0] + greatest(least), centre[0] - greatest(each(|i| -most[i])));
        for (i, centre) in centre.iter().enumerate() {
            let half = (larger(room[i], 0.0) / lattice.pivots[k][i]).sqrt();
            (lowest, highest) = (larger(centre - half, lowest), smaller(centre + half, highest));
        }
        // The margins are for tests of single candidates. This covers the few further operations here.
        let slop = RANGE_SLOP * (1.0 + centre[0].abs() + lowest.abs() + highest.abs());
        if lowest == f64::INFINITY || highest == -f64::INFINITY || lowest - slop > highest + slop {
            (self.up, self.down) = (f64::INFINITY, -f64::INFINITY);
            return;
        }
        self.lowest = larger(-floor(slop - lowest), self.lowest);
        self.highest = smaller(floor(highest + slop), self.highest);
        (self.up, self.down) = (larger(self.lowest, self.up), smaller(self.highest, self.down));
        self.close_sides();
    }

    #[inline(always)]
    fn close_sides(&mut self) {
        self.up = if self.up > self.highest { f64::INFINITY } else { self.up };
        self.down = if self.down < self.lowest { -f64::INFINITY } else { self.down };
    }
}
