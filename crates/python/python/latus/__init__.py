"""An exact, fast batch solver for integer programs with convex quadratic constraints.

>>> import latus
>>> result = latus.least_squares([[31, 30], [30, 29]], [8, 7])
>>> result.status, result.objective, result.x
('optimal', Fraction(0, 1), [-22, 23])
"""

from latus._conflict import Conflict
from latus._duals import Duals
from latus._model import Indicator, Quadratic
from latus._native import VERSION as __version__
from latus._native import Progress, Result
from latus._options import RoundingWarning
from latus._problem import Problem
from latus._results import Point, Results
from latus._solve import (
    explain,
    least_squares,
    least_squares_batch,
    nearest,
    nearest_batch,
    solve,
    solve_batch,
    solve_file,
    write_csv,
)

__all__ = [
    "Conflict",
    "Duals",
    "Indicator",
    "Point",
    "Problem",
    "Progress",
    "Quadratic",
    "Result",
    "Results",
    "RoundingWarning",
    "__version__",
    "explain",
    "least_squares",
    "least_squares_batch",
    "nearest",
    "nearest_batch",
    "solve",
    "solve_batch",
    "solve_file",
    "write_csv",
]
