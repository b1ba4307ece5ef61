//! Enumeration of a large tree, a batch of nodes at a time.
//!
//! A depth-first walk spends most of its time on branches that the CPU guessed wrongly. Here each level holds a batch.
//! The ranges of all its nodes are computed in vectors, their children are written without a branch, and the batches
//! are walked depth first.

use latus_core::Budget;
use latus_lanes::{Instructions, Lanes, Vector, WIDTH, vectorised};

use crate::margin::{self, LARGEST_STEP};
use crate::tree::{Halt, Leaves, Level, Tree};

/// The nodes of a batch. Two batches stay in the first-level cache.
const BATCH: usize = 128;
/// The children of a node that are written at once, whether it has them or not.
const BROOD: usize = 4;
/// Nodes between looks at the budget, about 0.3 ms.
const CHECK_EVERY: u64 = 1 << 16;
/// More leaves than this within the radius are a crowd of near ties.
const MOST_OFFERS: usize = 1 << 16;

/// Nodes with the same number of open levels.
struct Batch {
    length: usize,
    /// The first node that still has children to give.
    next: usize,
    parent: [u8; BATCH + BROOD],
    value: [f64; BATCH + BROOD],
    cost: [f64; BATCH + BROOD],
    /// Of the next level: its centre, the first value that is left, and how many are.
    centre: [f64; BATCH],
    first: [f64; BATCH],
    count: [u32; BATCH],
    /// The centres of all open levels, in strips of one vector for each node.
    strips: Vec<[Vector; BATCH]>,
}

/// One of several disjoint parts of a tree, which the bits of the costs at one level tell apart.
#[derive(Clone, Copy)]
pub struct Part {
    pub level: usize,
    pub index: u64,
    pub count: u64,
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub tree: &'a Tree,
    /// For each level, the most that it may cost with those above it, besides the radius.
    pub limits: &'a [f64],
    pub part: Option<Part>,
    pub allowance: u64,
    pub budget: &'a Budget<'a>,
    pub instructions: Instructions,
}

#[derive(Default)]
pub struct Sweep {
    /// By the number of open levels.
    batches: Vec<Batch>,
    z: Vec<f64>,
}

impl Sweep {
    /// What a sweep over so many levels holds.
    pub fn bytes(levels: usize) -> usize {
        (levels + 1) * (size_of::<Batch>() + levels.div_ceil(2 * WIDTH) * size_of::<[Vector; BATCH]>())
    }

    /// Offers every leaf within the limits. Returns the nodes visited, and how it ended.
    pub fn run(&mut self, pass: &Pass, leaves: &mut Leaves) -> (u64, Result<(), Halt>) {
        let (tree, n) = (pass.tree, pass.tree.levels.len());
        self.batches.extend((self.batches.len()..=n).map(Batch::new));
        self.z.resize(n, 0.0);
        let root = &mut self.batches[n];
        (root.length, root.cost[0], root.centre[0]) = (1, 0.0, tree.centres[n - 1]);
        root.strips.iter_mut().zip(&tree.centres.vectors).for_each(|(strip, &centres)| strip[0] = centres);
        vectorised!(pass.instructions, {
            let (mut open, mut nodes, mut next_check, mut offers) = (n, 0, CHECK_EVERY, 0);
            loop {
                if open == 0 {
                    offers += self.harvest(tree, leaves);
                    if offers > MOST_OFFERS {
                        return (nodes, Err(Halt::Unfit));
                    }
                    open = 1;
                } else if !self.batches[open]
                    .find_ranges(&tree.levels[open - 1], pass.limits[open - 1].min(leaves.radius))
                {
                    return (nodes, Err(Halt::Unfit));
                }
                loop {
                    let [children, parents] = &mut self.batches[open - 1..=open] else { unreachable!() };
                    let level = &tree.levels[open - 1];
                    if level.bend > 0.0 || level.slope != 0.0 {
                        parents.breed::<true>(level, children);
                    } else {
                        parents.breed::<false>(level, children);
                    }
                    if children.length > 0 {
                        children.inherit_centres(parents, open - 1, tree.pulls.vectors(open - 1));
                        nodes += children.length as u64;
                        if let Some(part) = pass.part.filter(|part| part.level == open - 1) {
                            children.keep_only(part);
                        }
                        break;
                    } else if open == n {
                        return (nodes, Ok(()));
                    }
                    open += 1;
                }
                open -= 1;
                if nodes > pass.allowance {
                    return (nodes, Err(Halt::Spent));
                } else if nodes >= next_check {
                    next_check += CHECK_EVERY;
                    if pass.budget.check().is_err() {
                        return (nodes, Err(Halt::Stopped));
                    }
                }
            }
        })
    }

    /// Offers the leaves of the last batch that are within the radius, and counts them.
    fn harvest(&mut self, tree: &Tree, leaves: &mut Leaves) -> usize {
        let (last, mut offers) = (&self.batches[0], 0);
        for (mut node, &cost) in last.cost[..last.length].iter().enumerate() {
            if cost <= leaves.radius {
                for (z, batch) in self.z.iter_mut().zip(&self.batches) {
                    (*z, node) = (batch.value[node], batch.parent[node].into());
                }
                leaves.offer(tree, cost, &self.z);
                offers += 1;
            }
        }
        offers
    }
}

impl Batch {
    fn new(open: usize) -> Batch {
        Batch {
            length: 0,
            next: 0,
            parent: [0; _],
            value: [0.0; _],
            cost: [0.0; _],
            centre: [0.0; _],
            first: [0.0; _],
            count: [0; _],
            strips: vec![[Vector::default(); BATCH]; open.div_ceil(WIDTH)],
        }
    }

    /// Finds the values of the next level that keep each node within `limit`. Fails if one is too large.
    #[inline(always)]
    fn find_ranges(&mut self, level: &Level, limit: f64) -> bool {
        /// Adding this leaves a small whole number in the low bits.
        const TO_INTEGER: f64 = margin::power_of_two(52);
        let (factor, limit) = (margin::width_factor(level.pivot).spread(), margin::outer_limit(limit).spread());
        let (zero, one, mut fits) = (Vector::default(), 1.0.spread(), true);
        let given = self.cost.as_chunks().0.iter().zip(self.centre.as_chunks().0);
        let found = self.first.as_chunks_mut().0.iter_mut().zip(self.count.as_chunks_mut::<WIDTH>().0);
        let mut all_counts = 0;
        for ((&cost, &centre), (first, count)) in given.zip(found).take(self.length.div_ceil(WIDTH)) {
            let room = limit - Vector(cost);
            let width = (room.at_least(zero) * factor).map(f64::sqrt);
            let least = (Vector(centre) - width).map(f64::ceil).at_least(level.lower.spread());
            let most = (Vector(centre) + width).map(f64::floor).at_most(level.upper.spread());
            let values = room.if_below(zero, zero, (most - least + one).at_least(zero));
            let size = zero.if_below(values, least.map(f64::abs) + values, values);
            let values = size.if_below(LARGEST_STEP.spread(), values, LARGEST_STEP.spread()) + TO_INTEGER.spread();
            *first = least.0;
            for l in 0..WIDTH {
                count[l] = values.0[l].to_bits() as u32;
                all_counts |= count[l];
            }
        }
        if all_counts >= LARGEST_STEP as u32 {
            fits = self.count[..self.length].iter().all(|&count| count < LARGEST_STEP as u32);
        }
        self.next = 0;
        fits
    }

    /// Fills `children` with the next children of this batch.
    #[inline(always)]
    fn breed<const PENALISED: bool>(&mut self, level: &Level, children: &mut Batch) {
        let (mut node, mut length, end) = (self.next, 0, self.length.min(BATCH));
        while node < end && length <= BATCH - BROOD {
            let (first, count) = (self.first[node], self.count[node] as usize);
            let (mut values, mut costs) = ([0.0; BROOD], [0.0; BROOD]);
            for child in 0..BROOD {
                values[child] = first + child as f64;
                let distance = values[child] - self.centre[node];
                costs[child] = self.cost[node] + level.pivot * distance * distance;
                if PENALISED {
                    costs[child] += level.penalty(values[child]);
                }
            }
            children.parent[length..length + BROOD].fill(node as u8);
            children.value[length..length + BROOD].copy_from_slice(&values);
            children.cost[length..length + BROOD].copy_from_slice(&costs);
            if count > BROOD {
                (self.first[node], self.count[node]) = (first + BROOD as f64, (count - BROOD) as u32);
                length += BROOD;
            } else {
                (node, length) = (node + 1, length + count);
            }
        }
        (self.next, children.length) = (node, length);
    }

    #[inline(always)]
    fn inherit_centres(&mut self, parents: &Batch, open: usize, pulls: &[Vector]) {
        let length = self.length.min(BATCH);
        for ((own, inherited), &pull) in self.strips.iter_mut().zip(&parents.strips).zip(pulls) {
            for node in 0..length {
                own[node] = inherited[usize::from(self.parent[node]) % BATCH] - self.value[node].spread() * pull;
            }
        }
        if let Some(last) = self.strips.last() {
            for node in 0..length {
                self.centre[node] = last[node].0[(open - 1) % WIDTH];
            }
        }
    }

    fn keep_only(&mut self, part: Part) {
        for cost in &mut self.cost[..self.length] {
            if cost.to_bits() % part.count != part.index {
                *cost = f64::INFINITY;
            }
        }
    }
}
