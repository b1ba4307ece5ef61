"""The efficient frontier of a portfolio that is bought in whole lots.

For each cap on the risk, it finds the lots with the most expected profit that the budget pays for. The market is
invented. All caps are one batch, which shares the prices and the covariance matrix.
"""

from __future__ import annotations

import latus
import numpy as np

ASSETS = ["bonds", "utility", "food", "bank", "carmaker", "miner", "chips", "biotech"]
PRICE = np.array([980, 1240, 2150, 1730, 2890, 1460, 4120, 3350])
PROFIT = np.array([24.5, 55.8, 107.5, 112.45, 202.3, 109.5, 432.6, 385.25])
BUDGET = 50_000

# Each lot moves with the market and with interest rates, and has a risk of its own. Integers keep the matrix exact.
EXPOSURE = np.array([[5, 40], [90, 70], [170, 30], [260, -90], [490, 20], [280, -40], [900, 110], [600, 150]])
OWN_RISK = np.array([15, 110, 200, 240, 430, 330, 820, 1150])
COVARIANCE = EXPOSURE @ EXPOSURE.T + np.diag(OWN_RISK**2)

DEVIATIONS = np.arange(1000, 10_001, 1000)


def frontier() -> latus.Results:
    return latus.solve_batch(
        PROFIT,
        maximize=True,
        A_ub=[PRICE],
        b_ub=[BUDGET],
        quadratic=latus.Quadratic(Q=COVARIANCE, rhs=DEVIATIONS**2),
        names=ASSETS,
    )


def main() -> None:
    print(f"{'risk cap':>8} {'profit':>8} {'spent':>6}  lots")
    for deviation, result in zip(DEVIATIONS, frontier(), strict=True):
        assert result.status == "optimal" and result.objective is not None and result.solution is not None
        lots = ", ".join(f"{count} {asset}" for asset, count in result.solution.items() if count)
        print(f"{deviation:8} {float(result.objective):8.2f} {PRICE @ np.array(result.x):6}  {lots}")


if __name__ == "__main__":
    main()
