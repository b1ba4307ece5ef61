"""Lists of results, and their conversion to a data frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from latus import _display
from latus._arrays import WHOLE_DOUBLES
from latus._native import Result, float_objectives, integer_points, variable_header, write_certificates
from latus._options import StrPath, as_path
from latus._output import whole_file

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

# An int, or a Fraction for a continuous variable. Any lets programs with integers alone take it for an int.
Coordinate: TypeAlias = int | Any


@dataclass(frozen=True)
class Point:
    """A feasible point, checked against the data in exact arithmetic."""

    __module__ = "latus"

    objective: Fraction
    solution: dict[str, Coordinate]

    @property
    def x(self) -> list[Coordinate]:
        """The values in the order of the variables."""
        return list(self.solution.values())


def as_array(values: list[Any]) -> NDArray[Any]:
    """Exact numbers and Nones in the narrowest dtype that changes no integer."""
    import numpy

    whole = [int(value) for value in values if value is not None and value.denominator == 1]
    if len(whole) == len(values) and all(-(2**63) <= value < 2**63 for value in whole):
        return numpy.array(whole, dtype=numpy.int64)
    if all(abs(value) <= WHOLE_DOUBLES for value in whole):
        with suppress(OverflowError):
            return numpy.array([math.nan if value is None else float(value) for value in values])
    return numpy.array(values, dtype=object)


class Results(list[Result]):
    """A list with one result for each instance, in the order of the input."""

    __module__ = "latus"

    def __repr__(self) -> str:
        return _display.table(self)

    def _repr_html_(self) -> str:
        return _display.html_table(self)

    @property
    def x(self) -> NDArray[Any]:
        """The best points, one row for each result. The results have to have one number of variables.

        The dtype is int64 if every value is such an integer. Otherwise it is float64, with NaN where there is no point,
        unless that would change an integer: then it is object, with the exact values and None.
        """
        import numpy

        size = next((len(result.variables) for result in self if result.status != "error"), 0)
        if (cells := integer_points(self, size)) is not None:
            return numpy.frombuffer(cells, numpy.int64).reshape(len(self), size)
        for result in self:
            if result.status != "error" and len(result.variables) != size:
                raise ValueError(
                    f"instance {result.name!r} has {len(result.variables)} variables and an earlier one has {size}, so "
                    "the points form no array; read each result's x"
                )
        return as_array([value for result in self for value in result.x or [None] * size]).reshape(len(self), size)

    @property
    def objective(self) -> NDArray[Any]:
        """The objective values, with a dtype that is chosen as for `x`. A float is the nearest to the exact value."""
        return as_array([result.objective for result in self])

    @property
    def objectives(self) -> NDArray[Any]:
        """The objective values of all points as floats, one row for each result, with NaN where it has fewer points.

        Each is within 10⁻⁶ of itself. For least squares and `nearest` they are found without exact arithmetic.
        """
        table, width = float_objectives(self)
        return table.reshape(len(self), width)

    @property
    def status(self) -> NDArray[Any]:
        """The statuses, as strings."""
        import numpy

        return numpy.array([result.status for result in self], dtype=str)

    def write_certificates(self, path: StrPath) -> None:
        """Writes the proofs for `latus verify`. The list has to be all of the input's results, in their order."""
        proofs = [
            (ordinal, result.name, proof) for ordinal, result in enumerate(self, 1) if (proof := result.certificate)
        ]
        if self and not proofs:
            raise ValueError("no result has a certificate; solve with certify=True")
        with whole_file(as_path("path", path)) as write:
            write_certificates(proofs, write)

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with the columns of the command line's results, and one row for each point.

        Objectives, bounds and continuous variables stay Fractions, until `.astype(float)` rounds them. There is a
        `file` column for results of several files, and a `rank` column if any result has several points.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install latus with its extra, as in latus[pandas]") from error

        def integers(values: Sequence[int | Fraction | None]) -> Any:
            fits = all(value is None or (isinstance(value, int) and -(2**63) <= value < 2**63) for value in values)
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
