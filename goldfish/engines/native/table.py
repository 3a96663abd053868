"""The quadrature points of a domain: fields at those points, and sums over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldfish.engines.native.cell_loops import block_positions
from goldfish.engines.native.kernels import Kernel
from goldfish.engines.native.tracing import DENOMINATOR, JET, Entry
from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import Form, values_at
from goldfish.runtime.lanes import LANES, aligned
from goldfish.runtime.threads import each
from goldfish.values import Floats, Ints


class Chunk(NamedTuple):
    """A range of cells, and the range of their points. Its results fit in the cache."""

    first: int
    last: int
    begin: int
    end: int


class Table(ABC):
    """Points in cells, each with its own control points. Rows of values have spare lanes.

    Args:
        patch: The patch ``(points, sides)`` of each point.
        weights: Their quadrature weights.
        supplied: The data that the engine gives to formulas, by name and side.
        incidence: Which control points (columns) each cell (row) has, in the cell's own order.
        chunks: They cover the cells.
    """

    rational = False
    """Whether jets are those of numerators, which the kernel divides by the `DENOMINATOR`."""

    def __init__(
        self,
        patch: Ints,
        weights: Floats,
        supplied: Mapping[tuple[str, int], Floats],
        incidence: sparse.csr_matrix,
        chunks: Sequence[Chunk],
    ) -> None:
        self.weights, self.incidence, self._patch = weights, incidence, patch
        self._chunks, self._waves = chunks, _waves(incidence, chunks)
        self._zeros = self._padded(0.0)
        self._supplied = {Entry(n, 0, side): self._padded(x) for (n, side), x in supplied.items()}
        self._jets: dict[Field, tuple[Floats, Floats]] = {}
        self._positions: tuple[Ints, Ints] | None = None

    @abstractmethod
    def _gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
        """Write the jets of a field ``(nodes, components)`` to ``(components, JET, points)``."""

    @abstractmethod
    def add_vector(
        self, places: Ints, scale: float, out: Floats, chunk: Chunk, results: Floats
    ) -> None:
        """Add the integrals of a first derivative to `out` ``(nodes, columns)``."""

    @abstractmethod
    def add_matrix(
        self, slots: Ints, form: Form, blocks: Floats, chunk: Chunk, results: Floats
    ) -> None:
        """Add those of a second one to `blocks` ``(entries, 9)``, once they are `placed`."""

    def place(self, pattern: sparse.csr_matrix) -> None:
        """Find the cells' pairs of control points in the engine's pattern."""
        if self._positions is None:
            own = (
                x.astype(np.int64) for m in (self.incidence, pattern) for x in (m.indptr, m.indices)
            )
            self._positions = block_positions(*own)

    def sweep(
        self, routine: Kernel, form: Form, fields: Fields, use: Callable[[Chunk, Floats], object]
    ) -> None:
        """Run a kernel on each chunk. `use` takes the results, and may add to the chunk's nodes."""
        if len(routine.places):
            run = routine.on(self._rows(routine.inputs, form, fields))
            for wave in self._waves:
                each(lambda chunk: use(chunk, run(chunk.begin, chunk.end)), wave)

    def _padded(self, values: Floats | float) -> Floats:
        row = aligned(len(self.weights) + LANES)
        row[:-LANES], row[-LANES:] = values, 0.0
        return row

    def _rows(self, inputs: Sequence[Entry], form: Form, fields: Fields) -> list[Floats]:
        """The values of a kernel's inputs at all points."""
        if self.rational:
            fields = {**fields, DENOMINATOR: np.ones((self.incidence.shape[1], 1))}
        given = {entry.name for entry in inputs} & fields.keys()
        jets = {field: self._jet(field, fields[field]) for field in fields if field in given}
        rows = []
        for entry in inputs:
            if isinstance(entry.name, Field):
                jet = jets.get(entry.name)
                rows.append(self._zeros if jet is None else jet[entry.component, entry.row])
            elif entry in self._supplied:
                rows.append(self._supplied[entry])
            else:
                values = values_at(form.data[entry.name], self._patch[:, entry.row])
                rows.append(self._padded(values))
        return rows

    def _jet(self, field: Field, coefficients: Floats) -> Floats:
        """A field at all points. The last of each field is kept, and is never written again."""
        for known, jet in list(self._jets.values()):  # another thread may add to them
            if np.array_equal(known, coefficients):
                return jet
        known = np.array(coefficients, dtype=float, order="C")
        jet = aligned(known.shape[1], JET, len(self._zeros))
        jet[:, :, -LANES:] = 0.0
        each(lambda chunk: self._gather(chunk, known, jet), self._chunks)
        self._jets[field] = known, jet
        return jet


def chunks_of(starts: Ints, size: int) -> list[Chunk]:
    """Chunks of about `size` points, from the point at which each cell starts."""
    marks = np.union1d(np.searchsorted(starts, np.arange(0, starts[-1], size)), len(starts) - 1)
    return [Chunk(a, b, int(starts[a]), int(starts[b])) for a, b in pairwise(marks.tolist())]


def incidence_of(starts: Ints, members: Ints, nodes: int) -> sparse.csr_matrix:
    """The matrix of cells whose control points are runs of `members`."""
    entries = (np.ones(len(members), np.float32), members, starts)
    return sparse.csr_matrix(entries, shape=(len(starts) - 1, nodes), copy=True)


def _waves(incidence: sparse.csr_matrix, chunks: Sequence[Chunk]) -> list[list[Chunk]]:
    """Groups of chunks that share no control point.

    Threads take one group at a time, so every sum is formed in the same order however many run.
    """
    waves: list[tuple[np.ndarray, list[Chunk]]] = []
    for chunk in chunks:
        own = incidence.indices[incidence.indptr[chunk.first] : incidence.indptr[chunk.last]]
        wave = next((wave for wave in waves if not wave[0][own].any()), None)
        if wave is None:
            waves.append(wave := (np.zeros(incidence.shape[1], bool), []))
        wave[0][own] = True
        wave[1].append(chunk)
    return [members for _, members in waves]
