//! Solving under a tolerance: a bound for the loosened rows, and a point that misses the written ones as little as it
//! can. docs/statuses.md says what each status then promises.
//!
//! The loosened problem is an ordinary one, which any method solves exactly. It always comes first, because a model that
//! rounding has made infeasible can take long to refute, and because only its bound shows that an exact answer is the
//! one that was meant.

mod least_miss;

use latus_core::tolerance::{Miss, Tolerance};
use latus_core::{Answer, Budget, Cause, Duals, Effort, NotConvex, Outcome, Point, Problem, Rational, Status};
use latus_presolve::tolerance::{Loosened, Misses, Scales, has_rounded_rows};

use super::check::Gaps;
use super::searches::{self, Options};
use super::short;
use crate::report::describe_miss;

/// The loosenings that are tried, as parts of the tolerance: the least that the contract allows, and the one that
/// `infeasible` has to hold for.
const LOOSENING_PARTS: [i64; 2] = [1000, 2];
/// A point that uses only one part in this many of the loosening, as an interior one does, needs no second solve.
const SLIGHT_PARTS: i64 = 64;
/// A quarter of the gap is kept back from the search, but no more than one in this many of the objective.
const KEPT_GAP: i64 = 1_000_000;
/// The effort for a side solve, beyond a multiple of what the loosened problem took.
const BASE_EFFORT: u64 = 2_000;
/// The same for the exact answer where no gap was asked for, which is about a second.
const BASE_EXACT_EFFORT: u64 = 30_000;
/// Where a gap was asked for, only a model that took at most this effort is solved again as written.
const SMALL_EFFORT: u64 = 100;

/// An answer, with what its message has to say about the tolerance.
pub struct Tolerated {
    pub answer: Answer,
    pub note: String,
}

impl From<Answer> for Tolerated {
    fn from(answer: Answer) -> Tolerated {
        Tolerated { answer, note: String::new() }
    }
}

/// Whether a problem that is infeasible as written may be so by rounding alone. It takes bounded work.
pub fn may_be_rounding(problem: &Problem, budget: &Budget) -> bool {
    let effort = Effort::at_most(BASE_EFFORT);
    let budget = Budget { effort: Some(&effort), watcher: None, ..*budget };
    let is_refuted = || {
        let tolerance = part_of(&crate::Tolerance::Auto.widest().0, LOOSENING_PARTS[1]);
        let mut loosened = Scales::of(problem, &budget).ok()?.loosen(problem, &tolerance).problem;
        loosened.objective = latus_core::Affine::zero(problem.variables()).into();
        let answer = searches::solve(&loosened, &Options::default(), &budget).ok()?;
        Some(answer.outcome.status == Status::Infeasible)
    };
    has_rounded_rows(problem) && is_refuted() != Some(true)
}

fn part_of(allowed: &Rational, parts: i64) -> Tolerance {
    Tolerance { allowed: allowed.clone(), loosening: allowed / Rational::from(parts) }
}

/// One instance under a tolerance.
pub struct Lenient<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub allowed: Rational,
    /// Whether the exact answer is preferred.
    pub is_auto: bool,
    pub budget: &'a Budget<'a>,
}

impl Lenient<'_> {
    pub fn solve(&self) -> Result<Tolerated, NotConvex> {
        let Ok(scales) = Scales::of(self.problem, self.budget) else {
            return Ok(Answer { outcome: Outcome::new(Status::Limit), proof: None }.into());
        };
        let effort = Effort::at_most(u64::MAX);
        let counted = Budget { effort: self.budget.effort.or(Some(&effort)), ..*self.budget };
        // What presolve recognises in the rows as written, such as a cone that is multiplied out, may be lost.
        let Ok((mut answer, tolerance)) = self.solve_loosened(&scales, &counted) else {
            return searches::solve(self.problem, self.options, self.budget).map(Tolerated::from);
        };
        let mut warning = "";
        match answer.outcome.status {
            Status::Unbounded => return self.confirm_unbounded(),
            Status::Infeasible | Status::Limit => {}
            _ if self.is_final(&answer.outcome) => {}
            _ => {
                match self.exact_answer(&mut answer.outcome, effort.spent()) {
                    Ok(exact) => return Ok(exact.into()),
                    Err(reason) => warning = reason,
                }
                self.reduce_the_miss(&mut answer.outcome, &scales, &tolerance, effort.spent());
            }
        }
        Ok(self.conclude(answer, &scales, tolerance, warning))
    }

    fn gaps(&self) -> Gaps<'_> {
        Gaps { relative: self.options.gap.as_ref(), absolute: self.options.absolute_gap.as_ref() }
    }

    fn has_gap(&self) -> bool {
        self.options.gap.is_some() || self.options.absolute_gap.is_some()
    }

    fn is_close_enough(&self, value: &Rational, bound: &Rational) -> bool {
        self.gaps().is_no_worse(self.problem.sense, value, bound)
    }

    /// Solves at the least loosening that leaves a point.
    fn solve_loosened(&self, scales: &Scales, budget: &Budget) -> Result<(Answer, Tolerance), NotConvex> {
        let [least, widest] = LOOSENING_PARTS.map(|parts| part_of(&self.allowed, parts));
        let first = self.solve_at(scales, &least, budget)?;
        let has_no_point =
            first.outcome.status == Status::Infeasible || first.outcome.cause == Some(Cause::NoExactPoint);
        if !has_no_point {
            return Ok((first, least));
        } else if !has_rounded_rows(self.problem) {
            return Ok((first, widest));
        }
        let mut second = self.solve_at(scales, &widest, budget)?;
        add_work(&mut second.outcome, &first.outcome);
        Ok((second, widest))
    }

    fn solve_at(&self, scales: &Scales, tolerance: &Tolerance, budget: &Budget) -> Result<Answer, NotConvex> {
        let Loosened { problem, sources, leeway } = scales.loosen(self.problem, tolerance);
        let mut options = Options { leeway: Some(leeway), ..self.options.clone() };
        // The rest of the gap is for the point to spend on missing less. Over integers alone it has nothing to spend.
        if !problem.continuous.is_empty() && options.best <= 1 && has_rounded_rows(self.problem) {
            let kept = Rational::new(1, KEPT_GAP) / self.gaps().relative().max(Rational::new(4, KEPT_GAP));
            let share = Rational::ONE - kept;
            options.gap = Some(self.gaps().relative() * &share);
            options.absolute_gap = options.absolute_gap.map(|gap| gap * &share);
        }
        let mut answer = short::or_search(&problem, &options, budget)?;
        if let Some(duals) = &mut answer.outcome.duals {
            gather_duals(duals, &sources, self.problem.constraints.len());
        }
        Ok(answer)
    }

    /// Whether the loosened problem's answer is exactly feasible, and as close to the optimum as was asked for.
    fn is_final(&self, outcome: &Outcome) -> bool {
        let is_exact = |point: &Point| self.problem.is_feasible_over(&point.values, &point.denominator);
        let is_enough = outcome.status == Status::Optimal || self.has_gap() || !self.is_auto;
        (is_enough || !has_rounded_rows(self.problem)) && outcome.points.iter().all(is_exact)
    }

    /// Rays are the same for the rows as written, which have yet to show a point.
    fn confirm_unbounded(&self) -> Result<Tolerated, NotConvex> {
        let answer = searches::solve(self.problem, self.options, self.budget)?;
        if matches!(answer.outcome.status, Status::Unbounded | Status::Limit) {
            return Ok(answer.into());
        }
        let note = "the model is unbounded within the tolerance, and not as it is written".to_owned();
        Ok(Tolerated { answer: Answer { outcome: Outcome::new(Status::Limit), proof: None }, note })
    }

    /// The answer to the problem as written, if `auto` finds it soon and loosening does not better it. The error is a
    /// warning, or empty.
    fn exact_answer(&self, loosened: &mut Outcome, spent: u64) -> Result<Answer, &'static str> {
        // Within a gap any exact point will do, and the one that misses least needs no search.
        let is_left_to_the_point =
            self.has_gap() && (self.has_choices() || spent > SMALL_EFFORT) && !self.problem.continuous.is_empty();
        if !self.is_auto || is_left_to_the_point || !has_rounded_rows(self.problem) {
            return Err("");
        }
        let effort = Effort::at_most(if self.has_gap() { BASE_EFFORT + spent } else { BASE_EXACT_EFFORT + 3 * spent });
        let budget = Budget { effort: Some(&effort), watcher: None, ..*self.budget };
        let mut exact = short::or_search(self.problem, self.options, &budget).map_err(|_| "")?;
        let own = &exact.outcome.points;
        let bounds = loosened.bound.iter().chain(loosened.points.iter().skip(1).map(|point| &point.objective));
        let is_as_good = own.len() == loosened.points.len()
            && own.iter().zip(bounds).all(|(point, bound)| self.is_close_enough(&point.objective, bound));
        let warning = match exact.outcome.status {
            Status::Optimal | Status::WithinGap if is_as_good => {
                add_work(&mut exact.outcome, loosened);
                return Ok(exact);
            }
            Status::Infeasible => "as it is written, the model is infeasible",
            Status::Optimal => "as it is written, the model has a worse optimum",
            _ => "",
        };
        add_work(loosened, &exact.outcome);
        Err(warning)
    }

    /// The optimum of the loosened rows uses all of their room. Replaces it by a point that uses only what it needs.
    fn reduce_the_miss(&self, outcome: &mut Outcome, scales: &Scales, tolerance: &Tolerance, spent: u64) {
        let ([point], Some(bound)) = (&mut outcome.points[..], &outcome.bound) else { return };
        let effort = Effort::at_most(BASE_EFFORT + 2 * spent);
        let budget = Budget { effort: Some(&effort), watcher: None, ..*self.budget };
        let misses = |point: &Point| scales.misses(self.problem, &point.values, &point.denominator);
        let is_large = |old: &Misses| &old.rounded * Rational::from(SLIGHT_PARTS) > tolerance.loosening;
        let Some(old) = misses(point).filter(is_large).map(Misses::largest) else { return };
        let is_better = |other: &Point| {
            self.is_close_enough(&other.objective, bound)
                && misses(other).is_some_and(|own| own.are_within(tolerance) && own.largest() < old)
        };
        // Under a linear cost the optimum is a vertex, and no dearer than any other point.
        let may_be_any = self.has_gap() && self.problem.objective.has_quadratic_terms() && self.has_choices();
        let restored = may_be_any.then(|| least_miss::restored(self.problem, scales, point, &budget)).flatten();
        let near = || least_miss::near(self.problem, scales, point, &budget).filter(is_better);
        if let Some(better) = restored.filter(is_better).or_else(near) {
            *point = better;
        }
    }

    fn has_choices(&self) -> bool {
        self.problem.continuous.len() < self.problem.variables() || self.problem.has_logic()
    }

    /// Gives the loosened problem's answer the status and the claim that it has for the problem as written.
    fn conclude(&self, answer: Answer, scales: &Scales, tolerance: Tolerance, warning: &str) -> Tolerated {
        let Answer { mut outcome, proof } = answer;
        let misses =
            outcome.points.iter().filter_map(|point| scales.misses(self.problem, &point.values, &point.denominator));
        let largest = misses.map(|misses| misses.largest()).max().unwrap_or_default();
        if matches!(outcome.status, Status::Optimal | Status::WithinGap) {
            outcome.status = match outcome.points.first() {
                _ if largest.is_positive() => Status::WithinTolerance,
                Some(best) if outcome.bound.as_ref() != Some(&best.objective) => Status::WithinGap,
                _ => outcome.status,
            };
        }
        let mut note = String::new();
        if largest.is_positive() {
            note = describe_miss(&largest);
            note.extend((!warning.is_empty()).then(|| format!("; {warning}")));
        } else if !has_rounded_rows(self.problem) {
            return Answer { outcome, proof }.into();
        }
        outcome.miss = Some(Box::new(Miss { tolerance, largest }));
        let proof = proof.map(|proof| latus_proof::under_tolerance(self.problem, &outcome, &proof));
        Tolerated { answer: Answer { outcome, proof }, note }
    }
}

fn add_work(outcome: &mut Outcome, other: &Outcome) {
    outcome.nodes += other.nodes;
    outcome.iterations += other.iterations;
}

/// The dual of an equation is the sum of those of its two halves.
fn gather_duals(duals: &mut Duals, sources: &[usize], rows: usize) {
    let mut sums = vec![Some(Rational::ZERO); rows];
    for (dual, &source) in duals.rows.iter().zip(sources) {
        sums[source] = sums[source].take().zip(dual.as_ref()).map(|(sum, dual)| sum + dual);
    }
    duals.rows = sums;
}
