"""The package as users get it: in a clean environment outside the checkout, through pip."""

import os
import shutil
import subprocess
import sys

import pytest
from running import ROOT, blocks


def call(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder, folder=folder)
    return folder / "bin"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now, without what earlier builds left among them."""
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(
        ROOT / "goldfish", folder / "goldfish", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
        call("git", *command, folder=folder)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_readmes_example_runs(environment, source, tmp_path, route):
    pip, python, package = environment / "pip", environment / "python", f"git+{source.as_uri()}"
    if route == "wheel":
        call(pip, "wheel", "--no-deps", source, folder=tmp_path)
        (package,) = tmp_path.glob("goldfish_shells-*-py3-none-any.whl")
    call(pip, "uninstall", "--yes", "goldfish-shells", folder=tmp_path)
    call(pip, "install", package, folder=tmp_path)

    assert "Success" in call(python, "-c", blocks(ROOT / "README.md")[0], folder=tmp_path)
    assert (tmp_path / "wing.html").exists()
    script = "import goldfish as gf; gf.plate().write('a.step'); print(gf.__file__)"
    assert str(environment.parent) in call(python, "-c", script, folder=tmp_path)
    assert "Faces: 1" in call(environment / "goldfish", "inspect", "a.step", folder=tmp_path)
    absent = subprocess.run(
        [python, "-c", "import goldfish.openmdao"], cwd=tmp_path, capture_output=True
    )
    assert b"MissingDependencyError" in absent.stderr
