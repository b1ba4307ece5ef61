"""The dual values of CVXPY's cone program, from those of the program that latus solved.

CVXPY's rows are forms s = b − Ax, and its duals z satisfy  ∇f = Σ z·∇s.  So a row A·x ≤ b that reached latus as it is
has z = −(latus's dual). Every row carries its index among CVXPY's, and each rewriting leaves a step that works out z
for the rows that it took away. The steps run last to first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from latus._program import Form


class Cone(NamedTuple):
    """The head is at least the norm of the body."""

    first_row: int
    head: Form
    body: list[Form]


class Holder(NamedTuple):
    """The row `coefficient·x ≤ rhs` that a bound came from."""

    row: int
    coefficient: float


@dataclass
class Multipliers:
    z: list[float]
    x: list[float]
    """The value of each column, and last 1, where the key CONSTANT finds it."""

    def at(self, form: Form) -> float:
        return math.fsum(float(coefficient) * self.x[j] for j, coefficient in form.items())

    def press(self, holder: Holder, force: float) -> None:
        """Lets a bound's row hold back a force that would raise the variable, or lower it if it is negative."""
        self.z[holder.row] += force / holder.coefficient

    def set_cone(self, cone: Cone, factor: float) -> None:
        """On a cone's surface, its dual is a multiple of the reflected point."""
        self.z[cone.first_row] = factor * self.at(cone.head)
        for row, form in enumerate(cone.body, cone.first_row + 1):
            self.z[row] = -factor * self.at(form)


class Step(Protocol):
    def undo(self, duals: Multipliers) -> None: ...


class Ceiling(NamedTuple):
    """A variable stood at the one limit above it, and so passes on the force of the rows below it."""

    above: Holder
    below: list[int]

    def undo(self, duals: Multipliers) -> None:
        duals.press(self.above, sum(duals.z[row] for row in self.below))


class Residual(NamedTuple):
    """The equation `coefficient·r + ... = rhs` defined r, whose cost is `weight·r²`."""

    row: int
    column: int
    coefficient: float
    weight: float

    def undo(self, duals: Multipliers) -> None:
        duals.z[self.row] = -2 * self.weight * duals.x[self.column] / self.coefficient


class Parabola(NamedTuple):
    """The cone became  ‖f‖²/k ≤ u,  which is its own ‖body‖² − head² ≤ 0 divided by 4k.

    That row has the cone's first index. If u was replaced, the row holds u's upper bound instead, if there is one, and
    `users` has the rows that held u, each with its coefficient there.
    """

    cone: Cone
    k: float
    cost: float = 0
    users: tuple[tuple[int, float], ...] = ()
    upper: Holder | None = None

    def undo(self, duals: Multipliers) -> None:
        own = duals.z[self.cone.first_row]
        if self.upper:
            duals.press(self.upper, own)
        force = own + self.cost + sum(coefficient * duals.z[row] for row, coefficient in self.users)
        duals.set_cone(self.cone, force / (2 * self.k))


class Norm(NamedTuple):
    """The objective `cost·‖body‖` was replaced by ‖body‖², which scales every multiplier by 2·‖body‖/cost."""

    cone: Cone
    cost: float

    def scale(self, duals: Multipliers) -> float:
        norm = duals.at(self.cone.head)
        return self.cost / (2 * norm) if norm else 0

    def undo(self, duals: Multipliers) -> None:
        duals.set_cone(self.cone, 2 * self.scale(duals))
        duals.z[self.cone.first_row] = self.cost


class Ball(NamedTuple):
    """The head was a number, or a variable at the bound `upper`. A ball of radius 0 became equations."""

    cone: Cone
    upper: Holder | None

    def undo(self, duals: Multipliers) -> None:
        first = self.cone.first_row
        if duals.at(self.cone.head):
            duals.set_cone(self.cone, 2 * duals.z[first])
        else:
            duals.z[first] = math.hypot(*duals.z[first + 1 : first + 1 + len(self.cone.body)])
        if self.upper:
            duals.press(self.upper, duals.z[first])


class Absolute(NamedTuple):
    """The cone |f| ≤ t became f ≤ t and −f ≤ t. `upper` is the bound that t stood at, if it did."""

    first_row: int
    upper: Holder | None

    def undo(self, duals: Multipliers) -> None:
        above, below = duals.z[self.first_row : self.first_row + 2]
        duals.z[self.first_row : self.first_row + 2] = above + below, below - above
        if self.upper:
            duals.press(self.upper, above + below)
