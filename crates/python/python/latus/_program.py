"""One problem, row by row: what the interfaces of the modelling tools build, and how they solve it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, Literal, NamedTuple, TypeAlias

from latus import _native
from latus._arrays import plain_number
from latus._native import Result
from latus._options import Options, Settings, StrPath, as_path, split
from latus._output import whole_file

Value: TypeAlias = int | float | Fraction
# An affine form: the coefficient of each variable, and under the key CONSTANT the constant.
Form: TypeAlias = dict[int, Value]
Relation: TypeAlias = Literal["<=", ">=", "="]

CONSTANT = -1
# A number with more digits than this was probably computed in floats, and not typed.
TYPED_DIGITS = 13
# Rounding counts as a possible cause of infeasibility unless the model stays infeasible with this much relative slack.
ROUNDING_SLACK = Fraction(1, 10**12)
SECONDS_TO_DIAGNOSE = 1


class RoundingWarning(UserWarning):
    """The answer is exact for the numbers as given, but their rounding may have changed it."""

    __module__ = "latus"


class Refused(Exception):
    """The model is outside what latus solves. Each interface turns this into its tool's own error."""


class ToolOptions(Options, total=False):
    write_csv: StrPath | None


@dataclass
class Expression:
    """`linear + Σ weight·form² + Σ variable·form`."""

    linear: Form = field(default_factory=dict)
    squares: list[tuple[Value, Form]] = field(default_factory=list)
    products: dict[int, Form] = field(default_factory=dict)

    def numbers(self) -> Iterator[Value]:
        yield from (weight for weight, _ in self.squares)
        for form in (self.linear, *(form for _, form in self.squares), *self.products.values()):
            yield from form.values()


class Variable(NamedTuple):
    name: str
    lower: Value | None
    upper: Value | None
    is_integer: bool


class Row(NamedTuple):
    name: str
    expression: Expression
    relation: Relation
    rhs: Value


@dataclass
class Program:
    name: str
    variables: list[Variable] = field(default_factory=list)
    maximize: bool = False
    objective: Expression = field(default_factory=Expression)
    rows: list[Row] = field(default_factory=list)
    sets: list[tuple[str, int, list[int]]] = field(default_factory=list)
    """Each special ordered set's name, its type, and its members in order."""

    def add_row(self, name: str, expression: Expression, relation: Relation, rhs: Value) -> None:
        """An inequality that is open to infinity is no row."""
        if (relation, rhs) not in (("<=", math.inf), (">=", -math.inf)):
            self.rows.append(Row(name, expression, relation, rhs))


def exact(value: Any) -> int | Fraction:
    """The number that latus takes a finite value for: for a float, its shortest decimal."""
    if isinstance(value, int | Fraction):
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else Fraction(Decimal(float.__repr__(value)))
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    plain = plain_number(value)
    if plain is None:
        raise ValueError(f"{value!r} is no real number")
    return exact(Fraction(plain) if isinstance(plain, str) else plain)


def to_float(value: int | Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def distinct(variables: list[Variable]) -> list[Variable]:
    """The tools allow two variables one name, and `Result.solution` does not."""
    used: set[str] = set()
    renamed = []
    for index, variable in enumerate(variables):
        while not variable.name or variable.name in used:
            variable = variable._replace(name=f"{variable.name}#{index}")
        used.add(variable.name)
        renamed.append(variable)
    return renamed


def check_options(options: Mapping[str, Any]) -> tuple[Settings, StrPath | None]:
    settings, others = split(options, ToolOptions)
    return settings, others.get("write_csv")


def solve(program: Program, options: Mapping[str, Any]) -> Result:
    """Any status but "error", which raises Refused."""
    settings, path = check_options(options)
    program = replace(program, variables=distinct(program.variables))
    try:
        if path is not None:
            with whole_file(as_path("write_csv", path)) as write:
                _native.write_csv(program, write)
        (result,) = _native.solve(program, settings)
    except ValueError as error:
        raise Refused(str(error)) from None
    if result.status == "error":
        raise Refused(result.message)
    if result.status == "infeasible":
        warn_of_rounding(program, settings)
    return result


def looks_computed(value: Value | None) -> bool:
    """Whether it is a long decimal. An integer, or a fraction such as 1/3, is meant as it stands."""
    if value is None or isinstance(value, int) or (isinstance(value, Fraction) and 10**400 % value.denominator):
        return False
    rounded = value if isinstance(value, float) else to_float(value)
    return float(f"{rounded:.{TYPED_DIGITS}g}") != rounded


def warn_of_rounding(program: Program, settings: Settings) -> None:
    """Warns unless the program is still infeasible once its computed numbers get a little slack."""
    looser, suspects = Program(program.name, sets=program.sets), []
    for variable in program.variables:
        name, lower, upper, _ = variable
        if lower is not None and looks_computed(lower):
            variable = variable._replace(lower=exact(lower) - slack([lower]))
        if upper is not None and looks_computed(upper):
            variable = variable._replace(upper=exact(upper) + slack([upper]))
        suspects += [f"a bound of `{name}`"] * (looks_computed(lower) or looks_computed(upper))
        looser.variables.append(variable)
    for row in program.rows:
        is_suspect = any(map(looks_computed, [row.rhs, *row.expression.numbers()]))
        suspects += [f"constraint `{row.name}`"] * is_suspect
        looser.rows += loosened(row) if is_suspect else [row]
    if not suspects:
        return
    (result,) = _native.solve(looser, Settings(time_limit=SECONDS_TO_DIAGNOSE, threads=settings.threads))
    if result.status != "infeasible":
        others = f" and {len(suspects) - 1} more" if len(suspects) > 1 else ""
        message = (
            f"the model is infeasible as written, but rounding alone may be the cause: {suspects[0]}{others} "
            "has numbers that were computed in floats, and latus has no tolerance; leave some slack there"
        )
        warnings.warn(message, RoundingWarning, stacklevel=2)


def slack(numbers: list[Value]) -> Fraction:
    return max(abs(Fraction(exact(number))) for number in numbers) * ROUNDING_SLACK


def loosened(row: Row) -> Iterator[Row]:
    expression, rhs = row.expression, exact(row.rhs)
    if any(weight < 0 for weight, _ in expression.squares) and row.relation == "<=" and not rhs:
        # A cone is opened, since a constant would make it none.
        squares = [(exact(w) * (1 - ROUNDING_SLACK) if w > 0 else w, form) for w, form in expression.squares]
        yield row._replace(expression=replace(expression, squares=squares))
        return
    room = slack([rhs, *expression.linear.values()])
    if row.relation != ">=":
        yield row._replace(relation="<=", rhs=rhs + room)
    if row.relation != "<=":
        yield row._replace(relation=">=", rhs=rhs - room)
