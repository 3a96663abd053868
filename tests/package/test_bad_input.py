"""Each mistake gets an error that names its cause."""

import math

import numpy as np
import pytest
from models import STEEL, cantilever, strips

import goldfish as gf

LOAD = [gf.AreaLoad((0, 0, 1))]
THICKNESS = gf.PatchThickness((1e-3, 0.1))


def held_by(*supports, geometry=None):
    return gf.Shell(geometry or strips(3), STEEL, 0.01, supports, LOAD).solve()


def with_loose_patch():
    loose = gf.plate(origin=(1.1, 0, 0)).refine()[0].replace(name="flap")
    return held_by(gf.Clamp(gf.at(x=0)), geometry=gf.Geometry([*strips(2), loose]))


def problem(variables=(THICKNESS,), minimize=None, subject_to=(), **options):
    return gf.Problem(cantilever(**options), variables, minimize or gf.InternalEnergy(), subject_to)


MISTAKES = {
    r"patches 0, 1, 2 can slide and turn in every direction": held_by,
    r"can turn about the axis along y through \(0, 0.5, 0\)": lambda: held_by(gf.Pin(gf.at(x=0))),
    r"can slide along x\. Add supports": lambda: held_by(gf.Pin(gf.at(x=0) | gf.at(x=1), "yz")),
    r"slide along y and slide along z and turn about the axis along x": lambda: held_by(
        gf.Symmetry(gf.at(x=0), "x")
    ),
    r"patch 2 \('flap'\), joined to no other, can slide.*tolerance": with_loose_patch,
    r"at\(x=1.2\) selects no edge. The nearest is edge u1 of patch 2, from .* 0.2 away": (
        lambda: held_by(gf.Clamp(gf.at(x=0) | gf.at(x=1.2)))
    ),
    r"selects no edge.*holds nowhere": lambda: held_by(gf.Pin(gf.where(lambda p: p[2] > 1))),
    r"whole one. The nearest is edge u0 of patch 0": lambda: held_by(
        gf.Pin(gf.where(lambda x, y, z: x < 0.01 and y < 0.5))
    ),
    r"Clamp needs edges": lambda: held_by(gf.Clamp(gf.at(0, 0, 0))),
    r"plane of constant y": lambda: held_by(gf.Symmetry(gf.at(x=0), "y")),
    r"no patch 7. Give an index from 0 to 2": lambda: held_by(gf.Pin(gf.edge(7, "u0"))),
    r"An edge is one of": lambda: gf.edge(0, "left"),
    r"letters x, y and z": lambda: gf.Pin(gf.at(x=0), "xw"),
    r"Clamp needs a region": lambda: gf.Clamp("root"),
    r"thickness of patch 1 must be finite": lambda: cantilever(thickness=[0.01, np.nan, 0.01]),
    r"thickness of patch 0 must be positive": lambda: cantilever(thickness=0),
    r"thickness of patch 2 must be positive": lambda: cantilever(thickness=[0.01, 0.01, -1]),
    r"has 2 entries, but the geometry has 3 faces": lambda: cantilever(thickness=[0.01, 0.01]),
    r"thickness of patches 1, 2 is missing": lambda: cantilever(thickness={0: 0.01}),
    r"modulus E must be finite": lambda: gf.Isotropic(np.nan, 0.3),
    r"modulus E must be positive": lambda: gf.Isotropic(-1, 0.3),
    r"nu must lie in": lambda: gf.Isotropic(1, 0.7),
    r"penalty must be positive": lambda: cantilever(penalty=0),
    r"engine 'fast' is unknown": lambda: cantilever(engine="fast"),
    r"degree of patch 0 is 1. Use geometry.refine": lambda: cantilever(gf.plate()),
    r"either size or elements": lambda: gf.plate().refine(size=1, elements=2),
    r"check the model's unit": lambda: gf.plate(1000, 1000).refine(size=0.01),
    r"loads must be a list": lambda: cantilever(loads=[(0, 0, 1)]),
    r"AreaLoad must be three numbers": lambda: gf.AreaLoad(5.0),
    r"Gravity needs a density.*patches 0, 1, 2": lambda: cantilever(
        material=gf.Isotropic(1, 0), loads=[gf.Gravity((0, 0, -1))]
    ),
    r"\(2, 0, 0\) is not on the shell. The nearest point is \(1, 0, 0\) on patch 2": lambda: (
        cantilever(loads=[gf.PointLoad((2, 0, 0), (0, 0, 1))])
    ),
    r"is not on the shell": lambda: cantilever().solve().displacement_at((0.5, 0.5, 0.1)),
    r"np.sin in place of math.sin": lambda: cantilever(
        loads=[gf.AreaLoad(lambda p: (0, 0, math.sin(p[0])))]
    ),
    r"Use np.where": lambda: cantilever(
        loads=[gf.AreaLoad(lambda p: (0, 0, 1 if p[0] > 0 else 0))]
    ),
    r"must return three numbers": lambda: cantilever(loads=[gf.AreaLoad(lambda p: p[0])]),
    r"load is NaN or infinite on patch 0": lambda: cantilever(
        loads=[gf.AreaLoad(lambda p: (0, 0, np.sqrt(p[0] - 0.2)))]
    ).solve(),
    r"several load cases.*'a', 'b'": lambda: cantilever(loads={"a": LOAD, "b": LOAD}).solve(),
    r"no load case 'c'.*'a'": lambda: cantilever(loads={"a": LOAD}).solve("c"),
    r"thickness of patch 1 starts at 0.0005, outside its bounds \[0.001, 0.1\]": lambda: problem(
        thickness=[0.01, 5e-4, 0.01]
    ),
    r"must be \(lower, upper\)": lambda: gf.PatchThickness((2, 1)),
    r"must stay positive": lambda: gf.PatchThickness((0, 1)),
    r"minimize must be a response": lambda: problem(minimize=gf.Volume),
    r"subject_to must be a list": lambda: problem(subject_to=[gf.Volume() == 1]),
    r"write two constraints": lambda: 1 <= gf.Volume() <= 2,
    r"must have shape \(3,\)": lambda: problem().objective([0.01]),
    r"thickness of patch 1 falls to -0.01": lambda: problem().objective([0.01, -0.01, 0.01]),
    r"nothing to minimize": lambda: problem(loads=[]).optimize(),
    r"optimizer 'newton' is unknown": lambda: problem().optimize("newton"),
    r"airfoil 'Clark Y' is unknown": lambda: gf.wing_box(airfoil="Clark Y"),
    r"spars must be rising": lambda: gf.wing_box(spars=(0.6, 0.2)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_explained(message):
    with pytest.raises(gf.ModelError, match=message):
        MISTAKES[message]()


def test_a_free_structure_cannot_be_optimized_either():
    shell = cantilever().replace(supports=[gf.Pin(gf.at(x=0))])
    with pytest.raises(gf.ModelError, match="free to move"):
        gf.Problem(shell, [THICKNESS], gf.InternalEnergy()).optimize()


@pytest.mark.parametrize(
    ("thickness", "message"), [(5, "not small against"), (1e-7, "a millionth")]
)
def test_mixed_units_get_a_warning(thickness, message):
    with pytest.warns(gf.GoldfishWarning, match=f"{message}.*same unit") as caught:
        cantilever(thickness=thickness)
    assert caught[0].filename.endswith("models.py")
