"""The box of the Simple Transonic Wing, against TACS's results on 17,800 quadrilaterals."""

import numpy as np
import pytest
from running import ROOT

TIP_CORNERS = np.array([(7.725, 13.999, 0.0689), (8.475, 13.999, 0.0792)])


@pytest.fixture(params=["file", "built"])
def demo(request, monkeypatch):
    """The demo's module, its box, and where that is from."""
    monkeypatch.syspath_prepend(ROOT / "demos")
    import transonic_box
    import transonic_wing

    if request.param == "built":
        return transonic_wing, transonic_box.built(), "built"
    path = request.getfixturevalue("cad") / "benchmarks/stw_wingbox.stp"
    return transonic_wing, transonic_box.from_file(path), "STEP"


def test_the_baseline(verify, demo):
    module, box, origin = demo
    shell = module.baseline(box.refine(size=0.35))
    solution = shell.solve("2.5 g")
    motion = solution.displacement_at(TIP_CORNERS)
    before, after = (np.diff(line, axis=0)[0] for line in (TIP_CORNERS, TIP_CORNERS + motion))
    # x is aft, so a line that turns nose down rises along it.
    twist = np.degrees(np.arctan2(after[2], after[0]) - np.arctan2(before[2], before[0]))
    name = f"Transonic wing, {origin}"
    verify(f"{name}: mass", shell.mass, 1118.905, "TACS", rel=1e-3)
    verify(f"{name}: tip deflection", motion[:, 2].mean(), 1.5974, "TACS", rel=0.015)
    verify(f"{name}: tip twist", twist, 3.941, "TACS", rel=0.02)
    verify(f"{name}: compliance", 2 * solution.internal_energy, 268.27e3, "TACS", rel=0.015)


def test_the_lengths_of_the_panels_are_the_benchmark_s(demo):
    module, box, _ = demo
    shell = module.baseline(box.refine(size=3, refit=True))
    lengths = np.array([panel.length for panel in shell.model.sections.placed])
    skins = module.transonic_box.parts(shell.geometry)["upper skin"]
    assert sorted(lengths[skins]) == pytest.approx([0.5] * 3 + [0.702] * 19, rel=0.01)
