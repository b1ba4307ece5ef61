//! The visit of a node where products of continuous variables have variables of their own.
//!
//! Rounds of cuts and of narrower ranges go on while they raise the bound. A point whose integers are whole is a start
//! for a search for feasible points. Then the node branches: on an integer, or else on the factor whose products are
//! most wrong.

mod exact;
mod exact_point;
mod local;
mod points;
mod ranges;

use latus_convex::Ending;

use self::points::Points;
use crate::branching::{self, Choice, Errors, SpatialCosts};
use crate::cuts::odd_cycles_of_ranges;
use crate::formulation::Search;
use crate::node::{Exit, Node, Verdict, Worker};
use crate::settings::{
    IDLE_ROUNDS, LEAF_VIOLATION, LEAST_ROUND_RISE, LIFTED_ROUNDS, NODE_VIOLATION, ROOT_LIFETIME, Technique,
};

/// A tangent is worth adding if its violation, for its size, is this share of the node's relative gap.
const VIOLATION_PER_GAP: f64 = 0.01;
/// Branching on a factor comes before that on an integer if it promises this share of the gap.
const URGENT_LOSS: f64 = 0.3;
/// Rounds in which cuts may give an unbounded relaxation an optimum.
const ROUNDS_WITHOUT_OPTIMUM: usize = 20;

/// Odd cycles pay if one round finds this many while the bound rises.
const FEWEST_CYCLES: usize = 10;

/// A root that takes more rounds than this looks for a point meanwhile, which may end them.
const EARLY_ROUND: usize = 6;

/// With more cuts than this, the root drops the slack ones from round to round.
const MANY_CUTS: usize = 200;

/// The violations that floats let pass may lower the cost by about this much.
const RESOLUTION: f64 = 2e-8;

/// What a worker learns from node to node.
#[derive(Default)]
pub struct Lifted {
    costs: SpatialCosts,
    points: Points,
    ranges: ranges::Ranges,
    has_cycles: bool,
    /// The factor for which no bound could be had.
    endless: Option<usize>,
}

/// How far one visit has come.
struct Rounds {
    is_root: bool,
    bound: f64,
    /// The rounds since the bound last rose by much.
    idle: u32,
    has_sought_points: bool,
    /// Whether range reduction may still gain anything.
    may_reduce: bool,
}

impl Rounds {
    fn note(&mut self, bound: f64, gap: f64) {
        let has_risen = bound - self.bound > LEAST_ROUND_RISE[usize::from(!self.is_root)] * gap;
        self.idle = if has_risen { 0 } else { self.idle + 1 };
        self.bound = bound;
    }

    fn are_rising(&self) -> bool {
        self.idle < IDLE_ROUNDS[usize::from(!self.is_root)]
    }
}

impl Worker<'_> {
    pub(in crate::node) fn settle_lifted(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        let last_move = node.last_move.take_if(|last| !self.image.is_integer[last.variable]);
        let (before, gap) = (node.estimate, self.gap_above(node.estimate));
        let verdict = self.take_rounds(node);
        if let Some(last) = last_move.filter(|_| before.is_finite()) {
            let is_closed = matches!(verdict, Err(Exit::Closed));
            let share = if is_closed { 1.0 } else { ((node.estimate - before) / gap).clamp(0.0, 1.0) };
            self.lifted.costs.record(last.variable, last.is_up, share);
        }
        verdict
    }

    /// Whether branching on factors finishes a region whose integers are whole. Several points differ in their integers,
    /// so for those each choice of the integers gets a search of its own for one point.
    fn splits_to_the_end(&self) -> bool {
        self.image.exact().search == Search::Spatial && self.wanted.points == 1
    }

    /// How far the cutoff is above a bound, or a guess at that before the first point.
    fn gap_above(&self, bound: f64) -> f64 {
        let gap = self.lifted.points.goal().min(self.cutoff.threshold()) - bound;
        if gap.is_finite() { gap.max(self.doubt(bound)) } else { 0.1 * bound.abs() + 1e-6 }
    }

    fn take_rounds(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if node.needs_exact {
            self.refit_facets();
            self.relax(node)?;
            return self.settle_exactly(node);
        }
        let is_root = node.depth == 0;
        let mut rounds =
            Rounds { is_root, bound: f64::NEG_INFINITY, idle: 0, has_sought_points: false, may_reduce: true };
        for round in 0..LIFTED_ROUNDS {
            self.refit_facets();
            if !self.relax(node)? {
                if self.outer.ending != Ending::Unbounded {
                    break;
                } else if round < ROUNDS_WITHOUT_OPTIMUM
                    && self.separate_facets() | self.separate_tangents(NODE_VIOLATION)
                    || self.look_further(node, &mut rounds, true)?
                {
                    continue;
                }
                match self.branch_on_endless_factor()? {
                    Some(choice) => return Ok(Verdict::Branch(choice)),
                    None => break,
                }
            }
            if let Some(verdict) = self.yield_to_floats(node)? {
                return Ok(verdict);
            }
            let is_spatial = self.splits_to_the_end();
            if is_spatial && self.is_too_close_to_call(node) {
                break;
            }
            rounds.note(node.estimate, self.gap_above(node.estimate));
            let has_narrowed = self.narrow_factors(node)?;
            let on_integer = self.choose_branching();
            let errors = Errors::at(&self.view(), &self.multipliers);
            let factor = self.lifted.costs.best(&errors);
            let is_leaf = on_integer.is_none() && factor.is_none();
            let is_last = round + 1 == LIFTED_ROUNDS;
            if is_spatial && is_root && round == EARLY_ROUND && on_integer.is_none() && self.seek_point(false)? {
                continue;
            }
            if !is_last && self.cut_lifted(node, &rounds, is_leaf && is_spatial) | (has_narrowed && rounds.are_rising())
            {
                continue;
            }
            if on_integer.is_some() && self.wants_first_points(node) {
                return Ok(Verdict::Pause);
            }
            if !is_last && self.look_further(node, &mut rounds, on_integer.is_none())? {
                continue;
            }
            let is_fractional = on_integer.as_ref().is_some_and(|choice| choice.fraction.is_some());
            if !is_last && is_fractional && self.separate_integer_cuts(node) {
                continue;
            }
            let goes_first = if is_spatial {
                // A chord is as wide for an integer as for any other variable.
                on_integer.is_none() || self.image.exact().products.is_empty() && is_fractional
            } else {
                self.wanted.points == 1 && errors.loss > URGENT_LOSS * self.gap_above(node.estimate)
            };
            if is_spatial && on_integer.is_none() && self.is_below_resolution(node, &errors) {
                break;
            }
            self.read_best_point();
            let on_factor = factor.filter(|_| goes_first);
            if let Some(choice) = on_factor.and_then(|j| self.split_factor(j)) {
                return Ok(Verdict::Branch(choice));
            } else if let Some(choice) = on_integer {
                return self.branch(node, choice);
            } else if self.dive.is_some() && !is_spatial {
                return Ok(Verdict::Postpone);
            } else if !is_spatial {
                return self.branch_or_solve_apart().map(Verdict::Branch);
            }
            self.seek_point(true)?;
            self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
            break;
        }
        self.leave_to_exact_arithmetic(node)
    }

    /// Whether what keeps the node open is the relaxation's own tolerance, which no branching would mend.
    fn is_below_resolution(&self, node: &Node, errors: &Errors) -> bool {
        let gap = self.cutoff.threshold() - node.estimate;
        gap < RESOLUTION * (1.0 + node.estimate.abs()) && errors.loss < gap / 2.0
    }

    /// Narrows the box by reduced costs, and tells whether that changed it.
    fn narrow_factors(&mut self, node: &Node) -> Result<bool, Exit> {
        let before = self.domain.changes();
        if node.witness.is_none() && self.cutoff.level().is_some() {
            // The cost alone may bound what left the relaxation without a proved bound.
            self.evaluate_cost_alone();
        }
        let is_spatial = self.image.exact().search == Search::Spatial;
        let (bounds, products) = (self.domain.bounds(), &self.image.exact().products);
        let mut is_wanted: Vec<bool> = bounds.iter().map(|[lower, upper]| is_spatial || upper - lower > 1e4).collect();
        for product in products.iter().filter(|product| product.is_pressed[1]) {
            (is_wanted[product.factors.0], is_wanted[product.factors.1]) = (true, true);
        }
        let wanted = (0..is_wanted.len()).filter(|&j| is_wanted[j]);
        self.lagrangian.narrow_ranges(wanted, &self.image, &self.cutoff, &mut self.domain, &mut self.steps)?;
        self.narrow()?;
        self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
        Ok(self.domain.changes() > before)
    }

    fn separate_tangents(&mut self, least_share: f64) -> bool {
        self.separate_squares(least_share) | self.separate_secants() | self.separate_curves(least_share)
    }

    /// Odd cycles are sought at the root, and below it if they paid there.
    fn separate_cycles(&mut self, rounds: &Rounds) -> bool {
        if self.image.exact().units.is_empty()
            || !self.uses(Technique::OddCycles)
            || !rounds.is_root && !self.lifted.has_cycles
        {
            return false;
        }
        let (cuts, work) = odd_cycles_of_ranges(&self.image, &self.point, &mut self.prefix);
        self.work += work;
        self.lifted.has_cycles |= cuts.len() >= FEWEST_CYCLES && rounds.idle == 0;
        self.add_rows(cuts)
    }

    /// One round of cuts. McCormick's inequalities are finitely many, and always added. Tells whether the rows have changed.
    fn cut_lifted(&mut self, node: &Node, rounds: &Rounds, is_leaf: bool) -> bool {
        let is_crowded = rounds.is_root && rounds.idle == 0 && self.outer.cuts() > MANY_CUTS;
        let has_dropped = is_crowded && self.outer.drop_cuts_from_age(&mut self.image, ROOT_LIFETIME);
        self.separate_lifted(node, rounds, is_leaf) || has_dropped
    }

    fn separate_lifted(&mut self, node: &Node, rounds: &Rounds, is_leaf: bool) -> bool {
        let has_facets = self.separate_facets();
        if !is_leaf && !rounds.are_rising() {
            return has_facets;
        }
        let relative_gap = self.gap_above(node.estimate) / (node.estimate.abs() + f64::MIN_POSITIVE);
        let share = if is_leaf { 0.0 } else { VIOLATION_PER_GAP * relative_gap };
        has_facets
            | self.separate_tangents(share.clamp(LEAF_VIOLATION, NODE_VIOLATION))
            | self.separate_multiples()
            | self.separate_cycles(rounds)
    }

    /// Once cuts have stalled: looks for a point, and then for narrower ranges. Tells whether either may change the
    /// relaxation.
    fn look_further(&mut self, node: &Node, rounds: &mut Rounds, is_integral: bool) -> Result<bool, Exit> {
        let is_spatial = self.splits_to_the_end();
        if (is_integral || is_spatial && rounds.is_root) && !std::mem::replace(&mut rounds.has_sought_points, true) {
            let has_found = if is_spatial { self.seek_point(false)? } else { self.solve_for_integers()? };
            if has_found {
                rounds.idle = 0;
                return Ok(true);
            }
        }
        if rounds.may_reduce && self.is_range_reduction_due(node) {
            let shrinkage = self.reduce_ranges(node)?;
            rounds.may_reduce = rounds.is_root && shrinkage > ranges::WORTH_REPEATING;
            if shrinkage > 0.0 {
                rounds.idle = 0;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn split_factor(&self, j: usize) -> Option<Choice> {
        branching::on_factor(&self.view(), j, self.lifted.points.best_value(j))
    }

    /// What is left once all integers are fixed is solved as it was written.
    fn branch_or_solve_apart(&mut self) -> Result<Choice, Exit> {
        let (view, all) = (self.view(), 0..self.model.variables.len());
        // The switches that are on matter most, and reduced costs then fix the others.
        let choice = branching::on_any(&view, all.clone().filter(|&j| self.point[j].abs() > 0.5));
        match choice.or_else(|| branching::on_any(&view, all)) {
            Some(choice) => Ok(choice),
            None if self.wanted.points == 1 => self.solve_apart(None),
            None => {
                let (model, logic) = self.model_of_the_node();
                let mut solved = self.solve_for_one_point(model, self.steps.sequel());
                self.apart = self.apart + solved.counts;
                solved.points.drain(..).for_each(|found| _ = self.offer(found.point));
                Err(self.exit_after(solved, logic))
            }
        }
    }
}
