"""Spreads files or array batches over a dask.distributed cluster.

Each partition is one task, which writes one CSV file of results. The file appears whole or not at all, so a task that
runs twice, because its worker died, loses and doubles nothing. The same call, made again, solves only the partitions
that have no file yet.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from latus import _native
from latus._arrays import Numbers
from latus._earlier import earlier_models
from latus._folder import Folder
from latus._model import Model, build
from latus._options import FileOptions, Files, Settings, StrPath, as_path, check_count, existing, split
from latus._solve import Arguments

try:
    from distributed import Client
except ImportError as error:
    raise ImportError("latus.dask needs dask.distributed; install latus with its extra, as in latus[dask]") from error

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["solve_batch", "solve_files"]

# As the command's --digits.
Digits: TypeAlias = int | Literal["exact"] | None


def solve_files(
    client: Client,
    paths: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    partitions: int = 64,
    digits: Digits = None,
    **options: Unpack[FileOptions],
) -> list[Path]:
    """Solves files or folders as `latus.solve_file` does, and returns the files of results that it wrote in `output`.

    Small files are grouped and large ones are split into shards, to make about `partitions` tasks of equal size. The
    inputs and the output have to be at the same paths on every worker.
    """
    settings, reading = split(options, FileOptions)
    check_count("partitions", partitions, least=1)
    _native.solve(Files((), **reading), Settings())
    files = [file for path in existing(paths) for file in instance_files(Path(path).absolute())]
    folder = Path(as_path("output", output)).absolute()
    if any(file.parent.resolve() == folder.resolve() for file in files):
        raise ValueError(f"output is {folder}, which holds an input; choose a folder of its own")
    stamps = {str(file): file.stat() for file in files}
    parts = [Files(group, shard, **reading) for group, shard in plan(files, partitions)]
    inputs = [parts, [(stamp.st_size, stamp.st_mtime_ns) for stamp in stamps.values()]]
    return run(client, parts, settings, digits, folder, [inputs])


def solve_batch(
    client: Client,
    output: StrPath,
    c: Numbers | None = None,
    *,
    partitions: int = 64,
    digits: Digits = None,
    **arguments: Unpack[Arguments],
) -> list[Path]:
    """Solves stacked arrays as `latus.solve_batch` does, and returns the files of results that it wrote in `output`.

    Each of at most `partitions` tasks takes consecutive instances, and the `instance` column has their indices. The
    output has to be at the same path on every worker.
    """
    settings, problem = split(arguments, Arguments)
    check_count("partitions", partitions, least=1)
    # An iterator could be read only once.
    problem.update({name: list(value) for name, value in problem.items() if isinstance(value, Iterator)})
    model = build(c, problem, is_batch=True)
    _native.check_model(model)
    size = max(math.ceil(model.count / partitions), 1)
    parts = [model.part(start, min(start + size, model.count)) for start in range(0, model.count, size)]
    inputs = ([size, described] for described in chain([model], earlier_models(c, problem)))
    return run(client, parts, settings, digits, Path(as_path("output", output)).absolute(), inputs)


def instance_files(path: Path) -> list[Path]:
    files = _native.files_in(path) if path.is_dir() else [path]
    if not files:
        raise FileNotFoundError(f"{path}: the folder has no CSV, LP or MPS file")
    return files


def plan(files: list[Path], partitions: int) -> Iterator[tuple[tuple[str, ...], tuple[int, int]]]:
    """The files and the shard of each task."""
    sizes = [max(file.stat().st_size, 1) for file in files]
    share = sum(sizes) / partitions
    group: list[str] = []
    filled = 0
    for file, size in zip(files, sizes, strict=True):
        if group and filled + size > share:
            yield tuple(group), (1, 1)
            group, filled = [], 0
        # An LP or MPS file is one instance.
        shards = 1 if {".lp", ".mps"} & {suffix.lower() for suffix in file.suffixes[-2:]} else round(size / share)
        if shards > 1:
            yield from (((str(file),), (index + 1, shards)) for index in range(shards))
        else:
            group.append(str(file))
            filled += size
    if group:
        yield tuple(group), (1, 1)


def run(
    client: Any,
    parts: Iterable[Files | Model],
    settings: Settings,
    digits: Digits,
    output: Path,
    inputs: Iterable[object],
) -> list[Path]:
    """`inputs` describes them as this release does, and then as earlier ones did."""
    if settings.certify:
        raise ValueError("latus.dask keeps no certificates; verify=True checks each answer on its worker")
    if settings.duals or settings.callback or settings.start is not None or not isinstance(settings.log, bool):
        raise ValueError("latus.dask takes no duals, callback or start, and as a log only the workers' standard error")
    if digits not in (None, "exact"):
        check_count("digits", digits, least=1)
    _native.solve(Files(()), settings)
    # What changes no result is left out of the folder's hash, and so is a tolerance of 0.
    recorded = replace(settings, threads=None, log=False, tolerance=settings.tolerance or None)
    options = [
        replace(recorded, memory_limit=settings.memory_limit or _native.MEMORY_LIMIT),
        *([] if digits is None else [digits]),
    ]
    folder = Folder.claim(output, ([described, *options] for described in inputs))
    # A worker runs one task on each of its threads.
    settings = replace(settings, threads=settings.threads or 1)
    tasks = {folder.part(index): Task(part, settings, digits, folder) for index, part in enumerate(parts)}
    futures = [client.submit(task, path, pure=False) for path, task in tasks.items() if not path.exists()]
    try:
        client.gather(futures)
    except BaseException:
        client.cancel(futures)
        raise
    folder.close()
    missing = [path for path in tasks if not path.exists()]
    if missing:
        raise FileNotFoundError(f"{missing[0]} was written but is not here; put output on a shared file system")
    return list(tasks)


class Task:
    """One partition. It is an object of its own so that dask does not search its arrays for other tasks."""

    def __init__(self, source: Files | Model, settings: Settings, digits: Digits, folder: Folder) -> None:
        self.source, self.settings, self.folder = source, settings, folder
        self.digits = None if digits is None else str(digits)

    def __call__(self, path: Path) -> None:
        self.folder.check()
        # A worker that died may have finished this task before the scheduler heard of it.
        if path.exists():
            return
        if isinstance(self.source, Files):
            existing(self.source.paths)
        try:
            self.folder.publish(
                path, lambda draft: _native.solve_to_csv(self.source, self.settings, self.digits, draft)
            )
        except FileNotFoundError:
            # The drafts are gone: another call has taken the folder, or the same call has finished elsewhere.
            self.folder.check()
            if not path.exists():
                raise
