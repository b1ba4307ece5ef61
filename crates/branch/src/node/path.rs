//! A node, as the way to it from the root.

use std::sync::Arc;

use latus_convex::Bookmark;

use crate::branching::{Choice, Move};
use crate::rigorous::{Change, Witness};

/// The changes of the box from the root to a node, last ones first.
#[derive(Clone, Default)]
pub struct Path(Option<Arc<Segment>>);

struct Segment {
    before: Path,
    changes: Box<[Change]>,
}

impl Path {
    pub fn then(&self, changes: Box<[Change]>) -> Path {
        if changes.is_empty() { self.clone() } else { Path(Some(Arc::new(Segment { before: self.clone(), changes }))) }
    }

    pub fn changes(&self) -> impl Iterator<Item = &Change> {
        std::iter::successors(self.0.as_deref(), |segment| segment.before.0.as_deref())
            .flat_map(|segment| &segment.changes)
    }

    pub fn is(&self, other: &Path) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

/// A loop, because recursion down a long path would overflow the stack.
impl Drop for Path {
    fn drop(&mut self) {
        while let Some(mut segment) = self.0.take().and_then(Arc::into_inner) {
            self.0 = segment.before.0.take();
        }
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub path: Path,
    /// The changes of its case, which are not yet propagated.
    pub case: Vec<Change>,
    /// About the least cost in it.
    pub estimate: f64,
    pub witness: Option<Arc<Witness>>,
    /// Whether floats have had their turn, and only exact arithmetic can decide.
    pub needs_exact: bool,
    pub last_move: Option<Move>,
    /// Its parent's solution.
    pub start: Option<Bookmark>,
    /// The first cases of the proof that it lies in, where the model has symmetries.
    pub assumed: Path,
    pub depth: u32,
    /// Its place in the tree's ledger.
    pub entry: usize,
}

impl Node {
    pub fn root() -> Node {
        Node { estimate: f64::NEG_INFINITY, ..Node::default() }
    }

    /// The two nodes, with these places in the ledger in the order of the proof; the one to look at first comes first.
    pub fn children(&self, choice: Choice, entries: [usize; 2], keeps_assumptions: bool) -> [Node; 2] {
        let opening = choice.branching.opening;
        let mut children = [0, 1].map(|case| Node {
            needs_exact: false,
            last_move: choice.fraction.map(|(variable, part)| Move {
                variable,
                is_up: case == 1,
                distance: (case as f64 - part).abs(),
            }),
            depth: self.depth + 1,
            entry: entries[case ^ opening],
            ..self.clone()
        });
        if keeps_assumptions {
            children[opening].assumed = self.assumed.then(choice.branching.cases[opening][..].into());
        }
        children.iter_mut().zip(choice.branching.cases).for_each(|(child, case)| child.case = case);
        children.swap(0, choice.first);
        children
    }
}
