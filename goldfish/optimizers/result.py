"""What an optimization found."""

from dataclasses import dataclass, field
from functools import cached_property

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.values import Floats


@dataclass(frozen=True)
class Iteration:
    """One design on the way; iteration 0 is the start.

    Attributes:
        objective: In physical units.
        violation: By how much the worst constraint is broken, relative to its limit.
        optimality: The scaled slope of the objective that no constraint or bound opposes.
        x: The design vector.
    """

    iteration: int
    objective: float
    violation: float
    optimality: float
    x: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class ConstraintState:
    """One constraint in the final design.

    Attributes:
        value: The true value of its response.
        margin: The room that is left, relative to the limit; negative if it is broken.
        active: Whether the design is at the limit, to within 1%.
    """

    name: str
    value: float
    limit: float
    margin: float
    active: bool


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of `Problem.optimize`. Print it.

    Attributes:
        success: Whether the design is feasible, and optimal to first order.
        message: Why the search ended; if it failed, the likely cause and the remedy.
        x: The final design vector; without success, the best one seen.
        initial_objective: The objective at the start.
        objective: The objective at `x`.
        history: The start, and each iteration.
        shell: The shell of `x`.
        initial_gap: The largest gap of any junction at the start; `gap` is that at `x`.
        constraints: The state of each, in the order given.
    """

    success: bool
    message: str
    x: Floats
    initial_objective: float
    objective: float
    history: tuple[Iteration, ...]
    shell: Shell
    initial_gap: float
    constraints: tuple[ConstraintState, ...]

    def __post_init__(self) -> None:
        if self.shell.model.parallel:  # find it at once, so that a single rank can ask for it
            _ = self.solution

    @property
    def gap(self) -> float:
        """The largest gap of any junction in the final design."""
        return self.shell.geometry.gap

    @property
    def iterations(self) -> int:
        """The number of steps taken."""
        return len(self.history) - 1

    @cached_property
    def solution(self) -> Solution:
        """The equilibrium of `shell` under its first load case; `shell.solve` gives the others."""
        return self.shell.solve(next(iter(self.shell.model.work)))

    def __repr__(self) -> str:
        change = f"{self.initial_objective:.6g} -> {self.objective:.6g}"
        if self.initial_objective:
            change += (
                f" ({(self.objective - self.initial_objective) / abs(self.initial_objective):+.2%})"
            )
        rows = {
            "objective": change,
            "iterations": str(self.iterations),
            "variables": f"{len(self.x)}, from {self.x.min():.4g} to {self.x.max():.4g}",
        }
        if self.shell.geometry.junctions:
            rows["largest gap"] = f"{self.initial_gap:.3g} -> {self.gap:.3g}"
        lines = [f"  {name:<13}{text}" for name, text in rows.items()]
        if self.constraints:
            width = max(len(state.name) for state in self.constraints) + 2
            lines.append(f"  {'constraint':<{width}}{'value':>12}{'limit':>12}{'margin':>10}")
            for c in self.constraints:
                numbers = f"{c.value:12.5g}{c.limit:12.5g}{round(c.margin, 4) + 0:10.2%}"
                lines.append(f"  {c.name:<{width}}{numbers}{'  active' * c.active}")
        return "\n".join([f"{'Success' if self.success else 'FAILED'}: {self.message}", *lines])
