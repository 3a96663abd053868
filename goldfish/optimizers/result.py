"""What an optimization found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.design.adjoint.graph import Evaluation
from goldfish.design.responses.algebra import Constraint, Response
from goldfish.design.variables.base import Variable
from goldfish.design.variables.space import DesignSpace
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.optimizers.history import Iteration
from goldfish.optimizers.many_rows import in_view
from goldfish.optimizers.mesh_check import TOLERANCE, MeshCheck, located
from goldfish.values import Floats, Portable, call_of, listing


@dataclass(frozen=True)
class ConstraintState:
    """One constraint in the final design.

    Attributes:
        value: The true value of its response.
        margin: The room that is left, relative to the limit; negative if it is broken.
        active: Whether the design is at the limit, to within 1%.
        place: Of a stress or a failure ratio: where it is largest, in which mode, and whether it
            may grow on a finer mesh.
        size: What the margin is relative to: the limit, unless that is zero.
    """

    name: str
    value: float
    limit: float
    margin: float
    active: bool
    place: str | None = None
    size: float | None = field(default=None, kw_only=True, repr=False, compare=False)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Portable, Showable):
    """The outcome of `Problem.optimize`. Print it.

    Attributes:
        success: Whether the design is feasible and optimal to first order, with no way down.
        message: Why the search ended; if it failed, the likely cause and the remedy.
        x: The final design vector; without success, the best one seen.
        initial_objective: The objective at the start.
        objective: The objective at `x`. One that was maximized has its own sign.
        history: The start, and each iteration.
        shell: The shell of `x`.
        constraints: The state of each, in the order given.
        initial_shell: The shell that the problem started from.
        variables: The problem's variables.
        setup: The problem in words: some lines under each heading.
        goal: The response that was minimized or maximized. Files before version 3 have none.
        subject_to: The problem's constraints.
    """

    success: bool
    message: str
    x: Floats
    initial_objective: float
    objective: float
    history: tuple[Iteration, ...]
    shell: Shell
    constraints: tuple[ConstraintState, ...]
    initial_shell: Shell
    variables: tuple[Variable, ...]
    setup: Mapping[str, Sequence[str]]
    goal: Response | None = field(default=None, kw_only=True)
    subject_to: tuple[Constraint, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if self.shell.model.parallel:  # solve at once, so that a single rank can ask
            object.__setattr__(self, "shell", self.shell.knowing(self.shell.equilibria()))

    @property
    def initial_gap(self) -> float:
        """The largest gap of any junction at the start."""
        return self.initial_shell.geometry.gap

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
        return self.shell.solve(next(iter(self.shell.cases)))

    @cached_property
    def _space(self) -> DesignSpace:
        return DesignSpace(self.initial_shell, self.variables)

    def shell_after(self, iteration: int) -> Shell:
        """The shell of one of the designs in `history`."""
        operations = self._space.operations
        evaluation = Evaluation(operations, self.history[iteration].x)
        driven = [operation.output for operation in operations]
        fields = [field for field in self.initial_shell.design.current if field.name in driven]
        return self.initial_shell.redesigned({field: evaluation[field.name] for field in fields})

    def values(self, variable: Variable) -> Floats:
        """The numbers in `x` of one of the problem's variables."""
        # The set-up has a line "3 of PatchThickness(...)" for each. Unlike the variables
        # themselves, that needs no other rank, and none of the user's code after loading.
        lines = [line.partition(" of ") for line in self.setup["variables"]]
        counts = [int(count) for count, _, _ in lines]
        names = [name for _, _, name in lines]
        found = [k for k, own in enumerate(self.variables) if own is variable]
        found = found or [k for k, name in enumerate(names) if name == call_of(variable)]
        if len(found) != 1:
            given = call_of(variable) if isinstance(variable, Variable) else f"{variable!r:.80}"
            raise ModelError(
                f"{given} does not name one of this result's variables, which are "
                f"{listing(names)}. Give one of result.variables."
            )
        first = sum(counts[: found[0]])
        return self.x[first : first + counts[found[0]]].copy()

    def check(self, refine: int = 2, *, tolerance: float = TOLERANCE) -> MeshCheck:
        """Find the objective and each constraint again on a finer mesh. Print the table.

        The surfaces, thicknesses, junctions, supports and loads stay exactly as they are. Under
        MPI, all ranks must call this.

        Args:
            refine: Each element is cut into so many parts each way.
            tolerance: By what share of its limit a constraint may be broken there, and still hold.
        """
        return door.check_result(self, refine, tolerance)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        kind: str = "summary",
        view: Angles = None,
        field: str | None = None,
    ) -> door.Picture:
        """The ``"history"``, ``"before and after"``, both as ``"summary"``, or ``"exploded"``.

        The colours are the fields that the search has changed, or one `field` as in `Shell.plot`.
        """
        return door.plot_result(self, kind, view, field=field).saved(path)

    def report(
        self, path: PathLike, *, title: str = "Optimization report", check: bool | MeshCheck = False
    ) -> None:
        """Write one offline HTML file with the design, convergence, constraints and set-up.

        With `check`, it has the table of `Result.check` too: a new one, or the one that you give.
        """
        door.write_report(self, path, title, check)

    def write_history(self, path: PathLike, *, solve: bool = True) -> None:
        """Write each design for ParaView: a ``.pvd`` file, and a folder of that name beside it.

        Each is analysed again for its displacement and stress, unless `solve` is false.
        """
        door.write_series(map(self.shell_after, range(len(self.history))), path, solve)

    def save(self, path: PathLike) -> None:
        """Write all of the result to one file, for `load_result`."""
        door.save_result(self, path)

    @property
    def verdict(self) -> str:
        """`success` and `message` as one sentence."""
        return f"{'Success' if self.success else 'FAILED'}: {self.message}"

    @property
    def headlines(self) -> dict[str, str]:
        """The main figures, as they are printed."""
        start = self.initial_objective
        end = self.objective
        change = f" ({(end - start) / abs(start):+.2%})" if start else ""
        rows = {
            "objective": f"{start:.6g} -> {end:.6g}{change}",
            "iterations": str(self.iterations),
            "variables": f"{len(self.x)}, from {self.x.min():.4g} to {self.x.max():.4g}",
        }
        if self.shell.geometry.junctions:
            rows["largest gap"] = f"{self.initial_gap:.3g} -> {self.gap:.3g}"
        return rows

    def __repr__(self) -> str:
        lines = [f"  {name:<13}{text}" for name, text in self.headlines.items()]
        if self.constraints:
            lines += _constraint_table(self.constraints)
        return "\n".join([self.verdict, *lines])


def _constraint_table(constraints: Sequence[ConstraintState]) -> list[str]:
    shown = in_view(constraints)
    width = max(len(state.name) for state in shown) + 2
    lines = [f"  {'constraint':<{width}}{'value':>12}{'limit':>12}{'margin':>10}"]
    for state in shown:
        margin = round(state.margin, 4) + 0  # adding zero turns -0.0 into 0.0
        numbers = f"{state.value:12.5g}{state.limit:12.5g}{margin:10.2%}"
        remark = "  active" if state.active else ""
        lines.append(f"  {state.name:<{width}}{numbers}{remark}")
        if state.place:
            lines.append(f"    {located(state.place)}")
    if len(shown) < len(constraints):
        active = sum(state.active for state in constraints)
        lines.append(
            f"  These have the least margin. result.constraints has all {len(constraints):,} "
            f"rows, of which {active:,} are active."
        )
    return lines
