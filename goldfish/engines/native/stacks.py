"""Gradients for a whole stack of fields at once, such as many modes or many adjoints.

Each chunk of points is taken once for all members of the stack. Their jets then stay in the CPU's
cache. A member that is zero on a chunk, as the change of another face is, costs nothing there.
"""

from collections.abc import Mapping

import numpy as np

from goldfish.engines.native.kernels import Kernel
from goldfish.engines.native.table import Part, Table
from goldfish.engines.native.tracing import JET
from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import Form
from goldfish.runtime.lanes import LANES, aligned
from goldfish.runtime.threads import each
from goldfish.values import Floats, Ints

_GROUP = 4
"""Members to a call: enough to repay it from Python, and few enough for the CPU's cache."""
_NUMBER_BYTES = np.dtype(float).itemsize


def add_gradients(
    table: Table, routine: Kernel, form: Form, fields: Fields, stacks: Fields, out: Floats
) -> None:
    """Add those of one form over one table to `out` ``(nodes, columns, members)``."""
    read = {entry.name for entry in routine.inputs}
    stacks = {field: stack for field, stack in stacks.items() if field in read}
    if not (stacks and len(routine.places)):
        return
    shared = {field: values for field, values in fields.items() if field not in stacks}
    rows = table.rows(routine.inputs, form, shared)
    addresses = np.array([row.ctypes.data for row in rows], np.uintp)
    for colour in table.parts:
        each(lambda part: _add_part(part, routine, addresses, form.scale, stacks, out), colour)


def _add_part(
    part: Part, routine: Kernel, addresses: np.ndarray, scale: float, stacks: Fields, out: Floats
) -> None:
    local, first_component = _side_by_side(stacks, part.nodes)
    members = np.flatnonzero(local.any(axis=(0, 1)))
    if not len(members):
        return
    points = part.chunk.end
    components = local.shape[1]
    columns = out.shape[1]
    jets = aligned(_GROUP * components, JET, points + LANES)
    jets[..., points:] = 0.0
    results = aligned(_GROUP, len(routine.places), points + LANES)
    inputs = np.tile(addresses + np.uintp(_NUMBER_BYTES * part.first_point), (_GROUP, 1))
    of_member = jets.ctypes.data + components * jets.strides[0] * np.arange(_GROUP)
    for k, entry in enumerate(routine.inputs):
        if isinstance(entry.name, Field) and entry.name in first_component:
            component = first_component[entry.name] + entry.component
            inputs[:, k] = of_member + component * jets.strides[0] + entry.row * jets.strides[1]
    places = routine.places[:, 0] + JET * columns * np.arange(_GROUP)[:, None]

    by_member = local.transpose(0, 2, 1)
    sums = np.zeros((len(part.nodes), columns, out.shape[2]))
    for first in range(0, len(members), _GROUP):
        group = members[first : first + _GROUP]
        count = len(group)
        coefficients = np.ascontiguousarray(by_member[:, group].reshape(len(part.nodes), -1))
        part.table.gather(part.chunk, coefficients, jets[: count * components])
        for member in range(count):
            routine.write(inputs[member], results[member], points)
        own = np.zeros((len(part.nodes), count * columns))
        flat_results = results[:count].reshape(-1, points + LANES)
        part.table.add_vector(places[:count].ravel(), float(scale), own, part.chunk, flat_results)
        sums[..., group] = own.reshape(-1, count, columns).transpose(0, 2, 1)
    out[part.nodes] += sums


def _side_by_side(stacks: Mapping[Field, Floats], nodes: Ints) -> tuple[Floats, dict[Field, int]]:
    """All stacks at some nodes, ``(nodes, components, members)``, and where each field starts.

    Fields that have the very same stack, as a mode and its test function do, share their place.
    """
    starts: dict[int, int] = {}
    pieces: list[Floats] = []
    for stack in stacks.values():
        if id(stack) not in starts:
            starts[id(stack)] = sum(piece.shape[1] for piece in pieces)
            pieces.append(stack[nodes])
    first_component = {field: starts[id(stack)] for field, stack in stacks.items()}
    return np.concatenate(pieces, axis=1), first_component
