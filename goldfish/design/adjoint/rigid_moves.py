"""Shifts and turns some control points as rigid bodies."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from goldfish.design.adjoint.columns import Columns, NamedColumns, product, summed
from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.values import Floats, Ints, Latest


class RigidMove(NamedTuple):
    """Some control points turn about an `axis` through a `centre`, and then shift `along` a vector.

    Attributes:
        distance: The number of the variable that gives the shift.
        angle: That of the one that gives the turn, in degrees, if there is one.
    """

    nodes: Ints
    along: Floats
    distance: int
    centre: Floats
    axis: Floats
    angle: int | None

    def renumbered(self, first: int) -> "RigidMove":
        """The move whose variables come after so many others."""
        angle = None if self.angle is None else self.angle + first
        return self._replace(distance=self.distance + first, angle=angle)

    def rotation(self, x: Floats) -> Floats:
        """Its matrix at a design."""
        degrees = 0.0 if self.angle is None else x[self.angle]
        return np.asarray(Rotation.from_rotvec(np.radians(degrees) * self.axis).as_matrix())


class MoveRigidly(Explicit):
    """From ``x``, and from any control points that blocks give, to those after some moves.

    No two moves that turn may share a control point.

    Args:
        moves: Their variables count in the whole design vector.
        x: That at the start.
        start: The control points then.
        names: Of the input of control points, if there is one; and of the output.
    """

    def __init__(
        self, moves: Sequence[RigidMove], x: Floats, start: Floats, names: tuple[str | None, str]
    ) -> None:
        self._moves = moves
        self._start = start
        self._input, self.output = names
        self._latest: Latest[Floats, dict[str, sparse.csc_matrix]] = Latest(np.array_equal)
        self.shape = start.shape
        self.inputs = {"x": x} if self._input is None else {"x": x, self._input: start}

    def _before(self, values: Arrays) -> Floats:
        return self._start if self._input is None else values[self._input]

    def compute(self, inputs: Arrays) -> Floats:
        x, before = inputs["x"], self._before(inputs)
        points = np.array(before)
        for move in self._moves:
            turn = (before[move.nodes] - move.centre) @ (move.rotation(x) - np.eye(3)).T
            points[move.nodes] += turn + x[move.distance] * move.along
        return points

    def _jacobians(self, values: Arrays) -> dict[str, sparse.csc_matrix]:
        key = np.append(values["x"], self._before(values))
        return self._latest.get(key, lambda: self._new_jacobians(values))

    def _new_jacobians(self, values: Arrays) -> dict[str, sparse.csc_matrix]:
        x, before = values["x"], self._before(values)
        rotations = np.tile(np.eye(3), (len(before), 1, 1))
        entries = []
        for move in self._moves:
            rows = (3 * move.nodes[:, None] + np.arange(3)).ravel()
            slopes = {move.distance: np.tile(move.along, len(move.nodes))}
            if move.angle is not None:
                rotations[move.nodes] = move.rotation(x)
                arms = (before[move.nodes] - move.centre) @ move.rotation(x).T
                slopes[move.angle] = np.radians(np.cross(move.axis, arms)).ravel()
            entries += [(own, rows, np.full(len(rows), k)) for k, own in slopes.items()]
        slopes_by_x, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        found = {"x": sparse.csc_matrix((slopes_by_x, (rows, columns)), (before.size, len(x)))}
        if self._input is not None:
            places = np.arange(len(before) + 1)
            found[self._input] = sparse.bsr_matrix((rotations, places[:-1], places)).tocsc()
        return found

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        jacobians = self._jacobians(values)
        parts = (jacobians[name] @ change.ravel() for name, change in changes.items())
        return sum(parts, np.zeros(self._start.size)).reshape(self.shape)

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        jacobians = self._jacobians(values)
        return {n: (jacobians[n].T @ seed.ravel()).reshape(self.inputs[n].shape) for n in wanted}

    def forward_all(self, values: Arrays, changes: NamedColumns) -> Columns:
        jacobians = self._jacobians(values)
        return reduce(summed, (product(jacobians[name], own) for name, own in changes.items()))

    def reverse_all(
        self, values: Arrays, seeds: Columns, wanted: Collection[str]
    ) -> dict[str, Columns]:
        jacobians = self._jacobians(values)
        return {name: product(jacobians[name].T, seeds) for name in wanted}
