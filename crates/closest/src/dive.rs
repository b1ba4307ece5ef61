//! Depth-first enumeration, nearest value first (Schnorr and Euchner). It finds good leaves at once, and finishes small
//! trees with the least overhead.

use latus_lanes::matrix::Matrix;
use latus_lanes::{Instructions, Lanes, WIDTH, vectorised};

use crate::margin::LARGEST_STEP;
use crate::tree::{Halt, Leaves, Tree};

/// Where the enumeration of one level stands.
#[derive(Clone, Copy, Default)]
struct Cursor {
    /// Of the levels above.
    cost: f64,
    centre: f64,
    /// The nearest values that are still to be tried on either side.
    below: f64,
    above: f64,
}

#[derive(Default)]
pub struct Dive {
    cursors: Vec<Cursor>,
    z: Vec<f64>,
    /// Row k holds the centres once the levels from k on are fixed.
    centres: Matrix<f64>,
}

impl Dive {
    /// Offers every leaf within the radius. Returns the nodes visited, at most `allowance`, and how it ended.
    pub fn run(
        &mut self,
        tree: &Tree,
        leaves: &mut Leaves,
        allowance: u64,
        instructions: Instructions,
    ) -> (u64, Result<(), Halt>) {
        let n = tree.levels.len();
        self.cursors.resize(n, Cursor::default());
        self.z.resize(n, 0.0);
        self.centres.resize(n + 1, n);
        self.centres.vectors_mut(n).copy_from_slice(&tree.centres.vectors);
        let (cursors, z, centres, levels) =
            (&mut self.cursors[..n], &mut self.z[..n], &mut self.centres, &tree.levels[..n]);
        vectorised!(instructions, {
            let (mut k, mut cost, mut centre, mut nodes) = (n - 1, 0.0, tree.centres[n - 1], 0);
            loop {
                let mut value = centre.rounded_into(levels[k].lower, levels[k].upper);
                if value.is_nan() || value.abs() > LARGEST_STEP / 2.0 {
                    return (nodes, Err(Halt::Unfit));
                }
                cursors[k] = Cursor { cost, centre, below: value - 1.0, above: value + 1.0 };
                let mut distance = value - centre;
                loop {
                    let level = &levels[k];
                    cost = cursors[k].cost + level.pivot * distance * distance;
                    if cost <= leaves.radius {
                        if nodes == allowance {
                            return (nodes, Err(Halt::Spent));
                        }
                        (nodes, z[k], cost) = (nodes + 1, value, cost + level.penalty(value));
                        if cost <= leaves.radius {
                            if k > 0 {
                                break;
                            }
                            leaves.offer(tree, cost, z);
                        }
                    } else if k + 1 == n {
                        return (nodes, Ok(()));
                    } else {
                        k += 1;
                    }
                    let (level, cursor) = (&levels[k], &mut cursors[k]);
                    let down = cursor.below.if_below(level.lower, f64::INFINITY, cursor.centre - cursor.below);
                    let up = level.upper.if_below(cursor.above, f64::INFINITY, cursor.above - cursor.centre);
                    (value, distance) = (up.if_below(down, cursor.above, cursor.below), up.at_most(down));
                    cursor.above += up.if_below(down, 1.0, 0.0);
                    cursor.below -= up.if_below(down, 0.0, 1.0);
                }
                let ((own, inherited), pulls) = (centres.two_rows(k, k + 1), tree.pulls.vectors(k));
                for ((own, &inherited), &pull) in own[..k.div_ceil(WIDTH)].iter_mut().zip(&*inherited).zip(pulls) {
                    *own = inherited - value.spread() * pull;
                }
                centre = *centres.at(k, k - 1);
                k -= 1;
            }
        })
    }
}
