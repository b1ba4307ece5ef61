import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture(scope="session")
def command_line():
    """Runs the command that the package installs, and returns its output."""
    command = [sys.executable, "-m", "latus"]
    return lambda *words: subprocess.run([*command, *words], stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.fixture(scope="session")
def endless():
    """The arguments of a closest-vector problem that no method finishes in minutes."""
    random = np.random.default_rng(1)
    return {"A": random.integers(-999, 999, (90, 90)), "y": random.integers(-(10**6), 10**6, 90), "lower": None}
