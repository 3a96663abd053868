"""The compiled derivatives of formulas, each made when it is first needed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from goldfish.engines.native.compiler import compiled
from goldfish.engines.native.tracing import Derived, Traced
from goldfish.mechanics.fields import Field
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.values import Floats, Lock


class Kernel:
    """One derivative of one formula, in machine code. See `Derived` for the attributes."""

    def __init__(self, derived: Derived) -> None:
        self.inputs = derived.inputs
        self.places = derived.places
        self._routine = compiled(derived.function)

    def on(self, rows: Sequence[Floats]) -> Callable[[int, int], Floats]:
        """Bind one padded row to each input.

        The result gives the values ``(places, end - begin or more)`` for a range of points.
        """
        addresses = np.array([row.ctypes.data for row in rows], np.uintp)
        return partial(self._run, rows, addresses)

    def write(self, addresses: np.ndarray, out: Floats, points: int) -> None:
        """Write the values at so many points to padded rows, from the inputs at some addresses."""
        self._routine(addresses.ctypes.data, out.ctypes.data, out.shape[1], 0, points)

    def _run(self, rows: Sequence[Floats], addresses: np.ndarray, begin: int, end: int) -> Floats:
        """`rows` is passed only to keep alive the memory at the `addresses`."""
        out = aligned(len(self.places), end - begin + LANES)
        self._routine(addresses.ctypes.data, out.ctypes.data, out.shape[1], begin, end)
        return out


_by_formula: WeakKeyDictionary[Callable[..., Any], dict[Any, Any]] = WeakKeyDictionary()
"""For each formula: its traces, and their kernels."""
_TRACING_LOCK = Lock()
"""CasADi's symbols are not safe to build in several threads at once."""


def kernel(form: Form, *by: tuple[Field | str, ...], rational: bool) -> Kernel:
    """The kernel of a form's integrand, differentiated by each group of fields in turn.

    A formula is run only once, so all its derivatives belong to the same function even if it
    reads a variable that the user changes later.
    """
    trace_key = (form.kind, form.rows, form.kinematics, form.law)
    kernel_key = (trace_key, form.steps, rational, by)
    with _TRACING_LOCK:
        known = _by_formula.setdefault(form.formula, {})
        if trace_key not in known:
            known[trace_key] = Traced(form)
        if kernel_key not in known:
            is_symmetric = len(by) == 2 and form.symmetric
            derived = known[trace_key].derive(
                form.steps, by, symmetric=is_symmetric, rational=rational
            )
            known[kernel_key] = Kernel(derived)
        result: Kernel = known[kernel_key]
    return result
