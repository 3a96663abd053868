"""Writes patches as the rational B-spline surfaces (128) of an IGES 5.3 file."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from goldfish.cad.iges.entities import INDEPENDENT, Entity, reals
from goldfish.cad.iges.kinds import Form, Kind
from goldfish.cad.iges.text import hollerith, text_of
from goldfish.splines.patch import Patch

_UNIT_FLAGS = {"inch": "1", "mm": "2", "ft": "4", "m": "6", "cm": "10"}
"""Global parameter 14."""

_RESOLUTION = 1e-9
"""The least distance that is meant, relative to the largest coordinate: well above round-off."""


def iges_of(patches: Sequence[Patch], unit: str, scale: float, title: str) -> bytes:
    """A file of B-spline surfaces with their names, in which lengths are times `scale`."""
    entities: list[Entity] = []
    for patch in patches:
        parameters = _surface_parameters(patch, scale)
        if patch.name:
            # No associativities, and one property: the entity after this one.
            parameters += ["0", "1", str(2 * len(entities) + 3)]
        entities.append(Entity.new(Kind.BSPLINE_SURFACE, parameters, status=INDEPENDENT))
        if patch.name:
            entities.append(Entity.new(Kind.PROPERTY, ["1", hollerith(patch.name)], form=Form.NAME))
    largest = scale * max(abs(patch.points).max() for patch in patches)
    return text_of(_header(title, unit, largest), entities)


def _surface_parameters(patch: Patch, scale: float) -> list[str]:
    """The parameters of section 4.24, in which u varies fastest."""
    shape = patch.points.shape[:2]
    weights = np.ones(shape) if patch.weights is None else patch.weights
    # The flags say: closed in u and v, polynomial, periodic in u and v.
    flags = [0, 0, int(patch.weights is None), 0, 0]
    integers = [shape[0] - 1, shape[1] - 1, *patch.degree, *flags]
    limits = np.array([0.0, 1.0, 0.0, 1.0])
    arrays = (*patch.knots, weights.T, scale * patch.points.swapaxes(0, 1), limits)
    return [*map(str, integers), *(text for array in arrays for text in reals(array))]


def _header(title: str, unit: str, largest: float) -> list[str]:
    """The global parameters (2.2.4.3), for coordinates up to `largest`."""
    name = hollerith(title)
    program = hollerith("Goldfish")
    now = hollerith(datetime.now(UTC).strftime("%Y%m%d.%H%M%S"))
    return [
        *("1H,", "1H;"),  # delimiters
        *(name, name),  # product and file
        *(program, program),  # system and preprocessor
        "32",  # bits of an integer
        *("38", "6"),  # largest exponent and digits in single precision
        *("308", "15"),  # and in double precision
        name,  # product, for the receiver
        "1.0",  # model scale
        *(_UNIT_FLAGS[unit], hollerith(unit.upper())),
        *("1", "0.01"),  # number of line weights, and the widest
        now,  # when the file was written
        *reals(np.array([_RESOLUTION * largest, largest])),
        *("", ""),  # author and organization
        "11",  # version 5.3
        "0",  # no drafting standard
        now,  # when the model was made
    ]
