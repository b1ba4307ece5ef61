"""latus as a solver of PuLP: `problem.solve(latus.pulp.LATUS())`. After the import, `pulp.getSolver("LATUS")` works."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from latus import _native
from latus._arrays import to_float
from latus._conflict import Conflict
from latus._native import Result
from latus._options import StrPath, as_path, line_writer, switch
from latus._program import CONSTANT, Expression, Form, Program, Refused, Relation, add_term
from latus._tool import SOLVED, Call, OutOfTime, ToolOptions, stopped

try:
    import pulp
except ImportError as error:
    raise ImportError("latus.pulp needs PuLP; install latus with its extra, as in latus[pulp]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["LATUS", "explain"]

RELATIONS: dict[int, Relation] = {pulp.LpConstraintLE: "<=", pulp.LpConstraintGE: ">=", pulp.LpConstraintEQ: "="}
# The problem's status and the solution's. As with PuLP's other solvers, only the latter tells a limit from an optimum.
STATUSES = {
    **dict.fromkeys(SOLVED, (pulp.LpStatusOptimal, pulp.LpSolutionOptimal)),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "limit": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
}
NO_POINT_YET = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
SYNONYMS = {"timeLimit": "time_limit", "gapRel": "gap", "gapAbs": "absolute_gap"}


class Translation:
    def __init__(self, lp: Any, is_mip: bool, call: Call) -> None:
        self.program, self.is_mip = Program(lp.name, maximize=lp.sense == pulp.LpMaximize), is_mip
        self.variables: list[Any] = []
        """PuLP's variable for each of the program's."""
        self.places: dict[int, int] = {}
        self.twins: dict[int, Any] = {}
        """Other objects for the same variables, by their ids."""
        self.constraints: list[Any] = []
        """PuLP's constraint for each row."""
        self.sets: list[Any] = []
        for variable in lp.variables():
            self.place(variable)
        for kind, sets in [(1, lp.sos1), (2, lp.sos2)]:
            for name, weights in sets.items():
                # A variable of a set alone is not among the problem's.
                members = [self.place(variable) for variable in sorted(weights, key=weights.get)]
                if is_mip:
                    self.program.sets.append((str(name), kind, members))
                    self.sets.append(weights)
        if lp.objective is not None:
            self.program.objective = Expression(self.form(lp.objective))
            add_term(self.program.objective.linear, CONSTANT, lp.objective.constant)
        for index, row in enumerate(call.timed(lp.constraints())):
            name = row.name or f"_C{index + 1}"
            if self.program.add_row(name, Expression(self.form(row)), RELATIONS[row.sense], -row.constant):
                self.constraints.append(row)

    def place(self, variable: Any) -> int:
        """As in PuLP, a variable is known by its hash, which a deep copy shares with its original."""
        if variable.hash not in self.places:
            is_integer = self.is_mip and variable.cat == pulp.LpInteger
            bounds = variable.lowBound, variable.upBound
            self.places[variable.hash] = self.program.add_variable(variable.name, *bounds, is_integer)
            self.variables.append(variable)
        return self.places[variable.hash]

    def form(self, terms: Any) -> Form:
        form: Form = {}
        for variable, value in terms.items():
            j = self.places[variable.hash]
            add_term(form, j, value)
            if variable is not self.variables[j]:
                self.twins[id(variable)] = variable
        return form

    def load(self, result: Result, with_duals: bool) -> None:
        """Gives the variables and the constraints their values, which have been cleared."""
        point, slacks = _native.rounded_point(result), _native.rounded_slacks(result)
        if point is None or slacks is None:
            return
        for variable, value in zip(self.variables, point, strict=True):
            variable.varValue = to_float(value)
        for row, slack in zip(self.constraints, slacks, strict=True):
            row.slack = slack
        if with_duals and (duals := _native.rounded_duals(result)):
            for row, dual in zip(self.constraints, duals[0], strict=True):
                row.pi = dual
            for variable, dual in zip(self.variables, duals[1], strict=True):
                variable.dj = dual

    def update_twins(self) -> None:
        for twin in self.twins.values():
            variable = self.variables[self.places[twin.hash]]
            twin.varValue, twin.dj = variable.varValue, variable.dj


class LATUS(pulp.LpSolver):  # type: ignore[misc]
    """It takes PuLP's usual arguments, the options of `latus.solve`, and `write_csv=PATH`.

    The tolerance is "auto" unless it is given. `keepFiles` has nothing to keep, since the model is passed in memory.
    """

    name = "LATUS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        warmStart: bool | None = False,
        logPath: StrPath | None = None,
        keepFiles: bool = False,
        **options: Unpack[ToolOptions],
    ) -> None:
        given = {"gapRel": gapRel, "gapAbs": gapAbs, "warmStart": switch("warmStart", warmStart) or None}
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, logPath=logPath, **given)
        self.optionsDict.update(options)
        Call(self.latus_options())
        self.result: Result | None = None
        """The exact answer to the last problem."""

    def latus_options(self) -> dict[str, Any]:
        options = {**self.optionsDict, "timeLimit": self.timeLimit}
        for theirs, ours in SYNONYMS.items():
            value = options.pop(theirs, None)
            if value is not None and options.setdefault(ours, value) != value:
                raise ValueError(f"{theirs} and {ours} are one option; give only one")
        return {name: value for name, value in options.items() if name not in ("warmStart", "logPath")}

    def available(self) -> bool:
        return True

    def copy(self) -> LATUS:
        return LATUS(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        self.result = None
        with ExitStack() as stack:
            streams = [sys.stdout] * bool(self.msg)
            if (path := self.optionsDict.get("logPath")) is not None:
                streams.append(stack.enter_context(open(as_path("logPath", path), "w", encoding="utf-8")))
            call = stack.enter_context(
                Call({"log": line_writer(*streams) if streams else False} | self.latus_options())
            )
            with as_pulps_error():
                translation, result = self.translate_and_solve(lp, call)
            self.result = result
            clear(lp, translation.variables if translation else lp.variables())
            if translation:
                translation.load(result, with_duals=result.status in SOLVED)
                translation.update_twins()
            has_none_yet = result.status == "limit" and result.objective is None
            status, solution_status = NO_POINT_YET if has_none_yet else STATUSES[result.status]
            lp.assignStatus(status, solution_status)
        return int(status)

    def translate_and_solve(self, lp: Any, call: Call) -> tuple[Translation | None, Result]:
        try:
            translation = Translation(lp, bool(self.mip), call)
        except OutOfTime:
            return None, stopped(lp.name)
        start = {}
        if self.optionsDict.get("warmStart"):
            start = {j: v.varValue for j, v in enumerate(translation.variables) if v.varValue is not None}
        return translation, call.solve(translation.program, start, duals=True)


def clear(lp: Any, variables: list[Any]) -> None:
    for variable in variables:
        variable.varValue = variable.dj = None
    for row in lp.constraints():
        row.slack = row.pi = None


def explain(problem: Any, **options: Unpack[ToolOptions]) -> Conflict:
    """The constraints and bounds of an infeasible problem that cannot hold together, and of which none can be left out.

    An ordered set stands among the constraints, as its dict of weights.
    """
    call = Call(options)
    with as_pulps_error():
        translation = Translation(problem, True, call)
        found = call.explain(translation.program)
    members = [translation.constraints[row] for row in found.rows] + [translation.sets[index] for index in found.sets]
    lower, upper = ([translation.variables[j] for j in side] for side in (found.lower, found.upper))
    return Conflict(members, lower, upper, is_minimal=found.is_minimal)


@contextmanager
def as_pulps_error() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise pulp.PulpSolverError(f"LATUS cannot solve this problem: {refusal}") from None


# PuLP has no public way to add a solver. Its default was chosen when it was imported.
pulp.apis._all_solvers.append(LATUS)
