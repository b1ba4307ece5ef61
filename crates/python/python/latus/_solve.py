"""The functions that solve."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from latus import _native
from latus._arrays import Numbers
from latus._conflict import Conflict, find_conflict
from latus._model import Details, Model, Problem, Restrictions, build
from latus._native import Result
from latus._options import (
    FileOptions,
    Files,
    Options,
    Settings,
    StrPath,
    as_path,
    check_known,
    check_shard,
    existing,
    split,
)
from latus._output import whole_file
from latus._results import Results
from latus._run import run_many, run_one
from latus._start import with_starts

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Arguments(Problem, Options, total=False):
    pass


class FitArguments(Details, Options, total=False):
    pass


class NearestArguments(Restrictions, Options, total=False):
    pass


def solve(c: Numbers | None = None, **arguments: Unpack[Arguments]) -> Result:
    """Finds the point x, integer by default, that minimises `constant + c·x + xᵀQx + Σ weights[i]·(A[i]·x − y[i])²`.

    Numbers may be int, Fraction, Decimal, str or float. A float means its shortest decimal, so 0.1 is one tenth.
    Every argument is optional.

    Args:
        c, Q, A, y, weights, constant: The objective. Q need not be symmetric, and is not halved.
        maximize: Maximises it instead.
        A_ub, b_ub: The constraints `A_ub·x ≤ b_ub`.
        A_eq, b_eq: The constraints `A_eq·x = b_eq`.
        quadratic: A `Quadratic` constraint, or a list of them.
        lower, upper: Bounds, one for all variables or one for each. None or infinity lifts one. The default is x ≥ 0.
        names: The names of the variables; x1, x2 and so on by default.
        integrality: One code, or one for each variable: 0 continuous, 1 integer (the default), 2 semi-continuous,
            3 semi-integer. A semi variable may also be 0, outside its bounds.
        indicators: An `Indicator`, or a list of them.
        sos1, sos2: Lists of variables, by index or name. At most one of each list is not 0, or at most two neighbours.
        gap: Stops as "within-gap" once |objective − bound| ≤ gap·max(|objective|, 0.001).
        absolute_gap: Does so once |objective − bound| ≤ absolute_gap.
        tolerance: For data that were computed in floats: how far a point may miss a row, up to 1e-4, or "auto".
        duals: Works out `Result.duals` during the solve, and not when it is first read.
        start: A point to start from: a list, a dict by name, or an earlier result. It may be partial or infeasible.
        log: True reports the progress on standard error. A file, or a function that takes each line, gets it instead.
        callback: Gets each line of the log as a `Progress`, on another thread. It stops the search by returning True.
        verify: Has the independent checker confirm the answer. One that fails is an error.
        certify: Keeps the proof, as `Result.certificate`.
        best: Finds this many best points, for `Result.points`.
        method: "auto", "witzgall" or "search".
        time_limit: Seconds for each instance; 60 by default, and None for no limit.
        pivot_limit: Pivots of the tableau method for each instance.
        memory_limit: MiB for each instance; by default a share of what the process may use.
        threads: The most cores to use; all by default.

    Raises:
        ValueError: An argument has a wrong shape or a value such as NaN, or the problem is not convex.
        KeyboardInterrupt: At Ctrl-C. Its attribute `result` has the best point and the bound so far.
    """
    settings, problem = split(arguments, Arguments)
    return solve_one(build(c, problem, is_batch=False), settings)


def solve_one(model: Model, settings: Settings) -> Result:
    result = run_one(model, with_starts(settings, model.names))
    if result.status == "error":
        raise ValueError(result.message)
    return result


def explain(c: Numbers | None = None, **arguments: Unpack[Arguments]) -> Conflict:
    """Finds rows and bounds of an infeasible problem that cannot hold together, and of which none can be left out.

    It takes the arguments of `solve`. Rows and ordered sets are named as `A_ub[0]` and `sos1[0]`, and variables by
    their names.

    Raises:
        TimeoutError: A limit came before the problem was found feasible or infeasible.
    """
    settings, problem = split(arguments, Arguments)
    model = build(c, problem, is_batch=False)
    found = find_conflict(model, settings)
    sets = [f"{name}[{index}]" for name in ("sos1", "sos2") for index in range(len(getattr(model, name)))]
    lower, upper, semi = ([model.names[j] for j in kind] for kind in (found.lower, found.upper, found.semi))
    return Conflict(found.row_names + [sets[index] for index in found.sets], lower, upper, semi, found.is_minimal)


def solve_batch(c: Numbers | None = None, *, progress: bool = False, **arguments: Unpack[Arguments]) -> Results:
    """Solves many problems of one shape, on all cores. It takes the arguments of `solve`.

    An array with one more axis in front differs from instance to instance, and any other is shared by all. An instance
    that is not convex gets the status "error", and costs no other. `progress` shows a bar.
    """
    settings, problem = split(arguments, Arguments)
    return run_many(build(c, problem, is_batch=True), settings, progress)


def least_squares(A: Numbers, y: Numbers, **arguments: Unpack[FitArguments]) -> Result:
    """Finds the integer point x that minimises `Σ weights[i]·(A[i]·x − y[i])²`.

    It takes the constraints and options of `solve`, but x is free unless bounds are given.
    """
    return _native.solve_at_once(A, y, False, arguments) or solve(**fit(A, y, arguments))


def least_squares_batch(
    A: Numbers, y: Numbers, *, progress: bool = False, **arguments: Unpack[FitArguments]
) -> Results:
    """`least_squares` for arrays that are stacked as in `solve_batch`. A shared A is given once."""
    return solve_batch(progress=progress, **fit(A, y, arguments))


def fit(A: Numbers, y: Numbers, arguments: FitArguments) -> Arguments:
    check_known(arguments, FitArguments)
    check_given(A=A, y=y)
    return {"lower": None, **arguments, "A": A, "y": y, "Q": None, "maximize": False}


def nearest(a: Numbers, covariance: Numbers, **arguments: Unpack[NearestArguments]) -> Result:
    """Finds the integer point z that minimises `(z − a)ᵀC⁻¹(z − a)`, for the covariance C exactly as given.

    This is ambiguity resolution in GNSS, where `best=2` gives the two costs of the ratio test. C has to be positive
    definite, and symmetric up to rounding. It takes the constraints and options of `least_squares`.
    """
    return _native.solve_at_once(covariance, a, True, arguments) or solve_one(*metric(a, covariance, arguments, False))


def nearest_batch(
    a: Numbers, covariance: Numbers, *, progress: bool = False, **arguments: Unpack[NearestArguments]
) -> Results:
    """`nearest` for arrays that are stacked as in `solve_batch`. A shared covariance is given once."""
    return run_many(*metric(a, covariance, arguments, True), progress)


def metric(a: Numbers, covariance: Numbers, arguments: NearestArguments, is_batch: bool) -> tuple[Model, Settings]:
    settings, problem = split({"lower": None, **arguments}, NearestArguments)
    check_given(a=a, covariance=covariance)
    return build(None, problem, is_batch, nearest=(a, covariance)), settings


def check_given(**arrays: object) -> None:
    for name, value in arrays.items():
        if value is None:
            raise ValueError(f"{name} is None; give an array")


def solve_file(
    path: StrPath | Iterable[StrPath],
    *,
    shard: tuple[int, int] = (1, 1),
    progress: bool = False,
    **options: Unpack[FileOptions],
) -> Results:
    """Solves every instance of a CSV, LP or MPS file, of a folder of them, or of a list of those, on all cores.

    An instance or a file that is refused gets the status "error", and costs no other.

    Args:
        shard: (I, N) takes instances I, I + N, I + 2N and so on, counted from 1.
        input_format, delimiter, decimal, encoding, empty: The command line's flags for reading.
        progress: Shows how many instances are done, and the rate.
        start: A dict by the names of the variables, or earlier results, which are matched by the instances' names.
        options: The others are those of `solve`.

    Raises:
        FileNotFoundError: A path does not exist, or a folder has no instance file.
    """
    settings, reading = split(options, FileOptions)
    files = Files(existing(path), check_shard(shard), **reading)
    return run_many(files, settings, progress)


def write_csv(path: StrPath, c: Numbers | None = None, **problem: Unpack[Problem]) -> None:
    """Writes a problem, or a batch, as instance CSV with no rounding. A name that ends in .gz is compressed.

    It takes the problem's arguments of `solve` and `solve_batch`, and names each instance by its index. For the problem
    of `least_squares`, pass `A=`, `y=` and `lower=None`.
    """
    check_known(problem, Problem)
    model = build(c, problem, is_batch=None)
    with whole_file(as_path("path", path)) as write:
        _native.write_csv(model, write)
