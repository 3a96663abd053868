"""Gradients for a whole stack of fields at once, such as many modes or many adjoints.

Each chunk of points is taken once for all members of the stack. Their jets then stay in the CPU's
cache. A member that is zero on a chunk, as the change of another face is, costs nothing there.
"""

from functools import reduce

import numpy as np

from goldfish.engines.native.kernels import Kernel
from goldfish.engines.native.table import Part, Table
from goldfish.engines.native.tracing import JET
from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.runtime.threads import each
from goldfish.values import Floats

_GROUP = 8
"""Members to a call: enough to repay it from Python, and few enough for the CPU's cache."""
_NUMBER_BYTES = np.dtype(float).itemsize


class Stacks:
    """Some stacks, side by side. Fields with the very same one, as a mode and its test, share it.

    Args:
        stacks: Each is ``(nodes, components, members)``.
        negligible: A member counts as zero where it is below this share of its largest value.

    Attributes:
        values: ``(nodes, members, components)``.
        first_component: Where each field starts in those.
        is_felt: Whether each member is not zero at each node, ``(nodes, members)``.
    """

    def __init__(self, stacks: Fields, negligible: float) -> None:
        starts: dict[int, int] = {}
        pieces: list[Floats] = []
        for stack in stacks.values():
            if id(stack) not in starts:
                starts[id(stack)] = sum(piece.shape[2] for piece in pieces)
                pieces.append(stack.transpose(0, 2, 1))
        self.first_component = {field: starts[id(stack)] for field, stack in stacks.items()}
        self.values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=2)
        sizes = reduce(np.maximum, (abs(part) for part in np.moveaxis(self.values, 2, 0)))
        self.is_felt = ~(sizes <= (negligible * sizes.max(axis=0) if negligible else 0.0))


def add_gradients(
    table: Table, routine: Kernel, form: Form, fields: Fields, stacks: Stacks, out: Floats
) -> None:
    """Add those of one form over one table to `out` ``(members, nodes, columns)``."""
    stacked = stacks.first_component.keys()
    if not (len(routine.places) and stacked & {entry.name for entry in routine.inputs}):
        return
    shared = {field: values for field, values in fields.items() if field not in stacked}
    rows = table.rows(routine.inputs, form, shared)
    addresses = np.array([row.ctypes.data for row in rows], np.uintp)
    for colour in table.parts:
        each(lambda part: _add_part(part, routine, addresses, form.scale, stacks, out), colour)


def _add_part(
    part: Part, routine: Kernel, addresses: np.ndarray, scale: float, stacks: Stacks, out: Floats
) -> None:
    """`addresses` are those of the kernel's inputs on the whole table, where all members share."""
    members = np.flatnonzero(stacks.is_felt[part.nodes].any(axis=0))
    if not len(members):
        return
    nodes = len(part.nodes)
    points = part.chunk.end
    components = stacks.values.shape[2]
    columns = out.shape[2]
    jets = aligned(_GROUP * components, JET, points + LANES)
    jets[..., points:] = 0.0
    results = aligned(_GROUP, len(routine.places), points + LANES)
    inputs = np.tile(addresses + np.uintp(_NUMBER_BYTES * part.first_point), (_GROUP, 1))
    of_member = jets.ctypes.data + components * jets.strides[0] * np.arange(_GROUP)
    for k, entry in enumerate(routine.inputs):
        if isinstance(entry.name, Field) and entry.name in stacks.first_component:
            component = stacks.first_component[entry.name] + entry.component
            inputs[:, k] = of_member + component * jets.strides[0] + entry.row * jets.strides[1]
    places = routine.places[:, 0] + JET * columns * np.arange(_GROUP)[:, None]

    for first in range(0, len(members), _GROUP):
        group = members[first : first + _GROUP]
        count = len(group)
        coefficients = stacks.values[part.nodes[:, None], group].reshape(nodes, -1)
        part.table.gather(
            part.chunk, np.ascontiguousarray(coefficients), jets[: count * components]
        )
        for member in range(count):
            routine.write(inputs[member], results[member], points)
        sums = np.zeros((nodes, count, columns))
        flat_results = results[:count].reshape(-1, points + LANES)
        flat_sums = sums.reshape(nodes, -1)
        part.table.add_vector(
            places[:count].ravel(), float(scale), flat_sums, part.chunk, flat_results
        )
        out[group, part.nodes[:, None]] += sums
