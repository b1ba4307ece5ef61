import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def command_line():
    """Runs the binary that `cargo test` builds, and returns its output."""
    build = ["cargo", "test", "--locked", "--no-run", "--test", "cli", "--message-format=json"]
    built = subprocess.run(build, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    binaries = [m["executable"] for m in map(json.loads, built) if m.get("executable")]
    (binary,) = [path for path in binaries if Path(path).stem == "latus"]
    return lambda *words: subprocess.run([binary, *words], stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.fixture(scope="session")
def endless():
    """The arguments of a closest-vector problem that no method finishes in minutes."""
    random = np.random.default_rng(1)
    return {"A": random.integers(-999, 999, (90, 90)), "y": random.integers(-(10**6), 10**6, 90), "lower": None}
