"""The equations of whichever design the operations of one shell are asked about."""

from collections.abc import Collection
from functools import partial

import numpy as np

from goldfish.analysis.inputs import least_thickness
from goldfish.analysis.reshaping import misdirected
from goldfish.analysis.shell import Shell
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.adjoint.folds import folded_patch
from goldfish.design.adjoint.operations import Arrays
from goldfish.errors import ModelError
from goldfish.mechanics.fields import (
    POSITION,
    THICKNESS,
    Design,
    Fields,
    same_fields,
)
from goldfish.values import Floats, Latest


class InvalidDesignError(ModelError):
    """The design is no shell: a patch is folded, a size is not positive, or the like."""


class Designs:
    """Lets the operations of one shell share the equations of a design.

    Args:
        shell: The baseline.
        varying: The names of the fields that the operations take as inputs. Default: all.
        has_outside_forces: Whether another solver's forces add to the loads of each case.

    Attributes:
        baseline: The design of `shell`.
        fields: Those that vary, by their names.
        ports: Their baseline values, by their names.
    """

    def __init__(
        self,
        shell: Shell,
        varying: Collection[str] | None = None,
        *,
        has_outside_forces: bool = False,
    ) -> None:
        self.has_outside_forces = has_outside_forces
        self.shell = shell
        self.model = shell.model
        self.baseline = Design(shell.design.current)
        self.fields = {
            field.name: field
            for field in self.baseline.current
            if varying is None or field.name in varying
        }
        self.ports = {name: self.baseline[field] for name, field in self.fields.items()}
        self._checked: Latest[Fields, Design] = Latest(same_fields)

    def design(self, inputs: Arrays) -> Design:
        """The design in `inputs`, or an `InvalidDesignError`."""
        design = self.baseline.changed({f: inputs[name] for name, f in self.fields.items()})
        return self._checked.get(design, partial(self._valid, design))

    def statics(self, inputs: Arrays) -> Statics:
        """Its equations."""
        return self.shell.statics_of(self.design(inputs))

    def _valid(self, design: Design) -> Design:
        if not all(np.isfinite(values).all() for values in design.current.values()):
            raise InvalidDesignError("The design holds NaN or infinity. Check its variables.")
        self._check_thickness(design[THICKNESS])
        if POSITION.name in self.fields:
            self._check_folds(design[POSITION])
            self._check_directions(design[POSITION])
        self._check_sizes(design)
        return design

    def _check_folds(self, points: Floats) -> None:
        fold = folded_patch(self.shell.geometry, points)
        if fold is not None:
            raise InvalidDesignError(
                f"This design folds {self.shell.geometry.label(fold)} over. Give FFDShape "
                "tighter bounds or a min_spacing, or add a ShapeRegularization."
            )

    def _check_directions(self, points: Floats) -> None:
        found = misdirected(self.model, points)
        if found is not None:
            what, patch = found
            raise InvalidDesignError(
                f"{what} lies along the normal of {self.shell.geometry.label(patch)} in this "
                "design. Give FFDShape tighter bounds, or that face another direction=."
            )

    def _check_sizes(self, design: Design) -> None:
        for field, is_size in self.model.sections.properties.items():
            if is_size and design[field].min() <= 0:
                patch = self.shell.geometry.patch_of(int(design[field].argmin()))
                raise InvalidDesignError(
                    f"The {field.name} of {self.shell.geometry.label(patch)} is not positive in "
                    "this design. Keep the variables within their bounds."
                )

    def _check_thickness(self, thickness: Floats) -> None:
        if thickness.min() > 0:
            return
        geometry = self.shell.geometry
        for index, patch in enumerate(geometry):
            own = thickness[geometry.nodes([index])].reshape(patch.points.shape[:2])
            if (least := least_thickness(patch, own)) <= 0:
                raise InvalidDesignError(
                    f"The thickness of {geometry.label(index)} falls to {least:.3g} in this "
                    "design. Keep the variables above a larger lower bound, or refine the patch."
                )
