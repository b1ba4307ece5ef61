//! How wide a certificate's gap and miss are, and whether that is more than the user accepts.

use latus_core::{Rational, Sense, Status};
use latus_engine::internal::Verified;
use latus_engine::{Number, Tolerance};
use latus_formats::results::rounded_up;

use crate::args::{absolute_gap, gap};

/// The digits of a gap or a miss in a message.
const DIGITS: usize = 2;

#[derive(clap::Args)]
pub struct Limits {
    /// Fail a result of within-gap or within-tolerance whose relative gap is wider than this
    #[arg(long, value_name = "G", value_parser = gap, allow_hyphen_values = true)]
    gap: Option<Number>,
    /// The same for |objective - bound|; with --gap, either one is enough
    #[arg(long, value_name = "A", value_parser = absolute_gap, allow_hyphen_values = true)]
    absolute_gap: Option<Number>,
    /// Fail a result whose point needs a wider tolerance than this; auto stands for 1e-9
    #[arg(long, value_name = "T|auto", value_parser = tolerance, allow_hyphen_values = true)]
    tolerance: Option<Number>,
}

fn tolerance(text: &str) -> Result<Number, &'static str> {
    match text.parse::<Tolerance>()?.widest() {
        allowed if allowed < Number::default() => Err("a tolerance cannot be negative"),
        allowed => Ok(allowed),
    }
}

impl Limits {
    /// What the verdict has to say about the gap and the miss. The error says which is too wide.
    pub fn judge(&self, verified: &Verified, sense: Sense) -> Result<Vec<String>, String> {
        let mut remarks = Vec::new();
        if let Some((absolute, relative)) = verified.gaps(sense).filter(|_| verified.status != Status::Optimal) {
            let width = format!("the relative gap is {}", rounded_up(&relative, DIGITS));
            let mut asked = [(&self.gap, relative), (&self.absolute_gap, absolute)]
                .into_iter()
                .filter_map(|(limit, gap)| Some(Number::from_core(gap) <= *limit.as_ref()?))
                .peekable();
            if verified.status != Status::Limit && asked.peek().is_some() && !asked.any(|is_met| is_met) {
                return Err(format!("the objective and the bound are further apart than was asked for: {width}"));
            }
            remarks.push(width);
        }
        let is_used = |miss: &&Rational| verified.status == Status::WithinTolerance || miss.is_positive();
        if let Some((tolerance, miss)) = verified.tolerance.as_ref().zip(verified.miss.as_ref().filter(is_used)) {
            let [allowed, miss] = [&tolerance.allowed, miss].map(|value| rounded_up(value, DIGITS));
            let width = format!("the largest miss is {miss} of a row's scale, under a tolerance of {allowed}");
            if self.tolerance.as_ref().is_some_and(|limit| Number::from_core(tolerance.allowed.clone()) > *limit) {
                return Err(format!("the tolerance is wider than was asked for: {width}"));
            }
            remarks.push(width);
        }
        Ok(remarks)
    }
}
