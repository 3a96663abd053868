"""The load factor at the first critical point of the path, and its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.paths.following import SYMMETRIC_ONLY, end_of, to_first_critical_point
from goldfish.analysis.paths.points import Point
from goldfish.analysis.paths.sensitivity import factor_gradient
from goldfish.analysis.paths.tracer import Tracer
from goldfish.analysis.statics.equilibrium import Key, Statics
from goldfish.analysis.statics.residual import Residual
from goldfish.design.measures.base import Smooth
from goldfish.mechanics.fields import Field
from goldfish.values import Floats


class LatestPath:
    """The path of the design before, which guides the next. A copy has none."""

    def __init__(self) -> None:
        self.guide: list[Point] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LatestPath, ()


@dataclass(frozen=True, eq=False, kw_only=True)
class FirstCriticalFactor(Smooth):
    """That of a nonlinear `model`; or where the path has none, the factor at its end.

    Attributes:
        is_half: Whether the model has a plane of symmetry.
        latest: The path to start from, if it is warm-started.
    """

    model: Model
    case: Case
    max_factor: float | None
    is_half: bool
    latest: LatestPath | None = None
    key: Key = field(default_factory=Key)
    cases: tuple[Case, ...] = ()
    reads_junctions: ClassVar[bool] = True

    @property
    def has_own_analysis(self) -> bool:
        return True

    def warm_started(self) -> Self:
        return replace(self, latest=LatestPath(), key=Key())

    def _path(self, statics: Statics) -> Tracer:
        def trace() -> Tracer:
            guide = None if self.latest is None else self.latest.guide
            residual = Residual(self.model, statics.design, self.case)
            tracer = to_first_critical_point(residual, self.max_factor, guide)
            if self.latest is not None:
                self.latest.guide = tracer.guide()
            return tracer

        return statics.kept(self.key, np.zeros(0), trace)

    def value(self, statics: Statics, displacement: Floats) -> float:
        tracer = self._path(statics)
        return (tracer.first_critical or tracer.last).point.factor

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        return factor_gradient(self._path(statics), by)

    def place(self, statics: Statics, displacement: Floats) -> str:
        tracer = self._path(statics)
        if tracer.first_critical is None:
            words = f"at the end of its path, which has no critical point up to {end_of(tracer)}"
        else:
            words = f"at a {tracer.first_critical.point.kind}"
        return f"{words}. {SYMMETRIC_ONLY[:-1]}" if self.is_half else words
