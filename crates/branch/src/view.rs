//! What a branching rule or a heuristic sees of the node at hand.

use latus_presolve::model::Model;

use crate::rigorous::{Domain, Image};

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub model: &'a Model,
    pub image: &'a Image,
    /// The image's rows before this one are those of the formulation, and the others are cuts.
    pub stated: usize,
    pub root: &'a Domain,
    pub domain: &'a Domain,
    /// The relaxation's point.
    pub point: &'a [f64],
}
