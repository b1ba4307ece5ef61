"""From CVXPY's cone program back to squares and parabolic rows.

CVXPY hands over  min xᵀQx + c·x + d  with affine forms that are 0, are at least 0, or lie in second-order cones. On
the way it has added variables and turned sums of squares into cones. Each step here undoes one of its rewritings, and
keeps the optimum for any program that has the pattern, whoever wrote it:

- A row with one variable is a bound.
- A residual r with  r = form  that is otherwise only squared in the objective is replaced by the form.
- The cone ‖(k − u, 2f)‖ ≤ k + u, for a constant k > 0, is the parabolic row  ‖f‖²/k ≤ u.
- If that u is a variable which all other rows and the objective press down, it is replaced by ‖f‖²/k.
- In ‖f‖ ≤ t, a t that has no other use stands at its upper bound, and one that is the whole objective gives way to
  least squares.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from latus._program import CONSTANT, Expression, Form, Program, Row, Value, Variable, exact

# A norm that is the objective is reported to this many binary places.
ROOT_BITS = 100


@dataclass
class ConeProgram:
    variables: list[Variable]
    cost: Form
    matrix: dict[int, Form]
    """The rows of Q that are not 0."""
    zero: list[Form]
    nonnegative: dict[int, Form]
    """Each under its index."""
    cones: list[list[Form]]
    """The first form of each is at least the norm of the others."""


@dataclass
class Recovered:
    program: Program
    kept: list[int]
    """The cone program's column for each variable of `program`, but for those that were added after them."""
    defined: list[tuple[int, Expression]]
    """The columns that were taken out, in an order in which each depends only on kept and earlier ones."""
    norm: int | None = None
    """The column that the objective is linear in, if `program` minimises its square instead."""
    cost: Form = field(default_factory=dict)

    def values(self, point: list[int | Fraction]) -> dict[int, int | Fraction]:
        """The value of every column."""
        values = {CONSTANT: 1, **dict(zip(self.kept, point, strict=False))}
        for column, definition in self.defined:
            value = at(definition.linear, values) + sum(exact(w) * at(f, values) ** 2 for w, f in definition.squares)
            values[column] = root(value, is_upper=True) if column == self.norm else value
        return values

    def objective(self, value: Fraction, is_upper: bool) -> Fraction:
        """The cone program's objective, or a bound on it, for that of `program`."""
        if self.norm is None:
            return value
        return Fraction(at(self.cost, {CONSTANT: 1, self.norm: root(max(value, Fraction()), is_upper)}))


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
    sums = {j: exact(first.get(j, 0)) + sign * exact(second.get(j, 0)) for j in {**first, **second}}
    return {j: value for j, value in sums.items() if value}


def at_most_zero(name: str, form: Form, squares: list[tuple[Value, Form]] | None = None) -> Row:
    return Row(name, Expression({j: form[j] for j in columns(form)}, squares or []), "<=", -form.get(CONSTANT, 0))


class Recovery:
    def __init__(self, given: ConeProgram) -> None:
        self.variables = list(given.variables)
        self.columns = len(self.variables)
        self.objective = Expression(dict(given.cost), [], dict(given.matrix))
        self.equations = dict(enumerate(given.zero))
        self.rows = [at_most_zero(f"inequality {i + 1}", negated(form)) for i, form in given.nonnegative.items()]
        self.cones = {f"cone {index + 1}": cone for index, cone in enumerate(given.cones)}
        self.defined: list[tuple[int, Expression]] = []
        # How often a variable stands in an equation or a cone, from where it can be taken only if it is there once.
        forms = [*given.zero, *(form for cone in given.cones for form in cone)]
        self.uses = Counter(j for form in forms for j in form)

    def is_continuous(self, j: int) -> bool:
        return not self.variables[j].is_integer

    def in_rows(self) -> set[int]:
        return {j for row in self.rows for j in row.expression.linear}

    def substitute_residuals(self) -> None:
        taken = self.in_rows() | set(self.objective.linear)
        for index, form in list(self.equations.items()):
            for j in columns(form):
                squared = self.objective.products.get(j, {})
                is_residual = self.uses[j] == 1 and abs(form[j]) == 1 and squared.keys() == {j} and j not in taken
                if is_residual and self.variables[j][1:] == (None, None, False):
                    rest = {k: value for k, value in form.items() if k != j}
                    rest = negated(rest) if form[j] > 0 else rest
                    self.objective.squares.append((squared[j], rest))
                    self.defined.append((j, Expression(rest)))
                    del self.objective.products[j], self.equations[index]
                    break

    def open_parabolic_cones(self) -> None:
        users: dict[int, list[Expression]] = {}
        for expression in [self.objective, *(row.expression for row in self.rows)]:
            for j in expression.linear:
                users.setdefault(j, []).append(expression)
        for name, (head, *body) in list(self.cones.items()):
            # head² − body[0]² is the product of their sum and their difference.
            sides = [combined(head, sign, body[0]) for sign in (1, -1)] if len(body) > 1 else [{}, {}]
            constant, other = sorted(sides, key=lambda side: len(columns(side)))
            if columns(constant) or constant.get(CONSTANT, 0) <= 0 or not columns(other):
                continue
            del self.cones[name]
            # CVXPY has doubled these floats, so halving gives back the user's own, with their shortest decimals.
            weight = Fraction(2) / exact(constant[CONSTANT])
            squares: list[tuple[Value, Form]] = [(weight, {j: v / 2 for j, v in form.items()}) for form in body[1:]]
            t = next(iter(other))
            is_epigraph = other == {t: 2} and self.uses[t] == 2 and t not in self.objective.products
            if is_epigraph and self.is_pressed_down(t, users.get(t, [])):
                self.substitute_squares(name, t, squares, users.get(t, []))
            else:
                self.rows.append(at_most_zero(name, {j: -Fraction(value) / 2 for j, value in other.items()}, squares))

    def is_pressed_down(self, t: int, users: list[Expression]) -> bool:
        return self.is_continuous(t) and (self.variables[t].lower or 0) <= 0 and all(e.linear[t] > 0 for e in users)

    def substitute_squares(self, name: str, t: int, squares: list[tuple[Value, Form]], users: list[Expression]) -> None:
        for expression in users:
            factor = exact(expression.linear.pop(t))
            expression.squares += [(factor * exact(weight), form) for weight, form in squares]
        if (upper := self.variables[t].upper) is not None:
            self.rows.append(Row(name, Expression({}, squares), "<=", upper))
        self.defined.append((t, Expression({}, squares)))

    def make_bounds(self) -> None:
        rows, self.rows = self.rows, []
        for row in rows:
            if len(row.expression.linear) != 1 or not math.isfinite(row.rhs):
                self.rows.append(row)
                continue
            ((j, coefficient),) = row.expression.linear.items()
            self.tighten(j, Fraction(exact(row.rhs)) / exact(coefficient), is_upper=coefficient > 0)

    def tighten(self, j: int, bound: int | Fraction, is_upper: bool) -> None:
        side, tightest = ("upper", min) if is_upper else ("lower", max)
        old = getattr(self.variables[j], side)
        new = bound if old is None else tightest(exact(old), bound)
        self.variables[j] = self.variables[j]._replace(**{side: new})  # type: ignore[arg-type]

    def lone_head(self, head: Form, in_rows: set[int]) -> int | None:
        """The continuous variable that is this side of a cone, if it has no use in other constraints."""
        t = next(iter(head), CONSTANT)
        is_lone = t != CONSTANT and head == {t: 1} and self.uses[t] == 1 and t not in in_rows
        return t if is_lone and self.is_continuous(t) else None

    def take_norm_as_objective(self) -> int | None:
        """Only where the squared optimum is rational, since a gap on the square is none on the root."""
        cost = self.objective
        if cost.squares or cost.products or len(columns(cost.linear)) != 1:
            return None
        in_rows = self.in_rows()
        for name, (head, *body) in self.cones.items():
            t = self.lone_head(head, in_rows)
            if t is None or cost.linear.get(t, 0) <= 0 or not self.is_pressed_down(t, []):
                continue
            is_flat = len(self.cones) == 1 and not any(row.expression.squares for row in self.rows)
            removed = {t, *dict(self.defined)}
            is_integer = all(variable.is_integer for j, variable in enumerate(self.variables) if j not in removed)
            if self.variables[t].upper is None and (is_flat or is_integer):
                self.objective = Expression({}, [(1, form) for form in body])
                self.defined.append((t, self.objective))
                del self.cones[name]
                return t
        return None

    def state_cones(self) -> None:
        in_rows = self.in_rows() | {*self.objective.linear, *self.objective.products}
        for name, (head, *body) in self.cones.items():
            t = self.lone_head(head, in_rows)
            upper = None if t is None else self.variables[t].upper
            if t is not None and upper is not None and exact(self.variables[t].lower or 0) <= exact(upper):
                head = {CONSTANT: upper}
                self.defined.append((t, Expression(head)))
            squares: list[tuple[Value, Form]] = [(1, form) for form in body]
            if len(body) <= 1:
                sides = [combined(negated(head), sign, body[0] if body else {}) for sign in (1, -1)]
                self.rows += [at_most_zero(name, side) for side in sides]
            elif not columns(head):
                radius = Fraction(exact(head.get(CONSTANT, 0)))
                self.rows.append(Row(name, Expression({}, squares), "<=", radius * abs(radius)))
            else:
                self.rows.append(Row(name, Expression({}, [*squares, (-1, self.nonnegative(name, head))]), "<=", 0))

    def nonnegative(self, name: str, form: Form) -> Form:
        """The form in one variable whose bound keeps it from being negative, as a cone needs."""
        if len(form) == 1:
            ((j, coefficient),) = form.items()
            self.tighten(j, 0, is_upper=coefficient < 0)
            return form
        self.variables.append(Variable(f"side of {name}", 0, None, is_integer=False))
        self.equations[-len(self.variables)] = {**form, len(self.variables) - 1: -1}
        return {len(self.variables) - 1: 1}

    def finish(self, norm: int | None, cost: Form) -> Recovered:
        removed = dict(self.defined)
        kept = [j for j in range(len(self.variables)) if j not in removed]
        place = {CONSTANT: CONSTANT, **{j: index for index, j in enumerate(kept)}}

        def moved(form: Form) -> Form:
            return {place[j]: value for j, value in form.items()}

        def renumbered(given: Expression) -> Expression:
            squares = [(weight, moved(form)) for weight, form in given.squares]
            # A term on the diagonal alone is a square, which keeps a separable cost recognisable.
            squares += [(form[j], {place[j]: 1}) for j, form in given.products.items() if form.keys() == {j}]
            products = {place[j]: moved(form) for j, form in given.products.items() if form.keys() != {j}}
            return Expression(moved(given.linear), squares, products)

        program = Program("cvxpy", [self.variables[j] for j in kept], False, renumbered(self.objective))
        equations = [
            at_most_zero(f"equation {index + 1}" if index >= 0 else "side of a cone", form)._replace(relation="=")
            for index, form in self.equations.items()
        ]
        for name, expression, relation, rhs in equations + self.rows:
            program.add_row(name, renumbered(expression), relation, rhs)
        return Recovered(program, [j for j in kept if j < self.columns], self.defined, norm, cost)


def recover(given: ConeProgram, has_gap: bool) -> Recovered:
    recovery = Recovery(given)
    recovery.make_bounds()
    recovery.substitute_residuals()
    recovery.open_parabolic_cones()
    norm = None if has_gap else recovery.take_norm_as_objective()
    recovery.state_cones()
    return recovery.finish(norm, given.cost)
