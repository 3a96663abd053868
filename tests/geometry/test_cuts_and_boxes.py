"""Lines and areas that follow neither edges nor knots, against closed forms."""

import json
import pickle

import numpy as np
import pytest
from models import STEEL, disc_patch, octant, polyline_sheet, quartered
from scipy.integrate import quad
from scipy.special import ellipe

import goldfish as gf
from goldfish.geometry.regions.regions import region_from
from goldfish.mechanics.functions import area_extent, line_extent
from goldfish.splines.atlas import collocation

INF = np.inf
CLOSE = 2e-5


def length(region, geometry):
    return line_extent(geometry, region, "It").domain.measures(geometry.atlas).sum()


def area(region, geometry, patches=None):
    return area_extent(geometry, patches, region, "It").domain.measures(geometry.atlas).sum()


def points(region, geometry):
    selected = region.select(geometry)
    assert selected.dimension == 0
    return np.array(sorted(selected.distinct_points(geometry).positions(geometry.atlas).tolist()))


def slab(**limits):
    return gf.box(*np.transpose([limits.get(name, (-INF, INF)) for name in "xyz"]))


def turned(geometry, degrees, plane=(0, 1)):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = np.eye(3)
    matrix[np.ix_(plane, plane)] = [[c, s], [-s, c]]
    return gf.Geometry([patch.replace(points=patch.points @ matrix) for patch in geometry])


def graph(height, elements):
    """z = height(x, y) over [-1, 1]², exactly if that is a cubic each way."""
    t = np.linspace(0, 1, 4)
    bernstein = np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]).T
    x, y = np.meshgrid(2 * t - 1, 2 * t - 1, indexing="ij")
    inverse = np.linalg.inv(bernstein)
    net = np.einsum("ia,jb,abc->ijc", inverse, inverse, np.dstack([x, y, height(x, y)]))
    patch = gf.Patch(net, [[0] * 4 + [1] * 4] * 2, 3)
    return gf.Geometry([patch.subdivided(0, elements).subdivided(1, elements)])


SQUARE = quartered(gf.plate()[0], 2)
TEE = gf.Geometry([*gf.plate(), *gf.plate(1, 0.2, origin=(0.37, 0, 0), plane="yz")]).refine(
    size=0.3
)
MESHES = pytest.mark.parametrize("elements", [1, 2, 7])


@MESHES
def test_oblique_lines_and_areas_on_a_plate(elements):
    diamond = turned(gf.plate().refine(elements=elements), 45)
    assert length(gf.cut(x=0), diamond) == pytest.approx(np.sqrt(2), CLOSE)
    assert length(gf.cut(y=0.3), diamond) == pytest.approx(0.6, CLOSE)
    assert area(slab(y=(0.1, 0.5)), diamond) == pytest.approx(0.5**2 - 0.1**2, CLOSE)
    assert area(slab(x=(0.1, 0.10001), y=(0.4, 0.40002)), diamond) == pytest.approx(2e-10, CLOSE)


@MESHES
def test_a_sphere_up_to_its_pole(elements):
    sphere = gf.Geometry([octant(2.0)]).refine(elements=elements)
    for name in "xyz":
        for value in (0.01, 0.7, 1.9, 1.9999):
            arc = np.pi / 2 * np.sqrt(4 - value**2)
            assert length(gf.cut(**{name: value}), sphere) == pytest.approx(arc, CLOSE)
            cap = slab(**{name: (value, INF)})
            assert area(cap, sphere) == pytest.approx(np.pi * (2 - value), CLOSE)
    assert length(gf.cut(x=0), turned(sphere, 30)) == pytest.approx(np.pi, CLOSE)
    assert area(slab(x=(0, INF)), turned(sphere, 30)) == pytest.approx(4 * np.pi / 3, CLOSE)


@MESHES
def test_a_slanted_cut_of_a_closed_tube_is_an_ellipse(elements):
    tube = turned(gf.cylinder(1, 6, origin=(0, 0, -3)).refine(elements=elements), 40, (0, 2))
    major = 1 / np.cos(np.radians(40))
    perimeter = 4 * major * ellipe(1 - 1 / major**2)
    assert length(gf.cut(z=0.1), tube) == pytest.approx(perimeter, CLOSE)
    assert area(slab(z=(-0.2, 0.3)), tube) == pytest.approx(np.pi * major, CLOSE)


@MESHES
@pytest.mark.parametrize("radius", [0.003, 0.4])
def test_a_loop_inside_an_element(elements, radius):
    bowl = graph(lambda x, y: (x - 0.31) ** 2 + (y + 0.23) ** 2, elements)
    assert length(gf.cut(z=radius**2), bowl) == pytest.approx(2 * np.pi * radius, CLOSE)
    (loop,) = gf.cut(z=radius**2).select(bowl).inner_curves(bowl)[0]
    assert loop[0] == pytest.approx(loop[-1])
    inside = np.pi / 6 * ((1 + 4 * radius**2) ** 1.5 - 1)
    assert area(slab(z=(-1, radius**2)), bowl) == pytest.approx(inside, CLOSE)


TOUCHED = {
    "a trough": (lambda x, y: (x - 0.2) ** 2, 2),
    "a trough on a knot": (lambda x, y: x**2, 2),
    "a slanted trough": (lambda x, y: (x - 0.5 * y - 0.1) ** 2, np.sqrt(5)),
    "a trough that dips a trifle": (lambda x, y: (x - 0.2) ** 2 - 1e-8, 2),
    "two lines close together": (lambda x, y: (x - 0.5 * y - 0.1) ** 2 - 1e-4, 2 * np.sqrt(5)),
    "a terrace": (lambda x, y: (x - 0.2) ** 3, 2),
    "a saddle": (lambda x, y: (x - 0.2) * (y + 0.3), 4),
    "a turned saddle": (lambda x, y: x**2 - y**2, 4 * np.sqrt(2)),
    "a saddle at an edge": (lambda x, y: (x - 1) * (y + 0.3), 4),
    "a trough and a slope": (lambda x, y: (x - 0.5) ** 2 * (x + 0.5), 4),
}


@pytest.mark.parametrize("elements", [1, 4])
@pytest.mark.parametrize("name", TOUCHED)
def test_a_tangent_plane(name, elements):
    height, expected = TOUCHED[name]
    assert length(gf.cut(z=0), graph(height, elements)) == pytest.approx(expected, CLOSE)


def test_areas_at_a_tangent_plane():
    trough = graph(lambda x, y: (x - 0.5 * y) ** 2, 2)
    assert area(slab(z=(0, INF)), trough) == pytest.approx(trough.area, 1e-4)
    with pytest.raises(gf.ModelError):
        area(slab(z=(-1, 0)), trough)
    saddle = graph(lambda x, y: x**2 - y**2, 1)
    assert area(slab(z=(0, INF)), saddle) == pytest.approx(saddle.area / 2, CLOSE)


def test_an_edge_stands_for_a_cut_only_if_that_runs_beside_it():
    assert len(gf.cut(x=1.0003).select(SQUARE).edges) == 2
    assert length(gf.cut(x=0.4503), SQUARE) == pytest.approx(1)
    ramp = graph(lambda x, y: 0.01 * (x + 1), 2)
    (line,) = gf.cut(z=0.001).select(ramp).all_lines(ramp)
    assert line.sites(line.samples).positions(ramp.atlas)[:, 0] == pytest.approx(-0.9)
    with pytest.raises(gf.ModelError, match=r"only grazes the surface"):
        gf.cut(z=1e-9).select(graph(lambda x, y: (x - 0.31) ** 2 + (y + 0.23) ** 2, 2))


def test_trimmed_faces_and_a_disc():
    holed = gf.plate(2, 1, holes=[(1, 0.5, 0.25)]).refine(size=0.3)
    assert length(gf.cut(x=1), holed) == pytest.approx(0.5, 2e-4)
    assert length(gf.cut(y=0.65), holed) == pytest.approx(1.6, 2e-4)
    corner = slab(x=(0.3, 1), y=(0.5, 0.9))
    assert area(corner, holed) == pytest.approx(0.28 - np.pi / 64, 2e-4)
    assert length(corner, holed) == pytest.approx(np.pi / 8, 2e-4)
    disc = gf.Geometry([disc_patch()]).refine(elements=3)
    assert length(gf.cut(x=0.6), disc) == pytest.approx(1.6, CLOSE)
    assert area(slab(x=(0.6, 2)), disc) == pytest.approx(np.arccos(0.6) - 0.48, CLOSE)


def test_shared_stretches_count_once():
    seam = float(SQUARE.patches[0](1, 0)[0])
    along_a_junction = gf.cut(x=seam).select(SQUARE)
    assert (len(along_a_junction.edges), along_a_junction.lines) == (4, ())
    assert length(gf.cut(x=seam), SQUARE) == pytest.approx(1)
    assert length(gf.cut(x=seam) & slab(y=(0.1, 0.8)), SQUARE) == pytest.approx(0.7)
    assert length(gf.cut(x=0.37), TEE) == pytest.approx(1)
    assert length(gf.cut(y=0.5), TEE) == pytest.approx(1.2)
    assert length(gf.cut(y=0.5, patches=1), TEE) == pytest.approx(0.2)
    leaning = gf.Geometry([*gf.plate(2, 1, origin=(-1, 0, 0)), *turned(gf.plate(), 50, (0, 2))])
    assert length(gf.cut(x=0), leaning.refine(size=0.4)) == pytest.approx(1)
    folded = gf.Geometry([polyline_sheet([(0, 0), (1, 0.5), (2, 0)])])
    assert length(gf.cut(x=1), folded) == pytest.approx(1)


def test_overlaps_of_a_union_count_once():
    first, second = slab(x=(0.1, 0.6), y=(0.1, 0.6)), slab(x=(0.3, 0.9), y=(0.4, 0.7))
    assert area(first | second | first, SQUARE) == pytest.approx(0.25 + 0.18 - 0.06)
    assert area(first & second, SQUARE) == pytest.approx(0.06)
    assert length(gf.cut(x=0.35) & (first | second), SQUARE) == pytest.approx(0.6)
    assert length(gf.cut(x=0.35) | gf.cut(x=0.35) & first | gf.cut(y=0.2), SQUARE) == pytest.approx(
        2
    )
    halves = gf.at(x=1) & slab(y=(0, 0.3)) | gf.at(x=1) & slab(y=(0.2, 1))
    assert set(halves.select(SQUARE).edges) == set(gf.at(x=1).select(SQUARE).edges)
    assert not halves.select(SQUARE).lines
    plate = gf.plate().refine(elements=3)
    outline = (first | second).select(plate).outline(plate)
    chords = [np.diff(line.positions(plate.atlas), axis=0) for line in outline]
    assert np.linalg.norm(np.vstack(chords), axis=1).sum() == pytest.approx(2 * (0.8 + 0.6))


def test_flat_boxes():
    across = gf.box((0.3, 0.2, -1), (0.3, 0.9, 1))
    assert across.select(SQUARE).dimension == 1
    assert length(across, SQUARE) == pytest.approx(0.7)
    assert area(gf.box((0.3, 0.2, 0), (0.8, 0.9, 0)), SQUARE) == pytest.approx(0.35)
    assert slab(x=(1, 2)).select(SQUARE).dimension == 1
    assert area(slab(y=(0, 0.5)), TEE, patches=1) == pytest.approx(0.1)


def test_lines_that_only_cross_give_points():
    crossings = {
        gf.cut(x=0.3) & gf.cut(y=0.2): [(0.3, 0.2, 0)],
        gf.cut(x=0.3) & gf.at(y=1): [(0.3, 1, 0)],
        gf.at(x=1) & gf.at(y=0): [(1, 0, 0)],
        gf.edge(0, "v0") & gf.edge(1, "v0"): [(0.37, 0, 0)],
        gf.where(lambda x, y, z: x > 0.99) & gf.cut(y=0.4): [(1, 0.4, 0)],
        gf.at(0.5, 0.5, 0) & slab(x=(0.4, 0.6)): [(0.5, 0.5, 0)],
        gf.cut(y=0.5, z=0.1): [(0.37, 0.5, 0.1)],
    }
    for region, expected in crossings.items():
        assert points(region, TEE) == pytest.approx(np.array(expected), abs=1e-9), region
    assert length(gf.cut(x=0.2, z=0), TEE) == pytest.approx(1)
    tube = gf.cylinder(1, 2).refine(elements=3)
    assert points(gf.cut(y=0.6, z=1), tube)[:, 0] == pytest.approx([-0.8, 0.8])


def test_each_basis_function_is_integrated():
    """An area and the rest of the face add up to the whole, on a surface where nothing is exact."""
    bowl = graph(lambda x, y: 0.3 * (x - 0.3) ** 2 + 0.2 * y**2, 4)

    def integrals(region):
        sites = region.select(bowl).area_points(bowl, "It")
        return collocation(bowl.atlas, 0, sites.uv)[0].T @ sites.measures(bowl.atlas)

    parts = integrals(slab(z=(-1, 0.1))) + integrals(slab(z=(0.1, 9)))
    assert parts == pytest.approx(integrals(slab()), 1e-4)
    assert len(slab().select(bowl).area_points(bowl, "It")) == 16 * 16


def test_means_have_one_node_for_each_function_along_the_line():
    plate = gf.plate().refine(elements=5)
    selected = (gf.cut(x=0.33) | gf.at(y=0)).select(plate)
    assert len(selected.means(plate, whole_edges=True)) == 2 * (5 + 3)
    means = selected.means(plate, whole_edges=False)
    assert len(means) == 5 + 3
    assert abs(means.step.sum(axis=0)) == pytest.approx([0, 1])
    assert (means.weights @ means.sites.positions(plate.atlas, 1))[:, 0] == pytest.approx(0.33)
    assert gf.at(y=0).select(plate).means(plate, whole_edges=False) is None


def test_what_a_selection_contains():
    selected = (gf.cut(y=0.9) | slab(x=(0.1, 0.5), y=(0.1, 0.3)) | gf.at(1, 0, 0)).select(TEE)
    on = [(0.8, 0.9, 0), (0.37, 0.9, 0.1), (0.2, 0.2, 0), (0.37, 0.3, 0.15), (1, 0, 0)]
    off = [(0.8, 0.89, 0), (0.2, 0.2, 0.01), (0.2, 0.31, 0), (0.37, 0.2, 0.21)]
    assert selected.contains(TEE, on).all()
    assert not selected.contains(TEE, off).any()


def test_a_function_that_jumps_is_resolved_on_lines_and_areas():
    diamond = turned(gf.plate().refine(elements=2), 45)

    def total(region):
        load = gf.CustomLoad(lambda p: (0, 0, p.position[1] * (p.position[0] > 0.1)), region=region)
        shell = gf.Shell(diamond, STEEL, 0.01, [gf.Clamp(gf.edge(0, "u0"))], [load])
        return -shell.solve().reaction[2]

    assert total(gf.cut(y=0.5)) == pytest.approx(0.5 * 0.4, 1e-4)
    assert total(slab(y=(0.2, 0.5))) == pytest.approx(
        quad(lambda y: y * (y - 0.1), 0.2, 0.5)[0], 5e-4
    )


def test_regions_are_stored_and_read_like_their_calls():
    region = (gf.cut(y=0.5, patches=[0]) | gf.at(x=1)) & gf.box((0.2, -INF, 0), (INF, 0.7, 1))
    words = "(cut(y=0.5, patches=(0,)) | at(x=1)) & box((0.2, -inf, 0), (inf, 0.7, 1))"
    assert repr(region) == words
    stored = json.loads(json.dumps(region.described(TEE), allow_nan=False))
    assert region_from(stored, TEE) == pickle.loads(pickle.dumps(region)) == region
    assert length(region, TEE) == pytest.approx(1.5)


REFUSED = {
    r"cut\(x=1.2\) selects nothing. The nearest point is \(1, .* 0.2 away": lambda: gf.cut(x=1.2),
    r"nearest point is \(1, 1, 0\) on patch 3, 0.5 away": lambda: gf.box((1.3, 1.4, -1), (2, 2, 1)),
    r"only holds patches .* in its plane": lambda: gf.cut(z=0),
    r"nearest at \(0.3, .* about 0.2 apart": lambda: gf.cut(x=0.3) & slab(x=(0.5, 1)),
    r"about 1 apart": lambda: gf.at(x=0) & gf.at(x=1),
    r"about 0.3 apart": lambda: slab(x=(0, 0.2)) & slab(x=(0.5, 1)),
    r"needs edges or lines, but its region is an area": lambda: slab(x=(0.1, 0.2), y=(0.1, 0.2)),
    r"For a line inside a face, use cut\(x=0.3\)": lambda: gf.at(x=0.3),
    r"cut\(\) needs one of": gf.cut,
    r"its y runs from 1 to 0": lambda: gf.box((0, 1, 0), (1, 0, 1)),
    r"upper corner of box\(\) must be three numbers": lambda: gf.box((0, 0, 0), (1, 1)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_say_why(message):
    with pytest.raises(gf.ModelError, match=message):
        length(REFUSED[message](), SQUARE)


def test_an_area_load_needs_an_area():
    with pytest.raises(
        gf.ModelError, match="needs an area, but its region has only edges or lines"
    ):
        area(gf.cut(x=0.3), SQUARE)
    with pytest.raises(gf.ModelError, match="no area on patch 1, but only on patch 0"):
        area(slab(x=(0, 0.2)), TEE, patches=1)


def test_an_integral_reads_stress_on_an_area():
    """In a strip pulled by 3 per length, the membrane stress is 3 / t everywhere."""
    material = gf.Isotropic(1e6, 0.0)
    plate = gf.plate().refine(elements=2)
    pull = gf.LineLoad(gf.cut(x=1), (3, 0, 0))
    shell = gf.Shell(plate, material, 0.01, [gf.Clamp(gf.cut(x=0))], [pull])
    stress = gf.Integral(lambda p: p.von_mises(), region=slab(x=(0.2, 0.7), y=(0.1, 0.4)))
    problem = gf.Problem(shell, [gf.PatchThickness((1e-3, 0.02))], stress)
    assert problem.true_values(problem.x0)[0] == pytest.approx(300 * 0.15, 1e-4)
