#!/usr/bin/env python3
"""Fail if latus does over 5% more work than its baseline says, or changes an answer. No clock is read.

    scripts/gate.py                                        the project's sets against benches/gate.json
    scripts/gate.py --refresh                              accept the present counts
    scripts/gate.py mine.csv --baseline mine.json --refresh
    scripts/gate.py mine.csv --baseline mine.json

Work is instructions under callgrind, pivots and nodes. Valgrind hides AVX-512, so the instructions are those of the
AVX2 path. The profiles stay in target/gate, for callgrind_annotate.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

from workspace import ROOT, build, generate

FORMAT = 1
TOLERANCE_PERCENT = 5
COUNTERS = ("instructions", "pivots", "nodes")
FOLDER = ROOT / "target" / "gate"
SEED = 1

# Set, instances, flags. The counts give each case some tens of millions of instructions, far above the start-up's.
CASES = [
    ("parabolic-3", 2000, ""),
    ("parabolic-6", 200, ""),
    ("parabolic-10", 50, ""),
    ("parabolic-20", 4, ""),
    ("portfolio-8", 200, ""),
    ("portfolio-16", 50, ""),
    ("portfolio-30", 10, ""),
    ("allocation-12", 100, ""),
    ("allocation-24", 10, ""),
    ("mimo-16", 200, ""),
    ("channel-16", 200, ""),
    ("closest-16", 200, ""),
    ("closest-32", 30, ""),
    ("linear-10", 300, ""),
    ("linear-20", 50, ""),
    ("onoff-20", 2, ""),
    ("equations-25", 20, ""),
    ("parabolic-4", 200, "--method witzgall --pivot-limit 20000"),
    ("closest-16", 200, "--best 2"),
    ("portfolio-8", 200, f"--certificates {os.devnull}"),
]


class GateError(Exception):
    """The counts could not be taken or compared."""


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    flags: list[str]


@dataclass(frozen=True)
class Counts:
    instructions: int
    pivots: int
    nodes: int
    input: str
    """A hash of the instances."""
    answers: str
    """A hash of each status and optimum, so that speed cannot be bought with a wrong answer."""


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def install_valgrind() -> None:
    if shutil.which("valgrind"):
        return
    if not shutil.which("apt-get"):
        raise GateError("valgrind is missing; install it with your system's package manager")
    apt = ["apt-get", "-qq"] if os.geteuid() == 0 else ["sudo", "apt-get", "-qq"]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", "valgrind"], check=True)


def measure(latus: Path, case: Case) -> Counts:
    profile = FOLDER / (re.sub(r"\W+", "-", case.name).strip("-")[-150:] + ".callgrind")
    valgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={profile}"]
    solve = [str(latus), "solve", str(case.path), "--threads", "1", "--format", "jsonl", *case.flags]
    run = subprocess.run(valgrind + solve, check=False, capture_output=True, text=True)
    if run.returncode not in (0, 3):
        raise GateError(f"{case.name}: latus ended with code {run.returncode}: {run.stderr.strip()}")
    results = [json.loads(line) for line in run.stdout.split("\n") if line]
    if any("time limit" in (result["message"] or "") for result in results):
        raise GateError(f"{case.name}: an instance met the time limit, so the counts would depend on the clock")
    total = re.search(r"^summary: (\d+)", profile.read_text(errors="replace"), re.MULTILINE)
    if not total or not results:
        raise GateError(f"{case.name}: nothing was counted")
    # The lines that --best adds repeat their instance's counts.
    firsts = [result for result in results if result.get("rank") in (None, 1)]
    answers = [(result["status"], result["status"] == "optimal" and result["objective"]) for result in results]
    return Counts(
        instructions=int(total[1]),
        pivots=sum(result["pivots"] for result in firsts),
        nodes=sum(result["nodes"] for result in firsts),
        input=digest(case.path.read_bytes()),
        answers=digest(json.dumps(answers).encode()),
    )


def faults(now: Counts, then: Counts | None) -> list[str]:
    """Why a case fails; empty if it passes."""
    if then is None:
        return ["not in the baseline"]
    if now.input != then.input:
        return ["the instances differ from the baseline's"]
    worse = [c for c in COUNTERS if 100 * getattr(now, c) > (100 + TOLERANCE_PERCENT) * getattr(then, c)]
    return [f"more {counter}" for counter in worse] + ["other answers"] * (now.answers != then.answers)


def report(counts: dict[str, Counts], baseline: dict[str, Counts]) -> int:
    """Prints a line for each case, and returns how many fail."""

    def cell(name: str, counter: str) -> str:
        now, then = getattr(counts[name], counter), getattr(baseline.get(name), counter, 0)
        return f"{now:>14,} {f'{now / then - 1:+.1%}' if then else '':>7}"

    width = max(map(len, counts))
    print(" " * width, *(f"{counter:>14} {'':>7}" for counter in COUNTERS))
    failed = 0
    for name, now in counts.items():
        found = faults(now, baseline.get(name))
        failed += bool(found)
        print(name.ljust(width), *(cell(name, c) for c in COUNTERS), "FAILED: " + ", ".join(found) if found else "ok")
    return failed


def read_baseline(path: Path) -> dict[str, Counts]:
    try:
        stored = json.loads(path.read_text())
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is {stored['format']}, and this script reads {FORMAT}")
        if stored["machine"] != platform.machine():
            raise ValueError(f"it counts {stored['machine']} instructions, and this machine is {platform.machine()}")
        return {name: Counts(**counts) for name, counts in stored["cases"].items()}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GateError(f"cannot use the baseline {path}: {error}; --refresh writes a new one") from error


def write_baseline(path: Path, counts: dict[str, Counts]) -> None:
    cases = {name: asdict(case) for name, case in counts.items()}
    path.write_text(json.dumps({"format": FORMAT, "machine": platform.machine(), "cases": cases}, indent=2) + "\n")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="your own instance files, in place of the project's sets")
    parser.add_argument("--baseline", type=Path, help="the file of accepted counts")
    parser.add_argument("--refresh", action="store_true", help="write the baseline instead of checking it")
    parser.add_argument("--flags", type=shlex.split, default=[], help="for latus solve, as in --flags='--best 2'")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    if args.files and not args.baseline:
        parser.error("your own files need a --baseline of their own")
    return args


def main() -> int:
    args = parse_arguments()
    baseline_path = args.baseline or ROOT / "benches" / "gate.json"
    baseline = {} if args.refresh else read_baseline(baseline_path)
    install_valgrind()
    FOLDER.mkdir(parents=True, exist_ok=True)
    latus = args.latus or build("latus")
    cases = [Case(str(path), path, args.flags) for path in args.files] or [
        Case(f"{name} {flags}".strip(), generate(name, count, SEED, FOLDER), flags.split() + args.flags)
        for name, count, flags in CASES
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        counts = dict(pool.map(lambda case: (case.name, measure(latus, case)), cases))
    if args.refresh:
        write_baseline(baseline_path, counts)
        print(f"wrote {len(counts)} cases to {baseline_path}")
        return 0
    failed = report(counts, baseline)
    print(f"gate: {len(counts) - failed} passed, {failed} failed")
    if failed:
        print("If the change is meant, repeat the command with --refresh and commit the baseline.")
    return int(failed > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (GateError, OSError, subprocess.CalledProcessError) as problem:
        sys.exit(f"error: {problem}")
