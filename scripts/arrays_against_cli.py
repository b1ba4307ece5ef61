#!/usr/bin/env python3
"""Times batches from NumPy arrays against the command line on the same instances, and checks that they agree.

It needs NumPy and a release build of the package, as `pip install .` makes. The command line is timed as a whole
process that writes its results to a pipe, and Python from the arrays to the list of results.
"""

from __future__ import annotations

import argparse
import csv
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import latus
import numpy as np
from workspace import build

Arguments = dict[str, Any]


def cases(random: np.random.Generator) -> Iterator[tuple[str, int, Arguments]]:
    """A name, the number of instances, and the arguments of `solve_batch`."""
    count = 50_000
    ball = latus.Quadratic(A=random.integers(-3, 4, (count, 3, 3)), y=random.integers(0, 20, (count, 3)), rhs=200)
    yield "3 variables, integer data", count, {"c": random.integers(1, 20, (count, 3)), "quadratic": ball}

    count = 3_000
    factors = random.normal(0, 5, (count, 8, 12))
    risk = latus.Quadratic(Q=(factors @ factors.transpose(0, 2, 1)).round(2), rhs=15_000)
    returns = random.uniform(1, 7, (count, 8)).round(2)
    yield "portfolio of 8", count, {"c": returns, "maximize": True, "quadratic": risk}

    for name, shape in [("own matrices", (count, 16, 16)), ("one matrix", (16, 16))]:
        matrix = random.normal(size=shape).round(3)
        targets = (matrix @ random.integers(-9, 10, (count, 16, 1)))[..., 0] + random.normal(0, 0.3, (count, 16))
        yield f"16 × 16 least squares, {name}", count, {"A": matrix, "y": targets.round(3), "lower": None}


def write_csv(path: Path, count: int, arguments: Arguments) -> None:
    n = arguments["c" if "c" in arguments else "A"].shape[-1]
    names = [f"x{j + 1}" for j in range(n)]

    def row(index: int, kind: str, rhs: object, parts: Mapping[str, Any]) -> Iterator[list[object]]:
        yield [kind, "", "", rhs, *(parts["c"][index] if parts.get("c") is not None else [0] * n)]
        if parts.get("Q") is not None:
            yield from (["product", name, "", "", *line] for name, line in zip(names, parts["Q"][index], strict=True))
        if parts.get("A") is not None:
            matrix = parts["A"][index] if parts["A"].ndim == 3 else parts["A"]
            yield from (["square", "", -y, "", *line] for y, line in zip(parts["y"][index], matrix, strict=True))

    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["instance", "kind", "name", "constant", "rhs", *names])
        for index in range(count):
            lines = list(row(index, "max" if arguments.get("maximize") else "min", "", arguments))
            if "quadratic" in arguments:
                lines += row(index, "<=", arguments["quadratic"].rhs, vars(arguments["quadratic"]))
            if "lower" in arguments:
                lines.append(["lower", "", "", "", *["-inf"] * n])
            writer.writerows([index, *map(str, line)] for line in lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--latus", type=Path, help="the binary; by default it is built")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=7, help="the fastest counts")
    options = parser.parse_args()
    binary = options.latus or build("latus")

    print("| Batch | Command line, µs | Arrays, µs | Speed of arrays |\n| --- | ---: | ---: | ---: |")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "batch.csv"
        for name, count, arguments in cases(np.random.default_rng(1)):
            write_csv(path, count, arguments)
            command = [str(binary), "solve", str(path), "--threads", str(options.threads)]
            of_command, of_arrays = [], []
            for _ in range(options.repeats):
                start = time.perf_counter()
                output = subprocess.run(command, capture_output=True, check=True).stdout
                middle = time.perf_counter()
                results = latus.solve_batch(**arguments, threads=options.threads)
                of_arrays.append(time.perf_counter() - middle)
                of_command.append(middle - start)
                answers = [(result.status, result.objective) for result in results]
                del results
            lines = csv.DictReader(io.StringIO(output.decode()))
            if answers != [
                (line["status"], Fraction(line["objective"]) if line["objective"] else None) for line in lines
            ]:
                sys.exit(f"{name}: the answers differ")
            slow, fast = (1e6 * min(times) / count for times in (of_command, of_arrays))
            ratios.append(slow / fast)
            print(f"| {name} | {slow:.1f} | {fast:.1f} | {slow / fast:.2f}× |", flush=True)
    return int(min(ratios) < 1)


if __name__ == "__main__":
    sys.exit(main())
