"""Dual values by name, and by the arguments that the rows came from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

# None where a row has no multiplier, as a cone at its apex.
Dual: TypeAlias = Fraction | None


@dataclass(init=False)
class Duals:
    """The rate at which the optimum changes as a row's right side, or the bound that holds a variable, rises.

    The objective's gradient is the sum of each row's gradient times its dual, plus the variables' duals. With integers
    or logic, they are those of the model with these fixed. `duals[name]` looks up a row, or else a variable.
    """

    __module__ = "latus"

    rows: dict[str, Dual]
    """A file's row without a name has its position from 1, and a row of arrays a name such as `A_ub[0]`."""
    variables: dict[str, Dual]
    are_exact: bool
    """Whether they have been checked in exact arithmetic. Otherwise they are the floats of the last solve."""

    def __init__(self, rows: Iterable[tuple[str, Dual]], variables: Iterable[tuple[str, Dual]], are_exact: bool):
        self.rows, self.variables, self.are_exact = {}, dict(variables), are_exact
        for position, (name, dual) in enumerate(rows, 1):
            self.rows[f"{name}#{position}" if name in self.rows else name] = dual

    def __getitem__(self, name: str) -> Dual:
        return self.rows[name] if name in self.rows else self.variables[name]

    def __contains__(self, name: object) -> bool:
        return name in self.rows or name in self.variables

    def _of_argument(self, argument: str) -> list[Dual]:
        return [dual for name, dual in self.rows.items() if name.startswith(f"{argument}[")]

    @property
    def ub(self) -> list[Dual]:
        """One for each row of `A_ub`."""
        return self._of_argument("A_ub")

    @property
    def eq(self) -> list[Dual]:
        """One for each row of `A_eq`."""
        return self._of_argument("A_eq")

    @property
    def quadratic(self) -> list[Dual]:
        """One for each `Quadratic`."""
        return self._of_argument("quadratic")

    @property
    def bounds(self) -> list[Dual]:
        """The reduced costs, in the order of the variables."""
        return list(self.variables.values())
