"""What the sections have taken from their faces, when the shape changes."""

from functools import partial

import numpy as np
from scipy import sparse

from goldfish.analysis.model import Model
from goldfish.analysis.sampling import lagrange_sites, off_poles
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import Field
from goldfish.mechanics.seats import LEAST_SINE, SEARCHED_SINE, least_sine, sines_to
from goldfish.splines.atlas import collocation, interpolate
from goldfish.values import Floats, norms

_POWER = 200.0
"""A p-norm of a face's chords stands for the longest, so that it stays smooth where they are equal.
Of two dozen equal chords, one may then outgrow it by 1.6% at most."""
STRETCHES = Field("stretches")
"""Stands for those of `Stretches` in a gradient. It has a row for each patch."""


class Stretches:
    """By how much the longest chord of each patch's face has grown since the baseline.

    The chords' ends keep their places on the surface, or go with a rib that slides from there. It
    is one for a section that takes no length.
    """

    def __init__(self, model: Model) -> None:
        atlas = model.geometry.atlas
        seats = [(seat, seat.chords) for seat in model.sections.seats if seat.chords is not None]
        self._seat_of_patch = np.full(len(model.geometry), len(seats))
        spans = [sparse.csr_matrix((0, len(atlas.points)))]
        baseline = [np.zeros((0, 3))]
        for number, (seat, chords) in enumerate(seats):
            self._seat_of_patch[list(seat.patches)] = number
            ends = [_carriers(model, own) for own in (chords.starts, chords.ends)]
            start, end = (collocation(atlas, own.patch[:, 0], own.uv[:, 0])[0] for own in ends)
            spans.append(end - start)
            baseline.append(chords.ends.positions(atlas) - chords.starts.positions(atlas))
        self._spans = sparse.vstack(spans, format="csr")
        self._offsets = np.vstack(baseline) - self._spans @ atlas.points
        self._seat_of_chord = np.repeat(np.arange(len(seats)), [s.shape[0] for s in spans[1:]])
        self._baseline = self._longest(norms(self._chords(atlas.points)))

    def _chords(self, points: Floats) -> Floats:
        return np.asarray(self._spans @ points + self._offsets)

    def _longest(self, lengths: Floats) -> Floats:
        largest = np.zeros(self._seat_of_chord.max(initial=-1) + 1)
        np.maximum.at(largest, self._seat_of_chord, lengths)
        terms = np.maximum(lengths / largest[self._seat_of_chord], 0.5) ** _POWER  # no underflow
        return largest * np.bincount(self._seat_of_chord, terms) ** (1 / _POWER)

    def at(self, points: Floats) -> Floats:
        """Those ``(patches,)`` with these control points."""
        stretches = self._longest(norms(self._chords(points))) / self._baseline
        return np.append(stretches, 1.0)[self._seat_of_patch]

    def gradients(self, points: Floats) -> sparse.csc_matrix:
        """Their derivatives ``(3 nodes, patches)`` by the flat control points."""
        chords = self._chords(points)
        lengths = norms(chords) + np.finfo(float).tiny
        longest = self._longest(lengths)[self._seat_of_chord]
        slopes = np.maximum(lengths / longest, 0.5) ** (_POWER - 1)
        slopes /= lengths * self._baseline[self._seat_of_chord]
        seats = np.repeat(self._seat_of_chord, 3)
        entries = ((chords * slopes[:, None]).ravel(), (np.arange(chords.size), seats))
        by_chords = sparse.csc_matrix(entries, shape=(chords.size, len(self._baseline) + 1))
        of_seats = sparse.csc_matrix(sparse.kron(self._spans.T, np.eye(3), "csr") @ by_chords)
        return of_seats[:, self._seat_of_patch]


def _carriers(model: Model, ends: Sites) -> Sites:
    """The points with which the ends of chords move: themselves, or those of a sliding rib."""
    if model.sliding is None:
        return ends
    geometry = model.geometry
    sheet_of = model.sliding.sheets.of_patch
    patch, uv = ends.patch.copy(), ends.uv.copy()
    positions = ends.positions(geometry.atlas)
    for curve in model.sliding.curves:
        is_on_sheet = sheet_of[ends.patch[:, 0]] == sheet_of[curve.patches[1]]
        is_carried = is_on_sheet & covered(positions, [curve.positions], geometry.reach)
        nearest = norms(positions[is_carried, None] - curve.positions).argmin(axis=1)
        patch[is_carried] = curve.sites.patch[nearest, :1]
        uv[is_carried] = curve.sites.uv[nearest, :1]
    return Sites(patch, uv)


def stretches_of(model: Model) -> Stretches:
    """Those of a model, made when they are first needed."""
    found: Stretches = model.derived.get("stretches", partial(Stretches, model))
    return found


def misdirected(model: Model, points: Floats) -> tuple[str, int] | None:
    """A section's direction that these control points turn onto the normal, and its patch."""
    directed: dict[str, tuple[Sites, Floats]] = model.derived.get(
        "directions", partial(_directed_sites, model)
    )
    for what, (sites, directions) in directed.items():
        jets = interpolate(model.geometry.atlas, points, sites.patch[:, 0], sites.uv[:, 0], 3)
        normals = np.cross(jets[:, 1], jets[:, 2])
        sines = sines_to(directions, normals / (norms(normals)[:, None] + np.finfo(float).tiny))
        near = np.flatnonzero(sines < SEARCHED_SINE)
        patches, firsts = np.unique(sites.patch[near, 0], return_index=True)
        for index, direction in zip(patches.tolist(), directions[near[firsts]], strict=True):
            patch = model.geometry.patches[index]
            net = points[model.geometry.nodes([index])].reshape(patch.points.shape)
            if least_sine(patch.replace(points=net), direction) < LEAST_SINE:
                return what, index
    return None


def _directed_sites(model: Model) -> dict[str, tuple[Sites, Floats]]:
    """For each kind of direction: the Lagrange nodes at which there is one, and it at each."""
    by_patch: dict[str, dict[int, Floats]] = {}
    for seat in model.sections.seats:
        for what, direction in seat.directions.items():
            by_patch.setdefault(what, {}).update(dict.fromkeys(seat.patches, direction))
    found: dict[str, tuple[Sites, Floats]] = {}
    for what, own in by_patch.items():
        sites = off_poles(model.geometry, lagrange_sites(model.geometry, list(own)))
        directions = np.zeros((len(model.geometry), 3))
        directions[list(own)] = list(own.values())
        found[what] = sites, directions[sites.patch[:, 0]]
    return found
