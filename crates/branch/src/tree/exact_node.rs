//! One node in exact arithmetic, from the active set that the floats found. It confirms points, closes ties, and
//! carries the search on where floats cannot cope.

use std::borrow::Cow;
use std::rc::Rc;

use latus_core::{Int, Rational, Status, Stopped};

use super::branching::Choice;
use super::nodes::Node;
use super::region::{Optimum, Region};
use super::{Break, Exit, Tree, Verdict};
use crate::formulation::Row;
use crate::rigorous::{Branching, Closed, Witness};
use latus_algebra::Fractions;
use latus_convex::Position;
use latus_convex::exact::Solved;
use latus_presolve::model::quadratic::{Quadratic, dot};
use latus_presolve::model::{Interval, Variable};
use latus_proof::{Number, Side, Term};

/// An integer variable with this many bits is too far out for floats, and its region is counted from there.
const FAR_BITS: u64 = 40;
/// The work of an exact solve, for each item.
const EXACT_WORK: u64 = 3000;

/// The convex cost at a node: `function / scale`, in levels.
pub(super) struct Convex<'a> {
    pub function: Cow<'a, Quadratic>,
    pub scale: Int,
}

impl Tree<'_> {
    pub(super) fn settle_exactly(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        let (mut region, mut is_whole) = (self.region(false), !self.switches.is_left_out.contains(&true));
        for round in 0.. {
            self.budget.check()?;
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
            let witness = Rc::new(self.witness_of(&region, &optimum));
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
            let everything = 0..self.model.variables.len();
            if level.is_some_and(|level| optimum.bound >= &level - self.incumbents.gap_below(&level)) {
                // This is the region's best point, and more are wanted.
                let Some(choice) = self.branch_on_any(everything) else {
                    self.lower_floor(optimum.bound);
                    return Err(Closed::by_subproblem(witness.closing(), &mut self.steps).into());
                };
                return Ok(Verdict::Branch(choice));
            }
            if let Some(choice) = self.tighten(&mut region, point, round)? {
                return Ok(Verdict::Branch(choice));
            }
        }
        unreachable!("the budget ends the rounds")
    }

    /// Whether the relaxation's cost is the objective itself.
    fn is_cost_exact(&self) -> bool {
        let exact = self.image.exact();
        !self.outer.has_secants
            && exact.products.is_empty()
            && exact.cost.squares.iter().all(|square| !square.has_chord)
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
        rows.filter(|(_, is_left_out)| **is_left_out).all(|(row, _)| holds(row, point))
    }

    pub(super) fn convex_cost(&self, bounds: &[Interval]) -> Convex<'_> {
        let cost = &self.image.exact().cost;
        let mut chords = Vec::new();
        for square in cost.squares.iter().filter(|square| square.has_chord) {
            // Takes off weight·(x − lower)(x − upper).
            let [lower, upper] = bounds[square.variable]
                .ends()
                .expect("a chord has two ends")
                .map(|end| Quadratic::bound(square.variable, Side::Upper, end));
            let under = square.weight.denominator() * lower.constant.denominator() * upper.constant.denominator();
            chords.push((lower.cleared().product(&upper.cleared()), square.weight.numerator(), under));
        }
        let scale = chords.iter().fold(Int::ONE, |scale, (.., under)| scale.lcm(under));
        let mut function =
            if chords.is_empty() { Cow::Borrowed(&cost.function) } else { Cow::Owned(cost.function.times(&scale)) };
        for (chord, weight, under) in chords {
            function = Cow::Owned(function.combined(&Int::ONE, &chord, &-(weight * scale.div_floor(&under))));
        }
        Convex { function, scale }
    }

    /// The relaxation's optimum or a ray of it. It closes the node if there is no point.
    fn relax_exactly(&mut self, region: &mut Region) -> Result<Result<Optimum, Vec<Int>>, Exit> {
        if region.is_empty() {
            self.steps.append(&region.steps);
            return Err(Closed::exactly(&[], &mut self.steps).into());
        }
        self.work += EXACT_WORK * region.positions.len() as u64;
        let exact = self.image.exact();
        if self.outer.has_secants
            && let Some(optimum) = super::secant_window::solve(exact, region, &self.point, self.budget)?
        {
            return Ok(Ok(optimum));
        }
        let cost = self.convex_cost(&region.bounds);
        match region.minimise(exact, &cost.function, None, &self.point, self.budget)? {
            Solved::Infeasible { multipliers } => {
                let terms = region.terms(exact, &multipliers, &mut self.steps);
                Err(Closed::exactly(&terms, &mut self.steps).into())
            }
            Solved::Unbounded { ray } => Ok(Err(ray)),
            Solved::Optimal { point, multipliers, positions } => {
                region.positions = positions;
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
        let indicator = self.branch_on_any(broken.filter_map(|row| Some(row.condition?.variable)));
        let semi = || self.model.semi.iter().position(|(j, stated)| is_used(*j) && !stated.holds(point, *j));
        let set = || (0..self.model.sets.len()).find_map(|k| Some(self.branch_on_set(k, is_used)?.0));
        Ok(indicator.or_else(|| Some(self.branch_on_semi(semi()?, true))).or_else(set))
    }

    /// The relaxation is not yet exact at an integer point. Adds rows that cut the point off, or branches.
    fn tighten(&mut self, region: &mut Region, point: &Fractions, round: usize) -> Result<Option<Choice>, Exit> {
        /// Rounds of tangents after which a region may have no interior, which presolve can only see with the integers fixed.
        const ROUNDS_BEFORE_FIXING: usize = 8;
        let exact = self.image.exact();
        if round == ROUNDS_BEFORE_FIXING {
            let support = || self.image.curves.iter().flat_map(|curve| curve.support());
            if let Some(choice) = self.branch_on_any(support()) {
                return Ok(Some(choice));
            } else if support().any(|j| j < self.model.variables.len() && region.bounds[j].value().is_some()) {
                return self.solve_apart(None);
            }
        }
        let is_off = |&k: &usize| {
            let ((i, j), x) = (exact.products[k].factors, &point.numerators);
            &x[exact.products[k].variable] * &point.denominator != &x[i] * &x[j]
        };
        let products: Vec<usize> = (0..exact.products.len()).filter(is_off).collect();
        if let Some(choice) = self.branch_on_any(products.iter().map(|&k| exact.products[k].factors.0)) {
            return Ok(Some(choice));
        }
        let before = region.rows.len();
        for k in products {
            for side in Side::BOTH {
                let cut = self.envelope(k, side, Side::Lower);
                if !holds(&cut, point) {
                    self.add_to(region, cut);
                }
            }
        }
        self.cut_off(region, point);
        if region.rows.len() > before {
            return Ok(None);
        }
        // What is left is a chord or a secant, or a row that rounding has spoilt.
        let curved =
            self.model.constraints.iter().filter(|row| !row.holds(point)).flat_map(|row| row.function.factors());
        let chord = || self.split_next_to(self.widest_chord()?.0);
        let choice =
            self.branch_on_any(curved).or_else(chord).or_else(|| self.branch_on_any(0..self.model.variables.len()));
        let is_narrower = |j: usize| region.bounds[j] != self.model.variables[j].bounds;
        match choice {
            Some(choice) => Ok(Some(choice)),
            None if (0..self.model.variables.len()).any(is_narrower) => self.solve_apart(Some(point)),
            None => Err(Stopped.into()),
        }
    }

    pub(super) fn add_to(&mut self, region: &mut Region, cut: Row) {
        self.outer.add_cut(&mut self.image, cut);
        region.push(self.image.rows.len() - 1, Position::Basic);
    }

    /// Adds a tangent that cuts the point off for each curved row that it violates.
    pub(super) fn cut_off(&mut self, region: &mut Region, point: &Fractions) {
        /// The first binary places to round the point to.
        const PLACES: i64 = 40;
        for k in 0..self.image.curves.len() {
            let curve = &self.image.exact().curves[k];
            if !self.domain.is_within(&curve.scope) || curve.inequality.function.sign_at(point).is_le() {
                continue;
            }
            let mut trial = self.prefix.sequel();
            let places = std::iter::successors(Some(PLACES), |places| Some(places + places / 2)).take(24);
            let cuts = places.map(|places| {
                trial = trial.sequel();
                (curve.tangent(&point.rounded(places), &mut trial), trial.clone())
            });
            // A tangent that barely cuts the point off would bring little, so the one after the first that does is taken.
            if let Some((cut, steps)) = cuts.filter(|(cut, _)| !holds(cut, point)).take(2).last() {
                self.prefix.append(&steps);
                self.add_to(region, cut);
            }
        }
    }

    /// The relaxation has a ray. Finds out whether the model has one, and else cuts it off.
    fn follow_ray(&mut self, region: &mut Region, ray: &[Int]) -> Result<Option<Choice>, Exit> {
        if self.model.has_logic() {
            return self.branch_on_open_logic().map_or_else(|| self.solve_apart(None), |choice| Ok(Some(choice)));
        }
        if self.has_ray.is_none() {
            self.has_ray = Some(self.driver.has_ray(self.model)?);
        }
        if self.has_ray == Some(true) {
            return Err(Exit::Break(Break::Ray));
        }
        // Tangents ever further along the ray, from the best guess at the optimum.
        let (before, size) = (region.rows.len(), ray.iter().map(Int::bits).max().unwrap_or(0) as i64);
        let centre = Fractions::of_floats(&self.smooth.point).filter(|centre| centre.numerators.len() == ray.len());
        let centre = centre.unwrap_or_else(|| Fractions::of_integers(vec![Int::ZERO; ray.len()]));
        for reach in (-20..40).step_by(4).chain((6..16).map(|k| 1 << k)) {
            let places = size + 64;
            let mut far = centre.rounded(places);
            far.numerators.iter_mut().zip(ray).for_each(|(x, entry)| *x += entry.shifted(64 + reach));
            let far = far.rounded(60.max(size / 2));
            for k in 0..self.image.curves.len() {
                let mut trial = self.prefix.sequel();
                let cut = self.image.exact().curves[k].tangent(&far, &mut trial);
                if dot(&cut.entries, ray).is_positive() {
                    self.prefix.append(&trial);
                    self.add_to(region, cut);
                }
            }
            if region.rows.len() > before {
                return Ok(None);
            }
        }
        Err(Stopped.into())
    }

    /// Hands the node to the driver as a problem of its own, which always ends the visit.
    pub(super) fn solve_apart<T>(&mut self, origin: Option<&Fractions>) -> Result<T, Exit> {
        let mut model = self.model.clone();
        for (j, variable) in model.variables.iter_mut().enumerate() {
            variable.bounds = self.exact_range(j);
            self.domain.narrow_exactly(&self.root, j, true, &mut variable.bounds);
        }
        let is_zero = |j: usize| self.domain.held()[j] == [0.0; 2];
        model.semi.retain(|&(j, _)| !is_zero(j) && !self.domain.is_on(j));
        // The checker knows a set by its number, so one that is settled stays, with no members.
        let settled = (0..model.sets.len()).filter(|&k| self.branch_on_set(k, |j| !is_zero(j)).is_none());
        settled.for_each(|k| model.sets[k].members.clear());
        let in_logic = self.model.in_logic().into_iter().enumerate().filter(|(_, in_logic)| *in_logic);
        let logic: Vec<_> = in_logic.map(|(j, _)| (j, model.variables[j].bounds.clone())).collect();
        model.variables.resize_with(self.image.variables(), Variable::unused);

        let solved = self.driver.solve_region(model, origin, self.steps.sequel())?;
        solved.points.into_iter().for_each(|found| _ = self.offer(found.point));
        match solved.status {
            Status::Limit => return Err(Stopped.into()),
            Status::Unbounded => return Err(Exit::Break(Break::Unbounded([logic, solved.logic].concat()))),
            _ => solved.bound.into_iter().for_each(|bound| self.lower_floor(self.incumbents.level_of(&bound))),
        }
        Err(Closed::by_subproblem(&solved.steps, &mut self.steps).into())
    }
}

fn holds(row: &Row, point: &Fractions) -> bool {
    let value =
        Fractions { numerators: vec![dot(&row.entries, &point.numerators)], denominator: point.denominator.clone() };
    row.bounds.holds(&value, 0)
}
