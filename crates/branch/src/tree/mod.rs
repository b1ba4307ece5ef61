//! The tree: the nodes that wait, the proof, and the loop that hands nodes to a [worker](crate::node).
//!
//! An exact solve costs as much as many nodes. So a short search *assumes* that the best point of the floats is right,
//! prunes by it, and confirms only the last one. The steps hold for that cutoff whether or not it was reached. If it
//! was not, the search starts again and confirms each point at once.

mod ledger;
mod queue;

use latus_algebra::Fractions;
use latus_core::{Budget, Rational, Status, Stopped};
use latus_presolve::model::Model;
use latus_proof::Steps;

use self::ledger::Ledger;
use self::queue::Queue;
use crate::branching::Choice;
use crate::formulation::Formulation;
use crate::job::{Break, Driver, Solved, Wanted};
use crate::node::{Exit, Node, Verdict, Worker};
use crate::rigorous::Image;
use crate::settings::NODES_ON_TRUST;

pub struct Tree<'a> {
    worker: Worker<'a>,
    queue: Queue,
    ledger: Ledger,
    /// The node whose value the cutoff assumes.
    assumed: Option<Node>,
    pub nodes: u64,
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
        Ok(Tree { worker, queue: Queue::at_the_root(), ledger, assumed: None, nodes: 0 })
    }

    /// Counted in about nanoseconds, and the same in every run.
    pub fn work(&self) -> u64 {
        self.worker.work()
    }

    /// Takes a feasible point of the model.
    pub fn offer(&mut self, point: Fractions) -> Rational {
        self.worker.offer(point)
    }

    /// Searches until no node is left, or until [`work`](Tree::work) passes the limit.
    pub fn search(&mut self, work_limit: u64) -> Result<(), Break> {
        let ending = self.visit_nodes(work_limit);
        self.nodes = self.worker.nodes;
        ending
    }

    fn visit_nodes(&mut self, work_limit: u64) -> Result<(), Break> {
        while let Some(mut node) = self.next_node()? {
            self.show_the_queue();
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
                Err(Exit::Break(reason)) => {
                    self.queue.push_newest(node);
                    return Err(reason);
                }
            }
        }
        Ok(())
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
        let Worker { incumbents, cutoff, floor, wanted, mut prefix, .. } = self.worker;
        let open: Vec<&Node> = self.queue.iter().chain(&self.assumed).collect();
        let points = incumbents.found();
        let mut levels =
            Vec::from_iter([cutoff.level(), floor.as_ref(), incumbents.best()].into_iter().flatten().cloned());
        let lowest = open.iter().map(|node| node.witness.as_deref()).min_by(|a, b| {
            let [a, b] = [a, b].map(|witness| witness.map_or(f64::NEG_INFINITY, |witness| witness.bound()));
            a.total_cmp(&b)
        });
        match lowest.map(|witness| cutoff.reach_of(witness?)) {
            Some(None) => return Solved { points, ..Solved::bare(Status::Limit, prefix) },
            Some(Some(level)) => levels.push(level),
            None => {}
        }
        for node in &open {
            self.ledger.append(node.entry, node.witness.as_ref().expect("each has a bound").closing());
        }
        self.ledger.write(&mut prefix);
        let (level, best) = (levels.into_iter().min(), incumbents.best());
        let status = match (&level, best) {
            (None, _) => Status::Infeasible,
            (Some(level), Some(best)) if open.is_empty() => {
                if level == best && (wanted.points == 1 || incumbents.gap_below(best).is_zero()) {
                    Status::Optimal
                } else {
                    Status::WithinGap
                }
            }
            _ => Status::Limit,
        };
        let bound = if status == Status::Optimal {
            Some(points[0].value.clone())
        } else {
            level.map(|level| incumbents.value_of(&level))
        };
        Solved { status, points, bound, steps: prefix, logic: Vec::new() }
    }
}
