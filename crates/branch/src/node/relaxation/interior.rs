//! Exactly feasible points of a region with curved rows, whose optimum is irrational as a rule.
//!
//! With the integers fixed, the curved rows are tightened a little, the float optimum is rounded, and the exact solver
//! repairs the linear rows. What the tightening leaves has to cover that repair, which an exact check decides.

use latus_core::rigorous::{Ball, binary_value};
use latus_core::{Int, Rational, Stopped};

use super::Attempts;
use super::smooth::Task;
use crate::formulation::{Scope, Search};
use crate::node::region::{Optimum, Region};
use crate::node::{Exit, Worker};
use crate::settings::{FEASIBILITY, FINE_STEP, OPTIMUM_DIGITS};
use latus_algebra::Fractions;
use latus_convex::exact::Solved;
use latus_convex::{Ending, Position};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Interval, Model};
use latus_proof::{Side, Steps};

/// How far to stay inside the curved rows, as shares of their size, until a point passes.
const MARGINS: [f64; 3] = [4e-15, 2e-13, 1e-11];
/// An item this near to a bound, relatively, is taken to be at it.
const AT_BOUND: f64 = 1e-12;

/// The problem that is left with the integers fixed and the logic settled as at some point.
struct Leaf {
    region: Region,
    bounds: Vec<[f64; 2]>,
    curves: Vec<usize>,
}

/// Narrows the bounds to the case of each semi variable and ordered set in which the point lies.
pub(super) fn settle_logic(model: &Model, point: &[f64], bounds: &mut [Interval]) {
    let (zero, is_zero) = (Interval::at(Rational::ZERO), |j: usize| point[j].abs() <= FEASIBILITY);
    model.semi.iter().for_each(|(j, stated)| bounds[*j].intersect(if is_zero(*j) { &zero } else { stated }, false));
    for set in &model.sets {
        let first = set.members.iter().position(|&j| !is_zero(j)).unwrap_or(0);
        let outside = set.members.iter().enumerate().filter(|(place, _)| !(first..first + set.width).contains(place));
        outside.for_each(|(_, &j)| bounds[j].intersect(&zero, false));
    }
}

impl Worker<'_> {
    fn leaf_around(&self, point: &[f64]) -> Option<Leaf> {
        let exact = self.image.exact();
        let mut bounds: Vec<Interval> = exact.variables.iter().map(|variable| variable.bounds.clone()).collect();
        for j in (0..bounds.len()).filter(|&j| self.image.is_integer[j]) {
            bounds[j].intersect(&Interval::at(binary_value(point[j].round())?), true);
        }
        settle_logic(self.model, point, &mut bounds);
        let is_on = |scope: &Scope| scope.bounds.iter().all(|&(j, _, value)| point[j].round() == value);
        let is_open = |j: usize| !self.image.is_integer[j];
        let rows = (0..self.outer.first_cut)
            .filter(|&i| is_on(&exact.rows[i].scope) && exact.rows[i].entries.iter().any(|entry| is_open(entry.0)));
        let positions = vec![Position::Basic; bounds.len()];
        let region = Region::new(exact, bounds, positions, rows.map(|i| (i, Position::Basic)), Steps::default());
        let ends = |range: &Interval| {
            [0, 1].map(|k| {
                range.0[k].as_ref().map_or([f64::NEG_INFINITY, f64::INFINITY][k], |end| Ball::from(end).estimate())
            })
        };
        let curves = (0..exact.curves.len()).filter(|&k| is_on(&exact.curves[k].scope)).collect();
        (!region.is_empty() && exact.products.is_empty()).then(|| Leaf {
            bounds: region.bounds.iter().map(ends).collect(),
            region,
            curves,
        })
    }

    fn solve_leaf(&mut self, leaf: &Leaf, start: &[f64], margin: f64) -> Result<Ending, Stopped> {
        self.smooth.point = start.to_vec();
        // A row with only fixed variables in its products is linear here, and may have no room at all.
        let task =
            Task { bounds: &leaf.bounds, rows: &leaf.region.rows, curves: &leaf.curves, margin, tolerance: FINE_STEP };
        self.smooth.solve(&self.image, &task, self.budget)
    }

    /// Solves the leaf of the relaxation's integer point, unless that is done. The tangents at its optimum lift the
    /// polyhedral relaxation to that value. Tells whether it added any.
    pub(in crate::node) fn polish(&mut self, attempts: &mut Attempts) -> Result<bool, Exit> {
        if !self.image.exact().needs_gap {
            return Ok(false);
        }
        let integers: Vec<f64> = self
            .point
            .iter()
            .zip(&self.image.is_integer)
            .map(|(x, &is_integer)| if is_integer { x.round() } else { 0.0 })
            .collect();
        if std::mem::replace(&mut attempts.polished, integers) == attempts.polished {
            return Ok(false);
        }
        let Some(leaf) = self.leaf_around(&self.point) else { return Ok(false) };
        let ending = self.solve_leaf(&leaf, &self.point.clone(), 0.0)?;
        if ending == Ending::Failed {
            return Ok(false);
        }
        let (point, active) = (self.smooth.point.clone(), self.smooth.curves.clone());
        active.iter().for_each(|&(k, _)| self.add_tangent(k, &point, OPTIMUM_DIGITS));
        if ending == Ending::Optimal {
            self.propose_interior_point(point, self.smooth.objective)?;
        }
        Ok(true)
    }

    /// The same for an exact relaxation, whose region gets the tangents. Tells whether it did.
    fn polish_exact_point(&mut self, region: &mut Region) -> Result<bool, Stopped> {
        let Some(leaf) = self.leaf_around(&self.point) else { return Ok(false) };
        if self.solve_leaf(&leaf, &self.point.clone(), 0.0)? != Ending::Optimal {
            return Ok(false);
        }
        let (point, before) = (self.smooth.point.clone(), self.image.rows.len());
        self.smooth.curves.clone().iter().for_each(|&(k, _)| self.add_tangent(k, &point, OPTIMUM_DIGITS));
        let added =
            (before..self.image.rows.len()).filter(|&i| self.domain.is_within(&self.image.exact().rows[i].scope));
        added.for_each(|i| region.push(i, Position::Basic));
        if self
            .incumbents
            .best()
            .is_none_or(|best| self.cutoff.level_of(self.smooth.objective).is_some_and(|level| level < *best))
        {
            self.confirm_interior_point(&point)?;
        }
        Ok(true)
    }

    /// Offers an exact point next to this one, if it finds one.
    pub(in crate::node) fn confirm_interior_point(&mut self, point: &[f64]) -> Result<(), Stopped> {
        let Some(mut leaf) = self.leaf_around(point) else { return Ok(()) };
        for margin in MARGINS.into_iter().map(Some).chain([None]) {
            let is_solved = match margin {
                Some(margin) => self.solve_leaf(&leaf, point, margin)? == Ending::Optimal,
                None => true,
            };
            let values = if margin.is_some() { &self.smooth.point } else { point };
            if !is_solved {
                continue;
            }
            let position =
                |value: f64, size: f64, ends: [f64; 2]| match ends.map(|end| (value - end).abs() <= AT_BOUND * size) {
                    [true, _] => Position::Lower,
                    [_, true] => Position::Upper,
                    _ => Position::Basic,
                };
            let of_rows = leaf.region.rows.iter().map(|&i| {
                let terms = self.image.rows[i].entries.iter().map(|&(j, entry)| entry * values[j]);
                position(terms.clone().sum(), terms.map(f64::abs).sum(), self.image.rows[i].bounds)
            });
            let of_variables = values.iter().zip(&leaf.bounds).map(|(&x, &ends)| position(x, x.abs(), ends));
            leaf.region.positions = of_variables.chain(of_rows).collect();
            if let Solved::Optimal { point, .. } =
                leaf.region.minimise(self.image.exact(), &Quadratic::ZERO, None, values, self.budget)?
                && self.model.is_feasible(&point)
            {
                self.offer(point);
                break;
            }
        }
        Ok(())
    }

    /// Looks for a feasible point near a relaxation's optimum in exact arithmetic, and returns its level. It tightens
    /// the tangents by as much as half of the gap pays for. For a region with no interior it tries short fractions.
    pub(in crate::node) fn approach_from_inside(
        &mut self,
        region: &mut Region,
        optimum: &Optimum,
        round: usize,
    ) -> Result<Option<Rational>, Stopped> {
        if !self.image.exact().needs_gap || self.image.exact().search != Search::Integer {
            return Ok(None);
        }
        if (round == 0 || round > 2 && round.is_power_of_two()) && self.polish_exact_point(region)? {
            return Ok(None);
        }
        let (exact, n) = (self.image.exact(), region.bounds.len());
        let mut leaf = Region {
            bounds: region.bounds.clone(),
            rows: region.rows.clone(),
            positions: region.positions.clone(),
            steps: Steps::default(),
            thinness: 0,
        };
        (0..self.model.variables.len())
            .filter(|&j| self.image.is_integer[j])
            .for_each(|j| leaf.bounds[j] = Interval::at(optimum.point.floor(j).into()));
        let unit = |i: usize| Int::ONE.shifted(self.image.rows[i].exponent);
        let tangents = || region.rows.iter().enumerate().filter(|(_, i)| exact.rows[**i].is_tangent);
        let price = tangents().fold(Int::ZERO, |sum, (k, &i)| sum + optimum.multipliers.numerators[k].abs() * unit(i));
        let affordable = self.incumbents.gap_below(&optimum.bound)
            * Rational::new(optimum.weight.clone(), price.shifted(1).max(Int::ONE));
        let digits = (affordable.denominator().bits() as i64 - affordable.numerator().bits() as i64 + 1).max(10);
        let digits = digits + region.thinness;
        let mut upper = leaf.ends(exact, Side::Upper);
        for (k, &i) in tangents() {
            upper[n + k] = upper[n + k].take().map(|end| end - Rational::new(unit(i), Int::ONE.shifted(digits)));
        }
        let cost = self.convex_cost(&leaf.bounds);
        let solved = leaf.minimise(exact, &cost.function, Some(upper), &self.point, self.budget)?;
        let candidate = match solved {
            Solved::Optimal { point, .. } => point,
            _ => {
                region.thinness += 4 + region.thinness / 4;
                short_fractions(&optimum.point, round)
            }
        };
        if self.model.is_feasible(&candidate) {
            return Ok(Some(self.offer(candidate)));
        }
        self.cut_off(region, &candidate);
        Ok(None)
    }
}

/// Each coordinate's first convergent that is near it; nearer in later rounds.
fn short_fractions(point: &Fractions, round: usize) -> Fractions {
    let mut short = Fractions::of_integers(vec![Int::ZERO; point.numerators.len()]);
    for (j, numerator) in point.numerators.iter().enumerate() {
        let (mut rest, mut last, mut next) =
            ([numerator.clone(), point.denominator.clone()], [Int::ZERO, Int::ONE], [Int::ONE, Int::ZERO]);
        loop {
            let quotient = rest[0].div_floor(&rest[1]);
            let convergent = [0, 1].map(|k| &quotient * &next[k] + &last[k]);
            last = std::mem::replace(&mut next, convergent);
            rest = [rest[1].clone(), &rest[0] - &quotient * &rest[1]];
            // The convergent is off by rest[1] over the two denominators.
            if rest[1].shifted(4 + round as i64 / 2) <= &next[1] * &point.denominator {
                break;
            }
        }
        let [numerator, denominator] = next;
        short.set(j, numerator, denominator);
    }
    short
}
