"""The quadrature points of a domain: fields at those points, and sums over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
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

CHUNK_POINTS = 2048
"""Points to a chunk: enough to repay a call from Python, and few enough for the CPU's cache."""


class Chunk(NamedTuple):
    """The cells from `first` up to `last`, and their points from `begin` up to `end`."""

    first: int
    last: int
    begin: int
    end: int


class Part(NamedTuple):
    """One chunk of a table as a `table` of its own, whose only `chunk` starts at zero.

    Attributes:
        nodes: The control points that it has, in the order in which it numbers them.
        first_point: Where its points begin in the whole table.
    """

    table: "Table"
    chunk: Chunk
    nodes: Ints
    first_point: int


class Table(ABC):
    """Quadrature points, in cells whose points share their control points.

    A row of values at the points is padded by `LANES`, since a kernel may read past its end.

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
        self.weights = weights
        self.incidence = incidence
        self._patch = patch
        self._chunks = chunks
        self._colours = _colours(incidence, chunks)
        self._zeros = self._padded(0.0)
        self._supplied = {
            Entry(name, 0, side): self._padded(values) for (name, side), values in supplied.items()
        }
        self._jets: dict[Field, tuple[Floats, Floats]] = {}
        self._positions: tuple[Ints, Ints] | None = None

    @abstractmethod
    def gather(self, chunk: Chunk, coefficients: Floats, out: Floats) -> None:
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
        """Add those of a second one to `blocks` ``(entries, 9)``, after a call of `place`."""

    @abstractmethod
    def _restricted(self, chunk: Chunk, nodes: Ints) -> "Table":
        """A copy for `gather` and `add_vector` on one chunk, which has these sorted `nodes`."""

    @cached_property
    def parts(self) -> list[list[Part]]:
        """The chunks by themselves, in groups that share no control point."""
        return [[self._part(chunk) for chunk in colour] for colour in self._colours]

    def _part(self, chunk: Chunk) -> Part:
        nodes = np.unique(_nodes_of(self.incidence, chunk))
        own = Chunk(0, chunk.last - chunk.first, 0, chunk.end - chunk.begin)
        return Part(self._restricted(chunk, nodes), own, nodes, chunk.begin)

    def place(self, pattern: sparse.csr_matrix) -> None:
        """Find the cells' pairs of control points in the engine's pattern."""
        if self._positions is None:
            arrays = (
                self.incidence.indptr,
                self.incidence.indices,
                pattern.indptr,
                pattern.indices,
            )
            self._positions = block_positions(*(array.astype(np.int64) for array in arrays))

    def sweep(
        self, routine: Kernel, form: Form, fields: Fields, use: Callable[[Chunk, Floats], object]
    ) -> None:
        """Run a kernel on each chunk. `use` takes the results, and may add to the chunk's nodes."""
        if len(routine.places):
            run = routine.on(self.rows(routine.inputs, form, fields))
            for colour in self._colours:
                each(lambda chunk: use(chunk, run(chunk.begin, chunk.end)), colour)

    def _padded(self, values: Floats | float) -> Floats:
        row = aligned(len(self.weights) + LANES)
        row[:-LANES] = values
        row[-LANES:] = 0.0
        return row

    def rows(self, inputs: Sequence[Entry], form: Form, fields: Fields) -> list[Floats]:
        """The values of a kernel's inputs at all points."""
        if self.rational:  # the weight function is the numerator of the field that is one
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
        """A field's jets ``(components, JET, points)``.

        The latest of each field are kept for the next call, and are never written again.
        """
        for known, jet in list(self._jets.values()):  # another thread may add to them
            if np.array_equal(known, coefficients):
                return jet
        known = np.array(coefficients, dtype=float, order="C")
        jet = aligned(known.shape[1], JET, len(self._zeros))
        jet[:, :, -LANES:] = 0.0
        each(lambda chunk: self.gather(chunk, known, jet), self._chunks)
        self._jets[field] = known, jet
        return jet


def chunks_of(starts: Ints, size: int) -> list[Chunk]:
    """Chunks of about `size` points, from the point at which each cell starts."""
    first_cells = np.searchsorted(starts, np.arange(0, starts[-1], size))
    limits = np.union1d(first_cells, len(starts) - 1).tolist()
    return [
        Chunk(first, last, int(starts[first]), int(starts[last]))
        for first, last in pairwise(limits)
    ]


def incidence_of(starts: Ints, members: Ints, nodes: int) -> sparse.csr_matrix:
    """The matrix of cells whose control points are runs of `members`."""
    entries = (np.ones(len(members), np.float32), members, starts)
    return sparse.csr_matrix(entries, shape=(len(starts) - 1, nodes), copy=True)


def _nodes_of(incidence: sparse.csr_matrix, chunk: Chunk) -> Ints:
    """The control points of a chunk's cells, one cell after another."""
    return incidence.indices[incidence.indptr[chunk.first] : incidence.indptr[chunk.last]]


def _colours(incidence: sparse.csr_matrix, chunks: Sequence[Chunk]) -> list[list[Chunk]]:
    """A greedy colouring: groups of chunks that share no control point.

    Threads take one group at a time, so every sum is formed in the same order however many run.
    """
    colours: list[list[Chunk]] = []
    taken: list[np.ndarray] = []  # for each colour, whether its chunks have each control point
    for chunk in chunks:
        nodes = _nodes_of(incidence, chunk)
        colour = 0
        while colour < len(colours) and taken[colour][nodes].any():
            colour += 1
        if colour == len(colours):
            colours.append([])
            taken.append(np.zeros(incidence.shape[1], bool))
        colours[colour].append(chunk)
        taken[colour][nodes] = True
    return colours
