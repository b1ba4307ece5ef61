//! The exact relaxation of a node's quadratics, and the rows and branchings that tighten it.

use std::borrow::Cow;

use latus_algebra::Fractions;
use latus_convex::Position;
use latus_core::{Cause, Int};
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::{Quadratic, dot};
use latus_proof::Side;

use crate::branching::{self, Choice};
use crate::formulation::{Facet, Row, Search};
use crate::node::region::Region;
use crate::node::{Exit, Worker};

/// The convex cost at a node: `function / scale`, in levels.
pub struct Convex<'a> {
    pub function: Cow<'a, Quadratic>,
    pub scale: Int,
}

impl Worker<'_> {
    /// Whether the relaxation's cost is the objective itself.
    pub(in crate::node) fn is_cost_exact(&self) -> bool {
        let exact = self.image.exact();
        !self.outer.has_secants
            && exact.products.is_empty()
            && exact.cost.squares.iter().all(|square| !square.has_chord)
    }

    pub(in crate::node) fn convex_cost(&self, bounds: &[Interval]) -> Convex<'_> {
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

    /// The relaxation is not yet exact at an integer point. Adds rows that cut the point off, or branches.
    pub(in crate::node) fn tighten(
        &mut self,
        region: &mut Region,
        point: &Fractions,
        round: usize,
    ) -> Result<Option<Choice>, Exit> {
        /// Rounds of tangents after which a region may have no interior, which presolve can only see with the integers fixed.
        const ROUNDS_BEFORE_FIXING: usize = 8;
        let exact = self.image.exact();
        if exact.search != Search::Integer {
            return self.tighten_lifted(region, point, round);
        }
        if round == ROUNDS_BEFORE_FIXING {
            let support = || self.image.curves.iter().flat_map(|curve| curve.support());
            if let Some(choice) = branching::on_any(&self.view(), support()) {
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
        if let Some(choice) = branching::on_any(&self.view(), products.iter().map(|&k| exact.products[k].factors.0)) {
            return Ok(Some(choice));
        }
        let before = region.rows.len();
        for k in products {
            for side in Side::BOTH {
                let cut = self.exact_facet(k, Facet { side, corner: Side::Lower });
                if let Some(cut) = cut.filter(|cut| !cut.holds(point)) {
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
        let chord = || branching::next_to(&self.view(), branching::widest_chord(&self.view())?.0);
        let choice = branching::on_any(&self.view(), curved)
            .or_else(chord)
            .or_else(|| branching::on_any(&self.view(), 0..self.model.variables.len()));
        let is_narrower = |j: usize| region.bounds[j] != self.model.variables[j].bounds;
        match choice {
            Some(choice) => Ok(Some(choice)),
            None if (0..self.model.variables.len()).any(is_narrower) => self.solve_apart(Some(point)),
            None => Err(Exit::Stuck(Cause::Precision)),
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
            if let Some((cut, steps)) = cuts.filter(|(cut, _)| !cut.holds(point)).take(2).last() {
                self.prefix.append(&steps);
                self.add_to(region, cut);
            }
        }
    }

    /// Cuts a ray of the relaxation off by tangents ever further along it, from the best guess at the optimum.
    pub(in crate::node) fn cut_off_ray(&mut self, region: &mut Region, ray: &[Int]) -> Result<Option<Choice>, Exit> {
        if self.image.exact().search != Search::Integer {
            return self.branch_on_ray(ray).map(Some);
        }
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
        Err(Exit::Stuck(Cause::Precision))
    }
}
