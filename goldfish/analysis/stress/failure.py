"""How near the sections are to failing at some gauges, in each way in which they can.

The gauges read the elastic strains, and the section at each place makes its ratios of them. That
is work at single points, so it is the same on either engine and on every rank.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from goldfish.analysis.model import Model
from goldfish.analysis.reshaping import STRETCHES, stretches_of
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.stress.gauges import Gauges
from goldfish.analysis.stress.resultants import (
    STRAIN_DATA,
    given_strains,
    strain_data,
    strain_parts,
    weighted_strain,
)
from goldfish.engines.native.engine import NativeEngine
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.constitutive import STRETCH, engineering
from goldfish.mechanics.fields import POSITION, Field, Fields, same_fields
from goldfish.mechanics.forms import AtSites, Data, Form
from goldfish.mechanics.kinds import Kinds
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value
from goldfish.mechanics.sections import FailureRatio
from goldfish.values import Floats, Ints, Latest


class Failures(NamedTuple):
    """The `ratios` ``(rows, places)``, and the `strains` ``(6, places)`` that they are made of."""

    ratios: Floats
    strains: Floats


class _OfOneKind(NamedTuple):
    """The places whose sections are of one kind.

    Attributes:
        rows: What each of its ratios is, without any number that varies.
        branches: That of each ratio.
    """

    law: Kinds
    places: Ints
    sites: Sites
    rows: tuple[FailureRatio, ...]
    branches: Ints


class FailureGauges:
    """The ratios at some gauges. A place whose section has fewer than others has zeros below them.

    Args:
        model: Has the sections.
        gauges: Where they are read.
        what: Names the reader, in the error for a missing strength.

    Attributes:
        modes: The names of all.
        mode_of: Its number among those for each ratio, ``(rows, places)``; -1 for the zeros.
        branches: Likewise, numbers that tell apart the ratios which do not rise and fall together:
            the modes, or within a single mode the plies.
    """

    def __init__(self, model: Model, gauges: Gauges, what: str) -> None:
        self._model = model
        self.gauges = gauges
        self._engine = NativeEngine(model.geometry, ())
        sites = off_poles(model.geometry, gauges.sites)
        kinds = model.sections.kind_of[sites.patch[:, 0]]
        self._kinds = {
            kind: _of_one_kind(model, kind, sites, np.flatnonzero(kinds == kind), what)
            for kind in np.unique(kinds).tolist()
        }
        self._angles: Latest[Fields, dict[int, Floats]] = Latest(same_fields)
        self.modes = tuple(
            dict.fromkeys(row.mode for own in self._kinds.values() for row in own.rows)
        )
        shape = (max((len(own.rows) for own in self._kinds.values()), default=1), len(sites))
        self.mode_of = np.full(shape, -1, np.int8)
        self.branches = np.zeros(shape, np.int16)
        for own in self._kinds.values():
            modes = np.array([self.modes.index(row.mode) for row in own.rows])
            self.mode_of[: len(modes), own.places] = modes[:, None]
            self.branches[: len(modes), own.places] = own.branches[:, None]

    def _data(self, fields: Fields, strains: Floats) -> Data:
        return {**strain_data(strains), STRETCH: stretches_of(self._model).at(fields[POSITION])}

    def read(self, fields: Fields, *, compiled: bool = False) -> Failures:
        """Those of a design under a displacement.

        `compiled` kernels take a few seconds to make, and then a tenth of NumPy's time.
        """
        model = self._model
        if compiled:
            form = model.adopt(Form(weighted_strain, self.gauges.sources))
            strains = self.gauges.combined(self._terms(form, fields, len(STRAIN_DATA)))
        else:
            strains = self.gauges.read(model, fields, strain_parts)
        ratios = np.zeros(self.mode_of.shape)
        for own in self._kinds.values():
            data = {**model.data, **self._data(fields, strains[:, own.places])}
            count = len(own.rows)
            if compiled:
                form = Form(_weighted(own.law, tuple(range(count))), own.sites, data, law=own.law)
                found = self._terms(form, fields, count)
            else:
                found = sample(model, fields, own.sites, partial(_values, own.law), data, own.law)
            ratios[:count, own.places] = found
        return Failures(np.maximum(ratios, 0.0, out=ratios), strains)

    def _terms(self, weighted: Form, fields: Fields, count: int) -> Floats:
        """Those of a weighted sum at its points, which are its slopes by the weights."""
        weights = [f"weight_{k}" for k in range(count)]
        return self._engine.gradient_and_slopes(weighted, fields, (), weights)[1]

    def describe(self, fields: Fields, row: int, place: int, value: float) -> FailureRatio:
        """One ratio, with its mode and its ply."""
        patch = int(self.gauges.sites.patch[place, 0])
        own = self._kinds[int(self._model.sections.kind_of[patch])]
        ratio = own.rows[row]._replace(value=value)
        if ratio.ply is None:
            return ratio
        design = {field: fields[field] for field in self._model.sections.fields}
        angles = self._angles.get(design, partial(self._new_angles, fields))
        return ratio._replace(angle=float(angles[patch][row]))

    def _new_angles(self, fields: Fields) -> dict[int, Floats]:
        """For each patch, those of the plies of its ratios."""
        found: dict[int, Floats] = {}
        for own in self._kinds.values():
            patches, firsts = np.unique(own.sites.patch[:, 0], return_index=True)
            data = strain_data(np.zeros((len(STRAIN_DATA), len(firsts))))
            formula = partial(_angles, own.law)
            angles = sample(self._model, fields, own.sites[firsts], formula, data, own.law)
            found |= dict(zip(patches.tolist(), angles.T, strict=True))
        return found

    def gradient(
        self, fields: Fields, strains: Floats, weights: Floats, branch: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """That of the ratios of one branch, each times its weight ``(rows, places)``.

        That by `POSITION` holds the panels' lengths fixed, and comes with one by `STRETCHES`.
        """
        model = self._model
        by_stretches: Floats = np.zeros((len(model.geometry), 1))
        total: dict[Field, Floats] = {f: np.zeros((len(model.fixed), f.components)) for f in by}
        by_strains = np.zeros(strains.shape)
        for own in self._kinds.values():
            rows = tuple(np.flatnonzero(own.branches == branch).tolist())
            own_weights = weights[list(rows)][:, own.places]
            if not own_weights.any():
                continue
            data = {**model.data, **self._data(fields, strains[:, own.places])}
            data |= {f"weight_{k}": AtSites(w) for k, w in zip(rows, own_weights, strict=True)}
            form = Form(_weighted(own.law, rows), own.sites, data, law=own.law)
            parts, slopes = self._engine.gradient_and_slopes(
                form, fields, by, (*STRAIN_DATA, STRETCH)
            )
            by_strains[:, own.places] = slopes[:-1]
            for field in by:
                total[field] += parts[field]
            np.add.at(by_stretches[:, 0], own.sites.patch[:, 0], slopes[-1])
        form = self.gauges.form(model, by_strains, weighted_strain)
        of_strains = self._engine.gradient([form], fields, by)
        total = {field: total[field] + of_strains[field] for field in by}
        if POSITION in by:
            total[STRETCHES] = by_stretches
        return total


def _of_one_kind(model: Model, kind: int, sites: Sites, places: Ints, what: str) -> _OfOneKind:
    law = model.sections.law_of(kind)
    rows: list[FailureRatio] = []

    def noting(point: Point) -> Value:
        ratios = _ratios(law, point)
        rows.extend(ratio._replace(value=0.0, angle=None) for ratio in ratios)
        return sum(ratio.value for ratio in ratios)

    own = sites[places]
    model.sections.require(Form(noting, own, law=law).reads(), np.unique(own.patch).tolist(), what)
    has_one_mode = len({row.mode for row in rows}) == 1
    labels = [row.ply if has_one_mode else row.mode for row in rows]
    distinct = list(dict.fromkeys(labels))
    return _OfOneKind(law, places, own, tuple(rows), np.array(list(map(distinct.index, labels))))


def _ratios(law: Kinds, point: Point) -> Sequence[FailureRatio]:
    strain, bending = given_strains(point)
    return law.section(point).failure_ratios(point, engineering(strain), engineering(bending))


def _values(law: Kinds, point: Point) -> list[Value]:
    return [ratio.value for ratio in _ratios(law, point)]


def _angles(law: Kinds, point: Point) -> list[Value]:
    return [np.nan if ratio.angle is None else ratio.angle for ratio in _ratios(law, point)]


@cache
def _weighted(law: Kinds, rows: tuple[int, ...]) -> Callable[[Point], Value]:
    """The formula that sums some ratios. Kernels are kept by its identity, so it is made once."""
    return partial(_weighted_sum, law, rows)


def _weighted_sum(law: Kinds, rows: tuple[int, ...], point: Point) -> Value:
    ratios = _ratios(law, point)
    return sum(point.datum(f"weight_{k}") * ratios[k].value for k in rows)
