//! The nodes that wait, and the proof that their steps add up to.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use crate::rigorous::{Change, Witness};
use latus_convex::Bookmark;
use latus_proof::{Fork, Steps};

/// The changes of the box from the root to a node, last ones first.
#[derive(Clone, Default)]
pub struct Path(Option<Rc<Segment>>);

struct Segment {
    before: Path,
    changes: Box<[Change]>,
}

impl Path {
    pub fn then(&self, changes: Box<[Change]>) -> Path {
        if changes.is_empty() { self.clone() } else { Path(Some(Rc::new(Segment { before: self.clone(), changes }))) }
    }

    pub fn changes(&self) -> impl Iterator<Item = &Change> {
        std::iter::successors(self.0.as_deref(), |segment| segment.before.0.as_deref())
            .flat_map(|segment| &segment.changes)
    }

    pub fn is(&self, other: &Path) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }
}

/// A loop, because recursion down a long path would overflow the stack.
impl Drop for Path {
    fn drop(&mut self) {
        while let Some(mut segment) = self.0.take().and_then(Rc::into_inner) {
            self.0 = segment.before.0.take();
        }
    }
}

/// The branching that made a node, for the pseudocosts.
#[derive(Clone, Copy)]
pub struct Move {
    pub variable: usize,
    pub is_up: bool,
    pub distance: f64,
}

#[derive(Clone, Default)]
pub struct Node {
    pub path: Path,
    /// The changes of its case, which are not yet propagated.
    pub case: Vec<Change>,
    /// About the least cost in it.
    pub estimate: f64,
    pub witness: Option<Rc<Witness>>,
    /// Whether floats have had their turn, and only exact arithmetic can decide.
    pub needs_exact: bool,
    pub last_move: Option<Move>,
    /// Its parent's solution.
    pub start: Option<Bookmark>,
    pub depth: u32,
    /// Its place in the [`Ledger`].
    pub entry: usize,
}

impl Node {
    pub fn root() -> Node {
        Node { estimate: f64::NEG_INFINITY, ..Node::default() }
    }
}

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
    pub fn at_the_root() -> Queue {
        Queue { plunge: vec![Node::root()], ..Queue::default() }
    }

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

/// The steps of each node, in the shape of the tree. It is empty if no proof is wanted.
#[derive(Clone, Default)]
pub struct Ledger {
    /// A node's steps, and if it branched, how and where its first child is. The second is next to that.
    entries: Vec<(Steps, Option<(Fork, usize)>)>,
    pub bytes: usize,
}

impl Ledger {
    pub fn new(steps: &Steps) -> Ledger {
        Ledger { entries: Vec::from_iter(steps.are_wanted().then(|| (steps.sequel(), None))), bytes: 0 }
    }

    pub fn append(&mut self, entry: usize, steps: &Steps) {
        if let Some((own, _)) = self.entries.get_mut(entry) {
            own.append(steps);
            self.bytes += steps.bytes();
        }
    }

    /// The entries of the two cases.
    pub fn fork(&mut self, entry: usize, fork: Fork) -> [usize; 2] {
        let first = self.entries.len();
        if let Some((steps, children)) = self.entries.get_mut(entry) {
            *children = Some((fork, first));
            let empty = (steps.sequel(), None);
            self.entries.extend([empty.clone(), empty]);
            self.bytes += 4 * size_of::<(Steps, Option<(Fork, usize)>)>();
        }
        [first, first + 1]
    }

    pub fn write(&self, proof: &mut Steps) {
        let mut waiting = Vec::from_iter((!self.entries.is_empty()).then_some((0, false)));
        while let Some((entry, is_second)) = waiting.pop() {
            let (steps, children) = &self.entries[entry];
            if is_second {
                proof.second_case();
            }
            proof.append(steps);
            if let Some((fork, first)) = children {
                proof.fork(fork);
                waiting.extend([(first + 1, true), (*first, false)]);
            }
        }
    }
}
