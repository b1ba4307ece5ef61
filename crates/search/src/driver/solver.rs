//! Presolves a system, searches each of its blocks, and carries the result back.

use latus_core::{Int, Status};

use crate::cuts::secants;
use crate::driver::search::search;
use crate::model::cutoff::{Found, Wanted};
use crate::model::frame::Frame;
use crate::model::system::{Halt, System};
use crate::presolve::blocks;
use crate::presolve::convexify::{convexify_curves, convexify_objective};
use crate::presolve::recession::{Rays, remove_rays};
use crate::presolve::tidy::{round_objective, tidy};
use crate::work::Meter;

/// Each block gets this much work first, so that a limit in one hard block leaves a point for all.
const FIRST_LOOK: u64 = 8_000_000;

/// A result in the variables and values of the system's frame.
pub struct Verdict {
    pub status: Status,
    pub points: Vec<Found>,
    pub bound: Option<Int>,
    /// It shows that no point has a value below the bound, or that there is none.
    pub proof: Vec<u8>,
}

impl Verdict {
    pub fn infeasible(proof: Vec<u8>) -> Verdict {
        Verdict { status: Status::Infeasible, points: Vec::new(), bound: None, proof }
    }

    pub fn stopped() -> Verdict {
        Verdict { status: Status::Limit, ..Verdict::infeasible(Vec::new()) }
    }
}

pub struct Solved {
    pub verdict: Verdict,
    /// With any feasible point, they show that the objective is unbounded, if it is.
    pub rays: Vec<Vec<Int>>,
}

pub fn solve(mut system: System, wanted: &Wanted, meter: &mut Meter) -> Solved {
    let rays = match tidy(&mut system, meter).and_then(|()| remove_rays(&mut system, meter)) {
        Ok(rays) => rays,
        Err(halt) => return Solved { verdict: halted(halt, system), rays: Vec::new() },
    };
    let Rays { directions, improving } = rays;
    // Along a ray there are as many equally good points as anyone wants.
    let points = if directions.is_empty() { wanted.points } else { 1 };
    let mut verdict = solve_bounded(system, &Wanted { points, ..wanted.clone() }, meter);
    if improving && verdict.status != Status::Infeasible {
        verdict.bound = None;
        verdict.status = if verdict.points.is_empty() { Status::Limit } else { Status::Unbounded };
    } else if let (Some(direction), [_]) = (directions.first(), &verdict.points[..]) {
        let bytes = size_of::<Found>() + size_of_val(&direction[..]);
        if meter.fits(wanted.points.saturating_mul(bytes)).is_err() {
            verdict.status = Status::Limit;
        }
        while verdict.status == Status::Optimal && verdict.points.len() < wanted.points {
            let mut next = verdict.points[verdict.points.len() - 1].clone();
            next.point.iter_mut().zip(direction).for_each(|(x, d)| *x += d);
            verdict.points.push(next);
        }
    }
    Solved { verdict, rays: directions }
}

fn halted(halt: Halt, system: System) -> Verdict {
    match halt {
        Halt::Empty => Verdict::infeasible(system.proof.text),
        Halt::Stopped => Verdict::stopped(),
    }
}

/// For a tidy system without rays.
fn solve_bounded(mut system: System, wanted: &Wanted, meter: &mut Meter) -> Verdict {
    let blocks = if wanted.points == 1 { blocks::independent_blocks(&system) } else { None };
    if blocks.is_none()
        && let Err(halt) = strengthen(&mut system, meter)
    {
        return halted(halt, system);
    }
    round_objective(&mut system);
    let (frame, mut proof) = (std::mem::take(&mut system.frame), std::mem::take(&mut system.proof.text));
    let mut verdict = match blocks {
        Some(blocks) => solve_blocks(&system, &blocks, meter),
        None => match convexify_objective(&mut system, meter) {
            Ok(fraction_bits) => {
                proof.append(&mut system.proof.text);
                let gap = wanted.gap.as_ref().map(|gap| gap.before(&frame).into());
                search(&system, fraction_bits, Wanted { gap, ..*wanted }, meter)
            }
            Err(_) => Verdict::stopped(),
        },
    };
    verdict.proof.splice(..0, proof);
    lift(verdict, &frame)
}

fn strengthen(system: &mut System, meter: &mut Meter) -> Result<(), Halt> {
    let all_convex = system.curves.iter().all(|curve| curve.convex);
    let cuts = secants::find(system);
    if all_convex && cuts.is_empty() {
        return Ok(());
    }
    convexify_curves(system, meter)?;
    secants::add(system, cuts);
    tidy(system, meter)
}

fn lift(mut verdict: Verdict, frame: &Frame) -> Verdict {
    for found in &mut verdict.points {
        *found = Found { value: frame.value(&found.value), point: frame.point(std::mem::take(&mut found.point)) };
    }
    verdict.bound = verdict.bound.map(|bound| frame.value(&bound));
    verdict
}

fn solve_blocks(system: &System, blocks: &[Vec<usize>], meter: &mut Meter) -> Verdict {
    let mut verdicts: Vec<Verdict> = blocks.iter().map(|_| Verdict::stopped()).collect();
    for work in [FIRST_LOOK, u64::MAX] {
        for (index, (block, verdict)) in blocks.iter().zip(&mut verdicts).enumerate() {
            if verdict.status != Status::Limit || meter.check().is_err() {
                continue;
            }
            // Each block before this one leaves one fact in the proof.
            let mut proof = system.proof.sequel();
            proof.facts += index as u32;
            let part = blocks::extract(system, block, proof);
            let earlier =
                std::mem::replace(verdict, meter.within(work, |meter| solve_bounded(part, &Wanted::exactly(1), meter)));
            if verdict.status == Status::Infeasible {
                let mut proof = system.proof.sequel();
                (0..=index).for_each(|_| proof.step("sum", |_| {}));
                return Verdict::infeasible([&proof.text[..], &verdict.proof].concat());
            }
            if verdict.status == Status::Limit {
                verdict.points = earlier.points.into_iter().chain(verdict.points.pop()).min().into_iter().collect();
                if earlier.bound > verdict.bound {
                    (verdict.bound, verdict.proof) = (earlier.bound, earlier.proof);
                }
            }
        }
    }

    let is_optimal = verdicts.iter().all(|verdict| verdict.status == Status::Optimal);
    let mut total = Verdict { status: if is_optimal { Status::Optimal } else { Status::Limit }, ..Verdict::stopped() };
    let mut sum = Some(Found { value: Int::ZERO, point: vec![Int::ZERO; system.variables()] });
    let (mut proof, mut facts) = (system.proof.sequel(), vec![system.objective.fact]);
    total.bound = Some(Int::ZERO);
    for (block, verdict) in blocks.iter().zip(&verdicts) {
        sum = sum.zip(verdict.points.first()).map(|(mut sum, part)| {
            block.iter().for_each(|&j| sum.point[j] = part.point[j].clone());
            Found { value: sum.value + &part.value, point: sum.point }
        });
        total.bound = total.bound.zip(verdict.bound.as_ref()).map(|(total, part)| total + part);
        facts.push(proof.derive("part", |line| {
            line.fact(system.objective.fact);
            verdict.bound.iter().for_each(|bound| line.int(bound));
            line.separator();
            block.iter().for_each(|&j| line.index(j));
        }));
        proof.text.extend_from_slice(&verdict.proof);
    }
    let fact = proof.derive("sum", |line| facts.iter().for_each(|&fact| line.term(1.0, 0, fact)));
    proof.empty([fact]);
    Verdict { points: sum.into_iter().collect(), proof: proof.text, ..total }
}
