#!/usr/bin/env python3
"""Measure how the time and the peak memory of sparse instances grow with their variables.

Each instance is an LP file, whose size follows its nonzero entries; a CSV line has a cell for every variable. The
figures are those of a whole process on one thread. The exponent is 1 for linear growth, and 2 for quadratic.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import tempfile
from pathlib import Path

from comparison.report import Timing
from scaling import run
from workspace import build, generate

REPEATS = 3


def measure(latus: Path, name: str, count: int) -> tuple[float, float]:
    """The seconds for `count` instances of a set, and the peak megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "instances"
        folder.mkdir()
        for seed in range(1, count + 1):
            source = generate(name, 1, seed, Path(scratch))
            subprocess.run([latus, "convert", source, folder / f"{seed}.lp"], check=True)
        return min(run(latus, folder, 1, Path(scratch) / "results.csv") for _ in range(REPEATS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=["apportion", "flow"])
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 200, 500, 1000], help="numbers of variables")
    parser.add_argument("--count", type=int, default=10, help="instances of each size")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    latus, sizes = args.latus or build("latus"), sorted(set(args.sizes))
    if len(sizes) < 2:
        parser.error("growth needs two --sizes or more")

    print(f"| Family | {' | '.join(f'{size:,}' for size in sizes)} | Exponent |")
    print("| --- |" + " ---: |" * (len(sizes) + 1))
    for family in args.families:
        times, peaks = zip(*(measure(latus, f"{family}-{size}", args.count) for size in sizes), strict=True)
        for title, values, cells in [
            ("time per instance", times, [str(Timing(seconds, args.count)) for seconds in times]),
            ("peak memory", peaks, [f"{peak:.0f} MB" for peak in peaks]),
        ]:
            exponent = math.log(values[-1] / values[0], sizes[-1] / sizes[0])
            print(f"| {family}, {title} | {' | '.join(cells)} | {exponent:.2f} |", flush=True)


if __name__ == "__main__":
    main()
