//! Puts variables in the place of products, each product once for the whole model.

use std::collections::HashMap;

use latus_core::Int;
use latus_presolve::model::Variable;
use latus_presolve::model::quadratic::{Quadratic, collected, merged};
use latus_proof::{Steps, Term};

use super::Product;
use super::links::Link;

pub struct Lifting {
    /// The model's variables, then those of the products.
    pub variables: Vec<Variable>,
    products: Vec<Product>,
    /// The place of each product, by its factors in ascending order.
    places: HashMap<(usize, usize), usize>,
    /// For each of the model's variables; empty if no perspectives are taken.
    links: Vec<Option<Link>>,
}

impl Lifting {
    pub fn new(variables: Vec<Variable>, links: Vec<Option<Link>>) -> Lifting {
        Lifting { variables, products: Vec::new(), places: HashMap::new(), links }
    }

    pub fn products(&self) -> &[Product] {
        &self.products
    }

    pub fn into_parts(self) -> (Vec<Variable>, Vec<Product>) {
        (self.variables, self.products)
    }

    pub fn has_product(&self, x: usize, y: usize) -> bool {
        self.places.contains_key(&(x.min(y), x.max(y)))
    }

    /// Lifts each chosen product of a function that is at most 0. Returns the terms that do so.
    pub fn lift(
        &mut self,
        function: &mut Quadratic,
        is_chosen: impl Fn(usize, usize) -> bool,
        steps: &mut Steps,
    ) -> Vec<Term> {
        let part: Vec<_> = function.products.iter().filter(|((i, j), _)| is_chosen(*i, *j)).cloned().collect();
        self.lift_part(function, &part, steps)
    }

    /// The same for these multiples of products, which need not be all that the function has of them.
    pub fn lift_part(
        &mut self,
        function: &mut Quadratic,
        part: &[((usize, usize), Int)],
        steps: &mut Steps,
    ) -> Vec<Term> {
        let mut terms = Vec::new();
        function.products = merged(&Int::ONE, &function.products, &Int::from(-1), part);
        for (factors, entry) in part {
            let product = self.product(*factors, steps);
            product.is_pressed[usize::from(entry.is_negative())] = true;
            terms.push(Term::Fact(entry.abs().into(), product.facts[usize::from(entry.is_positive())]));
            function.linear.push((product.variable, entry.clone()));
        }
        function.linear = collected(std::mem::take(&mut function.linear));
        terms
    }

    fn product(&mut self, (i, j): (usize, usize), steps: &mut Steps) -> &mut Product {
        let place = *self.places.entry((i, j)).or_insert(self.products.len());
        if place == self.products.len() {
            let factors = if self.variables[i].is_integer { (i, j) } else { (j, i) };
            let mut product = Product::define(factors, &mut self.variables, steps);
            if self.variables[factors.0].is_integer {
                product.bound(&mut self.variables, steps);
            } else if i == j {
                product.link = self.links.get(i).cloned().flatten().map(Box::new);
            }
            self.products.push(product);
        }
        &mut self.products[place]
    }
}
