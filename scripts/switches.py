#!/usr/bin/env python3
"""Measure what it costs to turn off each technique of branch and cut, on files of one instance each.

Files that take more than half of the time limit with all techniques are left out. Times are the processor time of a
whole process on one thread, and a stopped solve counts as the limit. A technique acts on a file if the nodes, the
iterations or the status change without it. The mean is geometric, with a shift of 10 ms, and over those files only.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import shlex
import statistics
import subprocess
from pathlib import Path
from typing import NamedTuple

from workspace import build

SHIFT = 0.01


class Run(NamedTuple):
    seconds: float
    is_solved: bool
    counts: tuple[int, int]


def techniques(latus: Path, file: Path) -> list[str]:
    """The command lists them when it meets one that it does not know."""
    environment = {**os.environ, "LATUS_TECHNIQUES": "?"}
    refusal = subprocess.run([latus, "solve", file], env=environment, capture_output=True, text=True, check=False)
    return refusal.stderr.strip().partition("one of ")[2].split(", ")


def solve(command: list[str], file: Path, switches: str, limit: float) -> Run:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before, environment = spent(), {**os.environ, "LATUS_TECHNIQUES": switches}
    output = subprocess.run([*command, file], env=environment, capture_output=True, text=True, check=False).stdout
    result = json.loads(output, parse_int=float)
    is_solved = result["status"] not in ("limit", "error")
    return Run(spent() - before if is_solved else limit, is_solved, (result["nodes"], result["iterations"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", metavar="TECHNIQUE", help="by default all of them")
    parser.add_argument("--time-limit", type=float, default=1.0, help="seconds for each solve")
    parser.add_argument("--flags", type=shlex.split, default=[], help="further flags of latus solve, as one word")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    latus, limit = args.latus or build("latus"), args.time_limit
    command = [str(latus), "solve", "--threads=1", "--format=jsonl", "--iterations", f"--time-limit={limit}"]
    command += args.flags
    usual = {file: solve(command, file, "", limit) for file in args.files}
    usual = {file: run for file, run in usual.items() if run.seconds <= limit / 2}

    print(f"| Turned off | Acts on, of {len(usual)} | Mean time | Worst time | No longer solved |")
    print("| --- |" + " ---: |" * 4)
    for name in args.only or techniques(latus, args.files[0]):
        runs = ((file, solve(command, file, f"no-{name}", limit)) for file in usual)
        acted_on = ((file, new) for file, new in runs if new.counts != usual[file].counts or not new.is_solved)
        # The usual solve is timed again beside each other one, since a machine's speed drifts.
        changed = [(solve(command, file, "", limit), new) for file, new in acted_on]
        ratios = [(new.seconds + SHIFT) / (old.seconds + SHIFT) for old, new in changed] or [1.0]
        mean, lost = statistics.geometric_mean(ratios), sum(not new.is_solved for _, new in changed)
        print(f"| `{name}` | {len(changed)} | {mean:.2f}× | {max(ratios):.1f}× | {lost} |", flush=True)


if __name__ == "__main__":
    main()
