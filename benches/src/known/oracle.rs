//! The answer to a tiny mixed problem, by trying every value of the integers, every case of the logic and every
//! active set. It shares no code with the solver, beyond the evaluation of an expression.

use latus_core::{Expression, Int, Problem, Rational, Relation, Sense};

use super::{Answer, Known};

/// The coefficients of the continuous variables, then the constant. As a row, it is at most 0.
type Form = Vec<Rational>;

/// Every integer variable needs both bounds in `ranges`, which has an entry for each variable. Once the integers are
/// fixed, the rows have to be linear and the objective convex.
pub fn solve(problem: Problem, ranges: &[(i64, i64)]) -> Known {
    solve_by(problem, ranges, true)
}

/// The same for any quadratic objective, where all variables are bounded.
pub fn solve_globally(problem: Problem, ranges: &[(i64, i64)]) -> Known {
    match solve_by(problem, ranges, false) {
        Known { problem, answer: Answer::Exactly(value), ranking } => {
            Known { problem, answer: Answer::About(value), ranking }
        }
        known => known,
    }
}

fn solve_by(problem: Problem, ranges: &[(i64, i64)], is_convex: bool) -> Known {
    let sign = Rational::from(if problem.sense == Sense::Minimize { 1 } else { -1 });
    let integers: Vec<usize> = (0..ranges.len()).filter(|&j| !problem.is_continuous(j)).collect();
    let values = integers.iter().map(|&j| (ranges[j].0..=ranges[j].1).collect()).collect();
    let mut ranking = Vec::new();
    for choice in combinations(values) {
        let mut x = vec![Int::ZERO; ranges.len()];
        integers.iter().zip(choice).for_each(|(&j, value)| x[j] = value.into());
        let slice = Slice { problem: &problem, x };
        let mut minima = Vec::new();
        for rows in slice.cases().into_iter().filter(|rows| is_feasible(rows.clone())) {
            match minimum(&slice.quadratic(&problem.objective, &sign), &rows, is_convex) {
                Some(value) => minima.push(value),
                None => return Known { problem, answer: Answer::Unbounded, ranking: None },
            }
        }
        ranking.extend(minima.into_iter().min());
    }
    ranking.sort();
    let ranking: Vec<Rational> = ranking.into_iter().map(|value| value * &sign).collect();
    Known { problem, answer: ranking.first().cloned().into(), ranking: Some(ranking) }
}

/// Every way to take one item of each list.
pub fn combinations<T: Clone>(lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |starts, list| {
        starts.iter().flat_map(|start| list.iter().map(|item| [start, std::slice::from_ref(item)].concat())).collect()
    })
}

/// The problem with its integers fixed. The continuous entries of x are 0.
struct Slice<'a> {
    problem: &'a Problem,
    x: Vec<Int>,
}

impl Slice<'_> {
    /// The value after a unit step along each of these variables.
    fn value(&self, expression: &Expression, steps: &[usize]) -> Rational {
        let mut x = self.x.clone();
        steps.iter().for_each(|&j| x[j] += Int::ONE);
        expression.value(&x)
    }

    /// `expression − rhs`.
    fn affine(&self, expression: &Expression, rhs: &Rational) -> Form {
        let base = self.value(expression, &[]);
        self.problem.continuous.iter().map(|&j| self.value(expression, &[j]) - &base).chain([&base - rhs]).collect()
    }

    fn quadratic(&self, expression: &Expression, sign: &Rational) -> Quadratic {
        let (f, reals) = (|steps: &[usize]| self.value(expression, steps) * sign, &self.problem.continuous);
        let gradient = |&i: &usize| {
            let second = |j: usize| f(&[i, j]) - f(&[i]) - f(&[j]) + f(&[]);
            reals.iter().map(|&j| second(j)).chain([f(&[i]) - f(&[]) - second(i) / Rational::from(2)]).collect()
        };
        Quadratic { gradient: reals.iter().map(gradient).collect(), constant: f(&[]) }
    }

    /// The rows that keep x[j] between these ends.
    fn within(&self, j: usize, lower: &Option<Rational>, upper: &Option<Rational>) -> Vec<Form> {
        let less = |end: &Rational| -> Form {
            let unit = self.problem.continuous.iter().map(|&k| Rational::from(i32::from(k == j)));
            unit.chain([Rational::from(self.x[j].clone()) - end]).collect()
        };
        lower.iter().map(|end| negated(&less(end))).chain(upper.iter().map(less)).collect()
    }

    /// The polyhedra whose union is the slice.
    fn cases(&self) -> Vec<Vec<Form>> {
        let Problem { constraints, lower, upper, sets, .. } = self.problem;
        let zero = |j: usize| self.within(j, &Some(Rational::ZERO), &Some(Rational::ZERO));
        let mut choices: Vec<Vec<Vec<Form>>> = Vec::new();
        for row in constraints.iter().filter(|row| row.condition.is_none_or(|c| self.x[c.variable].is_one() == c.value))
        {
            let form = self.affine(&row.expression, &row.rhs);
            choices.push(vec![match row.relation {
                Relation::AtMost => vec![form],
                Relation::AtLeast => vec![negated(&form)],
                Relation::Equal => vec![negated(&form), form],
            }]);
        }
        for j in 0..self.x.len() {
            let off = self.problem.is_semi(j).then(|| zero(j));
            choices.push(off.into_iter().chain([self.within(j, &lower[j], &upper[j])]).collect());
        }
        for set in sets.iter().filter(|set| set.members.len() > set.width) {
            let outside =
                |used: &[usize]| set.members.iter().filter(|j| !used.contains(j)).flat_map(|&j| zero(j)).collect();
            choices.push(set.members.windows(set.width).map(outside).collect());
        }
        combinations(choices).into_iter().map(|parts| parts.concat()).collect()
    }
}

fn negated(form: &Form) -> Form {
    form.iter().map(|entry| -entry).collect()
}

/// `a − (a[k] / b[k])·b`, which is 0 at k.
fn eliminated(a: &Form, b: &Form, k: usize) -> Form {
    let ratio = &a[k] / &b[k];
    a.iter().zip(b).map(|(a, b)| if b.is_zero() { a.clone() } else { a - &ratio * b }).collect()
}

fn value(form: &Form, y: &[Rational]) -> Rational {
    form.iter().zip(y).fold(form[y.len()].clone(), |sum, (a, y)| sum + a * y)
}

/// Fourier–Motzkin elimination.
fn is_feasible(mut rows: Vec<Form>) -> bool {
    let last = rows.first().map_or(0, |row| row.len() - 1);
    for k in 0..last {
        let (free, holding): (Vec<Form>, Vec<Form>) = rows.into_iter().partition(|row| row[k].is_zero());
        let (above, below): (Vec<Form>, Vec<Form>) = holding.into_iter().partition(|row| row[k].is_positive());
        rows = free;
        rows.extend(above.iter().flat_map(|a| below.iter().map(move |b| eliminated(a, b, k))));
        if rows.iter().any(|row| row[last].is_positive() && row[..last].iter().all(Rational::is_zero)) {
            return false;
        }
        rows.retain(|row| !row[..last].iter().all(Rational::is_zero));
    }
    !rows.iter().any(|row| row[last].is_positive())
}

struct Quadratic {
    /// Each partial derivative.
    gradient: Vec<Form>,
    constant: Rational,
}

/// The minimum over a polyhedron that is not empty, or `None` if there is none.
///
/// If there is one, take a smallest face of the optimal set and a basis of the rows that are active there, which
/// includes those with a multiplier. Every solution of that basis's optimality conditions lies in the face.
/// Without convexity other faces have solutions too, and the least of them all is the minimum.
fn minimum(f: &Quadratic, rows: &[Form], is_convex: bool) -> Option<Rational> {
    let mut least: Option<Rational> = None;
    let d = f.gradient.len();
    let rows: Vec<&Form> = rows.iter().filter(|row| !row[..d].iter().all(Rational::is_zero)).collect();
    let mut subsets: Vec<Vec<usize>> = vec![Vec::new()];
    for _ in 0..=d {
        for subset in &subsets {
            // The unknowns are the point, then a multiplier for each active row.
            let equation = |form: &Form, extra: Vec<Rational>| [&form[..d], &extra, &form[d..]].concat();
            let stationary =
                (0..d).map(|i| equation(&f.gradient[i], subset.iter().map(|&r| rows[r][i].clone()).collect()));
            let active = subset.iter().map(|&r| equation(rows[r], vec![Rational::ZERO; subset.len()]));
            let Some(solution) = any_solution(stationary.chain(active).collect()) else { continue };
            let (y, multipliers) = solution.split_at(d);
            if !multipliers.iter().any(Rational::is_negative) && rows.iter().all(|row| !value(row, y).is_positive()) {
                // A quadratic rises by the mean of its gradients at both ends of a step.
                let rise = |i: usize| (value(&f.gradient[i], y) + &f.gradient[i][d]) * &y[i] / Rational::from(2);
                let value = (0..d).fold(f.constant.clone(), |sum, i| sum + rise(i));
                if is_convex {
                    return Some(value);
                }
                least = least.into_iter().chain([value]).min();
            }
        }
        let longer = |subset: &Vec<usize>| {
            Vec::from_iter((subset.last().map_or(0, |last| last + 1)..rows.len()).map(|r| [&subset[..], &[r]].concat()))
        };
        subsets = subsets.iter().flat_map(longer).collect();
    }
    least
}

/// A point at which as many forms as there are unknowns are 0, by Gauss–Jordan elimination.
fn any_solution(mut forms: Vec<Form>) -> Option<Vec<Rational>> {
    let (size, mut pivots) = (forms.len(), Vec::new());
    for i in 0..size {
        let k = (0..=size).find(|&k| !forms[i][k].is_zero());
        match k {
            Some(k) if k == size => return None,
            Some(k) => pivots.push((i, k)),
            None => {}
        }
        for other in (0..size).filter(|&other| other != i) {
            if let Some(k) = k.filter(|&k| !forms[other][k].is_zero()) {
                forms[other] = eliminated(&forms[other], &forms[i], k);
            }
        }
    }
    let mut solution = vec![Rational::ZERO; size];
    pivots.into_iter().for_each(|(i, k)| solution[k] = -(&forms[i][size] / &forms[i][k]));
    Some(solution)
}
