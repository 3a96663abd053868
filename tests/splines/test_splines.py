"""Seeded properties of bases and patches."""

import numpy as np
import pytest
from models import closed_tube, polyline_sheet
from scipy.interpolate import BSpline, NdBSpline

import goldfish as gf
from goldfish.splines.atlas import tabulate
from goldfish.splines.basis import basis_matrix, clamped_knots

seeds = pytest.mark.parametrize("seed", range(12))


def random_knots(random, degree, smooth=True):
    breaks = np.cumsum(random.uniform(0.3, 1, random.integers(1, 6) if degree > 1 else 1))
    repeats = random.integers(1, max(degree + 1 - smooth, 2), len(breaks) - 1)
    return clamped_knots(np.append(0, breaks / breaks[-1]), degree, repeats)


def random_patch(seed):
    random = np.random.default_rng(seed)
    degree = random.integers(1, 6, 2)
    knots = [random_knots(random, p) for p in degree]
    shape = [len(k) - p - 1 for k, p in zip(knots, degree, strict=True)]
    points = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in shape), [0], indexing="ij"), -1)
    points = points[:, :, 0] + 0.05 * random.standard_normal((*shape, 3))
    weights = random.uniform(0.5, 2, shape) if seed % 2 else None
    return gf.Patch(points, knots, degree, weights), random.uniform(0.01, 0.99, (2, 40))


@seeds
@pytest.mark.parametrize("order", range(3))
def test_basis_matches_scipy(seed, order):
    random = np.random.default_rng(seed)
    degree = 1 + seed % 8
    knots, x = random_knots(random, degree, smooth=False), np.append(random.random(50), [0, 1])
    expected = BSpline(knots, np.eye(len(knots) - degree - 1), degree)(x, order)
    assert basis_matrix(knots, degree, x, order) == pytest.approx(expected, abs=1e-9, rel=1e-11)


@seeds
def test_rational_basis_is_a_partition_of_unity(seed):
    patch, uv = random_patch(seed)
    _, jets = tabulate(gf.Geometry([patch]).atlas, 0, uv.T, 6)
    assert jets[:, 0].min() >= 0
    assert jets.sum(axis=2) == pytest.approx(np.tile(np.eye(6)[0], (40, 1)), abs=1e-10)


@seeds
def test_patch_matches_scipy(seed):
    patch, uv = random_patch(seed)
    weights = np.ones(patch.points.shape[:2]) if patch.weights is None else patch.weights
    net = np.dstack([patch.points * weights[..., None], weights])
    values = NdBSpline(tuple(map(np.array, patch.knots)), net, patch.degree)(uv.T)
    assert patch(*uv) == pytest.approx(values[:, :3] / values[:, 3:], abs=1e-13)


@seeds
def test_derivatives_match_differences(seed):
    patch, (u, v) = random_patch(seed)
    h, jet = 1e-6, patch.jet(u, v)
    by_u = (patch.jet(u + h, v) - patch.jet(u - h, v)) / (2 * h)
    by_v = (patch.jet(u, v + h) - patch.jet(u, v - h)) / (2 * h)
    assert jet[:, [1, 3, 4]] == pytest.approx(by_u[:, :3], abs=1e-5)
    assert jet[:, [2, 4, 5]] == pytest.approx(by_v[:, :3], abs=1e-5)


@seeds
@pytest.mark.parametrize("mesh", [{}, {"size": 0.11}, {"elements": (7, 9)}])
def test_refinement_keeps_a_smooth_patch(seed, mesh):
    patch, uv = random_patch(seed)
    geometry = gf.Geometry([patch]).refine(degree=2 + seed % 3, **mesh)
    assert geometry[0](*uv) == pytest.approx(patch(*uv), abs=1e-12)
    assert geometry[0].degree == tuple(np.maximum(patch.degree, 2 + seed % 3))
    assert geometry.deviation == 0
    assert geometry[0].elements == mesh.get("elements", geometry[0].elements)


@seeds
def test_parts_and_flips_are_exact(seed):
    patch, (u, v) = random_patch(seed)
    part = patch.part((0.2, 0.7), (0, 0.4))
    assert part(u, v) == pytest.approx(patch(0.2 + 0.5 * u, 0.4 * v), abs=1e-12)
    assert patch.flipped().normal(1 - u, v) == pytest.approx(-patch.normal(u, v), abs=1e-11)


def test_elements_are_no_longer_than_the_size():
    patch = gf.cylinder(2, 3, (0, 90)).refine(size=0.25)[0]
    angles = np.arctan2(*patch(patch.breaks[0], 0).T[1::-1])
    assert patch.elements == (13, 12)
    assert 2 * np.diff(angles) == pytest.approx(np.pi / 13, rel=1e-3)


def test_evaluation_broadcasts():
    patch = gf.plate(2, 3)[0]
    assert patch(0.5, 1).tolist() == [1, 3, 0]
    assert patch(np.zeros((4, 1)), np.zeros(5)).shape == (4, 5, 3)


def test_unclamped_knots_keep_the_surface():
    points = np.random.default_rng(0).random((6, 2, 3))
    patch, u = gf.Patch(points, (np.arange(10), [0, 0, 2, 2]), (3, 1)), np.linspace(0, 1, 9)
    assert patch(u, 0) == pytest.approx(BSpline(np.arange(10.0), points[:, 0], 3)(3 + 3 * u))


def test_a_circle_stays_exact():
    tube = gf.Geometry([closed_tube(2, 3)]).refine(size=0.5)
    assert np.hypot(*tube[0](np.linspace(0, 1, 99), 0.3).T[:2]) == pytest.approx(2, rel=1e-13)
    assert tube.area == pytest.approx(12 * np.pi, rel=1e-12)
    assert tube.bounds == pytest.approx(np.array([[-2, -2, 0], [2, 2, 3]]), abs=1e-12)


@pytest.mark.parametrize("power", [1, 1.5])
def test_small_kinks_are_smoothed(power):
    angles = np.radians(30) * np.linspace(0, 1, 11) ** power
    sheet = polyline_sheet(np.column_stack([np.sin(angles), np.cos(angles)]))
    smooth = gf.Geometry([sheet]).refine(size=0.1)
    sag = np.diff(angles).max() ** 2 / 8
    assert len(smooth[0].joints(0)) == 0
    assert 0 < smooth.deviation < sag
    assert np.hypot(*smooth[0](np.linspace(0, 1, 99), 0).T[::2]) == pytest.approx(1, abs=sag)
    assert smooth[0]([0, 1], 1) == pytest.approx(sheet([0, 1], 1), abs=1e-14)


def test_a_crease_stays_among_smoothed_kinks():
    sheet = polyline_sheet([(0, 0), (1, 0.02), (2, 0), (2, 1)])
    first, second = gf.Geometry([sheet]).refine(size=0.3)
    assert np.array([first(1, 0), second(0, 0)]) == pytest.approx(np.array([[2, 0, 0]] * 2))


def test_refitting_coarsens_and_converges():
    dense = gf.cylinder(1, 1, (0, 90)).refine(degree=6, elements=40)
    coarse, fine = (dense.refine(3, elements=n, refit=True) for n in (4, 8))
    assert (fine[0].degree, fine[0].elements) == ((3, 3), (8, 8))
    # The numerator and the weight of an arc are quadratic, so cubics lose nothing.
    assert max(coarse.deviation, fine.deviation) < 1e-12
    wavy = gf.Geometry(
        [
            dense[0].replace(
                points=dense[0].points + 0.03 * np.sin(3 * dense[0].points[..., ::-1]), weights=None
            )
        ]
    )
    errors = [wavy.refine(3, elements=n, refit=True).deviation for n in (8, 16)]
    assert np.log2(errors[0] / errors[1]) > 3.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.zeros((2, 2, 2))}, r"shape \(nu, nv, 3\)"),
        ({"points": np.full((2, 2, 3), np.nan)}, "finite"),
        ({"knots": ([0, 1], [0, 0, 1, 1])}, "has 2 entries.* need 4"),
        ({"knots": ([1, 1, 0, 0], [0, 0, 1, 1])}, "must rise"),
        ({"degree": (2, 1)}, "needs 3 control points"),
        ({"weights": np.zeros((2, 2))}, "positive"),
    ],
)
def test_bad_patches_are_refused(change, message):
    with pytest.raises(gf.ModelError, match=message):
        gf.plate()[0].replace(**change)


def test_patches_cannot_be_changed():
    patch = gf.plate()[0]
    with pytest.raises(AttributeError, match="cannot be changed"):
        patch.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        patch.points[0] = 1
