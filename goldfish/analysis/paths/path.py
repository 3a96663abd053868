"""What following a path found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.load_cases import Case
from goldfish.analysis.paths.equations import Equations
from goldfish.analysis.paths.points import Kind, Point
from goldfish.analysis.solution import Solution, State
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.files.storage import PathLike
from goldfish.values import Floats, Immutable, counted, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


class CriticalPoint(NamedTuple):
    """Where the tangent stiffness is singular.

    Attributes:
        step: Its place in the path's `factors` and `solutions`.
        kind: ``"limit point"``, where the load turns; or ``"bifurcation"``, where a branch crosses.
    """

    step: int
    factor: float
    kind: Kind


class Path(Immutable, Showable):
    """The equilibria of a shell as its loads grow from zero, through buckling and snap-through.

    Attributes:
        shell: What was analysed, with large displacements.
        case: The name of the load case, if it has one.
        factors: That on the loads at each step; the first is zero.
        stable: Whether each is stable under a fixed load. A critical point that ends or begins a
            stable part counts with that.
        critical_points: Each with its `step`, `factor` and `kind`, in the order of the path.
        message: Where and why the path ends.
    """

    def __init__(
        self, shell: Shell, equations: Equations, points: Sequence[Point], message: str
    ) -> None:
        self.shell = shell
        self.case: Case = equations.residual.case
        self.factors = frozen([point.factor for point in points])
        self.stable = np.array([point.unstable <= 0 for point in points])
        self.stable.flags.writeable = False
        self.critical_points = tuple(
            CriticalPoint(step, point.factor, point.kind)
            for step, point in enumerate(points)
            if point.kind is not None
        )
        self.message = message
        self._displacements = [equations.displacement(point.state) for point in points]
        if shell.model.parallel:  # find them at once, so that a single rank can ask
            _ = self.solutions

    def __repr__(self) -> str:
        first = "" if self.limit is None else f": {self.kind} at {self.limit:.6g}"
        return f"<Path of {counted(len(self.factors) - 1, 'step')}{first}. {self.message}>"

    @property
    def limit(self) -> float | None:
        """The factor at the first critical point; `None` if the path ends before any."""
        return self.critical_points[0].factor if self.critical_points else None

    @property
    def kind(self) -> Kind | None:
        """That of the first critical point: ``"limit point"`` or ``"bifurcation"``."""
        return self.critical_points[0].kind if self.critical_points else None

    @cached_property
    def solutions(self) -> tuple[Solution, ...]:
        """The `Solution` at each step. Its stresses and reactions are those of its own factor."""
        return tuple(
            Solution(self.shell, self.case, State(displacement), factor)
            for displacement, factor in zip(self._displacements, self.factors.tolist(), strict=True)
        )

    def displacement_at(self, point: ArrayLike) -> Floats:
        """That ``(steps, 3)`` of a point of the mid-surface; for n points, ``(steps, n, 3)``."""
        return np.array([solution.displacement_at(point) for solution in self.solutions])

    def plot(
        self,
        path: PathLike | None = None,
        *,
        point: ArrayLike | None = None,
        direction: ArrayLike | str | None = None,
        others: Mapping[str, Path] | None = None,
        label: str = "",
        view: Angles = None,
    ) -> door.Picture:
        """The load against a displacement, beside the last shape. Unstable parts are dashed.

        In a notebook, or saved as ``.html``, it has a slider through the shapes.

        Args:
            path: Where to save it.
            point: Whose displacement is drawn. Default: that which has moved most in the end.
            direction: Along which: a vector or an axis's letter. Default: the way that it has gone.
            others: More paths by their names. On another shape of the same mesh, the point keeps
                its place on the surface.
            label: The name of this one among them.
            view: The elevation and the azimuth, in degrees.
        """
        paths = [(label, self), *(others or {}).items()]
        return door.plot_paths(paths, point, direction, view).saved(path)

    def write(self, path: PathLike) -> None:
        """Write a ``.pvd`` series for ParaView: a step for each, with its ``load_factor``."""
        door.write_path(self, path)
