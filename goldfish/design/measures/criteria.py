"""What is limited at each point of some faces: the von Mises stress, or the failure ratios."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.stress.averaging import averages
from goldfish.analysis.stress.failure import FailureGauges
from goldfish.analysis.stress.gauges import HEIGHTS, stress_field, von_mises, von_mises_slopes
from goldfish.analysis.stress.peaks import FailurePeak, StressPeak, failure_peak, peak_of
from goldfish.errors import ModelError
from goldfish.mechanics.fields import POSITION, Field, Fields
from goldfish.values import Floats, Ints, Memo


class Criterion(ABC):
    """Some rows of values at the points of some patches, perhaps after an `average`.

    Attributes:
        gauges: Where they are read.
        places: The gauge at which each point lies.
        sites: The points.
        faces: The face of each.
        faces_of_nodes: That of each control point.
        branches: For each value ``(rows, points)``, a number that it shares with those which rise
            and fall with it.
    """

    branches: np.ndarray

    def __init__(self, model: Model, patches: tuple[int, ...], average: float | None) -> None:
        geometry = model.geometry
        self._model = model
        self.gauges = stress_field(model).gauges_on(patches)
        self.places = np.arange(len(self.gauges.sites))
        self._means: sparse.csr_matrix | None = None
        if average is not None:
            # The responses of all load cases share them.
            known: Memo[object, tuple[sparse.csr_matrix, Ints]] = model.derived.get(
                "averages", Memo
            )
            averaging = partial(self._averaging, patches, average)
            self._means, self.places = known.get((patches, average), averaging)
        self.sites = self.gauges.sites[self.places]
        faces_of_patches = np.array([piece.face for piece in geometry.pieces])
        self.faces = faces_of_patches[self.sites.patch[:, 0]]
        self.faces_of_nodes = np.repeat(faces_of_patches, np.diff(geometry.offsets))
        self._tiles: Memo[int, Ints] = Memo()

    def _averaging(self, patches: tuple[int, ...], length: float) -> tuple[sparse.csr_matrix, Ints]:
        """The matrix from the gauges to the means, and the gauge at the centre of each."""
        matrix, centres = averages(self._model.geometry, patches, length)
        at_nodes, first_places = self.gauges.at_points(matrix.shape[1])
        return sparse.csr_matrix(matrix @ at_nodes), first_places[centres]

    @abstractmethod
    def _at_gauges(self, fields: Fields) -> tuple[Floats, Floats]:
        """The values ``(rows, places)``, and the six parts that the gauges have read."""

    @abstractmethod
    def _gradient(
        self, fields: Fields, parts: Floats, weights: Floats, branch: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """That of the sum of those values of one branch, each times its weight."""

    @abstractmethod
    def _peak(
        self, fields: Fields, case: Case, values: Floats, own: Ints
    ) -> StressPeak | FailurePeak:
        """That of the values of some points."""

    def read(self, fields: Fields) -> tuple[Floats, Floats]:
        """The values ``(rows, points)``, and the parts that `gradient` needs."""
        values, parts = self._at_gauges(fields)
        return values if self._means is None else (self._means @ values.T).T, parts

    def gradient(
        self, fields: Fields, parts: Floats, weights: Floats, branch: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """That of the sum of the values of one branch, each times its weight."""
        weights = weights * (self.branches == branch)
        if self._means is not None:
            rows = np.flatnonzero(weights.any(axis=1))
            at_gauges = np.zeros((len(weights), self._means.shape[1]))
            at_gauges[rows] = (self._means.T @ weights[rows].T).T
            weights = at_gauges
        return self._gradient(fields, parts, weights, branch, by)

    def place(self, fields: Fields, case: Case, values: Floats, own: Ints) -> str:
        """Where the largest of the values of some points lies. A mean is never singular."""
        peak = self._peak(fields, case, values, own)
        return (peak if self._means is None else replace(peak, singularity=None)).place

    def tiles(self, most: int) -> Ints:
        """For each point, the number of its tile within its face. All faces have `most` at most."""
        cuts = int(np.log2(max(most / len(np.unique(self.faces)), 1)))
        return self._tiles.get(cuts, partial(self._bisected, cuts))

    def _bisected(self, cuts: int) -> Ints:
        """Recursive coordinate bisection: each tile is cut across its longest side, in turn."""
        positions = self.sites.positions(self._model.geometry.atlas)
        tiles = np.zeros(len(positions), np.int64)
        for cut in range(cuts):
            labels = self.faces * 2**cuts + tiles
            for label in np.unique(labels):
                own = np.flatnonzero(labels == label)
                along = positions[own, np.ptp(positions[own], axis=0).argmax()]
                tiles[own] += 2**cut * (along > (along.min() + along.max()) / 2)
        return tiles


class VonMises(Criterion):
    """The stress on the top and on the bottom surface."""

    def __init__(self, model: Model, patches: tuple[int, ...], average: float | None) -> None:
        model.sections.require_von_mises(patches, "MaxStress")
        super().__init__(model, patches, average)
        self.branches = np.zeros((len(HEIGHTS[None]), len(self.places)), np.int16)

    def _at_gauges(self, fields: Fields) -> tuple[Floats, Floats]:
        parts = self.gauges.read(self._model, fields)
        return von_mises(parts, HEIGHTS[None]), parts

    def _gradient(
        self, fields: Fields, parts: Floats, weights: Floats, branch: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        form = self.gauges.form(self._model, von_mises_slopes(parts, HEIGHTS[None], weights))
        return self._model.engine.gradient([form], fields, by)

    def _peak(self, fields: Fields, case: Case, values: Floats, own: Ints) -> StressPeak:
        return peak_of(self._model, fields[POSITION], case, self.sites[own], values)


class Failure(Criterion):
    """Each ratio of the sections, times a factor of `safety`."""

    def __init__(
        self, model: Model, patches: tuple[int, ...], average: float | None, safety: float
    ) -> None:
        super().__init__(model, patches, average)
        if average is not None:
            _require_one_kind_on_each_face(model, patches)
        self._failures = FailureGauges(model, self.gauges, "MaxFailure")
        self._safety = safety
        self.branches = self._failures.branches[:, self.places]

    def _at_gauges(self, fields: Fields) -> tuple[Floats, Floats]:
        ratios, strains = self._failures.read(fields, compiled=True)
        return self._safety * ratios, strains

    def _gradient(
        self, fields: Fields, parts: Floats, weights: Floats, branch: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        found = self._failures.gradient(fields, parts, weights, branch, by)
        return {field: self._safety * part for field, part in found.items()}

    def _peak(self, fields: Fields, case: Case, values: Floats, own: Ints) -> FailurePeak:
        row, number = divmod(int(values.argmax()), len(own))
        place = int(self.places[own[number]])
        ratio = self._failures.describe(fields, row, place, float(values.max()))
        return failure_peak(self._model, fields[POSITION], case, self.sites[own[[number]]], ratio)


def _require_one_kind_on_each_face(model: Model, patches: Sequence[int]) -> None:
    kinds: dict[int, int] = {}
    for index in patches:
        kind = int(model.sections.kind_of[index])
        if kinds.setdefault(model.geometry.pieces[index].face, kind) != kind:
            raise ModelError(
                f"average= takes the mean of each failure ratio within a face, but the pieces of "
                f"{model.geometry.label(index)} have unlike sections. Give that face one."
            )
