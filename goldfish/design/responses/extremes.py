"""The responses that are a largest or a least value: stress, failure, critical loads, frequency."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from goldfish.analysis.eigenproblems.buckling import warn_of_own_followers
from goldfish.analysis.eigenproblems.mirrors import buckling_pair, warn_of_hidden_modes
from goldfish.analysis.eigenproblems.modes import MOST_MODES, prestress_case, unloaded
from goldfish.analysis.eigenproblems.vibration import common_foundations, mass_matrix
from goldfish.analysis.load_cases import Case
from goldfish.analysis.shell import Shell
from goldfish.design.measures.base import Measure
from goldfish.design.measures.criteria import Criterion, Failure, VonMises
from goldfish.design.measures.eigenvalues import (
    LowestBucklingFactor,
    LowestFrequency,
    LowestPrestressedFrequency,
)
from goldfish.design.measures.largest import Largest
from goldfish.design.measures.limit_load import FirstCriticalFactor
from goldfish.design.responses.algebra import Quantity, face_label
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.mechanics.supports import Symmetry
from goldfish.values import counts, positive


class _OnFaces(Quantity):
    """Base of the largest values of a criterion."""

    case: str | None
    patches: Selection
    each: bool
    average: float | None

    @abstractmethod
    def criterion(self, shell: Shell) -> Criterion:
        """What it is the largest of."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "patches", kept_selection(self.patches))
        if not isinstance(self.each, bool | np.bool_):
            raise ModelError(f"each= must be True or False, but is {self.each!r:.80}.")
        if isinstance(self.average, bool):
            raise ModelError("average= must be a length, such as 0.05, or else None.")
        if self.average is not None:
            object.__setattr__(self, "average", positive(self.average, "The length of average="))

    def measure(self, shell: Shell) -> Largest:
        geometry = shell.geometry
        if self.average is not None and self.average > geometry.size:
            raise ModelError(
                f"average={self.average:g} is longer than the whole structure, whose size is "
                f"{geometry.size:.3g}. Give it in the geometry's unit: a few thicknesses or "
                "elements are usual."
            )
        criterion = self.criterion(shell)
        cases = (shell.model.case(self.case),)
        return Largest(cases=cases, criterion=criterion, own=np.arange(len(criterion.sites)))

    def measures(self, shell: Shell) -> dict[str, Measure]:
        if not self.each:
            return super().measures(shell)
        geometry = shell.geometry
        whole = self.measure(shell)
        faces = dict.fromkeys(geometry.pieces[k].face for k in geometry.indices(self.patches))
        return {
            face_label(geometry, face): replace(
                whole, own=np.flatnonzero(whole.criterion.faces == face)
            )
            for face in faces
        }


@dataclass(frozen=True, repr=False)
class MaxStress(_OnFaces):
    """The largest von Mises stress on the top and bottom surfaces.

    Its value and gradient are those of a smooth aggregate, which lies at most 1% above it.
    `Problem.optimize` corrects that, so that a limit holds for the true stress.

    Attributes:
        case: The load case.
        patches: A group of patches, by index or name. Default: all.
        each: Give one number for each face, and so in a limit one constraint for each.
        average: First take the stress's mean over a disc of this diameter around each point, as far
            as it lies in the same face. Unlike the stress itself, that converges at a sharp corner.
    """

    case: str | None = None
    patches: Selection = None
    each: bool = field(default=False, kw_only=True)
    average: float | None = field(default=None, kw_only=True)

    def criterion(self, shell: Shell) -> Criterion:
        return VonMises(shell.model, shell.geometry.indices(self.patches), self.average)


@dataclass(frozen=True, repr=False)
class MaxFailure(_OnFaces):
    """The load over the load at which a section first fails, in any ply and any mode.

    So one is the limit, and it is linear in the load. It is aggregated as `MaxStress` is.

    Attributes:
        case: The load case.
        patches: A group of patches, by index or name. Default: all.
        safety: A factor on it.
        each: Give one number for each face, and so in a limit one constraint for each.
        average: First take each ratio's mean over a disc of this diameter, as for `MaxStress`.
    """

    case: str | None = None
    patches: Selection = None
    safety: float = 1.0
    each: bool = False
    average: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "safety", positive(self.safety, "The factor of safety"))

    def criterion(self, shell: Shell) -> Criterion:
        return Failure(shell.model, shell.geometry.indices(self.patches), self.average, self.safety)


def _checked_count(count: int | None) -> int | None:
    return None if count is None else counts(count, 1, "The number of modes", most=MOST_MODES)[0]


@dataclass(frozen=True, repr=False)
class BucklingFactor(Quantity):
    """The least factor on the loads of a case at which the shell buckles, by linear theory.

    The lowest modes are aggregated, at most 1% below it, so that it stays smooth where they cross.
    `Problem.optimize` corrects that, so that a limit holds for the true factor. That of a case
    which cannot buckle is infinite, and its aggregate is 1e20.

    Attributes:
        case: The load case.
        count: How many modes. By default 8, and during a search all that crowd together.
    """

    case: str | None = None
    count: int | None = None

    def measure(self, shell: Shell) -> Measure:
        _require_linear(shell, "BucklingFactor")
        case = shell.model.case(self.case)
        count = _checked_count(self.count)
        warn_of_hidden_modes(shell, repr(self))
        warn_of_own_followers(shell.model, case)
        return LowestBucklingFactor(**_under_load(shell, case), count=count)


@dataclass(frozen=True, repr=False)
class LimitLoad(Quantity):
    """The factor on the loads of a case at the first critical point of the nonlinear path.

    That is a limit point or a bifurcation, as `Shell.path` finds it. The shell itself may be
    linear.

    Attributes:
        case: The load case.
        max_factor: Where the search ends. A path without a critical point has the factor at its
            end, and so meets any limit below that. Default: that at a displacement of a quarter of
            the model's size.
    """

    case: str | None = None
    max_factor: float | None = field(default=None, kw_only=True)
    kinks: ClassVar[str] = (
        "LimitLoad has a kink where two critical points come together, as they often do at an "
        "optimum, and a jump where one vanishes: result.shell.path() shows whether they do."
    )

    def __post_init__(self) -> None:
        if self.max_factor is not None:
            object.__setattr__(self, "max_factor", positive(self.max_factor, "max_factor"))

    def measure(self, shell: Shell) -> Measure:
        model = shell.with_large_displacements("LimitLoad").model
        case = model.case(self.case)
        model.cases[case].require_all()
        is_half = any(isinstance(support, Symmetry) for support in shell.supports)
        return FirstCriticalFactor(
            model=model, case=case, max_factor=self.max_factor, is_half=is_half
        )


def _require_linear(shell: Shell, what: str) -> None:
    if shell.nonlinear:
        raise ModelError(f"{what} is of the linear theory. Give the Shell nonlinear=False.")


def _under_load(shell: Shell, case: Case) -> dict[str, Any]:
    """The arguments of an eigenvalue that a load case prestresses."""
    loaded, deflecting = buckling_pair(shell, case)
    mirrored = None if loaded is shell else loaded.model
    cases = (case,) if mirrored is None else ()
    return {"cases": cases, "model": deflecting.model, "case": case, "mirrored": mirrored}


@dataclass(frozen=True, repr=False)
class Frequency(Quantity):
    """The lowest natural frequency in hertz, apart from rigid motions.

    Attributes:
        count: How many modes are aggregated, as for `BucklingFactor`.
        case: The load case that prestresses the shell, as for `Shell.modes`. Default: none.
    """

    count: int | None = None
    case: str | None = field(default=None, kw_only=True)

    def measure(self, shell: Shell) -> Measure:
        mass_matrix(shell.model, "Frequency")  # a missing density is refused now, by this name
        count = _checked_count(self.count)
        warn_of_hidden_modes(shell, repr(self))
        if self.case is not None:
            _require_linear(shell, "Frequency under a load case")
            arguments = _under_load(shell, prestress_case(shell, self.case))
            return LowestPrestressedFrequency(**arguments, count=count)
        free = unloaded(shell)
        foundations = common_foundations(free.model, free.design)
        return LowestFrequency(cases=(), model=free.model, foundations=foundations, count=count)
