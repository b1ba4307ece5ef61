//! Block reduction (BKZ) of a basis that LLL has reduced: each vector in turn becomes the shortest of the next few.

use latus_core::Budget;
use latus_lanes::{Instructions, Lanes, Vector, WIDTH, vectorised};

use crate::margin::LARGEST_STEP;
use crate::reduction::{LOVASZ, MOST_SWEEPS, Reduction};
use crate::tree::Halt;

impl Reduction<f64> {
    /// Runs up to so many `tours` with blocks of `block` vectors.
    pub fn reduce_blocks(
        &mut self,
        block: usize,
        tours: usize,
        budget: &Budget,
        instructions: Instructions,
    ) -> Result<(), Halt> {
        let (n, mut shortest) = (self.basis.rows, Shortest::default());
        for _ in 0..tours {
            let mut has_changed = false;
            for start in 0..n - 1 {
                let end = n.min(start + block);
                let found = vectorised!(instructions, { shortest.find(self, start, end) });
                if found {
                    vectorised!(instructions, { self.insert(start, &mut shortest.best) });
                }
                let first = if found { start } else { end - 1 };
                has_changed |= self.mend(first.max(1), n.min(end + 1), instructions)? || found;
                budget.check().map_err(|_| Halt::Stopped)?;
            }
            if !has_changed {
                break;
            }
        }
        self.shorten_all(1.0, instructions);
        Ok(())
    }

    /// LLL on the first `end` vectors, of which those before `k` are reduced. Returns whether any moved.
    fn mend(&mut self, mut k: usize, end: usize, instructions: Instructions) -> Result<bool, Halt> {
        vectorised!(instructions, {
            let mut swaps = 0;
            while k < end {
                let Some(multiple) = self.improve(k) else {
                    k += 1;
                    continue;
                };
                if multiple.abs() > 1.0 {
                    self.shorten(k - 1, 1.0);
                }
                (k, swaps) = ((k - 1).max(1), swaps + 1);
                if swaps > MOST_SWEEPS * end * end {
                    return Err(Halt::Unfit);
                }
            }
            Ok(swaps > 0)
        })
    }

    /// Makes vector `start` the primitive combination `z` of those from there on, by Euclid's algorithm.
    #[inline(always)]
    fn insert(&mut self, start: usize, z: &mut [f64]) {
        for j in (1..z.len()).rev() {
            while z[j] != 0.0 {
                let quotient = (z[j - 1] / z[j]).round_ties_even();
                self.exchange(start + j, -quotient, 1.0);
                (z[j - 1], z[j]) = (z[j], z[j - 1] - quotient * z[j]);
            }
        }
        self.shorten(start, 1.0);
    }
}

/// The most vectors of a block.
pub const LARGEST_BLOCK: usize = 32;

/// The search for a short vector in a block. It prunes, since missing one costs only quality.
#[derive(Default)]
struct Shortest {
    best: Vec<f64>,
    /// Row k holds the coefficients of vector k on the block.
    pulls: Vec<[Vector; LARGEST_BLOCK / WIDTH]>,
    centres: Vec<[Vector; LARGEST_BLOCK / WIDTH]>,
}

impl Shortest {
    /// The share of the radius that the top level may use. The shares rise evenly to the whole at two thirds of the way.
    const TOP_SHARE: f64 = 0.3;
    const MOST_NODES: usize = 1 << 16;

    /// Whether it found a combination that is shorter than the block's first vector.
    #[inline(always)]
    fn find(&mut self, reduction: &Reduction<f64>, start: usize, end: usize) -> bool {
        let (size, pivots) = (end - start, &reduction.pivots[start..end]);
        self.pulls.resize(size, Default::default());
        self.centres.resize(size + 1, Default::default());
        let [mut z, mut step, mut centre, mut shares] = [[0.0; LARGEST_BLOCK]; 4];
        for k in 0..size {
            let pulls: &mut [f64] = bytemuck::cast_slice_mut(&mut self.pulls[k]);
            pulls[..k].copy_from_slice(&reduction.coefficients.row(start + k)[start..start + k]);
            shares[k] = (Self::TOP_SHARE + (size - k) as f64 / size as f64).min(1.0);
        }
        self.centres.fill(Default::default());
        self.best.clear();
        let (mut costs, mut radius, mut k) = ([0.0; LARGEST_BLOCK + 1], LOVASZ * pivots[0], 1);
        z[1] = 1.0;
        for _ in 0..Self::MOST_NODES {
            let cost = costs[k + 1] + pivots[k] * (z[k] - centre[k]) * (z[k] - centre[k]);
            if cost < radius * shares[k] {
                if k > 0 {
                    for v in 0..k.div_ceil(WIDTH) {
                        self.centres[k][v] = self.centres[k + 1][v] - z[k].spread() * self.pulls[k][v];
                    }
                    (costs[k], k) = (cost, k - 1);
                    centre[k] = self.centres[k + 1][k / WIDTH].0[k % WIDTH];
                    z[k] = centre[k].round_ties_even();
                    step[k] = 1.0_f64.copysign(centre[k] - z[k]);
                    continue;
                }
                radius = cost;
                z[..size].clone_into(&mut self.best);
            }
            k += 1;
            if k == size {
                break;
            } else if costs[k + 1] == 0.0 {
                // All above are 0, so the negative values mirror the positive ones.
                z[k] += 1.0;
            } else {
                z[k] += step[k];
                step[k] = -step[k] - 1.0_f64.copysign(step[k]);
            }
        }
        !self.best.is_empty() && self.best.iter().all(|value| value.abs() < LARGEST_STEP)
    }
}
