"""What a static analysis found."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from goldfish.analysis.load_cases import Case
from goldfish.analysis.readings import Readings
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.files.storage import PathLike
from goldfish.mechanics.fields import DISPLACEMENT
from goldfish.values import Floats, Immutable, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


class State(NamedTuple):
    """All of a solution that takes the loads to find, and its energy, which takes all ranks."""

    coefficients: Floats
    reaction: Floats
    energy: float


class Solution(Readings, Immutable, Showable):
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
