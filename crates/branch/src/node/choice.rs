//! The order in which the branching rules get their turn, and the trials that improve on the pseudocosts.

use super::Worker;
use crate::branching::{self, Choice, best_by, fractions, round_either_way};
use crate::settings::{RELIABLE, THOROUGH_RELIABLE, THOROUGH_TRIAL_STEPS, TRIAL_STEPS, Technique};

impl Worker<'_> {
    /// `None` if the point seems to keep integrality and the logic.
    pub(super) fn choose_branching(&self) -> Option<Choice> {
        self.branch_on_switch().or_else(|| self.branch_on_fraction()).or_else(|| branching::on_logic(&self.view()))
    }

    /// Each fractional variable, with its score by the pseudocosts.
    fn scored(&self) -> impl Iterator<Item = (usize, f64)> {
        let score = |(j, part)| (j, self.pseudocosts.score(self.pseudocosts.rises(j, part, self.stiffness(j))));
        fractions(self.view()).map(score)
    }

    fn branch_on_fraction(&self) -> Option<Choice> {
        let view = self.view();
        if let Some(dive) = self.dive {
            let preference = |j: usize| dive.preference(&view, &self.schedule.compass, j);
            let (j, _) = best_by(fractions(view).map(|(j, _)| (j, preference(j).0)))?;
            return Some(Choice { first: usize::from(preference(j).1), ..round_either_way(&view, j)? });
        }
        let (j, _) = best_by(self.scored())?;
        let is_wide = |&(j, _): &(usize, f64)| {
            self.image.is_integer[j] && self.domain.held()[j][1] - self.domain.held()[j][0] > 1.0
        };
        branching::widest_chord(&self.view())
            .filter(is_wide)
            .map_or_else(|| round_either_way(&view, j), |(j, _)| branching::next_to(&self.view(), j))
    }

    /// Improves a choice of the pseudocosts by trials.
    pub(super) fn reconsider(&mut self, choice: Choice) -> Choice {
        if choice.fraction.is_none()
            || self.dive.is_some()
            || !self.uses(Technique::Trials)
            || !self.pseudocosts.wants_trials(self.nodes)
        {
            return choice;
        }
        let (scored, work) = (self.scored().collect(), self.work());
        let (steps, reliable) =
            if self.is_thorough() { (THOROUGH_TRIAL_STEPS, THOROUGH_RELIABLE) } else { (TRIAL_STEPS, RELIABLE) };
        let trial = |j: usize| {
            self.budget.check().ok()?;
            let (x, [lower, upper], before) = (self.point[j], self.domain.held()[j], self.outer.solver.work());
            let mut rise = |bounds| self.outer.probe(j, bounds, self.cutoff.threshold(), steps);
            let rises = [rise([lower, x.floor()])?, rise([x.ceil(), upper])?];
            Some((rises, x - x.floor(), self.outer.solver.work() - before))
        };
        let best = self.pseudocosts.best_by_trials(scored, work, reliable, trial);
        best.and_then(|j| round_either_way(&self.view(), j)).unwrap_or(choice)
    }
}
