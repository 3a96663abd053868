"""The designs and the responses of a problem on a finer mesh of the same surfaces."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.designs import Designs
from goldfish.design.adjoint.displacement import Equilibration
from goldfish.design.measures.measuring import Measuring
from goldfish.design.responses.algebra import Response
from goldfish.design.responses.integrals import ShapeRegularization
from goldfish.errors import silenced
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.subdividing import subdivided, subdivided_field
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.values import Floats


class FinerMesh:
    """A problem's mesh with each element cut into `parts` each way.

    Args:
        start: The shell that the problem starts from.
        parts: Of each element, each way.

    Attributes:
        start: That shell on the finer mesh.
    """

    def __init__(self, start: Shell, parts: int) -> None:
        self._coarse = start
        self._parts = parts
        with silenced():  # the user has had the warnings
            origin = _finer_origin(start.origin, parts).sliding(start.sliding_groups)
            self.start = origin.redesigned(self._fields(start))
        self._designs = Designs(self.start)

    def _fields(self, shell: Shell) -> dict[Field, Floats]:
        return {
            field: subdivided_field(shell.geometry, coefficients, self._parts)
            for field, coefficients in shell.design.splines.items()
        }

    def operation(self, response: Response) -> Measuring:
        """One of the problem's responses, with the meaning that it has on the coarse mesh."""
        stand_ins = _counterparts(self._coarse.geometry, self.start.geometry)
        for quantity in response.quantities():
            if isinstance(quantity, ShapeRegularization):  # it divides by the area of an element
                stand_ins[id(quantity)] = replace(quantity, weight=quantity.weight / self._parts**2)
        with silenced():
            return copy.deepcopy(response, stand_ins).operation(self._designs, "response")

    def analysed(self, shell: Shell, operations: Sequence[Measuring]) -> dict[str, Floats]:
        """The inputs of some operations, for a design that `shell` has on the coarse mesh."""
        fields = self.start.redesigned(self._fields(shell)).design.current
        design = {field.name: values for field, values in fields.items()}
        inputs = dict(design)
        for case in dict.fromkeys(case for operation in operations for case in operation.cases):
            equilibration = Equilibration(self._designs, case)
            inputs[equilibration.output] = equilibration.compute(design)
        return inputs


def _counterparts(coarse: Geometry, fine: Geometry) -> dict[int, Any]:
    """A memo for `copy.deepcopy`, with which a selection of patches by identity is carried over."""
    return {id(old): new for old, new in zip(coarse, fine, strict=True)}


def _finer_origin(origin: Shell, parts: int) -> Shell:
    """The shell on which supports and loads are placed, on the finer mesh."""
    geometry = subdivided(origin.geometry, parts)
    thickness = subdivided_field(origin.geometry, origin.design[THICKNESS], parts)
    nets = np.split(thickness, geometry.offsets[1:-1])
    loads = dict(origin.loads) if isinstance(origin.loads, Mapping) else origin.loads
    # These may select patches as objects.
    placed = {"supports": origin.supports, "loads": loads, "masses": origin.masses}
    # An uneven field of the sections does not fit the finer mesh. Each design gives its own.
    even = {
        field.name: origin.design[field].mean()
        for field in origin.model.sections.uneven(origin.design)
    }
    sections = [section.changed(even) for section in origin.material]
    return origin.replace(
        geometry=geometry,
        material=dict(zip(geometry, sections, strict=True)),
        thickness={
            patch: net.reshape(patch.points.shape[:2])
            for patch, net in zip(geometry, nets, strict=True)
        },
        **copy.deepcopy(placed, _counterparts(origin.geometry, geometry)),
    )
