"""Each walk runs from top to bottom, in an empty folder that holds a copy of the examples."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live_server import ROOT

LOCAL_SERVER = re.compile(r"(http://)?(localhost|127\.0\.0\.1):8000")
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block):
    """A command follows "$ ", and goes on after a backslash or a pipe. What it prints is checked if any is shown."""
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}
    steps = re.findall(r"^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    assert steps
    for command, shown in steps:
        ran = subprocess.run(command, shell=True, env=environment, text=True, capture_output=True, check=False)
        assert ran.returncode == 0, f"{command}\n{ran.stderr}"
        assert not shown or doctest.OutputChecker().check_output(shown.strip(), ran.stdout.strip(), LOOSELY), ran.stdout


def run_python(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "walk", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=LOOSELY).run(test, clear_globs=False)
    assert attempted
    assert not failed
    names.update(test.globs)


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "walks").glob("*.md")), ids=lambda page: page.name)
def test_a_walk_prints_what_it_shows(page, tmp_path, monkeypatch, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"^```(console|pycon)\n(.*?)^```", page.read_text(), re.S | re.M), {}
    assert blocks
    for language, shown in blocks:
        block = LOCAL_SERVER.sub(lambda _: request.getfixturevalue("server").url, shown)
        if language == "console":
            run_console(block)
        else:
            run_python(block, names)
