"""From a problem's arguments to arrays whose shapes agree."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from typing import Any, TypeAlias, TypedDict, TypeVar

from latus._arrays import Array, Numbers, cells, read_argument
from latus._options import as_integer, refusal, switch

# A variable's index, from 0, or its name.
Variable: TypeAlias = int | str
# Makes an array of an argument, given its name, its value and whether it is a matrix of rows.
Reader: TypeAlias = Callable[[str, Any, bool], Array]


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


@dataclass(frozen=True)
class Indicator:
    """Constraints that have to hold only where a 0/1 variable, given by its index or its name, equals `value`."""

    variable: Variable
    value: int = 1
    _: KW_ONLY
    A_ub: Numbers | None = None
    b_ub: Numbers | None = None
    A_eq: Numbers | None = None
    b_eq: Numbers | None = None
    quadratic: Quadratic | Iterable[Quadratic] = ()


class Restrictions(TypedDict, total=False):
    """The arguments of a problem that `solve`, `least_squares` and `nearest` share."""

    constant: Numbers | None
    A_ub: Numbers | None
    b_ub: Numbers | None
    A_eq: Numbers | None
    b_eq: Numbers | None
    quadratic: Quadratic | Iterable[Quadratic]
    lower: Numbers | None
    upper: Numbers | None
    names: Iterable[str] | None
    integrality: Numbers | None
    indicators: Indicator | Iterable[Indicator]
    sos1: Iterable[Iterable[Variable]]
    sos2: Iterable[Iterable[Variable]]


class Details(Restrictions, total=False):
    weights: Numbers | None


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
class Conditional:
    variable: int
    value: bool
    at_most: Rows | None
    equal: Rows | None
    quadratic: tuple[tuple[Function, Array], ...]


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
    integrality: Array | None = None
    indicators: tuple[Conditional, ...] = ()
    sos1: tuple[tuple[int, ...], ...] = ()
    sos2: tuple[tuple[int, ...], ...] = ()
    covariance: Rows | None = None
    """A covariance C with an estimate a, which add (x − a)ᵀC⁻¹(x − a) to the objective."""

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

    def __init__(self, is_batch: bool, read: Reader) -> None:
        self.is_batch, self.read = is_batch, read
        self.lengths: dict[str, tuple[int, str]] = {}

    def length(self, axis: str) -> int | None:
        return self.lengths[axis][0] if axis in self.lengths else None

    def agree(self, axis: str, length: int, subject: str) -> None:
        known, source = self.lengths.setdefault(axis, (length, subject))
        if length != known:
            raise ValueError(f"{subject}, but {source}: they disagree on the number of {axis}")

    def take(self, name: str, value: Any, *axes: str, may_be_scalar: bool = False) -> Array:
        array = self.read(name, value, len(axes) == 2 and name != "covariance")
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

    def covariance(self, estimate: Any, matrix: Any) -> Rows:
        sides = self.take("a", estimate, "variables")
        return Rows(sides.own_shape[0], self.take("covariance", matrix, "variables", "variables"), sides)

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

    def constraints(
        self, prefix: str, get: Callable[[str], Any]
    ) -> tuple[Rows | None, Rows | None, tuple[tuple[Function, Array], ...]]:
        """The inequalities, the equations and the quadratic rows."""
        at_most = self.rows(f"{prefix}A_ub", get("A_ub"), f"{prefix}b_ub", get("b_ub"))
        equal = self.rows(f"{prefix}A_eq", get("A_eq"), f"{prefix}b_eq", get("b_eq"))
        given = listed(f"{prefix}quadratic", get("quadratic"), Quadratic)
        quadratic = tuple((self.function(f"{name}.", row), self.take(f"{name}.rhs", row.rhs)) for name, row in given)
        return at_most, equal, quadratic

    def integrality(self, given: Any) -> Array | None:
        codes = self.optional("integrality", given, "variables", may_be_scalar=True)
        for code in set(cells(codes)) if codes else ():
            if code not in (0, 1, 2, 3):
                raise ValueError(
                    f"integrality has the code {code}; give 0 (continuous), 1 (integer), 2 (semi-continuous) or "
                    "3 (semi-integer)"
                )
        return codes

    def names(self, given: Iterable[str] | None) -> tuple[str, ...]:
        if given is None:
            count = self.length("variables")
            if count is None:
                raise ValueError("no argument shows the number of variables; give c, Q, A or a constraint")
            return tuple(f"x{j + 1}" for j in range(count))
        if not is_iterable(given) or isinstance(given, bytes):
            raise refusal("names", given, "a list of names, in the order of the variables")
        names = tuple(map(str, given))
        self.agree("variables", len(names), f"names has {len(names)} entries")
        if isinstance(given, str) or len(set(names)) < len(names) or "" in names:
            raise ValueError("names must be a list of distinct names, none of them empty")
        return names


def is_iterable(value: Any) -> bool:
    """Unlike `isinstance(value, Iterable)`, this knows of sequences that have only `__getitem__`."""
    try:
        iter(value)
    except TypeError:
        return False
    return True


def listed(name: str, given: Any, kind: type[T]) -> list[tuple[str, T]]:
    """The items of an argument that is one object or a list of them, each with its name for messages."""
    if given is None:
        return []
    # A dict of one item's arguments is a likely mistake, and is named as a whole.
    is_list = is_iterable(given) and not (isinstance(given, str | dict) and any(isinstance(key, str) for key in given))
    items = [(f"{name}[{index}]", item) for index, item in enumerate(given if is_list else [given])]
    for label, item in items:
        if not isinstance(item, kind):
            raise TypeError(f"{label} is of type {type(item).__name__}; give a latus.{kind.__name__}")
    return items


def position(name: str, variable: object, names: dict[str, int]) -> int:
    index = names.get(variable) if isinstance(variable, str) else as_integer(variable)
    if index is None or not 0 <= index < len(names):
        raise refusal(name, variable, f"a variable's name, or its index from 0 to {len(names) - 1}")
    return index


def ordered_sets(name: str, given: Any, names: dict[str, int]) -> tuple[tuple[int, ...], ...]:
    def items(label: str, value: Any, wanted: str) -> list[tuple[str, Any]]:
        # The order of a set matters only where neighbours do.
        if not isinstance(value, Iterable) or isinstance(value, str | dict | (set if name == "sos2" else str)):
            raise refusal(label, value, wanted)
        return [(f"{label}[{index}]", item) for index, item in enumerate(value)]

    sets = []
    for label, group in items(name, () if given is None else given, "a list of lists of variables"):
        members = items(label, group, f"a list of variables, as in {name}=[[0, 1, 2]]")
        sets.append(tuple(position(place, variable, names) for place, variable in members))
        if len(set(sets[-1])) < len(members):
            raise ValueError(f"{label} has a variable twice")
    return tuple(sets)


def build(
    c: Numbers | None,
    problem: Problem,
    is_batch: bool | None,
    nearest: tuple[Numbers, Numbers] | None = None,
    read: Reader = read_argument,
) -> Model:
    """If `is_batch` is None, the shapes decide. `nearest` is an estimate with its covariance."""
    shapes = Shapes(is_batch is not False, read)
    covariance = shapes.covariance(*nearest) if nearest else None
    get: Callable[..., Any] = problem.get
    parts = Quadratic(rhs=0, c=c, Q=get("Q"), A=get("A"), y=get("y"), weights=get("weights"))
    objective = shapes.function("", parts, get("constant"))
    constraints = shapes.constraints("", get)
    indicators = listed("indicators", get("indicators"), Indicator)
    implied = [shapes.constraints(f"{name}.", vars(indicator).get) for name, indicator in indicators]
    integrality = shapes.integrality(get("integrality"))
    lower = replace(shapes.take("lower", get("lower", 0), "variables", may_be_scalar=True), open_end=-1)
    upper = replace(shapes.take("upper", get("upper"), "variables", may_be_scalar=True), open_end=1)
    count = shapes.length("instances")
    if count is None and is_batch:
        raise ValueError("no argument has an axis for the instances; stack one, or solve a single problem")
    names = shapes.names(get("names"))
    model = Model(
        1 if count is None else count,
        0,
        names,
        switch("maximize", get("maximize")),
        objective,
        *constraints,
        lower,
        upper,
        integrality,
        covariance=covariance,
    )
    if not indicators and get("sos1") is None and get("sos2") is None:
        return model
    places = {name: index for index, name in enumerate(names)}
    conditionals = tuple(
        Conditional(position(f"{name}.variable", given.variable, places), switch(f"{name}.value", given.value), *rows)
        for (name, given), rows in zip(indicators, implied, strict=True)
    )
    sos1, sos2 = (ordered_sets(name, get(name), places) for name in ("sos1", "sos2"))
    return replace(model, indicators=conditionals, sos1=sos1, sos2=sos2)
