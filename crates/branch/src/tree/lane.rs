//! A worker with the nodes that wait for it.
//!
//! An exact solve costs as much as many nodes. So a short search *assumes* that the best point of the floats is right,
//! prunes by it, and confirms only the last one. The steps hold for that cutoff whether or not it was reached. If it
//! was not, the search starts again and confirms each point at once.

use latus_core::{Cause, Progress, Stopped};
use latus_proof::Fork;

use super::ledger::Ledger;
use super::queue::Queue;
use crate::branching::Choice;
use crate::job::{Break, Counts};
use crate::node::{Exit, Node, Verdict, Worker};
use crate::settings::NODES_ON_TRUST;

pub struct Lane<'a> {
    pub worker: Worker<'a>,
    pub queue: Queue,
    pub ledger: Ledger,
    /// The node whose value the cutoff assumes.
    assumed: Option<Node>,
    /// The nodes that nothing could settle, and why.
    stuck: Vec<Node>,
    pub cause: Option<Cause>,
    /// The root as it branched, while this lane has the whole tree, and the work until then.
    pub root: Option<Node>,
    pub root_work: u64,
    /// The bytes that its nodes and steps may fill.
    pub memory: usize,
    /// Whether it is one of several, and has had its chance to look for points in this wave.
    pub has_looked: Option<bool>,
}

impl<'a> Lane<'a> {
    pub fn new(worker: Worker<'a>) -> Lane<'a> {
        Lane {
            queue: Queue::default(),
            ledger: Ledger::new(&worker.prefix),
            assumed: None,
            stuck: Vec::new(),
            cause: None,
            root: None,
            root_work: 0,
            memory: worker.budget.memory,
            has_looked: None,
            worker,
        }
    }

    /// Takes on the whole box.
    pub fn start(&mut self) {
        self.ledger = Ledger::new(&self.worker.prefix);
        let entry = self.ledger.new_entry();
        self.start_from(Node { entry, ..Node::root() });
    }

    fn start_from(&mut self, root: Node) {
        (self.queue, self.root, self.cause, self.worker.closed_share) = (Queue::default(), None, None, 0.0);
        self.stuck.clear();
        self.queue.push_newest(root);
    }

    pub fn open_nodes(&self) -> impl Iterator<Item = &Node> {
        self.queue.iter().chain(&self.assumed).chain(&self.stuck)
    }

    /// Searches until no node is left, or until the worker's work passes the limit.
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
                    self.look_for_points(&node)?;
                }
                Ok(Verdict::Pause) => {
                    self.queue.push_newest(node.clone());
                    self.show_the_queue();
                    self.worker.find_first_points(&node)?;
                }
                Ok(Verdict::Postpone) => self.queue.push(node),
                Ok(Verdict::Assume) => self.assumed.replace(node).into_iter().for_each(|old| self.queue.push(old)),
                Err(Exit::Closed) => self.worker.closed_share += 0.5_f64.powi(node.depth.min(64) as i32),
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

    /// Of several lanes, each looks only as a wave begins, so that the others need not wait for it at the end.
    fn look_for_points(&mut self, node: &Node) -> Result<(), Stopped> {
        if self.has_looked.as_mut().is_some_and(|has_looked| std::mem::replace(has_looked, true)) {
            return Ok(());
        }
        self.show_the_queue();
        self.worker.look_for_points(node)
    }

    fn report(&self) {
        if let Some(watcher) = self.worker.watcher.filter(|watcher| watcher.is_due()) {
            let (Counts { nodes, iterations, .. }, bound) = (self.worker.counts(), self.worker.bound());
            watcher.report(&Progress { nodes, iterations, point: None, bound });
        }
    }

    fn show_the_queue(&mut self) {
        self.worker.best_waiting = self.queue.best_estimate();
        if let Some(trust) = &mut self.worker.trust {
            trust.estimate = self.assumed.as_ref().map(|node| node.estimate);
        }
    }

    /// About what its nodes and steps fill, with room to write the proof out.
    pub fn bytes(&self) -> usize {
        // A waiting node also keeps its share of the paths, and the steps of its witness.
        let (image, witness) = (&self.worker.image, self.queue.iter().next().and_then(|node| node.witness.as_ref()));
        let own = 4 * size_of::<Node>() + image.variables() + image.rows.len();
        let per_node = own + witness.map_or(0, |witness| witness.closing().bytes());
        self.queue.len() * per_node + 3 * (self.ledger.bytes + self.worker.prefix.bytes())
    }

    fn keep_to(&self, work_limit: u64) -> Result<(), Exit> {
        if self.bytes() > self.memory {
            return Err(Stopped.into());
        }
        self.worker.budget.check()?;
        if self.worker.work() > work_limit { Err(Exit::Break(Break::Paused)) } else { Ok(()) }
    }

    fn next_node(&mut self) -> Result<Option<Node>, Stopped> {
        if self.worker.trust.is_some() {
            let is_long = self.worker.nodes >= NODES_ON_TRUST;
            if let Some(node) = self.assumed.take_if(|node| is_long || self.queue.best_estimate() >= node.estimate) {
                return Ok(Some(node));
            }
            if (is_long || self.queue.len() == 0) && !self.worker.stop_trusting()? {
                self.start();
            }
        }
        if let Some(root) = self.root.take_if(|_| self.queue.len() > 0 && self.worker.wants_the_root_again()) {
            self.ledger.keep_the_root();
            self.start_from(root);
        }
        let highest = self.worker.end_of_plunge(self.queue.best_estimate());
        Ok(self.queue.pop(highest, self.worker.longest_plunge()))
    }

    fn branch(&mut self, node: &Node, mut choice: Choice) {
        if node.depth == 0 {
            (self.root, self.root_work) = (Some(Node { needs_exact: false, ..node.clone() }), self.worker.work());
        }
        let symmetries = self.worker.symmetries();
        // Once the upper case is closed, the whole orbit can take the lower one.
        if matches!(choice.branching.fork, Fork::Split(j, ..) if symmetries.is_some_and(|own| own.is_moved[j])) {
            choice.branching.open_upwards();
        }
        let entries = self.ledger.fork(node.entry, choice.branching.fork.clone());
        let children = node.children(choice, entries, symmetries.is_some());
        children.into_iter().rev().for_each(|child| self.queue.push_newest(child));
    }
}
