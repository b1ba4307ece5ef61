"""The most profitable blend of crudes that pass through one tank: the pooling problem of Haverly (1978).

The tank's sulphur content is a variable, and it multiplies the flows out of the tank. So the model is not convex, and
it has local optima with profits of 0 and 100. latus finds the global one, and the checker confirms its proof.
"""

from __future__ import annotations

import latus.pyomo  # noqa: F401
import pyomo.environ as pyo

# Each crude's cost and its percentage of sulphur. Only the last one bypasses the tank.
POOLED = {"sour": (6, 3), "sweet": (16, 1)}
DIRECT = (10, 2)
# Each fuel's price, its greatest percentage of sulphur, and the demand for it.
FUELS = {"regular": (9, 2.5, 100), "premium": (15, 1.5, 200)}


def refinery() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.bought = pyo.Var(POOLED, domain=pyo.NonNegativeReals)
    m.pooled = pyo.Var(FUELS, domain=pyo.NonNegativeReals)
    m.direct = pyo.Var(FUELS, domain=pyo.NonNegativeReals)
    m.sulphur = pyo.Var(bounds=(1, 3))

    m.rows = pyo.ConstraintList()
    drawn = sum(m.pooled.values())
    m.rows.add(sum(m.bought.values()) == drawn)
    m.rows.add(sum(content * m.bought[crude] for crude, (_, content) in POOLED.items()) == m.sulphur * drawn)
    for fuel, (_, limit, demand) in FUELS.items():
        made = m.pooled[fuel] + m.direct[fuel]
        m.rows.add(made <= demand)
        m.rows.add(m.sulphur * m.pooled[fuel] + DIRECT[1] * m.direct[fuel] <= limit * made)

    sales = sum(price * (m.pooled[fuel] + m.direct[fuel]) for fuel, (price, _, _) in FUELS.items())
    costs = sum(cost * m.bought[crude] for crude, (cost, _) in POOLED.items()) + DIRECT[0] * sum(m.direct.values())
    m.profit = pyo.Objective(expr=sales - costs, sense=pyo.maximize)
    return m


def main() -> None:
    m = refinery()
    results = pyo.SolverFactory("latus").solve(m, options={"verify": True})
    print(f"profit {m.profit():.2f}, and no blend makes more than {results.problem.upper_bound:.2f}")
    print(f"the tank has {m.sulphur.value:.2f}% sulphur")
    for fuel in FUELS:
        print(f"{fuel}: {m.pooled[fuel].value:.1f} from the tank, {m.direct[fuel].value:.1f} direct")


if __name__ == "__main__":
    main()
