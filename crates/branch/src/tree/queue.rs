//! The nodes that wait.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::node::Node;

/// The newest node while it looks good, since its relaxation is nearly solved. Otherwise the best estimate, and of equal
/// ones the oldest.
#[derive(Default)]
pub struct Queue {
    heap: BinaryHeap<Waiting>,
    count: u64,
    /// The nodes of the present plunge, the newest last, and how many it has visited.
    plunge: Vec<Node>,
    visited: usize,
}

struct Waiting(Node, u64);

impl Ord for Waiting {
    fn cmp(&self, other: &Waiting) -> Ordering {
        other.0.estimate.total_cmp(&self.0.estimate).then(other.1.cmp(&self.1))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Waiting) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Waiting) -> bool {
        self.1 == other.1
    }
}

impl Eq for Waiting {}

impl Queue {
    pub fn push(&mut self, node: Node) {
        self.count += 1;
        self.heap.push(Waiting(node, self.count));
    }

    pub fn push_newest(&mut self, node: Node) {
        self.plunge.push(node);
    }

    /// A plunge ends at an estimate above `highest`, or after `longest` nodes.
    pub fn pop(&mut self, highest: f64, longest: usize) -> Option<Node> {
        self.visited += 1;
        while let Some(node) = self.plunge.pop() {
            if node.estimate <= highest && self.visited <= longest {
                return Some(node);
            }
            self.push(node);
        }
        self.visited = 0;
        self.heap.pop().map(|waiting| waiting.0)
    }

    /// Takes out every second one of the best `count` nodes, as far as their estimates are at most `highest`.
    pub fn deal(&mut self, count: usize, highest: f64) -> Vec<Node> {
        let newest = self.plunge.pop();
        std::mem::take(&mut self.plunge).into_iter().for_each(|node| self.push(node));
        self.plunge.extend(newest);
        let best: Vec<Waiting> = std::iter::from_fn(|| self.heap.pop()).take(count).collect();
        let mut dealt = Vec::new();
        for (rank, waiting) in best.into_iter().enumerate() {
            if rank % 2 == 1 && waiting.0.estimate <= highest {
                dealt.push(waiting.0);
            } else {
                self.heap.push(waiting);
            }
        }
        dealt
    }

    /// +∞ if it is empty.
    pub fn best_estimate(&self) -> f64 {
        let firsts = self.heap.peek().map(|waiting| &waiting.0).into_iter().chain(self.plunge.first());
        firsts.fold(f64::INFINITY, |best, node| best.min(node.estimate))
    }

    pub fn len(&self) -> usize {
        self.heap.len() + self.plunge.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Node> {
        self.plunge.iter().chain(self.heap.iter().map(|waiting| &waiting.0))
    }
}
