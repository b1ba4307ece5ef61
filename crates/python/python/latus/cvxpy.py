"""latus as a solver of CVXPY: `problem.solve(solver=latus.cvxpy.LATUS())`.

It takes linear, quadratic and second-order cone problems, with or without integers, and gives no dual values.
"""

from __future__ import annotations

import copy
import math
import time
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from latus import _program
from latus._cones import ConeProgram, Recovered, recover
from latus._native import VERSION, Result
from latus._program import CONSTANT, Form, Program, RoundingWarning, ToolOptions, Variable, looks_computed, to_float

try:
    import numpy
    from cvxpy import settings
    from cvxpy.constraints import SOC, NonNeg, Zero
    from cvxpy.error import SolverError
    from cvxpy.problems.objective import Maximize
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.solver import expand_cones
except ImportError as error:
    raise ImportError("latus.cvxpy needs CVXPY 1.9; install latus with its extra, as in latus[cvxpy]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["LATUS", "Exact", "exact"]

STATUSES = {
    "optimal": settings.OPTIMAL,
    "within-gap": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "limit": settings.USER_LIMIT,
}
# Keywords of `solve` that CVXPY reads itself, and passes on all the same.
CVXPY_OPTIONS = {"use_quad_obj"}
# The key of the problem's data under which each inequality has its index among CVXPY's, for messages.
PLACES = "latus_places"
# More equations than this are not searched for a dependence, which takes cubic time.
MOST_EQUATIONS = 1000


@dataclass(frozen=True)
class Answer:
    result: Result
    recovered: Recovered
    blocks: list[tuple[int, str, range]]
    """The id, the name and the columns of each variable of the cone program."""
    seconds: float

    @cached_property
    def values(self) -> dict[int, int | Fraction]:
        return self.recovered.values(self.result.x or [])


class LATUS(ConicSolver):  # type: ignore[misc]
    """The options are those of `latus.solve`, and `write_csv=PATH`. They may also be given to `problem.solve`."""

    MIP_CAPABLE = True
    # Bounds come as rows, and `apply` takes them out again. Otherwise CVXPY would also derive bounds, in floats, for
    # the variables that it adds, and those can cut off the optimum.
    BOUNDED_VARIABLES = False
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = [Zero, NonNeg, SOC]

    def __init__(self, **options: Unpack[ToolOptions]) -> None:
        super().__init__()
        _program.check_options(options)
        self.options = options

    def name(self) -> str:
        return "LATUS"

    def import_solver(self) -> None:
        """The solver is this package."""

    def cite(self, data: object) -> str:
        return f"@misc{{latus, title = {{latus}}, note = {{Version {VERSION}}}}}"

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """Raises where it cannot, since CVXPY's own refusal does not say why."""
        cones = set(problem_form.cones(quad_obj=problem_form.has_quadratic_objective()))
        expand_cones(cones, frozenset(self.SUPPORTED_CONSTRAINTS))
        if others := sorted(cone.__name__ for cone in cones.difference(self.SUPPORTED_CONSTRAINTS)):
            raise SolverError(
                f"LATUS cannot solve this problem: it needs {' and '.join(others)}, and latus takes linear, quadratic "
                "and second-order cone problems"
            )
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        separate_bounds(data)
        data["n_eq"], data["n_ineq"] = data[self.DIMS].zero, data[self.DIMS].nonneg
        return data, inverse_data

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: object = None
    ) -> Answer:
        options = {**self.options, **{name: value for name, value in solver_opts.items() if name not in CVXPY_OPTIONS}}
        has_gap = _program.check_options(options)[0].gap is not None
        recovered = recover(cone_program(data), has_gap)
        warn_of_dependence(recovered.program)
        started = time.perf_counter()
        try:
            result = _program.solve(recovered.program, options)
        except _program.Refused as refusal:
            raise SolverError(f"LATUS cannot solve this problem: {refusal}") from None
        seconds = time.perf_counter() - started
        if verbose:
            print(repr(result))
        if result.status == "limit" and result.x is None:
            raise SolverError(f"LATUS {result.message}, before it found a feasible point")
        blocks = [(variable.id, variable.name(), columns) for variable, columns in variables_of(data)]
        return Answer(result, recovered, blocks, seconds)

    def invert(self, solution: Answer, inverse_data: Any) -> Any:
        result = solution.result
        attributes = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: result.nodes + result.pivots,
            settings.EXTRA_STATS: result,
            "latus": solution,
        }
        if result.objective is None:
            return failure_solution(STATUSES[result.status], attributes)
        point = numpy.array([to_float(solution.values[j]) for j in range(len(solution.values) - 1)])
        value = to_float(solution.recovered.objective(result.objective, is_upper=True))
        return Solution(STATUSES[result.status], value, {inverse_data[self.VAR_ID]: point}, {}, attributes)


@dataclass(frozen=True)
class Exact:
    """The answer to a problem before it was rounded to floats."""

    status: str
    """As `latus.Result.status`."""
    objective: Fraction | None
    bound: Fraction | None
    _answer: Answer

    def value(self, variable: Any) -> Any:
        """An int or a Fraction, or an array of them in the variable's shape."""
        if self.objective is None:
            raise ValueError(f"there is no point: the status is {self.status}")
        # CVXPY replaces a variable that has attributes by one of the same name.
        blocks = self._answer.blocks
        found = [b for b in blocks if b[0] == variable.id] or [b for b in blocks if b[1] == variable.name()]
        if len(found) != 1 or len(found[0][2]) != variable.size:
            raise ValueError(
                f"{variable.name()} did not reach latus as it is, or shares its name with another variable"
            )
        values = numpy.array([self._answer.values[j] for j in found[0][2]], dtype=object)
        return values.reshape(variable.shape, order="F")[()]

    def __repr__(self) -> str:
        return f"Exact(status={self.status!r}, objective={self.objective!r}, bound={self.bound!r})"


def exact(problem: Any) -> Exact:
    """The exact answer to a problem that LATUS has just solved."""
    answer = problem.solution and problem.solution.attr.get("latus")
    if not answer:
        raise ValueError("the problem was not last solved by LATUS")
    result, sign = answer.result, -1 if isinstance(problem.objective, Maximize) else 1
    objective, bound = (
        None if value is None else sign * answer.recovered.objective(value, is_upper)
        for value, is_upper in [(result.objective, True), (result.bound, False)]
    )
    return Exact(result.status, objective, bound, answer)


def variables_of(data: dict[str, Any]) -> list[tuple[Any, range]]:
    """Each variable of the cone program with its columns, in their order."""
    program = data[settings.PARAM_PROB]
    starts = sorted(
        ((program.var_id_to_col[variable.id], variable) for variable in program.variables), key=lambda p: p[0]
    )
    return [(variable, range(start, start + variable.size)) for start, variable in starts]


def separate_bounds(data: dict[str, Any]) -> None:
    """Turns the inequalities ±x ≤ b into bounds, and notes the places of the others."""
    rows, sides, dims = data[settings.A].tocsr(), data[settings.B], copy.copy(data[ConicSolver.DIMS])
    inequalities = numpy.arange(dims.zero, dims.zero + dims.nonneg)
    single = inequalities[(numpy.diff(rows.indptr)[inequalities] == 1) & (sides[inequalities] > -math.inf)]
    single = single[abs(rows.data[rows.indptr[single]]) == 1]
    columns, is_upper = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]] > 0
    lower, upper = (numpy.full(rows.shape[1], end) for end in (-math.inf, math.inf))
    numpy.maximum.at(lower, columns[~is_upper], -sides[single[~is_upper]])
    numpy.minimum.at(upper, columns[is_upper], sides[single[is_upper]])
    kept = numpy.setdiff1d(numpy.arange(len(sides)), single)
    dims.nonneg -= len(single)
    data[settings.A], data[settings.B], data[ConicSolver.DIMS] = rows[kept], sides[kept], dims
    data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS] = lower, upper
    data[PLACES] = (numpy.setdiff1d(inequalities, single) - dims.zero).tolist()


def forms_of(matrix: Any) -> list[Form]:
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    starts, columns, values = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    return [dict(zip(columns[a:b], values[a:b], strict=True)) for a, b in zip(starts, starts[1:], strict=False)]


def cone_program(data: dict[str, Any]) -> ConeProgram:
    names = [
        variable.name() + (str(list(reversed(index))) if index else "")
        for variable, _ in variables_of(data)
        for index in numpy.ndindex(*reversed(variable.shape))
    ]
    lower, upper = data[settings.LOWER_BOUNDS].copy(), data[settings.UPPER_BOUNDS].copy()
    x = data[settings.PARAM_PROB].x
    booleans, integers = ([int(index[0]) for index in indices] for indices in (x.boolean_idx, x.integer_idx))
    lower[booleans], upper[booleans] = numpy.maximum(lower[booleans], 0), numpy.minimum(upper[booleans], 1)
    whole = {*booleans, *integers}
    variables = [
        Variable(name, None if low == -math.inf else low, None if high == math.inf else high, j in whole)
        for j, (name, low, high) in enumerate(zip(names, lower.tolist(), upper.tolist(), strict=True))
    ]

    # The forms are b − Ax.
    forms, dims = forms_of(-data[settings.A]), data[ConicSolver.DIMS]
    for index, (form, constant) in enumerate(zip(forms, data[settings.B].tolist(), strict=True)):
        if math.isinf(constant) and (constant < 0 or not dims.zero <= index < dims.zero + dims.nonneg):
            raise SolverError(
                "LATUS cannot solve this problem: a constraint has an infinite constant that lifts no limit"
            )
        if constant:
            form[CONSTANT] = constant
    rest = iter(forms)
    zero, nonnegative, *cones = ([next(rest) for _ in range(size)] for size in [dims.zero, dims.nonneg, *dims.soc])
    cost = {
        j: value
        for j, value in [*enumerate(data[settings.C].tolist()), (CONSTANT, float(data[settings.OFFSET]))]
        if value
    }
    # P is twice Q. Halving the floats gives back the user's own.
    matrix = dict(enumerate(forms_of(data[settings.P] / 2))) if settings.P in data else {}
    inequalities = dict(zip(data[PLACES], nonnegative, strict=True))
    return ConeProgram(variables, cost, {j: form for j, form in matrix.items() if form}, zero, inequalities, cones)


def warn_of_dependence(program: Program) -> None:
    """Warns if equations with computed numbers follow from others in floats. Exactly, they seldom do."""
    forms = [row.expression.linear for row in program.rows if row.relation == "=" and row.expression.linear]
    is_typed = [not any(map(looks_computed, form.values())) for form in forms]
    if all(is_typed) or not 2 <= len(forms) <= MOST_EQUATIONS:
        return
    matrix = numpy.zeros((len(forms), len(program.variables)))
    for row, form in zip(matrix, forms, strict=True):
        row[list(form)] = list(form.values())
    matrix /= abs(matrix).max(axis=1, keepdims=True)
    redundant, typed = (len(rows) and len(rows) - numpy.linalg.matrix_rank(rows) for rows in (matrix, matrix[is_typed]))
    if redundant > typed:
        message = (
            f"{redundant - typed} of the equations follow from the others up to rounding. latus takes them as written, "
            "so they may cut off points that you mean to allow; leave the redundant ones out"
        )
        warnings.warn(message, RoundingWarning, stacklevel=2)
