"""The steps that sliding adds to a design: edges are seated, and junctions found and kept on."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.design.adjoint.columns import (
    Columns,
    NamedColumns,
    columns_of,
    dense,
    product,
    stack_of,
)
from goldfish.design.adjoint.designs import InvalidDesignError
from goldfish.design.adjoint.operations import Affine, Arrays, Explicit, Implicit
from goldfish.geometry.sliding.clearances import Clearances
from goldfish.geometry.sliding.junctions import Linearization, SlidingJunctions
from goldfish.geometry.sliding.newton import SlidingError
from goldfish.geometry.sliding.seating import Seated, Seating
from goldfish.mechanics.fields import JUNCTIONS, POSITION
from goldfish.values import Floats, Latest


@contextmanager
def _as_invalid_design() -> Iterator[None]:
    try:
        yield
    except SlidingError as error:
        raise InvalidDesignError(str(error)) from None


class SeatEdges(Explicit):
    """From control points that variables have moved to those whose edges meet their sheets again.

    Its derivatives have the adjoint of the `Seating`'s equations in them.
    """

    def __init__(self, seating: Seating, name: str, start: Floats) -> None:
        self._seating = seating
        self._input = name
        self._latest: Latest[Floats, Seated] = Latest(np.array_equal)
        self.inputs = {name: start}
        self.output = POSITION.name
        self.shape = start.shape

    @_as_invalid_design()
    def _seated(self, values: Arrays) -> Seated:
        moved = np.array(values[self._input])
        return self._latest.get(moved, lambda: self._seating.seated(moved))

    def compute(self, inputs: Arrays) -> Floats:
        return self._seated(inputs).points.copy()

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        change = changes.get(self._input, np.zeros(self.shape))
        return self._seated(values).forward(change[..., None])[..., 0]

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return dict.fromkeys(wanted, self._seated(values).reverse(seed[..., None])[..., 0])

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        return columns_of(self._seated(values).forward(stack_of(changes[self._input], self.shape)))

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        found = self._seated(values).reverse(stack_of(seeds, self.shape))
        return dict.fromkeys(wanted, columns_of(found))


class FindJunctions(Implicit):
    """From the control points to the marks ``(marks, 3)`` at which the sliding junctions lie."""

    def __init__(self, junctions: SlidingJunctions, start: Floats) -> None:
        self._junctions = junctions
        self._latest: Latest[Floats, Linearization] = Latest(np.array_equal)
        self._factors: Latest[sparse.csc_matrix, Any] = Latest()
        self.inputs = {POSITION.name: start}
        self.output = JUNCTIONS.name
        self.shape = junctions.start.shape

    @_as_invalid_design()
    def compute(self, inputs: Arrays) -> Floats:
        return np.array(self._junctions.solve(inputs[POSITION.name]))

    def _linearized(self, values: Arrays) -> Linearization:
        both = values[self.output], values[POSITION.name]
        return self._latest.get(np.vstack(both), lambda: self._junctions.linearized(*both))

    def residual(self, values: Arrays) -> Floats:
        return self._linearized(values).residual.reshape(self.shape).copy()

    def _times(self, values: Arrays, name: str, columns: Floats, *, transposed: bool) -> Floats:
        """The derivative of the residual by a value, or its transpose, times flat columns."""
        equations = self._linearized(values)
        matrix = equations.by_marks if name == self.output else equations.by_points
        if transposed:
            matrix = matrix.T
        found = matrix @ columns.reshape(matrix.shape[1], -1)
        return np.asarray(found).reshape(-1, columns.shape[1])

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Floats:
        parts = [self._times(values, n, dense(own), transposed=False) for n, own in changes.items()]
        return np.sum(parts, axis=0)

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        return {name: self._times(values, name, dense(seeds), transposed=True) for name in wanted}

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        if not changes:
            return np.zeros(self.shape)
        columns = {name: change.reshape(-1, 1) for name, change in changes.items()}
        return self.forward_all(values, columns).reshape(self.shape)

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        parts = self.reverse_all(values, seed.reshape(-1, 1), wanted)
        return {name: dense(part).reshape(-1, 3) for name, part in parts.items()}

    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        matrix = self._linearized(values).by_marks
        factors = self._factors.get(matrix, lambda: splu(matrix))
        found: Floats = factors.solve(columns_of(rights), "T" if transposed else "N")
        return found.reshape(rights.shape)


class WithClearances(Explicit):
    """Some linear limits on ``x``, with the junctions' `Clearances` added to the last rows."""

    def __init__(self, linear: Affine, clearances: Clearances, marks: Floats) -> None:
        self._linear = linear
        self._clearances = clearances
        self._rows = slice(linear.shape[0] - len(clearances.labels), None)
        self._latest: Latest[Floats, tuple[Floats, sparse.csr_matrix]] = Latest(np.array_equal)
        self.inputs = {**linear.inputs, JUNCTIONS.name: marks}
        self.output = linear.output
        self.shape = linear.shape

    def _at(self, values: Arrays) -> tuple[Floats, sparse.csr_matrix]:
        marks = np.array(values[JUNCTIONS.name])
        return self._latest.get(marks, lambda: self._clearances.at(marks))

    def compute(self, inputs: Arrays) -> Floats:
        room = self._linear.compute(inputs)
        room[self._rows] += self._at(inputs)[0]
        return room

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        change = self._linear.forward(values, {n: changes[n] for n in changes.keys() & {"x"}})
        if JUNCTIONS.name in changes:
            change[self._rows] += self._at(values)[1] @ changes[JUNCTIONS.name].ravel()
        return change

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        parts = self.reverse_all(values, seed[:, None], wanted)
        return {name: dense(part).reshape(self.inputs[name].shape) for name, part in parts.items()}

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        parts = self._linear.reverse_all(values, seeds, {"x"} & set(wanted))
        if JUNCTIONS.name in wanted:
            parts[JUNCTIONS.name] = product(self._at(values)[1].T, seeds[self._rows])
        return parts
