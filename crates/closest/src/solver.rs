//! Which tree to enumerate, how, and when to give up. Every choice rests on counted work, so results repeat.

use std::cell::Cell;
use std::sync::Mutex;

use latus_core::Budget;

use crate::boxed::Boxed;
use crate::dive::Dive;
use crate::fit::Fit;
use crate::forecast::Forecast;
use crate::lanes::{Instructions, Lanes, Vector, WIDTH};
use crate::lattice::{Lattice, STRENGTHS};
use crate::sweep::{Part, Pass, Sweep};
use crate::tree::{Halt, Leaves, Tree};
use crate::{Answer, Instance, margin};

/// The nodes of the first dive, for each variable and each point wanted.
const BOX_DIVE: u64 = 32;
const FREE_DIVE: u64 = 6;
/// The nodes after which an instance with bounds is left to the exact search, whose relaxations may do better. This is
/// for each variable.
const BOX_SWEEP: u64 = 1 << 16;
/// A box that is this wide in every variable may well hold the best points of the whole lattice.
const ROOMY: f64 = 8.0;
/// The nodes at each level of the first pruned sweep, for each point wanted, and how they grow from one to the next.
const FIRST_WIDTH: f64 = 8.0;
const WIDENING: f64 = 4.0;
/// The multiple of its own cost that a tree has to exceed for a pruned sweep, and for a stronger reduction.
const WORTH_SCOUTING: f64 = 12.0;
const WORTH_REDUCING: f64 = 1.5;
/// A tree with more nodes is left to the exact search, which makes more of a search that cannot end.
const HOPELESS: f64 = 1e12;
/// A tree with this many nodes is split into parts for other cores, and first swept for a bound.
const LARGE: f64 = 4e6;
/// The nodes for each part at the level where a tree is split.
const NODES_PER_PART: u64 = 32;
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

/// What enumerates, and what it has found.
#[derive(Default)]
struct Walker {
    dive: Dive,
    sweep: Sweep,
    limits: Vec<f64>,
    leaves: Leaves,
    /// No leaf but those found costs less.
    floor: f64,
    nodes: u64,
}

/// What the caller asks of each instance.
#[derive(Clone, Copy)]
struct Request<'a> {
    wanted: usize,
    budget: &'a Budget<'a>,
    instructions: Instructions,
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
        if instance.is_free() { self.solve_free(request, HOPELESS) } else { self.solve_boxed(instance, request) }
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
            self.walker.enter_box(fit, boxed, lane, &mut self.tree, request).ok()?;
            self.walker.answer(Ok(()), |z, points| boxed.append_point(fit, lane, z, points))
        })
    }

    fn solve_boxed(&mut self, instance: &Instance, request: Request) -> Option<Answer> {
        self.boxed.prepare(&self.fit, std::slice::from_ref(instance), self.instructions);
        let mut end = self.walker.enter_box(&self.fit, &self.boxed, 0, &mut self.tree, request);
        let allowance = BOX_SWEEP * instance.variables() as u64;
        if end.is_err() && instance.lower.iter().zip(instance.upper).all(|(lower, upper)| upper - lower >= ROOMY) {
            let leaves = self.walker.leaves.clone();
            match self.solve_free(request, allowance as f64) {
                Some(answer) if answer.points.chunks(instance.variables()).all(|x| instance.holds(x)) => {
                    return Some(answer);
                }
                _ => (self.walker.leaves, self.walker.floor) = (leaves, 0.0),
            }
        }
        if end == Err(Halt::Spent) && !self.fit.separates() {
            self.walker.set_limits(&self.tree, f64::MAX);
            end = self.walker.sweep(&self.tree, allowance, request);
        }
        self.walker.answer(end, |z, points| self.boxed.append_point(&self.fit, 0, z, points))
    }

    fn solve_free(&mut self, request: Request, most_nodes: f64) -> Option<Answer> {
        let n = self.fit.variables();
        self.lattice.plant(&self.fit, 0, request.budget, self.instructions).ok()?;
        let mut stage = 0;
        let mut end = self.walker.dive(self.lattice.tree(0), FREE_DIVE, request);
        if end == Err(Halt::Spent) {
            if n > 16 && self.fit.separates() {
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
                return self.walker.sweep_all(tree, &self.forecast, nodes, request);
            } else if scouting > most_nodes / 64.0 || (likely > most_nodes && scouting > LARGE) {
                return Err(Halt::Spent);
            } else {
                self.walker.set_limits(tree, f64::MAX);
                self.forecast.limits_for(width, &mut self.walker.limits);
                match self.walker.sweep(tree, (16.0 * scouting) as u64, request) {
                    Ok(()) | Err(Halt::Spent) => width *= WIDENING,
                    halt => return halt,
                }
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

impl Walker {
    fn enter_box<L: Lanes>(
        &mut self,
        fit: &Fit<L>,
        boxed: &Boxed<L>,
        lane: usize,
        tree: &mut Tree,
        request: Request,
    ) -> Result<(), Halt> {
        if boxed.plant(fit, lane, tree) { self.dive(tree, BOX_DIVE, request) } else { Err(Halt::Unfit) }
    }

    /// Starts afresh on a tree.
    fn dive(&mut self, tree: &Tree, effort: u64, request: Request) -> Result<(), Halt> {
        let n = tree.levels.len();
        self.leaves.reset(request.wanted, n);
        self.floor = 0.0;
        let allowance = effort * (request.wanted * n) as u64;
        let (nodes, end) = self.dive.run(tree, &mut self.leaves, allowance, request.instructions);
        self.nodes += nodes;
        end
    }

    fn set_limits(&mut self, tree: &Tree, limit: f64) {
        self.limits.clear();
        self.limits.resize(tree.levels.len(), limit);
    }

    fn sweep(
        &mut self,
        tree: &Tree,
        allowance: u64,
        Request { budget, instructions, .. }: Request,
    ) -> Result<(), Halt> {
        let pass = Pass { tree, limits: &self.limits, part: None, allowance, budget, instructions };
        let (nodes, end) = self.sweep.run(&pass, &mut self.leaves);
        self.nodes += nodes;
        end
    }

    /// Enumerates the whole of a tree that is forecast to have so many nodes.
    fn sweep_all(&mut self, tree: &Tree, forecast: &Forecast, nodes: f64, request: Request) -> Result<(), Halt> {
        let allowance = (64.0 * nodes + LARGE) as u64;
        // Every part repeats the levels above the split, which this keeps below a hundredth of the work. The count is
        // odd so that all bits of a cost have a say in its part.
        let count = ((nodes.sqrt() / 128.0) as u64).min(1024) | 1;
        let split =
            forecast.level_of_width(self.leaves.radius, (NODES_PER_PART * count) as f64).filter(|_| nodes > LARGE);
        let Some(level) = split else {
            self.set_limits(tree, f64::MAX);
            return self.sweep(tree, allowance, request);
        };
        // Should the budget run out, these small sweeps will have proved a bound.
        let radii = (1..16).map(|sixteenths| self.leaves.radius * f64::from(sixteenths) / 16.0);
        for radius in Vec::from_iter(radii.filter(|&radius| forecast.nodes(radius) < nodes / 64.0)) {
            self.set_limits(tree, radius);
            self.sweep(tree, allowance, request)?;
            self.floor = radius;
        }
        self.set_limits(tree, f64::MAX);
        // Each part starts from the same leaves, so nothing depends on the order in which they run.
        let parts = Vec::from_iter((0..count).map(|_| Mutex::new((self.leaves.clone(), (0, Err(Halt::Stopped))))));
        let Request { budget, instructions, .. } = request;
        budget.workers.run(parts.len(), &|index| {
            let part = Some(Part { level, index: index as u64, count });
            let pass = Pass { tree, limits: &self.limits, part, allowance, budget, instructions };
            if let (Ok(mut own), Ok(())) = (parts[index].lock(), budget.check()) {
                own.1 = Sweep::default().run(&pass, &mut own.0);
            }
        });
        parts.into_iter().fold(Ok(()), |end, part| {
            let (leaves, (nodes, own_end)) = part.into_inner().expect("a panic in a part has ended the instance");
            leaves.all().for_each(|(span, z)| self.leaves.offer(tree, span.cost, z));
            self.nodes += nodes;
            end.and(own_end)
        })
    }

    fn answer(&self, end: Result<(), Halt>, mut append_point: impl FnMut(&[f64], &mut Vec<i64>)) -> Option<Answer> {
        let gap = match end {
            Ok(()) if self.leaves.are_clear() => None,
            Err(Halt::Stopped) => {
                let (first, _) = self.leaves.best().next()?;
                Some(margin::gap(first.ceiling, self.floor.min(first.cost)))
            }
            _ => return None,
        };
        let mut points = Vec::new();
        self.leaves.best().for_each(|(_, z)| append_point(z, &mut points));
        Some(Answer { points, nodes: self.nodes, gap })
    }
}
