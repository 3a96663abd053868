"""Runs demos and the manual's examples as a user does: each in a process of its own."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "released"
CAD = Path(os.environ.get("GOLDFISH_CAD", ROOT.parent / "shared" / "cad"))


def unavailable(reason):
    """Skip a test for want of something; in CI, where nothing may be wanting, fail it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def python(*arguments, folder=None, ranks=None):
    """Run Python, under mpirun if `ranks` is given."""
    # os.environ lacks the variables that MPI may have set in this process, which would confuse it.
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(
            map(str, [ROOT / "tests/helpers", ROOT / "tests", os.environ.get("PYTHONPATH", ROOT)])
        ),
        # A rank that waits would else keep a core from the one that compiles, and from other tests.
        "OMPI_MCA_mpi_yield_when_idle": "1",
    }
    launcher = (
        ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
        if ranks
        else []
    )
    command = [*launcher, sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )


def output_of(*arguments, **options):
    done = python(*arguments, **options)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert "FAILED" not in done.stdout
    return done.stdout


def run(demo, folder, *arguments):
    """What a demo prints."""
    return output_of(ROOT / "demos" / f"{demo}.py", *arguments, folder=folder)


def compared(output):
    """Each result that a demo printed, with the reference beside it."""
    pairs = re.findall(r": ([-+\d.e]+) \([^()]*: ([-+\d.e]+)\)", output)
    assert pairs
    return np.array(pairs, dtype=float).T


def blocks(page):
    """The Python of a page. Blocks marked `py` need the reader's own files, and are left out."""
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def run_examples(page, folder):
    """What a page's examples print."""
    return output_of("-c", "\n".join(blocks(page)), folder=folder)


def code_of(path):
    """The Python of a demo, of a notebook's cells, or of a page's examples."""
    if path.suffix == ".md":
        return "\n".join(blocks(path))
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return text


def needs_a_run(name):
    """Whether a released file has code that today's lacks, or all were asked for.

    Other tests run today's demos and pages, and so cover the released ones that are the same.
    """
    if os.environ.get("GOLDFISH_ALL_RELEASED"):
        return True
    parts = [name, "demos/common.py"] if name.endswith(".py") else [name]
    return any(
        not (ROOT / part).exists() or code_of(ROOT / part) != code_of(RELEASED / part)
        for part in parts
    )
