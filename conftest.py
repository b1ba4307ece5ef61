"""What the tests of the Python package and of the scripts share."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def binary():
    """The command as `cargo test` builds it, unless LATUS_BINARY names another."""
    if "LATUS_BINARY" in os.environ:
        return Path(os.environ["LATUS_BINARY"]).absolute()
    build = ["cargo", "test", "--locked", "--no-run", "--test", "cli", "--message-format=json"]
    built = subprocess.run(build, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    binaries = [Path(message["executable"]) for message in map(json.loads, built) if message.get("executable")]
    return next(path for path in binaries if path.stem == "latus")
