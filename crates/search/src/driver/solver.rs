//! Presolves a system, searches each of its components, and carries the result back.

use latus_core::{Int, Status};
use latus_proof::Term;

use super::progress::{Solved, Verdict};
use super::reports::{Relay, Report};
use super::search::search;
use crate::cuts::secants;
use crate::model::cutoff::{Found, Wanted};
use crate::model::frame::Frame;
use crate::model::system::{Halt, System};
use crate::presolve::components;
use crate::presolve::convexify::{convexify_curves, convexify_objective};
use crate::presolve::rays::{Rays, remove_rays};
use crate::presolve::rows::{round_objective, simplify};
use crate::work::Meter;

/// Each component gets this much work first, so that a limit in one hard component leaves a point for all.
const FIRST_LOOK: u64 = 8_000_000;

fn solve(system: System, wanted: &Wanted, meter: &mut Meter) -> Solved {
    solve_watched(system, wanted, None, meter)
}

pub fn solve_watched(mut system: System, wanted: &Wanted, relay: Relay, meter: &mut Meter) -> Solved {
    let rays = match simplify(&mut system, meter).and_then(|()| remove_rays(&mut system, meter)) {
        Ok(rays) => rays,
        Err(halt) => return Solved { verdict: halted(halt, system), rays: Vec::new() },
    };
    let Rays { directions, improving } = rays;
    // Along a ray there are as many equally good points as anyone wants.
    let points = if directions.is_empty() { wanted.points } else { 1 };
    let mut verdict = solve_bounded(system, &Wanted { points, ..wanted.clone() }, relay.filter(|_| !improving), meter);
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
        Halt::Empty => Verdict::infeasible(system.proof),
        Halt::Stopped => Verdict::stopped(),
    }
}

/// For a simplified system without rays.
fn solve_bounded(mut system: System, wanted: &Wanted, relay: Relay, meter: &mut Meter) -> Verdict {
    let components = if wanted.points == 1 { components::find(&system) } else { None };
    if components.is_none()
        && let Err(halt) = strengthen(&mut system, meter)
    {
        return halted(halt, system);
    }
    round_objective(&mut system);
    let (frame, presolved) = (std::mem::take(&mut system.frame), system.proof.take());
    let lifted = |report: Report| {
        let (point, bound) =
            (report.point.map(|found| lift_point(found, &frame)), report.bound.map(|bound| frame.value(&bound)));
        if let Some(relay) = relay {
            relay(Report { point, bound, nodes: report.nodes });
        }
    };
    let relay: Relay = relay.and(Some(&lifted));
    let mut verdict = match components {
        Some(components) => solve_components(&system, &components, relay, meter),
        None if convexify_objective(&mut system, meter).is_err() => Verdict::stopped(),
        None => {
            let (convexified, gap) = (system.proof.take(), wanted.gap.as_ref().map(|gap| gap.before(&frame).into()));
            let verdict = search(&system, Wanted { gap, ..*wanted }, solve, relay, meter);
            Verdict { proof: verdict.proof.after(convexified), ..verdict }
        }
    };
    verdict.proof = verdict.proof.after(presolved);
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
    simplify(system, meter)
}

fn lift(mut verdict: Verdict, frame: &Frame) -> Verdict {
    verdict.points = verdict.points.into_iter().map(|found| lift_point(found, frame)).collect();
    verdict.bound = verdict.bound.map(|bound| frame.value(&bound));
    verdict
}

fn lift_point(found: Found, frame: &Frame) -> Found {
    Found { value: frame.value(&found.value), point: frame.point(found.point) }
}

/// The point and the bound of the whole, from those of each component.
fn combine<'a>(
    system: &System,
    components: &[Vec<usize>],
    parts: impl Iterator<Item = (Option<&'a Found>, Option<&'a Int>)>,
) -> (Option<Found>, Option<Int>) {
    let mut sum = Some(Found { value: Int::ZERO, point: vec![Int::ZERO; system.variables()] });
    let mut total_bound = Some(Int::ZERO);
    for (component, (point, bound)) in components.iter().zip(parts) {
        sum = sum.zip(point).map(|(mut sum, part)| {
            component.iter().for_each(|&j| sum.point[j] = part.point[j].clone());
            Found { value: sum.value + &part.value, point: sum.point }
        });
        total_bound = total_bound.zip(bound).map(|(total, part)| total + part);
    }
    (sum, total_bound)
}

fn best_of(verdict: &Verdict) -> (Option<&Found>, Option<&Int>) {
    (verdict.points.first(), verdict.bound.as_ref())
}

fn solve_components(system: &System, components: &[Vec<usize>], relay: Relay, meter: &mut Meter) -> Verdict {
    let mut verdicts: Vec<Verdict> = components.iter().map(|_| Verdict::stopped()).collect();
    for work in [FIRST_LOOK, u64::MAX] {
        for (index, component) in components.iter().enumerate() {
            if verdicts[index].status != Status::Limit || meter.check().is_err() {
                continue;
            }
            // Each component before this one leaves one fact in the proof, and so does its own split. If it is empty
            // there are no splits, and empty sums take the place of those facts.
            let mut stand_ins = system.proof.sequel();
            let objective = (0..=index).map(|_| stand_ins.sum([])).last().expect("there is one");
            let mut part = components::extract(system, component, stand_ins.sequel());
            part.objective.fact = objective;
            let with_the_others = |own: Report| {
                let part =
                    |k| if k == index { (own.point.as_ref(), own.bound.as_ref()) } else { best_of(&verdicts[k]) };
                let (point, bound) = combine(system, components, (0..components.len()).map(part));
                if let Some(relay) = relay {
                    relay(Report { point, bound, nodes: own.nodes });
                }
            };
            let relay: Relay = relay.and(Some(&with_the_others));
            let later = meter.within(work, |meter| solve_bounded(part, &Wanted::exactly(1), relay, meter));
            let verdict = &mut verdicts[index];
            let earlier = std::mem::replace(verdict, later);
            if verdict.status == Status::Infeasible {
                return Verdict::infeasible(verdict.proof.take().after(stand_ins));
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
    let (point, bound) = combine(system, components, verdicts.iter().map(best_of));
    let (mut proof, mut facts) = (system.proof.sequel(), vec![system.objective.fact]);
    for (component, verdict) in components.iter().zip(&verdicts) {
        facts.push(proof.part(system.objective.fact, verdict.bound.as_ref().unwrap_or(&Int::ZERO), component));
        proof.append(&verdict.proof);
    }
    let fact = proof.sum(facts.into_iter().map(Term::from));
    proof.empty([fact.into()]);
    Verdict {
        status: if is_optimal { Status::Optimal } else { Status::Limit },
        points: point.into_iter().collect(),
        bound,
        proof,
    }
}
