//! The pieces of a model that a conflict is made of, and the model that some of them make.

use latus_core::{
    Affine, Budget, Condition, Constraint, Entries, Expression, Int, OrderedSet, Problem, Product, Rational, Relation,
    Square,
};
use latus_formats::Instance;
use latus_formats::results::written_rows;
use latus_presolve::model::quadratic::Quadratic;

use crate::support::variables_of;

/// Each has the index of its constraint, set or variable. They are tried for deletion in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Member {
    Row(usize),
    Set(usize),
    /// That a semi variable is 0 or within its bounds.
    Semi(usize),
    Lower(usize),
    Upper(usize),
}

impl Member {
    /// The variable that this restricts, unless it is a row or a set.
    pub(super) fn variable(self) -> Option<usize> {
        match self {
            Member::Semi(j) | Member::Lower(j) | Member::Upper(j) => Some(j),
            Member::Row(_) | Member::Set(_) => None,
        }
    }

    /// The kind and the name of each member, as `latus explain` prints them. The two sides of a range come once.
    pub fn named(members: &[Member], instance: &Instance) -> Vec<(&'static str, String)> {
        let problem = &instance.problem;
        let rows = written_rows(instance).filter_map(|row| {
            let index = row.constraints.into_iter().find(|&i| members.binary_search(&Member::Row(i)).is_ok())?;
            Some((if problem.constraints[index].condition.is_some() { "if" } else { "row" }, row.name.into()))
        });
        let others = members.iter().filter_map(|&member| match member {
            Member::Row(_) => None,
            Member::Set(k) => {
                let OrderedSet { name, width, .. } = &problem.sets[k];
                let name = if name.is_empty() { (k + 1).to_string() } else { name.clone() };
                Some((if *width == 1 { "sos1" } else { "sos2" }, name))
            }
            Member::Semi(j) => Some(("semi", instance.variable(j).into())),
            Member::Lower(j) => Some(("lower", instance.variable(j).into())),
            Member::Upper(j) => Some(("upper", instance.variable(j).into())),
        });
        rows.chain(others).collect()
    }
}

/// In ascending order.
pub(super) fn all(problem: &Problem) -> Vec<Member> {
    let finite = |bounds: &[Option<Rational>]| {
        Vec::from_iter((0..bounds.len()).filter(|&j| bounds[j].is_some() && !problem.is_semi(j)))
    };
    (0..problem.constraints.len())
        .map(Member::Row)
        .chain((0..problem.sets.len()).map(Member::Set))
        .chain(problem.semi.iter().copied().map(Member::Semi))
        .chain(finite(&problem.lower).into_iter().map(Member::Lower))
        .chain(finite(&problem.upper).into_iter().map(Member::Upper))
        .collect()
}

/// Some members of a problem as a problem of their own, with no objective.
pub struct Part {
    pub problem: Problem,
    /// The index in the whole of each of its variables; ascending.
    pub variables: Vec<usize>,
}

impl Part {
    /// It also has the bounds that its rows take for granted: 0 and 1 for a switch, and the sign of a cone's sides.
    pub fn new(whole: &Problem, members: &[Member]) -> Part {
        let variables = variables_in(whole, members);
        let n = variables.len();
        let place = |j: usize| variables.binary_search(&j).expect("each variable of a member is listed");
        let continuous = (0..n).filter(|&k| whole.is_continuous(variables[k])).collect();
        let mut problem = Problem { lower: vec![None; n], continuous, ..Problem::new(n) };
        for &member in members {
            match member {
                Member::Row(i) => problem.constraints.push(renumbered(&whole.constraints[i], n, &place)),
                Member::Set(k) => {
                    let members = whole.sets[k].members.iter().copied().map(place).collect();
                    problem.sets.push(OrderedSet { members, ..whole.sets[k].clone() });
                }
                Member::Semi(j) => {
                    problem.semi.push(place(j));
                    (problem.lower[place(j)], problem.upper[place(j)]) =
                        (whole.lower[j].clone(), whole.upper[j].clone());
                }
                Member::Lower(j) => problem.lower[place(j)] = whole.lower[j].clone(),
                Member::Upper(j) => problem.upper[place(j)] = whole.upper[j].clone(),
            }
        }
        problem.semi.sort_unstable();
        for row in &problem.constraints {
            if let Some(Condition { variable, .. }) = row.condition {
                problem.lower[variable].get_or_insert(Rational::ZERO);
                problem.upper[variable].get_or_insert(Rational::ONE);
            }
            for side in sides_of_cone(row) {
                if whole.lower[variables[side]].as_ref().is_some_and(|lower| !lower.is_negative()) {
                    problem.lower[side].get_or_insert(Rational::ZERO);
                }
            }
        }
        Part { problem, variables }
    }
}

fn variables_in(whole: &Problem, members: &[Member]) -> Vec<usize> {
    let mut variables = Vec::new();
    for &member in members {
        match member {
            Member::Row(i) => variables.extend(variables_of(&whole.constraints[i])),
            Member::Set(k) => variables.extend(&whole.sets[k].members),
            Member::Semi(j) | Member::Lower(j) | Member::Upper(j) => variables.push(j),
        }
    }
    variables.sort_unstable();
    variables.dedup();
    variables
}

fn renumbered(row: &Constraint, n: usize, place: &impl Fn(usize) -> usize) -> Constraint {
    let form = |form: &Affine| Affine {
        coefficients: Entries::from_terms(n, form.nonzeros().map(|(j, entry)| (place(j), entry.clone()))),
        constant: form.constant.clone(),
        denominator: form.denominator.clone(),
    };
    let square = |square: &Square| Square { weight: square.weight.clone(), form: form(&square.form) };
    let product =
        |own: &Product| Product { weight: own.weight.clone(), variable: place(own.variable), form: form(&own.form) };
    let Expression { linear, squares, products } = &row.expression;
    let expression = Expression {
        linear: form(linear),
        squares: squares.iter().map(square).collect(),
        products: products.iter().map(product).collect(),
    };
    let condition = row.condition.map(|switch| Condition { variable: place(switch.variable), ..switch });
    Constraint { name: row.name.clone(), expression, relation: row.relation, rhs: row.rhs.clone(), condition }
}

/// The t of ‖u‖² ≤ t², or the y and z of ‖u‖² ≤ y·z: the only variables in which the row does not curve up.
fn sides_of_cone(row: &Constraint) -> Vec<usize> {
    if row.relation == Relation::Equal || !row.expression.has_quadratic_terms() {
        return Vec::new();
    }
    let (function, _) = Quadratic::expand(&row.expression, &row.rhs, &Budget::UNLIMITED).expect("there is no limit");
    let is_upward = |entry: &Int| entry.is_positive() == (row.relation == Relation::AtMost);
    let squares = function.products.iter().filter(|((i, j), entry)| i == j && is_upward(entry));
    let curving_up: Vec<usize> = squares.map(|((j, _), _)| *j).collect();
    let mut sides: Vec<usize> = function.products.iter().flat_map(|&((i, j), _)| [i, j]).collect();
    sides.retain(|j| curving_up.binary_search(j).is_err());
    sides.sort_unstable();
    sides.dedup();
    let curves_down =
        |y: usize, z: usize| function.products.iter().any(|(pair, entry)| *pair == (y, z) && !is_upward(entry));
    match sides[..] {
        [t] if curves_down(t, t) => sides,
        [y, z] if curves_down(y, z) => sides,
        _ => Vec::new(),
    }
}
