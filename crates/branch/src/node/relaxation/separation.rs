//! Finds rows that the relaxation's point violates: tangents of the curved rows, and envelopes of the products.

use latus_core::Int;
use latus_core::rigorous::binary_value;

use crate::formulation::{Product, Row, Scope};
use crate::node::Worker;
use crate::rigorous::Expansion;
use crate::settings::{
    CUT_DIGITS, INTEGRALITY, LEAF_VIOLATION, NODE_VIOLATION, PERSPECTIVE_DIGITS, PERSPECTIVE_VIOLATION,
};
use latus_algebra::Fractions;
use latus_proof::Side;

impl Worker<'_> {
    /// Tells whether it added any rows. At a leaf, a smaller violation is worth one.
    pub(in crate::node) fn separate_quadratics(&mut self, is_leaf: bool) -> bool {
        self.separate_curves(if is_leaf { LEAF_VIOLATION } else { NODE_VIOLATION }) | self.separate_products()
    }

    /// Adds a tangent for each curved row that the point violates by more than this share of its size.
    fn separate_curves(&mut self, least_share: f64) -> bool {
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

    fn separate_perspectives(&mut self) -> bool {
        let before = self.outer.cuts();
        for k in 0..self.image.exact().products.len() {
            let square = &self.image.exact().products[k];
            let Some(link) = &square.link else { continue };
            let (x, z) = (self.point[square.factors.0], self.point[link.switch]);
            let (p, range) = (x / z, self.root.bounds()[square.factors.0][1]);
            if p * x - self.point[square.variable] > PERSPECTIVE_VIOLATION * (p * x + 1e-4 * range * range)
                && z > INTEGRALITY
            {
                let unit = (p.log2().floor() - PERSPECTIVE_DIGITS).exp2();
                let cut = binary_value((p / unit).round() * unit).map(|p| link.tangent(square, &p, &mut self.prefix));
                cut.into_iter().for_each(|cut| self.outer.add_cut(&mut self.image, cut));
            }
        }
        self.work += 1000 * (self.outer.cuts() - before) as u64;
        self.outer.cuts() > before
    }

    fn separate_products(&mut self) -> bool {
        if self.image.exact().has_perspectives() {
            return self.separate_perspectives();
        }
        let before = self.outer.cuts();
        for k in 0..self.image.exact().products.len() {
            let Product { variable, factors: (i, j), .. } = self.image.exact().products[k];
            let (w, x, y) = (self.point[variable], self.point[i], self.point[j]);
            let least = INTEGRALITY * (1.0 + w.abs());
            if i == j && x.is_finite() && (2.0 * x.floor() + 1.0) * x - x.floor() * (x.floor() + 1.0) - w > least {
                let cut = self.image.exact().products[k]
                    .secant(Int::from_f64(x.floor()).expect("it is finite"), &mut self.prefix);
                self.outer.add_cut(&mut self.image, cut);
            }
            for side in Side::BOTH.into_iter().filter(|&side| i != j || side == Side::Upper) {
                let excess = |corner: Side| {
                    let other = if side == Side::Lower { corner } else { corner.opposite() };
                    let (a, b) = (self.domain.held()[i][corner as usize], self.domain.held()[j][other as usize]);
                    (a * y + b * x - a * b - w) * if side == Side::Lower { 1.0 } else { -1.0 }
                };
                let corner = if excess(Side::Lower) >= excess(Side::Upper) { Side::Lower } else { Side::Upper };
                if excess(corner) > least {
                    let cut = self.envelope(k, side, corner);
                    self.outer.add_cut(&mut self.image, cut);
                }
            }
        }
        self.work += 1000 * (self.outer.cuts() - before) as u64;
        self.outer.cuts() > before
    }

    /// McCormick's inequality for the node's bounds, which holds wherever those two do.
    pub(super) fn envelope(&mut self, k: usize, side: Side, corner: Side) -> Row {
        let product = &self.image.exact().products[k];
        let ends = [
            (product.factors.0, corner),
            (product.factors.1, if side == Side::Lower { corner } else { corner.opposite() }),
        ];
        let ranges = ends.map(|(j, _)| self.exact_range(j));
        let moved = ends.into_iter().map(|(j, side)| (j, side, self.domain.held()[j][side as usize]));
        let bounds = moved.filter(|&(j, side, value)| value != self.root.held()[j][side as usize]).collect();
        product.envelope(side, corner, ranges.each_ref(), Scope { bounds, ..Scope::default() }, &mut self.prefix)
    }
}
