"""One problem, row by row: what the interfaces of the modelling tools build."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from latus._arrays import exact, to_float

# A float stands for its shortest decimal, so it may be moved and negated, and has to be made exact for anything else.
Value: TypeAlias = int | float | Fraction
# An affine form: the coefficient of each variable, and under the key CONSTANT the constant.
Form: TypeAlias = dict[int, Value]
Relation: TypeAlias = Literal["<=", ">=", "="]

CONSTANT = -1
# From these sizes on, a bound and a right side mean no limit, as in LP and MPS files.
INFINITE_BOUND = 1e20
INFINITE_SIDE = 1e30


class Refused(Exception):
    """The model is outside what latus solves. Each interface turns this into its tool's own error."""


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

    def add_variable(self, name: str, lower: Value | None, upper: Value | None, is_integer: bool) -> int:
        self.variables.append(Variable(name, *lifted(lower, upper), is_integer))
        return len(self.variables) - 1

    def add_row(self, name: str, expression: Expression, relation: Relation, rhs: Value) -> bool:
        """Whether it was added: an inequality that is open to infinity is no row."""
        if is_open(relation, rhs):
            return False
        self.rows.append(Row(name, expression, relation, rhs))
        return True


def lifted(lower: Value | None, upper: Value | None) -> tuple[Value | None, Value | None]:
    """The bounds, less those that stand for infinity. Two huge ones of one sign are an interval, and stay."""
    lifts_lower = lower is not None and lower <= -INFINITE_BOUND and (upper is None or upper > -INFINITE_BOUND)
    lifts_upper = upper is not None and upper >= INFINITE_BOUND and (lower is None or lower < INFINITE_BOUND)
    return None if lifts_lower else lower, None if lifts_upper else upper


def is_open(relation: Relation, rhs: Value) -> bool:
    """An int is meant as it stands, like a right side that a file has in digits."""
    if relation == "=" or isinstance(rhs, int):
        return False
    return to_float(rhs if relation == "<=" else -rhs) >= INFINITE_SIDE


def has_more_digits(value: Value | None, digits: int) -> bool:
    """Whether it is a decimal of more significant digits. An int, or a fraction such as 1/3, is none."""
    if value is None or isinstance(value, int) or (isinstance(value, Fraction) and 10**400 % value.denominator):
        return False
    rounded = to_float(value)
    return float(f"{rounded:.{digits}g}") != rounded


def plus(first: Value, second: Value) -> Value:
    """The exact sum. Where one is 0 the other stays as it is, since a float is quicker than a fraction."""
    if not first or not second:
        return first or second
    return operand(first) + operand(second)


def times(first: Value, second: Value) -> Value:
    """The exact product."""
    if first == 1 or first == -1:
        return second if first == 1 else -second
    if second == 1 or second == -1:
        return first if second == 1 else -first
    return operand(first) * operand(second)


def operand(value: Value) -> Value:
    return value if isinstance(value, float) and not math.isfinite(value) else exact(value)


def add_form(total: Form, factor: Value, form: Form) -> Form:
    """Adds `factor·form` in place."""
    for j, coefficient in form.items():
        add_term(total, j, times(factor, coefficient))
    return total


def add_term(total: Form, j: int, coefficient: Value) -> None:
    value = plus(total[j], coefficient) if j in total else coefficient
    if value:
        total[j] = value
    else:
        total.pop(j, None)
