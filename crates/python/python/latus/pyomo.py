"""latus as a solver of Pyomo: importing this module registers `SolverFactory("latus")`."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from latus import _native
from latus._arrays import exact, to_float
from latus._conflict import Conflict
from latus._native import VERSION, Result
from latus._options import line_writer
from latus._program import Refused
from latus._tool import SOLVED, Call, Kept, OutOfTime, ToolOptions, stopped

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.common.config import Bool, ConfigValue
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import util as errors
    from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.config import BranchAndBoundConfig
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager

    from latus._pyomo_model import Translation
except ImportError as error:
    raise ImportError("latus.pyomo needs Pyomo 6.11; install latus with its extra, as in latus[pyomo]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["LATUS", "explain"]

CONDITIONS = {
    **dict.fromkeys(SOLVED, TerminationCondition.convergenceCriteriaSatisfied),
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
}
# By a word of the message. Any other limit is one of iterations.
LIMITS = {
    "time": TerminationCondition.maxTimeLimit,
    "interrupt": TerminationCondition.interrupted,
    "callback": TerminationCondition.interrupted,
}


class Loader(SolutionLoader):  # type: ignore[misc]
    """`translation` is None if there is no point."""

    def __init__(self, model: Any, translation: Translation | None, result: Result) -> None:
        self._pyomo_model, self.translation, self.result = model, translation, result

    def get_number_of_solutions(self) -> int:
        return int(self.translation is not None)

    def solved(self) -> Translation:
        if self.translation is None:
            raise errors.NoSolutionError()
        return self.translation

    @cached_property
    def exact_point(self) -> list[int | Fraction]:
        return self.result.x or []

    def by_variable(self, values: list[Any], wanted: Any) -> Any:
        places = self.solved().places
        wanted = self.solved().variables if wanted is None else wanted
        return ComponentMap((v, values[places[id(v)]]) for v in wanted if not v.fixed)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        return self.by_variable(_native.rounded_point(self.result) or [], vars_to_load)

    def get_duals(self, cons_to_load: Any = None) -> dict[Any, float]:
        """A range is two rows, of which at most one is active. A row that has no multiplier is left out."""
        translation, duals = self.solved(), _native.rounded_duals(self.result)
        if duals is None:
            raise errors.NoDualsError()
        sums = ComponentMap((constraint, 0.0) for constraint in translation.constraints)
        for origin, dual in zip(translation.origins, duals[0], strict=True):
            sums[origin] = sums.get(origin, 0.0) + dual
        wanted = translation.constraints if cons_to_load is None else cons_to_load
        return {constraint: sums[constraint] for constraint in wanted if not math.isnan(sums[constraint])}

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        self.solved()
        if (duals := _native.rounded_duals(self.result)) is None:
            raise errors.NoReducedCostsError()
        return self.by_variable(duals[1], vars_to_load)

    def load_import_suffixes(self) -> None:
        """Where there are no duals, the suffixes are left empty."""
        suffixes = self._collect_and_clear_import_suffixes()
        if suffixes.keys() & {"dual", "rc"} and self.translation and _native.rounded_duals(self.result):
            super().load_import_suffixes()


class LATUS(SolverBase):  # type: ignore[misc]
    """It takes Pyomo's `time_limit`, `threads`, `rel_gap`, `abs_gap`, `tee` and `warmstart`.

    `solver_options` are those of `latus.solve`, and `write_csv`. The tolerance is "auto" unless it is given.
    """

    CONFIG = BranchAndBoundConfig()
    CONFIG.declare("warmstart", ConfigValue(False, Bool, "Whether to start from the values of the variables"))
    CONFIG.declare("warmstart_discrete_vars", ConfigValue(False, Bool, "The same, for the integer variables alone"))

    result: Result | None = None
    """The exact answer to the last model."""
    _loader: Loader | None = None
    _raises_without_point = True

    @cached_property
    def _kept(self) -> Kept:
        return Kept()

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split("-")[0].split(".")))

    def exact(self, variable: Any) -> int | Fraction:
        """The value of a variable of the last model, before it was rounded to a float."""
        if variable.fixed:
            return exact(variable.value)
        loader = self._loader
        if loader is None or loader.translation is None or id(variable) not in loader.translation.places:
            raise ValueError(f"the last solve gave `{variable.name}` no value")
        return loader.exact_point[loader.translation.places[id(variable)]]

    def solve(self, model: Any, **arguments: Any) -> Any:
        started, config = time.perf_counter(), self.config(value=arguments, preserve_implicit=True)
        timer = config.timer or HierarchicalTimer()
        self.result = self._loader = None
        StaleFlagManager.mark_all_as_stale()
        with Call(options_of(config), self._kept) as call:
            timer.start("latus")
            try:
                with as_pyomos_error():
                    translation, result = self.translate_and_solve(model, config, call)
            finally:
                timer.stop("latus")
            has_point = result.objective is not None
            self.result, self._loader = result, Loader(model, translation if has_point else None, result)
            if config.load_solutions and has_point and call.interrupt:
                self._loader.load_vars()

        results = results_of(result, translation is not None and translation.has_objective)
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solution_loader = self._loader
        results.timing_info.wall_time, results.timing_info.timer = time.perf_counter() - started, timer
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise errors.NoOptimalSolutionError()
        if config.load_solutions and has_point:
            self._loader.load_solution()
        elif config.load_solutions and self._raises_without_point:
            raise errors.NoFeasibleSolutionError()
        return results

    def translate_and_solve(self, model: Any, config: Any, call: Call) -> tuple[Translation | None, Result]:
        try:
            translation = Translation(model, call)
        except OutOfTime:
            return None, stopped(str(model.name))
        start = {}
        if config.warmstart or config.warmstart_discrete_vars:
            given = ((j, v) for j, v in enumerate(translation.variables) if v.value is not None)
            start = {j: v.value for j, v in given if config.warmstart or v.is_integer()}
        return translation, call.solve(translation.program, start)


class LegacyLATUS(LegacySolverWrapper, LATUS):  # type: ignore[misc]
    """What `pyomo.environ.SolverFactory` makes. With no point the model stays as it is, and the results say why."""

    _raises_without_point = False

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, *others: Any, warmstart: bool = False, **arguments: Any) -> Any:
        before = self.config.warmstart
        self.config.warmstart = before or warmstart
        try:
            return super().solve(model, *others, **arguments)
        finally:
            self.config.warmstart = before


def explain(model: Any, **options: Unpack[ToolOptions]) -> Conflict:
    """The constraints and bounds of an infeasible model that cannot hold together, and of which none can be left out.

    A variable that is fixed outside its domain stands among the constraints.
    """
    call = Call(options)
    with as_pyomos_error():
        translation = Translation(model, call)
        found = call.explain(translation.program)
    members = [translation.origins[row] for row in found.rows] + [translation.sets[index] for index in found.sets]
    lower, upper = ([translation.variables[j] for j in side] for side in (found.lower, found.upper))
    return Conflict(members, lower, upper, is_minimal=found.is_minimal)


@contextmanager
def as_pyomos_error() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise errors.IncompatibleModelError(f"latus cannot solve this model: {refusal}") from None


def options_of(config: Any) -> dict[str, Any]:
    common = {
        "time_limit": config.time_limit,
        "threads": config.threads,
        "gap": config.rel_gap,
        "absolute_gap": config.abs_gap,
        "log": line_writer(*config.tee) if config.tee else None,
    }
    return {name: value for name, value in common.items() if value is not None} | dict(config.solver_options.value())


def results_of(result: Result, has_objective: bool) -> Any:
    results = Results()
    limits = (condition for word, condition in LIMITS.items() if word in result.message)
    results.termination_condition = CONDITIONS.get(result.status, next(limits, TerminationCondition.iterationLimit))
    results.solution_status = SolutionStatus.noSolution
    if result.objective is not None:
        results.solution_status = SolutionStatus.feasible if result.status == "limit" else SolutionStatus.optimal
        results.incumbent_objective = to_float(result.objective)
    if has_objective and result.bound is not None:
        results.objective_bound = to_float(result.bound)
    return results


SolverFactory.register("latus", doc="An exact solver for linear and quadratic models, with or without integers")(
    LATUS, LegacyLATUS
)
