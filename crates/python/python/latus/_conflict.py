"""Why a model is infeasible."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from latus import _native
from latus._model import Model
from latus._options import Settings


class Found(NamedTuple):
    """A conflict by the indices of its rows, ordered sets and variables. It is empty for a feasible model."""

    rows: list[int]
    row_names: list[str]
    sets: list[int]
    lower: list[int]
    upper: list[int]
    semi: list[int]
    is_minimal: bool


def find_conflict(model: Model | _native.Program, settings: Settings) -> Found:
    found = _native.explain(model, replace(settings, start=None))
    if found is None:
        raise TimeoutError("a limit came before the model was found feasible or infeasible")
    return Found(**found)


class Conflict(list[Any]):
    """A list of constraints that cannot hold together with the bounds in `lower` and `upper`.

    Integrality is taken as given. For a feasible model it has no members, and is false.

    Attributes:
        lower, upper: The variables whose own bound takes part.
        semi: The semi-continuous and semi-integer variables whose rule takes part.
        is_minimal: Whether no member can be left out. That is so unless the time limit came first.
    """

    __module__ = "latus"

    def __init__(
        self,
        constraints: Iterable[Any] = (),
        lower: Iterable[Any] = (),
        upper: Iterable[Any] = (),
        semi: Iterable[Any] = (),
        is_minimal: bool = True,
    ) -> None:
        super().__init__(unique(constraints))
        self.lower, self.upper, self.semi = unique(lower), unique(upper), unique(semi)
        self.is_minimal = is_minimal

    def __bool__(self) -> bool:
        return bool(len(self) or self.lower or self.upper or self.semi)

    def __repr__(self) -> str:
        parts = {"lower": self.lower, "upper": self.upper, "semi": self.semi}
        others = [f"{kind}={[label(v) for v in variables]}" for kind, variables in parts.items() if variables]
        others += ["is_minimal=False"] * (not self.is_minimal)
        return f"Conflict({', '.join([str([label(constraint) for constraint in self]), *others])})"


def unique(members: Iterable[Any]) -> list[Any]:
    """By identity, since the tools' objects make a constraint of `==`."""
    return list({id(member): member for member in members}.values())


def label(member: Any) -> str:
    name = getattr(member, "name", None)
    return name if isinstance(name, str) else str(member)
