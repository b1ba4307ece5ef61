//! Which tree to enumerate, how, and when to give up. Every choice rests on counted work, so results repeat.

use std::cell::Cell;

use latus_core::Budget;

use crate::boxed::Boxed;
use crate::fit::Fit;
use crate::forecast::Forecast;
use crate::lanes::{Instructions, Vector, WIDTH};
use crate::lattice::{Lattice, STRENGTHS};
use crate::tree::{Halt, Tree};
use crate::walker::{BOX_SWEEP, Request, Walker};
use crate::{Answer, Instance};

/// The nodes of the first dive, for each variable and each point wanted.
const BOX_DIVE: u64 = 32;
const FREE_DIVE: u64 = 6;
/// A box that is this wide in every variable may well hold the best points of the whole lattice.
const ROOMY: f64 = 8.0;
/// The nodes at each level of the first pruned sweep, for each point wanted, and how they grow from one to the next.
const FIRST_WIDTH: f64 = 8.0;
const WIDENING: f64 = 4.0;
/// The multiple of its own cost that a tree has to exceed for a pruned sweep, and for a stronger reduction.
const WORTH_SCOUTING: f64 = 12.0;
const WORTH_REDUCING: f64 = 1.5;
/// The share of a complete sweep that is first spent on a bound, in case the budget runs out.
const BOUNDING_SHARE: f64 = 1.0 / 64.0;
/// The exact search splits an instance of more variables into independent blocks, if it has any.
const WORTH_SPLITTING: usize = 16;

/// A thread keeps no solver that holds a larger matrix.
const MOST_CELLS_KEPT: usize = 1 << 18;

/// Solves instances one after another, and keeps its memory and the factors of the last matrix.
#[derive(Default)]
pub struct Solver {
    instructions: Instructions,
    fit: Fit<f64>,
    boxed: Boxed<f64>,
    side_by_side: (Fit<Vector>, Boxed<Vector>),
    lattice: Lattice,
    forecast: Forecast,
    tree: Tree,
    walker: Walker,
}

impl Solver {
    /// Lends `work` the solver of this thread.
    pub fn borrow<T>(work: impl FnOnce(&mut Solver) -> T) -> T {
        thread_local! {
            static SPARE: Cell<Option<Box<Solver>>> = const { Cell::new(None) };
        }
        let mut solver = SPARE.take().unwrap_or_default();
        let result = work(&mut solver);
        if solver.fit.matrix.rows * solver.fit.matrix.columns <= MOST_CELLS_KEPT {
            SPARE.set(Some(solver));
        }
        result
    }

    /// A solver that keeps to these instructions. The default takes the widest.
    pub fn with_instructions(instructions: Instructions) -> Solver {
        Solver { instructions, ..Solver::default() }
    }

    /// The `wanted` best points, or `None` if that takes the exact search: where two of them or the next nearly tie,
    /// where floats cannot hold the data, and where this method is not the right one.
    pub fn solve(&mut self, instance: &Instance, wanted: usize, budget: &Budget) -> Option<Answer> {
        if !instance.can_start(wanted, budget) {
            return None;
        }
        let request = Request { wanted, budget, instructions: self.instructions };
        self.walker.nodes = 0;
        self.fit.load(std::slice::from_ref(instance), self.instructions);
        if instance.is_free() { self.solve_free(request, f64::INFINITY) } else { self.solve_boxed(instance, request) }
    }

    /// A first attempt at small instances of one shape in boxes, which are factored side by side in the lanes. Each
    /// answer is the one that [`solve`](Solver::solve) gives, and that has to decide the rest.
    pub fn attempt_together(
        &mut self,
        instances: &[Instance; WIDTH],
        wanted: usize,
        budget: &Budget,
    ) -> [Option<Answer>; WIDTH] {
        let suits = |instance: &Instance| instance.shape() == instances[0].shape() && !instance.is_free();
        if !instances[0].can_start(wanted, budget) || !instances.iter().all(suits) {
            return Default::default();
        }
        let (request, (fit, boxed)) =
            (Request { wanted, budget, instructions: self.instructions }, &mut self.side_by_side);
        fit.load(instances, self.instructions);
        boxed.prepare(fit, instances, self.instructions);
        std::array::from_fn(|lane| {
            self.walker.nodes = 0;
            boxed
                .plant(fit, lane, &mut self.tree)
                .and_then(|()| self.walker.dive(&self.tree, BOX_DIVE, request))
                .ok()?;
            self.walker.answer(Ok(()), |z, points| boxed.append_point(fit, lane, z, points))
        })
    }

    fn solve_boxed(&mut self, instance: &Instance, request: Request) -> Option<Answer> {
        self.boxed.prepare(&self.fit, std::slice::from_ref(instance), self.instructions);
        let planted = self.boxed.plant(&self.fit, 0, &mut self.tree);
        let mut end = planted.and_then(|()| self.walker.dive(&self.tree, BOX_DIVE, request));
        if end.is_err() && instance.lower.iter().zip(instance.upper).all(|(lower, upper)| upper - lower >= ROOMY) {
            let leaves = self.walker.leaves.clone();
            match self.solve_free(request, (BOX_SWEEP * instance.variables() as u64) as f64) {
                Some(answer) if answer.points.chunks(instance.variables()).all(|x| instance.holds(x)) => {
                    return Some(answer);
                }
                _ => (self.walker.leaves, self.walker.floor) = (leaves, 0.0),
            }
        }
        if end == Err(Halt::Spent) && !self.fit.separates() {
            end = self.walker.sweep_within(f64::MAX, &self.tree, None, request);
        }
        self.walker.answer(end, |z, points| self.boxed.append_point(&self.fit, 0, z, points))
    }

    fn solve_free(&mut self, request: Request, most_nodes: f64) -> Option<Answer> {
        let n = self.fit.variables();
        self.lattice.plant(&self.fit, 0, request.budget, self.instructions).ok()?;
        let mut stage = 0;
        let mut end = self.walker.dive(self.lattice.tree(0), FREE_DIVE, request);
        if end == Err(Halt::Spent) {
            if n > WORTH_SPLITTING && self.fit.separates() {
                return None;
            }
            end = self.search_lattice(&mut stage, request, most_nodes);
        }
        self.walker.answer(end, |z, points| self.lattice.append_point(&self.fit, stage, z, points, self.instructions))
    }

    /// Shrinks the tree for as long as that is cheaper than to enumerate it, and then does so. It shrinks by a smaller
    /// radius, which pruned sweeps of growing width scout for, and by a better basis.
    fn search_lattice(&mut self, stage: &mut usize, request: Request, most_nodes: f64) -> Result<(), Halt> {
        let n = self.fit.variables() as f64;
        let mut width = FIRST_WIDTH * request.wanted as f64;
        loop {
            let (tree, radius) = (self.lattice.tree(*stage), self.walker.leaves.radius);
            self.forecast.survey(tree, radius);
            let (nodes, scouting) = (self.forecast.nodes(radius), width * n);
            let likely = self.forecast.nodes(radius.min(self.forecast.radius_for(request.wanted as f64)));
            let reduction = STRENGTHS.get(*stage + 1).map_or(f64::INFINITY, |next| next.cost * n * n);
            if likely > WORTH_REDUCING * reduction && WIDENING * scouting > reduction {
                self.strengthen(stage, request)?;
            } else if nodes < WORTH_SCOUTING * scouting {
                self.walker.raise_floor(BOUNDING_SHARE * nodes, tree, &self.forecast, request)?;
                return self.walker.sweep_within(f64::MAX, tree, Some((&self.forecast, nodes)), request);
            } else if WORTH_SCOUTING * scouting > most_nodes {
                return Err(Halt::Spent);
            } else {
                self.walker.scout(width, tree, &self.forecast, request)?;
                self.walker.raise_floor(scouting / WIDENING, tree, &self.forecast, request)?;
                width *= WIDENING;
            }
        }
    }

    /// Moves on to the next stage of reduction, with the points found so far.
    fn strengthen(&mut self, stage: &mut usize, request: Request) -> Result<(), Halt> {
        let (fit, n, mut points) = (&self.fit, self.fit.variables(), Vec::new());
        for (_, z) in self.walker.leaves.best() {
            self.lattice.append_point(fit, *stage, z, &mut points, self.instructions);
        }
        self.lattice.plant(fit, *stage + 1, request.budget, self.instructions)?;
        *stage += 1;
        let _ = self.walker.dive(self.lattice.tree(*stage), 1, request);
        for point in points.chunks(n) {
            if let Some(z) = self.lattice.leaf_of(fit, *stage, point, self.instructions).map(<[f64]>::to_vec) {
                let tree = self.lattice.tree(*stage);
                self.walker.leaves.offer(tree, tree.cost(&z), &z);
            }
        }
        Ok(())
    }
}
