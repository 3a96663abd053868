"""The basis functions at the quadrature points of one domain, and fields at those points."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldfish.engines.native.codegen import LANES
from goldfish.engines.native.loops import Cells, compress, gather
from goldfish.engines.native.tracing import Entry
from goldfish.geometry.geometry import Geometry
from goldfish.geometry.sites import Means, Sites, supplied_data, surface_sites
from goldfish.mechanics.forms import Domain, Fields, Form, Surface
from goldfish.mechanics.point import FIELDS
from goldfish.splines.atlas import Atlas, collocation, spans, tabulate
from goldfish.threads import each
from goldfish.values import Floats, Ints

_CHUNK = 2048
"""Points handled at a time, so that their intermediate results stay in the cache."""


class Chunk(NamedTuple):
    """A range of cells, and the range of their points."""

    first: int
    last: int
    begin: int
    end: int


class Table:
    """The quadrature of one domain. Rows of values have `LANES` spare entries at their end."""

    def __init__(self, geometry: Geometry, domain: Domain) -> None:
        atlas, where = geometry.atlas, domain
        if isinstance(where, Surface):
            parts = [surface_sites(index, geometry[index]) for index in where.patches]
            where = Sites.join([part for part, _ in parts])
            self.weights = np.concatenate([weights for _, weights in parts])
        else:
            self.weights = np.ones(len(where))
        self._nodes, self._patch = len(atlas.weights), where.patch
        self._jets: dict[str, tuple[Floats, Floats]] = {}
        self._zeros = np.zeros(len(where) + LANES)
        self._supplied = {
            Entry(name, 0, side): _padded(values)
            for (name, side), values in supplied_data(atlas, where).items()
        }
        if isinstance(where, Means):
            self.cells = _junction_cells(atlas, where)
        else:
            self.cells = _element_cells(atlas, where, domain.rows)
        self._chunks = _chunks(self.cells.points, _CHUNK // (8 if isinstance(where, Means) else 1))
        self._waves = _waves(self.cells, self._chunks, self._nodes)

    def sweep(self, action: Callable[[Chunk], object]) -> None:
        """Do an action on all chunks; it may add to the rows of their control points."""
        for wave in self._waves:
            each(action, wave)

    def __len__(self) -> int:
        return len(self.weights)

    def incidence(self) -> sparse.csr_matrix:
        """Which control points (columns) each cell (row) has."""
        cells = self.cells
        entries = (np.ones(len(cells.nodes), np.float32), cells.nodes, cells.functions)
        return sparse.csr_matrix(entries, shape=(len(cells.points) - 1, self._nodes), copy=True)

    def rows(self, inputs: Sequence[Entry], form: Form, fields: Fields) -> list[Floats]:
        """The values of a kernel's inputs at all points."""
        names = {entry.name for entry in inputs}
        jets = {name: self._jet(name, fields[name]) for name in names & fields.keys()}
        rows = []
        for entry in inputs:
            if entry.name in jets:
                rows.append(jets[entry.name][entry.component, entry.row])
            elif entry.name in FIELDS:
                rows.append(self._zeros)
            elif entry in self._supplied:
                rows.append(self._supplied[entry])
            elif isinstance(value := form.data[entry.name], np.ndarray):
                rows.append(_padded(value[self._patch[:, entry.row]]))
            else:
                rows.append(self._zeros + value)
        return rows

    def _jet(self, name: str, coefficients: Floats) -> Floats:
        """A field at all points; kept for as long as its coefficients stay the same."""
        for known, jet in self._jets.values():
            if np.array_equal(known, coefficients):
                return jet
        known = np.array(coefficients, dtype=float, order="C")
        jet = np.empty((known.shape[1], self.cells.rows, len(self._zeros)))
        jet[:, :, len(self) :] = 0.0
        each(lambda chunk: gather(self.cells, chunk.first, chunk.last, known, jet), self._chunks)
        self._jets[name] = known, jet
        return jet


def _padded(values: Floats) -> Floats:
    return np.concatenate([values, np.zeros(LANES)])


def _offsets(sizes: Ints) -> Ints:
    return np.append(0, np.cumsum(sizes))


def _chunks(starts: Ints, size: int) -> list[Chunk]:
    """Chunks of about `size` points, from `Cells.points`."""
    marks = np.union1d(np.searchsorted(starts, np.arange(0, starts[-1], size)), len(starts) - 1)
    return [Chunk(a, b, int(starts[a]), int(starts[b])) for a, b in pairwise(marks.tolist())]


def _waves(cells: Cells, chunks: Sequence[Chunk], nodes: int) -> list[list[Chunk]]:
    """Groups of chunks that share no control point.

    Threads take one group at a time, so every sum is formed in the same order however many run.
    """
    waves: list[tuple[np.ndarray, list[Chunk]]] = []
    for chunk in chunks:
        own = cells.nodes[cells.functions[chunk.first] : cells.functions[chunk.last]]
        wave = next((wave for wave in waves if not wave[0][own].any()), None)
        if wave is None:
            waves.append(wave := (np.zeros(nodes, bool), []))
        wave[0][own] = True
        wave[1].append(chunk)
    return [members for _, members in waves]


def _element_cells(atlas: Atlas, sites: Sites, rows: int) -> Cells:
    """One cell for each run of points in one element."""
    patch, uv = sites.patch[:, 0], sites.uv[:, 0]
    changes = np.diff(spans(atlas, patch, uv), axis=0).any(axis=1)
    starts = np.flatnonzero(np.r_[True, changes, True])
    pieces = [
        compress(starts[a : b + 1] - begin, *tabulate(atlas, patch[begin:end], uv[begin:end], rows))
        for a, b, begin, end in _chunks(starts, _CHUNK)
    ]
    sizes, nodes, basis = (np.concatenate(column) for column in zip(*pieces, strict=True))
    values = _offsets(sizes * np.diff(starts) * rows)
    return Cells(starts, _offsets(sizes), values, nodes, basis, rows)


def _junction_cells(atlas: Atlas, means: Means) -> Cells:
    """One cell for each node, whose six rows are the jets of both sides."""
    sites, count = means.sites, len(atlas.weights)
    jets = [m for s in range(2) for m in collocation(atlas, sites.patch[:, s], sites.uv[:, s], 3)]
    entries = sparse.vstack([means.weights @ jet for jet in jets], format="coo")
    row, cell = np.divmod(entries.row.astype(np.int64), len(means))
    keys, place = np.unique(cell * count + entries.col, return_inverse=True)
    sizes = np.bincount(keys // count, minlength=len(means))
    starts, basis = _offsets(sizes), np.zeros(6 * len(keys))
    basis[6 * starts[cell] + row * sizes[cell] + place - starts[cell]] = entries.data
    return Cells(np.arange(len(means) + 1), starts, 6 * starts, keys % count, basis, 6)
