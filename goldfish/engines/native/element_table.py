"""The Gauss points of whole patches, whose basis is a product of two short tables."""

from collections.abc import Sequence

import numpy as np

from goldfish.engines.native import element_loops as loops
from goldfish.engines.native.table import Chunk, Table, chunks_of, incidence_of
from goldfish.engines.native.tracing import JET
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.splines.basis import gauss, local_jets
from goldfish.values import Floats, Ints

_POINTS = 2048


def element_tables(geometry: Geometry, patches: Sequence[int]) -> list[Table]:
    """One table for each kind of patch."""
    kinds: dict[object, list[int]] = {}
    for index in patches:
        kinds.setdefault(
            (geometry.patches[index].degree, geometry.patches[index].weights is None), []
        ).append(index)
    return [ElementTable(geometry, group) for group in kinds.values()]


class ElementTable(Table):
    """A `Table` of patches of one degree. Each element is a cell; spare ones have no weight."""

    def __init__(self, geometry: Geometry, patches: Sequence[int]) -> None:
        self.rational = geometry.patches[patches[0]].weights is not None
        columns = zip(*(_elements(geometry, index) for index in patches), strict=True)
        patch, nodes, u, v, du, dv = map(np.concatenate, columns)
        count = len(patch) + -len(patch) % LANES
        chosen = np.minimum(np.arange(count), len(patch) - 1)

        def batched(values: np.ndarray) -> np.ndarray:
            lanes = np.moveaxis(values[chosen].reshape(-1, LANES, *values.shape[1:]), 1, -1)
            result = aligned(*lanes.shape).view(lanes.dtype)
            result[...] = lanes
            return result

        def at_points(values: np.ndarray) -> np.ndarray:
            return np.repeat(batched(values), q * q, axis=0).ravel()

        q, size = du.shape[1], nodes.shape[1]
        self._batches = batches = loops.Batches(
            *map(batched, (nodes, geometry.atlas.weights[nodes], u, v, du, dv))
        )
        batches.du[-1, :, LANES - (count - len(patch)) :] = 0.0
        self._room = LANES * 9 * (size**2 + 3 * q**3)
        super().__init__(
            at_points(patch)[:, None],
            (batches.dv[:, :, None] * batches.du[:, None]).ravel(),
            {("span_u", 0): at_points(du.sum(axis=1)), ("span_v", 0): at_points(dv.sum(axis=1))},
            incidence_of(size * np.arange(count + 1), nodes[chosen].ravel(), geometry.offsets[-1]),
            chunks_of(
                q * q * np.arange(count + 1), q * q * LANES * max(_POINTS // (q * q * LANES), 1)
            ),
        )

    def _range(self, chunk: Chunk) -> tuple[loops.Batches, int, int]:
        return self._batches, chunk.first // LANES, chunk.last // LANES

    def _gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
        loops.gather(*self._range(chunk), coefficients, out, aligned(self._room))

    def add_vector(
        self, places: Ints, scale: float, out: Floats, chunk: Chunk, results: Floats
    ) -> None:
        slots = np.full((out.shape[1], JET), -1)
        slots.flat[places] = np.arange(len(places))
        loops.scatter_vector(*self._range(chunk), results, slots, scale, out, aligned(self._room))

    def add_matrix(
        self, slots: Ints, form: Form, blocks: Floats, chunk: Chunk, results: Floats
    ) -> None:
        assert self._positions is not None
        size = self._batches.nodes.shape[1]
        positions = self._positions[1].reshape(-1, LANES, size, size)
        recipe = (slots, form.symmetric, float(form.scale), positions, blocks, aligned(self._room))
        loops.scatter_matrix(*self._range(chunk), results, *recipe)


def _elements(geometry: Geometry, index: int) -> list[np.ndarray]:
    """For each element of a patch: that patch, its control points, both bases, both weights."""
    patch, lines = geometry.patches[index], []
    elements = np.indices(patch.elements).reshape(2, -1)
    for knots, degree, breaks, own in zip(
        patch.knots, patch.degree, patch.breaks, elements, strict=True
    ):
        at, weights = gauss(breaks, max(patch.degree) + 1)
        functions, jets = local_jets(knots, degree, at)
        basis = jets.reshape(*at.shape, 3, -1).swapaxes(1, 2)
        lines.append((functions[:: at.shape[1]][own], basis[own], weights[own]))
    (i, u, du), (j, v, dv) = lines
    nodes = geometry.offsets[index] + i[:, :, None] * patch.points.shape[1] + j[:, None]
    return [np.full(len(nodes), index), nodes.reshape(len(nodes), -1), u, v, du, dv]
