"""`Result.check`: the same design and the same responses on a finer mesh."""

from dataclasses import replace

import numpy as np
import pytest
from models import ALL_ROUND, STEEL, all_variables, cantilever, perturbed, stiffened_vault, strips
from running import ROOT

import goldfish as gf
from goldfish.design.finer_mesh import FinerMesh

THICKNESS = gf.PatchThickness((1e-3, 0.1))
BEAM = gf.Isotropic(2e11, 0, 7800)


def unmoved(shell, goal, limits=(), variables=(THICKNESS,)):
    """A result whose design is the start."""
    return gf.Problem(shell, variables, goal, limits).optimize(max_iterations=0)


@pytest.fixture(scope="module")
def column():
    """Sized on one quadratic element, whose buckling load is 3 EI / L², and not Euler's."""
    geometry = gf.plate(1, 0.1).refine(degree=2, elements=1)
    shell = cantilever(geometry, material=BEAM, loads=[gf.LineLoad(gf.at(x=1), (-1e4, 0, 0))])
    with gf.errors.silenced():
        return gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.BucklingFactor() >= 2]).optimize()


def test_a_column_that_was_sized_on_too_coarse_a_mesh_does_not_hold(column):
    check = column.check(refine=16)
    mass, buckling = check.rows
    euler = np.pi**2 / 4 * 2e11 * column.x[0] ** 3 / 12 / 1e4
    assert mass.change == pytest.approx(0, abs=1e-12)
    assert buckling.coarse == column.constraints[0].value
    assert buckling.fine == pytest.approx(euler, rel=2e-3)
    assert buckling.margin == pytest.approx(euler / 2 - 1, abs=2e-3)
    assert check.max_change == pytest.approx(1 - np.pi**2 / 12, abs=5e-3)
    assert not check.holds
    assert "DOES NOT HOLD" in str(check)
    assert "BucklingFactor() &gt;= 2</td>" in check._repr_html_()
    assert column.check(refine=16, tolerance=0.2).holds


def test_a_loaded_result_is_checked_alike_and_its_report_shows_that(column, tmp_path):
    column.save(tmp_path / "result.npz")
    loaded = gf.load_result(tmp_path / "result.npz")
    check = loaded.check(4)
    assert str(check) == str(column.check(4))
    loaded.report(tmp_path / "report.html", check=check)
    assert check.rows[1].cells[2] in (tmp_path / "report.html").read_text()
    with pytest.raises(gf.ModelError, match="another result"):
        replace(loaded, objective=1.0).report(tmp_path / "report.html", check=check)


def test_every_field_is_carried_over_exactly_from_a_start_that_is_itself_a_redesign():
    origin = stiffened_vault([gf.Pressure(-20)])
    variables = all_variables(origin.geometry)
    first = gf.Problem(origin, variables, gf.Mass())
    start = first.shell_at(perturbed(first))
    fine = FinerMesh(start, 3).start
    uv = np.random.default_rng(0).random((2, 5))
    for old, new in zip(start.geometry, fine.geometry, strict=True):
        assert new.elements == tuple(3 * count for count in old.elements)
        assert new(*uv) == pytest.approx(old(*uv), abs=1e-13)
        point = old(0.3, 0.6)
        assert fine.thickness_at(point) == pytest.approx(start.thickness_at(point), rel=1e-10)
    joined = [[junction.patches for junction in s.geometry.junctions] for s in (start, fine)]
    assert joined[0] == joined[1]


def test_loads_supports_and_points_follow_a_change_of_shape(tmp_path):
    """A cantilever grows to twice its length. All its patches are selected as objects."""
    geometry = strips(2, (2, 1))
    loads = [gf.LineLoad(gf.at(x=1), (0, 0, -100)), gf.AreaLoad((1, 0, 0), patches=geometry[1])]
    shell = gf.Shell(geometry, BEAM, 0.01, [gf.Clamp(gf.edge(geometry[0], "u0"))], loads)
    shape = gf.FFDShape(gf.FFDBlock.around(geometry, 1, 1), "x", ["x0"], "yz", (0, 2))
    limits = [
        gf.Displacement((1, 0.5, 0), "z") >= -1,
        gf.MaxStress(patches=geometry[1]) <= 1e9,
        gf.ShapeRegularization(1) <= 1e9,
    ]
    result = gf.Problem(shell, [shape], subject_to=limits, maximize=gf.Mass()).optimize()
    result.save(tmp_path / "result.npz")
    for each in (result, gf.load_result(tmp_path / "result.npz")):
        mass, tip, stress, smoothness = each.check().rows
        assert (mass.coarse, mass.fine) == pytest.approx((156, 156))
        assert tip.fine == pytest.approx(-100 * 2**3 / (3 * 2e11 * 1e-6 / 12), rel=1e-3)
        assert stress.fine == pytest.approx(6 * 100 / 0.01**2, rel=1e-3)
        assert smoothness.fine == pytest.approx(smoothness.coarse, rel=1e-9)
        assert smoothness.fine > 0


def test_a_slit_stays_open():
    halves = gf.Geometry(gf.plate()[0].split(v=[0.5])).refine(elements=(4, 1)).unjoined(0, 1)
    shell = cantilever(halves, material=BEAM, loads=[gf.AreaLoad((0, 0, -100), patches=0)])
    (row,) = unmoved(shell, gf.Displacement((1, 0.25, 0), "z")).check().rows
    assert row.fine == pytest.approx(-100 / (8 * 2e11 * 1e-6 / 12), rel=1e-3)


def test_what_is_unchanged_is_compared_on_one_mesh_and_a_singular_stress_is_marked():
    force = gf.PointLoad((0.5, 0.5, 0), (0, 0, -100))
    shell = gf.Shell(gf.plate().refine(elements=2), STEEL, 0.01, [gf.Pin(ALL_ROUND)], [force])
    energy = gf.InternalEnergy()
    coarse = shell.solve().internal_energy
    limits = [
        energy.unchanged(),
        energy.equals(coarse),
        energy <= coarse * gf.Volume() / 0.01,
        gf.MaxStress() <= 1e9,
    ]
    check = unmoved(shell, gf.Mass(), limits).check(8)
    _, unchanged, equal, compared, stress = check.rows
    navier = 0.5 * 100**2 * 0.0116 / (200e9 * 1e-6 / 12 / 0.91)
    assert unchanged.limit == unchanged.fine == pytest.approx(navier, rel=5e-3)
    assert equal.margin == pytest.approx(1 - navier / coarse, abs=6e-3)
    assert compared.margin == pytest.approx(equal.margin, rel=0.2)
    assert [row.holds for row in check.rows] == [True, True, False, False, True]
    assert stress.singular
    assert "by a point load" in str(check)


def test_a_file_without_the_responses_is_refused_and_the_remedy_works(tmp_path):
    for version, name in ((1, "result"), (2, "antisymmetric_result")):
        with pytest.raises(gf.ModelError, match="version 1 or 2"):
            gf.load_result(ROOT / f"tests/version_{version}/{name}.npz").check()
    own_load = [gf.AreaLoad(lambda x, y, z: (0, 0, -x))]
    own_response = 2 / gf.Integral(lambda point: point.thickness)
    for goal, name in ((own_response, "response Integral"), (gf.Compliance(), "load AreaLoad")):
        result = unmoved(cantilever(loads=own_load), goal)
        result.save(tmp_path / "result.npz")
        loaded = gf.load_result(tmp_path / "result.npz")
        with pytest.raises(gf.ModelError, match=f"{name}.* is your own code"):
            loaded.check()
        again = unmoved(loaded.shell.restated(loads=own_load), goal)
        assert again.check().rows[0].fine == pytest.approx(result.check().rows[0].fine)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"refine": 1.5}, "whole number"),
        ({"refine": 10**5}, "the limit is"),
        ({"tolerance": -1}, "zero or more"),
    ],
)
def test_bad_arguments_are_refused(column, arguments, words):
    with pytest.raises(gf.ModelError, match=words):
        column.check(**arguments)


def test_the_values_of_one_variable(tmp_path):
    root, rest = (gf.PatchThickness((1e-3, 0.1), patches) for patches in ([0], [1, 2]))
    result = unmoved(cantilever(thickness=[0.03, 0.02, 0.01]), gf.Mass(), variables=[rest, root])
    result.save(tmp_path / "result.npz")
    for each in (result, gf.load_result(tmp_path / "result.npz")):
        assert each.values(rest) == pytest.approx([0.02, 0.01])
        assert each.values(root) == pytest.approx([0.03])
    with pytest.raises(gf.ModelError, match="does not name one of this result's variables"):
        result.values(THICKNESS)


def test_added_masses_are_saved_and_checked(tmp_path):
    geometry = strips(2, (4, 1))
    masses = [gf.AreaMass(11, patches=patch) for patch in geometry]
    shell = cantilever(geometry, material=BEAM, loads=[gf.Gravity((0, 0, -10))], masses=masses)
    result = unmoved(shell, gf.Displacement((1, 0.5, 0), "z"))
    result.save(tmp_path / "result.npz")
    for each in (result, gf.load_result(tmp_path / "result.npz")):
        assert each.check().rows[0].fine == pytest.approx(-890 / (8 * 2e11 * 1e-6 / 12), rel=1e-3)
