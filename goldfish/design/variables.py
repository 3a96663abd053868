"""What all design variables have in common, and the thickness of whole patches."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.block import FFDBlock
from goldfish.errors import ModelError
from goldfish.geometry.faces import Selection, kept_selection
from goldfish.values import Floats


@dataclass(frozen=True)
class Parameters:
    """The numbers that a variable adds to the design vector, on one shell.

    Attributes:
        labels: What each number is, for messages and tables.
        start: Their values in the baseline.
        lower: Their lower bounds.
        upper: Their upper bounds.
        scale: Changes that each alter the structure by a similar, large amount.
        field: ``"X"`` or ``"t"``.
        patches: The patches whose field they set.
        baseline: The coefficients that they control, at the start.
        spread: The matrix from a change of the numbers to that of the flat coefficients.
        block: The block that has those coefficients; without one they are the patches' own.
        spacing: Amounts that must not become negative: their start, and their matrix.
    """

    labels: Sequence[str]
    start: Floats
    lower: Floats
    upper: Floats
    scale: Floats
    field: str
    patches: tuple[int, ...]
    baseline: Floats
    spread: sparse.csr_matrix
    block: FFDBlock | None = None
    spacing: tuple[Floats, sparse.csr_matrix] | None = None


class Variable(ABC):
    """Base of the design variables."""

    @abstractmethod
    def parameters(self, shell: Shell) -> Parameters:
        """The variable on a shell."""


def checked_bounds(bounds: Any, what: str) -> tuple[float, float]:
    """A lower and an upper bound; `None` is no bound."""
    try:
        given = zip(bounds, (-np.inf, np.inf), strict=True)
        low, high = (default if value is None else float(value) for value, default in given)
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
    return thickness / np.sqrt(2 * np.maximum(share, 1e-2 * share.mean()))


def nodal_areas(shell: Shell) -> Floats:
    """The area ``(nodes,)`` that belongs to each control point."""
    model = shell.model
    return model.engine.gradient([model.volume], shell.statics.design, ["t"])["t"][:, 0]


@dataclass(frozen=True)
class PatchThickness(Variable):
    """One thickness for each patch as it was given or read, however it has been split since.

    Attributes:
        bounds: The least and the greatest thickness.
        patches: Which patches, by index or name. Default: all.
    """

    bounds: tuple[float, float]
    patches: Selection = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", thickness_bounds(self.bounds, "PatchThickness"))
        object.__setattr__(self, "patches", kept_selection(self.patches))

    def parameters(self, shell: Shell) -> Parameters:
        geometry, field = shell.geometry, shell.statics.design["t"]
        patches = geometry.indices(self.patches)
        faces: dict[int, list[int]] = {}
        for index in patches:
            faces.setdefault(geometry.pieces[index].face, []).append(index)
        nodes = [geometry.nodes(group) for group in faces.values()]
        for (index, *_), own in zip(faces.values(), nodes, strict=True):
            if np.ptp(field[own]) > 1e-9 * field[own].max():
                raise ModelError(
                    f"The thickness of {geometry.label(index)} varies, so PatchThickness has no "
                    "start there. Give the Shell one number for that patch, or use FFDThickness."
                )
        rows = np.concatenate(nodes)
        columns = np.repeat(np.arange(len(nodes)), [len(own) for own in nodes])
        spread = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (len(field), len(nodes)))
        start = field[[own[0] for own in nodes], 0]
        lower, upper = (np.full(len(start), bound) for bound in self.bounds)
        scale = thickness_scale(start, start * (spread.T @ nodal_areas(shell)), shell)
        labels = [f"thickness of {geometry.label(*group)}" for group in faces.values()]
        return Parameters(labels, start, lower, upper, scale, "t", patches, field, spread)
