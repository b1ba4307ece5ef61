#!/usr/bin/env python3
"""Fail if latus does over 5% more work than its baseline says, or changes an answer. No clock is read.

    scripts/gate.py                                        the project's sets against benches/gate.json
    scripts/gate.py --refresh                              accept the present counts
    scripts/gate.py mine/ --baseline mine.json --refresh   your own files, or folders of them
    scripts/gate.py mine/ --baseline mine.json --summary table.md

Work is instructions under callgrind, pivots and nodes. Valgrind hides AVX-512, so the instructions are those of the
AVX2 path. The profiles stay in target/gate, for callgrind_annotate.
"""

from __future__ import annotations

import argparse
import functools
import hashlib
import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from workspace import ROOT, build, generate

FORMAT = 1
TOLERANCE_PERCENT = 5
COUNTERS = ("instructions", "pivots", "nodes")
FOLDER = ROOT / "target" / "gate"
SEED = 1
INSTANCE_FILE = re.compile(r"(?!\._|~\$).*\.(csv|lp|mps)(\.gz)?", re.IGNORECASE)
# The name of a method, which every build of the solver holds, with or without symbols.
SOLVER_MARK = b"witzgall"

# Set, instances, flags. The counts give each case some tens of millions of instructions, far above the start-up's.
# Tiny instances are pivoted side by side in the vector lanes, unless --timings asks for the time of each.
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
    ("rawmimo-16", 200, ""),
    ("rawclosest-16", 200, ""),
    ("rawportfolio-8", 200, ""),
    ("linear-10", 300, ""),
    ("linear-20", 50, ""),
    ("onoff-20", 2, ""),
    ("equations-25", 20, ""),
    ("cardinality-15", 50, ""),
    ("risk-15", 30, ""),
    ("robust-15", 20, ""),
    ("subset-12", 50, ""),
    ("hybrid-10", 20, ""),
    ("dispatch-15", 20, ""),
    ("baseline-12", 100, ""),
    ("shares-10", 20, ""),
    ("dense-16", 4, ""),
    ("apportion-100", 50, ""),
    ("flow-100", 10, ""),
    ("assignment-50", 10, ""),
    ("cut-40", 10, ""),
    ("grid-36", 5, ""),
    ("indefinite-10", 30, ""),
    ("planning-1200", 2, ""),
    ("surface-225", 2, ""),
    ("box-12", 10, ""),
    ("pooling-1", 4, "--gap 1e-6"),
    ("parabolic-3", 2000, "--timings"),
    ("parabolic-4", 200, "--method witzgall --pivot-limit 20000"),
    ("closest-16", 200, "--best 2"),
    ("portfolio-8", 200, f"--certificates {os.devnull}"),
    ("cardinality-15", 20, "--verify"),
    ("planning-1200", 2, "--verify"),
]
# Loops of `latus-bench control` on a prepared problem, with their steps.
LOOPS = [("smooth-10", 2000), ("switched-8", 2000)]


class GateError(Exception):
    """The counts could not be taken or compared."""


@dataclass(frozen=True)
class Case:
    name: str
    path: Path | None
    """None for a loop, whose flags are the whole command."""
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


def find_program(name: str) -> Path:
    """As a shell finds it: a name with a slash is a path, and any other is looked up on PATH."""
    found = shutil.which(name)
    if not found:
        hint = f"; for the file in this folder write ./{name}" if os.sep not in name and Path(name).is_file() else ""
        raise GateError(f"--latus {name} is no program that can be run{hint}")
    return Path(found).absolute()


def instance_files(path: Path) -> list[Path]:
    """A folder stands for the CSV, LP and MPS files directly in it, as it does for latus."""
    if not path.is_dir():
        if not path.is_file():
            raise GateError(f"{path} is neither a file nor a folder")
        return [path]
    files = sorted(file for file in path.iterdir() if INSTANCE_FILE.fullmatch(file.name) and not file.is_dir())
    if not files:
        raise GateError(f"{path} has no CSV, LP or MPS file")
    return files


@functools.cache
def holds_solver(path: Path) -> bool:
    return path.is_file() and SOLVER_MARK in path.read_bytes()


def solver_profile(case: Case, profiles: list[Path]) -> str:
    """The profile of the one process that ran the solver. The others are those of a wrapper and its commands."""
    found = []
    for profile in profiles:
        text = profile.read_text(errors="surrogateescape")
        objects = map(Path, re.findall(r"^c?ob=\(\d+\) (.+)", text, re.MULTILINE))
        found += [(text, path) for path in objects if holds_solver(path)]
    if len(found) != 1:
        raise GateError(f"{case.name}: the solver ran in {len(found)} processes under callgrind; give its binary")
    text, path = found[0]
    if ".so" in path.suffixes:
        raise GateError(
            f"{case.name}: this latus runs inside Python, whose instructions would hide the solver's; "
            "give the binary that cargo builds, or leave --latus out"
        )
    return text


def answer(result: dict[str, Any]) -> tuple[str, str | bool]:
    """What must not change: the status, an optimum, and the leading digits of a value within a tolerance."""
    if result["status"] == "within-tolerance":
        return result["status"], f"{float(round(Fraction(result['objective']), 4)):.4g}"
    return result["status"], result["status"] == "optimal" and result["objective"]


def measure(latus: Path, case: Case) -> Counts:
    solve = [str(latus), "solve", str(case.path), "--threads", "1", "--format", "jsonl", *case.flags]
    if case.path is None:
        solve = [str(build("latus-bench")), *case.flags]
    with tempfile.TemporaryDirectory() as scratch:
        callgrind = ["--tool=callgrind", "--trace-children=yes", f"--callgrind-out-file={scratch}/%p"]
        run = subprocess.run(["valgrind", "--quiet", *callgrind, *solve], check=False, capture_output=True, text=True)
        if run.returncode not in (0, 3):
            raise GateError(f"{case.name}: latus ended with code {run.returncode}: {run.stderr.strip()}")
        profile = solver_profile(case, list(Path(scratch).iterdir()))
    stem = re.sub(r"\W+", "-", case.name).strip("-")[-150:]
    (FOLDER / f"{stem}.callgrind").write_text(profile, errors="surrogateescape")
    results = [json.loads(line) for line in run.stdout.split("\n") if line]
    if any("time limit" in (result["message"] or "") for result in results):
        raise GateError(f"{case.name}: an instance met the time limit, so the counts would depend on the clock")
    total = re.search(r"^summary: (\d+)", profile, re.MULTILINE)
    if not total or not results:
        raise GateError(f"{case.name}: nothing was counted")
    # The lines that --best adds repeat their instance's counts.
    firsts = [result for result in results if result.get("rank") in (None, 1)]
    answers = [answer(result) for result in results]
    return Counts(
        instructions=int(total[1]),
        pivots=sum(result["pivots"] for result in firsts),
        nodes=sum(result["nodes"] for result in firsts),
        input=digest(case.path.read_bytes() if case.path else " ".join(case.flags).encode()),
        answers=digest(json.dumps(answers).encode()),
    )


def faults(now: Counts | None, then: Counts | None) -> list[str]:
    """Why a case fails; empty if it passes."""
    if now is None:
        return ["in the baseline, but not run"]
    if then is None:
        return ["not in the baseline"]
    if now.input != then.input:
        return ["the instances differ from the baseline's"]
    worse = [c for c in COUNTERS if 100 * getattr(now, c) > (100 + TOLERANCE_PERCENT) * getattr(then, c)]
    return [f"more {counter}" for counter in worse] + ["other answers"] * (now.answers != then.answers)


def table(counts: dict[str, Counts], baseline: dict[str, Counts], is_subset: bool) -> list[list[str]]:
    """A header, and a row for each case of the run or the baseline, which ends with its verdict."""
    rows = [["case", *(title for counter in COUNTERS for title in (counter, "change")), "verdict"]]
    for name in {**counts, **baseline}:
        now, then = counts.get(name), baseline.get(name)
        row = [name]
        for counter in COUNTERS:
            new, old = getattr(now, counter, 0), getattr(then, counter, 0)
            row += [f"{new:,}", f"{new / old - 1:+.1%}" if old else ""] if now else ["", ""]
        found = faults(now, then)
        rows.append([*row, "not run" if is_subset and not now else f"FAILED: {', '.join(found)}" if found else "ok"])
    return rows


def as_text(rows: list[list[str]]) -> str:
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths), verdict]) for name, *numbers, verdict in rows
    )


def as_markdown(rows: list[list[str]]) -> str:
    header, *body = ([re.sub(r"([\\|*_`<\[])", r"\\\1", cell) for cell in row] for row in rows)
    rule = ["---", *["---:"] * (len(header) - 2), "---"]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])


def report(
    counts: dict[str, Counts], baseline: dict[str, Counts], is_subset: bool = False, summary: Path | None = None
) -> int:
    """Prints a line for each case, and returns how many fail."""
    rows = table(counts, baseline, is_subset)
    passed, failed, skipped = (sum(row[-1].startswith(word) for row in rows) for word in ("ok", "FAILED", "not run"))
    total = f"gate: {passed} passed, {failed} failed" + (f", {skipped} not run" if skipped else "")
    print(as_text(rows), total, sep="\n")
    append(summary, f"### latus {total}\n\n{as_markdown(rows)}")
    return failed


def append(summary: Path | None, text: str) -> None:
    """Other steps of a CI job write to the same summary."""
    if summary:
        with summary.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"\n{text}\n")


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
    parser.add_argument("files", nargs="*", type=Path, help="your own files or folders, in place of the project's sets")
    parser.add_argument("--baseline", type=Path, help="the file of accepted counts")
    parser.add_argument("--refresh", action="store_true", help="write the baseline instead of checking it")
    parser.add_argument("--flags", type=shlex.split, default=[], help="for latus solve, as in --flags='--best 2'")
    parser.add_argument("--latus", help="the binary to measure, or a script that runs it; by default this checkout's")
    parser.add_argument("--subset", action="store_true", help="list the baseline's other cases without failing them")
    parser.add_argument("--summary", type=Path, metavar="FILE", help="append the table to this file, as Markdown")
    args = parser.parse_args()
    if args.files and not args.baseline:
        parser.error("your own files need a --baseline of their own")
    if args.subset and args.refresh:
        parser.error("--refresh replaces the whole baseline, so it cannot be combined with --subset")
    return args


def run(args: argparse.Namespace) -> int:
    baseline_path = args.baseline or ROOT / "benches" / "gate.json"
    baseline = {} if args.refresh else read_baseline(baseline_path)
    files = [file for path in args.files for file in instance_files(path)]
    latus = find_program(args.latus) if args.latus is not None else build("latus")
    install_valgrind()
    FOLDER.mkdir(parents=True, exist_ok=True)
    cases = [Case(str(path), path, args.flags) for path in files] or [
        Case(f"{name} {flags}".strip(), generate(name, count, SEED, FOLDER), flags.split() + args.flags)
        for name, count, flags in CASES
    ]
    if not files:
        cases += [Case(name, None, ["control", name, "--steps", str(steps), "--answers"]) for name, steps in LOOPS]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        counts = dict(pool.map(lambda case: (case.name, measure(latus, case)), cases))
    if args.refresh:
        write_baseline(baseline_path, counts)
        print(f"wrote {len(counts)} cases to {baseline_path}")
        return 0
    failed = report(counts, baseline, args.subset, args.summary)
    if failed:
        print("If the change is meant, repeat the command with --refresh and commit the baseline.")
    return int(failed > 0)


def main() -> int | str:
    args = parse_arguments()
    try:
        return run(args)
    except (GateError, OSError, json.JSONDecodeError, subprocess.CalledProcessError) as problem:
        with suppress(OSError):
            append(args.summary, f"### latus gate: not measured\n\n{problem}")
        return f"error: {problem}"


if __name__ == "__main__":
    sys.exit(main())
