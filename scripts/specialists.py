#!/usr/bin/env python3
"""Time the Python package beside specialists on unrounded doubles, one thread each, and check that the points agree.

    pip install . numpy pyrtklib
    scripts/specialists.py
    scripts/specialists.py detection-12 ambiguities-30 --count 100

It also needs a C compiler, for the sphere decoder. Each instance has its own matrix. latus is timed from the arrays to
an array of points, and again to the exact costs of all its points. A specialist is timed inside its own function.
"""

from __future__ import annotations

import argparse
import ctypes
import functools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import latus
import numpy as np
from comparison.peers import clocked
from comparison.report import Timing, hardware, three_digits

SETS = {
    "detection-4": 10000,
    "detection-8": 5000,
    "detection-16": 2000,
    "detection-24": 500,
    "ambiguities-8": 1000,
    "ambiguities-16": 400,
    "ambiguities-22": 200,
    "single-8": 1000,
}
REPEATS = 5
# The levels of 16-QAM on each axis are 0 to 3.
TOP = 3
WAVELENGTH = 0.19  # metres
# The standard deviations of a received signal, and in metres of a position and of a carrier phase.
NOISE, POSITION, PHASE = 0.6, 0.4, 0.005


@dataclass
class Race:
    solve: Callable[[], latus.Results]
    specialist: str
    seconds: float
    points: list[Any]
    """The specialist's best points for each instance, or None where it has none."""


def least_seconds(call: Callable[[], object]) -> float:
    return min(clocked(call)[1] for _ in range(REPEATS))


@functools.cache
def sphere_decoder() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).parent / "comparison" / "sphere.c", f"{folder}/sphere.so"
        subprocess.run(["cc", "-O3", "-march=native", "-fPIC", "-shared", "-o", library, source], check=True)
        return ctypes.CDLL(library)


def signals(random: np.random.Generator, n: int, count: int) -> tuple[Any, Any]:
    gains = random.standard_normal((count, n, n))
    sent = random.integers(TOP + 1, size=(count, n, 1))
    return gains, (gains @ sent)[..., 0] + NOISE * random.standard_normal((count, n))


def detection(random: np.random.Generator, n: int, count: int) -> Race:
    if n > 64:
        sys.exit("error: the sphere decoder takes at most 64 variables")
    (A, y), points = signals(random, n, count), np.zeros((count, 1, n), np.longlong)
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in (A, y, points)]
    seconds = least_seconds(functools.partial(sphere_decoder().detect, count, n, TOP, *pointers))
    solve = functools.partial(latus.least_squares_batch, A, y, lower=0, upper=TOP, threads=1)
    return Race(solve, "Sphere decoder", seconds, points.tolist())


def ambiguities(random: np.random.Generator, n: int, count: int) -> Race:
    """The best two vectors for one epoch of double differences against a reference satellite."""
    directions = random.standard_normal((count, n + 1, 3))
    directions /= np.sqrt((directions**2).sum(axis=2))[..., None]
    differences = np.hstack([-np.ones((n, 1)), np.eye(n)])
    phases = np.broadcast_to(2**0.5 * PHASE * differences, (count, n, n + 1))
    root = np.concatenate([POSITION * differences @ directions, phases], axis=2) / WAVELENGTH
    C = np.einsum("kia,kja->kij", root, root)
    a = random.integers(-(10**6), 10**6, (count, n)) + (root @ random.standard_normal((count, n + 4, 1)))[..., 0]

    rtklib, seconds = import_module("pyrtklib"), 0.0
    points: list[Any] = []
    for given in zip(a, C, strict=True):
        estimate, covariance, fixed, costs = map(rtklib.Arr1Ddouble, [n, n * n, 2 * n, 2])
        for cells, array in zip([estimate, covariance], given, strict=True):
            for index, value in enumerate(array.flat):
                cells[index] = value
        call = functools.partial(getattr(rtklib, "lambda"), n, 2, estimate, covariance, fixed, costs)
        seconds += least_seconds(call)
        points.append(None if call() else np.rint([fixed[index] for index in range(2 * n)]).reshape(2, n).tolist())
    return Race(functools.partial(latus.nearest_batch, a, C, best=2, threads=1), "RTKLIB", seconds, points)


def single(random: np.random.Generator, n: int, count: int) -> Race:
    """Detection with one call for each instance. NumPy solves only the real problem, so it gives no points."""
    instances = list(zip(*signals(random, n, count), strict=True))

    def solve() -> latus.Results:
        return latus.Results(latus.least_squares(A, y, lower=0, upper=TOP) for A, y in instances)

    seconds = least_seconds(lambda: [np.linalg.lstsq(A, y) for A, y in instances])
    return Race(solve, "`numpy.linalg.lstsq`", seconds, [None] * count)


FAMILIES = {family.__name__: family for family in (detection, ambiguities, single)}


def table_row(name: str, race: Race) -> list[str]:
    for result, theirs in zip(race.solve(), race.points, strict=True):
        if result.status != "optimal" or theirs not in (None, [point.x for point in result.points]):
            sys.exit(f"error: {name}, instance {result.name}: latus has {result!r}, and {race.specialist} {theirs}")
    count, compared = len(race.points), sum(points is not None for points in race.points)
    to_points = least_seconds(lambda: race.solve().x)
    to_costs = least_seconds(lambda: [result.points for result in race.solve()])
    times = [str(Timing(seconds, count)) for seconds in (to_points, race.seconds, to_costs)]
    lead, answers = f"{three_digits(race.seconds / to_points)}×", f"{compared:,} of {count:,}" if compared else "–"
    return [name, times[0], f"{race.specialist}, {times[1]}", lead, times[2], answers]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=f"one of {', '.join(FAMILIES)}, with a size")
    parser.add_argument("--count", type=int, help="instances in each set")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("| Set | latus | Specialist | Ratio | latus with exact costs | Same points |")
    print("| --- | ---: | --- | ---: | ---: | ---: |")
    for name in args.sets:
        family, _, size = name.partition("-")
        if family not in FAMILIES or not size.isdigit():
            parser.error(f"{name} is no set; give one such as detection-16")
        race = FAMILIES[family](np.random.default_rng(args.seed), int(size), args.count or SETS.get(name, 200))
        print(f"| {' | '.join(table_row(name, race))} |", flush=True)
    print(f"\nMean time per instance, on one thread of: {hardware()}.")


if __name__ == "__main__":
    main()
