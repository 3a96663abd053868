"""Trimmed faces: public files, and files that OpenCASCADE writes here."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from models import STEEL, stiffest
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Ax3, gp_Cylinder, gp_Dir, gp_Pnt
from running import compared, run
from shapes import area_of, bounded_plane, circle, compound, polygon, save, spline_face, wire_round

import goldfish as gf
from goldfish.analysis.sampling import lagrange_sites
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.regions.regions import Edge, Selected
from goldfish.geometry.trimming.faces import TOLERANCE, trimmed
from goldfish.geometry.trimming.loops import trimmed_by_edges
from goldfish.mechanics.fields import TEST
from goldfish.mechanics.forms import Form
from goldfish.mechanics.loads import Load, work_of
from goldfish.mechanics.point import normal_of
from goldfish.mechanics.scalar import as_vector, dot

formats = pytest.mark.parametrize("ending", ["igs", "step"])


@pytest.mark.filterwarnings("ignore:.*(closed solids|Reversed):goldfish.GoldfishWarning")
@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("occ_hollow_pipe.iges", 115.3593),
        ("rhino_style_pipe.step", 69.11504),
        ("solidworks_fuselage.igs", 0.0130481),
    ],
)
def test_exported_files_are_one_structure_and_solve(cad, name, area):
    geometry = gf.read_cad(cad / "exporters" / name)
    assert geometry.area == pytest.approx(area, rel=1e-3)
    geometry = geometry.refine(size=geometry.size / 25)
    assert len(joined_groups(geometry)) == 1
    supports, loads = [gf.Clamp(gf.edge(1, "outer"))], [gf.AreaLoad((1, 2, 3))]
    solution = gf.Shell(geometry, STEEL, geometry.size / 1e3, supports, loads).solve()
    assert solution.reaction == pytest.approx(-area * np.array([1, 2, 3]), rel=1e-3)


@formats
def test_a_small_hole_triples_the_stress(tmp_path, ending):
    face = bounded_plane(polygon([(-500, -500), (500, -500), (500, 500), (-500, 500)]), circle(20))
    plate = gf.read_cad(save(face, tmp_path / f"a.{ending}")).refine(size=0.2)
    supports = [
        gf.Pin(gf.edge(0, "outer"), "z"),
        gf.Pin(gf.at(x=-0.5), "x"),
        gf.Pin(gf.at(-0.5, 0, 0), "y"),
    ]
    solution = gf.Shell(
        plate, STEEL, 1e-3, supports, [gf.LineLoad(gf.at(x=0.5), (1e3, 0, 0))]
    ).solve()
    assert solution.stress_at((0, 0.02, 0)) == pytest.approx(3e6, rel=0.03)
    assert solution.max_von_mises == pytest.approx(3e6, rel=0.03)


def test_a_quarter_of_that_plate(verify):
    plate = gf.plate(1, 1, holes=[(0, 0, 0.03)]).refine(size=0.2)
    supports = [gf.Symmetry(gf.at(x=0), "x"), gf.Symmetry(gf.at(y=0), "y"), gf.Pin(gf.at(x=1), "z")]
    solution = gf.Shell(
        plate, STEEL, 1e-3, supports, [gf.LineLoad(gf.at(x=1), (1e3, 0, 0))]
    ).solve()
    verify("Small hole: stress concentration", solution.max_von_mises / 1e6, 3, "theory", rel=0.03)


RIGIDITY = 200e9 * 0.01**3 / (12 * 0.91)


@formats
def test_a_clamped_disc(tmp_path, ending):
    disc = gf.read_cad(save(bounded_plane(circle(1000)), tmp_path / f"a.{ending}")).refine(size=0.2)
    rim = gf.where(lambda x, y, z: np.hypot(x, y) > 0.999)
    solution = gf.Shell(disc, STEEL, 0.01, [gf.Clamp(rim)], [gf.Pressure(100, patches=[0])]).solve()
    assert solution.displacement_at((0, 0, 0))[2] == pytest.approx(100 / (64 * RIGIDITY), rel=0.01)


@formats
def test_an_annular_plate_that_is_clamped_outside(tmp_path, ending):
    ring = gf.read_cad(save(bounded_plane(circle(1000), circle(400)), tmp_path / f"a.{ending}"))
    shell = gf.Shell(
        ring.refine(size=0.2), STEEL, 0.01, [gf.Clamp(gf.edge(0, "outer"))], [gf.Pressure(100)]
    )
    # 64 D w / p = r⁴ + c · (1, r², ln r, r² ln r), with no shear at b, which gives the last c.
    b, nu = 0.4, 0.3
    last, log = -8 * b**2, np.log(b)
    moment = [0, 2 + 2 * nu, (nu - 1) / b**2]
    given = (12 + 4 * nu) * b**2 + last * (2 * log + 3 + nu * (2 * log + 1))
    c = np.linalg.solve([[1, 1, 0], [0, 2, 1], moment], [-1, -4 - last, -given])
    exact = 100 / (64 * RIGIDITY) * (b**4 + c @ [1, b**2, log] + last * b**2 * log)
    assert shell.solve().displacement_at((0, b, 0))[2] == pytest.approx(exact, rel=0.01)
    pulled = shell.replace(loads=[gf.LineLoad(gf.edge(0, "holes"), (0, 0, 1))]).solve()
    assert pulled.reaction[2] == pytest.approx(-2 * np.pi * b, rel=1e-4)


def deflection(wing):
    shell = gf.Shell(
        wing.refine(size=0.4), STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 100))]
    )
    return shell.solve().max_displacement


@pytest.fixture(scope="module")
def twin():
    wing = gf.wing_box(10, 2.5, ribs=20)
    return wing, deflection(wing)


@formats
def test_a_wing_whose_ribs_and_spars_are_bounded_planes(tmp_path, twin, ending):
    wing, expected = twin
    faces = [spline_face(p) if "skin" in p.name else bounded_plane(wire_round(p)) for p in wing]
    read = gf.read_cad(save(compound(faces), tmp_path / f"wing.{ending}"))
    assert len(read.faces) == 100
    assert deflection(read) == pytest.approx(expected, rel=0.01)


def test_a_face_with_no_curves_in_its_parameters(tmp_path):
    tube = BRepBuilderAPI_MakeFace(gp_Cylinder(gp_Ax3(), 500.0), 0, np.pi, 0, 2000).Face()
    drill = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(0, 0, 900), gp_Dir(0, 1, 0)), 200, 900).Shape()
    pierced = BRepAlgoAPI_Cut(tube, drill).Shape()
    path = save(pierced, tmp_path / "a.step", parameter_curves=False)
    assert "PCURVE" not in path.read_text()
    geometry = gf.read_cad(path)
    rim = np.vstack([edge.points(geometry) for edge in gf.edge(0, "holes").select(geometry).edges])
    assert geometry.area == pytest.approx(area_of(pierced) / 1e6, rel=1e-4)
    assert np.hypot(rim[:, 0], rim[:, 2] - 0.9) == pytest.approx(0.2, abs=5e-5 * geometry.size)


def blob(seed):
    """A wavy or jagged outline, less some discs and boxes that may cut into it."""
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 900 if seed % 2 else 7 + seed % 5, endpoint=False)
    radii = 0.36 + sum(0.04 * np.sin(k * angles + random.uniform(0, 6)) for k in (2, 3, 5))
    shape = shapely.Polygon(
        0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    for k in range(seed % 4):
        centre, radius = shapely.Point(random.uniform(0.2, 0.8, 2)), random.uniform(0.02, 0.1)
        shape -= centre.buffer(radius, quad_segs=120, cap_style="square" if k == 1 else "round")
    return shape


THICKNESS = 5e-3
STRAIN = 1e-4 * np.array([[1.0, 0.4], [0.4, -0.5]])
CURVATURE = 0.04 * np.array([[0.6, -0.5], [-0.5, 1.0]])  # its surface strain is as large


def uniform_state(x, y):
    """The displacement of constant strain and curvature, and the change of the normal."""
    u, v = (row[0] * x + row[1] * y for row in STRAIN)
    slope_x, slope_y = (row[0] * x + row[1] * y for row in CURVATURE)
    return (u, v, (slope_x * x + slope_y * y) / 2), (-slope_x, -slope_y, 0 * x)


def boundary_springs(point):
    """The virtual work of springs that pull an edge to the uniform state.

    They are a million times stiffer than a unit square of the plate, so they give by a millionth.
    """
    displacement, turn = uniform_state(*point.position[:2])
    stretching = 1e6 * STEEL.E * THICKNESS
    bending = stretching * THICKNESS**2 / 12
    force = stretching * (as_vector(*displacement) - point.displacement)
    moment = bending * (as_vector(*turn) * point.normal[2] - point.change(normal_of))
    return work_of(force, point) + dot(moment, point.under(TEST, "linear").change(normal_of))


@dataclass(frozen=True)
class HeldInUniformState(Load):
    """Acts on each edge of a piece that follows the boundary of `shape`, wholly or in part."""

    shape: shapely.Geometry

    def work(self, geometry, nonlinear):
        edges = [Edge(patch, side) for patch in range(len(geometry)) for side in range(4)]
        held = tuple(edge for edge in edges if self.follows(edge.points(geometry)))
        return Form(boundary_springs, Selected(held).curve(geometry, "The springs"))

    def follows(self, points):
        between_ends = shapely.points(points[1:-1, :2])
        return shapely.distance(between_ends, self.shape.boundary).min() < TOLERANCE


def plane_stress(strain):
    nu = STEEL.nu
    return STEEL.E / (1 - nu**2) * ((1 - nu) * strain + nu * np.trace(strain) * np.eye(2))


@pytest.mark.parametrize("seed", range(12))
def test_any_outline_is_covered_and_passes_the_patch_test(seed):
    """Irons's test: with the boundary held in a uniform state, each cut must pass that state on."""
    shape = blob(seed)
    pieces = gf.Geometry.of_pieces(trimmed(gf.plate()[0], shape, 0), [None], None)
    geometry = pieces.refine(size=0.05, min_elements=4)
    assert geometry.area == pytest.approx(shape.area, rel=2e-4)
    assert len(joined_groups(geometry)) == 1
    cuts = sum(p.sides.count(-2) for p in geometry.pieces)
    assert len(geometry.junctions) >= cuts / 2 > 0

    solution = gf.Shell(geometry, STEEL, THICKNESS, [], [HeldInUniformState(shape)]).solve()
    slack = 1 / solution.shell.penalty  # by which a cut gives, relative to an element
    sites = lagrange_sites(geometry)
    x, y, _ = sites.positions(geometry.atlas).T
    exact = np.column_stack(uniform_state(x, y)[0])
    errors = abs(solution.displacements(sites) - exact).max(axis=0)
    assert np.all(errors < slack * np.ptp(exact, axis=0))

    # Any patch holds a constant strain exactly. A constant curvature passes only in the limit over
    # cuts between skewed patches, so the top gets the 2% of a stress on an ordinary mesh.
    for surface, height, within in (("middle", 0, slack), ("top", 0.5, 0.02)):
        (a, shear), (_, b) = plane_stress(STRAIN - height * THICKNESS * CURVATURE)
        von_mises = np.sqrt(a * a - a * b + b * b + 3 * shear**2)
        found = [solution.stress_at(patch(0.5, 0.5), surface) for patch in geometry]
        assert found == pytest.approx([von_mises] * len(geometry), rel=within)


@pytest.mark.parametrize("seed", [2, 3, 11])
def test_a_line_load_reaches_all_of_a_boundary_that_a_cut_continues(seed):
    shape = blob(seed)
    geometry = gf.Geometry.of_pieces(trimmed(gf.plate()[0], shape, 0), [None], None).refine()
    boundary = gf.where(lambda x, y, z: True)
    loads = [gf.LineLoad(boundary, (0, 0, 1))]
    solution = gf.Shell(geometry, STEEL, THICKNESS, [gf.Clamp(boundary)], loads).solve()
    assert -solution.reaction[2] == pytest.approx(shape.length, rel=1e-3)


def test_lightening_holes_leave_a_rib_one_thing_that_follows_its_block(tmp_path):
    solid, light = (gf.wing_box(4, 2, ribs=2, holes=holes).refine(size=0.4) for holes in (0, 3))
    shell = gf.Shell(
        light, STEEL, [4e-3] * 8 + [2e-3, 3e-3], [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 1))]
    )
    depths = [
        np.ptp(rib(np.array([[1 / 6], [0.5], [5 / 6]]), [0, 1])[..., 2], axis=1)
        for rib in solid["rib"]
    ]
    assert solid.area - light.area == pytest.approx(
        np.pi * np.sum((np.array(depths) / 4) ** 2), rel=1e-3
    )
    problem = stiffest(
        shell, gf.PatchThickness((1e-3, 1), "rib"), gf.FFDShape(gf.FFDBlock.around(light, 1, 2))
    )
    assert problem.x0[:2].tolist() == [2e-3, 3e-3]
    x = problem.x0 + np.append([0, 0], np.random.default_rng(0).uniform(0, 0.1, 27))
    assert problem.check_derivatives(x).max_error < 1e-5
    moved = problem.shell_at(x).geometry
    assert moved.gap < 2e-4
    moved.write(tmp_path / "moved.step")
    assert gf.read_cad(tmp_path / "moved.step").area == pytest.approx(moved.area, rel=1e-9)


def test_the_hole_becomes_an_ellipse(tmp_path, verify):
    ratio, theory = compared(run("hole", tmp_path))
    verify("Optimal hole: ratio of its axes", ratio, theory, "theory", rel=0.05)


def test_closed_solids_get_a_warning(tmp_path):
    with pytest.warns(gf.GoldfishWarning, match="closed solids.*mid-surfaces"):
        assert (
            len(gf.read_cad(save(BRepPrimAPI_MakeBox(9, 8, 7).Shape(), tmp_path / "a.step"))) == 6
        )


def test_a_face_that_cannot_be_handled_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("goldfish.geometry.trimming.faces.MOST_CELLS", 4)
    triangle = bounded_plane(polygon([(20, 0), (90, 0), (20, 80)]))
    path = save(compound([triangle, bounded_plane(circle(10))]), tmp_path / "a.step")
    path.write_text(
        re.sub(
            r"(ADVANCED_FACE\(.*ADVANCED_FACE\()''", r"\1'lid'", path.read_text(), flags=re.DOTALL
        )
    )
    with pytest.raises(gf.CadError, match=r"Face 1 \('lid'\).*over 4 patches"):
        gf.read_cad(path)
    assert gf.read_cad(path, faces=[0]).area == pytest.approx(28e-4)


def test_a_boundary_that_is_open_or_crosses_itself_is_refused():
    bow = np.array([(0, 0), (0.9, 0.5), (0.9, 0), (0, 0.8), (0, 0)])
    for edges, cause in (([bow], "crosses itself"), ([bow[:3]], "not closed")):
        with pytest.raises(gf.ModelError, match=cause):
            trimmed_by_edges(gf.plate()[0], [edges], 0)
