"""What the measuring scripts share: the release binaries, and generated instance sets."""

from __future__ import annotations

import functools
import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@functools.cache
def build(package: str) -> Path:
    """Builds the binary that has its package's name, and returns its path."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    built = subprocess.run([*command, "-p", package, "--bin", package], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    messages = [json.loads(line) for line in built.stdout.splitlines()]
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def generate(name: str, count: int, seed: int, folder: Path) -> Path:
    """Writes `count` instances of a set such as portfolio-8 into the folder."""
    path = folder / f"{name}-{count}.csv"
    with path.open("wb") as file:
        command = [str(build("latus-bench")), "generate", name, "--count", str(count), "--seed", str(seed)]
        subprocess.run(command, stdout=file, check=True)
    return path
