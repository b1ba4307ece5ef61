"""The arrays that earlier releases made of the same arguments, by which the dask folders that they wrote are known."""

from __future__ import annotations

import array as typed
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from latus._arrays import MOST_AXES, Array, Numbers, cells, exact, flatten, read_argument
from latus._model import Model, Problem, build

# No release could solve an instance with more cells.
MOST_CELLS = 10**7


def earlier_models(c: Numbers | None, problem: Problem) -> Iterator[Model]:
    """Each has the values that the arguments have today."""
    for read in (densely, through_numpy):
        with suppress(ValueError, MemoryError):
            yield build(c, problem, is_batch=True, read=read)


def densely(name: str, value: Any, is_matrix: bool) -> Array:
    """Releases 0.1 and 0.2 filled a sparse matrix with its zeros."""
    today = read_argument(name, value, is_matrix)
    if today.pattern and math.prod(today.shape[-2:]) > MOST_CELLS:
        raise ValueError(f"{name} was too large")
    return flatten(name, value) if today.pattern else today


def through_numpy(name: str, value: Any, is_matrix: bool) -> Array:
    """Release 0.1 left a table's columns to NumPy, which gives them one type."""
    today, earlier = densely(name, value, is_matrix), flatten(name, as_numpy_takes_it(value))
    return earlier if earlier != today and values_of(earlier) == values_of(today) else today


def as_numpy_takes_it(value: Any, depth: int = 0) -> Any:
    if hasattr(value, "iloc") and value.ndim == 2 and value.dtypes.nunique() > 1:
        return value
    if hasattr(value, "__array__"):
        import numpy

        return numpy.asarray(value)
    if isinstance(value, Sequence | typed.array) and not isinstance(value, str | bytes) and depth < MOST_AXES:
        return [as_numpy_takes_it(item, depth + 1) for item in value]
    return value


def values_of(array: Array) -> list[object]:
    def value(cell: object) -> object:
        try:
            return exact(cell)
        except (ValueError, OverflowError):
            return str(cell)

    return [array.shape, *map(value, cells(array))]
