"""Gradients for a whole stack of fields at once, such as many modes or many adjoints.

Each chunk of points is taken once for all members of the stack. Their jets then stay in the CPU's
cache. A member that is zero on a chunk, as the change of another face is, costs nothing there.
"""

from collections.abc import Sequence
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
    table: Table, terms: Sequence[tuple[Form, Kernel]], fields: Fields, stacks: Stacks, out: Floats
) -> None:
    """Add those of some forms over one table to `out` ``(members, nodes, columns)``."""
    stacked = stacks.first_component.keys()
    shared = {field: values for field, values in fields.items() if field not in stacked}
    bound = [
        _Term(routine, float(form.scale), table.rows(routine.inputs, form, shared))
        for form, routine in terms
        if len(routine.places) and stacked & {entry.name for entry in routine.inputs}
    ]
    for colour in table.parts if bound else ():
        each(lambda part: _add_part(part, bound, stacks, out), colour)


class _Term:
    """A form's kernel, with the `rows` of its inputs as far as all members share them."""

    def __init__(self, routine: Kernel, scale: float, rows: Sequence[Floats]) -> None:
        self.routine = routine
        self.scale = scale
        self._rows = rows  # they keep the memory at the addresses alive
        self._addresses = np.array([row.ctypes.data for row in rows], np.uintp)

    def addresses(self, part: Part, stacks: Stacks, jets: Floats) -> np.ndarray:
        """Those of its inputs for each member of a group, whose own are in `jets`."""
        result = np.tile(self._addresses + np.uintp(_NUMBER_BYTES * part.first_point), (_GROUP, 1))
        of_member = jets.ctypes.data + jets.strides[0] * np.arange(_GROUP)
        for k, entry in enumerate(self.routine.inputs):
            if isinstance(entry.name, Field) and entry.name in stacks.first_component:
                component = stacks.first_component[entry.name] + entry.component
                result[:, k] = of_member + component * jets.strides[1] + entry.row * jets.strides[2]
        return result


def _add_part(part: Part, terms: Sequence[_Term], stacks: Stacks, out: Floats) -> None:
    members = np.flatnonzero(stacks.is_felt[part.nodes].any(axis=0))
    if not len(members):
        return
    nodes = len(part.nodes)
    points = part.chunk.end
    row_size = points + LANES
    columns = out.shape[2]
    jets = aligned(_GROUP, stacks.values.shape[2], JET, row_size)
    jets[..., points:] = 0.0
    room = aligned(_GROUP * max(len(term.routine.places) for term in terms), row_size)
    all_addresses = [term.addresses(part, stacks, jets) for term in terms]

    for first in range(0, len(members), _GROUP):
        group = members[first : first + _GROUP]
        count = len(group)
        # To the loops, a group is one field with the components of all its members.
        coefficients = np.ascontiguousarray(stacks.values[part.nodes[:, None], group])
        group_jets = jets[:count].reshape(-1, JET, row_size)
        part.table.gather(part.chunk, coefficients.reshape(nodes, -1), group_jets)
        sums = np.zeros((nodes, count * columns))
        for term, addresses in zip(terms, all_addresses, strict=True):
            places = term.routine.places[:, 0] + JET * columns * np.arange(count)[:, None]
            results = room[: places.size]
            for member, own in enumerate(results.reshape(count, -1, row_size)):
                term.routine.write(addresses[member], own, points)
            part.table.add_vector(places.ravel(), term.scale, sums, part.chunk, results)
        out[group, part.nodes[:, None]] += sums.reshape(nodes, count, columns)
