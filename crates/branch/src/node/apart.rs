//! Regions that the driver solves as problems of their own, where presolve or a new origin may see what the tree cannot.

use std::sync::Arc;

use latus_algebra::Fractions;
use latus_convex::activity;
use latus_core::{Budget, Cause, Int, Progress, Rational, Status, Watcher};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Constraint, Interval, Model, Variable};
use latus_proof::{Fact, Steps};

use super::{Exit, Node, Worker, worth_of_cost};
use crate::branching;
use crate::job::{Break, Solved, Wanted, relayed};
use crate::rigorous::{Closed, Witness};
use crate::settings::{CLEAR_FRACTION, Technique};

/// Bounds that settle the logic.
type Logic = Vec<(usize, Interval)>;

impl Worker<'_> {
    /// Hands the node to the driver, which always ends the visit.
    pub(super) fn solve_apart<T>(&mut self, origin: Option<&Fractions>) -> Result<T, Exit> {
        let (model, logic) = self.model_of_the_node();
        let solved = self.search_apart(model, origin, self.steps.sequel());
        Err(self.exit_after(solved, logic))
    }

    /// The same without a technique that has failed here.
    pub(super) fn solve_without(&mut self, technique: Technique) -> Exit {
        let (model, logic) = self.model_of_the_node();
        let wanted = Wanted { techniques: self.wanted.techniques.without(technique), ..self.incumbents.still_wanted() };
        let solved = self.search_as(wanted, model, None, self.steps.sequel());
        self.exit_after(solved, logic)
    }

    pub(super) fn model_of_the_node(&self) -> (Model, Logic) {
        let mut model = self.model.clone();
        for (j, variable) in model.variables.iter_mut().enumerate() {
            variable.bounds = self.exact_range(j);
            self.domain.narrow_exactly(&self.root, j, true, &mut variable.bounds);
        }
        let is_zero = |j: usize| self.domain.held()[j] == [0.0; 2];
        model.semi.retain(|&(j, _)| !is_zero(j) && !self.domain.is_on(j));
        // The checker knows a set by its number, so one that is settled stays, with no members.
        let settled = (0..model.sets.len()).filter(|&k| branching::on_set(&self.view(), k, |j| !is_zero(j)).is_none());
        settled.for_each(|k| model.sets[k].members.clear());
        let in_logic = self.model.in_logic().into_iter().enumerate().filter(|(_, in_logic)| *in_logic);
        let logic: Vec<_> = in_logic.map(|(j, _)| (j, model.variables[j].bounds.clone())).collect();
        model.variables.resize_with(self.image.variables(), Variable::unused);
        (model, logic)
    }

    /// Searches a part of the node, and takes its points.
    pub(super) fn search_apart(&mut self, model: Model, origin: Option<&Fractions>, steps: Steps) -> Solved {
        self.search_as(self.still_wanted(), model, origin, steps)
    }

    /// What to ask of a search of a part of this model.
    pub(super) fn still_wanted(&self) -> Wanted {
        let rises = self.pseudocosts.means(worth_of_cost(self.model, &self.cutoff));
        Wanted { rises, ..self.incumbents.still_wanted() }
    }

    fn search_as(&mut self, wanted: Wanted, model: Model, origin: Option<&Fractions>, steps: Steps) -> Solved {
        let counts = self.counts();
        let others = self.watcher.and_then(|_| self.value_of(self.best_waiting)).unwrap_or(f64::INFINITY);
        let is_bounded = self.best_waiting > f64::NEG_INFINITY;
        let pass = |own: Progress, watcher: &dyn Watcher| {
            let (nodes, iterations) = (own.nodes + counts.nodes, own.iterations + counts.iterations);
            let bound = own.bound.filter(|_| is_bounded).map(|bound| bound.min(others));
            watcher.report(&Progress { nodes, iterations, bound, ..own });
        };
        let mut solved = relayed(&Budget { watcher: self.watcher, ..*self.budget }, pass, |budget| {
            self.driver.solve_region((model, steps), origin, wanted, budget)
        });
        self.apart = self.apart + solved.counts;
        solved.points.drain(..).for_each(|found| _ = self.offer(found.point));
        solved
    }

    /// How the visit ends, after a search of all that is left of the node.
    pub(super) fn exit_after(&mut self, solved: Solved, logic: Logic) -> Exit {
        let level = solved.bound.as_ref().map(|bound| self.incumbents.level_of(bound));
        if let Err(closed) = Closed::by_search(&solved, &mut self.steps) {
            level.into_iter().for_each(|level| self.lower_floor(level));
            return closed.into();
        }
        if solved.status == Status::Unbounded {
            return Exit::Break(Break::Unbounded([logic, solved.logic].concat()));
        }
        // A witness's bound is rounded up where the cost takes steps, which the search may not have known.
        let level = level.map(|level| if self.image.exact().cost.is_integer { level.floor().into() } else { level });
        self.parting_witness = level.map(|level| Arc::new(Witness::exactly(&level, solved.steps, &self.image)));
        match solved.cause {
            None | Some(Cause::Memory) => Exit::Break(Break::Stopped),
            Some(cause) => Exit::Stuck(cause),
        }
    }

    /// Ends the search if the objective falls without end along some ray. The model has no logic.
    pub(super) fn look_for_ray(&mut self) -> Result<(), Exit> {
        if self.has_ray.is_none() {
            self.has_ray = Some(self.driver.has_ray(self.model)?);
        }
        if self.has_ray == Some(true) { Err(Exit::Break(Break::Ray)) } else { Ok(()) }
    }

    /// A path that grows very deep in an endless box follows a line. Either the cost falls along it, too gently for
    /// floats to see, or it is level, and then no split of one variable ever leaves the line. A split of a form may.
    pub(super) fn leave_endless_line(&mut self, node: &Node) -> Result<(), Exit> {
        let is_endless = |j: usize| self.image.is_integer[j] && self.domain.bounds()[j].iter().any(|x| x.is_infinite());
        if node.depth == 0
            || !(node.depth as usize).is_multiple_of(self.longest_plunge())
            || self.dive.is_some()
            || !(0..self.model.variables.len()).any(is_endless)
        {
            return Ok(());
        }
        if !self.model.has_logic() {
            self.look_for_ray()?;
        }
        self.fractional_form().map_or(Ok(()), |(form, floor)| Err(self.split_apart(form, floor)))
    }

    /// A row of the matrix, or of a matrix of second derivatives, that takes integer values and is fractional at the
    /// point; and the integer below. Such rows are constant along a level line.
    fn fractional_form(&self) -> Option<(Quadratic, Int)> {
        let functions = self.model.constraints.iter().map(|row| &row.function).chain([&self.model.objective.function]);
        let forms = functions.flat_map(|function| {
            function.hessian(self.model.variables.len()).into_iter().chain([function.linear.clone()])
        });
        forms.into_iter().find_map(|mut entries| {
            entries.retain(|entry| self.image.is_integer[entry.0] && !self.domain.is_fixed(entry.0));
            let mut form = Quadratic::affine(entries, Rational::ZERO);
            form.make_primitive();
            let floats: Vec<_> = form.linear.iter().map(|(j, entry)| (*j, entry.to_f64())).collect();
            let value = activity(&floats, &self.point);
            let is_fractional = floats.len() > 1 && (value - value.round()).abs() > CLEAR_FRACTION;
            Some((form, Int::from_f64(value.floor()).filter(|_| is_fractional)?))
        })
    }

    /// Searches the part of the node in which the form is above `floor`, and then the rest.
    fn split_apart(&mut self, form: Quadratic, floor: Int) -> Exit {
        let (model, logic) = self.model_of_the_node();
        let with_row = |function: Quadratic, fact: Fact| {
            let mut model = model.clone();
            model.constraints.push(Constraint::linear(function, fact));
            model
        };
        let at_most = Quadratic { constant: (-&floor).into(), ..form.clone() };
        let above = Quadratic { constant: (floor + Int::ONE).into(), ..form.negated() };
        let (mut steps, mut first) = (self.steps.sequel(), None);
        let mut search_above = |steps: &mut Steps, more: Fact| {
            let solved = self.search_apart(with_row(above.clone(), steps.round(more)), None, steps.sequel());
            steps.append(&solved.steps);
            first = Some(solved);
        };
        let fact = steps.cut(&at_most.linear, &at_most.constant, &mut search_above);
        if !steps.are_wanted() {
            search_above(&mut steps, fact);
        }
        let first = first.expect("it has been searched");
        if matches!(first.status, Status::Limit | Status::Unbounded) {
            return self.exit_after(Solved { bound: None, ..first }, logic);
        }
        first.bound.into_iter().for_each(|bound| self.lower_floor(self.incumbents.level_of(&bound)));
        let second = self.search_apart(with_row(at_most, fact), None, steps);
        self.exit_after(second, logic)
    }
}
