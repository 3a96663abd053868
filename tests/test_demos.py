"""The demos, run as a user runs them."""

import re

import pytest
from running import ROOT, compared, run


@pytest.mark.parametrize("own", [True, False], ids=["built", "cad"])
@pytest.mark.parametrize(
    ("demo", "tolerance"),
    [
        ("arch", {"rel": 1e-3}),
        ("tube", {"rel": 1e-3}),
        ("t_beam", {"abs": 0.01}),
        ("plate", {"abs": 0.3}),
    ],
)
def test_benchmark_demos_meet_their_references(tmp_path, request, demo, tolerance, own):
    file = [] if own else ["--cad", request.getfixturevalue("cad") / f"paper/{demo}.igs"]
    results, references = compared(run(demo, tmp_path, *file))
    assert results == pytest.approx(references, **tolerance)


def test_the_arch_demo_is_short():
    assert len((ROOT / "demos/arch.py").read_text().splitlines()) <= 30


def test_the_wing_demos_build_their_own_wing(tmp_path):
    patches, blocks = (
        run(demo, tmp_path, "--size", "0.5") for demo in ("wing_thickness", "wing_blocks")
    )
    assert 0 < compared(patches)[0] < compared(blocks)[0]
    assert (tmp_path / "wing.vtu").exists()


def test_wing_thickness_takes_a_cad_file(tmp_path, cad):
    output = run(
        "wing_thickness", tmp_path, "--cad", cad / "paper/pegasus_wing.iges", "--unit", "inch"
    )
    assert "280 junctions" in output
    assert compared(output)[0] == pytest.approx(38.17, abs=0.15)


def test_pegasus_with_four_thickness_blocks_and_18_ribs(tmp_path, cad, verify):
    output = run("wing_blocks", tmp_path, "--cad", cad / "paper/pegasus_wing.iges")
    assert re.search(r"variables +402,", output)
    saved = compared(output)[0][0]
    verify("PEGASUS, 402 variables: % of energy saved", saved, 45.0, "second solver")
