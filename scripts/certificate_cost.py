#!/usr/bin/env python3
"""Measure what certificates cost: the time to write them and to verify them, as multiples of a plain solve.

Run it on a quiet machine. Each time is that of a whole process on one thread.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
from pathlib import Path

from workspace import SETS, build, generate, median_seconds


def measure(latus: Path, instances: Path, proofs: Path) -> tuple[float, float, float]:
    """The two multiples, and the bytes of one certificate."""
    words = [str(instances), "--threads", "1"]
    plain = median_seconds([str(latus), "solve", *words])
    writing, verifying = (
        median_seconds([str(latus), command, *words, "--certificates", str(proofs)]) for command in ("solve", "verify")
    )
    with proofs.open("rb") as lines:
        count = sum(line == b"end\n" for line in lines)
    return writing / plain, verifying / plain, proofs.stat().st_size / max(count, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS), help="generated sets such as mimo-16, or your own files")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    latus = args.latus or build("latus")

    def show(name: str, writing: float, verifying: float, size: float) -> None:
        print(f"| {name} | {writing:.2f}× | {verifying:.1f}× | {size:,.0f} |", flush=True)

    print("| Set | Solve and write | Verify | Bytes per instance |\n| --- | ---: | ---: | ---: |")
    rows = []
    for name in args.sets:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(name) if Path(name).is_file() else generate(name, SETS.get(name, 200), 1, Path(folder))
            rows.append(measure(latus, path, Path(folder) / "proofs"))
        show(name, *rows[-1])
    show("Geometric mean", *map(statistics.geometric_mean, zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
