//! From a model to its formulation: rounds rows of integers, and relaxes what curves the wrong way.

use latus_core::{Budget, Int, Rational, Stopped};
use latus_presolve::model::curvature::{Block, blocks};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Constraint, Inequality, Model, Shape};
use latus_proof::{Fact, Side, Steps, Term};

use super::admit::{Refusal, admit, spoiling};
use super::lifting::Lifting;
use super::multiples::multiples;
use super::perspective::{Part, Perspectives};
use super::{Cone, Cost, Curve, Formulation, Row, Scope, Search, Square, Ties, Unit, diagonal, merge_parallel};
use crate::settings::{Technique, Techniques};

/// With at most this many products for each variable, an indefinite cost gets a variable for each product. Denser ones
/// do better with a shift of the diagonal, as the families `grid` and `indefinite` show.
const SPARSE_PRODUCTS: usize = 3;
/// In a spatial search, a block of this many variables with this share of all products gets the shift. Under rows, whose
/// multiples need the products, it does so only beyond this many of those.
const FEWEST_SHIFTED: usize = 16;
const DENSE_SHARE: f64 = 0.33;
const MOST_LIFTED: usize = 1500;

/// The model gains the bounds that its rows of wrong curvature need.
pub fn formulate(
    model: &mut Model,
    techniques: Techniques,
    steps: &mut Steps,
    budget: &Budget,
) -> Result<Formulation, Refusal> {
    let mut search = admit(model, steps, budget)?;
    let (ties, squares) = Ties::find(model, techniques, steps, budget)?.unzip();
    let perspectives =
        if ties.is_some() { Perspectives::default() } else { Perspectives::find(model, search, techniques, budget)? };
    if search == Search::Integer && !perspectives.links.is_empty() {
        search = Search::Lifted;
    }
    let mut builder = Builder {
        model,
        budget,
        search,
        lifting: Lifting::new(model.variables.clone(), perspectives.links),
        rows: Vec::with_capacity(model.constraints.len()),
        curves: Vec::new(),
        needs_gap: search == Search::Spatial,
    };
    let cost = builder.cost(&perspectives.of_cost, squares, steps)?;
    for (index, constraint) in model.constraints.iter().enumerate() {
        builder.add(constraint, perspectives.of_rows.get(&index), steps)?;
    }
    let mut inequalities = Vec::new();
    if search == Search::Spatial {
        builder.lift_curves(steps);
    }
    if search == Search::Spatial && techniques.has(Technique::Multiples) {
        for row in multiples(model, &mut builder.lifting, steps, budget)? {
            if row.facts[0].is_some() { &mut builder.rows } else { &mut inequalities }.push(row);
        }
    }
    for square in builder.lifting.products() {
        inequalities.extend(square.link.iter().flat_map(|link| link.switched_bounds(square, &model.variables, steps)));
    }
    let Builder { lifting, rows, curves, needs_gap, .. } = builder;
    let (variables, products) = lifting.into_parts();
    let rows = merge_parallel(rows);
    let units = if search == Search::Spatial { Unit::of_factors(&products, &variables, steps) } else { Vec::new() };
    Ok(Formulation { variables, cost, rows, curves, products, multiples: inequalities, units, ties, search, needs_gap })
}

fn is_separable(function: &Quadratic) -> bool {
    function.products.iter().all(|((i, j), _)| i == j)
}

struct Builder<'a> {
    model: &'a Model,
    budget: &'a Budget<'a>,
    search: Search,
    lifting: Lifting,
    rows: Vec<Row>,
    curves: Vec<Curve>,
    needs_gap: bool,
}

impl Builder<'_> {
    /// `switched` has the squares that get perspectives, and `kept` those of a decomposition.
    fn cost(&mut self, switched: &Part, kept: Option<Vec<Square>>, steps: &mut Steps) -> Result<Cost, Stopped> {
        let (objective, variables) = (&self.model.objective, &self.model.variables);
        let is_integer = self.model.is_over_integers(&objective.function);
        let fact = if is_integer { steps.round(objective.fact) } else { objective.fact };
        let mut cost =
            Inequality { function: Quadratic { constant: Rational::ZERO, ..objective.function.clone() }, fact };
        let mending = if objective.is_convex { None } else { spoiling(&cost.function, self.budget)? };
        let mut terms = self.lifting.lift_part(&mut cost.function, switched, steps);
        if !objective.is_convex && mending.is_none() {
            let mut is_lifted = vec![false; variables.len()];
            for block in blocks(&cost.function.products, self.budget)? {
                let lifts = self.suits_lifting(&block)?;
                block.variables.iter().for_each(|&j| is_lifted[j] = lifts);
            }
            terms.extend(self.lift(&mut cost.function, |j| is_lifted[j], steps));
        }
        if self.search != Search::Integer && is_separable(&cost.function) {
            terms.extend(self.lifting.lift(&mut cost.function, |_, _| true, steps));
        }
        if !terms.is_empty() {
            cost.fact = steps.sum(&[vec![cost.fact.into()], terms].concat());
        }
        let mut squares = Vec::new();
        let needs_blocks = !objective.is_convex
            || (self.model.has_choices() || self.search == Search::Spatial)
                && cost.function.factors().any(|j| variables[j].bounds.ends().is_none());
        if let Some(kept) = kept {
            squares = kept;
        } else if is_separable(&cost.function) {
            squares
                .extend(cost.function.products.iter().map(|((j, _), weight)| diagonal::whole(*j, weight, variables)));
        } else if needs_blocks {
            for block in blocks(&cost.function.products, self.budget)? {
                let of_block =
                    diagonal::squares_of(&block, variables, objective.is_convex, mending.as_ref(), self.budget);
                squares.extend(of_block?);
            }
            squares.sort_by_key(|square: &Square| square.variable);
        }
        self.needs_gap |= squares.iter().any(|square| square.has_chord && !variables[square.variable].is_integer);
        if !squares.is_empty() && steps.are_wanted() {
            steps.convex(
                cost.fact,
                &Vec::from_iter(squares.iter().map(|square| (square.variable, square.weight.clone()))),
            );
        }
        Ok(Cost { function: cost.function, fact: cost.fact, squares, is_integer })
    }

    /// Gives a variable to each chosen product of a function that is not convex. Without spatial branching, those of
    /// two continuous variables are convex, and stay.
    fn lift(&mut self, function: &mut Quadratic, is_chosen: impl Fn(usize) -> bool, steps: &mut Steps) -> Vec<Term> {
        let (variables, is_spatial) = (&self.model.variables, self.search == Search::Spatial);
        let lifts = |i: usize, j: usize| is_spatial || variables[i].is_integer || variables[j].is_integer;
        self.lifting.lift(function, |i, j| is_chosen(i) && lifts(i, j), steps)
    }

    /// A curved row whose products all have variables holds for those too.
    fn lift_curves(&mut self, steps: &mut Steps) {
        for curve in self.curves.iter().filter(|curve| curve.scope.is_global()) {
            let mut function = curve.inequality.function.clone();
            if function.products.iter().all(|&((i, j), _)| self.lifting.has_product(i, j)) {
                let terms = self.lifting.lift(&mut function, |_, _| true, steps);
                let fact = steps.sum(&[vec![curve.inequality.fact.into()], terms].concat());
                self.rows.push(Row::at_most_zero(function, fact, Scope::default()));
            }
        }
    }

    fn suits_lifting(&self, block: &Block) -> Result<bool, Stopped> {
        let size = block.variables.len();
        let products =
            (0..size).map(|i| block.form.hessian_row(i)[..i].iter().filter(|entry| !entry.is_zero()).count());
        let has_continuous = block.variables.iter().any(|&j| !self.model.variables[j].is_integer);
        let count: usize = products.sum();
        let is_sparse = size > 1 && count <= SPARSE_PRODUCTS * size;
        let is_bounded = block.variables.iter().all(|&j| self.model.variables[j].bounds.ends().is_some());
        let is_dense = size >= FEWEST_SHIFTED && count as f64 > DENSE_SHARE * (size * (size - 1) / 2) as f64;
        let suits_shift = is_dense && is_bounded && (self.model.constraints.is_empty() || count > MOST_LIFTED);
        if self.search == Search::Spatial && suits_shift {
            return Ok(false);
        }
        Ok((has_continuous || is_sparse || self.search != Search::Integer)
            && !block.is_convex_without(&[], 0, self.budget)?)
    }

    fn add(&mut self, constraint: &Constraint, switched: Option<&Part>, root: &mut Steps) -> Result<(), Stopped> {
        // What follows from an indicator row has to be derived where the row is on.
        let mut local = if constraint.condition.is_some() { root.sequel() } else { Steps::default() };
        let mut inequality = Inequality { function: constraint.function.clone(), fact: constraint.fact };
        let terms = self.relax(constraint, &mut inequality.function, switched, root)?;
        let is_continuous = self.model.is_curved_in_continuous(&constraint.function);
        self.needs_gap |= is_continuous;
        let steps = if constraint.condition.is_some() { &mut local } else { root };
        if !terms.is_empty() {
            let sum = steps.sum(&terms);
            inequality.fact = steps.scale(sum);
            inequality.function.make_primitive();
        }
        let function = &mut inequality.function;
        let mut opposite = constraint.opposite.map(|fact| (fact, -&function.constant));
        let is_integer = function.variables().all(|j| self.lifting.variables[j].is_integer);
        if is_integer && !function.constant.is_integer() && !matches!(constraint.shape, Shape::Cone(_)) {
            (inequality.fact, function.constant) = (steps.round(inequality.fact), function.constant.ceil().into());
            if let Some((fact, constant)) = opposite.take() {
                let other = Quadratic { constant: constant.ceil().into(), ..function.clone().negated() };
                let fact = steps.round(fact);
                let derivation = if constraint.condition.is_some() { steps.clone() } else { Steps::default() };
                self.rows.push(Row::at_most_zero(other, fact, Scope::of(constraint.condition, derivation)));
            }
        }
        if inequality.function.is_linear() {
            let mut row =
                Row::at_most_zero(inequality.function, inequality.fact, Scope::of(constraint.condition, local));
            if let Some((fact, end)) = opposite {
                (row.facts[0], row.bounds.0[0]) = (Some(fact), Some(end));
            }
            self.rows.push(row);
            return Ok(());
        }
        let mut cone = None;
        if let Shape::Cone(stated) = &constraint.shape
            && terms.is_empty()
        {
            // Scales the row and its sides so that the weight is 1 and all coefficients are integers.
            let mut sides = stated.sides.clone();
            let [first, second] = sides.each_ref().map(|side| side.function.constant.denominator().clone());
            let factors = [stated.weight.denominator() * &first * &second, stated.weight.numerator() * first, second];
            for (part, factor) in [&mut inequality].into_iter().chain(&mut sides).zip(factors) {
                part.function = part.function.times(&factor);
                part.fact = steps.sum(&[Term::Fact(factor.into(), part.fact)]);
            }
            let square =
                inequality.function.combined(&Int::ONE, &sides[0].function.product(&sides[1].function), &Int::ONE);
            cone = Some(Box::new(Cone { square, sides }));
        }
        self.curves.push(Curve { inequality, cone, scope: Scope::of(constraint.condition, local), is_continuous });
        Ok(())
    }

    /// Makes a row's function convex, and no greater at the feasible points. Returns the terms that add up to the new
    /// one, or none if it stays.
    fn relax(
        &mut self,
        row: &Constraint,
        function: &mut Quadratic,
        switched: Option<&Part>,
        steps: &mut Steps,
    ) -> Result<Vec<Term>, Stopped> {
        let terms = match (&row.shape, switched) {
            _ if function.is_linear() => return Ok(Vec::new()),
            (_, Some(part)) => self.lifting.lift_part(function, part, steps),
            (Shape::Convex, _) if self.search == Search::Spatial && is_separable(function) => {
                self.lift(function, |_| true, steps)
            }
            (Shape::Other, _) => {
                let is_bounded = function.factors().all(|j| self.model.variables[j].bounds.ends().is_some());
                match spoiling(function, self.budget)? {
                    Some(shift) if is_bounded => return Ok(self.mend(function, row.fact, &shift, steps)),
                    _ => self.lift(function, |_| true, steps),
                }
            }
            _ => return Ok(Vec::new()),
        };
        Ok([vec![row.fact.into()], terms].concat())
    }

    /// For a function that rounding has spoilt.
    fn mend(&self, function: &mut Quadratic, fact: Fact, shift: &Rational, steps: &mut Steps) -> Vec<Term> {
        // Adds shift·(x − lower)(x − upper) for each factor.
        let mut curved: Vec<usize> = function.factors().collect();
        curved.sort_unstable();
        curved.dedup();
        let ends = |j: usize| self.model.variables[j].bounds.ends().expect("the factors are bounded");
        let outwards = |j: usize| [ends(j)[0].floor(), ends(j)[1].ceil()].map(Rational::from);
        let mut terms = vec![Term::Fact(shift.denominator().clone().into(), fact)];
        *function = function.times(shift.denominator());
        for j in curved {
            let [lower, upper] = Side::BOTH.map(|side| {
                let (end, outer) = (ends(j)[side as usize], &outwards(j)[side as usize]);
                let room = if side == Side::Lower { end - outer } else { outer - end };
                (
                    Quadratic::bound(j, side, outer),
                    steps.sum(&[Fact::Bound(j, side).into(), Term::Constant((&room).into())]),
                )
            });
            *function = function.combined(&Int::ONE, &lower.0.product(&upper.0), &-shift.numerator());
            terms.push(Term::Product(shift.numerator().clone().into(), lower.1, upper.1));
        }
        terms
    }
}
