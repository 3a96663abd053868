"""The equations of whichever design the operations of one shell are asked about."""

from collections.abc import Collection

import numpy as np

from goldfish.analysis.inputs import least_thickness
from goldfish.analysis.shell import Shell
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.adjoint.folds import folded_patch
from goldfish.design.adjoint.operations import Arrays
from goldfish.errors import ModelError
from goldfish.values import Floats, frozen

PORTS = {"points": "X", "thickness": "t"}
"""The inputs that describe a design, and the field that each one sets."""


class InvalidDesignError(ModelError):
    """The design is no shell: a patch is folded, or a thickness is not positive."""


class Designs:
    """Lets the operations of one shell share the factorization of the latest design.

    Args:
        shell: The baseline.
        varying: Which of `PORTS` the operations take as inputs.
    """

    def __init__(self, shell: Shell, varying: Collection[str] = tuple(PORTS)) -> None:
        self.shell, self.model = shell, shell.model
        own = shell.statics.design
        self._baseline = {**own, "X0": own["X"], "t0": own["t"]}
        self.ports = {port: own[field] for port, field in PORTS.items() if port in varying}
        self._latest = Statics(self.model, self._baseline)

    def statics(self, inputs: Arrays) -> Statics:
        """The equations of the design in `inputs`."""
        given = {PORTS[port]: inputs[port] for port in self.ports}
        if not all(np.array_equal(self._latest.design[f], value) for f, value in given.items()):
            design = {**self._baseline, **{field: frozen(value) for field, value in given.items()}}
            if not all(np.isfinite(value).all() for value in given.values()):
                raise InvalidDesignError("The design holds NaN or infinity. Check its variables.")
            self._check_thickness(design["t"])
            if (
                "X" in given
                and (fold := folded_patch(self.shell.geometry, design["X"])) is not None
            ):
                raise InvalidDesignError(
                    f"This design folds {self.shell.geometry.label(fold)} over. Give FFDShape "
                    "tighter bounds or a min_spacing, or add a ShapeRegularization."
                )
            self._latest = Statics(self.model, design)
        return self._latest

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
