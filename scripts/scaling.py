#!/usr/bin/env python3
"""Measure a million three-variable instances: the gain from threads, the growth of time, and the peak memory.

Run it on a quiet machine. Each figure is the median over whole processes that read and write CSV files.
"""

from __future__ import annotations

import argparse
import filecmp
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from workspace import build, generate

RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def run(latus: Path, instances: Path, threads: int, results: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run."""
    command = [str(latus), "solve", str(instances), "--threads", str(threads), "-o", str(results)]
    started = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"error: {' '.join(command)} ended with code {os.waitstatus_to_exitcode(status)}")
    return time.perf_counter() - started, usage.ru_maxrss * RSS_UNIT_BYTES / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", default="parabolic-3", help="the family and its number of variables")
    parser.add_argument("--count", type=int, default=1_000_000, help="instances in the large file")
    parser.add_argument("--threads", type=int, default=2, help="the threads to set against one")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each kind")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    latus = args.latus or build("latus")

    kinds = [(args.count // 10, 1), (args.count, 1), (args.count, args.threads)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {count: generate(args.set, count, 1, folder) for count in dict(kinds)}
        # The kinds take turns, so that a drift in the machine's speed touches all alike.
        rounds = [
            [run(latus, files[count], threads, folder / f"{kind}.csv") for kind, (count, threads) in enumerate(kinds)]
            for _ in range(args.repeat)
        ]
        if not filecmp.cmp(folder / "1.csv", folder / "2.csv", shallow=False):
            sys.exit("error: the results depend on the number of threads")

    print("| Instances | Threads | Seconds | µs per instance | Peak MB |\n| ---: | ---: | ---: | ---: | ---: |")
    each = []
    for (count, threads), runs in zip(kinds, zip(*rounds, strict=True), strict=True):
        seconds, peak = statistics.median(seconds for seconds, _ in runs), max(peak for _, peak in runs)
        each.append(seconds / count)
        print(f"| {count:,} | {threads} | {seconds:.2f} | {each[-1] * 1e6:.2f} | {peak:.0f} |")
    print(f"\n{args.threads} threads give {each[1] / each[2]:.2f} times the throughput of one.")
    print(f"Ten times the instances take {10 * each[1] / each[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
