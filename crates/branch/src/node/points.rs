//! The search for good points beside the tree: which heuristic gets the next turn, and how its proposal becomes a point.

use latus_algebra::Fractions;
use latus_convex::Ending;
use latus_core::{Budget, Int, Status, Stopped};
use latus_presolve::model::{Interval, Model};
use latus_proof::Steps;

use super::{Node, Worker};
use crate::heuristics::{Compass, Dive, LocalSearch, Neighbourhood, Pump, rounding};
use crate::job::{Counts, Wanted};
use crate::rigorous::Trial;
use crate::settings::*;
use crate::view::View;

#[derive(Clone, Copy, Debug)]
enum Turn {
    Rounding,
    LocalSearch,
    Dive(Dive),
    Pump,
    /// A neighbourhood of the relaxation's point alone, or of the best point too.
    Neighbourhood {
        is_guided: bool,
    },
}

const RENS: Turn = Turn::Neighbourhood { is_guided: false };
const RINS: Turn = Turn::Neighbourhood { is_guided: true };

/// The turns before the root's cuts, after them, and in the tree.
const FIRST_TURNS: [Turn; 2] = [Turn::LocalSearch, Turn::Rounding];
const ROOT_TURNS: [Turn; 4] = [Turn::Dive(Dive::Upwards), RENS, Turn::Dive(Dive::Length), Turn::Pump];
const TREE_TURNS: [Turn; 11] = [
    Turn::LocalSearch,
    Turn::Dive(Dive::Upwards),
    RINS,
    Turn::Dive(Dive::Nearest),
    Turn::Dive(Dive::Guided),
    RINS,
    Turn::Pump,
    Turn::Dive(Dive::Length),
    RENS,
    Turn::Dive(Dive::Locks),
    RINS,
];

const FIRST_TURN_AFTER_THE_ROOT: usize = 2;

pub struct Schedule {
    turn: usize,
    /// The work at which the next turn is due, and the most that one may take.
    pub due: u64,
    pub longest_turn: u64,
    failures: u64,
    pub compass: Compass,
    local_search: Option<Option<LocalSearch>>,
    pump: Option<Box<Pump>>,
    neighbourhoods: [Neighbourhood; 2],
}

impl Schedule {
    /// Workers with different numbers try different things.
    pub fn new(number: usize) -> Schedule {
        Schedule {
            turn: 3 * number,
            due: 0,
            longest_turn: u64::MAX,
            failures: 0,
            compass: Compass::default(),
            local_search: None,
            pump: None,
            neighbourhoods: [0, 1].map(|kind| Neighbourhood::new(2 * number as u64 + kind)),
        }
    }
}

impl Worker<'_> {
    /// The turns from the root, which has just been relaxed: before its cuts, or after them.
    pub fn find_first_points(&mut self, node: &Node) -> Result<(), Stopped> {
        let (point, is_first) = (self.point.clone(), self.opening.pause());
        let work = (self.work() / ROOT_TURN_PART).max(LEAST_TURN);
        for &turn in if is_first { &FIRST_TURNS[..] } else { &ROOT_TURNS } {
            let (gap, has_point) = (self.cutoff.threshold() - node.estimate, self.incumbents.best().is_some());
            let is_spare = matches!(turn, Turn::Dive(Dive::Length)) && has_point;
            if gap > 0.0 && !is_spare {
                self.point.clone_from(&point);
                self.take_turn(turn, node, work)?;
            }
        }
        if !is_first {
            for _ in 0..if self.is_vast() { ROOT_NEIGHBOURHOODS } else { 0 } {
                self.point.clone_from(&point);
                if self.cutoff.threshold() <= node.estimate || !self.improves_by(RINS, node, work)? {
                    break;
                }
            }
            (self.schedule.due, self.schedule.turn) = (self.work() + self.work() / 2, FIRST_TURN_AFTER_THE_ROOT);
        }
        Ok(())
    }

    /// Takes the next turn from a node that has just been visited, if one is due.
    pub fn look_for_points(&mut self, node: &Node) -> Result<(), Stopped> {
        let before = self.work();
        if self.trust.is_some()
            || self.nodes < self.wanted.techniques.threshold(FIRST_NODE)
            || before < self.schedule.due
        {
            return Ok(());
        }
        if self.schedule.turn == 0 && self.wanted.rival.is_some() && self.is_thorough() {
            self.schedule.turn = FIRST_TURN_AFTER_THE_ROOT;
        }
        let (mut turn, longest) = (TREE_TURNS[self.schedule.turn % TREE_TURNS.len()], self.schedule.longest_turn);
        let (mut work, mut haste) = ((before / TURN_PART).min(longest), 1);
        let is_vast = self.is_vast() && self.incumbents.best().is_some();
        match turn {
            _ if !is_vast => {}
            Turn::Dive(_) if self.schedule.turn.is_multiple_of(2) => work /= VAST_DIVE_PART,
            Turn::Dive(_) | Turn::Neighbourhood { .. } => {
                turn = if matches!(turn, Turn::Dive(_)) { RINS } else { turn };
                (work, haste) = ((before / VAST_TURN_PART).min(longest.saturating_mul(VAST_WAVES)), VAST_HASTE);
            }
            _ => {}
        }
        let has_improved = self.improves_by(turn, node, work.max(LEAST_TURN))?;
        self.schedule.turn += usize::from(!(is_vast && has_improved));
        self.schedule.failures = if has_improved { 0 } else { self.schedule.failures + 1 };
        let patience = (PATIENCE + self.schedule.failures).min(MOST_PATIENCE) / haste;
        self.schedule.due = self.work() + patience * (self.work() - before);
        Ok(())
    }

    /// Whether nodes are so dear that the tree itself reaches few leaves, and good points come from neighbourhoods.
    fn is_vast(&self) -> bool {
        self.model.variables.len() >= self.wanted.techniques.threshold(VAST) && self.is_thorough()
    }

    fn improves_by(&mut self, turn: Turn, node: &Node, work: u64) -> Result<bool, Stopped> {
        let threshold = self.cutoff.threshold();
        self.take_turn(turn, node, work).map(|()| self.cutoff.threshold() < threshold)
    }

    fn take_turn(&mut self, turn: Turn, node: &Node, work: u64) -> Result<(), Stopped> {
        let compass = &mut self.schedule.compass;
        compass.guide = self.incumbents.guide();
        if compass.locks.is_empty() {
            compass.locks = rounding::locks(&self.image, self.outer.first_cut);
        }
        let has_point = !compass.guide.is_empty();
        match turn {
            Turn::Rounding if self.uses(Technique::LocalSearch) => self.round(),
            Turn::LocalSearch if self.uses(Technique::LocalSearch) => self.search_locally(),
            Turn::Dive(dive) if self.uses(Technique::Dives) && (has_point || dive != Dive::Guided) => {
                self.dive_from(node, dive, if has_point { work } else { work.saturating_mul(FIRST_POINT_FACTOR) })
            }
            Turn::Pump if self.uses(Technique::Pump) && !has_point => self.pump(work),
            Turn::Neighbourhood { is_guided } if self.uses(Technique::Neighbourhoods) && (has_point || !is_guided) => {
                self.search_neighbourhood(is_guided, work)
            }
            _ => Ok(()),
        }
    }

    fn integers(&self) -> impl Iterator<Item = usize> {
        (0..self.model.variables.len()).filter(|&j| self.image.is_integer[j])
    }

    fn round(&mut self) -> Result<(), Stopped> {
        let values = rounding::by_locks(self.integers(), &self.point, &self.schedule.compass.locks);
        self.complete(&values)
    }

    /// Offers the best point whose integers have these values, or values next to them where propagation asks for that.
    fn complete(&mut self, values: &[(usize, f64)]) -> Result<(), Stopped> {
        let work = LEAST_TURN + ROUNDING_WORK * self.point.len() as u64;
        let mut trial = Trial::new(&self.image, &mut self.propagator, &self.root);
        if !rounding::fix_in_turn(values, &mut trial, work, self.budget)? {
            return Ok(());
        }
        let bounds = trial.domain().bounds().to_vec();
        if !self.model.has_continuous() {
            drop(trial);
            self.offer_integers(bounds.iter().map(|range| range[0]));
            return Ok(());
        }
        self.outer.load(&self.image, trial.domain());
        let domain = trial.domain().clone();
        drop(trial);
        let (threshold, ages) = (self.cutoff.threshold(), self.outer.cut_rows.ages.clone());
        let ending = self.outer.solve(threshold, self.budget)?;
        self.outer.cut_rows.ages = ages;
        if ending != Ending::Optimal || self.outer.objective() >= threshold {
            return Ok(());
        } else if !self.is_convex_once_fixed() {
            return self.search_part(self.model.clone(), &bounds, self.work().max(LEAST_TURN)).map(|_| ());
        }
        let mut point = Vec::new();
        self.outer.read_point(&domain, &mut point);
        self.offer_with_fixed_integers(&point, &domain)
    }

    /// Offers the point with these coordinates, rounded, if it is feasible; and tells whether it is.
    pub(super) fn offer_integers(&mut self, values: impl Iterator<Item = f64>) -> bool {
        let values = values.take(self.model.variables.len()).map(|x| Int::from_f64(x.round()));
        let point = values.collect::<Option<_>>().map(Fractions::of_integers);
        point.filter(|point| self.model.is_feasible(point)).map(|point| self.offer(point)).is_some()
    }

    /// Searches a model with its integers within these bounds, and tells whether that came to an end.
    fn search_part(&mut self, mut model: Model, bounds: &[[f64; 2]], work: u64) -> Result<bool, Stopped> {
        for (variable, ends) in model.variables.iter_mut().zip(bounds).filter(|(variable, _)| variable.is_integer) {
            variable.bounds.intersect(&Interval(ends.map(|end| Int::from_f64(end).map(Into::into))), true);
        }
        if model.variables.iter().any(|variable| variable.bounds.is_empty()) {
            return Ok(true);
        }
        let techniques = self.wanted.techniques.without(Technique::PresolveProbing);
        let wanted = Wanted { points: 1, work_limit: Some(work), techniques, ..self.still_wanted() };
        let budget = Budget { watcher: None, ..*self.budget };
        self.work += PART_WORK * model.constraints.iter().map(|row| 4 + row.function.linear.len() as u64).sum::<u64>();
        let solved = self.driver.solve_region((model, Steps::default()), None, wanted, &budget);
        self.apart = self.apart + Counts { nodes: 0, ..solved.counts };
        solved.points.into_iter().for_each(|found| _ = self.offer(found.point));
        self.budget.check().map(|()| solved.status != Status::Limit)
    }

    fn search_neighbourhood(&mut self, is_guided: bool, work: u64) -> Result<(), Stopped> {
        if !self.is_thorough() {
            return Ok(());
        }
        let (model, image, stated) = (self.model, &self.image, self.outer.first_cut);
        let view = View { model, image, stated, root: &self.root, domain: &self.domain, point: &self.point };
        let (kind, guide) = (usize::from(is_guided), if is_guided { &self.schedule.compass.guide[..] } else { &[] });
        let mut trial = Trial::new(image, &mut self.propagator, self.opening.domain.as_ref().unwrap_or(&self.root));
        let is_small =
            self.schedule.neighbourhoods[kind].choose(&view, guide, |j| self.lagrangian.slope(j), &mut trial);
        let bounds = trial.domain().bounds().to_vec();
        drop(trial);
        if is_small {
            let (threshold, mut model) = (self.cutoff.threshold(), self.model.clone());
            model.constraints.extend(self.tight_cuts(&mut Steps::default()));
            let is_exhausted = self.search_part(model, &bounds, work)?;
            if self.cutoff.threshold() == threshold {
                self.schedule.neighbourhoods[kind].adapt(is_exhausted);
            }
        }
        Ok(())
    }

    fn pump(&mut self, work: u64) -> Result<(), Stopped> {
        if !self.has_linear_rows() || self.model.has_logic() || !self.is_thorough() {
            return Ok(());
        }
        let (known, view) = (self.schedule.pump.take(), self.view());
        let positions = || self.outer.positions(&self.image, &self.point, &self.domain);
        let mut pump = known.unwrap_or_else(|| Box::new(Pump::new(&view, &positions())));
        let before = pump.work();
        let point = pump.search(&view, before + work, self.budget)?;
        let values = point.map(|point| Vec::from_iter(self.integers().map(|j| (j, point[j].round()))));
        self.work += pump.work() - before;
        self.schedule.pump = Some(pump);
        values.map_or(Ok(()), |values| self.complete(&values))
    }

    /// Goes on for as long as it finds better points, and offers the last. Continuous variables are better left to the
    /// relaxation, so with those it only looks for a first point.
    fn search_locally(&mut self) -> Result<(), Stopped> {
        /// The work between two looks at the budget.
        const LOOK: u64 = 1_000_000;
        let is_mixed = self.model.has_continuous();
        if is_mixed && (self.incumbents.best().is_some() || !self.is_thorough()) {
            return Ok(());
        }
        let slot = self.schedule.local_search.get_or_insert_with(|| LocalSearch::new(self.model, self.root.bounds()));
        let Some(mut search) = slot.take() else { return Ok(()) };
        let patience =
            (LOCAL_WORK * self.point.len() as u64).max(self.work() / LOCAL_PART).min(self.schedule.longest_turn);
        let (before, mut limit, mut best) = (search.work, search.work + patience, Vec::new());
        let mut level = self.cutoff.level().map_or(f64::INFINITY, |level| level.to_f64());
        search.start_from(&self.point);
        while search.work < limit && self.budget.check().is_ok() {
            let Some(point) = search.search(level - 1.0 + 1e-6, limit.min(search.work + LOOK)) else { continue };
            point.clone_into(&mut best);
            search.work += 100 + best.len() as u64;
            // A cost that floats cannot lower by one would be found again and again.
            if is_mixed || std::mem::replace(&mut level, search.level()) <= level {
                break;
            }
            limit = (search.work + patience).min(before + LOCAL_EXTENSION * patience);
        }
        self.work += search.work - before;
        self.schedule.local_search = Some(Some(search));
        if best.is_empty() {
            Ok(())
        } else if is_mixed {
            self.complete(&Vec::from_iter(self.integers().map(|j| (j, best[j]))))
        } else {
            self.offer_integers(best.into_iter());
            Ok(())
        }
    }
}
