"""What a static analysis found."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.load_cases import Case
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.stress.gauges import HEIGHTS, StressField, stress_field, von_mises
from goldfish.analysis.stress.peaks import StressPeak, peak_of
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import DISPLACEMENT
from goldfish.values import Floats, Immutable, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell

_SEARCH_POINTS = 9
"""Along each side of the grid on which the largest displacement is sought."""
_SEARCH_SHRINKAGE = 3
"""Each grid is this many times smaller than the last, and so still covers a step of that."""
_SEARCH_LEVELS = 8
"""The last grid's step is 4e-5 elements. At a smooth peak the error is of its square's order."""


class State(NamedTuple):
    """All of a solution that takes the loads to find, and its energy, which takes all ranks."""

    coefficients: Floats
    reaction: Floats
    energy: float


class Solution(Immutable, Showable):
    """The equilibrium of a shell under one load case. Points are those of the unloaded shell.

    Attributes:
        shell: What was solved.
        case: The name of the load case, if it has one.
        coefficients: The displacement of each control point, ``(nodes, 3)``.
    """

    def __init__(
        self,
        shell: Shell,
        case: Case,
        coefficients: Floats,
        reaction: Floats | None = None,
        energy: float | None = None,
    ) -> None:
        self.shell = shell
        self.case = case
        self.coefficients = frozen(coefficients)
        self._model = shell.model
        self._fields = {**shell.design, DISPLACEMENT: self.coefficients}
        self._reaction = reaction
        self._energy = energy
        if shell.model.parallel:  # find it at once, so that a single rank can ask
            _ = self.state

    @property
    def state(self) -> State:
        """What `Shell.knowing` needs to give this solution again."""
        return State(self.coefficients, self.reaction, self.internal_energy)

    def __repr__(self) -> str:
        return (
            f"<Solution: internal energy {self.internal_energy:.6g}, largest displacement "
            f"{self.max_displacement:.6g}, largest von Mises stress {self.peak}>"
        )

    @property
    def internal_energy(self) -> float:
        """The strain energy of the shells, without that of the penalties."""
        if self._energy is None:
            self._energy = self._model.engine.value([self._model.energy], self._fields)
        return self._energy

    @cached_property
    def _lagrange_sites(self) -> Sites:
        return lagrange_sites(self.shell.geometry)

    @cached_property
    def max_displacement(self) -> float:
        """The largest length of the displacement."""
        lengths = np.linalg.norm(self.displacements(self._lagrange_sites), axis=1)
        best = self._lagrange_sites[np.array([lengths.argmax()])]
        # The peak lies between the nodes: close in on it with ever smaller grids.
        patch = self.shell.geometry.patches[best.patch[0, 0]]
        element_widths = np.array([np.diff(breaks).max() for breaks in patch.breaks])
        steps = np.linspace(-1, 1, _SEARCH_POINTS)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 1, 2)
        for level in range(1, _SEARCH_LEVELS + 1):
            uv = np.clip(best.uv + grid * element_widths / _SEARCH_SHRINKAGE**level, 0, 1)
            near = Sites(np.repeat(best.patch, len(uv), axis=0), uv)
            lengths = np.linalg.norm(self.displacements(near), axis=1)
            best = near[np.array([lengths.argmax()])]
        return float(lengths.max())

    @property
    def max_von_mises(self) -> float:
        """The largest von Mises stress on the top and bottom surfaces; `peak` says where."""
        return self.peak.stress

    @cached_property
    def peak(self) -> StressPeak:
        """Where the largest stress lies, and whether the theory's own stress is infinite there."""
        gauges = self._stress_field.gauges_on(range(len(self.shell.geometry)))
        stresses = von_mises(gauges.read(self._model, self._fields), HEIGHTS[None])
        return peak_of(self.shell.geometry, self._model, self.case, gauges.sites, stresses)

    @property
    def _stress_field(self) -> StressField:
        return stress_field(self._model)

    @property
    def reaction(self) -> Floats:
        """The total force ``(3,)`` with which the supports push on the shell."""
        if self._reaction is None:
            model = self._model
            on_fixed = self._unbalanced() * model.fixed
            on_penalties = model.forces(model.point_penalties, self._fields)
            self._reaction = (on_fixed - on_penalties).sum(axis=0)
        return frozen(self._reaction)

    def _unbalanced(self) -> Floats:
        """The internal less the external forces ``(nodes, 3)``."""
        return self._model.forces(self._model.residual(self.case), self._fields)

    def displacement_at(self, point: ArrayLike, patch: Selection = None) -> Floats:
        """The displacement ``(3,)`` of a point of the mid-surface, on any or the given patch."""
        return self.displacements(self.shell.geometry.locate(point, "The point", patches=patch))[0]

    def stress_at(
        self, point: ArrayLike, surface: str | None = None, patch: Selection = None
    ) -> float:
        """The von Mises stress at a point of the mid-surface: the larger of top and bottom.

        `surface` picks ``"top"`` (where the normal points), ``"middle"`` or ``"bottom"``.
        On a junction it is that of the worse side, unless `patch` picks one.
        """
        sides = self.shell.geometry.locate_all(point, "The point", patches=patch)
        return float(self.stresses(sides, surface).max())

    def displacements(self, sites: Sites) -> Floats:
        """The displacements ``(points, 3)`` at points given by patch and parameters."""
        return field_at(self._model, self.coefficients, sites)

    def stresses(self, sites: Sites, surface: str | None = None) -> Floats:
        """What `stress_at` gives, at points given by patch and parameters."""
        if surface not in HEIGHTS:
            raise ModelError(f"The surface is 'top', 'middle' or 'bottom', not {surface!r}.")
        gauges = self._stress_field.gauges_at(sites)
        values = von_mises(gauges.read(self._model, self._fields), HEIGHTS[surface]).max(axis=0)
        worst = np.zeros(len(sites))
        np.maximum.at(worst, gauges.owner, values)
        return worst

    def plot(
        self,
        path: PathLike | None = None,
        *,
        field: str = "displacement",
        scale: float | None = None,
        explode: float = 0.0,
        view: Angles = None,
    ) -> door.Picture:
        """A picture of the ``"displacement"``, the ``"stress"`` or the ``"thickness"``.

        The displacement is drawn `scale` times its size. By default that makes a small one
        visible, and is zero for the other fields.
        """
        return door.plot_solution(self, field, scale, explode, view).saved(path)

    def write(self, path: PathLike) -> None:
        """Write displacement, stress and thickness to a ``.vtu`` file, which ParaView opens."""
        door.write_solution(self, path)
