//! One tree on several threads, with the same result on any number of them.
//!
//! The nodes are shared out between lanes, whose number depends on counted work alone. In a *wave* each lane does a fixed
//! amount of work by itself. Between waves, and in a fixed order, they exchange points, pseudocosts and nodes.

use std::sync::Mutex;

use latus_core::{Point, Progress};

use super::Tree;
use super::lane::Lane;
use crate::job::{Break, Counts};
use crate::node::Node;
use crate::settings::*;

impl Tree<'_> {
    /// The work at which more lanes are next considered.
    pub(super) fn next_widening(&self) -> u64 {
        let techniques = self.lanes[0].worker.wanted.techniques;
        let first = if techniques.are_eager { EAGER_SHARED_WORK } else { SHARED_WORK };
        match self.lanes.len() {
            _ if !techniques.has(Technique::Waves) || self.lanes[0].worker.wanted.work_limit.is_some() => u64::MAX,
            1 => (self.lanes[0].root_work + first).max(self.considered + self.considered / WAVE_PART),
            MOST_LANES => u64::MAX,
            _ => self.considered.saturating_mul(LANE_GROWTH),
        }
    }

    /// Adds lanes, if there are nodes and memory for them.
    pub(super) fn widen(&mut self) {
        self.considered = self.work();
        let (first, count) = (&self.lanes[0].worker, FIRST_LANES.max(2 * self.lanes.len()));
        let waiting: usize = self.lanes.iter().map(|lane| lane.queue.len()).sum();
        let entries: usize = first.image.rows.iter().map(|row| 8 + row.entries.len()).sum();
        let bytes = BYTES_PER_ENTRY
            * (entries + first.image.exact().cost.function.products.len() + 4 * first.image.variables());
        let least = first.wanted.techniques.threshold(NODES_PER_LANE * count).max(2);
        if first.trust.is_some() || waiting < least || count * bytes > first.budget.memory / 4 {
            return;
        }
        let forks =
            (self.lanes.len()..count).map_while(|number| first.budget.check().ok().and_then(|()| first.fork(number)));
        let forks: Vec<Lane> = forks.map(Lane::new).collect();
        self.pseudocosts.get_or_insert_with(|| first.pseudocosts.clone());
        self.lanes.extend(forks);
        self.lanes[0].root = None;
        self.exchange();
    }

    /// `Ok` once no lane has a node left.
    pub(super) fn run_wave(&mut self) -> Result<(), Break> {
        let (count, budget) = (self.lanes.len(), self.lanes[0].worker.budget);
        let work = (self.work() / WAVE_PART / count as u64).min(LONGEST_WAVE);
        let held: usize = self.lanes.iter().map(Lane::bytes).sum();
        let tasks = self.lanes.iter_mut().map(|lane| {
            lane.memory = if held > budget.memory { 0 } else { lane.bytes() + budget.memory / count };
            (lane.has_looked, lane.worker.watcher) = (Some(false), None);
            lane.worker.limit_turns(work);
            Mutex::new((lane, Ok(())))
        });
        let tasks: Vec<_> = tasks.collect();
        budget.workers.run(count, &|k| {
            let (lane, ending) = &mut *tasks[k].lock().expect("each lane has one task");
            *ending = lane.search(lane.worker.work() + work);
        });
        let endings = tasks.into_iter().filter_map(|task| task.into_inner().expect("no task has panicked").1.err());
        let gravest = endings.min_by_key(|reason| match reason {
            Break::Ray | Break::Unbounded(_) => 0,
            Break::Stopped => 1,
            Break::Paused => 2,
        });
        self.exchange();
        gravest.map_or(Ok(()), Err)
    }

    fn exchange(&mut self) {
        self.share_points();
        self.share_pseudocosts();
        self.share_nodes();
        self.report();
    }

    fn share_points(&mut self) {
        let count = self.lanes.len();
        for (from, to) in (1..count).map(|k| (k, 0)).chain((1..count).map(|k| (0, k))) {
            let [from, to] = self.lanes.get_disjoint_mut([from, to]).expect("two lanes");
            for (point, level) in from.worker.incumbents.points() {
                if to.worker.incumbents.may_take(level) {
                    to.worker.offer_at(point.clone(), level.clone());
                }
            }
        }
    }

    fn share_pseudocosts(&mut self) {
        let Some(before) = self.pseudocosts.take() else { return };
        let mut merged = before.clone();
        self.lanes.iter().for_each(|lane| merged.add_news(&lane.worker.pseudocosts, &before));
        self.lanes.iter_mut().for_each(|lane| lane.worker.pseudocosts.take_over(&merged));
        self.pseudocosts = Some(merged);
    }

    /// The lane with the best nodes deals to the one with the worst or none, the second best to the second worst, and so on.
    fn share_nodes(&mut self) {
        let mut order: Vec<usize> = (0..self.lanes.len()).collect();
        let queue = |k: usize| &self.lanes[k].queue;
        order.sort_by(|&a, &b| {
            queue(a).best_estimate().total_cmp(&queue(b).best_estimate()).then(queue(b).len().cmp(&queue(a).len()))
        });
        let givers = order.iter().filter(|&&k| queue(k).len() > 2).count().clamp(1, order.len() / 2 + order.len() % 2);
        for (rank, &taker) in order[givers..].iter().rev().enumerate() {
            let [from, to] = self.lanes.get_disjoint_mut([order[rank % givers], taker]).expect("two lanes");
            let highest =
                if to.queue.len() < DEALT_NODES / 2 { f64::INFINITY } else { to.queue.best_estimate().next_down() };
            for node in from.queue.deal(DEALT_NODES, highest) {
                let entry = to.ledger.new_entry();
                from.ledger.hand_over(node.entry, taker, entry);
                to.queue.push(Node { entry, start: None, ..node });
            }
        }
    }

    fn report(&mut self) {
        let Some(watcher) = self.lanes[0].worker.budget.watcher else { return };
        let Counts { nodes, iterations, .. } = self.counts();
        let best_open = self.lanes.iter().map(|lane| lane.queue.best_estimate()).fold(f64::INFINITY, f64::min);
        let first = &mut self.lanes[0].worker;
        first.best_open = best_open;
        let best = first.incumbents.points().first().filter(|(_, level)| Some(level) != self.reported.as_ref());
        let point = best.map(|(point, level)| {
            self.reported = Some(level.clone());
            let objective = first.incumbents.value_of(level);
            Point { values: point.numerators.clone(), denominator: point.denominator.clone(), objective }
        });
        if point.is_some() || watcher.is_due() {
            watcher.report(&Progress { nodes, iterations, point: point.as_ref(), bound: first.bound() });
        }
    }
}
