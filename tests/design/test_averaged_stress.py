"""`MaxStress(average=)`: the mean over a disc, which converges at a singular point."""

import numpy as np
import pytest
from models import cantilever, quartered, strips

import goldfish as gf

BEAM = gf.Isotropic(2e11, 0, 7800)
THICKNESS = gf.PatchThickness((1e-3, 0.1))
ROOT_STRESS = 6 * 100 / 0.01**2


def true(shell, response):
    problem = gf.Problem(shell, [THICKNESS], gf.Mass(), [response <= 1])
    return problem.true_values(problem.x0)[1:]


@pytest.mark.parametrize("size", [0.5, 0.1, 0.025])
def test_a_linear_stress_is_taken_at_the_centroid_of_the_half_disc(size, verify):
    shell = cantilever(gf.plate().refine(size=size), material=BEAM)
    (mean,) = true(shell, gf.MaxStress(average=0.3))
    name = f"Averaged stress, elements of {size}: centroid of the half disc"
    verify(name, 1 - mean / ROOT_STRESS, 4 * 0.15 / (3 * np.pi), "theory", rel=0.03)


def test_a_uniform_stress_stays_on_any_mesh_and_for_any_length():
    pull = [gf.LineLoad(gf.at(x=1), (1e4, 0, 0))]
    shell = cantilever(quartered(gf.plate()[0], 3), material=BEAM, loads=pull)
    for length in (1e-6, 0.03, 0.2, 1.0):
        assert true(shell, gf.MaxStress(average=length)) == pytest.approx([1e6], rel=1e-3)


def test_a_disc_stays_within_its_face():
    shell = cantilever(strips(2, (6, 6)), [0.02, 0.01], BEAM)
    centroid = 4 * 0.1 / (3 * np.pi)
    expected = [ROOT_STRESS / 4 * (1 - centroid), ROOT_STRESS * (0.5 - centroid)]
    assert true(shell, gf.MaxStress(each=True, average=0.2)) == pytest.approx(expected, rel=4e-3)


def test_a_disc_runs_on_through_the_pieces_of_a_trimmed_face():
    """Kirsch's stress around a small hole, averaged over the part of the disc outside it."""
    plate = gf.plate(2, 2, holes=[(1, 1, 0.05)]).refine(size=0.2)
    supports = [
        gf.Pin(gf.at(x=0), "xz"),
        gf.Pin(gf.at(y=0), "z"),
        gf.Pin(gf.at(x=0, y=0, z=0), "y"),
    ]
    shell = gf.Shell(plate, BEAM, 0.01, supports, [gf.LineLoad(gf.at(x=2), (0.01, 0, 0))])
    x, y = np.meshgrid(*[np.linspace(-1, 1, 400)] * 2)
    r, angle = np.hypot(x, y + 1), np.arctan2(y + 1, x)
    inside = (np.hypot(x, y) < 1) & (r > 1)
    a, cosine, sine = r[inside] ** -2, np.cos(2 * angle[inside]), np.sin(2 * angle[inside])
    radial = (1 - a + (1 - 4 * a + 3 * a**2) * cosine) / 2
    hoop = (1 + a - (1 + 3 * a**2) * cosine) / 2
    shear = (1 + 2 * a - 3 * a**2) * sine / 2
    mean = np.sqrt(radial**2 + hoop**2 - radial * hoop + 3 * shear**2).mean()
    assert true(shell, gf.MaxStress(average=0.1)) == pytest.approx([mean], rel=0.03)


def test_it_converges_under_a_point_load_where_the_stress_does_not():
    def on(elements, **options):
        rim = gf.at(x=0) | gf.at(x=1) | gf.at(y=0) | gf.at(y=1)
        loads = [gf.PointLoad((0.5, 0.5, 0), (0, 0, 1))]
        mesh = gf.plate().refine(elements=elements)
        shell = gf.Shell(mesh, gf.Isotropic(1e9, 0.3, 1), 0.01, [gf.Pin(rim)], loads)
        return true(shell, gf.MaxStress(**options))[0]

    assert on(40) > 1.1 * on(20)
    assert on(40, average=0.2) == pytest.approx(on(20, average=0.2), rel=0.01)


def test_a_sized_design_holds_on_a_finer_mesh_and_is_saved(tmp_path):
    shell = cantilever(gf.plate().refine(elements=12), material=gf.Isotropic(2e11, 0.3, 7800))
    limit = gf.MaxStress(each=True, average=0.25) <= 1e7
    gf.Problem(shell, [THICKNESS], gf.Mass(), [limit]).optimize().save(tmp_path / "result")
    result = gf.load_result(tmp_path / "result")
    assert result.subject_to[0].response.average == 0.25
    check = result.check()
    assert (result.success, check.holds, check.rows[1].singular) == (True, True, False)
    assert check.max_change < 0.003


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"average": 0}, "average= must be"),
        ({"average": -1}, "average= must be"),
        ({"average": "5 cm"}, "average= must be"),
        ({"average": True}, "average= must be"),
        ({"average": 50}, "longer than the whole structure.*unit"),
        ({"each": "face"}, "each= must be True or False"),
    ],
)
def test_a_mistake_is_explained(options, message):
    with pytest.raises(gf.ModelError, match=message):
        true(cantilever(), gf.MaxStress(**options))
