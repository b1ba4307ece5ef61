//! A problem that was read, with the names and places that results and messages need.

use std::borrow::Cow;

use latus_core::convexity::Obstacle;
use latus_core::{Int, NotConvex, Point, Problem, Rational, Relation, Sense};
use smallvec::SmallVec;

use crate::ReadError;
use crate::error::Fault;
use crate::text::{quoted, shortened};

/// The line on which the objective starts, then that of each constraint.
pub(crate) type RowLines = SmallVec<[u64; 8]>;

#[derive(Clone, Debug)]
pub struct Instance<'a> {
    pub problem: Problem,
    /// For each variable, its place in [`Source::columns`](crate::Source::columns); ascending.
    pub columns: Cow<'a, [u32]>,
    pub(crate) names: &'a [String],
    pub(crate) file: &'a str,
    pub(crate) lines: RowLines,
    pub(crate) prints_exactly: bool,
}

/// A model with the continuous variables that its integer view lacks.
#[derive(Clone, Debug)]
pub struct AsWritten<'a> {
    /// Its columns are not those of the source.
    pub instance: Instance<'a>,
    /// For each variable of the integer view, the variable here and the factor that give its value.
    pub(crate) printed: &'a [(usize, Rational)],
}

impl AsWritten<'_> {
    /// A point of this model in the variables of the integer view, which are those that results print.
    pub fn in_view(&self, point: &Point) -> Point {
        let values: Vec<Rational> = self.printed.iter().map(|(j, factor)| point.value(*j) * factor).collect();
        let denominator = values.iter().fold(Int::ONE, |common, value| common.lcm(value.denominator()));
        let scaled = |value: &Rational| value.numerator() * denominator.div_floor(value.denominator());
        Point { values: values.iter().map(scaled).collect(), objective: point.objective.clone(), denominator }
    }
}

impl<'a> Instance<'a> {
    /// A problem that comes from no file. Its variables have the given columns of `names`.
    pub fn from_memory(problem: Problem, names: &'a [String], columns: &'a [u32]) -> Instance<'a> {
        let prints_exactly = problem.continuous.is_empty();
        Instance { problem, columns: Cow::Borrowed(columns), names, file: "", lines: RowLines::new(), prints_exactly }
    }

    /// Whether values print exactly by default: there is no continuous variable but those that modelling tools add to
    /// an integer model in LP or MPS.
    #[inline]
    pub fn prints_exactly(&self) -> bool {
        self.prints_exactly
    }

    /// The name of a variable.
    #[inline]
    pub fn variable(&self, index: usize) -> &'a str {
        &self.names[self.columns[index] as usize]
    }

    /// The refusal of a row that curves the wrong way, in the file's own names.
    pub fn not_convex(&self, found: &NotConvex) -> ReadError {
        let cause = self.describe_curvature(found);
        let line = self.lines.get(found.constraint.map_or(0, |index| index + 1));
        line.map_or_else(|| Fault::new(&cause), |&line| Fault::on_line(line, &cause)).in_file(self.file)
    }

    /// The row, the direction and the mend, without the place.
    pub fn describe_curvature(&self, found: &NotConvex) -> String {
        let constraint = found.constraint.map(|index| (index, &self.problem.constraints[index]));
        let row = match constraint {
            None => "the objective".into(),
            Some((index, constraint)) if constraint.name.is_empty() => format!("constraint {}", index + 1),
            Some((_, constraint)) => format!("constraint {}", quoted(&constraint.name)),
        };
        let steps = found.direction.iter().enumerate().filter(|(_, step)| !step.is_zero());
        let steps: Vec<String> = steps.map(|(j, step)| format!("{} = {step}", shortened(self.variable(j)))).collect();
        let direction = format!("the direction ({})", steps.join(", "));

        let relation = constraint.map(|(_, constraint)| constraint.relation);
        let is_flipped = relation.map_or(self.problem.sense == Sense::Maximize, |r| r == Relation::AtLeast);
        let mut cause = match relation {
            Some(Relation::Equal) if found.obstacle.is_some() => {
                format!("{row} is not convex: it is a quadratic equation, curved along {direction}")
            }
            Some(Relation::Equal) => format!(
                "{row} is not convex: it is a quadratic equation, curved along {direction}; make it an inequality"
            ),
            _ if is_flipped => {
                format!("{row} is not convex: under max or >= it has to curve down, but curves up along {direction}")
            }
            _ => format!("{row} is not convex: it curves down along {direction}"),
        };
        if let Some(Obstacle::Unbounded(j)) = found.obstacle {
            let name = quoted(self.variable(j));
            cause += &format!("; such a row needs finite bounds on its variables, so give {name} both bounds");
        }
        if let Some(shift) = &found.shift {
            let (verb, preposition) = if is_flipped { ("subtracting", "from") } else { ("adding", "to") };
            cause += &format!(
                "; if its matrix was rounded, as covariances are, shift the diagonal: {verb} {shift} {preposition} \
                 each diagonal entry mends it"
            );
        }
        cause
    }
}
