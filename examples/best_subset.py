"""Best-subset regression: the k predictors that fit best, for each k, beside what forward selection finds.

A 0/1 variable says whether a predictor is used, and an indicator row holds an unused coefficient at 0. No bound on the
coefficients has to be guessed. The data are simulated: three predictors matter, and a fourth mimics their sum.
"""

from __future__ import annotations

from typing import Any

import latus
import numpy as np

Matrix = np.typing.NDArray[Any]

SAMPLES, PREDICTORS = 40, 10
SIZES = range(1, 6)


def data() -> tuple[Matrix, Matrix]:
    random = np.random.default_rng(3)
    X = random.normal(size=(SAMPLES, PREDICTORS))
    signal = X[:, :3].sum(axis=1)
    X[:, 3] = signal + random.normal(0, 0.8, SAMPLES)
    return X.round(2), (signal + random.normal(0, 0.3, SAMPLES)).round(2)


def best_subsets(X: Matrix, y: Matrix) -> latus.Results:
    """The variables are the coefficients, and then the switches."""
    n = X.shape[1]
    unit = np.eye(2 * n)
    return latus.least_squares_batch(
        np.hstack([X, np.zeros_like(X)]),
        y,
        A_ub=[[0] * n + [1] * n],
        b_ub=[[size] for size in SIZES],
        indicators=[latus.Indicator(n + j, 0, A_eq=[unit[j]], b_eq=0) for j in range(n)],
        lower=[None] * n + [0] * n,
        upper=[None] * n + [1] * n,
        integrality=[0] * n + [1] * n,
    )


def squared_error(X: Matrix, y: Matrix, subset: list[int]) -> float:
    return float(np.linalg.lstsq(X[:, subset], y)[1][0])


def main() -> None:
    X, y = data()
    greedy: list[int] = []
    print(f"k  {'best subset':17} error  {'forward selection':17} error")
    for size, result in zip(SIZES, best_subsets(X, y), strict=True):
        assert result.status == "optimal" and result.objective is not None and result.x is not None
        best = [j for j in range(PREDICTORS) if result.x[j]]
        greedy = min(([*greedy, j] for j in range(PREDICTORS) if j not in greedy), key=lambda s: squared_error(X, y, s))
        rows = [(best, float(result.objective)), (sorted(greedy), squared_error(X, y, greedy))]
        print(size, *(f"{subset!s:17} {error:5.2f}" for subset, error in rows), sep="  ")


if __name__ == "__main__":
    main()
