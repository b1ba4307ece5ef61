"""From CVXPY's cone program to the form that suits the solver.

CVXPY hands over  min xᵀQx + c·x + d  with affine forms that are 0, are at least 0, or lie in second-order cones. On
the way it has added variables and turned sums of squares into cones. Each step here undoes one of its rewritings, and
keeps the optimum for any program that has the pattern, whoever wrote it:

- A row with one variable is a bound.
- A free t of no cost, which only one short row holds down, stands at that limit. So |x| ≤ M·z becomes ±x ≤ M·z.
- A residual r with  r = form  that is otherwise only squared in the objective is replaced by the form.
- The cone ‖(k − u, 2f)‖ ≤ k + u, for a constant k > 0, is the parabolic row  ‖f‖²/k ≤ u.
- If that u is a variable which all other rows and the objective press down, it is replaced by ‖f‖²/k.
- In ‖f‖ ≤ t, a t that has no other use stands at its upper bound, and one that is the whole objective gives way to
  least squares.

In a program with no integer, any other cone gets a variable for each of its forms, tied to it by an equation. The
cone itself then holds no rounded number, and the equations' duals are its dual vector, at the apex too. In a program
with both kinds of variable, a long form under a square gets one too. A factor model's risk is then separable, and has
perspective bounds.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count

from latus._arrays import exact, to_float
from latus._cone_duals import Absolute, Ball, Ceiling, Cone, Holder, Multipliers, Norm, Parabola, Residual, Step
from latus._program import (
    CONSTANT,
    Expression,
    Form,
    Program,
    Relation,
    Row,
    Value,
    Variable,
    add_form,
    has_more_digits,
    plus,
    times,
)

# A norm that is the objective is reported to this many binary places.
ROOT_BITS = 100
# A number with more digits than this makes its row a rounded one, which a tolerance loosens by at most so much.
UNROUNDED_DIGITS = 6
LARGEST_TOLERANCE = 1e-4
# A form is long if its square has this many times the terms of all squared forms together.
FILL = 4


@dataclass
class ConeProgram:
    variables: list[Variable]
    cost: Form
    matrix: dict[int, Form]
    """The rows of Q that are not 0."""
    rows: dict[int, Row]
    """The equations and the rows of the form A·x ≤ b, each under its index among CVXPY's."""
    cones: list[Cone]
    holders: dict[tuple[int, bool], Holder]
    """The row of each bound that came from one, by the column and whether the bound is an upper one."""
    height: int
    """The number of CVXPY's rows."""


@dataclass
class Recovered:
    program: Program
    kept: list[int]
    """The cone program's column for each variable of `program`, but for those that were added after them."""
    defined: list[tuple[int, Expression]]
    """The columns that were taken out, in an order in which each depends only on kept and earlier ones."""
    norm: int | None
    """The column that the objective is linear in, if `program` minimises its square instead."""
    cost: Form
    origins: list[int] = field(default_factory=list)
    """The index among CVXPY's of each row of `program`. Rows that stand for none come after the last."""
    holders: dict[tuple[int, bool], Holder] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    height: int = 0

    def values(self, point: list[int | Fraction]) -> dict[int, int | Fraction]:
        """The value of every column."""
        values = {CONSTANT: 1, **dict(zip(self.kept, point, strict=False))}
        for column, definition in self.defined:
            value = at(definition.linear, values) + sum(exact(w) * at(f, values) ** 2 for w, f in definition.squares)
            values[column] = root(value, is_upper=True) if column == self.norm else value
        return values

    def floats(self, point: list[int | float]) -> list[float]:
        """As `values`, in the arithmetic of floats."""
        values = Multipliers([], [0.0] * (len(self.kept) + len(self.defined)) + [1.0])
        for column, value in zip(self.kept, point, strict=False):
            values.x[column] = to_float(value)
        for column, definition in self.defined:
            roots = ((float(weight), values.at(form)) for weight, form in definition.squares)
            value = values.at(definition.linear) + sum(weight * form * form for weight, form in roots)
            values.x[column] = math.sqrt(value) if column == self.norm else value
        return values.x[:-1]

    def objective(self, value: Fraction, is_upper: bool) -> Fraction:
        """The cone program's objective, or a bound on it, for that of `program`."""
        if self.norm is None:
            return value
        return Fraction(at(self.cost, {CONSTANT: 1, self.norm: root(max(value, Fraction()), is_upper)}))

    def duals(self, point: list[float], of_rows: list[float], of_variables: list[float]) -> list[float]:
        """CVXPY's dual for each of its rows, from the values of its columns and the duals of `program`."""
        duals = Multipliers([0.0] * self.height, [*point, 1.0])
        scale = next((step.scale(duals) for step in self.steps if isinstance(step, Norm)), 1)
        for origin, dual in zip(self.origins, of_rows, strict=True):
            if origin < self.height:
                duals.z[origin] = -scale * dual
        for column, dual in zip(self.kept, of_variables, strict=False):
            if dual and (holder := self.holders.get((column, dual < 0))):
                duals.press(holder, -scale * dual)
        for step in reversed(self.steps):
            step.undo(duals)
        return duals.z


def at(form: Form, values: dict[int, int | Fraction]) -> int | Fraction:
    return sum(exact(coefficient) * values[j] for j, coefficient in form.items())


def root(square: int | Fraction, is_upper: bool) -> Fraction:
    """The root if it is rational, and else a close fraction above or below it."""
    scaled = square.numerator * square.denominator << 2 * ROOT_BITS
    floor = math.isqrt(scaled)
    return Fraction(floor + (is_upper and floor * floor < scaled), square.denominator << ROOT_BITS)


def columns(form: Form) -> list[int]:
    return [j for j in form if j != CONSTANT]


def negated(form: Form) -> Form:
    return {j: -value for j, value in form.items()}


def combined(first: Form, sign: int, second: Form) -> Form:
    """`first + sign·second`."""
    return add_form(dict(first), sign, second)


def unit_squares(forms: list[Form]) -> list[tuple[Value, Form]]:
    return [(1, form) for form in forms]


def against_zero(name: str, form: Form, relation: Relation, squares: list[tuple[Value, Form]] | None = None) -> Row:
    return Row(name, Expression({j: form[j] for j in columns(form)}, squares or []), relation, -form.get(CONSTANT, 0))


class Recovery:
    """It changes the rows that it is given."""

    def __init__(self, given: ConeProgram) -> None:
        self.given = given
        self.variables, self.holders = list(given.variables), dict(given.holders)
        self.objective = Expression(dict(given.cost), [], dict(given.matrix))
        self.equations = {index: row for index, row in given.rows.items() if row.relation == "="}
        self.inequalities = {index: row for index, row in given.rows.items() if row.relation != "="}
        self.cones = {f"cone {index + 1}": cone for index, cone in enumerate(given.cones)}
        self.defined: dict[int, Expression] = {}
        self.steps: list[Step] = []
        self.norm: int | None = None
        # How often a variable stands in an equation or a cone, from where it can be taken only if it is there once.
        forms = [row.expression.linear for row in self.equations.values()]
        forms += [form for cone in given.cones for form in (cone.head, *cone.body)]
        self.uses = Counter(j for form in forms for j in form)

    def is_continuous(self, j: int) -> bool:
        return not self.variables[j].is_integer

    def in_inequalities(self) -> set[int]:
        return {j for row in self.inequalities.values() for j in row.expression.linear}

    def make_bounds(self) -> None:
        for index, row in list(self.inequalities.items()):
            if len(row.expression.linear) != 1:
                continue
            ((j, coefficient),) = row.expression.linear.items()
            bound = times(row.rhs, coefficient if abs(coefficient) == 1 else 1 / Fraction(exact(coefficient)))
            if self.keeps_tolerance(j, coefficient, row.rhs, bound):
                self.tighten(j, bound, Holder(index, float(coefficient)))
                del self.inequalities[index]

    def keeps_tolerance(self, j: int, coefficient: Value, rhs: Value, bound: Value) -> bool:
        """Whether a bound allows what its row did. A tolerance loosens no quotient, and no bound of an integer."""
        if not (has_more_digits(coefficient, UNROUNDED_DIGITS) or has_more_digits(rhs, UNROUNDED_DIGITS)):
            return True
        if self.is_continuous(j):
            return abs(coefficient) == 1
        return LARGEST_TOLERANCE < exact(bound) % 1 < 1 - LARGEST_TOLERANCE

    def tighten(self, j: int, bound: Value, holder: Holder) -> None:
        is_upper = holder.coefficient > 0
        side = "upper" if is_upper else "lower"
        old = getattr(self.variables[j], side)
        if old is None or (exact(bound) < exact(old) if is_upper else exact(bound) > exact(old)):
            self.variables[j] = self.variables[j]._replace(**{side: bound})  # type: ignore[arg-type]
            self.holders[j, is_upper] = holder

    def raise_to_ceilings(self) -> None:
        taken = {*self.uses, *self.objective.linear, *self.objective.products}
        is_free = (not v.is_integer and v.lower is None for v in self.variables)
        rows_of: dict[int, list[int]] = {j: [] for j, free in enumerate(is_free) if free and j not in taken}
        for index, row in self.inequalities.items() if rows_of else ():
            for j in filter(rows_of.__contains__, row.expression.linear):
                rows_of[j].append(index)
        while rows_of:
            t, rows = rows_of.popitem()
            for j in self.raise_to_ceiling(t, rows):
                rows_of.pop(j, None)

    def raise_to_ceiling(self, t: int, rows: list[int]) -> list[int]:
        """Returns the variable that took the place of t, if any did. Its rows have changed."""
        below = [index for index in rows if self.inequalities[index].expression.linear.get(t) == -1]
        above, upper = set(rows).difference(below), self.variables[t].upper
        if not below or len(above) + (upper is not None) != 1:
            return []
        if upper is None:
            (index,) = above
            limit = self.inequalities[index]
            if limit.expression.linear.get(t) != 1 or len(limit.expression.linear) > 2:
                return []
            holder, upper = Holder(index, 1), limit.rhs
            rest = {j: value for j, value in limit.expression.linear.items() if j != t}
            del self.inequalities[index]
        else:
            holder, rest = self.holders[t, True], {}
        for index in below:
            row = self.inequalities[index]
            del row.expression.linear[t]
            add_form(row.expression.linear, 1, rest)
            self.inequalities[index] = row._replace(rhs=plus(row.rhs, upper))
        self.defined[t] = Expression({**negated(rest), CONSTANT: upper})
        self.steps.append(Ceiling(holder, below))
        return list(rest)

    def substitute_residuals(self) -> None:
        squared = {j: form[j] for j, form in self.objective.products.items() if len(form) == 1 and j in form}
        if not squared:
            return
        taken = self.in_inequalities() | set(self.objective.linear)
        is_lone = (self.uses[j] == 1 and self.variables[j][1:] == (None, None, False) for j in squared)
        residuals = {j for j, lone in zip(squared, is_lone, strict=True) if lone} - taken
        for index, row in list(self.equations.items()):
            form = row.expression.linear
            r = next((j for j in form if j in residuals and abs(form[j]) == 1), None)
            if r is None:
                continue
            coefficient = form.pop(r)
            if row.rhs:
                form[CONSTANT] = -row.rhs
            self.defined[r] = Expression(negated(form) if coefficient > 0 else form)
            self.objective.squares.append((squared[r], self.defined[r].linear))
            self.steps.append(Residual(index, r, float(coefficient), float(squared[r])))
            del self.objective.products[r], self.equations[index]

    def open_parabolic_cones(self, may_substitute: bool) -> None:
        users: dict[int, list[int]] = {}
        for index, row in self.inequalities.items() if self.cones else ():
            for j in row.expression.linear:
                users.setdefault(j, []).append(index)
        for name, cone in list(self.cones.items()):
            if len(cone.body) <= 1:
                continue
            # head² − body[0]² is the product of their sum and their difference.
            sides = [combined(cone.head, sign, cone.body[0]) for sign in (1, -1)]
            constant, other = sorted(sides, key=lambda side: len(columns(side)))
            if columns(constant) or constant.get(CONSTANT, 0) <= 0 or not columns(other):
                continue
            del self.cones[name]
            # CVXPY has doubled these floats, so halving gives back the user's own, with their shortest decimals.
            k = Fraction(exact(constant[CONSTANT]), 2)
            squares: list[tuple[Value, Form]] = [(1 / k, {j: v / 2 for j, v in f.items()}) for f in cone.body[1:]]
            t = next(iter(other))
            is_epigraph = other == {t: 2} and self.uses[t] == 2 and t not in self.objective.products
            if may_substitute and is_epigraph and self.is_pressed_down(t, users.get(t, [])):
                self.substitute_squares(name, Parabola(cone, float(k)), t, squares, users.get(t, []))
            else:
                linear: Form = {j: Fraction(exact(value), -2) for j, value in other.items()}
                self.inequalities[cone.first_row] = against_zero(name, linear, "<=", squares)
                self.steps.append(Parabola(cone, float(k)))

    def is_pressed_down(self, t: int, users: list[int]) -> bool:
        is_held_up = (self.variables[t].lower or 0) > 0 or self.objective.linear.get(t, 0) < 0
        return self.is_continuous(t) and not is_held_up and all(self.coefficient(row, t) > 0 for row in users)

    def coefficient(self, inequality: int, j: int) -> Value:
        return self.inequalities[inequality].expression.linear[j]

    def substitute_squares(
        self, name: str, step: Parabola, t: int, squares: list[tuple[Value, Form]], users: list[int]
    ) -> None:
        shares = tuple((row, float(self.coefficient(row, t))) for row in users)
        cost = float(self.objective.linear.get(t, 0))
        self.steps.append(step._replace(cost=cost, users=shares, upper=self.holders.get((t, True))))
        for expression in [self.objective, *(self.inequalities[row].expression for row in users)]:
            if factor := expression.linear.pop(t, 0):
                expression.squares += [(times(factor, weight), form) for weight, form in squares]
        if (upper := self.variables[t].upper) is not None:
            self.inequalities[step.cone.first_row] = Row(name, Expression({}, squares), "<=", upper)
        self.defined[t] = Expression({}, squares)

    def lone_head(self, head: Form, taken: set[int]) -> int | None:
        """The continuous variable that is this side of a cone, if it has no use in other constraints."""
        t = next(iter(head), CONSTANT)
        is_lone = t != CONSTANT and head == {t: 1} and self.uses[t] == 1 and t not in taken
        return t if is_lone and self.is_continuous(t) else None

    def has_only_integers_but(self, t: int) -> bool:
        return all(v.is_integer or j == t or j in self.defined for j, v in enumerate(self.variables))

    def take_norm_as_objective(self) -> None:
        """Only where the squared optimum is rational, since a gap on the square is none on the root."""
        cost = self.objective
        if cost.squares or cost.products or len(columns(cost.linear)) != 1 or not self.cones:
            return
        taken = self.in_inequalities()
        is_flat = len(self.cones) == 1 and not any(row.expression.squares for row in self.inequalities.values())
        for name, cone in self.cones.items():
            t = self.lone_head(cone.head, taken)
            if t is None or t not in cost.linear or not self.is_pressed_down(t, []):
                continue
            if self.variables[t].upper is None and (is_flat or self.has_only_integers_but(t)):
                self.objective, self.defined[t] = (Expression({}, unit_squares(cone.body)) for _ in range(2))
                self.steps.append(Norm(cone, float(cost.linear[t])))
                self.norm = t
                del self.cones[name]
                return

    def state_cones(self, is_tied: bool) -> None:
        if not self.cones:
            return
        taken = self.in_inequalities() | {*self.objective.linear, *self.objective.products}
        for name, cone in self.cones.items():
            first = cone.first_row
            if not cone.body:
                self.inequalities[first] = against_zero(name, negated(cone.head), "<=")
                continue
            head, holder = self.fixed_head(cone.head, taken)
            if len(cone.body) == 1:
                for row, sign in [(first, 1), (first + 1, -1)]:
                    self.inequalities[row] = against_zero(name, combined(negated(head), sign, cone.body[0]), "<=")
                self.steps.append(Absolute(first, holder))
            elif not columns(head):
                self.state_ball(name, cone, head.get(CONSTANT, 0))
                self.steps.append(Ball(cone, holder))
            else:
                self.state_cone(name, cone, is_tied)

    def state_cone(self, name: str, cone: Cone, is_tied: bool) -> None:
        first, head, body = cone
        if is_tied:
            body = [self.tie(name, row, form, None) for row, form in enumerate(body, first + 1)]
        side = self.tie(name, first, head, 0) if is_tied or len(head) > 1 else self.kept_nonnegative(first, head)
        squares = Expression({}, [*unit_squares(body), (-1, side)])
        self.inequalities[self.given.height + first] = Row(name, squares, "<=", 0)

    def fixed_head(self, head: Form, taken: set[int]) -> tuple[Form, Holder | None]:
        """The head, or the upper bound at which it can stand with the row of that bound."""
        t = self.lone_head(head, taken)
        upper = None if t is None else self.variables[t].upper
        if t is None or upper is None or exact(self.variables[t].lower or 0) > exact(upper):
            return head, None
        self.defined[t] = Expression({CONSTANT: upper})
        return {CONSTANT: upper}, self.holders[t, True]

    def state_ball(self, name: str, cone: Cone, radius: Value) -> None:
        if radius:
            squares = Expression({}, unit_squares(cone.body))
            self.inequalities[cone.first_row] = Row(name, squares, "<=", times(radius, max(radius, -radius)))
            return
        for row, form in enumerate(cone.body, cone.first_row + 1):
            self.equations[row] = against_zero(name, negated(form), "=")

    def kept_nonnegative(self, row: int, form: Form) -> Form:
        """A form of one variable, whose bound now keeps it from being negative, as a cone needs."""
        ((j, coefficient),) = form.items()
        self.tighten(j, 0, Holder(row, -float(coefficient)))
        return form

    def tie(self, name: str, row: int, form: Form, lower: Value | None) -> Form:
        """A new variable that equals the form."""
        j = len(self.variables)
        self.variables.append(Variable(f"form {row + 1} of {name}", lower, None, is_integer=False))
        self.equations[row] = against_zero(name, {j: 1, **negated(form)}, "=")
        return {j: 1}

    def tie_long_forms(self) -> None:
        kinds = {variable.is_integer for j, variable in enumerate(self.variables) if j not in self.defined}
        if len(kinds) < 2:
            return
        expressions = [self.objective, *(row.expression for row in self.inequalities.values())]
        nonzeros = sum(len(form) for expression in expressions for _, form in expression.squares)
        rows = count(2 * self.given.height)
        for expression in (expression for expression in expressions if expression.squares):
            expression.squares = [
                (weight, self.tie("a square", next(rows), form, None) if len(form) ** 2 > FILL * nonzeros else form)
                for weight, form in expression.squares
            ]

    def finish(self) -> Recovered:
        kept = [j for j in range(len(self.variables)) if j not in self.defined]
        place = {CONSTANT: CONSTANT, **{j: index for index, j in enumerate(kept)}}

        def moved(form: Form) -> Form:
            return {place[j]: value for j, value in form.items()} if self.defined else form

        def renumbered(given: Expression) -> Expression:
            squares = [(weight, moved(form)) for weight, form in given.squares]
            # A term on the diagonal alone is a square, which keeps a separable cost recognisable.
            squares += [(form[j], {place[j]: 1}) for j, form in given.products.items() if form.keys() == {j}]
            products = {place[j]: moved(form) for j, form in given.products.items() if form.keys() != {j}}
            return Expression(moved(given.linear), squares, products)

        program = Program("cvxpy", [self.variables[j] for j in kept], False, renumbered(self.objective))
        rows = self.equations | self.inequalities
        for row in rows.values():
            program.rows.append(row._replace(expression=renumbered(row.expression)) if self.defined else row)
        own = [j for j in kept if j < len(self.given.variables)]
        defined = list(reversed(self.defined.items()))
        return Recovered(
            program, own, defined, self.norm, self.given.cost, list(rows), self.holders, self.steps, self.given.height
        )


def recover(given: ConeProgram, has_gap: bool) -> Recovered:
    recovery = Recovery(given)
    recovery.make_bounds()
    recovery.raise_to_ceilings()
    recovery.make_bounds()
    recovery.substitute_residuals()
    recovery.open_parabolic_cones(may_substitute=True)
    if not has_gap:
        recovery.take_norm_as_objective()
    recovery.state_cones(is_tied=not any(variable.is_integer for variable in given.variables))
    recovery.tie_long_forms()
    return recovery.finish()


def literally(given: ConeProgram) -> Recovered:
    """With no row taken out or merged, so that each can be traced. `given` has to have its bounds as rows."""
    recovery = Recovery(given)
    recovery.open_parabolic_cones(may_substitute=False)
    recovery.state_cones(is_tied=True)
    return recovery.finish()
