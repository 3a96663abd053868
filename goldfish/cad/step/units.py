"""The length units of a STEP file (ISO 10303-41)."""

import re

from goldfish.cad.step.text import Instances

_PREFIXES = {"": 0, "DECA": 1, "HECTO": 2, "KILO": 3, "MEGA": 6, "GIGA": 9}
_PREFIXES |= {"DECI": -1, "CENTI": -2, "MILLI": -3, "MICRO": -6, "NANO": -9, "PICO": -12}
"""The power of ten of each SI prefix."""

_METRE = re.compile(r"(?:\.(\w*)\.|\$|\*)?\s*,\s*\.MET(?:RE|ER)\.", re.IGNORECASE)


def unit_of(instances: Instances, representation: int) -> float | None:
    """The metres in a length of a representation, if its context tells.

    A unit that is defined through another one, as a foot may be by the inch, is restated in
    metres, since OpenCASCADE follows only one conversion.
    """
    for context in instances.references(representation)[-1:]:
        for unit in instances.references(context):
            size = _metres(instances, unit, ())
            if size:
                _restate(instances, unit, size)
                return size
    return None


def _metres(instances: Instances, unit: int, path: tuple[int, ...]) -> float | None:
    """The size of a length unit, which the units in `path` are defined by; else `None`."""
    if unit in path:
        return None
    if not instances.is_a(unit, "CONVERSION_BASED_UNIT"):
        match = _METRE.search(instances.without_strings(unit))
        # OpenVSP writes a prefix that the standard does not have, and means none.
        return 10.0 ** _PREFIXES.get((match[1] or "").upper(), 0) if match else None
    for measure in instances.references(unit):
        values = instances.reals(measure)
        for base in instances.references(measure)[:1]:
            size = _metres(instances, base, (*path, unit))
            if size and values and values[0] > 0:
                return values[0] * size
    return None


def _restate(instances: Instances, unit: int, size: float) -> None:
    """Define a unit of `size` metres by the metre, if its base is itself converted."""
    for measure in instances.references(unit):
        bases = instances.references(measure)
        if bases and instances.is_a(bases[0], "CONVERSION_BASED_UNIT"):
            metre = instances.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.))")
            instances.replace(
                measure, f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({size:.16E}),#{metre})"
            )
