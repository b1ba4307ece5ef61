//! One node in exact arithmetic, from the active set that the floats found. It confirms points, closes ties, and
//! carries the search on where floats cannot cope.

use std::sync::Arc;

use latus_algebra::Fractions;
use latus_convex::Position;
use latus_convex::exact::Solved;
use latus_core::{Int, Rational, Stopped};
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::{Number, Steps, Term};

use super::region::{Optimum, Region};
use super::relaxation::secant_window;
use super::{Exit, Node, Verdict, Worker};
use crate::branching::{self, Choice};
use crate::rigorous::{Branching, Domain, Relaxed, Witness};
use crate::settings::{DIVE_EXACT_ROUNDS, EXACT_WORK, FAR_BITS, WIDE_GAP};

impl Worker<'_> {
    pub(super) fn settle_exactly(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if let Some(choice) = self.branch_on_tie()? {
            return Ok(Verdict::Branch(choice));
        }
        let (mut region, mut is_whole) = (self.region(false), !self.switches.is_left_out.contains(&true));
        for round in 0.. {
            self.budget.check()?;
            if round == DIVE_EXACT_ROUNDS && self.dive.is_some() {
                return Ok(Verdict::Postpone);
            }
            let optimum = match self.relax_exactly(&mut region)? {
                Ok(optimum) => optimum,
                Err(_) if !is_whole => {
                    (region, is_whole) = (self.region(true), true);
                    continue;
                }
                Err(ray) => match self.follow_ray(&mut region, &ray)? {
                    Some(choice) => return Ok(Verdict::Branch(choice)),
                    None => continue,
                },
            };
            let witness = Arc::new(self.witness_of(&region, &optimum));
            self.cutoff.close_exactly(&optimum.bound, &witness, &mut self.steps)?;
            if witness.bound() > node.witness.as_ref().map_or(f64::NEG_INFINITY, |known| known.bound()) {
                (node.estimate, node.witness) = (witness.bound(), Some(witness.clone()));
            }
            let point = &optimum.point;
            self.point = point.estimates();
            if let Some(choice) = self.mend_exactly(point)? {
                return Ok(Verdict::Branch(choice));
            }
            if !is_whole && !self.keeps_the_left_out_rows(point) {
                (region, is_whole) = (self.region(true), true);
                continue;
            }
            let is_feasible = self.model.constraints.iter().all(|row| row.function.is_linear() || row.holds(point));
            let level = match is_feasible {
                true if self.is_cost_exact() => {
                    self.offer_at(point.clone(), optimum.bound.clone());
                    Some(optimum.bound.clone())
                }
                true => Some(self.offer(point.clone())),
                false => self.approach_from_inside(&mut region, &optimum, round)?,
            };
            self.cutoff.close_exactly(&optimum.bound, &witness, &mut self.steps)?;
            let level = level.into_iter().chain(self.incumbents.level_of_twin(point)).min();
            if level.is_some_and(|level| optimum.bound >= &level - self.incumbents.gap_below(&level)) {
                return self.leave_best_point(&region, optimum, &witness).map(Verdict::Branch);
            }
            if let Some(choice) = self.tighten(&mut region, point, round)? {
                return Ok(Verdict::Branch(choice));
            }
        }
        unreachable!("the budget ends the rounds")
    }

    /// The region's best point has been offered. Closes the region, or splits it for more points.
    fn leave_best_point(&mut self, region: &Region, optimum: Optimum, witness: &Witness) -> Result<Choice, Exit> {
        let own = self.model.variables.len();
        let closed = region.close_if_spent(self.image.exact(), (self.wanted.points, own), witness, &mut self.steps);
        closed.inspect_err(|_| self.lower_floor(optimum.bound))?;
        let open = (0..own).filter(|&j| region.bounds[j].value().is_none());
        branching::on_any(&self.view(), open).map_or_else(|| self.solve_apart(Some(&optimum.point)), Ok)
    }

    /// Whether fixing the integers leaves one linear or convex quadratic program, whose rows the relaxation has.
    pub(super) fn is_convex_once_fixed(&self) -> bool {
        self.has_linear_rows() && self.is_cost_exact() && !self.model.has_logic()
    }

    /// Whether any exact point next to a leaf's optimum in floats will do as a cutoff. It needs no multipliers, and has far
    /// shorter fractions where there are many squares.
    pub(super) fn is_near_enough(&self) -> bool {
        let is_gap_wide = self.wanted.gap.as_ref().is_some_and(|gap| gap.to_f64() >= WIDE_GAP);
        !self.image.ties.is_empty() || is_gap_wide && self.wanted.points == 1 && self.model.has_continuous()
    }

    /// Offers the best point with the integers of this one, which the relaxation has just found in this box.
    pub(super) fn offer_with_fixed_integers(&mut self, point: &[f64], domain: &Domain) -> Result<(), Stopped> {
        let (exact, n) = (self.image.exact(), self.image.variables());
        let range = |j: usize| match self.image.is_integer[j] {
            true => Some(Interval::at(Int::from_f64(point[j].round())?.into())),
            false => Some(exact.variables[j].bounds.clone()),
        };
        let Some(bounds) = (0..n).map(range).collect() else { return Ok(()) };
        let mut positions = self.outer.positions(&self.image, point, domain);
        let is_needed = |&(i, position): &(usize, Position)| i < self.outer.first_cut || position != Position::Basic;
        let rows = positions.split_off(n).into_iter().enumerate().filter(is_needed);
        let region = Region::new(exact, bounds, positions, rows, Steps::default());
        self.work += EXACT_WORK * region.positions.len() as u64 / 2;
        let level = Quadratic::ZERO;
        let cost = if self.is_near_enough() { &level } else { &exact.cost.function };
        if !region.is_empty()
            && let Solved::Optimal { point, .. } = region.minimise(exact, cost, None, point, self.budget)?
            && self.model.is_feasible(&point)
        {
            self.offer(point);
        }
        Ok(())
    }

    /// The node with its stated rows and its active cuts. The rows of open switches are left out unless `whole` is set.
    fn region(&self, whole: bool) -> Region {
        let (exact, n) = (self.image.exact(), self.image.variables());
        let mut positions = self.outer.positions(&self.image, &self.point, &self.domain);
        let of_rows = positions.split_off(n);
        let is_needed = |&(i, position): &(usize, Position)| {
            let is_switched = || matches!(exact.rows[i].entries[..], [(a, _), (b, _)] if self.domain.is_fixed(a) || self.domain.is_fixed(b));
            self.domain.is_within(&exact.rows[i].scope)
                && match self.switches.is_left_out.get(i) {
                    Some(true) => whole || is_switched(),
                    Some(false) => true,
                    None => position != Position::Basic || exact.needs_gap,
                }
        };
        let bounds = (0..n).map(|j| self.exact_range(j)).collect();
        Region::new(exact, bounds, positions, of_rows.into_iter().enumerate().filter(is_needed), self.steps.sequel())
    }

    fn keeps_the_left_out_rows(&self, point: &Fractions) -> bool {
        let rows = self.image.exact().rows.iter().zip(&self.switches.is_left_out);
        rows.filter(|(_, is_left_out)| **is_left_out).all(|(row, _)| row.holds(point))
    }

    /// The relaxation's optimum or a ray of it. It closes the node if there is no point.
    fn relax_exactly(&mut self, region: &mut Region) -> Result<Result<Optimum, Vec<Int>>, Exit> {
        region.close_if_empty(&mut self.steps)?;
        self.work += EXACT_WORK * region.positions.len() as u64;
        let exact = self.image.exact();
        if self.outer.has_secants
            && let Some(optimum) = secant_window::solve(exact, region, &self.point, self.budget)?
        {
            return Ok(Ok(optimum));
        }
        let (cost, mut steps) = (self.convex_cost(&region.bounds), self.steps.sequel());
        match region.relax(exact, &cost.function, &self.point, &mut steps, self.budget)? {
            Relaxed::Empty(closed) => {
                self.steps.append(&steps);
                Err(closed.into())
            }
            Relaxed::Ray(ray) => Ok(Err(ray)),
            Relaxed::Optimal { point, multipliers } => {
                let (value, under) = cost.function.fraction_at(&point);
                let weight = &cost.scale * &multipliers.denominator;
                Ok(Ok(Optimum { bound: Rational::new(value, under * &cost.scale), point, multipliers, weight }))
            }
        }
    }

    fn witness_of(&self, region: &Region, Optimum { point, multipliers, bound, weight }: &Optimum) -> Witness {
        let (exact, mut closing) = (self.image.exact(), self.steps.sequel());
        if closing.are_wanted() {
            let mut terms = region.terms(exact, &multipliers.numerators, &mut closing);
            let at = self
                .image
                .cost
                .support
                .iter()
                .map(|&j| (j, Number::Fraction(point.numerators[j].clone(), point.denominator.clone())));
            let fact =
                if exact.cost.function.is_linear() { exact.cost.fact } else { closing.tangent(exact.cost.fact, at) };
            terms.push(Term::Fact(weight.clone().into(), fact));
            closing.empty(&terms);
        }
        Witness::exactly(bound, closing, &self.image)
    }

    /// A branching against the first rule of integrality or logic that the point breaks.
    fn mend_exactly(&mut self, point: &Fractions) -> Result<Option<Choice>, Exit> {
        let n = self.model.variables.len();
        let fractional = (0..n).filter(|&j| self.image.is_integer[j] && !point.is_integer(j));
        if let Some(j) = fractional.max_by(|&a, &b| {
            (self.point[a] - self.point[a].round()).abs().total_cmp(&(self.point[b] - self.point[b].round()).abs())
        }) {
            let floor = point.floor(j);
            let Some(branching) = Branching::split(&self.image, j, floor.to_f64()).filter(|_| floor.bits() < FAR_BITS)
            else {
                return self.solve_apart(Some(point));
            };
            return Ok(Some(Choice {
                branching,
                first: usize::from(self.point[j] - floor.to_f64() > 0.5),
                fraction: None,
            }));
        }
        let is_used = |j: usize| !point.numerators[j].is_zero();
        let broken = self.model.constraints.iter().filter(|row| row.condition.is_some() && !row.holds(point));
        let indicator = branching::on_any(&self.view(), broken.filter_map(|row| Some(row.condition?.variable)));
        let semi = || self.model.semi.iter().position(|(j, stated)| is_used(*j) && !stated.holds(point, *j));
        let set = || (0..self.model.sets.len()).find_map(|k| Some(branching::on_set(&self.view(), k, is_used)?.0));
        Ok(indicator.or_else(|| Some(branching::on_semi(&self.view(), semi()?, true))).or_else(set))
    }

    /// The relaxation has a ray. Finds out whether the model has one, and else cuts it off.
    fn follow_ray(&mut self, region: &mut Region, ray: &[Int]) -> Result<Option<Choice>, Exit> {
        if self.model.has_logic() {
            return branching::on_open_logic(&self.view())
                .map_or_else(|| self.solve_apart(None), |choice| Ok(Some(choice)));
        }
        self.look_for_ray()?;
        self.cut_off_ray(region, ray)
    }
}
