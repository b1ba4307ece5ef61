#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["pyscipopt", "ortools", "fpylll", "cysignals", "daqp", "matplotlib"]
# ///
"""Time latus beside other solvers, one thread each, and check in exact arithmetic that the answers agree.

    pip install pyscipopt ortools fpylll cysignals daqp matplotlib
    scripts/compare.py
    scripts/compare.py mixed structured --peers scip daqp
    scripts/compare.py portfolio-8 mine.csv --peers scip gurobi
    scripts/compare.py --markdown table.md --chart chart.svg

latus is timed as a whole process on the whole set, reading and writing included. A peer is timed inside its solve call
only, on the set's first instances until its seconds are spent. An instance that it does not finish counts as the time
so far, marks the mean with `>`, and gives no ratio. The exit code is 1 if any answer puts latus in doubt.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from comparison import instances
from comparison.agreement import Disagreement, judge
from comparison.peers import PEERS, Peer
from comparison.report import Row, Timing, draw, markdown
from workspace import GROUPS, build, generate, median_seconds

# Building a peer's model in Python takes far longer than a quick peer's solve.
MOST_PEER_INSTANCES = 200


def run_latus(latus: Path, path: Path, limit: float) -> tuple[Timing, list[dict[str, Any]]]:
    """The time of runs that write CSV, and the results of one more that writes JSON."""
    command = [str(latus), "solve", str(path), "--threads", "1", "--time-limit", str(limit)]
    seconds = median_seconds(command)
    run = subprocess.run([*command, "--format", "jsonl", "--digits", "exact"], check=False, capture_output=True)
    results = [json.loads(line) for line in run.stdout.splitlines()]
    if not results:
        sys.exit(f"error: {path} has no instances")
    return Timing(seconds, len(results), sum(result["status"] == "limit" for result in results)), results


def run_peer(peer: Peer, path: Path, results: list[dict[str, Any]], seconds: float, row: Row) -> list[str]:
    """Adds the peer's time and verdicts to the row, and returns the disagreements."""
    timing, disagreements = Timing(), []
    for instance, result in islice(zip(instances.read(path), results, strict=True), MOST_PEER_INSTANCES):
        answer = peer.solve(instance, seconds)
        if answer is None:
            continue
        row.peers[peer.title] = timing
        timing.seconds += answer.seconds
        timing.instances += 1
        timing.unfinished += answer.status == "limit"
        try:
            verdict = judge(instance, result, answer)
        except Disagreement as disagreement:
            verdict = "DISAGREE"
            disagreements.append(f"{row.name} {instance.name}, {peer.title}: {disagreement}")
        row.verdicts[verdict.replace("peer", peer.title)] += 1
        if timing.seconds >= seconds:
            break
    return disagreements


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "sets", nargs="*", default=["integer"], help=f"sets such as mimo-16, your own files, or {', '.join(GROUPS)}"
    )
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=["scip", "cpsat", "fplll"])
    parser.add_argument(
        "--seconds", type=float, default=4, help="any solver's time for an instance, and a peer's for a set"
    )
    parser.add_argument("--count", type=int, help="instances in each generated set")
    parser.add_argument("--seed", type=int, default=1, help="of the generated sets")
    parser.add_argument("--markdown", type=Path, help="write the table here too")
    parser.add_argument("--chart", type=Path, help="draw the table as SVG")
    parser.add_argument("--latus", type=Path, help="the binary to measure; by default a release build of this checkout")
    args = parser.parse_args()
    for module in [PEERS[name].module for name in args.peers] + ["matplotlib"] * bool(args.chart):
        try:
            import_module(module)
        except ImportError as error:
            parser.error(f"{error}; install it with pip, or choose other --peers")
    return args


def main() -> int:
    args = parse_arguments()
    sys.set_int_max_str_digits(0)
    latus = args.latus or build("latus")
    peers = [PEERS[name] for name in dict.fromkeys(args.peers)]
    rows, disagreements = [], []
    counts = {name: count for group in GROUPS.values() for name, count in group.items()}
    for name in (name for word in args.sets for name in GROUPS.get(word, [word])):
        with tempfile.TemporaryDirectory() as folder:
            if Path(name).is_file():
                path = Path(folder) / "plain.csv"
                subprocess.run([latus, "convert", name, path], check=True)
            else:
                path = generate(name, args.count or counts.get(name, 200), args.seed, Path(folder))
            timing, results = run_latus(latus, path, args.seconds)
            row = Row(name, timing)
            for peer in peers:
                disagreements += run_peer(peer, path, results, args.seconds, row)
        print(f"{name}: {row.lead()}", file=sys.stderr)
        rows.append(row)

    titles = [peer.title for peer in peers]
    print(markdown(rows, titles), end="")
    if args.markdown:
        args.markdown.write_text(markdown(rows, titles), encoding="utf-8")
    if args.chart:
        draw(rows, titles, args.chart)
    for disagreement in disagreements:
        print(f"error: {disagreement}", file=sys.stderr)
    return int(bool(disagreements))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, instances.Unsupported, subprocess.CalledProcessError) as problem:
        sys.exit(f"error: {problem}")
