//! From a model to its formulation: rounds rows of integers, and relaxes what curves the wrong way.

use std::collections::BTreeMap;

use latus_core::{Budget, Int, NotConvex, Obstacle, Rational, Stopped};

use super::{Cone, Cost, Curve, Formulation, Product, Row, Scope, Square, diagonal, merge_parallel, perspective};
use latus_presolve::Halt;
use latus_presolve::implied_bounds::find_bound;
use latus_presolve::model::curvature::{Block, blocks, mending_shift, wrong_direction};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_presolve::model::{Constraint, Inequality, Interval, Model, Shape, Variable};
use latus_proof::{Fact, Number, Side, Steps, Term};

pub enum Refusal {
    Halt(Halt),
    NotConvex(Box<NotConvex>),
}

impl<T: Into<Halt>> From<T> for Refusal {
    fn from(halt: T) -> Refusal {
        Refusal::Halt(halt.into())
    }
}

/// With at most this many products for each variable, an indefinite cost gets a variable for each product. Denser ones
/// do better with a shift of the diagonal, as the families `grid` and `indefinite` show.
const SPARSE_PRODUCTS: usize = 3;

/// The model gains the bounds that its rows of wrong curvature need.
pub fn formulate(
    model: &mut Model,
    _: crate::Techniques,
    steps: &mut Steps,
    budget: &Budget,
) -> Result<Formulation, Refusal> {
    for index in 0..model.constraints.len() {
        if matches!(model.constraints[index].shape, Shape::Other) {
            let row = &model.constraints[index];
            admit(row.function.clone(), row.source, model, steps, budget)?;
        }
    }
    if !model.objective.is_convex {
        admit(model.objective.function.clone(), None, model, steps, budget)?;
    }
    let mut builder = Builder {
        model,
        budget,
        variables: model.variables.clone(),
        rows: Vec::with_capacity(model.constraints.len()),
        curves: Vec::new(),
        products: BTreeMap::new(),
        needs_gap: false,
    };
    let cost = builder.cost(steps)?;
    for constraint in &model.constraints {
        builder.add(constraint, steps)?;
    }
    let Builder { variables, rows, curves, products, needs_gap, .. } = builder;
    Ok(Formulation {
        variables,
        cost,
        rows: merge_parallel(rows),
        curves,
        products: products.into_values().collect(),
        needs_gap,
    })
}

/// Refuses a function that is not convex, unless its factors are bounded and it is convex, or nearly so, in the
/// continuous ones.
fn admit(
    function: Quadratic,
    source: Option<usize>,
    model: &mut Model,
    steps: &mut Steps,
    budget: &Budget,
) -> Result<(), Refusal> {
    let refuse = |products: &[_], obstacle, model: &Model| {
        let mut direction = vec![Int::ZERO; model.variables.len()];
        wrong_direction(products, budget)?.into_iter().flatten().for_each(|(j, entry)| direction[j] = entry);
        Err(Refusal::NotConvex(Box::new(NotConvex {
            constraint: source,
            direction,
            shift: None,
            obstacle: Some(obstacle),
        })))
    };
    let continuous = continuous_part(&function, &model.variables);
    if let Some(direction) = wrong_direction(&continuous.products, budget)?
        && mending_shift(&function, budget)?.is_none()
    {
        let moved = direction.iter().find(|(_, entry)| !entry.is_zero()).expect("a direction is not 0");
        return refuse(&continuous.products, Obstacle::Continuous(moved.0), model);
    }
    for j in function.factors() {
        for side in Side::BOTH {
            if !find_bound(model, j, side, steps, budget)? {
                return refuse(&function.products, Obstacle::Unbounded(j), model);
            }
        }
    }
    Ok(())
}

/// The products of two continuous variables.
fn continuous_part(function: &Quadratic, variables: &[Variable]) -> Quadratic {
    let products =
        function.products.iter().filter(|((i, j), _)| !variables[*i].is_integer && !variables[*j].is_integer);
    Quadratic { products: products.cloned().collect(), ..Quadratic::ZERO }
}

struct Builder<'a> {
    model: &'a Model,
    budget: &'a Budget<'a>,
    variables: Vec<Variable>,
    rows: Vec<Row>,
    curves: Vec<Curve>,
    products: BTreeMap<(usize, usize), Product>,
    needs_gap: bool,
}

impl Builder<'_> {
    fn cost(&mut self, steps: &mut Steps) -> Result<Cost, Stopped> {
        let objective = &self.model.objective;
        let is_integer = self.model.is_over_integers(&objective.function);
        let fact = if is_integer { steps.round(objective.fact) } else { objective.fact };
        let mut cost =
            Inequality { function: Quadratic { constant: Rational::ZERO, ..objective.function.clone() }, fact };
        let mending = if objective.is_convex { None } else { mending_shift(&cost.function, self.budget)? };
        if !objective.is_convex {
            let mut is_lifted = vec![false; self.variables.len()];
            for block in blocks(&cost.function.products, self.budget)? {
                let lifts = mending.is_none() && self.suits_lifting(&block)?;
                block.variables.iter().for_each(|&j| is_lifted[j] = lifts);
            }
            let terms = self.lift(&mut cost.function, |j| is_lifted[j], steps);
            cost.fact = steps.sum(&[vec![cost.fact.into()], terms].concat());
        }
        if let Some(links) = perspective::links(self.model) {
            self.lift_squares(&mut cost, links, steps);
        }
        let mut squares = Vec::new();
        let is_separable = cost.function.products.iter().all(|((i, j), _)| i == j);
        let needs_blocks = !objective.is_convex
            || self.model.has_choices() && cost.function.factors().any(|j| self.variables[j].bounds.ends().is_none());
        if is_separable {
            squares.extend(
                cost.function.products.iter().map(|((j, _), weight)| diagonal::whole(*j, weight, &self.variables)),
            );
        } else if needs_blocks {
            for block in blocks(&cost.function.products, self.budget)? {
                squares.extend(diagonal::squares_of(
                    &block,
                    &self.variables,
                    objective.is_convex,
                    mending.as_ref(),
                    self.budget,
                )?);
            }
            squares.sort_by_key(|square: &Square| square.variable);
        }
        self.needs_gap |= squares.iter().any(|square| square.has_chord && !self.variables[square.variable].is_integer);
        if !squares.is_empty() && steps.are_wanted() {
            steps.convex(
                cost.fact,
                &Vec::from_iter(squares.iter().map(|square| (square.variable, square.weight.clone()))),
            );
        }
        Ok(Cost { function: cost.function, fact: cost.fact, squares, is_integer })
    }

    fn lift_squares(&mut self, cost: &mut Inequality, links: Vec<perspective::Link>, steps: &mut Steps) {
        let mut terms = vec![cost.fact.into()];
        for (((x, _), weight), link) in std::mem::take(&mut cost.function.products).into_iter().zip(links) {
            link.bound(x, &mut self.variables[x], steps);
            let square = self.product((x, x), steps);
            square.link = Some(link);
            terms.push(Term::Fact(weight.clone().into(), square.facts[1]));
            cost.function.linear.push((square.variable, weight));
        }
        cost.fact = steps.sum(&terms);
    }

    fn suits_lifting(&self, block: &Block) -> Result<bool, Stopped> {
        let size = block.variables.len();
        let products =
            (0..size).map(|i| block.form.hessian_row(i)[..i].iter().filter(|entry| !entry.is_zero()).count());
        let has_continuous = block.variables.iter().any(|&j| !self.variables[j].is_integer);
        let is_sparse = size > 1 && products.sum::<usize>() <= SPARSE_PRODUCTS * size;
        Ok((has_continuous || is_sparse) && !block.is_convex_without(&[], 0, self.budget)?)
    }

    fn add(&mut self, constraint: &Constraint, root: &mut Steps) -> Result<(), Stopped> {
        // What follows from an indicator row has to be derived where the row is on.
        let mut local = if constraint.condition.is_some() { root.sequel() } else { Steps::default() };
        let mut inequality = Inequality { function: constraint.function.clone(), fact: constraint.fact };
        let mut terms = Vec::new();
        if matches!(constraint.shape, Shape::Other) {
            terms = self.relax(&mut inequality.function, constraint.fact, root)?;
        }
        let steps = if constraint.condition.is_some() { &mut local } else { root };
        if !terms.is_empty() {
            let sum = steps.sum(&terms);
            inequality.fact = steps.scale(sum);
            inequality.function.make_primitive();
        }
        let function = &mut inequality.function;
        let mut opposite = constraint.opposite.map(|fact| (fact, -&function.constant));
        let is_integer = function.variables().all(|j| self.variables[j].is_integer);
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
        if let Shape::Cone(stated) = &constraint.shape {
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
        let is_continuous = self.model.is_curved_in_continuous(&constraint.function);
        self.needs_gap |= is_continuous;
        self.curves.push(Curve { inequality, cone, scope: Scope::of(constraint.condition, local), is_continuous });
        Ok(())
    }

    /// Makes a function convex, and no greater within the bounds. Returns the terms that add up to the new one.
    fn relax(&mut self, function: &mut Quadratic, fact: Fact, steps: &mut Steps) -> Result<Vec<Term>, Stopped> {
        let Some(shift) = mending_shift(function, self.budget)? else {
            return Ok([vec![fact.into()], self.lift(function, |_| true, steps)].concat());
        };
        // Adds shift·(x − lower)(x − upper) for each factor.
        let mut curved: Vec<usize> = function.factors().collect();
        curved.sort_unstable();
        curved.dedup();
        let ends = |j: usize| self.variables[j].bounds.ends().expect("the row was admitted");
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
        Ok(terms)
    }

    /// Puts a variable in the place of each chosen product that has an integer factor. Returns the terms that do so.
    fn lift(&mut self, function: &mut Quadratic, is_chosen: impl Fn(usize) -> bool, steps: &mut Steps) -> Vec<Term> {
        let mut terms = Vec::new();
        for ((i, j), entry) in std::mem::take(&mut function.products) {
            let factors = if self.variables[i].is_integer { (i, j) } else { (j, i) };
            if !is_chosen(i) || !self.variables[factors.0].is_integer {
                function.products.push(((i, j), entry));
                continue;
            }
            let product = self.product(factors, steps);
            terms.push(Term::Fact(entry.abs().into(), product.facts[usize::from(entry.is_positive())]));
            function.linear.push((product.variable, entry));
        }
        function.linear = collected(std::mem::take(&mut function.linear));
        terms
    }

    fn product(&mut self, factors: (usize, usize), steps: &mut Steps) -> &mut Product {
        let variables = &mut self.variables;
        self.products.entry(factors).or_insert_with(|| {
            let [at_most, at_least] = steps.define(factors);
            let product = Product { variable: variables.len(), factors, facts: [at_least, at_most], link: None };
            let mut variable = Variable { is_integer: variables[factors.1].is_integer, bounds: Interval::default() };
            bound_product(&product, &mut variable, variables, steps);
            variables.push(variable);
            product
        })
    }
}

/// Bounds a product by McCormick's inequalities at the corners where it is least and greatest.
fn bound_product(product: &Product, variable: &mut Variable, variables: &[Variable], steps: &mut Steps) {
    let (x, y) = product.factors;
    let end = |j: usize, side: Side| variables[j].bounds.end(side).expect("the row was admitted");
    for side in Side::BOTH {
        // A plane is at its extreme in one of the four corners.
        let corners = [(Side::Lower, side), (Side::Upper, side.opposite())];
        for (first, second) in corners {
            let (a, b) = (end(x, first), end(y, second));
            let (far_a, far_b) = (end(x, first.opposite()), end(y, second.opposite()));
            let plane = [a * b, far_a * b, a * far_b, far_a * b + a * far_b - a * b].into_iter();
            let extreme = if side == Side::Lower { plane.min() } else { plane.max() }.expect("four corners");
            if variable.narrow(side, extreme) {
                let terms = [
                    product.facts[side as usize].into(),
                    Term::Product(Number::ONE, Fact::Bound(x, first), Fact::Bound(y, second)),
                ];
                let plane = steps.sum(&terms);
                steps.bound(
                    &[plane.into()],
                    &[(product.variable, side, variable.bounds.end(side).expect("just set").into())],
                );
            }
        }
    }
}
