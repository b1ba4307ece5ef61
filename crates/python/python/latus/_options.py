"""How to solve, and how to read files."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, TypeAlias, TypedDict

StrPath: TypeAlias = str | os.PathLike[str]


class Options(TypedDict, total=False):
    method: Literal["auto", "witzgall", "search"]
    time_limit: float | None
    pivot_limit: int | None
    memory_limit: int
    best: int | None
    threads: int | None


class FileOptions(Options, total=False):
    input_format: Literal["csv", "lp", "mps"] | None
    delimiter: str | None
    decimal: Literal["point", "comma", ".", ","] | None
    encoding: str | None
    empty: str | None


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    time_limit: float | None = 60
    pivot_limit: int | None = None
    memory_limit: int = 1024
    best: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise ValueError(f"time_limit is {self.time_limit!r}; give seconds, or None for no limit")
        check_count("memory_limit", self.memory_limit, least=1)
        for name, least in [("pivot_limit", 0), ("best", 1), ("threads", 1)]:
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)


@dataclass(frozen=True)
class Files:
    paths: tuple[str, ...]
    shard: tuple[int, int] = (1, 1)
    input_format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    empty: str | None = None


def check_count(name: str, value: Any, least: int) -> None:
    if not hasattr(value, "__index__") or not least <= operator.index(value) < 2**63:
        raise ValueError(f"{name} is {value!r}; give an integer of at least {least}")


def existing(paths: StrPath | Iterable[StrPath]) -> tuple[str, ...]:
    """The paths as text. One that does not exist raises FileNotFoundError."""
    listed = tuple(os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths))
    for path in listed:
        os.stat(path)
    return listed


def split(arguments: Mapping[str, Any], known: Any) -> tuple[Settings, Any]:
    """The settings among a call's keyword arguments, and the others. `known` is the TypedDict of all that it takes."""
    for name in arguments:
        if name not in known.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {name!r}; expected one of {sorted(known.__optional_keys__)}")
    others = dict(arguments)
    return Settings(**{f.name: others.pop(f.name) for f in fields(Settings) if f.name in others}), others
