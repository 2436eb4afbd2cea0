"""An upgrade must never run a kernel that was compiled from the release before."""

import os
import subprocess
import sys
from pathlib import Path

CALLER = """
from pricing.numerics import kernel
from sample.inner import scale

@kernel
def scaled(x):
    return scale(x)
"""
INNER = """
from pricing.numerics import kernel
from sample.constants import FACTOR

@kernel
def scale(x):
    return FACTOR * x
"""
PROGRAM = "from sample.caller import scaled; print(scaled(1.0), sum(scaled.stats.cache_hits.values()))"


def test_a_cached_kernel_is_recompiled_when_something_that_it_imports_changes(tmp_path):
    package = tmp_path / "sample"
    package.mkdir()
    for name, source in {"__init__": "", "caller": CALLER, "inner": INNER}.items():
        (package / f"{name}.py").write_text(source)

    def answer_and_cache_hits(factor):
        (package / "constants.py").write_text(f"FACTOR = {factor}")
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])}
        return subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], env=environment, text=True).split()

    assert answer_and_cache_hits(2.0) == ["2.0", "0"]
    assert answer_and_cache_hits(2.0) == ["2.0", "1"]
    assert answer_and_cache_hits(3.0) == ["3.0", "0"]
