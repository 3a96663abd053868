"""Assembly of values, vectors and matrices from compiled kernels."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from goldfish.engines.native.kernels import kernel
from goldfish.engines.native.loops import block_positions, scatter_matrix, scatter_vector
from goldfish.engines.native.table import Table, chunks
from goldfish.engines.native.tracing import JET
from goldfish.geometry.geometry import Geometry
from goldfish.mechanics.forms import Domain, Fields, Form
from goldfish.mechanics.point import FIELDS
from goldfish.values import Floats, Ints

_ALL_PAIRS = np.arange(9).reshape(3, 3)
_UPPER_PAIRS = np.array([[0, 1, 2], [~1, 3, 4], [~2, ~4, 5]])


class NativeEngine:
    """An `Engine` that needs nothing but pip.

    Args:
        geometry: Gives the basis.
        domains: All that couples control points: the patches and their junctions.
    """

    def __init__(self, geometry: Geometry, domains: Sequence[Domain]) -> None:
        self._geometry, self._domains = geometry, domains
        self._nodes = len(geometry.atlas.weights)
        self._tables: dict[Domain, Table] = {}
        self._positions: dict[Domain, tuple[Ints, Ints]] = {}

    def _table(self, domain: Domain) -> Table:
        if domain not in self._tables:
            self._tables[domain] = Table(self._geometry, domain)
        return self._tables[domain]

    @cached_property
    def _pattern(self) -> sparse.csr_matrix:
        """The pairs of control points that share a cell."""
        incidence = sparse.vstack([self._table(domain).incidence() for domain in self._domains])
        pattern = sparse.csr_matrix(incidence.T @ incidence)
        pattern.sort_indices()
        return pattern

    def _run(self, form: Form, fields: Fields, *by: tuple[str, ...]) -> tuple[Table, Ints, Floats]:
        table, routine = self._table(form.domain), kernel(form, *by)
        return (
            table,
            routine.places,
            routine(table.rows(routine.inputs, form, fields), 0, len(table)),
        )

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        total = 0.0
        for form in forms:
            table, _, results = self._run(form, fields)
            total += form.scale * float((results[:, : len(table)] * table.weights).sum())
        return total

    def gradient(
        self, forms: Sequence[Form], fields: Fields, names: Sequence[str]
    ) -> dict[str, Floats]:
        ends = np.cumsum([FIELDS[name] for name in names])
        out = np.zeros((self._nodes, ends[-1]))
        for form in forms:
            table, places, results = self._run(form, fields, tuple(names))
            if len(places):
                columns, rows = np.divmod(places[:, 0], JET)
                scatter_vector(table.cells, results, columns, rows, form.scale * table.weights, out)
        return dict(zip(names, np.split(out, ends[:-1], axis=1), strict=True))

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        pattern = self._pattern
        blocks = np.zeros((pattern.nnz, 3, 3))
        for form in forms:
            table, routine = self._table(form.domain), kernel(form, ("v",), ("u",))
            if not len(routine.places):
                continue
            if form.domain not in self._positions:
                found = block_positions(table.cells, pattern.indptr, pattern.indices)
                self._positions[form.domain] = found
            rows = table.rows(routine.inputs, form, fields)
            recipe = (*_slots(routine.places, form.symmetric), form.scale * table.weights)
            for a, b, begin, end in chunks(table.cells.points):
                results = routine(rows, begin, end)
                scatter_matrix(
                    table.cells, a, b, results, *recipe, *self._positions[form.domain], blocks
                )
        shape = (3 * self._nodes, 3 * self._nodes)
        return sparse.bsr_matrix((blocks, pattern.indices, pattern.indptr), shape=shape)


def _slots(places: Ints, symmetric: bool) -> tuple[Ints, Ints]:
    """The arguments `slots` and `pairs` of `scatter_matrix`."""
    (i, j), (d, e) = np.divmod(places.T, JET)
    pairs = _UPPER_PAIRS if symmetric else _ALL_PAIRS
    slots = np.full((JET, pairs.max() + 1, JET), -1)
    slots[d, pairs[i, j], e] = np.arange(len(places))
    if symmetric:
        mirrored = np.flatnonzero(i == j)
        slots[e[mirrored], pairs[i, j][mirrored], d[mirrored]] = mirrored
    return slots, pairs
