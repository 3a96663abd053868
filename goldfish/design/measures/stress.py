"""The largest von Mises stress at some gauges."""

from collections.abc import Sequence
from dataclasses import dataclass

from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.stress.gauges import HEIGHTS, Gauges, von_mises, von_mises_slopes
from goldfish.analysis.stress.peaks import peak_of
from goldfish.design.measures.aggregates import Aggregate, Analysis
from goldfish.mechanics.fields import POSITION, Field
from goldfish.values import Floats

_POWER = 80.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LargestStress(Aggregate):
    """On the top and the bottom surface."""

    gauges: Gauges
    full_power: float = _POWER

    @property
    def most_values(self) -> int:
        return len(HEIGHTS[None]) * len(self.gauges.sites)

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        parts = self.gauges.read(statics.model, self.state(statics, displacement))
        return Analysis(von_mises(parts, HEIGHTS[None]), parts)

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        stresses = self.analysis(statics, displacement).values
        geometry = statics.model.geometry.moved(statics.design[POSITION])
        return peak_of(geometry, statics.model, self.cases[0], self.gauges.sites, stresses).place

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        parts = self.analysis(statics, displacement).details
        factors = von_mises_slopes(parts, HEIGHTS[None], self.slopes(statics, displacement))
        form = self.gauges.form(statics.model, factors)
        fields = self.state(statics, displacement)
        return statics.model.engine.gradient([form], fields, by)
