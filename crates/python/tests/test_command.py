"""The `latus` command that the package installs."""

import os
import signal
import subprocess
import sys
import time

import latus
import pytest

COMMAND = [sys.executable, "-m", "latus"]


def test_it_has_the_commands_output_and_exit_codes(tmp_path):
    def run(*words, text=""):
        done = subprocess.run([*COMMAND, *words], input=text, capture_output=True, text=True, cwd=tmp_path)
        return done.returncode, done.stdout

    assert run("--version") == (0, f"latus {latus.__version__}\n")
    code, output = run("solve", "-", text="kind,x\nmin,2\nlower,3\n")
    assert code == 0 and output.splitlines()[1].startswith("stdin,optimal,6,6,")
    assert (run("solve", "none.csv")[0], run("solve")[0]) == (1, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_ends_it_as_a_shell_expects(tmp_path, endless):
    latus.write_csv(tmp_path / "a.csv", **endless)
    os.mkfifo(tmp_path / "pipe.csv")
    with subprocess.Popen(
        [*COMMAND, "solve", tmp_path / "pipe.csv"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            (tmp_path / "pipe.csv").write_bytes((tmp_path / "a.csv").read_bytes())
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=20)[1] and process.returncode == -signal.SIGINT
        finally:
            process.kill()


def test_the_package_imports_none_of_its_extras():
    extras = {"numpy", "pandas", "cvxpy", "pyomo", "pulp", "tqdm", "distributed"}
    code = f"import latus, sys; print(latus.solve([1], lower=2).x, {extras} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[2] set()\n"
