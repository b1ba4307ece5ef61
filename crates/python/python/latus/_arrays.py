"""Lists, NumPy arrays and data frames as flat arrays, with no value changed on the way.

`numpy.asarray` would not do: it rounds a long integer that shares a list, or a data frame, with a float.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias


class SupportsArray(Protocol):
    def __array__(self) -> Any: ...


class SupportsToArray(Protocol):
    def toarray(self) -> Any: ...


Number: TypeAlias = int | float | Fraction | Decimal | str
Numbers: TypeAlias = "Number | SupportsArray | SupportsToArray | Sequence[Numbers | None]"

# The types whose bytes the extension reads. Anything else is an "object", which it converts one by one.
MACHINE_TYPES = {"int64": 8, "float64": 8, "float32": 4}
SCALARS = {int, float, Fraction, Decimal, str, bool, type(None)}
MOST_AXES = 3


@dataclass(frozen=True)
class Array:
    name: str
    shape: tuple[int, ...]
    dtype: str
    data: bytes | list[Any]
    stacked: bool = False
    """Whether the first axis runs over the instances."""
    open_end: int = 0
    """The sign of the infinity that it may hold, or 0."""

    @property
    def own_shape(self) -> tuple[int, ...]:
        """The shape of one instance's part."""
        return self.shape[self.stacked :]

    def part(self, start: int, stop: int) -> Array:
        """The array for a range of the instances."""
        if not self.stacked:
            return self
        size = math.prod(self.own_shape) * MACHINE_TYPES.get(self.dtype, 1)
        return replace(self, shape=(stop - start, *self.own_shape), data=self.data[start * size : stop * size])


def flatten(name: str, value: Any, depth: int = 0) -> Array:
    if type(value) in SCALARS:
        return Array(name, (), "object", [value])
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "iloc") and value.ndim == 2 and value.dtypes.nunique() > 1:
        columns = [cells(from_numpy(name, value.iloc[:, j])) for j in range(value.shape[1])]
        return Array(name, value.shape, "object", [cell for row in zip(*columns, strict=True) for cell in row])
    if hasattr(value, "__array__"):
        return from_numpy(name, value)
    if not isinstance(value, Sequence) or isinstance(value, str | bytes):
        return Array(name, (), "object", [value])
    if depth == MOST_AXES:
        raise ValueError(f"{name} has more than {MOST_AXES} axes")
    if SCALARS.issuperset(map(type, value)):
        return Array(name, (len(value),), "object", list(value))
    return stack(name, [flatten(name, item, depth + 1) for item in value])


def stack(name: str, parts: list[Array]) -> Array:
    first = parts[0]
    for part in parts:
        if part.shape != first.shape:
            raise ValueError(f"{name} is ragged: it has parts of shape {first.shape} and of shape {part.shape}")
    shape = (len(parts), *first.shape)
    raw = [part.data for part in parts if isinstance(part.data, bytes) and part.dtype == first.dtype]
    if len(raw) == len(parts):
        return Array(name, shape, first.dtype, b"".join(raw))
    return Array(name, shape, "object", [cell for part in parts for cell in cells(part)])


def from_numpy(name: str, value: Any) -> Array:
    import numpy

    if "numpy.ma" in sys.modules and numpy.ma.is_masked(value):
        raise ValueError(f"{name} has masked cells; fill them")
    array = numpy.asarray(value)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind in "bi" or (kind == "u" and size < 8):
        return Array(name, array.shape, "int64", array.astype("int64", copy=False).tobytes())
    if kind == "f" and size in (4, 8):
        dtype = f"float{8 * size}"
        return Array(name, array.shape, dtype, array.astype(dtype, copy=False).tobytes())
    if kind not in "ufOUT":
        raise ValueError(f"{name} has the dtype {array.dtype}; give real numbers")
    return Array(name, array.shape, "object", list(array.flat))


def cells(array: Array) -> list[Any]:
    """The cells as objects. Those of float32 keep their type, on which their shortest decimal depends."""
    if isinstance(array.data, list):
        return array.data
    import numpy

    return list(numpy.frombuffer(array.data, array.dtype))
