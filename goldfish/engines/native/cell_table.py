"""Points anywhere, with the basis tabulated at each: edges, junctions and single points."""

import copy
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from goldfish.engines.native import cell_loops as loops
from goldfish.engines.native.cell_loops import Cells
from goldfish.engines.native.table import CHUNK_POINTS, Chunk, Table, chunks_of, incidence_of
from goldfish.engines.native.tracing import JET
from goldfish.geometry.points.sites import Means, Sites, supplied_data
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import aligned
from goldfish.splines.atlas import Atlas, collocation, spans, tabulate
from goldfish.values import Floats, Ints

_JUNCTION_CHUNK_POINTS = 256
"""Fewer than `CHUNK_POINTS`, since each point of a junction couples the nodes of two patches."""


class CellTable(Table):
    """A `Table` of any points. Its weights are one, since the formulas carry the true ones."""

    def __init__(
        self, cells: Cells, patch: Ints, supplied: Mapping[tuple[str, int], Floats], nodes: int
    ) -> None:
        self._cells = cells
        most_functions = int(np.diff(cells.functions).max())
        self._work_size = loops.BLOCK_SIZE * JET * (most_functions + 1)
        is_junction = patch.shape[1] == 2
        super().__init__(
            patch=patch,
            weights=np.ones(len(patch)),
            supplied=supplied,
            incidence=incidence_of(cells.functions, cells.nodes, nodes),
            chunks=chunks_of(cells.points, _JUNCTION_CHUNK_POINTS if is_junction else CHUNK_POINTS),
        )

    @staticmethod
    def of(atlas: Atlas, where: Sites | Means) -> "CellTable":
        """That of some points."""
        if isinstance(where, Means):
            cells = junction_cells(_jets_of_both_sides(atlas, where))
        else:
            cells = _element_cells(atlas, where)
        return CellTable(cells, where.patch, supplied_data(atlas, where), len(atlas.weights))

    def _range(self, chunk: Chunk) -> tuple[Cells, int, int]:
        """All cells, and where those of a chunk begin and end."""
        return self._cells, chunk.first, chunk.last

    def _restricted(self, chunk: Chunk, nodes: Ints) -> Table:
        cells = self._cells
        own = slice(chunk.first, chunk.last + 1)
        functions = cells.functions[own]
        result = copy.copy(self)
        result._cells = cells._replace(
            points=cells.points[own] - chunk.begin,
            functions=functions - functions[0],
            values=cells.values[own],
            nodes=np.searchsorted(nodes, cells.nodes[functions[0] : functions[-1]]),
        )
        return result

    def gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
        loops.gather(*self._range(chunk), coefficients, out)

    def add_vector(
        self, places: Ints, scale: float, out: Floats, chunk: Chunk, results: Floats
    ) -> None:
        columns, rows = np.divmod(places, JET)
        loops.scatter_vector(*self._range(chunk), results, columns, rows, scale, out)

    def add_matrix(
        self, slots: Ints, form: Form, blocks: Floats, chunk: Chunk, results: Floats
    ) -> None:
        assert self._positions is not None
        starts, positions = self._positions
        scale = float(form.scale)
        work = aligned(self._work_size)
        loops.scatter_matrix(
            *self._range(chunk), results, slots, scale, starts, positions, blocks, work
        )


def _offsets(sizes: Ints) -> Ints:
    """Where runs of these sizes start, and where the last ends."""
    return np.append(0, np.cumsum(sizes))


def _element_cells(atlas: Atlas, sites: Sites) -> Cells:
    """One cell for each run of points in one element."""
    patch = sites.patch[:, 0]
    uv = sites.uv[:, 0]
    enters_element = np.diff(spans(atlas, patch, uv), axis=0).any(axis=1)
    starts = np.flatnonzero(np.r_[True, enters_element, True])
    pieces = []
    for chunk in chunks_of(starts, CHUNK_POINTS):  # the full basis is never held all at once
        points = slice(chunk.begin, chunk.end)
        nodes, basis = tabulate(atlas, patch[points], uv[points], sites.rows)
        chunk_starts = starts[chunk.first : chunk.last + 1] - chunk.begin
        pieces.append(loops.compress(chunk_starts, nodes, basis))
    sizes, nodes, basis = map(np.concatenate, zip(*pieces, strict=True))
    values = _offsets(sizes * np.diff(starts) * sites.rows)
    return Cells(starts, _offsets(sizes), values, nodes, basis, sites.rows)


def _jets_of_both_sides(atlas: Atlas, means: Means) -> sparse.coo_matrix:
    sites = means.sites
    rows = []
    for side in range(2):
        jet = collocation(atlas, sites.patch[:, side], sites.uv[:, side], 3)
        rows += means.averaged(atlas, side, jet)
    return sparse.vstack(rows, format="coo")


def junction_cells(jets: sparse.spmatrix) -> Cells:
    """One cell for each quadrature node, from the matrix to the jets ``(sides, 3, nodes)``."""
    entries = jets.tocoo()
    count = entries.shape[0] // JET
    row, cell = np.divmod(entries.row.astype(np.int64), count)

    # A cell's functions are its distinct pairs (cell, control point), each coded as one number.
    node_count = entries.shape[1]
    pairs, pair_of_entry = np.unique(cell * node_count + entries.col, return_inverse=True)
    sizes = np.bincount(pairs // node_count, minlength=count)
    starts = _offsets(sizes)
    column = pair_of_entry - starts[cell]
    basis = np.zeros(JET * len(pairs))
    basis[JET * starts[cell] + row * sizes[cell] + column] = entries.data
    return Cells(np.arange(count + 1), starts, JET * starts, pairs % node_count, basis, JET)
