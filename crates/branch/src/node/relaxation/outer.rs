//! The polyhedral relaxation of a node: the linear rows and the cuts, under the convex cost.

use latus_core::{Budget, Stopped};
use smallvec::SmallVec;

use super::decomposed;
use super::switches::Switches;
use crate::formulation::Row;
use crate::node::cut_rows::CutRows;
use crate::rigorous::{Domain, Image, RowImage};
use crate::settings::{DEAR_STEPS_PER_CALL, DEAR_VARIABLES, MOST_STEPS_PER_ITEM, STEPS_PER_CALL};
use latus_convex::active_set::ActiveSet;
use latus_convex::simplex::Simplex;
use latus_convex::{Ending, FREE, Position, Relaxation};

/// Taken off the cost of a column that has no bound on the side where it gains nothing, so that the error in its
/// reduced cost cannot spoil the proved bound.
const COST_MARGIN: f64 = 1e-9;

pub struct Outer {
    pub solver: Box<dyn Relaxation>,
    /// The variable of each column, and the column of each variable.
    pub variables: Vec<usize>,
    pub columns: Vec<Option<usize>>,
    /// The image's row for each row here. The cuts come last in both, from `first_cut` on in the image.
    pub rows: Vec<usize>,
    pub first_cut: usize,
    pub cut_rows: CutRows,
    /// The bounds that the solver has, item by item.
    pub bounds: Vec<[f64; 2]>,
    /// Whether any row so far has held only in a part of the box.
    has_local_rows: bool,
    costs: Vec<f64>,
    margins: Vec<f64>,
    /// Each column whose square is replaced by a chord, with the square's weight.
    chords: Vec<(usize, f64)>,
    /// What the chords add to the cost.
    offset: f64,
    /// Whether the cost's squares are replaced by their secants between neighbouring integers.
    pub has_secants: bool,
    /// Whether it is a linear program, whose vertices cuts can take off.
    pub has_tableau: bool,
    /// How the last solve ended.
    pub ending: Ending,
}

/// About how far a variable ranges, for scaling.
pub fn size_of_range([lower, upper]: [f64; 2]) -> f64 {
    if upper > lower && upper - lower < 1e4 { upper - lower } else { 1.0 }
}

impl Outer {
    pub fn new(image: &Image, root: &Domain, switches: &Switches) -> Outer {
        let rows: Vec<usize> = (0..image.rows.len()).filter(|&i| !switches.is_left_out[i]).collect();
        let mut columns = vec![Some(0); image.variables()];
        switches.all.iter().for_each(|switch| columns[switch.variable] = None);
        image
            .exact()
            .variables
            .iter()
            .zip(&mut columns)
            .filter(|(variable, _)| variable.is_fixed())
            .for_each(|(_, column)| *column = None);
        let used = rows.iter().flat_map(|&i| image.rows[i].entries.iter().map(|entry| entry.0));
        let used =
            used.chain(image.cost.support.iter().copied()).chain(image.curves.iter().flat_map(|curve| curve.support()));
        let of_products =
            image.exact().products.iter().flat_map(|product| [product.variable, product.factors.0, product.factors.1]);
        used.chain(of_products).for_each(|j| columns[j] = Some(0));
        let variables: Vec<usize> = (0..columns.len()).filter(|&j| columns[j].is_some()).collect();
        variables.iter().enumerate().for_each(|(column, &j)| columns[j] = Some(column));

        let (n, cost) = (variables.len(), &image.exact().cost);
        let column_of = |j: usize| columns[j].expect("the cost's variables are columns");
        let mut costs = vec![0.0; n];
        image.cost.support.iter().zip(&image.cost.linear).for_each(|(&j, &slope)| costs[column_of(j)] = slope);
        let (chords, kept): (Vec<_>, Vec<_>) = cost.squares.iter().partition(|square| square.has_chord);
        let chords: Vec<_> =
            chords.iter().map(|square| (column_of(square.variable), image.squares[square.variable])).collect();
        let is_linear_between_integers = cost.function.products.iter().all(|((i, j), _)| i == j)
            && kept.iter().all(|square| image.is_integer[square.variable]);
        let solver: Box<dyn Relaxation> = if let Some(ties) = &image.exact().ties {
            Box::new(decomposed::relaxation(image, ties, &columns, &costs))
        } else if is_linear_between_integers {
            let mut squares = vec![0.0; n];
            kept.iter().for_each(|square| squares[column_of(square.variable)] = image.squares[square.variable]);
            Box::new(Simplex::new(&costs, &squares))
        } else {
            let mut hessian = image.cost.sparse_hessian(&columns, n);
            for &(column, weight) in &chords {
                match hessian[column].iter_mut().find(|entry| entry.0 == column) {
                    Some(entry) => entry.1 -= 2.0 * weight,
                    None => hessian[column].push((column, -2.0 * weight)),
                }
            }
            Box::new(ActiveSet::new(
                hessian,
                &costs,
                &Vec::from_iter(variables.iter().map(|&j| size_of_range(root.bounds()[j]))),
            ))
        };
        let margin = |(&j, &cost): (&usize, &f64)| match root.bounds()[j].map(f64::is_finite) {
            _ if image.squares[j] > 0.0 || image.exact().needs_gap => 0.0,
            [true, false] if cost <= 0.0 => -COST_MARGIN,
            [false, true] if cost >= 0.0 => COST_MARGIN,
            _ => 0.0,
        };
        let is_integer = variables.iter().all(|&j| image.is_integer[j]);
        let mut outer = Outer {
            solver,
            margins: variables.iter().zip(&costs).map(margin).collect(),
            variables,
            columns,
            rows: Vec::with_capacity(rows.len()),
            first_cut: image.rows.len(),
            cut_rows: CutRows::new(is_integer),
            bounds: vec![FREE; n],
            has_local_rows: false,
            costs,
            chords,
            offset: 0.0,
            has_secants: is_linear_between_integers && !kept.is_empty(),
            has_tableau: is_linear_between_integers,
            ending: Ending::Unfinished,
        };
        (0..n)
            .filter(|&k| outer.margins[k] != 0.0)
            .for_each(|k| outer.solver.set_cost(k, outer.costs[k] + outer.margins[k]));
        rows.into_iter().for_each(|i| outer.load_row(image, i));
        outer
    }

    fn by_columns(&self, row: &RowImage) -> SmallVec<[(usize, f64); 32]> {
        let column_of = |j: usize| self.columns[j].expect("a row's variables are columns");
        row.entries.iter().map(|&(j, entry)| (column_of(j), entry)).collect()
    }

    pub fn load_row(&mut self, image: &Image, i: usize) {
        let row = &image.rows[i];
        self.solver.add_row(&self.by_columns(row), row.bounds[0], row.bounds[1]);
        self.has_local_rows |= !image.exact().rows[i].scope.is_global();
        self.bounds.push(row.bounds);
        self.rows.push(i);
    }

    /// Rewrites the row at this place, which keeps its position. Only a linear program can do that.
    pub fn replace_row(&mut self, image: &mut Image, place: usize, row: Row) {
        self.has_local_rows |= !row.scope.is_global();
        image.replace_row(self.rows[place], row);
        let row = &image.rows[self.rows[place]];
        let is_replaced = self.solver.replace_row(place, &self.by_columns(row), row.bounds[0], row.bounds[1]);
        debug_assert!(is_replaced);
        self.bounds[self.variables.len() + place] = row.bounds;
    }

    /// Gives the solver the node's bounds, the rows that hold there, and the chords.
    pub fn load(&mut self, image: &Image, domain: &Domain) {
        let mut set = |item: usize, bounds: [f64; 2]| {
            if self.bounds[item] != bounds {
                self.bounds[item] = bounds;
                self.solver.set_bounds(item, bounds[0], bounds[1]);
            }
        };
        let held = domain.held();
        self.variables.iter().enumerate().for_each(|(column, &j)| set(column, held[j]));
        if self.has_local_rows {
            for (item, &i) in (self.variables.len()..).zip(&self.rows) {
                set(item, if domain.is_within(&image.exact().rows[i].scope) { image.rows[i].bounds } else { FREE });
            }
        }
        self.offset = 0.0;
        for &(column, weight) in &self.chords {
            let [lower, upper] = self.bounds[column];
            self.solver.set_cost(column, self.costs[column] + weight * (lower + upper));
            self.offset -= weight * lower * upper;
        }
    }

    /// Solves with what was last loaded.
    pub fn solve(&mut self, cutoff: f64, budget: &Budget) -> Result<Ending, Stopped> {
        let mut ending = Ending::Unfinished;
        let is_dear = !self.has_tableau && self.bounds.len() > DEAR_VARIABLES;
        let steps = if is_dear { DEAR_STEPS_PER_CALL } else { STEPS_PER_CALL };
        for _ in 0..=MOST_STEPS_PER_ITEM * self.bounds.len() / steps + 1 {
            ending = self.solver.solve(cutoff - self.offset, steps);
            if ending == Ending::Unbounded && self.margins.iter().any(|&margin| margin != 0.0) {
                // A margin may have tilted a level ray.
                (0..self.margins.len())
                    .filter(|&k| std::mem::take(&mut self.margins[k]) != 0.0)
                    .for_each(|k| self.solver.set_cost(k, self.costs[k]));
            } else if ending != Ending::Unfinished {
                break;
            }
            budget.check()?;
            if self.solver.bytes() > budget.memory / 2 {
                return Err(Stopped);
            }
        }
        self.age_cuts();
        self.ending = ending;
        Ok(ending)
    }

    /// About how far the cost would rise within these bounds of a variable.
    pub fn probe(&mut self, variable: usize, bounds: [f64; 2], cutoff: f64, steps: usize) -> Option<f64> {
        self.solver.probe(self.columns[variable]?, bounds, cutoff - self.offset, steps)
    }

    /// The weights of the image's rows that leave this basic variable alone among the basic ones.
    pub fn tableau_row(&mut self, variable: usize) -> Vec<(usize, f64)> {
        let weights = self.columns[variable].map(|column| self.solver.tableau_multipliers(column));
        weights.into_iter().flatten().map(|(row, weight)| (self.rows[row], weight)).collect()
    }

    /// Makes the solver's factors anew, which sheds their rounding errors.
    pub fn refresh(&mut self) {
        let positions = self.solver.positions().to_vec();
        self.solver.start_from(&positions);
    }

    pub fn objective(&self) -> f64 {
        self.solver.objective() + self.offset
    }

    /// A variable that is no column gets the value in its range that is nearest to 0.
    pub fn read_point(&self, domain: &Domain, point: &mut Vec<f64>) {
        let values = self.solver.values();
        point.clear();
        point.extend(self.columns.iter().zip(domain.held()).map(|(column, [lower, upper])| {
            column.and_then(|column| values.get(column).copied()).unwrap_or(0.0_f64.max(*lower).min(*upper))
        }));
    }

    /// The entries that are not 0, by the image's rows.
    pub fn read_multipliers(&self, dense: &[f64], multipliers: &mut Vec<(usize, f64)>) {
        multipliers.clear();
        multipliers.extend(self.rows.iter().copied().zip(dense.iter().copied()).filter(|entry| entry.1 != 0.0));
    }

    /// The position of each variable, and of each of the image's rows.
    pub fn positions(&self, image: &Image, point: &[f64], domain: &Domain) -> Vec<Position> {
        let (own, n) = (self.solver.positions(), image.variables());
        let aside = |j: usize| {
            if point[j] == domain.held()[j][1] {
                Position::Upper
            } else if point[j] == domain.held()[j][0] {
                Position::Lower
            } else {
                Position::Between
            }
        };
        let mut positions: Vec<Position> =
            (0..n).map(|j| self.columns[j].map_or_else(|| aside(j), |column| own[column])).collect();
        positions.resize(n + image.rows.len(), Position::Basic);
        self.rows.iter().zip(&own[self.variables.len()..]).for_each(|(&i, &position)| positions[n + i] = position);
        positions
    }
}
