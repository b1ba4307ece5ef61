"""The gate as a user runs it, with the real solver under callgrind."""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    not shutil.which("valgrind") and "CI" not in os.environ, reason="it needs valgrind, which the gate installs in CI"
)

SET = "kind,rhs,x,y\nmax,,3,2\n<=,17,4,3\n"


@pytest.fixture
def gate(root, binary, tmp_path):
    """Runs the gate in a folder with ./latus and a.csv, and with another program called latus on PATH."""
    (tmp_path / "a.csv").write_text(SET)
    (tmp_path / "latus").symlink_to(binary)
    (tmp_path / "bin").mkdir()
    script(tmp_path / "bin/latus", "exit 7")
    environment = {**os.environ, "PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}

    def run(words, latus="./latus"):
        command = [sys.executable, root / "scripts/gate.py", "--baseline", "base.json", "--latus", latus]
        return subprocess.run(command + words.split(), cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def cases(folder):
    return json.loads((folder / "base.json").read_text())["cases"]


def test_a_path_is_a_path_and_a_bare_name_is_on_path(gate):
    assert gate("a.csv --refresh").returncode == 0
    assert "ended with code 7" in gate("a.csv", latus="latus").stderr
    assert "no program" in gate("a.csv", latus="./none").stderr


@pytest.mark.parametrize("body", ['exec ./latus "$@"', 'ls / >/dev/null; ./latus "$@"; exit $?'])
def test_behind_a_wrapper_the_solver_is_counted(gate, tmp_path, body):
    (tmp_path / "a.csv").write_text(
        "instance,kind,rhs,x,y\n" + "".join(f"p{i},max,,3,2\n,<=,{i},4,3\n" for i in range(999))
    )
    gate("a.csv --refresh")
    direct = cases(tmp_path)["a.csv"]["instructions"]
    script(tmp_path / "wrapper", body)
    assert gate("a.csv --refresh", latus="./wrapper").returncode == 0
    assert cases(tmp_path)["a.csv"]["instructions"] == pytest.approx(direct, rel=0.02)


def test_a_program_that_only_prints_answers_is_refused(gate, tmp_path):
    answer = {"status": "optimal", "objective": "12", "pivots": 1, "nodes": 0, "message": None}
    script(tmp_path / "cache", f"echo {shlex.quote(json.dumps(answer))}")
    run = gate("a.csv --refresh --summary job.md", latus="./cache")
    assert run.returncode == 1 and "the solver ran in 0 processes" in run.stderr
    assert "not measured" in (tmp_path / "job.md").read_text() and not (tmp_path / "base.json").exists()


def test_a_folder_is_its_files_and_a_lost_one_fails(gate, tmp_path):
    (tmp_path / "sets").mkdir()
    assert "has no CSV" in gate("sets --refresh").stderr
    for name in ("one.csv", "t|wo.CSV", "._one.csv", "notes.txt"):
        (tmp_path / "sets" / name).write_text(SET)
    gate("sets --refresh")
    assert list(cases(tmp_path)) == ["sets/one.csv", "sets/t|wo.CSV"]

    (tmp_path / "sets/t|wo.CSV").unlink()
    (tmp_path / "job.md").write_text("an earlier step\n")
    run = gate("sets --summary job.md")
    assert run.returncode == 1 and "gate: 1 passed, 1 failed" in run.stdout
    earlier, _, title, _, header, rule, kept, lost = (tmp_path / "job.md").read_text().splitlines()
    assert (earlier, title) == ("an earlier step", "### latus gate: 1 passed, 1 failed")
    assert header.count("|") == rule.count("|") == kept.count("|") == 9 and kept.endswith("| ok |")
    assert lost.startswith("| sets/t\\|wo.CSV |") and lost.endswith("| FAILED: in the baseline, but not run |")

    run = gate("sets --subset")
    assert run.returncode == 0 and "1 passed, 0 failed, 1 not run" in run.stdout


def test_a_baseline_of_release_0_1_still_gates(gate, tmp_path):
    counts = {
        "instructions": 10**9,
        "pivots": 100,
        "nodes": 100,
        "input": "ddd91696a1969afc",
        "answers": "002f6500a27350f2",
    }
    stored = {"format": 1, "machine": platform.machine(), "cases": {"a.csv": counts}}
    (tmp_path / "base.json").write_text(json.dumps(stored))
    assert gate("a.csv").returncode == 0
    counts["instructions"] = 1000
    (tmp_path / "base.json").write_text(json.dumps(stored))
    assert "FAILED: more instructions" in gate("a.csv").stdout
