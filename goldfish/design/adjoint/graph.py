"""A chain of operations from the design vector ``x``, and the derivatives through it.

The sweep back is the reverse mode of differentiation, with an adjoint equation for each implicit
step. Where a state is read by more numbers than there are variables, the direct method takes fewer
solves, and is used in its place (Martins and Ning, Engineering Design Optimization, 2021, 6.7).
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import sparse

from goldfish.design.adjoint.columns import (
    Columns,
    NamedColumns,
    dense,
    product,
    side_by_side,
    summed,
    width,
)
from goldfish.design.adjoint.operations import Implicit, Operation
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_MOST_NUMBERS = 2**24
"""In the columns that are solved for at once: 128 MB, of which a solve holds a few copies."""
_FEW = 8
"""So many adjoints cost little more than one, and less than the kernels of the direct method."""
_LOCAL_GAIN = 10
"""About so many pseudo-loads of single faces cost what one adjoint's pass over all faces does."""
_LEAST_WIDTH = 16
"""Fewer columns at once would leave the speed of matrix-matrix BLAS."""


@dataclass
class _Seeds:
    """The derivatives of some numbers by the results that the sweep has not yet passed.

    Attributes:
        rows: Where their gradients belong, ``(numbers, variables)``.
    """

    by: dict[str, Columns]
    rows: Floats

    def add(self, parts: NamedColumns) -> None:
        for name, part in parts.items():
            if name == "x":
                self.rows += dense(part).T
            else:
                self.by[name] = summed(self.by[name], part) if name in self.by else part


def needed_for(
    operations: Sequence[Operation], names: Collection[str], given: Collection[str] = ()
) -> list[Operation]:
    """Those of a chain that lead to some results from the `given` ones, the last first."""
    wanted = set(names)
    needed = []
    for operation in reversed(operations):
        if operation.output in wanted and operation.output not in given:
            needed.append(operation)
            wanted.update(operation.inputs)
    return needed


class Evaluation:
    """The results of a chain at one design, each computed when it is first asked for.

    Args:
        operations: In an order in which each comes after those that it reads.
        x: The design.
    """

    def __init__(self, operations: Sequence[Operation], x: Floats) -> None:
        self._operations = {operation.output: operation for operation in operations}
        self._values = {"x": x}
        self._gradients: dict[tuple[str, ...], Floats] = {}

    @serial_blas()
    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            operation = self._operations[name]
            self._values[name] = operation.compute(self.inputs(operation))
        return self._values[name]

    def inputs(self, operation: Operation) -> dict[str, Floats]:
        """The values that an operation reads."""
        return {name: self[name] for name in operation.inputs}

    def gradients(self, names: Sequence[str]) -> Floats:
        """The derivatives ``(numbers, x)`` of all numbers in some results, one after another.

        Their adjoints are solved as one block. The last digits depend on which share a block, so
        the rows of one request are not used for another.
        """
        request = tuple(names)
        if request not in self._gradients:
            units = [{name: sparse.identity(len(self[name]), format="csc")} for name in names]
            self._gradients[request] = self.totals(units)
        return self._gradients[request].copy()

    @serial_blas()
    def totals(self, partials: Sequence[NamedColumns], error: float | None = None) -> Floats:
        """The derivatives ``(numbers, x)`` of groups of numbers, from those by some results.

        They may have a relative `error`, if that makes them cheaper.
        """
        ends = np.cumsum([0, *map(width, partials)])
        result = np.zeros((ends[-1], len(self["x"])))
        groups = [
            _Seeds(dict(own), result[first:last])
            for own, first, last in zip(partials, ends[:-1], ends[1:], strict=True)
            if last > first
        ]
        needed = self._needed_for([name for group in groups for name in group.by])
        # First through the responses, which leaves seeds on the states and the design's fields.
        while needed and not isinstance(needed[0], Implicit):
            self._pass_back([needed.pop(0)], groups)
        self._pass_directly(needed, groups, error)
        for batch in _batches(groups, self._batch_width(needed)):
            for _, run in groupby(needed, key=self._system):
                self._pass_back(list(run), batch)
        return result

    def tangents(self, name: str) -> Iterator[Columns]:
        """The derivatives of one result by x, for one batch of variables after another."""
        return (changes[name] for _, changes in self._changes(self._needed_for([name])))

    def _needed_for(self, names: Sequence[str]) -> list[Operation]:
        """The operations on which some results depend, the last first."""
        return needed_for(list(self._operations.values()), names)

    def _batch_width(self, operations: Sequence[Operation]) -> int:
        largest = max((int(np.prod(operation.shape)) for operation in operations), default=1)
        return max(_MOST_NUMBERS // largest, _LEAST_WIDTH)

    def _system(self, operation: Operation) -> object:
        """What an operation is solved with."""
        if isinstance(operation, Implicit):
            return operation.system(self._state(operation))
        return operation

    def _state(self, operation: Operation) -> dict[str, Floats]:
        return {**self.inputs(operation), operation.output: self[operation.output]}

    def _pass_back(self, operations: Sequence[Operation], groups: Sequence[_Seeds]) -> None:
        """Move the seeds from the results of operations that share a system to their inputs."""
        waiting = [(op, [g for g in groups if op.output in g.by]) for op in operations]
        waiting = [(operation, own) for operation, own in waiting if own]
        seeds = [side_by_side([g.by.pop(op.output) for g in own]) for op, own in waiting]
        first = operations[0]
        if waiting and isinstance(first, Implicit):
            adjoints = -first.inverse_all(self._state(first), side_by_side(seeds), transposed=True)
            seeds = np.split(adjoints, np.cumsum([part.shape[1] for part in seeds])[:-1], axis=1)
        for (operation, own), seed in zip(waiting, seeds, strict=True):
            parts = operation.reverse_all(self._state(operation), seed, operation.inputs)
            start = 0
            for group in own:
                end = start + len(group.rows)
                group.add(_sliced(parts, start, end))
                start = end

    def _pass_directly(
        self, operations: Sequence[Operation], groups: Sequence[_Seeds], error: float | None
    ) -> None:
        """Take the seeds off each state for which the pseudo-loads ∂R/∂x are the cheaper way."""
        variables = len(self["x"])
        contracted = []
        for state in (op for op in operations if isinstance(op, Implicit) and op.is_costly):
            readers = [group for group in groups if state.output in group.by]
            count = sum(len(group.rows) for group in readers)
            design = self._needed_for(list(state.inputs))
            # Without a block between x and the design, each pseudo-load lies on a few faces.
            is_local = not any(isinstance(operation, Implicit) for operation in design)
            if count > max(variables, _FEW):
                self._contract(state, design, readers, error, solves_loads=True)
                contracted += readers
            elif count > _FEW and is_local and count * _LOCAL_GAIN > variables:
                self._contract(state, design, readers, error, solves_loads=False)
        # So many numbers go through the design's own steps faster forward too.
        seeds = [
            (group.rows, name, group.by.pop(name))
            for group in contracted
            for name in list(group.by)
            if not self._operations[name].is_costly
        ]
        needed = self._needed_for([name for _, name, _ in seeds])
        for chosen, changes in self._changes(needed) if seeds else ():
            for rows, name, seed in seeds:
                rows[:, chosen] += dense(product(seed.T, changes[name]))

    def _contract(
        self,
        state: Implicit,
        design: Sequence[Operation],
        readers: Sequence[_Seeds],
        error: float | None,
        *,
        solves_loads: bool,
    ) -> None:
        """Add ``-seedsᵀ K⁻¹ ∂R/∂x``, solving either for the pseudo-loads or for the seeds."""
        values = self._state(state)
        seeds = side_by_side([group.by.pop(state.output) for group in readers])
        adjoints = None
        ends = np.cumsum([len(group.rows) for group in readers])
        for chosen, changes in self._changes(design, state):
            loads = state.forward_all(values, {name: changes[name] for name in state.inputs})
            found = state.inverse_product(values, seeds, loads, error)
            if found is None and solves_loads:
                found = dense(product(seeds.T, state.inverse_all(values, loads, transposed=False)))
            if found is None:
                if adjoints is None:
                    adjoints = state.inverse_all(values, seeds, transposed=True)
                found = dense(product(adjoints.T, loads))
            slopes = np.split(found, ends[:-1])
            for group, own in zip(readers, slopes, strict=True):
                group.rows[:, chosen] -= own

    def _changes(
        self, operations: Sequence[Operation], *later: Operation
    ) -> Iterator[tuple[slice, dict[str, Columns]]]:
        """For one batch of variables after another: the derivatives of some results by them.

        The `operations` come the last first. The batches suit the size of the `later` ones too.
        """
        variables = len(self["x"])
        step = self._batch_width([*operations, *later])
        for first in range(0, variables, step):
            chosen = slice(first, first + step)
            changes = {"x": sparse.identity(variables, format="csc")[:, chosen]}
            for operation in reversed(operations):
                values = self._state(operation)
                found = operation.forward_all(values, {n: changes[n] for n in operation.inputs})
                if isinstance(operation, Implicit):
                    found = -operation.inverse_all(values, found, transposed=False)
                changes[operation.output] = found
            yield chosen, changes


def _sliced(columns: NamedColumns, start: int, end: int) -> dict[str, Columns]:
    return {name: part[:, start:end] for name, part in columns.items()}


def _batches(groups: Sequence[_Seeds], most: int) -> Iterator[list[_Seeds]]:
    """The groups that have seeds left, cut and joined into batches of at most so many numbers."""
    batch: list[_Seeds] = []
    room = most
    for group in (group for group in groups if group.by):
        start = 0
        while start < len(group.rows):
            end = min(start + room, len(group.rows))
            batch.append(_Seeds(_sliced(group.by, start, end), group.rows[start:end]))
            room -= end - start
            start = end
            if not room:
                yield batch
                batch = []
                room = most
    if batch:
        yield batch
