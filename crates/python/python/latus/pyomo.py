"""latus as a solver of Pyomo: importing this module registers `SolverFactory("latus")`. It gives no dual values."""

from __future__ import annotations

import logging
import time
from fractions import Fraction
from typing import Any

from latus import _program
from latus._native import VERSION, Result
from latus._program import to_float

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import util as errors
    from pyomo.contrib.solver.common.base import Availability, SolverBase
    from pyomo.contrib.solver.common.config import BranchAndBoundConfig
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager

    from latus._pyomo_model import Translation
except ImportError as error:
    raise ImportError("latus.pyomo needs Pyomo 6.11; install latus with its extra, as in latus[pyomo]") from error

__all__ = ["LATUS"]

CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "within-gap": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
}


class Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, values: Any) -> None:
        self._pyomo_model, self.values = model, values

    def get_number_of_solutions(self) -> int:
        return int(self.values is not None)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        if self.values is None:
            raise errors.NoSolutionError()
        wanted = self.values if vars_to_load is None else vars_to_load
        exact = ((variable, self.values[variable]) for variable in wanted if not variable.fixed)
        return ComponentMap((v, value if isinstance(value, int) else to_float(value)) for v, value in exact)

    def get_duals(self, cons_to_load: object = None) -> dict[Any, float]:
        logging.getLogger(__name__).warning("latus gives no dual values, so the suffixes dual and rc stay empty")
        return {}

    def get_reduced_costs(self, vars_to_load: object = None) -> dict[Any, float]:
        return self.get_duals()


class LATUS(SolverBase):  # type: ignore[misc]
    """It takes Pyomo's time limit, `threads` and `rel_gap`. `options` are those of `latus.solve`, and `write_csv`."""

    CONFIG = BranchAndBoundConfig()

    result: Result | None = None
    """The exact answer to the last model."""
    _values: Any = None

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split("-")[0].split(".")))

    def exact(self, variable: Any) -> int | Fraction:
        """The value of a variable of the last model, before it was rounded to a float."""
        if variable.fixed:
            return _program.exact(variable.value)
        if self._values is None or variable not in self._values:
            raise ValueError(f"the last solve gave `{variable.name}` no value")
        return self._values[variable]  # type: ignore[no-any-return]

    def solve(self, model: Any, **arguments: Any) -> Any:
        started, config = time.perf_counter(), self.config(value=arguments, preserve_implicit=True)
        if config.abs_gap is not None:
            raise ValueError("latus has no abs_gap; give rel_gap")
        common = {"time_limit": config.time_limit, "threads": config.threads, "gap": config.rel_gap}
        options = {name: value for name, value in common.items() if value is not None} | config.solver_options.value()
        self.result = self._values = None
        StaleFlagManager.mark_all_as_stale()
        timer = config.timer or HierarchicalTimer()
        timer.start("latus")
        try:
            translation = Translation(model)
            self.result = result = _program.solve(translation.program, options)
        except _program.Refused as refusal:
            raise errors.IncompatibleModelError(f"latus cannot solve this model: {refusal}") from None
        finally:
            timer.stop("latus")
        for stream in config.tee:
            stream.write(f"{result!r}\n")
        if result.x is not None:
            self._values = ComponentMap(zip(translation.variables, result.x, strict=True))

        results = results_of(result, translation.has_objective)
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solution_loader = Loader(model, self._values)
        results.timing_info.wall_time, results.timing_info.timer = time.perf_counter() - started, timer
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise errors.NoOptimalSolutionError()
        # With no point the model stays as it is, and the termination condition says why.
        if config.load_solutions and result.x is not None:
            results.solution_loader.load_vars()
        return results


def results_of(result: Result, has_objective: bool) -> Any:
    results = Results()
    limit = TerminationCondition.maxTimeLimit if "time" in result.message else TerminationCondition.iterationLimit
    results.termination_condition = CONDITIONS.get(result.status, limit)
    results.solution_status = SolutionStatus.noSolution
    if result.objective is not None:
        results.solution_status = SolutionStatus.feasible if result.status == "limit" else SolutionStatus.optimal
        results.incumbent_objective = to_float(result.objective)
    if has_objective and result.bound is not None:
        results.objective_bound = to_float(result.bound)
    return results


SolverFactory.register("latus", doc="An exact solver for linear and quadratic models, with or without integers")(LATUS)
