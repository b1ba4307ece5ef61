"""What the measuring scripts share: the release binaries, and generated instance sets."""

from __future__ import annotations

import functools
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Instances of each set: enough that starting the process is a small part of latus's time.
SETS = {
    "parabolic-3": 20000,
    "parabolic-6": 4000,
    "parabolic-10": 1000,
    "parabolic-20": 40,
    "portfolio-8": 4000,
    "portfolio-16": 1000,
    "portfolio-30": 200,
    "allocation-12": 2000,
    "allocation-24": 200,
    "mimo-16": 2000,
    "closest-16": 2000,
    "closest-32": 400,
    "linear-10": 4000,
    "linear-20": 1000,
}
GROUPS = {
    "integer": SETS,
    "unrounded": {"rawmimo-16": 1000, "rawclosest-16": 1000, "rawclosest-32": 200, "rawportfolio-8": 2000},
    "mixed": {
        "cardinality-15": 200,
        "cardinality-30": 50,
        "risk-15": 100,
        "robust-15": 100,
        "subset-12": 200,
        "subset-24": 40,
        "hybrid-10": 200,
        "hybrid-20": 20,
        "dispatch-15": 100,
        "baseline-12": 500,
        "shares-10": 200,
        "dense-16": 50,
    },
    "structured": {
        "apportion-100": 50,
        "flow-100": 20,
        "assignment-200": 20,
        "cut-40": 20,
        "grid-144": 20,
        "indefinite-10": 200,
    },
}


@functools.cache
def build(package: str) -> Path:
    """Builds the binary that has its package's name, and returns its path."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    # With both packages named, their dependencies have the same features each time, and are built once.
    targets = ["-p", "latus", "-p", "latus-bench", "--bin", package]
    built = subprocess.run([*command, *targets], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    messages = [json.loads(line) for line in built.stdout.splitlines()]
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def generate(name: str, count: int, seed: int, folder: Path) -> Path:
    """Writes `count` instances of a set such as portfolio-8 into the folder."""
    path = folder / f"{name}-{count}.csv"
    with path.open("wb") as file:
        command = [str(build("latus-bench")), "generate", name, "--count", str(count), "--seed", str(seed)]
        subprocess.run(command, stdout=file, check=True)
    return path


def median_seconds(command: list[str]) -> float:
    """The time of a whole process, over five runs or about three seconds. Exit code 3, a limit, is no failure."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        started = time.perf_counter()
        run = subprocess.run(command, check=False, capture_output=True)
        times.append(time.perf_counter() - started)
        if run.returncode not in (0, 3):
            sys.exit(f"error: {' '.join(command)} failed: {run.stderr.decode().strip()}")
    return statistics.median(times)
