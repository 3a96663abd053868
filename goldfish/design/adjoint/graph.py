"""A chain of operations from the design vector ``x``, and the adjoint sweep back through it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from goldfish.design.adjoint.operations import Explicit, Implicit, Operation
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats


class Evaluation:
    """The results of a chain at one design, each computed when it is first asked for.

    Args:
        operations: In an order in which each comes after those that it reads.
        x: The design.
    """

    def __init__(self, operations: Sequence[Operation], x: Floats) -> None:
        self._operations = {operation.output: operation for operation in operations}
        self._values = {"x": x}
        self._gradients: dict[str, Floats] = {}

    @serial_blas()
    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            operation = self._operations[name]
            self._values[name] = operation.compute(self.inputs(operation))
        return self._values[name]

    def inputs(self, operation: Operation) -> dict[str, Floats]:
        """The values that an operation reads."""
        return {name: self[name] for name in operation.inputs}

    def _state(self, operation: Operation) -> dict[str, Floats]:
        return {**self.inputs(operation), operation.output: self[operation.output]}

    def _system(self, operation: Operation) -> object:
        """What an operation is solved with; one that no result has needed stays by itself."""
        if isinstance(operation, Implicit) and operation.output in self._values:
            return operation.system(self._state(operation))
        return operation

    def gradients(self, names: Sequence[str]) -> Floats:
        """The derivatives ``(names, x)`` of results that are one number each."""
        missing = [name for name in names if name not in self._gradients]
        self._gradients.update(zip(missing, self._sweep(missing), strict=True))
        return np.array([self._gradients[name] for name in names]).reshape(-1, len(self["x"]))

    @serial_blas()
    def _sweep(self, names: Sequence[str]) -> list[Floats]:
        seeds: list[dict[str, Floats]] = [{name: np.ones_like(self[name])} for name in names]
        for _, run in groupby(reversed(self._operations.values()), key=self._system):
            waiting = [(op, seed) for op in run for seed in seeds if op.output in seed]
            pending = [seed.pop(operation.output) for operation, seed in waiting]
            if waiting and isinstance(first := waiting[0][0], Implicit):
                pending = [-adjoint for adjoint in first.inverse(self._state(first), pending, True)]
            for (operation, seed), weights in zip(waiting, pending, strict=True):
                assert isinstance(operation, Explicit | Implicit)
                parts = operation.reverse(self._state(operation), weights, operation.inputs)
                for name, part in parts.items():
                    seed[name] = seed[name] + part if name in seed else part
        return [seed.get("x", np.zeros_like(self["x"])) for seed in seeds]
