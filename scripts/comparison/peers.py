"""Other solvers, each on one thread and with no gap allowed. Only the call that solves is timed."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from math import inf, lcm, prod
from time import perf_counter
from typing import Any

from .instances import Function, Instance, Number

CPSAT_REACH = 500
"""CP-SAT takes finite domains only, so a missing bound becomes this far from 0."""

DAQP_INFINITY = 1e30
DAQP_EQUATION, DAQP_BINARY = 5, 16
DAQP_CURVATURE = 1e-3
"""DAQP needs a definite cost. A 0/1 variable gets this share of the mean curvature times x² − x, which is 0."""


@dataclass(frozen=True)
class Answer:
    status: str
    """optimal, infeasible, unbounded, `infeasible or unbounded`, or limit."""
    point: list[Number] | None
    seconds: float
    is_partial: bool = False
    """The solver was given bounds that the instance does not have, so a better point outside them is not its fault."""


@dataclass(frozen=True)
class Peer:
    title: str
    module: str
    solve: Callable[[Instance, float], Answer | None]
    """Takes a time limit, and returns None for an instance that the solver cannot express."""


def clocked(call: Callable[[], Any]) -> tuple[Any, float]:
    started = perf_counter()
    return call(), perf_counter() - started


def in_floats(function: Function, x: list[Any], quicksum: Callable[[Any], Any]) -> Any:
    return quicksum(prod((x[j] for j in monomial), start=float(c)) for monomial, c in function.expanded().items())


def columns(instance: Instance, far: float = inf) -> list[tuple[str, float, float]]:
    """Each variable's type, as SCIP and Gurobi spell it, and its bounds."""
    return [
        (
            "C" if j in instance.continuous else "I",
            float(-far if low is None else low),
            float(far if high is None else high),
        )
        for j, (low, high) in enumerate(zip(instance.lower, instance.upper, strict=True))
    ]


def as_point(instance: Instance, values: Iterable[float]) -> list[Number]:
    return [Fraction(value) if j in instance.continuous else round(value) for j, value in enumerate(values)]


def solve_scip(instance: Instance, seconds: float) -> Answer:
    scip = import_module("pyscipopt")
    model = scip.Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    x = [model.addVar(vtype=kind, lb=low, ub=high) for kind, low, high in columns(instance, model.infinity())]
    model.addConss([in_floats(row, x, scip.quicksum) <= 0 for row in instance.at_most_zero])
    model.addConss([in_floats(row, x, scip.quicksum) == 0 for row in instance.zero])
    cost = in_floats(instance.cost, x, scip.quicksum)
    if cost.degree() == 2:
        # SCIP's objective is linear, so a variable stands above the cost.
        ceiling = model.addVar(lb=None)
        model.addCons(cost - ceiling <= 0)
        cost = ceiling
    model.setObjective(cost)
    _, spent = clocked(model.optimize)
    proved = {"inforunbd": "infeasible or unbounded"} | {s: s for s in ("optimal", "infeasible", "unbounded")}
    point = as_point(instance, map(model.getVal, x)) if model.getNSols() else None
    return Answer(proved.get(model.getStatus(), "limit"), point, spent)


@functools.cache
def gurobi_environment() -> Any:
    return import_module("gurobipy").Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 0})


def solve_gurobi(instance: Instance, seconds: float) -> Answer:
    gurobi = import_module("gurobipy")
    with gurobi.Model(env=gurobi_environment()) as model:
        model.setParam("TimeLimit", seconds)
        x = [model.addVar(low, high, vtype=kind) for kind, low, high in columns(instance)]
        for row in instance.at_most_zero:
            model.addConstr(in_floats(row, x, gurobi.quicksum) <= 0)
        for row in instance.zero:
            model.addConstr(in_floats(row, x, gurobi.quicksum) == 0)
        model.setObjective(in_floats(instance.cost, x, gurobi.quicksum))
        model.update()
        _, spent = clocked(model.optimize)
        proved = {
            gurobi.GRB.OPTIMAL: "optimal",
            gurobi.GRB.INFEASIBLE: "infeasible",
            gurobi.GRB.UNBOUNDED: "unbounded",
            gurobi.GRB.INF_OR_UNBD: "infeasible or unbounded",
        }
        point = as_point(instance, model.getAttr("X", x)) if model.SolCount else None
        return Answer(proved.get(model.Status, "limit"), point, spent)


class IntegerModel:
    """A CP-SAT model, which takes integer coefficients and a variable for each product."""

    def __init__(self, instance: Instance) -> None:
        self.model = import_module("ortools.sat.python.cp_model").CpModel()
        lower = [-CPSAT_REACH if low is None else int(low) for low in instance.lower]
        upper = [CPSAT_REACH if high is None else int(high) for high in instance.upper]
        self.x = [self.variable(low, high) for low, high in zip(lower, upper, strict=True)]
        self.sizes = [max(-low, high) for low, high in zip(lower, upper, strict=True)]

    def variable(self, low: int, high: int) -> Any:
        if max(-low, high) >= 1 << 62:
            raise OverflowError
        return self.model.new_int_var(low, high, "")

    def product(self, factors: list[Any], low: int, high: int) -> Any:
        result = self.variable(low, high)
        self.model.add_multiplication_equality(result, factors)
        return result

    def size(self, monomial: tuple[int, ...]) -> int:
        return prod(self.sizes[j] for j in monomial)

    def monomial(self, monomial: tuple[int, ...]) -> Any:
        factors, size = [self.x[j] for j in monomial], self.size(monomial)
        return prod(factors) if len(factors) < 2 else self.product(factors, -size, size)

    def multiple_of(self, function: Function) -> Any:
        """A positive multiple of the function, as a linear expression."""
        parts = [(c, self.monomial(monomial)) for monomial, c in function.terms.items()]
        for weight, form in function.squares:
            scale = lcm(*(c.denominator for c in form.values()))
            size = int(scale * sum(abs(c) * self.size(monomial) for monomial, c in form.items()))
            root = self.variable(-size, size)
            self.model.add(root == self.multiple_of(Function(form)))
            parts.append((weight / scale**2, self.product([root, root], 0, size**2)))
        scale = lcm(*(c.denominator for c, _ in parts))
        if any(abs(c) * scale >= 1 << 62 for c, _ in parts):
            raise OverflowError
        return sum(int(c * scale) * part for c, part in parts)


def solve_cpsat(instance: Instance, seconds: float) -> Answer | None:
    if instance.continuous:
        return None
    try:
        integer = IntegerModel(instance)
        for row in instance.at_most_zero:
            integer.model.add(integer.multiple_of(row) <= 0)
        for row in instance.zero:
            integer.model.add(integer.multiple_of(row) == 0)
        integer.model.minimize(integer.multiple_of(instance.cost))
    except OverflowError:
        return None
    solver = import_module("ortools.sat.python.cp_model").CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    code, spent = clocked(lambda: solver.solve(integer.model))
    status = solver.status_name(code).lower()
    if status == "model_invalid":
        return None
    point = [solver.value(variable) for variable in integer.x] if status in ("optimal", "feasible") else None
    is_partial = None in instance.lower + instance.upper
    return Answer(status if status in ("optimal", "infeasible") else "limit", point, spent, is_partial)


def solve_fplll(instance: Instance, seconds: float) -> Answer | None:
    """Plain least squares is a closest vector problem. fplll has no time limit."""
    n, squares = len(instance.variables), instance.cost.squares
    is_free = instance.lower == instance.upper == [None] * n and not instance.at_most_zero and not instance.zero
    weights = {weight for weight, _ in squares}
    if not is_free or instance.continuous or any(instance.cost.terms) or len(weights) != 1 or min(weights) <= 0:
        return None
    fplll = import_module("fpylll")
    scale = lcm(*(c.denominator for _, form in squares for c in form.values()))

    def column(*monomial: int) -> list[int]:
        return [int(scale * form.get(monomial, Fraction(0))) for _, form in squares]

    # One reduction is timed. This other one keeps the change of basis, to name the point that fplll finds.
    basis, reduced = (fplll.IntegerMatrix.from_matrix([column(j) for j in range(n)]) for _ in range(2))
    change = fplll.IntegerMatrix.identity(n)
    fplll.LLL.reduction(reduced, change)
    if reduced[0].is_zero():
        return None
    target = [-entry for entry in column()]
    nearest, spent = clocked(lambda: fplll.CVP.closest_vector(fplll.LLL.reduction(basis), target))
    coordinates = fplll.GSO.Mat(reduced, update=True).babai(nearest)
    return Answer("optimal", list(change.multiply_left(coordinates)), spent)


def solve_daqp(instance: Instance, seconds: float) -> Answer | None:
    """It takes linear rows, 0/1 integers and a cost that is strictly convex in the rest. Its own clock times it."""
    numpy, n = import_module("numpy"), len(instance.variables)

    def parts(function: Function) -> tuple[float, Any, Any]:
        """The constant, the gradient at 0 and the Hessian."""
        sums = [numpy.zeros((n,) * degree) for degree in range(3)]
        for monomial, c in function.expanded().items():
            sums[len(monomial)][monomial] = float(c)
        return float(sums[0]), sums[1], sums[2] + sums[2].T

    binary = [j for j in range(n) if j not in instance.continuous]
    if any((instance.lower[j], instance.upper[j]) != (0, 1) for j in binary):
        return None
    _, slopes, hessian = parts(instance.cost)
    extra = DAQP_CURVATURE * hessian.trace() / n
    hessian[binary, binary] += 2 * extra
    slopes[binary] -= extra
    if numpy.linalg.eigvalsh(hessian)[0] <= 0:
        # The square of an equation is 0 too.
        for constant, gradient, _ in map(parts, instance.zero):
            hessian += numpy.outer(gradient, gradient)
            slopes += constant * gradient
    if numpy.linalg.eigvalsh(hessian)[0] <= 0:
        return None
    # Two rows with opposite coefficients are one range.
    ranges: dict[tuple[float, ...], list[float]] = {}
    for is_equation, rows in enumerate([instance.at_most_zero, instance.zero]):
        for constant, gradient, curvature in map(parts, rows):
            if curvature.any():
                return None
            for sign in (1, -1)[: 1 + is_equation]:
                if (opposite := ranges.get(tuple(-sign * gradient))) is not None:
                    opposite[0] = max(opposite[0], sign * constant)
                else:
                    own = ranges.setdefault(tuple(sign * gradient), [-DAQP_INFINITY, DAQP_INFINITY])
                    own[1] = min(own[1], -sign * constant)
    ends = [[low, high] for _, low, high in columns(instance, DAQP_INFINITY)] + list(ranges.values())
    lower, upper = numpy.array(ends).T.copy()
    kinds = (DAQP_EQUATION * (lower == upper)).astype(numpy.intc)
    kinds[binary] = DAQP_BINARY
    matrix = numpy.array(list(ranges)).reshape(len(ranges), n)
    solve = import_module("daqp").solve
    x, _, code, info = solve(hessian, slopes, matrix, upper, lower, kinds, iter_limit=2**30, time_limit=seconds)
    status, spent = {1: "optimal", -1: "infeasible"}.get(code, "limit"), info["setup_time"] + info["solve_time"]
    return Answer(status, as_point(instance, x) if status == "optimal" else None, spent)


PEERS = {
    "scip": Peer("SCIP", "pyscipopt", solve_scip),
    "cpsat": Peer("CP-SAT", "ortools.sat.python.cp_model", solve_cpsat),
    "fplll": Peer("fplll", "fpylll", solve_fplll),
    "daqp": Peer("DAQP", "daqp", solve_daqp),
    "gurobi": Peer("Gurobi", "gurobipy", solve_gurobi),
}
