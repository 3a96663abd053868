"""A chain of operations from the design vector ``x``, and the adjoint sweep back through it.

This is the reverse mode of differentiation, with an adjoint equation for each implicit step
(Martins and Ning, Engineering Design Optimization, 2021, chapter 6).
"""

from collections.abc import Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np

from goldfish.design.adjoint.operations import Explicit, Implicit, Operation
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_Seeds: TypeAlias = dict[str, Floats]
"""The derivatives of one number by the results that the sweep has not yet passed."""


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
            self._gradients[request] = self._sweep(request)
        return self._gradients[request].copy()

    @serial_blas()
    def _sweep(self, names: Sequence[str]) -> Floats:
        rows: list[_Seeds] = [{name: unit} for name in names for unit in np.eye(len(self[name]))]
        for _, run in groupby(self._needed_for(names), key=self._system):
            self._pass_back(list(run), rows)
        nothing = np.zeros_like(self["x"])
        return np.array([seeds.get("x", nothing) for seeds in rows]).reshape(-1, len(nothing))

    def _needed_for(self, names: Sequence[str]) -> list[Operation]:
        """The operations on which some results depend, the last first."""
        wanted = set(names)
        needed = []
        for operation in reversed(self._operations.values()):
            if operation.output in wanted:
                needed.append(operation)
                wanted.update(operation.inputs)
        return needed

    def _system(self, operation: Operation) -> object:
        """What an operation is solved with."""
        if isinstance(operation, Implicit):
            return operation.system(self._state(operation))
        return operation

    def _state(self, operation: Operation) -> dict[str, Floats]:
        return {**self.inputs(operation), operation.output: self[operation.output]}

    def _pass_back(self, operations: Sequence[Operation], rows: Sequence[_Seeds]) -> None:
        """Move the seeds from the results of operations that share a system to their inputs."""
        waiting = [(op, seeds) for op in operations for seeds in rows if op.output in seeds]
        weights = [seeds.pop(operation.output) for operation, seeds in waiting]
        first = operations[0]
        if waiting and isinstance(first, Implicit):
            adjoints = first.inverse(self._state(first), weights, transposed=True)
            weights = [-adjoint for adjoint in adjoints]
        for (operation, seeds), seed in zip(waiting, weights, strict=True):
            assert isinstance(operation, Explicit | Implicit)
            parts = operation.reverse(self._state(operation), seed, operation.inputs)
            for name, part in parts.items():
                seeds[name] = seeds[name] + part if name in seeds else part
