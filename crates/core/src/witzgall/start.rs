//! Step 0: from a problem in squares to a tableau in standard form with lexicographically positive columns.
//!
//! The rows are, in order: z; the tie-breaking row, if some column costs nothing; each starting variable t; the far
//! end of each range; the constraints, an equation as two; and `w ≥ objective`, if the objective has a variable w.
//! No bound is made up: every feasible x is the image of some t ≥ 0.

use smallvec::SmallVec;

use super::bounds::Range;
use crate::tableau::Tableau;
use crate::{Affine, Coefficients, Expression, Int, Meter, Problem, Rational, Relation, Sense, Square, Stopped};

/// How a variable x is made of its starting variable t ≥ 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placement {
    /// `x = lower + t`.
    Above(Int),
    /// `x = upper − t`.
    Below(Int),
    /// `x = t − shift`, where all free variables share one more starting variable, the shift.
    Free,
}

/// What a row of the tableau stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Objective,
    TieBreak,
    /// The starting variable of the problem's variable with this index.
    Variable(usize),
    Shift,
    /// The objective's variable, less the level at which it started.
    Rise,
    /// The upper bound of a variable with two.
    Upper(usize),
    Lower(usize),
    /// The linear part of the constraint with this index, or of its `≤` half.
    Constraint(usize),
    /// The `≥` half of an equation.
    Opposite(usize),
    /// The linear part of the constraint that ties the objective to its variable.
    Level,
    Square,
}

/// What z stands for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// The numerator of a linear objective, negated for `min`. Each variable with a cost has a cheapest end.
    Linear,
    /// `−w`, for an integer w ≥ `level` with `offset + w·unit` no better than the objective. The unit is negative for `max`.
    Level { level: &'a Int, unit: &'a Rational, offset: &'a Rational },
}

/// The link between a tableau and its problem.
pub struct Frame<'a> {
    pub problem: &'a Problem,
    pub placements: SmallVec<[Placement; 4]>,
    ranges: &'a [Range],
    goal: Goal<'a>,
    has_tie_break: bool,
    has_shift: bool,
    /// Whether t differs from x.
    moves_variables: bool,
}

impl<'a> Frame<'a> {
    #[inline]
    pub(super) fn new(problem: &'a Problem, ranges: &'a [Range], goal: Goal<'a>) -> Frame<'a> {
        let linear = matches!(goal, Goal::Linear);
        let costs = &*problem.objective.linear.coefficients.dense();
        let place = |(range, cost): (&Range, &Int)| {
            let falling = linear && !cost.is_zero() && cost.is_negative() == (problem.sense == Sense::Minimize);
            match (&range.lower, &range.upper) {
                (Some(lower), _) if !falling => Placement::Above(lower.clone()),
                (_, Some(upper)) => Placement::Below(upper.clone()),
                _ => Placement::Free,
            }
        };
        let placements: SmallVec<_> = ranges.iter().zip(costs).map(place).collect();
        let (has_tie_break, has_shift) =
            (!linear || costs.iter().any(Int::is_zero), placements.contains(&Placement::Free));
        let moves_variables = !placements.iter().all(|p| matches!(p, Placement::Above(lower) if lower.is_zero()));
        Frame { problem, placements, ranges, goal, has_tie_break, has_shift, moves_variables }
    }

    /// The row of the first starting variable. The others follow in the order of their columns.
    #[inline]
    pub fn first_variable_row(&self) -> usize {
        1 + usize::from(self.has_tie_break)
    }

    #[inline]
    fn columns(&self) -> usize {
        1 + self.placements.len() + usize::from(self.has_shift) + usize::from(!matches!(self.goal, Goal::Linear))
    }

    /// The problem's variables at t = 0.
    #[inline]
    pub fn point(&self, tableau: &Tableau) -> Vec<Int> {
        let start = |k: usize| tableau.entry(self.first_variable_row() + k, 0);
        let value = |(j, placement): (usize, &Placement)| match placement {
            Placement::Above(lower) => lower + start(j),
            Placement::Below(upper) => upper - start(j),
            Placement::Free => start(j) - start(self.placements.len()),
        };
        self.placements.iter().enumerate().map(value).collect()
    }

    /// The meaning of each row.
    pub fn roles(&self) -> Vec<Role> {
        let mut roles = Vec::new();
        self.visit_rows(|role| roles.push(role));
        roles
    }

    #[inline]
    fn visit_rows(&self, mut visit: impl FnMut(Role)) {
        let has_level = !matches!(self.goal, Goal::Linear);
        visit(Role::Objective);
        self.has_tie_break.then(|| visit(Role::TieBreak));
        (0..self.placements.len()).for_each(|j| visit(Role::Variable(j)));
        self.has_shift.then(|| visit(Role::Shift));
        has_level.then(|| visit(Role::Rise));
        for (j, _) in self.widths() {
            visit(if matches!(self.placements[j], Placement::Above(_)) { Role::Upper(j) } else { Role::Lower(j) });
        }
        for (index, constraint) in self.problem.constraints.iter().enumerate() {
            visit(Role::Constraint(index));
            squares(&constraint.expression).for_each(|_| visit(Role::Square));
            (constraint.relation == Relation::Equal).then(|| visit(Role::Opposite(index)));
        }
        if has_level {
            visit(Role::Level);
            squares(&self.problem.objective).for_each(|_| visit(Role::Square));
        }
    }

    /// The variables with two bounds, and the distance between them.
    #[inline]
    fn widths(&self) -> impl Iterator<Item = (usize, Int)> {
        self.ranges.iter().enumerate().filter_map(|(j, range)| Some((j, range.upper.as_ref()? - range.lower.as_ref()?)))
    }

    pub(super) fn tableau(&self, meter: &mut Meter) -> Result<Tableau, Stopped> {
        let (mut rows, columns) = (0, self.columns());
        self.visit_rows(|_| rows += 1);
        let tableau = Tableau::new(rows, columns, self.first_variable_row(), meter)?;
        let mut writer = Writer { frame: self, tableau, row: 0, meter };
        let (objective, minimize) = (&self.problem.objective, self.problem.sense == Sense::Minimize);

        match self.goal {
            Goal::Linear => writer.form(&objective.linear, &Int::from(if minimize { 1 } else { -1 }), Int::ZERO)?,
            Goal::Level { level, .. } => writer.sparse([(0, -level), (columns - 1, Int::ONE)])?,
        }
        if self.has_tie_break {
            writer.sparse((1..columns).map(|j| (j, Int::ONE)))?;
        }
        for j in 1..columns {
            writer.tableau.set(writer.row, j, &Int::from(-1), writer.meter)?;
            writer.row += 1;
        }
        for (j, width) in self.widths() {
            writer.sparse([(0, width), (j + 1, Int::ONE)])?;
        }
        for constraint in &self.problem.constraints {
            let at_least = constraint.relation == Relation::AtLeast;
            writer.constraint(&constraint.expression, at_least, &constraint.rhs, None)?;
            if constraint.relation == Relation::Equal {
                writer.constraint(&constraint.expression, true, &constraint.rhs, None)?;
            }
        }
        if let Goal::Level { level, unit, offset } = self.goal {
            let rhs = unit * Rational::from(level.clone()) + offset;
            writer.constraint(objective, !minimize, &rhs, Some(unit))?;
        }
        let mut tableau = writer.tableau;
        tableau.restore_standard_form(meter)?;
        Ok(tableau)
    }
}

#[inline]
fn squares(expression: &Expression) -> impl Iterator<Item = &Square> {
    expression.squares.iter().filter(|square| !square.weight.is_zero())
}

/// Fills a tableau from the top.
struct Writer<'a, 'b> {
    frame: &'a Frame<'a>,
    tableau: Tableau,
    row: usize,
    meter: &'a mut Meter<'b>,
}

impl Writer<'_, '_> {
    #[inline]
    fn sparse(&mut self, entries: impl IntoIterator<Item = (usize, Int)>) -> Result<(), Stopped> {
        for (column, value) in entries {
            self.tableau.set(self.row, column, &value, self.meter)?;
        }
        self.row += 1;
        self.meter.spend(self.tableau.columns())
    }

    /// The row of `constant − scale·(the numerator of form)`, which holds the form's coefficients times the scale.
    #[inline]
    fn form(&mut self, form: &Affine, scale: &Int, mut constant: Int) -> Result<(), Stopped> {
        constant.add_product(&form.constant, &-scale);
        self.tableau.set_row(self.row, &constant, &form.coefficients.dense(), scale, self.meter)?;
        if self.frame.moves_variables {
            self.move_variables(constant)?;
        }
        self.row += 1;
        Ok(())
    }

    /// Rewrites the row from x to t.
    fn move_variables(&mut self, mut constant: Int) -> Result<(), Stopped> {
        let mut shift = Int::ZERO;
        for (column, placement) in (1..).zip(&self.frame.placements) {
            let entry = self.tableau.entry(self.row, column);
            match placement {
                Placement::Above(origin) | Placement::Below(origin) => {
                    self.meter.spend_on_bits(entry.bits() + origin.bits())?;
                    constant -= &entry * origin;
                }
                Placement::Free => shift -= &entry,
            }
            if matches!(placement, Placement::Below(_)) {
                self.tableau.set(self.row, column, &-entry, self.meter)?;
            }
        }
        if self.frame.has_shift {
            self.tableau.set(self.row, self.frame.placements.len() + 1, &shift, self.meter)?;
        }
        self.tableau.set(self.row, 0, &constant, self.meter)
    }

    /// The rows of `expression ≤ rhs + unit·rise`, or of `≥`, in integers with no common factor.
    fn constraint(
        &mut self,
        expression: &Expression,
        at_least: bool,
        rhs: &Rational,
        unit: Option<&Rational>,
    ) -> Result<(), Stopped> {
        let (linear, row) = (&expression.linear, self.row);
        let mut weights = Coefficients::new();
        let denominator = self.clear_denominators(expression, unit, &mut weights)?;
        let signed = if at_least { -&denominator } else { denominator.clone() };
        // All terms but the constant are integers at an integer point, so the constant may be rounded down.
        let constant = (rhs.numerator() * &signed).div_floor(rhs.denominator());
        self.form(linear, &signed.div_floor(&linear.denominator), constant)?;
        if let Some(unit) = unit {
            let rise = unit.numerator().abs() * denominator.div_floor(unit.denominator());
            self.tableau.set(row, self.tableau.columns() - 1, &-rise, self.meter)?;
        }
        self.divide_by_content(row, &mut weights)?;
        for (square, weight) in squares(expression).zip(&weights) {
            self.tableau.set_weight(self.row, weight, self.meter)?;
            self.form(&square.form, &Int::ONE, Int::ZERO)?;
        }
        Ok(())
    }

    /// The common denominator of a row's terms. `weights` gets the size of each square's weight over it.
    #[inline]
    fn clear_denominators(
        &mut self,
        expression: &Expression,
        unit: Option<&Rational>,
        weights: &mut Coefficients,
    ) -> Result<Int, Stopped> {
        let mut denominator = expression.linear.denominator.clone();
        if let Some(unit) = unit {
            denominator = denominator.lcm(unit.denominator());
        }
        let under = |square: &Square| square.weight.denominator() * &square.form.denominator * &square.form.denominator;
        for square in squares(expression) {
            weights.push(square.weight.numerator().abs());
            if !square.weight.is_integer() || !square.form.denominator.is_one() {
                self.meter.spend_on_bits(4 * denominator.bits())?;
                denominator = denominator.lcm(&under(square));
            }
        }
        if !denominator.is_one() {
            for (weight, square) in weights.iter_mut().zip(squares(expression)) {
                self.meter.spend_on_bits(denominator.bits())?;
                *weight *= denominator.div_floor(&under(square));
            }
        }
        Ok(denominator)
    }

    /// Divides a linear part and its weights by their common factor, and rounds its constant down.
    fn divide_by_content(&mut self, row: usize, weights: &mut [Int]) -> Result<(), Stopped> {
        let columns = self.tableau.columns();
        let mut content = Int::ZERO;
        for a in weights.iter().cloned().chain((1..columns).map(|j| self.tableau.entry(row, j))) {
            self.meter.spend_on_bits(4 * a.bits())?;
            content = a.gcd(&content);
            if content.is_one() {
                return Ok(());
            }
        }
        if content.is_zero() {
            return Ok(());
        }
        weights.iter_mut().for_each(|weight| *weight = weight.div_floor(&content));
        for j in 0..columns {
            let entry = self.tableau.entry(row, j);
            self.meter.spend_on_bits(entry.bits())?;
            self.tableau.set(row, j, &entry.div_floor(&content), self.meter)?;
        }
        Ok(())
    }
}
