"""One problem that is solved again and again while its data change."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict

from latus import _native
from latus._arrays import Array, Numbers, read_argument
from latus._model import Rows, Shapes, build
from latus._native import Result
from latus._options import check_known, split
from latus._run import run_one
from latus._solve import Arguments
from latus._start import Starts, with_starts

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Changes(TypedDict, total=False):
    c: Numbers
    constant: Numbers
    b_ub: Numbers
    b_eq: Numbers
    y: Numbers
    lower: Numbers | None
    upper: Numbers | None


# The matrix whose rows each argument belongs to.
MATRICES = {"b_ub": "A_ub", "b_eq": "A_eq", "y": "A"}
OPEN_ENDS = {"lower": -1, "upper": 1}
# After a search of this many nodes, its point is worth repairing as the start of the next.
NODES_WORTH_A_START = 1000


class Problem:
    """A problem whose costs, right sides, targets and bounds can change between solves.

    It takes the arguments of `solve`. A small convex model with continuous variables keeps its factors and its active
    set, and under a numeric `tolerance` it is solved on `float64` arrays as they came, with no exact arithmetic.

    >>> problem = Problem(Q=[[1, 0], [0, 1]], A_ub=[[-1, -1]], b_ub=[-2], integrality=0)
    >>> problem.solve().x_array.tolist()
    [1.0, 1.0]
    >>> problem.update(b_ub=[-3])
    >>> problem.solve().x_array.tolist()
    [1.5, 1.5]

    A `start` serves the first search. One thread at a time may use the problem.
    """

    __module__ = "latus"
    __slots__ = ("_is_unwatched", "_places", "_prepared", "_settings")

    def __init__(self, c: Numbers | None = None, **arguments: Unpack[Arguments]) -> None:
        settings, problem = split(arguments, Arguments)
        model = build(c, problem, is_batch=False)
        self._settings = with_starts(settings, model.names)
        self._is_unwatched = settings.write_line is None and settings.tell_progress is None
        self._prepared = _native.Prepared(model, settings)
        variables, inequalities = len(model.names), count(model.at_most)
        # For each argument: the engine's name for its data, where it starts in them, and its length.
        self._places = {
            "c": ("cost", 0, variables),
            "constant": ("constant", 0, 1),
            "b_ub": ("rhs", 0, inequalities),
            "b_eq": ("rhs", inequalities, count(model.equal)),
            "y": ("target", 0, count(model.objective.squares)),
            "lower": ("lower", 0, variables),
            "upper": ("upper", 0, variables),
        }

    def update(self, **changes: Unpack[Changes]) -> None:
        """Replaces `c`, `constant`, `b_ub`, `b_eq`, `y`, `lower` or `upper`. Each is given as for `solve`.

        Raises:
            ValueError: An argument has a wrong shape or a value such as NaN. Nothing is changed then.
        """
        places = self._places
        if not places.keys() >= changes.keys():
            check_known(changes, Changes)
        if not self._prepared.update([(*places[name], value) for name, value in changes.items()]):
            self._prepared.update([(*places[name], self._checked(name, value)) for name, value in changes.items()])

    def _checked(self, name: str, value: Any) -> Array:
        shapes, length = Shapes(False, read_argument), self._places[name][2]
        if name == "constant":
            return shapes.take(name, value)
        if name in MATRICES and not length:
            raise ValueError(f"{name} is given, but the problem has no {MATRICES[name]}")
        axis = f"rows of {MATRICES[name]}" if name in MATRICES else "variables"
        shapes.agree(axis, length, f"the problem has {length}")
        return replace(shapes.take(name, value, axis, may_be_scalar=name != "c"), open_end=OPEN_ENDS.get(name, 0))

    def solve(self) -> Result:
        """Solves the problem as it stands. The result stays valid when the problem is updated.

        Raises:
            ValueError: The problem is not convex.
        """
        return (self._is_unwatched and self._prepared.attempt()) or self._solve_generally()

    def _solve_generally(self) -> Result:
        result = run_one(self._prepared, self._settings)
        if result.status == "error":
            raise ValueError(result.message)
        if result.nodes >= NODES_WORTH_A_START and (solution := result.solution):
            integers = {name: value for name, value in solution.items() if isinstance(value, int)}
            self._settings = replace(self._settings, start=Starts({None: integers}, are_optional=True))
        elif self._settings.start is not None:
            self._settings = replace(self._settings, start=None)
        return result


def count(rows: Rows | None) -> int:
    return rows.count if rows else 0
