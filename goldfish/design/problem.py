"""An optimization problem: a shell, what may change, what to minimize and what to keep."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.inputs import listed
from goldfish.analysis.shell import Shell
from goldfish.conveniences import door
from goldfish.design.adjoint.checks import DerivativeCheck, compare
from goldfish.design.adjoint.designs import Designs
from goldfish.design.adjoint.displacement import Equilibration
from goldfish.design.adjoint.graph import Evaluation
from goldfish.design.adjoint.operations import Operation
from goldfish.design.responses.algebra import Constraint, Response
from goldfish.design.variables.base import Variable
from goldfish.design.variables.space import DesignSpace
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.values import Floats, Immutable, finite_array, positive


class Problem(Immutable):
    """Minimize a response over some variables, subject to constraints.

    Args:
        shell: The design to start from.
        variables: What may change. The design vector lists their numbers in this order.
        minimize: A response, or a sum of them.
        subject_to: Constraints, such as ``Volume().unchanged()``.

    Attributes:
        space: The labels, bounds and scales of the design vector.
        designs: What the operations share: the equations of the latest design.
        outputs: ``objective``, then ``constraint_0`` and so on.
    """

    def __init__(
        self,
        shell: Shell,
        variables: Iterable[Variable],
        minimize: Response,
        subject_to: Iterable[Constraint] = (),
    ) -> None:
        if not isinstance(shell, Shell):
            raise ModelError(f"A Problem starts from a Shell, not from {shell!r:.80}.")
        if not isinstance(minimize, Response):
            raise ModelError(
                f"minimize must be a response such as InternalEnergy(), but is {minimize!r:.80}."
            )
        self.shell, self.minimize = shell, minimize
        self.variables = listed(variables, Variable, "variables", "PatchThickness(bounds)")
        self.subject_to = listed(subject_to, Constraint, "subject_to", "Volume().equals(1)")
        if not self.variables:
            raise ModelError("A Problem needs a variable, such as PatchThickness(bounds).")
        self.space = DesignSpace(shell, self.variables)
        self.designs = Designs(shell, [operation.output for operation in self.space.operations])
        self._responses = (minimize, *(constraint.response for constraint in self.subject_to))
        self.outputs = ("objective", *(f"constraint_{k}" for k in range(len(self.subject_to))))
        pairs = zip(self._responses, self.outputs, strict=True)
        measures = [response.operation(self.designs, output) for response, output in pairs]
        cases = dict.fromkeys(case for measure in measures for case in measure.cases)
        states = [Equilibration(self.designs, case) for case in cases]
        spacing = [self.space.spacing] if self.space.spacing else []
        self._before, self._measures = (*self.space.operations, *spacing, *states), measures
        self._latest = Evaluation(self.operations, self.space.start)

    def __repr__(self) -> str:
        kept = ", ".join(map(repr, self.subject_to)) or "the bounds"
        return (
            f"<Problem: minimize {self.minimize!r} over {len(self.x0)} variables, keeping {kept}>"
        )

    @property
    def operations(self) -> Sequence[Operation]:
        """The chain from ``x`` to `outputs`."""
        return (*self._before, *self._measures)

    @property
    def has_aggregates(self) -> bool:
        """Whether some response is a smooth stand-in for a largest or a least value."""
        return any(self.aggregated)

    @property
    def aggregated(self) -> list[bool]:
        """For the objective and then each constraint: whether it is such a stand-in."""
        return [measure.is_aggregate for measure in self._measures]

    def true_values(self, x: ArrayLike) -> Floats:
        """The objective and then each constraint's response, with no aggregate standing in."""
        evaluation = self.evaluation(x)
        return np.array([measure.exact(evaluation.inputs(measure)) for measure in self._measures])

    def audit(self, x: ArrayLike) -> None:
        """Warn of any response that the mesh is too coarse for, at a design."""
        evaluation = self.evaluation(x)
        for measure in self._measures:
            measure.audit(evaluation.inputs(measure))
        shell = self.shell_at(x)
        for case in dict.fromkeys(case for m in self._measures for case in m.cases):
            shell.model.audit_loads(case, shell.geometry)

    def places(self, x: ArrayLike) -> list[str | None]:
        """For the objective and each constraint: where its largest stress lies, if it has one."""
        evaluation = self.evaluation(x)
        return [measure.place(evaluation.inputs(measure)) for measure in self._measures]

    def calibrated(self, x: ArrayLike, sharpness: float = 1.0) -> Problem:
        """The problem with softer aggregates, which meet the true values at `x`.

        They are those of `optimize`, whose last stage has the `sharpness` 1.
        """
        sharpness = positive(sharpness, "The sharpness")
        _, evaluation, result = self.limits, self.evaluation(x), copy.copy(self)
        result._measures = [m.calibrated(evaluation.inputs(m), sharpness) for m in self._measures]
        result._latest = Evaluation(result.operations, evaluation["x"])
        return result

    @property
    def x0(self) -> Floats:
        """The design vector of the shell as given, in physical units."""
        return self.space.start.copy()

    def evaluation(self, x: ArrayLike) -> Evaluation:
        """The results of `operations` at a design. Those of the latest design are kept."""
        design = finite_array(x, "The design vector")
        if design.shape != self.space.start.shape:
            raise ModelError(
                f"The design vector must have shape {self.space.start.shape}, as problem.x0 has, "
                f"but has {design.shape}."
            )
        if not np.array_equal(design, self._latest["x"]):
            self._latest = Evaluation(self.operations, design)
        return self._latest

    def objective(self, x: ArrayLike) -> float:
        """The value to minimize at a design."""
        return float(self.evaluation(x)["objective"][0])

    def gradient(self, x: ArrayLike) -> Floats:
        """The exact gradient of the objective."""
        return self.evaluation(x).gradients(["objective"])[0]

    def constraints(self, x: ArrayLike) -> Floats:
        """The value of each constraint's response."""
        evaluation = self.evaluation(x)
        return np.array([evaluation[name][0] for name in self.outputs[1:]])

    def jacobian(self, x: ArrayLike) -> Floats:
        """The gradients ``(constraints, variables)`` of `constraints`."""
        return self.evaluation(x).gradients(self.outputs[1:])

    @cached_property
    def limits(self) -> Floats:
        """The lower and the upper limit ``(constraints, 2)`` of each constraint's response."""
        limits = np.tile([-np.inf, np.inf], (len(self.subject_to), 1))
        for row, constraint, measure in zip(
            limits, self.subject_to, self._measures[1:], strict=True
        ):
            sides = {">=": [0], "<=": [1], "==": [0, 1]}[constraint.relation]
            kept = constraint.limit is None
            row[sides] = (
                measure.exact(self.evaluation(self.x0).inputs(measure))
                if kept
                else constraint.limit
            )
            if not np.isfinite(row[sides]).all():
                raise ModelError(
                    f"{constraint!r} cannot be kept: it is infinite, as the loads cause no "
                    "buckling. Give it a limit with >=."
                )
        return limits

    def shell_at(self, x: ArrayLike) -> Shell:
        """The shell of a design."""
        evaluation = self.evaluation(x)
        design = self.designs.statics({n: evaluation[n] for n in self.designs.ports}).design
        return self.shell.redesigned(design["X"], design["t"])

    def check_derivatives(self, x: ArrayLike | None = None, step: float = 1e-4) -> DerivativeCheck:
        """Compare the gradients of the objective and constraints with central differences.

        Args:
            x: The design. Default: the start.
            step: The step, relative to a large change of each variable.
        """
        evaluation = self.evaluation(self.x0 if x is None else x)
        return compare(
            lambda at: np.append(self.objective(at), self.constraints(at)),
            evaluation.gradients(self.outputs),
            [repr(response) for response in self._responses],
            self.space,
            evaluation["x"],
            positive(step, "The step"),
        )

    def optimize(
        self,
        optimizer: str = "slsqp",
        tolerance: float | None = None,
        max_iterations: int | None = None,
        checkpoint: PathLike | None = None,
        progress: bool | Callable[[door.Iteration], None] | None = None,
        *,
        options: Mapping[str, Any] | None = None,
    ) -> door.Result:
        """Search for the best design. Scaling is automatic. Ctrl-C returns the best so far.

        Args:
            optimizer: ``"slsqp"``, ``"ipopt"``, ``"snopt"`` or ``"pyoptsparse:NAME"``.
            tolerance: How much of the objective may be left to gain, relative to its value.
                Default: 1e-6; with stress, buckling or frequency among the responses, 1e-4.
            max_iterations: Default: 500. Those before a checkpoint count.
            checkpoint: A file in which to save each iteration. If it exists, the search goes on
                from its last design.
            progress: Show each iteration; by default only on a terminal and in a notebook. Or a
                function, which is given each `Iteration`.
            options: The optimizer's own, passed on unchanged.
        """

        return door.optimize(
            self, optimizer, tolerance, max_iterations, checkpoint, progress, options or {}
        )
