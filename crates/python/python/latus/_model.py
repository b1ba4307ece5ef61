"""From a problem's arguments to arrays whose shapes agree."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from typing import Any, TypedDict, TypeVar

from latus._arrays import Array, Numbers, flatten


@dataclass(frozen=True)
class Quadratic:
    """The convex constraint `c·x + xᵀQx + Σ weights[i]·(A[i]·x − y[i])² ≤ rhs`. Any part may be left out."""

    _: KW_ONLY
    rhs: Numbers
    c: Numbers | None = None
    Q: Numbers | None = None
    A: Numbers | None = None
    y: Numbers | None = None
    weights: Numbers | None = None


class Details(TypedDict, total=False):
    """The arguments of a problem that `solve` and `least_squares` share."""

    weights: Numbers | None
    constant: Numbers | None
    A_ub: Numbers | None
    b_ub: Numbers | None
    A_eq: Numbers | None
    b_eq: Numbers | None
    quadratic: Quadratic | Iterable[Quadratic]
    lower: Numbers | None
    upper: Numbers | None
    names: Iterable[str] | None


class Problem(Details, total=False):
    Q: Numbers | None
    A: Numbers | None
    y: Numbers | None
    maximize: bool


@dataclass(frozen=True)
class Rows:
    count: int
    matrix: Array
    sides: Array


@dataclass(frozen=True)
class Function:
    constant: Array | None
    linear: Array | None
    matrix: Array | None
    squares: Rows | None
    weights: Array | None


@dataclass(frozen=True)
class Model:
    count: int
    first: int
    names: tuple[str, ...]
    maximize: bool
    objective: Function
    at_most: Rows | None
    equal: Rows | None
    quadratic: tuple[tuple[Function, Array], ...]
    lower: Array
    upper: Array

    def part(self, start: int, stop: int) -> Model:
        """The model of a range of the instances."""
        return replace(sliced(self, start, stop), count=stop - start, first=self.first + start)


T = TypeVar("T")


def sliced(value: T, start: int, stop: int) -> T:
    result: Any = value
    if isinstance(value, Array):
        result = value.part(start, stop)
    elif isinstance(value, tuple):
        result = tuple(sliced(item, start, stop) for item in value)
    elif is_dataclass(value):
        result = replace(result, **{f.name: sliced(getattr(value, f.name), start, stop) for f in fields(value)})
    return result  # type: ignore[no-any-return]


class Shapes:
    """Takes arguments one by one. The first to have an axis sets its length, and the others have to agree."""

    def __init__(self, is_batch: bool) -> None:
        self.is_batch = is_batch
        self.lengths: dict[str, tuple[int, str]] = {}

    def length(self, axis: str) -> int | None:
        return self.lengths[axis][0] if axis in self.lengths else None

    def agree(self, axis: str, length: int, subject: str) -> None:
        known, source = self.lengths.setdefault(axis, (length, subject))
        if length != known:
            raise ValueError(f"{subject}, but {source}: they disagree on the number of {axis}")

    def take(self, name: str, value: Any, *axes: str, may_be_scalar: bool = False) -> Array:
        array = flatten(name, value)
        if may_be_scalar and not array.shape:
            return array
        stacked = self.is_batch and len(array.shape) == len(axes) + 1
        if len(array.shape) != len(axes) + stacked:
            expected = f"({', '.join(axes)})" if axes else "one number"
            batch = f", or ({', '.join(('instances', *axes))})" if self.is_batch else ""
            hint = "; for many instances use a batch" if len(array.shape) == len(axes) + 1 else ""
            raise ValueError(f"{name} has shape {array.shape}; expected {expected}{batch}{hint}")
        for axis, length in zip(("instances", *axes)[not stacked :], array.shape, strict=True):
            self.agree(axis, length, f"{name} has shape {array.shape}")
        return replace(array, stacked=stacked)

    def optional(self, name: str, value: Any, *axes: str, may_be_scalar: bool = False) -> Array | None:
        return None if value is None else self.take(name, value, *axes, may_be_scalar=may_be_scalar)

    def rows(self, matrix_name: str, matrix: Any, sides_name: str, sides: Any) -> Rows | None:
        if matrix is None and sides is None:
            return None
        if matrix is None or sides is None:
            given, missing = (sides_name, matrix_name) if matrix is None else (matrix_name, sides_name)
            raise ValueError(f"{given} is given without {missing}")
        axis = f"rows of {matrix_name}"
        taken = self.take(matrix_name, matrix, axis, "variables")
        return Rows(taken.own_shape[0], taken, self.take(sides_name, sides, axis, may_be_scalar=True))

    def function(self, prefix: str, parts: Quadratic, constant: Any = None) -> Function:
        if parts.A is None and parts.weights is not None:
            raise ValueError(f"{prefix}weights is given without {prefix}A")
        y = 0 if parts.y is None and parts.A is not None else parts.y
        return Function(
            linear=self.optional(f"{prefix}c", parts.c, "variables"),
            matrix=self.optional(f"{prefix}Q", parts.Q, "variables", "variables"),
            squares=self.rows(f"{prefix}A", parts.A, f"{prefix}y", y),
            weights=self.optional(f"{prefix}weights", parts.weights, f"rows of {prefix}A", may_be_scalar=True),
            constant=self.optional("constant", constant),
        )

    def constraint(self, name: str, given: Quadratic) -> tuple[Function, Array]:
        if not isinstance(given, Quadratic):
            raise TypeError(f"{name} is of type {type(given).__name__}; give a latus.Quadratic")
        return self.function(f"{name}.", given), self.take(f"{name}.rhs", given.rhs)

    def names(self, given: Iterable[str] | None) -> tuple[str, ...]:
        if given is None:
            count = self.length("variables")
            if count is None:
                raise ValueError("no argument shows the number of variables; give c, Q, A or a constraint")
            return tuple(f"x{j + 1}" for j in range(count))
        names = tuple(map(str, given))
        self.agree("variables", len(names), f"names has {len(names)} entries")
        if isinstance(given, str) or len(set(names)) < len(names) or "" in names:
            raise ValueError("names must be a list of distinct names, none of them empty")
        return names


def build(c: Numbers | None, problem: Problem, is_batch: bool) -> Model:
    shapes = Shapes(is_batch)
    get: Callable[..., Any] = problem.get
    parts = Quadratic(rhs=0, c=c, Q=get("Q"), A=get("A"), y=get("y"), weights=get("weights"))
    objective = shapes.function("", parts, get("constant"))
    at_most = shapes.rows("A_ub", get("A_ub"), "b_ub", get("b_ub"))
    equal = shapes.rows("A_eq", get("A_eq"), "b_eq", get("b_eq"))
    given = get("quadratic", ())
    listed = [given] if isinstance(given, Quadratic) else given
    quadratic = tuple(shapes.constraint(f"quadratic[{index}]", item) for index, item in enumerate(listed))
    lower = replace(shapes.take("lower", get("lower", 0), "variables", may_be_scalar=True), open_end=-1)
    upper = replace(shapes.take("upper", get("upper"), "variables", may_be_scalar=True), open_end=1)
    count = shapes.length("instances") if is_batch else 1
    if count is None:
        raise ValueError("no argument has an axis for the instances; stack one, or solve a single problem")
    names = shapes.names(get("names"))
    maximize = bool(get("maximize"))
    return Model(count, 0, names, maximize, objective, at_most, equal, quadratic, lower, upper)
