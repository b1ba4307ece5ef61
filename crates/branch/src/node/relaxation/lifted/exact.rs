//! What tightens a lifted node where floats can no longer tell its point from a feasible one, or where it has no bound.

use latus_algebra::Fractions;
use latus_core::rigorous::Ball;
use latus_core::{Cause, Int, Rational};
use latus_proof::Side;

use crate::branching::{self, Choice, best_by};
use crate::formulation::{Facet, Product};
use crate::node::region::Region;
use crate::node::{Exit, Worker};

/// Rounds of exact cuts before a node branches, and before it gives up.
const ROUNDS_BEFORE_BRANCHING: usize = 8;
const MOST_ROUNDS: usize = 80;
/// Binary places of a square's tangent in the first round; each round adds one.
const PLACES: i64 = 40;

/// How far the product is above its variable.
fn lack(product: &Product, point: &Fractions) -> f64 {
    let (x, under) = (&point.numerators, &point.denominator);
    let lack = &x[product.factors.0] * &x[product.factors.1] - &x[product.variable] * under;
    if lack.is_zero() { 0.0 } else { Ball::of_fraction(&lack, &(under * under)).estimate() }
}

impl Worker<'_> {
    /// The exact optimum of the relaxation is not yet within the gap of a point. Adds rows that cut it off, or branches.
    pub(in crate::node) fn tighten_lifted(
        &mut self,
        region: &mut Region,
        point: &Fractions,
        round: usize,
    ) -> Result<Option<Choice>, Exit> {
        if !self.splits_to_the_end() {
            return self.branch_or_solve_apart().map(Some);
        }
        if (round == 0 || round.is_power_of_two()) && self.seek_point(true)? {
            return Ok(None);
        }
        let lacks: Vec<f64> = self.image.exact().products.iter().map(|product| lack(product, point)).collect();
        let before = region.rows.len();
        self.cut_off_exactly(region, point, &lacks, round);
        let has_cuts = region.rows.len() > before;
        if has_cuts && round < ROUNDS_BEFORE_BRANCHING {
            return Ok(None);
        }
        let products = self.image.exact().products.iter().zip(&lacks);
        let wrong =
            products.filter(|(product, lack)| **lack != 0.0 && product.needs_branching(Side::least_for(**lack > 0.0)));
        let factors = wrong.flat_map(|(product, lack)| [product.factors.0, product.factors.1].map(|j| (j, lack.abs())));
        let scored = factors.filter_map(|(j, error)| {
            let [lower, upper] = self.domain.bounds()[j];
            Some((self.split_factor(j)?, error * ((upper - lower) / (self.point[j].abs() + 1.0)).min(1e3)))
        });
        let chord = || branching::next_to(&self.view(), branching::widest_chord(&self.view())?.0);
        let any = || branching::on_any(&self.view(), 0..self.model.variables.len());
        match best_by(scored).map(|best| best.0).or_else(chord).or_else(any) {
            Some(choice) => Ok(Some(choice)),
            None if has_cuts && round < MOST_ROUNDS => Ok(None),
            None => {
                let cause = self.endless_factors().next().map_or(self.lack_of_points(), Cause::NoBound);
                Err(Exit::Stuck(cause))
            }
        }
    }

    fn cut_off_exactly(&mut self, region: &mut Region, point: &Fractions, lacks: &[f64], round: usize) {
        let rounded = point.rounded(PLACES + round as i64);
        for (k, &lack) in lacks.iter().enumerate().filter(|(_, lack)| **lack != 0.0) {
            let (product, side) = (&self.image.exact().products[k], Side::least_for(lack > 0.0));
            let mut cuts = Vec::new();
            if product.is_square() && side == Side::Lower {
                let at = Rational::new(rounded.numerators[product.factors.0].clone(), rounded.denominator.clone());
                cuts.push(product.tangent(&at, &mut self.prefix));
            } else {
                cuts.extend(Side::BOTH.into_iter().filter_map(|corner| self.exact_facet(k, Facet { side, corner })));
            }
            cuts.into_iter().filter(|cut| !cut.holds(point)).for_each(|cut| self.add_to(region, cut));
        }
        self.cut_off(region, point);
    }

    fn endless_factors(&self) -> impl Iterator<Item = usize> {
        let factors = self.image.exact().products.iter().flat_map(|product| [product.factors.0, product.factors.1]);
        factors.filter(|&j| self.domain.bounds()[j].iter().any(|end| end.is_infinite()))
    }

    /// The relaxation is unbounded in floats. Splits the endless factor of the product that is most wrong.
    pub(super) fn branch_on_endless_factor(&mut self) -> Result<Option<Choice>, Exit> {
        let (x, bounds) = (&self.point, self.domain.bounds());
        let factors = self.image.exact().products.iter().flat_map(|product| {
            let error = (x[product.factors.0] * x[product.factors.1] - x[product.variable]).abs();
            [product.factors.0, product.factors.1].map(|j| (j, error))
        });
        // Of two factors, the one with fewer bounds goes first, and then the one that is less far out.
        let urgency = |j: usize| {
            let finite = bounds[j].into_iter().find(|end| end.is_finite());
            finite.map_or(4.0, |end| 1.0 + 1.0 / (1.0 + end.abs()))
        };
        let endless = factors.filter(|&(j, error)| error > 0.0 && bounds[j].iter().any(|end| end.is_infinite()));
        let Some((j, _)) = best_by(endless.map(|(j, error)| (j, error * urgency(j)))) else { return Ok(None) };
        self.split_endless_factor(j).map(Some)
    }

    /// Once one region has stayed unbounded however far out it begins, the others without a bound are left too.
    fn split_endless_factor(&mut self, j: usize) -> Result<Choice, Exit> {
        let choice = self.split_factor(j).filter(|_| self.lifted.endless.is_none());
        choice.ok_or_else(|| Exit::Stuck(Cause::NoBound(*self.lifted.endless.get_or_insert(j))))
    }

    /// The exact relaxation has a ray that the model has not.
    pub(in crate::node) fn branch_on_ray(&mut self, ray: &[Int]) -> Result<Choice, Exit> {
        if !self.splits_to_the_end() {
            return self.branch_or_solve_apart();
        }
        let moved = self.endless_factors().find(|&j| !ray[j].is_zero());
        let Some(j) = moved.or_else(|| self.endless_factors().next()) else {
            return Err(Exit::Stuck(Cause::Precision));
        };
        self.split_endless_factor(j)
    }
}
