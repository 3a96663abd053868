"""The loads of one case, as the forms that they add to a shell's equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from goldfish.analysis.holding import SupportMotion
from goldfish.mechanics.fields import Fields
from goldfish.mechanics.forms import Form
from goldfish.mechanics.loads import Load, UnsavedLoad

Case: TypeAlias = str | None
"""The name of a load case. A plain list of loads is the case `None`."""
PLAIN_LIST = "loads"
"""The user's name for that case, where `None` would mean no load at all."""


@dataclass(frozen=True)
class AppliedLoad:
    """One load on one shell, or on one of its added masses.

    Attributes:
        load: As the user gave it.
        work: Its virtual work.
        follows: Whether that depends on the displacement.
        is_foundation: Whether it also vanishes at rest. It then belongs to the structure, and does
            not grow with the load factor.
        load_stiffness: How the work changes as the load follows a shell that buckles.
    """

    load: Load
    work: Form
    follows: bool
    is_foundation: bool
    load_stiffness: Form | None

    @property
    def name(self) -> str:
        """Its class, for messages."""
        return type(self.load).__name__

    def in_residual(self, load_factor: float) -> Form:
        """What it adds to internal less external virtual work."""
        return self.work.scaled(-1 if self.is_foundation else -load_factor)


@dataclass(frozen=True)
class LoadCase:
    """All loads of one case.

    Attributes:
        loads: The forces and the temperatures.
        potential_energies: The variations of the user's own energies.
        unsaved: The loads that a saved result could not hold.
        support_motion: What its enforced displacements do.
        inertia_forces: Under inertia relief, the one form that balances the forces.
        fields: What formulas read of the case: the `TEMPERATURE`, if any case has one.
    """

    loads: Sequence[AppliedLoad]
    potential_energies: Sequence[Form]
    unsaved: Sequence[UnsavedLoad]
    support_motion: SupportMotion
    inertia_forces: Sequence[Form]
    fields: Fields

    @property
    def external_work(self) -> list[Form]:
        """The virtual work of all outside forces."""
        return [applied.work for applied in self.loads if applied.load.is_force]

    @property
    def reference_load(self) -> list[Form]:
        """All virtual work that the load factor multiplies."""
        return [*(load.work for load in self.loads if not load.is_foundation), *self._induced]

    @property
    def _induced(self) -> list[Form]:
        """That of inertia and of moving supports."""
        of_supports = [form for forms in self.support_motion.ground_work for form in forms]
        return [*self.inertia_forces, *of_supports]

    @property
    def is_heated(self) -> bool:
        """Whether it has a temperature."""
        return any(values.any() for values in self.fields.values())

    @property
    def load_stiffness(self) -> list[Form]:
        """How the work changes as its loads follow a shell that buckles or vibrates."""
        return [load.load_stiffness for load in self.loads if load.load_stiffness is not None]

    @property
    def own_followers(self) -> list[str]:
        """The names of the loads that act at rest and also depend on the displacement."""
        return [load.name for load in self.loads if load.follows and not load.is_foundation]

    def residual(self, load_factor: float = 1.0) -> list[Form]:
        """What the case adds to the internal virtual work."""
        self.require_all()
        applied = [load.in_residual(load_factor) for load in self.loads]
        induced = [form.scaled(-load_factor) for form in self._induced]
        return [*self.potential_energies, *applied, *induced]

    def follower_loads(self, load_factor: float = 1.0) -> list[Form]:
        """The part of `residual` that depends on the displacement, foundations included."""
        following = (load.in_residual(load_factor) for load in self.loads if load.follows)
        return [*self.potential_energies, *following]

    def require_all(self) -> None:
        """Raise a `ModelError` if a load was lost in saving."""
        for load in self.unsaved:
            load.refuse()

    def require_followers(self) -> None:
        """The same, only for a load that may have depended on the displacement."""
        for load in self.unsaved:
            if load.may_follow:
                load.refuse()
