//! The continuous variables that modelling tools add to an integer model, and the *integer view* without them.
//!
//! A *fixed* variable is replaced by its value. An *objective variable* t appears in the objective and in one row,
//! which says t ≥ g(x), t ≤ g(x) or t = g(x). It is replaced by the value that is best for a given x. Certificates of
//! version 1 speak of the rows and variables that this leaves, so their order must not change.
//!
//! An *unused* variable, and a *slack* that is in one equation and nowhere else, have no view. They are only recognised.

use latus_core::convexity::concave_direction;
use latus_core::{Budget, Int, Polynomial, Rational, Relation, Sense};

use super::model::{Model, Row, Sum, Variable};
use crate::limits::{Exceeded, check_denominator};
use crate::number::Fraction;

/// The most variables, and bits of a coefficient, for which a quadratic's minimum is worked out while reading.
const SMALL_QUADRATIC: (usize, u64) = (64, 256);

/// What a model's continuous variables are.
pub(crate) enum Idioms {
    /// There are some, and each is fixed or an objective variable.
    View(Box<IntegerView>),
    /// Each of them, if there is any, is one of the four idioms.
    Only,
    /// Some are the model's own.
    NotAll,
}

/// A model of integer variables with the same optimum.
pub(crate) struct IntegerView {
    pub model: Model,
    /// For each of its variables, the original one and the factor that give its value.
    pub sources: Vec<(usize, Rational)>,
}

/// The model's terms must be collected.
pub(crate) fn recognise_idioms(model: &mut Model) -> Result<Idioms, Exceeded> {
    if model.variables.iter().all(|variable| variable.is_integer) {
        return Ok(Idioms::Only);
    }
    let has_logic = !model.sets.is_empty()
        || model.variables.iter().any(|variable| variable.is_semi)
        || model.rows.iter().any(|row| row.condition.is_some());
    if has_logic || has_own_variable(model) {
        return Ok(Idioms::NotAll);
    }
    model.tally.double()?;
    match eliminate(model.clone()) {
        Err(limit @ (Exceeded::Time | Exceeded::Memory)) => Err(limit),
        idioms => Ok(idioms.unwrap_or(Idioms::NotAll)),
    }
}

/// Whether some continuous variable is plainly none of the idioms, which spares most models the elimination: it is in a
/// product, in two rows, or in a row with another, and nothing that is fixed can change that.
fn has_own_variable(model: &Model) -> bool {
    let mut may_be_fixed = Vec::from_iter(model.variables.iter().map(|v| v.lower.is_some() && v.lower == v.upper));
    for row in model.rows.iter().filter(|row| row.relation == Relation::Equal) {
        if let [(j, _)] = row.sum.linear[..] {
            may_be_fixed[j as usize] = true;
        }
    }
    let is_free = |j: u32| !may_be_fixed[j as usize];
    let mut stays = Vec::from_iter(model.variables.iter().zip(0..).map(|(v, j)| !v.is_integer && is_free(j)));
    let sums = [&model.objective].into_iter().chain(model.rows.iter().map(|row| &row.sum));
    for (pair, _) in sums.flat_map(|sum| &sum.quadratic) {
        if !pair.iter().all(|&j| is_free(j)) {
            pair.iter().for_each(|&j| stays[j as usize] = false);
        } else if pair.iter().any(|&j| stays[j as usize]) {
            return true;
        }
    }
    let mut has_row = vec![false; stays.len()];
    model.rows.iter().any(|row| {
        let mut staying = row.sum.linear.iter().map(|&(j, _)| j as usize).filter(|&j| stays[j]);
        staying.next().is_some_and(|j| std::mem::replace(&mut has_row[j], true)) || staying.next().is_some()
    })
}

fn eliminate(mut model: Model) -> Result<Idioms, Exceeded> {
    let values = fixed_values(&mut model);
    substitute(&mut model, &values)?;
    let mut factors: Vec<_> = values.iter().map(|value| value.is_none().then_some(Rational::ONE)).collect();
    let carriers = match objective_variables(&model, &values) {
        Ok(carriers) => carriers,
        Err(idioms) => return Ok(idioms),
    };
    let mut spent_rows = vec![false; model.rows.len()];
    for Carrier { variable, row, cost } in carriers {
        factors[variable] = replace(&mut model, variable, row, &cost)?;
        spent_rows[row] = true;
    }
    let mut spent = spent_rows.into_iter();
    model.rows.retain(|_| spent.next() != Some(true));
    remove_variables(&mut model, &factors.iter().map(Option::is_none).collect::<Vec<_>>());
    let sources = factors.into_iter().enumerate().filter_map(|(j, factor)| Some((j, factor?))).collect();
    Ok(Idioms::View(Box::new(IntegerView { model, sources })))
}

/// The linear coefficient of a variable, in a sum whose terms are collected.
fn coefficient(sum: &Sum, variable: usize) -> Option<&Fraction> {
    sum.linear.binary_search_by_key(&variable, |&(j, _)| j as usize).ok().map(|at| &sum.linear[at].1)
}

/// The row that no point meets, for a continuous variable that has no possible value.
fn contradiction(model: &Model, variable: usize) -> Row {
    let (name, line) = (format!("bounds of {}", model.names[variable]), model.variables[variable].line);
    Row::new(name, line, Sum::default(), Relation::AtLeast, Fraction::ONE)
}

/// The value of each continuous variable that its bounds or a one-term equation fix. Such equations are dropped.
fn fixed_values(model: &mut Model) -> Vec<Option<Fraction>> {
    let by_bounds = |v: &Variable| v.lower.as_ref().filter(|_| !v.is_integer && v.lower == v.upper).map(Fraction::from);
    let mut values: Vec<Option<Fraction>> = model.variables.iter().map(by_bounds).collect();
    for row in std::mem::take(&mut model.rows) {
        match &row.sum.linear[..] {
            &[(j, ref factor)] if row.relation == Relation::Equal && row.sum.quadratic.is_empty() => {
                let (variable, known) = (&model.variables[j as usize], &mut values[j as usize]);
                let value = (row.rhs.clone().reduced() - row.sum.constant.clone().reduced()) / factor.clone().reduced();
                let is_within = variable.lower.as_ref().is_none_or(|lower| *lower <= value)
                    && variable.upper.as_ref().is_none_or(|upper| value <= *upper);
                if variable.is_integer || known.as_ref().is_some_and(|known| known.clone().reduced() != value) {
                    model.rows.push(row);
                    continue;
                }
                *known = Some((&value).into());
                model.rows.extend((!is_within).then(|| contradiction(model, j as usize)));
            }
            _ => model.rows.push(row),
        }
    }
    values
}

fn substitute(model: &mut Model, values: &[Option<Fraction>]) -> Result<(), Exceeded> {
    let mut room = std::mem::take(&mut model.tally.room);
    for sum in model.sums() {
        let mut product = |a: &Fraction, b: &Fraction| {
            let product = a.times(b);
            room.take_digits(&product.numerator).and(room.take_digits(&product.denominator)).map(|()| product)
        };
        for ([i, j], factor) in std::mem::take(&mut sum.quadratic) {
            match (&values[i as usize], &values[j as usize]) {
                (None, None) => sum.quadratic.push(([i, j], factor)),
                (Some(value), _) => sum.linear.push((j, product(&factor, value)?)),
                (_, Some(value)) => sum.linear.push((i, product(&factor, value)?)),
            }
        }
        for (j, factor) in std::mem::take(&mut sum.linear) {
            match &values[j as usize] {
                None => sum.linear.push((j, factor)),
                Some(value) => sum.constant.add(&product(&factor, value)?),
            }
            check_denominator(&sum.constant.denominator)?;
        }
        sum.collect_terms();
    }
    model.tally.room = room;
    Ok(())
}

/// An objective variable, its one row, and its coefficient in the objective.
struct Carrier {
    variable: usize,
    row: usize,
    cost: Rational,
}

/// The remaining continuous variables, if all of them are objective variables. Else what they are.
fn objective_variables(model: &Model, values: &[Option<Fraction>]) -> Result<Vec<Carrier>, Idioms> {
    let is_continuous = |j: usize| !model.variables[j].is_integer && values[j].is_none();
    // For each variable: how many rows hold it, the last of them, and whether anything else rules it out.
    let mut uses = vec![(0, 0, false); values.len()];
    for (index, row) in model.rows.iter().enumerate() {
        let continuous = || row.sum.linear.iter().map(|&(j, _)| j as usize).filter(|&j| is_continuous(j));
        let is_shared = continuous().count() > 1;
        continuous().for_each(|j| uses[j] = (uses[j].0 + 1, index, uses[j].2 || is_shared));
    }
    for sum in [&model.objective].into_iter().chain(model.rows.iter().map(|row| &row.sum)) {
        sum.quadratic.iter().flat_map(|(pair, _)| pair).for_each(|&j| uses[j as usize].2 = true);
    }
    let (mut carriers, mut has_view) = (Vec::new(), true);
    for variable in (0..values.len()).filter(|&j| is_continuous(j)) {
        match (uses[variable], coefficient(&model.objective, variable)) {
            ((1, row, false), Some(cost)) => carriers.push(Carrier { variable, row, cost: cost.clone().reduced() }),
            ((0, _, false), None) => has_view = false,
            ((1, row, false), None) if model.rows[row].relation == Relation::Equal => has_view = false,
            _ => return Err(Idioms::NotAll),
        }
    }
    if has_view { Ok(carriers) } else { Err(Idioms::Only) }
}

/// Replaces the objective variable t, and adds the rows that take the place of its own. If t stays, as an integer
/// multiple of itself, returns the factor.
///
/// The work is done on s = ±t, with the sign that makes a smaller s better.
fn replace(model: &mut Model, t: usize, row: usize, cost: &Rational) -> Result<Option<Rational>, Exceeded> {
    let is_flipped = cost.is_negative() == (model.sense == Sense::Minimize);
    let signed = |value: &Rational| if is_flipped { -value } else { value.clone() };
    let Variable { lower, upper, .. } = &model.variables[t];
    let [least, most] = if is_flipped { [upper, lower] } else { [lower, upper] }.map(|end| end.as_ref().map(signed));
    if matches!((&least, &most), (Some(least), Some(most)) if least > most) {
        model.rows.push(contradiction(model, t));
    }

    // The row is `factor·s + rest ⋈ rhs`, so g = (rhs − rest) / factor.
    let (mut rest, Row { name, line, relation, rhs, .. }) =
        (std::mem::take(&mut model.rows[row].sum), model.rows[row].clone());
    let factor = signed(&coefficient(&rest, t).expect("the row holds t").clone().reduced());
    rest.linear.retain(|&(j, _)| j as usize != t);
    rest.constant.add(&rhs.negated());
    let g = scaled(model, &rest, &(-Rational::ONE / &factor))?;
    let is_at_least_g = relation == Relation::Equal || (relation == Relation::AtLeast) == factor.is_positive();
    let row = |name: String, sum, relation, rhs: &Rational| Row::new(name, line, sum, relation, rhs.into());
    let of_bound = |is_least: bool| {
        format!("{} bound of {}", if is_least == is_flipped { "upper" } else { "lower" }, model.names[t])
    };

    let (mut added, mut multiple) = (Vec::new(), Rational::ONE);
    if let Some(most) = most.as_ref().filter(|_| is_at_least_g) {
        added.push(row(of_bound(false), g.clone(), Relation::AtMost, most));
    }
    let best_s = match &least {
        None if is_at_least_g => Some(g),
        Some(least) if is_at_least_g && is_never_below(&g, least, &model.variables) => Some(g),
        Some(least) if relation == Relation::Equal => {
            added.push(row(of_bound(true), g.clone(), Relation::AtLeast, least));
            Some(g)
        }
        // s ≤ g(x) does not hold s up, so s falls to its bound.
        Some(least) if !is_at_least_g => {
            added.push(row(name, g, Relation::AtLeast, least));
            Some(Sum { constant: least.into(), ..Sum::default() })
        }
        // Nothing holds s up, and as an integer it falls just as far.
        None => None,
        // The best s is max(g(x), least). Both are multiples of 1/scale, so scale·t can be an integer variable.
        Some(least) => {
            let scale = Rational::from(common_denominator(&g, least.denominator().clone())?);
            let mut above_g = g;
            above_g.linear.push((t as u32, (&signed(&(-Rational::ONE / &scale))).into()));
            added.push(row(name, above_g, Relation::AtMost, &Rational::ZERO));
            model.objective.linear.push((t as u32, (&(cost / &scale - cost)).into()));
            let variable = &mut model.variables[t];
            let ends = [&mut variable.lower, &mut variable.upper];
            ends.into_iter().flatten().for_each(|end| *end = &*end * &scale);
            if scale != Rational::ONE {
                // No name of an LP file holds `*`, and none of a free MPS file a blank.
                model.names[t] = format!("{} * {scale}", model.names[t]);
            }
            multiple = scale;
            None
        }
    };
    added.iter_mut().for_each(|row| row.sum.collect_terms());
    model.rows.append(&mut added);
    model.variables[t].is_integer = true;
    let Some(best_s) = best_s else { return Ok(Some(multiple)) };
    let Sum { constant, mut linear, mut quadratic } = scaled(model, &best_s, &signed(cost))?;
    model.objective.constant.add(&constant);
    check_denominator(&model.objective.constant.denominator)?;
    model.objective.linear.append(&mut linear);
    model.objective.quadratic.append(&mut quadratic);
    Ok(None)
}

fn scaled(model: &mut Model, sum: &Sum, factor: &Rational) -> Result<Sum, Exceeded> {
    let (mut sum, factor) = (sum.clone(), Fraction::from(factor));
    let linear = sum.linear.iter_mut().map(|(_, value)| value);
    for value in linear.chain(sum.quadratic.iter_mut().map(|(_, value)| value)).chain([&mut sum.constant]) {
        *value = value.times(&factor);
        model.tally.count(value)?;
    }
    Ok(sum)
}

fn coefficients(sum: &Sum) -> impl Iterator<Item = &Fraction> {
    let linear = sum.linear.iter().map(|(_, value)| value);
    linear.chain(sum.quadratic.iter().map(|(_, value)| value)).chain([&sum.constant])
}

fn common_denominator(sum: &Sum, start: Int) -> Result<Int, Exceeded> {
    coefficients(sum).try_fold(start, |common, value| {
        let common = common.lcm(&value.denominator);
        check_denominator(&common).map(|()| common)
    })
}

/// Whether `g(x) ≥ least` is easily proved for all x within their bounds.
fn is_never_below(g: &Sum, least: &Rational, variables: &[Variable]) -> bool {
    let mut excess = g.clone();
    excess.constant.add(&(&-least).into());
    is_termwise_nonnegative(&excess, variables) || is_nonnegative_everywhere(&excess)
}

/// Bounds each linear term by its variable's bound, and each quadratic term by 0.
fn is_termwise_nonnegative(sum: &Sum, variables: &[Variable]) -> bool {
    let is_nonnegative = |j: u32| variables[j as usize].lower.as_ref().is_some_and(|lower| !lower.is_negative());
    let mut minimum = sum.constant.clone();
    for (j, factor) in &sum.linear {
        let Variable { lower, upper, .. } = &variables[*j as usize];
        let Some(end) = (if factor.numerator.is_negative() { upper } else { lower }) else { return false };
        minimum.add(&factor.times(&end.into()));
    }
    let is_safe = |&([i, j], ref factor): &([u32; 2], Fraction)| {
        factor.numerator.is_positive() && (i == j || (is_nonnegative(i) && is_nonnegative(j)))
    };
    !minimum.numerator.is_negative() && sum.quadratic.iter().all(is_safe)
}

/// A quadratic is non-negative on all of ℝⁿ exactly if it becomes convex once 1 is made a variable.
fn is_nonnegative_everywhere(sum: &Sum) -> bool {
    let mut support: Vec<u32> = sum.quadratic.iter().flat_map(|&(pair, _)| pair).collect();
    support.sort_unstable();
    support.dedup();
    let (one, n) = (support.len(), support.len() + 1);
    let denominator = common_denominator(sum, Int::ONE).ok().filter(|_| one <= SMALL_QUADRATIC.0);
    let Some(denominator) = denominator else { return false };
    let mut hessian = vec![Int::ZERO; n * n];
    let place = |j: &u32| support.binary_search(j).ok();
    let quadratic = sum.quadratic.iter().map(|([i, j], value)| (place(i), place(j), value));
    let linear = sum.linear.iter().map(|(j, value)| (place(j), Some(one), value));
    for (i, j, value) in quadratic.chain(linear).chain([(Some(one), Some(one), &sum.constant)]) {
        let entry = &value.numerator * denominator.div_floor(&value.denominator);
        let Some((i, j)) = i.zip(j).filter(|_| entry.bits() <= SMALL_QUADRATIC.1) else { return false };
        hessian[i * n + j] += &entry;
        hessian[j * n + i] += &entry;
    }
    let mut form = Polynomial { hessian, linear: Int::zeros(n).into(), constant: Int::ZERO };
    form.forget_zero_hessian();
    concave_direction(&form, &Budget::UNLIMITED) == Ok(None)
}

fn remove_variables(model: &mut Model, gone: &[bool]) {
    let mut kept = 0..;
    let indices: Vec<Option<u32>> = gone.iter().map(|&gone| if gone { None } else { kept.next() }).collect();
    let renumber = |j: &mut u32| indices[*j as usize].map(|index| *j = index).is_some();
    for sum in model.sums() {
        sum.linear.retain_mut(|(j, _)| renumber(j));
        sum.quadratic.retain_mut(|(pair, _)| pair.iter_mut().all(renumber));
        sum.collect_terms();
    }
    let (mut of_names, mut of_variables) = (gone.iter(), gone.iter());
    model.names.retain(|_| of_names.next() == Some(&false));
    model.variables.retain(|_| of_variables.next() == Some(&false));
}
