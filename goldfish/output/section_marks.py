"""Short strokes on the surface, along the fibres and along the stiffeners."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.composites.plies import Ply
from goldfish.mechanics.sections import Section
from goldfish.output.scene import Lines
from goldfish.output.sections import Directions, laminate_in, turned
from goldfish.output.surfaces import Surfaces
from goldfish.splines.atlas import interpolate
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_FIBRE_COLOUR = "#111111"
_FIBRE_COLOUR_ON_FIELDS = "#ff4fa3"
_BLADE_COLOUR = "#f08200"
"""Neither pink nor orange is on a colour bar, whose dark end would swallow black."""
_PLACES_ALONG = 24
"""Along the model's diagonal: enough to follow a steered tow, with strokes of a legible length."""
_STROKE = 0.75
"""The longest stroke over the spacing, so that neighbours stay apart."""
_CROWDED = 0.6
"""In spacings. Of two places on a face that are nearer, as at a pole or a cut, one is dropped."""
_STEPS = 2
"""Each way from its middle, a stroke is so many chords of its curve on the surface."""
_FIN = 0.2
"""The height at which a blade is drawn, over its stroke. The true one would often be invisible."""
_LIFT = 4e-4
"""In the model's size, which makes it under a pixel. A stroke lies so far off either side, as a
browser would let the surface hide parts of one that lay in it."""
_LEAST_SHARE = 0.05
"""The stroke of plies with less than this share of the thickest would be a dot."""


class _Places(NamedTuple):
    """The middles of strokes, and the length that each has room for."""

    sites: Sites
    lengths: Floats

    def chosen(self, numbers: np.ndarray) -> "_Places":
        return _Places(self.sites[numbers], self.lengths[numbers])


def section_marks(shell: Shell, surfaces: Surfaces, *, on_field: bool) -> list[Lines]:
    """The strokes of the blades and of the fibres, if there are any.

    A blade is a fin on its own side. Each angle of ply has a stroke, as long as its fraction.
    """
    directions = Directions(shell)
    if not (directions.fibres.any() or directions.blades.any()):
        return []
    places = _places(shell.geometry)
    blades = _blade_curves(surfaces, directions, places)
    fibres = _fibre_curves(shell, surfaces, directions, places)
    fibre_colour = _FIBRE_COLOUR_ON_FIELDS if on_field else _FIBRE_COLOUR
    marks = [
        Lines(blades, _BLADE_COLOUR, "stiffeners", width=1.3, shows_through=False),
        Lines(fibres, fibre_colour, "fibres", width=0.8, shows_through=False),
    ]
    return [lines for lines in marks if lines.curves]


def _blade_curves(surfaces: Surfaces, directions: Directions, places: _Places) -> list[Floats]:
    own = places.chosen(np.flatnonzero(directions.blades[places.sites.patch[:, 0]].any(axis=1)))
    if not len(own.sites):
        return []
    curves = _traced(surfaces, own, lambda sites: directions.at(sites).blades)
    sides = directions.at(own.sites).sides[:, None]
    lift = _LIFT * surfaces.geometry.size * sides
    feet = curves + lift
    tops = curves + _FIN * own.lengths[:, None, None] * sides
    fins = np.concatenate([feet, tops[:, ::-1], feet[:, :1]], axis=1)
    return [*fins, *(curves - lift)]


def _fibre_curves(
    shell: Shell, surfaces: Surfaces, directions: Directions, places: _Places
) -> list[Floats]:
    rosettes = [_rosette(section) for section in shell.material]
    strokes = [
        (number, angle, share)
        for number, patch in enumerate(places.sites.patch[:, 0])
        for angle, share in rosettes[patch].items()
    ]
    if not strokes:
        return []
    numbers, angles, shares = map(np.array, zip(*strokes, strict=True))
    own = _Places(places.sites[numbers], places.lengths[numbers] * shares)

    def along_plies(sites: Sites) -> Floats:
        bearings = directions.at(sites)
        return turned(bearings.fibres, bearings.normals, angles)

    curves = _traced(surfaces, own, along_plies)
    # Twice as far off as the blades' strokes, so that fibres along those lie on them.
    lift = 2 * _LIFT * shell.geometry.size * directions.at(own.sites).normals[:, None]
    return [*(curves + lift), *(curves - lift)]


def _rosette(section: Section) -> dict[float, float]:
    """Each angle at which a section has fibres, with its fraction over the largest."""
    laminate = laminate_in(section)
    if laminate is None:
        return {}
    parts: dict[float, float] = {}
    for ply, angle, part in zip(laminate.plies, laminate.angles, laminate.parts, strict=True):
        if isinstance(ply, Ply) and part > 0:
            parts[angle % 180] = parts.get(angle % 180, 0.0) + part
    shares = {angle: part / max(parts.values()) for angle, part in parts.items()}
    return {angle: share for angle, share in shares.items() if share >= _LEAST_SHARE}


def _places(geometry: Geometry) -> _Places:
    """Evenly spread over each face, and at least one on it."""
    spacing = geometry.size / _PLACES_ALONG
    patches = []
    parameters = []
    lengths = []
    for face in geometry.faces:
        taken = np.zeros((0, 3))
        for index in sorted(face.patches, key=lambda k: -geometry.patches[k].area):
            patch = geometry.patches[index]
            grid, room = _grid(patch, spacing)
            for uv, point in zip(grid, patch(*grid.T), strict=True):
                if (np.linalg.norm(taken - point, axis=1) > _CROWDED * spacing).all():
                    taken = np.vstack([taken, point])
                    patches.append(index)
                    parameters.append(uv)
                    lengths.append(_STROKE * room)
    sites = Sites(np.array(patches)[:, None], np.array(parameters)[:, None])
    return _Places(sites, np.array(lengths))


def _grid(patch: Patch, spacing: float) -> tuple[Floats, float]:
    """Parameters ``(n, 2)`` that are about a `spacing` apart, and the room that each has."""
    along = np.linspace(0, 1, 2 * _PLACES_ALONG)
    lines = []
    steps = []
    for middle_line in (patch(along, 0.5), patch(0.5, along)):
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(middle_line, axis=0), axis=1)))
        count = max(round(arc[-1] / spacing), 1)
        steps.append(arc[-1] / count)
        lines.append(np.interp((np.arange(count) + 0.5) * steps[-1], arc, along))
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
    return grid, min(*steps, spacing)


def _traced(surfaces: Surfaces, places: _Places, heading: Callable[[Sites], Floats]) -> Floats:
    """Curves ``(places, points, 3)`` on the surface that follow a heading, up to a patch's edge."""
    atlas = surfaces.geometry.atlas
    patch = places.sites.patch
    step = places.lengths[:, None] / (2 * _STEPS)

    def stepped(sites: Sites, sign: int) -> Sites:
        tangents = interpolate(atlas, atlas.points, patch[:, 0], sites.uv, 3)[:, 1:]
        change = np.einsum("nij,ni->nj", np.linalg.pinv(tangents), sign * step * heading(sites))
        uv = sites.uv[:, 0]
        room = np.where(change > 0, 1 - uv, uv)
        shares = np.divide(room, abs(change), out=np.ones_like(room), where=abs(change) > room)
        reached = uv + shares.min(axis=1, keepdims=True) * change
        return Sites(patch, reached.clip(0, 1)[:, None])

    path = [places.sites]
    for _ in range(_STEPS):
        path = [stepped(path[0], -1), *path, stepped(path[-1], 1)]
    return np.stack([sites.positions(atlas) for sites in path], axis=1) + surfaces.shifts[patch]
