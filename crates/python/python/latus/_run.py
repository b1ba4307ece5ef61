"""The call of the extension. Ctrl-C ends it in a KeyboardInterrupt whose `result` has what was found."""

from __future__ import annotations

import warnings

from latus import _native
from latus._display import progress_bar
from latus._model import Model
from latus._native import Result
from latus._options import Files, RoundingWarning, Settings
from latus._results import Results
from latus._start import with_starts


def run_one(source: Model | _native.Program | _native.Prepared, settings: Settings) -> Result:
    try:
        (result,) = _native.solve(source, settings)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = next(iter(vars(interrupt).get("result", ())), None)
        raise
    # Under tolerance="auto", the message tells if the exact answer is known to differ.
    if result.status == "within-tolerance" and "as it is written" in result.message:
        warnings.warn(f"the answer is within the tolerance: {result.message}", RoundingWarning, stacklevel=4)
    return result


def run_many(source: Model | Files, settings: Settings, progress: bool) -> Results:
    names, count = (source.names, source.count) if isinstance(source, Model) else (None, None)
    try:
        with progress_bar(progress, count) as advance:
            return Results(_native.solve(source, with_starts(settings, names), advance))
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = Results(vars(interrupt).get("result", ()))
        raise
