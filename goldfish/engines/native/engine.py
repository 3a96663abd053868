"""Assembly of values, vectors and matrices from compiled kernels."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from goldfish.engines.native.kernels import Kernel, kernel
from goldfish.engines.native.loops import block_positions, scatter_matrix, scatter_vector
from goldfish.engines.native.table import Chunk, Table
from goldfish.engines.native.tracing import JET
from goldfish.errors import ModelError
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
        rows = [self._table(domain).incidence() for domain in self._domains]
        incidence = sparse.vstack([sparse.csr_matrix((1, self._nodes), dtype=np.float32), *rows])
        pattern = sparse.csr_matrix(incidence.T @ incidence)
        pattern.sort_indices()
        return pattern

    def _sweep(
        self, form: Form, fields: Fields, routine: Kernel, use: Callable[[Chunk, Floats], object]
    ) -> None:
        """Run a kernel on each chunk of the form's domain, and hand its results to `use`."""
        if len(routine.places):
            table = self._table(form.domain)
            run = routine.on(table.rows(routine.inputs, form, fields))
            table.sweep(lambda chunk: use(chunk, run(chunk.begin, chunk.end)))

    def reads(self, form: Form) -> frozenset[str]:
        if form.raw:
            raise ModelError("A term in UFL needs Shell(..., engine='fenics').")
        return form.reads()

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        return sum((self._value(form, fields) for form in forms), 0.0)

    def _value(self, form: Form, fields: Fields) -> float:
        weights = self._table(form.domain).weights
        values = np.zeros(len(weights))

        def keep(chunk: Chunk, results: Floats) -> None:
            values[chunk.begin : chunk.end] = results[0, : chunk.end - chunk.begin]

        self._sweep(form, fields, kernel(form), keep)
        return form.scale * float((values * weights).sum())

    def gradient(
        self, forms: Sequence[Form], fields: Fields, names: Sequence[str]
    ) -> dict[str, Floats]:
        ends = np.cumsum([FIELDS[name] for name in names])
        out = np.zeros((self._nodes, ends[-1]))
        for form in forms:
            table, routine = self._table(form.domain), kernel(form, tuple(names))
            recipe = (*np.divmod(routine.places[:, 0], JET), form.scale * table.weights, out)
            self._sweep(form, fields, routine, partial(_scatter, scatter_vector, table, recipe))
        return dict(zip(names, np.split(out, ends[:-1], axis=1), strict=True))

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        pattern = self._pattern
        blocks = np.zeros((pattern.nnz, 3, 3))
        for form in forms:
            table, routine = self._table(form.domain), kernel(form, ("v",), ("u",))
            if form.domain not in self._positions:
                found = block_positions(table.cells, pattern.indptr, pattern.indices)
                self._positions[form.domain] = found
            slots, weights = _slots(routine.places, form.symmetric), form.scale * table.weights
            recipe = (*slots, weights, *self._positions[form.domain], blocks)
            self._sweep(form, fields, routine, partial(_scatter, scatter_matrix, table, recipe))
        shape = (3 * self._nodes, 3 * self._nodes)
        return sparse.bsr_matrix((blocks, pattern.indices, pattern.indptr), shape=shape)


def _scatter(
    loop: Callable[..., None], table: Table, recipe: Sequence[object], chunk: Chunk, results: Floats
) -> None:
    loop(table.cells, chunk.first, chunk.last, results, *recipe)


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
