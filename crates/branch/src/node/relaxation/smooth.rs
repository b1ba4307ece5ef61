//! A relaxation with its curved rows as they are, by sequential quadratic programming.
//!
//! Each step solves for a move from the present point, with the curved rows replaced by their tangents there and with
//! the Hessian of the Lagrangian. That is Newton's method on the optimality conditions. Cones get a second, damped
//! attempt. Where it does not converge, the tree goes on with cuts.

use latus_core::{Budget, Stopped};

use super::outer::size_of_range;
use crate::rigorous::{Expansion, Image};
use crate::settings::{DECAY, MOST_SMOOTH_STEPS};
use latus_convex::active_set::ActiveSet;
use latus_convex::{Ending, Position, Relaxation, activity};

pub struct Task<'a> {
    pub bounds: &'a [[f64; 2]],
    pub rows: &'a [usize],
    pub curves: &'a [usize],
    /// How far to stay inside each curved row, as a share of the size of its terms.
    pub margin: f64,
    /// It has converged after a step that is shorter than this share of each range. The error is then about its square.
    pub tolerance: f64,
}

#[derive(Default)]
pub struct Smooth {
    /// The last solution, and the start for the next one.
    pub point: Vec<f64>,
    pub rows: Vec<(usize, f64)>,
    pub curves: Vec<(usize, f64)>,
    pub objective: f64,
    pub work: u64,
    /// For each curved row, its weight in the Hessian.
    weights: Vec<f64>,
    /// A norm has no curvature along its own direction, where a step may then run off. This share of the curvature that
    /// it has across is put there; all of it gives a quadratic that lies above the norm.
    damping: f64,
    /// For each variable, curved row and stated row.
    positions: Vec<Position>,
    expansion: Expansion,
}

/// The variables that are not fixed.
struct Columns {
    variables: Vec<usize>,
    places: Vec<Option<usize>>,
}

impl Columns {
    fn add(&self, support: &[usize], values: &[f64], weight: f64, sum: &mut [f64]) {
        support
            .iter()
            .zip(values)
            .filter_map(|(&j, value)| Some((self.places[j]?, value)))
            .for_each(|(k, value)| sum[k] += weight * value);
    }
}

impl Smooth {
    /// Starts from `point` if there is one, and else from the middle of the box.
    pub fn solve(&mut self, image: &Image, task: &Task, budget: &Budget) -> Result<Ending, Stopped> {
        let n = image.variables();
        if self.point.is_empty() {
            self.point.extend(
                task.bounds.iter().map(|[lower, upper]| if upper - lower < 1e4 { (lower + upper) / 2.0 } else { 0.0 }),
            );
        }
        self.weights.resize(image.curves.len(), 1.0);
        self.positions.resize(n + image.curves.len() + image.rows.len(), Position::Basic);
        self.point.iter_mut().zip(task.bounds).for_each(|(x, [lower, upper])| *x = x.max(*lower).min(*upper));
        let mut places = vec![None; n];
        let in_rows = task.rows.iter().flat_map(|&i| image.rows[i].entries.iter().map(|entry| entry.0));
        let used = in_rows
            .chain(task.curves.iter().flat_map(|&k| image.curves[k].support()))
            .chain(image.cost.support.iter().copied());
        used.filter(|&j| task.bounds[j][0] < task.bounds[j][1]).for_each(|j| places[j] = Some(0));
        let variables: Vec<usize> = (0..n).filter(|&j| places[j].is_some()).collect();
        variables.iter().enumerate().for_each(|(k, &j)| places[j] = Some(k));
        if 2 * (variables.len() + task.rows.len() + task.curves.len()).pow(2) * size_of::<f64>() > budget.memory {
            return Ok(Ending::Failed);
        }
        let columns = Columns { variables, places };
        let (start, has_cones) = (self.point.clone(), task.curves.iter().any(|&k| image.curves[k].sides.is_some()));
        for first_damping in [0.0, 1.0].into_iter().take(1 + usize::from(has_cones)) {
            self.damping = first_damping;
            for _ in 0..MOST_SMOOTH_STEPS {
                match self.step(image, task, &columns) {
                    Ok(length) if length < task.tolerance => return Ok(Ending::Optimal),
                    Ok(length) => self.damping = first_damping * length.min(1.0),
                    Err(Ending::Infeasible) => return Ok(Ending::Infeasible),
                    Err(_) => break,
                }
                budget.check()?;
            }
            self.point.clone_from(&start);
            self.weights.fill(1.0);
        }
        *self = Smooth { work: self.work, ..Smooth::default() };
        Ok(Ending::Failed)
    }

    /// Returns the length of the step.
    fn step(&mut self, image: &Image, task: &Task, columns: &Columns) -> Result<f64, Ending> {
        let size = columns.variables.len();
        let (mut hessian, mut gradient) = (vec![0.0; size * size], vec![0.0; size]);
        let cost = self.add_cost(image, task, columns, &mut hessian, &mut gradient);
        let tangents: Vec<_> =
            task.curves.iter().map(|&k| self.add_curve(image, k, task.margin, columns, &mut hessian)).collect();
        let sizes: Vec<f64> = columns.variables.iter().map(|&j| size_of_range(task.bounds[j])).collect();
        let hessian = hessian.chunks(size.max(1)).map(|row| row.iter().copied().enumerate().collect()).collect();
        let mut solver = ActiveSet::new(hessian, &gradient, &sizes);
        solver.set_tolerance(1e-14);
        let mut items = columns.variables.clone();
        for (k, &j) in columns.variables.iter().enumerate() {
            solver.set_bounds(k, task.bounds[j][0] - self.point[j], task.bounds[j][1] - self.point[j]);
        }
        let mut entries = Vec::with_capacity(size);
        for (&k, (slopes, room)) in task.curves.iter().zip(&tangents) {
            entries.clear();
            entries.extend(slopes.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
            solver.add_row(&entries, f64::NEG_INFINITY, *room);
            items.push(image.variables() + k);
        }
        for &i in task.rows {
            let row = &image.rows[i];
            let value = activity(&row.entries, &self.point);
            entries.clear();
            entries.extend(row.entries.iter().filter_map(|&(j, entry)| Some((columns.places[j]?, entry))));
            solver.add_row(&entries, row.bounds[0] - value, row.bounds[1] - value);
            items.push(image.variables() + image.curves.len() + i);
        }
        solver.start_from(&Vec::from_iter(items.iter().map(|&item| self.positions[item])));
        let ending = solver.solve(f64::INFINITY, 20 * items.len() + 20);
        self.work += solver.work() + 4 * (items.len() * items.len()) as u64 + 2000;
        let multipliers = match ending {
            Ending::Optimal => solver.multipliers(),
            Ending::Infeasible => solver.farkas(),
            _ => return Err(ending),
        };
        // Numbers that overflow can end the method before it has any multipliers.
        let (of_curves, of_rows) = multipliers.split_at_checked(task.curves.len()).ok_or(Ending::Failed)?;
        let pairs = |indices: &[usize], values: &[f64]| {
            indices.iter().copied().zip(values.iter().copied()).filter(|pair| pair.1 != 0.0).collect()
        };
        (self.curves, self.rows) = (pairs(task.curves, of_curves), pairs(task.rows, of_rows));
        if ending == Ending::Infeasible {
            return Err(ending);
        }
        items.iter().zip(solver.positions()).for_each(|(&item, &position)| self.positions[item] = position);
        self.objective = cost + solver.objective();
        let mut length: f64 = 0.0;
        for (k, &j) in columns.variables.iter().enumerate() {
            let [lower, upper] = task.bounds[j];
            let moved = match solver.positions()[k] {
                Position::Lower if lower.is_finite() => lower,
                Position::Upper if upper.is_finite() => upper,
                _ => self.point[j] + solver.values()[k],
            };
            length = length.max((moved - self.point[j]).abs() / (sizes[k].min(1.0) + moved.abs()));
            self.point[j] = moved;
        }
        for (&k, &multiplier) in task.curves.iter().zip(of_curves) {
            self.weights[k] = if multiplier > 0.0 { multiplier } else { (self.weights[k] * DECAY).max(1e-7) };
        }
        if length.is_finite() { Ok(length) } else { Err(Ending::Failed) }
    }

    /// Adds the cost's derivatives, with the chords in it, and returns its value.
    fn add_cost(
        &mut self,
        image: &Image,
        task: &Task,
        columns: &Columns,
        hessian: &mut [f64],
        gradient: &mut [f64],
    ) -> f64 {
        image.cost.expand(&self.point, &mut self.expansion);
        image.cost.add_hessian(1.0, &columns.places, hessian, gradient.len());
        columns.add(&image.cost.support, &self.expansion.gradient, 1.0, gradient);
        let mut value = image.cost.value(&self.expansion)[0];
        for j in image.exact().cost.squares.iter().filter(|square| square.has_chord).map(|square| square.variable) {
            if let Some(k) = columns.places[j] {
                let (weight, x, [lower, upper]) = (image.squares[j], self.point[j], task.bounds[j]);
                hessian[k * (gradient.len() + 1)] -= 2.0 * weight;
                gradient[k] += weight * (lower + upper - 2.0 * x);
                value -= weight * (x - lower) * (x - upper);
            }
        }
        value
    }

    /// Adds a curved row's part of the Hessian, and returns its gradient and how far its tangent may rise.
    fn add_curve(
        &mut self,
        image: &Image,
        k: usize,
        margin: f64,
        columns: &Columns,
        hessian: &mut [f64],
    ) -> (Vec<f64>, f64) {
        let (curve, weight, size) = (&image.curves[k], self.weights[k], columns.variables.len());
        let [excess, terms] = curve.violation(&self.point, &mut self.expansion);
        let mut gradient = vec![0.0; size];
        let Some((sides, cone)) = curve.sides.as_ref().zip(curve.bearing(&self.point, &self.expansion)) else {
            curve.function.add_hessian(weight, &columns.places, hessian, size);
            columns.add(&curve.function.support, &self.expansion.gradient, 1.0, &mut gradient);
            return (gradient, -excess - margin * terms);
        };
        // With m the lean, the norm N has the gradient (∇q/2 + m·∇m)/N, and the Hessian (∇²q/2 + ∇m∇mᵀ − ∇N∇Nᵀ)/N.
        let mut lean = vec![0.0; size];
        columns.add(&sides[0].support, &sides[0].linear, -cone.balance[0] / 2.0, &mut lean);
        columns.add(&sides[1].support, &sides[1].linear, cone.balance[1] / 2.0, &mut lean);
        columns.add(&curve.function.support, &self.expansion.gradient, 0.5 / cone.norm, &mut gradient);
        gradient.iter_mut().zip(&lean).for_each(|(slope, lean)| *slope += cone.lean / cone.norm * lean);
        let factor = weight / cone.norm.max(1e-6);
        curve.function.add_hessian(factor / 2.0, &columns.places, hessian, size);
        for (i, row) in hessian.chunks_exact_mut(size.max(1)).enumerate() {
            (0..size).for_each(|j| {
                row[j] += factor * (lean[i] * lean[j] - (1.0 - self.damping) * gradient[i] * gradient[j])
            });
        }
        sides
            .iter()
            .zip(cone.balance)
            .for_each(|(side, balance)| columns.add(&side.support, &side.linear, balance / 2.0, &mut gradient));
        (gradient, -excess - margin * terms)
    }
}
