"""Supports and loads as lines in a picture."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.shell import Shell
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, TEST
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import UnsavedLoad
from goldfish.mechanics.supports import Pin
from goldfish.output.scene import Lines
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, Ints

_SUPPORT_COLOURS = ("#111111", "#8c2d04", "#6a1b9a", "#004c8c")
_LOAD_COLOURS = ("#d62728", "#ff7f0e", "#e377c2", "#1f77b4", "#7f7f7f")

_NEGLIGIBLE_FORCE = 1e-3
"""A force below this share of its load's largest would give an arrow too short to see."""
_AREA_ARROWS_ACROSS = 25
_EDGE_ARROWS_ACROSS = 10
"""The model's size over the longest arrow. On an area there are more, so they are shorter."""
_MOST_ON_FACES = 70
_MOST_ON_PARTS = 40
_MOST_ON_EDGES = 12
"""How many arrows show a load on whole faces, on parts of them and on edges, and hide little."""
_HEAD_LENGTH = 0.25
_HEAD_RADIUS = 0.08
"""An arrow's head, as shares of its length."""


def support_marks(shell: Shell, surfaces: Surfaces) -> Iterator[Lines]:
    """The held edges and points; supports of one kind share a colour."""
    kinds: dict[str, list[Floats]] = {}
    geometry = shell.geometry
    shifts = surfaces.shifts
    for support in shell.supports:
        name = type(support).__name__
        if isinstance(support, Pin):
            name += f" {support.components}"
        held = support.region.select(shell.model.geometry)
        curves = kinds.setdefault(name, [])
        curves += [edge.points(geometry) + shifts[edge.patch] for edge in held.edges]
        curves += [p.positions(geometry.atlas) + shifts[p.patch[:, 0]] for p in held.points]
    for (name, curves), colour in zip(kinds.items(), cycle(_SUPPORT_COLOURS)):
        yield Lines(curves, colour, name, width=3.0)


def load_marks(shell: Shell, surfaces: Surfaces, cases: Sequence[Case]) -> Iterator[Lines]:
    """Arrows that start where each load acts. Their lengths compare within one load only."""
    colours = cycle(_LOAD_COLOURS)
    geometry = shell.geometry
    for case in cases:
        loads = [
            load
            for load in shell.cases[case]
            if not (load.is_potential or isinstance(load, UnsavedLoad))
        ]
        for load, form in zip(loads, shell.model.cases[case].external_work, strict=True):
            if form.raw:
                continue
            on_area = form.kind in ("surface", "area")
            sites = _arrow_sites(shell, form, surfaces)
            forces = _forces(shell, form, sites)
            sizes = np.linalg.norm(forces, axis=1)
            shown = sizes > _NEGLIGIBLE_FORCE * sizes.max()
            tails = sites.positions(geometry.atlas) + surfaces.shifts[sites.patch[:, 0]]
            longest = geometry.size / (_AREA_ARROWS_ACROSS if on_area else _EDGE_ARROWS_ACROSS)
            arrows = map(_arrow, tails[shown], longest * forces[shown] / sizes.max())
            name = type(load).__name__ if case is None else f"{type(load).__name__}, {case}"
            yield Lines(list(arrows), next(colours), name, width=0.8 if on_area else 1.3)


def _arrow_sites(shell: Shell, form: Form, surfaces: Surfaces) -> Sites:
    """Some points of a load's domain, evenly spread."""
    if isinstance(form.domain, Surface):
        sites = surfaces.sites
        most = _MOST_ON_FACES
        inside = (abs(sites.uv[:, 0] - 0.5) < 0.5).all(axis=1)
        sites = sites[np.flatnonzero(np.isin(sites.patch[:, 0], form.patches) & inside)]
    else:
        assert isinstance(form.domain, Sites)
        sites = form.domain
        most = _MOST_ON_EDGES if sites.area is None else _MOST_ON_PARTS
    if form.cells is not None:  # a function may be zero on most of its domain
        sizes = np.linalg.norm(_forces(shell, form, sites), axis=1)
        sites = sites[np.flatnonzero(sizes >= _NEGLIGIBLE_FORCE * sizes.max())]
    return sites[_farthest_points(sites.positions(surfaces.geometry.atlas), most)]


def _farthest_points(points: Floats, most: int) -> Ints:
    """Farthest-point sampling (Gonzalez, Theoretical Computer Science 38, 1985)."""
    chosen = [0]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(most, len(points)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return np.array(chosen)


def _forces(shell: Shell, form: Form, sites: Sites) -> Floats:
    """A load on the undeformed shell, ``(sites, 3)``: its virtual work in unit shifts."""
    design = shell.design
    columns = []
    sites = off_poles(shell.geometry, sites)
    for unit in np.eye(3):
        fields = {**design, DISPLACEMENT: 0 * design[POSITION], TEST: 0 * design[POSITION] + unit}
        columns.append(
            sample(shell.model, fields, sites, lambda p: [form.formula(p)], form.data)[0]
        )
    return np.nan_to_num(np.column_stack(columns))


def _arrow(tail: Floats, along: Floats) -> Floats:
    """One stroke that draws a shaft, and four barbs so that the head shows from any side."""
    tip = tail + along
    length = np.linalg.norm(along)
    first = np.cross(along, np.eye(3)[abs(along).argmin()])
    first *= _HEAD_RADIUS * length / np.linalg.norm(first)
    second = np.cross(along, first) / length
    barbs = [tip - _HEAD_LENGTH * along + side for side in (first, -first, second, -second)]
    return np.array([tail, tip, *(point for barb in barbs for point in (barb, tip))])
