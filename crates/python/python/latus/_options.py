"""How to solve, and how to read files. Types are checked here; the defaults and the conflicts are the engine's."""

from __future__ import annotations

import operator
import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

from latus import _native
from latus._arrays import Number

StrPath: TypeAlias = str | os.PathLike[str]


class Stream(Protocol):
    def write(self, text: str, /) -> object: ...


Log: TypeAlias = bool | Stream | Callable[[str], object]
Callback: TypeAlias = Callable[[_native.Progress], object]


class Options(TypedDict, total=False):
    method: Literal["auto", "witzgall", "search"]
    time_limit: float | None
    pivot_limit: int | None
    memory_limit: int | None
    best: int | None
    threads: int | None
    gap: Number | None
    verify: bool
    certify: bool
    absolute_gap: Number | None
    tolerance: Number | None
    duals: bool
    log: Log
    callback: Callback | None
    start: Any


class FileOptions(Options, total=False):
    input_format: Literal["csv", "lp", "mps"] | None
    delimiter: str | None
    decimal: Literal["point", "comma", ".", ","] | None
    encoding: str | None
    empty: str | None


class RoundingWarning(UserWarning):
    """The answer holds for the numbers as given, but their rounding may have changed it."""

    __module__ = "latus"


class BadOption(TypeError, ValueError):
    """An option of a wrong type, or out of its range."""


def refusal(name: str, value: object, wanted: str) -> BadOption:
    return BadOption(f"{name} is {reprlib.repr(value)}; give {wanted}")


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    time_limit: float | None = _native.TIME_LIMIT
    pivot_limit: int | None = None
    memory_limit: int | None = None
    best: int | None = None
    threads: int | None = None
    gap: Number | None = None
    verify: bool = False
    certify: bool = False
    absolute_gap: Number | None = None
    tolerance: Number | None = None
    duals: bool = False
    log: Log = False
    callback: Callback | None = None
    start: Any = None
    """As the user gave it, until the variables are known. The extension takes `latus._start.Starts`."""

    def __post_init__(self) -> None:
        if not isinstance(self.method, str):
            raise refusal("method", self.method, '"auto", "witzgall" or "search"')
        seconds = self.time_limit
        # False could mean no limit as well as no time.
        if seconds is not None and (seconds is False or not (isinstance(seconds, Real) and seconds >= 0)):
            raise refusal("time_limit", seconds, "seconds, or None for no limit")
        for name, least in [("pivot_limit", 0), ("memory_limit", 1), ("best", 1), ("threads", 1)]:
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        for name in ("gap", "absolute_gap", "tolerance"):
            if getattr(self, name) is not None and is_bool(getattr(self, name)):
                raise refusal(name, getattr(self, name), "a number, such as 1e-6")
        for name in ("verify", "certify", "duals"):
            if getattr(self, name) is not False:
                object.__setattr__(self, name, switch(name, getattr(self, name)))
        if not (self.log is False or callable(self.log) or hasattr(self.log, "write")):
            object.__setattr__(self, "log", switch("log", self.log))
        if not (self.callback is None or callable(self.callback)):
            raise refusal("callback", self.callback, "a function that takes a latus.Progress")

    @property
    def write_line(self) -> Callable[[str], object] | None:
        if isinstance(self.log, bool):
            return line_writer(sys.stderr) if self.log else None
        return self.log if callable(self.log) else line_writer(self.log)

    @property
    def tell_progress(self) -> Callable[[_native.Progress], bool] | None:
        """Only True stops the search, so that the count that a `write` returns does not."""
        callback = self.callback
        return None if callback is None else lambda progress: is_bool(answer := callback(progress)) and bool(answer)


def line_writer(*streams: Stream) -> Callable[[str], None]:
    def write_line(line: str) -> None:
        for stream in streams:
            stream.write(f"{line}\n")
            if hasattr(stream, "flush"):
                stream.flush()

    return write_line


@dataclass(frozen=True)
class Files:
    paths: tuple[str, ...]
    shard: tuple[int, int] = (1, 1)
    input_format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    empty: str | None = None

    def __post_init__(self) -> None:
        for name in ("input_format", "delimiter", "decimal", "encoding", "empty"):
            if not isinstance(getattr(self, name), str | None):
                raise refusal(name, getattr(self, name), "a str")


def is_bool(value: object) -> bool:
    """Whether it is Python's or NumPy's truth value."""
    return isinstance(value, bool) or (getattr(value, "dtype", None) == "bool" and getattr(value, "shape", 0) == ())


def as_integer(value: Any) -> int | None:
    try:
        return None if is_bool(value) else operator.index(value)
    except TypeError:
        return None


def switch(name: str, value: Any) -> bool:
    """An option that is on or off.

    Truthiness alone would not do, since `"False"`, `[False]` and -1 are true. It is taken where it cannot mislead: for
    0 and 1 of any type, for what is empty, and for words that say yes.
    """
    if isinstance(value, str):
        is_clear = value.lower() in ("", "1", "true", "yes") or (name == "maximize" and value.lower().startswith("max"))
    elif isinstance(value, list | tuple | set | dict):
        is_clear = not value
    else:
        is_clear = value is None or is_zero_or_one(value)
    if not is_clear:
        raise refusal(name, value, "True or False")
    return bool(value)


def is_zero_or_one(value: Any) -> bool:
    try:
        return bool(value == 0 or value == 1)
    except (TypeError, ValueError, ArithmeticError):
        return False


def check_count(name: str, value: Any, least: int) -> None:
    count = int(value) if isinstance(value, bool) else as_integer(value)
    if count is None or not least <= count < 2**63:
        raise refusal(name, value, f"an integer of at least {least}")


def check_shard(shard: Any) -> tuple[int, int]:
    try:
        index, count = shard
    except (TypeError, ValueError):
        raise refusal("shard", shard, "a pair (I, N), such as (2, 8)") from None
    check_count("shard[0]", index, least=1)
    check_count("shard[1]", count, least=index)
    return index, count


def as_path(name: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise refusal(name, path, "a str or a Path")
    return os.fsdecode(path)


def existing(paths: StrPath | Iterable[StrPath]) -> tuple[str, ...]:
    """The paths as text. One that does not exist raises FileNotFoundError."""
    is_one = isinstance(paths, str | bytes) or not isinstance(paths, Iterable)
    given: Any = [paths] if is_one else paths
    listed = tuple(as_path("path", path) for path in given)
    for path in listed:
        os.stat(path)
    return listed


def split(arguments: Mapping[str, Any], known: Any) -> tuple[Settings, Any]:
    """The settings among a call's keyword arguments, and the others. `known` is the TypedDict of all that it takes."""
    check_known(arguments, known)
    others = dict(arguments)
    return Settings(**{f.name: others.pop(f.name) for f in fields(Settings) if f.name in others}), others


def check_known(arguments: Mapping[str, Any], known: Any) -> None:
    for name in arguments:
        if name not in known.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {name!r}; expected one of {sorted(known.__optional_keys__)}")
