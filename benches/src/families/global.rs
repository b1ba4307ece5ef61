//! Families that are not convex in their continuous variables.

use latus_core::Relation::{AtMost, Equal};
use latus_core::{Problem, Rational, Sense};

use crate::draw::Draw;
use crate::sketch::{Sketch, Sum, terms};

/// A quadratic with half of all products, over n continuous variables between 0 and 1.
pub fn on_a_box(draw: &mut Draw, n: usize) -> Problem {
    let mut sketch = Sketch::default();
    for j in 0..n {
        sketch.real(Some(Rational::ZERO), Some(Rational::ONE));
        sketch.objective.linear.push((j, draw.int(-50..=50).into()));
        let partners: Vec<usize> = (0..=j).filter(|_| draw.one_in(2)).collect();
        sketch.objective.products.push((j, terms(partners.into_iter().map(|i| (i, draw.int(-99..=99))))));
    }
    sketch.finish(Sense::Minimize)
}

/// n pools, each of which may be built to blend three crudes for four products with limits on two impurities. The
/// variables are each crude's share of a pool, the flows out of it, and their products.
pub fn pooling(draw: &mut Draw, n: usize) -> Problem {
    const PRODUCTS: usize = 4;
    const IMPURITIES: usize = 2;
    let mut sketch = Sketch::default();
    let demands = draw.ints(PRODUCTS, 10..=40);
    let prices = draw.ints(PRODUCTS, 10..=25);
    let limits: Vec<Vec<i64>> = (0..PRODUCTS).map(|_| draw.ints(IMPURITIES, 20..=35)).collect();
    let mut deliveries = vec![Vec::new(); PRODUCTS];
    let mut excesses = vec![vec![Vec::new(); IMPURITIES]; PRODUCTS];
    for _ in 0..n {
        let (is_built, capacity) = (sketch.binary(), draw.int(40..=90));
        let flows: Vec<usize> =
            demands.iter().map(|&most| sketch.real(Some(Rational::ZERO), Some(most.into()))).collect();
        sketch.objective.linear.push((is_built, draw.int(10..=40).into()));
        sketch.row(terms(flows.iter().map(|&flow| (flow, 1)).chain([(is_built, -capacity)])), AtMost, 0);
        deliveries.iter_mut().zip(&flows).for_each(|(delivery, &flow)| delivery.push((flow, 1)));
        let shares = [(); 3].map(|()| sketch.real(Some(Rational::ZERO), Some(Rational::ONE)));
        sketch.row(terms(shares.map(|share| (share, 1))), Equal, 1);
        for share in shares {
            let content = draw.ints(IMPURITIES, 5..=45);
            let cost = 18 - content.iter().sum::<i64>() / 6;
            for (product, &flow) in flows.iter().enumerate() {
                let amount = sketch.real(Some(Rational::ZERO), None);
                let mut definition = Sum::from(terms([(amount, -1)]));
                definition.products.push((share, terms([(flow, 1)])));
                sketch.row(definition, Equal, 0);
                sketch.objective.linear.push((amount, (cost - prices[product]).into()));
                (0..IMPURITIES).for_each(|k| excesses[product][k].push((amount, content[k] - limits[product][k])));
            }
        }
    }
    deliveries.into_iter().zip(demands).for_each(|(delivery, demand)| sketch.row(terms(delivery), AtMost, demand));
    excesses.into_iter().flatten().for_each(|excess| sketch.row(terms(excess), AtMost, 0));
    sketch.finish(Sense::Minimize)
}
