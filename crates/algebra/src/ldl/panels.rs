//! The numeric factorisation: each panel takes the updates of the earlier ones that reach it, and is then factored.
//!
//! The kernels are plain Rust, compiled once for each instruction set. Operations run in the order written and are never
//! fused, so every instruction set computes the same bits.

use latus_core::{Meter, Stopped};
use pulp::{Simd, WithSimd};

use super::Ldl;
use super::pattern::{NONE, Supernode, WIDEST};

/// An update is made in tiles of this many rows and columns, which stay in registers.
const TILE_ROWS: usize = 8;
const TILE_COLUMNS: usize = 4;
/// Vectors do about this many products in the time of one unit of work.
const PRODUCTS_PER_UNIT: usize = 4;

/// What a factorisation needs beside the factors.
#[derive(Default)]
pub struct Scratch {
    /// Each row's place in the panel at hand.
    places: Vec<u32>,
    /// The first of the supernodes that wait to update each one, and the next after each.
    waiting: Vec<u32>,
    next: Vec<u32>,
    /// How many of each supernode's rows have had their update.
    done: Vec<u32>,
}

pub struct Factorisation<'a, 'b, F> {
    pub ldl: &'a mut Ldl,
    pub mend: F,
    pub meter: &'a mut Meter<'b>,
}

impl<F: FnMut(usize, f64) -> f64> WithSimd for Factorisation<'_, '_, F> {
    type Output = Result<(), Stopped>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> Result<(), Stopped> {
        let Ldl { pattern, panels, pivots, inverses, scratch: Scratch { places, waiting, next, done }, .. } = self.ldl;
        places.resize(pattern.order.len(), 0);
        for list in [&mut *waiting, next, done] {
            list.clear();
            list.resize(pattern.supernodes.len(), NONE);
        }
        for (index, node) in pattern.supernodes.iter().enumerate() {
            let (earlier, rest) = panels.split_at_mut(node.start);
            let (panel, rows) = (&mut rest[..node.height * node.width], &pattern.rows[node.rows()]);
            rows.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
            let mut work = node.height * node.width * node.width / 2;
            let mut source = waiting[index];
            let mut wait = |source: usize, rest: &[u32], next: &mut [u32]| {
                if let Some(&row) = rest.first() {
                    let target = pattern.owners[row as usize] as usize;
                    next[source] = std::mem::replace(&mut waiting[target], source as u32);
                }
            };
            while source != NONE {
                let (at, from) = (source as usize, &pattern.supernodes[source as usize]);
                let rows = &pattern.rows[from.rows()][done[at] as usize..];
                let columns = rows.iter().take_while(|&&row| (row as usize) < node.first + node.width).count();
                let update = Update {
                    entries: &earlier[from.entries()][done[at] as usize..],
                    stride: from.height,
                    pivots: &pivots[from.first..from.first + from.width],
                    rows,
                    columns,
                };
                update.subtract_from(panel, node, places);
                work += rows.len() * columns * (from.width + PRODUCTS_PER_UNIT);
                done[at] += columns as u32;
                source = next[at];
                wait(at, &rows[columns..], next);
            }
            for k in 0..node.width {
                let column = node.first + k;
                let entries = eliminated_column(panel, node.height, &pivots[node.first..column]);
                pivots[column] = (self.mend)(pattern.order[column] as usize, entries[0]);
                let inverse = if pivots[column] == 0.0 { 0.0 } else { 1.0 / pivots[column] };
                entries[1..].iter_mut().for_each(|entry| *entry *= inverse);
                inverses[column] = inverse;
            }
            done[index] = node.width as u32;
            wait(index, &rows[node.width..], next);
            self.meter.spend(1 + work / PRODUCTS_PER_UNIT)?;
        }
        Ok(())
    }
}

/// Subtracts from a column of a panel what the columns before it owe, and returns it from its diagonal down.
#[inline(always)]
fn eliminated_column<'a>(panel: &'a mut [f64], height: usize, pivots: &[f64]) -> &'a mut [f64] {
    let k = pivots.len();
    let (before, rest) = panel.split_at_mut(k * height);
    let column = &mut rest[k..height];
    let earlier = |c: usize| &before[c * height + k..(c + 1) * height];
    for c in (0..k - k % 4).step_by(4) {
        let [a, b, e, f] = [earlier(c), earlier(c + 1), earlier(c + 2), earlier(c + 3)];
        let w = [a[0] * pivots[c], b[0] * pivots[c + 1], e[0] * pivots[c + 2], f[0] * pivots[c + 3]];
        for ((((entry, a), b), e), f) in column.iter_mut().zip(a).zip(b).zip(e).zip(f) {
            *entry -= (a * w[0] + b * w[1]) + (e * w[2] + f * w[3]);
        }
    }
    for c in k - k % 4..k {
        let weight = earlier(c)[0] * pivots[c];
        column.iter_mut().zip(earlier(c)).for_each(|(entry, a)| *entry -= a * weight);
    }
    column
}

/// B·D·Cᵀ, where B is the rest of a finished panel and C its first rows, which are columns of the panel at hand.
struct Update<'a> {
    entries: &'a [f64],
    stride: usize,
    pivots: &'a [f64],
    rows: &'a [u32],
    columns: usize,
}

impl Update<'_> {
    /// It may change entries above the diagonal, which are never read.
    #[inline(always)]
    fn subtract_from(&self, panel: &mut [f64], node: &Supernode, places: &[u32]) {
        if self.pivots.len() > 1 && self.rows.len() >= TILE_ROWS {
            return self.subtract_in_tiles(panel, node, places);
        }
        for (k, pivot) in self.pivots.iter().enumerate() {
            let entries = &self.entries[k * self.stride..][..self.rows.len()];
            for c in 0..self.columns {
                let target = &mut panel[(self.rows[c] as usize - node.first) * node.height..];
                let weight = entries[c] * pivot;
                for (&row, entry) in self.rows[c..].iter().zip(&entries[c..]) {
                    target[places[row as usize] as usize] -= entry * weight;
                }
            }
        }
    }

    #[inline(always)]
    fn subtract_in_tiles(&self, panel: &mut [f64], node: &Supernode, places: &[u32]) {
        let mut weights = [[0.0; TILE_COLUMNS]; WIDEST];
        let weights = &mut weights[..self.pivots.len()];
        for first in (0..self.columns).step_by(TILE_COLUMNS) {
            let columns = &self.rows[first..self.columns.min(first + TILE_COLUMNS)];
            for (k, weights) in weights.iter_mut().enumerate() {
                let entries = &self.entries[k * self.stride + first..][..columns.len()];
                weights.iter_mut().zip(entries).for_each(|(weight, entry)| *weight = entry * self.pivots[k]);
            }
            for wanted in (first..self.rows.len()).step_by(TILE_ROWS) {
                // The last tile overlaps the one before it.
                let top = wanted.min(self.rows.len() - TILE_ROWS);
                let (tile, rows) = (self.tile(top, weights), &self.rows[top..top + TILE_ROWS]);
                let start = places[rows[0] as usize] as usize;
                let is_run = top == wanted && places[rows[TILE_ROWS - 1] as usize] as usize == start + TILE_ROWS - 1;
                for (&column, sums) in columns.iter().zip(&tile) {
                    let target = &mut panel[(column as usize - node.first) * node.height..];
                    if is_run {
                        target[start..start + TILE_ROWS].iter_mut().zip(sums).for_each(|(entry, sum)| *entry -= sum);
                    } else {
                        (wanted - top..TILE_ROWS).for_each(|r| target[places[rows[r] as usize] as usize] -= sums[r]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn tile(&self, top: usize, weights: &[[f64; TILE_COLUMNS]]) -> [[f64; TILE_ROWS]; TILE_COLUMNS] {
        let mut tile = [[0.0; TILE_ROWS]; TILE_COLUMNS];
        for (k, weights) in weights.iter().enumerate() {
            let entries: &[f64; TILE_ROWS] = self.entries[k * self.stride + top..].first_chunk().expect("a whole tile");
            for c in 0..TILE_COLUMNS {
                for r in 0..TILE_ROWS {
                    tile[c][r] += entries[r] * weights[c];
                }
            }
        }
        tile
    }
}
