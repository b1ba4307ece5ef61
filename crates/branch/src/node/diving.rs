//! The search for good points beside the tree: dives and local search, within a share of the work.
//!
//! A dive is a depth-first search of a few nodes that leaves no steps. It visits them as the tree does, and differs in
//! where it starts and how it branches.

use latus_algebra::Fractions;
use latus_core::{Int, Stopped};

use super::{Exit, Node, Verdict, Worker};
use crate::heuristics::{LocalSearch, rounding};
use crate::rigorous::Branching;
use crate::settings::Technique;
use crate::settings::{
    BACKTRACKS, FIRST_NODE, LARGE, LOCAL_PART, LOCAL_WORK, MOST_PATIENCE, NEIGHBOURHOOD_BACKTRACKS, PATIENCE,
};
use crate::view::View;

/// Which fractional variable a dive rounds, and where to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dive {
    /// The one that is nearest to an integer.
    Nearest,
    /// The one that is nearest to the integer above.
    Upwards,
    /// The one that is nearest to its value in the best point.
    Guided,
    /// As the tree does, among the integers in which the relaxation differs from the best point (RINS).
    Neighbourhood,
}

/// `None` stands for local search.
const TURNS: [Option<Dive>; 6] = [
    None,
    Some(Dive::Upwards),
    Some(Dive::Neighbourhood),
    Some(Dive::Nearest),
    Some(Dive::Guided),
    Some(Dive::Neighbourhood),
];

#[derive(Default)]
pub struct Schedule {
    turn: usize,
    /// The tree's work at which the next turn is due.
    due: u64,
    failures: u64,
    local_search: Option<Option<LocalSearch>>,
    /// The best point, in floats.
    guide: Vec<f64>,
}

impl Worker<'_> {
    /// How much a dive would like to round this variable, and whether upwards.
    pub(super) fn dive_preference(&self, dive: Dive, j: usize) -> (f64, bool) {
        let x = self.point[j];
        let goal = match dive {
            Dive::Upwards => x.ceil(),
            Dive::Guided => self.schedule.guide.get(j).copied().unwrap_or(x.round()),
            _ => x.round(),
        };
        (-(goal - x).abs(), goal > x)
    }

    /// Whether the root, which has just been relaxed, should wait for [`find_first_points`](Worker::find_first_points).
    pub(super) fn wants_first_points(&self, node: &Node) -> bool {
        node.depth == 0
            && self.schedule.local_search.is_none()
            && self.dive.is_none()
            && self.model.variables.len() >= LARGE
    }

    pub fn find_first_points(&mut self) -> Result<(), Stopped> {
        self.search_locally()?;
        let (model, image, stated) = (self.model, &self.image, self.outer.first_cut);
        let view = View { model, image, stated, root: &self.root, domain: &self.domain, point: &self.point };
        match rounding(&view, &mut self.propagator) {
            Some(case) => self.explore(Dive::Nearest, Node { case, depth: 1, ..Node::default() }, 1),
            None => Ok(()),
        }
    }

    /// Takes the next turn from a node that has just been visited, if one is due.
    pub fn look_for_points(&mut self, node: &Node) -> Result<(), Stopped> {
        let (before, threshold) = (self.work(), self.cutoff.threshold());
        if self.trust.is_some() || self.nodes < FIRST_NODE || before < self.schedule.due {
            return Ok(());
        }
        self.schedule.guide = self.incumbents.guide();
        self.schedule.turn += 1;
        match TURNS[(self.schedule.turn - 1) % TURNS.len()] {
            None => self.search_locally()?,
            Some(Dive::Guided | Dive::Neighbourhood) if self.schedule.guide.is_empty() => {}
            Some(dive) if self.uses(Technique::Dives) => self.run_dive(dive, node)?,
            Some(_) => {}
        }
        self.schedule.failures = if self.cutoff.threshold() < threshold { 0 } else { self.schedule.failures + 1 };
        let patience = (PATIENCE + self.schedule.failures / 2).min(MOST_PATIENCE);
        self.schedule.due = self.work() + patience * (self.work() - before);
        Ok(())
    }

    fn run_dive(&mut self, dive: Dive, node: &Node) -> Result<(), Stopped> {
        if dive != Dive::Neighbourhood {
            return self.explore(
                dive,
                Node { witness: None, last_move: None, depth: node.depth + 1, ..node.clone() },
                BACKTRACKS,
            );
        }
        let agrees = |&(j, x): &(usize, &f64)| self.image.is_integer[j] && (x - self.point[j]).abs() < 0.1;
        let case =
            self.schedule.guide.iter().enumerate().filter(agrees).flat_map(|(j, &x)| Branching::fixing(j, x)).collect();
        self.explore(dive, Node { case, depth: 1, ..Node::default() }, NEIGHBOURHOOD_BACKTRACKS)
    }

    fn explore(&mut self, dive: Dive, start: Node, mut backtracks: usize) -> Result<(), Stopped> {
        let steps = std::mem::take(&mut self.steps);
        self.dive = Some(dive);
        let (mut waiting, mut left) = (vec![start], self.longest_plunge() + 2 * backtracks);
        while let Some(mut node) = waiting.pop().filter(|_| backtracks > 0 && left > 0 && self.budget.check().is_ok()) {
            left -= 1;
            match self.visit(&mut node) {
                Ok(Verdict::Branch(choice)) => waiting.extend(node.children(choice, [0; 2]).into_iter().rev()),
                Err(Exit::Break(_)) => break,
                _ => backtracks -= 1,
            }
        }
        (self.steps, self.dive, self.path) = (steps, None, None);
        self.budget.check()
    }

    fn search_locally(&mut self) -> Result<(), Stopped> {
        let is_on = self.uses(Technique::LocalSearch);
        let slot = self
            .schedule
            .local_search
            .get_or_insert_with(|| LocalSearch::new(self.model, self.root.bounds()).filter(|_| is_on));
        let Some(mut search) = slot.take() else { return Ok(()) };
        let (before, limit) =
            (search.work, search.work + (LOCAL_WORK * self.point.len() as u64).max(self.work() / LOCAL_PART));
        search.start_from(&self.point);
        while search.work < limit {
            self.budget.check()?;
            let level = self.cutoff.level().map_or(f64::INFINITY, |level| level.to_f64() - 1.0 + 1e-6);
            let Some(point) = search.search(level, limit.min(search.work + 1_000_000)) else { continue };
            let point = point.iter().map(|&x| Int::from_f64(x)).collect::<Option<_>>().map(Fractions::of_integers);
            let threshold = self.cutoff.threshold();
            point.filter(|point| self.model.is_feasible(point)).into_iter().for_each(|point| _ = self.offer(point));
            search.work += 50 * self.point.len() as u64;
            if self.cutoff.threshold() == threshold {
                break;
            }
        }
        self.work += search.work - before;
        self.schedule.local_search = Some(Some(search));
        Ok(())
    }
}
