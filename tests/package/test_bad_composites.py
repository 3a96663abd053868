"""A laminate or a stiffened panel that has no meaning is refused, with the cause and the remedy."""

from dataclasses import replace

import numpy as np
import pytest
from composites import ALUMINIUM, WING_PLY, WING_SKIN, edge_forces, held_at_corners
from models import ARC

import goldfish as gf

HALVES = gf.Geometry(gf.plate()[0].split(u=[0.5])).refine(elements=2)
PANEL = gf.Stiffened(WING_SKIN, 0.1, 0.04, 3e-3)
BARE = gf.Laminate(gf.Ply(100e9, 10e9, 5e9, 0.3), [0, -45, 45, 90], smeared=True)
PULL = edge_forces((1e4, 0, 0))
ALONG_THE_NORMAL = "lies along the normal of patch 0"


def shell_of(material, geometry=HALVES, loads=PULL):
    return gf.Shell(geometry, material, 1e-3, held_at_corners(), loads)


def mixed():
    return shell_of([WING_SKIN, ALUMINIUM])


def problem_of(shell, *variables, objective=None):
    problem = gf.Problem(
        shell, variables or [gf.PatchThickness((1e-4, 1))], objective or gf.Volume()
    )
    return problem.objective(problem.x0)


def along(direction, patch):
    geometry = gf.Geometry([patch]).refine(elements=1)
    return gf.Shell(geometry, replace(WING_SKIN, direction=direction), 1e-3)


def paraboloid(apex):
    """Over the unit square, and so steep that its normal is along z only close to the apex."""
    x = np.array([0, 0.5, 1])
    along_x, along_y = (np.array([a * a, a * a - a, (1 - a) ** 2]) for a in apex)
    points = np.dstack([*np.meshgrid(x, x, indexing="ij"), -3 * np.add.outer(along_x, along_y)])
    return gf.Patch(points, (ARC, ARC), 2)


def wave():
    """Its slope is 1.5° at x = 0, where it is sampled, and zero only between two samples."""
    slopes = np.array([np.tan(np.radians(1.5)), 1.5, -1.2])
    heights = np.append(0, np.cumsum(slopes) / 3)
    points = [[(k / 3, y, z) for y in (0, 1)] for k, z in enumerate(heights)]
    return gf.Patch(points, ([0] * 4 + [1] * 4, [0, 0, 1, 1]), (3, 1))


MISTAKES = {
    r"direction of a Laminate is \(0, 0, 1\), which lies along the normal": lambda: shell_of(
        replace(WING_SKIN, direction="z")
    ),
    "direction of the blades.*along the normal": lambda: shell_of(replace(PANEL, direction="z")),
    "Ply outside a Laminate.*along the normal": lambda: gf.Shell(
        gf.plate(plane="yz").refine(), WING_PLY, 1e-3
    ),
    "direction of a Laminate.*zero": lambda: replace(WING_SKIN, direction=(0, 0, 0)),
    "does not point to one side": lambda: shell_of(replace(PANEL, side=(0, 1, 0))),
    "must sum to one, but sum to 0.9": lambda: gf.Laminate(WING_PLY, [0, 90], [0.5, 0.4]),
    "fraction of this Laminate is -0.5": lambda: gf.Laminate(WING_PLY, [0, 90], [1.5, -0.5]),
    "2 angles, but its fractions": lambda: gf.Laminate(WING_PLY, [0, 90], [1]),
    "2 angles, but a list of 1": lambda: gf.Laminate([WING_PLY], [0, 90]),
    "must be a list of degrees": lambda: gf.Laminate(WING_PLY, []),
    "E2 must be positive": lambda: replace(WING_PLY, E2=0),
    "G12 must be positive": lambda: replace(WING_PLY, G12=-1),
    "stiffness that is not positive.*3.486": lambda: replace(WING_PLY, nu12=3.5),
    "strength Xc, in compression too": lambda: replace(WING_PLY, strength=(1, -1, 1, 1, 1)),
    r"strength must be \(Xt, Xc, Yt, Yc, S\)": lambda: replace(WING_PLY, strength=1e9),
    r"max_failure needs a strength.*Ply\(.*strength=": lambda: shell_of(BARE).solve().max_failure,
    "MaxFailure.* needs a strength.*patch 1": lambda: problem_of(
        shell_of([WING_SKIN, BARE]), objective=gf.MaxFailure()
    ),
    "Failure needs a strength, but this Laminate": lambda: BARE.failures(1, (1, 0, 0)),
    r"needs a density.*Ply\(.*density=": lambda: shell_of(BARE).mass,
    r"Temperature needs an expansion.*Ply\(.*expansion=": lambda: shell_of(
        BARE, loads=[gf.Temperature(1)]
    ),
    "blades overlap: each has a flange that is 0.12 wide": lambda: replace(PANEL, flange=3),
    "blades overlap: each has a web": lambda: replace(PANEL, web=0.2),
    "pitch 1.2 of the blades is wider than patch 0, which measures 1 ": lambda: shell_of(
        replace(PANEL, pitch=1.2)
    ),
    "wider than patch 0, which measures 0.5 ": lambda: shell_of(
        replace(PANEL, pitch=0.6, direction="y")
    ),
    "needs its length=": lambda: PANEL.critical_loads(1e-3),
    "'textbook' or 'tacs'": lambda: replace(PANEL, formulas="TACS"),
    "PlyAngles varies a Laminate.*patch 1 has none": lambda: problem_of(
        mixed(), gf.PlyAngles((0, 90), [0, 1])
    ),
    "PlyFractions varies a Laminate": lambda: problem_of(
        shell_of(ALUMINIUM), gf.PlyFractions((0, 1))
    ),
    "FFDAngle varies a Laminate": lambda: problem_of(
        shell_of(WING_PLY), gf.FFDAngle(gf.FFDBlock.around(HALVES, 1, 1), (-9, 9))
    ),
    "patch 1.*'?pitch|pitch.*patch 1": lambda: problem_of(
        shell_of([PANEL, WING_SKIN]), gf.PatchProperty("pitch", (0.05, 0.2), [1])
    ),
    "parts of the thickness, from 0 to 1": lambda: gf.PlyFractions((10, 60)),
    "±45° plies of patch 0 start unequal": lambda: problem_of(
        shell_of(replace(WING_SKIN, fractions=(0.4, 0.3, 0.2, 0.1))), gf.PlyFractions((0, 1))
    ),
    "90° plies of patch 0 starts at 0.1119, outside its bounds": lambda: problem_of(
        shell_of(WING_SKIN), gf.PlyFractions((0.2, 1))
    ),
    "plies differ within.*leave shared= out": lambda: problem_of(
        shell_of([WING_SKIN, replace(WING_SKIN, angles=(0, -30, 30, 90))]),
        gf.PlyAngles((0, 90), shared=True),
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(gf.ModelError, match=message):
        MISTAKES[message]()


@pytest.mark.parametrize(
    ("direction", "patch"),
    [
        ("z", paraboloid((0.39, 0.72))),
        ((0, 0.3, 1), gf.cylinder(1, 1, (30, 140), axis="x")[0]),
        ("z", wave()),
    ],
    ids=["the apex of a dome", "a line on a cylinder", "a crest beyond a flat edge"],
)
def test_a_direction_along_the_normal_is_found_between_samples(direction, patch):
    with pytest.raises(gf.ModelError, match=ALONG_THE_NORMAL):
        along(direction, patch)


def test_a_direction_that_only_comes_near_the_normal_is_taken():
    along("z", paraboloid((-0.01, 0.5)))


@pytest.mark.parametrize("apex", [(0.5, 0.5), (0.39, 0.72)], ids=["on a node", "between nodes"])
def test_a_change_of_shape_may_not_turn_the_normal_onto_the_direction(apex):
    start = gf.Geometry([paraboloid((-0.2, 0.5))]).refine(elements=2)
    shell = gf.Shell(start, replace(WING_SKIN, direction="z"), 1e-3, [gf.Clamp(gf.at(x=0))])
    shell = shell.replace(loads=[gf.Pressure(1)])
    block = gf.FFDBlock.around(start, 1, 1)
    problem = gf.Problem(shell, [gf.FFDShape(block, "z")], gf.Compliance())
    x = problem.x0 + block.points.reshape(-1, 3)[:, :2] @ (6 * np.subtract(apex, (-0.2, 0.5)))
    with pytest.raises(gf.ModelError, match="along the normal"):
        problem.shell_at(x).solve()
    with pytest.raises(gf.GoldfishError, match="normal"):
        problem.objective(x)


VON_MISES = gf.Integral(lambda point: point.von_mises(0.5))


@pytest.mark.parametrize(
    "read",
    [
        lambda shell: problem_of(shell, objective=gf.MaxStress()),
        lambda shell: problem_of(shell, objective=VON_MISES),
        lambda shell: shell.solve().max_von_mises,
        lambda shell: shell.solve().stress_at((0.2, 0.5, 0)),
    ],
    ids=["MaxStress", "von_mises", "max_von_mises", "stress_at"],
)
def test_von_mises_on_a_laminate_points_to_max_failure(read):
    with pytest.raises(gf.ModelError, match=r"patch 0 would fail.*Laminate.*MaxFailure"):
        read(mixed())


def test_von_mises_holds_on_the_isotropic_faces_of_a_mixed_shell():
    """Neither half contracts, so the stress is the force over the thickness."""
    plies = replace(WING_SKIN, ply=replace(WING_PLY, nu12=0), fractions=(0.5, 0, 0, 0.5))
    shell = shell_of([plies, replace(ALUMINIUM, nu=0)])
    assert shell.solve().stress_at((0.8, 0.5, 0)) == pytest.approx(1e7, rel=1e-6)
    assert problem_of(shell, objective=gf.MaxStress(patches=[1])) == pytest.approx(1e7, rel=0.01)
    over_half = replace(VON_MISES, patches=[1])
    assert problem_of(shell, objective=over_half) == pytest.approx(5e6, rel=1e-6)
