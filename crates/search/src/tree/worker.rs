//! Works through a task's stack, and keeps its cutoff up to date. `root` and `branching` add the work on one region.

use latus_core::{Int, Stopped};

use super::formulation::Formulation;
use super::task::{Open, Task};
use crate::model::cutoff::Found;
use crate::rigorous::{CutoffRow, Domains, Ellipsoid, Enumeration, Event, Exit, Image, Lattice};
use crate::work::Meter;

pub struct Worker<'a, 'b> {
    pub formulation: &'a Formulation<'a>,
    pub task: &'a mut Task,
    pub meter: &'a mut Meter<'b>,
    cutoff: Int,
    /// That of the cutoff, or of an earlier one.
    pub row: CutoffRow,
}

impl<'a, 'b> Worker<'a, 'b> {
    /// `None` if floats cannot hold the cutoff or the region.
    pub fn new(
        formulation: &'a Formulation,
        task: &'a mut Task,
        cutoff: Int,
        meter: &'a mut Meter<'b>,
    ) -> Option<Self> {
        Some(Worker { row: formulation.cutoff_row(&cutoff)?, formulation, task, meter, cutoff })
    }

    /// Goes on until the stack is empty or the count of work has reached `end`. A region that it returns is to be solved
    /// as a problem of its own, and its proof appended, before the task goes on.
    pub fn run_until(&mut self, end: u64) -> Result<Option<Domains>, Stopped> {
        while self.meter.work < end && !self.is_settled() {
            match self.task.stack.pop() {
                None => break,
                Some(Open::Enumeration(enumeration)) => self.enumerate(enumeration, end)?,
                Some(Open::Node(node)) => {
                    if let Some(subproblem) = self.explore(node)? {
                        return Ok(Some(subproblem));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Whether a constant objective is beyond the cutoff, so that nothing is left to look for.
    pub fn is_settled(&self) -> bool {
        !self.formulation.image.has_objective && self.formulation.system.cutoff_constant(&self.cutoff).is_positive()
    }

    pub fn begin_enumeration(&mut self, lattice: Lattice, ellipsoid: &Ellipsoid) {
        self.task.stack.push(Open::Enumeration(Enumeration::new(lattice, ellipsoid, &mut self.task.proof)));
    }

    fn enumerate(&mut self, mut enumeration: Enumeration, end: u64) -> Result<(), Stopped> {
        let (image, node_work) = (&self.formulation.image, enumeration.node_work());
        while self.meter.work < end && !self.is_settled() {
            enumeration.lower_cutoff(image, &self.row);
            let (event, nodes) = enumeration.advance(1 + (end - self.meter.work) / node_work);
            self.meter.nodes += nodes;
            self.meter.spend((nodes * node_work) as usize)?;
            match event {
                Event::Done(_closed) => return Ok(()),
                Event::Point => self.offer(enumeration.point(image.variables))?,
                Event::Paused => {}
            }
        }
        self.task.stack.push(Open::Enumeration(enumeration));
        Ok(())
    }

    /// Keeps the point if it is exactly feasible and within the cutoff.
    pub fn offer(&mut self, x: Vec<Int>) -> Result<(), Stopped> {
        if let Some(found) = self.formulation.system.accept(x, Some(&self.cutoff)) {
            self.keep(found);
        }
        let Image { variables: n, rows, curves, .. } = &self.formulation.image;
        self.meter.spend(60 + n * (rows.rows + n * curves.len()))
    }

    pub fn keep(&mut self, found: Found) {
        self.task.found.insert(found);
        self.task.improvements += 1;
        self.cutoff = self.task.found.cutoff_within(&self.cutoff);
        self.formulation.cutoff_row(&self.cutoff).into_iter().for_each(|row| self.row = row);
    }

    /// If the box is a single point, offers that and closes the region.
    pub(super) fn close_leaf(&mut self, domains: &Domains) -> Result<(), Exit> {
        let Some((closed, point)) = domains.leaf(&mut self.task.proof) else { return Ok(()) };
        self.offer(point)?;
        Err(closed.into())
    }
}
