"""The demos, run as a user runs them."""

import re
import subprocess
import sys

import pytest
from conftest import ROOT


def run(demo, folder, *arguments):
    command = [sys.executable, ROOT / "demos" / f"{demo}.py", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Success" in done.stdout
    return done.stdout


def change(output):
    """The change of the objective in percent."""
    return float(re.search(r"\(([-+][\d.]+)%\)", output)[1])


def test_wing_thickness_builds_its_own_wing(tmp_path):
    assert change(run("wing_thickness", tmp_path, "--size", "0.4")) < 0
    assert (tmp_path / "wing.vtu").exists()


def test_wing_thickness_takes_a_cad_file(tmp_path, cad):
    file = cad / "paper/pegasus_wing.iges"
    output = run("wing_thickness", tmp_path, "--cad", file, "--unit", "inch")
    assert "280 junctions" in output
    assert change(output) == pytest.approx(-38.17, abs=0.15)
