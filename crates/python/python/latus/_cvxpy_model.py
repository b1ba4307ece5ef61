"""CVXPY's matrices as a cone program, and the user's variables among its columns."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy
from cvxpy import settings
from cvxpy.reductions.cvx_attr2constr import recover_value_for_leaf
from numpy.typing import NDArray

from latus._cone_duals import Cone, Holder
from latus._cones import ConeProgram
from latus._options import RoundingWarning
from latus._program import CONSTANT, INFINITE_BOUND, INFINITE_SIDE, Expression, Form, Program, Refused, Row, Variable
from latus._tool import Call, looks_computed

DIMS = "dims"
# The key of the problem's data under which its rows stay as CVXPY made them.
ROWS = "latus_rows"
# Equations are searched for a dependence, which takes cubic time, up to this number and this size of their matrix.
MOST_EQUATIONS = 1000
MOST_CELLS = 4_000_000

# The id, the name and the columns of a variable of the cone program.
Block: TypeAlias = tuple[int, str, range]


class Rows(NamedTuple):
    """The forms b − Ax: first the equations, then the inequalities, then the cones."""

    matrix: Any
    sides: NDArray[Any]
    dims: Any
    bounds: NDArray[Any]
    """The inequalities ±x ≤ b that are taken as bounds."""


def blocks_of(data: dict[str, Any]) -> list[Block]:
    """In the order of the columns."""
    program = data[settings.PARAM_PROB]
    starts = [(program.var_id_to_col[variable.id], variable) for variable in program.variables]
    return [(v.id, v.name(), range(start, start + v.size)) for start, v in sorted(starts, key=lambda pair: pair[0])]


def columns_of(variables: list[Any], blocks: list[Block]) -> dict[int, NDArray[Any]]:
    """For the id of each of the user's variables that can be traced, the column of each entry, or -1 for a fixed 0.

    CVXPY replaces a variable that has attributes by one of the same name, which may have only its free entries.
    """
    by_id, own = {block[0]: block[2] for block in blocks}, {variable.id for variable in variables}
    by_name: dict[str, range | None] = {}
    for identity, name, span in blocks:
        if identity not in own:
            by_name[name] = None if name in by_name else span
    found = {}
    for variable in variables:
        block = by_id.get(variable.id, by_name.get(variable.name()))
        if block is None or variable.is_complex():
            continue
        counted = recover_value_for_leaf(variable, numpy.arange(block.start, block.stop) + 1.0, project=False)
        counted = counted.toarray() if hasattr(counted, "toarray") else counted
        found[variable.id] = numpy.reshape(counted, variable.shape, order="F").astype(int) - 1
    return found


def integer_columns(data: dict[str, Any]) -> tuple[list[int], list[int]]:
    """Those of the 0/1 variables, and those of all integers."""
    x = data[settings.PARAM_PROB].x
    booleans, integers = ([int(index[0]) for index in indices] for indices in (x.boolean_idx, x.integer_idx))
    return booleans, booleans + integers


def separate_bounds(data: dict[str, Any]) -> None:
    """Turns the inequalities ±x ≤ b into bounds. A fractional b on an integer stays a row, which may be loosened."""
    matrix, sides, dims = data[settings.A].tocsr(), data[settings.B], data[DIMS]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    inequalities = numpy.arange(dims.zero, dims.zero + dims.nonneg)
    single = inequalities[(numpy.diff(matrix.indptr)[inequalities] == 1) & (sides[inequalities] > -math.inf)]
    single = single[abs(matrix.data[matrix.indptr[single]]) == 1]
    is_integer = numpy.isin(matrix.indices[matrix.indptr[single]], integer_columns(data)[1])
    single = single[~is_integer | (sides[single] == numpy.floor(sides[single]))]
    data[ROWS] = rows = Rows(matrix, sides, dims, single)

    is_kept = numpy.ones(len(sides), dtype=bool)
    is_kept[single] = False
    data[settings.A], data[settings.B], data[DIMS] = matrix[is_kept], sides[is_kept], copy.copy(dims)
    data[DIMS].nonneg -= len(single)
    data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS], _ = tightest_bounds(rows)


def tightest_bounds(rows: Rows) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The lower and the upper bound of each column, and the rows that give them."""
    matrix, sides, _, single = rows
    columns, is_upper = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]] > 0
    limits = numpy.full((2, matrix.shape[1]), math.inf)
    numpy.minimum.at(limits, (is_upper.astype(int), columns), sides[single])
    # A huge limit stands for none, unless the other one is huge and on the same side of 0.
    limits[(limits >= INFINITE_BOUND) & (limits[::-1] > -INFINITE_BOUND)] = math.inf
    return -limits[0], limits[1], single[sides[single] == limits[is_upper.astype(int), columns]]


def forms_of(matrix: Any, wanted: NDArray[Any]) -> Iterator[Form]:
    """Some rows of a matrix in CSR form that has no entry twice."""
    starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row in wanted.tolist():
        start, end = starts[row], starts[row + 1]
        yield dict(zip(columns[start:end], values[start:end], strict=True))


def cone_program(data: dict[str, Any], call: Call, has_bounds: bool = True) -> ConeProgram:
    """Unless it `has_bounds`, they stay rows."""
    given: Rows = data[ROWS]
    lower, upper, holding = tightest_bounds(given)
    is_row = numpy.ones(len(given.sides), dtype=bool)
    is_row[given.bounds] = False
    if not has_bounds:
        is_row[holding], lower[:], upper[:], holding = True, -math.inf, math.inf, holding[:0]
    entries = given.matrix.indptr[holding]
    held = zip(
        holding.tolist(), given.matrix.indices[entries].tolist(), given.matrix.data[entries].tolist(), strict=True
    )
    holders = {(j, coefficient > 0): Holder(row, coefficient) for row, j, coefficient in held}
    rows, cones = linear_rows(given, is_row, call), cones_of(given, call)
    return ConeProgram(variables_of(data, lower, upper), *objective_of(data), rows, cones, holders, len(given.sides))


def variables_of(data: dict[str, Any], lower: NDArray[Any], upper: NDArray[Any]) -> list[Variable]:
    shapes = {variable.id: variable.shape for variable in data[settings.PARAM_PROB].variables}
    names = [
        name + (str(list(reversed(index))) if index else "")
        for identity, name, _ in blocks_of(data)
        for index in numpy.ndindex(*reversed(shapes[identity]))
    ]
    booleans, integers = integer_columns(data)
    lower[booleans], upper[booleans] = numpy.maximum(lower[booleans], 0), numpy.minimum(upper[booleans], 1)
    whole = set(integers)
    return [
        Variable(name, None if low == -math.inf else low, None if high == math.inf else high, j in whole)
        for j, (name, low, high) in enumerate(zip(names, lower.tolist(), upper.tolist(), strict=True))
    ]


def objective_of(data: dict[str, Any]) -> tuple[Form, dict[int, Form]]:
    terms = [*enumerate(data[settings.C].tolist()), (CONSTANT, float(data[settings.OFFSET]))]
    cost = {j: value for j, value in terms if value}
    if settings.P not in data:
        return cost, {}
    # P is twice Q. Halving the floats gives back the user's own.
    matrix = (data[settings.P] / 2).tocsr()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    filled = numpy.flatnonzero(numpy.diff(matrix.indptr))
    return cost, dict(zip(filled.tolist(), forms_of(matrix, filled), strict=True))


def linear_rows(given: Rows, is_row: NDArray[Any], call: Call) -> dict[int, Row]:
    equations, end = given.dims.zero, given.dims.zero + given.dims.nonneg
    is_wanted = is_row.copy()
    is_wanted[equations:end] &= given.sides[equations:end] < INFINITE_SIDE
    if numpy.isinf(given.sides[is_wanted]).any():
        raise Refused("a constraint has an infinite constant that lifts no limit")
    wanted = numpy.flatnonzero(is_wanted[:end])
    rows = {}
    parts = zip(wanted.tolist(), forms_of(given.matrix, wanted), given.sides[wanted].tolist(), strict=True)
    for index, form, side in call.timed(parts):
        if index < equations:
            rows[index] = Row(f"equation {index + 1}", Expression(form), "=", side)
        else:
            rows[index] = Row(f"inequality {index - equations + 1}", Expression(form), "<=", side)
    return rows


def cones_of(given: Rows, call: Call) -> list[Cone]:
    if not given.dims.soc:
        return []
    start = given.dims.zero + given.dims.nonneg
    forms = list(call.timed(forms_of(-given.matrix[start:], numpy.arange(len(given.sides) - start))))
    for form, constant in zip(forms, given.sides[start:].tolist(), strict=True):
        if constant:
            form[CONSTANT] = constant
    spans = zip(accumulate(given.dims.soc, initial=0), given.dims.soc, strict=False)
    return [Cone(start + first, forms[first], forms[first + 1 : first + size]) for first, size in spans]


def warn_of_dependence(program: Program) -> None:
    """Warns if equations with computed numbers follow from others in floats. Exactly, they seldom do."""
    forms = [row.expression.linear for row in program.rows if row.relation == "=" and row.expression.linear]
    if not 2 <= len(forms) <= min(MOST_EQUATIONS, MOST_CELLS / max(len(program.variables), 1)):
        return
    is_typed = [not looks_computed(form.values()) for form in forms]
    if all(is_typed):
        return
    matrix = numpy.zeros((len(forms), len(program.variables)))
    for row, form in zip(matrix, forms, strict=True):
        row[list(form)] = list(form.values())
    matrix /= abs(matrix).max(axis=1, keepdims=True)
    redundant, typed = (len(rows) and len(rows) - numpy.linalg.matrix_rank(rows) for rows in (matrix, matrix[is_typed]))
    if redundant > typed:
        message = (
            f"{redundant - typed} of the equations follow from the others up to rounding. At tolerance=0 they are "
            "taken as written, and may cut off points that you mean to allow; leave the redundant ones out"
        )
        warnings.warn(message, RoundingWarning, stacklevel=2)
