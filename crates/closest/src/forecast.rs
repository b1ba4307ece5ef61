//! How many nodes a tree without bounds has, by the Gaussian heuristic: those j levels down are about as many as the
//! volume of a j-dimensional ball holds cells of the lattice. It steers the effort, and decides no answer.

use std::f64::consts::TAU;

use latus_lanes::matrix::Row;

use crate::tree::Tree;

#[derive(Default)]
pub struct Forecast {
    /// The cost of the top levels that have only one value within the radius.
    forced: f64,
    /// For each depth below those, the logarithm of the nodes within radius 1.
    densities: Vec<f64>,
    centres: Row<f64>,
}

impl Forecast {
    pub fn survey(&mut self, tree: &Tree, radius: f64) {
        let mut open = tree.levels.len();
        self.centres.vectors.clone_from(&tree.centres.vectors);
        self.forced = 0.0;
        while open > 1 {
            let (pivot, centre) = (tree.levels[open - 1].pivot, self.centres[open - 1]);
            let distance = (centre - centre.round_ties_even()).abs();
            if self.forced + pivot * (1.0 - distance) * (1.0 - distance) <= radius {
                break;
            }
            (self.forced, open) = (self.forced + pivot * distance * distance, open - 1);
            tree.fix(open, centre.round_ties_even(), &mut self.centres);
        }
        // The volumes of the unit balls of even and of odd dimension, and of the cell.
        let (mut balls, mut cell) = ([0.0, 1.0], 0.0);
        self.densities.clear();
        for depth in 1..=open {
            if depth > 1 {
                balls[depth % 2] += log2(TAU / depth as f64);
            }
            cell += log2(tree.levels[open - depth].pivot) / 2.0;
            self.densities.push(balls[depth % 2] - cell);
        }
    }

    /// The nodes at each depth within a radius.
    fn widths(&self, radius: f64) -> impl Iterator<Item = f64> {
        let scale = log2((radius - self.forced).max(f64::MIN_POSITIVE)) / 2.0;
        self.densities.iter().zip(1..).map(move |(density, depth)| exp2(density + f64::from(depth) * scale))
    }

    pub fn nodes(&self, radius: f64) -> f64 {
        self.widths(radius).sum()
    }

    /// The highest level that has so many nodes, if one has.
    pub fn level_of_width(&self, radius: f64, width: f64) -> Option<usize> {
        self.widths(radius).position(|own| own >= width).map(|depth| self.densities.len() - 1 - depth)
    }

    /// The radius that holds so many leaves around a typical target.
    pub fn radius_for(&self, leaves: f64) -> f64 {
        self.limit(self.densities.len(), log2(leaves))
    }

    /// The largest radius at which no level has more than an eighth of these nodes, which makes about that many in all.
    pub fn radius_with(&self, nodes: f64) -> f64 {
        (1..=self.densities.len()).map(|depth| self.limit(depth, log2(nodes / 8.0))).fold(f64::MAX, f64::min)
    }

    fn limit(&self, depth: usize, log_width: f64) -> f64 {
        self.forced + exp2(2.0 * (log_width - self.densities[depth - 1]) / depth as f64)
    }

    /// Sets limits on the cost that leave each level about `width` nodes.
    pub fn limits_for(&self, width: f64, limits: &mut [f64]) {
        let mut least = f64::MAX;
        for (level, limit) in limits.iter_mut().enumerate() {
            if level < self.densities.len() {
                least = least.min(self.limit(self.densities.len() - level, log2(width)));
            }
            *limit = least;
        }
    }
}

/// The curvature of a parabola that joins neighbouring powers of two. The system's logarithm may differ between
/// machines, and would make the counts of nodes differ.
const SAG: f64 = 0.3431;

/// Within 0.01.
fn log2(value: f64) -> f64 {
    let line = value.to_bits() as f64 / (1_u64 << 52) as f64;
    let fraction = line - f64::from(line as u32);
    line - 1023.0 + SAG * fraction * (1.0 - fraction)
}

/// Within 1%, from 2^-1000 to 2^1000.
fn exp2(exponent: f64) -> f64 {
    let line = exponent.clamp(-1000.0, 1000.0) + 1023.0;
    let fraction = line - f64::from(line as u32);
    f64::from_bits(((line - SAG * fraction * (1.0 - fraction)) * (1_u64 << 52) as f64) as u64)
}
