"""Lists of results, and their conversion to a data frame."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from latus._native import Result, variable_header

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Point:
    """A feasible point, checked against the data in exact arithmetic."""

    __module__ = "latus"

    objective: Fraction
    solution: dict[str, int]

    @property
    def x(self) -> list[int]:
        """The values in the order of the variables."""
        return list(self.solution.values())


class Results(list[Result]):
    """A list with one result for each instance, in the order of the input."""

    __module__ = "latus"

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with the columns of the command line's results, and one row for each point.

        Objectives and bounds stay Fractions; `frame["objective"].astype(float)` rounds them. There is a `file` column
        for results of several files, and a `rank` column if any result has several points.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install latus with its extra, as in latus[pandas]") from error

        def integers(values: list[int | None]) -> Any:
            fits = all(value is None or -(2**63) <= value < 2**63 for value in values)
            return pandas.Series(values, dtype="Int64" if fits else object)

        results: list[Result] = []
        ranks: list[int | None] = []
        points: list[Point | None] = []
        for result in self:
            found = result.points
            results += [result] * max(len(found), 1)
            ranks += range(1, len(found) + 1) if found else [None]
            points += found or [None]
        columns: dict[str, Any] = {
            "file": [result.file for result in results],
            "instance": [result.name for result in results],
            "rank": integers(ranks),
            "status": [result.status for result in results],
            "objective": pandas.Series([point and point.objective for point in points], dtype=object),
            "bound": pandas.Series([result.bound for result in results], dtype=object),
        }
        for name in ("method", "pivots", "nodes", "message"):
            columns[name] = [getattr(result, name) for result in results]
        if len(set(columns["file"])) < 2:
            del columns["file"]
        if len(results) == len(self):
            del columns["rank"]
        for name in dict.fromkeys(name for result in self for name in result.variables):
            columns[variable_header(name)] = integers([point.solution.get(name) if point else None for point in points])
        return pandas.DataFrame(columns)
