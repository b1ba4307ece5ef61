from collections.abc import Callable, Mapping
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, Literal, final

from numpy import float64
from numpy.typing import NDArray

from latus import _program
from latus._duals import Duals
from latus._model import Model
from latus._options import Files, Settings
from latus._results import Coordinate, Point

__all__ = [
    "MEMORY_LIMIT",
    "TIME_LIMIT",
    "VERSION",
    "Prepared",
    "Program",
    "Progress",
    "Result",
    "check_model",
    "explain",
    "files_in",
    "float_objectives",
    "integer_points",
    "restore",
    "rounded_duals",
    "rounded_point",
    "rounded_slacks",
    "run_command",
    "solve",
    "solve_at_once",
    "solve_to_csv",
    "variable_header",
    "write_certificates",
    "write_csv",
]

MEMORY_LIMIT: int
TIME_LIMIT: int
VERSION: str

@final
class Result:
    """The answer to one instance."""

    @property
    def name(self) -> str:
        """The instance's name. In a batch of arrays it is the instance's index."""
    @property
    def file(self) -> str | None:
        """The file that the instance came from, if any."""
    @property
    def status(
        self,
    ) -> Literal["optimal", "within-gap", "within-tolerance", "infeasible", "unbounded", "limit", "error"]:
        """The first five are proved; `limit` means stopped, and `error` refused."""
    @property
    def objective(self) -> Fraction | None:
        """The value of the optimum, or of the best point found before a limit."""
    @property
    def bound(self) -> Fraction | None:
        """A proved value that no feasible point beats."""
    @property
    def solution(self) -> dict[str, Coordinate] | None:
        """The best point, by the names of the variables."""
    @property
    def x(self) -> list[Coordinate] | None:
        """The best point, in the order of the variables."""
    @property
    def x_array(self) -> NDArray[float64] | None:
        """The best point as a NumPy array of the nearest floats."""
    @property
    def points(self) -> list[Point]:
        """As many points as `best` asked for, or all that there are, best first."""
    @property
    def variables(self) -> list[str]:
        """The names of the instance's variables; none for an error."""
    @property
    def method(self) -> Literal["witzgall", "search"] | None:
        """The method that finished."""
    @property
    def pivots(self) -> int:
        """The pivots of the tableau method."""
    @property
    def nodes(self) -> int:
        """The nodes of the search."""
    @property
    def iterations(self) -> int:
        """The steps of the simplex, active-set and interior-point methods."""
    @property
    def miss(self) -> Fraction | None:
        """Where a tolerance was used, the most by which the point misses a row, as a multiple of the row's scale."""
    @property
    def duals(self) -> Duals | None:
        """The dual values of the best point."""
    @property
    def message(self) -> str:
        """The cause of an error, the limit that was met, or the use made of a tolerance; otherwise empty."""
    @property
    def certificate(self) -> str | None:
        """The proof, if `certify` asked for one and there is a claim to prove."""

@final
class Progress:
    """One line of the log. Its floats are approximations, and prove nothing."""

    @property
    def instance(self) -> str:
        """The instance's name; empty for a single problem."""
    @property
    def seconds(self) -> float:
        """The time since work on the instance began."""
    @property
    def nodes(self) -> int: ...
    @property
    def iterations(self) -> int: ...
    @property
    def objective(self) -> float | None:
        """The value of the best point so far."""
    @property
    def bound(self) -> float | None: ...
    @property
    def gap(self) -> float | None:
        """|objective − bound| / max(|objective|, 0.001)."""
    @property
    def is_better(self) -> bool:
        """Whether the point has just been found."""
    @property
    def x(self) -> list[Coordinate] | None:
        """The best point so far, in the order of the variables."""
    @property
    def solution(self) -> dict[str, Coordinate] | None:
        """The best point so far, by the names of the variables."""

@final
class Program:
    def __new__(cls, program: _program.Program) -> Program: ...

def rounded_point(result: Result) -> list[int | float] | None: ...
def rounded_duals(result: Result) -> tuple[list[float], list[float]] | None: ...
def rounded_slacks(result: Result) -> list[float] | None: ...

@final
class Prepared:
    def __new__(cls, source: Model | Program, settings: Settings) -> Prepared: ...
    def update(self, changes: list[tuple[str, int, int, object]]) -> bool: ...
    def replace(self, source: Model | Program) -> bool: ...
    def attempt(self) -> Result | None: ...

def solve(
    source: Files | Model | Program | Prepared, settings: Settings, progress: Callable[[int], object] | None = None
) -> list[Result]: ...
def solve_at_once(
    matrix: object, vector: object, is_covariance: bool, arguments: Mapping[str, object]
) -> Result | None: ...
def explain(source: Model | Program, settings: Settings) -> dict[str, Any] | None: ...
def float_objectives(results: list[Result]) -> tuple[NDArray[float64], int]: ...
def integer_points(results: list[Result], variables: int) -> bytearray | None: ...
def solve_to_csv(source: Files | Model, settings: Settings, digits: str | None, path: str | PathLike[str]) -> None: ...
def write_csv(source: Model | Program, write: Callable[[bytes], object]) -> None: ...
def write_certificates(proofs: list[tuple[int, str, str]], write: Callable[[bytes], object]) -> None: ...
def check_model(_model: Model) -> None: ...
def run_command(words: list[str]) -> int: ...
def files_in(folder: str | PathLike[str]) -> list[Path]: ...
def variable_header(name: str) -> str: ...
def restore(
    version: int,
    texts: list[str],
    variables: list[str],
    points: list[tuple[Fraction, list[int]]],
    bound: Fraction | None,
    work: list[int],
    more: tuple[list[int], list[int], str | None] | None = None,
    later: tuple[int, list[Fraction] | None, object] | None = None,
) -> Result: ...
