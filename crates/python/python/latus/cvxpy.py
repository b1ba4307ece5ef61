"""latus as a solver of CVXPY: `problem.solve(solver=LATUS())`, or after this import `solver="LATUS"`.

It takes linear, quadratic and second-order cone problems, with or without integers.
"""

from __future__ import annotations

import inspect
import math
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from latus import _native
from latus._arrays import to_float
from latus._cones import Recovered, recover
from latus._conflict import Conflict
from latus._native import VERSION, Result
from latus._options import line_writer
from latus._program import Refused
from latus._tool import SOLVED, Call, Kept, OutOfTime, ToolOptions

try:
    import numpy
    from cvxpy import Problem, settings
    from cvxpy.atoms.atom import Atom
    from cvxpy.constraints import SOC, NonNeg, Zero
    from cvxpy.error import SolverError
    from cvxpy.problems.objective import Maximize
    from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines, utilities
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.solver import expand_cones
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    from latus._cvxpy_explain import least_conflict
    from latus._cvxpy_model import Block, blocks_of, columns_of, cone_program, separate_bounds, warn_of_dependence
except ImportError as error:
    raise ImportError("latus.cvxpy needs CVXPY 1.9; install latus with its extra, as in latus[cvxpy]") from error

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

__all__ = ["LATUS", "Exact", "exact", "explain"]

STATUSES = {
    **dict.fromkeys(SOLVED, settings.OPTIMAL),
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "limit": settings.USER_LIMIT,
}
# Keywords of `solve` that CVXPY reads itself, and passes on all the same.
CVXPY_OPTIONS = {"use_quad_obj"}


@dataclass(frozen=True)
class Answer:
    result: Result
    recovered: Recovered
    blocks: list[Block]
    seconds: float
    is_logarithmic: bool = False
    """Whether CVXPY has taken the logarithm of a geometric program."""
    shown: frozenset[int] = field(default_factory=frozenset)
    """The columns of the user's own variables among those that were taken out."""

    @cached_property
    def values(self) -> dict[int, int | Fraction]:
        return self.recovered.values(self.result.x or [])

    def floats(self) -> list[float]:
        point = self.recovered.floats(_native.rounded_point(self.result) or [])
        for column in self.shown:
            point[column] = to_float(self.values[column])
        return point


class Caller(NamedTuple):
    """The call of CVXPY's that has reached the solver.

    A solver is handed matrices alone. The values to start from, and the variables that are to hold the point after
    Ctrl-C, are in the user's problem, which only the stack leads to.
    """

    problem: Any
    chain: Any
    inverse_data: Any
    """None unless the call is `Problem.solve`."""

    @staticmethod
    def find() -> Caller | None:
        frame = inspect.currentframe()
        while frame and frame.f_code not in (SolvingChain.solve_via_data.__code__, SolvingChain.solve.__code__):
            frame = frame.f_back
        if frame is None or frame.f_back is None:
            return None
        is_solve = frame.f_back.f_code is Problem._solve.__code__
        inverse_data = frame.f_back.f_locals.get("inverse_data") if is_solve else None
        return Caller(frame.f_locals["problem"], frame.f_locals["self"], inverse_data)

    @property
    def is_logarithmic(self) -> bool:
        return any(isinstance(reduction, Dgp2Dcp) for reduction in self.chain.reductions)

    def load(self, answer: Answer) -> None:
        if self.inverse_data is not None:
            self.problem.unpack(self.chain.invert(answer, self.inverse_data))


class LATUS(ConicSolver):  # type: ignore[misc]
    """The options are those of `latus.solve`, and `write_csv=PATH`. They may also be given to `problem.solve`.

    The tolerance is "auto" unless it is given.
    """

    MIP_CAPABLE = True
    # Bounds come as rows, and `apply` takes them out again. Otherwise CVXPY would also derive bounds, in floats, for
    # the variables that it adds, and those can cut off the optimum.
    BOUNDED_VARIABLES = False
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = [Zero, NonNeg, SOC]

    def __init__(self, **options: Unpack[ToolOptions]) -> None:
        super().__init__()
        Call(options)
        self.options = options

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled problem only while the solver stays the same."""
        if not isinstance(other, LATUS) or type(other) is not type(self) or self.options.keys() != other.options.keys():
            return False
        pairs = ((value, other.options.get(name)) for name, value in self.options.items())
        return all(a is b or (isinstance(a, int | float | str) and type(a) is type(b) and a == b) for a, b in pairs)

    def __hash__(self) -> int:
        return hash(self.name())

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
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Answer:
        options = {**self.options, **{name: value for name, value in solver_opts.items() if name not in CVXPY_OPTIONS}}
        caller, kept = Caller.find(), None
        if warm_start and solver_cache is not None and data[settings.PARAM_PROB].parameters:
            kept = solver_cache.setdefault(self.name(), Kept())
        with Call({"log": verbose and line_writer(sys.stdout)} | options, kept) as call, as_cvxpys_error():
            answer = self.answer(data, call, caller, warm_start)
            if answer.result.status == "limit" and answer.result.objective is None:
                raise SolverError(f"LATUS {answer.result.message}, before it found a feasible point")
            if caller and answer.result.objective is not None:
                if call.interrupt:
                    caller.load(answer)
                elif data[self.DIMS].soc and isinstance(caller.problem.objective.expr, Atom):
                    warn_of_undefined_value(caller, answer)
        return answer

    def answer(self, data: dict[str, Any], call: Call, caller: Caller | None, warm_start: bool) -> Answer:
        try:
            recovered = recover(cone_program(data, call), call.has_gap)
        except OutOfTime:
            raise SolverError("LATUS stopped at the time limit, before it found a feasible point") from None
        if call.is_strict:
            warn_of_dependence(recovered.program)
        blocks, is_mixed = blocks_of(data), data[settings.PARAM_PROB].is_mixed_integer()
        is_logarithmic = caller is not None and caller.is_logarithmic
        variables = caller.problem.variables() if caller and not is_logarithmic else []
        columns = columns_of(variables, blocks)
        start = start_of(variables, columns, recovered) if warm_start and is_mixed else None

        started = time.perf_counter()
        result = call.solve(recovered.program, start, duals=not is_mixed, is_start_optional=True)
        seconds = time.perf_counter() - started
        own = {column for entries in columns.values() for column in entries.ravel().tolist()}
        shown = frozenset(column for column, _ in recovered.defined if column in own)
        return Answer(result, recovered, blocks, seconds, is_logarithmic, shown)

    def invert(self, solution: Answer, inverse_data: Any) -> Any:
        result = solution.result
        attributes = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: result.nodes + result.pivots + result.iterations,
            settings.EXTRA_STATS: result,
            "latus": solution,
        }
        if result.objective is None:
            return failure_solution(STATUSES[result.status], attributes)
        point = solution.floats()
        value = to_float(solution.recovered.objective(result.objective, is_upper=True))
        primal = {inverse_data[self.VAR_ID]: numpy.array(point)}
        return Solution(STATUSES[result.status], value, primal, self.duals(solution, point, inverse_data), attributes)

    def duals(self, answer: Answer, point: list[float], inverse_data: Any) -> dict[int, Any]:
        """As with CVXPY's other solvers, a problem with integers has none."""
        is_mixed = any(variable.is_integer for variable in answer.recovered.program.variables)
        if is_mixed or answer.result.status not in SOLVED or (found := _native.rounded_duals(answer.result)) is None:
            return {}
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        vector = numpy.array(answer.recovered.duals(point, *found)) + 0.0
        duals = utilities.get_dual_values(vector, utilities.extract_dual_value, constraints)
        return {identity: value for identity, value in duals.items() if not numpy.isnan(value).any()}


def start_of(variables: list[Any], columns: dict[int, NDArray[Any]], recovered: Recovered) -> dict[int, float]:
    """The values that the user's variables hold, by the program's indices."""
    places = {column: j for j, column in enumerate(recovered.kept)}
    start: dict[int, float] = {}
    for variable in variables:
        if variable.id in columns and variable.sparse_idx is None and isinstance(variable.value, numpy.ndarray | float):
            values = numpy.ravel(variable.value).astype(float).tolist()
            pairs = zip(columns[variable.id].ravel().tolist(), values, strict=True)
            start.update((places[column], value) for column, value in pairs if column in places)
    return start


def warn_of_undefined_value(caller: Caller, answer: Answer) -> None:
    """CVXPY evaluates the objective itself, and at the edge of an atom's domain, as at 0/0, it gets no number."""
    with warnings.catch_warnings(), numpy.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        caller.load(answer)
    if caller.inverse_data is not None and not math.isfinite(caller.problem.value):
        message = (
            f"CVXPY evaluates the objective as {caller.problem.value} at this point, which lies on the edge of an "
            f"atom's domain, as with 0/0 in quad_over_lin. The true value, {caller.problem.solution.opt_val}, is in "
            "problem.solution.opt_val and latus.cvxpy.exact(problem).objective"
        )
        warnings.warn(message, stacklevel=2)


@contextmanager
def as_cvxpys_error() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise SolverError(f"LATUS cannot solve this problem: {refusal}") from None


@dataclass(frozen=True)
class Exact:
    """The answer to a problem before it was rounded to floats."""

    status: str
    """As `latus.Result.status`."""
    objective: Fraction | None
    bound: Fraction | None
    _answer: Answer
    _columns: dict[int, NDArray[Any]] | None = field(default=None, compare=False)
    """None in what release 0.2 pickled."""

    def value(self, variable: Any) -> Any:
        """An int or a Fraction, or an array of them in the variable's shape."""
        if self.objective is None:
            raise ValueError(f"there is no point: the status is {self.status}")
        columns = columns_of([variable], self._answer.blocks) if self._columns is None else self._columns
        if variable.id not in columns:
            raise ValueError(
                f"{variable.name()} is no variable of this problem, is complex, or shares its name with another one"
            )
        entries = columns[variable.id]
        values = [0 if column < 0 else self._answer.values[column] for column in entries.ravel().tolist()]
        return numpy.array(values, dtype=object).reshape(entries.shape)[()]

    def __repr__(self) -> str:
        return f"Exact(status={self.status!r}, objective={self.objective!r}, bound={self.bound!r})"


def exact(problem: Any) -> Exact:
    """The exact answer to a problem that LATUS has just solved."""
    answer = problem.solution and problem.solution.attr.get("latus")
    if not answer:
        raise ValueError("the problem was not last solved by LATUS")
    if answer.is_logarithmic or not problem.is_dcp():
        raise ValueError("under gp=True and qcp=True, CVXPY hands latus other problems, so there is no exact answer")
    result, sign = answer.result, -1 if isinstance(problem.objective, Maximize) else 1
    objective, bound = (
        None if value is None else sign * answer.recovered.objective(value, is_upper)
        for value, is_upper in [(result.objective, True), (result.bound, False)]
    )
    return Exact(result.status, objective, bound, answer, columns_of(problem.variables(), answer.blocks))


def explain(problem: Any, **options: Unpack[ToolOptions]) -> Conflict:
    """The constraints of an infeasible problem that cannot hold together, and of which none can be left out.

    `lower` and `upper` have the variables whose attributes, such as `nonneg` and `bounds`, take part.
    """
    # An atom of the objective may allow only some points, and a variable's attributes count wherever it stands.
    domain = [constraint for constraint in problem.objective.expr.domain if constraint.is_dcp()]
    with as_cvxpys_error():
        return least_conflict([*problem.constraints, *domain], LATUS(), Call(options))


# CVXPY and the libraries on top of it look a name up here. Its own choice comes from other lists, which stay.
defines.SOLVER_MAP_CONIC["LATUS"] = LATUS()
defines.MI_SOLVERS.append("LATUS")
defines.MI_SOCP_SOLVERS.append("LATUS")
# skfolio copies the names when it is imported.
getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", []).append("LATUS")
