"""A deviation of the control points from the perfect shape."""

import numpy as np

from goldfish.analysis.carrying import transferred
from goldfish.analysis.inputs import same_nets
from goldfish.analysis.solution import Solution
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.values import Floats, number

_LARGEST = 0.1
"""Of the model's size. A larger amplitude is another structure, or has another unit."""


def deviation_of(shape: Solution, amplitude: float, geometry: Geometry) -> Floats:
    """That ``(nodes, 3)`` which has the form of a solution, and a largest length."""
    if not isinstance(shape, Solution):
        raise ModelError(
            f"An imperfection takes one of shell.buckling().shapes, not {shape!r:.60}."
        )
    amplitude = number(amplitude, "The amplitude of an imperfection")
    if abs(amplitude) > _LARGEST * geometry.size:
        raise ModelError(
            f"An imperfection of {amplitude:g} is more than a tenth of the model's size, "
            f"{geometry.size:.3g}. Give it in the geometry's unit, as a part of the thickness."
        )
    if not shape.max_displacement:
        raise ModelError("This shape has no displacement. Give one of shell.buckling().shapes.")
    scaled = shape.coefficients * (amplitude / shape.max_displacement)
    return carried_over(scaled, shape.shell.perfect.geometry, geometry)


def carried_over(deviation: Floats, old: Geometry, new: Geometry) -> Floats:
    """The same on another mesh of the same faces."""
    if same_nets(old, new):
        return deviation
    if len(old.faces) != len(new.faces):
        raise ModelError(
            f"The imperfection is of a geometry with {len(old.faces)} faces, but this one has "
            f"{len(new.faces)}. Take the shape from this shell's own buckling()."
        )
    components = []
    for column in deviation.T:
        nets = transferred(column[:, None], old, new, is_bounded=False)
        shapes = (np.broadcast_to(nets[patch], patch.points.shape[:2]) for patch in new)
        components.append(np.concatenate([net.ravel() for net in shapes]))
    return np.column_stack(components)
