//! Models of 60 to 200 variables with big Ms, large enough to turn every technique on. No oracle reaches them, so the
//! checker is the judge.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Rational, Sense};

use super::{Answer, Kind, Known};
use crate::draw::{Draw, power_of_ten, shortest};
use crate::sketch::{Sketch, terms};

pub const KINDS: [Kind; 7] = [
    Kind { name: "switched-squares", make: switched_squares },
    Kind { name: "lot-sizing", make: lot_sizing },
    Kind { name: "depots", make: depots },
    Kind { name: "arcs", make: arcs },
    Kind { name: "machines", make: machines },
    Kind { name: "twin-bins", make: twin_bins },
    Kind { name: "covering", make: covering },
];

fn feasible(sketch: Sketch) -> Known {
    Known { problem: sketch.finish(Sense::Minimize), answer: Answer::Feasible, ranking: None }
}

/// A price in whole units, in cents, or of 17 digits, by the instance's `style`.
fn price(draw: &mut Draw, style: usize, low: i64, high: i64) -> Rational {
    match style {
        0 => draw.int(low..=high).into(),
        1 => Rational::new(draw.int(100 * low..=100 * high), 100),
        _ => shortest(draw.between(low as f64, high as f64)),
    }
}

/// An amount that only a row with a big M ties to its switch.
fn switched(sketch: &mut Sketch, big: &Rational) -> (usize, usize) {
    let (amount, switch) = (sketch.real(Some(Rational::ZERO), None), sketch.binary());
    sketch.row(vec![(amount, Rational::ONE), (switch, -big)], AtMost, 0);
    (amount, switch)
}

fn big_m(draw: &mut Draw) -> Rational {
    power_of_ten(draw.pick(&[3, 4, 6, 6, 7, 9, 12]))
}

fn switched_squares(draw: &mut Draw) -> Known {
    let (mut sketch, big, style, mut supply) = (Sketch::default(), big_m(draw), draw.index(3), Vec::new());
    for _ in 0..draw.int(30..=100) {
        let (amount, switch) = switched(&mut sketch, &big);
        sketch.objective.square(price(draw, style, 1, 9), terms([(amount, 1)]), 0);
        sketch.objective.linear.extend([(amount, price(draw, style, 0, 20)), (switch, price(draw, style, 10, 90))]);
        supply.push((amount, 1));
    }
    sketch.row(terms(supply), Equal, draw.int(5..=25));
    feasible(sketch)
}

/// Products that share a machine, each with stock between the periods.
fn lot_sizing(draw: &mut Draw) -> Known {
    let (mut sketch, big, style) = (Sketch::default(), big_m(draw), draw.index(3));
    let (products, periods) = draw.pick(&[(1, 20), (2, 10), (3, 8), (1, 30), (7, 8)]);
    let mut loads = vec![Vec::new(); periods];
    for _ in 0..products {
        let mut stock = None;
        for load in &mut loads {
            let ((made, setup), kept) = (switched(&mut sketch, &big), sketch.real(Some(Rational::ZERO), None));
            sketch.objective.linear.extend([(kept, price(draw, style, 1, 4)), (setup, price(draw, style, 20, 150))]);
            let flows = [(made, 1), (kept, -1)].into_iter().chain(stock.replace(kept).map(|before| (before, 1)));
            sketch.row(terms(flows), Equal, draw.int(0..=40));
            load.push((made, 1));
        }
    }
    loads.into_iter().for_each(|load| sketch.row(terms(load), AtMost, 40 * products + 40));
    feasible(sketch)
}

/// Each depot's whole output is tied to its switch by one row.
fn depots(draw: &mut Draw) -> Known {
    let (mut sketch, big, style) = (Sketch::default(), big_m(draw), draw.index(3));
    let (depots, customers) = (5 + draw.index(5), 11 + draw.index(10));
    let mut served = vec![Vec::new(); customers];
    for _ in 0..depots {
        let (open, mut output) = (sketch.binary(), Vec::new());
        sketch.objective.linear.push((open, price(draw, style, 100, 500)));
        for flows in &mut served {
            let flow = sketch.real(Some(Rational::ZERO), None);
            sketch.objective.linear.push((flow, price(draw, style, 1, 20)));
            output.push((flow, Rational::ONE));
            flows.push((flow, 1));
        }
        sketch.row(output.clone(), AtMost, 20 * customers as i64 / draw.int(2..=4));
        sketch.row([output, vec![(open, -&big)]].concat(), AtMost, 0);
    }
    served.into_iter().for_each(|flows| sketch.row(terms(flows), AtLeast, draw.int(1..=20)));
    feasible(sketch)
}

/// A flow from one source through arcs with fixed charges, among which is a ring.
fn arcs(draw: &mut Draw) -> Known {
    let (mut sketch, big, style, nodes) = (Sketch::default(), big_m(draw), draw.index(3), 10 + draw.index(4));
    let mut balances = vec![Vec::new(); nodes];
    for arc in 0..3 * nodes {
        let from = arc % nodes;
        let to = (from + 1 + if arc < nodes { 0 } else { draw.index(nodes - 1) }) % nodes;
        let (flow, used) = switched(&mut sketch, &big);
        sketch.objective.linear.extend([(flow, price(draw, style, 1, 9)), (used, price(draw, style, 10, 60))]);
        balances[from].push((flow, -1));
        balances[to].push((flow, 1));
    }
    balances.into_iter().skip(1).for_each(|flows| sketch.row(terms(flows), Equal, draw.pick(&[0, 0, 3, 8])));
    feasible(sketch)
}

/// Jobs with release times on one machine, where a switch for each pair says which goes first.
fn machines(draw: &mut Draw) -> Known {
    let (mut sketch, big, style) = (Sketch::default(), big_m(draw), draw.index(3));
    let mut jobs: Vec<(usize, i64)> = Vec::new();
    for place in 0..draw.int(11..=13) {
        let release = 8 * place + draw.int(0..=9);
        let (start, length) = (sketch.real(Some(release.into()), Some((release + 60).into())), draw.int(2..=10));
        sketch.objective.linear.push((start, price(draw, style, 1, 9)));
        for &(other, its_length) in &jobs {
            let (is_first, lead) = (sketch.binary(), terms([(other, 1), (start, -1)]));
            sketch.row([lead.clone(), vec![(is_first, -&big)]].concat(), AtLeast, Rational::from(length) - &big);
            sketch.row([lead, vec![(is_first, -&big)]].concat(), AtMost, -its_length);
        }
        jobs.push((start, length));
    }
    feasible(sketch)
}

/// Items with conflicts in bins that are all alike.
fn twin_bins(draw: &mut Draw) -> Known {
    let (mut sketch, big, items) = (Sketch::default(), big_m(draw), 8 + draw.index(3));
    let sizes = draw.ints(items, 10..=60);
    let conflicts: Vec<[usize; 2]> = (0..2 * items).map(|_| [draw.index(items), draw.index(items)]).collect();
    let mut places = vec![Vec::new(); items];
    for _ in 0..items {
        let (used, inside) = (sketch.binary(), Vec::from_iter((0..items).map(|_| sketch.binary())));
        sketch.objective.linear.push((used, Rational::ONE));
        sketch.row(terms(inside.iter().copied().zip(sizes.iter().copied())), AtMost, 100);
        sketch.row([terms(inside.iter().map(|&x| (x, 1))), vec![(used, -&big)]].concat(), AtMost, 0);
        for pair in conflicts.iter().filter(|pair| pair[0] != pair[1]) {
            sketch.row(terms(pair.map(|item| (inside[item], 1))), AtMost, 1);
        }
        places.iter_mut().zip(inside).for_each(|(place, x)| place.push((x, 1)));
    }
    places.into_iter().for_each(|place| sketch.row(terms(place), Equal, 1));
    feasible(sketch)
}

/// Short rows over 0/1 and wider integers, each of which may be waived for a fine.
fn covering(draw: &mut Draw) -> Known {
    let (mut sketch, big, style, n) = (Sketch::default(), big_m(draw), draw.index(3), 40 + draw.index(90));
    for _ in 0..n {
        let x = sketch.integer(Some(0), Some(draw.pick(&[1, 1, 1, 5])));
        sketch.objective.linear.push((x, price(draw, style, 1, 30)));
    }
    for _ in 0..20 + draw.index(12) {
        let (waived, heaviest) = (sketch.binary(), draw.pick(&[1, 1, 12]));
        sketch.objective.linear.push((waived, price(draw, style, 20, 80)));
        let entries = terms((0..3 + draw.index(6)).map(|_| (draw.index(n), draw.int(1..=heaviest))));
        sketch.row([entries, vec![(waived, big.clone())]].concat(), AtLeast, draw.int(1..=2 * heaviest));
    }
    feasible(sketch)
}
