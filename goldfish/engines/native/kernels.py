"""The compiled derivatives of formulas, each made when it is first needed."""

from collections.abc import Callable, Sequence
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
        self.inputs, self.places = derived.inputs, derived.places
        self._routine = compiled(derived.function)

    def on(self, rows: Sequence[Floats]) -> Callable[[int, int], Floats]:
        """Bind one padded row to each input.

        The result gives the values ``(places, end - begin or more)`` for a range of points.
        """
        bound = rows, np.array([row.ctypes.data for row in rows], np.uintp)

        def run(begin: int, end: int) -> Floats:
            out = aligned(len(self.places), end - begin + LANES)
            self._routine(bound[1].ctypes.data, out.ctypes.data, out.shape[1], begin, end)
            return out

        return run


_known: WeakKeyDictionary[Callable[..., Any], dict[Any, Any]] = WeakKeyDictionary()
"""For each formula: its traces, and their kernels."""
_tracing = Lock()
"""CasADi's symbols are not safe to build in several threads at once."""


def kernel(form: Form, rational: bool, *by: tuple[Field, ...]) -> Kernel:
    """The kernel of a form's integrand, differentiated by each group of fields in turn.

    A formula is run only once, so all its derivatives belong to the same function even if it
    reads a variable that the user changes later.
    """
    use = (form.kind, form.rows, form.kinematics, form.law)
    request = (use, form.steps, rational, by)
    with _tracing:
        known = _known.setdefault(form.formula, {})
        if use not in known:
            known[use] = Traced(form)
        if request not in known:
            is_symmetric = len(by) == 2 and form.symmetric
            derived = known[use].derive(form.steps, by, half=is_symmetric, rational=rational)
            known[request] = Kernel(derived)
        result: Kernel = known[request]
    return result
