"""The portfolio of least variance that holds only a few assets.

The weights are continuous. A 0/1 variable for each asset says whether it is held: if so its weight is at least 5%, and
if not it is 0. All limits on the number of assets are one batch. The market is invented.
"""

from __future__ import annotations

import latus
import numpy as np

ASSETS = ["bonds", "utility", "food", "bank", "carmaker", "miner", "chips", "biotech"]
RETURN = np.array([2.5, 4.5, 5, 6.5, 7, 7.5, 10.5, 11.5])  # percent a year
TARGET = 6.5
LEAST_WEIGHT = 0.05
MOST_ASSETS = np.arange(1, 7)

# In percent: each asset moves with the market and with interest rates, and has a risk of its own.
EXPOSURE = np.array([[1, 4], [7, 6], [8, 1], [15, -5], [17, 1], [19, -3], [22, 3], [18, 4]])
OWN_RISK = np.array([2, 9, 9, 14, 15, 23, 20, 34])
COVARIANCE = EXPOSURE @ EXPOSURE.T + np.diag(OWN_RISK**2)


def portfolios() -> latus.Results:
    """The variables are the weights, and then the switches."""
    n = len(ASSETS)
    one, zero, identity = np.ones(n), np.zeros(n), np.eye(n)
    rows = np.block([[identity, -identity], [-identity, LEAST_WEIGHT * identity], [-RETURN, zero], [zero, one]])
    return latus.solve_batch(
        Q=np.pad(COVARIANCE, (0, n)),
        A_ub=rows,
        b_ub=[[*zero, *zero, -TARGET, most] for most in MOST_ASSETS],
        A_eq=[[*one, *zero]],
        b_eq=1,
        upper=1,
        integrality=[0] * n + [1] * n,
        names=ASSETS + [f"holds {asset}" for asset in ASSETS],
        verify=True,
    )


def main() -> None:
    print("assets   risk  weights")
    for most, result in zip(MOST_ASSETS, portfolios(), strict=True):
        assert result.status == "optimal" and result.objective is not None and result.solution is not None
        held = ", ".join(f"{float(weight):.1%} {asset}" for asset in ASSETS if (weight := result.solution[asset]))
        print(f"{most:6} {float(result.objective) ** 0.5:5.2f}%  {held}")


if __name__ == "__main__":
    main()
