//! The lines that state what a proof shows.

use latus_core::{Int, Outcome, Status};

use super::steps::Proof;

/// The claim of an outcome, followed by the steps or the rays that prove it. `None` if it claims nothing.
pub fn certificate(outcome: &Outcome, rays: &[Vec<Int>], steps: Proof) -> Option<Vec<u8>> {
    let mut header = Proof::new(true);
    if steps.is_version_2 {
        header.step("version 2", |_| {});
    }
    match outcome.status {
        Status::Optimal => header.step("claim optimal", |line| _ = line.words([&outcome.points[0].objective])),
        Status::Infeasible => header.step("claim infeasible", |_| {}),
        Status::Unbounded => header.step("claim unbounded", |_| {}),
        Status::Limit | Status::WithinGap | Status::WithinTolerance => {
            let bound = outcome.bound.as_ref()?;
            header.step("claim bound", |line| _ = line.words([bound]));
        }
    }
    if matches!(outcome.status, Status::Optimal | Status::Unbounded) {
        header.step("point", |line| _ = line.words(&outcome.points[0].values));
    }
    if outcome.status == Status::Unbounded {
        rays.iter().for_each(|ray| header.step("ray", |line| _ = line.words(ray)));
        return Some(header.into_text());
    }
    header.step("nodes", |line| _ = line.words([Int::from(outcome.nodes)]));
    Some(steps.after(header).into_text())
}
