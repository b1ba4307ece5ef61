"""The commands and the code of the manual print what it says."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


PAGES = [page.name for page in sorted((Path(__file__).parents[3] / "docs").glob("*.md")) if blocks(page, "pycon")]


@pytest.mark.parametrize("name", PAGES)
def test_the_code(root, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = doctest.DocTestParser().get_doctest("\n".join(blocks(root / "docs" / name, "pycon")), {}, name, None, 0)
    # A later HiGHS may well get the cases right that the manual shows it to get wrong.
    if not version("highspy").startswith("1.16."):
        page.examples = [example for example in page.examples if "**highs" not in example.source]
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(page)
    assert failed == 0 and attempted > 0


@pytest.mark.skipif(os.name != "posix", reason="it needs a shell")
def test_the_newcomers_commands(root, tmp_path):
    page = root / "docs/start.md"
    (tmp_path / "lots.csv").write_text(blocks(page, "csv")[0])
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert len(steps) == 3
    for command, output in steps:
        command = re.sub("^latus", f"{shlex.quote(sys.executable)} -m latus", command)
        assert (
            subprocess.run(command, shell=True, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True).stdout
            == output
        )
