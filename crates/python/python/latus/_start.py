"""Points to start from, by the names of instances and variables. One that is of no use is dropped, and is no error."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from latus._arrays import cells, flatten
from latus._native import Result
from latus._options import Settings


class Starts(NamedTuple):
    points: dict[str | None, dict[str, Any]]
    """By the instance's name. None stands for any other instance."""
    are_optional: bool = False
    """Whether the user has not asked for them, and so is not told of one that is dropped."""


def with_starts(settings: Settings, names: Sequence[str] | None) -> Settings:
    """`names` are those of the variables, unless each instance has its own."""
    if settings.start is None or isinstance(settings.start, Starts):
        return settings
    try:
        return replace(settings, start=Starts(points_of(settings.start, names)))
    except ValueError as error:
        warnings.warn(f"the start is dropped, since {error}", stacklevel=4)
        return replace(settings, start=None)


def points_of(start: Any, names: Sequence[str] | None) -> dict[str | None, dict[str, Any]]:
    if hasattr(start, "solution"):
        return {None: start.solution} if start.solution else {}
    if isinstance(start, dict):
        return {None: start}
    if isinstance(start, list) and all(isinstance(result, Result) for result in start):
        return {result.name: solution for result in start if (solution := result.solution)}
    if names is None:
        raise ValueError("for a file it has to be a dict by the names of the variables, or earlier results")
    array, size = flatten("start", start), len(names)
    if array.shape[-1:] != (size,) or len(array.shape) > 2:
        raise ValueError(f"it has shape {array.shape}, and there are {size} variables")
    values = cells(array)
    rows = [dict(zip(names, values[first : first + size], strict=True)) for first in range(0, len(values), size or 1)]
    return {str(index) if len(array.shape) == 2 else None: row for index, row in enumerate(rows)}
