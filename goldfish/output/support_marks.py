"""Supports and added masses as lines and dots in a picture."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import all_edges
from goldfish.geometry.regions.regions import Selected
from goldfish.mechanics.masses import AreaMass
from goldfish.mechanics.supports import InertiaRelief, Pin, Roller, Spring, Support
from goldfish.output.scene import Lines
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, show

_SUPPORT_COLOURS = ("#111111", "#8c2d04", "#6a1b9a", "#004c8c", "#00695c")
_MASS_COLOURS = ("#00a0a0", "#b8860b", "#5d8a00")


def placed(sites: Sites, surfaces: Surfaces) -> Floats:
    """Where some points are drawn, ``(n, 3)``."""
    return sites.positions(surfaces.geometry.atlas) + surfaces.shifts[sites.patch[:, 0]]


def outline(shell: Shell, selected: Selected, surfaces: Surfaces) -> list[Floats]:
    """The lines, the borders and the points of a region, as they are drawn."""
    curves = [*selected.outline(shell.model.geometry), *selected.points]
    return [placed(curve, surfaces) for curve in curves]


def outline_of_patches(shell: Shell, patches: Sequence[int], surfaces: Surfaces) -> list[Floats]:
    """Their edges, as they are drawn."""
    edges = [edge for edge in all_edges(shell.model.geometry) if edge.patch in patches]
    return outline(shell, Selected(tuple(edges)), surfaces)


def support_marks(shell: Shell, surfaces: Surfaces) -> Iterator[Lines]:
    """What is held; supports of one kind share a colour."""
    kinds: dict[str, list[Floats]] = {}
    for support, restraint in zip(shell.supports, shell.model.restraints, strict=True):
        curves = kinds.setdefault(_name(support), [])
        if isinstance(support, InertiaRelief):
            curves.append(shell.centre_of_mass[None])
        selected = restraint.selected
        if not restraint.is_elastic:  # of a box, only the edges are held
            selected = Selected(selected.edges, selected.points, selected.lines)
        curves += outline(shell, selected, surfaces)
    for (name, curves), colour in zip(kinds.items(), cycle(_SUPPORT_COLOURS)):
        yield Lines(curves, colour, name, width=3.0)


def _name(support: Support) -> str:
    name = type(support).__name__
    if isinstance(support, InertiaRelief):
        return f"{name}: centre of mass"
    if isinstance(support, Pin):
        return f"{name} {support.components}"
    if isinstance(support, Roller | Spring) and support.direction is not None:
        direction = support.direction
        return f"{name} {direction if isinstance(direction, str) else show(direction)}"
    return name


def mass_marks(shell: Shell, surfaces: Surfaces) -> Iterator[Lines]:
    """A dot for each point mass, and the border of each that is spread."""
    geometry = shell.model.geometry
    kinds: dict[str, list[Floats]] = {}
    for mass, on_shell in zip(shell.masses, shell.model.masses, strict=True):
        curves = kinds.setdefault(f"{type(mass).__name__} {on_shell.amount:g}", [])
        if not isinstance(mass, AreaMass):
            assert isinstance(on_shell.domain, Sites)
            curves.append(placed(on_shell.domain, surfaces))
        elif mass.region is None:
            curves += outline_of_patches(shell, geometry.indices(mass.patches), surfaces)
        else:
            borders = mass.region.select(geometry).outline(geometry)
            chosen = geometry.indices(mass.patches)
            curves += [placed(b, surfaces) for b in borders if np.isin(b.patch[0, 0], chosen)]
    for (name, curves), colour in zip(kinds.items(), cycle(_MASS_COLOURS)):
        yield Lines(curves, colour, name, width=2.0)
