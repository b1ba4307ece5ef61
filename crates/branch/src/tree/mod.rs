//! The tree: the nodes that wait, the proof, and the loop that hands nodes to a [worker](crate::node).
//!
//! An exact solve costs as much as many nodes. So a short search *assumes* that the best point of the floats is right,
//! prunes by it, and confirms only the last one. The steps hold for that cutoff whether or not it was reached. If it
//! was not, the search starts again and confirms each point at once.

mod ledger;
mod queue;

use latus_algebra::Fractions;
use latus_core::{Budget, Cause, Progress, Status, Stopped};
use latus_presolve::model::Model;
use latus_proof::Steps;

use self::ledger::Ledger;
use self::queue::Queue;
use crate::branching::Choice;
use crate::formulation::Formulation;
use crate::job::{Break, Counts, Driver, Solved, Wanted};
use crate::node::{Exit, Node, Verdict, Worker};
use crate::rigorous::Image;
use crate::settings::NODES_ON_TRUST;

pub struct Tree<'a> {
    worker: Worker<'a>,
    queue: Queue,
    ledger: Ledger,
    /// The node whose value the cutoff assumes.
    assumed: Option<Node>,
    /// The nodes that nothing could settle, and why the search cannot finish.
    stuck: Vec<Node>,
    cause: Option<Cause>,
}

impl<'a> Tree<'a> {
    /// `prefix` has the steps that lead to the formulation.
    pub fn new(
        model: &'a Model,
        formulation: Formulation,
        prefix: Steps,
        wanted: &'a Wanted,
        budget: &'a Budget<'a>,
        driver: &'a dyn Driver,
    ) -> Result<Tree<'a>, Box<Solved>> {
        let ledger = Ledger::new(&prefix);
        let worker = Worker::new(model, Image::new(formulation), prefix, wanted, budget, driver)?;
        Ok(Tree { worker, queue: Queue::at_the_root(), ledger, assumed: None, stuck: Vec::new(), cause: None })
    }

    /// Counted in about nanoseconds, and the same in every run.
    pub fn work(&self) -> u64 {
        self.worker.work()
    }

    pub fn counts(&self) -> Counts {
        self.worker.counts()
    }

    /// Takes a feasible point of the model.
    pub fn offer(&mut self, point: Fractions) {
        self.worker.offer(point);
    }

    /// Searches until no node is left, or until [`work`](Tree::work) passes the limit.
    pub fn search(&mut self, work_limit: u64) -> Result<(), Break> {
        while let Some(mut node) = self.next_node()? {
            self.show_the_queue();
            self.worker.best_open = self.worker.best_waiting.min(node.estimate);
            self.report();
            let verdict = self.keep_to(work_limit).and_then(|()| self.worker.visit(&mut node));
            self.ledger.append(node.entry, &self.worker.take_steps());
            match verdict {
                Ok(Verdict::Branch(choice)) => {
                    self.branch(&node, choice);
                    self.show_the_queue();
                    self.worker.look_for_points(&node)?;
                }
                Ok(Verdict::Pause) => {
                    self.queue.push_newest(node);
                    self.show_the_queue();
                    self.worker.find_first_points()?;
                }
                Ok(Verdict::Postpone) => self.queue.push(node),
                Ok(Verdict::Assume) => self.assumed.replace(node).into_iter().for_each(|old| self.queue.push(old)),
                Err(Exit::Closed) => {}
                Err(Exit::Stuck(cause)) => {
                    self.cause = Some(cause);
                    self.stuck.push(node);
                }
                Err(Exit::Break(reason)) => {
                    self.queue.push_newest(node);
                    return Err(reason);
                }
            }
        }
        Ok(())
    }

    fn report(&self) {
        if let Some(watcher) = self.worker.budget.watcher.filter(|watcher| watcher.is_due()) {
            let (Counts { nodes, iterations, .. }, bound) = (self.counts(), self.worker.bound());
            watcher.report(&Progress { nodes, iterations, point: None, bound });
        }
    }

    fn show_the_queue(&mut self) {
        self.worker.best_waiting = self.queue.best_estimate();
        if let Some(trust) = &mut self.worker.trust {
            trust.estimate = self.assumed.as_ref().map(|node| node.estimate);
        }
    }

    fn keep_to(&self, work_limit: u64) -> Result<(), Exit> {
        // A waiting node also keeps its share of the paths, and the steps of its witness.
        let witness = self.queue.iter().next().and_then(|node| node.witness.as_ref());
        let per_node = 4 * size_of::<Node>()
            + self.worker.image.variables()
            + self.worker.image.rows.len()
            + witness.map_or(0, |witness| witness.closing().bytes());
        if self.queue.len() * per_node + 3 * (self.ledger.bytes + self.worker.prefix.bytes())
            > self.worker.budget.memory
        {
            return Err(Stopped.into());
        }
        self.worker.budget.check()?;
        if self.work() > work_limit { Err(Exit::Break(Break::Paused)) } else { Ok(()) }
    }

    fn next_node(&mut self) -> Result<Option<Node>, Stopped> {
        if self.worker.trust.is_some() {
            let is_long = self.worker.nodes >= NODES_ON_TRUST;
            if let Some(node) = self.assumed.take_if(|node| is_long || self.queue.best_estimate() >= node.estimate) {
                return Ok(Some(node));
            }
            if (is_long || self.queue.len() == 0) && !self.worker.stop_trusting()? {
                (self.queue, self.ledger) = (Queue::at_the_root(), Ledger::new(&self.worker.prefix));
                self.stuck.clear();
            }
        }
        let highest = self.worker.end_of_plunge(self.queue.best_estimate());
        Ok(self.queue.pop(highest, self.worker.longest_plunge()))
    }

    fn branch(&mut self, node: &Node, choice: Choice) {
        let entries = self.ledger.fork(node.entry, choice.branching.fork.clone());
        node.children(choice, entries).into_iter().rev().for_each(|child| self.queue.push_newest(child));
    }

    /// What is known now. The nodes that are left set the bound, and their witnesses close them for it.
    pub fn conclude(mut self) -> Solved {
        let counts = self.counts();
        let Worker { incumbents, cutoff, floor, wanted, mut prefix, .. } = self.worker;
        let unfinished = |steps| Solved {
            points: incumbents.found(),
            counts,
            cause: self.cause,
            ..Solved::bare(Status::Limit, steps)
        };
        let mut open: Vec<&Node> = self.queue.iter().chain(&self.assumed).chain(&self.stuck).collect();
        open.retain(|node| {
            let mut steps = prefix.sequel();
            let is_open = node.witness.as_ref().is_none_or(|witness| cutoff.close_by(witness, &mut steps).is_ok());
            self.ledger.append(node.entry, &steps);
            is_open
        });
        let Some(witnesses) = open.iter().map(|node| node.witness.as_deref()).collect::<Option<Vec<_>>>() else {
            return unfinished(prefix);
        };
        let lowest = witnesses.iter().min_by(|a, b| a.bound().total_cmp(&b.bound()));
        let reach = match lowest.map(|witness| cutoff.reach_of(witness)) {
            Some(None) => return unfinished(prefix),
            reach => reach.flatten(),
        };
        open.iter().zip(&witnesses).for_each(|(node, witness)| self.ledger.append(node.entry, witness.closing()));
        self.ledger.write(&mut prefix);

        let best = incumbents.best();
        let level = [cutoff.level(), floor.as_ref(), best, reach.as_ref()].into_iter().flatten().min();
        let status = match level {
            None => Status::Infeasible,
            // A cutoff that was only assumed, and never confirmed, is not within the gap.
            Some(level) if !open.is_empty() || !incumbents.is_within_gap(level) => Status::Limit,
            Some(level) if Some(level) == best && (wanted.points == 1 || incumbents.gap_below(level).is_zero()) => {
                Status::Optimal
            }
            Some(_) => Status::WithinGap,
        };
        let solved = unfinished(prefix);
        let bound = match solved.points.first() {
            Some(best) if status == Status::Optimal => Some(best.value.clone()),
            _ => level.map(|level| incumbents.value_of(level)),
        };
        Solved { status, bound, cause: solved.cause.filter(|_| status == Status::Limit), ..solved }
    }
}
