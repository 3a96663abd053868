"""The responses that are integrals over the shell."""

from dataclasses import dataclass

from goldfish.analysis.shell import Shell
from goldfish.design.measures import Integrated, Measure
from goldfish.design.responses import Quantity


@dataclass(frozen=True, repr=False)
class InternalEnergy(Quantity):
    """The strain energy of the shells under a load case, without that of the penalties."""

    case: str | None = None

    def measure(self, shell: Shell) -> Measure:
        return Integrated([shell.model.energy], (shell.model.case(self.case),))


@dataclass(frozen=True, repr=False)
class Compliance(Quantity):
    """The loads of a case times their displacement. If linear, twice the whole strain energy."""

    case: str | None = None

    def measure(self, shell: Shell) -> Measure:
        case = shell.model.case(self.case)
        return Integrated(shell.model.work[case], (case,), work=True)


@dataclass(frozen=True, repr=False)
class Volume(Quantity):
    """The volume of the material: the integral of the thickness."""

    def measure(self, shell: Shell) -> Measure:
        return Integrated([shell.model.volume], ())
