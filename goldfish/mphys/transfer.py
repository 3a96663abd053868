"""The builder of the transfer between the structure and an aerodynamic mesh."""

from collections.abc import Collection
from typing import Any

import casadi as ca
import numpy as np
from mphys import core
from openmdao.core.system import System
from openmdao.utils.units import unit_conversion

from goldfish.design.adjoint.operations import Arrays, Explicit
from goldfish.design.spreading import carried, spreading_weights
from goldfish.design.variables.base import nodal_areas
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.mphys import names
from goldfish.mphys.divergence import Steps
from goldfish.mphys.structure import Builder
from goldfish.openmdao.components import ExplicitComponent, Setting
from goldfish.openmdao.settings import checked_units
from goldfish.values import Floats, positive


class TransferBuilder(core.Builder):
    """Carries displacements to an aerodynamic mesh, and its forces back.

    Each point goes with the rigid motion that best fits the structure near it. Force, moment and
    work are conserved. Which nodes count, and how much, is settled on the first meshes that it
    sees; the arms follow both as they change.

    Args:
        aero_builder: That of the aerodynamic solver.
        builder: That of the structure.
        patches: The faces that take the loads, by index or name. Default: all.
        radius: How far a load spreads beyond its nearest node, in the shell's unit. Default: one
            and a half spacings of the aerodynamic mesh.
        units: Those of length and of force of the aerodynamic solver.
    """

    def __init__(
        self,
        aero_builder: core.Builder,
        builder: Builder,
        *,
        patches: Selection = None,
        radius: float | None = None,
        units: tuple[str, str] = ("m", "N"),
    ) -> None:
        if not isinstance(builder, Builder):
            raise ModelError(
                "TransferBuilder takes the aerodynamic builder, and then a "
                f"goldfish.mphys.Builder, not {builder!r:.60}."
            )
        self._aero_builder = aero_builder
        self._builder = builder
        geometry = builder.problem.shell.geometry
        self._chosen = geometry.nodes(geometry.indices(patches))
        self._radius = None if radius is None else positive(radius, "The radius")
        self._weights: Any = None
        # MPhys adds `u_aero` to the mesh as bare numbers, so the conversions are made here.
        length, force = checked_units(units)
        own = builder.setting.units
        self.scales = tuple(
            unit_conversion(theirs, own[name])[0]
            for theirs, name in ((length, names.NODES), (force, names.FORCES))
        )
        self._setting = builder.setting._replace(units={**own, names.POINT_FORCES: force})

    def initialize(self, comm: Any) -> None:
        """Nothing is needed before the meshes are known."""

    def weights(self, nodes: Floats, points: Floats) -> Any:
        """The share of each node in each point, from the first flat meshes that it is asked for."""
        if self._weights is None:
            areas = nodal_areas(self._builder.problem.shell)
            nodes, points = nodes.reshape(-1, 3), self.scales[0] * points.reshape(-1, 3)
            self._weights = spreading_weights(nodes, areas, self._chosen, points, self._radius)
        return self._weights

    def get_coupling_group_subsystem(
        self, scenario_name: str | None = None
    ) -> tuple[System, System]:
        """That of the displacements, and that of the loads."""
        sizes = (3 * own.get_number_of_nodes() for own in (self._builder, self._aero_builder))
        on_nodes, on_points = map(np.zeros, sizes)
        meshes = {names.NODES: on_nodes, names.POINTS: on_points}
        out = _Transfer(self, {**meshes, names.DISPLACEMENTS: on_nodes}, on_points)
        back = _Transfer(self, {**meshes, names.POINT_FORCES: on_points}, on_nodes)
        setting = self._setting
        steps = self._builder.steps_of(scenario_name)
        return _Displacements(out, setting, steps), ExplicitComponent(back, setting)


class _Transfer(Explicit):
    """Of the displacements if those are among its inputs, and else of the loads."""

    def __init__(self, builder: TransferBuilder, inputs: Arrays, output: Floats) -> None:
        self._builder = builder
        self.inputs = dict(inputs)
        self._is_outward = names.DISPLACEMENTS in inputs
        self.output = names.POINT_DISPLACEMENTS if self._is_outward else names.FORCES
        self.shape = output.shape
        self._functions: list[ca.Function] = []

    def _call(self, kind: int, values: Arrays, *more: Floats) -> list[Floats]:
        """Evaluate its value (0), its forward product (1) or its reverse one (2)."""
        if not self._functions:
            weights = self._builder.weights(values[names.NODES], values[names.POINTS])
            self._functions = self._traced(weights)
        found = self._functions[kind].call([*(values[name] for name in self.inputs), *more])
        return [part.full().ravel() for part in found]

    def _traced(self, weights: Any) -> list[ca.Function]:
        inputs = [ca.MX.sym(name, len(value)) for name, value in self.inputs.items()]
        nodes, points, given = (ca.reshape(own, 3, -1) for own in inputs)
        length, force = self._builder.scales
        points = length * points
        if self._is_outward:
            result = ca.vec(carried(weights, nodes, points, given)) / length
        else:
            virtual = ca.MX.sym("virtual", *nodes.shape)
            work = force * ca.dot(given, carried(weights, nodes, points, virtual))
            loads = ca.Function("loads", [*inputs, virtual], [ca.gradient(work, virtual)])
            result = ca.vec(loads(*inputs, ca.MX.zeros(*nodes.shape)))
        changes = [ca.MX.sym("change", own.numel()) for own in inputs]
        seed = ca.MX.sym("seed", result.numel())
        return [
            ca.Function("value", inputs, [result]),
            ca.Function("push", inputs + changes, ca.forward([result], inputs, [changes])[0]),
            ca.Function("pull", [*inputs, seed], ca.reverse([result], inputs, [[seed]])[0]),
        ]

    def compute(self, inputs: Arrays) -> Floats:
        return self._call(0, inputs)[0]

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        every = (changes.get(name, zero) for name, zero in self.inputs.items())
        return self._call(1, values, *every)[0]

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        parts = dict(zip(self.inputs, self._call(2, values, seed), strict=True))
        return {name: parts[name] for name in wanted}


class _Displacements(ExplicitComponent):
    """One that notes the displacement with which each step of the iteration begins."""

    def __init__(self, operation: Explicit, setting: Setting, steps: Steps) -> None:
        super().__init__(operation, setting)
        self._coupling_steps = steps

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._coupling_steps.begin(np.array(inputs[names.DISPLACEMENTS]))
        super().compute(inputs, outputs)
