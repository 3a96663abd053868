"""The Gauss points of whole patches, whose basis is a product of two short tables."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldfish.engines.native import element_loops as loops
from goldfish.engines.native.table import CHUNK_POINTS, Chunk, Table, chunks_of, incidence_of
from goldfish.engines.native.tracing import JET
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.splines.basis import gauss, local_jets
from goldfish.values import Floats, Ints


def element_tables(geometry: Geometry, patches: Sequence[int]) -> list[Table]:
    """One table for the polynomial patches of each degree, and one for the rational ones."""
    kinds: dict[object, list[int]] = {}
    for index in patches:
        patch = geometry.patches[index]
        kind = (patch.degree, patch.weights is None)
        kinds.setdefault(kind, []).append(index)
    return [ElementTable(geometry, group) for group in kinds.values()]


class ElementTable(Table):
    """A `Table` of patches of one degree, in which each element is a cell.

    Copies of the last element, with no weight, fill the last batch.
    """

    def __init__(self, geometry: Geometry, patches: Sequence[int]) -> None:
        self.rational = geometry.patches[patches[0]].weights is not None
        by_patch = [_elements(geometry, index) for index in patches]
        elements = _Elements(*map(np.concatenate, zip(*by_patch, strict=True)))
        count, functions = elements.nodes.shape
        spare = -count % LANES
        q = elements.du.shape[1]

        batches = loops.Batches(
            nodes=_batched(elements.nodes),
            nurbs_weights=_batched(geometry.atlas.weights[elements.nodes]),
            basis_u=_batched(elements.basis_u),
            basis_v=_batched(elements.basis_v),
            du=_batched(elements.du),
            dv=_batched(elements.dv),
        )
        batches.du[-1, :, LANES - spare :] = 0.0
        self._batches = batches
        # `scatter_matrix` needs most: an element matrix, and three tables of at most 9 q³ entries.
        self._work_size = LANES * 9 * (functions**2 + 3 * q**3)

        def at_points(values: np.ndarray) -> np.ndarray:
            return np.repeat(_batched(values), q * q, axis=0).ravel()

        cells = np.arange(count + spare + 1)
        nodes = _filled(elements.nodes).ravel()
        batch_points = q * q * LANES
        chunk_points = batch_points * max(CHUNK_POINTS // batch_points, 1)
        super().__init__(
            patch=at_points(elements.patch)[:, None],
            weights=(batches.dv[:, :, None] * batches.du[:, None]).ravel(),
            supplied={
                ("span_u", 0): at_points(elements.du.sum(axis=1)),
                ("span_v", 0): at_points(elements.dv.sum(axis=1)),
            },
            incidence=incidence_of(functions * cells, nodes, geometry.offsets[-1]),
            chunks=chunks_of(q * q * cells, chunk_points),
        )

    def _range(self, chunk: Chunk) -> tuple[loops.Batches, int, int]:
        """All batches, and where those of a chunk begin and end."""
        return self._batches, chunk.first // LANES, chunk.last // LANES

    def _restricted(self, chunk: Chunk, nodes: Ints) -> Table:
        batches, begin, end = self._range(chunk)
        own = loops.Batches._make(array[begin:end] for array in batches)
        result = copy.copy(self)
        result._batches = own._replace(nodes=np.searchsorted(nodes, own.nodes))
        return result

    def gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
        loops.gather(*self._range(chunk), coefficients, out, aligned(self._work_size))

    def add_vector(
        self, places: Ints, scale: float, out: Floats, chunk: Chunk, results: Floats
    ) -> None:
        slots = np.full((out.shape[1], JET), -1)
        slots.flat[places] = np.arange(len(places))
        work = aligned(self._work_size)
        loops.scatter_vector(*self._range(chunk), results, slots, scale, out, work)

    def add_matrix(
        self, slots: Ints, form: Form, blocks: Floats, chunk: Chunk, results: Floats
    ) -> None:
        assert self._positions is not None
        functions = self._batches.nodes.shape[1]
        positions = self._positions[1].reshape(-1, LANES, functions, functions)
        scale = float(form.scale)
        work = aligned(self._work_size)
        loops.scatter_matrix(
            *self._range(chunk), results, slots, form.symmetric, scale, positions, blocks, work
        )


class _Elements(NamedTuple):
    """The patch of each element, and the arrays of `loops.Batches` with a row for each element."""

    patch: Ints
    nodes: Ints
    basis_u: Floats
    basis_v: Floats
    du: Floats
    dv: Floats


def _elements(geometry: Geometry, index: int) -> _Elements:
    """The elements of one patch."""
    patch = geometry.patches[index]
    spans = np.indices(patch.elements).reshape(2, -1)
    q = max(patch.degree) + 1

    def along(axis: int) -> tuple[Ints, Floats, Floats]:
        """Each element's functions of one parameter, their jets, and the quadrature weights."""
        points, weights = gauss(patch.breaks[axis], q)
        functions, jets = local_jets(patch.knots[axis], patch.degree[axis], points)
        basis = jets.reshape(*points.shape, 3, -1).swapaxes(1, 2)
        span = spans[axis]
        return functions[::q][span], basis[span], weights[span]

    i, basis_u, du = along(0)
    j, basis_v, dv = along(1)
    nodes = geometry.offsets[index] + i[:, :, None] * patch.points.shape[1] + j[:, None]
    count = len(nodes)
    return _Elements(np.full(count, index), nodes.reshape(count, -1), basis_u, basis_v, du, dv)


def _filled(values: np.ndarray) -> np.ndarray:
    """The rows of `values`, with the last repeated up to a multiple of `LANES`."""
    count = len(values)
    spare = -count % LANES
    return values[np.minimum(np.arange(count + spare), count - 1)]


def _batched(values: np.ndarray) -> np.ndarray:
    """From ``(elements, ...)`` to ``(batches, ..., lanes)``, aligned for vector loads."""
    by_batch = _filled(values).reshape(-1, LANES, *values.shape[1:])
    lanes_last = np.moveaxis(by_batch, 1, -1)
    result = aligned(*lanes_last.shape).view(lanes_last.dtype)
    result[...] = lanes_last
    return result
