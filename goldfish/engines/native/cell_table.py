"""Points anywhere, with the basis tabulated at each: edges, junctions and single points."""

import numpy as np
from scipy import sparse

from goldfish.engines.native import cell_loops as loops
from goldfish.engines.native.cell_loops import Cells
from goldfish.engines.native.table import Chunk, Table, chunks_of, incidence_of
from goldfish.engines.native.tracing import JET
from goldfish.geometry.points.sites import Means, Sites, supplied_data
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.splines.atlas import Atlas, collocation, spans, tabulate
from goldfish.values import Floats, Ints

_POINTS, _JUNCTION_POINTS = 2048, 256


class CellTable(Table):
    """A `Table` of points whose weights are in their steps."""

    def __init__(self, atlas: Atlas, where: Sites | Means) -> None:
        if isinstance(where, Means):
            cells, size = _junction_cells(atlas, where), _JUNCTION_POINTS
        else:
            cells, size = _element_cells(atlas, where), _POINTS
        self._cells, self._widest = cells, int(np.diff(cells.functions).max())
        incidence = incidence_of(cells.functions, cells.nodes, len(atlas.weights))
        supplied, chunks = supplied_data(atlas, where), chunks_of(cells.points, size)
        super().__init__(where.patch, np.ones(len(where)), supplied, incidence, chunks)

    def _gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
        loops.gather(self._cells, chunk.first, chunk.last, coefficients, out)

    def add_vector(
        self, places: Ints, scale: float, out: Floats, chunk: Chunk, results: Floats
    ) -> None:
        loops.scatter_vector(self._cells, *chunk[:2], results, *np.divmod(places, JET), scale, out)

    def add_matrix(
        self, slots: Ints, form: Form, blocks: Floats, chunk: Chunk, results: Floats
    ) -> None:
        assert self._positions is not None
        work = aligned(2 * LANES * JET * (self._widest + 1))
        loops.scatter_matrix(
            self._cells,
            *chunk[:2],
            results,
            slots,
            float(form.scale),
            *self._positions,
            blocks,
            work,
        )


def _offsets(sizes: Ints) -> Ints:
    return np.append(0, np.cumsum(sizes))


def _element_cells(atlas: Atlas, sites: Sites) -> Cells:
    """One cell for each run of points in one element."""
    patch, uv, rows = sites.patch[:, 0], sites.uv[:, 0], sites.rows
    changes = np.diff(spans(atlas, patch, uv), axis=0).any(axis=1)
    starts = np.flatnonzero(np.r_[True, changes, True])
    pieces = [
        loops.compress(
            starts[a : b + 1] - begin, *tabulate(atlas, patch[begin:end], uv[begin:end], rows)
        )
        for a, b, begin, end in chunks_of(starts, _POINTS)
    ]
    sizes, nodes, basis = (np.concatenate(column) for column in zip(*pieces, strict=True))
    values = _offsets(sizes * np.diff(starts) * rows)
    return Cells(starts, _offsets(sizes), values, nodes, basis, rows)


def _junction_cells(atlas: Atlas, means: Means) -> Cells:
    """One cell for each node, whose six rows are the jets of both sides."""
    sites, count = means.sites, len(atlas.weights)
    rows = []
    for side in range(2):
        jet = collocation(atlas, sites.patch[:, side], sites.uv[:, side], 3)
        rows += means.averaged(atlas, side, jet)
    entries = sparse.vstack(rows, format="coo")
    row, cell = np.divmod(entries.row.astype(np.int64), len(means))
    keys, place = np.unique(cell * count + entries.col, return_inverse=True)
    sizes = np.bincount(keys // count, minlength=len(means))
    starts, basis = _offsets(sizes), np.zeros(6 * len(keys))
    basis[6 * starts[cell] + row * sizes[cell] + place - starts[cell]] = entries.data
    return Cells(np.arange(len(means) + 1), starts, 6 * starts, keys % count, basis, 6)
