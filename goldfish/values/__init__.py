"""Arrays, checked arguments, objects that do not change, and their caches."""

from goldfish.values.arrays import Floats, Ints, dots, frozen, norms
from goldfish.values.caches import Latest, Lock, Memo
from goldfish.values.checks import axes, counts, finite_array, number, positive, vector
from goldfish.values.directions import kept_direction, unit_vector
from goldfish.values.objects import Immutable, Portable
from goldfish.values.words import call_of, counted, listing, show

__all__ = [
    "Floats",
    "Immutable",
    "Ints",
    "Latest",
    "Lock",
    "Memo",
    "Portable",
    "axes",
    "call_of",
    "counted",
    "counts",
    "dots",
    "finite_array",
    "frozen",
    "kept_direction",
    "listing",
    "norms",
    "number",
    "positive",
    "show",
    "unit_vector",
    "vector",
]
