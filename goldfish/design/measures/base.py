"""Responses on one shell: their values and partial derivatives, as operations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.adjoint.columns import Columns
from goldfish.mechanics.fields import (
    DISPLACEMENT,
    JUNCTIONS,
    POSITION,
    TEST,
    Field,
    Fields,
)
from goldfish.mechanics.forms import Form
from goldfish.mechanics.quadrature import warn_if_unresolved
from goldfish.values import Floats, Ints


class Detail(NamedTuple):
    """Which pieces of some aggregates are wanted, besides those that have a weight in them.

    Attributes:
        reach: For each aggregate: those whose logarithm is within so much of its own.
        most: A stress is divided by faces, and into up to so many pieces if it has fewer faces.
    """

    reach: Floats
    most: int = 0


class Pieces(NamedTuple):
    """The smooth numbers that some measures are made of. One that is no aggregate is one piece.

    Attributes:
        owners: The measure of each piece.
        values: What that would be, were this its only piece.
        shares: The derivative of the measure by the piece.
        partials: The pieces' derivatives by some fields, a column for each.
        modes: If they are eigenvalues, their modes ``(nodes, 3, pieces)``.
    """

    owners: Ints
    values: Floats
    shares: Floats
    partials: Mapping[Field, Columns]
    modes: Floats | None = None


class Measure(ABC):
    """One number of a design, and of the displacement under at most one load case.

    Attributes:
        cases: That load case, or nothing if the number does not depend on a displacement.
        is_aggregate: Whether `value` is a smooth stand-in for a largest or a least value.
        reads_junctions: Whether it depends on the places of those that slide, as a stiffness does.
        mode_error: What its first mode may have, if it has modes, in the energy norm.
    """

    cases: tuple[Case, ...]
    is_aggregate: ClassVar[bool] = False
    reads_junctions: ClassVar[bool] = False
    mode_error: float = 0.0

    @property
    def has_own_analysis(self) -> bool:
        """Whether it solves for the loads of a case by itself, and reads no displacement."""
        return False

    def state(self, statics: Statics, displacement: Floats) -> Fields:
        """All that its formulas read."""
        if self.cases:
            return statics.state(self.cases[0], displacement)
        return {**statics.design, DISPLACEMENT: displacement}

    def exact(self, statics: Statics, displacement: Floats) -> float:
        """The true number, for which the value of an aggregate only stands."""
        return self.value(statics, displacement)

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> "Measure":
        """The aggregate at a share of its full sharpness, made to meet the true number here."""
        return self

    def warm_started(self) -> "Measure":
        """The measure with each of its own iterations starting from that of the design before."""
        return self

    def within(self, error: float, *, proven: bool) -> "Measure":
        """See `Problem.within`."""
        return self

    @property
    def family(self) -> object:
        """Measures that give the same object here have their `pieces` found together."""
        return self

    def audit(self, statics: Statics, displacement: Floats) -> None:  # noqa: B027
        """Warn if the number is not to be trusted at this design."""

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        """Where the number is found, in words, if it belongs to one place."""
        return None

    @abstractmethod
    def value(self, statics: Statics, displacement: Floats) -> float:
        """The number."""

    @abstractmethod
    def pieces(
        self,
        members: Sequence["Measure"],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        """Those of some `members` of its family. `by` are design fields and the `DISPLACEMENT`."""


class Smooth(Measure):
    """A measure that is one piece."""

    @abstractmethod
    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """Its partial derivatives."""

    def pieces(
        self,
        members: Sequence[Measure],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        parts = self.partials(statics, displacement, by)
        partials = {field: part.reshape(-1, 1) for field, part in parts.items()}
        # Only an aggregate's pieces are told apart by their values.
        return Pieces(np.zeros(1, int), np.full(1, np.nan), np.ones(1), partials)


class Integrated(Smooth):
    """A sum of forms.

    Args:
        forms: What is integrated.
        cases: As for `Measure`.
        work: The forms are a virtual work, whose test function stands for the displacement.
    """

    def __init__(self, forms: Sequence[Form], cases: tuple[Case, ...], work: bool = False) -> None:
        self._forms = forms
        self._is_work = work
        self.cases = cases

    @staticmethod
    def of_users(model: Model, form: Form, case: Case, what: str) -> "Integrated":
        """A user's own form; it needs the load case only if it reads the displacement."""
        form = model.adopt(form, what)
        cases = (model.case(case),) if DISPLACEMENT in model.engine.reads(form) else ()
        return Integrated([form], cases)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        baseline = statics.model.geometry
        points = statics.design[POSITION]
        # The loads have an audit of their own.
        if not self._is_work and not np.array_equal(points, baseline.atlas.points):
            for form in self._forms:
                warn_if_unresolved(form, baseline.moved(points), "Integral")

    def value(self, statics: Statics, displacement: Floats) -> float:
        fields = {**self.state(statics, displacement), TEST: displacement}
        return statics.model.engine.value(self._forms, fields)

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        fields = {**self.state(statics, displacement), TEST: displacement}
        if not (self._is_work and DISPLACEMENT in by):
            return statics.model.engine.gradient(self._forms, fields, by)
        parts = statics.model.engine.gradient(self._forms, fields, [*by, TEST])
        parts[DISPLACEMENT] = parts[DISPLACEMENT] + parts.pop(TEST)
        return parts


class TotalWork(Integrated):
    """That of a case's loads and of the outside forces, which are what those leave unbalanced."""

    reads_junctions = True

    def __init__(self, model: Model, case: Case) -> None:
        super().__init__(model.cases[case].external_work, (case,), work=True)
        self._residual = model.residual(case)
        self._is_free = ~model.fixed

    def _fields(self, statics: Statics, displacement: Floats) -> Fields:
        return {**self.state(statics, displacement), TEST: displacement * self._is_free}

    def value(self, statics: Statics, displacement: Floats) -> float:
        outside = statics.model.engine.value(self._residual, self._fields(statics, displacement))
        return super().value(statics, displacement) + outside

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        fields = self._fields(statics, displacement)
        parts = statics.model.engine.gradient(self._residual, fields, [*by, TEST])
        unbalanced = parts.pop(TEST) * self._is_free
        if DISPLACEMENT in by:
            parts[DISPLACEMENT] = parts[DISPLACEMENT] + unbalanced
        own = super().partials(statics, displacement, [f for f in by if f != JUNCTIONS])
        return {field: part + own.get(field, 0.0) for field, part in parts.items()}
