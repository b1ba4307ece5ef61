"""Lists, NumPy arrays and data frames as flat arrays, with no value changed on the way.

`numpy.asarray` would not do: it rounds a long integer that shares a list, or a data frame, with a float, and it widens
a float32 there, which changes its shortest decimal.
"""

from __future__ import annotations

import array as typed
import math
import numbers
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias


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
# Every integer up to this size is the shortest decimal of a double.
WHOLE_DOUBLES = 2**53


class Pattern(NamedTuple):
    """Where the cells of a sparse matrix stand, as in CSR and in int64. A stack of matrices is one tall matrix."""

    starts: bytes
    columns: bytes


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
    pattern: Pattern | None = None
    """If there is one, `data` has only the cells that it names."""

    @property
    def own_shape(self) -> tuple[int, ...]:
        """The shape of one instance's part."""
        return self.shape[self.stacked :]

    def part(self, start: int, stop: int) -> Array:
        """The array for a range of the instances."""
        if not self.stacked:
            return self
        shape, size = (stop - start, *self.own_shape), MACHINE_TYPES.get(self.dtype, 1)
        if self.pattern is None:
            size *= math.prod(self.own_shape)
            return replace(self, shape=shape, data=self.data[start * size : stop * size])
        import numpy

        starts, columns = (numpy.frombuffer(indices, "int64") for indices in self.pattern)
        starts = starts[start * shape[1] : stop * shape[1] + 1]
        pattern = Pattern((starts - starts[0]).tobytes(), columns[starts[0] : starts[-1]].tobytes())
        return replace(self, shape=shape, data=self.data[starts[0] * size : starts[-1] * size], pattern=pattern)


def read_argument(name: str, value: Any, is_matrix: bool) -> Array:
    """A matrix of rows may stay sparse, and so may a list of them."""
    sparse = sys.modules.get("scipy.sparse") if is_matrix else None
    if sparse and sparse.issparse(value) and value.ndim > 1:
        return from_sparse(name, value.shape, value.reshape((-1, value.shape[-1])) if value.ndim > 2 else value)
    if sparse and isinstance(value, list | tuple) and value and all(map(sparse.issparse, value)):
        first = value[0]
        if first.ndim == 2 and all((part.shape, part.dtype) == (first.shape, first.dtype) for part in value):
            return from_sparse(name, (len(value), *first.shape), sparse.vstack(value))
    return flatten(name, value)


def from_sparse(name: str, shape: tuple[int, ...], matrix: Any) -> Array:
    rows = matrix.tocsr(copy=True)
    try:
        rows.check_format()
    except ValueError as error:
        raise ValueError(f"{name} is no valid sparse matrix: {error}") from None
    rows.sum_duplicates()
    pattern = Pattern(rows.indptr.astype("int64").tobytes(), rows.indices.astype("int64").tobytes())
    return replace(from_numpy(name, rows.data), shape=tuple(map(int, shape)), pattern=pattern)


def flatten(name: str, value: Any, depth: int = 0) -> Array:
    if type(value) in SCALARS:
        return Array(name, (), "object", [value])
    if hasattr(value, "toarray"):
        value = value.toarray()
    if columns := columns_of(value):
        return from_columns(name, columns, may_widen=not hasattr(value, "iloc"))
    if hasattr(value, "__array__"):
        return from_numpy(name, value)
    if isinstance(value, typed.array) and value.typecode == "f":
        return Array(name, (len(value),), "float32", value.tobytes())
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


def columns_of(value: Any) -> list[Any] | None:
    """The columns of a pandas or polars frame, or of an Arrow table, unless NumPy can take it whole with no change."""
    if hasattr(value, "iloc"):
        if value.ndim != 2 or not value.size:
            return None
        first = to_numpy(value.iloc[:, 0]).dtype
        is_plain = value.dtypes.nunique() == 1 and (first.kind != "f" or first.itemsize == 8)
        return None if is_plain else [value.iloc[:, j] for j in range(value.shape[1])]
    if hasattr(value, "get_columns"):
        return list(value.get_columns())
    return list(value.columns) if hasattr(value, "column_names") else None


def from_columns(name: str, given: list[Any], may_widen: bool) -> Array:
    """`may_widen` lets short integers join the doubles beside them. Stored dask folders depend on the choice."""
    import numpy

    columns = [from_numpy(name, column) for column in given]
    if any(len(column.shape) != 1 for column in columns):
        raise ValueError(f"{name} has a column whose cells are lists; give one number in each cell")
    shape, types = (columns[0].shape[0], len(columns)), {column.dtype for column in columns}
    raw = [numpy.frombuffer(column.data, column.dtype) for column in columns if isinstance(column.data, bytes)]
    if may_widen and types == {"int64", "float64"}:
        is_exact = all(((c >= -WHOLE_DOUBLES) & (c <= WHOLE_DOUBLES)).all() for c in raw if c.dtype.kind == "i")
    else:
        is_exact = len(types) == 1 and "object" not in types and (may_widen or types == {"float32"})
    if is_exact:
        return from_numpy(name, numpy.column_stack(raw))
    return Array(name, shape, "object", [cell for row in zip(*map(cells, columns), strict=True) for cell in row])


def to_numpy(value: Any) -> Any:
    import numpy

    dtype = getattr(value, "dtype", None)
    # pandas' nullable floats, which some of its releases turn into doubles.
    if hasattr(dtype, "numpy_dtype") and value.ndim == 1 and value.dtype.numpy_dtype.kind == "f":
        return value.to_numpy(value.dtype.numpy_dtype, na_value=math.nan)
    # NumPy has no match for polars' widest numbers.
    if hasattr(value, "to_list") and str(dtype).startswith(("Int128", "UInt128", "Decimal")):
        return numpy.array(value.to_list(), dtype=object)
    return numpy.asarray(value)


def from_numpy(name: str, value: Any) -> Array:
    import numpy

    if "numpy.ma" in sys.modules and numpy.ma.is_masked(value):
        raise ValueError(f"{name} has masked cells; fill them")
    array = to_numpy(value)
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


def plain_number(value: Any) -> float | Fraction | str | None:
    """What the extension is to take for an object of a type that it does not know; None if that is no real number.

    A float of any width means its shortest decimal. `str` is trusted only where it reads back, since libraries have
    settings that round what is printed.
    """
    if isinstance(value, Decimal):
        return Decimal.__str__(value)
    if "numpy" in sys.modules and isinstance(value, sys.modules["numpy"].floating):
        return str(sys.modules["numpy"].format_float_scientific(value, unique=True))
    if not isinstance(value, numbers.Number) or isinstance(value, complex):
        return None
    given: Any = value
    try:
        if type(given)(str(given)) == given:
            return str(given)
        if float(given) == given:
            return float(given)
        return Fraction(*given.as_integer_ratio())
    except (TypeError, ValueError, ArithmeticError, AttributeError):
        return None


def exact(value: Any) -> int | Fraction:
    """The number that latus takes a finite value for: for a float, its shortest decimal."""
    if isinstance(value, int | Fraction):
        return value
    if isinstance(value, float):
        return (
            int(value)
            if value.is_integer() and abs(value) < WHOLE_DOUBLES
            else Fraction(Decimal(float.__repr__(value)))
        )
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    plain = plain_number(value)
    if plain is None:
        raise ValueError(f"{value!r} is no real number")
    return exact(Fraction(plain) if isinstance(plain, str) else plain)


def to_float(value: int | float | Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
