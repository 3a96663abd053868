"""A chain of operations from the design vector ``x``, and the adjoint sweep back through it."""

from collections.abc import Sequence

import numpy as np

from goldfish.design.operations import Explicit, Implicit, Operation
from goldfish.threads import serial_blas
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
            self._values[name] = operation.compute(self._inputs(operation))
        return self._values[name]

    def _inputs(self, operation: Operation) -> dict[str, Floats]:
        return {name: self[name] for name in operation.inputs}

    def gradients(self, names: Sequence[str]) -> Floats:
        """The derivatives ``(names, x)`` of results that are one number each."""
        missing = [name for name in names if name not in self._gradients]
        self._gradients.update(zip(missing, self._sweep(missing), strict=True))
        return np.array([self._gradients[name] for name in names]).reshape(-1, len(self["x"]))

    @serial_blas()
    def _sweep(self, names: Sequence[str]) -> list[Floats]:
        seeds: list[dict[str, Floats]] = [{name: np.ones_like(self[name])} for name in names]
        for output, operation in reversed(self._operations.items()):
            waiting = [seed for seed in seeds if output in seed]
            if not waiting:
                continue
            values, pending = self._inputs(operation), [seed.pop(output) for seed in waiting]
            if isinstance(operation, Implicit):
                values[output] = self[output]
                pending = [-adjoint for adjoint in operation.inverse(values, pending, True)]
            assert isinstance(operation, Explicit | Implicit)
            for seed, weights in zip(waiting, pending, strict=True):
                for name, part in operation.reverse(values, weights, operation.inputs).items():
                    seed[name] = seed[name] + part if name in seed else part
        return [seed.get("x", np.zeros_like(self["x"])) for seed in seeds]
