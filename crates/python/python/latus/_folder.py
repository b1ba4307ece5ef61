"""The output folder of a dask run, which holds the results of one call only.

A run is known by a hash of its call. Every file is written in a folder of drafts that bears this hash, and is renamed
from there. A call that takes the output over first removes the drafts of all others, so a task that an interrupted call
left running has nothing to rename: no timing lets its part in.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from latus._arrays import plain_number

MANIFEST = "latus-run.json"
MANIFEST_VERSION = 1
# Arguments that count only where they are used, so that the hash of a call without them is that of release 0.1.
LATER_ARGUMENTS = {
    *("gap", "verify", "certify", "integrality", "indicators", "sos1", "sos2", "covariance"),
    *("absolute_gap", "tolerance", "duals", "log", "callback", "start", "pattern"),
}


@dataclass(frozen=True)
class Folder:
    path: Path
    run: str

    @classmethod
    def claim(cls, path: Path, call: Iterable[object]) -> Folder:
        """Marks the folder as this call's, or refuses it if it has results of another.

        `call` describes the call as this release does, and then as earlier ones did. A folder keeps the hash it has.
        """
        folders = (cls(path, hashlib.sha256(json.dumps(way, default=described).encode()).hexdigest()) for way in call)
        folder = next(folders)
        if folder.has_other_results():
            folder = next((earlier for earlier in folders if not earlier.has_other_results()), folder)
        folder.refuse_other_results()
        folder.drafts.mkdir(parents=True, exist_ok=True)
        for drafts in path.glob(".drafts-*"):
            if drafts != folder.drafts:
                remove(drafts)
        # A task of theirs may have finished meanwhile.
        folder.refuse_other_results()
        folder.publish(path / MANIFEST, lambda draft: write_to_disk(draft, folder.manifest))
        return folder

    @property
    def drafts(self) -> Path:
        return self.path / f".drafts-{self.run}"

    @property
    def manifest(self) -> str:
        return json.dumps({"version": MANIFEST_VERSION, "run": self.run}) + "\n"

    def part(self, index: int) -> Path:
        return self.path / f"part-{index:05}.csv"

    def has_other_results(self) -> bool:
        path = self.path / MANIFEST
        return any(self.path.glob("part-*.csv")) and not (path.exists() and path.read_text() == self.manifest)

    def refuse_other_results(self) -> None:
        if self.has_other_results():
            remove(self.drafts)
            raise FileExistsError(
                f"{self.path} has results of other inputs, options or partitions; choose another output"
            )

    def check(self) -> None:
        """Fails unless the folder is still this run's."""
        if not (self.path / MANIFEST).exists():
            raise FileNotFoundError(f"a worker does not see {self.path}; put output on a shared file system")
        if (self.path / MANIFEST).read_text() != self.manifest:
            raise FileExistsError(f"another call has taken {self.path}; give each its own output")

    def publish(self, path: Path, write: Callable[[Path], object]) -> None:
        draft = self.drafts / f"{path.stem}.{uuid.uuid4().hex}.partial"
        try:
            write(draft)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def close(self) -> None:
        self.check()
        remove(self.drafts)
        # Release 0.1 kept its drafts beside the results.
        for draft in self.path.glob(".part-*.partial"):
            draft.unlink(missing_ok=True)


def remove(drafts: Path) -> None:
    """It is renamed first, which shuts all of its tasks out at once."""
    with suppress(FileNotFoundError):
        shutil.rmtree(drafts.rename(drafts.with_name(f".drafts-{uuid.uuid4().hex}")), ignore_errors=True)


def write_to_disk(path: Path, text: str) -> None:
    with path.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def described(value: Any) -> object:
    """What stands in the hash for an object that JSON lacks."""
    if is_dataclass(value):
        parts = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {name: part for name, part in parts if name not in LATER_ARGUMENTS or is_used(part)}
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if type(value).__module__ == "numpy":
        with sys.modules["numpy"].printoptions(legacy=False):
            return str(value)
    return str(value if hasattr(value, "denominator") else plain_number(value))


def is_used(argument: object) -> bool:
    return not (argument is None or argument is False or (isinstance(argument, tuple) and not argument))
