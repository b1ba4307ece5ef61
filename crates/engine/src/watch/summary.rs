//! The lines about the model with which a log begins.

use latus_core::{Expression, Problem, Rational, Sense};

use super::progress::approximately;

pub(super) fn lines(problem: &Problem) -> [String; 3] {
    let sense = if problem.sense == Sense::Minimize { "minimise" } else { "maximise" };
    let degree = if problem.objective.has_quadratic_terms() { "quadratic" } else { "linear" };
    let rows = &problem.constraints;
    let matrix = Sizes::of(rows.iter().flat_map(|row| coefficients(&row.expression)));
    let kinds_of_rows = [
        (rows.iter().filter(|row| row.expression.has_quadratic_terms()).count(), "quadratic"),
        (rows.iter().filter(|row| row.condition.is_some()).count(), "indicator"),
    ];
    let sets =
        if problem.sets.is_empty() { String::new() } else { counted(problem.sets.len(), "ordered set", &[]) + ", " };
    let ranges = [
        matrix.range("rows"),
        Sizes::of(coefficients(&problem.objective)).range("objective"),
        Sizes::of(problem.lower.iter().chain(&problem.upper).flatten().map(Rational::to_f64)).range("bounds"),
        Sizes::of(rows.iter().map(|row| row.rhs.to_f64())).range("right sides"),
    ];
    [
        format!("{sense} a {degree} objective over {}", variables(problem)),
        format!("{}, {sets}{}", counted(rows.len(), "row", &kinds_of_rows), counted(matrix.count, "nonzero", &[])),
        format!("magnitudes: {}", ranges.join(", ")),
    ]
}

fn variables(problem: &Problem) -> String {
    let is_binary = |&j: &usize| {
        !problem.is_continuous(j) && problem.lower[j] == Some(Rational::ZERO) && problem.upper[j] == Some(Rational::ONE)
    };
    let (all, continuous) = (problem.variables(), problem.continuous.len());
    let binary = (0..all).filter(is_binary).count();
    let kinds = [
        (binary, "binary"),
        (all - continuous - binary, "integer"),
        (continuous, "continuous"),
        (problem.semi.len(), "of them semi"),
    ];
    counted(all, "variable", &kinds)
}

/// Such as "3 rows (1 quadratic)".
fn counted(count: usize, noun: &str, kinds: &[(usize, &str)]) -> String {
    let present = kinds.iter().filter(|(count, _)| *count > 0);
    let kinds: Vec<String> = present.map(|(count, kind)| format!("{count} {kind}")).collect();
    let detail = if kinds.is_empty() { String::new() } else { format!(" ({})", kinds.join(", ")) };
    format!("{count} {noun}{}{detail}", if count == 1 { "" } else { "s" })
}

fn coefficients(expression: &Expression) -> impl Iterator<Item = f64> {
    expression.forms().flat_map(|form| {
        let denominator = form.denominator.to_f64();
        form.nonzeros().map(move |(_, entry)| entry.to_f64() / denominator)
    })
}

/// The magnitudes of those numbers that are not 0.
struct Sizes {
    count: usize,
    least: f64,
    greatest: f64,
}

impl Sizes {
    fn of(numbers: impl Iterator<Item = f64>) -> Sizes {
        let mut sizes = Sizes { count: 0, least: f64::INFINITY, greatest: 0.0 };
        for size in numbers.map(f64::abs).filter(|&size| size != 0.0) {
            sizes = Sizes { count: sizes.count + 1, least: sizes.least.min(size), greatest: sizes.greatest.max(size) };
        }
        sizes
    }

    fn range(&self, title: &str) -> String {
        match self.count {
            0 => format!("{title} none"),
            _ => format!("{title} {} to {}", approximately(self.least, 2), approximately(self.greatest, 2)),
        }
    }
}
