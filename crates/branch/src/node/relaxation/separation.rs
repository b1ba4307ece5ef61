//! Finds tangents that the relaxation's point violates: of the curved rows, and of squares and their perspectives.

use latus_algebra::Fractions;
use latus_convex::activity;
use latus_core::Int;
use latus_core::rigorous::binary_value;
use latus_proof::Side;

use crate::formulation::Row;
use crate::node::Worker;
use crate::rigorous::Expansion;
use crate::settings::{
    CUT_DIGITS, FEASIBILITY, FURTHEST_TANGENT, INTEGRALITY, LEAF_VIOLATION, NODE_VIOLATION, PERSPECTIVE_GROWTH,
    ROW_WORK,
};

/// The value with this many binary digits.
fn shortened(value: f64, digits: i32) -> f64 {
    let unit = (value.abs().log2().floor() - f64::from(digits)).exp2();
    if unit > 0.0 { (value / unit).round() * unit } else { 0.0 }
}

impl Worker<'_> {
    /// Tells whether it added any rows. At a leaf, a smaller violation is worth one.
    pub(in crate::node) fn separate_quadratics(&mut self, is_leaf: bool) -> bool {
        self.separate_curves(if is_leaf { LEAF_VIOLATION } else { NODE_VIOLATION })
            | self.separate_secants()
            | self.separate_facets()
            | self.separate_multiples()
    }

    /// Adds a tangent for each curved row that the point violates by more than this share of its size.
    pub(super) fn separate_curves(&mut self, least_share: f64) -> bool {
        let (mut expansion, before) = (Expansion::default(), self.outer.cuts());
        for k in 0..self.image.curves.len() {
            if self.domain.is_within(&self.image.exact().curves[k].scope) {
                let [excess, size] = self.image.curves[k].violation(&self.point, &mut expansion);
                if excess > least_share * size {
                    self.add_tangent(k, &self.point.clone(), CUT_DIGITS + (size / excess).log2().max(0.0) as i32 / 2);
                }
            }
        }
        self.outer.cuts() > before
    }

    /// The tangent at the point rounded to this many binary digits of its largest curved coordinate.
    pub(super) fn add_tangent(&mut self, k: usize, point: &[f64], digits: i32) {
        let curve = &self.image.exact().curves[k];
        let curved = || curve.inequality.function.factors();
        let largest = curved().map(|j| point[j].abs()).fold(1e-30, f64::max);
        let scale = 2.0_f64.powi((digits - largest.log2().ceil() as i32).max(0));
        let mut rounded = vec![0.0; point.len()];
        self.image.curves[k].support().for_each(|j| rounded[j] = (point[j] * scale).round() / scale);
        if let Some(point) = Fractions::of_floats(&rounded) {
            let cut = curve.tangent(&point, &mut self.prefix);
            self.work += 2000 + 100 * curve.inequality.function.products.len() as u64;
            self.outer.add_cut(&mut self.image, cut);
        }
    }

    /// For the squares of integers.
    pub(super) fn separate_secants(&mut self) -> bool {
        let mut cuts = Vec::new();
        for square in self.image.exact().products.iter().filter(|product| product.is_square()) {
            let (x, w) = (self.point[square.factors.0], self.point[square.variable]);
            let line = (2.0 * x.floor() + 1.0) * x - x.floor() * (x.floor() + 1.0);
            if self.image.is_integer[square.factors.0] && line - w > INTEGRALITY * (1.0 + w.abs()) {
                cuts.extend(Int::from_f64(x.floor()).map(|k| square.secant(k, &mut self.prefix)));
            }
        }
        self.add_rows(cuts)
    }

    /// For the squares of continuous variables that lie below their tangents by this share of their size.
    pub(super) fn separate_squares(&mut self, least_share: f64) -> bool {
        let mut points = Vec::new();
        for (k, square) in self.image.exact().products.iter().enumerate() {
            let j = square.factors.0;
            if !square.is_square() || self.image.is_integer[j] || !square.is_pressed[Side::Lower as usize] {
                continue;
            }
            let (rest, share) =
                square.link.as_ref().map_or((0.0, 1.0), |link| (link.rest.to_f64(), link.share(&self.point)));
            // With y = x − c and the square v of y, the tangent for p is v ≥ 2p·y − p²·u.
            let y = self.point[j] - rest;
            let v = self.point[square.variable] - rest * (rest + 2.0 * y);
            // Under a big M the deepest tangent is far out, and would hardly move the point.
            let furthest = (PERSPECTIVE_GROWTH * y.abs().max(v / y.abs())).min(FURTHEST_TANGENT);
            let p = (y.abs() / share.max(f64::MIN_POSITIVE)).min(furthest).copysign(y);
            let (excess, [lower, upper]) = (p * (2.0 * y - p * share) - v, self.domain.bounds()[j]);
            let size = if square.link.is_some() { p * y } else { (y * y).min((upper - lower).powi(2)) };
            if excess > least_share * size + 2.0 * FEASIBILITY * p.abs().max(1.0) {
                points.push((k, shortened(p, 6 + (p * y / excess).log2().max(8.0) as i32 / 2)));
            }
        }
        self.add_square_tangents(points)
    }

    /// Adds tangents of squares, each at a distance from where its variable rests.
    pub(super) fn add_square_tangents(&mut self, points: Vec<(usize, f64)>) -> bool {
        let tangent = |(k, p): (usize, f64)| {
            let (square, p) = (&self.image.exact().products[k], binary_value(p)?);
            Some(match &square.link {
                Some(link) => link.tangent(square, &p, &mut self.prefix),
                None => square.tangent(&p, &mut self.prefix),
            })
        };
        let cuts = points.into_iter().filter_map(tangent).collect();
        self.add_rows(cuts)
    }

    /// Adds the tangents of all squares of continuous variables at a point that keeps its switches.
    pub(super) fn add_tangents_at(&mut self, point: &[f64]) -> bool {
        let squares = self.image.exact().products.iter().enumerate().filter(|(_, product)| {
            product.is_square() && !self.image.is_integer[product.factors.0] && product.is_pressed[Side::Lower as usize]
        });
        let distances = squares.map(|(k, square)| {
            (k, point[square.factors.0] - square.link.as_ref().map_or(0.0, |link| link.rest.to_f64()))
        });
        let used = distances.filter(|(_, p)| (FEASIBILITY..FURTHEST_TANGENT).contains(&p.abs()));
        self.add_square_tangents(used.map(|(k, p)| (k, shortened(p, CUT_DIGITS))).collect())
    }

    /// Adds the products of rows and bounds that the point violates.
    pub(super) fn separate_multiples(&mut self) -> bool {
        let violated = self.image.multiples.iter().zip(&self.image.exact().multiples).filter(|(row, _)| {
            let size: f64 = row.entries.iter().map(|&(j, entry)| (entry * self.point[j]).abs()).sum();
            activity(&row.entries, &self.point) - row.bounds[1] > 1e-6 * (size + 1e-2)
        });
        let cuts = violated.map(|(_, row)| row.clone()).collect();
        self.add_rows(cuts)
    }

    /// Tells whether there were any.
    pub(super) fn add_rows(&mut self, cuts: Vec<Row>) -> bool {
        self.work += ROW_WORK * cuts.len() as u64;
        let has_any = !cuts.is_empty();
        cuts.into_iter().for_each(|cut| self.outer.add_cut(&mut self.image, cut));
        has_any
    }
}
