//! The lines before the steps.

use std::io::Write;

use latus_core::{Int, Outcome, Problem, Rational, Relation, Status};

use super::lattice::Proof;
use super::spelling::{self, IN_MEMORY};

/// The first line of a proof by these rules.
pub const VERSION: &[u8] = b"version 2\n";

/// The same for a proof with a tolerance, which needs version 3, or with later steps.
pub fn version_line(version: u8) -> &'static [u8] {
    match version {
        ..=2 => VERSION,
        3 => b"version 3\n",
        _ => b"version 4\n",
    }
}

/// Writes the lines that state an outcome's claim, and tells whether it has one that steps prove.
pub fn write_claim(outcome: &Outcome, text: &mut Vec<u8>) -> bool {
    match (outcome.status, outcome.points.first(), &outcome.bound) {
        (Status::Infeasible, ..) => writeln!(text, "claim infeasible"),
        (Status::Optimal, _, Some(bound)) => writeln!(text, "claim optimal {bound}"),
        (Status::WithinGap, Some(best), Some(bound)) => writeln!(text, "claim within-gap {} {bound}", best.objective),
        (Status::WithinTolerance, Some(best), Some(bound)) => {
            writeln!(text, "claim within-tolerance {} {bound}", best.objective)
        }
        (_, _, Some(bound)) => writeln!(text, "claim bound {bound}"),
        _ => return false,
    }
    .expect(IN_MEMORY);
    outcome.points.iter().take(1).for_each(|best| write_vector("point", &best.values, &best.denominator, text));
    writeln!(text, "nodes {}", outcome.nodes).expect(IN_MEMORY);
    true
}

/// Turns a proof about a problem's loosened rows into one of the outcome, which states the tolerance.
pub fn under_tolerance(problem: &Problem, outcome: &Outcome, proof: &[u8]) -> Vec<u8> {
    let mut text = version_line(if proof.starts_with(version_line(4)) { 4 } else { 3 }).to_vec();
    if let Some(miss) = &outcome.miss {
        writeln!(text, "tolerance {} {}", miss.tolerance.allowed, miss.tolerance.loosening).expect(IN_MEMORY);
    }
    write_claim(outcome, &mut text);
    if !proof.starts_with(b"version") {
        let equations = problem.constraints.iter().filter(|row| row.relation == Relation::Equal).count();
        text.extend_from_slice(b"restate");
        (0..=problem.constraints.len() + equations).for_each(|fact| write!(text, " f{fact}").expect(IN_MEMORY));
        text.extend_from_slice(b" :");
        (0..problem.variables()).for_each(|j| write!(text, " {j}").expect(IN_MEMORY));
        text.push(b'\n');
    }
    text.extend_from_slice(without_header(proof));
    text
}

/// The whole proof that a problem is unbounded.
pub fn unbounded(numerators: &[Int], denominator: &Int, rays: &[Vec<Int>]) -> Vec<u8> {
    let mut text = VERSION.to_vec();
    write_unbounded(numerators, denominator, rays, &mut text);
    text
}

/// The claim of an outcome of the lattice search, with the steps or the rays that prove it. `None` if it claims nothing.
pub fn certificate(outcome: &Outcome, rays: &[Vec<Int>], steps: Proof) -> Option<Vec<u8>> {
    let mut text = if steps.is_version_2 { VERSION.to_vec() } else { Vec::new() };
    let has_claim = match outcome.status {
        Status::Unbounded => {
            write_unbounded(&outcome.points[0].values, &Int::ONE, rays, &mut text);
            return Some(text);
        }
        Status::Optimal | Status::Infeasible => write_claim(outcome, &mut text),
        // Version 1 knows no gap, and no point beside a bound.
        Status::Limit | Status::WithinGap | Status::WithinTolerance => {
            let bound = Outcome { bound: outcome.bound.clone(), nodes: outcome.nodes, ..Outcome::new(Status::Limit) };
            write_claim(&bound, &mut text)
        }
    };
    text.extend_from_slice(steps.text());
    has_claim.then_some(text)
}

fn write_unbounded(numerators: &[Int], denominator: &Int, rays: &[Vec<Int>], text: &mut Vec<u8>) {
    text.extend_from_slice(b"claim unbounded\n");
    write_vector("point", numerators, denominator, text);
    rays.iter().for_each(|ray| write_vector("ray", ray, &Int::ONE, text));
}

fn write_vector(keyword: &str, numerators: &[Int], denominator: &Int, text: &mut Vec<u8>) {
    text.extend_from_slice(keyword.as_bytes());
    for x in numerators {
        text.push(b' ');
        if denominator.is_one() {
            spelling::integer(text, x);
        } else {
            write!(text, "{}", Rational::new(x.clone(), denominator.clone())).expect(IN_MEMORY);
        }
    }
    text.push(b'\n');
}

/// The steps of a proof.
pub fn without_header(proof: &[u8]) -> &[u8] {
    let is_header =
        |line: &&[u8]| [&b"version"[..], b"claim", b"point", b"nodes"].iter().any(|keyword| line.starts_with(keyword));
    &proof[proof.split_inclusive(|&byte| byte == b'\n').take_while(is_header).map(<[u8]>::len).sum()..]
}
