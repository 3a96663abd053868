"""Supports and loads as lines in a picture."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from goldfish.analysis.model import Case
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.shell import Shell
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import UnsavedLoad
from goldfish.mechanics.supports import Pin
from goldfish.output.scene import Lines
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, Ints

_SUPPORT_COLOURS = ("#111111", "#8c2d04", "#6a1b9a", "#004c8c")
_LOAD_COLOURS = ("#d62728", "#ff7f0e", "#e377c2", "#1f77b4", "#7f7f7f")


def support_marks(shell: Shell, surfaces: Surfaces) -> Iterator[Lines]:
    """The held edges and points; supports of one kind share a colour."""
    kinds: dict[str, list[Floats]] = {}
    geometry, shifts = shell.geometry, surfaces.shifts
    for support in shell.supports:
        name = type(support).__name__ + (
            f" {support.components}" if isinstance(support, Pin) else ""
        )
        curves, held = kinds.setdefault(name, []), support.region.select(shell.model.geometry)
        curves += [edge.points(geometry) + shifts[edge.patch] for edge in held.edges]
        curves += [p.positions(geometry.atlas) + shifts[p.patch[:, 0]] for p in held.points]
    for (name, curves), colour in zip(kinds.items(), cycle(_SUPPORT_COLOURS)):
        yield Lines(curves, colour, name, width=3.0)


def load_marks(shell: Shell, surfaces: Surfaces, cases: Sequence[Case]) -> Iterator[Lines]:
    """Arrows that start where each load acts. Their lengths compare within one load only."""
    colours, geometry = cycle(_LOAD_COLOURS), shell.geometry
    for case in cases:
        loads = [x for x in shell.cases[case] if not (x.stored or isinstance(x, UnsavedLoad))]
        for load, form in zip(loads, shell.model.work[case], strict=True):
            if form.raw:
                continue
            on_area = form.kind in ("surface", "area")
            sites = _places(shell, form, surfaces)
            forces = _forces(shell, form, sites)
            sizes = np.linalg.norm(forces, axis=1)
            shown = sizes > 1e-3 * sizes.max()
            tails = sites.positions(geometry.atlas) + surfaces.shifts[sites.patch[:, 0]]
            reach = geometry.size / (25 if on_area else 10)
            arrows = map(_arrow, tails[shown], reach * forces[shown] / sizes.max())
            name = type(load).__name__ if case is None else f"{type(load).__name__}, {case}"
            yield Lines(list(arrows), next(colours), name, 0.8 if on_area else 1.3)


def _places(shell: Shell, form: Form, surfaces: Surfaces) -> Sites:
    """Some points of a load's domain, evenly spread."""
    if isinstance(form.domain, Surface):
        sites, most = surfaces.sites, 70
        inside = (abs(sites.uv[:, 0] - 0.5) < 0.5).all(axis=1)
        sites = sites[np.flatnonzero(np.isin(sites.patch[:, 0], form.patches) & inside)]
    else:
        assert isinstance(form.domain, Sites)
        sites, most = form.domain, 12 if form.domain.area is None else 40
    if form.cells is not None:  # a function may be zero on most of its domain
        sizes = np.linalg.norm(_forces(shell, form, sites), axis=1)
        sites = sites[np.flatnonzero(sizes >= 1e-3 * sizes.max())]
    return sites[_spread(sites.positions(surfaces.geometry.atlas), most)]


def _spread(points: Floats, most: int) -> Ints:
    """Each next point is the one farthest from those before."""
    chosen, distances = [0], np.full(len(points), np.inf)
    while len(chosen) < min(most, len(points)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return np.array(chosen)


def _forces(shell: Shell, form: Form, sites: Sites) -> Floats:
    """A load on the undeformed shell: its virtual work in a unit shift along each axis."""
    design, columns = shell.statics.design, []
    sites = off_poles(shell.geometry, sites)
    for unit in np.eye(3):
        fields = {**design, "u": 0 * design["X"], "v": 0 * design["X"] + unit}
        columns.append(
            sample(shell.model, fields, sites, lambda p: [form.formula(p)], form.data)[0]
        )
    return np.nan_to_num(np.column_stack(columns))


def _arrow(tail: Floats, along: Floats) -> Floats:
    """One stroke that draws a shaft, and four barbs so that the head shows from any side."""
    tip, length = tail + along, np.linalg.norm(along)
    first = np.cross(along, np.eye(3)[abs(along).argmin()])
    first *= 0.08 * length / np.linalg.norm(first)
    second = np.cross(along, first) / length
    barbs = [tip - 0.25 * along + side for side in (first, -first, second, -second)]
    return np.array([tail, tip, *(point for barb in barbs for point in (barb, tip))])
