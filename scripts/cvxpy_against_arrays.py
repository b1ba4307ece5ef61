#!/usr/bin/env python3
"""Times latus on models that CVXPY hands over, against the same data given directly, and checks that the answers agree.

It needs a release build of the package with its extra, as `pip install '.[cvxpy]'` makes. Both times are those of the
call that converts the numbers and solves, on one thread. CVXPY's whole `solve`, with its compilation, is shown beside
them.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import latus
import numpy as np
from latus.cvxpy import LATUS

VARIABLES = 16
REPEATS = 5

Pair = tuple[Any, dict[str, Any]]


def least_squares(random: np.random.Generator) -> Pair:
    A = random.normal(size=(VARIABLES, VARIABLES)).round(3)
    y = (A @ random.integers(-9, 10, VARIABLES) + random.normal(0, 0.5, VARIABLES)).round(3)
    z = cp.Variable(VARIABLES, integer=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ z - y))), {"A": A, "y": y, "lower": None}


def portfolio(random: np.random.Generator) -> Pair:
    factors = random.normal(0, 5, (VARIABLES, VARIABLES + 4))
    Q, limit = (factors @ factors.T).round(2), 15_000.005
    returns, prices = random.uniform(1, 7, VARIABLES).round(2), random.integers(20, 200, VARIABLES)
    z = cp.Variable(VARIABLES, integer=True)
    problem = cp.Problem(cp.Maximize(returns @ z), [z >= 0, prices @ z <= 4000, cp.quad_form(z, Q) <= limit])
    risk = latus.Quadratic(Q=Q, rhs=limit)
    return problem, {"c": returns, "maximize": True, "A_ub": prices[None], "b_ub": 4000, "quadratic": risk}


def times(problem: Any, arguments: dict[str, Any]) -> list[float]:
    """The least of several: directly, the solver under CVXPY, and all of CVXPY's call."""
    runs = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        result = latus.solve(**arguments, threads=1)
        between = time.perf_counter()
        value = problem.solve(solver=LATUS(threads=1))
        runs.append([between - started, problem.solver_stats.solve_time, time.perf_counter() - between])
        if result.objective is None or not math.isclose(value, result.objective, rel_tol=1e-9):
            sys.exit(f"error: CVXPY gives {value}, and the arrays give {result.objective}")
    return [min(column) for column in zip(*runs, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="instances of each model")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("| Model | Directly | Solver under CVXPY | Ratio | All of CVXPY's `solve` |")
    print("| --- | ---: | ---: | ---: | ---: |")
    models: dict[str, Callable[[np.random.Generator], Pair]] = {"Least squares": least_squares, "Whole lots": portfolio}
    for name, model in models.items():
        random = np.random.default_rng(args.seed)
        direct, solver, whole = 1000 * np.mean([times(*model(random)) for _ in range(args.count)], axis=0)
        print(f"| {name} | {direct:.2f} ms | {solver:.2f} ms | {solver / direct:.1f} | {whole:.1f} ms |")


if __name__ == "__main__":
    main()
