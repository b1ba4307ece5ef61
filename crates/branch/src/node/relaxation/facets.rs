//! McCormick's inequalities in the relaxation. Each comes in when it is violated, and then follows its factors' bounds.

use latus_core::rigorous::binary_value;
use latus_proof::Side;

use crate::formulation::{Facet, Product, Row, Scope};
use crate::node::Worker;
use crate::settings::{FEASIBILITY, FURTHEST_BOUND, ROW_WORK};

/// A smaller bound is moved outwards, to this or to 0, since its entries would only trouble the floats.
const LEAST_BOUND: f64 = 1.0 / (1_u64 << 40) as f64;

impl Worker<'_> {
    /// The bounds for a facet at this node, if they are finite. A 0/1 variable keeps those of the root, which are exact
    /// at both of its values.
    fn corner(&self, product: &Product, facet: Facet) -> Option<[f64; 2]> {
        let end = |j: usize, side: Side| {
            let is_binary = self.image.is_integer[j] && self.root.bounds()[j] == [0.0, 1.0];
            let value = if is_binary { &self.root } else { &self.domain }.bounds()[j][side as usize];
            match value.abs() {
                size if size > FURTHEST_BOUND => None,
                size if size == 0.0 || size >= LEAST_BOUND => Some(value),
                _ if (value > 0.0) == (side == Side::Lower) => Some(0.0),
                _ => Some(LEAST_BOUND.copysign(value)),
            }
        };
        let [first, second] = facet.ends();
        Some([end(product.factors.0, first)?, end(product.factors.1, second)?])
    }

    /// A row that may hold everywhere is derived once, before the tree, and any other at each use.
    fn facet_row(&mut self, k: usize, facet: Facet, corner: [f64; 2], may_be_global: bool) -> Row {
        let product = &self.image.exact().products[k];
        let ends = [product.factors.0, product.factors.1].into_iter().zip(facet.ends()).zip(corner);
        let is_needed =
            |&(j, side, value): &(usize, Side, f64)| !may_be_global || value != self.root.bounds()[j][side as usize];
        let bounds = ends.map(|((j, side), value)| (j, side, value)).filter(is_needed).collect();
        let exact = corner.map(|value| binary_value(value).expect("a corner is finite"));
        let row = product.envelope(facet, exact.each_ref(), Scope { bounds, ..Scope::default() }, &mut self.prefix);
        Row { facet: Some((k, facet, corner)), ..row }
    }

    /// The facet for the exact bounds of the node, if there are such bounds.
    pub(super) fn exact_facet(&mut self, k: usize, facet: Facet) -> Option<Row> {
        let product = &self.image.exact().products[k];
        let ends = [(product.factors.0, facet.ends()[0]), (product.factors.1, facet.ends()[1])];
        let [first, second] = ends.map(|(j, side)| self.exact_range(j).end(side).cloned());
        let moved = ends.into_iter().map(|(j, side)| (j, side, self.domain.bounds()[j][side as usize]));
        let bounds = moved.filter(|&(j, side, value)| value != self.root.bounds()[j][side as usize]).collect();
        Some(product.envelope(facet, [&first?, &second?], Scope { bounds, ..Scope::default() }, &mut self.prefix))
    }

    /// Rewrites the facets of a linear program for the node's bounds.
    pub(super) fn refit_facets(&mut self) {
        if !self.outer.has_tableau {
            return;
        }
        for place in self.outer.rows.len() - self.outer.cuts()..self.outer.rows.len() {
            let Some((k, facet, old)) = self.image.exact().rows[self.outer.rows[place]].facet else { continue };
            if let Some(corner) = self.corner(&self.image.exact().products[k], facet).filter(|corner| *corner != old) {
                let row = self.facet_row(k, facet, corner, false);
                self.outer.replace_row(&mut self.image, place, row);
                self.work += ROW_WORK;
            }
        }
    }

    /// Adds the most violated facet of each product. Tells whether there was one.
    pub(super) fn separate_facets(&mut self) -> bool {
        let (exact, x) = (self.image.exact(), &self.point);
        let mut is_present = vec![[[false; 2]; 2]; exact.products.len()];
        for (k, facet, corner) in exact.rows[self.outer.first_cut..].iter().filter_map(|row| row.facet) {
            is_present[k][facet.side as usize][facet.corner as usize] |=
                self.corner(&exact.products[k], facet) == Some(corner);
        }
        let mut violated = Vec::new();
        for (k, product) in exact.products.iter().enumerate() {
            let (w, first, second) = (x[product.variable], x[product.factors.0], x[product.factors.1]);
            let side = Side::least_for(first * second > w);
            if product.is_square() && !product.needs_branching(side) {
                continue;
            }
            let excess = |corner: Side| {
                let facet = Facet { side, corner };
                let [a, b] = self.corner(product, facet).filter(|_| !is_present[k][side as usize][corner as usize])?;
                let excess = facet.sign() * (b * first + a * second - a * b - w);
                (excess > FEASIBILITY * w.abs().max(1e-2)).then_some(((k, facet, [a, b]), excess))
            };
            let corners = Side::BOTH.into_iter().take(if product.is_square() { 1 } else { 2 });
            violated.extend(corners.filter_map(excess).max_by(|a, b| a.1.total_cmp(&b.1)).map(|worst| worst.0));
        }
        self.work += 10 * exact.products.len() as u64;
        let cuts = violated.into_iter().map(|(k, facet, corner)| self.facet_row(k, facet, corner, true)).collect();
        self.add_rows(cuts)
    }
}
