"""Instances in exact arithmetic, read from the plain CSV that `latus convert` and the generators write."""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from math import ceil, floor, prod
from pathlib import Path

FIXED_COLUMNS = {"instance", "kind", "name", "weight", "constant", "rhs", "comment"}

Polynomial = dict[tuple[int, ...], Fraction]
"""The coefficient of each monomial: () is the constant, (i,) is xᵢ, and (i, j) with i ≤ j is xᵢxⱼ."""


Number = int | Fraction


class Unsupported(Exception):
    """The instance has a part that the peers' models here lack."""


def evaluate(polynomial: Polynomial, point: Sequence[Number]) -> Fraction:
    return sum((c * prod(point[j] for j in monomial) for monomial, c in polynomial.items()), Fraction(0))


@dataclass
class Function:
    """A polynomial plus weighted squares of affine forms, which some solvers do better with than their expansion."""

    terms: Polynomial = field(default_factory=dict)
    squares: list[tuple[Fraction, Polynomial]] = field(default_factory=list)

    def __call__(self, point: Sequence[Number]) -> Fraction:
        return evaluate(self.terms, point) + sum(weight * evaluate(form, point) ** 2 for weight, form in self.squares)

    def add_product(self, weight: Fraction, left: Polynomial, right: Polynomial) -> None:
        sums = defaultdict(Fraction, self.terms)
        for first, a in left.items():
            for second, b in right.items():
                sums[tuple(sorted(first + second))] += weight * a * b
        self.terms = {monomial: c for monomial, c in sums.items() if c}

    def expanded(self) -> Polynomial:
        total = Function(self.terms)
        for weight, form in self.squares:
            total.add_product(weight, form, form)
        return total.terms


@dataclass
class Instance:
    """Minimise `cost`, which is `sign` times the objective, where each `at_most_zero` is ≤ 0 and each `zero` is 0."""

    name: str
    variables: list[str]
    lower: list[Number | None]
    upper: list[Number | None]
    continuous: set[int] = field(default_factory=set)
    sign: int = 1
    cost: Function = field(default_factory=Function)
    at_most_zero: list[Function] = field(default_factory=list)
    zero: list[Function] = field(default_factory=list)

    def admits(self, point: Sequence[Number]) -> bool:
        box = zip(self.lower, point, self.upper, strict=True)
        return (
            all((low is None or low <= x) and (high is None or x <= high) for low, x, high in box)
            and all(x.denominator == 1 or j in self.continuous for j, x in enumerate(point))
            and all(row(point) <= 0 for row in self.at_most_zero)
            and all(row(point) == 0 for row in self.zero)
        )


def read(path: Path) -> Iterator[Instance]:
    with path.open(newline="", encoding="utf-8") as file:
        for name, lines in groupby(csv.DictReader(file), lambda line: line["instance"]):
            yield assemble(name, list(lines))


def assemble(name: str, lines: list[dict[str, str]]) -> Instance:
    columns = [column for column in lines[0] if column not in FIXED_COLUMNS and any(line[column] for line in lines)]
    variables = [column.removeprefix("var:") for column in columns]
    instance = Instance(name, variables, lower=[0] * len(columns), upper=[None] * len(columns))
    row, sign = instance.cost, 1
    for line in lines:
        kind, cells = line["kind"], {j: line[column] for j, column in enumerate(columns) if line[column]}
        if kind in ("lower", "upper"):
            bounds = instance.lower if kind == "lower" else instance.upper
            for j, cell in cells.items():
                bounds[j] = None if cell.endswith("inf") else Fraction(cell)
            continue
        if kind == "continuous":
            instance.continuous |= {j for j, cell in cells.items() if Fraction(cell)}
            continue
        if kind in ("semi", "if", "sos1", "sos2"):
            raise Unsupported(f"instance {name} has a line of the kind {kind}, which is not passed on to the peers")
        form: Polynomial = {(j,): Fraction(cell) for j, cell in cells.items()}
        form[()] = Fraction(line.get("constant") or 0) - Fraction(line.get("rhs") or 0)
        form = {monomial: c for monomial, c in form.items() if c}
        weight = Fraction(line.get("weight") or 1)
        if kind == "square":
            row.squares.append((sign * weight, form))
        elif kind == "product":
            row.add_product(sign * weight, {(variables.index(line["name"]),): Fraction(1)}, form)
        else:
            sign = -1 if kind in ("max", ">=") else 1
            row = Function({monomial: sign * c for monomial, c in form.items()})
            if kind in ("min", "max"):
                instance.cost, instance.sign = row, sign
            else:
                (instance.zero if kind in ("=", "eq") else instance.at_most_zero).append(row)
    for bounds, inwards in (instance.lower, ceil), (instance.upper, floor):
        bounds[:] = [end if end is None or j in instance.continuous else inwards(end) for j, end in enumerate(bounds)]
    return instance
