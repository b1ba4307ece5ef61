//! Whether a result line follows from its instance and from what the certificate proves.
//!
//! The status and the bound are the claim's. The point is either the certificate's, to the digits printed, or is
//! feasible as it stands and no worse. Only an instance with continuous variables may have rounded values.

use std::collections::HashMap;

use latus_core::{Int, Point, Rational, Sense, Status};
use latus_engine::internal::Verified;
use latus_formats::Instance;
use latus_formats::results::status_name;

use crate::results::{Column, Figure, Row, brief, header_of};

pub struct Evidence<'a> {
    pub instance: &'a Instance<'a>,
    pub verified: &'a Verified,
}

/// The point that a line stands for.
struct Shown {
    objective: Rational,
    /// The fewest of any rounded value.
    digits: Option<usize>,
}

/// The digits of a figure that agrees with `exact`, unless it is that value.
fn rounded_digits(figure: &Figure, exact: &Rational) -> Option<usize> {
    (figure.value != *exact).then_some(figure.significant_digits)
}

impl Evidence<'_> {
    /// The fewest digits to which a rounded value of the line agrees, if it has one. The error says what does not follow.
    pub fn check(&self, row: &Row) -> Result<Option<usize>, String> {
        let (status, proved) = (row.get(Column::Status), status_name(self.verified.status));
        if status != proved {
            return Err(format!("the status is `{}`, but the certificate is of `{proved}`", brief(status)));
        }
        let shown = self.check_point(row)?;
        let of_bound = match (row.get(Column::Rank), &shown) {
            ("", _) | ("1", Some(_)) => self.check_bound(row, shown.as_ref().map(|shown| &shown.objective))?,
            (rank, _) => return Err(format!("the rank is {}, which the certificate does not prove", brief(rank))),
        };
        Ok(shown.and_then(|shown| shown.digits).into_iter().chain(of_bound).min())
    }

    fn shows(&self, figure: &Figure, exact: &Rational) -> bool {
        if self.instance.prints_exactly() { figure.value == *exact } else { figure.agrees_with(exact) }
    }

    fn is_better(&self, a: &Rational, b: &Rational) -> bool {
        if self.instance.problem.sense == Sense::Minimize { a < b } else { a > b }
    }

    fn check_point(&self, row: &Row) -> Result<Option<Shown>, String> {
        let (status, has_values) = (self.verified.status, row.point().next().is_some());
        let objective = match (status, row.figure(Column::Objective)?) {
            (Status::Optimal | Status::WithinGap | Status::WithinTolerance | Status::Limit, Some(objective)) => {
                objective
            }
            (Status::Optimal | Status::WithinGap | Status::WithinTolerance, None) => {
                return Err("the objective is missing".into());
            }
            (Status::Limit, None) if has_values => return Err("the point has no objective".into()),
            (_, None) if !has_values => return Ok(None),
            _ => return Err(format!("an {} result has no objective and no point", status_name(status))),
        };
        let values = self.values(row)?;
        let certified = self.verified.point.as_ref();
        let value = match certified.filter(|point| self.shows_point(&values, point)) {
            Some(point) if self.shows(&objective, &point.objective) => {
                let of_values = values.iter().enumerate().map(|(j, figure)| rounded_digits(figure, &point.value(j)));
                let digits = of_values.chain([rounded_digits(&objective, &point.objective)]).flatten().min();
                return Ok(Some(Shown { objective: point.objective.clone(), digits }));
            }
            // A point that rounds like the certificate's may still be meant as it stands.
            Some(point) => {
                self.value_of(&values).filter(|value| self.shows(&objective, value)).unwrap_or(point.objective.clone())
            }
            None => self.value_of(&values).ok_or("the point is infeasible, and is not the certificate's")?,
        };
        match certified.filter(|_| status != Status::Limit) {
            Some(point) if self.is_better(&point.objective, &value) => Err(format!(
                "the point has the value {}, but the certificate's has {}",
                brief(value),
                brief(&point.objective)
            )),
            _ if self.shows(&objective, &value) => {
                Ok(Some(Shown { digits: rounded_digits(&objective, &value), objective: value }))
            }
            _ => Err(format!("the objective is {}, but the point has the value {}", objective.brief(), brief(value))),
        }
    }

    /// The line's value of each variable.
    fn values<'r>(&self, row: &'r Row) -> Result<Vec<Figure<'r>>, String> {
        let mut cells: HashMap<&str, &str> = row.point().collect();
        let value = |j| {
            let header = header_of(self.instance.variable(j));
            Figure::parse(&header, cells.remove(&*header).ok_or_else(|| format!("`{header}` has no value"))?)
        };
        let values = (0..self.instance.problem.variables()).map(value).collect::<Result<_, _>>()?;
        match cells.keys().min() {
            Some(header) => Err(format!("`{header}` has a value, and is no variable of this instance")),
            None => Ok(values),
        }
    }

    fn shows_point(&self, values: &[Figure], point: &Point) -> bool {
        values.iter().enumerate().all(|(j, figure)| {
            if self.instance.problem.is_continuous(j) {
                self.shows(figure, &point.value(j))
            } else {
                figure.value == point.value(j)
            }
        })
    }

    /// The objective value, if the values are feasible as they stand.
    fn value_of(&self, values: &[Figure]) -> Option<Rational> {
        let denominator = values.iter().fold(Int::ONE, |common, figure| common.lcm(figure.value.denominator()));
        let scaled = |Figure { value, .. }: &Figure| value.numerator() * denominator.div_floor(value.denominator());
        let (numerators, problem): (Vec<Int>, _) = (values.iter().map(scaled).collect(), &self.instance.problem);
        problem
            .is_feasible_over(&numerators, &denominator)
            .then(|| problem.objective.value_over(&numerators, &denominator))
    }

    fn check_bound(&self, row: &Row, objective: Option<&Rational>) -> Result<Option<usize>, String> {
        let cause = match (row.figure(Column::Bound)?, &self.verified.bound) {
            (None, None) => return Ok(None),
            (None, Some(_)) => "the bound is missing".into(),
            (Some(_), None) => "there is a bound, and the certificate proves none".into(),
            (Some(bound), Some(proved)) => {
                let is_safe = objective == Some(proved) || !self.is_better(proved, &bound.value);
                if is_safe && self.shows(&bound, proved) {
                    return Ok(rounded_digits(&bound, proved));
                }
                format!("the bound is {}, but the certificate proves {}", bound.brief(), brief(proved))
            }
        };
        Err(cause)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use latus_formats::{Scratch, Source};

    use super::*;
    use crate::results;

    /// Checks `line` for: minimise x + n under 3x ≥ 2 + n, with x continuous. The certificate has x = 2/3 and n = 0.
    fn check(status: Status, bound: Rational, line: &str) -> Result<Option<usize>, String> {
        let csv = "kind,rhs,x,n\nmin,,1,1\n>=,2,3,-1\ncontinuous,,1,\n";
        let chunk = Source::new(Path::new("a.csv"), csv.as_bytes(), &Default::default()).next_chunk(1).unwrap();
        let instance = chunk.read(0, &mut Scratch::default()).unwrap();
        let point = Point { values: vec![2.into(), 0.into()], denominator: 3.into(), objective: Rational::new(2, 3) };
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("instance,status,objective,bound,x,n\na,{line}\n")).unwrap();
        let row = results::open(file.path()).unwrap().next().unwrap().unwrap();
        Evidence {
            instance: &instance,
            verified: &Verified { status, bound: Some(bound), point: Some(point), tolerance: None, miss: None },
        }
        .check(&row)
    }

    #[test]
    fn rounded_values_agree_to_their_last_place() {
        let optimal = |line: &str| check(Status::Optimal, Rational::new(2, 3), &format!("optimal,{line}"));
        for (line, digits) in
            [("2/3,2/3,2/3,0", None), ("0.667,0.667,0.667,0", Some(3)), ("0.7,0.666,0.66666666666666667,0", Some(1))]
        {
            assert_eq!(optimal(line), Ok(digits), "{line}");
        }
        let wrong = [
            ("0.668,0.667,0.667,0", "the objective is 0.668"),
            ("0.667,0.668,0.667,0", "the bound is 0.668"),
            ("0.667,0.667,0.665,0", "infeasible"),
            ("0.668,0.667,0.668,0", "the point has the value 0.668"),
            ("0.667,0.667,0.667,0.1", "infeasible"),
            ("0,0.667,0.667,0", "the objective is 0"),
        ];
        for (line, cause) in wrong {
            assert!(optimal(line).unwrap_err().contains(cause), "{line}: {:?}", optimal(line));
        }
    }

    #[test]
    fn a_bound_that_differs_from_the_objective_is_rounded_away_from_it() {
        for (status, name) in [(Status::WithinGap, "within-gap"), (Status::Limit, "limit")] {
            let bounded = |bound| check(status, Rational::new(4, 7), &format!("{name},0.667,{bound},0.667,0"));
            assert_eq!((bounded("0.571"), bounded("4/7")), (Ok(Some(3)), Ok(Some(3))));
            assert!(bounded("0.572").is_err() && bounded("0.570").is_err() && bounded("").is_err());
            let worse_point = check(status, Rational::new(4, 7), &format!("{name},2,4/7,1,1"));
            assert_eq!(worse_point.is_ok(), status == Status::Limit);
        }
    }
}
