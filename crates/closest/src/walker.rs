//! The enumerations of one instance, and what they have found between them.

use std::sync::Mutex;

use latus_core::Budget;
use latus_lanes::Instructions;

use crate::dive::Dive;
use crate::forecast::Forecast;
use crate::sweep::{Part, Pass, Sweep};
use crate::tree::{Halt, Leaves, Tree};
use crate::{Answer, margin};

/// The nodes for each variable after which an instance with bounds is left to the exact search, whose relaxations may
/// do better.
pub const BOX_SWEEP: u64 = 1 << 16;
/// A sweep that exceeds its forecast by this factor has met a tree that the forecast does not understand.
const OVERRUN: f64 = 64.0;
const WORTH_A_BOUND: f64 = 2e4;
/// A sweep of this many nodes, some 30 ms, is split into parts for other cores.
const LARGE: f64 = 4e6;
/// The nodes for each part at the level where a tree is split.
const NODES_PER_PART: u64 = 32;
const MOST_PARTS: u64 = 1023;

/// What the caller asks of each instance.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub wanted: usize,
    pub budget: &'a Budget<'a>,
    pub instructions: Instructions,
}

#[derive(Default)]
pub struct Walker {
    pub leaves: Leaves,
    /// No leaf but those offered costs less.
    pub floor: f64,
    pub nodes: u64,
    dive: Dive,
    sweep: Sweep,
    limits: Vec<f64>,
}

impl Walker {
    /// Starts afresh on a tree, with `effort` nodes for each variable and each point wanted.
    pub fn dive(&mut self, tree: &Tree, effort: u64, request: Request) -> Result<(), Halt> {
        let n = tree.levels.len();
        self.leaves.reset(request.wanted, n);
        self.floor = 0.0;
        let (nodes, end) =
            self.dive.run(tree, &mut self.leaves, effort * (request.wanted * n) as u64, request.instructions);
        self.nodes += nodes;
        end
    }

    /// Looks for good leaves among about `width` nodes of each level. It proves nothing.
    pub fn scout(&mut self, width: f64, tree: &Tree, forecast: &Forecast, request: Request) -> Result<(), Halt> {
        let n = tree.levels.len();
        self.limits.resize(n, 0.0);
        forecast.limits_for(width, &mut self.limits);
        let nodes = width * n as f64;
        match self.sweep(tree, Some((forecast, nodes)), (OVERRUN / 4.0 * nodes) as u64, request) {
            Err(Halt::Spent) => Ok(()),
            end => end,
        }
    }

    /// Spends about so many nodes on a bound, unless they are so few that the search will soon end anyway.
    pub fn raise_floor(&mut self, nodes: f64, tree: &Tree, forecast: &Forecast, request: Request) -> Result<(), Halt> {
        if nodes < WORTH_A_BOUND {
            return Ok(());
        }
        self.sweep_within(forecast.radius_with(nodes), tree, Some((forecast, nodes)), request)
    }

    /// Offers every leaf within `radius`. A tree without bounds comes with its forecast, and the nodes to expect.
    pub fn sweep_within(
        &mut self,
        radius: f64,
        tree: &Tree,
        size: Option<(&Forecast, f64)>,
        request: Request,
    ) -> Result<(), Halt> {
        let n = tree.levels.len();
        self.limits.clear();
        self.limits.resize(n, radius);
        let allowance = size.map_or(BOX_SWEEP * n as u64, |(_, nodes)| (OVERRUN * nodes + LARGE) as u64);
        self.sweep(tree, size, allowance, request)?;
        self.floor = self.floor.max(radius.min(self.leaves.radius));
        Ok(())
    }

    fn sweep(
        &mut self,
        tree: &Tree,
        size: Option<(&Forecast, f64)>,
        allowance: u64,
        request: Request,
    ) -> Result<(), Halt> {
        let Request { budget, instructions, .. } = request;
        let whole = Pass { tree, limits: &self.limits, part: None, allowance, budget, instructions };
        let split = size.filter(|&(_, nodes)| nodes > LARGE).and_then(|(forecast, nodes)| {
            // Every part repeats the levels above the split, which this keeps below a hundredth of the work. The count
            // is odd so that all bits of a cost have a say in its part.
            let count = ((nodes.sqrt() / 128.0) as u64).min(MOST_PARTS) | 1;
            let radius = self.leaves.radius.min(*self.limits.last()?);
            Some((forecast.level_of_width(radius, (NODES_PER_PART * count) as f64)?, count))
        });
        let Some((level, count)) = split else {
            let (nodes, end) = self.sweep.run(&whole, &mut self.leaves);
            self.nodes += nodes;
            return end;
        };
        // Each part starts from the same leaves, so nothing depends on the order in which they run.
        let parts = Vec::from_iter((0..count).map(|_| Mutex::new((Leaves::default(), (0, Err(Halt::Stopped))))));
        budget.workers.run(parts.len(), &|index| {
            if let (Ok(mut own), Ok(())) = (parts[index].lock(), budget.check()) {
                own.0 = self.leaves.clone();
                own.1 = Sweep::default()
                    .run(&Pass { part: Some(Part { level, index: index as u64, count }), ..whole }, &mut own.0);
            }
        });
        let mut end = Ok(());
        for part in parts {
            let (leaves, (nodes, own_end)) = part.into_inner().expect("a panic in a part has ended the instance");
            leaves.all().for_each(|(span, z)| self.leaves.offer(tree, span.cost, z));
            (self.nodes, end) = (self.nodes + nodes, end.and(own_end));
        }
        end
    }

    /// What the leaves amount to after an enumeration that ended so.
    pub fn answer(&self, end: Result<(), Halt>, mut append_point: impl FnMut(&[f64], &mut Vec<i64>)) -> Option<Answer> {
        let gap = match end {
            Ok(()) if self.leaves.are_clear() => None,
            Err(Halt::Stopped) => {
                let (first, _) = self.leaves.best().next()?;
                Some(margin::gap(first.ceiling, self.floor.min(first.cost)))
            }
            _ => return None,
        };
        let mut points = Vec::with_capacity(self.leaves.best().map(|(_, z)| z.len()).sum());
        self.leaves.best().for_each(|(_, z)| append_point(z, &mut points));
        Some(Answer { points, costs: Vec::new(), nodes: self.nodes, gap })
    }
}
