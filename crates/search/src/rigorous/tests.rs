use fastrand::Rng;
use latus_core::rigorous::binary_value;
use latus_core::{Int, Problem, Rational};
use latus_proof::Side;
use latus_proof::lattice::Proof;

use super::domains::{Domains, Exit};
use super::ellipsoid::{Ellipsoid, Region};
use super::enclosure::Loosened;
use super::enumeration::{Enumeration, Event};
use super::image::Image;
use super::lagrangian::{Lagrangian, Multipliers};
use super::lattice::Lattice;
use super::margin::{Margin, convert, size};
use crate::model::cutoff::Found;
use crate::model::system::System;
use crate::numerics::precise_reduction::identity;
use crate::numerics::reduction::{Strength, reduce};
use crate::numerics::vector;
use crate::testing::{LENGTHS, affine, at_most, boxed_problems, meter, number, points, system};

#[test]
fn a_conversion_lies_within_its_margin_or_says_nothing() {
    let mut random = Rng::with_seed(1);
    for (bits, exponent) in LENGTHS.into_iter().flat_map(|bits| LENGTHS.map(|exponent| (bits, exponent))) {
        for exponent in [0, exponent, -exponent, -exponent - bits] {
            let value = number(&mut random, bits);
            let exact = Rational::new(value.shifted(exponent.max(0)), Int::ONE.shifted((-exponent).max(0)));
            let Some(float) = convert(&value, exponent) else {
                assert!(bits + exponent >= 300);
                continue;
            };
            let ball = Margin::new(0).ball(float, size(float));
            assert!(binary_value(ball.lower()).unwrap() <= exact && exact <= binary_value(ball.upper()).unwrap());
        }
    }
}

/// A problem with the value of one of its points as the cutoff, and the points within that.
struct Case {
    seed: u64,
    system: System,
    image: Image,
    cutoff: Int,
    wanted: Vec<Found>,
}

fn cases(count: u64) -> impl Iterator<Item = Case> {
    boxed_problems(count, 2).filter_map(|(seed, problem)| {
        let system = System { frame: Default::default(), ..system(&problem) };
        let mut wanted = points(&system);
        let cutoff = wanted.get(seed as usize % 3)?.value.clone();
        wanted.retain(|found| found.value <= cutoff);
        Some(Case { seed, image: Image::new(&system, 0, &mut meter()).unwrap(), system, cutoff, wanted })
    })
}

impl Case {
    fn assert_kept(&self, domains: &Domains) {
        let is_inside = |(j, x): (usize, &Int)| domains.clamp(j, x.to_f64()) == x.to_f64();
        assert!(self.wanted.iter().all(|found| found.point.iter().enumerate().all(is_inside)), "seed {}", self.seed);
    }

    fn best_point(&self) -> Vec<f64> {
        vector(self.image.variables, |j| self.wanted[0].point[j].to_f64())
    }
}

/// Of any magnitude, often 0, and now and then useless.
fn weight(random: &mut Rng) -> f64 {
    match random.u8(..40) {
        0 => [1e-320, 1e308, f64::INFINITY, f64::NAN, -1.0][random.usize(..5)],
        1..5 => 2f64.powi(random.i32(-400..400)),
        5..20 => 0.0,
        _ => random.f64(),
    }
}

#[test]
fn no_row_and_no_lagrangian_loses_a_wanted_point() {
    let mut narrowed = 0;
    for case in cases(1500) {
        let (image, mut random, proof) = (&case.image, Rng::with_seed(case.seed), &mut Proof::new(true));
        let Some(cutoff) = image.cutoff_row(case.system.cutoff_constant(&case.cutoff)) else { continue };
        let mut domains = image.domains.clone();
        let rows: Vec<f64> = image.ends.iter().map(|_| weight(&mut random)).collect();
        let curves: Vec<f64> = image.curves.iter().map(|_| weight(&mut random)).collect();
        let point = case.best_point();
        let mut lagrangian =
            Lagrangian::new(image, Multipliers { point: &point, rows: &rows, curves: &curves }, cutoff.clone());
        assert!(lagrangian.narrow(&mut domains, proof).is_ok(), "seed {}", case.seed);
        assert!(image.apply_cutoff(&cutoff, &mut domains, proof).is_ok(), "seed {}", case.seed);
        assert!(
            (0..rows.len()).all(|i| image.apply_row(i, Side::Upper, &mut domains, proof).is_ok()),
            "seed {}",
            case.seed
        );
        case.assert_kept(&domains);
        let is_narrower = domains.widths() != image.domains.widths();
        assert_eq!(is_narrower, proof.bytes() > 0, "each inference has its step, seed {}", case.seed);
        narrowed += u32::from(is_narrower);
    }
    assert!(narrowed > 400);
}

#[test]
fn an_enumeration_hands_out_every_wanted_point_once_however_it_is_paused_and_split() {
    let (mut enumerated, mut others) = (0, 0);
    for case in cases(1500) {
        let (image, mut random, proof) = (&case.image, Rng::with_seed(case.seed), &mut Proof::new(true));
        // The cutoff falls to its value once the lattice is made.
        let [loose, cutoff] = [Int::ONE.shifted(case.cutoff.bits() as i64 - 2), Int::ZERO]
            .map(|excess| image.cutoff_row(case.system.cutoff_constant(&(&case.cutoff + excess))));
        let Some((loose, cutoff)) = loose.zip(cutoff) else { continue };
        let (point, mut domains) = (case.best_point(), image.domains.clone());
        let [rows, curves] =
            [image.ends.len(), image.curves.len()].map(|count| Vec::from_iter((0..count).map(|_| random.f64())));
        let mut lagrangian = Lagrangian::new(image, Multipliers { point: &point, rows: &rows, curves: &curves }, loose);
        if lagrangian.narrow(&mut domains, proof).is_err() || domains.lower == domains.upper {
            continue;
        }
        let mut ellipsoid = Ellipsoid::new(Region { domains: &domains, lagrangian: &lagrangian }, true);
        let (free, slabs) = (ellipsoid.free().to_vec(), ellipsoid.slabs().iter().map(|slab| slab.width().is_finite()));
        let has_two_ends: Vec<bool> =
            free.iter().map(|_| true).chain(slabs).chain(curves.iter().map(|_| true)).collect();
        ellipsoid.weights = has_two_ends.into_iter().map(|usable| f64::from(usable) * (0.1 + random.f64())).collect();
        let sum = ellipsoid.sum(&mut meter()).unwrap();
        let reduced = reduce(&sum.quadric().around(&point, &free).hessian, Strength::Plain, &mut meter()).unwrap();
        let lanes: Vec<(usize, f64)> = (0..image.curves.len()).map(|c| (c, weight(&mut random))).collect();
        let Some(lattice) = Lattice::new(sum, &reduced, &point, &lanes, &mut meter()).unwrap() else { continue };

        let (mut stack, mut seen, mut steps) =
            (vec![Enumeration::new(lattice, &ellipsoid, proof)], Vec::new(), 0..5000);
        while let Some(mut enumeration) = stack.pop_if(|_| steps.next().is_some()) {
            match enumeration.advance(random.u64(1..4)).0 {
                Event::Done(_closed) => continue,
                Event::Point => seen.push(enumeration.point(image.variables)),
                Event::Paused => stack.extend(enumeration.split()),
            }
            enumeration.lower_cutoff(image, &cutoff);
            stack.push(enumeration);
        }
        if stack.is_empty() {
            let times_seen = |found: &Found| seen.iter().filter(|point| **point == found.point).count();
            assert!(case.wanted.iter().all(|found| times_seen(found) == 1), "seed {}", case.seed);
            (enumerated, others) = (enumerated + 1, others + usize::from(seen.len() > case.wanted.len()));
        }
    }
    assert!(enumerated > 500 && 3 * others < 2 * enumerated, "{enumerated} enumerations, {others} with further points");
}

#[test]
fn an_enclosure_holds_every_wanted_point() {
    let mut enclosed = 0;
    for mut case in cases(800) {
        let n = case.image.variables;
        let (point, middle) = (case.best_point(), case.image.domains.middles());
        // As rows, the bounds still hold the same points.
        case.system.rebase(&identity(n), &mut meter()).unwrap();
        let image = Image::new(&case.system, 0, &mut meter()).unwrap();
        let Some(cutoff) = image.cutoff_row(case.system.cutoff_constant(&case.cutoff)) else { continue };
        let (mut domains, centre) = (image.domains.clone(), if case.seed % 2 == 0 { point } else { middle });
        let loosened = Loosened::around(&centre, &image, &cutoff, &domains);
        match loosened.enclose(&centre, f64::INFINITY, &mut domains, &mut Proof::new(true), &mut meter()) {
            Ok(_) => case.assert_kept(&domains),
            Err(Exit::Closed(_) | Exit::Stopped) => panic!("seed {}", case.seed),
        }
        enclosed += u32::from(domains.widest().is_finite());
    }
    assert!(enclosed > 100);
}

#[test]
fn what_floats_cannot_hold_says_nothing() {
    let image = |lower: Int, rhs: Int| {
        let constraints = vec![at_most(affine(&[1, 1], 0), rhs)];
        let problem = Problem {
            objective: affine(&[1, 2], 0).into(),
            constraints,
            lower: vec![Some(lower.into()); 2],
            ..Problem::new(2)
        };
        Image::new(&system(&problem), 0, &mut meter()).unwrap()
    };
    let (far, huge) = (Int::ONE.shifted(50), Int::ONE.shifted(330));
    let loose = image(-&far, huge.clone());
    assert!(loose.domains.is_everything() && loose.ends[0].high.is_infinite() && loose.cutoff_row(Int::ONE).is_some());
    assert!(loose.cutoff_row(huge.clone()).is_none() && loose.cutoff_row(-&huge).is_none());
    assert!(
        image(far, Int::ONE).cutoff_row(Int::ONE).is_none() && image(Int::ZERO, -huge).cutoff_row(Int::ONE).is_none()
    );
}
