from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Literal, final

from latus._model import Model
from latus._options import Files, Settings
from latus._results import Point

__all__ = ["VERSION", "Result", "check_model", "files_in", "restore", "solve", "solve_to_csv", "variable_header"]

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
    def status(self) -> Literal["optimal", "infeasible", "unbounded", "limit", "error"]:
        """The first three are proved; `limit` means stopped, and `error` refused."""
    @property
    def objective(self) -> Fraction | None:
        """The value of the optimum, or of the best point found before a limit."""
    @property
    def bound(self) -> Fraction | None:
        """A proved value that no feasible point beats."""
    @property
    def solution(self) -> dict[str, int] | None:
        """The best point, by the names of the variables."""
    @property
    def x(self) -> list[int] | None:
        """The best point, in the order of the variables."""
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
    def message(self) -> str:
        """The cause of an error, or the limit that was met; otherwise empty."""

def solve(source: Files | Model, options: Settings) -> list[Result]: ...
def solve_to_csv(source: Files | Model, options: Settings, path: str | PathLike[str]) -> None: ...
def check_model(_model: Model) -> None: ...
def files_in(folder: str | PathLike[str]) -> list[Path]: ...
def variable_header(name: str) -> str: ...
def restore(
    version: int,
    texts: list[str],
    variables: list[str],
    points: list[tuple[Fraction, list[int]]],
    bound: Fraction | None,
    work: list[int],
) -> Result: ...
