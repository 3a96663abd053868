"""What all design variables have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.rigid_moves import RigidMove
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import ModelError
from goldfish.geometry.sliding.curves import Groups
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.values import Floats, Portable

_LEAST_VOLUME_SHARE = 1e-2
"""A variable is scaled as if it had at least this part of the mean volume, for it may have none."""


class LinearLimits(NamedTuple):
    """Amounts that are linear in some numbers, and must not become negative.

    Attributes:
        labels: What each keeps, for messages.
        start: Their values in the baseline.
        matrix: From a change of the numbers to theirs.
        sizes: A search keeps each to a small share of this. NaN takes its change in a large step.
    """

    labels: Sequence[str]
    start: Floats
    matrix: sparse.csr_matrix
    sizes: Floats


@dataclass(frozen=True)
class Parameters:
    """The numbers that a variable adds to the design vector, on one shell.

    Attributes:
        labels: What each number is, for messages and tables.
        start: Their values in the baseline.
        lower: Their lower bounds.
        upper: Their upper bounds.
        scale: Changes that each alter the structure by a similar, large amount.
        field: The design field that they drive.
        patches: The patches whose field they set.
        baseline: The coefficients that they control, at the start.
        spread: The matrix from a change of the numbers to that of the flat coefficients.
        block: The block that has those coefficients; without one they are the patches' own.
        limits: What they must keep together, besides their bounds.
        is_size: Whether they are positive, and results go with powers of them.
        moves: The rigid ones that they make, in place of a `spread`.
        slides: Whether the edges of their patches are kept on the faces that they meet.
    """

    labels: Sequence[str]
    start: Floats
    lower: Floats
    upper: Floats
    scale: Floats
    field: Field
    patches: tuple[int, ...]
    baseline: Floats
    spread: sparse.csr_matrix
    block: FFDBlock | None = None
    limits: LinearLimits | None = None
    is_size: bool = False
    moves: Sequence[RigidMove] = ()
    slides: bool = False


class Variable(Portable, ABC):
    """Base of the design variables."""

    @abstractmethod
    def parameters(self, shell: Shell) -> Parameters:
        """The variable on a shell."""

    def sliding_groups(self, shell: Shell) -> Groups:
        """The sets of patches that it moves over the others."""
        return ()


def checked_bounds(bounds: Any, what: str) -> tuple[float, float]:
    """A lower and an upper bound; `None` is no bound."""
    try:
        low, high = bounds
        low = -np.inf if low is None else float(low)
        high = np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise ModelError(f"The bounds of {what} must be (lower, upper), but are {bounds!r}.")
    return low, high


def thickness_bounds(bounds: Any, what: str) -> tuple[float, float]:
    """Bounds that keep a thickness positive."""
    low, high = checked_bounds(bounds, what)
    if low <= 0:
        raise ModelError(
            f"The lower bound of {what} is {low:g}, but a thickness must stay positive. Give the "
            "thinnest sheet that can be made."
        )
    return low, high


def thickness_scale(thickness: Floats, volumes: Floats, shell: Shell) -> Floats:
    """Steps that give the logarithm of an energy about the same curvature in each variable.

    That curvature is proportional to the share of the volume that a variable controls.
    """
    share = volumes / shell.volume
    return thickness / np.sqrt(2 * np.maximum(share, _LEAST_VOLUME_SHARE * share.mean()))


def nodal_areas(shell: Shell) -> Floats:
    """The area ``(nodes,)`` that belongs to each control point: the volume's slope by thickness."""
    model = shell.model
    return model.engine.gradient([model.volume], shell.design, [THICKNESS])[THICKNESS][:, 0]


def large_turn(bounds: tuple[float, float]) -> float:
    """A large change of an angle: half its range, but no more than from the least stiffness of a
    ply in shear to its greatest."""
    return min((bounds[1] - bounds[0]) / 2, 45.0) or 1.0
