"""One model through the package and through each tool: sums that have to be met as nearly as can be.

Points abound and the bound stays at 0, so the search goes on until it is stopped.
"""

import latus
import numpy as np

ROWS, COLUMNS, TARGET = 8, 60, 1500
WEIGHTS = np.random.default_rng(0).integers(1, 100, (ROWS, COLUMNS))


class Arrays:
    """`solve` takes the options of latus, and `held` gives the 0/1 variables as the user finds them afterwards."""

    def solve(self, start=None, is_loud=False, **options):
        problem = {"c": [0] * COLUMNS + [1] * ROWS, "A_eq": np.hstack([WEIGHTS, np.eye(ROWS)]), "b_eq": TARGET}
        start = start and start + [None] * ROWS
        try:
            self.result = latus.solve(
                **problem, upper=[1] * COLUMNS + [None] * ROWS, start=start, log=is_loud, **options
            )
        except KeyboardInterrupt as interrupt:
            self.result = interrupt.result
            raise

    def held(self):
        return self.result.x[:COLUMNS]


class Cvxpy:
    def solve(self, start=None, is_loud=False, **options):
        import cvxpy as cp
        import latus.cvxpy  # noqa: F401

        self.x, missed = cp.Variable(COLUMNS, integer=True, bounds=[0, 1]), cp.Variable(ROWS, integer=True, nonneg=True)
        self.x.value = start
        problem = cp.Problem(cp.Minimize(cp.sum(missed)), [WEIGHTS @ self.x + missed == TARGET])
        problem.solve(solver="LATUS", warm_start=True, verbose=is_loud, **options)

    def held(self):
        return self.x.value.tolist()


class Pyomo:
    def solve(self, start=None, is_loud=False, **options):
        import latus.pyomo  # noqa: F401
        import pyomo.environ as pyo

        self.m = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(COLUMNS), domain=pyo.Binary, initialize=dict(enumerate(start or [])))
        m.missed = pyo.Var(range(ROWS), domain=pyo.NonNegativeIntegers)
        sums = [sum(weight * m.x[j] for j, weight in enumerate(row)) for row in WEIGHTS.tolist()]
        m.rows = pyo.Constraint(range(ROWS), rule=lambda m, i: sums[i] + m.missed[i] == TARGET)
        m.cost = pyo.Objective(expr=sum(m.missed.values()))
        pyo.SolverFactory("latus").solve(m, warmstart=bool(start), tee=is_loud, options=options)

    def held(self):
        return [x.value for x in self.m.x.values()]


class Pulp:
    def solve(self, start=None, is_loud=False, **options):
        import latus.pulp  # noqa: F401
        import pulp

        problem = pulp.LpProblem("split")
        self.x = [problem.add_variable(f"x{j}", cat="Binary") for j in range(COLUMNS)]
        missed = [problem.add_variable(f"missed{i}", 0, cat="Integer") for i in range(ROWS)]
        problem += pulp.lpSum(missed)
        for row, slack in zip(WEIGHTS.tolist(), missed, strict=True):
            problem += pulp.lpDot(row, self.x) + slack == TARGET
        for x, value in zip(self.x, start or [], strict=False):
            x.setInitialValue(value)
        problem.solve(pulp.getSolver("LATUS", warmStart=bool(start), msg=is_loud, **options))

    def held(self):
        return [x.value() for x in self.x]


WAYS = [Arrays, Cvxpy, Pyomo, Pulp]


def cost(chosen):
    missed = TARGET - WEIGHTS @ chosen
    assert missed.min() >= 0
    return int(missed.sum())
