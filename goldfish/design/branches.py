"""A problem's gradients, with the smooth branches into which its aggregates fall.

The gradient of an aggregate sees only the face or the mode that is critical now, so a step along it
thins the others until they fail. Its branches, one for each piece, show those others too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldfish.design.adjoint.columns import NamedColumns
from goldfish.design.adjoint.operations import Arrays
from goldfish.design.measures.base import Detail
from goldfish.design.measures.measuring import Measuring
from goldfish.design.problem import Problem
from goldfish.design.variables.space import DesignSpace
from goldfish.values import Floats

_FORESIGHT = 1.0
"""A piece whose logarithm is further from its limit cannot reach it within one step's move limits.
It needs no gradient: this is constraint deletion (Vanderplaats, J. Aircraft 36, 1999)."""
_ERROR = 1e-5
"""What the gradients may have. It is far below the optimality that any such search asks."""
_MOST_TILES = 64
"""Of a stress. Each costs an adjoint, and hardly more of them than variables are critical."""


class Branches(NamedTuple):
    """Those of one function g, which is ``log(sum(exp(sharpness * branch))) / sharpness``.

    Attributes:
        function: Its number; the objective's is zero.
        offsets: Each branch less the function; never positive.
        gradients: Of those differences, ``(branches, variables)``.
        couplings: Branches that are eigenvalues are the diagonal of a matrix, whose other entries
            are zero here. These are about their slopes ``(branches, branches, sizes)``.
    """

    function: int
    sharpness: float
    offsets: Floats
    gradients: Floats
    couplings: Floats | None

    @property
    def weights(self) -> Floats:
        """The derivative of the function by each branch."""
        return np.exp(self.sharpness * self.offsets)


def branched_gradients(
    problem: Problem, x: Floats, rates: Floats, room: Floats
) -> tuple[Floats, list[Branches]]:
    """The gradients of the objective and of each row, and the branches of some functions g of them.

    Args:
        problem: Gives the responses.
        x: The design.
        rates: The derivative of each g by its response, where a rise of g is the unsafe way. Zero
            if there is none, as in an equality.
        room: By how much each g may rise. The gradient of one that is far from that is left zero.
    """
    evaluation = problem.evaluation(x)
    tiles = min(2 * len(x), _MOST_TILES)
    responses = []
    first = 0
    for measuring in problem.measurings:
        rows = slice(first, first + len(measuring.labels))
        inputs = evaluation.inputs(measuring)
        responses.append(_Response(measuring, inputs, first, rates[rows], room[rows], tiles))
        first = rows.stop
    totals = evaluation.totals([part for own in responses for part in own.partials], _ERROR)
    ends = np.cumsum([len(response.owners) for response in responses])
    pairs = list(zip(responses, np.split(totals, ends[:-1]), strict=True))
    gradients = np.vstack([response.row_gradients(own) for response, own in pairs])
    return gradients, [b for response, own in pairs for b in response.branches(own, problem.space)]


class _Response:
    """The pieces of one response, whose rows are numbered from `first` on.

    Attributes:
        owners: The measure of each piece.
        partials: Their partial derivatives, in groups.
    """

    def __init__(
        self,
        measuring: Measuring,
        inputs: Arrays,
        first: int,
        rates: Floats,
        room: Floats,
        tiles: int,
    ) -> None:
        self._first = first
        self._slopes = measuring.slopes(inputs)
        self._measured, self._powers = measuring.aggregates(inputs)
        # The change of each g with the logarithm of each aggregate. Where a largest value raises g,
        # or a least value lowers it, g is a smooth maximum of branches.
        effects = rates[:, None] * self._slopes * self._measured
        is_maximum = effects * self._powers > 0
        self._effects = np.where(is_maximum, effects, 0.0)
        distances = np.divide(room[:, None], abs(effects), out=0 * effects, where=is_maximum)
        reaches = np.where(is_maximum, _FORESIGHT - distances.clip(min=0), 0.0)
        reach = np.where(self._slopes != 0, reaches, -np.inf).max(axis=0)
        detail = Detail(reach, tiles)
        found = list(measuring.pieces(inputs, measuring.inputs, np.flatnonzero(reach >= 0), detail))
        self.partials: list[NamedColumns] = [partials for _, partials in found]
        self._modes = {p.owners[0]: p.modes for p, _ in found if p.modes is not None}
        self.owners = np.concatenate([np.zeros(0, int), *(pieces.owners for pieces, _ in found)])
        self._values = np.concatenate([np.zeros(0), *(pieces.values for pieces, _ in found)])
        self._shares = np.concatenate([np.zeros(0), *(pieces.shares for pieces, _ in found)])

    def row_gradients(self, of_pieces: Floats) -> Floats:
        """Those of its rows, from those of its pieces."""
        return np.asarray(
            sparse.csr_matrix(self._slopes[:, self.owners] * self._shares) @ of_pieces
        )

    def branches(self, of_pieces: Floats, space: DesignSpace) -> Iterator[Branches]:
        """For each row, those of the aggregate that has the most effect on it."""
        for row, effects in enumerate(self._effects):
            measure = abs(effects).argmax()
            effect = float(effects[measure])
            own = np.flatnonzero(self.owners == measure)
            if effect and len(own) > 1:
                whole = self._measured[measure]
                logarithmic_slopes = of_pieces[own] / self._values[own, None]
                of_whole = self._shares[own] @ of_pieces[own] / whole
                couplings = None
                if measure in self._modes and space.is_size.any():
                    couplings = effect * _couplings(self._modes[measure], logarithmic_slopes, space)
                yield Branches(
                    function=self._first + row,
                    sharpness=self._powers[measure] / effect,
                    offsets=effect * np.log(self._values[own] / whole),
                    gradients=effect * (logarithmic_slopes - of_whole),
                    couplings=couplings,
                )


def _couplings(modes: Floats, slopes: Floats, space: DesignSpace) -> Floats:
    """About ``φᵢᵀ (dK - λ dB) φⱼ`` for i ≠ j, from those for i = j, which are the `slopes`.

    By these a thinner panel draws a mode that is spread over many to itself. Their exact values
    would take a gradient for each pair of modes. But where one size acts, two modes that look
    alike there have the geometric mean of their slopes, and two that are orthogonal have nothing.
    """
    sizes = np.flatnonzero(space.is_size)
    influence = space.size_map[:, sizes]
    count = modes.shape[2]
    result = np.zeros((count, count, len(sizes)))
    for k, variable in enumerate(sizes):
        entries = slice(influence.indptr[k], influence.indptr[k + 1])
        weights = np.sqrt(influence.data[entries])[:, None, None]
        local = (modes[influence.indices[entries]] * weights).reshape(-1, count)
        overlaps = local.T @ local
        own = slopes[:, variable]
        scales = np.sqrt(abs(own) / (overlaps.diagonal() + np.finfo(float).tiny ** 0.5))
        signs = (np.sign(own)[:, None] + np.sign(own)) / 2
        result[..., k] = signs * overlaps * np.outer(scales, scales)
    result[np.arange(count), np.arange(count)] = 0.0
    return result
