"""Fixing GNSS carrier-phase ambiguities, with the ratio test.

A receiver estimates real-valued ambiguities a with covariance C. The fix is the integer vector z that minimises
(z − a)ᵀC⁻¹(z − a), and it is accepted only if the second-best vector costs at least three times as much. The epochs are
simulated. Both vectors are proved, and both costs are exact for the numbers given.
"""

from __future__ import annotations

from typing import Any

import latus
import numpy as np

Matrix = np.typing.NDArray[Any]

AMBIGUITIES = 8
WAVELENGTH = 0.19  # metres
THRESHOLD = 3


def covariance(random: np.random.Generator) -> Matrix:
    """In cycles². A position that is known to decimetres makes three directions far less certain than the others."""
    sight = random.normal(size=(AMBIGUITIES + 1, 3))
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    geometry = (sight[1:] - sight[0]) / WAVELENGTH
    phase = 2 * (0.003 / WAVELENGTH) ** 2 * (np.eye(AMBIGUITIES) + 1)
    matrix: Matrix = (0.4**2 * geometry @ geometry.T + phase).round(8)
    return matrix


def fix(matrix: Matrix, estimates: Matrix) -> latus.Results:
    """The best two integer vectors for each row of `estimates`."""
    return latus.nearest_batch(estimates, covariance=matrix, best=2)


def main() -> None:
    random = np.random.default_rng(7)
    matrix = covariance(random)
    truth = random.integers(-1_000_000, 1_000_000, AMBIGUITIES)
    estimates = (truth + random.normal(size=(12, AMBIGUITIES)) @ np.linalg.cholesky(matrix).T).round(4)
    # Multipath spoils one measurement in the last three epochs.
    estimates[-3:, 2] = (estimates[-3:, 2] + 0.3).round(4)

    print("epoch    best  second  ratio  verdict   fix    rounding")
    for epoch, (estimate, result) in enumerate(zip(estimates, fix(matrix, estimates), strict=True)):
        best, second = result.points
        verdict = "accepted" if second.objective >= THRESHOLD * best.objective else "rejected"
        by_fix, by_rounding = ("right" if (truth == z).all() else "wrong" for z in (best.x, estimate.round()))
        costs = f"{float(best.objective):7.2f} {float(second.objective):7.2f}"
        print(f"{epoch:5} {costs} {float(second.objective / best.objective):6.2f}  {verdict}  {by_fix}  {by_rounding}")


if __name__ == "__main__":
    main()
