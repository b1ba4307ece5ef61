//! What the tests of each technique start from.

use latus_algebra::Fractions;
use latus_core::{Budget, Int, Problem};
use latus_presolve::model::Model;
use latus_proof::Steps;
pub use latus_testing::*;

use crate::formulation::formulate;
use crate::rigorous::{Domain, Image};

/// A problem as a tree sees it, without presolve.
pub struct Prepared {
    pub image: Image,
    pub root: Domain,
    pub steps: Steps,
    /// The feasible points, each with the values of the products.
    pub points: Vec<Fractions>,
}

impl Prepared {
    pub fn new(problem: &Problem) -> Prepared {
        let mut steps = Steps::new(true);
        let mut model = Model::load(problem, &mut steps, &Budget::UNLIMITED).unwrap();
        let image = Image::new(
            formulate(&mut model, Default::default(), &mut steps, &Budget::UNLIMITED).ok().expect("it is in the class"),
        );
        let mut points = points(problem);
        for point in &mut points {
            point.numerators.resize(image.variables(), Int::ZERO);
            for product in &image.exact().products {
                let (i, j) = product.factors;
                point.numerators[product.variable] =
                    (&point.numerators[i] * &point.numerators[j]).div_floor(&point.denominator);
            }
        }
        Prepared { root: Domain::new(&image), image, steps, points }
    }
}
