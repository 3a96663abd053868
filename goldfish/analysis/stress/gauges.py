"""The stress that is reported and limited: read where it is sound, and on both sides of a jump.

Solutions, pictures and `MaxStress` all take it from here, so that they agree.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from goldfish.analysis.model import Model
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.stress.recovery import Recovery, cut_curves
from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.energies import stress_parts, weighted_stress
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.forms import AtSites, Form
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value
from goldfish.values import Floats, Ints, Memo

HEIGHTS = {"top": (0.5,), "middle": (0.0,), "bottom": (-0.5,), None: (0.5, -0.5)}
"""The surfaces, in thicknesses from the middle."""

_VON_MISES = np.array([[1.0, 0.0, -0.5], [0.0, 3.0, 0.0], [-0.5, 0.0, 1.0]])
"""The square of the equivalent stress, as a quadratic form in the stress (11, 12, 22)."""
_REFINED = 0.01
"""Only Gauss points of halved cells stand for less than this share of the largest one's area."""
_BESIDE = 1e-9
"""A point this near to a knot line, in the parameter, is read on both sides of it."""


def von_mises(parts: Floats, heights: Sequence[float]) -> Floats:
    """The equivalent stress ``(heights, points)``, from the `stress_parts` ``(6, points)``."""
    stresses = _at_heights(parts, heights)
    return np.sqrt((stresses * (_VON_MISES @ stresses)).sum(axis=1))


def von_mises_slopes(parts: Floats, heights: Sequence[float], weights: Floats) -> Floats:
    """The derivatives ``(6, points)`` of ``sum(weights * von_mises)`` by the `parts`."""
    equivalent = von_mises(parts, heights).clip(min=np.finfo(float).tiny)
    slopes = _VON_MISES @ _at_heights(parts, heights) / equivalent[:, None] * weights[:, None]
    by_membrane = slopes.sum(axis=0)
    by_bending = np.tensordot(2 * np.array(heights), slopes, 1)
    return np.concatenate([by_membrane, by_bending])


def _at_heights(parts: Floats, heights: Sequence[float]) -> Floats:
    """The stress ``(heights, 3, points)``: the membrane part, and a share of the top's bending."""
    return np.array([parts[:3] + 2 * height * parts[3:] for height in heights])


@dataclass(frozen=True, eq=False)
class Gauges:
    """Places at which the stress is read, each as a weighted sum of computed stresses.

    Attributes:
        sites: The places.
        owner: For each, the number of the point that was asked for; one on a jump has several.
        sources: Where the stress is computed.
        means: The matrices from those to what is fitted, for membrane and for bending stress.
        weights: The same from that to the places. A product of the two has ten times the entries.
        is_floor: Which places repeat a fitted one, with a lower bound of its stress. They count
            toward a largest value, but are not the state of any point.
    """

    sites: Sites
    owner: Ints
    sources: Sites
    means: tuple[sparse.csr_matrix, sparse.csr_matrix]
    weights: tuple[sparse.csr_matrix, sparse.csr_matrix]
    is_floor: np.ndarray

    def read(
        self,
        model: Model,
        fields: Fields,
        parts: Callable[[Point], Sequence[Value]] = stress_parts,
    ) -> Floats:
        """The `stress_parts` ``(6, places)``, or another membrane tensor and bending tensor."""
        return self.combined(sample(model, fields, self.sources, parts))

    def combined(self, computed: Floats) -> Floats:
        """The same from their values ``(6, sources)``."""
        means = [self.means[k // 3] @ part for k, part in enumerate(computed)]
        return np.array([self.weights[k // 3] @ part for k, part in enumerate(means)])

    def at_points(self, count: int) -> tuple[sparse.csr_matrix, Ints]:
        """The matrix from the places to the first points that were asked for, and a place of each.

        A point on a jump takes the mean of its sides.
        """
        places = np.flatnonzero((self.owner < count) & ~self.is_floor)
        points = self.owner[places]
        _, first, sides = np.unique(points, return_index=True, return_counts=True)
        entries = (1 / sides[points], (points, places))
        return sparse.csr_matrix(entries, shape=(count, len(self.owner))), places[first]

    def form(
        self, model: Model, factors: Floats, weighted: Callable[[Point], Value] = weighted_stress
    ) -> Form:
        """The form whose value is ``sum(factors * read(...))``; `weighted` sums those parts."""
        rows = [row @ self.weights[k // 3] @ self.means[k // 3] for k, row in enumerate(factors)]
        data = {f"weight_{k}": AtSites(row) for k, row in enumerate(rows)}
        return model.adopt(Form(weighted, self.sources, data))


class StressField:
    """Makes the `Gauges` of one mesh.

    Args:
        geometry: The baseline, whose weights serve every design.
        concentrated: Where point loads and point supports act, and where loads jump.
        lines: For some patches, the polylines ``(n, 2)`` along which supports or loads act inside.
        junctions: Those that stay in their places. Default: all.
    """

    def __init__(
        self,
        geometry: Geometry,
        concentrated: Sequence[Sites],
        lines: Mapping[int, Sequence[Floats]] | None = None,
        junctions: Sequence[Junction] | None = None,
    ) -> None:
        self._geometry = geometry
        self._curves = cut_curves(geometry, lines, junctions)
        self._recoveries = {}
        for index, curves in self._curves.items():
            own = [sites.uv[sites.patch == index] for sites in concentrated]
            singular = np.vstack([np.zeros((0, 2)), *own])
            self._recoveries[index] = Recovery(geometry.patches[index], curves, singular)
        self._gauges_by_patches: Memo[tuple[int, ...], Gauges] = Memo()

    def gauges_on(self, patches: Iterable[int]) -> Gauges:
        """Those for the largest stress of some patches: at the Lagrange nodes and on junctions."""
        key = tuple(patches)
        return self._gauges_by_patches.get(key, partial(self._new_gauges_on, key))

    def _new_gauges_on(self, patches: Sequence[int]) -> Gauges:
        parts = [lagrange_sites(self._geometry, patches)]
        for index in patches:
            for uv in self._curves.get(index, ()):
                parts.append(_sites_on(index, uv))
        return self.gauges_at(Sites.join(parts))

    def gauges_at(self, asked: Sites) -> Gauges:
        """Those at some points."""
        sites, owner = _on_both_sides_of_knots(self._geometry, asked)
        sites, owner, side = self._on_both_sides_of_curves(sites, owner)
        sources = [off_poles(self._geometry, sites)]
        membrane_blocks = []
        bending_blocks = []
        shares = np.ones(len(sites))
        recoveries = list(self._recoveries_at(sites))
        for index, recovery, own in recoveries:
            sources.append(off_poles(self._geometry, _sites_on(index, recovery.gauss_points)))
            uv = sites.uv[own, 0]
            shares[own] = recovery.least_shares(uv)
            placing = sparse.identity(len(sites), format="csc")[:, own]
            membrane_blocks.append(placing @ recovery.weights(uv, side[own], derivatives=1))
            bending_blocks.append(placing @ recovery.weights(uv, side[own], derivatives=2))
        membrane = _or_computed(len(sites), membrane_blocks)
        bending = _or_computed(len(sites), bending_blocks)
        # A fit would also smooth away a true peak. So each fitted place is read once more, as the
        # part of its computed stress that no overshoot explains.
        fitted = np.flatnonzero((membrane.diagonal() == 0) | (bending.diagonal() == 0))
        weights = _with_floors(membrane, shares, fitted), _with_floors(bending, shares, fitted)
        used = [recovery for _, recovery, _ in recoveries]
        means = _all_means(len(sites), used, 1), _all_means(len(sites), used, 2)
        places = np.append(np.arange(len(sites)), fitted)
        is_floor = np.arange(len(places)) >= len(sites)
        all_sources = replace(Sites.join(sources), rows=6)
        return Gauges(sites[places], owner[places], all_sources, means, weights, is_floor)

    def _recoveries_at(self, sites: Sites) -> Iterator[tuple[int, Recovery, Ints]]:
        """Each patch that has a recovery and some of the sites, with that and their numbers."""
        for index, recovery in self._recoveries.items():
            own = np.flatnonzero(sites.patch[:, 0] == index)
            if len(own):
                yield index, recovery, own

    def _on_both_sides_of_curves(self, sites: Sites, owner: Ints) -> tuple[Sites, Ints, Floats]:
        """The points, with those on a `cut_curves` twice; their owners; and their sides."""
        reach = self._geometry.reach
        on_curve = np.zeros(len(sites), bool)
        for _, recovery, own in self._recoveries_at(sites):
            on_curve[own] = recovery.lies_on_curves(sites.uv[own, 0], reach)
        chosen = np.append(np.arange(len(sites)), np.flatnonzero(on_curve))
        side = np.append(np.where(on_curve, reach, 0.0), np.full(on_curve.sum(), -reach))
        return sites[chosen], owner[chosen], side


def _sites_on(index: int, uv: Floats) -> Sites:
    """The points of one patch that have the parameters ``(n, 2)``."""
    return Sites(np.full((len(uv), 1), index), uv[:, None])


def _or_computed(count: int, recovered: Sequence[sparse.csr_matrix]) -> sparse.csr_matrix:
    """The weights of all sources. A place that no recovery covers takes its own stress."""
    covered = sum((block.getnnz(axis=1) for block in recovered), np.zeros(count))
    computed = sparse.diags(np.where(covered == 0, 1.0, 0.0))
    return sparse.hstack([computed, *recovered], format="csr")


def _with_floors(weights: sparse.csr_matrix, shares: Floats, fitted: Ints) -> sparse.csr_matrix:
    """The weights, and below them a share of its computed stress for each `fitted` place."""
    entries = shares[fitted], (np.arange(len(fitted)), fitted)
    floors = sparse.csr_matrix(entries, shape=(len(fitted), weights.shape[1]))
    return sparse.vstack([weights, floors], "csr")


def _all_means(count: int, recoveries: Sequence[Recovery], derivatives: int) -> sparse.csr_matrix:
    """From all sources to the places' own stresses, and then to the means of each recovery."""
    blocks = [recovery.means[derivatives] for recovery in recoveries]
    return sparse.block_diag([sparse.identity(count), *blocks], "csr")


def _on_both_sides_of_knots(geometry: Geometry, sites: Sites) -> tuple[Sites, Ints]:
    """The points and their owners, with those twice that lie where the curvature may jump."""
    owner = np.arange(len(sites))
    for axis in range(2):
        uv = sites.uv.copy()
        on_line = np.zeros(len(sites), bool)
        for index in np.unique(sites.patch).tolist():
            patch = geometry.patches[index]
            knots, repeats = np.unique(patch.knots[axis], return_counts=True)
            # At these knots the basis is at most C1.
            lines = knots[1:-1][repeats[1:-1] >= patch.degree[axis] - 1]
            if len(lines):
                own = np.flatnonzero(sites.patch[:, 0] == index)
                on_line[own] = abs(uv[own, 0, axis, None] - lines).min(axis=1) < _BESIDE
        step = 2 * _BESIDE * np.eye(2)[axis]
        before = Sites(sites.patch[on_line], uv[on_line] - step)
        uv[on_line] += step
        sites = Sites.join([Sites(sites.patch, uv), before])
        owner = np.append(owner, owner[on_line])
    return sites, owner


def stress_field(model: Model) -> StressField:
    """That of a model, made when it is first needed."""
    field: StressField = model.derived.get("stress field", partial(_new_stress_field, model))
    return field


def _new_stress_field(model: Model) -> StressField:
    points = [sites for _, sites in model.concentrated(model.cases)]
    lines: dict[int, list[Floats]] = model.inner_curves()
    return StressField(model.geometry, [*points, *_sharp_loads(model)], lines, model.junctions)


def _sharp_loads(model: Model) -> Iterator[Sites]:
    """The points at which area loads jump or peak: there their quadrature is finest."""
    for loads in model.cases.values():
        for form in loads.external_work:
            sites = form.domain
            if form.cells is not None and isinstance(sites, Sites) and sites.area is not None:
                yield sites[np.flatnonzero(sites.area < _REFINED * sites.area.max())]
