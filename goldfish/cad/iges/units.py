"""The unit and the scale of an IGES file: global parameters 13 to 15 (2.2.4.3)."""

import math
from typing import NamedTuple

_FLAGS = {
    1: ("INCH", 0.0254),
    2: ("MM", 1e-3),
    4: ("FT", 0.3048),
    5: ("MI", 1609.344),
    6: ("M", 1.0),
    7: ("KM", 1e3),
    8: ("MIL", 2.54e-5),
    9: ("UM", 1e-6),
    10: ("CM", 1e-2),
    11: ("UIN", 2.54e-8),
}
"""The name and the metres of each unit flag."""

_BY_NAME = 3
"""The flag that leaves it to the name to give the unit."""

_MILLIMETRES = 2
"""The flag that OpenCASCADE is given in place of a unit that has none."""

_OTHER_NAMES = {
    "IN INCHES": 0.0254,
    "FOOT FEET": 0.3048,
    "YD YARD": 0.9144,
    "MILE": 1609.344,
    "MICROINCH": 2.54e-8,
    "NM NANOMETER": 1e-9,
    "MICRON MICROMETER": 1e-6,
    "MILLIMETER": 1e-3,
    "CENTIMETER": 1e-2,
    "DM DECIMETER": 0.1,
    "METER": 1.0,
    "KILOMETER": 1e3,
}
"""Spellings that are not the standard's, with their metres."""

_NAMES = dict(_FLAGS.values()) | {
    name: size for names, size in _OTHER_NAMES.items() for name in names.split()
}


class Units(NamedTuple):
    """What the lengths of a file mean.

    Attributes:
        metres: The labelled unit, if it is known.
        label: The unit as the file has it.
        scale: Model size over real size.
        header: The global parameters with a scale of 1 and a unit that OpenCASCADE knows.
        millimetres: The unit of that header.
        notes: What the user is warned of.
    """

    metres: float | None
    label: str
    scale: float
    header: list[str]
    millimetres: float
    notes: list[str]


def units_of(header: list[str]) -> Units:
    """The units that the global parameters declare."""
    fields = [*header, *[""] * (15 - len(header))]
    scale_text, flag_text, name_text = fields[12:15]
    name = name_text.partition("H")[2].strip()
    named = _metres_of(name)
    flag = _number(flag_text) if flag_text else _BY_NAME
    scale = _number(scale_text or "1")
    notes = []
    metres: float | None
    if flag in _FLAGS:
        flagged, metres = _FLAGS[int(flag)]
        if named not in (None, metres):
            notes.append(
                f"Its unit flag says {flagged}, and its unit name {name}. It is read in "
                f"{flagged}; if that is wrong, give unit=."
            )
    elif not flag_text and not name_text:
        metres = _NAMES["INCH"]
        notes.append("It names no unit, and is read in inches. If that is wrong, give unit=.")
    else:
        metres = named if flag in (0, _BY_NAME) else None
    if math.isnan(flag):
        scale = 1.0  # the fields have slipped, so what stands there is another parameter
    elif not 0 < scale < math.inf:
        notes.append(f"Its model scale {scale_text} is no positive number, and is taken as 1.")
        scale = 1.0
    known = next((key for key, (_, size) in _FLAGS.items() if size == metres), _MILLIMETRES)
    standard, size = _FLAGS[known]
    fields[12:15] = "1.0", str(known), f"{len(standard)}H{standard}"
    label = name if flag == _BY_NAME and name else f"flag {flag_text}"
    return Units(metres, label, scale, fields, 1e3 * size, notes)


def _metres_of(name: str) -> float | None:
    """The length of a unit by its name, which may be a plural unless it is an abbreviation."""
    spelled = name.upper().replace("METRE", "METER")
    if spelled not in _NAMES and len(name) > 3:
        spelled = spelled.removesuffix("S")
    return _NAMES.get(spelled)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
