"""Optional packages are imported only on request, and their absence is explained."""

import sys

import pytest
from models import cantilever
from running import ROOT, output_of, python

import goldfish as gf

OPTIONAL = {"dolfin", "ufl", "petsc4py", "mpi4py", "OCP", "openmdao", "csdl_alpha", "pyoptsparse"}
OPTIONAL |= {"mphys"}

# Attempts are recorded, and not what was loaded, so that it also tells of absent packages.
ANALYSIS = """
import sys

asked = set()


class Recorder:
    def find_spec(self, name, path=None, target=None):
        asked.add(name)


sys.meta_path.insert(0, Recorder())
from goldfish import *

wing = wing_box(4, 2, ribs=2).refine(size=1)
shell = Shell(wing, Isotropic(70e9, 0.3), 5e-3, [Clamp(at(y=0))], [AreaLoad((0, 0, 1))])
problem = Problem(shell, [PatchThickness((1e-3, 0.1))], Compliance(), [Volume().unchanged()])
problem.optimize(max_iterations=1)
print(*asked)
"""


def test_the_public_names_and_an_analysis_import_nothing_optional():
    asked = set(output_of("-c", ANALYSIS).split())
    assert {"goldfish.analysis.shell", "goldfish.cad.read", "goldfish.optimizers.run"} <= asked
    assert not OPTIONAL & asked


@pytest.mark.parametrize("options", [{"engine": "fenics"}, {"solver": "petsc"}], ids=str)
def test_without_fenics_the_error_gives_the_install_command(monkeypatch, options):
    for name in ("dolfin", "petsc4py"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(gf.MissingDependencyError, match="apt-get install python3-dolfin"):
        cantilever(**options)


@pytest.mark.parametrize(
    "demo",
    [p.stem for p in sorted(ROOT.glob("demos/*.py")) if p.stem not in ("common", "transonic_box")],
)
def test_every_demo_asks_for_the_engine_that_it_is_given(demo, tmp_path):
    if demo.startswith("csdl"):
        pytest.importorskip("csdl_alpha", reason="CSDL_alpha is not installed; it is not on PyPI")
    (tmp_path / "dolfin.py").write_text("raise ImportError('hidden')")
    path = f"sys.path.append({str(ROOT / 'demos')!r})"
    start = f"import runpy, sys; {path}; runpy.run_module({demo!r}, run_name='__main__')"
    done = python("-c", start, "--engine", "fenics", folder=tmp_path)
    assert "MissingDependencyError: engine='fenics'" in done.stderr


@pytest.mark.parametrize(
    ("adapter", "package", "remedy"),
    [
        ("openmdao", "openmdao", "pip install openmdao"),
        ("mphys", "mphys", "pip install 'mphys>=2'"),
        ("csdl", "csdl_alpha", "LSDOlab/CSDL_alpha"),
        ("fenics", "ufl", "apt-get"),
    ],
)
def test_an_adapter_without_its_framework_says_how_to_get_it(adapter, package, remedy):
    done = python("-c", f"import sys; sys.modules[{package!r}] = None; import goldfish.{adapter}")
    assert "MissingDependencyError" in done.stderr
    assert remedy in done.stderr.splitlines()[-1]
