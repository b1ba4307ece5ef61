"""Results as text for people, and the progress bar."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Context, Decimal, Inexact
from fractions import Fraction

from latus._native import Result
from latus._options import switch

# Longer values are rounded, and marked.
DIGITS = 15
# What is shown of a long list: this many entries at each end.
EDGE_ROWS = 5
EDGE_VARIABLES = 20
CELL_WIDTH = 60
ELLIPSIS = "..."


def number(value: int | Fraction) -> str:
    """The exact value if it is short, and else a rounded one after `~`."""
    context = Context(prec=DIGITS, Emin=-(10**9), Emax=10**9, traps=[], capitals=0)
    rounded = context.divide(Decimal(value.numerator), Decimal(value.denominator))
    if not context.flags[Inexact]:
        return context.to_sci_string(rounded)
    if max(abs(value.numerator), value.denominator) < 10 ** (DIGITS // 3):
        return str(value)
    return f"~{context.to_sci_string(rounded)}"


def shortened(text: str) -> str:
    return text if len(text) <= CELL_WIDTH else text[: CELL_WIDTH - len(ELLIPSIS)] + ELLIPSIS


def assignments(result: Result) -> list[str]:
    pairs = list((result.solution or {}).items())
    lines = [f"{name} = {number(value)}" for name, value in pairs[: 2 * EDGE_VARIABLES]]
    return lines + [f"{ELLIPSIS} and {len(pairs) - len(lines)} more"] * (len(pairs) > len(lines))


def value_of(result: Result) -> list[str]:
    objective, bound = result.objective, result.bound
    shown = [("objective", objective), ("bound", None if bound == objective else bound)]
    return [f"{name} {number(value)}" for name, value in shown if value is not None]


def one_line(result: Result) -> str:
    """`repr(result)`."""
    parts = [result.status, *value_of(result), shortened(", ".join(assignments(result))), result.message]
    return f"<latus.Result {result.name!r}: {', '.join(filter(None, parts))}>"


def report(result: Result) -> str:
    """`str(result)`: the verdict, and then a line for each variable."""
    verdict = ", ".join(filter(None, [result.status, *value_of(result), result.message]))
    return "\n  ".join([verdict, *assignments(result)])


def summary(results: Sequence[Result]) -> str:
    counts = ", ".join(f"{count} {status}" for status, count in Counter(r.status for r in results).most_common())
    return f"{len(results)} result{'s' * (len(results) != 1)}{': ' * bool(counts)}{counts}"


def cells(results: Sequence[Result]) -> list[list[str]]:
    """A header and a row for each result, less the middle of a long list."""

    def row(result: Result) -> list[str]:
        objective = "" if result.objective is None else number(result.objective)
        detail = "; ".join(filter(None, [result.message, ", ".join(assignments(result))]))
        return [shortened(result.name), result.status, objective, detail if result.x is None else shortened(detail)]

    header = ["instance", "status", "objective", "solution"]
    if len(results) <= 4 * EDGE_ROWS:
        return [header, *map(row, results)]
    return [header, *map(row, results[:EDGE_ROWS]), [ELLIPSIS, "", "", ""], *map(row, results[-EDGE_ROWS:])]


def table(results: Sequence[Result]) -> str:
    rows = cells(results) if results else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, summary(results)])


def html_table(results: Sequence[Result]) -> str:
    def line(tag: str, row: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    header, *rows = cells(results)
    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table><p>{summary(results)}</p>"


@contextmanager
def progress_bar(is_wanted: object, total: int | None) -> Iterator[Callable[[int], object] | None]:
    """Gives the function that takes the number of instances done, or None if no bar is wanted."""
    if not switch("progress", is_wanted):
        yield None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm; install latus with its extra, as in latus[progress]") from error
    with tqdm(total=total, unit=" instances", miniters=0) as bar:
        yield lambda done: bar.update(done - bar.n)
