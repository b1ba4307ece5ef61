"""What the interfaces of the modelling tools share: their options, the clock, Ctrl-C, and the call of the solver."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from latus import _native
from latus._conflict import Found, find_conflict
from latus._native import Result
from latus._options import Options, RoundingWarning, Settings, StrPath, as_path, split
from latus._output import whole_file
from latus._program import Program, Refused, Value, Variable, has_more_digits
from latus._run import run_one
from latus._start import Starts, with_starts

T = TypeVar("T")

# The statuses that the tools report as optimal.
SOLVED = ("optimal", "within-gap", "within-tolerance")
# A number with more digits than this was probably computed in floats, and not typed.
TYPED_DIGITS = 13


class ToolOptions(Options, total=False):
    write_csv: StrPath | None


class OutOfTime(TimeoutError):
    """A solve ends as "limit" instead."""


class Kept:
    """The prepared problem of a model's last solve, for a next one that changes only costs, right sides and bounds."""

    def __init__(self) -> None:
        self.prepared: _native.Prepared | None = None
        self.settings: Settings | None = None

    def __reduce__(self) -> tuple[type[Kept], tuple[()]]:
        """A copy of the tool's model begins afresh."""
        return Kept, ()

    def attempt(self, model: _native.Program, settings: Settings) -> Result | None:
        """The result, if the factors that are kept give one."""
        if settings.tolerance == "auto" or settings.log or settings.callback or settings.start is not None:
            return None
        if self.prepared is None or settings != self.settings or not self.prepared.replace(model):
            self.prepared, self.settings = _native.Prepared(model, settings), settings
        return self.prepared.attempt()


class Call:
    """One solve. Its time limit covers the translation too.

    After Ctrl-C, `solve` returns the best point for the tool to load, and the `with` block ends in the interrupt.
    """

    def __init__(self, options: Mapping[str, Any], kept: Kept | None = None) -> None:
        # The tools compute in floats before latus sees a number.
        given = {**options, "tolerance": "auto"} if options.get("tolerance") is None else options
        self.settings, others = split(given, ToolOptions)
        self.path, self.kept = others.get("write_csv"), kept
        self.started = time.perf_counter()
        self.interrupt: KeyboardInterrupt | None = None

    def __enter__(self) -> Call:
        return self

    def __exit__(self, *error: object) -> None:
        if self.interrupt is not None:
            raise self.interrupt from None

    @property
    def has_gap(self) -> bool:
        return self.settings.gap is not None or self.settings.absolute_gap is not None

    @property
    def is_strict(self) -> bool:
        return self.settings.tolerance in (0, "0")

    def seconds_left(self) -> float | None:
        limit = self.settings.time_limit
        return None if limit is None else max(min(limit, 1e18) - (time.perf_counter() - self.started), 0)

    def timed(self, items: Iterable[T]) -> Iterator[T]:
        """The items, until the time is up."""
        deadline = None if (left := self.seconds_left()) is None else time.perf_counter() + left
        for item in items:
            if deadline is not None and time.perf_counter() >= deadline:
                raise OutOfTime("the time limit came before the model was translated")
            yield item

    def solve(
        self, program: Program, start: Mapping[int, Value] | None, duals: bool = False, is_start_optional: bool = False
    ) -> Result:
        """Any status but "error", which raises Refused. `start` has values for some of the variables."""
        program = replace(program, variables=distinct(program.variables))
        settings, model = self.settings, converted(program)
        if self.path is not None:
            with whole_file(as_path("write_csv", self.path)) as write:
                _native.write_csv(model, write)
        if self.kept and (quick := self.kept.attempt(model, settings)):
            return quick
        starts = None
        if settings.start is not None:
            starts = with_starts(settings, [variable.name for variable in program.variables]).start
        elif start:
            starts = Starts({None: {program.variables[j].name: value for j, value in start.items()}}, is_start_optional)
        settings = replace(settings, start=starts, duals=settings.duals or duals, time_limit=self.seconds_left())
        try:
            result = run_one(model, settings)
        except KeyboardInterrupt as interrupt:
            self.interrupt, result = interrupt, vars(interrupt)["result"]
            if result is None:
                raise
        if result.status == "error":
            raise Refused(result.message)
        if result.status == "infeasible" and "rounding" in result.message:
            warn_of_rounding(program)
        return result

    def explain(self, program: Program) -> Found:
        model = converted(replace(program, variables=distinct(program.variables)))
        try:
            return find_conflict(model, replace(self.settings, time_limit=self.seconds_left()))
        except ValueError as error:
            raise Refused(str(error)) from None


def converted(program: Program) -> _native.Program:
    try:
        return _native.Program(program)
    except ValueError as error:
        raise Refused(str(error)) from None


def stopped(name: str) -> Result:
    """The result of a model that did not reach the solver in time."""
    return _native.restore(1, [name, "", "limit", "search", "stopped at the time limit"], [], [], None, [0, 0])


def distinct(variables: list[Variable]) -> list[Variable]:
    """The tools allow two variables one name, and `Result.solution` does not."""
    used: set[str] = set()
    renamed = []
    for index, variable in enumerate(variables):
        while not variable.name or variable.name in used:
            variable = variable._replace(name=f"{variable.name}#{index}")
        used.add(variable.name)
        renamed.append(variable)
    return renamed


def looks_computed(numbers: Iterable[Value | None]) -> bool:
    return any(has_more_digits(number, TYPED_DIGITS) for number in numbers)


def warn_of_rounding(program: Program) -> None:
    """Names the likely places, where the solver has found that a little slack may make the program feasible."""
    suspects = [f"a bound of `{v.name}`" for v in program.variables if looks_computed([v.lower, v.upper])]
    suspects += [f"constraint `{r.name}`" for r in program.rows if looks_computed([r.rhs, *r.expression.numbers()])]
    if suspects:
        others = f" and {len(suspects) - 1} more" if len(suspects) > 1 else ""
        message = (
            f"the model is infeasible as written, but rounding alone may be the cause: {suspects[0]}{others} "
            'has numbers that were computed in floats; leave some slack there, or give tolerance="auto"'
        )
        warnings.warn(message, RoundingWarning, stacklevel=2)
