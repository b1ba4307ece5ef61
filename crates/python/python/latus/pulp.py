"""latus as a solver of PuLP: `problem.solve(latus.pulp.LATUS())`. It gives no dual values."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from latus import _program
from latus._native import Result
from latus._program import CONSTANT, Expression, Form, Program, Relation, ToolOptions, Variable, exact, to_float

try:
    import pulp
except ImportError as error:
    raise ImportError("latus.pulp needs PuLP; install latus with its extra, as in latus[pulp]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["LATUS"]

RELATIONS: dict[int, Relation] = {pulp.LpConstraintLE: "<=", pulp.LpConstraintGE: ">=", pulp.LpConstraintEQ: "="}
# The problem's status and the solution's. As with PuLP's other solvers, only the latter tells a limit from an optimum.
STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "within-gap": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "limit": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
}
NO_POINT_YET = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)


class LATUS(pulp.LpSolver):  # type: ignore[misc]
    """It takes PuLP's `mip`, `msg`, `timeLimit` and `gapRel`, the options of `latus.solve`, and `write_csv=PATH`."""

    name = "LATUS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        **options: Unpack[ToolOptions],
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, gapRel=gapRel, **options)
        self.optionsDict.update(options)
        _program.check_options(self.latus_options())
        self.result: Result | None = None
        """The exact answer to the last problem."""

    def latus_options(self) -> dict[str, Any]:
        options = dict(self.optionsDict)
        for theirs, ours, value in [
            ("timeLimit", "time_limit", self.timeLimit),
            ("gapRel", "gap", options.pop("gapRel", None)),
        ]:
            if value is not None and options.setdefault(ours, value) != value:
                raise ValueError(f"{theirs} and {ours} are one option; give only one")
        return options

    def available(self) -> bool:
        return True

    def copy(self) -> LATUS:
        return LATUS(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        self.result = None
        variables, constraints = lp.variables(), lp.constraints()
        program = self.translate(lp, variables, constraints)
        try:
            self.result = result = _program.solve(program, self.latus_options())
        except _program.Refused as refusal:
            raise pulp.PulpSolverError(f"LATUS cannot solve this problem: {refusal}") from None
        if self.msg:
            print(repr(result))
        point = result.x
        for j, variable in enumerate(variables):
            variable.varValue, variable.dj = None if point is None else to_float(point[j]), None
        places = {id(variable): j for j, variable in enumerate(variables)}
        for row in constraints:
            row.pi, row.slack = None, None
            if point is not None and abs(row.constant) != float("inf"):
                activity: int | Fraction = sum(exact(value) * point[places[id(v)]] for v, value in row.items())
                row.slack = to_float(-exact(row.constant) - activity)
        status, solution_status = (
            NO_POINT_YET if result.status == "limit" and point is None else STATUSES[result.status]
        )
        lp.assignStatus(status, solution_status)
        return int(status)

    def translate(self, lp: Any, variables: list[Any], constraints: list[Any]) -> Program:
        places = {id(variable): j for j, variable in enumerate(variables)}

        def form(terms: Any) -> Form:
            return {places[id(variable)]: value for variable, value in terms.items()}

        program = Program(lp.name, maximize=lp.sense == pulp.LpMaximize)
        for kind, sets in [(1, lp.sos1), (2, lp.sos2)]:
            for name, weights in sets.items():
                members = sorted(weights, key=weights.get)
                # A variable of a set alone is not among the problem's.
                variables += [v for v in members if places.setdefault(id(v), len(places)) >= len(variables)]
                program.sets.append((str(name), kind, [places[id(variable)] for variable in members]))
        for v in variables:
            program.variables.append(
                Variable(v.name, v.lowBound, v.upBound, bool(self.mip) and v.cat == pulp.LpInteger)
            )
        if lp.objective is not None:
            program.objective = Expression({**form(lp.objective), CONSTANT: lp.objective.constant})
        for index, row in enumerate(constraints):
            program.add_row(row.name or f"_C{index + 1}", Expression(form(row)), RELATIONS[row.sense], -row.constant)
        return program
