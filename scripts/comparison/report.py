"""The measurements as a Markdown table and as a chart."""

from __future__ import annotations

import os
import platform
import re
from collections import Counter
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path


@dataclass
class Timing:
    """One solver on one set."""

    seconds: float = 0.0
    instances: int = 0
    unfinished: int = 0

    @property
    def mean(self) -> float:
        return self.seconds / self.instances

    def __str__(self) -> str:
        unit, size = next(u for u in [("s", 1), ("ms", 1e-3), ("µs", 1e-6)] if self.mean >= u[1] or u[0] == "µs")
        return f"{'> ' if self.unfinished else ''}{three_digits(self.mean / size)} {unit}"


@dataclass
class Row:
    name: str
    latus: Timing
    peers: dict[str, Timing] = field(default_factory=dict)
    """By title; a peer that cannot express the set is missing."""
    verdicts: Counter[str] = field(default_factory=Counter)

    def lead(self) -> str:
        """latus's throughput as a multiple of the fastest peer's."""
        fastest = min(self.peers.values(), key=lambda timing: timing.mean, default=None)
        if fastest is None:
            return "–"
        if fastest.unfinished or self.latus.unfinished:
            return "did not finish"
        return f"{three_digits(fastest.mean / self.latus.mean)}×"


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE)
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"


def markdown(rows: list[Row], titles: list[str]) -> str:
    lines = [
        ["Set", "latus", *titles, "Against the fastest peer", "Answers"],
        ["---", *["---:"] * (len(titles) + 2), "---"],
    ]
    for row in rows:
        answers = ", ".join(f"{count} {verdict}" for verdict, count in sorted(row.verdicts.items()))
        lines.append([row.name, str(row.latus), *(str(row.peers.get(t, "–")) for t in titles), row.lead(), answers])
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    return f"{table}\nMean time per instance, on one thread of: {hardware()}.\n"


def draw(rows: list[Row], titles: list[str], path: Path) -> None:
    """A line for each set, with a mark for each solver on a logarithmic axis."""
    matplotlib = import_module("matplotlib")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "latus", "font.size": 10})
    figure = import_module("matplotlib.figure").Figure(figsize=(8, 1.4 + 0.32 * len(rows)), layout="constrained")
    axes = figure.subplots()
    timings = [{"latus": row.latus, **row.peers} for row in rows]
    styles = [("o", "#c2410c"), ("s", "#1d4ed8"), ("D", "#0f766e"), ("^", "#7e22ce"), ("v", "#525252")]
    for title, (marker, colour) in zip(["latus", *titles], styles, strict=False):
        axes.plot([], [], marker, color=colour, label=title)
        for y, timing in ((y, row[title]) for y, row in enumerate(timings) if title in row):
            axes.plot(timing.mean, y, marker, color=colour, markerfacecolor="white" if timing.unfinished else colour)
    slowest = max(timing.mean for row in timings for timing in row.values())
    axes.set(xscale="log", xlim=(1e-6, 2 * max(slowest, 10)), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel("Time per instance on one thread; a hollow mark is a lower bound")
    axes.set_xticks([10.0**e for e in range(-6, 2)], [str(Timing(1.0001 * 10.0**e, 1)) for e in range(-6, 2)])
    axes.minorticks_off()
    axes.set_yticks(range(len(rows)), [row.name for row in rows])
    leads = axes.secondary_yaxis("right")
    leads.set_yticks(range(len(rows)), [row.lead() for row in rows])
    leads.set_ylabel("latus against the fastest peer")
    axes.grid(color="#e5e5e5")
    figure.legend(loc="outside upper center", ncols=len(titles) + 1, frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)
