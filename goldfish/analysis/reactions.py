"""The force and the moment with which each support pushes on the shell."""

from collections.abc import Sequence

import numpy as np

from goldfish.analysis.holding import fixed_by
from goldfish.analysis.model import Model
from goldfish.values import Floats


def support_reactions(
    model: Model, points: Floats, unbalanced: Floats, penalty_forces: Sequence[Floats]
) -> Floats:
    """The force of each support, and its moment about the origin: ``(supports, 2, 3)``.

    A control point that several supports fix gives each an equal share, as nothing else decides.

    Args:
        model: The supports.
        points: The control points at which the forces act.
        unbalanced: The internal less the external forces on them.
        penalty_forces: For each support, what its penalties and springs put on them.
    """
    own = [fixed_by(restraint, model.geometry) for restraint in model.restraints]
    shares = unbalanced / np.sum(own, axis=0).clip(min=1)
    reactions = np.zeros((len(own), 2, 3))
    for reaction, fixed, of_penalties in zip(reactions, own, penalty_forces, strict=True):
        forces = shares * fixed + of_penalties
        reaction[:] = forces.sum(axis=0), np.cross(points, forces).sum(axis=0)
    return reactions
