"""Assembly of values, vectors and matrices from compiled kernels."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.engines.base import member_count
from goldfish.engines.native.cell_table import CellTable
from goldfish.engines.native.element_table import element_tables
from goldfish.engines.native.kernels import Kernel, kernel
from goldfish.engines.native.stacks import Stacks, add_gradients
from goldfish.engines.native.table import Chunk, Table
from goldfish.engines.native.tracing import JET
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field, Fields
from goldfish.mechanics.forms import Domain, Form, Surface
from goldfish.values import Floats, Ints, Memo


class NativeEngine:
    """An `Engine` that differentiates formulas with CasADi and compiles them with LLVM.

    Args:
        geometry: Gives the basis.
        domains: All that couples control points: the patches and their junctions.
    """

    def __init__(self, geometry: Geometry, domains: Sequence[Domain]) -> None:
        self._geometry = geometry
        self._domains = domains
        self._nodes = len(geometry.atlas.weights)
        self._known: Memo[Domain, Sequence[Table]] = Memo()

    def __reduce__(self) -> tuple[Any, ...]:
        return NativeEngine, (self._geometry, self._domains)

    def _tables(self, domain: Domain) -> Sequence[Table]:
        return self._known.get(domain, partial(self._new_tables, domain))

    def _new_tables(self, domain: Domain) -> Sequence[Table]:
        if isinstance(domain, Surface):
            return element_tables(self._geometry, domain.patches)
        return [CellTable.of(self._geometry.atlas, domain)]

    def _parts(self, forms: Sequence[Form]) -> list[tuple[Form, Table]]:
        return [(form, table) for form in forms for table in self._tables(form.domain)]

    @cached_property
    def pattern(self) -> sparse.csr_matrix:
        """The pairs of control points that share a cell."""
        rows = [table.incidence for domain in self._domains for table in self._tables(domain)]
        empty_cell = sparse.csr_matrix((1, self._nodes), dtype=np.float32)  # a rank may have none
        incidence = sparse.vstack([empty_cell, *rows])
        pattern = sparse.csr_matrix(incidence.T @ incidence)
        pattern.sort_indices()
        return pattern

    def reads(self, form: Form) -> frozenset[Field | str]:
        if form.raw:
            raise ModelError("A term in UFL needs Shell(..., engine='fenics').")
        return form.reads()

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        return sum((_value(form, table, fields) for form, table in self._parts(forms)), 0.0)

    def gradient(
        self, forms: Sequence[Form], fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        ends = np.cumsum([field.components for field in by])
        out = np.zeros((self._nodes, ends[-1]))
        for form, table in self._parts(forms):
            routine = kernel(form, tuple(by), rational=table.rational)
            add = partial(table.add_vector, routine.places[:, 0], float(form.scale), out)
            table.sweep(routine, form, fields, add)
        return dict(zip(by, np.split(out, ends[:-1], axis=1), strict=True))

    def gradient_and_slopes(
        self, form: Form, fields: Fields, by: Sequence[Field], data: Sequence[str]
    ) -> tuple[dict[Field, Floats], Floats]:
        """The `gradient` of a sum over points, and its slopes ``(data, points)`` by their data."""
        (table,) = self._tables(form.domain)
        ends = np.cumsum([0, *(field.components for field in by)])
        out = np.zeros((self._nodes, ends[-1]))
        slopes = np.zeros((len(data), len(table.weights)))
        routine = kernel(form, (*by, *data), rational=False)
        # The results by the fields' jets come first, and then those by the data.
        count = np.searchsorted(routine.places[:, 0], JET * ends[-1])
        of_fields, of_data = np.split(routine.places[:, 0].copy(), [count])

        def add(chunk: Chunk, results: Floats) -> None:
            if count:
                table.add_vector(of_fields, float(form.scale), out, chunk, results)
            own = form.scale * results[count:, : chunk.end - chunk.begin]
            slopes[of_data - JET * ends[-1], chunk.begin : chunk.end] = own

        table.sweep(routine, form, fields, add)
        return dict(zip(by, np.split(out, ends[1:], axis=1), strict=False)), slopes

    def gradients(
        self,
        forms: Sequence[Form],
        fields: Fields,
        by: Sequence[Field],
        stacks: Fields,
        negligible: float = 0.0,
    ) -> dict[Field, Floats]:
        ends = np.cumsum([field.components for field in by])
        out = np.zeros((member_count(stacks), self._nodes, ends[-1]))
        by_table: dict[Table, list[tuple[Form, Kernel]]] = {}
        for form, table in self._parts(forms):
            routine = kernel(form, tuple(by), rational=table.rational)
            by_table.setdefault(table, []).append((form, routine))
        joined = Stacks(stacks, negligible)
        for table, terms in by_table.items():
            add_gradients(table, terms, fields, joined, out)
        return dict(zip(by, np.split(np.moveaxis(out, 0, 2), ends[:-1], axis=1), strict=True))

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        pattern = self.pattern
        blocks = np.zeros((pattern.nnz, 9))
        for form, table in self._parts(forms):
            add_matrix(form, table, fields, pattern, blocks)
        entries = (blocks.reshape(-1, 3, 3), pattern.indices, pattern.indptr)
        return sparse.bsr_matrix(entries, shape=(3 * self._nodes, 3 * self._nodes))


def add_matrix(
    form: Form, table: Table, fields: Fields, pattern: sparse.csr_matrix, blocks: Floats
) -> None:
    """Add that of one form over one table to the `blocks` ``(entries, 9)`` of a pattern."""
    routine = kernel(form, (TEST,), (DISPLACEMENT,), rational=table.rational)
    table.place(pattern)
    slots = _slots(routine.places, symmetric=form.symmetric)
    table.sweep(routine, form, fields, partial(table.add_matrix, slots, form, blocks))


def _value(form: Form, table: Table, fields: Fields) -> float:
    """The integral of one form over one table."""
    values = np.zeros(len(table.weights))

    def keep(chunk: Chunk, results: Floats) -> None:
        values[chunk.begin : chunk.end] = results[0, : chunk.end - chunk.begin]

    table.sweep(kernel(form, rational=table.rational), form, fields, keep)
    return form.scale * float((values * table.weights).sum())


def _slots(places: Ints, *, symmetric: bool) -> Ints:
    """The result ``[3 * i + j, d, e]`` of two components and two rows of their jets, or -1."""
    (i, j), (d, e) = np.divmod(places.T, JET)
    slots = np.full((9, JET, JET), -1)
    slots[3 * i + j, d, e] = np.arange(len(places))
    if symmetric:
        slots[3 * j + i, e, d] = np.arange(len(places))
    return slots
