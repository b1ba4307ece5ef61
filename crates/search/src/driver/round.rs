//! One pass over the region below a cutoff, by one strategy, in waves that other cores can share.
//!
//! In a wave each task does a fixed amount of counted work against the cutoff that the wave began with. Then their
//! points are merged, and long tasks split. None of that depends on which core ran what, so neither does the result.

use std::sync::Mutex;

use latus_core::{Int, Stopped};

use crate::driver::view::View;
use crate::lattice::basis::Skew;
use crate::model::cutoff::Incumbents;
use crate::proof::Proof;
use crate::tree::explorer::{Explorer, Strategy, Task};
use crate::tree::pseudocosts::PseudoCosts;
use crate::work::Meter;

/// The work of a task in one wave.
const QUOTA: u64 = 60_000;

/// A round gets one more task for each time it has done this much work.
const WORK_PER_TASK: u64 = 1_000_000;
const MOST_TASKS: usize = 64;

pub struct Round {
    /// In the order of their proofs. One that is done passes its proof on to the one before it.
    tasks: Vec<Task>,
    ceiling: Int,
    pub setup_work: u64,
    /// The work since the set-up.
    pub work: u64,
    pub improvements: u64,
}

pub struct Plan {
    pub strategy: Strategy,
    pub ceiling: Int,
    pub certify: bool,
    pub tolerate_blur: bool,
    pub costs: PseudoCosts,
}

impl Round {
    pub fn start(
        view: &View,
        plan: Plan,
        incumbents: &mut Incumbents,
        meter: &mut Meter,
    ) -> Result<Result<Round, Skew>, Stopped> {
        let Plan { strategy, ceiling, certify, tolerate_blur, costs } = plan;
        let proof = Proof { on: certify, ..view.system.proof.sequel() };
        let (mut task, before) = (Task::new(proof, costs, incumbents.wanted.clone()), meter.work);
        let mut explorer = Explorer::new(view, &mut task, incumbents.cutoff_within(&ceiling), meter);
        if !explorer.is_settled()
            && let Err(skew) = explorer.open_root(strategy, tolerate_blur)?
        {
            return Ok(Err(skew));
        }
        let mut round = Round { tasks: vec![task], ceiling, setup_work: meter.work - before, work: 0, improvements: 0 };
        round.merge(view, incumbents);
        Ok(Ok(round))
    }

    /// From now on it heads for a first point: one task, and no trial solves.
    pub fn dive(&mut self) {
        self.tasks[0].is_diving = true;
    }

    pub fn is_done(&self) -> bool {
        self.tasks.len() == 1 && self.tasks[0].stack.is_empty()
    }

    /// The proof and the costs of a round that is done; only the costs mean anything before.
    pub fn finish(mut self) -> (Vec<u8>, PseudoCosts) {
        let task = self.tasks.swap_remove(0);
        (task.proof.text, task.costs)
    }

    pub fn wave(&mut self, view: &View, incumbents: &mut Incumbents, meter: &mut Meter) -> Result<(), Stopped> {
        let (cutoff, before) = (incumbents.cutoff_within(&self.ceiling), meter.work);
        let outcome = match &mut self.tasks[..] {
            [only] => Explorer::new(view, only, cutoff, meter).run(QUOTA),
            tasks => share(tasks, view, &cutoff, meter),
        };
        self.work += meter.work - before;
        self.merge(view, incumbents);
        outcome?;

        let most = if self.tasks[0].is_diving { 1 } else { MOST_TASKS };
        let wanted = (1 + (self.work / WORK_PER_TASK) as usize).min(most);
        // The last tasks hold the largest subtrees.
        for i in (0..self.tasks.len()).rev() {
            if self.tasks.len() < wanted
                && let Some(later) = self.tasks[i].split()
            {
                self.tasks.insert(i + 1, later);
            }
        }
        meter.fits(2 * self.tasks.iter().map(Task::bytes).sum::<usize>() + incumbents.bytes())
    }

    fn merge(&mut self, view: &View, incumbents: &mut Incumbents) {
        for task in &mut self.tasks {
            task.found.points.drain(..).for_each(|found| _ = incumbents.insert(found));
            self.improvements += std::mem::take(&mut task.improvements);
        }
        if !view.model.has_objective
            && view.level(&incumbents.cutoff_within(&self.ceiling)).exact_constant.is_positive()
        {
            self.tasks.truncate(1);
            let Task { stack, proof, .. } = &mut self.tasks[0];
            stack.clear();
            proof.text.clear();
            proof.empty([view.model.objective().fact]);
        }
        // A task that is done takes up the next one, whose proof continues its own.
        self.tasks.dedup_by(|next, task| {
            let is_done = task.stack.is_empty();
            if is_done {
                task.proof.text.append(&mut next.proof.text);
                std::mem::swap(&mut task.proof.text, &mut next.proof.text);
                std::mem::swap(task, next);
            }
            is_done
        });
    }
}

fn share(tasks: &mut [Task], view: &View, cutoff: &Int, meter: &mut Meter) -> Result<(), Stopped> {
    let (budget, left) = (meter.budget, meter.left());
    let slots: Vec<_> = tasks.iter_mut().map(|task| Mutex::new((task, Meter::limited(budget, left), Ok(())))).collect();
    budget.workers.run(slots.len(), &|index| {
        let (task, meter, outcome) = &mut *slots[index].lock().expect("each slot is taken once");
        *outcome = budget.check().and_then(|()| Explorer::new(view, task, cutoff.clone(), meter).run(4 * QUOTA));
    });
    let mut all = Ok(());
    for slot in slots {
        let (_, own, outcome) = slot.into_inner().expect("a panic in a task has reached its caller");
        (meter.work, meter.nodes) = (meter.work + own.work, meter.nodes + own.nodes);
        all = all.and(outcome);
    }
    all.and_then(|()| meter.check())
}
