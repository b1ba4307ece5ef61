//! Which tree to enumerate, how, and when to give up. Every choice rests on counted work, so results repeat.

use std::cell::Cell;

use latus_core::Budget;
use latus_lanes::{Instructions, Lanes, Vector, WIDTH};

use crate::boxed::Boxed;
use crate::fit::Fit;
use crate::forecast::Forecast;
use crate::lattice::{Lattice, STRENGTHS};
use crate::tree::{Halt, Tree};
use crate::walker::{BOX_SWEEP, Request, Walker};
use crate::{Answer, Instance};

/// The nodes of the first dive, for each variable and each point wanted.
const BOX_DIVE: u64 = 32;
const FREE_DIVE: u64 = 2;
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
    lattice: Lattice<f64>,
    side_by_side: (Fit<Vector>, Boxed<Vector>, Lattice<Vector>),
    forecast: Forecast,
    /// Of the box, and of the lattice.
    trees: [Tree; 2],
    walker: Walker,
    offsets: Vec<f64>,
}

/// Where the search of a lattice stands.
struct Effort {
    stage: usize,
    /// Of the next pruned sweep.
    width: f64,
    most_nodes: f64,
}

impl Effort {
    fn new(request: Request, most_nodes: f64) -> Effort {
        Effort { stage: 0, width: FIRST_WIDTH * request.wanted as f64, most_nodes }
    }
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
        let answer = if instance.is_free() {
            self.solve_free(request, f64::INFINITY)
        } else {
            self.solve_boxed(instance, request)
        };
        answer.map(|answer| with_costs(answer, wanted, &self.fit, 0, &mut self.offsets))
    }

    /// The objective at each of the points of an answer to this instance, within 10⁻⁶ of itself. NaN stands for one that
    /// floats cannot tell so well, such as 0.
    pub fn costs(&mut self, instance: &Instance, points: &[i64]) -> Vec<f64> {
        self.fit.load(std::slice::from_ref(instance), self.instructions);
        self.fit.costs(0, points, &mut self.offsets)
    }

    /// A first attempt at small instances of one shape, all in boxes or all free, which are reduced and factored side by
    /// side in the lanes. Each answer is the one that [`solve`](Solver::solve) gives, and that has to decide the rest.
    pub fn attempt_together(
        &mut self,
        instances: &[Instance; WIDTH],
        wanted: usize,
        budget: &Budget,
    ) -> [Option<Answer>; WIDTH] {
        let (shape, is_free) = (instances[0].shape(), instances[0].is_free());
        let suits = |instance: &Instance| instance.shape() == shape && instance.is_free() == is_free;
        if !instances[0].can_start(wanted, budget) || !instances.iter().all(suits) {
            return Default::default();
        }
        let Solver {
            instructions,
            side_by_side: (fit, boxed, lattice),
            forecast,
            trees: [tree, _],
            walker,
            offsets,
            ..
        } = self;
        let request = Request { wanted, budget, instructions: *instructions };
        fit.load(instances, *instructions);
        if !is_free {
            boxed.prepare(fit, instances, *instructions);
        } else if lattice.prepare(fit, budget, *instructions).is_err() {
            return Default::default();
        }
        let mut attempt = |lane: usize| {
            walker.nodes = 0;
            if !is_free {
                boxed.plant(fit, lane, tree).and_then(|()| walker.dive(tree, BOX_DIVE, request)).ok()?;
                let answer = walker.answer(Ok(()), |z, points| boxed.append_point(fit, lane, z, points));
                return answer.filter(|answer| instances[lane].holds(answer));
            }
            let mut end = lattice.plant(0, lane, tree).and_then(|()| walker.dive(tree, FREE_DIVE, request));
            if end == Err(Halt::Spent) && !is_worth_splitting(fit, lane) {
                end = search_lattice(walker, forecast, tree, &mut Effort::new(request, f64::INFINITY), request)?;
            }
            walker.answer(end.is_ok().then_some(end)?, |z, points| lattice.append_point(fit, 0, lane, z, points))
        };
        std::array::from_fn(|lane| Some(with_costs(attempt(lane)?, wanted, fit, lane, offsets)))
    }

    fn solve_boxed(&mut self, instance: &Instance, request: Request) -> Option<Answer> {
        self.boxed.prepare(&self.fit, std::slice::from_ref(instance), self.instructions);
        let mut end = self.dive_in_box(request);
        if end == Err(Halt::Spent) && self.boxed.tilt(&self.fit, self.walker.leaves.radius, self.instructions) {
            end = self.dive_in_box(request);
        }
        if end.is_err() && instance.lower.iter().zip(instance.upper).all(|(lower, upper)| upper - lower >= ROOMY) {
            let leaves = self.walker.leaves.clone();
            match self.solve_free(request, (BOX_SWEEP * instance.variables() as u64) as f64) {
                Some(answer) if instance.holds(&answer) => {
                    return Some(answer);
                }
                _ => (self.walker.leaves, self.walker.floor) = (leaves, 0.0),
            }
        }
        if end == Err(Halt::Spent) && !self.fit.separates(0) {
            end = self.walker.sweep_within(f64::MAX, &self.trees[0], None, request);
        }
        let answer = self.walker.answer(end, |z, points| self.boxed.append_point(&self.fit, 0, z, points));
        answer.filter(|answer| instance.holds(answer))
    }

    fn dive_in_box(&mut self, request: Request) -> Result<(), Halt> {
        self.boxed.plant(&self.fit, 0, &mut self.trees[0])?;
        self.walker.dive(&self.trees[0], BOX_DIVE, request)
    }

    fn solve_free(&mut self, request: Request, most_nodes: f64) -> Option<Answer> {
        self.lattice.prepare(&self.fit, request.budget, self.instructions).ok()?;
        self.lattice.plant(0, 0, &mut self.trees[1]).ok()?;
        let mut effort = Effort::new(request, most_nodes);
        let mut end = self.walker.dive(&self.trees[1], FREE_DIVE, request);
        if end == Err(Halt::Spent) && !is_worth_splitting(&self.fit, 0) {
            end = loop {
                if let Some(end) =
                    search_lattice(&mut self.walker, &mut self.forecast, &self.trees[1], &mut effort, request)
                {
                    break end;
                } else if let Err(halt) = self.strengthen(&mut effort.stage, request) {
                    break Err(halt);
                }
            };
        }
        self.walker.answer(end, |z, points| self.lattice.append_point(&self.fit, effort.stage, 0, z, points))
    }

    /// Moves on to the next stage of reduction, with the points found so far.
    fn strengthen(&mut self, stage: &mut usize, request: Request) -> Result<(), Halt> {
        let (fit, tree, mut points) = (&self.fit, &mut self.trees[1], Vec::new());
        for (_, z) in self.walker.leaves.best() {
            self.lattice.append_point(fit, *stage, 0, z, &mut points);
        }
        self.lattice.strengthen(fit, *stage + 1, request.budget, self.instructions)?;
        self.lattice.plant(*stage + 1, 0, tree)?;
        *stage += 1;
        let _ = self.walker.dive(tree, 1, request);
        for point in points.chunks(fit.variables()) {
            if let Some(z) = self.lattice.leaf_of(fit, *stage, point, self.instructions) {
                self.walker.leaves.offer(tree, tree.cost(z), z);
            }
        }
        Ok(())
    }
}

/// Whoever wants several points means to compare them, and their costs are cheapest while the fit is at hand.
#[inline]
fn with_costs<L: Lanes>(
    mut answer: Answer,
    wanted: usize,
    fit: &Fit<L>,
    lane: usize,
    offsets: &mut Vec<f64>,
) -> Answer {
    if wanted > 1 {
        let costs = fit.costs(lane, &answer.points, offsets);
        if costs.iter().all(|cost| cost.is_finite()) {
            answer.costs = costs;
        }
    }
    answer
}

fn is_worth_splitting<L: Lanes>(fit: &Fit<L>, lane: usize) -> bool {
    fit.variables() > WORTH_SPLITTING && fit.separates(lane)
}

/// Shrinks the tree for as long as that is cheaper than to enumerate it, and then does so. It shrinks by a smaller
/// radius, which pruned sweeps of growing width scout for. `None` asks for the better basis of the next stage.
fn search_lattice(
    walker: &mut Walker,
    forecast: &mut Forecast,
    tree: &Tree,
    effort: &mut Effort,
    request: Request,
) -> Option<Result<(), Halt>> {
    let n = tree.levels.len() as f64;
    let reduction = STRENGTHS.get(effort.stage + 1).map_or(f64::INFINITY, |next| next.cost * n * n);
    loop {
        let radius = walker.leaves.radius;
        forecast.survey(tree, radius);
        let (nodes, scouting) = (forecast.nodes(radius), effort.width * n);
        let likely = || forecast.nodes(radius.min(forecast.radius_for(request.wanted as f64)));
        if WIDENING * scouting > reduction && likely() > WORTH_REDUCING * reduction {
            return None;
        } else if nodes < WORTH_SCOUTING * scouting {
            let bounded = walker.raise_floor(BOUNDING_SHARE * nodes, tree, forecast, request);
            return Some(bounded.and_then(|()| walker.sweep_within(f64::MAX, tree, Some((forecast, nodes)), request)));
        } else if WORTH_SCOUTING * scouting > effort.most_nodes {
            return Some(Err(Halt::Spent));
        }
        let scouted = walker.scout(effort.width, tree, forecast, request);
        if let Err(halt) = scouted.and_then(|()| walker.raise_floor(scouting / WIDENING, tree, forecast, request)) {
            return Some(Err(halt));
        }
        effort.width *= WIDENING;
    }
}
