//! The lines before the steps.

use std::io::Write;

use latus_core::{Int, Outcome, Rational, Status};

use super::text::IN_MEMORY;

/// The first line of a proof by these rules.
pub const VERSION: &[u8] = b"version 2\n";

/// Writes the lines that state an outcome's claim, and tells whether it has one that steps prove.
pub fn write_claim(outcome: &Outcome, text: &mut Vec<u8>) -> bool {
    match (outcome.status, outcome.points.first(), &outcome.bound) {
        (Status::Infeasible, ..) => writeln!(text, "claim infeasible"),
        (Status::Optimal, _, Some(bound)) => writeln!(text, "claim optimal {bound}"),
        (Status::WithinGap, Some(best), Some(bound)) => writeln!(text, "claim within-gap {} {bound}", best.objective),
        (_, _, Some(bound)) => writeln!(text, "claim bound {bound}"),
        _ => return false,
    }
    .expect(IN_MEMORY);
    outcome.points.iter().take(1).for_each(|best| write_vector("point", &best.values, &best.denominator, text));
    writeln!(text, "nodes {}", outcome.nodes).expect(IN_MEMORY);
    true
}

/// The whole proof that a problem is unbounded.
pub fn unbounded(numerators: &[Int], denominator: &Int, rays: &[Vec<Int>]) -> Vec<u8> {
    let mut text = [VERSION, b"claim unbounded\n"].concat();
    write_vector("point", numerators, denominator, &mut text);
    rays.iter().for_each(|ray| write_vector("ray", ray, &Int::ONE, &mut text));
    text
}

fn write_vector(keyword: &str, numerators: &[Int], denominator: &Int, text: &mut Vec<u8>) {
    text.extend_from_slice(keyword.as_bytes());
    numerators
        .iter()
        .for_each(|x| write!(text, " {}", Rational::new(x.clone(), denominator.clone())).expect(IN_MEMORY));
    text.push(b'\n');
}

/// The steps of a proof of version 1.
pub fn without_header(proof: &[u8]) -> &[u8] {
    let is_header = |line: &&[u8]| [&b"claim"[..], b"point", b"nodes"].iter().any(|keyword| line.starts_with(keyword));
    &proof[proof.split_inclusive(|&byte| byte == b'\n').take_while(is_header).map(<[u8]>::len).sum()..]
}
