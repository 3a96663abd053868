"""What has no meaning is refused by name."""

import pytest
from models import STEEL, cantilever, strips
from sandwich import Sandwich

import goldfish as gf

TIP = gf.at(x=1)
RELIEF = gf.InertiaRelief()


def held_by(*supports, material=STEEL, loads=(), geometry=None, **options):
    return gf.Shell(geometry or strips(2), material, 0.01, supports, loads, **options)


def moved(region, vector):
    return gf.EnforcedDisplacement(region, vector)


def shape_gradient(shell):
    shape = gf.FFDShape(gf.FFDBlock.around(shell.geometry, 1, 1))
    problem = gf.Problem(shell, [shape], gf.Compliance())
    return problem.gradient(problem.x0)


MISTAKES = {
    r"Temperature needs an expansion.*patch 1.*expansion=": lambda: cantilever(
        loads=[gf.Temperature(1, patches=[1])]
    ),
    "Sandwich the method thermal_strains": lambda: cantilever(
        material=Sandwich(1, 0, 1, 1, 1), loads=[gf.Temperature(1)]
    ),
    "other supports hold this one": lambda: held_by(gf.Clamp(TIP), RELIEF),
    "InertiaRelief needs a density": lambda: held_by(RELIEF, material=gf.Isotropic(1, 0)),
    "InertiaRelief is of the linear theory": lambda: held_by(RELIEF, nonlinear=True),
    "InertiaRelief has no meaning with this CustomLoad": lambda: held_by(
        RELIEF, loads=[gf.CustomLoad(lambda p: -p.displacement)]
    ),
    "no meaning with InertiaRelief": lambda: held_by(RELIEF).modes(1, "loads"),
    "patch 1, joined to no other, can slide": lambda: held_by(
        RELIEF, geometry=gf.Geometry([*gf.plate(2), *gf.plate(origin=(3, 0, 0))]).refine()
    ).solve(),
    "no gradient by the shape beside a support": lambda: shape_gradient(
        held_by(RELIEF, gf.Pin(TIP), loads=[gf.Pressure(1)])
    ),
    "Only a free body accelerates": lambda: cantilever().solve().acceleration,
    r"nothing holds at\(x=1\)\.": lambda: cantilever(loads=[moved(TIP, (0, 0, 1))]),
    r"nothing holds at\(x=1\) along \(1, 0, 0\)": lambda: held_by(
        gf.Pin(TIP, "z"), loads=[moved(TIP, (1, 0, 0))]
    ),
    r"nothing holds at\(y=1\)": lambda: cantilever(loads=[moved(gf.at(y=1), (0, 0, 1))]),
    "by different amounts": lambda: held_by(
        gf.Pin(TIP), loads=[moved(TIP, (0, 0, 1)), moved(TIP, (0, 0, 2))]
    ),
    "PointMass is -1, but cannot be negative": lambda: gf.PointMass((0, 0, 0), -1),
    "AreaMass is -1, but cannot be negative": lambda: gf.AreaMass(-1),
    "PointMass .* is not on the shell": lambda: cantilever(masses=[gf.PointMass((0, 0, 1), 1)]),
    "masses must be a list": lambda: cantilever(masses=[100]),
    "mass needs a density": lambda: cantilever(material=gf.Isotropic(1, 0)).mass,
    "Spin needs a density": lambda: cantilever(material=gf.Isotropic(1, 0), loads=[gf.Spin(1)]),
    "stiffness of a Spring must be positive": lambda: gf.Spring(TIP, -1),
    "direction of Roller is zero": lambda: gf.Roller(TIP, (0, 0, 0)),
    "axis of Spin must be 'x'": lambda: gf.Spin(1, "w"),
    "lies across at": lambda: cantilever(loads=[gf.LineMoment(TIP, (0, 0, 1))]),
    "points lie on one line": lambda: cantilever(loads=[gf.RemoteLoad((2, 0, 0), gf.at(1, 0, 0))]),
    "Pin holds lines and points": lambda: held_by(gf.Pin(gf.box((0.1, 0.1, 0), (0.2, 0.2, 0)))),
    "is no support of this shell": lambda: cantilever().solve().reaction_of(gf.Pin(TIP)),
    r"can slide along y": lambda: held_by(
        gf.Roller(gf.at(x=0) | TIP, (1, 0, 1)), gf.Spring(gf.at(x=0) | TIP, 1, "x")
    ).solve(),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(gf.ModelError, match=message):
        MISTAKES[message]()


def test_a_clamp_that_the_mesh_or_the_box_falsifies_is_warned_of():
    with pytest.warns(gf.GoldfishWarning, match="runs through the elements of patch 0"):
        held_by(gf.Clamp(gf.cut(x=0.3)))
    with pytest.warns(gf.GoldfishWarning, match="not the area between"):
        held_by(gf.Clamp(gf.box((-1, -1, -1), (0.3, 2, 1))))
