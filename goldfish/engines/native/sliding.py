"""Adds to the native engine the junctions that slide, and the derivatives by their places.

A formula on a junction sees only the jets at its nodes, ``J = B(ξ) f`` for each field f. So it is
integrated on those jets, and a shift of the marks ξ is a change of every field's: ``δJ = δB f``.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.engines.base import member_count
from goldfish.engines.native.cell_table import CellTable, junction_cells
from goldfish.engines.native.engine import NativeEngine, add_matrix
from goldfish.engines.native.table import Table
from goldfish.geometry.sliding.means import MeansAt, SlidingMeans
from goldfish.mechanics.fields import JUNCTIONS, POSITION, TEST, Field, Fields
from goldfish.mechanics.forms import Derivative, Domain, Form
from goldfish.values import Floats, Ints, Latest, Memo

_SHIFT = Derivative(JUNCTIONS, JUNCTIONS.direction)


def _table(means: SlidingMeans, matrix: sparse.csr_matrix) -> CellTable:
    """That whose jets ``(3, sides, nodes)`` a matrix gives."""
    count = len(means)
    order = np.arange(6 * count).reshape(3, 2, count).swapaxes(0, 1).ravel()
    supplied = {(name, 0): means.widths for name in ("span_u", "span_v")}
    supplied["step_u", 0], supplied["step_v", 0] = means.step.T
    return CellTable(junction_cells(matrix[order]), means.patch, supplied, matrix.shape[1])


class _OnJets(NativeEngine):
    """An engine whose coefficients are the jets at the nodes themselves."""

    def __init__(self, means: SlidingMeans) -> None:
        super().__init__(means.junctions.geometry, [means])
        self._nodes = 6 * len(means)

    def _new_tables(self, domain: Domain) -> Sequence[Table]:
        assert isinstance(domain, SlidingMeans)
        return [_table(domain, sparse.identity(self._nodes, format="csr"))]


class _Placed(MeansAt):
    """The junctions at some marks, with the pattern that the matrices then have."""

    def __init__(self, means: SlidingMeans, marks: Floats, plain: NativeEngine) -> None:
        super().__init__(means, marks)
        self._means = means
        self._plain = plain

    @cached_property
    def table(self) -> Table:
        return _table(self._means, self.matrix)

    @cached_property
    def pattern(self) -> tuple[sparse.csr_matrix, Ints]:
        """It, and where the entries of the fixed pattern stand in it."""
        fixed = self._plain.pattern
        cells = self.table.incidence
        negative = sparse.csr_matrix((-np.ones(fixed.nnz), fixed.indices, fixed.indptr))
        sliding = sparse.csr_matrix(cells.T @ cells > 0, dtype=float) / 2
        pattern = negative + sliding.sorted_indices()
        return pattern, np.flatnonzero(pattern.data < 0)

    def of(self, values: Floats) -> Floats:
        """The jets of a field, or of a stack."""
        return np.asarray(self.matrix @ values.reshape(len(values), -1)).reshape(
            -1, *values.shape[1:]
        )

    def back(self, seeds: Floats) -> Floats:
        """The transpose of that."""
        return np.asarray(self.matrix.T @ seeds.reshape(len(seeds), -1)).reshape(
            -1, *seeds.shape[1:]
        )


class SlidingEngine:
    """An `Engine` whose fields include `JUNCTIONS`. Its matrices' pattern changes with those.

    Args:
        plain: It integrates all else.
        means: The domain of the forms on sliding junctions.
    """

    def __init__(self, plain: NativeEngine, means: SlidingMeans) -> None:
        self._plain = plain
        self._means = means
        self._on_jets = _OnJets(means)
        self._latest: Latest[Floats, _Placed] = Latest(np.array_equal)
        self._fields_read: Memo[Any, list[Field]] = Memo()

    def __reduce__(self) -> tuple[Any, ...]:
        return SlidingEngine, (self._plain, self._means)

    def reads(self, form: Form) -> frozenset[Field | str]:
        return self._plain.reads(form)

    def _placed(self, fields: Fields) -> _Placed:
        marks = np.array(fields[JUNCTIONS])
        return self._latest.get(marks, partial(_Placed, self._means, marks, self._plain))

    def _divided(self, forms: Sequence[Form]) -> tuple[list[Form], list[Form]]:
        """The forms that stay and those that slide. The former do not change with the marks."""
        staying = [f for f in forms if f.domain is not self._means and _SHIFT not in f.steps]
        return staying, [form for form in forms if form.domain is self._means]

    def _read(self, form: Form, given: Fields) -> dict[Field, Floats]:
        """Those of some fields that a form reads."""

        def fields_read() -> list[Field]:
            return sorted(name for name in form.reads() if isinstance(name, Field))

        read = self._fields_read.get((form.formula, form.kinematics, form.steps), fields_read)
        return {field: given[field] for field in read if field in given}

    def _jets(self, form: Form, given: Fields, placed: _Placed) -> dict[Field, Floats]:
        return {field: placed.of(values) for field, values in self._read(form, given).items()}

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        staying, sliding = self._divided(forms)
        total = self._plain.value(staying, fields)
        for form in sliding:
            total += self._on_jets.value([form], self._jets(form, fields, self._placed(fields)))
        return total

    def gradient(
        self, forms: Sequence[Form], fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        staying, sliding = self._divided(forms)
        total = _without_marks(partial(self._plain.gradient, staying, fields), fields, by, ())
        for form in sliding:
            if _SHIFT in form.steps:
                parts = self._shifted(form, fields, fields[JUNCTIONS.direction][..., None])
            else:
                parts = self._sliding_gradients(form, fields, by, {})
            for field in by:
                total[field] += parts[field][..., 0]
        return total

    def gradients(
        self,
        forms: Sequence[Form],
        fields: Fields,
        by: Sequence[Field],
        stacks: Fields,
        negligible: float = 0.0,
    ) -> dict[Field, Floats]:
        staying, sliding = self._divided(forms)
        members = (member_count(stacks),)

        if JUNCTIONS.direction in stacks:
            total = {TEST: np.zeros((*fields[POSITION].shape, *members))}
        else:
            of_staying = partial(
                self._plain.gradients, staying, fields, stacks=stacks, negligible=negligible
            )
            total = _without_marks(of_staying, fields, by, members)
        for form in sliding:
            if _SHIFT in form.steps:
                parts = self._shifted(form, fields, stacks[JUNCTIONS.direction])
            else:
                parts = self._sliding_gradients(form, fields, by, stacks)
            for field in by:
                total[field] += parts[field]
        return total

    def _sliding_gradients(
        self, form: Form, fields: Fields, by: Sequence[Field], stacks: Fields
    ) -> dict[Field, Floats]:
        """Those of one form; without `stacks`, as a stack of one."""
        placed = self._placed(fields)
        jets = self._jets(form, fields, placed)
        single = {field: values[..., None] for field, values in fields.items()}
        shifting = self._read(form, {**single, **stacks}) if JUNCTIONS in by else {}
        wanted = list(dict.fromkeys([*(field for field in by if field != JUNCTIONS), *shifting]))
        if stacks:
            of_stacks = {field: placed.of(stack) for field, stack in stacks.items()}
            seeds = self._on_jets.gradients([form], jets, wanted, of_stacks)
        else:
            parts = self._on_jets.gradient([form], jets, wanted)
            seeds = {field: part[..., None] for field, part in parts.items()}
        found = {field: placed.back(seeds[field]) for field in by if field != JUNCTIONS}
        if shifting:
            by_marks = [placed.gradient(seeds[field], own) for field, own in shifting.items()]
            found[JUNCTIONS] = np.sum(by_marks, axis=0)
        return found

    def _shifted(self, form: Form, fields: Fields, shifts: Floats) -> dict[Field, Floats]:
        """The change of a virtual work's forces, for a stack of shifts of the marks."""
        placed = self._placed(fields)
        work = replace(form, steps=tuple(step for step in form.steps if step != _SHIFT))
        read = {f: values for f, values in self._read(work, fields).items() if f != TEST}
        jets = {field: placed.of(values) for field, values in read.items()}
        changes = {f.direction: placed.change(values, shifts) for f, values in read.items()}
        forms = [work.derivative(field) for field in read]
        change = self._on_jets.gradients(forms, jets, [TEST], changes)[TEST]
        forces = self._on_jets.gradient([work], jets, [TEST])[TEST]
        return {TEST: placed.back(change) + placed.transposed_change(forces, shifts)}

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        staying, sliding = self._divided(forms)
        placed = self._placed(fields)
        pattern, of_fixed = placed.pattern
        blocks = np.zeros((pattern.nnz, 9))
        blocks[of_fixed] = self._plain.matrix(staying, fields).data.reshape(-1, 9)
        for form in sliding:
            add_matrix(form, placed.table, fields, pattern, blocks)
        entries = (blocks.reshape(-1, 3, 3), pattern.indices, pattern.indptr)
        return sparse.bsr_matrix(entries, shape=(3 * pattern.shape[0],) * 2)

    def cells(self, fields: Fields) -> sparse.csr_matrix:
        """Which control points (columns) each node of the sliding junctions (row) has."""
        return self._placed(fields).table.incidence


def _without_marks(
    gradient: Callable[[Sequence[Field]], dict[Field, Floats]],
    fields: Fields,
    by: Sequence[Field],
    members: tuple[int, ...],
) -> dict[Field, Floats]:
    """A gradient of forms that do not depend on the marks."""
    others = [field for field in by if field != JUNCTIONS]
    total = gradient(others) if others else {}
    if JUNCTIONS in by:
        total[JUNCTIONS] = np.zeros((*fields[JUNCTIONS].shape, *members))
    return total
